"""Count the reduced URS(5,λ) by linear algebra, as a check that shares no code with the engines.

Three columns are a vector m: how often each of the 60 triples occurs. A row then lacks two symbols,
so a design is m with a vector t ≤ m: how many of those rows take the lesser symbol first. Symmetry
is a set of linear equations for m, and then for t, so both are the integer points of a polytope.
There are no pins and no bans. One m of each orbit, under relabelling and reordering the three
columns, stands for them all. A design with d distinct rows counts for d/5! reduced ones.
Exits 1 if the count differs from that of docs/results.json.
"""

import argparse
import json
import sys
from fractions import Fraction
from itertools import combinations, permutations
from math import gcd
from pathlib import Path

import numba
import numpy as np

RESULTS = Path(__file__).resolve().parent.parent / "docs" / "results.json"
PAIRS = list(permutations(range(5), 2))
TRIPLES = list(permutations(range(5), 3))  # Those from 3i to 3i + 2 begin with PAIRS[i].
RELABELLINGS = list(permutations(range(5)))
WIDTH = 64  # Vectors are padded to one length, so that loops over them become vector instructions.


@numba.njit
def eliminate(equations, limits):
    """Gauss–Jordan in integers, in place. Gives the unknown that each equation fixes, or −1.

    The last column is the right-hand side. Unknowns with wide ranges are fixed first, which leaves
    the fewest values to try. Those that can only be 0 are passed over.
    """
    count, length = equations.shape
    pivots = np.full(count, -1)
    for j in np.argsort(-limits)[: np.count_nonzero(limits)]:
        best = -1
        for i in range(count):
            if pivots[i] < 0 and equations[i, j] and (best < 0 or abs(equations[i, j]) == 1):
                best = i
        if best < 0:
            continue
        pivots[best] = j
        for i in range(count):
            if i != best and equations[i, j]:
                common, largest = gcd(equations[best, j], equations[i, j]), 0
                keep, drop = equations[best, j] // common, equations[i, j] // common
                for k in range(length):
                    equations[i, k] = keep * equations[i, k] - drop * equations[best, k]
                    largest = max(largest, abs(equations[i, k]))
                assert largest < 2**31, "The next products could overflow."
    for i in range(count):
        common = 0
        for k in range(length):
            common = 1 if common == 1 else gcd(common, equations[i, k])
        if common > 1:
            equations[i] //= common
    return pivots


@numba.njit
def solve(matrix, right, limits):
    """The rational solutions of matrix·x = right, as scale·x = start + Σ x[free[i]]·steps[i]."""
    equations = np.column_stack((matrix, right))
    pivots = eliminate(equations, limits)
    is_free, scale = limits > 0, 1
    for i, j in enumerate(pivots):
        assert j >= 0 or equations[i, -1] == 0, "The equations have no solution."
        if j >= 0:
            is_free[j] = False
            scale *= abs(equations[i, j]) // gcd(scale, equations[i, j])
    free = np.flatnonzero(is_free)
    start, steps = np.zeros(WIDTH, np.int64), np.zeros((len(free), WIDTH), np.int64)
    for i, j in enumerate(pivots):
        if j >= 0:
            factor = scale // equations[i, j]
            start[j] = factor * equations[i, -1]
            for level, unknown in enumerate(free):
                steps[level, j] = -factor * equations[i, unknown]
    for level, unknown in enumerate(free):
        steps[level, unknown] = scale
    return scale, start, free, steps


@numba.njit
def sum_over_points(matrix, right, limits, value, context):
    """Σ value(x, context) over the integer x with matrix·x = right and 0 ≤ x ≤ limits.

    At each level, one more free unknown has a value. `sums[level]` is the most that scale·x can be
    with any values of the others, and must lie from 0 to `room[level]`: the limit, plus what those
    others can take away. `first` gives an unknown the value 0, and `steps` its next value.
    """
    scale, start, free, steps = solve(matrix, right, limits)
    last = len(free)
    first, room = np.zeros((last, WIDTH), np.int16), np.zeros((last + 1, WIDTH), np.int64)
    room[last, : len(limits)] = scale * limits
    for level in range(last - 1, -1, -1):
        for j in range(WIDTH):
            reach = steps[level, j] * limits[free[level]]
            first[level, j], room[level, j] = -max(reach, 0), room[level + 1, j] + abs(reach)
            start[j] += max(reach, 0)
    assert room.max() + np.abs(start).max() < 2**14, "The sums could overflow."
    room16, steps16 = room.astype(np.uint16), steps.astype(np.int16)
    sums, x = np.zeros((last + 1, WIDTH), np.int16), np.zeros(WIDTH, np.int16)
    for j in range(WIDTH):
        x[j] = start[j]
    level, values_left, total = 0, np.zeros(last + 1, np.int64), 0
    while True:
        outside = False
        for j in range(WIDTH):
            sums[level, j] = x[j]
            outside |= np.uint16(x[j]) > room16[level, j]  # Without a sign, a negative sum is huge.
        if not outside and level < last:
            for j in range(WIDTH):
                x[j] += first[level, j]
            values_left[level + 1] = limits[free[level]]
            level += 1
            continue
        if not outside and scale > 1:
            for j in range(WIDTH):
                x[j], outside = x[j] // scale, outside | (x[j] % scale != 0)
        if not outside:
            total += value(x, context)
        while level and not values_left[level]:
            level -= 1
        if not level:
            return total
        values_left[level] -= 1
        for j in range(WIDTH):
            x[j] = sums[level, j] + steps16[level - 1, j]


