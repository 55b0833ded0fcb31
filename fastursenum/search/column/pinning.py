"""Which cell a new column must have, its *pin*.

Any rule that reads only the full columns would give the same count.
"""

from fastursenum.search.column.state import Columns, Frame
from fastursenum.search.native.compiler import tight
from fastursenum.search.native.simd import bit_count, lowest_bit


@tight.inline
def choose_pin(columns: Columns, frame: Frame) -> tuple[int, int]:
    """The row and symbol of the cell whose mirrors can be chosen in the fewest ways.

    Few columns have that cell, and the search for them is several times shorter than for most.
    But if the rows fall into parts that share no symbol, the cell must join two parts: columns
    that keep to the parts abound, and mostly lead nowhere.
    """
    k, fewest = frame.column, 1 << 62
    part, before = 1, 0  # The rows that shared symbols connect with row 0
    while before != part != frame.empty:
        before = part
        for s in range(columns.n):
            with_s = frame.empty ^ frame.allowed[s]
            part |= with_s * (with_s & part != 0)
    for s in range(columns.n):
        rows = frame.allowed[s]
        if part != frame.empty:
            rows &= ~part if part & ~rows else part
        while rows:
            row, rows = lowest_bit(rows), rows & rows - 1
            ways = bit_count(columns.equal[k, row])
            for a in range(k):
                ways *= bit_count(frame.allowed[columns.symbol[a, row]] & columns.holding[a, s])
            fewest = min(fewest, ways << 11 | row << 5 | s)
    return fewest >> 5 & 63, fewest & 31
