"""The records of the search, and the compiled steps that fill one column cell by cell.

Each choice is binary. Either one more row of a set of equal rows takes a symbol, or no further row
of that set does. So every multiset of rows is met once.

A row with p in the full column a and s ≠ p in the column that is being filled needs a *mirror*:
another row with s in column a that takes p. Until it has one it is *unmatched*, and *demands* such
a row. A set of rows or symbols is one word of bits, so a node costs O(n²) operations on words for
each full column. Helpers get only 64-bit numbers, so that each is compiled once.
"""

import numpy as np

from fastursenum.search.column import CHOSEN, DEAD_END, FORCED
from fastursenum.search.native.compiler import tight
from fastursenum.search.native.records import Array, Record, field
from fastursenum.search.native.simd import (
    BLOCK,
    bit_count,
    block_of,
    load_block,
    lowest_bit,
    occupied,
    store,
)
from fastursenum.search.problem import MAX_N_BY_COLUMNS as MAX_N
from fastursenum.search.problem import MAX_ROWS_BY_COLUMNS as MAX_ROWS

MAX_CELLS = MAX_N * MAX_ROWS
MAX_LISTED = 1 << 15
MAX_WEIGHTS = 64
MAX_LEAVES = 1024
TERMS = 3
"""Of the invariant that bans compare."""

# A score is packed above what it belongs to, so that `min` finds both and also breaks ties.
_SYMBOL_BITS = (MAX_N - 1).bit_length()
_ROW_BITS = (MAX_ROWS - 1).bit_length()
_SYMBOL_MASK = (1 << _SYMBOL_BITS) - 1
_ROW_MASK = (1 << _ROW_BITS) - 1
_WAYS_SHIFT = _ROW_BITS + _SYMBOL_BITS
"""A pin is packed as (ways, row, s)."""
_COLUMN_SHIFT, _SPARE_SHIFT = 2 * _SYMBOL_BITS, 3 * _SYMBOL_BITS
"""A demand is packed as (rows to spare, column a, p, s)."""
_NO_PIN, _NO_DEMAND = 1 << 62, 1 << 30

_MOST_WAYS = 1 << 40
_ENOUGH_FORCED = 3
"""While so many rows have one symbol left, placing them is quicker than looking any further."""


class Columns(Record):
    """The full columns of a partial design. From line MAX_N on, the listed columns follow."""

    n: int
    mu: int
    rows: int
    symbol: Array = field(np.int64, MAX_N + MAX_LISTED, MAX_ROWS + 8)
    """[a, row]: the symbol in column a. The padding spreads the lines over the cache."""
    holding: Array = field(np.int64, MAX_N + MAX_LISTED, MAX_N + 8)
    """[a, p]: the rows with p in column a."""
    needing: Array = field(np.int64, MAX_N + 1, MAX_N + 1, MAX_N)
    """[k, j, s]: the rows that lack more than j copies of s before column k."""
    repeated: Array = field(np.int64, MAX_N + 1)
    """[k]: the rows that are equal to another before column k."""
    equal: Array = field(np.int64, MAX_N + 1, MAX_ROWS)
    """[k, row]: for a repeated row, the rows that are equal to it. See `equal_rows`."""


class Frame(Record):
    """The column that is being filled. Each choice works on a copy, so nothing is ever undone."""

    column: int
    empty: int
    """The rows that have no symbol in it."""
    depth: int
    """How many decisions have led here."""
    taken: Array = field(np.int64, MAX_N)
    """[s]: the rows that have taken s."""
    allowed: Array = field(np.int64, MAX_N)
    """[s]: the empty rows that may take s."""
    unmatched: Array = field(np.int64, MAX_N)
    """[a]: the rows that have no mirror in column a."""
    saturated: Array = field(np.int64, MAX_N)
    """[a]: the rows whose symbol in column a has all its λ edges in the pair graph with it."""
    parallel: Array = field(np.int64, MAX_N)
    """[a]: the pairs of parallel arcs that this pair graph has so far."""


