"""The rule for labels: the form of a table says what is a label, never the fate of the rest.

A label is what the syntax marks: the line above a Markdown rule, the borders that meet in a corner,
a column outside a numbered series of headings or beside whole orders, and a last line of sums. Or
it is a line above the design, or a first column, that is plainly not made of the design's symbols.
Anything else is part of the matrix.

Only the last part of this file asks whether the rest of a table looks like a design. The answer
leads to a refusal or to a note, and never drops a cell.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence, Set
from dataclasses import replace
from itertools import chain, groupby

from fastursenum.reading import long
from fastursenum.reading.grid import (
    NUMBERED,
    CellRange,
    Grid,
    LineError,
    Reading,
    Row,
    UnclearError,
    counts_up,
    excerpt,
    folded,
    is_number,
    may_count_back,
    require_one_length,
    share_symbols,
    to_reading,
)
from fastursenum.reading.lines import Orders, find_orders, is_rearranged, is_square

MOST_TITLES = 10_000

_TOTAL = re.compile(r"(grand )?(total|sum)s?:?$", re.IGNORECASE)
_GROUP_SIZE = re.compile(r"(n|count|size|freq\w*|reps|replicates|subjects|participants)\b", re.I)
_RUN = re.compile(r"\w{2,}|[\d/-]{2,}")
_WORD = re.compile(r"\d{4}-\d\d-\d\d|URS\([^)]*\)|\w+(?:\.\d+)?")


def read_table(grid: Grid) -> Reading:
    """The design in a grid that may have labels."""
    if reading := read_schedule(grid):
        return reading
    is_bare = grid.header is None and grid.rows[0][0] and share_symbols(grid.rows)
    if is_bare and not _may_be_orders(grid):
        return read_whole(grid, _numbering_notes(grid), shared=True)
    notes: list[str] = []
    if len(grid.rows) > 1 and is_total(grid.rows[-1]) and not _shares_a_name(*grid.rows[-2:]):
        notes.append(f"line {grid.lines[-1]} is skipped as a line of sums")
        grid = grid.part(0, -1)
    return _read_long(grid, notes) or _read_wide(grid, notes)


def read_whole(grid: Grid, notes: list[str], shared: bool = False) -> Reading:
    """The design that all cells make."""
    cells = CellRange(grid.lines[0], grid.lines[-1], 0, len(grid.rows[0]) - 1)
    return to_reading(grid, notes, shared, cells)


def read_schedule(grid: Grid) -> Reading | None:
    """The design under the header `Trial,1,2,…` and beside the trial numbers that we write."""
    header, width = grid.rows[0], len(grid.rows[0])
    if header[0] != "Trial" or header[1:] != tuple(map(str, range(1, width))) or width == 1:
        return None
    body = grid.part(1)
    if not counts_up(body.column(0)) or set(map(len, body.rows)) != {width}:
        return None
    if len(grid.rows) % width == 0 and share_symbols(grid.rows):
        return None  # These are the names of a matrix.
    body.rows, body.verbatim = [row[1:] for row in body.rows], True
    cells = CellRange(body.lines[0], body.lines[-1], 1, width - 1)
    return to_reading(body, [], cells=cells)._replace(labelled=True, headed=True)


def _read_long(grid: Grid, notes: list[str]) -> Reading | None:
    top = long.find_header(grid)
    if top is None:
        return None
    header, line, body = grid.rows[top], grid.lines[top], grid.part(top + 1)
    if "symbol" not in map(long.role_of, header) and _series(header, line):
        return None
    if set(header) <= set(body.rows[0]) or not (columns := long.columns_of(header, line, body)):
        return None
    notes += skip_titles(grid.part(0, top), set())
    notes += _skip_columns(header, body, columns, set())
    return long.read(header, line, body, columns, notes)


def _read_wide(grid: Grid, notes: list[str]) -> Reading:
    if len(grid.rows) == 1 and _may_be_orders(grid):
        grid = Grid("table", [(cell,) for cell in grid.rows[0]], grid.lines * len(grid.rows[0]))
    symbols = usual_symbols(grid)
    top, marked = _head(grid, symbols)
    has_series = marked and any(map(_series, grid.rows[:top], grid.lines))
    if orders := None if has_series else find_orders(grid):
        symbols = usual_symbols(spread := _spread_out(grid, orders))
        top, _ = _head(spread, symbols)
    notes += _title_notes(grid.part(0, top))
    header, body = grid.rows[top - 1] if top else (), grid.part(top)
    if orders:
        _check_after_orders(header, body, orders.column)
        if grid.header is None and _runs_below_titles(body):
            raise UnclearError(body.lines[0], f"{excerpt(*body.rows[0])} may be a title, or a row.")
        columns = [orders.column]
        matrix = replace(body, rows=list(map(orders.split, body.column(orders.column))))
    else:
        columns = _symbol_columns(body, marked)
        matrix = body.select(columns)
        if len(columns) == 1 and _may_be_orders(matrix) and share_symbols(matrix.rows):
            either = "is one name or a whole row. Put it in quotes, or spaces between its symbols"
            raise UnclearError(body.lines[0], f"{excerpt(*matrix.rows[0])} {either}.")
    notes += _skip_columns(header, body, columns, set().union(*matrix.rows))
    _check_matrix(header, body, columns, matrix, is_marked=bool(marked or orders))
    if columns != sorted(columns):
        notes.append("the columns are put in the order of their numbered headings")
    if not (notes or orders) and share_symbols(matrix.rows):
        notes += _numbering_notes(matrix, columns[0])
    cells = CellRange(body.lines[0], body.lines[-1], min(columns), max(columns))
    has_row_labels = any(cell for at, cell in enumerate(body.rows[-1]) if at not in columns)
    reading = to_reading(matrix, list(notes), cells=cells)
    return reading._replace(labelled=bool(notes), headed=bool(header) and has_row_labels)


def _may_be_orders(grid: Grid) -> bool:
    """Whether cells that all rows share may be whole rows, as in `AB BA` or in `AB` above `AB`."""
    first = grid.rows[0]
    is_line = len(first) == 1 or (len(grid.rows) == 1 and _has_runs(first))
    return is_line and len(first[0]) > 1 and not grid.quoted


def _has_runs(row: Row) -> bool:
    return any(is_rearranged(row[0], cell) for cell in row[1:100])


def _spread_out(grid: Grid, orders: Orders) -> Grid:
    """The grid with a cell for each symbol, in which the labels stand out as in any other."""
    last = grid.column(orders.column)[-1]
    symbols = set(orders.split(last))

    def spread(row: Row) -> Row:
        at = min(orders.column, len(row) - 1)
        parts = orders.split(row[at])
        is_order = 2 * sum(part in symbols for part in parts) > len(parts)
        is_order |= (row[at] + last).isdecimal() and len(row[at]) == len(last)
        return row[:at] + (parts if is_order else tuple(row[at].split())) + row[at + 1 :]

    return replace(grid, rows=list(map(spread, grid.rows)))


def usual_symbols(grid: Grid) -> set[str]:
    """What the last two rows have in common, folded; of a few columns, what the last two have."""
    if (width := len(grid.rows[-1])) > 1:
        left, right = (set(grid.column(index)) - {""} for index in (width - 2, width - 1))
        if len(left & right) > width:
            return set(map(folded, left & right))
    cells = [set(map(folded, row)) - {""} for row in grid.rows[-2:]]
    shared = set.intersection(*cells)
    return shared if len(shared) > 1 else cells[-1]


# Titles and headers


def _head(grid: Grid, symbols: Set[str]) -> tuple[int, list[int] | None]:
    """How many lines are titles and headers, and the columns that these mark as the design's."""
    top, width, is_full = 0, len(grid.rows[-1]), False
    while top < min(len(grid.rows) - 1, MOST_TITLES):
        row, line = grid.rows[top], grid.lines[top]
        beside = grid.rows[max(0, top - 1) : top] + grid.rows[top + 1 : top + 2]
        borders = _borders(grid, top, symbols)
        if not (borders or line == grid.header or _is_title(row, beside, symbols, width)):
            break
        series = _series(row, line) if len(row) >= width and not _is_cayley(grid, top) else None
        columns = series if series and max(series) < width else borders
        if columns or line == grid.header:
            return top + 1, columns
        if is_full and line > (grid.header or 0):
            break  # Below a header, a line without symbols is a trial that lacks them.
        top, is_full = top + 1, len(row) == width > 2 and all(row)
    return top, None


