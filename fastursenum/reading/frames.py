"""A pandas DataFrame as a design: a grid with a marked header, and without the index."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any

from fastursenum.errors import InputError, warn

if TYPE_CHECKING:
    from fastursenum.reading.grid import Matrix, Names, Row


def is_frame(value: object) -> bool:
    """Whether it is a DataFrame, which this tells without importing pandas."""
    return all(hasattr(value, name) for name in ("columns", "index", "isna", "to_numpy"))


def from_frame(frame: Any) -> tuple[Matrix, Names]:
    """The symbols from 0, and their names unless they are plain numbers."""
    # Every use of the verifier imports this module, and few need the rule.
    from fastursenum.reading.grid import Grid, LineError, as_text
    from fastursenum.reading.labels import read_table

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
        design, names, notes, cells, *_ = read_table(grid)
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
