"""Designs with an odd λ for an even n, in four families.

- Involutions: `derangements`, `hyperoval` and `doubling`.
- The projective line: `projective`.
- Twisted affine rows: `linear` and `coprime`.
- Signed designs: `quadratic` and `prime_power`.
"""

from itertools import combinations
from math import comb, gcd
from random import Random

import numpy as np

from fastursenum.theory import algebra, rows
from fastursenum.theory.constructions import Family, dihedral_maps, verified
from fastursenum.theory.rows import Matrix

# Designs of λ identities and λ(n−1) involutions without a fixed point.
#
# Such rows are a URS when each pair of points is swapped λ times, and the three ways to pair up
# any four points occur equally often.

DERANGEMENTS = Family(
    "the involutory derangements",
    "an even n",
    lambda n: n % 2 == 0,
    lambda n: algebra.pairings(n - 2),
)
HYPEROVAL = Family(
    "a hyperoval",
    "n = 2ᵏ + 2 ≥ 4",
    lambda n: n >= 4 and algebra.is_power_of_two(n - 2),
    lambda n: n - 3,
)
DOUBLING = Family(
    "doubling",
    "n = 2q for a prime q = 2ᵏ − 1",
    lambda n: algebra.is_power_of_two(n + 2) and algebra.factorise(n // 2) == {n // 2: 1},
    lambda n: n // 2,
)


def derangements(n: int) -> Matrix:
    """A URS(n,(n−3)!!) for even n: every involution without a fixed point (Theorem 1).

    >>> design = urs.constructions.derangements(6)
    >>> design.shape, urs.properties.repeated_rows(design)
    ((18, 6), {(0, 1, 2, 3, 4, 5): 3})
    """
    n, lam = DERANGEMENTS.admit(n)
    return _with_identities(_all_pairings(n), lam)


def hyperoval(n: int) -> Matrix:
    """A URS(n,n−3) for n = 2ᵏ + 2, on the points of a hyperoval in a projective plane.

    The lines through each point outside the hyperoval pair its points up, which gives one row.

    >>> verdict = urs.verify(urs.constructions.hyperoval(10))
    >>> verdict.n, verdict.lam
    (10, 7)
    """
    n, lam = HYPEROVAL.admit(n)
    size = n - 2
    add, multiply = algebra.field_tables(size)
    reciprocal = algebra.reciprocals(multiply)
    oval = np.array([(1, t, multiply[t, t]) for t in range(size)] + [(0, 1, 0), (0, 0, 1)])
    # A point of the plane is scaled to lead with 1, and read as a number in base `size`.
    partners = np.zeros((2 * size * size, n), dtype=rows.symbol_type(n))
    for i, j in combinations(range(n), 2):
        secant = add[oval[i], multiply[1:, oval[j]]]
        lead = np.take_along_axis(secant, (secant != 0).argmax(axis=1, keepdims=True), axis=1)
        points = multiply[reciprocal[lead], secant] @ (size * size, size, 1)
        partners[points, i], partners[points, j] = j, i
    return _with_identities(partners[partners.any(axis=1)], lam)


def doubling(n: int) -> Matrix:
    """A URS(2q,q) for a prime q = 2ᵏ − 1, on two copies of the non-zero vectors of 𝔽₂ᵏ.

    >>> verdict = urs.verify(urs.constructions.doubling(14))
    >>> verdict.n, verdict.lam
    (14, 7)
    """
    n, q = DOUBLING.admit(n)
    points = np.arange(q)
    # Point x is the vector x + 1. Row a adds the vector of a; its entry a is filled in below.
    shifts = np.bitwise_xor.outer(points + 1, points + 1) - 1
    a, b = np.divmod(np.arange(q * q), q)
    within = np.concatenate([shifts[a], shifts[b] + q], axis=1)
    within[a * q + b, a], within[a * q + b, b + q] = b + q, a

    lines = (a[q:, np.newaxis] * points + b[q:, np.newaxis]) % q
    across = np.concatenate([lines + q, rows.inverse(lines)], axis=1)
    return _with_identities(np.concatenate([within, across]), q)


def _all_pairings(n: int) -> Matrix:
    """In sorted order: pair 0 with each other point, and the rest in every way."""
    if n == 0:
        return np.zeros((1, 0), dtype=np.uint8)
    smaller = _all_pairings(n - 2)
    found = np.zeros((n - 1, len(smaller), n), dtype=rows.symbol_type(n))
    for partner, block in enumerate(found, 1):
        rest = np.delete(np.arange(n, dtype=found.dtype), [0, partner])
        block[:, 0], block[:, rest] = partner, rest[smaller]
    return found.reshape(-1, n)


def _with_identities(involutions: Matrix, lam: int) -> Matrix:
    n = involutions.shape[1]
    return verified(np.concatenate([rows.identities(n, lam), involutions]), n, lam)


# An odd λ of at most 3q on the projective line over a field of odd order q.
#
# Take q identities and the involutions of PGL(2,q), each with its two fixed points swapped if it
# has any. They fail to be a URS only on harmonic quadruples, and in characteristic 3 not even
# there. The conjugates of x → 2x, likewise changed, and those of x → −2x make up for it.
#
# The points are the elements of the field, and then ∞. docs/proofs/constructions.md has the proof.

PROJECTIVE = Family(
    "the projective line",
    "an even n for which n − 1 is a prime power",
    lambda n: n % 2 == 0 and algebra.is_prime_power(n - 1),
    lambda n: (n - 1) * (3 if (n - 1) % 3 else 1),
)


def projective(n: int) -> Matrix:
    """A URS(q+1, 3q) for an odd prime power q, or a URS(q+1, q) if q is a power of 3.

    >>> [urs.verify(urs.constructions.projective(q + 1)).lam for q in (7, 9)]
    [21, 9]
    """
    n, lam = PROJECTIVE.admit(n)
    q = n - 1
    add, multiply = algebra.field_tables(q)
    minus, reciprocal = algebra.negatives(add), algebra.reciprocals(multiply)
    centres, offsets = np.arange(q)[:, np.newaxis], add[minus]

    def scalings(factor: int) -> Matrix:
        """x → a + factor·(x − a), for each a."""
        maps = rows.identities(n, q)
        maps[:, :q] = add[centres, multiply[factor, offsets]]
        return maps

    def flips(factor: int) -> Matrix:
        """x → a + factor/(x − a), for each a."""
        maps = rows.identities(n, q)
        maps[:, :q] = add[centres, multiply[factor, reciprocal[offsets]]]
        maps[range(q), range(q)], maps[:, q] = q, range(q)
        return maps

    def conjugates(factor: int) -> Matrix:
        """x → factor·x, with each ordered pair of points in the place of 0 and ∞."""
        maps = scalings(factor)
        return np.concatenate([maps, *(flip[maps[:, flip]] for flip in flips(1))])

    involutions = np.concatenate([scalings(minus[1]), *map(flips, range(1, q))])
    parts = [rows.identities(n, q), _swap_fixed_points(involutions)]
    if lam > q:
        two = add[1, 1]
        parts += [_swap_fixed_points(conjugates(two)), conjugates(minus[two])]
    return verified(np.concatenate(parts), n, lam)


def _swap_fixed_points(maps: Matrix) -> Matrix:
    """Make each map swap its two fixed points, if it has any. This changes the array."""
    which, points = np.nonzero(maps == np.arange(maps.shape[1]))
    maps[which, points] = points.reshape(-1, 2)[:, ::-1].ravel()
    return maps


# An odd λ that is linear in n: 2n − 5 for every even n ≥ 4, and n + 1 if n/2 is coprime to 6.
#
# The points are two copies X and Y of ℤₘ, for m = n/2. A plain row is affine on each copy, and
# either keeps the copies (P) or swaps them (S). A twisted row has the entries of one column of X
# and one of Y exchanged. docs/proofs/constructions.md has the proofs, in the same notation.

LINEAR = Family(
    "the linear construction",
    "an even n ≥ 4",
    lambda n: n >= 4 and n % 2 == 0,
    lambda n: 2 * n - 5,
)
COPRIME = Family(
    "the coprime construction",
    "an even n ≥ 10 whose half is divisible by neither 2 nor 3",
    lambda n: LINEAR.covers(n) and gcd(n // 2, 6) == 1,
    lambda n: n + 1,
)

_P, _S = False, True


def linear(n: int) -> Matrix:
    """A URS(n, 2n − 5) for any even n ≥ 4. Its rows repeat.

    >>> urs.verify(urs.constructions.linear(30)).lam
    55
    """
    n, lam = LINEAR.admit(n)
    m = n // 2
    i, a = np.divmod(np.arange(m * m), m)
    lines = [(_P, 1, 1), (_P, 1, -1), (_P, -1, 1), (_S, 1, -1), (_S, -1, 1)]
    parts = [
        *(np.tile(_line(m, kind, c, c, e), (m - 2, 1)) for kind, c, e in lines),
        _twist(_plain(m, _P, -1, i, -1, -i), a, a),
        _twist(_plain(m, _S, 1, i, 1, i), a, a),
        _twist(_plain(m, _S, -1, i, -1, -i), a, a - 2 * i),
    ]
    return verified(np.concatenate(parts), n, lam)


def coprime(n: int) -> Matrix:
    """A URS(n, n + 1) where n/2 ≥ 5 is divisible by neither 2 nor 3.

    >>> urs.verify(urs.constructions.coprime(46)).lam
    47
    """
    n, lam = COPRIME.admit(n)
    m = n // 2
    i, j = np.divmod(np.arange(m * m), m)
    a, p = i, j  # the names that the proof uses for the twisted rows
    off_line = (i + j) % m != 0
    lines = [(_P, -1, 1, -1), (_P, 1, -1, 3), (_P, 1, 1, 1), (_S, -1, -1, 1)]
    parts = [
        _twist(_plain(m, _P, 1, p - a, 1, -p - a), a, 2 * p - a),
        *(_line(m, *line) for line in lines),
        *(_plain(m, kind, -1, i, -1, j)[off_line] for kind in (_P, _S)),
        _plain(m, _S, 1, i, 1, j),
    ]
    return verified(np.concatenate(parts), n, lam)


def _plain(m: int, swaps: bool, c: int, i: Matrix, d: int, j: Matrix) -> Matrix:
    """The rows x → cx + i on X and y → dy + j on Y, one for each entry of `i` and of `j`."""
    points = np.arange(m)
    sums = (np.add.outer(points, points) % m).astype(rows.symbol_type(2 * m))
    on_x, on_y = sums[:, c * points % m][i % m], sums[:, d * points % m][j % m]
    return np.hstack([on_x + m, on_y] if swaps else [on_x, on_y + m])


def _line(m: int, swaps: bool, c: int, d: int, e: int) -> Matrix:
    """The m plain rows with j = ei."""
    return _plain(m, swaps, c, np.arange(m), d, e * np.arange(m))


def _twist(plain: Matrix, a: Matrix, b: Matrix) -> Matrix:
    """In each row, exchange the entries of its columns a of X and b of Y. Changes the array."""
    m, each = plain.shape[1] // 2, np.arange(len(plain))
    b = b % m + m
    plain[each, a], plain[each, b] = plain[each, b], plain[each, a]
    return plain


# An odd λ of the order of n² for every even n ≥ 6, with pairwise distinct rows.
#
# Start from a design with λ = n − 3 in which some rows count negatively. A negative row σ is then
# replaced by the other 2n − 1 rows of a URS(n,2) that holds σ, which adds 2 to λ.
#
# The points are the m = n − 1 elements of ℤₘ or of a field, and then ∞.
# docs/proofs/constructions.md has the proof.

QUADRATIC = Family(
    "the quadratic construction",
    "an even n ≥ 6",
    lambda n: n >= 6 and n % 2 == 0,
    lambda n: 3 * n * n - 15 * n + 17,
    distinct_from=6,
)
PRIME_POWER = Family(
    "the quadratic construction over a field",
    "an even n ≥ 6 for which n − 1 is a prime power",
    lambda n: QUADRATIC.covers(n) and algebra.is_prime_power(n - 1),
    lambda n: n * n - 4 * n + 5,
    distinct_from=8,
)

_TRIES = 300


def quadratic(n: int) -> Matrix:
    """A URS(n, 3n² − 15n + 17) with distinct rows, for even n ≥ 6.

    >>> design = urs.constructions.quadratic(6)
    >>> urs.verify(design).lam, urs.properties.repeated_rows(design)
    (35, {})
    """
    n, lam = QUADRATIC.admit(n)
    m = n - 1
    rotations = rows.identities(m, m * (m - 2)).reshape(m, m - 2, m)
    steps = algebra.addition_table([m - 1])[1:]
    for a in range(m):
        others = np.delete(np.arange(m), a)
        rotations[a][:, others] = others[steps]
    design = _signed_design(rotations, negative=rotations.reshape(-1, m), dihedrals=(n - 4) // 2)
    return verified(design, n, lam)


def prime_power(n: int) -> Matrix:
    """A URS(n, n² − 4n + 5) where n − 1 ≥ 5 is an odd prime power; distinct rows for n ≥ 8.

    >>> design = urs.constructions.prime_power(8)
    >>> urs.verify(design).lam, urs.properties.repeated_rows(design)
    (37, {})
    """
    n, lam = PRIME_POWER.admit(n)
    add, multiply = algebra.field_tables(n - 1)
    minus = algebra.negatives(add)
    rotations = np.array([add[a, multiply[2:, add[minus[a]]]] for a in range(n - 1)])
    return verified(_signed_design(rotations, negative=add[:, minus], dihedrals=0), n, lam)


def _signed_design(rotations: Matrix, negative: Matrix, dihedrals: int) -> Matrix:
    """Build the signed design, and cancel its negative rows.

    The maps `rotations[a]` fix a, and take each other finite point to each third one exactly once.
    `negative` has the negative rows other than identities. Of the negative identities, `dihedrals`
    are cancelled by a dihedral group on the finite points alone.
    """
    m = len(rotations)
    swapped = _fixing_infinity(rotations.reshape(-1, m))
    for a, block in enumerate(swapped.reshape(m, -1, m + 1)):
        block[:, [a, m]] = m, a
    transpositions = rows.identities(m + 1, comb(m, 2))
    for row, (x, y) in zip(transpositions, combinations(range(m), 2), strict=True):
        row[[x, y]] = y, x

    # A dihedral group on the finite points holds the identity, so it cancels a negative one.
    identities = rows.identities(m + 1, comb(m, 2) - 2 * m + 2)
    negatives = [(row, m) for row in identities[:dihedrals]]
    negatives += [(row, m + 1) for row in (*identities[dihedrals:], *_fixing_infinity(negative))]
    return _cancel(np.concatenate([swapped, transpositions]), negatives)


def _cancel(positive: Matrix, negatives: list[tuple[Matrix, int]]) -> Matrix:
    """The positive rows, and for each negative row the other rows of a dihedral coset through it.

    A negative row comes with the number of points on which its dihedral group acts. Any cyclic
    order of those points will do, so orders are drawn until none of the new rows is in use. Only
    n = 6 may leave too little room for that, and then rows repeat.
    """
    n = positive.shape[1]
    maps = {n: dihedral_maps(n)[1:], n - 1: _fixing_infinity(dihedral_maps(n - 1)[1:])}
    parts, used = [positive], set(rows.keys(positive).tolist())
    random = Random(0)
    for row, points in negatives:
        for _ in range(_TRIES):
            cycle = np.arange(n, dtype=positive.dtype)
            cycle[:points] = random.sample(range(points), points)
            coset = cycle[maps[points][:, cycle.argsort()[row]]]
            if used.isdisjoint(keys := rows.keys(coset).tolist()):
                break
        used.update(keys)
        parts.append(coset)
    return np.concatenate(parts)


def _fixing_infinity(maps: Matrix) -> Matrix:
    m = maps.shape[1]
    return np.pad(maps.astype(rows.symbol_type(m + 1)), ((0, 0), (0, 1)), constant_values=m)
