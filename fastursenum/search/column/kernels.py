"""The compiled search below one root: column after column, and cell by cell within each.

    count = Σ over the roots Γ   (n−2)! · C(n,2) · |H₀₁₂| / |Aut Γ|        (`engine.py`)
            Σ over its leaves    d / (ties · stabiliser) · Π m′/m          (`_record_leaf`)

A leaf has d distinct rows, and `ties` pairs of columns whose invariant is the root's. H is Aut Γ
with the exchange of columns 0 and 1. Its subgroup H₀₁₂ fixes the triple (0,1,2), and `stabiliser`
is the order of the one that fixes the first three columns. The pinned row of a column has m
copies before that column, and m′ with it. docs/proofs/method.md has the proofs.

Each choice is binary. Either one more row of a set of equal rows takes a symbol, or no further row
of that set does. So every multiset of rows is met once.

A row with p in the full column a and s in the column that is being filled needs a *mirror*: another
row with s in column a that takes p. Until it has one it is *unmatched*, and *demands* such a row.
A set of rows or symbols is one word of bits, so a node costs O(n²) operations on words for each
full column. Helpers get only 64-bit numbers, so that each is compiled once.

The parts of this file:

    the records          `Columns`, `Frame`, `State`, `Group`
    the search           `advance`, which calls all other steps
    choosing a cell      `_choose`, `_choose_pin`
    placing a cell       `_place`, `_keep_supported`
    a full column        `_accept_column`, `_passes_bans`, `_record_leaf`
    isomorph rejection   `stabiliser_if_first`
"""

import numpy as np

from fastursenum.search.column import CHOSEN, DEAD_END, EXCLUDED, FORCED, KIND, ROW, SYMBOL
from fastursenum.search.native.compiler import tight
from fastursenum.search.native.records import Array, Record, field
from fastursenum.search.native.simd import (
    bit_count,
    four_times,
    lanes_equal_to,
    load_double,
    load_four,
    lowest_bit,
    occupied,
    store,
)
from fastursenum.search.problem import MAX_N_BY_COLUMNS as MAX_N
from fastursenum.search.problem import MAX_ROWS_BY_COLUMNS as MAX_ROWS

# The entries of a line of `State.weights`, and of `Group.path` after its triple.
NUMERATOR, DIVISOR, STABILISER = range(3)
COPIES, ANSWER = 3, 4

MAX_CELLS = MAX_N * MAX_ROWS
MAX_WEIGHTS = 64
MAX_LEAVES = 1024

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

_TERMS = 3
"""Of the invariant that bans compare."""
_WORK_A_NODE = 10
_ROWS_WORTH_A_TEST = 14
"""With fewer empty rows, finishing a third column is quicker than isomorph rejection."""
_ENOUGH_FORCED = 3
"""While so many rows have one symbol left, placing them is quicker than looking any further."""


class Columns(Record):
    """The full columns of a partial design."""

    n: int
    rows: int
    symbol: Array = field(np.int64, MAX_N, MAX_ROWS)
    """[a, row]: the symbol in column a."""
    holding: Array = field(np.int64, MAX_N, MAX_N)
    """[a, p]: the rows with p in column a."""
    equal: Array = field(np.int64, MAX_N + 1, MAX_ROWS)
    """[k, row]: the rows that are equal to it before column k."""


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
    """[a]: the pairs of parallel edges that this pair graph has so far."""


class State(Record):
    """The search below one root."""

    width: int
    """The columns of a leaf. Only the checks of a proof ask for fewer than n, or for no pins."""
    pins: int
    """Whether `_choose_pin` chooses the first cell of each column."""
    bans: int
    """Whether `_passes_bans` applies."""
    merges: int
    """Whether isomorph rejection applies to the third column."""
    uses_demands: int
    """Whether `_scarcest_demand` applies."""
    uses_support: int
    """Whether `_keep_supported` applies."""
    max_parallel: int
    """The pairs of parallel edges in the root's graph. A graph with more is banned."""
    max_equal: Array = field(np.int64, MAX_N + 1)
    """[k]: the most rows that may be equal before column k. Distinct rows allow (n−k)!."""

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

    root_invariant: Array = field(np.int64, _TERMS)
    ties: Array = field(np.int64, MAX_N)
    """[k]: the earlier columns whose pair graph with column k has the root's invariant."""
    pinned_row: Array = field(np.int64, MAX_N)
    """[k]: the row of the first cell of column k."""
    stabiliser: int
    """The order of the first three columns' stabiliser, or 1 if they are not merged."""
    orbit_rows: int
    """How many rows start with a triple in the orbit of (0,1,2), with which row 0 starts."""
    by_symbol: Array = field(np.int64, MAX_N)
    """Scratch space."""
    in_pinned_orbit: Array = field(np.uint8, MAX_N, MAX_N, MAX_N)
    leaf_ties: Array = field(np.int64, MAX_LEAVES, MAX_N)
    """[leaf]: the ties of a leaf whose design is kept."""
    trail: Array = field(np.int64, MAX_CELLS * MAX_N, 3)
    """[i]: decision i, as its KIND, ROW and SYMBOL."""


