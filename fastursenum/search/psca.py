"""Designs that are also a perfect sequence covering array (PSCA) of strength K.

Each sequence of K symbols must be held by exactly λn/K! rows. That is an exact cover with
multiplicities, which is searched as such, with the degree bounds of a URS on top.
`psca_search.py` has that backtracking.

Counts and lists have a second route, at the end of this file: classify all designs, and try every
order of the columns on one design of each class.

A heuristic for `find` looks for a design that is a union of orbits of a small random group.
Relabelling the symbols and reversing the rows both keep a URS of strength K. Under a group H of
such maps a design needs only λn/|H| orbits, which a tabu search picks. That reaches far larger
cases than backtracking does, but a failure proves nothing, so the two take turns.
"""

from __future__ import annotations

import zlib
from collections.abc import Iterator
from functools import cache, cached_property, partial
from itertools import combinations, permutations, product
from math import factorial
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from fastursenum.search.problem import MAX_N_PSCA, Problem, any_value
from fastursenum.search.protocol import (
    Designs,
    Engine,
    Search,
    Subproblem,
    Tally,
    encode,
    malformed,
)
from fastursenum.theory.groups import Group, Permutation, as_array
from fastursenum.theory.rows import reduce_unchecked
from fastursenum.theory.verifier import are_pscas

if TYPE_CHECKING:  # It imports Numba, which is slow to load.
    from fastursenum.search.psca_search import Instance

MAX_ROWS = 720
"""The engine keeps a copy of its counters for each placed row."""
CLASSES_AT_ONCE = 128
"""Trying all orders of the columns on so many takes a few hundredths of a second."""
_WORK_PER_TRY = 5_000_000
"""The units of work that trying one group takes, roughly."""
_HEAD_START = 2 * _WORK_PER_TRY
"""The backtracking gets this much more work at first, so that small cases end without a try."""
_GENERATOR_TRIALS = 60
_MOST_ORBITS, _MOST_ENTRIES, _MOST_STEPS = 1000, 5_000_000, 1000


class PscaEngine(Engine):
    """Counts, lists and finds reduced designs under `--psca`."""

    name = "cover"
    goals = ("count", "list", "find")
    options = {"distinct": any_value, "psca": any_value}
    advice = (
        "--psca goes with count, list and find, and not with --symmetry: "
        "permuting the columns of a design changes its strength."
    )
    _backwards = False

    def size_refusal(self) -> str | None:
        n, rows, strength = self.problem.n, self.problem.lam * self.problem.n, self.problem.psca
        if strength is None or not 1 <= strength <= n:
            return (
                f"Rows of {n} symbols cannot have strength {strength}. Give --psca from 1 to {n}."
            )
        if self._divisible and (n > MAX_N_PSCA or rows > MAX_ROWS):
            return (
                f"--psca searches up to n = {MAX_N_PSCA} and {MAX_ROWS} rows, and this is "
                f"n = {n} with {rows} rows. To test given designs, use `verify --psca {strength}`."
            )
        return None

    def worker_memory(self) -> int:
        """The tables grow with n!, and building them takes room too. At n = 9 it is 460 MB."""
        tables = 600 * factorial(min(self.problem.n, MAX_N_PSCA))
        return super().worker_memory() + tables + 100_000_000

    @cached_property
    def _divisible(self) -> bool:
        """Whether the K! orders of any K symbols can share the rows equally."""
        rows, strength = self.problem.lam * self.problem.n, self.problem.psca or 1
        # As K! ≥ 2^(K−1), the first test only spares the factorial of a huge K.
        return strength <= rows.bit_length() and rows % factorial(strength) == 0

    @cached_property
    def _instance(self) -> Instance:
        from fastursenum.search.psca_search import Instance

        return Instance(self.problem, backwards=self._backwards)

    @cached_property
    def _tabu(self) -> TabuSchedule:
        return TabuSchedule(self._instance)

    def load_kernels(self) -> None:
        # The smallest search that calls every kernel: two rows, one of them placed.
        sample = PscaEngine(Problem("count", 2, 1, psca=2))
        sample.open(("+12", "-12", "?21")).advance(1)
        if self._divisible:
            _ = self._instance

    def roots(self) -> list[Subproblem]:
        if not self._divisible:
            return []
        return [tuple(encode("?", np.arange(self.problem.n, dtype=np.uint8)))]

    def open(self, subproblem: Subproblem) -> Search:
        from fastursenum.search.psca_search import PscaSearch

        if not self._divisible:
            raise malformed()
        return PscaSearch(self._instance, subproblem, partial(self._tabu.after, subproblem))


