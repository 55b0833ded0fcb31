"""The backtracking over rows: choose the next row, place it, search on, and take it back.

Rows are placed in sorted order after the identity. So each leaf is one reduced design, the leaves
come sorted, and row d starts with the symbol d // λ. Three rules keep the tree small:

1. Only a *candidate* is placed: a row that keeps the two degree bounds of `by_rows.py`.
2. The next row comes no later than the last candidate that meets any one demand.
3. A row is skipped if it would make a demand that no later candidate meets.

Near the root a level may have too many candidates to list. It is then *unlisted*, and builds its
next row cell by cell. The first level that can list them makes a *table*, a sorted list in *chunks*
of 256 rows. The levels below share that table, and mark their own candidates in a bitset. So one
vector instruction tests 256 rows.

The file has the state, the backtracking, the tables, and then the three rules.
"""

from math import ceil
from typing import NamedTuple

import numpy as np

from fastursenum.search.by_rows import (
    PAIRS,
    Builder,
    Counters,
    build_rows,
    cell,
    cells_of,
    is_candidate,
    pair,
    precedes,
    start_building,
    tabulate_barred,
    tally_row,
)
from fastursenum.search.lex import CHUNK, CHUNK_SHIFT, NO_ROW, UNLISTED, WORD, WORD_SHIFT
from fastursenum.search.native.compiler import tight
from fastursenum.search.native.records import Array, Record, field, zeros
from fastursenum.search.native.simd import (
    Vector,
    bit_count,
    int64,
    is_empty,
    lanes_with,
    last_member,
    load,
    lowest_bit,
    store,
)

WORDS_A_CHUNK = CHUNK // WORD
NO_CELL = 256
"""A cell that no row has, to pad rules with."""
_CELLS_AT_ONCE = 1 << 16
"""Cells to try for one row before looking at the budget again."""
_FEW_CHUNKS = 8
"""Rule 3 looks at no more chunks than this, as among more it would rarely say no."""


class Level(Record):
    """The node of the current path that has as many rows placed as its index says."""

    row: Array = field(np.uint8, 16)
    """The row that this level has placed, or took back last."""
    table: int
    """The first chunk of its table, or UNLISTED."""
    first: int
    """Only the chunks from `first` up to `end` may hold its candidates."""
    end: int
    cursor: int
    """Its candidates in `Tables.rows[cursor:stop]` are still to be tried."""
    stop: int
    """An unlisted level keeps its cursor at 0, and has a stop of 1 for as long as rows are left."""
    least: Array = field(np.uint8, 16)
    """An unlisted level has the rows from this one on still to try."""
    skips: int
    """1 if that leaves out `least` itself, and else 0."""
    before: Array = field(np.uint8, 16)
    """The row at which the subproblem ends this level. It starts with NO_ROW if there is none."""


class State(Record):
    """The settings, the position and the counters of one search."""

    n: int
    lam: int
    distinct: int
    uses_demands: int
    """Whether rules 2 and 3 apply. Only tests switch them off."""
    keeps_designs: int
    capacity: int
    """The most rows that a table may have."""
    prefix: int
    """How many rows the subproblem prescribes."""

    started: int
    depth: int
    """How many rows are placed; −1 before the start, and less than `prefix` at the end."""
    building: int
    """Whether the builder stands at the current level's next row."""
    nodes: int
    work: int
    leaves: int
    counters: Counters = field(Counters.dtype)
    builder: Builder = field(Builder.dtype)
    barred: Array = field(np.uint16, 16, 16, 16)

    most_partners: int
    rule_count: int
    clash_count: int
    rules: Array = field(np.uint16, 8 * PAIRS, 17)
    """A cell and then its *partners*. A candidate that has the cell needs one of them."""
    clashes: Array = field(np.uint16, PAIRS, 2)
    """Pairs of cells. No candidate may have both cells of a pair."""


