"""The measures of a schedule, which is any stack of permutations, and fair schedules by formula.

docs/schedules.md defines the four measures, and docs/proofs/closest.md proves what is claimed here.
The file has the measures, the formulas, and the `Plan` that lays a schedule out in blocks.
"""

from collections import Counter
from collections.abc import Iterator
from itertools import cycle, islice
from math import comb, factorial
from typing import NamedTuple

import numpy as np

from fastursenum.theory import algebra, properties, rows
from fastursenum.theory.constructions import rings_of, zigzag
from fastursenum.theory.properties import Counts
from fastursenum.theory.rows import Matrix

Spreads = tuple[int, int, int]
"""The position spread, the precedence imbalance and the carry-over spread."""

CAP = 2
"""The most precedence imbalance and carry-over spread of a schedule with no held trials."""
MOST_DEVIATION = (1 << 23) - 1
"""What fits into a `rank`."""
_POOL = 256
"""Trials that make up for held ones are picked from about twice so many orders."""


class Tables(NamedTuple):
    """Three tables of shape (n, n) that count trials."""

    positions: Counts
    """Entry [a,p]: p has the position a."""
    leads: Counts
    """Entry [p,q]: p comes before q, less those in which it comes after."""
    follows: Counts
    """Entry [p,q]: q directly follows p."""

    def measures(self) -> Spreads:
        """The three measures that these tables give."""
        pairs = self.follows[~np.eye(len(self.follows), dtype=bool)]
        carry_over = int(np.ptp(pairs)) if pairs.size else 0
        return int(np.ptp(self.positions)), int(self.leads.max()), carry_over


def tables(schedule: Matrix) -> Tables:
    """The tables of a stack of permutations."""
    positions = properties.column_frequencies(schedule)  # First, as it refuses too many names.
    places = np.ascontiguousarray(rows.inverse(schedule).T)
    before = np.array([np.count_nonzero(place < places, axis=1) for place in places])
    return Tables(positions, before - before.T, properties.carry_over_frequencies(schedule))


def textbook(n: int, trials: int) -> Spreads:
    """Of each measure, the least that the first trials of a Williams design can have."""
    uneven, from_block = int(trials % n > 0), min(trials % (2 * n), -trials % (2 * n))
    if n % 2 == 0 or n == 1 or from_block == 0:
        return uneven, trials % 2 if n > 1 else 0, uneven
    return uneven, 2 - trials % 2, 1 if from_block <= n // 2 else 2


def rank(spreads: Spreads, deviation: int, aims: Spreads) -> int:
    """Smaller for a fairer schedule: by position, the caps, the `aims`, and then the deviation.

    It is packed into one number for the annealer. That holds up to 2,047 trials of 64 names.
    """
    position, precedence, carry_over = spreads
    capped = position << 22 | max(precedence, CAP) << 11 | max(carry_over, CAP)
    missed = (2 if precedence > aims[1] else 0) + (1 if carry_over > aims[2] else 0)
    return capped << 25 | missed << 23 | deviation


def is_known_perfect(n: int, trials: int) -> bool:
    """Whether a formula gives a schedule of this size whose four measures are 0."""
    if n <= 2:
        return trials % n == 0
    return trials % (2 * n) == 0 or (algebra.is_power_of_two(n) and trials % n == 0 and trials > n)


def may_be_perfect(n: int, trials: int) -> bool:
    """False only where it is proved that no schedule of this size is perfect."""
    return is_known_perfect(n, trials) or (n % 2 == 0 and trials % n == 0 and trials > n)


def nearest_perfect(n: int, trials: int) -> tuple[int, ...]:
    """The known perfect numbers of trials next below this one, if there is one, and next above."""
    near = range(max(1, trials - 2 * n), trials + 2 * n + 1)  # Each multiple of 2n is perfect.
    perfect = [size for size in near if is_known_perfect(n, size)]
    below = [size for size in perfect if size < trials]
    above = [size for size in perfect if size > trials]
    return (below[-1], above[0]) if below else (above[0],)


def least_deviation(n: int, trials: int) -> int:
    """No schedule that keeps the cap on positions has a smaller deviation."""
    if trials % 2 == 0:
        return 0
    # Rows cancel in twos. If the positions are balanced, what is left in two columns is a cycle.
    return comb(n, 2) * (1 if trials % n else 3)


# Formulas


