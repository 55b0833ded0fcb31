"""Text as grids. The start of a line tells its syntax; ordinary lines are split by a separator.

A line may also hold a whole design, and a cell a whole row.
"""

import csv
import re
from array import array
from collections import Counter
from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import chain, compress, takewhile
from math import isqrt
from typing import NamedTuple

from fastursenum.reading import nested
from fastursenum.reading.grid import (
    DIGITS,
    FORMULA,
    MOST_CELLS,
    Grid,
    LineError,
    Row,
    UnclearError,
    excerpt,
    trimmed,
)
from fastursenum.reading.text import Cursor

_VALUES = {digit: str(value) for value, digit in enumerate(DIGITS)}
_QUOTED = r'"[^"]*+(?:""[^"]*+)*"'
_WORD = re.compile(rf"{_QUOTED}(?!\S)|\S+")
_WORDS = re.compile(r"(?:[^\S\n]*+[^\s#]++){1,64}")
_EMPTY = re.compile(
    r"""(?: [\s,;] | "" )*$ | (?: ``` | ~~~ ) \S*$
      | (?: \w*>+ | sage: ) \s* (?: [A-Za-z]\w*;? )?$ | \w+ \s*=$  # the prompts of a session
    """,
    re.VERBOSE,
)
_COMMENT = re.compile(r"#(?![,;\t]|N/A|DIV/0!|NAME\?|NULL!|NUM!|REF!|VALUE!)|//|%")
_LABEL_WITH_HASH = re.compile(r"#\w+[,;\t]")
_ITEM_OF_R = re.compile(r"\[\[\d+\]\]\n +\[,1\]")
_LABELLED = re.compile(r"\s*+([^:,;|\t]++:|\d++\)|\d++\.(?!.*\.)) ++([^:]++)$")
_LATER_COMMENT = re.compile(rf"{_QUOTED}|(?P<comment>\s#(?![^\s#])|(?<=[\d\s])#[^,;\t\d]*+$)")
_RULE = re.compile(r"(?=.*(?:---|===|___|─|━|\|:?-+:?\|))[-=_+|:\s\u2500-\u257f]+$")
_BAND = re.compile(r"\s*+Columns? \d+( through \d+)?:?$|\s++(\[,|V)(?!1\b)\d+\b|[\d\s]+ \\$")
_ORDINARY_LINES = re.compile(r'(?:[ "]*+\w[^\n#\[({\\]{,999}+\n){1,1000}')
_JOINER = re.compile(r"(?<=\w) ++(?:->|[-–→>]) ++(?=\w)")
_SAMPLE = 32
_WITHIN_ORDER = [re.compile(marks) for marks in ("[,;]", "->|[→>/|]", "[-–]", r"\s+")]
_SINGLE_LINES = 3
"""So many lines at the start of a piece are looked at one by one."""


def scan(cursor: Cursor, format: str | None, only: range | None) -> Iterator[Grid]:
    """The grids in turn, each as soon as the cursor has passed its end.

    With a format, no other syntax is read. Ordinary lines that are not among `only` are left out.
    """
    piece, one_a_line, in_latex = _Piece(format), "", False
    while (start := cursor.peek_line()) and not (only and cursor.line >= only.stop):
        line = start.strip()
        syntax = _syntax(line, format, in_latex)
        if syntax == "comment" and only and _LABEL_WITH_HASH.match(line):
            syntax = "ordinary"
        elif syntax == "nested" and _ITEM_OF_R.match(cursor.peek(50)):
            syntax = "empty"
        if (
            syntax == "ordinary"
            and format in (None, "mckay")
            and only is None
            and piece.may_be_title(start)
        ):
            syntax = one_a_line = _design_a_line(cursor, line, format, one_a_line)
        if syntax == "ordinary" and format in ("json", "gap", "latex", "mckay"):
            raise LineError(cursor.line, f"{excerpt(line)} is not {format}. Drop --from.")
        if syntax == "ordinary" and only is None and _BAND.match(start.rstrip()):
            raise LineError(cursor.line, "the matrix is printed in bands. Save it as CSV instead.")

        if syntax == "ordinary" and not (line.startswith("[,1]") and piece.chunks):
            piece.take(cursor, only)
        elif syntax in ("comment", "markup", "rule"):
            in_latex |= syntax == "markup"
            if syntax == "rule":
                piece.rules.append((cursor.line, line))
            cursor.take_line()
        else:
            if syntax == "empty":
                cursor.take_line()
                one_a_line = ""
            if piece.chunks:
                yield from piece.grids()
                piece = _Piece(format)
            if syntax == "latex":
                in_latex = True
                if (table := nested.read_latex(cursor)).rows:
                    yield table
            elif syntax == "nested":
                yield from nested.read_lists(cursor)
            elif syntax in ("mckay", "packed"):
                yield _mckay(cursor) if syntax == "mckay" else _packed(cursor)
    if piece.chunks:
        yield from piece.grids()


