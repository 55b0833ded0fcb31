"""Designs as bytes, in each format. Except in `xlsx`, output can stop after any design.

Most formats are one entry of `_LAYOUTS`: the text around the cells. A batch of designs is encoded
at once, by looking up each cell's bytes in a table. The entries of the table are padded to one
width, and the padding is deleted at the end.
"""

import io
import json
import os
import re
from codecs import BOM_UTF8
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np

from fastursenum.errors import InputError
from fastursenum.formats import typesetting
from fastursenum.formats.atomic import write_bytes
from fastursenum.reading.grid import (
    CONTROL,
    DIGITS,
    FORMULA,
    LATEX_ESCAPES,
    UNCALCULATED,
    normal,
)
from fastursenum.reading.workbooks import MOST_BYTES
from fastursenum.theory.rows import Matrix
from fastursenum.validation import FilePath

NamedBatch = tuple[Matrix, Sequence[str] | None]
"""Designs of shape (designs, rows, columns), and the names of their symbols if they have any."""

_PADDING = b"\xff"  # never occurs in UTF-8
_CELLS_AT_ONCE = 1 << 18

_PLAIN = re.compile(r"\w[\w.+-]*")
_CONVERTED = re.compile(
    r"(?![1-9][0-9]{0,10}$)[\W\d_]*\d|#|(true|false)$"
    r"|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\W*\d",
    re.IGNORECASE,
)
"""How a name starts that a spreadsheet may show as another number, a date, or a truth value."""

# The limits of Excel.
MOST_COLUMNS = 1 << 14
_LONGEST_TEXT = 32_767

_PAGE_WIDTH = 180
"""So many characters are still legible across a printed page."""
_ALTERED = re.compile("[\ufffe\uffff]|_x[0-9A-Fa-f]{4}_")
"""What XML cannot hold, and what Excel would read as the code of another character."""

_SUFFIXES = {
    ".csv": "csv",
    ".xlsx": "xlsx",
    ".json": "json",
    ".jsonl": "json",
    ".ndjson": "json",
    ".mckay": "mckay",
    ".g": "gap",
    ".gap": "gap",
    ".tex": "latex",
    ".md": "markdown",
    ".lp": "lp",
}
_FOREIGN = {
    "a spreadsheet": ".xlsx .xlsm .xlsb .xls .ods .fods .numbers .tsv",
    "a document": ".docx .doc .odt .rtf .pages .pdf .pptx .ppt .odp .html .htm .ipynb",
    "a picture": ".png .svg .jpg .jpeg .gif .tif .tiff .webp .eps",
    "an archive": ".zip .tar .tgz .bz2 .xz .zst .7z .rar",
    "a solver's file": ".cnf .wcnf .dimacs .opb .mps .smt2 .mzn .fzn",
    "a data file": ".npy .npz .mat .h5 .hdf5 .parquet .feather .pkl .pickle .rds .rda .rdata .sav "
    ".dta .sqlite .db .xml .yaml .yml .toml",
    "a checkpoint": ".ckpt",
}
_KINDS = {
    **{
        suffix: f"the format {format}"
        for suffix, format in _SUFFIXES.items()
        if format != "markdown"
    },
    **{suffix: kind for kind, suffixes in _FOREIGN.items() for suffix in suffixes.split()},
}
"""What plain text must not pose as. It does pass for Markdown."""


# Names stay text in each format, whatever characters they hold.


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _for_text(name: str) -> str:
    """The name in double quotes, unless it is one plain word."""
    return name if _PLAIN.fullmatch(name) else _quoted(name)


def for_csv(name: str) -> str:
    """The name with an apostrophe in front if a spreadsheet would take it for a formula."""
    return _for_text("'" + name if FORMULA.match(name) else name)


def _for_spreadsheet(name: str) -> str:
    """As `for_csv`, but a tab in front keeps names such as `007` and `1-2` as text.

    A spreadsheet does not show the tab, and the reader drops it like any space around a cell.
    """
    converted = _CONVERTED.match(name) and not FORMULA.match(name)
    return _for_text("\t" + name) if converted else for_csv(name)


def _for_json(name: str) -> str:
    return json.dumps(name, ensure_ascii=False)  # It is also a string in GAP.


