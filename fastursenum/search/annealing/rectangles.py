"""Generalized Latin rectangles by formula, and what is proved about their deviation.

docs/closest.md has the proofs.
"""

from math import comb

import numpy as np
from numpy.typing import NDArray

from fastursenum.theory.rows import all_rows

Rectangle = NDArray[np.uint8]
"""Permutations of shape (λn, n), with each symbol λ times in each column."""


def surplus(rectangle: Rectangle) -> NDArray[np.int16]:
    """F[a,b,p,q] − F[a,b,q,p] where a < b and p < q, and 0 elsewhere."""
    n = rectangle.shape[1]
    a, b = np.triu_indices(n, 1)
    p, q = rectangle[:, a], rectangle[:, b]
    result = np.zeros((n,) * 4, dtype=np.int16)
    np.add.at(result, (a, b, np.minimum(p, q), np.maximum(p, q)), np.where(p < q, 1, -1))
    return result


def deviation(rectangle: Rectangle) -> int:
    """How far the rectangle is from a URS."""
    return int(np.abs(surplus(rectangle)).sum())


def lower_bound(n: int, lam: int) -> int:
    """No rectangle has a smaller deviation."""
    if n * lam % 2:
        # In two columns the surplus is a circulation of odd size, so it holds a cycle of symbols.
        return 3 * comb(n, 2)
    # A URS(n,1) needs n to be a power of 2. Otherwise at least 4 pairs of symbols deviate by 4.
    return 16 if lam == 1 and n & (n - 1) else 0


def reflections(n: int) -> Rectangle:
    """The Latin square of the involutions x → c − x."""
    return ((np.arange(n)[:, None] - np.arange(n)) % n).astype(np.uint8)


def padded(core: Rectangle, lam: int) -> Rectangle:
    """A smaller rectangle, the *core*, filled up to λ with copies of a URS(n,2).

    The copies add no deviation.
    """
    n = core.shape[1]
    both_ways = np.vstack([reflections(n), reflections(n)[:, ::-1]])
    return np.vstack([core, np.tile(both_ways, ((lam - len(core) // n) // 2, 1))])


def formula_core(n: int, lam: int) -> Rectangle:
    """A core for `padded` that needs no search: a Latin square, or no rows for an even λ."""
    return formula_square(n)[: n * (lam % 2)]


def formula_square(n: int) -> Rectangle:
    """A Latin square with many 2 × 2 subsquares, each of which lowers the deviation by 2."""
    x = np.arange(n)
    if n % 2 == 0:
        # The generalized dihedral group: the odd part of n rotates, and the last bit reflects.
        odd = n // (n & -n)
        bits, turn = np.divmod(x, odd)
        turned = (turn[:, None] + np.where(bits[:, None] % 2, -turn, turn)) % odd
        square = (bits[:, None] ^ bits) * odd + turned
    elif n & (n + 1) == 0:
        # The third point on each line of a binary projective space. This meets `lower_bound`.
        square = ((x[:, None] + 1) ^ (x + 1)) - 1
        square[x, x] = x
    elif (n - 1) & (n - 2) == 0:
        square = _prolonged(n - 1)
    else:
        square = reflections(n)
    return np.asarray(square, dtype=np.uint8)


def _prolonged(order: int) -> NDArray[np.intp]:
    """The table of ℤ₂ᵏ, with one transversal moved out into a new row and column."""
    x = np.arange(order)
    square = np.pad(x[:, None] ^ x, (0, 1), constant_values=order)
    y = np.where(2 * x < order, 2 * x, 2 * x ^ order ^ 3)  # t·x modulo tᵏ + t + 1
    square[x, order] = square[order, y] = x ^ y
    square[x, y] = order
    return square


def reduced_squares(n: int) -> NDArray[np.uint8]:
    """Every Latin square whose first row and column are in order, of shape (squares, n, n)."""
    rows = all_rows(n)
    apart = (rows[:, None] != rows).all(axis=2)
    chosen = np.zeros((1, 1), dtype=np.intp)
    for first in range(1, n):
        square, row = np.nonzero(apart[chosen].all(axis=1) & (rows[:, 0] == first))
        chosen = np.column_stack([chosen[square], row])
    return rows[chosen]
