"""Levels whose candidates are one set of bits, for n ≤ 6. They branch by demand.

Where the group has become trivial, a level turns its list into such a set, and the levels below
inherit it. Their lists hold only the rows that they branch on. The counters here are those of
`counters.py`, laid out so that no update has to branch and a comparison yields 64 flags.
"""

from fastursenum.search.compiler import tight
from fastursenum.search.counters import pair
from fastursenum.search.lanes import (
    bit_count,
    fold,
    lanes_from,
    load,
    load_long,
    lowest_bit,
    store,
    whole,
)
from fastursenum.search.orbit.candidates import score_of
from fastursenum.search.orbit.state import BANNED, BRANCHING, FREE, SAME_ROW, Level, Lists, Walk
from fastursenum.search.orbit.tables import POSITIONS, Tables
from fastursenum.search.records import Array
from fastursenum.search.rows import pair_type


@tight.inner
def tally_in_tables(tables: Tables, n: int, row: Array, step: int) -> None:
    """Place a row (step 1), or take back the last one (step −1)."""
    for b in range(1, n):
        q = whole(row[b])
        for a in range(b):
            p, columns = whole(row[a]), pair(a, b)
            forth, back = 8 * p + q, 8 * q + p
            lead = whole(tables.lead[columns, forth])
            tables.lead[columns, forth], tables.lead[columns, back] = lead + step, -lead - step
            rise = step * whole(lead + min(step, 0) >= 0)
            tables.degree[8 * columns + p] += rise
            tables.degree[8 * columns + q] += rise
            tables.dual[a, forth] = tables.dual[a, back] = tables.dual[a, forth] + rise
            tables.dual[b, forth] = tables.dual[b, back] = tables.dual[b, forth] + rise


@tight.inner
def leave_list(walk: Walk, level: Level, lists: Lists, tables: Tables) -> None:
    """Turn the level's list into a set."""
    level.candidates[:] = 0
    for index in range(level.start, level.end):
        row, digits = lists.rows[index], 0
        for a in range(1, min(walk.n, 5)):
            digits |= (whole(row[a]) + walk.n - whole(row[0])) % walk.n << 3 * a - 3
        position = 128 * whole(row[0]) + whole(tables.cosets[digits])
        level.candidates[position >> 6] |= whole(1 << (position & 63))
        tables.tags[position] = lists.tags[index]
    level.end, level.is_tabled = level.start, True


@tight.inner
def inherit_set(walk: Walk, parent: Level, level: Level, lists: Lists, tables: Tables) -> None:
    """The parent's candidates, but for those that it has excluded or that its row bans."""
    current = parent.start + parent.cursor - 1
    position = whole(lists.branch[current])
    if not tables.has_partners[position]:
        _find_partners(walk, parent, tables, position)
    for index in range(current - 1, parent.start - 1, -1):
        excluded = whole(lists.branch[index])
        parent.candidates[excluded >> 6] &= ~whole(1 << (excluded & 63))
    store(load(parent.candidates) & load(tables.partners, position), level.candidates)


@tight.outlined
def _find_partners(walk: Walk, parent: Level, tables: Tables, position: int) -> None:
    tables.has_partners[position] = True
    for other in range(POSITIONS):
        gain = walk.gains[pair_type(load(parent.inverted), load(tables.rows, other))]
        tables.partners[position, other >> 6] |= whole(gain != BANNED) << (other & 63)


@tight.outlined
def plan_from_set(walk: Walk, levels: Array, lists: Lists, tables: Tables) -> None:
    """Drop the rows that break a bound, and branch on the scarcest demand."""
    level, n = levels[walk.depth], walk.n
    level.phase = BRANCHING
    walk.work += n * n // 2
    _compare_counters(tables, n)
    candidates = load(level.candidates)
    for a in range(n - 1):
        for p in range(n):
            barred = load(tables.holding, 0, 0)
            for b in range(a + 1, n):
                barred |= load(tables.holding, b, tables.barred[pair(a, b)] >> 8 * p & 63)
            candidates &= ~(barred & load(tables.holding, a, 1 << p))
    store(candidates, level.candidates)
    for a in range(n - 1):
        for p in range(n):
            fold(candidates & load(tables.holding, a, 1 << p), tables.through, 8 * a + p)
    branches, cell, low, high = _scarcest(walk, tables)
    if branches > 0:
        _list_members(walk, levels, lists, tables, cell, low, 0)
        _list_members(walk, levels, lists, tables, cell, high, 64)
        level.branches = branches


