"""Designs to files: writing, converting, the LP export and pictures.

`construct` writes through this module too, so the reader and the pictures are imported late.
"""

from __future__ import annotations

import os
import re
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import ArrayLike

from fastursenum.errors import InputError, warn
from fastursenum.formats import lp, writer
from fastursenum.formats.atomic import claimed, write_bytes, write_file
from fastursenum.formats.lp import weights_are_risky
from fastursenum.formats.writer import write_designs
from fastursenum.reading.grid import DIGITS, MOST_SYMBOLS
from fastursenum.theory import rows
from fastursenum.theory.rows import Matrix
from fastursenum.theory.verifier import as_symbols, is_frame, without_frame
from fastursenum.validation import FilePath, checked_int, checked_path

if TYPE_CHECKING:
    from fastursenum.reading.reader import Batch, ReadOptions

# What the commands need beside the functions below.
__all__ = ["claimed", "weights_are_risky", "write_bytes", "write_designs"]

_LAYOUT = re.compile(r"[^\w#%]+")


def write(
    path: FilePath,
    designs: ArrayLike | Iterable[ArrayLike],
    format: str | None = None,
    *,
    names: Sequence[str] | None = None,
) -> None:
    """Write one design or many, as they come. If anything fails, an existing file is unchanged.

    The format is `text`, `csv`, `json`, `mckay`, `gap`, `latex`, `long` or `xlsx`; by default, what
    the file's name suggests. A name that ends in `.gz` is compressed. Symbol p is written as
    `names[p]`. A single DataFrame of names keeps them.

    >>> urs.write("design.json", [[0, 1], [1, 0]])
    >>> Path("design.json").read_text().split()
    ['[[1,2],[2,1]]']
    """
    chosen = format or writer.format_for(checked_path(path))
    if is_frame(designs) and chosen != "mckay":
        designs, names = without_frame(cast(ArrayLike, designs), names)
    writer.check_format(chosen, names=names)
    write_file(checked_path(path), writer.encode_all(map(_design, _each(designs)), chosen, names))


def convert(
    source: FilePath,
    output: FilePath | None,
    *,
    transpose: bool = False,
    expand: bool = False,
    inverse: bool = False,
    reduce: bool = False,
    canonical: bool = False,
    keep_names: bool = False,
    format: str | None = None,
    from_format: str | None = None,
    cells: str | None = None,
    long: str | Sequence[str] | None = None,
) -> None:
    """Write the designs of one file to another, with the changes in the order of the options.

    `expand` gives every reduced design in the classes of the designs, once and sorted.
    `inverse`, `reduce` and `canonical` apply `row_inverse`, `reduced_form` and `canonical_form` of
    `properties`. With `keep_names` the symbols are the file's own, not 1, 2, 3, … The output may be
    the source only if that holds nothing but designs: no title, header or comment. None is standard
    output. The other options are those of `read`.

    >>> urs.write("design.txt", [[1, 0], [0, 1]])
    >>> urs.convert("design.txt", "design.json", reduce=True)
    >>> Path("design.json").read_text().split()
    ['[[1,2],[2,1]]']
    """
    from fastursenum.reading.reader import ReadOptions, read_batches

    if keep_names and inverse:
        raise InputError("An inverse holds positions, which have no names. Drop --keep-names.")
    reading = ReadOptions(transpose=transpose, from_format=from_format, cells=cells, long=long)
    target = _target(output)
    chosen = format or writer.format_for(target)
    require_no_loss(checked_path(source), target, reading)

    def changed() -> Iterator[tuple[Matrix, Sequence[str] | None]]:
        batches = read_batches(source, warn, **reading)
        if expand:
            from fastursenum.api.from_classes import expanded

            batches = expanded(batches)
        for batch in _noting_names(batches, keep_names):
            names = batch.names if keep_names else None
            yield _changed(batch.designs, inverse, reduce, canonical), names

    write_bytes(writer.encode_named(changed(), chosen), target)


def export(
    n: int, lam: int, path: FilePath | None, *, linear: bool = False, ordering: str = "auto"
) -> None:
    """Write the program of the paper's Appendix A as an LP file; `linear` for its McCormick form.

    Its solutions are the reduced designs. `ordering` is `weighted` as in the paper, `stepwise` with
    small coefficients, or `auto`: weighted up to n = 7, where solver tolerances still allow it.
    A path of None is standard output.

    >>> urs.export(4, 1, "urs_4_1.lp")
    >>> Path("urs_4_1.lp").read_text().splitlines()[-1]
    'End'
    """
    target = _target(path)
    way_out = "The program is written in the LP format: end the name in .lp."
    writer.format_by_suffix(target, ["lp"], way_out)
    write_bytes(lp.lp_file(n, lam, linear, ordering), target)


