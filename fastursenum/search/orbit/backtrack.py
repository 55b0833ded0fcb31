"""The backtracker. Each level finds its candidates, plans all its branches, and searches them.

The levels that a subproblem's steps describe take their plan from those steps instead of choosing
one. A scanned level gets its plan from the kernel in `scanned/planning.py`.
"""

from fastursenum.search.by_rows.candidates import start_building
from fastursenum.search.by_rows.counters import pair, tally_row
from fastursenum.search.by_rows.rows import are_equal, inverse, locate
from fastursenum.search.native.compiler import tight
from fastursenum.search.native.records import Array
from fastursenum.search.native.simd import int64, load, store
from fastursenum.search.orbit import phase, status
from fastursenum.search.orbit.bitset.candidates import plan_from_bitset
from fastursenum.search.orbit.bitset.state import Bitsets
from fastursenum.search.orbit.families.containment import Families, completes_member
from fastursenum.search.orbit.groups import add_branch, find_generators
from fastursenum.search.orbit.leaves import MOST_WEIGHTS, record_leaf
from fastursenum.search.orbit.listed.candidates import build_batch, filter_parent, pick_from_parent
from fastursenum.search.orbit.listed.demands import find_scarcest, plan_by_demand
from fastursenum.search.orbit.listed.state import Listed
from fastursenum.search.orbit.replay import END, Replay, end_replay, end_step
from fastursenum.search.orbit.state import BITSET, FREE, SCANNED, Level, Lists, OrbitState
from fastursenum.search.orbit.value_bound import plan_by_score

_SPARSE = 40
"""Building one row takes as long as testing this many."""


@tight.kernel
def advance(
    state: OrbitState,
    levels: Array,
    lists: Lists,
    replay: Replay,
    root_maps: Array,
    listed: Listed,
    bitsets: Bitsets,
    families: Families,
    designs: Array,
    budget: int,
) -> None:
    """Search until the budget is spent, a buffer is full, or `state.status` changes."""
    total, deadline = state.n * state.lam, state.work + budget
    if state.depth == 0:  # The first call places the root.
        state.nodes += 1
        for depth in range(state.root_depth):
            _place(state, levels[depth], 1)
        if state.depth == total:
            record_leaf(state, levels, families.pattern, designs)
            state.status = status.FINISHED
        elif levels[state.depth].phase == phase.LISTING:
            start_building(state.builder, state.counters, levels[0].row)
    while state.status == status.BACKTRACKING:
        level = levels[state.depth]
        if level.phase < phase.LISTING:
            state.status = status.SCANNING
        elif level.phase == phase.LISTING:
            build_batch(state, levels, lists)
        elif level.phase == phase.CHOOSING:
            if state.depth <= state.replay_depth:
                _read_step(state, levels, lists, replay, root_maps)
            elif state.uses_bitsets and level.generator_count == level.branches == 0:
                plan_from_bitset(state, levels, lists, bitsets)
            else:
                _choose_plan(state, levels, lists, root_maps, listed)
        elif level.cursor < level.branches:
            _take_branch(state, levels, lists)
            if completes_member(state, levels, families.skipped):
                pass  # An earlier root counts the designs that hold this member.
            elif state.depth + 1 == total:
                state.depth += 1
                record_leaf(state, levels, families.pattern, designs)
                state.depth -= 1
            else:
                _place(state, level, 1)
                _enter(state, levels, lists, listed)
        elif state.depth == state.root_depth:
            state.status = status.FINISHED
        else:
            _place(state, levels[state.depth - 1], -1)
        is_full = state.design_count == len(designs) or state.weight_count > MOST_WEIGHTS
        if state.work >= deadline or is_full:
            return


@tight.inline
def _place(state: OrbitState, level: Level, step: int) -> None:
    """Place the level's row (step 1), or take it back (step −1)."""
    if level.representation != BITSET:
        _tally(state, level, step)
    state.lacking[level.row[0]] -= step
    state.depth += step


@tight.noinline
def _tally(state: OrbitState, level: Level, step: int) -> None:
    if step > 0:
        store(inverse(load(level.row), state.scratch), level.inverted)
    tally_row(state.counters, level.row, step)
    state.work += state.n * state.n // 2


@tight.inline
def _take_branch(state: OrbitState, levels: Array, lists: Lists) -> None:
    """Make the level's next branch the current one, without placing its row yet."""
    level = levels[state.depth]
    candidate = lists.plan[level.start + level.cursor]
    level.cursor += 1
    state.nodes += int64(state.depth >= state.replay_depth)
    row = load(lists.rows, candidate)
    store(row, level.row)
    level.row_orbit_bits, level.previous_copy = lists.orbit_bits[candidate], -1
    level.orbit_size = lists.orbit_sizes[level.start + level.cursor - 1]
    for depth in range(state.depth):
        if are_equal(row, load(levels[depth].row)):
            level.previous_copy = depth
    levels[state.depth + 1].norm = level.norm + pair(0, state.n) - 2 * lists.scores[candidate]


@tight.inline
def _enter(state: OrbitState, levels: Array, lists: Lists, listed: Listed) -> None:
    """Start the level below the row that has just been placed."""
    parent, level = levels[state.depth - 1], levels[state.depth]
    # The level still has the list of the previous branch, which tells how many rows to expect.
    expected = level.end - level.start + 20
    is_sparse = parent.cursor > 1 and _SPARSE * expected < parent.end - parent.start
    level.start = level.end = parent.end
    level.branches = level.cursor = 0
    # The group is a subgroup of the parent's, so a trivial one stays trivial.
    level.generator_count = -int64(parent.generator_count > 0)
    level.orbit_bit = parent.orbit_bit << int64(parent.orbit_size > 1)
    level.representation = parent.representation
    if parent.representation == SCANNED:
        level.phase = phase.OPENING
    elif parent.representation == BITSET:
        level.phase = phase.CHOOSING
    elif is_sparse:
        pick_from_parent(state, levels, lists)
    else:
        filter_parent(state, parent, level, lists, listed)


@tight.noinline
def _read_step(
    state: OrbitState, levels: Array, lists: Lists, replay: Replay, root_maps: Array
) -> None:
    """Replay one step in a listed level. A row that is no candidate needs no branch."""
    level = levels[state.depth]
    if replay.verbs[state.next_step] == END:
        end_replay(state, level, replay, phase.CHOOSING)
        return
    if level.generator_count < 0:
        find_generators(state, levels, root_maps)
    candidate = locate(lists.rows, level.start, level.end, load(replay.rows, state.next_step))
    if candidate >= 0 and lists.branch[candidate] == FREE:
        add_branch(state, level, lists, candidate)
    end_step(state, level, replay)


@tight.inline
def _choose_plan(
    state: OrbitState, levels: Array, lists: Lists, root_maps: Array, listed: Listed
) -> None:
    """Plan a listed level's branches by demand, or by score if that needs fewer."""
    level = levels[state.depth]
    level.phase = phase.BRANCHING
    find_scarcest(state, level, lists, listed)
    if listed.scarcest_branches == 0:
        return
    if level.generator_count < 0:
        find_generators(state, levels, root_maps)
    tries_scores = level.norm > 0 and listed.scarcest_branches >= listed.score_from
    if not (tries_scores and plan_by_score(state, level, lists, listed.scarcest_branches - 1)):
        plan_by_demand(state, level, lists, listed)
