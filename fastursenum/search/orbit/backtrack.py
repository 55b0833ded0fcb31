"""The backtracker. A level lists its candidates, plans all its branches, and searches them.

The levels that a subproblem describes take their plan from its script instead of choosing one.
"""

from fastursenum.search.cellwise import Builder, start_building
from fastursenum.search.compiler import tight
from fastursenum.search.counters import Counters, pair, tally_row
from fastursenum.search.lanes import load, store, whole
from fastursenum.search.orbit.candidates import build_batch, filter_parent
from fastursenum.search.orbit.demands import find_scarcest, plan_by_demand
from fastursenum.search.orbit.entropy import fit_round
from fastursenum.search.orbit.fitting import Active, Fit
from fastursenum.search.orbit.groups import add_branch, find_generators
from fastursenum.search.orbit.leaves import record_leaf
from fastursenum.search.orbit.parts import Parts, holds_part
from fastursenum.search.orbit.state import (
    BRANCHING,
    CHOOSING,
    END,
    EXCLUDE,
    FINISHED,
    FITTING,
    FREE,
    LISTING,
    NO_FLOOR,
    ONE_OF,
    PAUSED,
    PLACE,
    WEIGHT_SLOTS,
    Groups,
    Level,
    Lists,
    Script,
    Walk,
)
from fastursenum.search.orbit.values import plan_by_score
from fastursenum.search.records import Array
from fastursenum.search.rows import are_equal, inverse, locate, pair_type


@tight.kernel
def advance(
    walk: Walk,
    counters: Counters,
    builder: Builder,
    levels: Array,
    lists: Lists,
    script: Script,
    groups: Groups,
    fit: Fit,
    active: Active,
    skipped: Parts,
    patterns: Parts,
    designs: Array,
    budget: int,
) -> None:
    """Search until the budget is spent, a buffer is full, or `walk.status` has news."""
    total, deadline = walk.n * walk.lam, walk.work + budget
    if walk.depth == 0:
        _place_root(walk, counters, levels)
        if walk.depth < total:
            _start_afresh(walk, counters, builder, levels, script)
        else:
            record_leaf(walk, levels, patterns, designs)
            walk.status = FINISHED
    while walk.status == PAUSED:
        level = levels[walk.depth]
        if level.phase == LISTING:
            build_batch(walk, builder, levels, lists)
        elif level.phase == CHOOSING:
            if walk.depth <= walk.script_depth:
                _read_step(walk, levels, lists, script, groups)
            else:
                _choose_plan(walk, counters, levels, lists, groups)
        elif level.phase == FITTING:
            fit_round(walk, counters, levels, lists, fit, active)
        elif level.cursor < level.branches:
            _take_branch(walk, levels, lists)
            if holds_part(walk, levels, skipped):
                pass
            elif walk.depth + 1 == total:
                walk.depth += 1
                record_leaf(walk, levels, patterns, designs)
                walk.depth -= 1
            else:
                _place(walk, counters, level, 1)
                _enter(walk, counters, builder, levels, lists, script)
        elif walk.depth == walk.first_depth:
            walk.status = FINISHED
        else:
            _place(walk, counters, levels[walk.depth - 1], -1)
        is_full = walk.leaves == len(designs) or 2 * walk.weight_count > WEIGHT_SLOTS
        if walk.work >= deadline or is_full:
            return


@tight.outlined
def _place(walk: Walk, counters: Counters, level: Level, step: int) -> None:
    """Place the level's row (step 1), or take it back (step −1)."""
    if step > 0:
        tally_row(counters, level.row, 1)
    else:
        tally_row(counters, level.row, -1)
    walk.lacking[level.row[0]] -= step
    walk.depth += step
    walk.work += walk.n * walk.n // 2


@tight.inner
def _place_root(walk: Walk, counters: Counters, levels: Array) -> None:
    walk.nodes += 1
    for depth in range(walk.first_depth):
        _place(walk, counters, levels[depth], 1)