class Group(Record):
    """What `stabiliser_if_first` works on: the group, the path, and room to backtrack."""

    colour: Array = field(np.uint16, MAX_N + 1, MAX_N)
    """[p, q]: the colour of two symbols. Line n has the colours of the single symbols."""
    exchanges: int
    """1 if the group also has the exchange of columns 0 and 1."""
    tries: int
    """The images that the last call has tried, as a measure of its work."""
    length: int
    path: Array = field(np.int64, MAX_CELLS, 5)
    """[j]: a triple, a number of its COPIES, and the ANSWER: 1 if the rows have that many."""

    points: Array = field(np.int64, MAX_N)
    """The *base*: the symbols in the order in which the path names them, and maps are built."""
    known: Array = field(np.int64, MAX_N + 1)
    """[i]: how much of the path names only the first i symbols of the base."""
    image: Array = field(np.int64, MAX_N)
    untried: Array = field(np.int64, MAX_N)
    """[i]: the images of points[i] that are yet to be tried."""
    unused: Array = field(np.int64, MAX_N + 1)
    """[i]: the symbols that are not the image of one before points[i]."""
    transversal: Array = field(np.uint8, MAX_N, MAX_N, MAX_N)
    """[i, q]: a symmetry that takes points[i] to q and fixes the points before it, if any does."""


# The search


@tight.kernel
def advance(
    columns: Columns, state: State, group: Group, frames: Array, designs: Array, budget: int
) -> None:
    """Search until the work reaches the budget, or the room for weights or designs is used up."""
    all_rows = _all_rows(columns)
    frame, unbanned = frames[state.level], True
    while True:
        # 1. After a full column, start the next one, or record the leaf.
        if unbanned and not frame.empty and _accept_column(columns, state, group, frame):
            if frame.column + 2 < columns.n and frame.column + 1 < state.width:
                _start_column(columns, frame, all_rows)
            else:
                _record_leaf(columns, state, frame.column, designs)

        # 2. Decide on a cell.
        if not (unbanned and frame.empty):
            kind, row, s = DEAD_END, 0, 0
        elif frame.depth < state.step_count:
            kind, row, s = _replay_step(state, frame)
        elif frame.empty == all_rows and state.pins:
            kind, row, s = _choose_pin(columns, frame)
        else:
            kind, row, s = _choose(columns, state, frame)
            is_early = frame.column == 2 and bit_count(frame.empty) >= _ROWS_WORTH_A_TEST
            if kind == CHOSEN and is_early and state.merges:
                kind = CHOSEN if _stabiliser(columns, state, group, frame) else DEAD_END

        # 3. A choice goes on in a copy of the frame. A dead end goes back to the last choice.
        if kind == CHOSEN:
            frames[state.level + 1] = frame
            state.level += 1
        elif kind == DEAD_END:
            kind, row, s = _backtrack(state, frames)
            if kind == DEAD_END:
                state.finished = 1
                return
        frame = frames[state.level]

        # 4. Carry the decision out.
        _note_decision(state, frame, kind, row, s)
        if kind == EXCLUDED:
            frame.allowed[s] &= ~columns.equal[frame.column, row]
            unbanned = True
        else:
            if frame.empty == all_rows:
                state.pinned_row[frame.column] = row
            unbanned = _place(columns, state, frame, row, s)
            state.nodes += frame.depth > state.step_count

        # 5. Pause only where the decisions so far describe open work.
        is_full = state.weight_count == MAX_WEIGHTS or state.leaves == len(designs) > 0
        if unbanned and (is_full or (state.work >= budget and frame.depth > state.step_count)):
            return


