"""Vectors of 16 lanes, and bit tricks: the instructions that Numba does not offer by itself.

A row is 16 bytes, padded with fixed points. 16 lanes of 16 bits hold a set of symbols for each
column, or a set of 256 rows. Each function here is plain NumPy and says what is meant; in a kernel
it becomes the few instructions that `lowering.py` gives it. Vectors also take `&`, `|`, `~`, `+`.
"""

from typing import Any

import numpy as np

from fastursenum.search import lowering
from fastursenum.search.records import Array

Vector = Array


@lowering.load
def load(array: Array, *index: int) -> Vector:
    """The 16 entries of `array[index]`."""
    return np.array(array[index])


@lowering.store
def store(vector: Vector, array: Array, *index: int) -> None:
    """Set the 16 entries of `array[index]`."""
    array[index] = vector


@lowering.identity
def identity() -> Vector:
    """The row that fixes every point."""
    return np.arange(16, dtype=np.uint8)


@lowering.compose
def compose(outer: Vector, inner: Vector) -> Vector:
    """The row a → outer(inner(a))."""
    return np.array(outer[inner])


@lowering.one_hot
def one_hot(row: Vector) -> Vector:
    """For each column, the set that holds just the row's symbol."""
    return np.array(np.uint16(1) << row)


@lowering.equal_lanes
def equal_lanes(left: Vector, right: Vector) -> int:
    """The set of lanes in which the vectors agree."""
    return sum(1 << lane for lane in range(16) if left[lane] == right[lane])


@lowering.lanes_equal_to
def lanes_equal_to(vector: Vector, number: int) -> int:
    """The set of lanes that hold the number."""
    return sum(1 << lane for lane in range(16) if vector[lane] == number)


@lowering.transpose
def transpose(rows: Array, start: int, columns: Array, n: int) -> None:
    """Store the first n columns, or more, of the 16 rows from `start` on."""
    columns[:n] = rows[start : start + 16, :n].T


@lowering.lesser_lanes
def lesser_lanes(left: Vector, right: Vector) -> int:
    """The set of lanes in which the left vector is the smaller."""
    return sum(1 << lane for lane in range(16) if left[lane] < right[lane])


@lowering.is_empty
def is_empty(vector: Vector) -> bool:
    """Whether no bit is set."""
    return not vector.any()


@lowering.lanes_with
def lanes_with(sets: Vector, member: int) -> int:
    """The set of lanes whose sets hold this member."""
    return sum(1 << lane for lane in range(16) if sets[lane] >> member & 1)


@lowering.last_member
def last_member(rows: Vector) -> int:
    """The greatest member of a set of 256 that is not empty."""
    return int.from_bytes(rows.tobytes(), "little").bit_length() - 1


@lowering.pair_sum
def pair_sum(weights: Array, row: Array, n: int) -> int:
    """Σ weights[pair(a, b), row[a], row[b]] over a < b < n, as straight-line code."""
    pairs = [(a, b) for b in range(n) for a in range(b)]
    return sum(int(weights[index, row[a], row[b]]) for index, (a, b) in enumerate(pairs))


@lowering.whole
def whole(number: Any) -> int:
    """A signed 64-bit integer. Numba would mix a signed and an unsigned one into a float."""
    return (int(number) + 2**63) % 2**64 - 2**63


@lowering.bit_count
def bit_count(bits: Any) -> int:
    """The size of a set of up to 64 members."""
    return (int(bits) % 2**64).bit_count()


@lowering.lowest_bit
def lowest_bit(bits: Any) -> int:
    """The least member of a set that is not empty."""
    return (int(bits) & -int(bits)).bit_length() - 1
