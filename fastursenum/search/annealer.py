"""Simulated annealing over generalized Latin rectangles, for `closest` and `schedule`.

An `Annealer` cools one `Start`. It lowers the *deviation*, Σ |F[a,b,p,q] − F[a,b,q,p]| over a < b
and p < q, which is 0 for a URS.

A *switch* exchanges entries between two rows, or two columns, or two symbols, along a cycle. Each
row stays a permutation and each column keeps its symbols, so the result is again a rectangle. A
switch is recorded as a list of swaps within rows, and undone by reading that list backwards.

A schedule may have any number of rows, so a column holds some symbols more often than others. Two
columns can then also trade along an open path, which moves those extra symbols. Held trials count
in all measures but never change; beside them a single swap is a move too. The *excess* of a
schedule is the sum of the squares of what its counts lie outside their ranges. What is annealed is
the *energy*: the deviation, plus a penalty for each unit of excess.

The file has one run, its kernel, random starts, and the search for a schedule.
"""

from collections import abc
from collections.abc import Iterator
from itertools import product
from math import ceil, exp
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from fastursenum.search.native.compiler import inline, kernel
from fastursenum.theory import schedules
from fastursenum.theory.rows import Matrix
from fastursenum.theory.schedules import Plan, Spreads

TEMPERATURES = 32
"""A run cools through so many temperatures."""

_ROW_SWITCH, _COLUMN_SWITCH, _SYMBOL_SWITCH, _SINGLE_SWAP = range(4)
_CHANCES = 1 << 30
"""A probability is compared as so many parts."""

BUDGET = 150_000_000
"""The work of the search for a schedule, in the units of `_cost`: a few seconds."""
_FINALISTS = 3
_POSITION_WEIGHT = 8
"""Positions count so many times in the excess, as they come first in the rank."""
_SLICE = 2_000_000
"""The work between two chances to stop."""


class Start(NamedTuple):
    """A core, and the temperatures between which it is cooled."""

    core: Matrix
    hot: float
    cold: float = 1.0
    involutions: bool = False
    penalty: int = 0
    """For a schedule, the energy of a unit of excess."""
    aims: Spreads = (0, 0, 0)
    """For a schedule, the widths of the ranges."""
    fewest_follows: int = 0
    """For a schedule, where the range for carry-over begins."""
    held: Matrix | None = None


class Annealer:
    """One run, from hot to cold. It tries `per_temperature` switches at each temperature."""

    def __init__(self, start: Start, per_temperature: int, bound: int, random: Generator) -> None:
        """The run ends early if `least` falls to the lower `bound`."""
        self._temperatures = np.geomspace(start.hot, start.cold, TEMPERATURES).tolist()
        self._per_temperature, self._bound = per_temperature, bound
        self._switches = 0
        self._state = state = _new_state(start, random)
        deviation = int(np.abs(state.surplus).sum())
        self._energy = deviation + start.penalty * int(state.excess[0])
        self.least = rank_of(state, self._energy)
        """The least deviation that it has met; for a schedule, the least `schedules.rank`."""

    @property
    def finished(self) -> bool:
        """Whether it has passed its last temperature, or has met the lower bound."""
        return self._switches == TEMPERATURES * self._per_temperature or self.least <= self._bound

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
        """The rows that gave `least`."""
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
    """(rows, n): the best rectangle so far."""
    swaps: NDArray[np.int64]
    """(2n, 3): the switch under trial, each swap as a row and two columns."""
    path: NDArray[np.int64]
    """(n,): scratch, with an entry for each column or symbol."""
    random: NDArray[np.uint64]
    """(1,): the state of the random generator."""
    involutions: bool
    """Whether all rows are involutions, and must stay so."""
    kinds: int
    """A move is drawn from so many kinds, of which all past the switches are the single swap."""
    positions: NDArray[np.int64]
    """(n, n): how often each column holds each symbol, less the start of the range."""
    penalty: int
    """The energy of a unit of excess. With 0 it is no schedule, and the rest is not kept up."""
    aims: Spreads
    leads: NDArray[np.int64]
    """(n, n): the rows with p before q, less those with q before p, kept for p < q."""
    follows: NDArray[np.int64]
    """(n, n): how often q directly follows p, less the start of the range."""
    excess: NDArray[np.int64]
    """(1,): the current excess."""


