"""The H-orbits of rows that a design can use, listed stabiliser by stabiliser.

A row whose stabiliser in H is exactly K is a union of K-orbits of cells, and we build it by
backtracking over those. Its H-orbit will have [H:K] rows, so each pair of its cells adds a known
amount to one side of one equation, and the degree bound of `equations.py` prunes partial rows. Two
such rows share an H-orbit only through the normaliser of K, so a full listing keeps the rows that
are least under it.
"""

import sys
from collections.abc import Sequence
from random import Random
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastursenum.search.kramer_mesner import CALL_WORK, SLICE_WORK, Pausable
from fastursenum.search.kramer_mesner.equations import (
    Equations,
    Ints,
    Orbits,
    Rows,
    equations_of,
    write_terms,
)
from fastursenum.search.kramer_mesner.stabilisers import Lattice, ProductTable, Stabiliser
from fastursenum.search.kramer_mesner.subgroups import listable_group, listable_subgroup
from fastursenum.search.native.compiler import inline, kernel
from fastursenum.theory.groups import Permutation, orbit_of_row

CHUNK = 8192
"""The rows or orbits that one call of a kernel handles."""
_WORK_PER_ROW, _LATTICE_WORK_PER_ROW = 1_500, 1_000_000
"""What each row of a quota allows for listing rows, and for finding stabilisers."""
_MAX_TERMS, _MAX_ORBITS = 1 << 26, 1 << 22
"""The limits of a list that has quotas."""

_FREE = -1
_SCALE = 4  # It makes what a pair of cells adds to a frequency an integer.
_MAX_DEAD_ENDS = 40  # After so many, a random sample restarts from the empty row.
_COLUMN, _TRIED, _OFFSET, _START = range(4)
_DEPTH, _LENGTH, _RANDOM, _DEAD_ENDS = range(4)


