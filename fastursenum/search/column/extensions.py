"""The column engine's search from given columns or up to a given width, for checks of a proof."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from fastursenum.search.column.search import ColumnSearch
from fastursenum.search.native.records import Array
from fastursenum.search.problem import Problem
from fastursenum.search.protocol import Designs, Subproblem, Tally
from fastursenum.search.steps import encode
from fastursenum.search.switches import Switches


class LeafBatches(Tally):
    def keep(self, leaves: Designs) -> None:
        self.designs.append(leaves.copy())


def extensions(start: Array, width: int | None = None) -> Iterator[Designs]:
    """Batches of the arrays that begin with these columns of a reduced design, with no bans.

    By default they are whole designs, each in some order of its further columns that makes row 0
    the identity. With a `width`, they are all pairwise symmetric arrays of so many columns, each
    once up to the order of its rows.
    """
    total, n = len(start), int(start.max()) + 1
    cells = [f"+{row}:{s + 1}" for column in start.T[2:] for row, s in enumerate(column, 1)]
    steps = (*encode("=", start[:, 1].astype(np.uint8)), *cells)
    problem = Problem("list", n, total // n)
    search = ColumnSearch(problem, Switches(), LeafBatches, steps, width, pins=width is None)
    finished = False
    while not finished:
        finished = search.advance(1 << 22)
        yield from search.take().designs


def weighted_count(problem: Problem, root: Subproblem) -> Fraction:
    """The sum of the weights below a root, if a leaf has only three columns."""
    search = ColumnSearch(problem, Switches(), Tally, root, width=3)
    while not search.advance(1 << 22):
        pass
    return search.take().count
