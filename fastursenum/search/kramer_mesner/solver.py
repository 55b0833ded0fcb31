"""Backtracking over orbits of rows.

Each node keeps those of its parent's candidates that still fit the degree bound. A *branching set*
is a set of candidates of which every completion must use one. The node takes the smallest that
these rules give, where an equation's *difference* is its first side less its second:

- *demand:* the orbits that add more to the lower side of an unbalanced equation than to the other;
- *parity:* if 2ᵏ does not divide an equation's difference, the orbits whose own it does not divide.

While rows are missing, the equation of some cell is unbalanced, so there is always a set. The node
places a member, searches below it, and excludes it from the later branches. Members with a high
*score* come first: with S the differences so far, that is −⟨S, orbit⟩ for each of the orbit's rows.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastursenum.search.kramer_mesner.equations import Equations, Orbits, unpack
from fastursenum.search.native.compiler import inline, kernel
from fastursenum.search.native.simd import prefetch

ORBIT_BITS = 24
ORBIT_MASK = (1 << ORBIT_BITS) - 1

LIST, SET, NEXT, END = range(4)
"""The columns of `levels`, all positions in the arena. A level's candidates start at LIST and its
branching set at SET. The untried members run from NEXT to END, where the next level starts.
"""
DEPTH, ROWS_LEFT, NODES, WATCHED = range(4)
"""The `registers`. `descend` returns whenever it backtracks to one of the first WATCHED levels."""
PAUSED, FOUND, EXHAUSTED, ARENA_FULL, LONG_LIST, BACKTRACKED = range(6)
"""The reasons for which `descend` returns."""
_RAISES_FIRST, _RAISES_SECOND, _MEETS_PARITY = range(3)
"""The rules for a branching set, and the columns of `support`."""
_FIRST_ROOM, _SECOND_ROOM, _WEIGHT, _PARITY_MASK = range(4)
"""The columns of `summary`."""
_PREFETCH_DISTANCE = 12


class State(NamedTuple):
    distinct: bool
    long_list: int
    """`descend` returns at each new node with at least so many candidates."""
    frequency: NDArray[np.int32]
    """[equation, side], over the placed orbits. A cell's second side is λ."""
    slack: NDArray[np.int32]
    """[orbit of triples]: what the degree bound still allows."""
    excluded: NDArray[np.bool_]
    arena: NDArray[np.int64]
    """The lists of all levels, end to end.

    A member of a branching set is `score << ORBIT_BITS | orbit`, so that the best is the greatest.
    """
    levels: NDArray[np.int64]
    registers: NDArray[np.int64]
    trial: NDArray[np.int32]
    """A copy of `slack`, on which one candidate is tried."""
    summary: NDArray[np.int32]
    """[equation]: the most that an orbit may add to the first side and to the second, the weight in
    the score, and the mask 2ᵏ−1 of the parity rule.
    """
    support: NDArray[np.int32]
    """[equation, rule]: the size of that branching set."""


def empty_state(equations: Equations, orbits: Orbits, distinct: bool, long_list: int) -> State:
    count, size = len(orbits.rows), len(equations.size)
    return State(
        distinct=distinct,
        long_list=long_list,
        frequency=equations.start.copy(),
        slack=equations.room.copy(),
        excluded=np.zeros(count, np.bool_),
        arena=np.zeros(6 * count + 64, np.int64),
        levels=np.zeros((equations.rows + 1, 4), np.int64),
        registers=np.array([0, equations.rows, 0, 0], np.int64),
        trial=equations.room.copy(),
        summary=np.zeros((size, 4), np.int32),
        support=np.zeros((size, 3), np.int32),
    )


@kernel
def add_orbit(equations: Equations, orbits: Orbits, state: State, orbit: int, times: int) -> None:
    """Place an orbit if `times` is 1, or take it back if that is −1."""
    for term in orbits.terms[orbit]:
        if not term:
            break
        equation, left, right = unpack(term)
        sides = state.frequency[equation]
        before = max(sides[0], sides[1])
        sides[0] += times * left
        sides[1] += times * right
        rise = (max(sides[0], sides[1]) - before) * equations.size[equation]
        for corner in range(4):
            state.slack[equations.triples[equation, corner]] -= rise
    state.registers[ROWS_LEFT] -= times * orbits.length[orbit]