def _syntax(line: str, format: str | None, in_latex: bool) -> str:
    if _EMPTY.match(line):
        return "empty"
    if _COMMENT.match(line) and format not in ("csv", "long"):
        return "comment"
    if format in (None, "latex"):
        if nested.starts_latex(line):
            return "latex"
        if nested.is_latex_markup(line) or (in_latex and not line.strip("{}$ ")):
            return "markup"
    if format in (None, "json", "gap") and nested.starts_lists(line):
        return "nested"
    return "rule" if format in (None, "long") and _RULE.match(line) else "ordinary"


class _Piece:
    """Ordinary lines that stand together. They are split once the last of them is known."""

    def __init__(self, format: str | None) -> None:
        self.format = format
        self.chunks: list[str] = []
        self.lines = array("q")
        self.rules: list[tuple[int, str]] = []
        self.size = 0

    def may_be_title(self, below: str) -> bool:
        """Whether there is nothing so far, or only a few lines unlike the one below."""
        if not self.chunks or len(self.lines) > _SINGLE_LINES:
            return not self.chunks
        above, below = self.chunks[-1].strip(), below.strip()
        if above.isdecimal():  # such as a year
            return len(above) < len(below)
        return set(above) != set(below) and not set(above) <= set(" 0123456789")

    def take(self, cursor: Cursor, only: range | None) -> None:
        first = cursor.line
        is_within = len(self.lines) >= _SINGLE_LINES and (not only or first + 1000 < only.stop)
        if is_within and (many := cursor.take_match(_ORDINARY_LINES)):
            text, count = many[0], cursor.line - first
        else:
            text, count = cursor.take_line().rstrip("\n"), 1
            if "#" in text and self.format != "csv":
                starts = (m.start() for m in _LATER_COMMENT.finditer(text) if m["comment"])
                text = text[: next(starts, None)]
            text += "\n"
        if only is None or first in only:
            self.chunks.append(text)
            self.lines.extend(range(first, first + count))
            self.size += len(text)
        if self.size > 10 * MOST_CELLS:
            raise LineError(first, f"a design can have at most {10 * MOST_CELLS:,} characters.")

    def grids(self) -> Iterator[Grid]:
        """The grid of these lines, unless they hold nothing but separators."""
        # A title may be written in any way, but the last lines are part of the table.
        ending = "".join(self.chunks[-3:])[:-1].rsplit("\n", 3)[-3:]
        last = ending[-1]
        [(separator, _)] = Counter(map(_separator, reversed(ending))).most_common(1)
        texts = chain.from_iterable(chunk[:-1].split("\n") for chunk in self.chunks)
        grid = Grid("piece")
        grid.verbatim = grid.quoted = last.startswith('"')
        if separator == " ":
            grid.extend(_split_at_spaces(texts, last), self.lines)
        elif separator in ",;\t":
            self._split_csv(texts, separator, grid)
        elif separator == ":":
            labelled = ((text, _LABELLED.match(text)) for text in texts)
            rows = [match.groups() if match else (text,) for text, match in labelled]
            grid.extend([tuple(map(str.strip, row)) for row in rows], self.lines)
        else:
            grid.extend([_split_markup(text, separator) for text in texts], self.lines)
        markdown = [line for line, rule in self.rules if not rule.strip("|:- ") and "|" in rule]
        grid.header = markdown[0] - 1 if len(markdown) == 1 else None
        if not all(grid.rows):
            grid.lines = array("q", compress(grid.lines, grid.rows))
            grid.rows = list(filter(None, grid.rows))
        if grid.rows:
            yield grid

    def _split_csv(self, texts: Iterator[str], separator: str, grid: Grid) -> None:
        # The empty line at the end comes back as such only if every quote is closed.
        ended = (text + "\n" for text in chain(texts, [""]))
        reader = csv.reader(ended, delimiter=separator, skipinitialspace=True)
        rows: list[Row] = []
        lines = array("q")
        try:
            for cells in reader:
                if not cells:
                    return grid.extend(rows, lines)
                row = tuple(map(_unguarded, cells))
                rows.append(row if row[-1] else trimmed(row))
                lines.append(self.lines[reader.line_num - 1])
        except (csv.Error, IndexError):
            pass
        line = lines[-1] + 1 if lines else self.lines[0]
        raise LineError(line, "a quote is never closed, or a cell is too long.")