class Tables(NamedTuple):
    """The tables of the levels, one after the other."""

    rows: Array
    """[row, 16], sorted within a table."""
    cells: Array
    """[chunk, cell]: the rows that have this cell, as a vector."""
    cell_words: Array
    """The same memory, as [chunk, cell, word]."""
    live: Array
    """[depth, chunk − table]: the level's candidates, as a vector."""
    live_words: Array
    """The same memory, as [depth, word], counted from the start of the level's table."""
    from_row: Array
    """[i]: the rows of a chunk from i on, as a vector."""


def new_tables(total: int, capacity: int) -> Tables:
    chunks = ceil(capacity / CHUNK)
    # Each table is at most half as long as the one before it, so all fit into twice the first.
    rows = zeros(np.uint8, 2 * chunks * CHUNK, 16)
    cells = zeros(np.uint16, 2 * chunks, NO_CELL + 1, 16)
    live = zeros(np.uint16, total, chunks, 16)
    live_words = live.view(np.int64).reshape(total, -1)
    from_row = np.packbits(np.tri(CHUNK, dtype=bool).T.copy(), axis=1, bitorder="little")
    return Tables(rows, cells, cells.view(np.int64), live, live_words, from_row.view(np.uint16))


# The backtracking.


@tight.kernel
def advance(state: State, levels: Array, tables: Tables, designs: Array, budget: int) -> None:
    """Search until the budget is spent, `designs` is full, or `state.depth < state.prefix`."""
    total, deadline = state.n * state.lam, state.work + budget
    if not state.started:
        _place_prefix(state, levels, tables)
    while state.depth >= state.prefix:
        level = levels[state.depth]
        if state.depth == total:
            _keep_design(state, levels, designs)
            _take_back(state, levels)
        elif _choose_row(state, tables, level):
            _place(state, level)
            if state.depth == total:
                continue  # A search never pauses on a leaf.
            _enter(state, tables, level, levels[state.depth])
        elif level.cursor >= level.stop:
            _take_back(state, levels)
        if state.work >= deadline or (state.keeps_designs and state.leaves == len(designs)):
            return


@tight.inline
def _place_prefix(state: State, levels: Array, tables: Tables) -> None:
    """Place the rows that the subproblem prescribes. If one breaks a bound, the search is over."""
    state.started = 1
    for depth in range(state.prefix):
        tabulate_barred(state.counters, state.barred)
        if not is_candidate(state.barred, state.n, levels[depth].row):
            return
        tally_row(state.counters, levels[depth].row, 1)
    state.depth = state.prefix
    state.work += 100 * state.n * state.n
    if state.prefix < state.n * state.lam:
        _try_listing(state, tables, levels[state.prefix])


@tight.inline
def _choose_row(state: State, tables: Tables, level: Level) -> bool:
    """Move the level on by one step. True if `level.row` is then worth placing."""
    if level.table == UNLISTED:
        return level.cursor < level.stop and _build_next_row(state, tables, level)
    index = _next_candidate(tables, state.depth, level, level.cursor, level.stop)
    level.cursor = index + 1
    if index >= level.stop:
        return False
    store(load(tables.rows, index), level.row)
    state.work += state.n
    return _can_be_mirrored(state, tables, level)


@tight.inline
def _place(state: State, level: Level) -> None:
    tally_row(state.counters, level.row, 1)
    state.depth += 1
    state.nodes += 1
    state.work += state.n * state.n


@tight.inline
def _take_back(state: State, levels: Array) -> None:
    state.depth -= 1
    state.building = 0
    tally_row(state.counters, levels[state.depth].row, -1)


@tight.inline
def _enter(state: State, tables: Tables, parent: Level, level: Level) -> None:
    """Find the candidates of a new level, and the range of its next row."""
    level.before[0] = NO_ROW
    if parent.table == UNLISTED:
        store(load(parent.row), level.least)
        level.table, level.cursor, level.stop = UNLISTED, 0, 1
        level.skips = state.distinct
        _try_listing(state, tables, level)
    else:
        _filter_candidates(state, tables, parent, level)
        _limit_next_row(state, tables, level)
        if level.cursor < level.stop and level.end - level.first > 1:
            _compact(state, tables, level)


