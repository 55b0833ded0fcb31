"""The entropy bound: weights for `values.py` from the maximum-entropy linear relaxation.

`fitting.py` moves the weights w until masses exp ⟨w, v(τ)⟩ on the candidates cancel the placed
rows. Where no masses can, w runs off towards a proof of that. Where they can, the heaviest rows
are the ones to branch on; once some mass is excluded, the weights are fitted again.

Whatever the fit did, a round prices all candidates in integers, and only those prices prune.
"""

from fastursenum.search.compiler import tight
from fastursenum.search.counters import Counters, pair
from fastursenum.search.lanes import load, store, whole
from fastursenum.search.orbit.fitting import (
    UNIT,
    Active,
    Fit,
    draw_active_set,
    exponential,
    shift_weight,
    sweep,
)
from fastursenum.search.orbit.groups import add_branch
from fastursenum.search.orbit.prices import price_list, value_of
from fastursenum.search.orbit.state import BRANCHING, FREE, Level, Lists, Walk
from fastursenum.search.orbit.values import FALLS_SHORT, best_candidate, draw_shortlists
from fastursenum.search.records import Array

_MAX_HALVINGS = 5
_MAX_SETBACKS = 20
"""After so many, a round plans with whatever it has, so that every plan comes to an end."""


@tight.outlined
def fit_round(
    walk: Walk, counters: Counters, levels: Array, lists: Lists, fit: Fit, active: Active
) -> None:
    """Improve the weights, then plan the branches that they are good for, or end the plan."""
    level, rows_to_go = levels[walk.depth], walk.n * walk.lam - walk.depth
    level.fits += 1
    if level.fits == 1:
        _guess_weights(walk, levels, fit, active)
    else:
        _copy_weights(walk.n, fit.weights, fit.earlier)
        sweep(walk, counters, fit, active, draw_active_set(walk, level, lists, fit, active))
    old_target, old_highest, old_total = fit.target, fit.highest, fit.total
    fit.target = 0
    for depth in range(walk.depth):
        fit.target -= value_of(fit, levels[depth].row, walk.n)
    price_list(walk, level, lists, fit)
    if rows_to_go * fit.highest < fit.target:
        level.phase = BRANCHING
        return
    _add_masses(walk, level, lists, fit)
    # A fit to a sample can overshoot, and then the relaxation's entropy bound rises.
    halvings = 0
    while halvings < _MAX_HALVINGS and level.fits > 1 and fit.setbacks < _MAX_SETBACKS:
        rise = fit.highest - old_highest - (fit.target - old_target) // rows_to_go
        if fit.total <= 2 * old_total * exponential(fit, -rise):
            break
        _halve_step(walk, level, lists, fit, old_target)
        halvings += 1
    fit.setbacks = fit.setbacks + 1 if halvings else 0
    if level.fits > fit.first_rounds and not halvings:
        _plan_heaviest(walk, level, lists, fit, active)


@tight.inner
def _plan_heaviest(walk: Walk, level: Level, lists: Lists, fit: Fit, active: Active) -> None:
    if level.saved_end < len(active.saved):
        _copy_weights(walk.n, fit.weights, active.saved[level.saved_end])
        active.saved_for[level.saved_end] = level.branches
        level.saved_end += 1
    draw_shortlists(walk, level, lists, lists.values)
    allowance = fit.total * fit.refit_mass / (100 * (walk.n * walk.lam - walk.depth))
    while True:
        candidate = best_candidate(walk, level, lists, lists.values, fit.target)
        if candidate == FALLS_SHORT:
            level.phase = BRANCHING
        if candidate == FALLS_SHORT or allowance < 0:
            return
        orbit_size = add_branch(walk, level, lists, candidate)
        allowance -= orbit_size * exponential(fit, lists.values[candidate] - fit.highest)


@tight.inner
def _guess_weights(walk: Walk, levels: Array, fit: Fit, active: Active) -> None:
    """Start from the weights that chose this branch, and favour the rows that cancel its row."""
    parent, first_slot, known = levels[walk.depth - 1], levels[walk.depth - 2].saved_end, 0
    slot = parent.saved_end - 1
    if slot < first_slot:
        fit.weights[: pair(0, walk.n)] = 0
    else:
        while slot > first_slot and active.saved_for[slot] >= parent.cursor:
            slot -= 1
        _copy_weights(walk.n, active.saved[slot], fit.weights)
        known = walk.depth - 1
    for depth in range(known, walk.depth):
        row = levels[depth].row
        for b in range(1, walk.n):
            for a in range(b):
                shift_weight(fit, pair(a, b), whole(row[a]), whole(row[b]), -UNIT // 2)


@tight.outlined
def _copy_weights(n: int, source: Array, target: Array) -> None:
    for columns in range(pair(0, n)):
        for p in range(n):
            store(load(source, columns, p), target, columns, p)


@tight.outlined
def _add_masses(walk: Walk, level: Level, lists: Lists, fit: Fit) -> None:
    total = 0.0
    for index in range(level.start, level.end):
        total += exponential(fit, lists.values[index] - fit.highest)
    fit.total = total
    walk.work += (level.end - level.start) // 4


@tight.inner
def _halve_step(walk: Walk, level: Level, lists: Lists, fit: Fit, old_target: int) -> None:
    """Go half of the way back. The values are then good for sampling, but not exact."""
    highest = -FREE
    for index in range(level.start, level.end):
        value = (whole(lists.values[index]) + lists.scratch[index]) >> 1
        value = value if lists.branch[index] == FREE else -FREE
        lists.values[index], highest = value, max(highest, value)
    fit.highest, fit.target = highest, (fit.target + old_target) >> 1
    for columns in range(pair(0, walk.n)):
        for q in range(1, walk.n):
            for p in range(q):
                back = fit.earlier[columns, p, q] - fit.weights[columns, p, q]
                shift_weight(fit, columns, p, q, back // 2)
    _add_masses(walk, level, lists, fit)