def _for_latex(name: str) -> str:
    """The name as a box of text, with every special character escaped."""
    return "\\mbox{" + "".join(LATEX_ESCAPES.get(character, character) for character in name) + "}"


class _Layout(NamedTuple):
    opening: str
    between_cells: str
    between_rows: str
    closing: str
    quote: Callable[[str], str]
    """Writes the name of a symbol."""
    between_designs: str = ""
    preamble: str = ""


_LAYOUTS = {
    "text": _Layout("", " ", "\n", "\n", _for_text, between_designs="\n"),
    "csv": _Layout("", ",", "\n", "\n", for_csv, between_designs="\n"),
    "json": _Layout("[[", ",", "],[", "]]\n", _for_json),
    "mckay": _Layout("", "", " ", "\n", str),
    "gap": _Layout("Add(designs, [[", ",", "],[", "]]);\n", _for_json, preamble="designs := [];\n"),
    "latex": _Layout("", " & ", " \\\\\n", "\n", _for_latex, between_designs="\n"),
}
MATRIX_FORMATS = tuple(_LAYOUTS)
"""Those that hold the bare matrix, with no header and no trial numbers."""
FORMATS = (*MATRIX_FORMATS, "long", "xlsx")


def format_for(path: FilePath | None) -> str:
    """The format that a file's name suggests; `text` if it suggests none."""
    way_out = "End the name in .xlsx, .csv or .txt, or give a format."
    return format_by_suffix(path, FORMATS, way_out) or "text"


def format_by_suffix(path: FilePath | None, formats: Collection[str], way_out: str) -> str | None:
    """The one of `formats` that the name suggests, looking past `.gz`; None if it suggests nothing.

    A name that suggests another format is refused, as it may well be that of a real such file.
    """
    name = os.fspath(path or "").lower()
    suffix = PurePath(name.removesuffix(".gz")).suffix
    if name.endswith(".xlsx.gz"):  # No spreadsheet would open it.
        raise InputError(f"Cannot write {path}: .xlsx stands for a packed file. Leave out .gz.")
    if _SUFFIXES.get(suffix) in formats:
        return _SUFFIXES[suffix]
    if suffix in _KINDS:
        raise InputError(
            f"Cannot write {path}: {suffix} stands for {_KINDS[suffix]}, which this is not. "
            f"{way_out}"
        )
    return None


def preamble(format: str) -> bytes:
    """What a text starts with, and all that it holds if there is no design."""
    return _LAYOUTS[format].preamble.encode() if format in _LAYOUTS else b""


def check_format(format: str, n: int = 1, names: Sequence[str] | None = None) -> None:
    """Refuse a format that does not exist, or cannot hold n symbols or their names."""
    if format not in FORMATS:
        raise InputError(
            f"There is no format {format!r} for designs. Choose from {', '.join(FORMATS)}."
        )
    if format == "mckay" and n > len(DIGITS):
        raise InputError(f"The mckay format holds up to 36 symbols, not {n}. Choose another one.")
    if names is not None:
        check_names(names, n)
        if format == "mckay":
            raise InputError("The mckay format has no place for names. Choose another one.")
        for name in names if format == "xlsx" else ():
            if len(name) > _LONGEST_TEXT or _ALTERED.search(name):
                raise InputError(
                    f"Excel would alter the name {name[:40]!r}. Change it, or write csv."
                )


def check_names(names: Sequence[str], n: int) -> None:
    """Refuse names that would not give the same n symbols when read again."""
    if not isinstance(names, Collection):
        raise InputError(f"Give the names as a list, but this is a {type(names).__name__}.")
    if len(names) < n:
        raise InputError(f"The design has {n} symbols, but there are only {len(names)} names.")
    for name in names:
        if not isinstance(name, str) or not name or name != name.strip() or _is_unreadable(name):
            raise InputError(
                f"{name!r} cannot name a symbol. Use one line of text with no space at its ends."
            )
    if len(set(map(normal, names))) < len(names):
        raise InputError("Two symbols have the same name. Give each a name of its own.")


def _is_unreadable(name: str) -> bool:
    return bool(CONTROL.search(name)) or "\ufeff" in name or name == UNCALCULATED


