"""Simulated annealing over generalized Latin rectangles, for `closest` and `schedule`.

An `Annealer` cools one `Start`. It lowers the *deviation*, Σ |F[a,b,p,q] − F[a,b,q,p]| over a < b
and p < q, which is 0 for a URS.

A *switch* exchanges entries between two rows, or two columns, or two symbols, along a cycle. Each
row stays a permutation and each column keeps its symbols, so the result is again a rectangle. A
switch is recorded as a list of swaps within rows, and undone by reading that list backwards.

A schedule may have any number of rows, so a column holds some symbols once more than others. Two
columns can then also trade along an open path, which moves those extra symbols. The *excess* of a
schedule is the sum of what its counts of precedence and carry-over lie outside their caps. What is
annealed is the *energy*: the deviation, plus a penalty for each unit of excess.

The file has one run, its kernel, random starts, and the search for a schedule.
"""

from collections.abc import Iterator
from math import ceil, exp
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from fastursenum.search.native.compiler import inline, kernel
from fastursenum.theory import schedules
from fastursenum.theory.rows import Matrix
from fastursenum.theory.schedules import CARRY_OVER_CAP, PRECEDENCE_CAP

TEMPERATURES = 32
"""A run cools through so many temperatures."""
NEVER = 1 << 62
"""The least deviation of a run that has not yet been within the caps."""

_ROW_SWITCH, _COLUMN_SWITCH, _SYMBOL_SWITCH = range(3)
_CHANCES = 1 << 30
"""A probability is compared as so many parts."""

BUDGET = 150_000_000
"""The work of the search for a schedule, in the units of `_cost`: a few seconds."""
_FINALISTS = 3
_SLICE = 2_000_000
"""The work between two chances to stop."""


class Start(NamedTuple):
    """A core, and the temperatures between which it is cooled."""

    core: Matrix
    hot: float
    cold: float = 1.0
    involutions: bool = False
    penalty: int = 0
    """For a schedule, the energy of a unit of excess over the caps."""
    fewest_follows: int = 0
    """For a schedule, how often each symbol must directly follow each other one at least."""


class Annealer:
    """One run, from hot to cold. It tries `per_temperature` switches at each temperature."""

    def __init__(self, start: Start, per_temperature: int, bound: int, random: Generator) -> None:
        """The run ends early if its deviation falls to the lower `bound`."""
        self._temperatures = np.geomspace(start.hot, start.cold, TEMPERATURES).tolist()
        self._per_temperature, self._bound = per_temperature, bound
        self._switches = 0
        self._state = state = _new_state(start, random)
        excess = int(state.excess[0])
        self._energy = int(np.abs(state.surplus).sum()) + start.penalty * excess
        self.least = NEVER if excess else self._energy
        """The least deviation that it has met within the caps."""

    @property
    def finished(self) -> bool:
        """Whether it has passed its last temperature, or has met the lower bound."""
        return self._switches == TEMPERATURES * self._per_temperature or self.least == self._bound

    def advance(self, switches: int) -> int:
        """Go on for at most so many switches, unless it is finished. Returns how many."""
        step, done = divmod(self._switches, self._per_temperature)
        switches = min(switches, self._per_temperature - done)
        self._energy, self.least = anneal(
            self._state, self._energy, self.least, self._temperatures[step], switches
        )
        self._switches += switches
        return switches

    def best(self) -> NDArray[np.uint8]:
        """The rows with deviation `least`."""
        return self._state.best.copy()


def load_kernel() -> None:
    """Compile the kernel, or load it from the cache."""
    square = np.array([[0, 1], [1, 0]])
    Annealer(Start(square, hot=1.0), 1, 0, np.random.default_rng(0)).advance(1)


class _State(NamedTuple):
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


def _new_state(start: Start, random: Generator) -> _State:
    core = np.array(start.core, dtype=np.uint8, order="C")
    n = core.shape[1]
    positions, leads, follows = (
        schedules.tables(core) if len(core) else np.zeros((3, n, n), dtype=np.intp)
    )
    follows = follows - start.fewest_follows
    np.fill_diagonal(follows, 0)
    outside_caps = leads - PRECEDENCE_CAP, follows - CARRY_OVER_CAP, -follows
    excess = np.maximum(outside_caps, 0).sum() if start.penalty else 0
    return _State(
        cells=core,
        columns=np.argsort(core, axis=1).astype(np.uint8),
        surplus=_surplus(core),
        best=core.copy(),
        swaps=np.empty((2 * n, 3), dtype=np.int64),
        path=np.empty(n, dtype=np.int64),
        random=random.integers(1 << 64, size=1, dtype=np.uint64),
        involutions=start.involutions,
        positions=positions.astype(np.int64),
        penalty=start.penalty,
        leads=leads.astype(np.int64),
        follows=follows.astype(np.int64),
        excess=np.array([excess], dtype=np.int64),
    )