def plot(
    design: ArrayLike,
    path: FilePath | None = None,
    *,
    columns: tuple[int, int] | None = None,
    names: Sequence[str] | None = None,
) -> Any:
    """Draw a matrix, and return the matplotlib figure. With a path, save it as PNG, SVG or PDF.

    With two `columns`, counted from 0, it shows how the rows pair up there, and their frequencies.

    >>> figure = urs.plot(urs.construct(3, 2), "design.svg", columns=(0, 2))
    >>> "<svg" in Path("design.svg").read_text(encoding="utf-8")
    True
    """
    from fastursenum.formats import pictures

    design, names = without_frame(design, names)
    matrix, pair = _design(design), None
    if columns is not None:
        chosen = [checked_int(column, "A column", 0) for column in np.ravel(columns).tolist()]
        pair = column_pair(chosen, matrix, first=0)
    if path is None:
        return pictures.draw(matrix, pair, names)
    return pictures.save(matrix, checked_path(path), pair, names)


def require_format(
    output: FilePath | None, format: str | None, n: int, names: Sequence[str] | None
) -> None:
    """Refuse, before any work, a format that cannot hold n symbols or their names."""
    writer.check_format(format or writer.format_for(output), n, names)


def as_json_text(design: Matrix, names: Sequence[str] | None) -> bytes:
    """The rows as JSON. The writer is far faster than the `json` module on a large design."""
    return writer.encode(design[None], "json", True, names).rstrip()


def require_no_loss(source: FilePath, output: FilePath | None, reading: ReadOptions) -> None:
    """Refuse an output that is the source, unless that holds nothing but its designs.

    This does not trust the reader to report all that it passes over. The designs are written out
    again, and must have every letter, digit and comment mark of the file, in the same order.
    """
    if output is None or output == "-" or not _is_same_file(source, output):
        return
    import hashlib

    from fastursenum.reading import text
    from fastursenum.reading.reader import TRANSPOSED, read_batches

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


def column_pair(columns: Sequence[int], design: Matrix, first: int = 1) -> tuple[int, int]:
    """Two columns of the design, counted from 0. The given ones count from `first`."""
    last = design.shape[1] - 1 + first
    if len(columns) != 2 or columns[0] == columns[1] or max(columns) > last:
        raise InputError(f"Give two different columns from {first} to {last}.")
    return columns[0] - first, columns[1] - first


def are_plain_numbers(names: tuple[str, ...] | None) -> bool:
    """Whether the symbols just count from 0 or from 1. Other numbers, such as doses, are names."""
    return names is None or all(name == str(p) for p, name in enumerate(names))


def _noting_names(batches: Iterator[Batch], keep_names: bool) -> Iterator[Batch]:
    """The same batches, with one note if their names are lost, or if there are none to keep."""
    has_names = False
    for batch in batches:
        if keep_names:
            has_names |= batch.names is not None
        elif batch.names and not has_names and not are_plain_numbers(batch.names):
            numbered = ", ".join(f"{p} = {name}" for p, name in enumerate(batch.names, 1))
            warn(f"the names are numbered: {numbered}.")
            has_names = True
        yield batch
    if keep_names and not has_names:
        warn("--keep-names has no effect, as the symbols are 1, 2, 3, … already.")


def _changed(designs: Matrix, inverse: bool, reduce: bool, canonical: bool) -> Matrix:
    if inverse:
        stacked = designs.reshape(-1, designs.shape[2])
        rows.require_permutations(stacked, "The inverse")
        designs = rows.inverse(stacked).reshape(designs.shape)
    if not (canonical or reduce):
        return designs
    change = _canonical if canonical else rows.reduce
    return np.concatenate([change(batch) for batch in rows.batches(designs)])


def _canonical(designs: Matrix) -> Matrix:
    from fastursenum.theory import canonical

    if not canonical.gains_by_batch(designs):
        return np.stack([canonical.canonical_form(design).design for design in designs])
    forms = [form for form, _ in canonical.canonical_forms(designs.astype(np.uint8), {})]
    return rows.from_cells(forms, designs.shape[2])


def _target(path: FilePath | None) -> Path | None:
    """In the library, `-` is a file's name like any other."""
    return None if path is None else Path(checked_path(path)).absolute()


def _design(array: ArrayLike) -> Matrix:
    design = as_symbols(array, 2)
    if design.max() >= MOST_SYMBOLS:
        raise InputError(f"A design can have at most {MOST_SYMBOLS:,} symbols, numbered from 0.")
    return design


def _each(designs: Any) -> Iterator[Any]:
    """The designs one by one, where the caller may have given a single one."""
    if hasattr(designs, "__array__"):
        return iter(np.asarray(designs) if np.ndim(designs) == 3 else [designs])
    if not isinstance(designs, Iterable):
        raise InputError(f"Expected a design or several, but got {designs!r}.")
    items = iter(designs)
    for first in items:
        is_row = isinstance(first, Iterable) and not any(isinstance(x, Iterable) for x in first)
        return iter([[first, *items]]) if is_row and not is_frame(first) else chain([first], items)
    return items