def encode(batch: Matrix, format: str, first: bool, names: Sequence[str] | None = None) -> bytes:
    """A batch of shape (designs, rows, columns). `first` says that nothing was written before."""
    if not len(batch):
        return b""
    count, rows, columns = batch.shape
    n = int(batch.max()) + 1
    check_format(format, n, names)
    if format == "xlsx":
        if not first:
            raise InputError("A workbook cannot be written piece by piece. Choose another format.")
        return _workbook([(batch, names)])
    if format == "long":
        return _long(batch, first, names)
    layout = _LAYOUTS[format]
    if names is not None:
        symbols = _written_names(names, format, rows, columns, n)
    else:
        symbols = list(DIGITS) if format == "mckay" else [str(p + 1) for p in range(n)]
    before, after, rows_per_page = layout.opening, layout.closing, rows
    if format == "latex":
        before, end, rows_per_page = typesetting.latex_frame(rows, columns, names or symbols)
        after += end

    # Each cell is its symbol and what follows it, padded to a width that all cells share.
    inner = _padded([symbol + layout.between_cells for symbol in symbols])
    last = _padded([symbol + layout.between_rows for symbol in symbols])
    final = _padded([symbol + after for symbol in symbols])
    opening = _padded([layout.between_designs + before])
    starts = inner.take(batch[:, :, :-1], axis=0).reshape(count, rows, -1)
    ends = last.take(batch[:, :-1, -1], axis=0)
    if rows > rows_per_page:
        breaks = _padded(["", typesetting.PAGE_BREAK])
        marks = breaks.take(np.arange(1, rows) % rows_per_page == 0, axis=0)
        ends = np.concatenate([ends, marks[np.newaxis].repeat(count, axis=0)], axis=2)
    pieces = [
        opening.repeat(count, axis=0),
        np.concatenate([starts[:, :-1], ends], axis=2).reshape(count, -1),
        starts[:, -1],
        final.take(batch[:, -1, -1], axis=0),
    ]
    data = np.concatenate(pieces, axis=1).tobytes()
    if _PADDING in data:
        data = data.translate(None, _PADDING)
    return preamble(format) + data[len(layout.between_designs) :] if first else data


def _written_names(names: Sequence[str], format: str, rows: int, columns: int, n: int) -> list[str]:
    # A single column of text cannot be told from CSV, so it is written alike.
    quote = _LAYOUTS["csv" if format == "text" and columns == 1 else format].quote
    symbols = list(map(quote, names))
    # Plain words could read back as other names, as whole rows (123, 231, 312), or as a title.
    runs = [frozenset(name) for name in names[:n] if len(set(name)) > 1]
    are_unclear = len(set(runs)) < len(runs) or any(normal(name) != name for name in names[:n])
    if format in ("text", "csv") and (are_unclear or 1 in (rows, columns, n)):
        return [symbol if symbol[0] == '"' else _quoted(symbol) for symbol in symbols]
    return symbols


def write_designs(
    designs: Iterable[Matrix],
    output: FilePath | None,
    format: str | None,
    names: Sequence[str] | None = None,
) -> None:
    """Write designs, single or in batches. The format is by default what the name suggests."""
    write_bytes(encode_all(designs, format or format_for(output), names), output)


def encode_all(
    designs: Iterable[Matrix], format: str, names: Sequence[str] | None = None
) -> Iterator[bytes]:
    """The pieces of a file that holds these designs, which may come singly or in batches."""
    return encode_named(((batch, names) for batch in batched(designs)), format)


def encode_named(batches: Iterable[NamedBatch], format: str) -> Iterator[bytes]:
    """The same for batches, none of them empty, that each come with their own names or None."""
    if format == "xlsx":
        yield _workbook(batches)
        return
    first = True
    for batch, names in batches:
        yield encode(batch, format, first, names)
        first = False
    if first:
        yield preamble(format)


