"""The candidates of a node as a bitset over a table of rows: filtering and pruning.

A *candidate* is a row that keeps the degree bounds, and a *demand* is a pair of cells that a later
row must have; see `by_rows/counters.py`. Placing a row rules candidates out only through the sums
that it has just brought to λ. Those effects are written as short lists of conditions on cells,
`State.rules` and `State.clashes`, and each condition is applied to 256 rows at a time.
"""

from fastursenum.search.by_rows.counters import Counters, cell, pair
from fastursenum.search.lex.state import CHUNK, NO_CELL, Level, State, Tables
from fastursenum.search.native.compiler import tight
from fastursenum.search.native.records import Array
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

_FEW_CHUNKS = 8
"""`can_be_mirrored` looks at no more chunks than this, as among more it would rarely say no."""


@tight.noinline
def index_table(state: State, tables: Tables, level: Level, table: int, size: int) -> None:
    """Give the level the `size` rows that start at chunk `table`, as its table and candidates."""
    n, chunks = state.n, (size + CHUNK - 1) // CHUNK
    level.table, level.first, level.end = table, table, table + chunks
    for chunk in range(table, level.end):
        for a in range(n):
            for p in range(n):
                store(load(tables.cells, chunk, NO_CELL), tables.cells, chunk, cell(a, p))
    for index in range(table * CHUNK, table * CHUNK + size):
        for a in range(n):
            own = cell(a, int64(tables.rows[index, a]))
            tables.cell_words[index >> 8, own, index >> 6 & 3] |= int64(1 << (index & 63))
    for word in range(4 * chunks):
        rows = max(size - 64 * word, 0)
        tables.live_words[state.depth, word] = -1 if rows >= 64 else (1 << rows) - 1
    state.work += 4 * size


@tight.inline
def next_candidate(tables: Tables, depth: int, level: Level, index: int, stop: int) -> int:
    """The index of the level's first candidate from `index` on; `stop` or more if there is none."""
    while index < stop:
        bits = tables.live_words[depth, (index >> 6) - 4 * level.table] >> (index & 63)
        if bits:
            return index + lowest_bit(bits)
        index = (index | 63) + 1
    return index


