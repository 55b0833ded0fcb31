"""Designs as bytes, in each format. Except in `xlsx`, output can stop after any design.

Most formats are one entry of `_LAYOUTS`: the text around the cells. A batch of designs is encoded
at once, by looking up each cell's bytes in a table. The entries of the table are padded to one
width, and the padding is deleted at the end.
"""

import os
from codecs import BOM_UTF8
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fastursenum.errors import InputError
from fastursenum.formats import latex_layout, quoting, workbook
from fastursenum.formats.suffixes import format_by_suffix
from fastursenum.reading.grid import DIGITS
from fastursenum.theory.rows import Matrix

_PADDING = b"\xff"  # never occurs in UTF-8
_CELLS_AT_ONCE = 1 << 18


class _Layout(NamedTuple):
    opening: str
    between_cells: str
    between_rows: str
    closing: str
    quote: Callable[[str], str]
    """Writes the name of a symbol."""
    between_designs: str = ""
    preamble: str = ""
    frame: Callable[[int, int, Sequence[str]], latex_layout.Frame] | None = None
    """Adds to the opening and the closing what depends on the size of the design."""


_LAYOUTS = {
    "text": _Layout("", " ", "\n", "\n", quoting.for_text, between_designs="\n"),
    "csv": _Layout("", ",", "\n", "\n", quoting.for_csv, between_designs="\n"),
    "json": _Layout("[[", ",", "],[", "]]\n", quoting.for_json),
    "mckay": _Layout("", "", " ", "\n", str),
    "gap": _Layout(
        "Add(designs, [[", ",", "],[", "]]);\n", quoting.for_json, preamble="designs := [];\n"
    ),
    "latex": _Layout(
        "",
        " & ",
        " \\\\\n",
        "\n",
        quoting.for_latex,
        between_designs="\n",
        frame=latex_layout.frame,
    ),
}
MATRIX_FORMATS = tuple(_LAYOUTS)
"""Those that hold the bare matrix, with no header and no trial numbers."""
FORMATS = (*MATRIX_FORMATS, "long", "xlsx")


def format_for(path: str | os.PathLike[str] | None) -> str:
    """The format that a file's name suggests; `text` if it suggests none."""
    way_out = "End the name in .xlsx, .csv or .txt, or give a format."
    return format_by_suffix(path, FORMATS, way_out) or "text"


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
        quoting.check_names(names, n)
        if format == "mckay":
            raise InputError("The mckay format has no place for names. Choose another one.")
        if format == "xlsx":
            workbook.check_names(names)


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
        return workbook.encode([(batch, names)])
    if format == "long":
        return _long(batch, first, names)
    layout = _LAYOUTS[format]
    if names is not None:
        symbols = _written_names(names, format, rows, columns, n)
    else:
        symbols = list(DIGITS) if format == "mckay" else [str(p + 1) for p in range(n)]
    frame = latex_layout.Frame("", "", rows)
    if layout.frame is not None:
        frame = layout.frame(rows, columns, symbols if names is None else names)

    # Each cell is its symbol and what follows it, padded to a width that all cells share.
    inner = _padded([symbol + layout.between_cells for symbol in symbols])
    last = _padded([symbol + layout.between_rows for symbol in symbols])
    final = _padded([symbol + layout.closing + frame.closing for symbol in symbols])
    opening = _padded([layout.between_designs + layout.opening + frame.opening])
    starts = inner.take(batch[:, :, :-1], axis=0).reshape(count, rows, -1)
    ends = last.take(batch[:, :-1, -1], axis=0)
    if rows > frame.rows_per_page:
        breaks = _padded(["", latex_layout.PAGE_BREAK])
        marks = breaks.take(np.arange(1, rows) % frame.rows_per_page == 0, axis=0)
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
    if format in ("text", "csv") and quoting.need_quotes(names[:n], rows, columns):
        return [symbol if symbol[0] == '"' else quoting.quoted(symbol) for symbol in symbols]
    return symbols


def encode_all(
    designs: Iterable[Matrix], format: str, names: Sequence[str] | None = None
) -> Iterator[bytes]:
    """The pieces of a file that holds these designs, which may come singly or in batches."""
    return encode_named(((batch, names) for batch in batched(designs)), format)


def encode_named(batches: Iterable[workbook.NamedBatch], format: str) -> Iterator[bytes]:
    """The same for batches, none of them empty, that each come with their own names or None."""

    def checked() -> Iterator[workbook.NamedBatch]:
        for batch, names in batches:
            check_format(format, int(batch.max()) + 1, names)
            yield batch, names

    if format == "xlsx":
        yield workbook.encode(checked())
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
    quote = quoting.for_spreadsheet if format == "csv" else quoting.for_text
    symbols = [quote(name) for name in names or map(str, range(1, n + 1))]
    lines = [list(map(str, workbook.header(n, names)))]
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
    symbols = list(map(quoting.for_csv, names or map(str, range(1, int(batch.max()) + 2))))
    trials = _padded([f"{trial}," for trial in range(1, rows + 1)])[:, np.newaxis]
    positions = _padded([f"{position}," for position in range(1, columns + 1)])
    fields = trials, positions, _padded([f"{it}\n" for it in symbols]).take(batch, axis=0)
    lines = np.concatenate([np.broadcast_to(it, (*batch.shape, it.shape[-1])) for it in fields], 3)
    headers = _padded(["\ntrial,position,symbol\n"]).repeat(count, axis=0)
    data = np.hstack([headers, lines.reshape(count, -1)]).tobytes().translate(None, _PADDING)
    # Some statistics packages stumble on the byte order mark, so only accents bring it.
    return BOM_UTF8 * (not "".join(symbols).isascii()) + data[1:] if first else data


def _padded(texts: list[str]) -> Matrix:
    encoded = [text.encode() for text in texts]
    width = max(map(len, encoded))
    data = b"".join(text.ljust(width, _PADDING) for text in encoded)
    return np.frombuffer(data, dtype=np.uint8).reshape(len(texts), width)