@tight.inline
def _keep_design(state: State, levels: Array, designs: Array) -> None:
    if state.keeps_designs:
        for depth in range(state.depth):
            store(load(levels[depth].row), designs, state.leaves, depth)
    state.leaves += 1


# Unlisted levels, and the tables.


@tight.inline
def _build_next_row(state: State, tables: Tables, level: Level) -> bool:
    """Build an unlisted level's next candidate. False if there is none, or none yet."""
    builder = state.builder
    if not state.building:
        _start_at_least(state, level)
        state.building = 1
    state.work += 100
    if build_rows(builder, tables.rows, 0, 1, _CELLS_AT_ONCE) == 0:
        if builder.column < 0:
            level.stop = 0
        else:
            state.work += _CELLS_AT_ONCE
        return False
    row = load(tables.rows, 0)
    is_in_block = tables.rows[0, 0] == state.depth // state.lam
    if not (is_in_block and precedes(row, load(level.before))):
        level.stop = 0
        return False
    store(row, level.row)
    store(row, level.least)
    level.skips = 1
    return True


@tight.inline
def _start_at_least(state: State, level: Level) -> None:
    """Reset the builder, so that it gives the rows that an unlisted level has still to try."""
    start_building(state.builder, state.counters, level.least)
    if level.skips:  # If `least` is a candidate, the builder stands before its last cell.
        state.builder.untried[state.n - 1] = 0


@tight.noinline
def _try_listing(state: State, tables: Tables, level: Level) -> None:
    """List the candidates of an unlisted level in a table, if they fit into one."""
    builder = state.builder
    state.building = builder.steps = 0
    _start_at_least(state, level)
    size = build_rows(builder, tables.rows, 0, state.capacity, 32 * state.capacity)
    state.work += builder.steps
    if builder.column >= 0:  # There may be more.
        return
    _index_table(state, tables, level, 0, size)
    _limit_next_row(state, tables, level)
    while level.stop > 0 and not precedes(load(tables.rows, level.stop - 1), load(level.before)):
        level.stop -= 1


@tight.inline
def _compact(state: State, tables: Tables, level: Level) -> None:
    """Move the candidates to a table of their own, if that saves half of the chunks or more."""
    size = 0
    for word in range(_word_of(level, level.first * CHUNK), _word_of(level, level.end * CHUNK)):
        size += bit_count(tables.live_words[state.depth, word])
    if 2 * _chunks_for(size) > level.end - level.first:
        return
    start, index, branches = level.end * CHUNK, level.first * CHUNK, 0
    for target in range(start, start + size):
        index = _next_candidate(tables, state.depth, level, index, start)
        store(load(tables.rows, index), tables.rows, target)
        if index < level.stop:
            branches += 1
        index += 1
    level.cursor, level.stop = start, start + branches
    _index_table(state, tables, level, level.end, size)


@tight.noinline
def _index_table(state: State, tables: Tables, level: Level, table: int, size: int) -> None:
    """Give the level the `size` rows that start at chunk `table`, as its table and candidates."""
    n, chunks = state.n, _chunks_for(size)
    level.table, level.first, level.end = table, table, table + chunks
    no_rows = load(tables.cells, 0, NO_CELL)
    for chunk in range(table, level.end):
        for a in range(n):
            for p in range(n):
                store(no_rows, tables.cells, chunk, cell(a, p))
    for index in range(table * CHUNK, table * CHUNK + size):
        chunk, word = index >> CHUNK_SHIFT, (index % CHUNK) >> WORD_SHIFT
        bit = int64(1 << index % WORD)
        for a in range(n):
            tables.cell_words[chunk, cell(a, int64(tables.rows[index, a])), word] |= bit
    for word in range(WORDS_A_CHUNK * chunks):
        rows = max(size - WORD * word, 0)
        tables.live_words[state.depth, word] = -1 if rows >= WORD else (1 << rows) - 1
    state.work += 4 * size