@tight.inline
def compact(state: State, tables: Tables, level: Level) -> None:
    """Move the candidates to a table of their own, if that saves half of the chunks or more."""
    size = 0
    for word in range(4 * (level.first - level.table), 4 * (level.end - level.table)):
        size += bit_count(tables.live_words[state.depth, word])
    if 2 * ((size + CHUNK - 1) // CHUNK) > level.end - level.first:
        return
    start, index, branches = level.end * CHUNK, level.first * CHUNK, 0
    for target in range(start, start + size):
        index = next_candidate(tables, state.depth, level, index, start)
        store(load(tables.rows, index), tables.rows, target)
        branches += int64(index < level.stop)
        index += 1
    level.cursor, level.stop = start, start + branches
    index_table(state, tables, level, level.end, size)


@tight.inline
def filter_candidates(
    state: State, counters: Counters, tables: Tables, parent: Level, level: Level
) -> None:
    """Keep the parent's candidates that may follow the row that it has just placed."""
    _write_rules(state, counters, parent.row)
    depth = state.depth
    least = parent.cursor - 1 + state.distinct
    level.table, level.first, level.end = parent.table, least >> 8, parent.end
    block_is_empty = True
    for chunk in range(level.first, level.end):
        if block_is_empty and tables.rows[chunk * CHUNK, 0] > depth // state.lam:
            level.end = level.first
            break
        live = load(tables.live, depth - 1, chunk - level.table)
        live = _apply_rules(state, tables.cells, chunk, live)
        store(live, tables.live, depth, chunk - level.table)
        block_is_empty &= is_empty(live)
    if level.first < level.end:
        word = (least >> 6) - 4 * level.table
        for earlier in range(word & ~3, word):
            tables.live_words[depth, earlier] = 0
        tables.live_words[depth, word] &= -1 << (least & 63)
    level.cursor = least


@tight.inline
def _apply_rules(state: State, cells: Array, chunk: int, live: Vector) -> Vector:
    """Those of the `live` rows of a chunk that have no clash and obey every rule."""
    rules, clashes = state.rules, state.clashes
    for index in range(state.clash_count):
        live &= ~(load(cells, chunk, clashes[index, 0]) & load(cells, chunk, clashes[index, 1]))
    for start in range(0, state.rule_count, 16):
        if is_empty(live):
            break
        state.work += 2
        for index in range(start, min(start + 16, state.rule_count)):
            partners = load(cells, chunk, rules[index, 1]) | load(cells, chunk, rules[index, 2])
            for slot in range(3, state.width + 1):
                partners |= load(cells, chunk, rules[index, slot])
            live &= ~(load(cells, chunk, rules[index, 0]) & ~partners)
    return live


@tight.inline
def _write_rules(state: State, counters: Counters, row: Array) -> None:
    """List what the row that has just been placed rules out, in `state.rules` and `state.clashes`.

    Once a sum of a degree bound is at λ, a row may add to it only by meeting a demand.
    """
    state.rule_count = state.clash_count = 0
    owed = counters.owed
    for b in range(1, state.n):
        q = int64(row[b])
        for a in range(b):
            p = int64(row[a])
            lead = counters.frequency[pair(a, b), p, q] - counters.frequency[pair(a, b), q, p]
            full = int64(counters.full[a, b]) & (1 << p | 1 << q)
            dual_full = (int64(counters.dual_full[p, a]) >> q & 1) << a
            dual_full |= (int64(counters.dual_full[p, b]) >> q & 1) << b
            if lead == 0 and full | dual_full:
                # The row met the last demand for these cells, and a sum of theirs is at λ.
                state.clashes[state.clash_count, 0] = cell(a, p)
                state.clashes[state.clash_count, 1] = cell(b, q)
                state.clash_count += 1
            elif lead > 0:
                while full:
                    symbol = lowest_bit(full)
                    full &= full - 1
                    _add_rule(state, cell(a, symbol), int64(owed[a, symbol, b]), cell(b, 0), 1)
                    _add_rule(state, cell(b, symbol), int64(owed[b, symbol, a]), cell(a, 0), 1)
                while dual_full:
                    column = lowest_bit(dual_full)
                    dual_full &= dual_full - 1
                    _add_rule(state, cell(column, p), _owing(counters, column, p, q), q, 16)
                    _add_rule(state, cell(column, q), _owing(counters, column, q, p), p, 16)


@tight.inline
def _owing(counters: Counters, a: int, p: int, q: int) -> int:
    """The columns b for which the pair of cells (a,p), (b,q) is a demand."""
    return lanes_with(load(counters.owed, a, p), q)


@tight.inline
def _add_rule(state: State, first: int, partners: int, offset: int, stride: int) -> None:
    """A row with the first cell needs one of the cells offset + stride · k, for k in `partners`."""
    rule = state.rule_count
    state.rule_count += 1
    state.rules[rule, 0] = first
    for slot in range(1, state.width + 1):
        partner = offset + stride * lowest_bit(partners | 1 << 16)
        state.rules[rule, slot] = partner if partners else NO_CELL
        partners &= partners - 1


@tight.noinline
def limit_next_row(state: State, counters: Counters, tables: Tables, level: Level) -> None:
    """Set `level.stop` past the last row that may come next; at most the cursor if none may.

    Rows come in sorted order. So the next one starts with the symbol depth // λ, and for each
    demand it comes no later than the last candidate that meets that demand.
    """
    block = cell(0, state.depth // state.lam)
    level.stop = level.end * CHUNK
    _require(state, tables, level, block, block)
    if not state.demands:
        return
    for index in range(counters.demand_count - 1, -1, -1):
        if level.stop <= level.cursor:
            return
        cells = int64(counters.demands[index])
        _require(state, tables, level, cells >> 8, cells & 255)


@tight.inline
def _require(state: State, tables: Tables, level: Level, first: int, second: int) -> None:
    """Lower `level.stop`, given that the next row or a later one must have both cells."""
    for chunk in range(level.end - 1, level.first - 1, -1):
        both = _having(tables, chunk, first, second)
        both &= load(tables.live, state.depth, chunk - level.table)
        if not is_empty(both):
            level.stop = min(level.stop, chunk * CHUNK + last_member(both) + 1)
            return
    level.stop = 0


@tight.inline
def can_be_mirrored(state: State, counters: Counters, tables: Tables, level: Level) -> bool:
    """Whether later candidates could meet the demands that the level's row would make.

    This look-ahead saves placing rows whose nodes would have no branch.
    """
    first, row = level.cursor >> 8, level.row
    if not 0 < level.end - first <= _FEW_CHUNKS or not state.demands:
        return True
    later = load(tables.live, state.depth, first - level.table)
    later &= load(tables.from_row, level.cursor & 255)
    for b in range(1, state.n):
        q, lacks = int64(row[b]), False
        for a in range(b):
            p = int64(row[a])
            mirrors = later & _having(tables, first, cell(a, q), cell(b, p))
            for chunk in range(first + 1, level.end):
                live = load(tables.live, state.depth, chunk - level.table)
                mirrors |= live & _having(tables, chunk, cell(a, q), cell(b, p))
            lacks |= is_empty(mirrors) & (counters.owed[a, p, b] >> q & 1 == 0)
        if lacks:
            return False
    return True


@tight.inline
def _having(tables: Tables, chunk: int, first: int, second: int) -> Vector:
    """The rows of the chunk that have both cells."""
    return load(tables.cells, chunk, first) & load(tables.cells, chunk, second)
