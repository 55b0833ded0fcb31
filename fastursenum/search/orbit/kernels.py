"""The backtracking of the orbit engine, and the weight of a leaf.

Each level goes through the same phases:

1. It lists its candidates. The first level builds them, and any other filters those of its parent,
   as a row that fails once fails in the whole subtree.
2. It chooses a *branching set*: candidates of which every design below it needs one.
3. It plans one branch for each orbit of its group that meets that set.
4. It searches the branches. Each places one row of its orbit, and excludes the earlier orbits.

While the subproblem has steps left, they take the place of 2 and 3.
"""

from typing import NamedTuple

import numpy as np

from fastursenum.search.by_rows import (
    PAIRS,
    Builder,
    Counters,
    build_rows,
    cell,
    cells_of,
    demand,
    is_candidate,
    pair,
    precedes,
    start_building,
    tabulate_barred,
    tally_row,
)
from fastursenum.search.native.compiler import tight
from fastursenum.search.native.records import Array, Record, field
from fastursenum.search.native.simd import (
    Vector,
    bit_count,
    compose,
    equal_lanes,
    identity,
    int64,
    load,
    store,
)
from fastursenum.search.orbit import (
    BANNED,
    BRANCHING,
    BROKEN_ORBIT,
    CHOOSING,
    FINISHED,
    LISTING,
    OUT_OF_ROOM,
    PLANNING,
    RUNNING,
    UNKNOWN,
)
from fastursenum.search.orbit.groups import (
    Finder,
    Group,
    are_equal,
    find_generators,
    image_under,
    inverse,
)

EXCLUDE, PLACE, ONE_OF = b"-+?"
"""The verbs of the steps; `engine.py` says what they mean."""

FREE = np.iinfo(np.int32).max
_BATCH = 1024
"""The most rows to build before looking at the budget again."""
_LOWEST_SCORE = -(1 << 30)


class Level(Record):
    """The node of the current path that has as many rows placed as its index says."""

    phase: int
    start: int
    """It owns the entries of `Lists` from `start` up to `end`."""
    end: int
    norm: int
    """‖S‖², for the sum S of the placed rows' vectors."""
    branches: int
    """The number of planned branches."""
    cursor: int
    """The next branch to search. The one before it is the current branch."""
    group: Group = field(Group.dtype)


class State(Record):
    """The settings, the position and the scratch space of one search."""

    n: int
    lam: int
    uses_demands: int
    uses_scores: int
    close_first: int
    """Whether a level takes its branches by rising score, and not by falling score."""
    gains: Array = field(np.int16, 17, 9)
    """[fixed points, 2-cycles]: the gain of two rows of this type, or BANNED."""

    status: int
    depth: int
    """The number of placed rows, which is the index of the current level."""
    root_depth: int
    """The number of rows in the root: 2, unless the design has only one, or more are given."""
    given_depth: int
    """The number of rows that the subproblem prescribes."""
    next_step: int
    member_count: int
    """The size of the branching set that is being planned."""
    next_member: int
    leaf_count: int
    nodes: int
    work: int

    lacking: Array = field(np.int64, 16)
    """[b]: the number of rows that block b still lacks."""
    counters: Counters = field(Counters.dtype)
    builder: Builder = field(Builder.dtype)
    finder: Finder = field(Finder.dtype)
    barred: Array = field(np.uint16, 16, 16, 16)
    having: Array = field(np.int64, 256)
    """[cell]: those of 64 candidates that have the cell, as bits."""
    supply: Array = field(np.int32, PAIRS * PAIRS)
    """[i]: the number of free candidates that meet demand i."""
    caps: Array = field(np.int64, 16)
    """[b]: as in `_cap_scores`."""


class Path(NamedTuple):
    """The way from the root to the current level. Each array is indexed by depth."""

    levels: Array
    rows: Array
    """The placed rows."""
    mapped: Array
    """Scratch space for their images. While the first level is listed, it has their inverses."""
    previous_copy: Array
    """At a leaf: the last earlier depth with the same row, or −1."""


