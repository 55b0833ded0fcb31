"""The next cell: dead ends, forced cells and choices.

A dead end and a forced cell each drop a branch, so a count rests on them. Which of the other
allowed cells is chosen changes only the time.
"""

from fastursenum.search.column.cells import keep_supported
from fastursenum.search.column.state import CHOSEN, DEAD_END, FORCED, Columns, Frame, State
from fastursenum.search.native.compiler import tight
from fastursenum.search.native.simd import bit_count, lowest_bit

_NONE = 1 << 30
_ENOUGH_FORCED = 3
"""While so many rows have one symbol left, placing them is quicker than looking any further."""


@tight.inline
def choose(columns: Columns, state: State, frame: Frame) -> tuple[int, int, int]:
    """The kind of the next decision, with its row and symbol.

    It is a dead end if too few rows can meet a demand (see `state.py`), or a row has no symbol.
    Otherwise it takes a demand with no row to spare, else a row with one symbol left, else the
    demand with the fewest rows to spare, else any row. It first narrows the allowed cells.
    """
    scarcest = _NONE
    some, single = _rows_with_symbols(columns, frame)
    if bit_count(single) < _ENOUGH_FORCED:
        keep_supported(columns, state, frame)
        some, single = _rows_with_symbols(columns, frame)
        if some == frame.empty:
            scarcest = _scarcest_demand(columns, state, frame)
    if scarcest < 0 or some != frame.empty:
        return DEAD_END, 0, 0
    spare = scarcest >> 15
    if scarcest != _NONE and (spare == 0 or not single):
        a, p, s = scarcest >> 10 & 31, scarcest >> 5 & 31, scarcest & 31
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
    """The fewest rows that a demand has to spare, and then its a, p and s, at five bits each."""
    scarcest = _NONE
    for a in range(frame.column * state.uses_demands):
        rows = unmatched = frame.unmatched[a]
        while rows:
            row, rows = lowest_bit(rows), rows & rows - 1
            p, s = columns.symbol[a, row], columns.symbol[frame.column, row]
            needed = bit_count(unmatched & columns.holding[a, p] & frame.taken[s])
            spare = bit_count(frame.allowed[p] & columns.holding[a, s]) - needed
            scarcest = min(scarcest, spare << 15 | a << 10 | p << 5 | s)
    return scarcest