def _separator(line: str) -> str:
    bare = re.sub(_QUOTED, "q", line) if '"' in line else line
    if bare.lstrip().startswith("["):  # R's [1,]
        return " "
    if _LABELLED.match(bare):  # `Row 1: A, B, C` or `1) A, B, C`
        return ":"
    bare = bare.strip("\t ").rstrip(",;")
    for separator in "\t|│;,":
        if separator in bare:
            return separator
    if " & " in bare or ("&" in bare and " " not in bare):
        return "&"
    return " " if " " in bare else next((mark for mark in ",;\t" if mark in line), " ")


@lru_cache(maxsize=1 << 16)
def _unguarded(cell: str) -> str:
    """The cell without spaces around it, and without the apostrophe that guards a name in CSV."""
    cell = cell.strip()
    return cell[1:] if cell.startswith("'") and FORMULA.match(cell) else cell


@lru_cache(maxsize=1 << 16)
def _unquoted(word: str) -> str:
    return word[1:-1].replace('""', '"').strip() if re.fullmatch(_QUOTED, word) else word


def _split_at_spaces(texts: Iterator[str], last: str) -> list[Row]:
    width = len(_WORD.findall(last))
    has_joiners = '"' not in last and _JOINER.search(last)
    rows = []
    for text in texts:
        bare = (_JOINER.sub(" ", text) if has_joiners else text).rstrip(",; ")
        row = tuple(map(_unquoted, _WORD.findall(bare) if '"' in bare else bare.split()))
        if width == 1:  # It may as well be CSV.
            row = tuple(map(_unguarded, row))
        # A printed table has a gap for its corner, and R's `write.table` has nothing.
        row = ("", *row) if len(row) == width - 1 and text.startswith(("  ", '"')) else row
        rows.append(row if row and row[-1] else trimmed(row))
    return rows


def _split_markup(text: str, separator: str) -> Row:
    """A line of Markdown, or of a LaTeX table without its frame."""
    text = re.sub(r"\\\\\s*+(\\hline)?\s*+$|(\*\*|`)", "", text.strip()).removeprefix(separator)
    return trimmed(tuple(map(_unquoted, map(str.strip, text.split(separator)))))


# A design on one line


def _design_a_line(cursor: Cursor, line: str, format: str | None, above: str) -> str:
    """`mckay` or `packed` if this line is a whole design, and else `ordinary`."""
    words = line.partition("#")[0].split()
    if not ("".join(words).isalnum() and line.isascii()):
        return "ordinary"
    # After one such line, a damaged one is still read as such.
    runs = sum(len(word) > 1 and "1" in word for word in words) if above == "mckay" else 0
    if format == "mckay" or 2 * runs > len(words) > 1:
        return "mckay"
    if above == "packed" and len(words) == 1 and 2 * len(words[0]) > len(set(words[0])) ** 2:
        return "packed"
    if not (is_square(words[0]) if len(words) == 1 and words != ["0"] else _are_runs(words)):
        return "ordinary"

    ahead = re.split(r"\n\s*\n", cursor.peek(1 << 16).strip(), maxsplit=1)[0]
    rows = [cells for text in ahead.split("\n") if (cells := text.partition("#")[0].split())]
    if set(words) == {"0"}:  # It is a row of a matrix if there are other symbols.
        is_row = any(len(cell) == 1 and cell != "0" for cell in chain(*rows))
        return "ordinary" if is_row else "mckay"
    if len(words) == 1:
        rows = [words, *takewhile(lambda row: list(map(len, row)) == [len(words[0])], rows[1:])]
        squares = sum(is_square(row[0]) for row in rows)
        if 2 * squares <= len(rows) or (len(words[0]) == 4 and len(rows) > 1):
            return "ordinary"  # ABBA and BAAB are a common design; nobody lists squares of order 2.
        if _is_rectangle([list(row[0]) for row in rows]):
            either = "each line may be a packed square, or one row of a matrix"
            raise LineError(cursor.line, f"{either}. Put spaces between the rows or the symbols.")
        return "packed"
    if _is_rectangle(rows) and set(words) != {"01", "10"}:
        either = "each line may be a design, or a row of names"
        raise LineError(cursor.line, f"{either}. Pass --from mckay, or --from text for names.")
    return "mckay"