@tight.inline
def _replay_step(state: State, frame: Frame) -> tuple[int, int, int]:
    """The subproblem's next step, as a decision: its kind, row and symbol."""
    row, s = state.trail[frame.depth, ROW], state.trail[frame.depth, SYMBOL]
    if state.trail[frame.depth, KIND] == EXCLUDED:
        return EXCLUDED, row, s
    return FORCED if frame.allowed[s] >> row & 1 else DEAD_END, row, s


@tight.inline
def _backtrack(state: State, frames: Array) -> tuple[int, int, int]:
    """Go back to the last chosen cell, to exclude it instead. A dead end if there is none."""
    while state.level:
        state.level -= 1
        depth = frames[state.level].depth
        if state.trail[depth, KIND] == CHOSEN:  # Else its second branch was given away.
            return EXCLUDED, state.trail[depth, ROW], state.trail[depth, SYMBOL]
    return DEAD_END, 0, 0


@tight.inline
def _note_decision(state: State, frame: Frame, kind: int, row: int, s: int) -> None:
    depth = frame.depth
    state.trail[depth, KIND], state.trail[depth, ROW], state.trail[depth, SYMBOL] = kind, row, s
    frame.depth = depth + 1
    state.work += _WORK_A_NODE


@tight.inline
def _start_column(columns: Columns, frame: Frame, all_rows: int) -> None:
    frame.column, frame.empty = frame.column + 1, all_rows
    for s in range(columns.n):
        frame.allowed[s] = _lacking(columns, frame.column, s)
        frame.taken[s] = frame.saturated[s] = frame.parallel[s] = 0


@tight.inline
def _all_rows(columns: Columns) -> int:
    """2^rows − 1, in a form that never shifts by the whole width of a word."""
    return (2 << (columns.rows - 1)) - 1


@tight.inline
def _lacking(columns: Columns, k: int, s: int) -> int:
    """The rows that do not have s before column k."""
    rows = _all_rows(columns)
    for a in range(k):
        rows ^= columns.holding[a, s]
    return rows


# Choosing a cell. A dead end and a forced cell each drop a branch, so a count rests on them. Which
# of the other allowed cells is chosen changes only the time.


@tight.inline
def _choose(columns: Columns, state: State, frame: Frame) -> tuple[int, int, int]:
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
def _choose_pin(columns: Columns, frame: Frame) -> tuple[int, int, int]:
    """The first decision on a column: the cell whose mirrors can be chosen in the fewest ways.

    Few columns have that cell, and the search for them is several times shorter than for most.
    But if the rows fall into parts that share no symbol, the cell must join two parts: columns
    that keep to the parts abound, and mostly lead nowhere. Any rule that reads only the full
    columns would give the same count.
    """
    k, fewest = frame.column, _NO_PIN
    if k == 2:  # Isomorph rejection on the third column assumes that row 0 begins 0, 1, 2.
        return FORCED, 0, 2
    part, before = 1, 0  # The rows that shared symbols connect with row 0
    while part != before and part != frame.empty:
        before = part
        for s in range(columns.n):
            with_s = frame.empty ^ frame.allowed[s]
            part |= with_s if with_s & part else 0
    for s in range(columns.n):
        rows = frame.allowed[s]
        if part != frame.empty:
            rows &= ~part if part & ~rows else part
        while rows:
            row, rows = lowest_bit(rows), rows & (rows - 1)
            ways = bit_count(columns.equal[k, row])
            for a in range(k):
                ways *= bit_count(frame.allowed[columns.symbol[a, row]] & columns.holding[a, s])
            fewest = min(fewest, ways << _WAYS_SHIFT | row << _SYMBOL_BITS | s)
    return FORCED, fewest >> _SYMBOL_BITS & _ROW_MASK, fewest & _SYMBOL_MASK


# Placing a cell. The new column forms a multigraph with each earlier one, which must end
# λ-regular. A cell either is the mirror of an unmatched row, which completes an edge, or starts a
# new edge. These are the paper's bivariate counters, kept as sets of rows.


