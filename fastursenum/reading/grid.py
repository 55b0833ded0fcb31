"""The grid of cells that every syntax is read into, its ranges, and the spelling of a cell."""

import re
import unicodedata
from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import lru_cache
from typing import Literal, NamedTuple, Self

from fastursenum.errors import InputError

Row = tuple[str, ...]

MOST_CELLS = 100_000_000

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

NUMBERED = re.compile(r"(\D*)(\d{1,9})(?:st|nd|rd|th|\.0+|(\D*))")
"""A label such as P1, 2nd or `3 days`: what stands before its number, that, and what follows."""

_NUMBER = re.compile(r"[+\-−]?(\d{1,30}([.,]\d{0,30})?|\.\d{1,30})([eE][+-]?\d{1,2})?")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u2060\u200e\u200f"))
_RANGE = re.compile(r"(?:(.+)!)?\$?([A-Z]{1,4})\$?(\d{0,9}):\$?([A-Z]{1,4})\$?(\d{0,9})", re.I)
_LAST_LINE = 10**18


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


def has_control(text: str) -> bool:
    """Whether the text holds a line break or a character that a terminal would act on."""
    return any(unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp") for character in text)


def excerpt(*words: str) -> str:
    """The start of some text from a file, in quotes and safe to print."""
    text = " ".join(words[:40])
    return repr(text if len(text) <= 40 else text[:39] + "…")