class OrbitLister:
    """Lists the orbits stabiliser by stabiliser, and samples where they exceed a quota.

    If the group is too large to list, we list the orbits of a subgroup and fuse them into those of
    the group. That loses none, as a part of an orbit keeps the degree bound if the whole does.
    """

    def __init__(
        self, generators: Sequence[Permutation], lam: int, identities: int, seed: int
    ) -> None:
        self._generators = generators
        self.group = listable_group(generators)
        """The group with all its elements, or None if it is too large to list."""
        listed = self.group or listable_subgroup(generators)
        self.lattice = Lattice(listed, involutions=identities == lam)
        self.equations = self._listed_equations = equations_of(generators, lam, identities)
        if not self.group:
            self._listed_equations = equations_of(listed.generators, lam, identities)
        self._n, self._random = len(generators[0]) // 2, Random(seed)
        self._width = min(self._n * (self._n + 1) // 2, len(self.equations.size)) + 1
        self._unfinished: list[Stabiliser] = []
        self._buffer = np.empty((CHUNK, self._n), np.uint8)
        self._finished: list[tuple[Rows, int]] = []
        """For each stabiliser whose orbits are all listed: their least rows, and their length."""
        self._samples: list[tuple[Rows, int]] = []
        self.setup_work = 60 * CALL_WORK + len(generators) * self._n**4 + 400 * len(listed)

    @property
    def complete(self) -> bool:
        """Whether every orbit is listed."""
        return not self._unfinished and not self.lattice.waiting

    def collect(self, quota: int | None) -> Pausable[None]:
        """List up to about `quota` orbits for each stabiliser; with None, all of them."""
        spent = 0
        while self.lattice.waiting and (quota is None or spent < quota * _LATTICE_WORK_PER_ROW):
            stabiliser, work = self.lattice.visit()
            if stabiliser and len(stabiliser.cosets) <= self.equations.rows:
                self._unfinished.append(stabiliser)
            spent += work + CALL_WORK
            yield 2 * work + 4 * CALL_WORK
        waiting = sorted(self._unfinished, key=lambda stabiliser: len(stabiliser.cosets))
        self._unfinished, self._samples = [], []
        kept = sum(len(rows) for rows, _ in self._finished)
        room = min(_MAX_TERMS // self._width, _MAX_ORBITS) - kept
        for place, stabiliser in enumerate(waiting):
            even_share = max(1, room // (len(waiting) - place))
            share = None if quota is None else min(quota, even_share)
            rows, done = yield from self._list(stabiliser, share, 0)
            if done:
                self._finished.append((rows, len(stabiliser.cosets)))
            else:
                self._unfinished.append(stabiliser)
                rows, _ = yield from self._list(stabiliser, share, self._random.randrange(1, 2**30))
                self._samples.append((rows, len(stabiliser.cosets)))
            room -= len(rows)

    def orbits(self) -> Pausable[Orbits]:
        """What has been collected so far, the short orbits first."""
        parts = sorted(self._finished + self._samples, key=lambda part: part[1])
        rows = np.concatenate([self._buffer[:0], *(rows for rows, _ in parts)])
        counts = [len(part) for part, _ in parts]
        length = np.array([size for _, size in parts], np.intp).repeat(counts)
        if not self.group:
            rows, length = yield from self._fuse(rows)
        if self._samples or not self.group:
            fresh = RowIndex(rows).first == np.arange(len(rows))
            rows, length = rows[fresh], length[fresh]
        terms = np.zeros((len(rows), self._width), np.uint32)
        orbits = Orbits(rows, length.astype(np.int32), terms)
        scratch = np.zeros(2 * len(self.equations.size), np.int64)
        for start in range(0, len(rows), CHUNK):
            chunk = terms[start : start + CHUNK]
            write_terms(self.equations, orbits, start, start + len(chunk), scratch)
            chunk[:] = np.sort(chunk)[:, ::-1]
            yield CALL_WORK + len(chunk) * (self._n**2 // 3 + 2 * self._width)
        return orbits

    def _list(
        self, stabiliser: Stabiliser, quota: int | None, seed: int
    ) -> Pausable[tuple[Rows, bool]]:
        """The least rows of orbits with this stabiliser, and whether those are all.

        With a positive seed they are a random sample.
        """
        equations, table = self._listed_equations, self.lattice.table
        partial = _empty_row(equations, seed)
        parts, total, spent, done = [], 0, 0, False
        most_rows = quota or sys.maxsize
        allowed = most_rows * _WORK_PER_ROW * (1 + self._n // 8)
        while not done and total < most_rows and spent < allowed:
            buffer, budget = self._buffer[: most_rows - total], min(SLICE_WORK, allowed)
            written, work, done = _list_rows(equations, table, stabiliser, partial, buffer, budget)
            parts.append(buffer[:written].copy())
            total, spent = total + written, spent + work
            yield 2 * work + 8 * CALL_WORK
        return np.concatenate(parts), done

    def _fuse(self, rows: Rows) -> Pausable[tuple[Rows, NDArray[np.intp]]]:
        """The least rows and lengths of these rows' orbits under all of H, unless too long."""
        length = np.zeros(len(rows), np.intp)
        for place, row in enumerate(rows):
            if (orbit := orbit_of_row(row, self._generators, self.equations.rows)) is not None:
                row[:], length[place] = orbit[0], len(orbit)
            yield 100 * self.equations.rows
        return rows[length > 0], length[length > 0]


class PartialRow(NamedTuple):
    """The row being built, and the stack of the backtracking, kept between calls."""

    load: NDArray[np.int64]
    """[side]: its frequency in the H-orbit of the partial row, times its size and `_SCALE`."""
    slack: NDArray[np.int64]
    """[orbit of triples]: what the degree bound still allows, in the same unit."""
    partner: Ints
    """[point]: the symbol of a column or the column of a symbol, or `_FREE`."""
    columns: Ints
    """The filled columns, in the order in which they were filled."""
    levels: Ints
    """[depth]: the column, how many symbols were tried, the first, and the length on entry."""
    registers: NDArray[np.int64]
    """The depth, the number of filled columns, the random state, and the dead ends so far."""


def _empty_row(equations: Equations, seed: int) -> PartialRow:
    """The start of a full listing, or with a positive seed that of an endless random sample."""
    n = len(equations.side)
    return PartialRow(
        _SCALE * (equations.start * equations.size[:, None]).astype(np.int64).ravel(),
        _SCALE * equations.room.astype(np.int64),
        np.full(2 * n, _FREE, np.int32),
        np.zeros(n, np.int32),
        np.zeros((n + 1, 4), np.int32),
        np.array([0, 0, seed, 0], np.int64),
    )


@inline
def _add_pairs(equations: Equations, partial: PartialRow, start: int, rows: int) -> bool:
    """Count the pairs with a cell of the last cell orbit `rows` times. True if the bound holds.

    That orbit begins at `columns[start]`. K permutes its cells and keeps the rest of the row, so
    its first cell stands for all of them.
    """
    n, length = len(partial.columns), partial.registers[_LENGTH]
    a = partial.columns[start]
    p, weight, within = partial.partner[a] - n, rows * (length - start), True
    for place in range(length):
        b = partial.columns[place]
        side = equations.side[a, b, p, partial.partner[b] - n]
        equation = side >> 1
        before = max(partial.load[side], partial.load[side ^ 1])
        # A pair within the cell orbit is met from both of its cells.
        partial.load[side] += weight * equations.sides[equation] * (1 if place > start else 2)
        rise = max(partial.load[side], partial.load[side ^ 1]) - before
        if rise:
            for corner in range(4):
                triple = equations.triples[equation, corner]
                partial.slack[triple] -= rise
                within &= partial.slack[triple] >= 0
    return within


@inline
def _fits(partial: PartialRow, next_cell: Ints, first: int) -> bool:
    """Whether the cell orbit of `first` meets only free columns and symbols."""
    n, cell = len(partial.columns), first
    while partial.partner[cell // n] == _FREE and partial.partner[n + cell % n] == _FREE:
        cell = next_cell[cell]
        if cell == first:
            return True
    return False


@inline
def _push(
    equations: Equations, partial: PartialRow, next_cell: Ints, first: int, rows: int
) -> bool:
    """Add the cell orbit of `first` to the row. True if the degree bound still holds."""
    n, start, cell = len(partial.columns), partial.registers[_LENGTH], first
    while partial.partner[cell // n] == _FREE:
        partial.partner[cell // n], partial.partner[n + cell % n] = n + cell % n, cell // n
        partial.columns[partial.registers[_LENGTH]] = cell // n
        partial.registers[_LENGTH] += 1
        cell = next_cell[cell]
    return _add_pairs(equations, partial, start, rows)


@inline
def _pop(equations: Equations, partial: PartialRow, start: int, rows: int) -> None:
    _add_pairs(equations, partial, start, -rows)
    for place in range(start, partial.registers[_LENGTH]):
        column = partial.columns[place]
        partial.partner[partial.partner[column]] = _FREE
        partial.partner[column] = _FREE
    partial.registers[_LENGTH] = start


@inline
def _compare(table: ProductTable, element: int, partner: Ints) -> int:
    """Negative if an element's image of a partial row is surely less than it, 0 if equal."""
    forth, back = table.points[element], table.points[table.inverse[element]]
    for column in range(len(partner) // 2):
        if partner[column] == _FREE or partner[back[column]] == _FREE:
            return 1
        difference = int(np.int64(forth[partner[back[column]]]) - partner[column])
        if difference:
            return difference
    return 0


@inline
def _is_least(table: ProductTable, stabiliser: Stabiliser, partner: Ints) -> bool:
    """False if the normaliser of K surely maps the partial row to a lesser one."""
    coset, end = 1, stabiliser.normalising
    while coset < end and _compare(table, stabiliser.cosets[coset], partner) >= 0:
        coset += 1
    return coset == end


@inline
def _take_if_less(table: ProductTable, element: int, partner: Ints, least: Rows) -> None:
    """Write the image of a whole row over `least`, if it is less."""
    forth, back = table.points[element], table.points[table.inverse[element]]
    n, less = len(least), False
    for column in range(n):
        symbol = np.int64(forth[partner[back[column]]]) - n
        if less or symbol < least[column]:
            least[column], less = symbol, True
        elif symbol > least[column]:
            return


@inline
def _emit(table: ProductTable, stabiliser: Stabiliser, partial: PartialRow, row: Rows) -> bool:
    """Write the least row of the orbit. False if the stabiliser is larger than K."""
    row[:] = len(row)
    for element in stabiliser.cosets:
        if element and _compare(table, element, partial.partner) == 0:
            return False
        _take_if_less(table, element, partial.partner, row)
    return True


@inline
def _random(partial: PartialRow, limit: int) -> int:
    """A number below the limit from Park and Miller's generator."""
    partial.registers[_RANDOM] = partial.registers[_RANDOM] * 48271 % 0x7FFF_FFFF
    return int(partial.registers[_RANDOM] % limit)


@inline
def _open_level(partial: PartialRow, sampling: bool) -> None:
    """Go one level deeper, to the first free column."""
    registers = partial.registers
    column = partial.levels[registers[_DEPTH], _COLUMN]
    while partial.partner[column] != _FREE:
        column += 1
    registers[_DEPTH] += 1
    level = partial.levels[registers[_DEPTH]]
    level[_COLUMN], level[_TRIED], level[_START] = column, 0, registers[_LENGTH]
    level[_OFFSET] = _random(partial, len(partial.columns)) if sampling else 0


@kernel
def _list_rows(
    equations: Equations,
    table: ProductTable,
    stabiliser: Stabiliser,
    partial: PartialRow,
    rows: Rows,
    budget: int,
) -> tuple[int, int, bool]:
    """Write the least row of each further H-orbit, until `rows` is full or the budget is spent.

    Returns the number of rows written, the work, and whether the listing is finished.
    """
    n, index = len(partial.columns), len(stabiliser.cosets)
    registers, sampling = partial.registers, partial.registers[_RANDOM] > 0
    written = work = 0
    while written < len(rows) and work < budget:
        level = partial.levels[registers[_DEPTH]]
        work += 1
        if level[_TRIED] == n or registers[_DEAD_ENDS] > _MAX_DEAD_ENDS:
            # Go back a level, start the next sample, or finish.
            if sampling:
                registers[_DEAD_ENDS] += 1
            if registers[_DEPTH]:
                registers[_DEPTH] -= 1
                _pop(equations, partial, partial.levels[registers[_DEPTH], _START], index)
            elif sampling:
                level[_TRIED], level[_OFFSET], registers[_DEAD_ENDS] = 0, _random(partial, n), 0
            else:
                return written, work, True
            continue

        # Put the next symbol into the level's column, with the rest of its cell orbit.
        symbol = level[_OFFSET] + level[_TRIED]
        cell = level[_COLUMN] * n + (symbol if symbol < n else symbol - n)
        level[_TRIED] += 1
        if stabiliser.next_cell[cell] < 0 or not _fits(partial, stabiliser.next_cell, cell):
            continue
        alive = _push(equations, partial, stabiliser.next_cell, cell, index)
        work += 2 * registers[_LENGTH]
        if alive and not sampling:
            alive = _is_least(table, stabiliser, partial.partner)
            work += stabiliser.normalising // 2
        if alive and registers[_LENGTH] < n:
            _open_level(partial, sampling)
            continue
        if alive:
            written += _emit(table, stabiliser, partial, rows[written])
            work += index
            if sampling:  # The next sample starts from the empty row.
                registers[_DEAD_ENDS] = _MAX_DEAD_ENDS + 1
        _pop(equations, partial, level[_START], index)
    return written, work, False


@kernel
def move_orbits(
    table: ProductTable, elements: Rows, rows: Rows, images: Rows, partner: Ints
) -> None:
    """Map H-orbits, given by their least rows, by each of some elements of the normaliser of H.

    `images` takes the least rows of the results, element by element. `partner` is scratch space.
    """
    n = rows.shape[1]
    for place in range(len(images)):
        element, row = elements[place // len(rows)], rows[place % len(rows)]
        for column in range(n):
            first, second = element[column], element[n + row[column]]
            partner[first], partner[second] = second, first
        images[place, :] = n
        for member in range(len(table.points)):
            _take_if_less(table, member, partner, images[place])


class RowIndex:
    """A hash table of rows, with linear probing."""

    def __init__(self, rows: Rows) -> None:
        self._rows = rows
        self._slots = np.full(2 << len(rows).bit_length(), -1, np.int32)
        self.first = np.empty(len(rows), np.int32)
        """For each row, the number of the first row that equals it."""
        _look_up(rows, self._slots, rows, self.first, True)

    def find(self, rows: Rows) -> Ints:
        """Where each of these rows stands, or −1."""
        places = np.empty(len(rows), np.int32)
        _look_up(self._rows, self._slots, rows, places, False)
        return places


@inline
def _equal(first: Rows, second: Rows) -> bool:
    place = 0
    while place < len(first) and first[place] == second[place]:
        place += 1
    return place == len(first)


@kernel
def _look_up(rows: Rows, slots: Ints, queries: Rows, places: Ints, insert: bool) -> None:
    for query in range(len(queries)):
        code = 0
        for byte in queries[query]:
            code = (code * 1_000_003 + int(byte)) & 0xFF_FFFF_FFFF
        slot = (code ^ (code >> 19)) & (len(slots) - 1)
        while slots[slot] >= 0 and not _equal(rows[slots[slot]], queries[query]):
            slot = (slot + 1) & (len(slots) - 1)
        if insert and slots[slot] < 0:
            slots[slot] = query
        places[query] = slots[slot]
