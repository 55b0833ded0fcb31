"""Designs as an Excel workbook: one sheet, with a header above each design and numbered trials."""

import html
import io
import re
from collections.abc import Iterable, Sequence
from typing import Any

from fastursenum.errors import InputError
from fastursenum.reading.workbooks import MOST_BYTES
from fastursenum.theory.rows import Matrix

NamedBatch = tuple[Matrix, Sequence[str] | None]
"""Designs of shape (designs, rows, columns), and the names of their symbols if they have any."""

# The limits of Excel.
MOST_COLUMNS = 1 << 14
_LONGEST_TEXT = 32_767

_PAGE_WIDTH = 180
"""So many characters are still legible across a printed page."""
_ALTERED = re.compile("[\ufffe\uffff]|_x[0-9A-Fa-f]{4}_")
"""What XML cannot hold, and what Excel would read as the code of another character."""


def header(columns: int, names: Sequence[str] | None) -> list[str | int]:
    """The line above the trials of a schedule."""
    if list(names or ()) == ["Trial"]:
        raise InputError("The lone name 'Trial' would make the header a row. Choose another name.")
    return ["Trial", *range(1, columns + 1)]


def capacity(rows: int, columns: int) -> int:
    """How many designs of numbers fit a workbook that can be read back."""
    return MOST_BYTES // _size(rows, columns, None)


def _size(rows: int, columns: int, names: Sequence[str] | None) -> int:
    """An upper bound on a design's bytes of XML. The tags of a row count as one more cell."""
    texts = (html.escape(name).encode("ascii", "xmlcharrefreplace") for name in names or ())
    return (rows + 1) * (columns + 2) * max((80 + len(text) for text in texts), default=48)


def check_names(names: Sequence[str]) -> None:
    """Refuse a name that a cell cannot hold as it is."""
    for name in names:
        if len(name) > _LONGEST_TEXT or _ALTERED.search(name):
            raise InputError(f"Excel would alter the name {name[:40]!r}. Change it, or write csv.")


def encode(batches: Iterable[NamedBatch]) -> bytes:
    """The whole file. Designs that do not fit are refused before the slow part begins."""
    held, size = [], 0
    for batch, names in batches:
        count, rows, columns = batch.shape
        size += count * _size(rows, columns, names)
        if size > MOST_BYTES or columns >= MOST_COLUMNS:
            raise InputError(
                f"This does not fit a workbook, which can have {MOST_BYTES >> 20} MiB unpacked and "
                f"{MOST_COLUMNS:,} columns. Write fewer designs, or another format such as csv."
            )
        held.append((batch.copy(), names))  # The source may use its array again.

    from openpyxl import Workbook

    book = Workbook(write_only=True)
    book.properties.creator = "fastursenum"
    sheet = book.create_sheet("Trials")
    _lay_out(sheet, held, single=len(held) == 1 == len(held[0][0]))
    gap = False
    for batch, names in held:
        top = [_cell(sheet, it, bold=True) for it in header(batch.shape[2], names)]
        number = _cell(sheet, 0, bold=True)
        symbols = [_cell(sheet, it) for it in names or range(1, int(batch.max()) + 2)]
        for design in batch:
            if gap:
                sheet.append([])
            sheet.append(top)
            for trial, row in enumerate(design.tolist(), 1):
                number.value = trial  # A line is written at once, so its cells can be used again.
                sheet.append([number, *(symbols[p] for p in row)])
            gap = True
    book.save(file := io.BytesIO())
    return file.getvalue()


def _lay_out(sheet: Any, batches: list[NamedBatch], single: bool) -> None:
    """Fit the columns to the names and to the paper, and keep the header and numbers in view."""
    longest = max((len(name) for _, names in batches for name in names or ()), default=3)
    symbols = sheet.column_dimensions["B"]
    symbols.min, symbols.max = 2, 1 + max((batch.shape[2] for batch, _ in batches), default=1)
    symbols.width = min(1.2 * longest + 2, 60)
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.page_setup.fitToHeight = 0
    sheet.page_setup.fitToWidth = 1 + int(symbols.width * symbols.max) // _PAGE_WIDTH
    if symbols.width * symbols.max > _PAGE_WIDTH / 2:
        sheet.page_setup.orientation = "landscape"
    sheet.freeze_panes = "B2" if single else "B1"
    sheet.print_title_cols = "A:A"
    if single:
        sheet.print_title_rows = "1:1"


def _cell(sheet: Any, value: str | int, bold: bool = False) -> Any:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Alignment, Font

    cell = WriteOnlyCell(sheet, value)
    cell.alignment = Alignment(horizontal="center")
    cell.font = Font(name="Calibri", size=11, bold=bold)
    if isinstance(value, str):
        # Else `=1+1` would be a formula now, and `007` a number once someone edits its cell.
        cell.data_type, cell.number_format = "s", "@"
    return cell