@inline
def _summarise(equations: Equations, state: State) -> None:
    for equation in range(len(equations.size)):
        size, room = equations.size[equation], state.slack[equations.triples[equation, 0]]
        for corner in range(1, 4):
            room = min(room, state.slack[equations.triples[equation, corner]])
        left, right = state.frequency[equation, 0], state.frequency[equation, 1]
        ceiling = max(left, right) + np.uint32(room) // np.uint32(size)
        summary = state.summary[equation]
        summary[_FIRST_ROOM], summary[_SECOND_ROOM] = ceiling - left, ceiling - right
        summary[_WEIGHT] = size * (right - left) if equation >= equations.cells else 0
        summary[_PARITY_MASK] = (right - left) ^ (right - left - 1)


@inline
def _fits_each_equation(state: State, terms: NDArray[np.uint32]) -> bool:
    """A quick test that an orbit must pass: no single term breaks the degree bound."""
    for term in terms:
        if not term:
            break
        equation, left, right = unpack(term)
        summary = state.summary[equation]
        if left > summary[_FIRST_ROOM] or right > summary[_SECOND_ROOM]:
            return False
    return True


@inline
def _fits(equations: Equations, state: State, terms: NDArray[np.uint32]) -> bool:
    """Whether all terms of an orbit together keep the degree bound."""
    trial = state.trial
    for triple in range(len(trial)):
        trial[triple] = state.slack[triple]
    for term in terms:
        if not term:
            break
        equation, left, right = unpack(term)
        lead = state.frequency[equation, 0] - state.frequency[equation, 1]
        rise = max(left + min(lead, 0), right - max(lead, 0)) * equations.size[equation]
        signs = 0
        for corner in range(4):
            place = np.uint32(equations.triples[equation, corner])
            trial[place] -= rise
            signs |= trial[place]
        if signs < 0:
            return False
    return True


@inline
def _meets(state: State, term: int, rule: int) -> bool:
    """Whether an orbit with this term is in the set that the rule gives for the term's equation."""
    equation, left, right = unpack(term)
    if rule == _MEETS_PARITY:
        return bool((left - right) & state.summary[equation, _PARITY_MASK])
    return left > right if rule == _RAISES_FIRST else left < right


@inline
def _count_candidate(state: State, terms: NDArray[np.uint32]) -> None:
    for term in terms:
        if not term:
            break
        support = state.support[unpack(term)[0]]
        for rule in range(3):
            support[rule] += _meets(state, term, rule)


@inline
def _smallest_set(state: State) -> tuple[int, int]:
    """The equation and the rule with the smallest branching set."""
    best_equation, best_rule, fewest = 0, 0, len(state.excluded) + 1
    for equation in range(len(state.frequency)):
        lead = state.frequency[equation, 0] - state.frequency[equation, 1]
        if lead:
            demand = _RAISES_SECOND if lead > 0 else _RAISES_FIRST
            for rule in (demand, _MEETS_PARITY):
                if state.support[equation, rule] < fewest:
                    best_equation, best_rule, fewest = equation, rule, state.support[equation, rule]
    return best_equation, best_rule


@inline
def _is_member(state: State, terms: NDArray[np.uint32], equation: int, rule: int) -> bool:
    for term in terms:
        if unpack(term)[0] == equation:
            return _meets(state, term, rule)
    return False


