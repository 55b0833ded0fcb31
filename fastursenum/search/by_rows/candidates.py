"""Candidates in sorted order, built cell by cell, so that the n! rows need not be listed.

A *candidate* is a row that can be placed without breaking a degree bound of `counters.py`. Each
cell narrows the symbols left for all later columns at once, with one vector instruction.
"""

import numpy as np

from fastursenum.search.by_rows.counters import Counters
from fastursenum.search.native.compiler import tight
from fastursenum.search.native.records import Array, Record, field
from fastursenum.search.native.simd import equal_lanes, identity, int64, load, lowest_bit, store


class Builder(Record):
    """A backtracking over the cells of one row, which can be paused. Sets are masks of bits."""

    n: int
    column: int
    """The column to fill next; −1 when no row is left."""
    steps: int
    """Cells tried so far."""
    row: Array = field(np.uint8, 16)
    untried: Array = field(np.int64, 16)
    """[a]: the symbols still to try in column a."""
    left: Array = field(np.uint16, 17, 16)
    """[a, b]: the symbols that the cells before column a leave for column b."""
    allowed: Array = field(np.uint16, 16, 16, 16)
    """[a, p, b]: the symbols that column b may hold beside p in column a."""


@tight.noinline
def start_building(builder: Builder, counters: Counters, least: Array) -> None:
    """Reset the builder, so that it gives the candidates from the row `least` on."""
    n = builder.n = counters.n
    _tabulate_allowed(builder.allowed, counters)
    store(identity(), builder.row)
    for b in range(16):
        builder.left[0, b] = (1 << n) - 1
    for a in range(n):
        p = int64(least[a])
        builder.column = a
        builder.untried[a] = int64(builder.left[a, a]) >> p << p
        if a == n - 1 or not builder.untried[a] >> p & 1:
            break
        builder.untried[a] ^= 1 << p
        builder.row[a] = p
        store(load(builder.left, a) & load(builder.allowed, a, p), builder.left, a + 1)


@tight.inline
def _tabulate_allowed(allowed: Array, counters: Counters) -> None:
    for a in range(counters.n):
        for p in range(counters.n):
            for b in range(16):
                barred = 0
                if a < b < counters.n:
                    full = int64(counters.full[a, b])
                    barred = -(full >> p & 1) | full
                    barred |= int64(counters.dual_full[p, a]) | int64(counters.dual_full[p, b])
                    barred = barred & ~int64(counters.owed[a, p, b]) | 1 << p
                allowed[a, p, b] = ~barred & 0xFFFF


@tight.noinline
def build_rows(builder: Builder, rows: Array, size: int, stop: int, max_steps: int) -> int:
    """Append candidates to rows[:size] up to index `stop`, trying at most `max_steps` cells.

    Returns the new size. The next call goes on where this one ended.
    """
    a, last, steps = builder.column, builder.n - 1, 0
    nothing = load(builder.left, 16)
    while a >= 0 and size < stop and steps < max_steps:
        untried = builder.untried[a]
        if untried == 0:
            a -= 1
            continue
        steps += 1
        p = lowest_bit(untried)
        builder.untried[a] = untried & (untried - 1)
        builder.row[a] = p
        if a == last:
            store(load(builder.row), rows, size)
            size += 1
            continue
        left = load(builder.left, a) & load(builder.allowed, a, p)
        if equal_lanes(left, nothing) == 0:
            a += 1
            store(left, builder.left, a)
            builder.untried[a] = builder.left[a, a]
    builder.column = a
    builder.steps += steps
    return size
