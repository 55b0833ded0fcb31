"""Which pieces of a file make one table, and the tables of `--cells` and `--from`."""

import shlex
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from fastursenum.reading import doubts, labels, long
from fastursenum.reading.grid import CellRange, Grid, LineError, UnclearError, excerpt, trimmed
from fastursenum.reading.orders import find_orders
from fastursenum.reading.symbols import Matrix, Reading, to_reading

_MOST_PIECES = 256
"""More pieces of several rows than this are a list of faulty designs, not one design with gaps."""


class Tables:
    """The designs in the grids of a file or a sheet.

    An empty line ends a Latin rectangle. Other pieces are one table if they stand under one
    header, or make a Latin rectangle together. No cell is dropped either way.
    """

    def __init__(self, sheet: str | None, notes: list[str]) -> None:
        self._sheet, self._notes = sheet, notes
        self._text = Grid("piece")  # lines that wait for the design below them
        self._run: list[Grid] = []  # pieces that may yet make one table
        self._first: Reading | None = None  # of the first of those, by itself
        self._tall_pieces = 0
        self._shape: tuple[int, ...] = ()  # of the last design
        self._last_cells = ""

    def is_waiting(self) -> bool:
        return bool(self._run or self._text.rows)

    def read(self, grids: Iterable[Grid]) -> Iterator[Reading]:
        closed = None  # The last design, if its syntax says where it ends.
        for grid in grids:
            for reading in self._piece(grid) if grid.kind == "piece" else self._closed(grid):
                self._shape, closed = reading.design.shape, grid if grid.kind != "piece" else None
                yield reading
        yield from self._release(is_whole_file=not self._shape)
        text = self._text
        if len(text.rows) == 1 and not closed and (text.quoted or not labels.is_text(text)):
            yield self._read(text)
        elif closed or not self._shape or all(map(labels.is_total, text.rows)):
            symbols = labels.usual_symbols(closed) if closed else set()
            labels.skip_titles(text, symbols, self._notes)
        elif text.rows:
            way_out = f"If it is no row, delete it or pass --cells {self._last_cells}."
            raise LineError(
                text.lines[0], f"{excerpt(*text.rows[0])} stands below the design. {way_out}"
            )

    def _closed(self, grid: Grid) -> Iterator[Reading]:
        yield from self._release()
        if self._text.rows:
            labels.skip_titles(self._text, labels.usual_symbols(grid), self._notes)
            self._text = Grid("piece")
        yield to_reading(grid, []) if grid.kind == "matrix" else self._read(grid)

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
        is_whole = reading is not None and self._is_whole(reading)
        has_head = reading is not None and reading.headed
        if fits and not has_head and (self._is_headed() or not is_whole):
            self._run.append(piece)
            self._tall_pieces += len(piece.rows) > 1
            if self._tall_pieces > _MOST_PIECES and not self._is_headed():
                yield from self._release()
            return
        yield from self._release()
        if reading and is_whole and not has_head:
            self._last_cells = self._named(reading.cells)
            yield reading
        else:
            self._run, self._first, self._tall_pieces = [piece], reading, 0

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

    def _is_whole(self, reading: Reading) -> bool:
        return reading.design.shape == self._shape or _is_latin(reading.design)

    def _release(self, is_whole_file: bool = False) -> Iterator[Reading]:
        """Give out the run, as one design or as one for each piece."""
        if not self._run:
            return
        readings = (
            [self._first] if self._first and len(self._run) == 1 else self._joined(is_whole_file)
        )
        for reading in readings or map(self._read, self._run):
            self._shape, self._last_cells = reading.design.shape, self._named(reading.cells)
            yield reading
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
        lines = f"lines {table.lines[0]} to {table.lines[-1]}"
        reading.notes.append(f"{lines} are read as one design, with empty lines among them")
        return [reading]

    def _read(self, grid: Grid) -> Reading:
        try:
            return labels.read_table(grid)
        except UnclearError as error:
            way_out = "Name the design's cells, as in --cells B3:F12."
            if cells := doubts.likely_cells(grid):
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


def _is_latin(design: Matrix) -> bool:
    """Whether each column holds all symbols equally often."""
    n = int(design.max()) + 1
    if len(design) % n:
        return False
    expected = np.arange(n, dtype=design.dtype).repeat(len(design) // n)
    return bool((np.sort(design.T, kind="stable") == expected).all())


def within(grids: Iterable[Grid], cells: CellRange) -> Iterator[Grid]:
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


def read_cells(grid: Grid, cells: CellRange) -> Reading:
    """The design in what `within` gives. The cells of a single column may hold whole orders."""
    width = cells.right - cells.left + 1
    if width > max(map(len, grid.rows)):
        raise LineError(
            grid.lines[0], f"the last column of {cells} is empty. Give a smaller range."
        )
    if width == 1 and (orders := find_orders(grid)):
        grid = replace(grid, rows=list(map(orders.split, grid.column(0))))
    if grid.kind != "matrix":
        cells = cells._replace(top=grid.lines[0], bottom=grid.lines[-1])
    return to_reading(grid, [])._replace(cells=cells, labelled=True)


def read_as_named(grid: Grid) -> Reading:
    """The design in a grid of a named format, in which every cell is a symbol."""
    if grid.kind == "matrix":
        return to_reading(grid, [])
    return labels.read_schedule(grid) or labels.read_whole(grid, [])
