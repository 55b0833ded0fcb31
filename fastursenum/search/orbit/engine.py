"""The orbit engine's limits, and its roots, which share out the designs among them.

Against any one row, the other λn − 1 rows of a design gain C(n,2) in all. So some two of its rows
gain at least C(n,2)/(λn − 1), and G moves them to (id, π), with one π for each cycle type. Each
such pair is a root, and under it the types of the earlier roots are banned. Any further type may be
a root too.
"""

from itertools import groupby
from math import comb, factorial

from fastursenum.search.classes import WeightingEngine
from fastursenum.search.problem import (
    Problem,
    any_value,
    psca_is_implied,
    refusal_by_columns,
    refusal_by_rows,
)
from fastursenum.search.protocol import Search, Subproblem, encode
from fastursenum.theory.rows import CycleType, cycle_types, gain, least_row

_MOST_CANDIDATES = 64_000_000
"""The most rows that all levels may list together."""
_SHORT_LISTS = 6_000_000
"""About the most that they list for λ ≤ 2, except for (11,2)."""
_BYTES_A_CANDIDATE = 28
_GREATEST_LAMBDA = {7: 200, 8: 30, 9: 8, 10: 4, 11: 2, 12: 1, 13: 1, 14: 1, 15: 1, 16: 1}
"""By n. With a greater λ, the lists of candidates would not fit into memory."""


class OrbitEngine(WeightingEngine):
    name = "orbit"
    goals = ("count", "list", "find", "classify")
    options = {"distinct": any_value, "psca": psca_is_implied}

    def size_refusal(self) -> str | None:
        n, lam = self.problem.n, self.problem.lam
        if refusal := refusal_by_rows(n, lam):
            return refusal
        greatest = _GREATEST_LAMBDA.get(n, lam)
        if lam <= greatest or self.problem.has_odd_size:
            return None
        if refusal_by_columns("column", n, lam):
            way_out = "The lex engine can count, list and find, but not classify."
        else:
            way_out = "Use --engine column."
        return (
            f"For n = {n} the orbit engine takes λ up to {greatest}, as its candidates would "
            f"outgrow the memory. {way_out}"
        )

    def worker_memory(self) -> int:
        has_short_lists = self.problem.lam <= 2 and self.problem.n != 11
        rows = min(self._room(), _SHORT_LISTS) if has_short_lists else self._room()
        return super().worker_memory() + _BYTES_A_CANDIDATE * rows

    def load_kernels(self) -> None:
        OrbitEngine(Problem("count", 1, 1)).open(("=1",)).advance(1)

    def roots(self) -> list[Subproblem]:
        n, lam = self.problem.n, self.problem.lam
        if self.problem.has_odd_size:
            return []
        repeated, *others = cycle_types(n)
        by_falling_gain = sorted(others, key=lambda cycles: (-gain(cycles), -cycles.count(1)))
        types = [cycles for cycles in by_falling_gain if gain(cycles) * (lam * n - 1) >= comb(n, 2)]
        if self._takes_close_rows_first():
            types = [cycles for cycles in reversed(by_falling_gain) if gain(cycles) < 0] + types
        if lam * n == 1 or (lam > 1 and not self.problem.distinct):
            return _roots_of([repeated, *types], bans=[])
        return _roots_of(types, bans=[f"!{n},0"])

    def open(self, subproblem: Subproblem) -> Search:
        from fastursenum.search.orbit.search import OrbitSearch  # Numba is slow to load.

        return OrbitSearch(self, subproblem, self._room(), self._takes_close_rows_first())

    def _room(self) -> int:
        """Room for the candidates of all levels, and a batch. Only what is used takes memory."""
        n, lam = self.problem.n, self.problem.lam
        return min(factorial(n) * n * lam + 4096, _MOST_CANDIDATES)

    def _takes_close_rows_first(self) -> bool:
        """Whether rows that agree in many columns come first, as roots and as branches.

        Where designs abound, such rows have the smallest subtrees, and the later ones exclude them.
        """
        n, lam = self.problem.n, self.problem.lam
        designs_abound = (n <= 6 and lam > 2) or (n, lam) == (8, 2)
        return designs_abound and self.problem.goal != "find"


def _roots_of(types: list[CycleType], bans: list[str]) -> list[Subproblem]:
    """One root for each cycle type. Those of one pair type must stand together."""
    roots: list[Subproblem] = []
    for (fixed, swaps), alike in groupby(types, lambda cycles: (cycles.count(1), cycles.count(2))):
        roots += [(*bans, *encode("=", least_row(cycles))) for cycles in alike]
        bans = [*bans, f"!{fixed},{swaps}"]
    return roots