@tight.inline
def _place(columns: Columns, state: State, frame: Frame, row: int, s: int) -> bool:
    """Put s into the row. False if a pair graph now has more parallel edges than the root."""
    cell, others = 1 << row, frame.taken[s]
    columns.symbol[frame.column, row] = s
    frame.taken[s], frame.empty = others | cell, frame.empty ^ cell
    for q in range(0, columns.n, 4):
        store(load_four(frame.allowed, q) & four_times(frame.empty), frame.allowed, q)
    most_parallel = 0
    for a in range(frame.column):
        p = columns.symbol[a, row]
        with_p, with_s = columns.holding[a, p], columns.holding[a, s]
        mirrors = frame.unmatched[a] & with_s & frame.taken[p]
        # The first of the mirrors is now matched. If there is none, this row is unmatched.
        unmatched = frame.unmatched[a] = frame.unmatched[a] ^ (mirrors & -mirrors or cell)
        frame.parallel[a] += bit_count(with_p & others) * (mirrors == 0)
        most_parallel = max(most_parallel, frame.parallel[a])
        # A symbol has all its edges once each of its empty rows is needed as a mirror.
        p_is_full = bit_count(frame.empty & with_p) == bit_count(unmatched & frame.taken[p])
        s_is_full = bit_count(frame.empty & with_s) == bit_count(unmatched & frame.taken[s])
        frame.saturated[a] |= with_p * p_is_full | with_s * s_is_full
    return most_parallel <= state.max_parallel


@tight.inline
def _keep_supported(columns: Columns, state: State, frame: Frame) -> None:
    """Allow s in the rows with p in column a only if a row with s there could be their mirror.

    Such a row has taken p and is unmatched, or else it may take p and start a new edge, which
    needs both symbols to lack one. The loops take four symbols at a time. Those past n are empty.
    """
    n, mirrors = columns.n, state.by_symbol
    for a in range(frame.column if state.uses_support else 0):
        unmatched, saturated = four_times(frame.unmatched[a]), four_times(frame.saturated[a])
        for p in range(0, n, 4):
            is_full = occupied(load_four(columns.holding, a, p) & saturated)
            new_edges = load_four(frame.allowed, p) & ~(saturated | is_full)
            store(load_four(frame.taken, p) & unmatched | new_edges, mirrors, p)
        for s in range(0, n, 4):
            with_s, lost = load_four(columns.holding, a, s), four_times(0)
            for p in range(n):
                has_mirror = occupied(with_s & four_times(mirrors[p]))
                lost |= ~has_mirror & four_times(columns.holding[a, p])
            store(load_four(frame.allowed, s) & ~lost, frame.allowed, s)


# A full column


@tight.noinline
def _accept_column(columns: Columns, state: State, group: Group, frame: Frame) -> bool:
    """Whether the search goes on after the column that has just been filled.

    It applies the bans, and isomorph rejection to the third column. If only one column is left,
    each row lacks just one symbol, so that column is filled and checked here too.
    """
    k, n = frame.column, columns.n
    state.work += k * columns.rows // 2
    for a in range(k):
        if frame.unmatched[a]:
            return False
    for s in range(n):
        columns.holding[k, s] = frame.taken[s]
    for b in range(k, n if k == n - 2 else k + 1):
        if b > k:
            _fill_last_column(columns)
        if not _passes_bans(columns, state, b):
            return False
    if k == 2:
        state.stabiliser = _stabiliser(columns, state, group, frame) if state.merges else 1
        if not state.stabiliser:
            return False
        state.orbit_rows = 0
        for row in range(columns.rows):
            p, q, r = columns.symbol[0, row], columns.symbol[1, row], columns.symbol[2, row]
            state.orbit_rows += state.in_pinned_orbit[p, q, r]
    for row in range(columns.rows):
        equal = columns.equal[k, row] & columns.holding[k, columns.symbol[k, row]]
        columns.equal[k + 1, row] = equal
        if bit_count(equal) > state.max_equal[k + 1]:
            return False
    return True


@tight.inline
def _fill_last_column(columns: Columns) -> None:
    last = columns.n - 1
    for s in range(columns.n):
        rows = columns.holding[last, s] = _lacking(columns, last, s)
        while rows:
            columns.symbol[last, lowest_bit(rows)] = s
            rows &= rows - 1


