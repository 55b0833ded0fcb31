"""The check that a file can be replaced by a design made from it, with nothing lost.

It does not trust the reader to report all that it passes over. The designs are written out again,
and must have every letter, digit and comment mark of the file, in the same order.
"""

import hashlib
import os
import re
import sys
from collections import defaultdict
from collections.abc import Iterator

from fastursenum.errors import InputError
from fastursenum.formats import writer
from fastursenum.formats.atomic import FilePath
from fastursenum.reading import text
from fastursenum.reading.grid import DIGITS
from fastursenum.reading.reader import TRANSPOSED, Batch, ReadOptions, read_batches

_LAYOUT = re.compile(r"[^\w#%]+")


def require_no_loss(source: FilePath, output: FilePath | None, reading: ReadOptions) -> None:
    """Refuse an output that is the source, unless that holds nothing but its designs."""
    if output is None or output == "-" or not _is_same_file(source, output):
        return
    path = os.fspath(output)

    def refuse(cause: str) -> None:
        if TRANSPOSED not in cause:
            raise InputError(f"{cause} So the file is not replaced. Write to another one.")

    blocks, own = text.blocks_of(path), hashlib.sha256()
    if (first := next(blocks)).startswith(text.WORKBOOK):
        refuse(f"{path} is a workbook, which can hold more than its designs.")
    for piece in text.decoded(first, blocks, path):
        own.update(_LAYOUT.sub("", piece).encode())
    digests = defaultdict[str, "hashlib._Hash"](hashlib.sha256)
    for index, batch in enumerate(read_batches(path, refuse, **reading | {"transpose": False})):
        for format, written in _written_again(batch, index == 0):
            digests[format].update(_LAYOUT.sub("", written).encode())
    if all(own.digest() != digest.digest() for digest in digests.values()):
        refuse(f"{path} holds more than its designs, such as comments, labels or markup.")


def _written_again(batch: Batch, first: bool) -> Iterator[tuple[str, str]]:
    """The designs in each form. CSV and JSON differ from text only in their punctuation."""
    designs, names = batch.designs, batch.names
    for format in "text", "gap", "latex":
        yield format, writer.encode(designs, format, first, names).decode()
    if designs.max() < len(DIGITS):
        yield "mckay", writer.encode(designs, "mckay", first).decode()


def _is_same_file(source: FilePath, output: FilePath) -> bool:
    try:
        read = os.fstat(sys.stdin.fileno()) if source == "-" else os.stat(source)
        return os.path.samestat(read, os.stat(output)) and os.path.isfile(output)
    except (OSError, ValueError, AttributeError):  # A missing file, or a stream that is no file
        return False
