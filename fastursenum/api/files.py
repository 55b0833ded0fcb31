"""Designs in files: reading, writing, converting, the LP export and pictures."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastursenum.api.in_place import require_no_loss
from fastursenum.api.streams import require_lp_name, write_bytes
from fastursenum.errors import InputError
from fastursenum.formats import lp, pictures, writer
from fastursenum.formats.atomic import FilePath, write_file
from fastursenum.formats.read.decoding import short_text
from fastursenum.formats.read.reader import Batch, read_batches
from fastursenum.formats.read.symbols import MOST_SYMBOLS
from fastursenum.theory import rows
from fastursenum.theory.canonical import canonical_form
from fastursenum.theory.data_frames import from_frame, is_frame
from fastursenum.theory.rows import Matrix
from fastursenum.theory.verifier import as_symbols
from fastursenum.validation import checked_int, checked_path

__all__ = ["Batch", "read_batches", "short_text"]  # What the commands need to read files

Note = Callable[[str], None]
Design = NDArray[np.int64]


@overload
def read(
    path: FilePath,
    *,
    transpose: bool = ...,
    from_format: str | None = ...,
    names: Literal[False] = ...,
) -> Iterator[Design]: ...
@overload
def read(
    path: FilePath, *, transpose: bool = ..., from_format: str | None = ..., names: Literal[True]
) -> Iterator[tuple[Design, tuple[str, ...]]]: ...
def read(
    path: FilePath, *, transpose: bool = False, from_format: str | None = None, names: bool = False
) -> Iterator[Design | tuple[Design, tuple[str, ...]]]:
    """The designs in a file of any format, lazily, as arrays of symbols from 0.

    Names are numbered in sorted order. With `names=True`, each design comes in a pair with what
    the file calls its symbols. Each title, header or index column that is skipped gives a
    `UserWarning`. `-` is standard input. `from_format` names the format, and turns guessing off.

    >>> urs.write("design.csv", urs.construct(2, 1), names=["tea", "milk"])
    >>> [design.tolist() for design in urs.read("design.csv")]
    [[[1, 0], [0, 1]]]
    >>> design, names = next(urs.read("design.csv", names=True))
    >>> [names[p] for p in design[0]]
    ['tea', 'milk']
    """
    if not isinstance(names, bool | np.bool_):
        raise TypeError("read() takes the names from the file, so `names` is True or False.")
    for designs, own in read_batches(checked_path(path), _warn, transpose, from_format):
        called = own or tuple(map(str, range(1, int(designs.max()) + 2)))
        for design in designs:
            yield (design.astype(np.int64), called) if names else design.astype(np.int64)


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
    output: FilePath,
    *,
    transpose: bool = False,
    expand: bool = False,
    inverse: bool = False,
    reduce: bool = False,
    canonical: bool = False,
    keep_names: bool = False,
    format: str | None = None,
    from_format: str | None = None,
) -> None:
    """Write the designs of one file to another, with the changes in the order of the options.

    `expand` gives every reduced design in the classes of the designs, once and sorted.
    `inverse`, `reduce` and `canonical` apply `row_inverse`, `reduced_form` and `canonical_form` of
    `properties`. With `keep_names` the symbols are the file's own, not 1, 2, 3, … The output may be
    the source only if that holds nothing but designs: no title, header or comment.

    >>> urs.write("design.txt", [[1, 0], [0, 1]])
    >>> urs.convert("design.txt", "design.json", reduce=True)
    >>> Path("design.json").read_text().split()
    ['[[1,2],[2,1]]']
    """
    changes = transpose, expand, inverse, reduce, canonical, keep_names
    target = Path(checked_path(output)).absolute()
    run_convert(checked_path(source), target, *changes, format, from_format, _warn)


def run_convert(
    source: FilePath,
    output: FilePath | None,
    transpose: bool,
    expand: bool,
    inverse: bool,
    reduce: bool,
    canonical: bool,
    keep_names: bool,
    format: str | None,
    from_format: str | None,
    note: Note,
) -> None:
    if keep_names and inverse:
        raise InputError("An inverse holds positions, which have no names. Drop --keep-names.")
    chosen = format or writer.format_for(output)
    require_no_loss(source, output, from_format)

    def changed() -> Iterator[tuple[Matrix, Sequence[str] | None]]:
        batches = read_batches(source, note, transpose, from_format)
        if expand:
            from fastursenum.api.from_classes import expanded

            batches = expanded(batches)
        for designs, names in _noting_names(batches, keep_names, note):
            yield _changed(designs, inverse, reduce, canonical), names if keep_names else None

    write_bytes(writer.encode_named(changed(), chosen), output)


def export(
    n: int, lam: int, path: FilePath, *, linear: bool = False, ordering: str = "auto"
) -> None:
    """Write the program of the paper's Appendix A as an LP file; `linear` for its McCormick form.

    Its solutions are the reduced designs. `ordering` is `weighted` as in the paper, `stepwise` with
    small coefficients, or `auto`: weighted up to n = 7, where solver tolerances still allow it.

    >>> urs.export(4, 1, "urs_4_1.lp")
    >>> Path("urs_4_1.lp").read_text().splitlines()[-1]
    'End'
    """
    require_lp_name(checked_path(path))
    write_file(path, lp.lp_file(n, lam, linear, ordering))


def run_export(
    n: int, lam: int, output: FilePath | None, linear: bool, ordering: str, note: Note
) -> None:
    write_bytes(lp.lp_file(n, lam, linear, ordering), output)
    if lp.weights_are_risky(n, lam) and ordering != "stepwise":
        outcome = (
            "a solver may count unsorted designs too. --ordering stepwise is safe"
            if ordering == "weighted"
            else "the rows are sorted stepwise instead. --ordering weighted keeps the weights"
        )
        note(f"for n = {n} the paper's weights outgrow solver tolerances, so {outcome}.")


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
    return pictures.save(matrix, checked_path(path), pair, names, _warn)


def run_plot(
    source: FilePath,
    output: FilePath,
    columns: Sequence[int] | None,
    transpose: bool,
    from_format: str | None,
    note: Note,
) -> None:
    pictures.picture_format(output)
    design, names = read_one(source, note, transpose, from_format)
    pictures.save(design, output, column_pair(columns, design) if columns else None, names, note)


def read_one(
    path: FilePath, note: Note, transpose: bool, from_format: str | None
) -> tuple[Matrix, tuple[str, ...] | None]:
    """The only design of a file, and the names of its symbols if they are not 1, 2, 3, …"""
    batches = read_batches(path, note, transpose, from_format)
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


def _noting_names(batches: Iterator[Batch], keep_names: bool, note: Note) -> Iterator[Batch]:
    """The same batches, with one note if their names are lost, or if there are none to keep."""
    has_names = False
    for batch in batches:
        if keep_names:
            has_names |= batch.names is not None
        elif batch.names and not has_names and not are_plain_numbers(batch.names):
            numbered = ", ".join(f"{p} = {name}" for p, name in enumerate(batch.names, 1))
            note(f"the names are numbered: {numbered}.")
            has_names = True
        yield batch
    if keep_names and not has_names:
        note("--keep-names has no effect, as the symbols are 1, 2, 3, … already.")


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


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=1)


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