def _surplus(rectangle: Matrix) -> NDArray[np.int16]:
    """F[a,b,p,q] − F[a,b,q,p] where a < b and p < q, and 0 elsewhere."""
    n = rectangle.shape[1]
    a, b = np.triu_indices(n, 1)
    p, q = rectangle[:, a], rectangle[:, b]
    result = np.zeros((n,) * 4, dtype=np.int16)
    np.add.at(result, (a, b, np.minimum(p, q), np.maximum(p, q)), np.where(p < q, 1, -1))
    return result


# The kernel


@kernel
def anneal(
    state: _State, energy: int, least: int, temperature: float, switches: int
) -> tuple[int, int]:
    """Try so many switches at one temperature, each accepted by the Metropolis rule.

    `energy` is that of `cells`, and `least` that of `best`. Returns their new values.
    """
    rows, n = state.cells.shape
    for _ in range(switches):
        kind = _ROW_SWITCH if state.involutions else _random_below(state, 3)
        if kind == _ROW_SWITCH:
            swaps = _row_switch(state)
        else:
            swaps = _line_switch(state, kind == _SYMBOL_SWITCH)
        change = 0
        for slot in range(swaps):
            change += _swap(state, state.swaps[slot, 0], state.swaps[slot, 1], state.swaps[slot, 2])
        if change > 0 and _random_below(state, _CHANCES) >= exp(-change / temperature) * _CHANCES:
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