class Lists(NamedTuple):
    """The candidates of the levels, one level after the other."""

    rows: Array
    """[i]: a candidate. They are sorted within a level."""
    scores: Array
    """[i]: its *score*, which is the sum of its gains against the placed rows."""
    branch: Array
    """[i]: the branch whose orbit holds it, or FREE."""
    plan: Array
    """[level.start + j]: the candidate that branch j places."""
    orbit_sizes: Array
    """[level.start + j]: the size of the orbit of branch j."""
    members: Array
    """The candidates in the branching set that is being planned."""
    queue: Array
    """The candidates in the orbit that is being traced."""


class Steps(NamedTuple):
    """The steps of the subproblem after its root."""

    verbs: Array
    rows: Array


class Leaves(NamedTuple):
    """The leaves that Python has not yet taken."""

    designs: Array
    weights: Array
    """[leaf]: a numerator and a denominator."""


@tight.kernel
def advance(
    state: State, path: Path, lists: Lists, steps: Steps, leaves: Leaves, budget: int
) -> None:
    """Search until the budget is spent, `leaves` is full, or the status changes."""
    deadline = state.work + budget
    if state.depth == 0:
        _place_root(state, path, lists, leaves)
    while state.status == RUNNING:
        level = path.levels[state.depth]
        if level.phase == LISTING:
            _build_candidates(state, path, lists, level)
        elif level.phase == CHOOSING and state.next_step < len(steps.verbs):
            _replay_step(state, path, lists, level, steps)
        elif level.phase == CHOOSING:
            _choose_branching_set(state, lists, level)
        elif level.phase == PLANNING:
            _plan_next_member(state, path, lists, level)
        elif level.cursor < level.branches:
            _take_branch(state, path, lists, level, leaves)
        elif state.depth > state.root_depth:
            _take_back(state, path)
        else:
            state.status = FINISHED
        if state.work >= deadline or state.leaf_count == len(leaves.weights):
            return


@tight.inline
def _place_root(state: State, path: Path, lists: Lists, leaves: Leaves) -> None:
    state.nodes += 1
    level = path.levels[state.root_depth]
    for depth in range(state.root_depth):
        row = load(path.rows, depth)
        level.norm += pair(0, state.n) - 2 * _score(state, path.mapped[:depth], row)
        store(inverse(row, state.finder), path.mapped, depth)
        _place(state, path)
    if state.depth == len(path.rows):
        _record_leaf(state, path, lists, leaves)
        state.status = FINISHED
    else:
        start_building(state.builder, state.counters, path.rows[0])


@tight.inline
def _take_branch(state: State, path: Path, lists: Lists, level: Level, leaves: Leaves) -> None:
    """Place the row of the level's next branch, and start the level below."""
    candidate = lists.plan[level.start + level.cursor]
    level.cursor += 1
    if state.depth >= state.given_depth:
        state.nodes += 1
    store(load(lists.rows, candidate), path.rows, state.depth)
    _place(state, path)
    if state.depth == len(path.rows):
        _record_leaf(state, path, lists, leaves)
        _take_back(state, path)
        return
    child = path.levels[state.depth]
    child.phase, child.branches, child.cursor = CHOOSING, 0, 0
    child.norm = level.norm + pair(0, state.n) - 2 * lists.scores[candidate]
    # The group is a subgroup of the parent's, so a trivial one stays trivial.
    child.group.generators = UNKNOWN if level.group.generators else 0
    _filter_candidates(state, path, lists, level, child)


@tight.inline
def _place(state: State, path: Path) -> None:
    row = path.rows[state.depth]
    tally_row(state.counters, row, 1)
    state.lacking[row[0]] -= 1
    state.depth += 1
    state.work += state.n * state.n


@tight.inline
def _take_back(state: State, path: Path) -> None:
    state.depth -= 1
    row = path.rows[state.depth]
    tally_row(state.counters, row, -1)
    state.lacking[row[0]] += 1


