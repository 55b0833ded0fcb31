"""The bivariate frequency counters, and the two degree bounds that the searches by rows prune by.

F[a,b,p,q] counts the placed rows with p in column a and q in column b. While it is less than
F[a,b,q,p], a later row must have p in a and q in b. That pair of cells is then *owed*, and is
called a *demand*.

Degree bound: Σ_q max(F[a,b,p,q], F[a,b,q,p]) ≤ λ. Both terms only grow, in the finished design both
equal F[a,b,p,q], and column a holds p just λ times.
Dual bound: Σ_b max(F[a,b,p,q], F[a,b,q,p]) ≤ λ, for the same reason.

With all λn rows placed, either bound forces F to be symmetric, so a leaf needs no further test.
"""

import numpy as np

from fastursenum.search.native.compiler import tight
from fastursenum.search.native.records import Array, Record, field
from fastursenum.search.native.simd import Vector, int64, is_empty, load, one_hot, store

PAIRS = 16 * 15 // 2
"""The most pairs of columns, or of symbols, for n up to 16."""


class Counters(Record):
    n: int
    degree_limit: int
    """λ, or −1, which no sum reaches, if the bound is switched off. Likewise `dual_limit`."""
    dual_limit: int
    demand_count: int
    frequency: Array = field(np.int16, PAIRS, 16, 16)
    """[pair(a, b), p, q]: F, for a < b."""
    degree: Array = field(np.int16, PAIRS, 16)
    """[pair(a, b), p]: the sum in the degree bound."""
    dual: Array = field(np.int16, PAIRS, 16)
    """[pair(p, q), a]: the sum in the dual bound."""
    owed: Array = field(np.uint16, 16, 16, 16)
    """[a, p, b]: the symbols q for which the pair of cells (a,p), (b,q) is owed."""
    full: Array = field(np.uint16, 16, 16)
    """[a, b]: the symbols whose degree is at the limit."""
    dual_full: Array = field(np.uint16, 16, 16)
    """[p, a]: the symbols q whose dual sum is at the limit."""
    demands: Array = field(np.uint16, PAIRS * PAIRS)
    """Each pair of cells that is owed, as `demand` writes it, in no fixed order."""
    slots: Array = field(np.uint16, 1 << 16)
    """[demand]: where it stands in `demands`."""


def new_counters(n: int, lam: int, degree: bool, dual: bool) -> Counters:
    """Counters without rows, with each bound on or off."""
    counters = Counters.new()
    counters.n = n
    counters.degree_limit = lam if degree else -1
    counters.dual_limit = lam if dual else -1
    return counters


@tight.inline
def pair(low: int, high: int) -> int:
    """The number of a pair, in the order (0,1), (0,2), (1,2), (0,3), …"""
    return (high * (high - 1) >> 1) + low


@tight.inline
def cell(a: int, p: int) -> int:
    """The number of the cell with symbol p in column a, below 256."""
    return a << 4 | p


@tight.inline
def demand(a: int, p: int, b: int, q: int) -> int:
    """Two cells in one number: the first in the high byte, the second in the low one."""
    return cell(a, p) << 8 | cell(b, q)


@tight.inline
def tally_row(counters: Counters, row: Array, step: int) -> None:
    """Place a row (step 1), or take back the last one (step −1).

    Both decide by the frequencies without the row, so taking back undoes placing exactly.
    """
    frequency = counters.frequency
    for b in range(1, counters.n):
        q = int64(row[b])
        for a in range(b):
            p, columns = int64(row[a]), pair(a, b)
            before = frequency[columns, p, q]
            frequency[columns, p, q] = before + step
            lead = before + min(step, 0) - frequency[columns, q, p]
            if lead == -1:
                _set_owed(counters, a, p, b, q, step < 0)
            elif lead >= 0:
                if lead == 0:
                    _set_owed(counters, a, q, b, p, step > 0)
                _shift_degrees(counters, a, b, p, q, step)


@tight.inline
def _set_owed(counters: Counters, a: int, p: int, b: int, q: int, owed: bool) -> None:
    counters.owed[a, p, b] ^= 1 << q
    counters.owed[b, q, a] ^= 1 << p
    entry, count = demand(a, p, b, q), counters.demand_count
    if owed:
        counters.demands[count], counters.slots[entry] = entry, count
        counters.demand_count = count + 1
    else:
        last, slot = counters.demands[count - 1], counters.slots[entry]
        counters.demands[slot], counters.slots[last] = last, slot
        counters.demand_count = count - 1


@tight.inline
def _shift_degrees(counters: Counters, a: int, b: int, p: int, q: int, step: int) -> None:
    columns, symbols = pair(a, b), pair(min(p, q), max(p, q))
    toggled = _shift(counters.degree, columns, p, step, counters.degree_limit) << p
    toggled |= _shift(counters.degree, columns, q, step, counters.degree_limit) << q
    counters.full[a, b] ^= toggled
    counters.full[b, a] ^= toggled
    toggled = _shift(counters.dual, symbols, a, step, counters.dual_limit)
    counters.dual_full[p, a] ^= toggled << q
    counters.dual_full[q, a] ^= toggled << p
    toggled = _shift(counters.dual, symbols, b, step, counters.dual_limit)
    counters.dual_full[p, b] ^= toggled << q
    counters.dual_full[q, b] ^= toggled << p


@tight.inline
def _shift(sums: Array, index: int, member: int, step: int, limit: int) -> int:
    """Change one sum; 1 if it reaches or leaves the limit."""
    before = sums[index, member]
    sums[index, member] = before + step
    return int64(before + max(step, 0) == limit)


@tight.inline
def tabulate_barred(counters: Counters, barred: Array) -> None:
    """Set barred[a, p, b] to the symbols q that column b may not hold beside p in column a.

    The pair of cells (a,p), (b,q) raises four sums unless it is owed. This entry covers the degree
    of q and the dual sum of column b; barred[b, q, a] covers the other two.
    """
    for a in range(counters.n):
        full = load(counters.full, a)
        for p in range(counters.n):
            store((full | load(counters.dual_full, p)) & ~load(counters.owed, a, p), barred, a, p)


@tight.inline
def is_candidate(barred: Array, n: int, row: Array) -> bool:
    """Whether placing the row keeps both bounds, given the table from `tabulate_barred`."""
    symbols: Vector = load(barred, 0, row[0])
    symbols |= load(barred, 1, row[1])
    for a in range(2, n, 2):
        symbols |= load(barred, a, row[a]) | load(barred, a + 1, row[a + 1])
    return is_empty(symbols & one_hot(load(row)))
