"""The rounds that steer the multipliers towards the maximum-entropy linear relaxation.

The relaxation puts masses on the candidates whose vectors cancel those of the placed rows, and
`fitting.py` moves the multipliers towards such masses. If there are none, the multipliers grow
until the value bound proves it. Otherwise the heaviest rows are the ones to branch on, and once
some mass is excluded, the multipliers are fitted again. `state.py` has the terms.
"""

from fastursenum.search.by_rows.counters import pair
from fastursenum.search.native.compiler import tight
from fastursenum.search.native.records import Array
from fastursenum.search.native.simd import int64
from fastursenum.search.orbit.heuristics.fitting import logarithm, sweep
from fastursenum.search.orbit.heuristics.state import UNIT, Fit, Masses
from fastursenum.search.orbit.scanned.multipliers import copy_multipliers, shift_multiplier
from fastursenum.search.orbit.scanned.state import VALUE_LIMIT, Sample, Scan
from fastursenum.search.orbit.state import Level, OrbitState

_STEADY_FROM = 3
"""After this many steps in a row that needed no shortening, a round sweeps more, with momentum."""
_MAX_SHORTENINGS, _MAX_RESCANS = 20, 4
"""At these limits a round goes on with whatever it has, so that every plan comes to an end."""
_TOLERATED_RISE, _STEEP_RISE = 2 * UNIT // 3, 6 * UNIT
"""If the bound on the entropy rises by more, a step is cut to a half, or to a quarter."""
_MAX_SLACK = 12 * UNIT


@tight.inline
def guess_multipliers(state: OrbitState, levels: Array, fit: Fit, scan: Scan) -> None:
    """Start from the multipliers that chose this branch, and favour rows that cancel its row."""
    parent, first_slot, known = levels[state.depth - 1], fit.saved_ends[state.depth - 2], 0
    fit.saved_ends[state.depth] = fit.saved_ends[state.depth - 1]
    slot = fit.saved_ends[state.depth] - 1
    if slot < first_slot:
        scan.multipliers[: pair(0, state.n)] = 0
        scan.floor = -VALUE_LIMIT
    else:
        while slot > first_slot and fit.saved_branches[slot] >= parent.cursor:
            slot -= 1
        copy_multipliers(state.n, fit.saved[slot], scan.multipliers)
        scan.floor, known = fit.saved_floors[slot] - UNIT, state.depth - 1
    for depth in range(known, state.depth):
        row = levels[depth].row
        for b in range(1, state.n):
            for a in range(b):
                shift_multiplier(scan, pair(a, b), int64(row[a]), int64(row[b]), -UNIT // 2)
    fit.rounds = fit.streak = fit.shortenings = fit.rescans = 0
    fit.bound = VALUE_LIMIT


@tight.inline
def start_branching(state: OrbitState, level: Level, fit: Fit, scan: Scan) -> float:
    """Return the mass that the level may exclude before the next round, or −1 if it is too early.

    The multipliers are saved for the branches that they are about to choose, if there is room.
    """
    if fit.rounds < fit.first_rounds:
        return -1.0
    slot = fit.saved_ends[state.depth]
    if slot < len(fit.saved_floors):
        copy_multipliers(state.n, scan.multipliers, fit.saved[slot])
        fit.saved_branches[slot], fit.saved_floors[slot] = level.branches, scan.floor
        fit.saved_ends[state.depth] = slot + 1
    return fit.total * fit.refit_mass / (100 * (state.n * state.lam - state.depth))


@tight.inline
def improve_multipliers(
    state: OrbitState, fit: Fit, scan: Scan, sample: Sample, masses: Masses
) -> None:
    """Make one step. If the sample is too small to trust, only lower the floor for a larger one."""
    shortfall = logarithm(fit, min(fit.sample_size, scan.candidates) / (scan.drawn + 1))
    may_wait = fit.streak == 0 and fit.rescans < _MAX_RESCANS and scan.floor > -VALUE_LIMIT
    if fit.total == 0 or (shortfall > UNIT and may_wait):
        scan.floor -= max(2 * shortfall, UNIT)
        fit.bound, fit.rescans = VALUE_LIMIT, fit.rescans + 1
        return
    fit.rounds, fit.streak, fit.rescans = fit.rounds + 1, fit.streak + 1, 0
    fit.bound, fit.earlier_floor = _entropy_bound(state, fit, scan), scan.floor
    copy_multipliers(state.n, scan.multipliers, fit.earlier)
    # A row takes one place in the sample however heavy it is, so a full sample needs a floor below
    # the mean mass per place. The slack is that distance, as the last scan has shown it.
    slack = scan.highest + logarithm(fit, fit.total / fit.sample_size) - scan.floor + shortfall
    is_steady = fit.streak >= _STEADY_FROM
    mass = sweep(state, fit, scan, sample, masses, fit.steady_sweeps if is_steady else 2)
    _add_momentum(state, fit, scan, fit.momentum if is_steady else 0)
    floor = scan.highest + logarithm(fit, mass / fit.sample_size) - min(max(slack, 0), _MAX_SLACK)
    scan.floor = fit.aimed_floor = floor if 2 * scan.candidates > fit.sample_size else -VALUE_LIMIT


@tight.inline
def _add_momentum(state: OrbitState, fit: Fit, scan: Scan, momentum: int) -> None:
    """Go further in the direction from the last fit to this one, as sweeps converge slowly."""
    for columns in range(pair(0, state.n)):
        for q in range(1, state.n):
            for p in range(q):
                current = int64(scan.multipliers[columns, p, q])
                change = (momentum * (current - fit.fitted[columns, p, q]) + 50) // 100
                fit.fitted[columns, p, q] = current
                shift_multiplier(scan, columns, p, q, change)


@tight.inline
def shorten_step(state: OrbitState, fit: Fit, scan: Scan) -> bool:
    """Take back part of the last step if it raised the bound on the entropy, and say if so.

    A step can go too far because it is fitted to a sample only.
    """
    rise = _entropy_bound(state, fit, scan) - fit.bound
    if rise <= _TOLERATED_RISE or fit.bound == VALUE_LIMIT or fit.shortenings == _MAX_SHORTENINGS:
        fit.shortenings = 0
        return False
    fit.shortenings, fit.streak, divisor = fit.shortenings + 1, 0, 4 if rise > _STEEP_RISE else 2
    for columns in range(pair(0, state.n)):
        for q in range(1, state.n):
            for p in range(q):
                back = fit.earlier[columns, p, q] - scan.multipliers[columns, p, q]
                shift_multiplier(scan, columns, p, q, back - back // divisor)
    scan.floor = fit.aimed_floor = (fit.aimed_floor + (divisor - 1) * fit.earlier_floor) // divisor
    return True


@tight.inline
def _entropy_bound(state: OrbitState, fit: Fit, scan: Scan) -> int:
    """A bound on the entropy of masses that cancel the placed rows. A good step lowers it."""
    mean_target = scan.target // (state.n * state.lam - state.depth)
    return scan.highest + logarithm(fit, fit.total) - mean_target
