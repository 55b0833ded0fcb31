"""Designs in files: reading, writing, converting, the LP export and pictures."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import Any, Literal, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastursenum.api.streams import require_lp_name, write_bytes
from fastursenum.errors import InputError, warn
from fastursenum.formats import lp, pictures, writer
from fastursenum.formats.atomic import FilePath, write_file
from fastursenum.formats.in_place import require_no_loss
from fastursenum.formats.lp import weights_are_risky
from fastursenum.formats.pictures import picture_format
from fastursenum.reading.frames import from_frame, is_frame
from fastursenum.reading.grid import MOST_SYMBOLS
from fastursenum.reading.reader import Batch, ReadOptions, read_batches
from fastursenum.reading.text import short_text
from fastursenum.theory import rows
from fastursenum.theory.canonical import canonical_form
from fastursenum.theory.rows import Matrix
from fastursenum.theory.verifier import as_symbols
from fastursenum.validation import checked_int, checked_path

# What the commands need beside the public functions.
__all__ = [
    "Batch",
    "ReadOptions",
    "picture_format",
    "read_batches",
    "require_no_loss",
    "short_text",
    "weights_are_risky",
]

Design = NDArray[np.int64]


@overload
def read(
    path: FilePath, *, names: Literal[False] = ..., **reading: Unpack[ReadOptions]
) -> Iterator[Design]: ...
@overload
def read(
    path: FilePath, *, names: Literal[True], **reading: Unpack[ReadOptions]
) -> Iterator[tuple[Design, tuple[str, ...]]]: ...
def read(
    path: FilePath,
    *,
    transpose: bool = False,
    from_format: str | None = None,
    cells: str | None = None,
    long: str | Sequence[str] | None = None,
    names: bool = False,
) -> Iterator[Design | tuple[Design, tuple[str, ...]]]:
    """The designs in a file of any format, lazily, as arrays of symbols from 0.

    Names are numbered in sorted order. With `names=True`, each design comes in a pair with what
    the file calls its symbols. Each label that is skipped gives a `UserWarning`, and `-` is
    standard input. Nothing is taken for a label with `from_format`, with `cells` such as "B3:F12",
    or with `long`, the headings of a long table's trial, position and symbol.

    >>> urs.write("design.csv", urs.construct(2, 1), names=["tea", "milk"])
    >>> [design.tolist() for design in urs.read("design.csv")]
    [[[1, 0], [0, 1]]]
    >>> design, names = next(urs.read("design.csv", names=True))
    >>> [names[p] for p in design[0]]
    ['tea', 'milk']
    """
    if not isinstance(names, bool | np.bool_):
        raise TypeError("read() takes the names from the file, so `names` is True or False.")
    reading = ReadOptions(transpose=transpose, from_format=from_format, cells=cells, long=long)
    for designs, own, *_ in read_batches(checked_path(path), warn, **reading):
        called = own or tuple(map(str, range(1, int(designs.max()) + 2)))
        # Copies, so that a design that is kept does not hold on to its whole batch.
        wide = designs.astype(np.int64)
        for design in map(np.ndarray.copy, wide) if len(wide) > 1 else wide:
            yield (design, called) if names else design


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
    _check_names(names)
    chosen = format or writer.format_for(checked_path(path))
    if names is None and is_frame(designs) and chosen != "mckay":
        designs, names = from_frame(designs)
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
    require_lp_name(target := _target(path))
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
    _check_names(names)
    if names is None and is_frame(design):
        design, names = from_frame(design)
    matrix, pair = _design(design), None
    if columns is not None:
        chosen = [checked_int(column, "A column", 0) for column in np.ravel(columns).tolist()]
        pair = column_pair(chosen, matrix, first=0)
    if path is None:
        return pictures.draw(matrix, pair, names)
    return pictures.save(matrix, checked_path(path), pair, names)


def read_one(
    path: FilePath, **reading: Unpack[ReadOptions]
) -> tuple[Matrix, tuple[str, ...] | None]:
    """The only design of a file, and the names of its symbols if they are not 1, 2, 3, …"""
    batches = read_batches(path, warn, **reading)
    batch = next(batches)
    if len(batch.designs) > 1 or next(batches, None) is not None:
        where = "Standard input" if path == "-" else path
        raise InputError(f"{where} holds several designs. Give a file with just one.")
    return batch.designs[0], batch.names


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
    if canonical:
        return np.stack([canonical_form(design).design for design in designs])
    return np.stack([rows.reduce(design) for design in designs]) if reduce else designs


def _check_names(names: object) -> None:
    if names is not None and not isinstance(names, Collection):
        raise InputError(f"Give the names as a list, but this is a {type(names).__name__}.")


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
