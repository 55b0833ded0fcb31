"""The compiled search below one root: column after column, each cell by cell or from a list.

    count = Σ over the roots Γ   (W−2)! · C(W,2) · n!/N · |H| / |Aut Γ|              (`engine.py`)
            Σ over its leaves    d / (ties · thirds · stabiliser) · Π m′/(m·u)   (`_record_leaf`)

There are W = μn columns, and N = W!/μ!ⁿ possible rows. A leaf has d distinct rows, `ties` pairs of
columns that rank as the root does, and `thirds` columns that rank as its third does. H is Aut Γ
with the exchange of columns 0 and 1, and `stabiliser` is the order of the subgroup that fixes the
first three columns. The pinned row of a later column has m copies before that column, and m′ with
it, and it lacked u copies of the pinned symbol. docs/proofs/method.md has the proofs.

The parts of this file:

    the search       `advance`, which calls all other steps, and those of `cells.py`
    a full column    `_accept_column`, its bans, and `_record_leaf`
    listed columns   `_list_columns`, `_search_listed`
"""

import numpy as np

from fastursenum.search.column import CHOSEN, DEAD_END, EXCLUDED, FORCED, KIND, ROW, SYMBOL
from fastursenum.search.column.cells import (
    MAX_LISTED,
    MAX_WEIGHTS,
    TERMS,
    Columns,
    Frame,
    State,
    all_rows,
    choose,
    choose_pin,
    equal_rows,
    place,
    start_column,
)
from fastursenum.search.column.roots import ANSWER, COPIES, Group, stabiliser_if_first
from fastursenum.search.native.compiler import tight
from fastursenum.search.native.records import Array, Record, field
from fastursenum.search.native.simd import (
    BLOCK,
    bit_count,
    block_of,
    is_empty,
    load_block,
    lowest_bit,
)
from fastursenum.search.problem import MAX_N_BY_COLUMNS as MAX_N
from fastursenum.search.problem import MAX_ROWS_BY_COLUMNS as MAX_ROWS

NUMERATOR, DIVISOR, STABILISER = range(3)
"""The entries of a line of `State.weights`."""
_LARGE_WEIGHT = 1 << 32
"""Below this, neither a further factor nor the leaves of one call can overflow a sum."""
_BANNED = -1
_TIES_WITH_THIRD = MAX_N
"""The bit of a column's ties that is set if it ranks as the third column does."""
_MOST_SQUARES, _RANKS_A_SQUARE = 2 * MAX_ROWS**2, MAX_ROWS + 1

_WORK_A_NODE = 10
_ROWS_WORTH_A_TEST = 14
"""With fewer empty rows, finishing a third column is quicker than isomorph rejection."""

LINE, TIES = range(2)
"""The entries of a candidate: its line in `Columns`, and its ties with the full columns."""
_END_OF_LIST = MAX_N + MAX_LISTED
_MOST_WORK_A_LIST = 10_000_000
"""A list is made without a pause."""


class Listed(Record):
    """The search among listed columns. Each of its levels k chooses column k."""

    began: Array = field(np.int64, MAX_N)
    """[k]: the work that was done when the search cell by cell started column k."""
    own_work: Array = field(np.int64, MAX_N)
    """[k]: the work since then on column k itself."""
    exists: Array = field(np.int64, MAX_N)
    """[k]: whether the columns that can follow the first k are listed."""

    top: int
    """The last column that was filled cell by cell."""
    level: int
    """The level at which the search has paused, if `State.is_among_listed`."""
    length: Array = field(np.int64, MAX_N + 1)
    candidates: Array = field(np.int64, MAX_N + 1, MAX_LISTED, 2)
    """[k, i]: the `length[k]` listed columns that can follow the first k."""
    branch_count: Array = field(np.int64, MAX_N)
    branches: Array = field(np.int64, MAX_N, MAX_LISTED)
    """[k, j]: the places i of the candidates that have the pin, each in one order of equal rows."""
    tried: Array = field(np.int64, MAX_N)
    """[k]: how many branches have been taken."""


# The search


