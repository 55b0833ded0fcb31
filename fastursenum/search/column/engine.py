"""The column engine as an `Engine`. The kernels are imported late, as Numba is slow to load."""

from collections.abc import Iterator

import numpy as np

from fastursenum.search.classes import WeightingEngine
from fastursenum.search.problem import (
    MAX_N_BY_ROWS,
    Problem,
    any_value,
    psca_is_implied,
    refusal_by_columns,
)
from fastursenum.search.protocol import Search, Subproblem, WholeSearch, encode

_ROWS_FOR_SLOW_ROOTS = 40


class ColumnEngine(WeightingEngine):
    name = "column"
    goals = ("count", "list", "find", "classify")
    options = {"distinct": any_value, "psca": psca_is_implied}
    has_many_roots = True
    _listed: list[Subproblem] | None = None

    def size_refusal(self) -> str | None:
        n, most = self.problem.n, MAX_N_BY_ROWS
        refusal = refusal_by_columns(self.name, n, self.problem.lam)
        if not refusal and self.problem.goal == "list" and n > most:
            return f"`list` takes n up to {most}. `classify` gives one design a class."
        return refusal

    def load_kernels(self) -> None:
        ColumnEngine(Problem("count", 2, 1)).open(("=21",)).advance(1)

    def roots(self) -> list[Subproblem]:
        n, lam = self.problem.n, self.problem.lam
        if self.problem.has_odd_size:
            return []
        # Listing so many roots takes seconds. As part of the search, it heeds the time limit.
        return [()] if n > 5 and lam * n >= _ROWS_FOR_SLOW_ROOTS else list(self._roots())

    def open(self, subproblem: Subproblem) -> Search:
        from fastursenum.search.column.search import ColumnSearch

        if not subproblem and not self.problem.has_odd_size:
            return WholeSearch(self, iter(self._listed or self._roots()))
        return ColumnSearch(self.problem, self.switches, self.tally_type, subproblem)

    def _roots(self) -> Iterator[Subproblem]:
        from fastursenum.search.column.roots import all_roots, arcs, relabelled

        rules = ["!"] if self.switches.bans else []
        if self.switches.groups and self.problem.n > 3:
            rules.append("*")
        listed: list[Subproblem] = []
        for graph in all_roots(self.problem.n, self.problem.lam):
            listed.append((*encode("=", arcs(relabelled(graph))[:, 1].astype(np.uint8)), *rules))
            yield listed[-1]
        self._listed = listed  # Each probe of an estimate opens the whole problem again.
