"""Vector (SIMD) instructions and bit operations that Numba does not offer by itself.

A vector holds 16 numbers, its *lanes*; a *double* vector holds 32, and a *long* one 64. A row of a
design is 16 bytes, padded with fixed points. A *set* is a mask of bits, so 16 lanes of 16 bits hold
a set of symbols for each column, or else one set of 256 rows.

Each function here is plain NumPy and says what is meant. In a kernel it becomes the few
instructions that `lowering.py` gives it. Vectors also take `&`, `|`, `^`, `~`, `+` and `*`.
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


@lowering.three_digits
def three_digits(high: Vector, middle: Vector, low: Vector) -> Vector:
    """Lane by lane, the hexadecimal number with these digits."""
    return np.array(high.astype(np.uint16) << 8 | middle << 4 | low)


@lowering.equal_lanes
def equal_lanes(left: Vector, right: Vector) -> int:
    """The set of lanes in which the vectors agree."""
    return sum(1 << lane for lane in range(16) if left[lane] == right[lane])


@lowering.lanes_equal_to
def lanes_equal_to(vector: Vector, number: int) -> int:
    """The set of lanes that hold the number."""
    return sum(1 << lane for lane in range(len(vector)) if vector[lane] == number)


@lowering.transpose
def transpose(rows: Array, start: int, columns: Array, n: int) -> None:
    """Transpose the 16 rows from `start` on into `columns[:n]`. Later columns may change too."""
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
    """The index of the highest set bit in a vector of 16-bit lanes, which must not be empty."""
    return int.from_bytes(rows.tobytes(), "little").bit_length() - 1


@lowering.word
def word(vector: Vector, index: int) -> int:
    """The 64 bits from bit 64 · index on, as a signed integer."""
    return int(vector.view("<i8")[index])


@lowering.load_double
def load_double(array: Array, *index: int) -> Vector:
    """As `load`, but 32 entries."""
    return np.array(_entries(array, index, 32))


@lowering.filled
def filled(number: int) -> Vector:
    """A double vector with the number's lowest 16 bits in every lane."""
    return np.full(32, int(number) & 0xFFFF, dtype=np.uint16)


@lowering.swapped
def swapped(vector: Vector) -> Vector:
    """The vector with its two halves exchanged."""
    return np.roll(vector, len(vector) // 2)


@lowering.occupied
def occupied(vector: Vector) -> Vector:
    """Lane by lane, all bits set if the lane is not zero, and else zero."""
    return np.array(-(vector != 0).astype(vector.dtype))


@lowering.load_long
def load_long(array: Array, *index: int) -> Vector:
    """As `load`, but 64 entries."""
    return np.array(_entries(array, index, 64))


@lowering.load_four
def load_four(array: Array, *index: int) -> Vector:
    """As `load`, but four entries."""
    return np.array(_entries(array, index, 4))


@lowering.four_times
def four_times(number: int) -> Vector:
    """Four lanes of 64 bits, each with the number."""
    return np.full(4, int64(number), dtype=np.int64)


@lowering.capped_sum
def capped_sum(left: Vector, right: Vector) -> Vector:
    """The saturating sum of signed 16-bit lanes: it stops at the ends of their range."""
    return np.array(np.clip(left.astype(np.int32) + right, -(2**15), 2**15 - 1), dtype=np.int16)


@lowering.lanes_from
def lanes_from(vector: Vector, number: int) -> int:
    """The set of a long vector's lanes that hold at least this number, as a signed word."""
    return int(np.packbits(vector >= number, bitorder="little").view("<i8")[0])


@lowering.reaches
def reaches(low: Vector, high: Vector, number: int) -> bool:
    """Whether a lane of the two long vectors holds at least this number."""
    return bool(max(low.max(), high.max()) >= number)


@lowering.look_up
def look_up(table: Vector, places: Vector) -> Vector:
    """The long vector `table[indices]`, for indices below 8 and `places = as_places(indices)`."""
    return np.array(table.view(np.uint8)[places.view(np.uint8)].view(np.int16))


def as_places(indices: Array) -> Array:
    """Each index of a 16-bit entry as the indices of its two bytes."""
    return np.array(np.stack([2 * indices, 2 * indices + 1], -1), np.uint8).view(np.int16)[..., 0]


@lowering.scaled
def scaled(vector: Vector, factor: float) -> Vector:
    """A vector of floats times a number."""
    return np.array(vector * np.float32(factor))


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