@tight.kernel
def advance(
    columns: Columns,
    state: State,
    group: Group,
    listed: Listed | None,
    frames: Array,
    designs: Array,
    last_work: int,
) -> None:
    """Search until the work reaches `last_work`, or there is no room for weights or designs.

    Without `listed` no columns are listed, and Numba does not compile the code for that.
    """
    every_row = all_rows(columns)
    frame, unbanned = frames[state.level], True
    while True:
        # 1. After a full column: record the leaf, take the rest from a list, or start the next.
        k = frame.column
        is_full = unbanned and not frame.empty
        if is_full and (state.is_among_listed or _accept_column(columns, state, group, frame)):
            if k + 2 >= columns.n * columns.mu or k + 1 == state.width:
                _record_leaf(columns, state, k, designs)
            elif listed is not None and _has_list(columns, state, listed, frames):
                _search_listed(columns, state, listed, k, designs, last_work)
                if state.is_among_listed:
                    return
            else:
                start_column(columns, frame, k + 1)

        # 2. Decide on a cell.
        if not (unbanned and frame.empty):
            kind, row, s = DEAD_END, 0, 0
        elif frame.depth < state.step_count:
            kind, row, s = _replay_step(state, frame)
        elif frame.empty == every_row and state.pins:
            kind, row, s = choose_pin(columns, frame)
        else:
            kind, row, s = choose(columns, state, frame)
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
        if listed is not None:
            listed.own_work[frame.column] += _WORK_A_NODE
        if kind == EXCLUDED:
            frame.allowed[s] &= ~equal_rows(columns, frame.column, row)
            unbanned = True
        else:
            if frame.empty == every_row:
                state.pinned_row[frame.column] = row
            unbanned = place(columns, state, frame, row, s)
            state.nodes += frame.depth > state.step_count

        # 5. Pause only where the decisions so far describe open work.
        is_spent = state.work >= last_work and frame.depth > state.step_count
        if unbanned and (is_spent or _has_no_room(state, designs)):
            return


@tight.inline
def _has_no_room(state: State, designs: Array) -> bool:
    has_many_weights = state.weight_count == MAX_WEIGHTS or state.has_large_weight > 0
    return has_many_weights or state.leaves == len(designs) > 0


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


# A full column


@tight.noinline
def _accept_column(columns: Columns, state: State, group: Group, frame: Frame) -> bool:
    """Whether the search goes on after the column that has just been filled.

    It applies the bans, and isomorph rejection to the third column. If only one column is left,
    each row lacks just one symbol, so that column is filled and checked here too. A column from a
    list does not come here: a rule for both kinds belongs in `_store_and_rank` or `_enter_column`.
    """
    k = frame.column
    state.work += k * columns.rows // 2
    state.ties[k] = _store_and_rank(columns, state, frame, k, k)
    if state.ties[k] == _BANNED or not _enter_column(columns, state, k, k):
        return False
    if k + 2 == columns.n * columns.mu:
        for s in range(columns.n):
            frame.taken[s] = columns.needing[k + 1, 0, s]
        state.line[k + 1] = k + 1
        state.ties[k + 1] = _store_and_rank(columns, state, frame, k + 1, k + 1)
        if state.ties[k + 1] == _BANNED:
            return False
    if k == 2 and state.merges:
        state.stabiliser = _stabiliser(columns, state, group, frame)
        return state.stabiliser > 0
    return True


@tight.noinline
def _store_and_rank(columns: Columns, state: State, frame: Frame, k: int, line: int) -> int:
    """Write the frame's column to this line. Returns its ties with the first k, or _BANNED.

    Any two columns could come first, so it is enough to meet each design with a greatest pair
    first. Likewise, a greatest of the columns that could come third does so.
    """
    for s in range(columns.n):
        rows = columns.holding[line, s] = frame.taken[s]
        while rows:
            columns.symbol[line, lowest_bit(rows)] = s
            rows &= rows - 1
    ties = 0
    for a in range(k):
        lead = _compare_with_root(columns, state, a, line)
        if lead > 0:
            return _BANNED
        ties |= (lead == 0) << a
    if k == 2 or (k > 2 and state.bans_triples):
        rank = _rank_as_third(columns, state, line)
        state.third_rank = rank if k == 2 else state.third_rank
        if rank > state.third_rank:
            return _BANNED
        ties |= (rank == state.third_rank) << _TIES_WITH_THIRD
    return ties


