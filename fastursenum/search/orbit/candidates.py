"""A level's candidates: the rows that keep the degree bounds, no ban and no exclusion hits.

A row that fails once fails in the whole subtree, so a level filters the list above it. Only where
that list was never made whole are the rows built afresh.
"""

from fastursenum.search.cellwise import Builder, build_rows
from fastursenum.search.compiler import tight
from fastursenum.search.counters import Counters, is_candidate, tabulate_barred
from fastursenum.search.lanes import load, lowest_bit, store, whole
from fastursenum.search.orbit.state import (
    BANNED,
    CHOOSING,
    FREE,
    NO_FLOOR,
    OUT_OF_ROOM,
    Level,
    Lists,
    Walk,
)
from fastursenum.search.records import Array
from fastursenum.search.rows import inverse, locate, pair_type

_BATCH = 1024


@tight.inner
def filter_parent(
    walk: Walk, counters: Counters, parent: Level, level: Level, lists: Lists
) -> None:
    """List the parent's candidates that may join the row of its current branch."""
    tabulate_barred(counters, walk.barred)
    rows, n, current, end = lists.rows, walk.n, parent.cursor - 1, level.start
    inverted = inverse(load(parent.row), walk.two_rows)
    tag = parent.tag if parent.orbit_size > 1 else 0
    # Testing 64 rows before any is copied lets the processor overlap the tests.
    for start in range(parent.start, parent.end, 64):
        if end + _BATCH > len(lists.rows):
            walk.status = OUT_OF_ROOM
            return
        passed = 0
        for index in range(min(start + 64, parent.end) - 1, start - 1, -1):
            is_open = lists.branch[index] >= current
            passed = 2 * passed + whole(is_open & is_candidate(walk.barred, n, rows[index]))
        while passed:
            index = start + lowest_bit(passed)
            passed &= passed - 1
            row = load(rows, index)
            gain = walk.gains[pair_type(inverted, row)]
            if gain != BANNED:
                store(row, rows, end)
                lists.scores[end] = lists.scores[index] + gain
                lists.tags[end] = lists.tags[index] | tag * whole(lists.branch[index] == current)
                lists.branch[end] = FREE
                end += 1
    walk.work += parent.end - parent.start
    level.end, level.phase = end, CHOOSING


@tight.outlined
def build_batch(walk: Walk, builder: Builder, levels: Array, lists: Lists) -> None:
    """Extend the list of a level whose parent has no whole list."""
    level = levels[walk.depth]
    if level.end + 2 * _BATCH > len(lists.rows):
        walk.status = OUT_OF_ROOM
        return
    start, builder.steps = level.end, 0
    end = build_rows(builder, lists.rows, start, start + _BATCH, 64 * _BATCH)
    walk.work += builder.steps + (end - start) * walk.depth // 2
    lists.scores[start:end] = 0
    lists.tags[start:end] = 0
    lists.branch[start:end] = FREE
    for depth in range(walk.depth):
        end = _sift(walk, lists, levels[depth], depth >= walk.first_depth, start, end)
    level.end = end if level.floor == NO_FLOOR else _drop_below(lists, level.floor, start, end)
    if builder.column < 0:
        level.phase = CHOOSING


@tight.inner
def _sift(walk: Walk, lists: Lists, above: Level, has_branched: bool, start: int, end: int) -> int:
    """Apply one level's exclusions and its row to new candidates; returns their new end."""
    inverted, kept = inverse(load(above.row), walk.two_rows), start
    for index in range(start, end):
        row, tags = load(lists.rows, index), whole(lists.tags[index])
        if has_branched and lists.scores[index] >= above.floor:
            listed = locate(lists.rows, above.start, above.end, row)
            if listed < 0 or lists.branch[listed] < above.cursor - 1:
                continue
            if lists.branch[listed] == above.cursor - 1 and above.orbit_size > 1:
                tags |= above.tag
        gain = walk.gains[pair_type(inverted, row)]
        if gain != BANNED:
            store(row, lists.rows, kept)
            lists.scores[kept], lists.tags[kept] = lists.scores[index] + gain, tags
            kept += 1
    return kept


@tight.inner
def _drop_below(lists: Lists, floor: int, start: int, end: int) -> int:
    kept = start
    for index in range(start, end):
        if lists.scores[index] >= floor:
            store(load(lists.rows, index), lists.rows, kept)
            lists.scores[kept], lists.tags[kept] = lists.scores[index], lists.tags[index]
            kept += 1
    return kept
