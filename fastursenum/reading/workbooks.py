"""The sheets of a workbook, as grids like those of a CSV file."""

import io
import re
import zlib
from collections.abc import Iterable

from fastursenum.errors import InputError
from fastursenum.reading.grid import UNCALCULATED, Grid, as_text, column_index, trimmed

MOST_BYTES = 50 << 20
"""When unpacked. It is reached long before Excel's last row."""
MOST_CELLS = 5_000_000
"""Empty ones before the last row and column count too, as calamine gives each its room."""
_MOST_TEXT = 1 << 31
_DAMAGED_ZIP = zlib.error, EOFError, OSError, RuntimeError, ValueError

# What calamine does not tell, or only once the memory is spent, is looked up in the XML.
_TAG = rb"<(?:\w{1,9}:)?"
_PLACE = re.compile(rb"""r\s*+=\s*+["']([A-Za-z]{1,7})(\d{1,12})[^>]*+(?<!/)>""")
_FORMULA = re.compile(
    rb"<(?P<prefix>(?:\w{1,9}:)?)c\b(?P<attributes>[^>]*+)>\s*+<(?P=prefix)f\b"
    rb"(?P<content>.{,20000}?)</(?P=prefix)c>",
    re.DOTALL,
)


def sheets_of(blocks: Iterable[bytes], name: str) -> list[tuple[str, list[Grid]]]:
    """The title and the pieces of each sheet that is not empty, hidden ones too."""
    from zipfile import BadZipFile  # These take long to import.

    from python_calamine import CalamineError, CalamineWorkbook

    data = io.BytesIO()
    for block in blocks:
        _require(data.tell() + data.write(block) <= MOST_BYTES, name)
    try:
        book = CalamineWorkbook.from_filelike(_checked(data, name))
        sheets = []
        for title in book.sheet_names:
            sheet = book.get_sheet_by_name(title, load_merged_cells=False)
            _require((sheet.total_height + 1) * (sheet.total_width + 1) <= MOST_CELLS, name)
            if pieces := _pieces(sheet.to_python(skip_empty_area=False, preserve_errors=True)):
                sheets.append((title, pieces))
    except InputError:
        raise
    except (CalamineError, *_DAMAGED_ZIP, BadZipFile) as error:
        advice = "Open it in a spreadsheet, and save it as .xlsx or CSV."
        raise InputError(
            f"{name} is a damaged workbook, a locked one, or none at all. {advice}"
        ) from error
    return sheets


def _checked(data: io.BytesIO, name: str) -> io.BytesIO:
    """The workbook if it is within the limits, with a mark for each formula without a value."""
    import zipfile

    if not zipfile.is_zipfile(data):
        return io.BytesIO(data.getvalue())
    with zipfile.ZipFile(data) as archive:
        _require(sum(part.file_size for part in archive.infolist()) <= MOST_BYTES, name)
        parts = {part.filename: archive.read(part) for part in archive.infolist()}
    # A script cannot calculate, so it saves 0 or nothing, and asks the spreadsheet to do it.
    is_stale = re.search(rb"""fullCalcOnLoad=["'](1|true)""", parts.get("xl/workbook.xml", b""))
    longest_text = max(map(len, parts.get("xl/sharedStrings.xml", b"").split(b"si>")))

    def marked(cell: re.Match[bytes]) -> bytes:
        if not is_stale and re.search(rb"v>[^<]|\bt=.str", cell["attributes"] + cell["content"]):
            return cell[0]
        attributes = re.sub(rb"\bt=\S+", b"", cell["attributes"])
        return b'<c%b t="str"><v>%b</v></c>' % (attributes, UNCALCULATED.encode())

    unpacked = io.BytesIO()
    with zipfile.ZipFile(unpacked, "w") as archive:
        for path, xml in parts.items():
            if b"sheetData" in xml:
                area = _area(xml)
                _require(area <= MOST_CELLS and area * longest_text <= _MOST_TEXT, name)
                xml = _FORMULA.sub(marked, xml) if b"<f" in xml or b":f" in xml else xml
            archive.writestr(path, xml)
    return io.BytesIO(unpacked.getvalue())


def _area(xml: bytes) -> int:
    """How many cells a sheet has up to its last filled row and column, or a little more."""
    places = _PLACE.findall(xml)
    width = 1 + max(map(column_index, map(bytes.decode, {place[0] for place in places})), default=0)
    height = max(map(int, {place[1] for place in places}), default=0)
    if re.search(rb"""c(?:>| [^r>]*+>)""", xml):  # Cells need not say where they are.
        rows = re.split(_TAG + rb"row\b", xml)
        numbers = re.findall(rb"""row [^>]*?\br=["'](\d{1,12})""", xml)
        height = len(rows) + max(map(int, numbers), default=0)
        width += max(len(re.findall(_TAG + rb"c\b", row)) for row in rows)
    return width * height


def _pieces(rows: Iterable[Iterable[object]]) -> list[Grid]:
    pieces: list[Grid] = []
    for line, values in enumerate(rows, 1):
        # An error, such as #N/A, has its text in `value`.
        if row := trimmed(tuple([as_text(getattr(cell, "value", cell)) for cell in values])):
            if not pieces or pieces[-1].lines[-1] < line - 1:
                pieces.append(Grid("piece", verbatim=True))
            pieces[-1].rows.append(row)
            pieces[-1].lines.append(line)
    return pieces


def _require(is_within_limit: bool, name: str) -> None:
    if not is_within_limit:
        raise InputError(
            f"{name} is past the limits for a workbook: {MOST_BYTES >> 20} MiB when unpacked, and "
            f"{MOST_CELLS:,} cells up to a sheet's last row and column. Save the sheet as CSV."
        )
