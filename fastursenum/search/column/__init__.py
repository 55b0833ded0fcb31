"""The column engine: the method of `search/reference.py`, tuned. See docs/column-search.md.

A count rests on `roots`, `backtrack`, `cells`, `bans`, `canonicity` and `search`.
`branching` and `labelling` hold the heuristics.
"""
