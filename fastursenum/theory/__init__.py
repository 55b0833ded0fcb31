"""The definition and what follows from it without a search."""