@tight.inner
def _take_branch(walk: Walk, levels: Array, lists: Lists) -> None:
    level = levels[walk.depth]
    candidate = lists.plan[level.start + level.cursor]
    level.cursor += 1
    walk.nodes += whole(walk.depth >= walk.script_depth)
    row = load(lists.rows, candidate)
    store(row, level.row)
    level.row_tags, level.twin = lists.tags[candidate], -1
    level.orbit_size = lists.orbit_sizes[level.start + level.cursor - 1]
    for depth in range(walk.depth):
        level.twin = depth if are_equal(row, load(levels[depth].row)) else level.twin
    levels[walk.depth + 1].norm = level.norm + pair(0, walk.n) - 2 * lists.scores[candidate]


@tight.inner
def _enter(
    walk: Walk, counters: Counters, builder: Builder, levels: Array, lists: Lists, script: Script
) -> None:
    parent, level = levels[walk.depth - 1], levels[walk.depth]
    level.start = level.end = parent.end
    level.saved_end = parent.saved_end
    level.branches = level.cursor = level.fits = 0
    level.generator_count = -whole(parent.generator_count > 0)
    level.floor, level.tag = NO_FLOOR, parent.tag << whole(parent.orbit_size > 1)
    if parent.floor == NO_FLOOR:
        filter_parent(walk, counters, parent, level, lists)
    else:
        _start_afresh(walk, counters, builder, levels, script)


@tight.outlined
def _start_afresh(
    walk: Walk, counters: Counters, builder: Builder, levels: Array, script: Script
) -> None:
    """Start to build the level's list. A shallow one leaves out what it need not branch on."""
    level = levels[walk.depth]
    level.phase, level.floor = LISTING, NO_FLOOR
    start_building(builder, counters, levels[0].row)
    if walk.depth >= walk.listed_from:
        return
    level.floor = -(-level.norm // (walk.n * walk.lam - walk.depth))
    # The script may name rows below that floor.
    step = walk.position
    while walk.depth <= walk.script_depth and script.verbs[step] != END:
        inverted, score = inverse(load(script.rows, step), walk.two_rows), 0
        for depth in range(walk.depth):
            score += walk.gains[pair_type(inverted, load(levels[depth].row))]
        level.floor = min(level.floor, score)
        if script.verbs[step] == PLACE:
            return
        step += 1


@tight.outlined
def _read_step(walk: Walk, levels: Array, lists: Lists, script: Script, groups: Groups) -> None:
    """Add the script's next step to the plan. A row that is no candidate is in no design here."""
    level, verb = levels[walk.depth], script.verbs[walk.position]
    if verb == END:
        if walk.position and script.verbs[walk.position - 1] == ONE_OF:
            level.phase = BRANCHING
        walk.script_depth = 0
        return
    if level.generator_count < 0:
        find_generators(walk, levels, groups)
    candidate = locate(lists.rows, level.start, level.end, load(script.rows, walk.position))
    walk.position += 1
    walk.work += 10
    if candidate >= 0 and lists.branch[candidate] == FREE:
        add_branch(walk, level, lists, candidate)
    if verb == EXCLUDE:
        level.cursor = level.branches
    elif verb == PLACE:
        level.phase = BRANCHING


@tight.inner
def _choose_plan(
    walk: Walk, counters: Counters, levels: Array, lists: Lists, groups: Groups
) -> None:
    """Plan the branches by the rule that promises the fewest."""
    level = levels[walk.depth]
    level.phase, level.rival_size = BRANCHING, FREE
    is_whole, has_values = level.floor == NO_FLOOR, level.norm > 0
    is_long = level.end - level.start > 4 * walk.n * walk.n * walk.fit_from
    if is_whole and not (is_long and has_values):
        find_scarcest(walk, counters, level, lists)
        if level.rival_size == 0:
            return
    if level.generator_count < 0:
        find_generators(walk, levels, groups)
    tries_scores = not is_whole or (has_values and level.rival_size >= walk.score_from)
    if is_whole and has_values and level.rival_size >= walk.fit_from:
        level.phase = FITTING
    elif not (tries_scores and plan_by_score(walk, level, lists, level.rival_size - 1)):
        plan_by_demand(walk, level, lists)
