"""The orbit engine's declaration: its limits, its roots, and the search for each subproblem."""

from math import factorial

from fastursenum.search import limits
from fastursenum.search.classes import WeightingEngine
from fastursenum.search.orbit.heuristics.tuning import tuning_for
from fastursenum.search.orbit.roots import all_roots
from fastursenum.search.problem import Problem, any_value, psca_is_implied
from fastursenum.search.protocol import Search, Subproblem
from fastursenum.search.switches import Switches

_SMALLEST_STACK = ("&1", "+1234", "+2143", "+3412", "+4321")
"""A subproblem that makes `load_kernels` load the kernel for stacks."""
_MAX_LAMBDA_BY_N = {7: 200, 8: 30, 9: 8, 10: 4, 11: 2, 12: 2, 13: 2, 14: 1, 15: 1, 16: 1}
"""With a greater λ, the lists of candidates would not fit into memory."""


class OrbitEngine(WeightingEngine):
    name = "orbit"
    goals = ("count", "list", "find", "classify")
    options = {"distinct": any_value, "psca": psca_is_implied}
    _reordered = False

    def __init__(self, problem: Problem, switches: Switches | None = None) -> None:
        super().__init__(problem, switches)
        self.tuning = tuning_for(problem, self.switches, self._reordered)

    def size_refusal(self) -> str | None:
        n, lam = self.problem.n, self.problem.lam
        refusal, most = limits.refusal_by_rows(n, lam), _MAX_LAMBDA_BY_N.get(n, lam)
        if refusal or lam <= most or self.problem.has_odd_size:
            return refusal
        return (
            f"For n = {n} the orbit engine takes λ up to {most}, as its candidates would outgrow "
            "the memory. The lex engine can count, list and find, but not classify."
        )

    def worker_memory(self) -> int:
        from fastursenum.search.orbit.search import MAX_CANDIDATES

        # Only the filled part of a list takes memory. For λ ≤ 2, (13,2) needs the most: 436 MB.
        n, lam = self.problem.n, self.problem.lam
        rows = min(factorial(n) * n * lam, MAX_CANDIDATES if lam > 2 else 6_000_000)
        return super().worker_memory() + 52 * rows

    def load_kernels(self) -> None:
        OrbitEngine(Problem("count", 1, 1)).open(("=1",)).advance(1)
        if self.tuning.uses_scans and not self.problem.has_odd_size:
            scanning = OrbitEngine(Problem("count", 3, 2), Switches(entropy=True))
            scanning.open(("=132",)).advance(99)
        if self.tuning.builds_stacks:
            OrbitEngine(Problem("count", 4, 2)).open(_SMALLEST_STACK).advance(1)

    def roots(self) -> list[Subproblem]:
        return [] if self.problem.has_odd_size else all_roots(self.problem, self.tuning)

    def open(self, subproblem: Subproblem) -> Search:
        if subproblem and subproblem[0].startswith("&"):
            from fastursenum.search.orbit.families.stack_search import StackSearch

            return StackSearch(self, subproblem)
        from fastursenum.search.orbit.search import OrbitSearch

        return OrbitSearch(self, self.tuning, subproblem)


class ReversedOrbitEngine(OrbitEngine):
    """The same method on another tree, for a second count.

    The roots come in another order, and other demands and other multipliers choose the branches.
    For (8,3) it searches the stacks instead of building them.
    """

    name = "orbit-reversed"
    _reordered = True
