"""The designs in a file or a DataFrame, and which pieces of a file make one table.

A file is read lazily, and in bounded memory.
"""

import os
import re
import shlex
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple, TypedDict, Unpack

import numpy as np

from fastursenum.errors import InputError, warn
from fastursenum.reading import labels, lines, long, text, workbooks
from fastursenum.reading.grid import (
    CellRange,
    Grid,
    LineError,
    Matrix,
    Names,
    Reading,
    Row,
    UnclearError,
    as_text,
    column_name,
    excerpt,
    to_reading,
    trimmed,
)

FORMATS = ("text", "csv", "json", "mckay", "gap", "latex", "long", "xlsx")
TRANSPOSED = (
    "the columns of this matrix are permutations, so it looks transposed. "
    "--transpose swaps rows and columns"
)
_MOST_NOTES = 10
_MOST_PIECES = 256
"""More pieces of several rows than this are a list of faulty designs, not one design with gaps."""


class ReadOptions(TypedDict, total=False):
    """`--transpose`, `--from`, `--cells` and `--long`."""

    transpose: bool
    from_format: str | None
    cells: str | None
    long: str | Sequence[str] | None


class Batch(NamedTuple):
    """Designs of one shape, and what the file calls their symbols if that is not 1, 2, 3, …"""

    designs: Matrix
    names: Names
    cells: CellRange | None = None
    """Where the first one stands; None if several rows can share a line."""
    stride: int = 0
    """The lines from one design to the next."""
    labelled: bool = False

    def places(self) -> list[str | None]:
        """Where each design stands, as `--cells` takes it."""
        if self.cells is None or len(self.designs) == 1:
            return [self.cells and str(self.cells)] * len(self.designs)
        top, bottom, left, right, _ = self.cells
        first, last = column_name(left), column_name(right)
        shifts = range(0, len(self.designs) * self.stride, self.stride)
        return [f"{first}{top + shift}:{last}{bottom + shift}" for shift in shifts]


def read_batches(
    path: str | os.PathLike[str], note: Callable[[str], None], **options: Unpack[ReadOptions]
) -> Iterator[Batch]:
    """The designs of a file, or of standard input for `-`. `note` is told of what is skipped."""
    reader, is_first = _Reader(os.fspath(path), note, options), True
    try:
        for batch in reader.batches():
            if options.get("transpose"):
                batch = batch._replace(designs=np.ascontiguousarray(batch.designs.swapaxes(1, 2)))
            elif is_first and _looks_transposed(batch.designs[0]):
                reader.tell(TRANSPOSED)
            is_first = False
            yield batch
    except LineError as error:
        raise InputError(f"{reader.where}, {error}") from None
    if is_first:
        raise InputError(f"There is no design in {reader.name}. {reader.way_to_a_design()}")
    if reader.notes > _MOST_NOTES:
        note(f"{reader.name}: there are {reader.notes - _MOST_NOTES} more notes like these.")