@tight.inner
def _compare_counters(tables: Tables, n: int) -> None:
    low = lanes_from(load_long(tables.degree, 0), tables.degree_limit)
    high = lanes_from(load_long(tables.degree, 64), tables.degree_limit)
    for b in range(n):
        tables.dual_full[b] = lanes_from(load_long(tables.dual, b), tables.dual_limit)
        for a in range(b):
            columns = pair(a, b)
            full = (low if columns < 8 else high) >> 8 * (columns & 7) & 63
            barred = tables.crossing[full] | tables.dual_full[a] | tables.dual_full[b]
            owed = ~lanes_from(load_long(tables.lead, columns), 0)
            tables.owed[columns], tables.barred[columns] = owed, barred & ~owed


@tight.inner
def _scarcest(walk: Walk, tables: Tables) -> tuple[int, int, int, int]:
    """The branches that the scarcest demand needs, one of its cells, and its candidates, folded."""
    fewest, flip = FREE << 16, -walk.prefers_last & 0xFFFF
    # A demand that is owed k times needs k different rows, unless rows may repeat.
    spares = -whole(walk.gains[SAME_ROW] == BANNED)
    for b in range(1, walk.n):
        for a in range(b):
            columns = pair(a, b)
            owed = whole(tables.owed[columns])
            while owed:
                symbols = lowest_bit(owed)
                owed &= owed - 1
                through, meeting = (
                    tables.through[8 * a + (symbols >> 3)],
                    tables.meeting[columns, symbols],
                )
                rows = bit_count(through[0] & meeting[0]) + bit_count(through[1] & meeting[1])
                rows += whole(tables.lead[columns, symbols]) + 1 & spares
                fewest = min(fewest, rows << 16 | (a << 10 | columns << 6 | symbols) ^ flip)
            if fewest >> 16 <= 0:
                return 0, 0, 0, 0
    if fewest == FREE << 16:
        return _smallest_block(walk, tables)
    entry = fewest & 0xFFFF ^ flip
    cell, meeting = (
        8 * (entry >> 10) + (entry >> 3 & 7),
        tables.meeting[entry >> 6 & 15, entry & 63],
    )
    through = tables.through[cell]
    return fewest >> 16, cell, through[0] & meeting[0], through[1] & meeting[1]


@tight.inner
def _smallest_block(walk: Walk, tables: Tables) -> tuple[int, int, int, int]:
    fewest, smallest = FREE, 0
    for block in range(walk.n):
        rows = bit_count(tables.through[block, 0]) + bit_count(tables.through[block, 1])
        if walk.lacking[block] and rows < fewest + walk.prefers_last:
            fewest, smallest = rows, block
    return fewest, smallest, tables.through[smallest, 0], tables.through[smallest, 1]


@tight.inner
def _list_members(
    walk: Walk, levels: Array, lists: Lists, tables: Tables, cell: int, cosets: int, first: int
) -> None:
    """Insert these cosets' rows through the cell by falling score. `branch` takes the position."""
    level = levels[walk.depth]
    while cosets:
        coset = first + lowest_bit(cosets)
        cosets &= cosets - 1
        shift = (cell & 7) - whole(tables.rows[coset, cell >> 3])
        position = 128 * (shift + walk.n * whole(shift < 0)) + coset
        row, index = load(tables.rows, position), level.end
        score = score_of(walk, levels, row)
        lists.plan[index], lists.orbit_sizes[index] = index, 1
        level.end += 1
        while index > level.start and lists.scores[index - 1] < score:
            store(load(lists.rows, index - 1), lists.rows, index)
            lists.scores[index], lists.tags[index] = lists.scores[index - 1], lists.tags[index - 1]
            lists.branch[index] = lists.branch[index - 1]
            index -= 1
        store(row, lists.rows, index)
        lists.scores[index], lists.tags[index] = score, tables.tags[position]
        lists.branch[index] = position
