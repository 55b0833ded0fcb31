"""One line of text as a row of cells, whatever keeps them apart."""

import csv
import re
import sys

from fastursenum.formats import quoting
from fastursenum.formats.cells import LineError, Row, commonest, is_number, normal
from fastursenum.formats.writing import DIGITS

_SEPARATORS = "\t;,|&│"
_QUOTED = r'"(?:[^"]|"")*"'
_WORD = re.compile(rf"{_QUOTED}(?!\S)|\S+")
_PLAIN = re.compile(r"[0-9]+(?: +[0-9]+)*|[0-9]+(?:,[0-9]+)*")
_RULER = re.compile(r"(?=.*(?:---|===|___|─|━))[-=_+|:\s\u2500-\u257f]+")
_SHEET_ERROR = r"#(?:N/A|DIV/0!|NAME\?|NULL!|NUM!|REF!|VALUE!|SPILL!)"
_HASH = re.compile(rf"{_QUOTED}|{_SHEET_ERROR}|(?P<hash>#)")
_IN_BRACKETS = re.compile(r"[\[({]([^\[\](){}]*)[\])}][,;]?")
_LABEL = re.compile(r'(\[\d+,\]|[^:",;\t]{1,30}:|\d+\))\s+([^:]*)')  # R's [1,], "Row 1:", "1)"


def without_comment(text: str) -> str:
    """The line up to its comment. A # within a name, as in `Drug #1,Drug #2`, starts none."""
    if text.startswith("//"):
        return ""
    for match in _HASH.finditer(text) if "#" in text else ():
        before, after = text[: match.start()], text[match.end() :]
        if match["hash"] and (
            not re.search(r"[^\d\s.,;|\[\]()]", before)
            or (before[-1].isspace() and not re.match(r"\S.*[,;\t]|\S+$", after))
            or (before[-1].isspace() and not re.search(r"[,;\t]", text))
        ):
            return before
    return text


def is_ruler(text: str) -> bool:
    """Whether the line only draws a rule, as under the header of a Markdown table."""
    return _RULER.fullmatch(text) is not None


def split(text: str, line: int) -> tuple[tuple[str, ...], bool]:
    """The cells of a line as they are spelt, and whether more than spaces keeps them apart."""
    bare = text.strip()
    if _PLAIN.fullmatch(bare) and not text.startswith("\t"):
        # Interned, since a large design has millions of cells and few symbols.
        return tuple(map(sys.intern, bare.replace(",", " ").split())), "," in bare
    if match := _IN_BRACKETS.fullmatch(bare):
        return split(re.sub(r"'([^']*)'", r'"\1"', match[1]), line)[0], False
    if match := _LABEL.fullmatch(bare):
        return (match[1], *split(match[2], line)[0]), False
    text = re.sub(r"\\\\\s*(\\hline)?\s*$", "", text).strip(" \n")
    separator = _separator(text)
    if separator is None:
        return tuple(map(_unquoted, _WORD.findall(text))), False
    try:
        cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        raise LineError(line, "a cell is too long. Keep the symbols apart by commas.") from None
    while cells and not cells[-1].strip():
        cells.pop()
    return tuple(part for cell in cells for part in _parts(cell, len(cells))), True


def _separator(text: str) -> str | None:
    """The commonest separator outside quotes; None if there are only spaces."""
    text = re.sub(_QUOTED, "q", text)
    if re.search(r"[;\t]\s*-?\d+,\d+\s*([;\t]|$)|^-?\d+,\d+[;\t]+-?\d", text):
        text = text.replace(",", "")  # decimal commas
    separator = max(_SEPARATORS, key=text.count)
    if separator == "&" and re.search(r"[^\W\d]&[^\W\d]", text) and " " in text:
        return None  # names such as R&D
    return separator if separator in text else None


def _parts(cell: str, cells: int) -> list[str]:
    """A cell that is itself a run of numbers, as where tabs and spaces are mixed, falls apart."""
    parts = cell.replace(",", " ").split() if cells == 1 else cell.split()
    if len(parts) > 1 and all(is_number(part) for part in parts):
        return parts
    return [quoting.from_csv(cell.strip())]


def _unquoted(word: str) -> str:
    return word[1:-1].replace('""', '"') if re.fullmatch(_QUOTED, word) else word


def is_mckay(words: list[str]) -> bool:
    """Whether most words are rows: arrangements of the same first few digits."""
    if len(words) < 2 or len(words[0]) < 2 or not all(word.isalnum() for word in words[:50]):
        return False
    digits, times = commonest("".join(sorted(set(word.lower()))) for word in words[:50])
    from_the_start = DIGITS.startswith(digits) or DIGITS.startswith(digits, 1)
    return len(digits) > 1 and from_the_start and 2 * times > len(words[:50])


def mckay_rows(words: list[str], line: int) -> list[Row]:
    """Each word as a row of digits, which go on with letters after 9."""
    values = {digit: str(value) for value, digit in enumerate(DIGITS)}
    return [Row(line, tuple(values.get(digit, digit) for digit in word.lower())) for word in words]


def normal_rows(rows: list[Row]) -> list[Row]:
    """The rows in normal spelling. Where nothing keeps the symbols apart, each character is one."""
    sample = [row.cells for row in rows[-20:]]
    letters, times = commonest(frozenset(cells[-1]) for cells in reversed(sample))
    orders = {cells[-1] for cells in sample if frozenset(cells[-1]) == letters}
    if commonest(map(len, reversed(sample)))[0] == 1:
        as_runs = len(letters) > 1 and (times > 1 or all(map(str.isdecimal, letters)))
        as_runs = as_runs and not letters & set(". ")
    else:  # with an index before them
        as_runs = len(orders) > 1 and 2 * times > len(sample) and len(sample[-1]) == 2
        as_runs = as_runs and not any(cells[0] in orders for cells in sample)
    if as_runs:
        rows = [_spelt_out(row, letters) for row in rows]
    return [Row(line, tuple(map(normal, cells))) for line, cells in rows]


def _spelt_out(row: Row, letters: frozenset[str]) -> Row:
    """The row with its last cell split into characters, unless that is a word of a title."""
    *labels, run = row.cells
    if not run.isdecimal() and 2 * sum(letter in letters for letter in run) <= len(run):
        return row
    if len(letters) > 9 and "9" in letters and letters <= set(DIGITS):
        return Row(row.line, (*labels, *mckay_rows([run], row.line)[0].cells))
    return Row(row.line, (*labels, *run))