def _series(row: Row, line: int) -> list[int] | None:
    """The columns with numbered headings such as P1, P2, …"""
    by_stem = defaultdict[tuple[str, str], dict[int, str]](dict)
    for column, heading in enumerate(row):
        if match := NUMBERED.fullmatch(heading.casefold()):
            by_stem[match[1], match[3] or ""][column] = match[2]
    found = [series for series in by_stem.values() if len(set(series.values())) > 1]
    if len(found) > 1:
        either = " or ".join(excerpt(row[min(series)]) for series in found[:2])
        raise UnclearError(line, f"the design may start under {either}.")
    for series in found:
        ordered = sorted(series, key=lambda column: int(series[column]))
        is_order = counts_up(map(series.__getitem__, ordered)) and not may_count_back(
            row[ordered[0]]
        )
        return ordered if is_order else list(series)
    return None


def _borders(grid: Grid, top: int, symbols: Set[str]) -> list[int] | None:
    """The columns within the borders, if this line and an outer column meet in a corner."""
    row, last = grid.rows[top], grid.rows[-1]
    side = min(
        next(index for index, cell in enumerate([*cells, "-"]) if cell) for cells in (row, last)
    )
    if len(row) < max(len(last), side + 3):
        return None
    columns = list(range(side + 1, len(row)))
    if is_number(row[side]) and counts_up(row[-2::-1]):  # The columns are in reverse.
        side, columns = len(row) - 1, list(range(len(row) - 1))
    corner, border = folded(row[side]), [folded(row[column]) for column in columns]
    if corner in symbols or is_number(corner) or len(set(border)) < len(border):
        return None
    numbers = sorted(filter(str.isdecimal, border), key=lambda number: (len(number), number))
    is_numbered = len(numbers) > 1 and counts_up(numbers)
    if not any(map(str.isalnum, corner)) or long.heads_labels(corner):
        heads_symbols = is_numbered or symbols.isdisjoint(border) or symbols <= set(border)
        return columns if heads_symbols else None
    # Any other word may be the label of a row, unless the labels below it are of another kind.
    labels = grid.part(top + 1).column(side)
    are_unlike = not NUMBERED.fullmatch(corner) and all(map(NUMBERED.fullmatch, labels))
    return columns if (counts_up(border) and are_unlike) or _is_cayley(grid, top) else None


