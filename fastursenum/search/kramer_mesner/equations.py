"""The equations that a union of H-orbits of rows must meet, and a test of them by congruences.

F[a,b,p,q] counts the rows with p in column a and q in column b. A *quad* is a set of two columns
and two symbols, and has the condition F[a,b,p,q] = F[a,b,q,p]. As F is constant on each H-orbit of
entries, one equation serves a whole orbit of quads. The two *sides* of equation e are numbered 2e
and 2e+1. A *cell* is a column with a symbol, and each orbit of cells has the equation F[a,a,p,p] =
λ. A *term* is what one orbit of rows adds to the two sides of one equation.

The *degree bound*: a finished design has Σ_q F[a,b,p,q] = λ, with F symmetric in p and q. So in any
part of it, the larger sides of the quads through a *triple* {a,b,p} add up to at most λ. The same
holds for a triple {a,p,q}. We keep the sum of these bounds over each orbit of triples.
"""

from collections.abc import Sequence
from math import gcd
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastursenum.search.kramer_mesner import CALL_WORK, SLICE_WORK, Pausable
from fastursenum.search.native.compiler import inline, kernel
from fastursenum.theory.groups import Permutation, as_array

Ints = NDArray[np.int32]
Rows = NDArray[np.uint8]
"""A stack of permutations: rows of a design, or elements of a group."""

# A term is packed as (first side, second side, equation), so that sorting puts large ones first.
_FIRST_SHIFT, _SECOND_SHIFT = 25, 18
_EQUATION_MASK = (1 << _SECOND_SHIFT) - 1
_MAX_FREQUENCY = 127
"""A larger one is stored as this. It exceeds every λ, so the orbit is still rejected."""


class Equations(NamedTuple):
    rows: int
    """The number of rows that the chosen orbits must have together."""
    cells: int
    """The number of equations for cells. They come before those for quads."""
    side: Ints
    """[a, b, p, q]: the side that this entry of F lies on."""
    size: Ints
    """[equation]: its number of quads or cells."""
    sides: Ints
    """[equation]: 2, or 1 if H swaps the sides, so that it always holds and uses only side 2e."""
    triples: Ints
    """[equation, 4]: the orbits of the triples in one of its quads."""
    room: Ints
    """[orbit of triples]: the slack of the degree bound before any orbit is placed.

    One more entry, of 0, serves as all four triples of each cell, so that no cell exceeds λ.
    """
    start: Ints
    """[equation, side]: the frequencies before any orbit. A cell's second side is λ."""


class Orbits(NamedTuple):
    """H-orbits of rows: the unknowns of the equations."""

    rows: Rows
    """[orbit, column]: its least row."""
    length: Ints
    """[orbit]: its number of rows."""
    terms: NDArray[np.uint32]
    """[orbit, term], for `unpack`. The largest come first, and zeros fill the rest."""


def equations_of(generators: Sequence[Permutation], lam: int, identities: int = 0) -> Equations:
    """The equations for the rest of a design with this many identity rows, which H must fix."""
    n = len(generators[0]) // 2
    maps = as_array(generators).astype(np.int32)
    entry_labels, triple_labels = _entry_labels(maps), _triple_labels(maps)

    # Each equation is named by the least entry of its first side.
    least = np.flatnonzero(entry_labels.ravel() == np.arange(n**4))
    a, b, p, q = np.unravel_index(least, entry_labels.shape)
    is_cell = (a == b) & (p == q)
    is_quad = (a != b) & (p != q) & (least <= entry_labels[a, b, q, p])
    least = np.concatenate([least[is_cell], least[is_quad]])
    a, b, p, q = np.unravel_index(least, entry_labels.shape)
    mirror, cells = entry_labels[a, b, q, p], int(is_cell.sum())

    side = np.zeros(n**4, np.int32)
    side[mirror] = 2 * np.arange(len(least)) + 1
    side[least] = 2 * np.arange(len(least))
    side = side[entry_labels]
    sides = np.where((least == mirror) & (a != b), 1, 2).astype(np.int32)
    size = np.bincount(entry_labels.ravel())[least].astype(np.int32)
    size[cells:] //= 4 // sides[cells:]  # A quad has four entries, two on each side.

    # Number the orbits of triples. Each triple has two entries in `triple_labels`.
    corners = [(a, b, n + p), (a, b, n + q), (n + p, n + q, a), (n + p, n + q, b)]
    triples = np.stack([triple_labels[corner] for corner in corners], axis=1)
    triples[:cells] = triple_labels.size
    used, triples = np.unique(triples, return_inverse=True)
    triples = triples.reshape(-1, 4).astype(np.int32)
    room = lam * np.bincount(triple_labels.ravel(), minlength=triple_labels.size + 1)[used] // 2

    # Place the identities. Each adds 1 to every F[a,b,a,b].
    start = np.zeros((len(least), 2), np.int32)
    start.ravel()[np.einsum("abab->ab", side)] = identities
    np.subtract.at(room, triples[cells:], (size * start.max(axis=1))[cells:, None])
    start[:cells, 1] = lam
    rows = lam * n - identities
    return Equations(rows, cells, side, size, sides, triples, room.astype(np.int32), start)


def _entry_labels(maps: Ints) -> Ints:
    """[a, b, p, q]: the least entry of F in its H-orbit. F[b,a,q,p] is the same entry."""
    n = maps.shape[1] // 2
    entries = np.arange(n**4, dtype=np.int32).reshape(n, n, n, n)
    images = [entries.transpose(1, 0, 3, 2)]
    for points in maps:
        columns, symbols = points[:n] % n, points[n:] % n
        pairs = entries.transpose(2, 3, 0, 1) if points[0] >= n else entries
        images.append(pairs[columns][:, columns][:, :, symbols][:, :, :, symbols])
    return _orbit_labels(entries, images)


