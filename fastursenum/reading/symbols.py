"""From cells to symbols: numbers count from 0 or from 1, and names are numbered in sorted order."""

from collections import Counter
from collections.abc import Set
from decimal import Decimal
from functools import lru_cache
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastursenum.reading.grid import (
    UNCALCULATED,
    CellRange,
    Grid,
    LineError,
    Row,
    UnclearError,
    counts_up,
    excerpt,
    folded,
    has_control,
    is_number,
    normal,
)

MOST_SYMBOLS = 65_535

Matrix = NDArray[np.integer[Any]]
Names = tuple[str, ...] | None

_ELLIPSES = {"...", "…", "⋮", "⋯", "\\dots", "\\cdots", "\\ldots", "\\vdots"}


class Reading(NamedTuple):
    """A design, what its symbols are called if that is not 1, 2, 3, …, and where it stands."""

    design: Matrix
    names: Names
    notes: list[str]
    cells: CellRange | None = None
    labelled: bool = False
    """Whether labels were taken off."""
    headed: bool = False
    """Whether a header says which columns count, so that the table may go on after a gap."""


def share_symbols(rows: list[Row]) -> bool:
    """Whether all rows have one length, and hold the same cells."""
    return len(set(map(len, rows))) == 1 and all(map(set(rows[0]).__eq__, map(set, rows)))


def to_reading(
    grid: Grid, notes: list[str], shared: bool = False, cells: CellRange | None = None
) -> Reading:
    """Take every cell for a symbol. `shared` says that the rows are known to share their cells."""
    if not (shared or (shared := share_symbols(grid.rows))):
        require_one_length(grid)
        grid = grid.normalised()
        shared = share_symbols(grid.rows)
    spellings = frozenset(grid.rows[0] if shared else chain.from_iterable(grid.rows))
    if not 0 < len(spellings) <= MOST_SYMBOLS:
        raise LineError(grid.lines[0], f"a design has from 1 to {MOST_SYMBOLS:,} symbols.")
    _refuse(grid, *_unfit(spellings))
    if not shared:
        _check_strays(grid, notes)
    numbers, names = _numbering(spellings, shared and len(grid.rows) > 1, shared and grid.verbatim)
    if shared and names and not grid.verbatim and _are_doses(names):
        notes.append(f"the numbers {excerpt(*names)} are taken as names of symbols")
    dtype = np.min_scalar_type(max(numbers.values()) + 1)
    symbols = map(numbers.__getitem__, chain.from_iterable(grid.rows))
    design = np.fromiter(symbols, dtype, len(grid.rows) * len(grid.rows[0]))
    return Reading(design.reshape(len(grid.rows), -1), names, notes, cells)


def require_one_length(grid: Grid) -> None:
    """Refuse a ragged matrix."""
    [(width, times)] = Counter(map(len, grid.rows)).most_common(1)
    if times < len(grid.rows):
        index, row = next((i, row) for i, row in enumerate(grid.rows) if len(row) != width)
        line = grid.lines[index]
        entries = "1 entry" if len(row) == 1 else f"{len(row)} entries"
        raise UnclearError(line, f"{excerpt(*row)} has {entries}, but other rows have {width}.")


@lru_cache(maxsize=8)
def _numbering(cells: frozenset[str], shared: bool, verbatim: bool) -> tuple[dict[str, int], Names]:
    """The symbol of each cell, and the names. Unusual numbers are names if every row has them."""
    meaning = {cell: cell if verbatim else normal(cell) for cell in cells}
    symbols = set(meaning.values())
    base = 0 if "0" in symbols else 1
    are_plain = symbols == set(map(str, range(base, base + len(symbols))))
    are_names = verbatim or (shared and len(symbols) > 1)
    if are_plain or (all(map(_is_whole, symbols)) and not are_names):
        numbers = {cell: int(meaning[cell]) - base for cell in cells}
        return numbers, None if base else tuple(map(str, range(max(numbers.values()) + 1)))
    if all(map(is_number, symbols)):
        names = sorted(symbols, key=lambda name: (Decimal(normal(name)), name))
    else:
        # Beside other names, 007 keeps its spelling.
        spelling = {meaning[cell]: cell for cell in sorted(cells) if is_number(cell)}
        meaning = {cell: spelling.get(symbol, symbol) for cell, symbol in meaning.items()}
        names = sorted(set(meaning.values()))
    number = {name: index for index, name in enumerate(names)}
    return {cell: number[meaning[cell]] for cell in cells}, tuple(names)


def _is_whole(cell: str) -> bool:
    return len(cell) < 6 and cell.isdecimal() and int(cell) <= MOST_SYMBOLS


def _are_doses(names: tuple[str, ...]) -> bool:
    return all(map(is_number, names)) and not counts_up(names)


@lru_cache(maxsize=8)
def _unfit(cells: frozenset[str]) -> tuple[Set[str], str]:
    """The cells that can be no symbol, and why."""
    if "" in cells:
        return {""}, "is empty. Fill it in"
    if UNCALCULATED in cells:
        return {UNCALCULATED}, "is a formula with no saved value. Open the workbook, and save it"
    return set(filter(has_control, cells)), "holds a control character. Remove it"


def _check_strays(grid: Grid, notes: list[str]) -> None:
    """Where the rows differ in their cells, refuse what is surely a slip, and note a likely one."""
    times = Counter(chain.from_iterable(grid.rows))
    _refuse(grid, _ELLIPSES & times.keys(), "stands for symbols that are left out. Fill them in")
    if 2 * sum(count for cell, count in times.items() if is_number(cell)) > times.total():
        why = f"is not a whole number from 0 to {MOST_SYMBOLS}. Mend it"
        _refuse(grid, {cell for cell in times if not _is_whole(cell)}, why)
    usual = {cell for cell, count in times.items() if 2 * count >= len(grid.rows)}
    strays, spellings = times.keys() - usual, {folded(cell): cell for cell in usual}
    for stray in strays:
        if symbol := spellings.get(folded(stray)):
            _refuse(grid, {stray}, f"is {excerpt(symbol)} in other rows. Spell it one way")
    if strays and len(usual) == len(grid.rows[0]):
        line, _, stray = _first(grid, strays)
        notes.append(f"line {line} holds {excerpt(stray)}, which most rows do not")


def _refuse(grid: Grid, cells: Set[str], why: str) -> None:
    if cells:
        line, place, cell = _first(grid, cells)
        shown = f", {excerpt(cell)}," if cell and cell != UNCALCULATED else ""
        raise LineError(line, f"entry {place}{shown} {why}.")


def _first(grid: Grid, cells: Set[str]) -> tuple[int, int, str]:
    """The line and place of the first of these cells, and which it is."""
    index, row = next((i, row) for i, row in enumerate(grid.rows) if not cells.isdisjoint(row))
    place, cell = next((place, cell) for place, cell in enumerate(row, 1) if cell in cells)
    return grid.lines[index], place, cell
