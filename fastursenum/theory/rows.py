"""Rows and stacks of rows: the few operations that the rest of the theory is written in.

- Stacks: inverting, sorting and counting the rows.
- The reduced form of a design.
- Single rows: their cycles, their cycle types, and their positions in sorted order.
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


def inverse(rows: Matrix) -> Matrix:
    """The row-inverse: each permutation replaced by its inverse."""
    n = rows.shape[1]
    result = np.empty(rows.shape, dtype=symbol_type(n))
    np.put_along_axis(result, rows, np.arange(n, dtype=result.dtype), axis=1)
    return result


def keys(rows: Matrix) -> NDArray[np.void]:
    """Each row as one string of bytes. These sort as the rows do, and far faster."""
    big_endian = np.ascontiguousarray(rows, dtype=rows.dtype.newbyteorder(">"))
    return big_endian.view(f"V{rows.shape[1] * rows.itemsize}").ravel()


def sort(rows: Matrix) -> Matrix:
    """The rows in lexicographic order."""
    return rows[keys(rows).argsort()]


def distinct(rows: Matrix) -> tuple[Matrix, NDArray[np.intp]]:
    """The different rows in lexicographic order, and how often each occurs."""
    _, first, times = np.unique(keys(rows), return_index=True, return_counts=True)
    return rows[first], times


# The reduced form of a design: sorted rows, of which the first is the identity.
#
# It is reached by relabelling the symbols. Permuting the columns, as the paper does, would change
# what a position means, and could lower the strength as a sequence covering array.


def reduce(design: Matrix) -> Matrix:
    """Relabel the symbols so that the least row becomes the identity, and sort the rows."""
    require_permutations(design, "The reduced form")
    return reduce_unchecked(design)


def reduce_unchecked(design: Matrix) -> Matrix:
    """`reduce`, for rows that are known to be permutations."""
    return sort(relabelling(design)[design])


def relabelling(design: Matrix) -> Matrix:
    """The permutation that `reduce` applies to the symbols: p becomes entry p."""
    least: Matrix = design[keys(design).argsort()[0]]
    return least.argsort().astype(symbol_type(len(least)))


def is_reduced(design: Matrix) -> bool:
    """Whether the rows are permutations in sorted order that start with the identity."""
    return are_permutations(design) and np.array_equal(design, reduce_unchecked(design))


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