class ReversedPscaEngine(PscaEngine):
    """The same count over another tree, with items and rows in the opposite order."""

    name = "cover-reversed"
    _backwards = True


class TabuSchedule:
    """Tries one group each time that the backtracking has done as much work as a try takes."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._credit = -_HEAD_START
        self._tries = 0

    def after(self, subproblem: Subproblem, work: int) -> Tally:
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
    group = Group.trivial(n + 2)
    for _ in range(_GENERATOR_TRIALS):
        larger = group.joined(_random_element(n, random), rows)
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


# The route by classes. docs/proofs/psca.md proves the formula and the checksum.


def strong_orders(designs: Designs) -> NDArray[np.int64]:
    """[design, K]: how many orders of its columns give a URS the strength K, for K from 3 to n."""
    count, _, n = designs.shape
    found = np.zeros((count, n + 1), dtype=np.int64)
    for start in range(0, count, CLASSES_AT_ONCE):
        for strength, numbers, _ in with_strength(designs[start : start + CLASSES_AT_ONCE]):
            np.add.at(found[:, strength], start + numbers, 1)
    return found


def with_strength(designs: Designs) -> Iterator[tuple[int, NDArray[np.intp], Designs]]:
    """Batches of a strength from 3 on, numbers of designs, and those with columns in its order."""
    n = designs.shape[2]
    for numbers, orders in _orders_with_the_checksum(designs):
        ordered = np.take_along_axis(designs[numbers], orders[:, None], axis=2)
        for strength in range(3, n + 1):
            if not (is_strong := are_pscas(ordered, n, strength)).any():
                break
            numbers, ordered = numbers[is_strong], ordered[is_strong]
            yield strength, numbers, ordered


def _orders_with_the_checksum(designs: Designs) -> Iterator[tuple[NDArray[np.intp], Designs]]:
    """Numbers of designs, each with an order of the columns. All of strength 3 are among them.

    Give each symbol two numbers f and g, and each cell the term f·(Σ g over the cells after it)².
    Modulo 2³², all arrays of strength 3 have the same sum of terms. The terms of a column depend
    only on the *set* of columns after it, so the two halves of an order are summed separately.
    """
    count, total, n = designs.shape
    f, g, checksum = _checksum(n, total)
    sums = np.zeros((1, total, count), dtype=np.uint32)  # [set of columns, row, design]
    for column in g[designs.T]:
        sums = np.concatenate([sums, sums + column])
    terms = np.einsum("crd,srd->csd", f[designs.T], sums * sums)
    for first, second in _halves(n):
        missing = checksum - first.sums(terms)
        fits = missing[:, None] == second.sums(terms)
        heads, tails, numbers = np.unravel_index(np.flatnonzero(fits), fits.shape)
        if len(numbers):
            yield numbers, np.hstack([first.orders[heads], second.orders[tails]])


@cache
def _checksum(n: int, total: int) -> tuple[NDArray[np.uint32], NDArray[np.uint32], np.uint32]:
    """The numbers f and g, and the sum that they give at strength 3."""
    f, g = np.random.default_rng(0).integers(1 << 32, size=(2, n), dtype=np.uint32)
    # Half of the rows have p before q, and a third have p before both q and s.
    checksum = sum(
        int(f[p]) * int(g[q]) * int(g[s]) * (total // 2 if q == s else total // 3)
        for p, q, s in product(range(n), repeat=3)
        if p not in (q, s)
    )
    return f, g, np.uint32(checksum % (1 << 32))


class _Half(NamedTuple):
    """All orders of some columns. For each place in one, `after` has the later columns as bits."""

    orders: NDArray[np.uint8]
    after: NDArray[np.int64]

    @classmethod
    def of(cls, columns: set[int], later: set[int]) -> Self:
        orders = np.array(list(permutations(columns)))
        both = sum(1 << column for column in columns | later)
        return cls(orders.astype(np.uint8), both - np.cumsum(1 << orders, axis=1))

    def sums(self, terms: NDArray[np.uint32]) -> NDArray[np.uint32]:
        """[order, design], from terms[column, set of later columns, design]."""
        sums: NDArray[np.uint32] = terms[self.orders, self.after].sum(axis=1, dtype=np.uint32)
        return sums


@cache
def _halves(n: int) -> list[tuple[_Half, _Half]]:
    """Each way to deal the columns to the first and the second half of an order."""
    splits = [(set(some), set(range(n)) - set(some)) for some in combinations(range(n), n // 2)]
    return [(_Half.of(first, second), _Half.of(second, set())) for first, second in splits]