class State(Record):
    """The search below one root."""

    width: int
    """The columns of a leaf. Only the checks of a proof ask for fewer than μn, or for no pins."""
    pins: int
    """Whether `choose_pin` chooses the first cell of each column."""
    bans: int
    """Whether a pair graph that is greater than the root is banned."""
    merges: int
    """Whether isomorph rejection applies to the third column."""
    bans_triples: int
    """Whether a column that ranks above the third is banned."""
    uses_demands: int
    """Whether `_scarcest_demand` applies."""
    uses_support: int
    """Whether `_keep_supported` applies."""
    max_parallel: int
    """The pairs of parallel arcs in the root's graph. A graph with more is banned."""
    max_equal: Array = field(np.int64, MAX_N + 1)
    """[k]: the most rows that may be equal before column k. Distinct rows allow (μn−k)!."""

    level: int
    """The index of the frame at hand: the number of choices on the way to it."""
    step_count: int
    """The first decisions are the subproblem's steps, which are replayed and never undone."""
    finished: int
    nodes: int
    work: int
    leaves: int
    weight_count: int
    weights: Array = field(np.int64, MAX_WEIGHTS, 3)
    """[i]: a sum of the weights of leaves, NUMERATOR / (DIVISOR · STABILISER)."""
    factors: Array = field(np.int64, MAX_N, 2)
    """[k]: the NUMERATOR and DIVISOR of the pin of column k. Line 1 has d and the ties."""
    has_large_weight: int
    """Whether the last leaf's factors are too large for a word, and are left to Python."""

    is_among_listed: int
    """Whether the search has paused among listed columns."""
    line: Array = field(np.int64, MAX_N + 1)
    """[k]: the line of `Columns` that holds column k."""

    root_invariant: Array = field(np.int64, TERMS)
    third_rank: int
    ties: Array = field(np.int64, MAX_N)
    """[k]: the earlier columns whose pair graph with column k has the root's invariant."""
    pinned_row: Array = field(np.int64, MAX_N)
    """[k]: the row of the first cell of column k."""
    stabiliser: int
    """The order of the first three columns' stabiliser, or 1 if they are not merged."""
    by_symbol: Array = field(np.int64, MAX_N)
    """Scratch space."""
    in_pinned_orbit: Array = field(np.uint8, MAX_N, MAX_N, MAX_N)
    """Whether a triple is in the orbit of the one with which row 0 starts."""
    leaf_ties: Array = field(np.int64, MAX_LEAVES, MAX_N)
    """[leaf]: the ties of a leaf whose design is kept."""
    trail: Array = field(np.int64, MAX_CELLS * MAX_N, 3)
    """[i]: decision i, as its KIND, ROW and SYMBOL."""


@tight.inline
def all_rows(columns: Columns) -> int:
    """2^rows − 1, in a form that never shifts by the whole width of a word."""
    return (2 << (columns.rows - 1)) - 1


@tight.inline
def equal_rows(columns: Columns, k: int, row: int) -> int:
    """The rows that are equal to this one before column k, itself among them."""
    rows: int = columns.equal[k, row] if columns.repeated[k] >> row & 1 else 1 << row
    return rows


@tight.inline
def start_column(columns: Columns, frame: Frame, k: int) -> None:
    frame.column, frame.empty = k, all_rows(columns)
    for s in range(columns.n):
        frame.allowed[s] = columns.needing[k, 0, s]
        frame.taken[s] = 0
    for a in range(k):
        frame.unmatched[a] = frame.saturated[a] = frame.parallel[a] = 0


# Choosing a cell. A dead end and a forced cell each drop a branch, so a count rests on them. Which
# of the other allowed cells is chosen changes only the time.


@tight.inline
def choose(columns: Columns, state: State, frame: Frame) -> tuple[int, int, int]:
    """The kind of the next decision, with its row and symbol.

    It is a dead end if too few rows can meet a demand, or a row has no symbol.
    Otherwise it takes a demand with no row to spare, else a row with one symbol left, else the
    demand with the fewest rows to spare, else any row. It first narrows the allowed cells.
    """
    scarcest = _NO_DEMAND
    some, single = _rows_with_symbols(columns, frame)
    if bit_count(single) < _ENOUGH_FORCED:
        _keep_supported(columns, state, frame)
        some, single = _rows_with_symbols(columns, frame)
        if some == frame.empty:
            scarcest = _scarcest_demand(columns, state, frame)
    if scarcest < 0 or some != frame.empty:
        return DEAD_END, 0, 0
    spare = scarcest >> _SPARE_SHIFT
    if scarcest != _NO_DEMAND and (spare == 0 or not single):
        a = scarcest >> _COLUMN_SHIFT & _SYMBOL_MASK
        p, s = scarcest >> _SYMBOL_BITS & _SYMBOL_MASK, scarcest & _SYMBOL_MASK
        row = lowest_bit(frame.allowed[p] & columns.holding[a, s])
        return CHOSEN if spare else FORCED, row, p
    row, s = lowest_bit(single or some), 0
    while not frame.allowed[s] >> row & 1:
        s += 1
    return FORCED if single else CHOSEN, row, s


@tight.inline
def _rows_with_symbols(columns: Columns, frame: Frame) -> tuple[int, int]:
    """The rows that may take a symbol, and those that may take only one."""
    once = twice = 0
    for s in range(columns.n):
        twice |= once & frame.allowed[s]
        once |= frame.allowed[s]
    return once, once & ~twice


@tight.inline
def _scarcest_demand(columns: Columns, state: State, frame: Frame) -> int:
    """The demand with the fewest rows to spare, packed. It is negative if rows are missing."""
    scarcest = _NO_DEMAND
    for a in range(frame.column if state.uses_demands else 0):
        rows = unmatched = frame.unmatched[a]
        while rows:
            row, rows = lowest_bit(rows), rows & (rows - 1)
            p, s = columns.symbol[a, row], columns.symbol[frame.column, row]
            needed = bit_count(unmatched & columns.holding[a, p] & frame.taken[s])
            spare = bit_count(frame.allowed[p] & columns.holding[a, s]) - needed
            demand = spare << _SPARE_SHIFT | a << _COLUMN_SHIFT | p << _SYMBOL_BITS | s
            scarcest = min(scarcest, demand)
    return scarcest


