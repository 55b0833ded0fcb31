"""The column engine: the method of `search/reference.py`, tuned."""
