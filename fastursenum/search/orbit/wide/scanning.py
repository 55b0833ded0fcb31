"""One pass over all n! rows, which values them in integers and keeps a weighted sample.

A row's value is the sum of the prices of its pairs of cells. For one set of symbols in the tail,
each cell of a head has a vector of prices with the 120 orders of the tail. So a head costs a few
vector additions. Two cells that break a bound have a price that no others make up for.

A candidate is kept if its value plus exponential noise reaches the floor: always if it is worth
that much itself, and otherwise with the chance exp(value − floor).
"""

from fastursenum.search.cellwise import Builder
from fastursenum.search.compiler import tight
from fastursenum.search.counters import pair
from fastursenum.search.lanes import (
    bit_count,
    capped_sum,
    compose,
    lanes_from,
    load,
    load_long,
    look_up,
    lowest_bit,
    pair_sum,
    store,
    whole,
)
from fastursenum.search.orbit.candidates import score_of
from fastursenum.search.orbit.state import NO_FLOOR, Walk
from fastursenum.search.orbit.wide.state import BARRED, TAIL, VALUE_LIMIT, Sample, Scan, Space
from fastursenum.search.records import Array


@tight.inner
def set_bars(scan: Scan, builder: Builder) -> None:
    """From a builder that has been started."""
    for b in range(1, scan.width):
        for a in range(b):
            for p in range(scan.width):
                allowed = whole(builder.allowed[a, p, b]) if b < builder.n else 1 << b
                for q in range(scan.width):
                    scan.bars[pair(a, b), p, q] = BARRED * (~allowed >> q & 1)


@tight.outlined
def scan_rows(
    walk: Walk, levels: Array, weights: Array, scan: Scan, space: Space, sample: Sample
) -> None:
    """Draw the sample. If it overflows, the floor rises."""
    for columns in range(pair(0, scan.width)):
        for p in range(scan.width):
            prices = capped_sum(load(weights, columns, p), load(scan.bars, columns, p))
            store(prices, scan.prices, columns, p)
    scan.drawn, scan.candidates = 0, 0 if scan.counts else scan.candidates
    scan.floor = min(max(scan.floor, -VALUE_LIMIT), VALUE_LIMIT)
    for tail_set in range(len(space.orders)):
        _price_tails(scan, space.orders[tail_set])
        _scan_heads(walk, levels, scan, space, sample, tail_set)
    highest = scan.floor
    for index in range(scan.drawn):
        highest = max(highest, whole(sample.values[index]))
    scan.highest = highest
    walk.work += len(space.orders) * 10 * scan.width


@tight.outlined
def _price_tails(scan: Scan, order: Array) -> None:
    head = scan.width - TAIL
    for b in range(TAIL):
        for a in range(head):
            for i in range(head):
                _pick(
                    scan.prices[pair(a, head + b), order[i]],
                    order[head:],
                    scan.cell_prices[a, i, b],
                )
        for a in range(b):
            for i in range(TAIL):
                prices = scan.prices[pair(head + a, head + b), order[head + i]]
                _pick(prices, order[head:], scan.tail_prices[pair(a, b), i])
    for tail in range(128):
        own = pair_sum(scan.tail_prices, scan.tail_points[tail], TAIL)
        scan.sums[0, tail >> 6, tail & 63] = max(own, BARRED) if tail < 120 else BARRED
    for a in range(head):
        for i in range(head):
            for half in range(2):
                sums = look_up(load(scan.cell_prices, a, i, 0), load_long(scan.places, 0, half))
                for b in range(1, TAIL):
                    more = look_up(load(scan.cell_prices, a, i, b), load_long(scan.places, b, half))
                    sums = capped_sum(sums, more)
                store(sums, scan.cells, a, i, half)


@tight.inner
def _pick(prices: Array, symbols: Array, picked: Array) -> None:
    picked[0], picked[1], picked[2] = prices[symbols[0]], prices[symbols[1]], prices[symbols[2]]
    picked[3], picked[4] = prices[symbols[3]], prices[symbols[4]]