def formulas(n: int, trials: int) -> list[Matrix]:
    """Good schedules for a last block or a remainder. The first keeps the caps.

    Where none matches the `textbook`, the last needs the fewest repairs.
    """
    if n > 2 and trials == 3 * n:
        return [binary_squares(n)]
    if n % 2 == 0:
        return [williams_rows(zigzag(n), trials)]
    # For an odd n, the outer half of the zigzag repeats the steps of the inner half until mirrored.
    inner, outer = np.split(zigzag(n), [n // 2 | 1])
    spaced = [williams_rows(zigzag(n), trials, spacing) for spacing in (1, 2, 3)]
    mirrored = np.hstack([-outer, inner]), np.hstack([inner, -outer])
    return spaced + [williams_rows(first, trials) for first in mirrored]


def williams_rows(first: Matrix, trials: int, spacing: int = 1) -> Matrix:
    """Up to 2n rows: each c + first, and then each c − first. For the zigzag all 2n are perfect.

    The row c + zigzag puts the symbols in the order of their distance from c on the circle ℤₙ.
    Each next c lies across the circle, so that its row all but reverses the one before. For an odd
    n it shares neighbours with that row, which a `spacing` of the c avoids.
    """
    n = len(first)
    k = np.argsort(np.arange(n) % spacing, kind="stable")
    centres = (k // 2 + k % 2 * ((n + 1) // 2))[:, np.newaxis]
    block: Matrix = np.vstack([centres + first, centres - first]) % n
    return block[:trials]


def binary_squares(n: int) -> Matrix:
    """For n = 2ᵏ ≥ 4: three tables of ℤ₂ᵏ that together are perfect.

    The first has the columns t, t², …, 1, 0 for a primitive element t of the field of order n.
    Its steps from one column to the next are all the nonzero elements, but with 1 twice and 1 + t
    never. A linear map that cycles 1, t and 1 + t gives the other two, and so evens that out.
    """
    first, x = np.array([*np.roll(algebra.primitive_powers(n), -1), 0]), np.arange(n)
    turn = x & ~3 | np.array([0, 2, 3, 1])[x & 3]
    first_rows = first, turn[first], turn[turn[first]]
    return np.vstack([x[:, np.newaxis] ^ row for row in first_rows])


# Blocks


class Plan(NamedTuple):
    """A schedule: the held trials, those that make up for them, perfect blocks, and the rest.

    Only the `core` is searched for. It is the rest if a `completion` makes the held trials perfect.
    Otherwise it makes up for them, and the blocks, which change no measure, come last.
    """

    trials: int
    held: Matrix
    completion: Matrix | None
    core: Matrix

    @property
    def unfair(self) -> Matrix:
        """The trials beside the core that count in the measures."""
        return self.held if self.completion is None else self.held[:0]

    def parts(self) -> list[Matrix]:
        """The held trials, those that make up for them, each block, and the rest."""
        n, early, rest = self.held.shape[1], self.completion, self.core
        if early is None:
            early, rest = self.core, self.core[:0]
        used = np.vstack([self.held, early, rest])
        return [self.held, early, *_blocks((self.trials - len(used)) // (2 * n), used), rest]

    def repeats(self) -> int:
        """How many trials have the order of an earlier one."""
        return self.trials - len(rows.distinct(np.vstack(self.parts()))[0])

    def rank(self) -> int:
        """The `rank` of the whole schedule."""
        counted = np.vstack([self.unfair, self.core])
        if not len(counted):
            return self.least_rank()
        aims = textbook(counted.shape[1], self.trials)
        return rank(tables(counted).measures(), properties.deviation(counted), aims)

    def least_rank(self) -> int:
        """No schedule of this size has a smaller rank."""
        n = self.held.shape[1]
        aims = textbook(n, self.trials)
        return rank(aims, least_deviation(n, self.trials), aims)


def first_plan(held: Matrix, trials: int) -> Plan:
    """The best plan without search, after any number of held trials."""
    n, new = held.shape[1], trials - len(held)
    is_perfect = not len(held) or not (any(tables(held).measures()) or properties.deviation(held))
    completion = held[:0] if is_perfect else _completion(held, max(new, _POOL))
    left = new - len(completion)
    # A single square is never perfect, so the search may do better without the completion.
    spoils = len(completion) and left == n > 2 and is_known_perfect(n, trials)
    if left < 0 or spoils:
        return Plan(trials, held, None, _making_up(held, completion, new))
    rest = 3 * n if n > 2 and left % (2 * n) and is_known_perfect(n, left) else left % (2 * n)
    plans = [Plan(trials, held, completion, core) for core in formulas(n, rest)]
    return min(plans, key=lambda plan: (plan.rank(), plan.repeats()))


def _blocks(count: int, used: Matrix) -> Iterator[Matrix]:
    """Williams designs that share no order, while there are any, and the fewest with `used`."""
    n, random = used.shape[1], np.random.default_rng(0)
    met = Counter(rings_of(rows.distinct(used)[0]))
    fresh: list[tuple[int, ...]] = []
    while len(fresh) < min(count, max(factorial(n - 1) // 2, 1) - len(met)):
        [ring] = rings_of(random.permutation(n)[np.newaxis])
        if ring not in met and ring not in fresh:
            fresh.append(ring)
    for ring in islice(cycle([*fresh, *sorted(met, key=met.__getitem__)]), count):
        yield np.array(ring)[williams_rows(zigzag(n), 2 * n)]


def _completion(held: Matrix, most: int) -> Matrix:
    """The rows that fill up each Williams design with a held row. It stops once past `most`."""
    n, times = held.shape[1], Counter(map(tuple, held.tolist()))
    missing = held[:0]
    for ring, _ in Counter(rings_of(held)).most_common():
        block = np.unique(np.array(ring)[williams_rows(zigzag(n), 2 * n)], axis=0)
        counts = np.array([times[tuple(row)] for row in block.tolist()])
        missing = np.vstack([missing, block.repeat(counts.max() - counts, axis=0)])
        if len(missing) > most:
            break
    return missing


def _making_up(held: Matrix, completion: Matrix, new: int) -> Matrix:
    """Enough of the new trials to make up for the held ones, chosen greedily."""
    n, counts = held.shape[1], tables(held)
    levelling = n * max(counts.positions.max(), counts.follows.max()) - len(held)
    enough = int(max(levelling, counts.leads.max())) + 2 * n
    size = new if new <= enough else enough + (new - enough) % (2 * n)
    # Each pick adds the least to a weighted sum of the squares of all counts.
    pool = np.vstack([np.unique(completion, axis=0)[:_POOL], held[-_POOL:, ::-1]])
    weights = np.array([n, 1, 2]).repeat(n * n)
    adds = np.array([np.ravel(tables(row[np.newaxis])) * weights for row in pool], dtype=float)
    costs, overlaps = adds @ (np.ravel(counts) * weights), adds @ adds.T
    picks = []
    for _ in range(size):
        picks.append(costs.argmin())
        costs += overlaps[picks[-1]]
    return pool[picks]
