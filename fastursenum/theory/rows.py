"""Rows and stacks of rows: the few operations that the rest of the theory is written in.

- Stacks: inverting, sorting and counting the rows.
- The reduced form of a design.
- Single rows: their cycles, their cycle types, and their positions in sorted order.

`inverse`, `keys`, `sort` and `reduce` also take a *batch*: designs along a first axis, with one
shape and one number of symbols.
"""

from collections.abc import Iterator, Sequence
from itertools import permutations
from math import comb, factorial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fastursenum.errors import InputError

Matrix: TypeAlias = NDArray[np.integer[Any]]
"""Symbols from 0, of shape (rows, columns)."""


def symbol_type(n: int) -> np.dtype[Any]:
    """The smallest type that holds n symbols, whether they count from 0 or from 1."""
    return np.min_scalar_type(n)


def identities(n: int, copies: int) -> Matrix:
    """So many copies of the identity permutation."""
    return np.tile(np.arange(n, dtype=symbol_type(n)), (copies, 1))


def are_permutations(rows: Matrix) -> bool:
    """Whether each row holds every one of the symbols 0 … n−1, for n columns."""
    return bool((np.sort(rows, axis=1) == np.arange(rows.shape[1])).all())


def are_balanced(designs: Matrix) -> NDArray[np.bool_]:
    """For each design, whether each of its rows holds all of its symbols equally often."""
    width = designs.shape[-1]
    n = designs.max(axis=(-2, -1), keepdims=True).astype(np.intp) + 1
    as_expected = (np.sort(designs) == np.arange(width) * n // width) & (width % n == 0)
    return np.asarray(as_expected.all(axis=(-2, -1)))


def batches(designs: Matrix) -> list[Matrix]:
    """Designs of one shape in runs that have one n, and are all balanced or all not."""
    if len(designs) == 1:
        return [designs]
    kinds = np.stack([designs.max(axis=(1, 2)), are_balanced(designs)])
    return np.split(designs, np.flatnonzero(np.diff(kinds).any(axis=0)) + 1)


def inverse(rows: Matrix) -> Matrix:
    """The row-inverse: each permutation replaced by its inverse."""
    n = rows.shape[-1]
    result = np.empty(rows.shape, dtype=symbol_type(n))
    starts = np.arange(0, rows.size, n).reshape(*rows.shape[:-1], 1)
    result.reshape(-1)[rows.astype(np.intp) + starts] = np.arange(n, dtype=result.dtype)
    return result


def keys(rows: Matrix) -> NDArray[np.void]:
    """Each row as one string of bytes. These sort as the rows do, and far faster."""
    big_endian = np.ascontiguousarray(rows, dtype=rows.dtype.newbyteorder(">"))
    return big_endian.view(f"V{rows.shape[-1] * rows.itemsize}")[..., 0]


def cells(designs: Matrix) -> list[bytes]:
    """Each design of a batch as one string of bytes."""
    return list(keys(designs.reshape(len(designs), -1)).tolist())


def from_cells(designs: Sequence[bytes], width: int) -> NDArray[np.uint8]:
    """The inverse of `cells`, for at least one design."""
    return np.frombuffer(bytearray().join(designs), np.uint8).reshape(len(designs), -1, width)


def _strings(rows: Matrix) -> NDArray[np.bytes_]:
    """The `keys` as strings, which NumPy compares faster, but which drop their closing zeros."""
    return keys(rows).view(f"S{rows.shape[-1] * rows.itemsize}")


def sort(rows: Matrix) -> Matrix:
    """The rows in lexicographic order."""
    strings = _strings(rows)
    if strings.itemsize <= 8:  # Numbers sort several times faster.
        numbers = np.sort(strings.astype("S8").view(">u8").astype(np.uint64))
        strings = numbers.astype(">u8").view("S8").astype(strings.dtype)
    else:
        strings = np.sort(strings)
    ordered = strings.view(rows.dtype.newbyteorder(">"))
    return ordered.reshape(rows.shape).astype(rows.dtype, copy=False)


def distinct(rows: Matrix) -> tuple[Matrix, NDArray[np.intp]]:
    """The different rows in lexicographic order, and how often each occurs."""
    _, first, times = np.unique(keys(rows), return_index=True, return_counts=True)
    return rows[first], times


def repeats(designs: Matrix) -> tuple[list[int], list[int]]:
    """For each design of a batch, how many distinct rows it has, and the most copies of one."""
    strings, places = np.sort(_strings(designs)), np.arange(designs.shape[1])
    is_first = np.ones(strings.shape, dtype=bool)
    is_first[:, 1:] = strings[:, 1:] != strings[:, :-1]
    copies_before = places - np.maximum.accumulate(places * is_first, axis=1)
    return is_first.sum(axis=1).tolist(), (copies_before.max(axis=1) + 1).tolist()


# The reduced form of a design: sorted rows, of which the first is the identity.
#
# It is reached by relabelling the symbols. Permuting the columns, as the paper does, would change
# what a position means, and could lower the strength as a sequence covering array. For μ > 1 the
# first row is 0, 0, 1, 1, …, and only permuting the columns can reach that.


def reduce(design: Matrix) -> Matrix:
    """Turn the least row into the identity, or for μ > 1 into the sorted row, and sort the rows."""
    require_balance(design, "The reduced form")
    return reduce_unchecked(design)


def reduce_unchecked(design: Matrix) -> Matrix:
    """`reduce`, for rows that are known to be balanced."""
    designs = design.reshape(-1, *design.shape[-2:])
    orders = relabelling(designs)
    if designs[0, 0].max() + 1 < designs.shape[2]:
        moved = np.take_along_axis(designs, orders[:, np.newaxis], axis=2)
    else:
        moved = relabelled(designs, orders)
    return sort(moved).reshape(design.shape)


def relabelling(design: Matrix) -> Matrix:
    """The permutation that `reduce` applies to the symbols: p becomes entry p."""
    least = _strings(design).argmin(axis=-1)
    row = design[np.arange(len(design)), least] if design.ndim == 3 else design[least]
    return np.asarray(row.argsort(kind="stable"), dtype=symbol_type(design.shape[-1]))


def relabelled(designs: Matrix, labels: Matrix) -> Matrix:
    """The batch in which the symbol p of design k has become `labels[k, p]`."""
    starts = np.arange(0, labels.size, labels.shape[1])
    return labels.take(designs + starts[:, np.newaxis, np.newaxis])


def is_reduced(design: Matrix) -> bool:
    """Whether the rows are balanced and in sorted order, and the first is itself sorted."""
    return bool(are_balanced(design)) and np.array_equal(design, reduce_unchecked(design))


def require_balance(designs: Matrix, subject: str) -> None:
    """Refuse a matrix that is not balanced. `subject` begins the error's sentence."""
    if not are_balanced(designs).all():
        raise InputError(
            f"{subject} is defined only where each row holds every symbol equally often, "
            "and this matrix has a row that does not."
        )


def require_permutations(design: Matrix, subject: str) -> None:
    """Refuse a matrix with a row that is no permutation. `subject` begins the error's sentence."""
    if not are_permutations(design):
        raise InputError(
            f"{subject} is defined only where each row holds every symbol once (μ = 1), "
            "and this matrix has a row that does not."
        )


# Single rows. SymPy has ranks and partitions too, but importing it would slow the start of a count.

CycleType = tuple[int, ...]
"""The lengths of the cycles, rising."""


def cycle_types(n: int, shortest: int = 1) -> Iterator[CycleType]:
    """Every cycle type on n points."""
    if n == 0:
        yield ()
    for length in range(shortest, n + 1):
        for rest in cycle_types(n - length, length):
            yield (length, *rest)


def cycles(row: Sequence[int]) -> list[list[int]]:
    """The cycles, each from its least point on, in the order of those points."""
    found, seen = [], set()
    for point in range(len(row)):
        cycle = []
        while point not in seen:
            seen.add(point)
            cycle.append(point)
            point = row[point]
        if cycle:
            found.append(cycle)
    return found


def cycle_type(row: Sequence[int]) -> CycleType:
    """The cycle type of a row."""
    return tuple(sorted(map(len, cycles(row))))


def least_row(lengths: CycleType) -> NDArray[np.uint8]:
    """The first row in sorted order that has this cycle type."""
    row: list[int] = []
    for length in lengths:
        row += [*range(len(row) + 1, len(row) + length), len(row)]
    return np.array(row, dtype=np.uint8)


def gain(lengths: CycleType) -> int:
    """How much two rows σ and τ help each other to symmetry, if σ⁻¹τ has this cycle type.

    It counts the pairs of columns in which τ reflects σ, less those in which it repeats σ.
    """
    return lengths.count(2) - comb(lengths.count(1), 2)


def all_rows(n: int) -> NDArray[np.uint8]:
    """The n! permutations in sorted order."""
    return np.fromiter(permutations(range(n)), dtype=(np.uint8, (n,)), count=factorial(n))


def rank(row: Sequence[int]) -> int:
    """The position of the row among all permutations in sorted order, from 0."""
    unused, position = sorted(row), 0
    for symbol in row:
        position = position * len(unused) + unused.index(symbol)
        unused.remove(symbol)
    return position


def unrank(position: int, n: int) -> list[int]:
    """The permutation of n points at this position in sorted order: the inverse of `rank`."""
    symbols, row = list(range(n)), []
    for a in range(n):
        index, position = divmod(position, factorial(n - 1 - a))
        row.append(symbols.pop(index))
    return row
