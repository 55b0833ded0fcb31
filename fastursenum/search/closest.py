"""The engine `local`, behind `closest`: the rectangle that comes nearest to a URS.

A *rectangle* is λn permutations with each symbol λ times in each column. Small Latin squares are
all examined. Any other size is annealed (see `annealer.py`), in runs that differ in their start and
their length. A run anneals only a *core*, a smaller rectangle with an odd λ. Copies of a URS(n,2),
which add no deviation, make up the remaining rows. docs/proofs/closest.md has the proofs.

A subproblem has one step. `squares` examines every Latin square, and `runs 8 16` makes the
annealing runs numbered 8 to 15. The seed and its number determine a run.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise, starmap
from math import ceil, comb
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from fastursenum.search.problem import MAX_N_CLOSEST, MAX_ROWS_CLOSEST, Problem
from fastursenum.search.protocol import (
    Answer,
    Engine,
    Search,
    Subproblem,
    Tally,
    even_cuts,
    malformed,
)
from fastursenum.theory import properties
from fastursenum.theory.rows import all_rows, reduce_unchecked

if TYPE_CHECKING:  # It imports Numba, which is slow to load.
    from fastursenum.search.annealer import Annealer, Start

Rectangle = NDArray[np.uint8]

MAX_EXHAUSTIVE = 6
"""Up to this order all Latin squares are examined: there are 9,408 reduced ones of order 6."""
_RUNS = 1 << 40  # No search lasts long enough to make them all.
_RUN_STEP = re.compile(r"runs ([0-9]{1,13}) ([0-9]{1,13})")
_SWITCHES_PER_CELL = 10
"""The switches that a shortest run tries at each temperature, for each cell of the rectangle."""
_LONGEST_STRETCH = 256


@dataclass
class ClosestTally(Tally):
    """`designs` holds the one best rectangle, in reduced form. A node is a switch tried."""

    exhausted: bool = False
    """Whether every rectangle was examined."""

    def add(self, other: Self) -> None:
        self.nodes += other.nodes
        self.work += other.work
        self.exhausted |= other.exhausted
        if other.designs and (not self.designs or other._rank() < self._rank()):
            self.designs, self.deviation = list(other.designs), other.deviation

    def _rank(self) -> tuple[int | None, bytes]:
        """The rows break ties, so that the order of additions does not matter."""
        return self.deviation, self.designs[0].tobytes()

    def to_json(self) -> dict[str, Any]:
        return {**super().to_json(), "deviation": self.deviation, "exhausted": self.exhausted}

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Self:
        tally = super().from_json(data)
        tally.deviation, tally.exhausted = data["deviation"], data["exhausted"]
        return tally


class ClosestEngine(Engine):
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
            from fastursenum.search.annealer import load_kernel

            load_kernel()

    def roots(self) -> list[Subproblem]:
        return [("squares" if self._exhaustive else f"runs 0 {_RUNS}",)]

    def open(self, subproblem: Subproblem) -> Search:
        if self._exhaustive and [subproblem] == self.roots():
            return SquareSearch(self.problem.n)
        if len(subproblem) == 1 and (numbers := _RUN_STEP.fullmatch(subproblem[0])):
            return AnnealingSearch(self.problem, range(int(numbers[1]), int(numbers[2])))
        raise malformed()

    def settled(self, tally: Tally) -> bool:
        """Whether the tally's rectangle is proved optimal."""
        assert isinstance(tally, ClosestTally)
        bound = lower_bound(self.problem.n, self.problem.lam)
        return tally.exhausted or tally.deviation == bound

    def answer(self, tally: Tally) -> Answer:
        n, lam = self.problem.n, self.problem.lam
        if tally.designs and tally.deviation is not None:
            design, deviation = tally.designs[0][0], tally.deviation
        else:  # The search was stopped before its first result.
            design = completed(formula_core(n, lam), lam)
            deviation = properties.deviation(design)
        return Answer(design, deviation=deviation, lower_bound=lower_bound(n, lam))

    def proves_absence(self, tally: Tally) -> bool:
        return self.settled(tally)