@tight.inline
def _rank_as_third(columns: Columns, state: State, line: int) -> int:
    """Greater for a lesser Σ F[p,q]² with columns 0 and 1, then for more rows in the pinned orbit.

    With no such row the column cannot come third, and ranks 0. Checkpoints rely on this order.
    """
    in_orbit = squares = 0
    for row in range(columns.rows):
        p, q, r = columns.symbol[0, row], columns.symbol[1, row], columns.symbol[line, row]
        in_orbit += state.in_pinned_orbit[p, q, r] > 0
        squares += bit_count(columns.holding[0, p] & columns.holding[line, r])
        squares += bit_count(columns.holding[1, q] & columns.holding[line, r])
    return (_MOST_SQUARES - squares) * _RANKS_A_SQUARE + in_orbit if in_orbit else 0


@tight.noinline
def _compare_with_root(columns: Columns, state: State, a: int, b: int) -> int:
    """The invariant of lines a and b less the root's, in the first term that differs.

    It is positive too if the two columns are not symmetric. For the root, it stores the terms.

    Their pair graph has F[p,q] edges from p to q, and p and q have c(p,q) common neighbours. The
    terms are Σ F[p,q]², Σ F[p,q]·c(p,q) and Σ_{p<q} c(p,q)³. Parallel edges thus come first, which
    lets `place` see some bans before the column is full.

    Checkpoints rely on this order of the graphs: a new order would need a new step in `engine.py`.
    """
    neighbours = state.by_symbol
    for term in range(TERMS):
        total = 0
        if term == 0:
            for row in range(columns.rows):
                p, q = columns.symbol[a, row], columns.symbol[b, row]
                arcs = bit_count(columns.holding[a, p] & columns.holding[b, q])
                if arcs != bit_count(columns.holding[a, q] & columns.holding[b, p]):
                    return 1
                total += arcs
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
        if b == 1:
            state.root_invariant[term] = total
        if total != state.root_invariant[term] or not state.bans:
            lead: int = total - state.root_invariant[term]
            return lead if state.bans else 0
    return 0


@tight.noinline
def _enter_column(columns: Columns, state: State, k: int, line: int) -> bool:
    """Take this line as column k, and note its pin's factor. False if too many rows stay equal."""
    state.line[k] = line
    for j in range(columns.mu):
        for s in range(columns.n):
            unserved = columns.needing[k, j, s] & ~columns.holding[line, s]
            columns.needing[k + 1, j, s] = unserved | columns.needing[k, j + 1, s]
    rows, repeated = columns.repeated[k], 0
    while rows:
        row, rows = lowest_bit(rows), rows & (rows - 1)
        equal = columns.equal[k, row] & columns.holding[line, columns.symbol[line, row]]
        if bit_count(equal) > state.max_equal[k + 1]:
            return False
        columns.equal[k + 1, row] = equal
        repeated |= equal ^ (1 << row)
    columns.repeated[k + 1] = repeated

    row, lacked = state.pinned_row[k], 0
    for j in range(columns.mu):
        lacked += columns.needing[k, j, columns.symbol[line, row]] >> row & 1
    state.factors[k, NUMERATOR] = bit_count(equal_rows(columns, k + 1, row))
    state.factors[k, DIVISOR] = bit_count(equal_rows(columns, k, row)) * lacked
    return True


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
        copies = equal_rows(columns, 2, row) & columns.holding[2, s]
        group.path[depth, COPIES] = bit_count(copies) + 1
        columns.holding[2, s] |= is_placed << row
    group.length = frame.depth
    order = stabiliser_if_first(columns, group)
    state.work += 2 * (columns.n + group.tries)
    return order