def _are_runs(words: list[str]) -> bool:
    """Whether most words are arrangements of the same first few digits."""
    if len(words[0]) == 1:
        return set(words) == {"0"}
    digits = ["".join(sorted(set(word.lower()))) for word in words[:50]]
    usual = max(set(digits), key=digits.count)
    from_the_start = DIGITS.startswith(usual) or DIGITS.startswith(usual, 1)
    return (
        from_the_start
        and (len(usual) > 1 or usual == "0")
        and 2 * digits.count(usual) > len(digits)
    )


def is_square(word: str) -> bool:
    """Whether it has n² characters, whose n blocks each hold all n symbols."""
    n = len(set(word))
    return n > 1 and len(word) == n * n and all(len(set(row)) == n for row in _blocks(word, n))


def _is_rectangle(rows: list[list[str]]) -> bool:
    """Whether every row and column holds the same several cells."""
    lines = {frozenset(line) for line in chain(rows, zip(*rows, strict=False))}
    return len(lines) == 1 and len(lines.pop()) > 1


def _blocks(word: str, size: int) -> list[str]:
    return [word[start : start + size] for start in range(0, len(word), size)]


def _mckay(cursor: Cursor) -> Grid:
    grid = Grid("matrix")
    while match := cursor.take_match(_WORDS):
        words = match[0].lower().split()
        grid.extend(list(map(_as_digits, words)), [cursor.line] * len(words))
    cursor.take_line()
    return grid


def _packed(cursor: Cursor) -> Grid:
    grid, line = Grid("matrix"), cursor.line
    word = cursor.take_line().partition("#")[0].strip()
    rows = list(map(_splitter_of_runs(set(word)), _blocks(word, isqrt(len(word) - 1) + 1)))
    grid.extend(rows, [line] * len(rows))
    return grid


def _as_digits(word: str) -> Row:
    return tuple(map(_VALUES.get, word, word))


def _splitter_of_runs(characters: set[str]) -> Callable[[str], Row]:
    """How to take apart a run such as `ABC`. Letters that go on after all digits are numbers."""
    are_digits = len(characters) > 9 and "9" in characters and characters <= set(DIGITS)
    return _as_digits if are_digits else tuple


# A row in one cell: an order such as `W, X, Y` or `W-X-Y`, or a run such as `WXY`


class Orders(NamedTuple):
    """A column of such cells, and how to take one apart."""

    column: int
    split: Callable[[str], Row]


def _split_order(cell: str) -> Row:
    """The cell apart at the strongest separator that it holds."""
    for separator in _WITHIN_ORDER:
        if len(parts := separator.split(cell)) > 1:
            return tuple(part.strip(" \t[]'") for part in parts)
    return (cell,)


def is_rearranged(one: str, other: str) -> bool:
    """Whether two cells have the same characters in another order."""
    return one != other and len(one) == len(other) and sorted(one) == sorted(other)


def find_orders(grid: Grid) -> Orders | None:
    """The column whose cells are mostly different orders of the same symbols, if there is one."""
    rows = grid.rows[:: -1 - len(grid.rows) // _SAMPLE]
    [(width, _)] = Counter(map(len, rows)).most_common(1)
    rows = [row for row in rows if len(row) == width]
    found = []
    for column in range(width if width <= _SAMPLE else 0):
        cells = [row[column] for row in rows]
        # Names such as AB and BA stand in other columns too.
        elsewhere = sum(sum(map(set(cells).__contains__, row)) > 1 for row in rows)
        if 2 * elsewhere <= len(rows) and (split := _splitter(cells, alone=width == 1)):
            found.append(Orders(column, split))
    if len(found) > 1:
        either = " or ".join(excerpt(rows[0][orders.column]) for orders in found[:2])
        raise UnclearError(grid.lines[-1], f"the row of this line may be {either}.")
    return found[0] if found else None


def _splitter(cells: list[str], alone: bool) -> Callable[[str], Row] | None:
    if alone and all(cell.isdecimal() for cell in cells) and max(map(len, cells)) > 1:
        return tuple
    runs = [cell for cell in cells if cell.isalnum()]
    for split, orders in (_split_order, cells), (_splitter_of_runs(set("".join(runs[:1]))), runs):
        rows = [row for row in map(split, orders) if len(set(row)) > 1]
        for symbols, times in Counter(map(frozenset, rows)).most_common(1):
            differ = len({row for row in rows if set(row) == symbols}) > 1
            is_lone_order = alone and split is _split_order and len(cells) == times
            if 2 * times > len(cells) - 1 and (differ or is_lone_order):
                return split
    return None
