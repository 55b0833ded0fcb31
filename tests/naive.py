"""Slow and obvious versions of what the package computes. They share no code with it."""

from collections import Counter
from functools import cache
from itertools import combinations, combinations_with_replacement, permutations


def is_urs(rows):
    """The definition, for rows that are permutations."""
    rows = [tuple(row) for row in rows]
    for a, b in combinations(range(len(rows[0])), 2):
        if Counter((row[a], row[b]) for row in rows) != Counter((row[b], row[a]) for row in rows):
            return False
    return True


@cache
def designs(n, lam, distinct=False):
    """Every reduced design, sorted: each way to fill each block, while no column overflows."""
    blocks = [[row for row in permutations(range(n)) if row[0] == b] for b in range(n)]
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
            if longer[0] == tuple(range(n)) and max(used.values()) <= lam and mirrored(longer, b):
                extend(longer, b + 1)

    def mirrored(rows, b):
        """Blocks 0 to b are full, so with column 0 their pairs of symbols are final."""
        pairs = Counter((a, row[0], row[a]) for row in rows for a in range(1, n) if row[a] <= b)
        return all(pairs[a, q, p] == times for (a, p, q), times in pairs.items())

    extend((), 0)
    return sorted(found)
