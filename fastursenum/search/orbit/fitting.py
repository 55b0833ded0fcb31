"""Iterative proportional fitting on an active set of candidates.

Candidate τ has a mass proportional to exp ⟨w, v(τ)⟩, in all as much as there are rows to go. A
sweep moves w, one pair of columns at a time, so that the masses cancel that pair's entries of D.
The active set is the heavy candidates, and a sample of the light ones that carries their mass.

Floating point only ever chooses w, and by +, ×, ÷ and √ alone: every machine walks the same tree.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from fastursenum.search.compiler import tight
from fastursenum.search.counters import PAIRS, Counters, pair
from fastursenum.search.lanes import load, store, whole
from fastursenum.search.orbit.state import Level, Lists, Walk
from fastursenum.search.orbit.tuning import Tuning
from fastursenum.search.records import Array, Record, field, zeros

UNIT = 128
"""The weight that multiplies a mass by e."""
_LOWEST, _HIGHEST = -32 * UNIT, 4 * UNIT
_WEIGHT_LIMIT = 30_000
_OVERSHOOT = 1.25
"""Steps that are this much too long converge faster."""
_SAVED_WEIGHTS = 2048


class Fit(Record):
    sample_size: int
    sweeps: int
    first_rounds: int
    refit_mass: int
    target: int
    """−⟨w, S⟩."""
    highest: int
    """The highest value of a free candidate."""
    total: float = field(np.float64)
    """The mass of the free candidates, if the heaviest has mass 1."""
    setbacks: int
    """The rounds in a row whose step was too long."""
    exp: Array = field(np.float32, _HIGHEST - _LOWEST + 1)
    """[x − _LOWEST]: exp(x / UNIT)."""
    weights: Array = field(np.int16, PAIRS, 16, 16)
    """[pair(a, b), p, q]: w, with w[p, q] = −w[q, p]."""
    earlier: Array = field(np.int16, PAIRS, 16, 16)
    """The weights before this round."""
    masses: Array = field(np.float32, 256)
    """[16 p + q]: the mass on these symbols in one pair of columns."""
    factors: Array = field(np.float32, 256)
    """[16 p + q]: what the last step multiplies the mass of such a row by."""


class Active(NamedTuple):
    """The active set, column by column, and the weights that levels keep for their branches."""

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
    """[slot, pair, 16, 16]: a stack of weights."""
    saved_for: Array
    """[slot]: the first branch that they chose."""


def new_fit(n: int, tuning: Tuning) -> tuple[Fit, Active]:
    fit = Fit.new()
    fit.exp[:] = _exponentials()
    fit.sample_size, fit.sweeps = tuning.sample_size, tuning.sweeps
    fit.first_rounds, fit.refit_mass = tuning.first_rounds, tuning.refit_mass
    room = 16 * (tuning.sample_size // 16 + 2)
    symbols, codes = zeros(np.uint8, 2, n, room), zeros(np.uint8, 2, room)
    return fit, Active(
        zeros(np.int32, room),
        zeros(np.float32, room),
        symbols,
        symbols.reshape(2, n, -1, 16),
        codes,
        codes.reshape(2, -1, 16),
        zeros(np.int16, _SAVED_WEIGHTS, n * (n - 1) // 2, 16, 16),
        zeros(np.int64, _SAVED_WEIGHTS),
    )


@cache
def _exponentials() -> Array:
    """By multiplication, as libraries differ in the last digit of exp."""
    powers = np.cumprod(np.full(_HIGHEST - _LOWEST + 1, 1 + 1 / (UNIT - 0.5)))
    return np.array(powers / powers[-_LOWEST], dtype=np.float32)


@tight.inner
def exponential(fit: Fit, weight: int) -> float:
    """exp(weight / UNIT), within the range of the table."""
    power: float = fit.exp[min(max(weight, _LOWEST), _HIGHEST) - _LOWEST]
    return power


@tight.inner
def shift_weight(fit: Fit, columns: int, p: int, q: int, change: int) -> int:
    """Returns as much of the change as the limit allows."""
    old = whole(fit.weights[columns, p, q])
    new = min(max(old + change, -_WEIGHT_LIMIT), _WEIGHT_LIMIT)
    fit.weights[columns, p, q], fit.weights[columns, q, p] = new, -new
    return new - old


@tight.outlined
def draw_active_set(walk: Walk, level: Level, lists: Lists, fit: Fit, active: Active) -> int:
    """Keep each row of a grain's mass or more, and one of the lighter rows for each grain."""
    grain, gathered, size = fit.total / fit.sample_size, 0.0, 0
    if level.end - level.start <= fit.sample_size:
        grain /= 64
    for index in range(level.start, level.end):
        gathered += min(exponential(fit, lists.values[index] - fit.highest), grain)
        active.members[size] = index
        drawn = gathered >= grain
        gathered -= grain * drawn
        size += whole(drawn)
    # Neighbours in sorted order share cells, and would wait for each other to add their masses.
    stride, source = size * 38 // 100 + 1, 0
    while size and math.gcd(stride, size) > 1:
        stride += 1
    for position in range(size):
        index = active.members[source]
        source = (source + stride) % size
        active.masses[position] = max(exponential(fit, lists.values[index] - fit.highest), grain)
        for a in range(walk.n):
            symbol = whole(lists.rows[index, a])
            active.symbols[0, a, position], active.symbols[1, a, position] = symbol << 4, symbol
    walk.work += (level.end - level.start) // 2 + size
    return size


@tight.outlined
def sweep(walk: Walk, counters: Counters, fit: Fit, active: Active, size: int) -> None:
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
            _step(walk, counters, fit, pair(a, b))
    codes = active.codes[now]
    for index in range(size):
        own_masses[index] *= factors[codes[index]]
    walk.work += pair(0, walk.n) * (size + 8 * walk.n * walk.n) // 6


@tight.inner
def _step(walk: Walk, counters: Counters, fit: Fit, columns: int) -> None:
    n, masses, rows_to_go = walk.n, fit.masses, walk.n * walk.lam - walk.depth
    total = 1e-30
    for q in range(1, n):
        for p in range(q):
            total += masses[16 * p + q] + masses[16 * q + p]
    scale = rows_to_go / total
    # What the sample may have missed. It also keeps every divisor positive.
    doubt = rows_to_go / fit.sample_size
    for q in range(1, n):
        for p in range(q):
            forth, back = scale * masses[16 * p + q] + doubt, scale * masses[16 * q + p] + doubt
            wanted = float(counters.frequency[columns, q, p] - counters.frequency[columns, p, q])
            # Close to log u for the root u of u·forth − back/u = wanted, and never beyond ±2.
            balanced = math.sqrt(wanted * wanted + 4 * forth * back)
            log_u = 2 * (wanted - forth + back) / (forth + back + balanced)
            change = shift_weight(fit, columns, p, q, math.floor(_OVERSHOOT * UNIT * log_u + 0.5))
            fit.factors[16 * p + q] = scale * exponential(fit, change)
            fit.factors[16 * q + p] = scale * exponential(fit, -change)