class _Reader:
    def __init__(self, path: str, note: Callable[[str], None], options: ReadOptions) -> None:
        self.path, self.note = path, note
        self.name = self.where = text.name_of(path)
        self.format = options.get("from_format")
        cells, headings = options.get("cells"), options.get("long")
        if self.format not in (None, *FORMATS):
            raise InputError(
                f"There is no format {self.format!r}. Choose from {', '.join(FORMATS)}."
            )
        self.cells = None if cells is None else CellRange.parse(cells)
        self.headings = None if headings is None else long.parse_headings(headings)
        self.notes = 0

    def tell(self, message: str) -> None:
        self.notes += 1
        if self.notes <= _MOST_NOTES:
            self.note(f"{self.where}: {message}.")

    def way_to_a_design(self) -> str:
        if self.headings:
            return f"No line has the headings {', '.join(self.headings)} above further lines."
        if self.cells:
            return f"The cells {self.cells} are empty."
        return (
            "Give one row of symbols on each line, with no # before it, "
            "or name the design's cells as in --cells B3:F12. "
            "Whole orders in one column must each hold every name once."
        )

    def batches(self) -> Iterator[Batch]:
        blocks = text.blocks_of(self.path)
        first = next(blocks)
        if self.format == "xlsx" or (
            first.startswith(text.WORKBOOK) and self.format in (None, "long")
        ):
            return self._of_sheets(workbooks.sheets_of(chain([first], blocks), self.name))
        if self.cells and self.cells.sheet:
            raise InputError(f"{self.name} is no workbook. Leave the sheet out of --cells.")
        return self._of_text(text.Cursor(text.decoded(first, blocks, self.name)))

    def _of_sheets(self, sheets: list[tuple[str, list[Grid]]]) -> Iterator[Batch]:
        has_several = len(sheets) > 1
        if self.cells and (self.cells.sheet or has_several):
            titles = [title for title, _ in sheets]
            if self.cells.sheet not in titles:
                example = shlex.quote(str(self.cells._replace(sheet=(titles or ["Sheet1"])[0])))
                which = ", ".join(map(excerpt, titles))
                raise InputError(
                    f"{self.name} has the sheets {which}. Name one: --cells {example}."
                )
            sheets = [sheets[titles.index(self.cells.sheet)]]
        for title, pieces in sheets:
            self.where = f"{self.name}, sheet {excerpt(title)}"
            sheet = title if has_several else None
            for reading in self._readings(pieces, Tables(sheet, self.tell)):
                cells = reading.cells and reading.cells._replace(sheet=sheet)
                yield self._batch(reading._replace(cells=cells))

    def _of_text(self, cursor: text.Cursor) -> Iterator[Batch]:
        only = self.cells and range(self.cells.top, self.cells.bottom + 1)
        format = self.format or ("long" if self.headings else None)
        tables, last_pattern = Tables(None, self.tell), None
        for reading in self._readings(lines.scan(cursor, format, only), tables):
            is_plain = not (reading.notes or reading.labelled or tables.is_waiting())
            passed = cursor.since_last_asked()
            yield (batch := self._batch(reading))
            pattern = text.pattern_of(passed, reading) if is_plain else None
            if pattern and pattern == last_pattern:
                stride, done = passed.count("\n"), 1
                for designs in text.read_in_bulk(cursor, pattern, reading.design.dtype):
                    cells = batch.cells and batch.cells.moved(done * stride)
                    yield Batch(designs, reading.names, cells, stride)
                    done += len(designs)
            last_pattern = pattern

    def _readings(self, grids: Iterable[Grid], tables: "Tables") -> Iterator[Reading]:
        if cells := self.cells:
            grids = _within(grids, cells)
        if self.headings or self.format == "long":
            found = long.read_named(grids, self.headings)
            return (reading._replace(cells=cells or reading.cells) for reading in found)
        if cells:
            return (_read_cells(grid, cells) for grid in grids)
        return map(_read_as_named, grids) if self.format else tables.read(grids)

    def _batch(self, reading: Reading) -> Batch:
        for message in reading.notes:
            self.tell(message)
        return Batch(reading.design[np.newaxis], reading.names, reading.cells, 0, reading.labelled)


def _looks_transposed(design: Matrix) -> bool:
    """Whether it is wide and its columns are permutations, but more than a URS(n,1,μ) has."""
    rows, columns = design.shape
    if not 1 < rows < columns or (np.sort(design.T) != np.arange(rows)).any():
        return False
    return len({column.tobytes() for column in design.T}) > len(design)


