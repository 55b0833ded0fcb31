"""Where two readings of a table remain, and which cells to propose for `--cells`.

Only here is it asked whether the rest of a table looks like a design. The answer leads to a refusal
or to a note, and never drops a cell.
"""

import re
from collections import Counter
from collections.abc import Collection
from itertools import chain

from fastursenum.reading import long
from fastursenum.reading.grid import (
    CellRange,
    Grid,
    LineError,
    Row,
    UnclearError,
    counts_up,
    excerpt,
    is_number,
)
from fastursenum.reading.symbols import share_symbols

_GROUP_SIZE = re.compile(r"(n|count|size|freq\w*|reps|replicates|subjects|participants)\b", re.I)


def numbering_notes(grid: Grid, offset: int = 0) -> list[str]:
    """For a matrix with a row or a column too many, whose first one may be just a numbering."""
    first, n = grid.rows[0], len(set(grid.rows[0]))
    top = int(len(grid.rows) % n == 1 and len(grid.rows) > 1 and counts_up(first))
    left = int(len(first) % n == 1 and counts_up(grid.column(0)))
    if not (top or left):
        return []
    cells = CellRange(grid.lines[top], grid.lines[-1], offset + left, offset + len(first) - 1)
    what = f"line {grid.lines[0]} is read as a row" if top else "the first column is read"
    return [f"{what}. If it is only a numbering, pass --cells {cells}"]


def check_after_orders(header: Row, body: Grid, column: int) -> None:
    """Columns after whole orders are labels only under a header, and if they hold no sizes."""
    for index in range(column + 1, max(map(len, body.rows))):
        cells = body.column(index)
        if any(cells) and not counts_up(cells) and (not header or any(map(is_number, cells))):
            why = "may hold labels, or say how many trials each line stands for"
            raise UnclearError(body.lines[0], f"column {index + 1} {why}.")


def check_group_sizes(header: Row, body: Grid, columns: Collection[int]) -> None:
    for index, heading in enumerate(header):
        if (
            index not in columns
            and _GROUP_SIZE.match(heading)
            and not counts_up(body.column(index))
        ):
            why = "may say how many trials each line stands for. Give each trial a line"
            raise UnclearError(body.lines[0], f"the column {excerpt(heading)} {why}.")


def check(header: Row, body: Grid, columns: list[int], matrix: Grid, is_marked: bool) -> None:
    """Refuse a matrix that may not be what the table means.

    `is_marked` says that the syntax gave its columns.
    """
    line, symbols = body.lines[0], set().union(*matrix.rows)
    check_group_sizes(header, body, columns)
    for index in set(range(len(body.rows[-1]))) - set(columns):
        if _may_hold_symbols(header, body, index, symbols):
            raise UnclearError(line, f"column {index + 1} may hold labels, or symbols.")
    lacks_a_row = len(symbols) > 1 and (len(body.rows) + 1) % len(symbols) == 0
    if lacks_a_row and set(header) == symbols and not counts_up(header):
        raise UnclearError(line, f"{excerpt(*header)} above may be a header, or a row.")
    if is_marked and len(header) > max(columns) and len(header) < max(map(len, body.rows)):
        raise UnclearError(line, "a column without a heading may hold labels, or symbols.")
    if header and not is_marked and len(body.rows) == 1:
        raise UnclearError(line, f"{excerpt(*body.rows[0])} may be text, or the only row.")
    if not (share_symbols(matrix.rows) or share_symbols((matrix := matrix.normalised()).rows)):
        _check_faulty(header, body, matrix, is_marked)
    elif not (header or is_marked) and body.rows[0][0].isalpha() and numbering_notes(matrix):
        raise UnclearError(line, f"{excerpt(*body.rows[0])} may be a header, or a row.")


def _may_hold_symbols(header: Row, body: Grid, column: int, symbols: set[str]) -> bool:
    """Whether a column of labels holds only symbols, and is no index or border."""
    # The last word, since a label may have the first symbol behind it, as in `S1 A, B, C`.
    cells = [cell.rpartition(" ")[2] for cell in body.column(column)]
    if not symbols.issuperset(cells) or counts_up(cells):
        return False
    if column == 0 and set(cells) <= set(" ".join(header).split()):
        return False
    return column >= len(header) or not long.heads_labels(header[column])


def _check_faulty(header: Row, body: Grid, matrix: Grid, is_marked: bool) -> None:
    """A matrix whose rows differ in their cells may be a faulty design, or hide another table."""
    line = body.lines[0]
    if len(body.rows[-1]) > 2 and long.crossed_columns(body):
        in_order = "Pass --from long if its columns are trial, position and symbol."
        way_out = long.way_out(header, body) if header else in_order
        raise LineError(line, f"this may be a long table. {way_out}")
    block, times = _likely_block(matrix), Counter(chain.from_iterable(matrix.rows))
    if block is None:
        has_title = header and body.header is None
        has_labels = not is_marked and (has_title or len(matrix.rows[0]) < len(body.rows[0]))
        has_words = any(len(cell) > 1 and not is_number(cell) for cell in matrix.rows[0])
        if (has_labels or has_words) and 2 * len(times) >= 3 * len(matrix.rows[0]):
            raise UnclearError(line, "the rows have too little in common for a design.")
        return
    rows, columns = block
    symbols = {matrix.rows[rows[0]][index] for index in columns}
    for index, row in enumerate(matrix.rows):
        is_header = index == 0 < rows[0] and (
            counts_up(row) or 2 * len(symbols & set(row)) < len(symbols)
        )
        if is_header or symbols.isdisjoint(row):
            raise UnclearError(matrix.lines[index], f"{excerpt(*row)} may be a label, or a row.")
    for index in rows:
        if strays := [cell for cell in matrix.rows[index] if 2 * times[cell] <= len(matrix.rows)]:
            either = "may be a label, or a symbol"
            raise UnclearError(matrix.lines[index], f"{excerpt(strays[0])} {either}.")


def likely_cells(grid: Grid) -> CellRange | None:
    """The cells that the design most likely has, unless that is all of them."""
    if not (block := _likely_block(grid)):
        return None
    rows, columns = block
    if rows[-1] - rows[0] + 1 == len(grid.rows) and len(columns) == max(map(len, grid.rows)):
        return None
    return CellRange(grid.lines[rows[0]], grid.lines[rows[-1]], columns[0], columns[-1])


def _likely_block(grid: Grid) -> tuple[list[int], list[int]] | None:
    """The rows and columns in which most rows hold the same symbols."""
    [(width, height)] = Counter(map(len, grid.rows)).most_common(1)
    times = Counter(chain.from_iterable(set(row) for row in grid.rows if len(row) == width))
    usual = {cell for cell, count in times.items() if cell and 2 * count > height > 1}
    rows = [i for i, row in enumerate(grid.rows) if len(row) == width and usual <= set(row)]
    held = list(map(set, zip(*(grid.rows[index] for index in rows), strict=True)))
    columns = [index for index, cells in enumerate(held) if cells <= usual and len(cells) > 1]
    n = len(set().union(*(held[index] for index in columns)))
    if n < 2 or len(columns) < n or 2 * len(rows) <= height:
        return None
    is_index = len(columns) % n == 1 and counts_up(grid.rows[index][columns[0]] for index in rows)
    return rows, columns[1:] if is_index else columns