@tight.outlined
def _scan_heads(
    walk: Walk, levels: Array, scan: Scan, space: Space, sample: Sample, tail_set: int
) -> None:
    """Go through the heads cell by cell. The last two columns come together."""
    order, last, a, steps = space.orders[tail_set], scan.width - TAIL - 1, 0, 0
    scan.unused[0] = scan.untried[0] = (2 << last) - 1
    scan.ranks[0] = tail_set
    while a >= 0:
        untried, unused = whole(scan.untried[a]), whole(scan.unused[a])
        if untried == 0:
            a -= 1
            continue
        i = lowest_bit(untried)
        scan.untried[a], scan.head[a], p = untried & untried - 1, i, whole(order[i])
        value = scan.head_values[a] + scan.folded[a, a, p]
        if value < -VALUE_LIMIT:
            continue
        steps += 1
        rank = scan.ranks[a] * (last + 1 - a) + bit_count(unused & (1 << i) - 1)
        first = capped_sum(load_long(scan.sums, a, 0), load_long(scan.cells, a, i, 0))
        second = capped_sum(load_long(scan.sums, a, 1), load_long(scan.cells, a, i, 1))
        if a + 1 < last:
            if lanes_from(first, -VALUE_LIMIT) | lanes_from(second, -VALUE_LIMIT):
                for b in range(a + 1, last + 1):
                    folded = capped_sum(load(scan.folded, a, b), load(scan.prices, pair(a, b), p))
                    store(folded, scan.folded, a + 1, b)
                a += 1
                store(first, scan.sums, a, 0)
                store(second, scan.sums, a, 1)
                scan.unused[a] = scan.untried[a] = unused ^ 1 << i
                scan.ranks[a], scan.head_values[a] = rank, value
            continue
        i = lowest_bit(unused ^ 1 << i)
        value += scan.folded[a, last, order[i]]
        value += scan.prices[pair(a, last), p, order[i]]
        if value < -VALUE_LIMIT:
            continue
        start = scan.noise_start = scan.noise_start + 129 & len(space.noise) - 129
        first = capped_sum(first, load_long(scan.cells, last, i, 0))
        second = capped_sum(second, load_long(scan.cells, last, i, 1))
        if scan.counts:
            scan.candidates += bit_count(lanes_from(first, -VALUE_LIMIT))
            scan.candidates += bit_count(lanes_from(second, -VALUE_LIMIT))
        first = capped_sum(first, load_long(space.noise, start))
        second = capped_sum(second, load_long(space.noise, start + 64))
        least = max(scan.floor - value, -VALUE_LIMIT)
        low, high = lanes_from(first, least), lanes_from(second, least)
        if low | high:
            scan.head[last] = i
            store(first, scan.keys, 0)
            store(second, scan.keys, 1)
            _keep(walk, levels, scan, space, sample, tail_set, 2 * rank, low, value)
            _keep(walk, levels, scan, space, sample, tail_set, 2 * rank + 1, high, value)
            if scan.drawn + 144 > len(sample.keys):
                _raise_floor(scan, sample)
    walk.work += steps


@tight.inner
def _keep(
    walk: Walk,
    levels: Array,
    scan: Scan,
    space: Space,
    sample: Sample,
    tail_set: int,
    word: int,
    lanes: int,
    head_value: int,
) -> None:
    """Add the rows in these lanes of a head's vector to the sample, unless they are excluded."""
    lanes &= ~whole(space.marks[word])
    while lanes:
        lane = lowest_bit(lanes)
        lanes = whole(lanes & lanes - 1)
        tail = (word & 1) << 6 | lane
        row = compose(load(space.orders, tail_set), load(scan.head) | load(scan.tails, tail))
        walk.work += 2
        if scan.bans_types and score_of(walk, levels, row) == NO_FLOOR:
            continue
        size, key = scan.drawn, head_value + scan.keys[word & 1, lane]
        store(row, sample.rows, size)
        sample.keys[size], sample.positions[size] = key, word << 6 | lane
        sample.values[size] = key - space.noise[scan.noise_start + tail]
        scan.drawn = size + 1


@tight.outlined
def _raise_floor(scan: Scan, sample: Sample) -> None:
    """To the mean key, which leaves a third or a half of the sample."""
    total = size = 0
    for index in range(scan.drawn):
        total += whole(sample.keys[index])
    scan.floor = total // scan.drawn + 1
    for index in range(scan.drawn):
        store(load(sample.rows, index), sample.rows, size)
        sample.values[size], sample.positions[size] = sample.values[index], sample.positions[index]
        sample.keys[size] = sample.keys[index]
        size += whole(sample.keys[size] >= scan.floor)
    scan.drawn = size
