"""The grid of cells that every syntax is read into, and the way from its cells to symbols.

Numbers count from 0 or from 1, and names are numbered in sorted order.
"""

import re
import unicodedata
from array import array
from collections import Counter
from collections.abc import Iterable, Sequence, Set
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import lru_cache
from itertools import chain
from operator import itemgetter
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from fastursenum.errors import InputError

Row = tuple[str, ...]
Matrix = NDArray[np.integer[Any]]
Names = tuple[str, ...] | None

MOST_CELLS = 100_000_000
MOST_SYMBOLS = 65_535

# Spellings that the writer shares.
DIGITS = "0123456789abcdefghijklmnopqrstuvwxyz"
"""Those of McKay's format."""
LATEX_ESCAPES = {
    **{character: f"\\{character}" for character in "#$%&_{}"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}
UNCALCULATED = "(a formula with no saved value)"
"""Stands in a workbook for a formula whose saved value is missing or not to be trusted."""
FORMULA = re.compile(r"'*[=+\-@]")
"""A name that starts so has an apostrophe before it in CSV, or a spreadsheet would run it."""
CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")
"""A line break, or a character that a terminal would act on. No name holds one."""

FILL_IN = "Fill it in, or leave out the whole trial if it is a dropout's"
NUMBERED = re.compile(r"(\D*)(\d{1,9})(?:st|nd|rd|th|\.0+|(\D*))")
"""A label such as P1, 2nd or `3 days`: what stands before its number, that, and what follows."""

_NUMBER = re.compile(r"[+\-−]?(\d{1,30}([.,]\d{0,30})?|\.\d{1,30})([eE][+-]?\d{1,2})?")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u2060\u200e\u200f"))
_RANGE = re.compile(r"(?:(.+)!)?\$?([A-Z]{1,4})\$?(\d{0,9}):\$?([A-Z]{1,4})\$?(\d{0,9})", re.I)
_LAST_LINE = 10**18
_ELLIPSES = {"...", "…", "⋮", "⋯", "\\dots", "\\cdots", "\\ldots", "\\vdots"}


class LineError(Exception):
    """What is wrong with a line. The reader adds the file's name."""

    def __init__(self, line: int, message: str) -> None:
        super().__init__(f"line {line}: {message}")
        self.line, self.message = line, message


class UnclearError(LineError):
    """A table has two readings, or none. The way out is `--cells`."""


@dataclass
class Grid:
    """Rows that stand together, without the empty cells at their ends, and their lines in the file.

    A `matrix` is one design and nothing else. A `table` is one design, perhaps with labels.
    A `piece` is what stands between two empty lines: it may also be less than a design, or text.
    """

    kind: Literal["matrix", "table", "piece"]
    rows: list[Row] = field(default_factory=list)
    lines: "array[int]" = field(default_factory=lambda: array("q"))
    header: int | None = None
    """The line that the syntax marks as a header."""
    verbatim: bool = False
    """Whether the cells are marked as text, so that 007 is a name and no way to write 7."""
    quoted: bool = False
    """Whether each is also marked as one name, so that AB is no row. A workbook does not say."""
    loose: bool = False
    """Whether the rows of a matrix have brackets, but the whole has none."""

    def extend(self, rows: Sequence[Row], lines: Iterable[int]) -> None:
        self.rows += rows
        self.lines.extend(lines)
        if rows and len(self.rows) * len(rows[-1]) > MOST_CELLS:
            raise LineError(self.lines[-1], f"a design can have at most {MOST_CELLS:,} cells.")

    def join(self, below: "Grid") -> None:
        """Add the rows of the next piece."""
        self.extend(below.rows, below.lines)
        self.header = below.header if self.header is None else self.header
        self.verbatim, self.quoted = below.verbatim, below.quoted

    def part(self, start: int, stop: int | None = None) -> Self:
        """Some of the rows."""
        return replace(self, rows=self.rows[start:stop], lines=self.lines[start:stop])

    def normalised(self) -> Self:
        """The grid with one spelling for each cell."""
        if all(cell == normal(cell) for cell in set().union(*self.rows)):
            return self
        return replace(self, rows=[tuple(map(normal, row)) for row in self.rows], verbatim=False)

    def column(self, index: int) -> list[str]:
        """The cells of one column, with an empty one where a row is too short."""
        try:
            return list(map(itemgetter(index), self.rows))
        except IndexError:
            return [row[index] if index < len(row) else "" for row in self.rows]

    def select(self, columns: Sequence[int]) -> Self:
        """Some of the columns."""
        if all(list(range(width)) == list(columns) for width in set(map(len, self.rows))):
            return self
        return replace(self, rows=list(zip(*map(self.column, columns), strict=True)))


class CellRange(NamedTuple):
    """Cells as a spreadsheet names them: lines from 1, columns from 0, both ends included."""

    top: int
    bottom: int
    left: int
    right: int
    sheet: str | None = None

    @classmethod
    def parse(cls, text: object) -> Self:
        if not isinstance(text, str) or not (match := _RANGE.fullmatch(text.strip())):
            raise InputError(f"Give the cells as a range such as B3:F12, not {text!r}.")
        sheet, left, top, right, bottom = match.groups()
        lines = int(top or 1), int(bottom or _LAST_LINE)
        cells = cls(*lines, column_index(left), column_index(right), sheet and sheet.strip("'"))
        if not (1 <= cells.top <= cells.bottom and cells.left <= cells.right):
            raise InputError(f"The range {text} is empty. Give its top left cell first.")
        return cells

    def moved(self, lines: int) -> Self:
        return type(self)(self.top + lines, self.bottom + lines, *self[2:])

    def __str__(self) -> str:
        sheet = f"{self.sheet}!" if self.sheet else ""
        return f"{sheet}{column_name(self.left)}{self.top}:{column_name(self.right)}{self.bottom}"


@lru_cache(maxsize=64)
def column_name(index: int) -> str:
    """A, B, …, Z, AA, …"""
    before, last = divmod(index, 26)
    return (column_name(before - 1) if before else "") + chr(ord("A") + last)


def column_index(name: str) -> int:
    before = column_index(name[:-1]) + 1 if name[1:] else 0
    return 26 * before + ord(name[-1].upper()) - ord("A")


def trimmed(row: Row) -> Row:
    """The row without the empty cells at its end."""
    end = len(row)
    while end and not row[end - 1]:
        end -= 1
    return row[:end]


@lru_cache(maxsize=1 << 12, typed=True)
def as_text(value: object) -> str:
    """A value of a workbook or a DataFrame as a cell."""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return str(value).strip()


@lru_cache(maxsize=1 << 12)
def normal(cell: str) -> str:
    """One spelling for cells that look alike, and for each number: `2`, `02`, `2.0` and `2E+00`."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell.translate(_INVISIBLE))
        cell = re.sub(r"[\xa0\u2000-\u200a\u202f\u3000]", " ", cell).strip()
    if not is_number(cell):
        return cell
    value = Decimal(cell.replace(",", ".").replace("−", "-"))
    return str(int(value)) if value == int(value) else f"{value:f}".rstrip("0")


def folded(cell: str) -> str:
    """The same for two cells that differ only as a typist might make them."""
    return unicodedata.normalize("NFKC", normal(cell)).casefold().rstrip(".")


def is_number(cell: str) -> bool:
    """Whether the cell is a number, whole or not."""
    return _NUMBER.fullmatch(cell) is not None


def counts_up(cells: Iterable[str]) -> bool:
    """Whether the cells are 0, 1, 2, … or 1, 2, 3, …"""
    numbers = map(normal, cells)
    first = next(numbers, "")
    return first in ("0", "1") and all(
        cell == str(number) for number, cell in enumerate(numbers, int(first) + 1)
    )


def may_count_back(label: str) -> bool:
    """Whether a greater number may mean an earlier time, as in `D-14` and `2 days before`."""
    return re.search(r"[-−–]\s*\d|\d ", label) is not None


def excerpt(*words: str) -> str:
    """The start of some text from a file, in quotes and safe to print."""
    text = " ".join(words[:40])
    return repr(text if len(text) <= 40 else text[:39] + "…")


class Reading(NamedTuple):
    """A design, what its symbols are called if that is not 1, 2, 3, …, and where it stands."""

    design: Matrix
    names: Names
    notes: list[str]
    line: int
    """That of its first row."""
    cells: CellRange | None = None
    labelled: bool = False
    """Whether labels were taken off."""
    headed: bool = False
    """Whether a header says which columns count, so that the table may go on after a gap."""
    enclosed: bool = False
    """Whether the syntax says where it begins and ends."""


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
    _refuse(grid, spellings & {""}, f"is empty. {FILL_IN}")
    why = "is a formula with no saved value. Open the workbook, and save it"
    _refuse(grid, spellings & {UNCALCULATED}, why)
    _refuse(grid, set(filter(CONTROL.search, spellings)), "holds a control character. Remove it")
    if not shared:
        _check_strays(grid, notes)
    numbers, names = _numbering(spellings, shared and len(grid.rows) > 1, shared and grid.verbatim)
    if names and not grid.verbatim and all(map(is_number, names)) and not counts_up(names):
        notes.append(f"the numbers {excerpt(*names)} are taken as names of symbols")
    dtype = np.min_scalar_type(max(numbers.values()) + 1)
    symbols = map(numbers.__getitem__, chain.from_iterable(grid.rows))
    design = np.fromiter(symbols, dtype, len(grid.rows) * len(grid.rows[0]))
    return Reading(design.reshape(len(grid.rows), -1), names, notes, grid.lines[0], cells)


def require_one_length(grid: Grid) -> None:
    """Refuse a ragged matrix."""
    [(width, times)] = Counter(map(len, grid.rows)).most_common(1)
    if times < len(grid.rows):
        index, row = next((i, row) for i, row in enumerate(grid.rows) if len(row) != width)
        line = grid.lines[index]
        entries = "1 entry" if len(row) == 1 else f"{len(row)} entries"
        fault = f"{excerpt(*row)} has {entries}, but other rows have {width}."
        may_be_size = index == 0 and all(map(is_number, row))
        if not may_be_size and len(row) < width and any(set(row) < set(full) for full in grid.rows):
            raise LineError(line, f"{fault} {FILL_IN}.")
        raise UnclearError(line, fault)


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
