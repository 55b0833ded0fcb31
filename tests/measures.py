"""The four measures of a schedule, straight from their definitions."""

from collections import Counter
from itertools import combinations, cycle, islice, pairwise, permutations, product


def measures(rows):
    """The position spread, the precedence imbalance, the carry-over spread and the deviation."""
    names = range(len(rows[0]))
    assert all(sorted(row) == list(names) for row in rows)
    placed = Counter(cell for row in rows for cell in enumerate(row))
    before = Counter(pair for row in rows for pair in combinations(row, 2))
    adjacent = Counter(pair for row in rows for pair in pairwise(row))
    both = Counter((a, b, row[a], row[b]) for row in rows for a, b in combinations(names, 2))
    positions = [placed[cell] for cell in product(names, names)]
    follows = [adjacent[pair] for pair in permutations(names, 2)] or [0]
    return (
        max(positions) - min(positions),
        max(abs(before[p, q] - before[q, p]) for p, q in product(names, names)),
        max(follows) - min(follows),
        sum(max(times - both[a, b, q, p], 0) for (a, b, p, q), times in both.items()),
    )


def within_caps(found):
    return found[0] <= 1 and found[1] <= 2 and found[2] <= 2


def textbook(n, trials):
    """Of each of the first three measures, the better of two cuts of a Williams design.

    Its first row is 0, 1, n − 1, 2, …, and for an odd n a mirrored square follows. The rows come in
    their natural order, or each across the circle from the last.
    """
    first = [(a + 1) // 2 if a % 2 else -(a // 2) for a in range(n)]
    cuts = []
    for shifts in range(n), [k // 2 + k % 2 * ((n + 1) // 2) for k in range(n)]:
        square = [[(p + shift) % n for p in first] for shift in shifts]
        design = square + [row[::-1] for row in square if n % 2]
        cuts.append(measures(list(islice(cycle(design), trials)))[:3])
    return tuple(map(min, *cuts))


def order_of_merit(found, aims):
    """The manual's order: position, the caps, the textbook's measures, and the deviation."""
    position, precedence, carry_over, deviation = found
    capped = max(precedence, 2), max(carry_over, 2)
    return position, *capped, precedence > aims[1], carry_over > aims[2], deviation


def of_result(result):
    spreads = result.position_spread, result.precedence_imbalance, result.carry_over_spread
    return *spreads, result.deviation
