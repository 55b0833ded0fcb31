"""The least deviation among generalized Latin rectangles: by annealing, or by trying them all.

A subproblem has one step. `squares` examines every Latin square, and `runs 8 16` makes the
annealing runs numbered 8 to 15. The seed and its number determine a run.
"""

import re
from collections.abc import Callable, Iterator

import numpy as np

from fastursenum.search import steps
from fastursenum.search.annealing import rectangles
from fastursenum.search.annealing.tally import ClosestTally
from fastursenum.search.problem import Problem
from fastursenum.search.protocol import Answer, Engine, Search, Subproblem, Tally
from fastursenum.theory import rows
from fastursenum.theory.limits import MAX_N_CLOSEST, MAX_ROWS_CLOSEST
from fastursenum.theory.rows import Matrix

MAX_EXHAUSTIVE = 6
"""Up to this order all Latin squares are examined: there are 9,408 reduced ones of order 6."""
_RUNS = 1 << 40  # No search lasts long enough to make them all.
_RUN_STEP = re.compile(r"runs ([0-9]{1,13}) ([0-9]{1,13})")


class AnnealingEngine(Engine):
    """Improves on its best rectangle until that is proved optimal, or the caller stops it."""

    name = "local"
    goals = ("closest",)
    advice = "It serves `closest`, which takes none of --distinct, --psca and --symmetry."
    tally_type = ClosestTally

    def size_refusal(self) -> str | None:
        n, rows = self.problem.n, self.problem.n * self.problem.lam
        if n <= MAX_N_CLOSEST and rows <= MAX_ROWS_CLOSEST:
            return None
        return (
            f"`closest` searches up to n = {MAX_N_CLOSEST} and {MAX_ROWS_CLOSEST:,} rows, and "
            f"this is n = {n} with {rows:,} rows. With an even λ, `construct` builds a design that "
            "has no deviation."
        )

    @property
    def _exhaustive(self) -> bool:
        return self.problem.lam == 1 and self.problem.n <= MAX_EXHAUSTIVE

    def load_kernels(self) -> None:
        if not self._exhaustive:
            from fastursenum.search.annealing.runs import AnnealingRun

            AnnealingRun(Problem("closest", 5, 1), 0).advance(1)

    def roots(self) -> list[Subproblem]:
        return [("squares" if self._exhaustive else f"runs 0 {_RUNS}",)]

    def open(self, subproblem: Subproblem) -> Search:
        if self._exhaustive and [subproblem] == self.roots():
            from fastursenum.search.annealing.squares import SquareSearch

            return SquareSearch(self.problem.n)
        if len(subproblem) == 1 and (numbers := _RUN_STEP.fullmatch(subproblem[0])):
            from fastursenum.search.annealing.runs import AnnealingSearch

            return AnnealingSearch(self.problem, range(int(numbers[1]), int(numbers[2])))
        raise steps.malformed()

    def settled(self, tally: Tally) -> bool:
        """Whether the tally's rectangle is proved optimal."""
        assert isinstance(tally, ClosestTally)
        bound = rectangles.lower_bound(self.problem.n, self.problem.lam)
        return tally.exhausted or tally.deviation == bound

    def answer(self, tally: Tally) -> Answer:
        n, lam = self.problem.n, self.problem.lam
        if tally.designs and tally.deviation is not None:
            design, deviation = tally.designs[0][0], tally.deviation
        else:  # The search was stopped before its first result.
            rectangle = rectangles.padded(rectangles.formula_core(n, lam), lam)
            design = rows.reduce(rectangle).astype(np.uint8)
            deviation = rectangles.deviation(design)
        return Answer(design, deviation=deviation, lower_bound=rectangles.lower_bound(n, lam))

    def proves_absence(self, tally: Tally) -> bool:
        return self.settled(tally)


def schedule_search(
    first: Matrix, on_compile: Callable[[], None], on_compiled: Callable[[str | None], None]
) -> Iterator[Matrix]:
    """Load the kernel as `Engine.prepare` does, and start to improve on a schedule."""
    AnnealingEngine(Problem("closest", MAX_N_CLOSEST, 1)).prepare(on_compile, on_compiled)
    from fastursenum.search.annealing.schedules import improvements

    return improvements(first)
