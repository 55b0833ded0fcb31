"""Fitting the multipliers to the sample, by iterative proportional fitting.

The masses of the candidates are scaled to add up to the number of rows still to place. A *sweep*
changes the multipliers, one pair of columns at a time, so that in those columns the masses cancel
the placed rows' vectors.

The only floating-point operations are +, −, ×, ÷ and √, which every machine rounds alike. So every
machine searches the same tree.
"""

import math

import numpy as np

from fastursenum.search.by_rows.counters import pair
from fastursenum.search.native.compiler import tight
from fastursenum.search.native.records import Array
from fastursenum.search.native.simd import int64, load, scaled, store, three_digits, transpose
from fastursenum.search.orbit.heuristics.state import MAX_POWER, UNIT, Fit, Masses
from fastursenum.search.orbit.scanned.exclusions import is_excluded
from fastursenum.search.orbit.scanned.multipliers import shift_multiplier
from fastursenum.search.orbit.scanned.state import AllRows, Sample, Scan
from fastursenum.search.orbit.state import OrbitState

_OVERSHOOT = 1.25
"""The fit converges faster if each change is longer than exact by this factor."""


@tight.inline
def exponential(fit: Fit, value: int) -> float:
    """exp(value / UNIT), clamped to the range of the table."""
    power: float = fit.exp[min(max(value, -MAX_POWER), MAX_POWER) + MAX_POWER]
    return power


@tight.noinline
def logarithm(fit: Fit, mass: float) -> int:
    """The inverse of `exponential`."""
    value, step = -MAX_POWER, MAX_POWER
    while step:
        value += step * int64(exponential(fit, value + step) <= mass)
        step >>= 1
    return value


@tight.noinline
def set_masses(fit: Fit, scan: Scan, sample: Sample, masses: Masses) -> None:
    """Give each row of a new sample its mass.

    A row below the floor gets the mass of the floor, as it also stands for those left out.
    """
    total = 0.0
    for index in range(scan.drawn):
        mass = exponential(fit, max(sample.values[index], scan.floor) - scan.highest)
        masses.of_rows[index] = mass
        total += mass
    fit.total = total


@tight.noinline
def drop_excluded(fit: Fit, scan: Scan, all_rows: AllRows, sample: Sample, masses: Masses) -> None:
    """Take the mass from the rows that were excluded since the scan."""
    total = 0.0
    for index in range(scan.drawn):
        masses.of_rows[index] *= not is_excluded(all_rows, sample.positions[index])
        total += masses.of_rows[index]
    fit.total = total


@tight.noinline
def sweep(
    state: OrbitState, fit: Fit, scan: Scan, sample: Sample, masses: Masses, sweeps: int
) -> float:
    """Make some sweeps. Returns the total mass of the sample under the new multipliers.

    Each pass over the sample applies the factors from the previous triple of columns, and adds up
    the masses for the next triple. That is enough to fit its three pairs of columns.
    """
    of_rows, cube, cube_factors, last = masses.of_rows, fit.cube, fit.cube_factors, masses.codes[0]
    size = scan.drawn
    _encode(state, fit, sample, masses, size)
    cube_factors[: 256 * state.n] = 1
    total = float(state.n * state.lam - state.depth)
    for _ in range(sweeps):
        for triple in range(len(masses.triples)):
            codes = masses.codes[triple]
            for first in range(0, size, 4):
                for lane in range(4):
                    index = np.uint64(first + lane)
                    mass = of_rows[index] * cube_factors[last[index]]
                    of_rows[index] = mass
                    cube[codes[index]] += mass
            total /= _fit_triple(state, fit, scan, masses.triples[triple])
            last = codes
    state.work += sweeps * len(masses.triples) * (size + 40 * state.n * state.n) // 12
    return total


@tight.inline
def _encode(state: OrbitState, fit: Fit, sample: Sample, masses: Masses, size: int) -> None:
    """Fill `masses.codes`, and pad the masses with zeros, as a sweep reads four at a time."""
    masses.of_rows[size : size + 4], triples = 0, masses.triples
    for start in range(0, size, 16):
        transpose(sample.rows, start, fit.columns, state.n)
        for triple in range(len(masses.triples)):
            a, b, c = triples[triple, 0], triples[triple, 1], triples[triple, 2]
            codes = three_digits(load(fit.columns, a), load(fit.columns, b), load(fit.columns, c))
            store(codes, masses.codes, triple, start)


@tight.noinline
def _fit_triple(state: OrbitState, fit: Fit, scan: Scan, triple: Array) -> float:
    """Fit the three pairs of columns in turn, and empty the cube. Returns the overall scale."""
    n, cube, marginal, factors = state.n, fit.cube, fit.marginal, fit.factors
    for p in range(n):
        for q in range(n):
            mass = np.float32(0)
            for r in range(n):
                mass += cube[256 * p + 16 * q + r]
            marginal[p, q] = mass
    scale = _fit_pair(state, fit, scan, pair(triple[0], triple[1]), factors[0])
    nothing = scaled(load(marginal, 15), 0)
    for p in range(n):
        line = nothing
        for q in range(n):
            line = line + scaled(load(cube, 256 * p + 16 * q), factors[0, p, q])
        store(line, marginal, p)
    scale *= _fit_pair(state, fit, scan, pair(triple[0], triple[2]), factors[1])
    for q in range(n):
        line = nothing
        for p in range(n):
            product = scaled(load(factors, 1, p), factors[0, p, q])
            line = line + load(cube, 256 * p + 16 * q) * product
        store(line, marginal, q)
    scale *= _fit_pair(state, fit, scan, pair(triple[1], triple[2]), factors[2])
    for p in range(n):
        for q in range(n):
            product = scaled(load(factors, 1, p), factors[0, p, q]) * load(factors, 2, q)
            store(product, fit.cube_factors, 256 * p + 16 * q)
            store(nothing, cube, 256 * p + 16 * q)
    return scale


@tight.noinline
def _fit_pair(state: OrbitState, fit: Fit, scan: Scan, columns: int, factors: Array) -> float:
    """Fit two columns to `fit.marginal`. Returns the scale that the masses needed first."""
    n, marginal, rows_to_go = state.n, fit.marginal, state.n * state.lam - state.depth
    total, frequency = 1e-20, state.counters.frequency[columns]
    for q in range(1, n):
        for p in range(q):
            total += marginal[p, q] + marginal[q, p]
    scale = rows_to_go / total
    # This stands for the mass that the sample may have missed, and keeps every divisor positive.
    smoothing = rows_to_go / fit.sample_size
    for q in range(1, n):
        for p in range(q):
            forth, back = scale * marginal[p, q] + smoothing, scale * marginal[q, p] + smoothing
            wanted = float(frequency[q, p] - frequency[p, q])
            # This approximates log u for the root u of u·forth − back/u = wanted, within ±2.
            balanced = math.sqrt(wanted * wanted + 4 * forth * back)
            log_u = 2 * (wanted - forth + back) / (forth + back + balanced)
            change = math.floor(_OVERSHOOT * UNIT * log_u + 0.5)
            change = shift_multiplier(scan, columns, p, q, change)
            factors[p, q] = scale * exponential(fit, change)
            factors[q, p] = scale * exponential(fit, -change)
    return scale
