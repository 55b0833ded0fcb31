"""Simulated annealing over generalized Latin rectangles, with cycle switches as its moves.

A *switch* exchanges entries between two rows, or two columns, or two symbols, along a cycle. Each
row stays a permutation and each column keeps its symbols, so the result is again a rectangle. A
switch is recorded as a list of swaps within rows, and undone by reading that list backwards.

A schedule may have any number of rows, so a column holds some symbols once more than others. Two
columns can then also trade along an open path, which moves those extra symbols. The *excess* of a
schedule is the sum of what its counts of precedence and carry-over lie outside their caps. What is
annealed is the *energy*: the deviation, plus a penalty for each unit of excess.
"""

from math import exp
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastursenum.search.native.compiler import inline, kernel
from fastursenum.theory.schedules import CARRY_OVER_CAP, PRECEDENCE_CAP


class AnnealingState(NamedTuple):
    """The state of one annealing run."""

    cells: NDArray[np.uint8]
    """(rows, n): the current rectangle."""
    columns: NDArray[np.uint8]
    """(rows, n): its row-inverse, the column of each symbol."""
    surplus: NDArray[np.int16]
    """(n, n, n, n): F[a,b,p,q] − F[a,b,q,p], kept for a < b and p < q."""
    best: NDArray[np.uint8]
    """(rows, n): the best rectangle so far that has no excess."""
    swaps: NDArray[np.int64]
    """(2n, 3): the switch under trial, each swap as a row and two columns."""
    path: NDArray[np.int64]
    """(n,): scratch, with an entry for each column or symbol."""
    random: NDArray[np.uint64]
    """(1,): the state of the random generator."""
    involutions: bool
    """Whether all rows are involutions, and must stay so."""
    positions: NDArray[np.int64]
    """(n, n): how often each column holds each symbol."""
    penalty: int
    """The energy of a unit of excess. With 0 there are no caps, and the rest is not kept up."""
    leads: NDArray[np.int64]
    """(n, n): the rows with p before q, less those with q before p, kept for p < q."""
    follows: NDArray[np.int64]
    """(n, n): how often q directly follows p, less the fewest times that are allowed."""
    excess: NDArray[np.int64]
    """(1,): the current excess."""


