"""Listing a level's candidates: the rows that keep the degree bounds, unless banned or excluded.

A row that fails once fails in the whole subtree, so a level filters its parent's list. Only a level
whose parent has no list builds its rows from nothing.
"""

from fastursenum.search.by_rows.candidates import build_rows, start_building
from fastursenum.search.by_rows.counters import is_candidate, tabulate_barred
from fastursenum.search.by_rows.rows import locate, pair_type
from fastursenum.search.native.compiler import tight
from fastursenum.search.native.records import Array
from fastursenum.search.native.simd import Vector, int64, load, lowest_bit, store
from fastursenum.search.orbit import phase, status
from fastursenum.search.orbit.listed.state import Listed
from fastursenum.search.orbit.state import BANNED, FREE, Level, Lists, OrbitState

NO_SCORE = -(1 << 41)
"""What `score_of` returns for a row that has a banned type with a placed row."""
_BATCH = 1024


@tight.inline
def filter_parent(
    state: OrbitState, parent: Level, level: Level, lists: Lists, listed: Listed
) -> None:
    """List the parent's candidates that may join the row of its current branch."""
    tabulate_barred(state.counters, listed.barred)
    rows, n, current, end = lists.rows, state.n, parent.cursor - 1, level.start
    # Testing 64 rows before any is copied lets the processor overlap the tests.
    for start in range(parent.start, parent.end, 64):
        if end + _BATCH > len(lists.rows):
            state.status = status.OUT_OF_ROOM
            return
        passed = 0
        for index in range(min(start + 64, parent.end) - 1, start - 1, -1):
            is_open = lists.branch[index] >= current
            passed = 2 * passed + int64(is_open & is_candidate(listed.barred, n, rows[index]))
        while passed:
            end = _inherit(state, parent, lists, start + lowest_bit(passed), end)
            passed &= passed - 1
    state.work += parent.end - parent.start
    level.end, level.phase = end, phase.CHOOSING


@tight.noinline
def pick_from_parent(state: OrbitState, levels: Array, lists: Lists) -> None:
    """Like `filter_parent`, but build the few rows that keep the bounds, and look them up."""
    parent, level = levels[state.depth - 1], levels[state.depth]
    start_building(state.builder, state.counters, levels[0].row)
    state.builder.steps = 0
    while state.builder.column >= 0:
        start = level.end
        if start + _BATCH > len(lists.rows):
            state.status = status.OUT_OF_ROOM
            return
        end = build_rows(state.builder, lists.rows, start, start + _BATCH, FREE)
        for built in range(start, end):
            index = locate(lists.rows, parent.start, parent.end, load(lists.rows, built))
            if index >= 0 and lists.branch[index] >= parent.cursor - 1:
                level.end = _inherit(state, parent, lists, index, level.end)
            state.work += 8
    state.work += state.builder.steps + 4 * state.n * state.n
    level.phase = phase.CHOOSING


@tight.inline
def _inherit(state: OrbitState, parent: Level, lists: Lists, index: int, end: int) -> int:
    """Copy the parent's candidate to `end`, unless it is banned. Returns the new end."""
    row = load(lists.rows, index)
    gain = state.gains[pair_type(load(parent.inverted), row)]
    store(row, lists.rows, end)
    is_in_orbit = (parent.orbit_size > 1) & (lists.branch[index] == parent.cursor - 1)
    lists.scores[end] = lists.scores[index] + gain
    lists.orbit_bits[end] = lists.orbit_bits[index] | parent.orbit_bit * int64(is_in_orbit)
    lists.branch[end] = FREE
    return end + int64(gain != BANNED)


@tight.noinline
def build_batch(state: OrbitState, levels: Array, lists: Lists) -> None:
    """Extend the list of a level whose parent has none. Excluded rows are listed too."""
    level = levels[state.depth]
    if level.end + 2 * _BATCH > len(lists.rows):
        state.status = status.OUT_OF_ROOM
        return
    start, state.builder.steps = level.end, 0
    end = build_rows(state.builder, lists.rows, start, start + _BATCH, 64 * _BATCH)
    for index in range(start, end):
        row = load(lists.rows, index)
        score = score_of(state, levels, row)
        if score != NO_SCORE:
            store(row, lists.rows, level.end)
            lists.scores[level.end], lists.orbit_bits[level.end] = score, 0
            lists.branch[level.end] = FREE
            level.end += 1
    state.work += state.builder.steps + (end - start) * state.depth // 2
    if state.builder.column < 0:
        level.phase = phase.CHOOSING


@tight.inline
def score_of(state: OrbitState, levels: Array, row: Vector) -> int:
    """The sum of the row's gains against the placed rows, or NO_SCORE if one of them bans it."""
    score = 0
    for depth in range(state.depth):
        gain = state.gains[pair_type(load(levels[depth].inverted), row)]
        if gain == BANNED:
            return NO_SCORE
        score += gain
    return score
