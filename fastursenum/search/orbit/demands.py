"""Branching by demand: a pair of cells that is owed must come from one of the rows that have it."""

from fastursenum.search.compiler import tight
from fastursenum.search.counters import Counters, cell, demand
from fastursenum.search.lanes import bit_count, whole
from fastursenum.search.orbit.groups import add_branch
from fastursenum.search.orbit.state import FREE, Level, Lists, Walk

_SORTED_UP_TO = 64


@tight.inner
def find_scarcest(walk: Walk, counters: Counters, level: Level, lists: Lists) -> None:
    """Set the level's rival: the demand that the fewest free candidates meet."""
    if counters.demand_count == 0 or not walk.uses_demands:
        _find_smallest_block(walk, level, lists)
        return
    count, supply, cells = counters.demand_count, walk.supply, walk.cells
    level.rival_size = 0
    for start in range(level.start, level.end, 64):
        _index_cells(walk, lists, start, min(start + 64, level.end))
        keep, fewest = -whole(start > level.start), FREE << 16
        flip = -walk.prefers_last & 0xFFFF
        for index in range(count - 1, -1, -1):
            entry = whole(counters.demands[index])
            rows = (supply[index] & keep) + bit_count(cells[entry >> 8] & cells[entry & 255])
            if rows == 0 and start + 64 >= level.end:
                level.rival_size = 0
                return
            supply[index] = rows
            fewest = min(fewest, rows << 16 | entry ^ flip)
        level.rival, level.rival_size = fewest & 0xFFFF ^ flip, fewest >> 16
        walk.work += count // 4


@tight.inner
def _index_cells(walk: Walk, lists: Lists, start: int, end: int) -> None:
    n, cells = walk.n, walk.cells
    for a in range(n):
        for p in range(16):
            cells[cell(a, p)] = 0
    for index in range(start, end):
        row, bit = lists.rows[index], whole(lists.branch[index] == FREE) << index - start
        for a in range(0, n, 2):
            cells[cell(a, whole(row[a]))] |= bit
            cells[cell(a + 1, whole(row[a + 1]))] |= bit
    walk.work += end - start


@tight.outlined
def _find_smallest_block(walk: Walk, level: Level, lists: Lists) -> None:
    """A block that lacks a row is a demand for one cell."""
    walk.supply[:16] = 0
    for index in range(level.start, level.end):
        walk.supply[lists.rows[index, 0]] += lists.branch[index] == FREE
    level.rival_size = FREE
    for block in range(walk.n):
        if walk.lacking[block] and walk.supply[block] < level.rival_size + walk.prefers_last:
            level.rival, level.rival_size = demand(0, block, 0, block), walk.supply[block]


@tight.inner
def plan_by_demand(walk: Walk, level: Level, lists: Lists) -> None:
    """Branch on the rival's candidates, best score first: excluding those helps the most."""
    a, p, b, q = level.rival >> 12, level.rival >> 8 & 15, level.rival >> 4 & 15, level.rival & 15
    members, size = lists.values, 0
    for index in range(level.start, level.end):
        members[size] = index
        size += whole((lists.rows[index, a] == p) & (lists.rows[index, b] == q))
    for position in range(1, size if size <= _SORTED_UP_TO else 0):
        member = members[position]
        while position and lists.scores[members[position - 1]] < lists.scores[member]:
            members[position] = members[position - 1]
            position -= 1
        members[position] = member
    for position in range(size):
        if lists.branch[members[position]] == FREE:
            add_branch(walk, level, lists, whole(members[position]))