@inline
def _random_below(state: AnnealingState, limit: int) -> int:
    """A random number from 0 to limit − 1, from the high half of Knuth's 64-bit generator."""
    bits = state.random[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    state.random[0] = bits
    number: int = np.int64(bits >> np.uint64(33)) * limit >> 31  # type: ignore[assignment]
    return number


@inline
def _count(state: AnnealingState, a: int, b: int, p: int, q: int, times: int) -> int:
    """Add `times` rows with p in column a and q in column b. Returns the change in deviation."""
    entry = min(a, b), max(a, b), min(p, q), max(p, q)
    before: int = state.surplus[entry]
    after = before + (times if (a < b) == (p < q) else -times)
    state.surplus[entry] = after
    return abs(after) - abs(before)


@inline
def _overtake(state: AnnealingState, p: int, q: int) -> int:
    """Count that in one row p now comes before q, not after it. Returns the change in excess."""
    entry = min(p, q), max(p, q)
    before: int = state.leads[entry]
    after = state.leads[entry] = before + (2 if p < q else -2)
    return max(abs(after), PRECEDENCE_CAP) - max(abs(before), PRECEDENCE_CAP)


@inline
def _follow(state: AnnealingState, p: int, q: int, times: int) -> int:
    """Add `times` rows in which q directly follows p. Returns the change in excess."""
    before: int = state.follows[p, q]
    after = state.follows[p, q] = before + times
    return max(-after, 0, after - CARRY_OVER_CAP) - max(-before, 0, before - CARRY_OVER_CAP)


@inline
def _count_order(state: AnnealingState, row: int, a: int, b: int) -> int:
    """Count that a row's entries a < b are about to be exchanged. Returns the change in excess."""
    cells = state.cells[row]
    p, q = cells[a], cells[b]
    change = _overtake(state, q, p)
    for c in range(a + 1, b):
        change += _overtake(state, q, cells[c]) + _overtake(state, cells[c], p)
    for c in (a - 1, a, b - 1 if b - 1 > a else -1, b):
        if 0 <= c < len(cells) - 1:
            left = q if c == a else p if c == b else cells[c]
            right = q if c + 1 == a else p if c + 1 == b else cells[c + 1]
            change += _follow(state, cells[c], cells[c + 1], -1) + _follow(state, left, right, 1)
    return change


@inline
def _swap(state: AnnealingState, row: int, a: int, b: int) -> int:
    """Exchange two entries of a row. Returns the change in energy."""
    cells = state.cells[row]
    p, q = cells[a], cells[b]
    change = _count(state, a, b, p, q, -2)
    if state.penalty:
        excess = _count_order(state, row, min(a, b), max(a, b))
        state.excess[0] += excess
        change += state.penalty * excess
        state.positions[a, p] -= 1
        state.positions[b, q] -= 1
        state.positions[a, q] += 1
        state.positions[b, p] += 1
    for c in range(len(cells)):
        if c != a and c != b:
            change += _count(state, a, c, p, cells[c], -1) + _count(state, a, c, q, cells[c], 1)
            change += _count(state, b, c, q, cells[c], -1) + _count(state, b, c, p, cells[c], 1)
    cells[a], cells[b] = q, p
    state.columns[row, p], state.columns[row, q] = b, a
    return change


@inline
def _record_swap(state: AnnealingState, slot: int, row: int, a: int, b: int) -> None:
    state.swaps[slot, 0], state.swaps[slot, 1], state.swaps[slot, 2] = row, a, b


@inline
def _row_switch(state: AnnealingState) -> int:
    """Choose a cycle of columns in which two rows trade entries. Returns the number of swaps."""
    rows, n = state.cells.shape
    r, s, start = _random_below(state, rows), _random_below(state, rows), _random_below(state, n)
    # Two involutions stay so if the mirror image of the cycle is switched as well.
    mirror, mirror_left = state.cells[r, start], state.involutions
    swaps = 0
    for _ in range(2):
        a, b = start, state.columns[r, state.cells[s, start]]
        while b != start:
            mirror_left &= b != mirror
            _record_swap(state, swaps, r, a, b)
            _record_swap(state, swaps + 1, s, start, b)
            swaps += 2
            a, b = b, state.columns[r, state.cells[s, b]]
        if not mirror_left or mirror == start:
            break
        start = mirror
    return swaps


@inline
def _held(state: AnnealingState, by_symbols: bool, line: int, entry: int) -> int:
    """How often a column holds a symbol, or a symbol stands in a column."""
    times: int = state.positions[entry, line] if by_symbols else state.positions[line, entry]
    return times


@inline
def _line_switch(state: AnnealingState, by_symbols: bool) -> int:
    """Choose a cycle or a path of rows in which two columns, or two symbols, trade entries.

    A path leads from an entry that line x holds more often than line y to one that it holds less
    often. Returns the number of swaps, which is 0 after a dead end.
    """
    lines = state.columns if by_symbols else state.cells
    rows, n = lines.shape
    x = _random_below(state, n)
    y = (x + 1 + _random_below(state, n - 1)) % n
    # Each row leads from its entry in line x to that in line y. Follow rows until that repeats.
    for entry in range(n):
        state.path[entry] = -1
    start = entry = _random_below(state, n)
    may_end = _held(state, by_symbols, x, start) > _held(state, by_symbols, y, start)
    while state.path[entry] < 0:
        if may_end and _held(state, by_symbols, x, entry) < _held(state, by_symbols, y, entry):
            break
        if _held(state, by_symbols, x, entry) == 0:
            return 0
        row = _random_below(state, rows)
        while lines[row, x] != entry:
            row = row + 1 if row + 1 < rows else 0
        state.path[entry] = row
        entry = lines[row, y]
    end, swaps = entry, 0
    if state.path[end] < 0:
        entry = start
    while swaps == 0 or entry != end:
        row = state.path[entry]
        a, b = (lines[row, x], lines[row, y]) if by_symbols else (x, y)
        _record_swap(state, swaps, row, a, b)
        swaps += 1
        entry = lines[row, y]
    return swaps


@kernel
def anneal(
    state: AnnealingState, energy: int, least: int, temperature: float, switches: int
) -> tuple[int, int]:
    """Try so many switches at one temperature, each accepted by the Metropolis rule.

    `energy` is that of `cells`, and `least` that of `best`. Returns their new values.
    """
    rows, n = state.cells.shape
    for _ in range(switches):
        kind = 0 if state.involutions else _random_below(state, 3)
        swaps = _row_switch(state) if kind == 0 else _line_switch(state, kind == 2)
        change = 0
        for slot in range(swaps):
            change += _swap(state, state.swaps[slot, 0], state.swaps[slot, 1], state.swaps[slot, 2])
        if change > 0 and _random_below(state, 1 << 30) >= exp(-change / temperature) * (1 << 30):
            for slot in range(swaps - 1, -1, -1):
                _swap(state, state.swaps[slot, 0], state.swaps[slot, 1], state.swaps[slot, 2])
            continue
        energy += change
        if energy < least and state.excess[0] == 0:
            least = energy
            for row in range(rows):
                for a in range(n):
                    state.best[row, a] = state.cells[row, a]
    return energy, least
