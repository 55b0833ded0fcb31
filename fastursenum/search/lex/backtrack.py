"""The backtracking over rows: place the next candidate, examine the new node, take the row back.

Rows are placed in sorted order after the identity, so each leaf is one reduced design, and the
leaves come sorted. Row d starts with the symbol d // λ. A node with too many candidates to list
builds its next row cell by cell. Below a node that lists them, each node filters that list.
"""

from fastursenum.search.by_rows.candidates import Builder, build_rows, start_building
from fastursenum.search.by_rows.counters import Counters, is_candidate, tabulate_barred, tally_row
from fastursenum.search.by_rows.rows import precedes, step_on
from fastursenum.search.lex import bitsets
from fastursenum.search.lex.state import NO_ROW, UNLISTED, Level, State, Tables
from fastursenum.search.native.compiler import tight
from fastursenum.search.native.records import Array
from fastursenum.search.native.simd import load, store

_CELLS_AT_ONCE = 1 << 16
"""Cells to try for one row before looking at the budget again."""


@tight.kernel
def advance(
    state: State,
    counters: Counters,
    builder: Builder,
    levels: Array,
    tables: Tables,
    designs: Array,
    budget: int,
) -> None:
    """Search until the budget is spent, `designs` is full, or `state.depth < state.prefix`."""
    total, deadline = state.n * state.lam, state.work + budget
    if not state.started:
        _start(state, counters, builder, levels, tables)
    while state.depth >= state.prefix:
        level = levels[state.depth]
        if state.depth < total and _choose_row(state, counters, builder, tables, level):
            _tally_row(counters, level.row, 1)
            state.depth += 1
            state.nodes += 1
            state.work += state.n * state.n
            if state.depth < total:
                _enter(state, counters, builder, tables, level, levels[state.depth])
        elif state.depth == total or level.cursor >= level.stop:
            if state.depth == total:
                _keep_design(state, levels, designs)
            state.depth -= 1
            state.building = 0
            _tally_row(counters, levels[state.depth].row, -1)
        is_full = state.keeps_designs and state.leaves == len(designs)
        if state.depth < total and (state.work >= deadline or is_full):
            return


@tight.noinline
def _tally_row(counters: Counters, row: Array, step: int) -> None:
    """Call `tally_row` with a constant step, so that LLVM specialises it for each direction."""
    if step > 0:
        tally_row(counters, row, 1)
    else:
        tally_row(counters, row, -1)


@tight.inline
def _start(
    state: State, counters: Counters, builder: Builder, levels: Array, tables: Tables
) -> None:
    """Place the rows that the subproblem prescribes. If one breaks a bound, the search is over."""
    state.started = 1
    for depth in range(state.prefix):
        tabulate_barred(counters, state.barred)
        if not is_candidate(state.barred, state.n, levels[depth].row):
            return
        _tally_row(counters, levels[depth].row, 1)
    state.depth = state.prefix
    state.work += 100 * state.n * state.n
    level = levels[state.prefix]
    if state.prefix < state.n * state.lam and level.cursor < level.stop:
        _try_listing(state, counters, builder, tables, level)


@tight.inline
def _choose_row(
    state: State, counters: Counters, builder: Builder, tables: Tables, level: Level
) -> bool:
    """Move the level on to its next row. False unless it has found one that is worth placing."""
    if level.table != UNLISTED:
        index = bitsets.next_candidate(tables, state.depth, level, level.cursor, level.stop)
        level.cursor = index + 1
        if index >= level.stop:
            return False
        store(load(tables.rows, index), level.row)
        state.work += state.n
        return bitsets.can_be_mirrored(state, counters, tables, level)
    if level.cursor >= level.stop:
        return False
    if not state.building:
        start_building(builder, counters, level.least)
        state.building = 1
    state.work += 100
    if build_rows(builder, tables.rows, 0, 1, _CELLS_AT_ONCE) == 0:
        state.work += _CELLS_AT_ONCE if builder.column >= 0 else 0
        level.stop = builder.column >= 0
        return False
    row = load(tables.rows, 0)
    if tables.rows[0, 0] != state.depth // state.lam or not precedes(row, load(level.before)):
        level.stop = 0
        return False
    store(row, level.row)
    store(row, level.least)
    level.stop = step_on(level.least, state.n)
    return True


@tight.inline
def _enter(
    state: State, counters: Counters, builder: Builder, tables: Tables, parent: Level, level: Level
) -> None:
    """Find the candidates of a new node, and the range of its next row."""
    level.before[0] = NO_ROW
    if parent.table != UNLISTED:
        bitsets.filter_candidates(state, counters, tables, parent, level)
        bitsets.limit_next_row(state, counters, tables, level)
        if level.cursor < level.stop and level.end - level.first > 1:
            bitsets.compact(state, tables, level)
        return
    store(load(parent.row), level.least)
    level.table, level.cursor, level.stop = UNLISTED, 0, 1
    if state.distinct and not step_on(level.least, state.n):
        level.stop = 0
    else:
        _try_listing(state, counters, builder, tables, level)


@tight.noinline
def _try_listing(
    state: State, counters: Counters, builder: Builder, tables: Tables, level: Level
) -> None:
    """List the candidates of an unlisted level in a table, if they fit into one."""
    state.building = builder.steps = 0
    start_building(builder, counters, level.least)
    size = build_rows(builder, tables.rows, 0, state.capacity, 32 * state.capacity)
    state.work += builder.steps
    if builder.column >= 0:
        return
    bitsets.index_table(state, tables, level, 0, size)
    bitsets.limit_next_row(state, counters, tables, level)
    while level.stop > 0 and not precedes(load(tables.rows, level.stop - 1), load(level.before)):
        level.stop -= 1


@tight.inline
def _keep_design(state: State, levels: Array, designs: Array) -> None:
    if state.keeps_designs:
        for depth in range(state.depth):
            store(load(levels[depth].row), designs, state.leaves, depth)
    state.leaves += 1
