"""Changing the multipliers w, from all zeros, in ways that keep what the value bound needs.

The bound needs w[a, b, p, q] = −w[a, b, q, p], so that a row's value is linear in its vector. It
also needs |w| ≤ `Scan.multiplier_limit`, so that no value overflows its lane. Any such w will do.
"""

from fastursenum.search.by_rows.counters import pair
from fastursenum.search.native.compiler import tight
from fastursenum.search.native.records import Array
from fastursenum.search.native.simd import int64, load, store
from fastursenum.search.orbit.scanned.state import Scan


@tight.inline
def shift_multiplier(scan: Scan, columns: int, p: int, q: int, change: int) -> int:
    """Add as much of the change as the limit allows, and return that much. p and q differ."""
    old = int64(scan.multipliers[columns, p, q])
    new = min(max(old + change, -scan.multiplier_limit), scan.multiplier_limit)
    scan.multipliers[columns, p, q], scan.multipliers[columns, q, p] = new, -new
    return new - old


@tight.noinline
def copy_multipliers(n: int, source: Array, target: Array) -> None:
    """Save all multipliers, or restore saved ones."""
    for columns in range(pair(0, n)):
        for p in range(n):
            store(load(source, columns, p), target, columns, p)