def _triple_labels(maps: Ints) -> Ints:
    """[x, y, z]: a label that is shared by an H-orbit of three points, and by [y, x, z]."""
    triples = np.arange(maps.shape[1] ** 3, dtype=np.int32).reshape(3 * [maps.shape[1]])
    images = [triples[points][:, points][:, :, points] for points in maps]
    return _orbit_labels(triples, [triples.transpose(1, 0, 2), *images])


def _orbit_labels(numbers: Ints, images: Sequence[Ints]) -> Ints:
    """The least number in the orbit of each. Every array of images permutes the numbers."""
    least = numbers.flatten()
    for image in images:
        unite(least, numbers.ravel(), image.ravel())
    return least.reshape(numbers.shape)


@inline
def _root(least: Ints, member: int) -> int:
    while least[member] != member:
        least[member] = least[least[member]]
        member = least[member]
    return member


@kernel
def unite(least: Ints, numbers: Ints, images: Ints) -> None:
    """Union–find: join each number to its image. `least` points at the least member of each set."""
    for place in range(len(numbers)):
        first, second = _root(least, int(numbers[place])), _root(least, int(images[place]))
        least[max(first, second)] = min(first, second)
    for member in range(len(least)):
        least[member] = least[least[member]]


@inline
def unpack(term: int) -> tuple[int, int, int]:
    """The equation of a term, and what the orbit adds to its two sides."""
    bits = np.int64(term)
    first, second = bits >> _FIRST_SHIFT, (bits >> _SECOND_SHIFT) & _MAX_FREQUENCY
    return int(bits & _EQUATION_MASK), int(first), int(second)


@kernel
def write_terms(
    equations: Equations, orbits: Orbits, start: int, end: int, counts: NDArray[np.int64]
) -> None:
    """Fill `terms` for the orbits from `start` to `end`. `counts` holds a 0 for each side.

    An orbit of m rows, each with c pairs of cells among the s entries of a side, adds mc/s to it.
    """
    n = orbits.rows.shape[1]
    for orbit in range(start, end):
        row, terms, used = orbits.rows[orbit], orbits.terms[orbit], 0
        for a in range(n):
            for b in range(a, n):
                side = equations.side[a, b, row[a], row[b]]
                if counts[side] == 0 and counts[side ^ 1] == 0:
                    terms[used] = side >> 1
                    used += 1
                counts[side] += orbits.length[orbit]
        for place in range(used):
            equation = np.int64(terms[place])
            size = equations.size[equation]
            if equations.sides[equation] == 2:
                left, right = counts[2 * equation] // size, counts[2 * equation + 1] // size
            else:
                left = right = counts[2 * equation] // (2 * size)
            left, right = min(left, _MAX_FREQUENCY), min(right, _MAX_FREQUENCY)
            terms[place] = left << _FIRST_SHIFT | right << _SECOND_SHIFT | equation
            counts[2 * equation] = counts[2 * equation + 1] = 0


def solvable_modulo(prime: int, equations: Equations, orbits: Orbits) -> Pausable[bool]:
    """Whether any multiples of the orbits solve the equations modulo q.

    q is the largest power of the prime up to 256. There is no solution if and only if some linear
    combination of the equations is 0 mod q on every orbit, but not on the right-hand side. We keep
    generators of the combinations that vanish on the orbits seen so far, and take in more orbits
    until all of them vanish on the right-hand side too.
    """
    modulus = max(prime**exponent for exponent in range(1, 9) if prime**exponent <= 256)
    # Each column of `combinations` starts as one equation. Those that always hold are left out.
    proper = np.flatnonzero(equations.sides == 2)
    combinations = np.zeros((len(equations.size), len(proper)), np.int32)
    combinations[proper, np.arange(len(proper))] = 1
    values, remaining = np.zeros(len(proper), np.int32), len(proper)
    # Neighbours in the list are alike, so a random order eliminates combinations sooner.
    unused = np.random.default_rng(0).permutation(len(orbits.rows))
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
    return value - ((value * reciprocal) >> 40) * modulus


@kernel
def _eliminate(
    orbits: Orbits,
    unused: NDArray[np.int64],
    combinations: Ints,
    values: Ints,
    remaining: int,
    modulus: int,
) -> tuple[int, int, int]:
    """Make the first `remaining` combinations vanish on some of the `unused` orbits as well.

    Returns the number of orbits used, the number of combinations left, and the work.
    """
    reciprocal = ((1 << 40) + modulus - 1) // modulus
    seen = work = 0
    while seen < len(unused) and work < SLICE_WORK // 4:
        # Evaluate each combination on the next orbit.
        values[:remaining] = 0
        for term in orbits.terms[unused[seen]]:
            equation, left, right = unpack(term)
            if left != right:
                factor, row = np.int32((left - right) % modulus), combinations[equation]
                for place in range(remaining):
                    values[place] += factor * row[place]
        seen += 1
        work += orbits.terms.shape[1] * (1 + remaining // 32)

        # The pivot has the least gcd with the modulus, so its value divides all others.
        pivot, least = -1, modulus
        for place in range(remaining):
            values[place] = _residue(int(values[place]), modulus, reciprocal)
            if values[place] and least > 1:
                common = gcd(int(values[place]), modulus)
                if common < least:
                    pivot, least = place, common
        if pivot < 0:
            continue

        # Subtract the pivot from the others, and scale it until its value is zero.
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
        if least == 1:  # That has scaled it to nothing, so the last one takes its place.
            remaining -= 1
            for row in combinations:
                row[pivot] = row[remaining]
        work += len(combinations)
    return seen, remaining, work
