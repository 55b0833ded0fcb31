"""Placing a cell, and ruling out the cells that could have no mirror (see `state.py`).

The new column forms a multigraph with each earlier one, which must end λ-regular. A cell either
is the mirror of an unmatched row, which completes an edge, or starts a new edge. These are the
paper's bivariate counters, kept as sets of rows.
"""

from fastursenum.search.column.state import Columns, Frame, State
from fastursenum.search.native.compiler import tight
from fastursenum.search.native.simd import bit_count, four_times, load_four, occupied, store


@tight.inline
def place(columns: Columns, state: State, frame: Frame, row: int, s: int) -> bool:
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
        unmatched = frame.unmatched[a] = frame.unmatched[a] ^ (mirrors & -mirrors or cell)
        frame.parallel[a] += bit_count(with_p & others) * (mirrors == 0)
        most_parallel = max(most_parallel, frame.parallel[a])
        # A symbol has all its edges once each of its empty rows is needed as a mirror.
        p_is_full = bit_count(frame.empty & with_p) == bit_count(unmatched & frame.taken[p])
        s_is_full = bit_count(frame.empty & with_s) == bit_count(unmatched & frame.taken[s])
        frame.saturated[a] |= with_p * p_is_full | with_s * s_is_full
    return most_parallel <= state.max_parallel


@tight.inline
def keep_supported(columns: Columns, state: State, frame: Frame) -> None:
    """Allow s in the rows with p in column a only if a row with s there could be their mirror.

    Such a row has taken p and is unmatched, or else it may take p and start a new edge, which
    needs both symbols to lack one. The loops take four symbols at a time. Those past n are empty.
    """
    n, mirrors = columns.n, state.by_symbol
    for a in range(frame.column * state.uses_support):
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