class SquareSearch(Search):
    """Examines every reduced square in one call of `advance`, as that takes under a second.

    Relabelling the symbols and sorting the rows keep the deviation, so no other square is needed.
    """

    def __init__(self, n: int) -> None:
        self._n = n
        self._done = False
        self._tally = ClosestTally()

    def advance(self, budget: int) -> bool:
        if not self._done:
            squares = reduced_squares(self._n)
            a, b = np.triu_indices(self._n, 1)
            p, q = squares[:, :, None, a], squares[:, :, None, b]
            # In a Latin square each pair occurs once, and deviates unless some row mirrors it.
            mirrored = ((p == q.swapaxes(1, 2)) & (q == p.swapaxes(1, 2))).any(axis=2)
            deviations = (~mirrored).sum(axis=(1, 2))
            self._done = True
            self._tally = ClosestTally(
                nodes=len(squares),
                work=mirrored.size,
                designs=[squares[[deviations.argmin()]]],
                deviation=int(deviations.min()),
                exhausted=True,
            )
        return True

    def remaining(self) -> list[Subproblem]:
        return [] if self._done else [("squares",)]


class AnnealingSearch(Search):
    """A range of runs. One that is interrupted stays open, and is later repeated in full."""

    def __init__(self, problem: Problem, numbers: range) -> None:
        self._problem = problem
        self._numbers = numbers
        self._run: Annealer | None = None
        self._reported: int | None = None
        self._tally = ClosestTally()

    def advance(self, budget: int) -> bool:
        if not self._numbers:
            return True
        run = self._run = self._run or new_run(self._problem, self._numbers[0])
        cost, left = self._problem.n**2, max(int(budget), 1)
        while left > 0 and not run.finished:
            switches = run.advance(ceil(left / cost))
            self._tally.nodes += switches
            self._tally.work += switches * cost
            left -= switches * cost
        if self._reported is None or run.least < self._reported:
            self._reported = run.least
            design = completed(run.best(), self._problem.lam)
            self._tally.add(ClosestTally(designs=[design[None]], deviation=run.least))
        if run.finished:
            self._run, self._numbers = None, self._numbers[1:]
        return not self._numbers

    def remaining(self) -> list[Subproblem]:
        return [_step(self._numbers)] if self._numbers else []

    def split(self, pieces: int) -> list[Subproblem]:
        starts = even_cuts(self._numbers.start, self._numbers.stop, pieces)
        if len(starts) < 2:
            return []
        self._numbers, *given = starmap(range, pairwise([*starts, self._numbers.stop]))
        return [_step(numbers) for numbers in given]


def _step(numbers: range) -> Subproblem:
    return (f"runs {numbers.start} {numbers.stop}",)


# Annealing runs. No one start is best for every size, so each run draws its own.


def new_run(problem: Problem, number: int) -> Annealer:
    """The run of this number. Run 0 starts from a formula, too cool to destroy its structure."""
    from fastursenum.search.annealer import Annealer, Start

    n, lam = problem.n, problem.lam
    random = np.random.default_rng([abs(problem.seed), number])
    if number == 0 or lam % 2 == 0 or n <= 3:
        start = Start(formula_core(n, lam), hot=n / 3)
    else:
        start = _random_start(n, lam, random)
    per_temperature = _SWITCHES_PER_CELL * start.core.size * _stretch(number)
    return Annealer(start, per_temperature, lower_bound(n, lam), random)


def _stretch(number: int) -> int:
    """Every 4th run is four times as long as a shortest, every 16th sixteen times, and so on."""
    stretch = 1
    while stretch < _LONGEST_STRETCH and (number + 1) % (4 * stretch) == 0:
        stretch *= 4
    return stretch


