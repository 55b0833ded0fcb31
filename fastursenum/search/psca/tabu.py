"""A heuristic for `find`: look for a design that is a union of orbits of a small random group.

Relabelling the symbols and reversing the rows both keep a URS of strength K. Under a group H of
such maps a design needs only λn/|H| orbits, which a tabu search picks. That reaches far larger
cases than backtracking does, but a failure proves nothing, so the two take turns.
"""

import zlib

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from fastursenum.search.protocol import Designs, Subproblem, Tally
from fastursenum.search.psca.instance import Instance
from fastursenum.theory.groups import Group, Permutation, as_array
from fastursenum.theory.rows import reduce_unchecked

_WORK_PER_TRY = 5_000_000
"""The units of work that trying one group takes, roughly."""
_HEAD_START = 2 * _WORK_PER_TRY
"""The backtracking gets this much more work at first, so that small cases end without a try."""
_GENERATOR_TRIALS = 60
_MOST_ORBITS, _MOST_ENTRIES, _MOST_STEPS = 1000, 5_000_000, 1000


class TabuSchedule:
    """Tries one group each time that the backtracking has done as much work as a try takes."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._credit = -_HEAD_START
        self._tries = 0

    def after(self, work: int, subproblem: Subproblem) -> Tally:
        """Make the tries that this much backtracking has earned.

        The subproblem goes into the seed, so that different workers try different groups.
        """
        self._credit += work
        tally, name = Tally(), zlib.crc32("".join(subproblem).encode())
        while self._credit >= _WORK_PER_TRY and not tally.designs:
            self._credit -= _WORK_PER_TRY
            self._tries += 1
            random = np.random.default_rng([abs(self._instance.problem.seed), name, self._tries])
            design = try_random_group(self._instance, random)
            tally.add(Tally(work=_WORK_PER_TRY, designs=[] if design is None else [design]))
        return tally


def try_random_group(instance: Instance, random: Generator) -> Designs | None:
    """One reduced design, or None if the tabu search under a random group finds none."""
    orbits = _orbits(instance, _random_group(instance.problem.n, instance.length, random), random)
    wanted = instance.length // orbits.shape[1]
    if instance.problem.distinct:
        orbits = orbits[(np.diff(orbits) > 0).all(axis=1)]
    if len(orbits) < (wanted if instance.problem.distinct else 1):
        return None
    # Each orbit's excess over its share of every item. A design's excesses add up to zero.
    tables, sequences = instance.tables, instance.tables.sequences
    held = [np.bincount(tables.covers[o].ravel(), minlength=len(tables.mirror)) for o in orbits]
    excess = np.array(held) * wanted
    excess[:, :sequences] -= instance.times
    excess[:, sequences:] -= excess[:, tables.mirror[sequences:]]
    chosen = _tabu_search(excess.astype(np.float64), wanted, instance.problem.distinct, random)
    if excess[chosen].sum(axis=0).any():
        return None
    return reduce_unchecked(instance.rows[orbits[chosen].ravel()]).astype(np.uint8)[None]


def _random_group(n: int, rows: int, random: Generator) -> list[Permutation]:
    """The elements of a random group whose order divides the number of rows."""
    group = Group((), [bytes(range(n + 2))])
    for _ in range(_GENERATOR_TRIALS):
        larger = Group.generated([*group.generators, _random_element(n, random)], rows)
        if larger and len(larger) > len(group) and rows % len(larger) == 0:
            group = larger
    return group.elements


def _random_element(n: int, random: Generator) -> Permutation:
    """Random cycles of one length, as the useful elements are those of a small order.

    Beside the n symbols it has two more points, which it swaps if it reverses the rows.
    """
    length = int(random.integers(min(2, n), n + 1))
    number = n // length if random.random() < 0.5 else int(random.integers(n // length)) + 1
    cycles = random.permutation(n)[: number * length].reshape(number, length)
    element = np.arange(n + 2)
    element[cycles] = np.roll(cycles, 1, axis=1)
    if random.random() < 0.25:
        element[n:] = n + 1, n
    return bytes(element.tolist())


def _orbits(instance: Instance, group: list[Permutation], random: Generator) -> NDArray[np.intp]:
    """A sample of the orbits, each as the sorted numbers of a row's |H| images."""
    n, elements = instance.problem.n, as_array(group)
    most = min(_MOST_ORBITS, _MOST_ENTRIES // len(instance.tables.mirror))
    sample = random.choice(len(instance.rows), min(len(instance.rows), 2 * most), replace=False)
    images = elements[:, instance.rows[sample]]
    reversing = elements[:, n] != n
    images[reversing] = images[reversing, :, ::-1]
    numbers = instance.numbers(images.reshape(-1, n)).reshape(len(group), -1)
    _, first = np.unique(numbers.min(axis=0), return_index=True)
    return np.sort(numbers.T[np.sort(first)[:most]], axis=1)


def _tabu_search(
    vectors: NDArray[np.float64], wanted: int, distinct: bool, random: Generator
) -> NDArray[np.int64]:
    """Choose `wanted` of the vectors so that their sum is short, by exchanging one at a time.

    It stops when the sum is zero. A vector that has left cannot come back for a few steps.
    """
    products = vectors @ vectors.T
    norms = products.diagonal()
    chosen = random.choice(len(vectors), wanted, replace=not distinct)
    with_sum = products[chosen].sum(axis=0)
    tabu_until = np.zeros(len(vectors))
    for step in range(min(_MOST_STEPS, 4 * _MOST_ENTRIES // (wanted * len(vectors)))):
        if with_sum[chosen].sum() == 0:
            break
        saved = 2 * with_sum[chosen] - norms[chosen]
        increase = 2 * (with_sum - products[chosen]) + norms - saved[:, None]
        increase[:, tabu_until > step] = np.inf
        increase[slice(None) if distinct else np.arange(wanted), chosen] = np.inf
        slot, entering = np.unravel_index(increase.argmin(), increase.shape)
        if increase[slot, entering] == np.inf:
            break
        tabu_until[chosen[slot]] = step + 1 + random.integers(1, min(10, len(vectors) // 3 + 2))
        with_sum += products[entering] - products[chosen[slot]]
        chosen[slot] = entering
    return chosen
