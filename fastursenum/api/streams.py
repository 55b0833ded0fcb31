"""Writing designs piece by piece, to a file or to standard output."""

import sys
from collections.abc import Iterable, Sequence

from fastursenum.formats import typesetting, writer
from fastursenum.formats.atomic import FilePath, claimed, write_file
from fastursenum.formats.writer import format_by_suffix
from fastursenum.theory.rows import Matrix

__all__ = ["Matrix", "claimed"]


def write_bytes(pieces: Iterable[bytes], output: FilePath | None) -> None:
    """Write to the file `output`, whole or not at all. None and `-` are standard output."""
    if output is None or output == "-":
        sys.stdout.flush()
        for piece in pieces:
            sys.stdout.buffer.write(piece)
        sys.stdout.buffer.flush()
    else:
        write_file(output, pieces)


def write_designs(
    designs: Iterable[Matrix],
    output: FilePath | None,
    format: str | None,
    names: Sequence[str] | None = None,
) -> None:
    """Write designs, single or in batches. The format is by default what the name suggests."""
    write_bytes(writer.encode_all(designs, format or writer.format_for(output), names), output)


def require_format(
    output: FilePath | None, format: str | None, n: int, names: Sequence[str] | None
) -> None:
    """Refuse, before any work, a format that cannot hold n symbols or their names."""
    writer.check_format(format or writer.format_for(output), n, names)


def table_format(output: FilePath | None) -> str:
    """The format of a table that the file's name suggests."""
    way_out = "End the name in .txt, .md, .csv or .tex, or give a format."
    return format_by_suffix(output, typesetting.FORMATS, way_out) or "text"


def require_lp_name(output: FilePath | None) -> None:
    """Refuse a name that promises another format than LP."""
    format_by_suffix(
        output, ["lp"], "The program is written in the LP format: end the name in .lp."
    )


def as_json_text(design: Matrix, names: Sequence[str] | None) -> bytes:
    """The rows as JSON. The writer is far faster than the `json` module on a large design."""
    return writer.encode(design[None], "json", True, names).rstrip()