def encode_schedule(design: Matrix, format: str, names: Sequence[str] | None) -> bytes:
    """One design for people to read: in `text` and `csv` too it gets a header and trial numbers."""
    if format not in ("text", "csv"):
        return encode(design[np.newaxis], format, True, names)
    n = design.shape[1]
    check_format(format, n, names)
    quote = _for_spreadsheet if format == "csv" else _for_text
    symbols = [quote(name) for name in names or map(str, range(1, n + 1))]
    lines = [list(map(str, _header(n, names)))]
    lines += [[str(t), *(symbols[p] for p in row)] for t, row in enumerate(design.tolist(), 1)]
    if format == "csv":  # Excel takes a file for UTF-8 only if it starts with the byte order mark.
        return BOM_UTF8 + "".join(",".join(line) + "\n" for line in lines).encode()
    widths = [len(lines[0][0]), *[max(map(len, [*symbols, str(n)]))] * n]
    aligned = ("  ".join(map(str.ljust, line, widths)).rstrip() + "\n" for line in lines)
    return "".join(aligned).encode()


def batched(designs: Iterable[Matrix]) -> Iterator[Matrix]:
    """Gather single designs of one shape into batches of bounded size; batches pass through."""
    held: list[Matrix] = []
    for design in designs:
        if held and (design.shape != held[0].shape or len(held) * design.size > _CELLS_AT_ONCE):
            yield np.stack(held)
            held = []
        if design.ndim == 2:
            # A copy, since the source may use its array again for the next design.
            held.append(design.astype(np.min_scalar_type(design.max())))
        elif len(design):
            yield design
    if held:
        yield np.stack(held)


def _long(batch: Matrix, first: bool, names: Sequence[str] | None) -> bytes:
    """For each design a table with a line for each cell. An empty line parts the tables."""
    count, rows, columns = batch.shape
    symbols = list(map(for_csv, names or map(str, range(1, int(batch.max()) + 2))))
    trials = _padded([f"{trial}," for trial in range(1, rows + 1)])[:, np.newaxis]
    positions = _padded([f"{position}," for position in range(1, columns + 1)])
    cells = _padded([f"{symbol}\n" for symbol in symbols]).take(batch, axis=0)
    labels = (np.broadcast_to(part, (*batch.shape, part.shape[-1])) for part in (trials, positions))
    lines = np.concatenate([*labels, cells], axis=3)
    headers = _padded(["\ntrial,position,symbol\n"]).repeat(count, axis=0)
    data = np.hstack([headers, lines.reshape(count, -1)]).tobytes().translate(None, _PADDING)
    # Some statistics packages stumble on the byte order mark, so only accents bring it.
    start = b"" if "".join(symbols).isascii() else BOM_UTF8
    return start + data[1:] if first else data


def _padded(texts: list[str]) -> Matrix:
    encoded = [text.encode() for text in texts]
    width = max(map(len, encoded))
    data = b"".join(text.ljust(width, _PADDING) for text in encoded)
    return np.frombuffer(data, dtype=np.uint8).reshape(len(texts), width)


def _header(columns: int, names: Sequence[str] | None) -> list[str | int]:
    """The line above the trials of a schedule."""
    if list(names or ()) == ["Trial"]:
        raise InputError("The lone name 'Trial' would make the header a row. Choose another name.")
    return ["Trial", *range(1, columns + 1)]


def workbook_capacity(rows: int, columns: int) -> int:
    """How many designs of numbers fit a workbook that can be read back."""
    return MOST_BYTES // _size(rows, columns, None)


def _size(rows: int, columns: int, names: Sequence[str] | None) -> int:
    """An upper bound on a design's bytes of XML. The tags of a row count as one more cell."""
    import html  # It is slow to load.

    texts = (html.escape(name).encode("ascii", "xmlcharrefreplace") for name in names or ())
    return (rows + 1) * (columns + 2) * max((80 + len(text) for text in texts), default=48)


def _workbook(batches: Iterable[NamedBatch]) -> bytes:
    """One sheet with all designs. Those that do not fit are refused before the slow part begins."""
    held, size = [], 0
    for batch, names in batches:
        check_format("xlsx", int(batch.max()) + 1, names)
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
        top = [_cell(sheet, value, bold=True) for value in _header(batch.shape[2], names)]
        number = _cell(sheet, 0, bold=True)
        symbols = [_cell(sheet, value) for value in names or range(1, int(batch.max()) + 2)]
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