# 1. The candidates: the rows that keep the degree bounds, and are neither banned nor excluded.


@tight.inline
def _build_candidates(state: State, path: Path, lists: Lists, level: Level) -> None:
    """Extend the list of the first level by one batch."""
    start, builder = level.end, state.builder
    if start + _BATCH > len(lists.rows):
        state.status = OUT_OF_ROOM
        return
    builder.steps = 0
    end = build_rows(builder, lists.rows, start, start + _BATCH, 64 * _BATCH)
    for index in range(start, end):
        row = load(lists.rows, index)
        score = _score(state, path.mapped[: state.root_depth], row)
        if score != _LOWEST_SCORE:
            _append(lists, level, row, score)
    state.work += builder.steps + end - start
    if builder.column < 0:
        level.phase = CHOOSING


@tight.inline
def _filter_candidates(state: State, path: Path, lists: Lists, parent: Level, level: Level) -> None:
    """List those of the parent's candidates that may join the row of its current branch."""
    level.start = level.end = parent.end
    tabulate_barred(state.counters, state.barred)
    inverted = inverse(load(path.rows, state.depth - 1), state.finder)
    n, current = state.n, parent.cursor - 1
    for index in range(parent.start, parent.end):
        if is_candidate(state.barred, n, lists.rows[index]) and lists.branch[index] >= current:
            if level.end == len(lists.rows):
                state.status = OUT_OF_ROOM
                return
            row = load(lists.rows, index)
            gain = _gain(state, inverted, row)
            if gain != BANNED:
                _append(lists, level, row, lists.scores[index] + gain)
    state.work += parent.end - parent.start


@tight.inline
def _append(lists: Lists, level: Level, row: Vector, score: int) -> None:
    store(row, lists.rows, level.end)
    lists.scores[level.end], lists.branch[level.end] = score, FREE
    level.end += 1


@tight.inline
def _score(state: State, inverses: Array, row: Vector) -> int:
    """The row's gains against the rows with these inverses; the lowest score if one is banned."""
    score = 0
    for depth in range(len(inverses)):
        gain = _gain(state, load(inverses, depth), row)
        if gain == BANNED:
            return _LOWEST_SCORE
        score += gain
    return score


@tight.inline
def _gain(state: State, inverted: Vector, row: Vector) -> int:
    """The gain of σ and τ, or BANNED, from σ⁻¹ and τ."""
    fixed, swaps = _type(state, inverted, row)
    return int64(state.gains[fixed, swaps])


@tight.inline
def _type(state: State, inverted: Vector, row: Vector) -> tuple[int, int]:
    """The type of σ and τ, from σ⁻¹ and τ."""
    quotient, padding = compose(inverted, row), 16 - state.n
    fixed = bit_count(equal_lanes(quotient, identity()))
    fixed_by_square = bit_count(equal_lanes(compose(quotient, quotient), identity()))
    return fixed - padding, (fixed_by_square - fixed) >> 1


@tight.noinline
def _locate(lists: Lists, level: Level, row: Vector) -> int:
    """The index of the row among the level's candidates, by bisection, or −1."""
    start, size = level.start, level.end - level.start
    while size > 1:
        half = size >> 1
        if not precedes(row, load(lists.rows, start + half)):
            start += half
        size -= half
    return start if size == 1 and are_equal(row, load(lists.rows, start)) else -1


# 2. The branching set.


@tight.inline
def _choose_branching_set(state: State, lists: Lists, level: Level) -> None:
    """Take the candidates that meet the scarcest demand, or those of high score if fewer."""
    first, second = cells_of(_scarcest_demand(state, lists, level))
    (a, p), (b, q) = divmod(first, 16), divmod(second, 16)
    rows, members, size = lists.rows, lists.members, 0
    for index in range(level.start, level.end):
        if rows[index, a] == p and rows[index, b] == q and lists.branch[index] == FREE:
            members[size] = index
            size += 1
    if state.uses_scores and level.norm > 0 and size > 2:
        _cap_scores(state, lists, level)
        high = _list_above_caps(state, lists, level, lists.queue)
        if high < size:
            size = high
            for position in range(size):
                members[position] = lists.queue[position]
    _sort_by_score(members[:size], lists.scores, -1 if state.close_first else 1)
    state.member_count, state.next_member = size, 0
    level.phase = PLANNING


