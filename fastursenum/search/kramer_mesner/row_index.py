"""Finds a row of a matrix by its contents."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastursenum.search.native.compiler import inline, kernel

Rows = NDArray[np.uint8]
"""A stack of permutations: rows of a design, or elements of a group."""


class RowIndex:
    """A hash table of the rows of a matrix, with linear probing."""

    def __init__(self, rows: NDArray[Any]) -> None:
        self.rows = rows.view(np.uint8)
        self._slots = np.full(2 << len(rows).bit_length(), -1, np.int32)
        self.first = np.empty(len(rows), np.int32)
        """For each row, the number of the first row that equals it."""
        _look_up(self.rows, self._slots, self.rows, self.first, True)

    def find(self, rows: Rows) -> NDArray[np.int32]:
        """Where each of these rows stands, or −1."""
        places = np.empty(len(rows), np.int32)
        _look_up(self.rows, self._slots, rows, places, False)
        return places


@inline
def _equal(first: NDArray[np.uint8], second: NDArray[np.uint8]) -> bool:
    place = 0
    while place < len(first) and first[place] == second[place]:
        place += 1
    return place == len(first)


@kernel
def _look_up(
    rows: Rows, slots: NDArray[np.int32], queries: Rows, places: NDArray[np.int32], insert: bool
) -> None:
    for query in range(len(queries)):
        code = 0
        for byte in queries[query]:
            code = (code * 1_000_003 + int(byte)) & 0xFF_FFFF_FFFF
        slot = (code ^ code >> 19) & (len(slots) - 1)
        while slots[slot] >= 0 and not _equal(rows[slots[slot]], queries[query]):
            slot = (slot + 1) & (len(slots) - 1)
        if insert and slots[slot] < 0:
            slots[slot] = query
        places[query] = slots[slot]
