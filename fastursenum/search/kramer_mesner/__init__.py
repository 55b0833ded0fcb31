"""The search for a design that a prescribed group H maps to itself (Kramer and Mesner).

G is the group of all maps that permute the columns, relabel the symbols, or invert every row, and H
is a subgroup of it. A design that H maps to itself is a union of H-orbits of rows. So we list the
orbits, and choose some whose frequencies solve a system of linear equations.
docs/proofs/symmetry.md has an example.

    engine       `--symmetry GROUP`, and the sweep of `--symmetry auto` over random groups
    subgroups    subgroups of G: which can be listed, their normalisers, and random ones
    equations    the equations of H, and their test by congruences
    stabilisers  the subgroups of H that can be the stabiliser of a row
    orbits       the list of usable orbits, stabiliser by stabiliser
    solver       the compiled backtracking over orbits
    tree         drives the solver, adds orbital branching, and writes out the open work

Each step counts its *work*, in the unit of `Search.advance`. The sweep limits its trials by work,
not by time, so that it takes the same course on every machine.
"""

from collections.abc import Generator
from typing import TypeVar

Result = TypeVar("Result")
Pausable = Generator[int, None, Result]
"""A long computation as a generator. It yields the work just done, so that its caller can pause."""

SLICE_WORK = 1_000_000
"""The work between two yields."""
CALL_WORK = 3_000
"""The work that is charged for calling a kernel from Python."""