@tight.inline
def _scarcest_demand(state: State, lists: Lists, level: Level) -> int:
    """The demand that the fewest free candidates meet, or else one for an unfinished block."""
    demands, supply = state.counters.demands[: state.counters.demand_count], state.supply
    if len(demands) == 0 or not state.uses_demands:
        block = 0
        while state.lacking[block] == 0:
            block += 1
        return demand(0, block, 0, block)
    supply[: len(demands)] = 0
    for start in range(level.start, level.end, 64):
        state.having[: 16 * state.n] = 0
        for index in range(start, min(start + 64, level.end)):
            if lists.branch[index] == FREE:
                bit = int64(1 << (index - start))
                for a in range(state.n):
                    state.having[cell(a, int64(lists.rows[index, a]))] |= bit
        for position in range(len(demands)):
            first, second = cells_of(int64(demands[position]))
            supply[position] += bit_count(state.having[first] & state.having[second])
        state.work += len(demands) // 4
    state.work += level.end - level.start
    scarcest = 0
    for position in range(len(demands)):
        if supply[position] < supply[scarcest]:
            scarcest = position
    return int64(demands[scarcest])


@tight.inline
def _cap_scores(state: State, lists: Lists, level: Level) -> None:
    """Give each block a cap, so that some row to come must score more than the cap of its block.

    The rows to come must cancel S, so their scores add up to ‖S‖². Start from the best score in
    each block, and lower the highest cap until rows that keep to the caps fall short of that sum.
    """
    caps, reach = state.caps, 0
    caps[:] = _LOWEST_SCORE
    for index in range(level.start, level.end):
        if lists.branch[index] == FREE:
            block = lists.rows[index, 0]
            caps[block] = max(caps[block], lists.scores[index])
    for block in range(state.n):
        reach += state.lacking[block] * caps[block]
    while reach >= level.norm:
        highest = 0
        for block in range(state.n):
            if caps[block] > caps[highest]:
                highest = block
        caps[highest] -= 1
        reach -= state.lacking[highest]
    state.work += level.end - level.start


@tight.inline
def _list_above_caps(state: State, lists: Lists, level: Level, found: Array) -> int:
    """List the free candidates that score more than the cap of their block; give their number."""
    size = 0
    for index in range(level.start, level.end):
        if lists.scores[index] > state.caps[lists.rows[index, 0]] and lists.branch[index] == FREE:
            found[size] = index
            size += 1
    return size


@tight.inline
def _sort_by_score(members: Array, scores: Array, sign: int) -> None:
    """Sort by falling score times the sign. It is Shell's sort, as a kernel cannot allocate."""
    gap = len(members)
    while gap > 1:
        gap = gap // 3 + 1
        for start in range(gap, len(members)):
            member, position = members[start], start
            while position >= gap and sign * (scores[member] - scores[members[position - gap]]) > 0:
                members[position] = members[position - gap]
                position -= gap
            members[position] = member


# 3. The plan.


@tight.inline
def _plan_next_member(state: State, path: Path, lists: Lists, level: Level) -> None:
    if state.next_member == state.member_count:
        level.phase = BRANCHING
    else:
        _add_branch(state, path, lists, level, int64(lists.members[state.next_member]))
        state.next_member += 1


@tight.inline
def _replay_step(state: State, path: Path, lists: Lists, level: Level, steps: Steps) -> None:
    """Plan what the next step says. A row that is no candidate needs no branch."""
    verb = steps.verbs[state.next_step]
    candidate = _locate(lists, level, load(steps.rows, state.next_step))
    if candidate >= 0:
        _add_branch(state, path, lists, level, candidate)
    state.next_step += 1
    state.work += 10
    if verb == EXCLUDE:
        level.cursor = level.branches
    elif verb == PLACE or state.next_step == len(steps.verbs):
        level.phase = BRANCHING