@tight.inline
def _passes_bans(columns: Columns, state: State, k: int) -> bool:
    """Whether no pair graph of the full column k is greater than the root, the first one.

    Any two columns could come first, so it is enough to meet each design with a greatest pair
    first. This also notes the *ties*: the pairs of columns whose invariant is the root's.
    """
    ties = 0
    for a in range(k):
        lead = 0  # This graph's invariant less the root's, in the first term that differs
        for term in range(_TERMS if state.bans else 0):
            value = _term(columns, state, a, k, term)
            if k == 1:
                state.root_invariant[term] = value
            lead = value - state.root_invariant[term]
            if lead:
                break
        if lead > 0:
            return False
        ties |= (lead == 0) << a
    state.ties[k] = ties
    return True


@tight.inline
def _term(columns: Columns, state: State, a: int, b: int, term: int) -> int:
    """One term of the invariant of columns a and b. Term 2 needs term 1 to be computed first.

    Their pair graph has F[p,q] edges from p to q, and p and q have c(p,q) common neighbours. The
    terms are Σ F[p,q]², Σ F[p,q]·c(p,q) and Σ_{p<q} c(p,q)³, and are compared in turn. Parallel
    edges thus come first, which lets `_place` see some bans before the column is full.

    Checkpoints rely on this order of the graphs: a new order would need a new step in `engine.py`.
    """
    total, neighbours = 0, state.by_symbol
    if term == 0:
        for row in range(columns.rows):
            p, q = columns.symbol[a, row], columns.symbol[b, row]
            total += bit_count(columns.holding[a, p] & columns.holding[b, q])
    elif term == 1:
        for p in range(columns.n):
            neighbours[p] = 0
        for row in range(columns.rows):
            neighbours[columns.symbol[a, row]] |= 1 << columns.symbol[b, row]
        for row in range(columns.rows):
            p, q = columns.symbol[a, row], columns.symbol[b, row]
            total += bit_count(neighbours[p] & neighbours[q])
    else:
        for p in range(columns.n):
            for q in range(p):
                common = bit_count(neighbours[p] & neighbours[q])
                total += common * common * common
    return total


@tight.noinline
def _record_leaf(columns: Columns, state: State, last: int, designs: Array) -> None:
    """Add the leaf's part of its weight, and keep its design if designs are wanted.

    That part is d/(ties · stabiliser) · Π m′/m. The product is over the searched columns, up to
    `last`. In the third column, `orbit_rows` takes the place of m′.
    """
    distinct_rows = ties = 0
    for row in range(columns.rows):
        distinct_rows += lowest_bit(columns.equal[last + 1, row]) == row
    for k in range(state.width):
        ties += bit_count(state.ties[k])
    numerator, divisor = distinct_rows, max(ties, 1)
    for k in range(2, last + 1):
        before = bit_count(columns.equal[k, state.pinned_row[k]])
        after = bit_count(columns.equal[k + 1, state.pinned_row[k]]) if k > 2 else state.orbit_rows
        if after != before:
            numerator, divisor = numerator * after, divisor * before

    # Weights with the same denominator share a sum.
    sums, i = state.weights, 0
    while i < state.weight_count and (
        sums[i, DIVISOR] != divisor or sums[i, STABILISER] != state.stabiliser
    ):
        i += 1
    state.weight_count = max(state.weight_count, i + 1)
    sums[i, NUMERATOR] += numerator
    sums[i, DIVISOR], sums[i, STABILISER] = divisor, state.stabiliser

    if len(designs):
        for a in range(state.width):
            state.leaf_ties[state.leaves, a] = state.ties[a]
            for row in range(columns.rows):
                designs[state.leaves, row, a] = columns.symbol[a, row]
        state.leaves += 1


# Isomorph rejection: whether three columns come first in their orbit.
#
# The rows are a multiset of triples, and the group is that of the maps of the symbols which
# preserve a colouring of their pairs. The order is that of a binary tree whose nodes each ask for
# one more copy of a triple, and put "yes" before "no". The *path* is the answers that lead to the
# rows. A map gives an earlier multiset if its images agree with the path up to a "no", and there
# have the triple.
#
# That can be seen before the third column is full, so the search uses its own tree, as in symmetry
# breaking by dominance detection (Fahle, Schamberger and Sellmann 2001). `roots.py` uses a fixed
# tree, as in orderly generation (Read 1978, Faradžev 1978).


