"""One pass over all n! rows, which values them in integers and keeps a sample.

A row's value is the sum of the prices of its pairs of cells; `state.py` has the terms. For one set
of symbols in the tail, each cell of a head has a vector of its prices with the 120 orders of the
tail. So the 120 rows with one head cost a few vector additions.
"""

from fastursenum.search.by_rows.candidates import Builder
from fastursenum.search.by_rows.counters import pair
from fastursenum.search.native.compiler import tight
from fastursenum.search.native.records import Array
from fastursenum.search.native.simd import (
    bit_count,
    capped_sum,
    int64,
    load,
    load_long,
    look_up,
    lowest_bit,
    reaches,
    store,
)
from fastursenum.search.orbit.scanned.sampling import keep_rows
from fastursenum.search.orbit.scanned.state import BARRED, TAIL, VALUE_LIMIT, AllRows, Sample, Scan
from fastursenum.search.orbit.state import FREE, OrbitState

_OUT_OF_REACH = 2**15 - 1
"""No lane reaches this."""


@tight.inline
def set_bars(scan: Scan, builder: Builder) -> None:
    """Bar the pairs of cells that a builder, started on the current level, does not allow."""
    for b in range(1, scan.width):
        for a in range(b):
            for p in range(scan.width):
                allowed = int64(builder.allowed[a, p, b]) if b < builder.n else 1 << b
                for q in range(scan.width):
                    scan.bars[pair(a, b), p, q] = BARRED * (~allowed >> q & 1)


@tight.noinline
def scan_rows(
    state: OrbitState, levels: Array, scan: Scan, all_rows: AllRows, sample: Sample
) -> None:
    """Draw a new sample, and set the target. If the sample overflows, the floor rises."""
    for columns in range(pair(0, scan.width)):
        for p in range(scan.width):
            prices = capped_sum(load(scan.multipliers, columns, p), load(scan.bars, columns, p))
            store(prices, scan.prices, columns, p)
    scan.drawn, scan.candidates = 0, 0 if scan.counts else scan.candidates
    scan.floor = min(max(scan.floor, -VALUE_LIMIT), VALUE_LIMIT)
    for tail_set in range(len(all_rows.orders)):
        if _price_tail(scan, all_rows.orders[tail_set]):
            _price_cells(scan, all_rows.orders[tail_set])
            _scan_heads(state, levels, scan, all_rows, sample, tail_set)
    highest = scan.floor
    for index in range(scan.drawn):
        highest = max(highest, int64(sample.values[index]))
        sample.branch[index] = FREE
    scan.highest, scan.target = highest, _target(state, levels, scan)
    state.work += len(all_rows.orders) * 10 * scan.width


@tight.inline
def _target(state: OrbitState, levels: Array, scan: Scan) -> int:
    """The values of a design add up to 0, so the target is minus the sum for the placed rows."""
    target = 0
    for depth in range(state.depth):
        row = levels[depth].row
        for b in range(1, state.n):
            for a in range(b):
                target -= int64(scan.multipliers[pair(a, b), row[a], row[b]])
    return target


@tight.noinline
def _price_tail(scan: Scan, order: Array) -> bool:
    """Sum the prices within the tail, for each order. Returns whether any order is not barred."""
    head = scan.width - TAIL
    for b in range(TAIL):
        for a in range(b):
            for i in range(TAIL):
                prices = scan.prices[pair(head + a, head + b), order[head + i]]
                _pick(prices, order[head:], scan.tail_prices[pair(a, b), i])
    for half in range(2):
        sums = load_long(scan.spare_lanes, half)
        for columns in range(pair(0, TAIL)):
            for i in range(TAIL):
                places = load_long(scan.tail_places, columns, i, half)
                sums = capped_sum(sums, look_up(load(scan.tail_prices, columns, i), places))
        store(sums, scan.sums, 0, half)
    return reaches(load_long(scan.sums, 0, 0), load_long(scan.sums, 0, 1), -VALUE_LIMIT)


@tight.noinline
def _price_cells(scan: Scan, order: Array) -> None:
    """Sum the prices of each cell of a head with each order of the tail."""
    head = scan.width - TAIL
    for b in range(TAIL):
        for a in range(head):
            for i in range(head):
                prices = scan.prices[pair(a, head + b), order[i]]
                _pick(prices, order[head:], scan.cell_prices[a, i, b])
    for a in range(head):
        for i in range(head):
            for half in range(2):
                sums = look_up(load(scan.cell_prices, a, i, 0), load_long(scan.places, 0, half))
                for b in range(1, TAIL):
                    more = look_up(load(scan.cell_prices, a, i, b), load_long(scan.places, b, half))
                    sums = capped_sum(sums, more)
                store(sums, scan.cells, a, i, half)