@tight.inline
def _next_candidate(tables: Tables, depth: int, level: Level, index: int, stop: int) -> int:
    """The index of the level's first candidate from `index` on; `stop` or more if there is none."""
    while index < stop:
        later = tables.live_words[depth, _word_of(level, index)] >> index % WORD
        if later:
            return index + lowest_bit(later)
        index += WORD - index % WORD
    return index


@tight.inline
def _word_of(level: Level, index: int) -> int:
    """The word of the level's bitset that has the bit for this row."""
    return (index >> WORD_SHIFT) - WORDS_A_CHUNK * level.table


@tight.inline
def _chunks_for(rows: int) -> int:
    return (rows + CHUNK - 1) // CHUNK


@tight.inline
def _having(tables: Tables, chunk: int, first: int, second: int) -> Vector:
    """The rows of the chunk that have both cells."""
    return load(tables.cells, chunk, first) & load(tables.cells, chunk, second)


# Rule 1: the candidates. A new row rules some out only through the sums that it has brought to λ.
# That is written down as a few rules and clashes, which are then applied chunk by chunk.


@tight.inline
def _filter_candidates(state: State, tables: Tables, parent: Level, level: Level) -> None:
    """Keep the parent's candidates that may follow the row that it has just placed."""
    _write_rules(state, parent.row)
    depth = state.depth
    least = parent.cursor if state.distinct else parent.cursor - 1
    level.table, level.first, level.end = parent.table, least >> CHUNK_SHIFT, parent.end
    level.cursor = least
    has_none = True
    for chunk in range(level.first, level.end):
        if has_none and tables.rows[chunk * CHUNK, 0] > depth // state.lam:
            level.end = level.first  # No candidate starts with the right symbol.
            break
        live = load(tables.live, depth - 1, chunk - level.table)
        live = _apply_rules(state, tables, chunk, live)
        store(live, tables.live, depth, chunk - level.table)
        has_none &= is_empty(live)
    if level.first < level.end:  # Drop the rows of the first chunk that come too early.
        for word in range(_word_of(level, level.first * CHUNK), _word_of(level, least)):
            tables.live_words[depth, word] = 0
        tables.live_words[depth, _word_of(level, least)] &= -1 << least % WORD


@tight.inline
def _write_rules(state: State, row: Array) -> None:
    """List what the row that has just been placed rules out, in `state.rules` and `state.clashes`.

    Once a sum of a degree bound is at λ, a row may add to it only by meeting a demand.
    """
    counters = state.counters
    state.rule_count = state.clash_count = 0
    for b in range(1, state.n):
        q = int64(row[b])
        for a in range(b):
            p = int64(row[a])
            lead = counters.frequency[pair(a, b), p, q] - counters.frequency[pair(a, b), q, p]
            # Of p and q, those whose degree is at λ. Of a and b, those whose dual sum is.
            full_symbols = int64(counters.full[a, b]) & (1 << p | 1 << q)
            full_columns = (int64(counters.dual_full[p, a]) >> q & 1) << a
            full_columns |= (int64(counters.dual_full[p, b]) >> q & 1) << b
            if lead == 0 and full_symbols | full_columns:  # The row met the last such demand.
                state.clashes[state.clash_count, 0] = cell(a, p)
                state.clashes[state.clash_count, 1] = cell(b, q)
                state.clash_count += 1
            elif lead > 0:  # The row raised these sums.
                while full_symbols:
                    symbol = lowest_bit(full_symbols)
                    full_symbols &= full_symbols - 1
                    _add_degree_rule(state, a, symbol, b)
                    _add_degree_rule(state, b, symbol, a)
                while full_columns:
                    column = lowest_bit(full_columns)
                    full_columns &= full_columns - 1
                    _add_dual_rule(state, column, p, q)
                    _add_dual_rule(state, column, q, p)


@tight.inline
def _add_degree_rule(state: State, a: int, p: int, b: int) -> None:
    """A row with p in column a needs a symbol in column b that is owed beside it."""
    _add_rule(state, cell(a, p), int64(state.counters.owed[a, p, b]), cell(b, 0), cell(0, 1))


