"""The kernel that plans a scanned level's branches, or lists its candidates if they are few.

It alternates between the heuristics, which change the multipliers and the floor, and a scan. Only
the values and the target from the scan decide that a plan is complete.
"""

from fastursenum.search.by_rows.candidates import start_building
from fastursenum.search.by_rows.counters import is_candidate, tabulate_barred
from fastursenum.search.native.compiler import tight
from fastursenum.search.native.records import Array
from fastursenum.search.native.simd import int64, load, store
from fastursenum.search.orbit import phase, status, value_bound
from fastursenum.search.orbit.heuristics import entropy, fitting
from fastursenum.search.orbit.heuristics.state import Fit, Masses
from fastursenum.search.orbit.listed.candidates import build_batch
from fastursenum.search.orbit.replay import END, Replay, end_replay, end_step, ends_in_plan
from fastursenum.search.orbit.scanned import exclusions
from fastursenum.search.orbit.scanned.scanning import scan_rows, set_bars
from fastursenum.search.orbit.scanned.state import VALUE_LIMIT, AllRows, Sample, Scan
from fastursenum.search.orbit.state import LISTED, Lists, OrbitState
from fastursenum.search.orbit.value_bound import FALLS_SHORT, NO_FLOOR, NONE_FREE, ValuedRows


@tight.kernel
def plan_level(
    state: OrbitState,
    levels: Array,
    lists: Lists,
    replay: Replay,
    root_maps: Array,
    scan: Scan,
    all_rows: AllRows,
    sample: Sample,
    fit: Fit,
    masses: Masses,
    budget: int,
) -> None:
    """Work on the current level until the budget is spent, or the backtracker can go on."""
    level, deadline = levels[state.depth], state.work + budget
    while state.status == status.SCANNING:
        needs_scan, is_new = False, level.phase == phase.OPENING
        if is_new:
            _open(state, levels, lists, scan, all_rows)
            entropy.guess_multipliers(state, levels, fit, scan)
            # A level that gets its whole plan from the subproblem's steps needs no values.
            needs_scan = state.depth >= state.replay_depth + int64(ends_in_plan(replay))
        elif level.phase == phase.REPLAYING and replay.verbs[state.next_step] == END:
            end_replay(state, level, replay, phase.SCANNING)
        elif level.phase == phase.REPLAYING:
            row = replay.rows[state.next_step]
            if is_candidate(scan.barred, state.n, row):
                exclusions.add_orbit(state, levels, lists, root_maps, scan, all_rows, load(row))
            end_step(state, level, replay)
        elif level.phase == phase.LISTING:
            build_batch(state, levels, lists)
        elif entropy.shorten_step(state, fit, scan):
            needs_scan = True
        else:
            _plan_best(state, levels, lists, root_maps, scan, all_rows, sample, fit)
            needs_scan = level.phase == phase.SCANNING
            if needs_scan:
                if level.end > level.start:
                    fitting.drop_excluded(fit, scan, all_rows, sample, masses)
                entropy.improve_multipliers(state, fit, scan, sample, masses)
        if needs_scan:
            scan.counts = is_new
            scan_rows(state, levels, scan, all_rows, sample)
            fitting.set_masses(fit, scan, sample, masses)
            # If the placed rows form a design, the target is 0 and the value bound prunes nothing.
            if is_new and (scan.candidates <= scan.listed_up_to or level.norm == 0):
                level.phase, level.representation = phase.LISTING, LISTED
        if level.phase > phase.LISTING:
            _close(state, levels, lists, scan, all_rows)
        if state.work >= deadline:
            return


@tight.inline
def _open(state: OrbitState, levels: Array, lists: Lists, scan: Scan, all_rows: AllRows) -> None:
    """Set up the exclusions and the barred pairs of cells of a newly entered level."""
    level = levels[state.depth]
    if state.depth > state.root_depth:
        exclusions.follow_parent(scan, all_rows, levels, lists, state.depth - 1)
    scan.excluded_up_to[state.depth] = level.start
    start_building(state.builder, state.counters, levels[0].row)
    tabulate_barred(state.counters, scan.barred)
    set_bars(scan, state.builder)
    level.phase = phase.REPLAYING if state.depth <= state.replay_depth else phase.SCANNING


@tight.inline
def _plan_best(
    state: OrbitState,
    levels: Array,
    lists: Lists,
    root_maps: Array,
    scan: Scan,
    all_rows: AllRows,
    sample: Sample,
    fit: Fit,
) -> None:
    """Plan branches on the sample's best rows, until the plan is complete or a new fit is due."""
    level, size = levels[state.depth], scan.drawn
    floor = scan.floor if scan.floor > -VALUE_LIMIT else NO_FLOOR
    valued = ValuedRows(sample.rows[:size], sample.values[:size], sample.branch[:size], floor)
    value_bound.draw_shortlists(state, valued)
    allowance = entropy.start_branching(state, level, fit, scan)
    while state.status == status.SCANNING:
        best = value_bound.best_candidate(state, valued, scan.target)
        if best == FALLS_SHORT:
            level.phase = phase.BRANCHING
        if best in (FALLS_SHORT, NONE_FREE) or allowance < 0:
            return
        sample.branch[best] = 0
        if not exclusions.is_excluded(all_rows, sample.positions[best]):
            row = load(sample.rows, best)
            added = exclusions.add_orbit(state, levels, lists, root_maps, scan, all_rows, row)
            allowance -= added * fitting.exponential(fit, sample.values[best] - scan.highest)


@tight.inline
def _close(state: OrbitState, levels: Array, lists: Lists, scan: Scan, all_rows: AllRows) -> None:
    """Hand the level to the backtracker. A new list first loses its excluded rows."""
    level = levels[state.depth]
    if level.phase == phase.CHOOSING:
        end, level.end = level.end, level.start
        for index in range(level.start, end):
            position = exclusions.position_of(scan, all_rows, lists.rows[index])
            store(load(lists.rows, index), lists.rows, level.end)
            lists.scores[level.end], all_rows.positions[level.end] = lists.scores[index], position
            level.end += int64(not exclusions.is_excluded(all_rows, position))
    else:
        exclusions.flip_excluded(all_rows, level.start, level.end)
    exclusions.set_orbit_bits(state, levels, lists, scan, all_rows)
    state.status = status.BACKTRACKING if state.status == status.SCANNING else state.status