@tight.inline
def _pick(prices: Array, symbols: Array, picked: Array) -> None:
    picked[0], picked[1], picked[2] = prices[symbols[0]], prices[symbols[1]], prices[symbols[2]]
    picked[3], picked[4] = prices[symbols[3]], prices[symbols[4]]


@tight.noinline
def _scan_heads(
    state: OrbitState, levels: Array, scan: Scan, all_rows: AllRows, sample: Sample, tail_set: int
) -> None:
    """Build all heads cell by cell. `_scan_ends` fills in the last three columns."""
    order, head, a = all_rows.orders[tail_set], scan.width - TAIL, 0
    scan.unused[0] = scan.untried[0] = (1 << head) - 1
    scan.ranks[0] = tail_set
    while a >= 0:
        if a + 3 == head:
            _scan_ends(state, levels, scan, all_rows, sample, tail_set)
        untried, unused = int64(scan.untried[a]), int64(scan.unused[a])
        if untried == 0 or a + 3 == head:
            a -= 1
            continue
        i = lowest_bit(untried)
        scan.untried[a], scan.head[a], p = untried & untried - 1, i, int64(order[i])
        value = scan.head_values[a] + scan.folded[a, a, p]
        if value < -VALUE_LIMIT:
            continue
        low = capped_sum(load_long(scan.sums, a, 0), load_long(scan.cells, a, i, 0))
        high = capped_sum(load_long(scan.sums, a, 1), load_long(scan.cells, a, i, 1))
        state.work += 1
        if reaches(low, high, -VALUE_LIMIT):
            for b in range(a + 1, head):
                folded = capped_sum(load(scan.folded, a, b), load(scan.prices, pair(a, b), p))
                store(folded, scan.folded, a + 1, b)
            scan.ranks[a + 1] = scan.ranks[a] * (head - a) + bit_count(unused & (1 << i) - 1)
            a += 1
            store(low, scan.sums, a, 0)
            store(high, scan.sums, a, 1)
            scan.unused[a] = scan.untried[a] = unused ^ 1 << i
            scan.head_values[a] = value


@tight.inline
def _scan_ends(
    state: OrbitState, levels: Array, scan: Scan, all_rows: AllRows, sample: Sample, tail_set: int
) -> None:
    """Value the six heads that differ only in their last columns a, b and c, under one noise."""
    order, a = all_rows.orders[tail_set], scan.width - TAIL - 3
    b, c, unused, untried = a + 1, a + 2, int64(scan.unused[a]), int64(scan.unused[a])
    folded, cells, prices, noise = scan.folded[a], scan.cells, scan.prices, all_rows.noise
    start = scan.noise_start = scan.noise_start + 129 & len(noise) - 129
    store(capped_sum(load_long(scan.sums, a, 0), load_long(noise, start)), scan.noisy, 0)
    store(capped_sum(load_long(scan.sums, a, 1), load_long(noise, start + 64)), scan.noisy, 1)
    for first in range(3):
        i = lowest_bit(untried)
        untried &= untried - 1
        p, rest = int64(order[i]), unused ^ 1 << i
        shared = scan.head_values[a] + folded[a, p]
        if shared < -VALUE_LIMIT:
            continue
        low = capped_sum(load_long(scan.noisy, 0), load_long(cells, a, i, 0))
        high = capped_sum(load_long(scan.noisy, 1), load_long(cells, a, i, 1))
        j, k = lowest_bit(rest), lowest_bit(rest & rest - 1)
        for second in range(2):
            q, r = int64(order[j]), int64(order[k])
            value = shared + folded[b, q] + folded[c, r] + prices[pair(a, b), p, q]
            value = value + prices[pair(a, c), p, r] + prices[pair(b, c), q, r]
            least = -VALUE_LIMIT if scan.counts else max(scan.floor - value, -VALUE_LIMIT)
            least = least if value >= -VALUE_LIMIT else _OUT_OF_REACH
            ends = capped_sum(load_long(cells, b, j, 0), load_long(cells, c, k, 0))
            low_keys = capped_sum(low, ends)
            ends = capped_sum(load_long(cells, b, j, 1), load_long(cells, c, k, 1))
            high_keys = capped_sum(high, ends)
            if reaches(low_keys, high_keys, least):
                scan.head[a], scan.head[b], scan.head[c] = i, j, k
                store(low_keys, scan.keys, 0)
                store(high_keys, scan.keys, 1)
                rank = 6 * scan.ranks[a] + 2 * first + second
                keep_rows(state, levels, scan, all_rows, sample, tail_set, rank, value)
            j, k = k, j
        state.work += 1
