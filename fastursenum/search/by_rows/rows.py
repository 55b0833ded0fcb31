"""Rows inside the kernels: their order, their inverses, and the type of a pair.

The *type* of two rows σ and τ is (f,t), where σ⁻¹τ has f fixed points and t cycles of length 2.
"""

import numpy as np

from fastursenum.search.native.compiler import tight
from fastursenum.search.native.records import Array
from fastursenum.search.native.simd import (
    Vector,
    bit_count,
    compose,
    equal_lanes,
    identity,
    int64,
    lesser_lanes,
    load,
    store,
)


def padded(rows: Array) -> Array:
    """The rows with fixed points added, to fill 16 lanes."""
    wide = np.tile(np.arange(16, dtype=np.uint8), (len(rows), 1))
    wide[:, : rows.shape[1]] = rows
    return wide


@tight.inline
def precedes(left: Vector, right: Vector) -> bool:
    """Whether the left row comes first in sorted order."""
    different = ~equal_lanes(left, right)
    return different & -different & lesser_lanes(left, right) != 0


@tight.inline
def are_equal(left: Vector, right: Vector) -> bool:
    return equal_lanes(left, right) == 0xFFFF


@tight.inline
def inverse(row: Vector, scratch: Array) -> Vector:
    """The inverse permutation. It overwrites `scratch`, an array of shape (2, 16)."""
    store(row, scratch, 0)
    for a in range(16):
        scratch[1, scratch[0, a]] = a
    return load(scratch, 1)


@tight.inline
def pair_type(inverted: Vector, row: Vector) -> int:
    """The type of σ and τ, from σ⁻¹ and τ, as `type_number` writes it."""
    quotient = compose(inverted, row)
    fixed = bit_count(equal_lanes(quotient, identity()))
    returning = bit_count(equal_lanes(compose(quotient, quotient), identity()))
    return 16 * fixed + (returning - fixed >> 1)


def type_number(n: int, fixed: int, swaps: int) -> int:
    """The type (f,t) as one number below 17 · 16. The padding counts as fixed points."""
    return 16 * (fixed + 16 - n) + swaps


@tight.noinline
def locate(rows: Array, start: int, end: int, row: Vector) -> int:
    """The index of the row in the sorted rows[start:end], or −1."""
    size = end - start
    while size > 1:
        half = size >> 1
        start += half * int64(not precedes(row, load(rows, start + half)))
        size -= half
    return start if size == 1 and are_equal(row, load(rows, start)) else -1


@tight.noinline
def step_on(row: Array, n: int) -> bool:
    """Turn the row into the next permutation in sorted order, if there is one."""
    pivot = n - 2
    while pivot >= 0 and row[pivot] > row[pivot + 1]:
        pivot -= 1
    if pivot < 0:
        return False
    larger = n - 1
    while row[larger] < row[pivot]:
        larger -= 1
    row[pivot], row[larger] = row[larger], row[pivot]
    for offset in range((n - 1 - pivot) // 2):
        left, right = pivot + 1 + offset, n - 1 - offset
        row[left], row[right] = row[right], row[left]
    return True
