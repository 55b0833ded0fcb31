"""The orbit engine: it visits a few designs of each class, and counts all by exact weights.

It shares neither method nor kernels with the column engine, and so is its witness. It also takes
the designs that have too many rows for that engine. `docs/proofs/row-search.md` has the proofs.

    engine.py    the limits, and the roots, which share out the designs
    search.py    the steps of a subproblem, and what is left of it after a stop
    kernels.py   the backtracking, the choice of branches, and the weight of a leaf
    groups.py    the group of a level

- G is the group of the maps x → αxβ and x → αx⁻¹β on rows. Its orbits on designs are the classes.
- The *type* of two rows σ and τ is the number of fixed points and of 2-cycles of σ⁻¹τ. Their *gain*
  is −⟨v(σ), v(τ)⟩, where a design is a multiset of λn rows whose vectors v add up to zero.
- A *root* fixes the first two rows, and *bans* some types between any two rows.
- A *level* is the node of the search that has a given number of rows placed.
- *Block* b is the λ rows of a design that start with the symbol b.
"""
