"""Slow and obvious versions of what the package computes. They share no code with it."""

from collections import Counter
from functools import cache
from itertools import combinations, combinations_with_replacement, permutations

import numpy as np


def is_urs(rows):
    """The definition, for rows that hold all symbols equally often."""
    rows = [tuple(row) for row in rows]
    for a, b in combinations(range(len(rows[0])), 2):
        if Counter((row[a], row[b]) for row in rows) != Counter((row[b], row[a]) for row in rows):
            return False
    return True


@cache
def designs(n, lam, distinct=False, mu=1):
    """Every reduced design, sorted: each way to fill each block, while no column overflows."""
    rows = sorted(set(permutations([*range(n)] * mu)))
    first, blocks = rows[0], [[row for row in rows if row[0] == b] for b in range(n)]
    found = []

    def extend(rows, b):
        if b == n:
            if is_urs(rows) and not (distinct and len(set(rows)) < len(rows)):
                found.append(rows)
            return
        cells = Counter(cell for row in rows for cell in enumerate(row))
        fitting = [row for row in blocks[b] if all(cells[cell] < lam for cell in enumerate(row))]
        for block in combinations_with_replacement(fitting, lam):
            longer = rows + block
            used = cells + Counter(cell for row in block for cell in enumerate(row))
            if longer[0] == first and max(used.values()) <= lam and mirrored(longer, b):
                extend(longer, b + 1)

    def mirrored(rows, b):
        """Blocks 0 to b are full, so with column 0 their pairs of symbols are final."""
        pairs = Counter((a, row[0], q) for row in rows for a, q in enumerate(row) if q <= b)
        return all(pairs[a, q, p] == times for (a, p, q), times in pairs.items())

    extend((), 0)
    return sorted(found)


def keep_the_bounds(rows, placed, lam):
    """Which rows may join the placed ones, by counting the frequencies anew."""
    n = rows.shape[1]
    cells, points = np.eye(n, dtype=np.int8)[placed], np.arange(n)
    f = np.einsum("rap,rbq->abpq", cells, cells) * (points[:, None] != points)[:, :, None, None]
    most, fits = np.maximum(f, f.swapaxes(2, 3)), np.ones(len(rows), dtype=bool)
    for a, b in permutations(range(n), 2):
        p, q = rows[:, a], rows[:, b]
        is_full = most[a, b].sum(axis=1) == lam
        is_blocked = is_full[p] | is_full[q] | (most[a].sum(axis=0) == lam)[p, q]
        fits &= ~is_blocked | (f[a, b, p, q] < f[a, b, q, p])
    return fits


def is_banned(row, placed, root):
    """Whether a step `!f,t` of the root keeps the row from a placed one."""
    for other in placed:
        quotient, points = np.argsort(other)[list(row)], np.arange(len(row))
        fixed = (quotient == points).sum()
        if f"!{fixed},{((quotient[quotient] == points).sum() - fixed) // 2}" in root:
            return True
    return False