@numba.njit
def orbit_size(m, group):
    """The size of the orbit of m if m is its greatest, by pair graph and then by m. Otherwise 0."""
    fixing = 0
    for g in range(len(group)):
        lead = 0
        for run in (3, 1):  # Three triples in a row add up to an entry of the pair graph.
            i = 0
            while not lead and i < group.shape[1]:
                for j in range(i, i + run):
                    lead += m[group[g, j]] - m[j]
                i += run
        if lead > 0:
            return 0
        fixing += lead == 0
    return len(group) // fixing


@numba.njit(forceinline=True)
def distinct_rows(t, m):
    d = np.int16(0)
    for j in range(WIDTH):
        d = np.int16(d + (t[j] > 0) + (t[j] < m[j]))
    return d


@numba.njit
def distinct_rows_below(padded, context):
    """Σ d over the designs that begin with the orbit of m, if m stands for it."""
    fourth, group = context
    size = orbit_size(padded, group)
    if not size:
        return 0
    m = padded[: group.shape[1]].astype(np.int64)
    right = (fourth * m).sum(axis=1) // 2  # If t is a design then so is m − t: swap two columns.
    return size * sum_over_points(fourth, right, m, distinct_rows, padded)


def asymmetry(rows, a, b):
    """[{p,q}, row]: what the row adds to F[a,b,p,q] − F[a,b,q,p]."""
    cells, pairs = [(row[a], row[b]) for row in rows], combinations(range(5), 2)
    return np.array([[(cell == (p, q)) - (cell == (q, p)) for cell in cells] for p, q in pairs])


def roots(lam):
    """The greatest pair graph of each class, as its entries at PAIRS."""
    graphs = np.zeros(((lam + 1) ** 6, 5, 5), np.int8)  # Four symbols fix the edges of the fifth.
    graphs[(slice(None), *np.triu_indices(4, 1))] = np.indices(6 * [lam + 1]).reshape(6, -1).T
    graphs[:, :4, 4] = lam - (graphs.sum(axis=1) + graphs.sum(axis=2))[:, :4]
    graphs = graphs[(graphs.min(axis=(1, 2)) == 0) & (graphs[:, :, 4].sum(axis=1) == lam)]
    return sorted(
        {
            max(tuple(graph[g[p]][g[q]] for p, q in PAIRS) for g in RELABELLINGS)
            for graph in (graphs + graphs.transpose(0, 2, 1)).tolist()
        }
    )


def count(lam):
    begins = np.eye(len(PAIRS), dtype=np.int64).repeat(3, axis=1)
    third = np.vstack([begins, asymmetry(TRIPLES, 0, 2), asymmetry(TRIPLES, 1, 2)])
    rows = [(*triple, *sorted(set(range(5)) - set(triple))) for triple in TRIPLES]
    fourth = np.vstack([asymmetry(rows, a, 3) - asymmetry(rows, a, 4) for a in range(3)])
    group = [
        [TRIPLES.index(tuple(g[triple[a]] for a in order)) for triple in TRIPLES]
        for g in RELABELLINGS
        for order in permutations(range(3))
    ]
    total, context = 0, (fourth, np.array(group))
    for graph in roots(lam):
        right, limits = np.pad(graph, (0, len(third) - len(graph))), np.repeat(graph, 3)
        total += sum_over_points(third, right, limits, distinct_rows_below, context)
    return Fraction(total, len(RELABELLINGS))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("lam", type=int, choices=range(2, 11, 2), metavar="LAMBDA")
    lam = parser.parse_args().lam
    found = count(lam)
    print(f"(5,{lam}): {found} reduced designs.")
    recorded = {
        (entry["n"], entry["lambda"]): entry["count"] for entry in json.loads(RESULTS.read_text())
    }
    if found != recorded[5, lam]:
        sys.exit(f"FAILED: results.json has {recorded[5, lam]}.")


if __name__ == "__main__":
    main()
