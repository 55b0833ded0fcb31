"""Whether the equations can be solved modulo a prime power q, with any multiples of the orbits.

They cannot if and only if some linear combination of the equations is 0 mod q on every orbit, but
not on the right-hand side. We keep generators of the combinations that vanish on the orbits seen so
far, and take in more orbits until all of them vanish on the right-hand side too.
"""

from math import gcd

import numpy as np
from numpy.typing import NDArray

from fastursenum.search.kramer_mesner.orbits import CALL_WORK, SLICE_WORK, Orbits, Pausable, unpack
from fastursenum.search.kramer_mesner.system import System
from fastursenum.search.native.compiler import inline, kernel

MAX_EQUATIONS = 1200
"""The cost is cubic, so larger systems are not tested."""

_Ints = NDArray[np.int32]


def solvable(system: System, prime: int) -> Pausable[bool]:
    """Whether the system has a solution modulo the largest power of the prime up to 256."""
    equations, orbits = system.equations, system.orbits
    modulus = max(prime**exponent for exponent in range(1, 9) if prime**exponent <= 256)
    # Each column of `combinations` starts as one equation. Those that always hold are left out.
    proper = np.flatnonzero(equations.sides == 2)
    combinations = np.zeros((len(equations.size), len(proper)), np.int32)
    combinations[proper, np.arange(len(proper))] = 1
    values, remaining = np.zeros(len(proper), np.int32), len(proper)
    # Neighbours in the list are alike, so a random order eliminates combinations sooner.
    unused = np.random.default_rng(0).permutation(system.usable)
    missing = equations.start[:, 1] - equations.start[:, 0]
    unmet = np.flatnonzero(missing)
    while (missing[unmet] @ combinations[unmet, :remaining] % modulus).any():
        if not len(unused):
            return False
        seen, remaining, work = _eliminate(orbits, unused, combinations, values, remaining, modulus)
        unused = unused[seen:]
        yield work + 3 * CALL_WORK
    return True


@inline
def _residue(value: int, modulus: int, reciprocal: int) -> int:
    """`value % modulus` without a division: exact below 2²⁶ for a modulus of 2⁴ to 2⁸."""
    return value - (value * reciprocal >> 40) * modulus


@kernel
def _eliminate(
    orbits: Orbits, unused: _Ints, combinations: _Ints, values: _Ints, remaining: int, modulus: int
) -> tuple[int, int, int]:
    """Make the first `remaining` combinations vanish on some of the `unused` orbits as well.

    Returns the number of orbits used, the number of combinations left, and the work.
    """
    reciprocal = ((1 << 40) + modulus - 1) // modulus
    seen = work = 0
    while seen < len(unused) and work < SLICE_WORK // 4:
        values[:remaining] = 0
        for term in orbits.terms[unused[seen]]:
            equation, left, right = unpack(term)
            if left != right:
                factor, row = np.int32((left - right) % modulus), combinations[equation]
                for place in range(remaining):
                    values[place] += factor * row[place]
        seen, work = seen + 1, work + orbits.terms.shape[1] * (1 + remaining // 32)
        pivot, least = -1, modulus
        for place in range(remaining):
            values[place] = _residue(int(values[place]), modulus, reciprocal)
            if values[place] and least > 1:
                common = gcd(int(values[place]), modulus)
                if common < least:
                    pivot, least = place, common
        if pivot < 0:
            continue
        # The pivot's value divides all others. Subtract it from them, then scale it to zero.
        unit = 1
        while (unit * values[pivot] + least) % modulus:
            unit += 1
        for place in range(remaining):
            values[place] = _residue(values[place] // least * unit, modulus, reciprocal)
        values[pivot] = modulus // least - 1
        for row in combinations:
            entry = np.int64(row[pivot])
            if entry:
                for place in range(remaining):
                    row[place] = _residue(row[place] + entry * values[place], modulus, reciprocal)
                work += remaining // 8
            if least == 1:
                row[pivot] = row[remaining - 1]
        remaining -= least == 1
        work += len(combinations)
    return seen, remaining, work