@tight.noinline
def _add_branch(state: State, path: Path, lists: Lists, level: Level, candidate: int) -> None:
    """Plan a branch on the candidate and give it the whole orbit, unless that has one already."""
    if lists.branch[candidate] != FREE:
        return
    group, branch, queue = level.group, level.branches, lists.queue
    if group.generators == UNKNOWN:
        find_generators(group, state.finder, path.rows[: state.depth], path.mapped)
        state.work += state.n * state.depth
    lists.branch[candidate], queue[0] = branch, candidate
    head, tail = 0, 1
    while head < tail and group.generators > 0:
        row = load(lists.rows, queue[head])
        inverted = inverse(row, state.finder)
        head += 1
        for generator in range(group.generators):
            image = _locate(lists, level, image_under(group, generator, row, inverted))
            if image < 0:
                state.status = BROKEN_ORBIT
            elif lists.branch[image] == FREE:
                lists.branch[image], queue[tail] = branch, image
                tail += 1
        state.work += 8 * group.generators
    lists.plan[level.start + branch], lists.orbit_sizes[level.start + branch] = candidate, tail
    level.branches += 1


# 4. The leaves.


@tight.noinline
def _record_leaf(state: State, path: Path, lists: Lists, leaves: Leaves) -> None:
    """Keep the design that the placed rows form, with the weight d / P · Π |O| / m.

    The design has d distinct rows, and holds the root in P ways. The product runs over the levels:
    O is the orbit of the current branch, and m of its rows are placed from that level on.
    `engine.py` applies one more factor, which depends only on the root.
    """
    total, distinct_rows = len(path.rows), 0
    for depth in range(total):
        row, previous = load(path.rows, depth), depth - 1
        store(row, leaves.designs, state.leaf_count, depth)
        while previous >= 0 and not are_equal(row, load(path.rows, previous)):
            previous -= 1
        path.previous_copy[depth] = previous
        if previous < 0:
            distinct_rows += 1
    numerator, denominator = distinct_rows, _ways_to_hold_root(state, path)
    for depth in range(state.root_depth, total):
        level = path.levels[depth]
        orbit_size = lists.orbit_sizes[level.start + level.cursor - 1]
        if orbit_size > 1:
            numerator *= orbit_size
            denominator *= _rows_from_orbit(path, lists, depth)
    leaves.weights[state.leaf_count, 0] = numerator
    leaves.weights[state.leaf_count, 1] = denominator
    state.leaf_count += 1
    state.work += 10 * total


@tight.inline
def _ways_to_hold_root(state: State, path: Path) -> int:
    """P: the ordered pairs of distinct rows with the root's type, or else the rows that repeat."""
    rows, previous_copy, ways = path.rows, path.previous_copy, 0
    if len(rows) == 1:
        return 1
    if are_equal(load(rows, 0), load(rows, 1)):
        for previous in previous_copy:
            if previous >= 0 and previous_copy[previous] < 0:  # A second copy
                ways += 1
        return ways
    root_type = _type(state, identity(), load(rows, 1))
    for depth in range(len(rows)):
        if previous_copy[depth] < 0:
            inverted = inverse(load(rows, depth), state.finder)
            for other in range(depth):
                is_first_copy = previous_copy[other] < 0
                if is_first_copy and _type(state, inverted, load(rows, other)) == root_type:
                    ways += 2
    return ways


@tight.inline
def _rows_from_orbit(path: Path, lists: Lists, depth: int) -> int:
    """m: the number of different rows of the level's current orbit that are placed from it on."""
    level, found = path.levels[depth], 0
    for later in range(depth, len(path.rows)):
        if path.previous_copy[later] < depth:
            candidate = _locate(lists, level, load(path.rows, later))
            if lists.branch[candidate] == level.cursor - 1:
                found += 1
    return found
