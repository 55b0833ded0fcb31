"""The rows whose stabiliser in H is exactly K, and whose H-orbit keeps the degree bound.

Such a row is a union of K-orbits of cells, and we build it by backtracking over those. Its H-orbit
will have [H:K] rows, so each pair of its cells adds a known amount to one side of one equation, and
the degree bound of `equations.py` prunes partial rows. Two such rows share an H-orbit only through
the normaliser of K, so a full listing keeps the rows that are least under it.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastursenum.search.kramer_mesner.equations import Equations
from fastursenum.search.kramer_mesner.lattice import Stabiliser
from fastursenum.search.kramer_mesner.multiplication import ProductTable
from fastursenum.search.kramer_mesner.row_index import Rows
from fastursenum.search.native.compiler import inline, kernel

_FREE = -1
_SCALE = 4  # It makes what a pair of cells adds to a frequency an integer.
_MAX_DEAD_ENDS = 40  # After so many, a random sample restarts from the empty row.
_COLUMN, _TRIED, _OFFSET, _START = range(4)
_DEPTH, _LENGTH, _RANDOM, _DEAD_ENDS = range(4)


class PartialRow(NamedTuple):
    """The row being built, and the stack of the backtracking, kept between calls."""

    load: NDArray[np.int64]
    """[side]: its frequency in the H-orbit of the partial row, times its size and `_SCALE`."""
    slack: NDArray[np.int64]
    """[orbit of triples]: what the degree bound still allows, in the same unit."""
    partner: NDArray[np.int32]
    """[point]: the symbol of a column or the column of a symbol, or `_FREE`."""
    columns: NDArray[np.int32]
    """The filled columns, in the order in which they were filled."""
    next_cell: NDArray[np.int32]
    """[cell]: the next cell of its cell orbit, in a cycle."""
    levels: NDArray[np.int32]
    """[depth]: the column, how many symbols were tried, the first, and the length on entry."""
    registers: NDArray[np.int64]
    """The depth, the number of filled columns, the random state, and the dead ends so far."""


def empty_row(equations: Equations, stabiliser: Stabiliser, seed: int = 0) -> PartialRow:
    """The start of a full listing, or with a positive seed that of an endless random sample."""
    n = len(equations.side)
    partial = PartialRow(
        _SCALE * (equations.start * equations.size[:, None]).astype(np.int64).ravel(),
        _SCALE * equations.room.astype(np.int64),
        np.full(2 * n, _FREE, np.int32),
        np.zeros(n, np.int32),
        np.zeros(n * n, np.int32),
        np.zeros((n + 1, 4), np.int32),
        np.array([0, 0, seed, 0], np.int64),
    )
    _link_cell_orbits(stabiliser.cell_orbit, partial.next_cell)
    return partial


@kernel
def _link_cell_orbits(cell_orbit: NDArray[np.int32], next_cell: NDArray[np.int32]) -> None:
    for cell, least in enumerate(cell_orbit):
        if least >= 0:
            next_cell[cell] = next_cell[least] if cell > least else cell
            next_cell[least] = cell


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
def _fits(partial: PartialRow, first: int) -> bool:
    """Whether the cell orbit of `first` meets only free columns and symbols."""
    n, cell = len(partial.columns), first
    while partial.partner[cell // n] == _FREE and partial.partner[n + cell % n] == _FREE:
        cell = partial.next_cell[cell]
        if cell == first:
            return True
    return False


@inline
def _push(equations: Equations, partial: PartialRow, first: int, rows: int) -> bool:
    n, start, cell = len(partial.columns), partial.registers[_LENGTH], first
    while partial.partner[cell // n] == _FREE:
        partial.partner[cell // n], partial.partner[n + cell % n] = n + cell % n, cell // n
        partial.columns[partial.registers[_LENGTH]] = cell // n
        partial.registers[_LENGTH] += 1
        cell = partial.next_cell[cell]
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
def _compare(table: ProductTable, element: int, partner: NDArray[np.int32]) -> int:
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
def _is_least(table: ProductTable, stabiliser: Stabiliser, partner: NDArray[np.int32]) -> bool:
    coset, end = 1, stabiliser.normalising
    while coset < end and _compare(table, stabiliser.cosets[coset], partner) >= 0:
        coset += 1
    return coset == end


@inline
def _take_if_less(
    table: ProductTable, element: int, partner: NDArray[np.int32], least: NDArray[np.uint8]
) -> None:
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
def _emit(
    table: ProductTable, stabiliser: Stabiliser, partial: PartialRow, row: NDArray[np.uint8]
) -> bool:
    """Write the least row of the orbit. False if the stabiliser is larger than K."""
    row[:] = len(row)
    for element in stabiliser.cosets:
        if element and _compare(table, element, partial.partner) == 0:
            return False
        _take_if_less(table, element, partial.partner, row)
    return True


@inline
def _random(partial: PartialRow, limit: int) -> int:
    """A number below the limit from Park and Miller's generator; always 0 in a full listing."""
    partial.registers[_RANDOM] = partial.registers[_RANDOM] * 48271 % 0x7FFF_FFFF
    return int(partial.registers[_RANDOM] % limit)


@kernel
def list_rows(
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
            registers[_DEAD_ENDS] += sampling
            if registers[_DEPTH]:
                registers[_DEPTH] -= 1
                _pop(equations, partial, partial.levels[registers[_DEPTH], _START], index)
            elif sampling:
                level[_TRIED], level[_OFFSET], registers[_DEAD_ENDS] = 0, _random(partial, n), 0
            else:
                return written, work, True
            continue
        symbol = level[_OFFSET] + level[_TRIED]
        cell = level[_COLUMN] * n + (symbol if symbol < n else symbol - n)
        level[_TRIED] += 1
        if stabiliser.cell_orbit[cell] < 0 or not _fits(partial, cell):
            continue
        alive = _push(equations, partial, cell, index)
        work += 2 * registers[_LENGTH]
        if alive and not sampling:
            alive = _is_least(table, stabiliser, partial.partner)
            work += stabiliser.normalising // 2
        if alive and registers[_LENGTH] < n:
            column = level[_COLUMN]
            while partial.partner[column] != _FREE:
                column += 1
            registers[_DEPTH] += 1
            level = partial.levels[registers[_DEPTH]]
            level[_COLUMN], level[_TRIED], level[_START] = column, 0, registers[_LENGTH]
            level[_OFFSET] = _random(partial, n) if sampling else 0
            continue
        if alive:
            written += _emit(table, stabiliser, partial, rows[written])
            registers[_DEAD_ENDS] += sampling * (_MAX_DEAD_ENDS + 1)
            work += index
        _pop(equations, partial, level[_START], index)
    return written, work, False


@kernel
def move_orbits(
    table: ProductTable, elements: Rows, rows: Rows, images: Rows, partner: NDArray[np.int32]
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
