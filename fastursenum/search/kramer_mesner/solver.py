"""Backtracking over orbits of rows.

Each node keeps those of its parent's candidates that still fit the degree bound. A *branching set*
is a set of candidates of which every completion must use one. The node takes the smallest that
these rules give, where an equation's *difference* is its first side less its second:

- *demand:* the orbits that add more to the lower side of an unbalanced equation than to the other;
- *parity:* if 2ᵏ does not divide an equation's difference, the orbits whose own it does not divide;
- *length:* if q does not divide the r rows to go, the orbits whose length q does not divide;
- *score:* with S the differences so far, the values −⟨S, orbit⟩ of a completion add up to ‖S‖². So
  one of its orbits scores at least ‖S‖²/r for each of its rows.

The node places a member, searches below it, and excludes it from the later branches.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastursenum.search.kramer_mesner.equations import Equations
from fastursenum.search.kramer_mesner.orbits import Orbits, unpack
from fastursenum.search.native.compiler import inline, kernel
from fastursenum.search.native.simd import prefetch

ORBIT_BITS = 24
ORBIT_MASK = (1 << ORBIT_BITS) - 1

LIST, SET, NEXT, END, TOP = range(5)
"""The columns of `levels`, all positions in the arena. A level's candidates start at LIST and its
branching set at SET. The untried members run from NEXT to END, and free space starts at TOP.
"""
DEPTH, ROWS_LEFT, NODES, WATCHED = range(4)
"""The `registers`. `descend` returns whenever it backtracks to one of the first WATCHED levels."""
PAUSED, FOUND, EXHAUSTED, ARENA_FULL, LONG_LIST, BACKTRACKED = range(6)
"""The reasons for which `descend` returns."""
_DEMAND, _PARITY, _LENGTH, _SCORE = range(4)
_PREFETCH_DISTANCE, _TERMS_IN_CACHE_LINE = 12, 16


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
    """The lists of all levels, end to end. An entry is `score << ORBIT_BITS | orbit`."""
    levels: NDArray[np.int64]
    registers: NDArray[np.int64]
    trial: NDArray[np.int32]
    """A copy of `slack`, on which one candidate is tried."""
    summary: NDArray[np.int32]
    """[equation]: the most that an orbit may add to the first side and to the second, the weight in
    the score, and the mask 2ᵏ−1 of the parity rule.
    """
    support: NDArray[np.int32]
    """[equation]: how many candidates favour side 0, favour side 1, and meet the parity rule."""
    lengths: NDArray[np.int32]
    """[length]: how many candidates have it."""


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
def _summarise(equations: Equations, state: State) -> int:
    """Fill `summary`, and return ‖S‖², the squared length of the differences so far."""
    norm = 0
    for equation in range(len(equations.size)):
        size, room = equations.size[equation], state.slack[equations.triples[equation, 0]]
        for corner in range(1, 4):
            room = min(room, state.slack[equations.triples[equation, corner]])
        left, right = state.frequency[equation, 0], state.frequency[equation, 1]
        ceiling = max(left, right) + np.uint32(room) // np.uint32(size)
        weight = size * (right - left) if equation >= equations.cells else 0
        summary = state.summary[equation]
        summary[0], summary[1], summary[2] = ceiling - left, ceiling - right, weight
        summary[3] = (right - left) ^ (right - left - 1)
        norm += weight * (right - left)
    return norm


@inline
def _fits_each_equation(state: State, terms: NDArray[np.uint32]) -> bool:
    """A quick test that an orbit must pass: no single term breaks the degree bound."""
    for term in terms:
        if not term:
            break
        equation, left, right = unpack(term)
        if left > state.summary[equation, 0] or right > state.summary[equation, 1]:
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
        lowest = 0
        for corner in range(4):
            place = np.uint32(equations.triples[equation, corner])
            trial[place] -= rise
            lowest |= trial[place]
        if lowest < 0:
            return False
    return True


@inline
def _count_candidate(orbits: Orbits, state: State, orbit: int) -> int:
    """Count a candidate in `support` and `lengths`.

    Returns its score for each of its rows, times the number of rows to go.
    """
    score = 0
    for term in orbits.terms[orbit]:
        if not term:
            break
        equation, left, right = unpack(term)
        score += (left - right) * state.summary[equation, 2]
        state.support[equation, 0] += left > right
        state.support[equation, 1] += left < right
        state.support[equation, 2] += (left - right) & state.summary[equation, 3] != 0
    state.lengths[orbits.length[orbit]] += 1
    return int(score * state.registers[ROWS_LEFT] // orbits.length[orbit])


@inline
def _smallest_set(state: State, scoring: int) -> tuple[int, int]:
    """The rule with the smallest branching set, and its equation or modulus.

    `scoring` is the size of the set of the score rule.
    """
    rule, subject, fewest = _SCORE, 0, scoring
    for equation in range(len(state.frequency)):
        lead = state.frequency[equation, 0] - state.frequency[equation, 1]
        if lead:
            size = state.support[equation, int(lead > 0)]
            if size < fewest:
                rule, subject, fewest = _DEMAND, equation, size
            size = state.support[equation, 2]
            if size < fewest:
                rule, subject, fewest = _PARITY, equation, size
    rows_left, candidates = state.registers[ROWS_LEFT], 0
    for length in range(1, rows_left + 1):
        candidates += state.lengths[length]
    for modulus in range(2, min(rows_left, 32) if fewest else 0):
        if rows_left % modulus:
            size = candidates
            for length in range(modulus, rows_left, modulus):
                size -= state.lengths[length]
            if size < fewest:
                rule, subject, fewest = _LENGTH, modulus, size
    return rule, subject


@inline
def _is_member(orbits: Orbits, state: State, orbit: int, rule: int, subject: int) -> bool:
    if rule == _LENGTH:
        return bool(orbits.length[orbit] % subject)
    lead = state.frequency[subject, 0] - state.frequency[subject, 1]
    for term in orbits.terms[orbit]:
        equation, left, right = unpack(term)
        if equation == subject:
            if rule == _DEMAND:
                return bool((left - right) * lead < 0)
            return bool((left - right) & state.summary[subject, 3])
    return False


@kernel
def expand(
    equations: Equations, orbits: Orbits, state: State, start: int, stop: int, barred: int
) -> int:
    """Set up the level at the current depth, and return the work.

    Its candidates are those of `arena[start:stop]` that still fit, except the orbit `barred`.
    """
    arena, level = state.arena, state.levels[state.registers[DEPTH]]
    norm, width = _summarise(equations, state), orbits.terms.shape[1]
    state.support[:] = 0
    state.lengths[:] = 0
    end, scoring, work = level[LIST], 0, 2 * len(equations.size) + 2 * (stop - start)
    for place in range(start, stop):
        # The candidates lie far apart in `terms`, so each would be a cache miss.
        coming = arena[min(place + _PREFETCH_DISTANCE, stop - 1)] & ORBIT_MASK
        for column in range(0, 4 * _TERMS_IN_CACHE_LINE, _TERMS_IN_CACHE_LINE):
            prefetch(orbits.terms, coming, column)
        orbit = arena[place] & ORBIT_MASK
        if state.excluded[orbit] or orbits.length[orbit] > state.registers[ROWS_LEFT]:
            continue
        if orbit != barred and _fits_each_equation(state, orbits.terms[orbit]):
            work += width
            if _fits(equations, state, orbits.terms[orbit]):
                score = _count_candidate(orbits, state, orbit)
                arena[end] = score << ORBIT_BITS | orbit
                end, scoring = end + 1, scoring + (score >= norm)
    level[SET] = level[NEXT] = end
    rule, subject = _smallest_set(state, scoring)
    for place in range(level[LIST], level[SET]):
        if rule == _SCORE:
            member = arena[place] >> ORBIT_BITS >= norm
        else:
            member = _is_member(orbits, state, arena[place] & ORBIT_MASK, rule, subject)
        arena[end] = arena[place]
        end += member
    level[END] = level[TOP] = end
    return int(work)


@inline
def _backtrack(equations: Equations, orbits: Orbits, state: State) -> None:
    """Leave a finished level, and exclude the orbit that led to it."""
    level = state.levels[state.registers[DEPTH]]
    for place in range(level[LIST], level[SET]):
        state.excluded[state.arena[place] & ORBIT_MASK] = False
    state.registers[DEPTH] -= 1
    orbit = state.arena[state.levels[state.registers[DEPTH], NEXT] - 1] & ORBIT_MASK
    add_orbit(equations, orbits, state, orbit, int(np.int64(-1)))
    state.excluded[orbit] = True


@kernel
def descend(equations: Equations, orbits: Orbits, state: State, budget: int) -> tuple[int, int]:
    """Search on until the budget is spent or the caller is needed. Returns why, and the work."""
    arena, registers, work = state.arena, state.registers, 0
    while work < budget:
        level = state.levels[registers[DEPTH]]
        if level[NEXT] == level[END]:
            if registers[DEPTH] == 0:
                return EXHAUSTED, work
            _backtrack(equations, orbits, state)
            if registers[DEPTH] < registers[WATCHED]:
                return BACKTRACKED, work
            continue
        if level[TOP] + 2 * (level[SET] - level[LIST]) >= len(arena):
            return ARENA_FULL, work
        best = level[NEXT]
        for place in range(best, level[END]):
            if arena[place] > arena[best]:
                best = place
        arena[best], arena[level[NEXT]] = arena[level[NEXT]], arena[best]
        orbit = arena[level[NEXT]] & ORBIT_MASK
        level[NEXT] += 1
        add_orbit(equations, orbits, state, orbit, int(np.int64(1)))
        registers[DEPTH] += 1
        registers[NODES] += 1
        # With all rows placed, the degree bound leaves no room for an unbalanced equation.
        if registers[ROWS_LEFT] == 0:
            return FOUND, work
        child = state.levels[registers[DEPTH]]
        child[LIST] = level[TOP]
        barred = orbit if state.distinct else -1
        work += expand(equations, orbits, state, level[LIST], level[SET], barred)
        if child[END] > child[SET] and child[SET] - child[LIST] >= state.long_list:
            return LONG_LIST, work
    return PAUSED, work
