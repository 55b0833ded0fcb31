"""Good weights for `values.py`, from the maximum-entropy solution of the linear relaxation.

Give candidate τ a mass proportional to exp ⟨w, v(τ)⟩, in all as much as there are rows to go.
Iterative proportional fitting moves w, one pair of columns at a time, until the masses cancel S.
Where no masses can, w runs off towards a proof of that; where they can, the heaviest rows are the
ones to branch on.

A round fits on an active set: the heavy candidates, and a sample of the light ones that carries
their mass. Then it prices all candidates, in integers. Floating point only ever chooses w, and by
+, ×, ÷ and √ alone, so that every machine walks the same tree.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from fastursenum.search.compiler import tight
from fastursenum.search.counters import PAIRS, Counters, pair
from fastursenum.search.lanes import load, pair_sum, store, whole
from fastursenum.search.orbit.groups import add_branch
from fastursenum.search.orbit.state import BRANCHING, FREE, Level, Lists, Walk
from fastursenum.search.orbit.values import FALLS_SHORT, best_candidate, draw_shortlists
from fastursenum.search.records import Array, Record, field, zeros

_UNIT = 128
"""The weight that multiplies a mass by e."""
_LOWEST, _HIGHEST = -32 * _UNIT, 4 * _UNIT
_LIMIT = 30_000
_MAX_ACTIVE = 1 << 18


class Fit(Record):
    sample_size: int
    sweeps: int
    first_rounds: int
    """The rounds before the first branch."""
    refit_mass: int
    """The mass to exclude between two rounds, in hundredths of a row."""
    relaxation: int
    smoothing: int
    variant: int
    lean: int
    max_halvings: int
    tolerance: int
    target: int
    highest: int
    """The highest value of a free candidate."""
    total: float = field(np.float64)
    """The mass of the free candidates, if the heaviest has mass 1."""
    exp: Array = field(np.float32, _HIGHEST - _LOWEST + 1)
    """[x − _LOWEST]: exp(x / _UNIT)."""
    weights: Array = field(np.int16, PAIRS, 16, 16)
    """[pair(a, b), p, q]: w, with w[p, q] = −w[q, p]."""
    earlier: Array = field(np.int16, PAIRS, 16, 16)
    masses: Array = field(np.float32, 256)
    """[16 p + q]: the mass on these symbols in one pair of columns."""
    factors: Array = field(np.float32, 256)
    """[16 p + q]: what the last step multiplies such rows by."""


class Active(NamedTuple):
    """The active set, column by column, and the weights that the levels hand down."""

    members: Array
    """[i]: the candidate."""
    masses: Array
    """[i]"""
    symbols: Array
    """[2, a, i]: the symbol in column a, times 16 and as it is."""
    symbol_lanes: Array
    """The same memory, as [2, a, i / 16, 16]."""
    codes: Array
    """[2, i]: 16 p + q, for this pair of columns and the one before."""
    code_lanes: Array
    saved: Array
    saved_for: Array


def new_fit(n: int, lam: int) -> tuple[Fit, Active]:
    fit = Fit.new()
    fit.exp[:] = _exponentials()
    symbols, codes = zeros(np.uint8, 2, n, _MAX_ACTIVE), zeros(np.uint8, 2, _MAX_ACTIVE)
    return fit, Active(
        zeros(np.int32, _MAX_ACTIVE),
        zeros(np.float32, _MAX_ACTIVE),
        symbols,
        symbols.reshape(2, n, -1, 16),
        codes,
        codes.reshape(2, -1, 16),
        zeros(np.int16, 2048, n * (n - 1) // 2, 16, 16),
        zeros(np.int64, 2048),
    )


@cache
def _exponentials() -> Array:
    """By multiplication, as libraries differ in the last digit of exp."""
    powers = np.cumprod(np.full(_HIGHEST - _LOWEST + 1, 1 + 1 / (_UNIT - 0.5)))
    return np.array(powers / powers[-_LOWEST], dtype=np.float32)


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
        size, grain = _draw_active_set(walk, level, lists, fit, active)
        for _ in range(fit.sweeps):
            _sweep(walk, counters, fit, active, size, grain)
    old_target, old_highest, old_total = fit.target, fit.highest, fit.total
    _price(walk, levels, lists, fit)
    if rows_to_go * fit.highest < fit.target:
        level.phase = BRANCHING
        return
    _add_masses(walk, level, lists, fit)
    halvings = 0
    while level.fits > 1 and halvings < fit.max_halvings:
        rise = fit.highest - old_highest - (fit.target - old_target) // rows_to_go
        if fit.total * 100 <= fit.tolerance * old_total * fit.exp[min(max(-rise, _LOWEST), _HIGHEST) - _LOWEST]:
            break
        halvings += 1
        _halve_step(walk, level, lists, fit, old_target)
    if halvings:
        return
    draw_shortlists(walk, level, lists, lists.values)
    allowance, first = fit.total * fit.refit_mass / (100 * rows_to_go), level.branches
    while True:
        candidate = best_candidate(walk, level, lists, lists.values, fit.target)
        if candidate == FALLS_SHORT:
            level.phase = BRANCHING
            break
        if level.fits <= fit.first_rounds or allowance <= 0:
            break
        orbit_size = add_branch(walk, level, lists, candidate)
        allowance -= orbit_size * _mass(fit, lists.values[candidate])
    if level.branches > first and (fit.variant == 0 or level.saved_end == levels[walk.depth - 1].saved_end):
        if level.saved_end < len(active.saved):
            _copy_weights(walk.n, fit.weights, active.saved[level.saved_end])
            active.saved_for[level.saved_end] = first
            level.saved_end += 1


@tight.inner
def _guess_weights(walk: Walk, levels: Array, fit: Fit, active: Active) -> None:
    """Start from the weights that chose this branch, and favour the rows that cancel its row."""
    parent, known = levels[walk.depth - 1], 0
    slot = parent.saved_end - 1
    if slot < levels[walk.depth - 2].saved_end:
        fit.weights[: pair(0, walk.n)] = 0
    else:
        while slot > levels[walk.depth - 2].saved_end and active.saved_for[slot] >= parent.cursor:
            slot -= 1
        _copy_weights(walk.n, active.saved[slot], fit.weights)
        known = walk.depth - 1
    for depth in range(known, walk.depth):
        row = levels[depth].row
        for b in range(1, walk.n):
            for a in range(b):
                _shift_weight(fit, pair(a, b), whole(row[a]), whole(row[b]), -fit.lean)


@tight.inner
def _shift_weight(fit: Fit, columns: int, p: int, q: int, change: int) -> int:
    """Returns the change that the limit allows."""
    old = whole(fit.weights[columns, p, q])
    new = min(max(old + change, -_LIMIT), _LIMIT)
    fit.weights[columns, p, q], fit.weights[columns, q, p] = new, -new
    return new - old


@tight.outlined
def _copy_weights(n: int, source: Array, target: Array) -> None:
    for columns in range(pair(0, n)):
        for p in range(n):
            store(load(source, columns, p), target, columns, p)


@tight.inner
def _mass(fit: Fit, value: int) -> float:
    mass: float = fit.exp[max(value - fit.highest - _LOWEST, 0)]
    return mass


@tight.inner
def _price(walk: Walk, levels: Array, lists: Lists, fit: Fit) -> None:
    level, n, highest = levels[walk.depth], walk.n, -FREE
    fit.target = 0
    for depth in range(walk.depth):
        fit.target -= _value(fit, levels[depth].row, n)
    for index in range(level.start, level.end):
        value = pair_sum(fit.weights, lists.rows[index], n)
        value = value if lists.branch[index] == FREE else -FREE
        lists.scratch[index] = lists.values[index]
        lists.values[index], highest = value, max(highest, value)
    fit.highest = highest
    walk.work += (level.end - level.start) * n * n // 48


@tight.outlined
def _add_masses(walk: Walk, level: Level, lists: Lists, fit: Fit) -> None:
    total = 0.0
    for index in range(level.start, level.end):
        total += _mass(fit, lists.values[index])
    fit.total = total
    walk.work += (level.end - level.start) // 4


@tight.inner
def _halve_step(walk: Walk, level: Level, lists: Lists, fit: Fit, old_target: int) -> None:
    highest = -FREE
    for index in range(level.start, level.end):
        value = whole(lists.values[index]) + lists.scratch[index] >> 1
        value = value if lists.branch[index] == FREE else -FREE
        lists.values[index], highest = value, max(highest, value)
    fit.highest, fit.target = highest, fit.target + old_target >> 1
    for columns in range(pair(0, walk.n)):
        for q in range(1, walk.n):
            for p in range(q):
                back = fit.earlier[columns, p, q] - fit.weights[columns, p, q]
                _shift_weight(fit, columns, p, q, back // 2)
    _add_masses(walk, level, lists, fit)


@tight.outlined
def _value(fit: Fit, row: Array, n: int) -> int:
    return pair_sum(fit.weights, row, n)


@tight.inner
def _draw_active_set(
    walk: Walk, level: Level, lists: Lists, fit: Fit, active: Active
) -> tuple[int, float]:
    """Keep each row of a grain's mass or more, and one of the lighter rows for each grain."""
    grain, gathered, size = fit.total / fit.sample_size, 0.0, 0
    if level.end - level.start <= fit.sample_size:
        grain /= 64
    for index in range(level.start, level.end):
        gathered += min(_mass(fit, lists.values[index]), grain)
        active.members[size] = index
        drawn = gathered >= grain
        gathered -= grain * drawn
        size += whole(drawn)
    # Neighbours in sorted order share cells, and would wait for each other to add their masses.
    stride, source = _coprime_stride(size), 0
    for position in range(size):
        index = active.members[source]
        source += stride - size * whole(source + stride >= size)
        active.masses[position] = max(_mass(fit, lists.values[index]), grain)
        for a in range(walk.n):
            symbol = whole(lists.rows[index, a])
            active.symbols[0, a, position], active.symbols[1, a, position] = symbol << 4, symbol
    walk.work += (level.end - level.start) // 2 + size
    return size, 1 / fit.sample_size


