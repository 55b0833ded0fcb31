"""Cells that hold a whole row: an order such as `W, X, Y` or `W-X-Y`, or a run such as `WXY`."""

import re
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from fastursenum.reading.grid import Grid, Row, UnclearError, excerpt
from fastursenum.reading.lines import splitter_of_runs

_SAMPLE = 32
_SEPARATORS = [re.compile(marks) for marks in ("[,;]", "->|[→>/|]", "[-–]", r"\s+")]


class Orders(NamedTuple):
    """A column of such cells, and how to take one apart."""

    column: int
    split: Callable[[str], Row]


def split_order(cell: str) -> Row:
    """The cell apart at the strongest separator that it holds."""
    for separator in _SEPARATORS:
        if len(parts := separator.split(cell)) > 1:
            return tuple(part.strip(" \t[]'") for part in parts)
    return (cell,)


def is_rearranged(one: str, other: str) -> bool:
    """Whether two cells have the same characters in another order."""
    return one != other and len(one) == len(other) and sorted(one) == sorted(other)


def find_orders(grid: Grid) -> Orders | None:
    """The column whose cells are mostly different orders of the same symbols, if there is one."""
    rows = grid.rows[:: -1 - len(grid.rows) // _SAMPLE]
    [(width, _)] = Counter(map(len, rows)).most_common(1)
    rows = [row for row in rows if len(row) == width]
    found = []
    for column in range(width if width <= _SAMPLE else 0):
        cells = [row[column] for row in rows]
        # Names such as AB and BA stand in other columns too.
        elsewhere = sum(sum(map(set(cells).__contains__, row)) > 1 for row in rows)
        if 2 * elsewhere <= len(rows) and (split := _splitter(cells, alone=width == 1)):
            found.append(Orders(column, split))
    if len(found) > 1:
        either = " or ".join(excerpt(rows[0][orders.column]) for orders in found[:2])
        raise UnclearError(grid.lines[-1], f"the row of this line may be {either}.")
    return found[0] if found else None


def _splitter(cells: list[str], alone: bool) -> Callable[[str], Row] | None:
    if alone and all(cell.isdecimal() for cell in cells) and max(map(len, cells)) > 1:
        return tuple
    runs = [cell for cell in cells if cell.isalnum()]
    for split, orders in (split_order, cells), (splitter_of_runs(set("".join(runs[:1]))), runs):
        rows = [row for row in map(split, orders) if len(set(row)) > 1]
        for symbols, times in Counter(map(frozenset, rows)).most_common(1):
            differ = len({row for row in rows if set(row) == symbols}) > 1
            is_lone_order = alone and split is split_order and len(cells) == times
            if 2 * times > len(cells) - 1 and (differ or is_lone_order):
                return split
    return None