@tight.noinline
def choose_pin(columns: Columns, frame: Frame) -> tuple[int, int, int]:
    """The first decision on a column: the cell whose mirrors can be chosen in the fewest ways.

    Few columns have that cell, and the search for them is several times shorter than for most.
    But if the rows fall into parts that share no symbol, the cell must join two parts: columns
    that keep to the parts abound, and mostly lead nowhere. Any rule that reads only the full
    columns would give the same count.
    """
    k, fewest = frame.column, _NO_PIN
    if k == 2:  # Isomorph rejection on the third column assumes this pin.
        return FORCED, 0, min(2, columns.n - 1)
    part, before = 1, 0  # The rows that shared symbols connect with row 0
    while part != before and part != frame.empty:
        before = part
        for s in range(columns.n):
            with_s = frame.empty ^ columns.needing[k, columns.mu - 1, s]
            part |= with_s if with_s & part else 0
    for s in range(columns.n):
        rows = frame.allowed[s]
        if part != frame.empty:
            rows &= ~part if part & ~columns.needing[k, columns.mu - 1, s] else part
        while rows:
            row, rows = lowest_bit(rows), rows & (rows - 1)
            ways = bit_count(equal_rows(columns, k, row))
            for a in range(k):
                ways *= bit_count(frame.allowed[columns.symbol[a, row]] & columns.holding[a, s])
                ways = min(ways, _MOST_WAYS)
            fewest = min(fewest, ways << _WAYS_SHIFT | row << _SYMBOL_BITS | s)
    return FORCED, fewest >> _SYMBOL_BITS & _ROW_MASK, fewest & _SYMBOL_MASK


# Placing a cell. The new column forms a multigraph with each earlier one, which must end
# λ-regular. A cell either is the mirror of an unmatched row, which completes an edge, or starts a
# new edge. These are the paper's bivariate counters, kept as sets of rows.


@tight.inline
def place(columns: Columns, state: State, frame: Frame, row: int, s: int) -> bool:
    """Put s into the row. False if a pair graph now has more parallel arcs than the root."""
    cell, others = 1 << row, frame.taken[s]
    columns.symbol[frame.column, row] = s
    frame.taken[s], frame.empty = others | cell, frame.empty ^ cell
    for q in range(0, columns.n, BLOCK):
        store(load_block(frame.allowed, q) & block_of(frame.empty), frame.allowed, q)
    most_parallel = 0
    for a in range(frame.column):
        p = columns.symbol[a, row]
        with_p, with_s = columns.holding[a, p], columns.holding[a, s]
        mirrors = frame.unmatched[a] & with_s & frame.taken[p]
        # The first of the mirrors is now matched. If there is none, this row is unmatched and its
        # edge has two arcs, unless it is a loop.
        unmatched = frame.unmatched[a] ^ (mirrors & -mirrors or cell * (p != s))
        frame.unmatched[a] = unmatched
        frame.parallel[a] += bit_count(with_p & others) * (mirrors == 0) << (p != s)
        most_parallel = max(most_parallel, frame.parallel[a])
        # A symbol has all its edges once it has no empty row to spare, as all are needed as
        # mirrors. The shift makes that a mask; a comparison would compile to a branch.
        p_spare = bit_count(frame.empty & with_p) - bit_count(unmatched & frame.taken[p])
        s_spare = bit_count(frame.empty & with_s) - bit_count(unmatched & frame.taken[s])
        frame.saturated[a] |= with_p & (p_spare - 1) >> 63 | with_s & (s_spare - 1) >> 63
    return most_parallel <= state.max_parallel


@tight.inline
def _keep_supported(columns: Columns, state: State, frame: Frame) -> None:
    """Allow s in the rows with p in column a only if a row with s there could be their mirror.

    Such a row has taken p and is unmatched, or else it may take p and start a new edge, which
    needs both symbols to lack one. The loops take a block of symbols at a time. Those past n are
    empty.
    """
    n, mirrors = columns.n, state.by_symbol
    newest = frame.column - 1 if state.uses_support else -1
    for a in range(newest, -1, -1):  # This order saves a twentieth of the nodes.
        unmatched, saturated = block_of(frame.unmatched[a]), block_of(frame.saturated[a])
        for p in range(0, n, BLOCK):
            is_full = occupied(load_block(columns.holding, a, p) & saturated)
            new_edges = load_block(frame.allowed, p) & ~(saturated | is_full)
            store(load_block(frame.taken, p) & unmatched | new_edges, mirrors, p)
        for s in range(0, n, BLOCK):
            with_s, even, odd = load_block(columns.holding, a, s), block_of(0), block_of(0)
            for p in range(0, n, 2):  # With two sums of lost rows, neither waits for the other.
                even |= ~occupied(with_s & block_of(mirrors[p])) & block_of(columns.holding[a, p])
                q = p + 1
                odd |= ~occupied(with_s & block_of(mirrors[q])) & block_of(columns.holding[a, q])
            store(load_block(frame.allowed, s) & ~(even | odd), frame.allowed, s)
