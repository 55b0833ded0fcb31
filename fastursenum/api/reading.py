"""Designs from files: reading them, and verifying the batches of a long file."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple, Unpack, overload

import numpy as np
from numpy.typing import NDArray

from fastursenum.errors import InputError, warn
from fastursenum.reading.reader import Batch, ReadOptions, read_batches
from fastursenum.reading.text import short_text
from fastursenum.theory.rows import Matrix, are_permutations
from fastursenum.theory.verifier import Verdict, explain, parameters, verify, verify_batch
from fastursenum.validation import FilePath, checked_path

# What the commands need beside the functions below.
__all__ = ["Batch", "Matrix", "ReadOptions", "Verdict", "read_batches", "short_text", "verify"]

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
        for design in designs:
            wide = design.astype(np.int64)
            yield (wide, called) if names else wide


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


class Finding(NamedTuple):
    """A verdict without its reason, which is slow to work out."""

    ok: bool
    n: int
    lam: int | None
    mu: int | None
    reduced: bool


def findings(batch: Batch, psca: int | None) -> list[Finding]:
    """One for each design of the batch."""
    shape = batch.designs.shape[1:]
    found = verify_batch(batch.designs, psca)
    verdicts = list(zip(found.ok.tolist(), found.n.tolist(), found.reduced.tolist(), strict=True))
    known = {
        (ok, n, reduced): Finding(ok, n, *parameters(shape, n), reduced)
        for ok, n, reduced in set(verdicts)
    }
    return [known[verdict] for verdict in verdicts]


def fault(batch: Batch, index: int, psca: int | None) -> str:
    """Why a design of the batch fails, with the file's own names for its symbols."""
    why = explain(batch.designs[index], psca).finding(batch.names)
    if batch.labelled:  # The answer must say what it is about.
        rows, columns = batch.designs.shape[1:]
        why += f" (read as {rows} × {columns}, from cells {batch.places()[index]})"
    return why


def are_schedules(designs: Matrix) -> bool:
    """Whether `fairness` takes each design of a batch."""
    return are_permutations(designs.reshape(-1, designs.shape[-1]))
