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
from fastursenum.search.lanes import load, lowest_bit, store, transpose, whole
from fastursenum.search.orbit.state import Level, Lists, Walk
from fastursenum.search.orbit.tuning import Tuning
from fastursenum.search.records import Array, Record, field, zeros

UNIT = 128
"""The weight that multiplies a mass by e."""
_LOWEST, _HIGHEST = -32 * UNIT, 4 * UNIT
_WEIGHT_LIMIT = 2**15 // 14
"""`prices.py` adds up the weights of 14 columns at most, in 16 bits."""
_OVERSHOOT = 1.25
"""Steps that are this much too long converge faster."""
_SAVED_WEIGHTS = 2048
_GRAIN = 1 << 24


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
    tail: Array = field(np.int16, PAIRS, 16, 16)
    """The weights of the last columns, as in `prices.py`."""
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
    rows: Array
    """[i, 16]"""
    columns: Array
    """[i / 16, a, i % 16]: the symbol in column a."""
    column_words: Array
    """The same memory, as [i / 16, 2 a + half]."""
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
    columns = zeros(np.uint8, room // 16, 16, 16)
    return fit, Active(
        zeros(np.int32, room),
        zeros(np.float32, room),
        zeros(np.uint8, room, 16),
        columns,
        columns.reshape(-1, 256).view(np.int64),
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
    """Keep each row of a grain's mass or more, and one of the lighter rows for each grain.

    Returns the size of the active set, in groups of 16.
    """
    grain, gathered, size = fit.total / fit.sample_size, 0, 0
    if level.end - level.start <= fit.sample_size:
        grain /= 64
    per_mass = _GRAIN / grain
    for start in range(level.start, level.end, 64):
        drawn = 0
        for index in range(min(start + 64, level.end) - 1, start - 1, -1):
            grains = min(exponential(fit, lists.values[index] - fit.highest) * per_mass, _GRAIN)
            gathered = gathered % _GRAIN + int(grains)
            drawn = 2 * drawn + gathered // _GRAIN
        while drawn:
            active.members[size] = start + lowest_bit(drawn)
            drawn &= drawn - 1
            size += 1
    # Neighbours in sorted order share cells, and would wait for each other to add their masses.
    stride, source = size * 38 // 100 + 1, 0
    while size and math.gcd(stride, size) > 1:
        stride += 1
    for position in range(size):
        index = active.members[source]
        source += stride - (size if source + stride >= size else 0)
        active.masses[position] = max(exponential(fit, lists.values[index] - fit.highest), grain)
        store(load(lists.rows, index), active.rows, position)
    groups = (size + 15) // 16
    active.masses[size : 16 * groups] = 0
    for group in range(groups):
        transpose(active.rows, 16 * group, active.columns[group], walk.n)
    walk.work += (level.end - level.start) // 2 + size
    return groups


@tight.outlined
def sweep(walk: Walk, counters: Counters, fit: Fit, active: Active, groups: int) -> None:
    """A round's sweeps. A pass over the rows applies the last step, and adds up for the next."""
    masses, factors, own_masses, words = fit.masses, fit.factors, active.masses, active.column_words
    factors[:] = 1
    last_a = last_b = 0
    for _ in range(fit.sweeps):
        for b in range(1, walk.n):
            for a in range(b):
                masses[: 16 * walk.n] = 0
                for eight in range(2 * groups):
                    group, half = eight >> 1, eight & 1
                    codes = words[group, 2 * a + half] << 4 | words[group, 2 * b + half]
                    last = words[group, 2 * last_a + half] << 4 | words[group, 2 * last_b + half]
                    for lane in range(8):
                        mass = own_masses[8 * eight + lane] * factors[last >> 8 * lane & 255]
                        own_masses[8 * eight + lane] = mass
                        masses[codes >> 8 * lane & 255] += mass
                _step(walk, counters, fit, pair(a, b))
                last_a, last_b = a, b
    walk.work += fit.sweeps * pair(0, walk.n) * (16 * groups + 8 * walk.n * walk.n) // 6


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
