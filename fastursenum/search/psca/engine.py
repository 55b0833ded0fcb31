"""Designs that are also a perfect sequence covering array (PSCA) of strength K.

Each sequence of K symbols must be held by exactly λn/K! rows. That is an exact cover with
multiplicities, which is searched as such, with the degree bounds of a URS on top.
"""

from functools import cached_property
from math import factorial

import numpy as np

from fastursenum.search.problem import Problem, any_value
from fastursenum.search.protocol import Engine, Search, Subproblem, encode, malformed
from fastursenum.search.psca.instance import ONE_OF, Instance
from fastursenum.search.psca.tabu import TabuSchedule

MAX_COLUMNS = 9
"""The engine keeps tables of all n! rows."""
MAX_ROWS = 720
"""The engine keeps a copy of its counters for each placed row."""


class PscaEngine(Engine):
    """Counts, lists and finds reduced designs under `--psca`."""

    name = "cover"
    goals = ("count", "list", "find")
    options = {"distinct": any_value, "psca": any_value}
    advice = (
        "--psca goes with count, list and find, and not with --symmetry: "
        "permuting the columns of a design changes its strength."
    )
    _backwards = False

    def size_refusal(self) -> str | None:
        n, rows, strength = self.problem.n, self.problem.lam * self.problem.n, self.problem.psca
        if strength is None or not 1 <= strength <= n:
            return (
                f"Rows of {n} symbols cannot have strength {strength}. Give --psca from 1 to {n}."
            )
        if self._divisible and (n > MAX_COLUMNS or rows > MAX_ROWS):
            return (
                f"--psca searches up to n = {MAX_COLUMNS} and {MAX_ROWS} rows, and this is "
                f"n = {n} with {rows} rows. To test given designs, use `verify --psca {strength}`."
            )
        return None

    def worker_memory(self) -> int:
        """The tables grow with n!, and building them takes room too. At n = 9 it is 460 MB."""
        tables = 600 * factorial(min(self.problem.n, MAX_COLUMNS))
        return super().worker_memory() + tables + 100_000_000

    @cached_property
    def _divisible(self) -> bool:
        """Whether the K! orders of any K symbols can share the rows equally."""
        rows, strength = self.problem.lam * self.problem.n, self.problem.psca or 1
        # As K! ≥ 2^(K−1), the first test only spares the factorial of a huge K.
        return strength <= rows.bit_length() and rows % factorial(strength) == 0

    @cached_property
    def _instance(self) -> Instance:
        return Instance(self.problem, backwards=self._backwards)

    @cached_property
    def _tabu(self) -> TabuSchedule:
        return TabuSchedule(self._instance)

    def load_kernels(self) -> None:
        # The smallest search that calls every kernel: two rows, one of them placed.
        sample = PscaEngine(Problem("count", 2, 1, psca=2))
        sample.open(("+12", "-12", "?21")).advance(1)
        if self._divisible:
            _ = self._instance

    def roots(self) -> list[Subproblem]:
        if not self._divisible:
            return []
        return [tuple(encode(ONE_OF, np.arange(self.problem.n, dtype=np.uint8)[None]))]

    def open(self, subproblem: Subproblem) -> Search:
        from fastursenum.search.psca.search import PscaSearch

        if not self._divisible:
            raise malformed()
        return PscaSearch(self._instance, subproblem, self._tabu)


class ReversedPscaEngine(PscaEngine):
    """The same count over another tree, with items and rows in the opposite order.

    It also applies the degree bound for two symbols and a column, which costs more time than it
    saves.
    """

    name = "cover-reversed"
    _backwards = True