def _is_cayley(grid: Grid, top: int) -> bool:
    """Whether the line and the first column below it list the same elements as the last row."""
    border = grid.rows[top][1:]
    if len(border) != len(grid.rows) - top - 1:
        return False
    return set(border) == {row[0] for row in grid.rows[top + 1 :]} == set(grid.rows[-1][1:])


def _is_title(row: Row, beside: Sequence[Row], symbols: Set[str], width: int) -> bool:
    """Whether a line is plainly not made of the symbols, and forms no matrix with those beside."""
    cells = [folded(cell) for cell in row if cell]
    if is_total(row) and cells[0] not in symbols:
        return True
    if any(_form_a_matrix(row, other) for other in beside) or _may_be_symbols(cells, symbols):
        return False
    if len(row) == width > 1:
        return symbols.isdisjoint(cells)
    # It may be a row that was cut off, or typed with another separator or with none.
    words = _words(row)
    if len(words) > 1 and all(map(_is_short, words[1:] if len(words) > 2 else words)):
        return False
    run = "".join(row)
    if is_square(run) or _has_runs(words) or (set(run) <= symbols and 2 * len(run) > len(symbols)):
        return False
    if any(_form_a_matrix(words, _words(other)) for other in beside):
        return False
    return not symbols or _has_words_of_its_own(row, symbols)


def _has_words_of_its_own(row: Row, symbols: Set[str]) -> bool:
    """Whether a line is mostly other words than the symbols, and lacks most of their names."""
    words = [cell for cell in map(folded, row) if cell in symbols]
    words += map(folded, _words(tuple(cell for cell in row if folded(cell) not in symbols)))
    held = [word for word in words if word in symbols or set(word) == symbols]
    names = {word for word in held if not is_number(word)}
    has_word = not held or any(not is_number(word) and word not in held for word in words[:100])
    return has_word and 2 * len(held) <= len(words) and 2 * len(names) < len(symbols)


def _may_be_symbols(cells: Sequence[str], symbols: Set[str]) -> bool:
    """Whether most cells are numbers as long as a symbol, or single letters beside such."""
    shapes = {(is_number(symbol), len(symbol)) for symbol in symbols if _is_short(symbol)}
    return 2 * sum((is_number(cell), len(cell)) in shapes for cell in cells) > len(cells)


def _is_short(cell: str) -> bool:
    return len(cell) == 1 or is_number(cell)


def _form_a_matrix(one: Row, other: Row) -> bool:
    """Whether two lines look like rows of one matrix, as two lines of text do not."""
    if len(one) != len(other):
        return False
    if one == other or any(map(is_rearranged, one, other)):
        return True
    differ_in_label = len(one) > 2 and one[1:] == other[1:]
    if differ_in_label and re.sub(r"\d", "", one[0]) == re.sub(r"\d", "", other[0]):  # S1 and S2
        return True
    shared = set(one) & set(other) - {""}
    moved = [cell for cell in one if cell in shared] != [cell for cell in other if cell in shared]
    return moved and 2 * len(shared) >= len(set(one))