@inline
def _score(orbits: Orbits, state: State, orbit: int) -> int:
    """The score, times the number of rows to go, which keeps enough of its digits."""
    total = 0
    for term in orbits.terms[orbit]:
        equation, left, right = unpack(term)
        total += (left - right) * state.summary[equation, _WEIGHT]
    return int(total * state.registers[ROWS_LEFT] // orbits.length[orbit])


@kernel
def expand(
    equations: Equations, orbits: Orbits, state: State, start: int, stop: int, barred: int
) -> int:
    """Set up the level at the current depth, and return the work.

    Its candidates are those of `arena[start:stop]` that still fit, except the orbit `barred`.
    """
    arena, level = state.arena, state.levels[state.registers[DEPTH]]
    _summarise(equations, state)

    # Filter the candidates, and count the sizes of all branching sets.
    state.support[:] = 0
    end, work = level[LIST], 2 * len(equations.size) + 2 * (stop - start)
    for place in range(start, stop):
        # The candidates lie far apart in `terms`, so each would be a cache miss.
        prefetch(orbits.terms, arena[min(place + _PREFETCH_DISTANCE, stop - 1)], 0)
        orbit = arena[place]
        if state.excluded[orbit] or orbits.length[orbit] > state.registers[ROWS_LEFT]:
            continue
        terms = orbits.terms[orbit]
        if orbit != barred and _fits_each_equation(state, terms):
            work += len(terms)
            if _fits(equations, state, terms):
                _count_candidate(state, terms)
                arena[end] = orbit
                end += 1
    level[SET] = level[NEXT] = end

    # Collect the members of the smallest set.
    equation, rule = _smallest_set(state)
    place, last = level[LIST], end + state.support[equation, rule]
    while end < last:
        orbit = arena[place]
        if _is_member(state, orbits.terms[orbit], equation, rule):
            arena[end] = _score(orbits, state, orbit) << ORBIT_BITS | orbit
            end += 1
        place += 1
    level[END] = end
    return int(work)


@inline
def _backtrack(equations: Equations, orbits: Orbits, state: State) -> None:
    """Leave a finished level, and exclude the orbit that led to it."""
    level = state.levels[state.registers[DEPTH]]
    for place in range(level[LIST], level[SET]):
        state.excluded[state.arena[place]] = False
    state.registers[DEPTH] -= 1
    orbit = state.arena[state.levels[state.registers[DEPTH], NEXT] - 1] & ORBIT_MASK
    add_orbit(equations, orbits, state, orbit, -1)
    state.excluded[orbit] = True


@inline
def _take_best_member(state: State) -> int:
    """Move the best untried member of the deepest level to the tried ones, and return its orbit."""
    arena, level = state.arena, state.levels[state.registers[DEPTH]]
    best = first = level[NEXT]
    for place in range(first, level[END]):
        if arena[place] > arena[best]:
            best = place
    arena[best], arena[first] = arena[first], arena[best]
    level[NEXT] += 1
    return int(arena[first] & ORBIT_MASK)


@kernel
def descend(equations: Equations, orbits: Orbits, state: State, budget: int) -> tuple[int, int]:
    """Search on until the budget is spent or the caller is needed. Returns why, and the work."""
    registers, work = state.registers, 0
    while work < budget:
        level = state.levels[registers[DEPTH]]
        if level[NEXT] == level[END]:
            if registers[DEPTH] == 0:
                return EXHAUSTED, work
            _backtrack(equations, orbits, state)
            if registers[DEPTH] < registers[WATCHED]:
                return BACKTRACKED, work
            continue
        if level[END] + 2 * (level[SET] - level[LIST]) >= len(state.arena):
            return ARENA_FULL, work
        orbit = _take_best_member(state)
        add_orbit(equations, orbits, state, orbit, 1)
        registers[DEPTH] += 1
        registers[NODES] += 1
        # With all rows placed, the degree bound leaves no room for an unbalanced equation.
        if registers[ROWS_LEFT] == 0:
            return FOUND, work
        child = state.levels[registers[DEPTH]]
        child[LIST] = level[END]
        barred = orbit if state.distinct else -1
        work += expand(equations, orbits, state, level[LIST], level[SET], barred)
        if child[END] > child[SET] and child[SET] - child[LIST] >= state.long_list:
            return LONG_LIST, work
    return PAUSED, work
