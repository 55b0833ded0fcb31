"""The lex engine: a plain backtracking over rows, which meets every reduced design in sorted order.

engine.py        what it takes, and where the search starts
search.py        the steps of a subproblem, and what is left of it after a stop
kernels.py       the backtracking itself
../by_rows.py    the bounds that say which rows may come next
"""
