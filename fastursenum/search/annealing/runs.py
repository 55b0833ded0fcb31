"""Annealing runs: how long each lasts and how it cools, and a range of them as a search."""

from itertools import pairwise

import numpy as np
from numpy.random import Generator

from fastursenum.search.annealing import moves, rectangles, starts
from fastursenum.search.annealing.rectangles import Rectangle
from fastursenum.search.annealing.starts import Start
from fastursenum.search.annealing.tally import ClosestTally
from fastursenum.search.problem import Problem
from fastursenum.search.protocol import Search, Subproblem
from fastursenum.theory import schedules
from fastursenum.theory.rows import Matrix, reduce_unchecked
from fastursenum.theory.schedules import CARRY_OVER_CAP, PRECEDENCE_CAP

TEMPERATURES = 32
"""A run cools through so many temperatures."""
_SWITCHES_PER_CELL = 10
"""The switches that a shortest run tries at each temperature, for each cell of the rectangle."""
_LENGTHS = 5
"""Runs have so many lengths: every 4th is four times as long, every 16th sixteen times, and so on.
"""
NEVER = 1 << 62
"""The least deviation of a run that has not yet been within the caps."""


class Cooling:
    """The annealing of one start, from hot to cold."""

    def __init__(self, start: Start, per_temperature: int, bound: int, random: Generator) -> None:
        core = np.array(start.core, dtype=np.uint8, order="C")
        n = core.shape[1]
        self._per_temperature = per_temperature
        self._temperatures = np.geomspace(start.hot, start.cold, TEMPERATURES).tolist()
        self._switches = 0
        self._bound = bound
        positions, leads, follows = (
            schedules.tables(core) if len(core) else np.zeros((3, n, n), dtype=np.intp)
        )
        follows = (follows - start.fewest_follows) * ~np.eye(n, dtype=bool)
        excess = _excess(leads, follows) if start.penalty else 0
        self._state = moves.AnnealingState(
            cells=core,
            columns=np.argsort(core, axis=1).astype(np.uint8),
            surplus=rectangles.surplus(core),
            best=core.copy(),
            swaps=np.empty((2 * n, 3), dtype=np.int64),
            path=np.empty(n, dtype=np.int64),
            random=random.integers(1 << 64, size=1, dtype=np.uint64),
            involutions=start.involutions,
            positions=positions.astype(np.int64),
            penalty=start.penalty,
            leads=leads.astype(np.int64),
            follows=follows.astype(np.int64),
            excess=np.array([excess], dtype=np.int64),
        )
        self._energy = int(np.abs(self._state.surplus).sum()) + start.penalty * excess
        self.least = NEVER if excess else self._energy
        """The least deviation that it has met within the caps."""

    @property
    def finished(self) -> bool:
        """Whether it has passed its last temperature, or has met the lower bound."""
        return self._switches == TEMPERATURES * self._per_temperature or self.least == self._bound

    def advance(self, switches: int) -> int:
        """Go on for at most so many switches, unless it is finished. Returns how many."""
        step, done = divmod(self._switches, self._per_temperature)
        switches = min(switches, self._per_temperature - done)
        self._energy, self.least = moves.anneal(
            self._state, self._energy, self.least, self._temperatures[step], switches
        )
        self._switches += switches
        return switches

    def best(self) -> Rectangle:
        """The rows with deviation `least`."""
        return self._state.best.copy()


def _excess(leads: Matrix, follows: Matrix) -> int:
    outside = leads - PRECEDENCE_CAP, follows - CARRY_OVER_CAP, -follows
    return int(np.maximum(outside, 0).sum())


def _stretch(number: int) -> int:
    """How many times as long as a shortest run the run of this number is."""
    doublings = (number + 1 & -(number + 1)).bit_length() - 1
    return 1 << 2 * min(doublings // 2, _LENGTHS - 1)


class AnnealingRun(Cooling):
    """One cooling for `closest`. The problem's seed and the run's number determine it."""

    def __init__(self, problem: Problem, number: int) -> None:
        n, lam = problem.n, problem.lam
        random = np.random.default_rng([abs(problem.seed), number])
        formula = number == 0 or lam % 2 == 0 or n <= 3
        start = starts.by_formula(n, lam) if formula else starts.at_random(n, lam, random)
        per_temperature = _SWITCHES_PER_CELL * start.core.size * _stretch(number)
        super().__init__(start, per_temperature, rectangles.lower_bound(n, lam), random)
        self._lam = lam

    def best(self) -> Rectangle:
        """The whole rectangle with deviation `least`, in reduced form."""
        return reduce_unchecked(rectangles.padded(super().best(), self._lam)).astype(np.uint8)


class AnnealingSearch(Search):
    """A range of runs. One that is interrupted stays open, and is later repeated in full."""

    def __init__(self, problem: Problem, numbers: range) -> None:
        self._problem = problem
        self._numbers = numbers
        self._run: AnnealingRun | None = None
        self._reported: int | None = None
        self._tally = ClosestTally()

    def advance(self, budget: int) -> bool:
        if not self._numbers:
            return True
        run = self._run = self._run or AnnealingRun(self._problem, self._numbers[0])
        cost, left = self._problem.n**2, max(int(budget), 1)
        while left > 0 and not run.finished:
            switches = run.advance(-(-left // cost))
            self._tally.nodes += switches
            self._tally.work += switches * cost
            left -= switches * cost
        if self._reported is None or run.least < self._reported:
            self._reported = run.least
            self._tally.add(ClosestTally(designs=[run.best()[None]], deviation=run.least))
        if run.finished:
            self._run, self._numbers = None, self._numbers[1:]
        return not self._numbers

    def remaining(self) -> list[Subproblem]:
        return [_step(self._numbers)] if self._numbers else []

    def split(self, pieces: int) -> list[Subproblem]:
        numbers, pieces = self._numbers, min(pieces, len(self._numbers))
        if pieces < 2:
            return []
        cuts = [len(numbers) * piece // pieces for piece in range(1, pieces + 1)]
        self._numbers = numbers[: cuts[0]]
        return [_step(numbers[first:stop]) for first, stop in pairwise(cuts)]


def _step(numbers: range) -> Subproblem:
    return (f"runs {numbers.start} {numbers.stop}",)
