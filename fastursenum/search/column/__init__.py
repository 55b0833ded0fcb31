"""The column engine: the method of `search/reference.py`, tuned. See docs/proofs/method.md.

`engine.py` lists the roots with `roots.py`, reads and writes the steps of subproblems, and runs
`kernels.py` below each root. That fills a column by the steps of `cells.py`, or takes it from a
list. The files share these terms:

pair graph  of two columns: the multigraph on the symbols whose arcs are their rows
root        the first two columns; there is one for each isomorphism class of pair graphs Γ
pin         a cell that the next column must have; fixing it spares the orders of the columns
ban         the rule that no later pair graph may have a greater invariant than the root,
            and no later column a greater rank than the third
merging     searching below only the first of the third columns that Aut Γ makes alike
line        a place in `Columns` that holds one column, placed or listed
weight      the number of reduced designs that a leaf stands for
"""

CHOSEN, FORCED, EXCLUDED, DEAD_END = range(4)
"""The kinds of decision. Only a chosen cell leaves a second branch open, which excludes it."""
KIND, ROW, SYMBOL = range(3)
"""The entries of a decision."""
