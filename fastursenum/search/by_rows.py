"""What the lex and orbit engines share: which rows may be placed next.

F[a,b,p,q] counts the placed rows with p in column a and q in column b. In a design it equals
F[a,b,q,p]. While it is less, a later row must have p in a and q in b. That pair of cells is then
*owed*, and is called a *demand*.

    degree bound    Σ_q max(F[a,b,p,q], F[a,b,q,p]) ≤ λ
    dual bound      Σ_b max(F[a,b,p,q], F[a,b,q,p]) ≤ λ

Both hold since F only grows, ends symmetric, and column a then holds p just λ times. A *candidate*
is a row that keeps both bounds. With all λn rows placed, either bound forces F to be symmetric, so
a leaf needs no further test.

A row is 16 bytes, padded with fixed points, and a set of symbols is a mask of bits. The file has:

- the counters, which follow the placed rows: `Counters`, `tally_row`;
- the test of one row: `tabulate_barred`, `is_candidate`;
- all candidates in sorted order, without going through the n! rows: `Builder`, `build_rows`.
"""

import numpy as np

from fastursenum.search.native.compiler import tight
from fastursenum.search.native.records import Array, Record, field
from fastursenum.search.native.simd import (
    Vector,
    equal_lanes,
    identity,
    int64,
    is_empty,
    lanes_equal_to,
    lesser_lanes,
    load,
    lowest_bit,
    one_hot,
    store,
)

PAIRS = 16 * 15 // 2
"""The most pairs of columns, or of symbols, for n up to 16."""


@tight.inline
def precedes(left: Vector, right: Vector) -> bool:
    """Whether the left row comes first in sorted order."""
    differences = ~equal_lanes(left, right)
    first_difference = differences & -differences
    return first_difference & lesser_lanes(left, right) != 0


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
    """The cells (a,p) and (b,q) in one number, below 65,536."""
    return cell(a, p) << 8 | cell(b, q)


@tight.inline
def cells_of(entry: int) -> tuple[int, int]:
    """The two cells of a demand."""
    return entry >> 8, entry & 255


class Counters(Record):
    """F for the placed rows, with the sums of the two bounds and the demands."""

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


@tight.noinline
def tally_row(counters: Counters, row: Array, step: int) -> None:
    """Place a row (step 1), or take back the last one (step −1)."""
    # With a constant step, LLVM makes a loop of its own for each direction.
    if step > 0:
        _tally_pairs(counters, row, 1)
    else:
        _tally_pairs(counters, row, -1)


@tight.inline
def _tally_pairs(counters: Counters, row: Array, step: int) -> None:
    """Both directions decide by F without the row, so taking back undoes placing exactly."""
    frequency, is_placing = counters.frequency, step > 0
    for b in range(1, counters.n):
        q = int64(row[b])
        for a in range(b):
            p, columns = int64(row[a]), pair(a, b)
            before = frequency[columns, p, q]
            frequency[columns, p, q] = before + step
            without_row = before if is_placing else before - 1
            lead = without_row - frequency[columns, q, p]
            if lead == -1:  # The row meets a demand in full.
                _set_owed(counters, a, p, b, q, not is_placing)
            elif lead >= 0:
                if lead == 0:  # It makes a new demand, for the mirror image of its cells.
                    _set_owed(counters, a, q, b, p, is_placing)
                _shift_sums(counters, a, b, p, q, step)


@tight.inline
def _set_owed(counters: Counters, a: int, p: int, b: int, q: int, owed: bool) -> None:
    """Enter the demand for (a,p), (b,q), or strike it out."""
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
def _shift_sums(counters: Counters, a: int, b: int, p: int, q: int, step: int) -> None:
    """Change the four sums in which max(F[a,b,p,q], F[a,b,q,p]) is a term."""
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
    """Change one sum. Returns 1 if it reaches or leaves the limit, and else 0."""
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
    barred_symbols = load(barred, 0, row[0])
    for a in range(1, n):
        barred_symbols |= load(barred, a, row[a])
    return is_empty(barred_symbols & one_hot(load(row)))


class Builder(Record):
    """A backtracking over the cells of one row, which can be paused.

    Each cell narrows the symbols that are left for all later columns, with one vector instruction.
    """

    n: int
    column: int
    """The column to fill next; −1 when no row is left."""
    steps: int
    """Cells tried so far."""
    row: Array = field(np.uint8, 16)
    untried: Array = field(np.int64, 16)
    """[a]: the symbols still to try in column a."""
    left: Array = field(np.uint16, 16, 16)
    """[a, b]: the symbols that the cells before column a leave for column b."""
    allowed: Array = field(np.uint16, 16, 16, 16)
    """[a, p, b]: the symbols that a later column b may hold beside p in column a."""


@tight.noinline
def start_building(builder: Builder, counters: Counters, least: Array) -> None:
    """Reset the builder, so that it gives the candidates from the row `least` on."""
    n = builder.n = counters.n
    _tabulate_allowed(builder.allowed, counters)
    store(identity(), builder.row)
    builder.left[0] = (1 << n) - 1
    # Follow the cells of `least` for as long as they are allowed.
    for a in range(n):
        p = int64(least[a])
        builder.column = a
        builder.untried[a] = int64(builder.left[a, a]) & (-1 << p)
        if a == n - 1 or not builder.untried[a] >> p & 1:
            break
        builder.untried[a] ^= 1 << p
        builder.row[a] = p
        store(load(builder.left, a) & load(builder.allowed, a, p), builder.left, a + 1)


@tight.inline
def _tabulate_allowed(allowed: Array, counters: Counters) -> None:
    """Unlike `tabulate_barred`, put all four sums into the entry of the earlier column."""
    for a in range(counters.n):
        for p in range(counters.n):
            for b in range(16):
                barred = 0
                if a < b < counters.n:
                    full = int64(counters.full[a, b])
                    barred = 0xFFFF if full >> p & 1 else full
                    barred |= int64(counters.dual_full[p, a]) | int64(counters.dual_full[p, b])
                    barred &= ~int64(counters.owed[a, p, b])
                    barred |= 1 << p
                allowed[a, p, b] = ~barred & 0xFFFF


@tight.noinline
def build_rows(builder: Builder, rows: Array, size: int, stop: int, max_steps: int) -> int:
    """Append candidates to rows[:size] up to index `stop`, trying at most `max_steps` cells.

    Returns the new size. The next call goes on where this one ended.
    """
    a, last, steps = builder.column, builder.n - 1, 0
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
        if lanes_equal_to(left, 0) == 0:  # Every later column has a symbol left.
            a += 1
            store(left, builder.left, a)
            builder.untried[a] = builder.left[a, a]
    builder.column = a
    builder.steps += steps
    return size