def _new_state(start: Start, random: Generator) -> _State:
    core = np.array(start.core, dtype=np.uint8, order="C")
    counted = core if start.held is None else np.vstack([start.held, core])
    trials, n = counted.shape
    positions, leads, follows = (
        schedules.tables(counted) if trials else np.zeros((3, n, n), dtype=np.intp)
    )
    positions, follows = positions - trials // n, follows - start.fewest_follows
    np.fill_diagonal(follows, 0)
    misplaced = np.maximum([-positions, positions - start.aims[0]], 0)
    outside = np.maximum([-follows, follows - start.aims[2], leads - start.aims[1]], 0)
    excess = _POSITION_WEIGHT * (misplaced**2).sum() + (outside**2).sum()
    return _State(
        cells=core,
        columns=np.argsort(core, axis=1).astype(np.uint8),
        surplus=_surplus(counted),
        best=core.copy(),
        swaps=np.empty((2 * n, 3), dtype=np.int64),
        path=np.empty(n, dtype=np.int64),
        random=random.integers(1 << 64, size=1, dtype=np.uint64),
        involutions=start.involutions,
        kinds=3 + n if trials > len(core) else 3,
        positions=positions.astype(np.int64),
        penalty=start.penalty,
        aims=start.aims,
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
        kind = _ROW_SWITCH if state.involutions else _random_below(state, state.kinds)
        if kind == _ROW_SWITCH:
            swaps = _row_switch(state)
        elif kind >= _SINGLE_SWAP:
            swaps = _single_swap(state)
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
        rank = rank_of(state, energy) if swaps else least
        if rank < least:
            least = rank
            for row in range(rows):
                for a in range(n):
                    state.best[row, a] = state.cells[row, a]
    return energy, least


_rank = inline(schedules.rank)


@kernel
def rank_of(state: _State, energy: int) -> int:
    """The deviation of `cells`, which have this energy; for a schedule, its `schedules.rank`."""
    if not state.penalty:
        return energy
    low = high = state.positions[0, 0]
    fewest = most = state.follows[0, 1]
    lead = 0
    for p in range(len(state.leads)):
        for q in range(len(state.leads)):
            low, high = min(low, state.positions[p, q]), max(high, state.positions[p, q])
            if p < q:
                lead = max(lead, abs(state.leads[p, q]))
            if p != q:
                fewest, most = min(fewest, state.follows[p, q]), max(most, state.follows[p, q])
    spreads = high - low, lead, most - fewest
    return _rank(spreads, energy - state.penalty * state.excess[0], state.aims)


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
    return _excess(abs(after), state.aims[1]) - _excess(abs(before), state.aims[1])


@inline
def _add(table: NDArray[np.int64], width: int, i: int, j: int, times: int) -> int:
    """Add to a count whose range is from 0 to `width`. Returns the change in excess."""
    table[i, j] += times
    return _excess(table[i, j], width) - _excess(table[i, j] - times, width)


@inline
def _excess(times: int, width: int) -> int:
    outside = max(-times, 0, times - width)
    return outside * outside


@inline
def _count_order(state: _State, row: int, a: int, b: int) -> int:
    """Count that a row's entries a < b are about to be exchanged. Returns the change in excess."""
    cells = state.cells[row]
    p, q = cells[a], cells[b]
    change = _overtake(state, q, p)
    for place, old, new in (a, p, q), (b, q, p):
        change += _POSITION_WEIGHT * _add(state.positions, state.aims[0], place, old, -1)
        change += _POSITION_WEIGHT * _add(state.positions, state.aims[0], place, new, 1)
    for c in range(a + 1, b):
        change += _overtake(state, q, cells[c]) + _overtake(state, cells[c], p)
    # The neighbours c and c + 1 that change, each pair once.
    for c in (a - 1, a, b - 1 if b - 1 > a else -1, b):
        if 0 <= c < len(cells) - 1:
            left = q if c == a else p if c == b else cells[c]
            right = q if c + 1 == a else p if c + 1 == b else cells[c + 1]
            change += _add(state.follows, state.aims[2], cells[c], cells[c + 1], -1)
            change += _add(state.follows, state.aims[2], left, right, 1)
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
def _single_swap(state: _State) -> int:
    """Choose two entries of one row. Returns the number of swaps."""
    rows, n = state.cells.shape
    row, a = _random_below(state, rows), _random_below(state, n)
    _record_swap(state, 0, row, a, (a + 1 + _random_below(state, n - 1)) % n)
    return 1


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
def _placed(state: _State, by_symbols: bool, line: int, entry: int) -> int:
    """The entry of `positions` for a column and a symbol, or for a symbol and a column."""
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
    may_end = _placed(state, by_symbols, x, start) > _placed(state, by_symbols, y, start)
    while state.path[entry] < 0:
        if may_end and _placed(state, by_symbols, x, entry) < _placed(state, by_symbols, y, entry):
            break
        row = first = _random_below(state, rows)
        while lines[row, x] != entry:
            row = row + 1 if row + 1 < rows else 0
            if row == first:
                return 0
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


def better_plans(best: Plan) -> Iterator[Plan]:
    """The best plan so far, many times a second.

    The budget counts moves, so the size and the held trials alone decide the result.
    """
    rows, n = best.core.shape
    random, aims = np.random.default_rng(0), schedules.textbook(n, best.trials)
    budget = min(BUDGET, 100_000 * n**4)  # A few names allow few schedules.
    matched = schedules.rank(aims, schedules.MOST_DEVIATION, aims)
    if len(best.unfair):
        budget *= 3  # Most moves are then single swaps, which cost little.
    elif best.rank() > matched:
        # No formula has the textbook's carry-over. Repair one, with little regard to deviation.
        core = schedules.formulas(n, rows)[-1]
        repair = Start(core, 12 * n, 10 * n, penalty=64 * n, aims=aims, fewest_follows=1)
        best = yield from _race(best, [repair] * 4, 4 * budget, matched, random)
    yield from _race(best, list(_starts(best, random)), budget, best.least_rank(), random)


def _race(
    best: Plan, entrants: list[Start], budget: int, bound: int, random: Generator
) -> abc.Generator[Plan, None, Plan]:
    """Half of the budget tries each start, and the other half goes to the few that did best."""
    rank, repeats, cost = best.rank(), best.repeats(), _cost(*best.core.shape)
    for _ in ("heats", "final"):
        scores = []
        for start in entrants:
            per_temperature = max(budget // (2 * len(entrants) * TEMPERATURES * cost), 1)
            run, seen = Annealer(start, per_temperature, bound, random), rank
            while True:
                if run.least < seen:
                    seen, plan = run.least, best._replace(core=run.best().astype(np.intp))
                    # To make up for held trials it may take an order again.
                    if len(plan.unfair) or plan.repeats() <= repeats:
                        best, rank = plan, seen
                yield best
                if run.finished:
                    break
                run.advance(_SLICE // cost)
            if rank <= bound:
                return best
            scores.append(run.least)
        entrants = [entrants[i] for i in np.argsort(scores, kind="stable")[:_FINALISTS]]
    return best


def _cost(rows: int, n: int) -> int:
    """About the time of a switch. It swaps entries in some rows, at n steps for each swap."""
    return n * (min(rows, n) + 3) * (1 + n // 32)  # The tables of a large n outgrow the cache.


def _starts(plan: Plan, random: Generator) -> Iterator[Start]:
    """The plan's core both kept cool and melted, and random rows with each range of carry-over."""
    rows, n = plan.core.shape
    aims, mean = schedules.textbook(n, plan.trials), (len(plan.unfair) + rows) // n
    ranges = range(max(mean - max(aims[2] - 1, 0), 0), mean + 1)
    start = Start(plan.core, n, aims=aims, fewest_follows=ranges[0], held=plan.unfair)
    penalties = n // 2 + 1, 4 * n
    for hot, penalty in product((n / 4, n), penalties):
        yield start._replace(hot=hot, penalty=penalty)
    for fewest, penalty in product(ranges, penalties):
        core = random_squares(n, ceil(rows / n), random)[:rows]
        # Where the ranges are out of reach, the best rank may have a high energy.
        hot = 4 * _POSITION_WEIGHT * penalty if len(plan.unfair) else n
        yield start._replace(core=core, hot=hot, penalty=penalty, fewest_follows=fewest)
