"""The designs in a file, lazily and in bounded memory."""

import os
import shlex
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain
from typing import NamedTuple, TypedDict, Unpack

import numpy as np

from fastursenum.errors import InputError
from fastursenum.reading import bulk, lines, long, tables, text, workbooks
from fastursenum.reading.grid import CellRange, Grid, LineError, column_name, excerpt
from fastursenum.reading.symbols import Matrix, Names, Reading

FORMATS = ("text", "csv", "json", "mckay", "gap", "latex", "long", "xlsx")
TRANSPOSED = (
    "the columns of this matrix are permutations, so it looks transposed. "
    "--transpose swaps rows and columns"
)
_MOST_NOTES = 10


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
                reader.notes.append(TRANSPOSED)
            is_first = False
            reader.tell()
            yield batch
    except LineError as error:
        raise InputError(f"{reader.where}, {error}") from None
    if is_first:
        raise InputError(f"There is no design in {reader.name}. {reader.way_to_a_design()}")
    reader.tell()
    if reader.told > _MOST_NOTES:
        note(f"{reader.name}: there are {reader.told - _MOST_NOTES} more notes like these.")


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
        self.notes: list[str] = []
        self.told = 0
        self.is_waiting: Callable[[], bool] = lambda: False

    def tell(self) -> None:
        for message in self.notes[: max(0, _MOST_NOTES - self.told)]:
            self.note(f"{self.where}: {message}.")
        self.told += len(self.notes)
        self.notes.clear()

    def way_to_a_design(self) -> str:
        if self.headings:
            return f"No line has the headings {', '.join(self.headings)} above further lines."
        if self.cells:
            return f"The cells {self.cells} are empty."
        return (
            "Give one row of symbols on each line, with no # before it, "
            "or name the design's cells as in --cells B3:F12."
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
            self.where, sheet = (
                f"{self.name}, sheet {excerpt(title)}",
                title if has_several else None,
            )
            for reading in self._readings(pieces, sheet):
                cells = reading.cells and reading.cells._replace(sheet=sheet)
                yield self._batch(reading._replace(cells=cells))
            self.tell()

    def _of_text(self, cursor: text.Cursor) -> Iterator[Batch]:
        only = self.cells and range(self.cells.top, self.cells.bottom + 1)
        format = self.format or ("long" if self.headings else None)
        last_pattern = None
        for reading in self._readings(lines.scan(cursor, format, only), None):
            is_plain = not (self.notes or reading.notes or reading.labelled or self.is_waiting())
            passed = cursor.since_last_asked()
            yield (batch := self._batch(reading))
            pattern = bulk.pattern_of(passed, reading) if is_plain else None
            if pattern and pattern == last_pattern:
                stride, done = passed.count("\n"), 1
                for designs in bulk.read(cursor, pattern, reading.design.dtype):
                    cells = batch.cells and batch.cells.moved(done * stride)
                    yield Batch(designs, reading.names, cells, stride)
                    done += len(designs)
            last_pattern = pattern

    def _readings(self, grids: Iterable[Grid], sheet: str | None) -> Iterator[Reading]:
        if cells := self.cells:
            grids = tables.within(grids, cells)
        if self.headings or self.format == "long":
            found = long.read_named(grids, self.headings)
            return (reading._replace(cells=cells or reading.cells) for reading in found)
        if cells:
            return (tables.read_cells(grid, cells) for grid in grids)
        if self.format:
            return map(tables.read_as_named, grids)
        joiner = tables.Tables(sheet, self.notes)
        self.is_waiting = joiner.is_waiting
        return joiner.read(grids)

    def _batch(self, reading: Reading) -> Batch:
        self.notes += reading.notes
        return Batch(reading.design[np.newaxis], reading.names, reading.cells, 0, reading.labelled)


def _looks_transposed(design: Matrix) -> bool:
    """Whether it is wide and its columns are permutations, but more than a URS(n,1,μ) has."""
    rows, columns = design.shape
    if not 1 < rows < columns or (np.sort(design.T) != np.arange(rows)).any():
        return False
    return len({column.tobytes() for column in design.T}) > len(design)
