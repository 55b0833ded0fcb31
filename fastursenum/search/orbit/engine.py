"""Counting by symmetry: few leaves for each class, and an exact weight for each leaf."""

from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import TYPE_CHECKING

import numpy as np

from fastursenum.errors import InputError
from fastursenum.search.classes import ClassTally
from fastursenum.search.orbit.roots import all_roots, has_stacks, read_part_size
from fastursenum.search.orbit.tuning import tuning_for
from fastursenum.search.protocol import Designs, Engine, Problem, Search, Subproblem, Tally
from fastursenum.search.switches import MAX_LAMBDA, Switches, has_odd_size, require_plain

if TYPE_CHECKING:
    from fastursenum.search.orbit.parts import Parts
    from fastursenum.search.orbit.stacks import Classification

_SMALLEST_STACK = ("&1", "+1234", "+2143", "+3412", "+4321")
_MAX_LAMBDA_BY_N = {7: 200, 8: 30, 9: 8, 10: 4, 11: 2, 12: 2, 13: 2, 14: 1, 15: 1, 16: 1}
"""Beyond these, the lists of candidates would not fit into memory."""


def fits_memory(problem: Problem) -> bool:
    """Whether the orbit engine takes a problem of this size."""
    return has_odd_size(problem) or problem.lam <= _MAX_LAMBDA_BY_N.get(problem.n, MAX_LAMBDA)


class OrbitEngine(Engine):
    name = "orbit"
    _reordered = False

    def __init__(self, problem: Problem, switches: Switches | None = None) -> None:
        require_plain(problem, "orbit", ("count", "list", "find", "classify"))
        if not fits_memory(problem):
            raise InputError(
                f"For n = {problem.n} the orbit engine takes λ up to "
                f"{_MAX_LAMBDA_BY_N[problem.n]}, as its candidates would outgrow the memory. "
                "The lex engine can count, list and find, but not classify."
            )
        super().__init__(problem)
        self.switches = switches or Switches()
        self.tuning = tuning_for(problem, self.switches, self._reordered)
        self.tally_type = ClassTally if problem.goal in ("classify", "list") else Tally

    def prepare(self, on_compile: Callable[[], None] = lambda: None) -> None:
        from fastursenum.search.compiler import announcing

        with announcing(on_compile):
            OrbitEngine(Problem("count", 1, 1)).open(("=1",)).advance(1)
            if self.tuning.builds_stacks:
                OrbitEngine(Problem("count", 4, 2)).open(_SMALLEST_STACK).advance(1)

    def roots(self) -> list[Subproblem]:
        if has_odd_size(self.problem):
            return []
        roots, n = all_roots(self.problem, self._reordered), self.problem.n
        part_lam = 1 if n & (n - 1) == 0 else 2
        if self.tuning.builds_stacks and has_stacks(self.problem, part_lam):
            return [(f"&{part_lam}",), *((f"~{part_lam}", *root) for root in roots)]
        return roots

    def open(self, subproblem: Subproblem) -> Search:
        from fastursenum.search.orbit.search import OrbitSearch

        problem = self.problem
        if subproblem and subproblem[0].startswith("&"):
            from fastursenum.search.orbit.stacks import StackSearch

            part_lam = read_part_size(subproblem[0], problem)
            rests = _classification(type(self), problem.n, problem.lam - part_lam)
            return StackSearch(problem, rests, partial(_parts, problem.n, part_lam), subproblem)
        parts_of = partial(_parts, problem.n)
        return OrbitSearch(
            problem, self.switches, self.tuning, self.tally_type, parts_of, subproblem
        )

    def check(self, tally: Tally) -> None:
        super().check(tally)
        if isinstance(tally, ClassTally):
            tally.check_class_formula()

    def listing(self, tally: Tally) -> Iterator[Designs]:
        from fastursenum.search.expansion import expand

        assert isinstance(tally, ClassTally)
        return expand(self.problem, tally.sorted_classes())


class ReversedOrbitEngine(OrbitEngine):
    """Another tree, for a second count: the first two kinds of roots change places, and so do
    those of equal gain; other demands and other weights choose the branches.
    """

    name = "orbit-reversed"
    _reordered = True


@cache
def _classification(engine_type: type[OrbitEngine], n: int, lam: int) -> "Classification":
    """One for each process, so that work on it outlives a search that is put away."""
    from fastursenum.search.orbit.stacks import Classification

    return Classification(engine_type(Problem("classify", n, lam)))


def _parts(n: int, lam: int) -> "Parts":
    """All reduced URS(n,λ), or none for λ = 0."""
    parts = _cached_parts(n, lam)
    return parts._replace(present=parts.present.copy())


@cache
def _cached_parts(n: int, lam: int) -> "Parts":
    from fastursenum.search.expansion import expand
    from fastursenum.search.orbit.parts import new_parts

    designs = [np.empty((0, lam * n, n), dtype=np.uint8)]
    if lam:
        found = _classification(OrbitEngine, n, lam)
        while not found.advance(1 << 20):
            pass
        designs += expand(Problem("list", n, lam), found.tally.sorted_classes())
    return new_parts(np.concatenate(designs))