class Tables:
    """The designs in the grids of a file or a sheet.

    An empty line ends a Latin rectangle. Other pieces are one table if they stand under one
    header, or make a Latin rectangle together. No cell is dropped either way.
    """

    def __init__(self, sheet: str | None, note: Callable[[str], None]) -> None:
        self._sheet, self._note = sheet, note
        self._text = Grid("piece")  # lines that wait for the design below them
        self._run: list[Grid] = []  # pieces that may yet make one table
        self._first: Reading | None = None  # of the first of those, by itself
        self._last: Reading | None = None  # that was given out

    def is_waiting(self) -> bool:
        return bool(self._run or self._text.rows)

    def read(self, grids: Iterable[Grid]) -> Iterator[Reading]:
        closed = None  # The last design, if its syntax says where it ends.
        for grid in grids:
            for reading in self._piece(grid) if grid.kind == "piece" else self._closed(grid):
                closed = grid if grid.kind != "piece" else None
                yield self._next(reading)
        for reading in self._release(is_whole_file=not self._last):
            yield self._next(reading)
        text = self._text
        if len(text.rows) == 1 and not closed and (text.quoted or not labels.is_text(text)):
            yield self._next(self._read(text))
        elif closed or not self._last or all(map(labels.is_total, text.rows)):
            for message in labels.skip_titles(
                text, labels.usual_symbols(closed) if closed else set()
            ):
                self._note(message)
        elif text.rows:
            way_out = f"If it is no row, delete it or pass --cells {self._named(self._last.cells)}."
            raise LineError(
                text.lines[0], f"{excerpt(*text.rows[0])} stands below the design. {way_out}"
            )

    def _next(self, reading: Reading) -> Reading:
        """The design that is given out next, unless it or the last may be a scrap of the other."""
        last, self._last = self._last, reading
        if not last or reading.headed or (last.enclosed and reading.enclosed):
            return reading
        for scrap, design in (reading, last), (last, reading):
            if _may_be_scrap(scrap, design):
                [symbol] = _symbols(scrap)
                cells = f", or pass --cells {self._named(design.cells)}" if design.cells else ""
                raise LineError(
                    scrap.line,
                    f"{excerpt(symbol)} alone may make a design, or belong to the one beside it. "
                    f"If it is a design, name the format with --from. If not, delete it{cells}.",
                )
        return reading

    def _closed(self, grid: Grid) -> Iterator[Reading]:
        yield from self._release()
        titles: list[str] = []
        if self._text.rows:
            titles = labels.skip_titles(self._text, labels.usual_symbols(grid))
            self._text = Grid("piece")
        reading = to_reading(grid, []) if grid.kind == "matrix" else self._read(grid)
        reading.notes[:0] = titles
        yield reading._replace(enclosed=not grid.loose)

    def _piece(self, piece: Grid) -> Iterator[Reading]:
        fits = self._fits(piece)
        if self._text.rows:
            if piece.rows == self._text.rows and len(set(piece.rows[0])) == 1:
                yield self._read(self._text)  # Each is a design of one symbol.
                self._text = Grid("piece")
            self._text.join(piece)
            piece, self._text = self._text, Grid("piece")
        if not (fits or _holds_rows(piece)):
            yield from self._release()
            if len(piece.rows) > labels.MOST_TITLES:
                raise LineError(
                    piece.lines[0], f"over {labels.MOST_TITLES:,} lines of text follow."
                )
            self._text = piece
            return
        reading = None if fits and len(piece.rows) == 1 else _attempt(piece)
        is_whole = reading is not None and self._is_whole(reading.design)
        has_head = reading is not None and reading.headed
        if fits and not has_head and (self._is_headed() or not is_whole):
            self._run.append(piece)
            if len(piece.rows) > 1 and not self._is_headed() and self._is_a_list():
                yield from self._release()
            return
        yield from self._release()
        if reading and is_whole and not has_head:
            yield reading
        else:
            self._run, self._first = [piece], reading

    def _is_headed(self) -> bool:
        if self._first is None:  # A long table may be cut anywhere.
            return long.find_header(self._run[0]) is not None
        return self._first.headed

    def _fits(self, piece: Grid) -> bool:
        """Whether the piece could go on with the run."""
        if not self._run or len(piece.rows[0]) != len(self._run[-1].rows[-1]):
            return False
        if self._is_headed():
            return not long.is_header(piece.rows[0])
        is_near = piece.lines[0] == self._run[-1].lines[-1] + 2
        is_alike = not set(piece.rows[0]).isdisjoint(self._run[-1].rows[-1])
        return is_near and (is_alike or not labels.is_text(piece))

    def _is_a_list(self) -> bool:
        are_tall = (len(piece.rows) > 1 for piece in self._run)
        return len(self._run) > _MOST_PIECES and sum(are_tall) > _MOST_PIECES

    def _is_whole(self, design: Matrix) -> bool:
        return bool(self._last and design.shape == self._last.design.shape) or _is_latin(design)

    def _release(self, is_whole_file: bool = False) -> Iterator[Reading]:
        """Give out the run, as one design or as one for each piece."""
        if self._first and len(self._run) == 1:
            yield self._first
        elif self._run:
            yield from self._joined(is_whole_file) or map(self._read, self._run)
        self._run = []

    def _joined(self, is_whole_file: bool) -> list[Reading]:
        table = Grid("table")
        for piece in self._run:
            table.join(piece)
        if self._is_headed():
            return [self._read(table)]
        if not (reading := _attempt(table)):
            return []
        heights, n = {len(piece.rows) for piece in self._run}, int(reading.design.max()) + 1
        has_scraps = any(height % n for height in heights)
        if _is_latin(reading.design):  # But two faulty designs of a list must not mend each other.
            is_one = is_whole_file or has_scraps
        else:
            is_uneven = len(heights) > 1 and len(reading.design) % n == 0
            is_one = is_whole_file and has_scraps and (is_uneven or max(heights) < 3)
        if not (is_one or reading.headed):
            return []
        span = f"lines {table.lines[0]} to {table.lines[-1]}"
        reading.notes.append(f"{span} are read as one design, with empty lines among them")
        return [reading]

    def _read(self, grid: Grid) -> Reading:
        try:
            return labels.read_table(grid)
        except UnclearError as error:
            way_out = "Name the design's cells, as in --cells B3:F12."
            if cells := labels.likely_cells(grid):
                way_out = f"If the design is just these cells, pass --cells {self._named(cells)}."
            raise LineError(error.line, f"{error.message} {way_out}") from None

    def _named(self, cells: CellRange | None) -> str:
        return shlex.quote(str(cells and cells._replace(sheet=self._sheet)))