@tight.inline
def _add_dual_rule(state: State, a: int, p: int, q: int) -> None:
    """A row with p in column a needs q in a column where that is owed beside it."""
    columns = lanes_with(load(state.counters.owed, a, p), q)
    _add_rule(state, cell(a, p), columns, cell(0, q), cell(1, 0))


@tight.inline
def _add_rule(state: State, first: int, choices: int, offset: int, stride: int) -> None:
    """A row with the first cell needs one of the cells offset + stride · k, for k in `choices`."""
    rule = state.rule_count
    state.rule_count += 1
    state.rules[rule, 0] = first
    for slot in range(1, state.most_partners + 1):
        state.rules[rule, slot] = offset + stride * lowest_bit(choices) if choices else NO_CELL
        choices &= choices - 1


@tight.inline
def _apply_rules(state: State, tables: Tables, chunk: int, live: Vector) -> Vector:
    """Those of the `live` rows of a chunk that have no clash and obey every rule."""
    rules, clashes, cells = state.rules, state.clashes, tables.cells
    for index in range(state.clash_count):
        live &= ~_having(tables, chunk, clashes[index, 0], clashes[index, 1])
    for start in range(0, state.rule_count, 16):
        if is_empty(live):
            break
        state.work += 2
        for index in range(start, min(start + 16, state.rule_count)):
            partners = load(cells, chunk, rules[index, 1]) | load(cells, chunk, rules[index, 2])
            for slot in range(3, state.most_partners + 1):
                partners |= load(cells, chunk, rules[index, slot])
            live &= ~load(cells, chunk, rules[index, 0]) | partners
    return live


# Rule 2: how far the next row may go.


@tight.noinline
def _limit_next_row(state: State, tables: Tables, level: Level) -> None:
    """Set `level.stop` past the last row that may come next; at most the cursor if none may.

    Rows come in sorted order. So the next one starts with the symbol depth // λ, and for each
    demand it comes no later than the last candidate that meets that demand.
    """
    first_cell = cell(0, state.depth // state.lam)
    level.stop = level.end * CHUNK
    _require(state, tables, level, first_cell, first_cell)
    if not state.uses_demands:
        return
    for index in range(state.counters.demand_count - 1, -1, -1):
        if level.stop <= level.cursor:
            return
        first, second = cells_of(int64(state.counters.demands[index]))
        _require(state, tables, level, first, second)


@tight.inline
def _require(state: State, tables: Tables, level: Level, first: int, second: int) -> None:
    """Lower `level.stop`, given that the next row or a later one must have both cells."""
    for chunk in range(level.end - 1, level.first - 1, -1):
        meeting = _having(tables, chunk, first, second)
        meeting &= load(tables.live, state.depth, chunk - level.table)
        if not is_empty(meeting):
            level.stop = min(level.stop, chunk * CHUNK + last_member(meeting) + 1)
            return
    level.stop = 0


# Rule 3: a look ahead, which saves placing rows whose levels would have no branch.


@tight.inline
def _can_be_mirrored(state: State, tables: Tables, level: Level) -> bool:
    """Whether later candidates could meet the demands that the level's row would make.

    Its cells (a,p), (b,q) either meet a demand, or make one for their mirror image (a,q), (b,p).
    """
    first, row = level.cursor >> CHUNK_SHIFT, level.row
    if not (state.uses_demands and 0 < level.end - first <= _FEW_CHUNKS):
        return True
    later = load(tables.live, state.depth, first - level.table)
    later &= load(tables.from_row, level.cursor % CHUNK)
    for b in range(1, state.n):
        q, lacks_mirror = int64(row[b]), False
        for a in range(b):
            p = int64(row[a])
            mirrors = later & _having(tables, first, cell(a, q), cell(b, p))
            for chunk in range(first + 1, level.end):
                live = load(tables.live, state.depth, chunk - level.table)
                mirrors |= live & _having(tables, chunk, cell(a, q), cell(b, p))
            makes_demand = state.counters.owed[a, p, b] >> q & 1 == 0
            lacks_mirror |= makes_demand & is_empty(mirrors)
        if lacks_mirror:
            return False
    return True
