"""The orbit engine: it visits a few designs of each class, and counts all by exact weights.

It shares neither method nor kernels with the column engine, and so is its witness. It also takes
the designs that have too many rows for that engine. `docs/proofs/row-search.md` has the proofs.

    engine.py    the limits, the roots, and the steps of a subproblem
    kernels.py   the backtracking, the choice of branches, and the weight of a leaf
    groups.py    the group of a level

- G is the group of the maps x → αxβ and x → αx⁻¹β on rows. Its orbits on designs are the classes.
- The *type* of two rows σ and τ is the number of fixed points and of 2-cycles of σ⁻¹τ. Their *gain*
  is −⟨v(σ), v(τ)⟩, where a design is a multiset of λn rows whose vectors v add up to zero.
- A *root* fixes the first two rows, and *bans* some types between any two rows.
- A *level* is the node of the search that has a given number of rows placed.
- *Block* b is the λ rows of a design that start with the symbol b.
"""

RUNNING, FINISHED, OUT_OF_ROOM, BROKEN_ORBIT = range(4)
"""The status of a search. The last means that a group maps a candidate to none, which is a bug."""
LISTING, CHOOSING, PLANNING, BRANCHING = range(4)
"""The phases of a level."""
BANNED = -(1 << 15)
"""The gain of a banned type."""
UNKNOWN = -1
"""The number of a group's generators before they are found."""