@tight.noinline
def _stabiliser(columns: Columns, state: State, group: Group, frame: Frame) -> int:
    """`stabiliser_if_first` of the third column so far, with the decisions on it as the path."""
    for s in range(columns.n):
        columns.holding[2, s] = 0
    for depth in range(frame.depth):
        row, s = state.trail[depth, ROW], state.trail[depth, SYMBOL]
        is_placed = state.trail[depth, KIND] != EXCLUDED
        group.path[depth, 0], group.path[depth, 1] = columns.symbol[0, row], columns.symbol[1, row]
        group.path[depth, 2], group.path[depth, ANSWER] = s, is_placed
        group.path[depth, COPIES] = bit_count(columns.equal[2, row] & columns.holding[2, s]) + 1
        columns.holding[2, s] |= is_placed << row
    group.length = frame.depth
    order = stabiliser_if_first(columns, group)
    state.work += 2 * (columns.n + group.tries)
    return order


@tight.kernel
def stabiliser_if_first(columns: Columns, group: Group) -> int:
    """The stabiliser's order, or 0 if the orbit has an earlier member.

    The order is the product of the orbits in a chain of point stabilisers. One symmetry in a coset
    stands for all, since the rest of that coset does what the next subgroup of the chain does.
    """
    n, order = columns.n, 1
    _choose_base(group, n)
    group.unused[0], group.tries = (1 << n) - 1, 0
    for link in range(-group.exchanges, n):
        # A link of the chain has the maps that move points[first] and fix the base before it.
        # Link −1 has those that exchange the columns. `ahead_from` is the place in the base at
        # which the map at hand has made the rows earlier, or n.
        first, exchanged = max(link, 0), 1 if link < 0 else 0
        i, ahead_from, orbit, descended = first, n, 1, True
        while i >= first:
            if descended:
                fixed_point = 1 << group.points[i] if i == link else 0
                group.untried[i] = _images(group, n, i) & ~fixed_point
                descended = False
            if not group.untried[i]:
                i -= 1
                continue
            q = lowest_bit(group.untried[i])
            group.untried[i] ^= 1 << q
            group.tries += 1
            group.image[group.points[i]], group.unused[i + 1] = q, group.unused[i] ^ (1 << q)
            if ahead_from >= i:
                lead = _compare(columns, group, i, exchanged)
                if lead < 0:
                    continue
                ahead_from = i if lead else n
            if i < n - 1:
                i, descended = i + 1, True
            elif ahead_from < n:  # Only a complete map counts: a partial one may not extend.
                return 0
            else:
                for p in range(n):
                    group.transversal[first, group.image[group.points[first]], p] = group.image[p]
                i, orbit = link, orbit + 1
        order *= orbit
        q = group.points[first]
        group.image[q], group.unused[first + 1] = q, group.unused[first] ^ (1 << q)
    return order


@tight.inline
def _choose_base(group: Group, n: int) -> None:
    named = size = 0
    for j in range(group.length + n):  # The symbols that the path does not name come last.
        for a in range(3):
            p = group.path[j, a] if j < group.length else j - group.length
            if not named >> p & 1:
                group.points[size], group.known[size] = p, min(j, group.length)
                named, size = named | 1 << p, size + 1
    group.known[n] = group.length


@tight.inline
def _images(group: Group, n: int, i: int) -> int:
    """The symbols that are to the images so far what points[i] is to the base before it."""
    p = group.points[i]
    images: int = group.unused[i] & lanes_equal_to(load_double(group.colour, n), group.colour[n, p])
    for j in range(i):
        q = group.points[j]
        images &= lanes_equal_to(load_double(group.colour, group.image[q]), group.colour[q, p])
    return images


@tight.inline
def _compare(columns: Columns, group: Group, i: int, exchanged: int) -> int:
    """1, 0 or −1, as the images answer earlier than the path does, alike, or later.

    It asks the questions that points[i] completes. The caller has found all earlier answers alike.
    """
    for j in range(group.known[i], group.known[i + 1]):
        rows = columns.holding[exchanged, group.image[group.path[j, 0]]]
        rows &= columns.holding[1 - exchanged, group.image[group.path[j, 1]]]
        rows &= columns.holding[2, group.image[group.path[j, 2]]]
        lead: int = (bit_count(rows) >= group.path[j, COPIES]) - group.path[j, ANSWER]
        if lead:
            return lead
    return 0