def _random_start(n: int, lam: int, random: Generator) -> Start:
    """For an odd λ: involutions, a square like that of a neighbouring n, or random squares."""
    from fastursenum.search.annealer import Start, latin_square, random_squares

    sizes = range(1, min(lam, n) + 1, 2)
    layers = int(random.choice([sizes[0], sizes[-1], random.choice(sizes)]))
    if n % 2 == 0 and random.random() < 0.7:
        # The known designs with a small odd λ mostly consist of involutions.
        squares = [_relabelled(reflections(n), random) for _ in range(layers)]
        return Start(np.vstack(squares), hot=1.1 * n, cold=3.0, involutions=True)
    if n % 2 == 1 and random.random() < 0.4:
        neighbour = formula_square(n + random.choice([-1, 1]))
        preferred = np.pad(neighbour, (0, 1), constant_values=n)[:n, :n]
        return Start(latin_square(random.permutation(preferred), random), hot=0.6 * n)
    # The cyclic square would be a bad start: for a prime n, no switch leads away from it.
    return Start(random_squares(n, layers, random), hot=1.1 * n)


def _relabelled(square: Rectangle, random: Generator) -> Rectangle:
    """Columns and symbols under one random permutation, which keeps involutions."""
    labels = random.permutation(len(square)).astype(np.uint8)
    return np.ascontiguousarray(labels[square][:, labels.argsort()])


# Rectangles by formula, and what is proved about their deviation


def lower_bound(n: int, lam: int) -> int:
    """No rectangle has a smaller deviation."""
    if n * lam % 2:
        # In two columns the surplus is a circulation of odd size, so it holds a cycle of symbols.
        return 3 * comb(n, 2)
    # A URS(n,1) needs n to be a power of 2. Otherwise at least 4 pairs of symbols deviate by 4.
    return 16 if lam == 1 and n & (n - 1) else 0


def reflections(n: int) -> Rectangle:
    """The Latin square of the involutions x → c − x."""
    return ((np.arange(n)[:, None] - np.arange(n)) % n).astype(np.uint8)


def completed(core: Rectangle, lam: int) -> Rectangle:
    """The core, filled up to λ with copies of a URS(n,2), in reduced form."""
    n = core.shape[1]
    both_ways = np.vstack([reflections(n), reflections(n)[:, ::-1]])
    copies = np.tile(both_ways, ((lam - len(core) // n) // 2, 1))
    return reduce_unchecked(np.vstack([core, copies])).astype(np.uint8)


def formula_core(n: int, lam: int) -> Rectangle:
    """A core for `completed` that needs no search: a Latin square, or no rows for an even λ."""
    return formula_square(n)[: n * (lam % 2)]


def formula_square(n: int) -> Rectangle:
    """A Latin square with many 2 × 2 subsquares, each of which lowers the deviation by 2."""
    x = np.arange(n)
    if n % 2 == 0:
        # The generalized dihedral group: the odd part of n rotates, and the last bit reflects.
        odd = n // (n & -n)
        bits, turn = np.divmod(x, odd)
        turned = (turn[:, None] + np.where(bits[:, None] % 2, -turn, turn)) % odd
        square = (bits[:, None] ^ bits) * odd + turned
    elif n & (n + 1) == 0:
        # The third point on each line of a binary projective space. This meets `lower_bound`.
        square = ((x[:, None] + 1) ^ (x + 1)) - 1
        square[x, x] = x
    elif (n - 1) & (n - 2) == 0:
        square = _prolonged(n - 1)
    else:
        square = reflections(n)
    return np.asarray(square, dtype=np.uint8)


def _prolonged(order: int) -> NDArray[np.intp]:
    """The table of ℤ₂ᵏ, with one transversal moved out into a new row and column."""
    x = np.arange(order)
    square = np.pad(x[:, None] ^ x, (0, 1), constant_values=order)
    y = np.where(2 * x < order, 2 * x, 2 * x ^ order ^ 3)  # t·x modulo tᵏ + t + 1
    square[x, order] = square[order, y] = x ^ y
    square[x, y] = order
    return square


def reduced_squares(n: int) -> NDArray[np.uint8]:
    """Every Latin square whose first row and column are in order, of shape (squares, n, n)."""
    rows = all_rows(n)
    apart = (rows[:, None] != rows).all(axis=2)
    chosen = np.zeros((1, 1), dtype=np.intp)
    for first in range(1, n):
        square, row = np.nonzero(apart[chosen].all(axis=1) & (rows[:, 0] == first))
        chosen = np.column_stack([chosen[square], row])
    return rows[chosen]
