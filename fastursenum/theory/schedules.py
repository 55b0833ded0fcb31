"""The measures of a schedule, which is any stack of permutations, and fair schedules by formula.

docs/schedules.md defines the four measures, and docs/proofs/closest.md proves what is claimed here.
"""

from math import comb
from typing import NamedTuple

import numpy as np

from fastursenum.theory import algebra, properties, rows
from fastursenum.theory.constructions import zigzag
from fastursenum.theory.properties import Counts
from fastursenum.theory.rows import Matrix


class Tables(NamedTuple):
    """Three tables of shape (n, n) that count trials."""

    positions: Counts
    """Entry [a,p]: p has the position a."""
    leads: Counts
    """Entry [p,q]: p comes before q, less those in which it comes after."""
    follows: Counts
    """Entry [p,q]: q directly follows p."""

    def measures(self) -> tuple[int, int, int]:
        """The position spread, the precedence imbalance and the carry-over spread."""
        pairs = self.follows[~np.eye(len(self.follows), dtype=bool)]
        carry_over = int(np.ptp(pairs)) if pairs.size else 0
        return int(np.ptp(self.positions)), int(self.leads.max()), carry_over


def tables(schedule: Matrix) -> Tables:
    """The tables of a stack of permutations."""
    positions = properties.column_frequencies(schedule)  # First, as it refuses too many names.
    places = np.ascontiguousarray(rows.inverse(schedule).T)
    before = np.array([np.count_nonzero(place < places, axis=1) for place in places])
    return Tables(positions, before - before.T, properties.carry_over_frequencies(schedule))


def rank(schedule: Matrix) -> tuple[int, ...]:
    """Smaller for a better schedule: the deviation decides, and the other measures break ties."""
    return properties.deviation(schedule), *tables(schedule).measures()


POSITION_CAP, PRECEDENCE_CAP, CARRY_OVER_CAP = 1, 2, 2
"""The most that a schedule of ours has of each of these measures."""


def williams_rows(n: int, trials: int) -> Matrix:
    """The rows of `williams(n)`, over and over, in an order in which each prefix keeps the caps.

    The row c + zigzag puts the symbols in the order of their distance from c on the circle ℤₙ.
    Each next c lies across the circle, so that its row all but reverses the one before.
    """
    k = np.arange(n)
    centres = (k // 2 + k % 2 * ((n + 1) // 2))[:, np.newaxis]
    square = (centres + zigzag(n)) % n
    other = square[:, ::-1] if n % 2 else (centres - zigzag(n)) % n
    return np.resize(np.vstack([square, other]), (trials, n))


def dihedral_rows(n: int, trials: int) -> Matrix:
    """For an even n: the same rows in an order in which a prefix has less deviation.

    Only a row c + zigzag and a row c′ − zigzag mirror each other in many columns, so the two kinds
    take turns. Unless 4 divides n, an odd number of rows can pass the cap on precedence.
    """
    square, k = np.divmod(np.arange(2 * n)[:, np.newaxis], n)
    centres = k // 2 * (2 if n % 4 else 1) + (k + square + 1) % 2 * (n // 2)
    signs = np.where((centres + square) % 2, -1, 1)
    return np.resize((centres + signs * zigzag(n)) % n, (trials, n))


def is_known_perfect(n: int, trials: int) -> bool:
    """Whether a formula gives a schedule of this size whose four measures are 0."""
    if n <= 2:
        return trials % n == 0
    return trials % (2 * n) == 0 or (algebra.is_power_of_two(n) and trials % n == 0 and trials > n)


def may_be_perfect(n: int, trials: int) -> bool:
    """False only where it is proved that no schedule of this size is perfect."""
    return is_known_perfect(n, trials) or (n % 2 == 0 and trials % n == 0 and trials > n)


def filled_up(core: Matrix, trials: int) -> Matrix:
    """The core on top of a schedule that `is_known_perfect`, which changes none of its measures."""
    n, rest = core.shape[1], trials - len(core)
    if n <= 2 or rest % (2 * n) == 0:
        return np.vstack([core, williams_rows(n, rest)])
    return np.vstack([core, binary_squares(n), williams_rows(n, rest - 3 * n)])


def core_sizes(n: int, trials: int) -> list[int]:
    """The numbers of rows, fewest first, that are worth choosing freely and can be `filled_up`."""
    most = min(trials, 4 * n - 1 if n <= 12 else 2 * n - 1)
    return [size for size in range(most + 1) if is_known_perfect(n, trials - size)][:2]


def formulas(n: int, size: int) -> list[Matrix]:
    """Good cores of this size. All keep the cap on positions, and the first keeps all caps."""
    cores = [williams_rows(n, size)]
    if n % 2 == 0:
        cores.append(dihedral_rows(n, size))
    if algebra.is_power_of_two(n) and n >= 8 and size <= n:
        cores.append(binary_rows(n, size))
    return cores


def best_formula(n: int, trials: int) -> Matrix:
    """Of the schedules by formula that keep the caps, one with the least deviation."""
    sizes = core_sizes(n, trials)
    if sizes[0] == 0:
        return filled_up(williams_rows(n, 0), trials)
    cores = [core for size in sizes for core in formulas(n, size) if keeps_caps(core)]
    return filled_up(min(cores, key=rank), trials)


def keeps_caps(schedule: Matrix) -> bool:
    """Whether none of the three capped measures is past its cap."""
    position, precedence, carry_over = tables(schedule).measures()
    return (
        position <= POSITION_CAP and precedence <= PRECEDENCE_CAP and carry_over <= CARRY_OVER_CAP
    )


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


def binary_squares(n: int) -> Matrix:
    """For n = 2ᵏ ≥ 4: three tables of ℤ₂ᵏ that together are perfect.

    The first has the columns t, t², …, 1, 0 for a primitive element t of the field of order n.
    Its steps from one column to the next are all the nonzero elements, but with 1 twice and 1 + t
    never. A linear map that cycles 1, t and 1 + t gives the other two, and so evens that out.
    """
    first, x = np.array([*_powers(n), 0]), np.arange(n)
    turn = x & ~3 | np.array([0, 2, 3, 1])[x & 3]
    first_rows = first, turn[first], turn[turn[first]]
    return np.vstack([x[:, np.newaxis] ^ row for row in first_rows])


def binary_rows(n: int, trials: int) -> Matrix:
    """For n = 2ᵏ ≥ 8: up to n rows of a table of ℤ₂ᵏ, in reversed pairs. They keep the caps.

    The steps in the left half of the columns all differ, and the right half mirrors them.
    """
    half, k = np.array([*_powers(n // 2), n // 2]), np.arange(trials)
    columns = np.hstack([half, half[::-1] ^ n // 2])
    table: Matrix = (k // 2 + k % 2 * (n // 2))[:, np.newaxis] ^ columns
    return table


def _powers(order: int) -> Matrix:
    """t, t², …, 1 for a primitive element t of the field of this order."""
    return np.roll(algebra.primitive_powers(order), -1)