@tight.noinline
def _record_leaf(columns: Columns, state: State, last: int, designs: Array) -> None:
    """Add the leaf's part of its weight, and keep its design if designs are wanted.

    That part is d/(ties · thirds · stabiliser) · Π m′/(m·u), over the columns up to `last`.
    """
    rows, distinct_rows = columns.repeated[last + 1], columns.rows
    while rows:
        equal = columns.equal[last + 1, lowest_bit(rows)]
        rows, distinct_rows = rows ^ equal, distinct_rows + 1 - bit_count(equal)
    all_ties = thirds = 0
    for k in range(state.width):
        all_ties += bit_count(state.ties[k])
        thirds += state.ties[k] >> _TIES_WITH_THIRD
    state.factors[1, NUMERATOR] = distinct_rows
    state.factors[1, DIVISOR] = max(all_ties - thirds, 1)
    if state.bans_triples:
        state.factors[2, NUMERATOR], state.factors[2, DIVISOR] = 1, thirds
    elif state.merges:  # The rows in the pinned orbit take the place of m′.
        state.factors[2, NUMERATOR] = state.third_rank % _RANKS_A_SQUARE

    numerator = divisor = 1
    for k in range(1, max(last, 1) + 1):
        if state.factors[k, NUMERATOR] != state.factors[k, DIVISOR]:
            numerator *= state.factors[k, NUMERATOR]
            divisor *= state.factors[k, DIVISOR]
            state.has_large_weight |= max(numerator, divisor) >= _LARGE_WEIGHT

    if not state.has_large_weight:  # Weights with the same denominator share a sum.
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
                designs[state.leaves, row, a] = columns.symbol[state.line[a], row]
        state.leaves += 1


# Listed columns. Where designs abound, the search would find the same columns again below every
# branch. So it lists once all that can follow the first k. Each further column is then a listed one
# that has the pin, and the list shrinks to those that can follow it too. The leaves and their
# weights are those of the search cell by cell.


@tight.inline
def _has_list(columns: Columns, state: State, listed: Listed, frames: Array) -> bool:
    """Whether the columns that can stand where one was just filled are listed.

    That is tried once the later columns have cost more than the list should. It takes some
    searches like the pinned one for each column to come. A list that is given up counts as work on
    its own column, so the next try is much later.
    """
    frame = frames[state.level]
    k, start = frame.column, state.work
    later_work = start - listed.began[k] - listed.own_work[k]
    is_due = later_work > 2 * (state.width - k) * listed.own_work[k]
    if k > 2 and is_due and frame.depth > state.step_count and not listed.exists[k]:
        listed.exists[k] = _list_columns(columns, state, listed, frames)
        listed.own_work[k] += state.work - start
        _store_and_rank(columns, state, frame, 0, k)  # Listing has used this line too.
    # If there is none, the next column starts.
    listed.began[k + 1], listed.own_work[k + 1], listed.exists[k + 1] = state.work, 0, 0
    exists: bool = listed.exists[k] > 0
    return exists


@tight.inline
def _list_columns(columns: Columns, state: State, listed: Listed, frames: Array) -> bool:
    """List the columns that can stand at k, in every order of equal rows. False if it gives up."""
    k, level, end = frames[state.level].column, state.level + 1, MAX_N
    last_work = state.work + _MOST_WORK_A_LIST
    start_column(columns, frames[level], k)
    while level > state.level:
        if end == _END_OF_LIST or state.work > last_work:
            return False
        frame, kind, row, s = frames[level], DEAD_END, 0, 0
        state.work += _WORK_A_NODE
        if frame.empty:
            kind, row, s = choose(columns, state, frame)
        else:
            ties = _store_and_rank(columns, state, frame, k, end)
            orders = _add_orders(columns, k, end) - end if ties != _BANNED else 0
            for line in range(end, end + orders):
                listed.candidates[k, line - MAX_N, LINE] = line
                listed.candidates[k, line - MAX_N, TIES] = ties
            end += orders
            state.work += k * columns.rows // 2 + 2 * orders
        if kind == CHOSEN:  # The second branch waits in this frame, and the first gets a copy.
            frames[level + 1] = frame
            frame.allowed[s] &= ~equal_rows(columns, k, row)
            level += 1
        state.nodes += kind != DEAD_END
        if kind == DEAD_END or not place(columns, state, frames[level], row, s):
            level -= 1
    listed.length[k] = end - MAX_N
    return end < _END_OF_LIST


