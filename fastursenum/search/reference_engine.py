"""Runs `reference.py`, compiled, behind the engine protocol.

A subproblem is the whole problem, with no step, or one whole root, as the step `=column`: its
second column, beside a first that is sorted. A root's count is handed over only when it is
finished, so a stop loses the open roots.
"""

from collections.abc import Callable
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np

from fastursenum.search import reference
from fastursenum.search.problem import Problem, any_value, psca_is_implied, refusal_by_columns
from fastursenum.search.protocol import (
    Engine,
    Search,
    Subproblem,
    Tally,
    WholeSearch,
    encode,
    malformed,
    root_graph,
)

_WORK_A_NODE = 10


@cache
def compiled_advance() -> Callable[..., Any]:
    """`reference.advance` as a kernel. The module itself stays plain Python."""
    from fastursenum.search.native.compiler import tight

    steps = "choose", "fits", "set_cell", "exclude", "passes_bans"
    for helper in (*steps, "invariant", "loops", "is_in_order", "key", "has_loops_left"):
        tight.also_in_kernels(getattr(reference, helper))
    return tight.kernel(reference.advance)


class ReferenceEngine(Engine):
    name = "reference"
    goals = ("count",)
    options = {"distinct": any_value, "psca": psca_is_implied, "mu": any_value}
    splits = False
    uses_seed = False

    def size_refusal(self) -> str | None:
        return refusal_by_columns(self.name, self.problem.n, self.problem.lam, self.problem.mu)

    def load_kernels(self) -> None:
        _ReferenceSearch(Problem("count", 2, 1), ("=21",)).advance(1)

    def roots(self) -> list[Subproblem]:
        """Listing them can take seconds. As part of the search, that heeds the time limit."""
        return [] if self.problem.has_odd_size else [()]

    def open(self, subproblem: Subproblem) -> Search:
        if subproblem:
            return _ReferenceSearch(self.problem, subproblem)
        graphs = reference.roots_with_pauses(self.problem.n, self.problem.lam, self.problem.mu)
        return WholeSearch(self, (() if graph is None else _root(graph) for graph in graphs))


def _root(graph: reference.Array) -> Subproblem:
    return (*encode("=", reference.arcs(graph)[:, -1].astype(np.uint8)),)


class _ReferenceSearch(Search):
    def __init__(self, problem: Problem, subproblem: Subproblem) -> None:
        if len(subproblem) != 1:
            raise malformed()
        graph = root_graph(subproblem[0], problem.n, problem.lam, problem.mu)
        self._distinct, self._open = problem.distinct, [subproblem]
        _, self._aut = reference.canonical_form(graph)
        start = reference.arcs(graph)
        self._steps = reference.search(start, problem.n, run=compiled_advance(), mu=problem.mu)
        self._count, self._tally = Fraction(0), Tally()

    def advance(self, budget: int) -> bool:
        deadline = self._tally.work + budget
        for nodes, design, ties in self._steps:
            self._tally.nodes += nodes
            self._tally.work += _WORK_A_NODE * (nodes + 50)  # The call from Python costs too
            if design is not None:
                self._count += reference.weight(design, ties, self._aut, self._distinct)
            if self._tally.work >= deadline:
                return False
        self._tally.count += self._count
        self._count, self._open = Fraction(0), []
        return True

    def remaining(self) -> list[Subproblem]:
        return list(self._open)