def _attempt(grid: Grid) -> Reading | None:
    try:
        return labels.read_table(grid)
    except LineError:
        return None


def _holds_rows(grid: Grid) -> bool:
    """Whether the lines are more than text. One line alone may be a header, and waits for more."""
    return grid.rows == [("1",)] or (len(grid.rows) > 1 and not labels.is_text(grid))


def _may_be_scrap(scrap: Reading, design: Reading) -> bool:
    """Whether it may be rows or a footer of the design. Any lines of one symbol pass for a URS."""
    if not _has_one_symbol(scrap.design) or _has_one_symbol(design.design):
        return False
    # In McKay's format, the row `0 0` is a design of two rows.
    is_as_wide = design.design.shape[1] in (scrap.design.shape[1], scrap.design.size)
    return is_as_wide or not _symbols(scrap) <= _symbols(design)


def _has_one_symbol(design: Matrix) -> bool:
    return design.item(0) == design.item(0, -1) and bool(design.min() == design.max())


def _symbols(reading: Reading) -> set[str]:
    """Those that occur, as the file calls them."""
    used = np.unique(reading.design).tolist()
    return {reading.names[p] if reading.names else str(p + 1) for p in used}


def _is_latin(design: Matrix) -> bool:
    """Whether each column holds all symbols equally often."""
    n = int(design.max()) + 1
    if len(design) % n:
        return False
    expected = np.arange(n, dtype=design.dtype).repeat(len(design) // n)
    return bool((np.sort(design.T, kind="stable") == expected).all())


def _within(grids: Iterable[Grid], cells: CellRange) -> Iterator[Grid]:
    """Just these cells: of all pieces together, and of each nested list by its rows."""
    table = Grid("table")
    for grid in grids:
        numbers = range(1, len(grid.rows) + 1) if grid.kind == "matrix" else grid.lines
        chosen = replace(grid, rows=[], lines=grid.lines[:0])
        for number, line, row in zip(numbers, grid.lines, grid.rows, strict=True):
            if cells.top <= number <= cells.bottom:
                chosen.extend([trimmed(row[cells.left : cells.right + 1])], [line])
        if chosen.rows and grid.kind == "matrix":
            yield chosen
        elif chosen.rows:
            table.join(chosen)
    if table.rows:
        yield table


def _read_cells(grid: Grid, cells: CellRange) -> Reading:
    """The design in what `_within` gives. The cells of a single column may hold whole orders."""
    width = cells.right - cells.left + 1
    if width > max(map(len, grid.rows)):
        raise LineError(
            grid.lines[0], f"the last column of {cells} is empty. Give a smaller range."
        )
    if width == 1 and (orders := lines.find_orders(grid)):
        grid = replace(grid, rows=list(map(orders.split, grid.column(0))))
    if grid.kind != "matrix":
        cells = cells._replace(top=grid.lines[0], bottom=grid.lines[-1])
    return to_reading(grid, [])._replace(cells=cells, labelled=True)


def _read_as_named(grid: Grid) -> Reading:
    """The design in a grid of a named format, in which every cell is a symbol."""
    if grid.kind == "matrix":
        return to_reading(grid, [])
    return labels.read_schedule(grid) or labels.read_whole(grid, [])


def from_frame(frame: Any) -> tuple[Matrix, Names]:
    """A pandas DataFrame as a design: a grid with a marked header, and without the index.

    It gives the symbols from 0, and their names unless they are plain numbers.
    """
    values = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    if any(isinstance(value, bool) or value.__hash__ is None for row in values for value in row):
        raise InputError("True, False or a list cannot be a symbol. Use numbers or names.")
    rows = [row for cells in values if any(row := tuple(map(as_text, cells)))]
    if not rows:
        raise InputError("This DataFrame is empty.")
    grid = Grid("table", verbatim=True, quoted=True)
    if any(isinstance(label, str) for label in frame.columns):
        header = tuple(map(as_text, frame.columns))
        _require_no_row(header, rows, frame.index.name)
        grid.extend([header], [0])
        grid.header = 0
    grid.extend(rows, range(1, len(rows) + 1))
    try:
        design, names, notes, _, cells, *_ = labels.read_table(grid)
    except LineError as error:
        cause = re.sub(r" [^.]*--(long|from).*", "", error.message)  # Flags are for files.
        way_out = "Pass just the design's cells, as `iloc`, `set_index` or `pivot` give them."
        raise InputError(f"In this DataFrame, row {error.line}: {cause} {way_out}") from None
    if cells and cells.top > 1:
        raise InputError("The first row of this DataFrame seems to be a header. Drop it.")
    for note in notes:
        if not note.startswith("line 0 "):
            warn(f"DataFrame: {note}.")
    return design, None if names == tuple(map(str, range(len(names or ())))) else names


def _require_no_row(header: Row, rows: list[Row], index_name: object) -> None:
    """`read_csv` makes the first line a header, and adds .1 to a heading that comes twice."""
    symbols = set(rows[0])
    cells = {re.sub(r"\.\d+$", "", heading) for heading in header}
    is_numbering = header == tuple(map(str, range(len(header)))) and len(rows) % len(symbols) == 0
    if index_name is None and not is_numbering and symbols in (set(header), cells):
        raise InputError(
            "The header of this DataFrame may be a row of the design. If it is, read the file "
            "with header=None; if not, give the columns other labels."
        )
