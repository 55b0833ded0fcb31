"""The search below the first two columns: column after column, and cell by cell within each.

Each choice is binary. Either one more row of a set of equal rows takes a symbol, or no further row
of that set does. So every multiset of rows is met once.
"""

from fastursenum.search.column.bans import passes_bans
from fastursenum.search.column.branching import choose
from fastursenum.search.column.canonicity import Group, stabiliser_if_first
from fastursenum.search.column.cells import place
from fastursenum.search.column.leaves import record_leaf
from fastursenum.search.column.pinning import choose_pin
from fastursenum.search.column.state import (
    CHOSEN,
    DEAD_END,
    EXCLUDED,
    FORCED,
    MAX_WEIGHTS,
    Columns,
    Frame,
    State,
)
from fastursenum.search.native.compiler import tight
from fastursenum.search.native.records import Array
from fastursenum.search.native.simd import bit_count, lowest_bit

_WORK_A_NODE = 10
_ROWS_WORTH_A_TEST = 14
"""With fewer empty rows, finishing a third column is quicker than testing it by `canonicity.py`."""


@tight.kernel
def advance(
    columns: Columns, state: State, group: Group, frames: Array, designs: Array, budget: int
) -> None:
    """Search until the work reaches the budget, or the room for weights or designs is used up."""
    everyone = (2 << columns.rows - 1) - 1
    frame, unbanned = frames[state.level], True
    while True:
        kind, row, s = DEAD_END, 0, 0
        if unbanned and not frame.empty and _accept_column(columns, state, group, frame):
            if frame.column + 2 < columns.n and frame.column + 1 < state.width:
                _start_column(columns, frame, everyone)
            else:
                record_leaf(columns, state, frame.column, designs)
        if unbanned and frame.empty:
            if frame.depth < state.step_count:
                row, s = state.trail[frame.depth, 1], state.trail[frame.depth, 2]
                if state.trail[frame.depth, 0] == EXCLUDED:
                    kind = EXCLUDED
                elif frame.allowed[s] >> row & 1:
                    kind = FORCED
            elif frame.empty == everyone and state.pins:
                # Merging needs row 0 to start with 0, 1, 2.
                row, s = (0, 2) if frame.column == 2 else choose_pin(columns, frame)
                kind = FORCED
            else:
                kind, row, s = choose(columns, state, frame)
                is_early = frame.column == 2 and bit_count(frame.empty) >= _ROWS_WORTH_A_TEST
                if kind == CHOSEN and is_early and state.merges:
                    kind = CHOSEN if _stabiliser(columns, state, group, frame) else DEAD_END
        if kind == CHOSEN:
            frames[state.level + 1] = frame
            state.level += 1
        while kind == DEAD_END:  # Go back to the last chosen cell, and exclude it instead.
            if not state.level:
                state.finished = 1
                return
            state.level -= 1
            depth = frames[state.level].depth
            if state.trail[depth, 0] == CHOSEN:  # Else its second branch was given away.
                kind, row, s = EXCLUDED, state.trail[depth, 1], state.trail[depth, 2]
        frame = frames[state.level]
        state.trail[frame.depth, 0] = kind
        state.trail[frame.depth, 1], state.trail[frame.depth, 2] = row, s
        frame.depth += 1
        state.work += _WORK_A_NODE
        if kind == EXCLUDED:
            frame.allowed[s] &= ~columns.equal[frame.column, row]
            unbanned = True
        else:
            if frame.empty == everyone:
                state.pinned_row[frame.column] = row
            unbanned = place(columns, state, frame, row, s)
            state.nodes += frame.depth > state.step_count
        is_full = state.weight_count == MAX_WEIGHTS or state.leaves == len(designs) > 0
        if unbanned and (is_full or (state.work >= budget and frame.depth > state.step_count)):
            return


@tight.inline
def _accept_column(columns: Columns, state: State, group: Group, frame: Frame) -> bool:
    """Whether the search goes on after the column that has just been filled.

    It applies `bans.py`, and to the third column `canonicity.py`. If only one column is left, each
    row lacks just one symbol, so that column is filled and checked here too.
    """
    k, n = frame.column, columns.n
    state.work += k * columns.rows // 2
    for a in range(k):
        if frame.unmatched[a]:
            return False
    for b in range(k, k + 1 + (k == n - 2)):
        for s in range(n):
            rows = columns.holding[b, s] = _lacking(columns, b, s) if b > k else frame.taken[s]
            while rows and b > k:
                columns.symbol[b, lowest_bit(rows)], rows = s, rows & rows - 1
        if not passes_bans(columns, state, b):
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


@tight.noinline
def _stabiliser(columns: Columns, state: State, group: Group, frame: Frame) -> int:
    """Give `canonicity.py` the third column so far, with the decisions on it as the path."""
    for s in range(columns.n):
        columns.holding[2, s] = 0
    for depth in range(frame.depth):
        row, s = state.trail[depth, 1], state.trail[depth, 2]
        is_placed = state.trail[depth, 0] != EXCLUDED
        group.path[depth, 0], group.path[depth, 1] = columns.symbol[0, row], columns.symbol[1, row]
        group.path[depth, 2], group.path[depth, 4] = s, is_placed
        group.path[depth, 3] = bit_count(columns.equal[2, row] & columns.holding[2, s]) + 1
        columns.holding[2, s] |= is_placed << row
    group.length = frame.depth
    order = stabiliser_if_first(columns, group)
    state.work += 2 * (columns.n + group.tries)
    return order


@tight.inline
def _start_column(columns: Columns, frame: Frame, everyone: int) -> None:
    frame.column, frame.empty = frame.column + 1, everyone
    for s in range(columns.n):
        frame.allowed[s] = _lacking(columns, frame.column, s)
        frame.taken[s] = frame.saturated[s] = frame.parallel[s] = 0


@tight.inline
def _lacking(columns: Columns, k: int, s: int) -> int:
    """The rows that do not have s before column k."""
    rows = (2 << columns.rows - 1) - 1
    for a in range(k):
        rows ^= columns.holding[a, s]
    return rows