@tight.inner
def _coprime_stride(size: int) -> int:
    """About 0.38 of the size, which spreads its multiples evenly."""
    stride = size * 38 // 100 + 1
    while math.gcd(stride, size) > 1:
        stride += 1
    return stride


@tight.inner
def _sweep(
    walk: Walk, counters: Counters, fit: Fit, active: Active, size: int, grain: float
) -> None:
    """One step for each pair of columns. A pass applies the last step and adds up for the next."""
    masses, factors, own_masses = fit.masses, fit.factors, active.masses
    factors[:] = 1
    now = 0
    for b in range(1, walk.n):
        for a in range(b):
            now ^= 1
            for group in range((size + 15) // 16):
                high = load(active.symbol_lanes, 0, a, group)
                store(high | load(active.symbol_lanes, 1, b, group), active.code_lanes, now, group)
            masses[: 16 * walk.n] = 0
            codes, earlier = active.codes[now], active.codes[now ^ 1]
            for index in range(size):
                mass = own_masses[index] * factors[earlier[index]]
                own_masses[index] = mass
                masses[codes[index]] += mass
            _step(walk, counters, fit, pair(a, b), grain)
    codes = active.codes[now]
    for index in range(size):
        own_masses[index] *= factors[codes[index]]
    walk.work += pair(0, walk.n) * (size + 8 * walk.n * walk.n) // 6


@tight.inner
def _step(walk: Walk, counters: Counters, fit: Fit, columns: int, grain: float) -> None:
    """Move the weights of one pair of columns, so that its masses cancel its entries of D."""
    n, masses, rows_to_go = walk.n, fit.masses, walk.n * walk.lam - walk.depth
    total = 1e-30
    for q in range(1, n):
        for p in range(q):
            total += masses[16 * p + q] + masses[16 * q + p]
    scale = rows_to_go / total
    doubt = rows_to_go * grain * fit.smoothing / 100
    reach = 2 * _UNIT * fit.relaxation / 100
    for q in range(1, n):
        for p in range(q):
            forth, back = scale * masses[16 * p + q] + doubt, scale * masses[16 * q + p] + doubt
            wanted = float(counters.frequency[columns, q, p] - counters.frequency[columns, p, q])
            # Close to log u for the root u of u·forth − back/u = wanted, and never beyond ±2.
            balanced = math.sqrt(wanted * wanted + 4 * forth * back)
            change = reach * (wanted - forth + back) / (forth + back + balanced)
            moved = _shift_weight(fit, columns, p, q, int(change + 1000.5) - 1000)
            fit.factors[16 * p + q] = scale * fit.exp[moved - _LOWEST]
            fit.factors[16 * q + p] = scale * fit.exp[-moved - _LOWEST]