def is_total(row: Row) -> bool:
    """Whether the line says that it sums up the columns."""
    return _TOTAL.match(next(filter(None, row), "")) is not None


def _shares_a_name(above: Row, row: Row) -> bool:
    """Whether a word such as `Total` is one of the symbols."""
    return any(cell in above for cell in row if _TOTAL.match(cell))


def is_text(grid: Grid) -> bool:
    """Whether the last lines could be titles, whatever the symbols may be."""
    rows = grid.rows[-8:]
    is_tabular = len(rows) > 3 and len(set(map(len, rows[-4:]))) == 1 and len(rows[-1]) > 2
    is_schedule = len(rows) > 1 and grid.rows[0][:2] == ("Trial", "1")
    are_columns = len(usual_symbols(grid)) > len(rows[-1])
    if is_tabular or is_schedule or are_columns or any(map(_form_a_matrix, rows, rows[1:])):
        return False
    if any(len(words) == 1 and _is_short(words[0]) for words in map(_words, rows)):
        return False  # Only the symbols tell whether a lone number is a title.
    return all(_is_title(row, [], set(), 0) for row in rows) and long.find_header(grid) is None


def _words(row: Row) -> Row:
    return tuple(_WORD.findall(" ".join(row)))


def skip_titles(text: Grid, symbols: Set[str]) -> list[str]:
    """A note for each line. One that could be a row is refused."""
    for above, row, line in zip([(), *text.rows], text.rows, text.lines, strict=False):
        if not _is_title(row, [above], symbols, 0):
            raise UnclearError(line, f"{excerpt(*row)} may be a title, or a row of a design.")
    return _title_notes(text)


def _title_notes(text: Grid) -> list[str]:
    """A note for each line, unless several in a row have as many words, as those of a table do."""
    sizes = {line: len(_words(row)) for line, row in zip(text.lines, text.rows, strict=True)}
    for size, lines in groupby(sizes, sizes.get):
        first, *more = lines
        if size and size > 2 and len(more) > 2:
            raise UnclearError(first, "this and the next lines may be text, or a table.")
    return [
        f"line {line} is skipped as a title or header: {excerpt(*filter(None, row))}"
        for row, line in zip(text.rows, text.lines, strict=True)
    ]


# Columns of labels


def _symbol_columns(body: Grid, marked: list[int] | None) -> list[int]:
    """Those that the header marks, or else all, less the first ones that plainly hold labels."""
    if marked is None:
        require_one_length(body)
    columns = marked or list(range(len(body.rows[0])))
    while len(columns) > 1 and _holds_labels(body, columns[0], columns[1:]):
        columns = columns[1:]
    return columns


def _holds_labels(body: Grid, first: int, others: list[int]) -> bool:
    """Whether a column is empty, or names each row with something that is plainly no symbol."""
    cells = body.column(first)
    if not any(cells):
        return True
    if not len(cells) == len(set(cells)) > 1 or len(others) < 2 or first > 100:
        return False
    symbols = set(map(folded, set(chain.from_iterable(map(body.column, others)))))
    labels = list(map(folded, cells))
    return symbols.isdisjoint(labels) and not _may_be_symbols(labels, symbols)


def _skip_columns(header: Row, body: Grid, columns: Sequence[int], symbols: Set[str]) -> list[str]:
    """A note for each column but these. One that may hold symbols or group sizes is refused."""
    notes = []
    for index in sorted(set(range(max(len(header), len(body.rows[-1])))) - set(columns)):
        cells, heading = body.column(index), header[index] if index < len(header) else ""
        if _GROUP_SIZE.match(heading) and not counts_up(cells):
            why = "may say how many trials each line stands for. Give each trial a line"
            raise UnclearError(body.lines[0], f"the column {excerpt(heading)} {why}.")
        if symbols and _may_hold_symbols(header, index, cells, symbols):
            raise UnclearError(body.lines[0], f"column {index + 1} may hold labels, or symbols.")
        if example := next(filter(None, reversed(cells)), None):
            notes.append(f"column {index + 1} is skipped as labels, such as {excerpt(example)}")
    return notes


def _may_hold_symbols(header: Row, index: int, cells: list[str], symbols: Set[str]) -> bool:
    """Whether a column of labels holds only symbols, and is no index or border."""
    # The last word, since a label may have the first symbol behind it, as in `S1 A, B, C`.
    words = [cell.rpartition(" ")[2] for cell in cells]
    is_border = index == 0 and set(words) <= set(" ".join(header).split())
    is_headed = index < len(header) and long.heads_labels(header[index])
    return set(words) <= symbols and not (counts_up(words) or is_border or is_headed)


