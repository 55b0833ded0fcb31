"""The sample of candidates that a scan keeps.

A candidate is kept if its *key*, which is its value plus noise, reaches the floor. The noise is
never negative, so every candidate that is left out is worth less than the floor. The value bound
needs no more than that. The rows that only their noise lets in serve the heuristics.
"""

from fastursenum.search.native.compiler import tight
from fastursenum.search.native.records import Array
from fastursenum.search.native.simd import (
    bit_count,
    compose,
    int64,
    lanes_from,
    load,
    load_long,
    lowest_bit,
    store,
)
from fastursenum.search.orbit.listed.candidates import NO_SCORE, score_of
from fastursenum.search.orbit.scanned.state import VALUE_LIMIT, AllRows, Sample, Scan
from fastursenum.search.orbit.state import OrbitState


@tight.inline
def keep_rows(
    state: OrbitState,
    levels: Array,
    scan: Scan,
    all_rows: AllRows,
    sample: Sample,
    tail_set: int,
    rank: int,
    head_value: int,
) -> None:
    """Keep the rows with the current head whose keys reach the floor, unless banned or excluded."""
    least = max(scan.floor - head_value, -VALUE_LIMIT)
    for half in range(2):
        keys = load_long(scan.keys, half)
        if scan.counts:
            scan.candidates += bit_count(lanes_from(keys, -VALUE_LIMIT))
        lanes = lanes_from(keys, least)
        lanes &= ~int64(all_rows.excluded[2 * rank + half]) if lanes else 0
        while lanes:
            lane = lowest_bit(lanes)
            lanes = int64(lanes & lanes - 1)
            tail = 64 * half + lane
            row = compose(load(all_rows.orders, tail_set), load(scan.head) | load(scan.tails, tail))
            state.work += 2
            if scan.bans_types and score_of(state, levels, row) == NO_SCORE:
                continue
            size, key = scan.drawn, head_value + scan.keys[half, lane]
            store(row, sample.rows, size)
            sample.keys[size], sample.positions[size] = key, 128 * rank + tail
            sample.values[size] = key - all_rows.noise[scan.noise_start + tail]
            scan.drawn = size + 1
    scan.counts &= int64(scan.candidates <= scan.counts_up_to)
    # The next head may add 128 rows, and the sample is read in batches of 16.
    while scan.drawn + 144 > len(sample.keys):
        _raise_floor(scan, sample)


@tight.noinline
def _raise_floor(scan: Scan, sample: Sample) -> None:
    """Raise the floor above the mean key, which usually leaves a third to a half of the sample."""
    total = size = 0
    for index in range(scan.drawn):
        total += int64(sample.keys[index])
    scan.floor = total // scan.drawn + 1
    for index in range(scan.drawn):
        store(load(sample.rows, index), sample.rows, size)
        sample.values[size], sample.positions[size] = sample.values[index], sample.positions[index]
        sample.keys[size] = sample.keys[index]
        size += int64(sample.keys[size] >= scan.floor)
    scan.drawn = size