@inline
def _random_below(state: _State, limit: int) -> int:
    """A random number from 0 to limit − 1, from the high half of Knuth's 64-bit generator."""
    bits = state.random[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    state.random[0] = bits
    number: int = np.int64(bits >> np.uint64(33)) * limit >> 31  # type: ignore[assignment]
    return number


@inline
def _count(state: _State, a: int, b: int, p: int, q: int, times: int) -> int:
    """Add `times` rows with p in column a and q in column b. Returns the change in deviation."""
    entry = min(a, b), max(a, b), min(p, q), max(p, q)
    before: int = state.surplus[entry]
    after = before + (times if (a < b) == (p < q) else -times)
    state.surplus[entry] = after
    return abs(after) - abs(before)


@inline
def _overtake(state: _State, p: int, q: int) -> int:
    """Count that in one row p now comes before q, not after it. Returns the change in excess."""
    entry = min(p, q), max(p, q)
    before: int = state.leads[entry]
    after = state.leads[entry] = before + (2 if p < q else -2)
    return max(abs(after), PRECEDENCE_CAP) - max(abs(before), PRECEDENCE_CAP)


@inline
def _follow(state: _State, p: int, q: int, times: int) -> int:
    """Add `times` rows in which q directly follows p. Returns the change in excess."""
    before: int = state.follows[p, q]
    after = state.follows[p, q] = before + times
    return max(-after, 0, after - CARRY_OVER_CAP) - max(-before, 0, before - CARRY_OVER_CAP)


@inline
def _count_order(state: _State, row: int, a: int, b: int) -> int:
    """Count that a row's entries a < b are about to be exchanged. Returns the change in excess."""
    cells = state.cells[row]
    p, q = cells[a], cells[b]
    change = _overtake(state, q, p)
    for c in range(a + 1, b):
        change += _overtake(state, q, cells[c]) + _overtake(state, cells[c], p)
    # The neighbours c and c + 1 that change, each pair once.
    for c in (a - 1, a, b - 1 if b - 1 > a else -1, b):
        if 0 <= c < len(cells) - 1:
            left = q if c == a else p if c == b else cells[c]
            right = q if c + 1 == a else p if c + 1 == b else cells[c + 1]
            change += _follow(state, cells[c], cells[c + 1], -1) + _follow(state, left, right, 1)
    return change


@inline
def _swap(state: _State, row: int, a: int, b: int) -> int:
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
def _record_swap(state: _State, slot: int, row: int, a: int, b: int) -> None:
    state.swaps[slot, 0], state.swaps[slot, 1], state.swaps[slot, 2] = row, a, b


@inline
def _row_switch(state: _State) -> int:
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
def _held(state: _State, by_symbols: bool, line: int, entry: int) -> int:
    """How often a column holds a symbol, or a symbol stands in a column."""
    times: int = state.positions[entry, line] if by_symbols else state.positions[line, entry]
    return times


@inline
def _line_switch(state: _State, by_symbols: bool) -> int:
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


# Random starts


def random_squares(n: int, squares: int, random: Generator) -> NDArray[np.uint8]:
    """A stack of so many random Latin squares."""
    preferences = (random.integers(n, size=(n, n)) for _ in range(squares))
    return np.vstack([latin_square(preferred, random) for preferred in preferences])


def latin_square(preferred: NDArray[np.integer], random: Generator) -> NDArray[np.uint8]:
    """A Latin square with many of the preferred entries. By Hall's theorem no row gets stuck."""
    n = len(preferred)
    unused = [random.permutation(n).tolist() for _ in range(n)]
    square = np.empty((n, n), dtype=np.uint8)
    for row, choices in zip(square, preferred.tolist(), strict=True):
        column_of = {symbol: a for a, symbol in enumerate(choices) if symbol in unused[a]}
        for a in sorted(set(range(n)) - set(column_of.values())):
            _give_symbol(a, unused, column_of)
        for symbol, a in column_of.items():
            row[a] = symbol
            unused[a].remove(symbol)
    return square


def _give_symbol(column: int, unused: list[list[int]], column_of: dict[int, int]) -> None:
    """Match one more column to a symbol, along a shortest augmenting path."""
    paths: list[tuple[int, dict[int, int]]] = [(column, {})]
    seen = set()
    for a, changes in paths:
        for symbol in unused[a]:
            if symbol not in column_of:
                column_of.update(changes | {symbol: a})
                return
            if symbol not in seen:
                seen.add(symbol)
                paths.append((column_of[symbol], changes | {symbol: a}))


# The search for a schedule


def better_schedules(first: Matrix) -> Iterator[Matrix]:
    """The best schedule so far, many times a second. `first` is one that keeps the caps.

    Only a *core* of the rows is annealed. A perfect schedule, which adds nothing to any measure,
    makes up the rest. No one start suits all sizes, so half of the budget tries each, and the other
    half goes to the few that did best. It counts switches, so the size alone decides the result.
    """
    trials, n = first.shape
    best, rank = first, schedules.rank(first)
    random = np.random.default_rng(0)
    budget = min(BUDGET, 5_000 * n**5)  # A few names allow few schedules.
    bound = schedules.least_deviation(n, trials)
    entrants = [
        start for rows in schedules.core_sizes(n, trials) for start in _starts(n, rows, random)
    ]
    for _ in ("heats", "final"):
        scores = []
        for start in entrants:
            cost = _cost(*start.core.shape)
            per_temperature = max(budget // (2 * len(entrants) * TEMPERATURES * cost), 1)
            run, seen = Annealer(start, per_temperature, bound, random), NEVER
            while not run.finished:
                run.advance(_SLICE // cost)
                if run.least < seen and run.least <= rank[0]:
                    seen, core = run.least, run.best()
                    if (better := (seen, *schedules.tables(core).measures())) < rank:
                        best, rank = schedules.filled_up(core, trials), better
                yield best
            if rank[0] == bound:
                return
            scores.append(run.least)
        entrants = [entrants[i] for i in np.argsort(scores, kind="stable")[:_FINALISTS]]


def _cost(rows: int, n: int) -> int:
    """About the time of a switch. It swaps entries in some rows, at n steps for each swap."""
    return n * (min(rows, n) + 3) * (1 + n // 32)  # The tables of a large n outgrow the cache.


def _starts(n: int, rows: int, random: Generator) -> Iterator[Start]:
    """Each formula both kept cool and melted, and random rows with each range of carry-over."""
    for core in schedules.formulas(n, rows):
        for hot in (n / 4, n):
            yield Start(core, hot, penalty=n // 2 + 1, fewest_follows=rows // (2 * n) * 2)
    for fewest in range(max(rows // n - 1, 0), rows // n + 1):
        for penalty in (n // 3 + 1, n // 2 + 2):
            core = random_squares(n, ceil(rows / n), random)[:rows]
            yield Start(core, 0.7 * n, penalty=penalty, fewest_follows=fewest)
