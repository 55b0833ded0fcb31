"""The orbit engine: it visits a few designs of each class, and counts all by exact weights.

`docs/proofs/row-search.md` has the method and its proofs. These terms are used throughout:

- G is the group of the maps x → αxβ and x → αx⁻¹β on rows. Its orbits on designs are the classes.
- The *type* of two rows σ and τ is the number of fixed points and of 2-cycles of σ⁻¹τ. Their *gain*
  is −⟨v(σ), v(τ)⟩, where a design is a multiset of λn rows whose vectors v add up to zero.
- A *root* fixes the first rows, and *bans* some types between any two rows.
- A *level* is the node of the search that has a given number of rows placed. Its *candidates* are
  the rows that may come next, and its *plan* is the sequence of those that it branches on.
- *Block* b is the λ rows of a design that start with the symbol b.
- A *demand* is a pair of cells that some row to come must have, to balance the placed rows.

A count rests on `roots.py` (each design has one root), `backtrack.py` (the search), `groups.py`
(one branch for each orbit), `value_bound.py` (a rule for plans) and `leaves.py` (the weights). It
also rests on the folder of each representation of the candidates that the search uses: `listed/`
always, `bitset/` for n ≤ 6, and `scanned/` for large cases. Only (8,3) needs `families/`.
`setup.py`, `replay.py` and `search.py` start a subproblem, and describe what is left of it.

No count rests on `heuristics/`, and no floating-point number ever prunes. The heuristics pick among
rules that are each exact. They also propose the multipliers of the value bound, and say when to
take new ones. That bound is tested in integers and holds for any multipliers, so a wrong heuristic
costs time, and never a design.
"""