def _check_after_orders(header: Row, body: Grid, column: int) -> None:
    """Columns after whole orders are labels only under a header, and if they hold no sizes."""
    for index in range(column + 1, max(map(len, body.rows))):
        cells = body.column(index)
        if any(cells) and not counts_up(cells) and (not header or any(map(is_number, cells))):
            why = "may hold labels, or say how many trials each line stands for"
            raise UnclearError(body.lines[0], f"column {index + 1} {why}.")


# Where two readings remain, and which cells to propose for `--cells`


def _numbering_notes(grid: Grid, offset: int = 0) -> list[str]:
    """For a matrix with a row or a column too many, whose first one may be just a numbering."""
    first, n = grid.rows[0], len(set(grid.rows[0]))
    top = int(len(grid.rows) % n == 1 and len(grid.rows) > 1 and counts_up(first))
    left = int(len(first) % n == 1 and counts_up(grid.column(0)))
    if not (top or left):
        return []
    cells = CellRange(grid.lines[top], grid.lines[-1], offset + left, offset + len(first) - 1)
    what = f"line {grid.lines[0]} is read as a row" if top else "the first column is read"
    return [f"{what}. If it is only a numbering, pass --cells {cells}"]


def _check_matrix(
    header: Row, body: Grid, columns: list[int], matrix: Grid, is_marked: bool
) -> None:
    """Refuse a matrix that may not be what is meant. The syntax may have marked its columns."""
    line, symbols = body.lines[0], set().union(*matrix.rows)
    lacks_a_row = len(symbols) > 1 and (len(body.rows) + 1) % len(symbols) == 0
    if lacks_a_row and set(header) == symbols and not counts_up(header):
        raise UnclearError(line, f"{excerpt(*header)} above may be a header, or a row.")
    if is_marked and len(header) > max(columns) and len(header) < max(map(len, body.rows)):
        raise UnclearError(line, "a column without a heading may hold labels, or symbols.")
    if header and not is_marked and len(body.rows) == 1:
        raise UnclearError(line, f"{excerpt(*body.rows[0])} may be text, or the only row.")
    if not (share_symbols(matrix.rows) or share_symbols((matrix := matrix.normalised()).rows)):
        _check_faulty(header, body, matrix, is_marked)
    elif not (header or is_marked) and body.rows[0][0].isalpha() and _numbering_notes(matrix):
        raise UnclearError(line, f"{excerpt(*body.rows[0])} may be a header, or a row.")


def _check_faulty(header: Row, body: Grid, matrix: Grid, is_marked: bool) -> None:
    """A matrix whose rows differ in their cells may be a faulty design, or hide another table."""
    line = body.lines[0]
    if len(body.rows[-1]) > 2 and long.crossed_columns(body):
        in_order = "Pass --from long if its columns are trial, position and symbol."
        way_out = long.way_out(header, body) if header else in_order
        raise LineError(line, f"this may be a long table. {way_out}")
    block, times = _likely_block(matrix), Counter(chain.from_iterable(matrix.rows))
    if block is None:
        common = set.intersection(*map(set, zip(*matrix.rows, strict=False)))
        if 1 < len(matrix.rows[0]) < len(common) and 2 * len(common) > len(times):
            return  # These are some whole columns of a design, perhaps with a misspelt cell.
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
        if is_header or (any(row) and symbols.isdisjoint(row)):
            raise UnclearError(matrix.lines[index], f"{excerpt(*row)} may be a label, or a row.")
    for index in rows:
        if strays := [cell for cell in matrix.rows[index] if 2 * times[cell] <= len(matrix.rows)]:
            either = "may be a label, or a symbol"
            raise UnclearError(matrix.lines[index], f"{excerpt(strays[0])} {either}.")


def _runs_below_titles(grid: Grid) -> CellRange | None:
    """The runs such as `0123` that end most lines, if the first line is one cell that is none.

    A title such as `2026` has the form of such a row, and so has a date above `1-2-3`.
    """
    if len(grid.rows[0]) > 1:
        return None
    runs = ["".join(sorted(row[-1])) for row in grid.rows[:MOST_TITLES]]
    [(usual, times)] = Counter(runs).most_common(1)
    if runs[0] == usual or 2 * times <= len(runs) or not _RUN.fullmatch(usual):
        return None
    top = runs.index(usual)
    column = len(grid.rows[top]) - 1
    return CellRange(grid.lines[top], grid.lines[-1], column, column)


def likely_cells(grid: Grid) -> CellRange | None:
    """The cells that the design most likely has, unless that is all of them."""
    if runs := _runs_below_titles(grid):
        return runs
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