@tight.inline
def _add_orders(columns: Columns, k: int, start: int) -> int:
    """Let this line be followed by all other orders of its equal rows. Returns their end."""
    rows, end = columns.repeated[k], start + 1
    while rows:  # Each row in turn takes each other symbol that a later equal row has.
        row, rows = lowest_bit(rows), rows & (rows - 1)
        for line in range(start, end):
            p = columns.symbol[line, row]
            others = columns.equal[k, row] & rows & ~columns.holding[line, p]
            while others and end < _END_OF_LIST:
                other = lowest_bit(others)
                q, both = columns.symbol[line, other], 1 << row | 1 << other
                for i in range(columns.rows):
                    columns.symbol[end, i] = columns.symbol[line, i]
                for s in range(columns.n):
                    columns.holding[end, s] = columns.holding[line, s]
                columns.holding[end, p] ^= both
                columns.holding[end, q] ^= both
                columns.symbol[end, row], columns.symbol[end, other] = q, p
                others, end = others & ~columns.holding[line, q], end + 1
    return end


@tight.noinline
def _search_listed(
    columns: Columns, state: State, listed: Listed, top: int, designs: Array, last_work: int
) -> None:
    """Complete the columns up to `top` with listed ones in all ways, or pause as `advance` does."""
    k, has_branched = listed.level, False
    if not state.is_among_listed:
        k = top + 1
        _keep_following(columns, state, listed, top)
        _choose_branches(columns, state, listed, k)
    while k > top:
        if listed.tried[k] == listed.branch_count[k]:
            k -= 1
            continue
        if _has_no_room(state, designs) or (has_branched and state.work >= last_work):
            break
        i = listed.branches[k, listed.tried[k]]
        listed.tried[k] += 1
        line, state.ties[k] = listed.candidates[k, i, LINE], listed.candidates[k, i, TIES]
        state.nodes, state.work, has_branched = state.nodes + 1, state.work + _WORK_A_NODE, True
        if _enter_column(columns, state, k, line):
            _keep_following(columns, state, listed, k)
            if k + 2 < state.width:
                k += 1
                _choose_branches(columns, state, listed, k)
            elif listed.length[k + 1]:  # The last column is listed, unless it is banned.
                state.line[k + 1] = listed.candidates[k + 1, 0, LINE]
                state.ties[k + 1] = listed.candidates[k + 1, 0, TIES]
                _record_leaf(columns, state, k, designs)
    listed.top, listed.level, state.is_among_listed = top, k, k > top


@tight.noinline
def _keep_following(columns: Columns, state: State, listed: Listed, k: int) -> None:
    """Pass on to the next level the candidates that can follow column k."""
    size = 0
    for i in range(listed.length[k]):
        line, surplus = listed.candidates[k, i, LINE], block_of(0)
        for s in range(0, columns.n, BLOCK):
            needing = load_block(columns.needing, k + 1, 0, s)
            surplus |= load_block(columns.holding, line, s) & ~needing
        if is_empty(surplus):
            lead = _compare_with_root(columns, state, state.line[k], line)
            listed.candidates[k + 1, size, LINE] = line
            listed.candidates[k + 1, size, TIES] = listed.candidates[k, i, TIES] | (lead == 0) << k
            size += lead <= 0
            state.work += _WORK_A_NODE // 4
    listed.length[k + 1] = size
    state.work += listed.length[k] // 8


@tight.noinline
def _choose_branches(columns: Columns, state: State, listed: Listed, k: int) -> None:
    """Pin the cell of row 0 that the fewest candidates have, and note those as the branches."""
    having, pinned = state.by_symbol, 0
    for s in range(columns.n):
        having[s] = 0 if columns.needing[k, 0, s] & 1 else MAX_LISTED + 1
    for i in range(listed.length[k]):
        having[columns.symbol[listed.candidates[k, i, LINE], 0]] += 1
    for s in range(columns.n):
        pinned = s if having[s] < having[pinned] else pinned
    count = 0
    for i in range(listed.length[k]):
        line = listed.candidates[k, i, LINE]
        if columns.symbol[line, 0] == pinned and _is_sorted(columns, k, line):
            listed.branches[k, count] = i
            count += 1
    state.pinned_row[k], listed.tried[k], listed.branch_count[k] = 0, 0, count


@tight.inline
def _is_sorted(columns: Columns, k: int, line: int) -> bool:
    """Whether the line's symbols ascend within each set of equal rows, but for row 0."""
    rows = columns.repeated[k] & ~1
    while rows:
        row, rows = lowest_bit(rows), rows & (rows - 1)
        later = columns.equal[k, row] & rows
        if later and columns.symbol[line, row] > columns.symbol[line, lowest_bit(later)]:
            return False
    return True
