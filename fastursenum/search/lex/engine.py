"""The lex engine: a search by rows, with one leaf for each reduced design."""

import numpy as np

from fastursenum.search.problem import (
    Problem,
    Switches,
    any_value,
    psca_is_implied,
    refusal_by_rows,
)
from fastursenum.search.protocol import Engine, Search, Subproblem, encode
from fastursenum.theory.rows import CycleType, cycle_types, gain, least_row


class LexEngine(Engine):
    """A subproblem is the first rows of a design and a range for the next; see `search.py`."""

    name = "lex"
    goals = ("count", "list", "find")
    options = {"distinct": any_value, "psca": psca_is_implied}
    uses_seed = False
    switches = Switches()

    def size_refusal(self) -> str | None:
        return refusal_by_rows(self.problem.n, self.problem.lam)

    def load_kernels(self) -> None:
        LexEngine(Problem("count", 1, 1)).open(("+1",)).advance(1)

    def roots(self) -> list[Subproblem]:
        problem = self.problem
        if problem.has_odd_size:
            return []
        (identity,) = encode("+", np.arange(problem.n, dtype=np.uint8))
        if problem.goal != "find" or problem.lam == 1:
            return [(identity,)]
        return [(identity, *encode("+", least_row(cycles))) for cycles in self._second_rows()]

    def _second_rows(self) -> list[CycleType]:
        """The cycle types that `find` tries for the second row, which starts with a fixed point.

        The least conjugate of a design has a second row that is the least of its cycle type, so one
        row of each type is enough. Those that designs hold most often come first: the identity
        again, and then the types with a high `gain`.
        """
        repeated, *others = [(1, *cycles) for cycles in cycle_types(self.problem.n - 1)]
        others.sort(key=gain, reverse=True)
        return others if self.problem.distinct else [repeated, *others]

    def open(self, subproblem: Subproblem) -> Search:
        from fastursenum.search.lex.search import LexSearch  # Numba is slow to load.

        return LexSearch(self.problem, self.switches, subproblem)
