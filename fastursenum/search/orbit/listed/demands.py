"""Planning a listed level by demand: some row to come is a candidate that meets the demand."""

from fastursenum.search.by_rows.counters import cell, demand, pair
from fastursenum.search.native.compiler import tight
from fastursenum.search.native.simd import (
    bit_count,
    int64,
    lanes_equal_to,
    load,
    lowest_bit,
    transpose,
)
from fastursenum.search.orbit.groups import add_branch
from fastursenum.search.orbit.listed.state import Listed
from fastursenum.search.orbit.state import FREE, Level, Lists, OrbitState

_SORTED_UP_TO = 64
"""A demand with more candidates takes them unsorted, as the insertion sort would be slow."""


@tight.inline
def find_scarcest(state: OrbitState, level: Level, lists: Lists, listed: Listed) -> None:
    """Find the demand that needs the fewest branches. It needs none if no design is left."""
    if state.counters.demand_count == 0 or not listed.uses_demands:
        _find_smallest_block(state, level, lists, listed)
        return
    count, needed, cells = state.counters.demand_count, listed.needed, listed.cells
    listed.scarcest_branches = 0
    for start in range(level.start, level.end, 64):
        _index_cells(state, lists, listed, start, min(start + 64, level.end))
        fewest = FREE << 16
        # The low 16 bits of `fewest` hold the demand. Flipping them reverses the order of ties.
        flip = -state.prefers_last & 0xFFFF
        for index in range(count - 1, -1, -1):
            entry = int64(state.counters.demands[index])
            rows = bit_count(cells[entry >> 8] & cells[entry & 255])
            if start > level.start:
                rows += int64(needed[index])
            else:
                rows -= _least_rows(state, entry) - 1
            if rows <= 0 and start + 64 >= level.end:
                listed.scarcest_branches = 0
                return
            needed[index] = rows
            fewest = min(fewest, rows << 16 | entry ^ flip)
        listed.scarcest_demand, listed.scarcest_branches = fewest & 0xFFFF ^ flip, fewest >> 16
        state.work += count // 4


@tight.inline
def _least_rows(state: OrbitState, entry: int) -> int:
    """The number of different candidates that it takes to meet the demand in full."""
    if state.allows_repeats:
        return 1
    columns, p, q = pair(entry >> 12, entry >> 4 & 15), entry >> 8 & 15, entry & 15
    frequency = state.counters.frequency
    return int64(frequency[columns, q, p] - frequency[columns, p, q])


@tight.inline
def _index_cells(state: OrbitState, lists: Lists, listed: Listed, start: int, end: int) -> None:
    """Fill `listed.cells` for the at most 64 candidates from `start` to `end`."""
    n, columns, free = state.n, listed.columns, 0
    for index in range(end - 1, start - 1, -1):
        free = 2 * free + int64(lists.branch[index] == FREE)
    for group in range((end - start + 15) >> 4):
        transpose(lists.rows, start + 16 * group, columns[group], n)
    for a in range(n):
        first, second = load(columns, 0, a), load(columns, 1, a)
        third, fourth = load(columns, 2, a), load(columns, 3, a)
        for p in range(n):
            rows = lanes_equal_to(first, p) | lanes_equal_to(second, p) << 16
            if end - start > 32:
                rows |= lanes_equal_to(third, p) << 32 | lanes_equal_to(fourth, p) << 48
            listed.cells[cell(a, p)] = int64(rows & free)
    state.work += end - start


@tight.noinline
def _find_smallest_block(state: OrbitState, level: Level, lists: Lists, listed: Listed) -> None:
    """Without demands, treat each block that lacks a row as a demand for its first cell."""
    listed.needed[:16] = 0
    for index in range(level.start, level.end):
        listed.needed[lists.rows[index, 0]] += lists.branch[index] == FREE
    listed.scarcest_branches = FREE
    for block in range(state.n):
        is_smaller = listed.needed[block] < listed.scarcest_branches + state.prefers_last
        if state.lacking[block] and is_smaller:
            listed.scarcest_demand = demand(0, block, 0, block)
            listed.scarcest_branches = listed.needed[block]


@tight.inline
def plan_by_demand(state: OrbitState, level: Level, lists: Lists, listed: Listed) -> None:
    """Plan a branch for each orbit that meets the scarcest demand, in the order of the scores."""
    entry = listed.scarcest_demand
    a, p, b, q = entry >> 12, entry >> 8 & 15, entry >> 4 & 15, entry & 15
    members, size = lists.members, 0
    for start in range(level.start, level.end, 64):
        meeting = 0
        for index in range(min(start + 64, level.end) - 1, start - 1, -1):
            meeting = 2 * meeting + int64((lists.rows[index, a] == p) & (lists.rows[index, b] == q))
        while meeting:
            members[size] = start + lowest_bit(meeting)
            meeting &= meeting - 1
            size += 1
    sign = 1 - 2 * listed.close_first
    for position in range(1, size if size <= _SORTED_UP_TO else 0):
        member = members[position]
        while position and sign * (lists.scores[member] - lists.scores[members[position - 1]]) > 0:
            members[position] = members[position - 1]
            position -= 1
        members[position] = member
    open_rows = listed.scarcest_branches
    for position in range(size):
        if open_rows > 0 and lists.branch[members[position]] == FREE:
            open_rows -= 1
            add_branch(state, level, lists, int64(members[position]))
