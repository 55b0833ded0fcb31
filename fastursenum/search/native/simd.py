"""Vector (SIMD) instructions and bit operations that Numba does not offer by itself.

A vector holds 16 numbers, its *lanes*, unless it was made to hold 4 or 32. A row of a design is 16
bytes, padded with fixed points. A *set* is a mask of bits, so 16 lanes of 16 bits hold a set of
symbols for each column, or else one set of 256 rows.

Each function here is plain NumPy and says what is meant. In a kernel it becomes the few
instructions that `lowering.py` gives it. Vectors also take `&`, `|` and `~`.
"""

from typing import Any

import numpy as np

from fastursenum.search.native import lowering
from fastursenum.search.native.records import Array

Vector = Array


def _entries(array: Array, index: tuple[int, ...], size: int) -> Array:
    line: Array = array[index] if array.ndim > len(index) else array[index[:-1]][index[-1] :]
    return line[:size]


@lowering.load
def load(array: Array, *index: int) -> Vector:
    """The first 16 entries of `array[index]`; if that is one entry, the 16 that start there."""
    return np.array(_entries(array, index, 16))


@lowering.store
def store(vector: Vector, array: Array, *index: int) -> None:
    """Write the vector to the entries that `load(array, *index)` reads."""
    _entries(array, index, len(vector))[:] = vector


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
    return sum(1 << lane for lane in range(len(vector)) if vector[lane] == number)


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
    """The index of the highest set bit in a vector of 16-bit lanes, which must not be empty."""
    return int.from_bytes(rows.tobytes(), "little").bit_length() - 1


@lowering.load_double
def load_double(array: Array, *index: int) -> Vector:
    """As `load`, but 32 entries."""
    return np.array(_entries(array, index, 32))


@lowering.occupied
def occupied(vector: Vector) -> Vector:
    """Lane by lane, all bits set if the lane is not zero, and else zero."""
    return np.array(-(vector != 0).astype(vector.dtype))


@lowering.load_four
def load_four(array: Array, *index: int) -> Vector:
    """As `load`, but four entries."""
    return np.array(_entries(array, index, 4))


@lowering.four_times
def four_times(number: int) -> Vector:
    """Four lanes of 64 bits, each with the number."""
    return np.full(4, int64(number), dtype=np.int64)


@lowering.int64
def int64(number: Any) -> int:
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


@lowering.prefetch
def prefetch(matrix: Array, row: int, column: int) -> None:
    """Start to load an entry into the cache. An index outside the matrix does no harm."""
