"""Write the data files of docs/proofs/density.md from docs/results.json and docs/classes/.

It counts or estimates the reduced generalized Latin rectangles of each case. It exits 1, and
writes nothing, if the estimator misses an exact total by more than four standard errors.
"""

import argparse
import csv
import json
import sys
from decimal import Decimal
from functools import cache
from itertools import combinations, permutations
from math import factorial, log, log2
from pathlib import Path

import numpy as np

DOCS = Path(__file__).resolve().parent.parent / "docs"
PUBLISHED = {(8, 1): 535_281_401_856}
"""Reduced Latin squares, from M. B. Wells, The number of Latin squares of order eight (1967)."""


def count_rectangles(n: int, lam: int) -> int:
    """The multisets of permutations whose matrices add up to λJ − I: the rows after the first."""
    every = list(permutations(range(n)))

    @cache
    def ways(left: tuple) -> int:
        """`left[a][p]` rows still need p in column a. Choose all those for one cell at once."""
        if not any(left[0]):
            return 1
        _, p = min((times, p) for p, times in enumerate(left[0]) if times)
        fitting = [row for row in every if row[0] == p and fits(row, left)]
        return choose([list(line) for line in left], fitting, left[0][p])

    def choose(left: list, rows: list, missing: int) -> int:
        if not missing:  # Sorting the columns and the symbols keeps the number of ways.
            return ways(tuple(sorted(zip(*sorted(zip(*sorted(left), strict=True)), strict=True))))
        total = 0
        for index, row in enumerate(rows):
            if fits(row, left):
                rest = [line.copy() for line in left]
                for line, p in zip(rest, row, strict=True):
                    line[p] -= 1
                total += choose(rest, rows[index:], missing - 1)
        return total

    def fits(row: tuple, left: tuple | list) -> bool:
        return all(line[p] for line, p in zip(left, row, strict=True))

    return ways(tuple(tuple(lam - (a == p) for p in range(n)) for a in range(n)))


def estimate_rectangles(n: int, lam: int, samples: int) -> tuple[Decimal, Decimal]:
    """The same number by importance sampling, and its relative standard error.

    The rows are drawn in the order of their first symbols. The weight of a row is the product of
    what its other cells have left, times one more than its copies so far. The mean of
    Π(total weight of each draw) / Π(λJ − I)! over the cells is then the number of multisets.
    """
    random, each, later = np.random.default_rng(0), np.arange(samples), np.arange(1, n)[:, None]
    left = np.repeat((lam - np.eye(n))[:, :, None], samples, axis=2)
    logs = np.full(samples, n * log(lam) - n * n * log(factorial(lam)))
    for first in range(n):
        symbols, block = np.delete(np.arange(n), first), []
        for _ in range(lam - (first == 0)):
            permanent, fresh = draw_matchings(left[1:, symbols], random)
            weights = np.array([permanent, *(left[later, row, each].prod(axis=0) for row in block)])
            block.append(np.array([symbols[fresh], *block])[draw(weights, random), :, each].T)
            left[later, block[-1], each] -= 1
            logs += np.log(weights.sum(axis=0))
    values = np.exp(logs - logs.max())  # The totals outgrow a float.
    error = (values / values.mean()).std(ddof=1) / samples**0.5
    return Decimal(values.mean()) * Decimal(logs.max()).exp(), Decimal(error)


def draw_matchings(weights: np.ndarray, random: np.random.Generator) -> tuple:
    """For each `weights[:, :, i]`: its permanent, and a permutation drawn by its term in that."""
    size, _, samples = weights.shape
    each, bits = np.arange(samples), 1 << np.arange(size)[:, None]
    minors = np.ones((1 << size, samples))  # The permanent of the first columns on each subset
    for a in range(size):
        subsets = np.array(list(combinations(range(size), a + 1))).T
        masks = (1 << subsets).sum(axis=0)
        minors[masks] = sum(minors[masks ^ (1 << p)] * weights[a, p] for p in subsets)
    rows, unused = np.empty((size, samples), dtype=int), np.full(samples, (1 << size) - 1)
    for a in reversed(range(size)):
        rows[a] = draw((unused & bits > 0) * minors[unused ^ bits, each] * weights[a], random)
        unused ^= 1 << rows[a]
    return minors[-1], rows


def draw(weights: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """An index for each column, in proportion to its weights."""
    sums = weights.cumsum(axis=0)
    return (sums <= random.random(sums.shape[1]) * sums[-1]).sum(axis=0)


def figure(value: float | Decimal) -> str:
    """Three significant digits. Some values outgrow a float."""
    return f"{Decimal(value):.2e}"


def known_cases() -> list[dict]:
    return [
        entry
        for entry in json.loads((DOCS / "results.json").read_text())
        if entry["complete"] and entry["count"]
    ]


def bits_table(entries: list[dict]) -> list[list]:
    lines = [["n", "lambda", "plain_bits", "least_bits", "file_bytes", "file_bits_per_design"]]
    for entry in entries:
        n, lam, count = entry["n"], entry["lambda"], entry["count"]
        stored = ["", ""]
        if "classes" in entry:
            # There is a byte for each cell, and one after each row.
            size = entry["classes"] * lam * n * (n + 1)
            file = DOCS / f"classes/{n}-{lam}.txt"
            if file.exists() and len(file.read_text()) != size:
                sys.exit(
                    f"{file} does not have the {size} bytes of its {entry['classes']} classes."
                )
            stored = [size, figure(8 * size / count)]
        plain = lam * n * n * (n - 1).bit_length()
        lines.append([n, lam, plain, f"{log2(count):.1f}", *stored])
    return lines


def share_tables(entries: list[dict]) -> tuple[list[list], list[list]]:
    """The shares, and the estimates beside the exact totals."""
    shares = [["n", "lambda", "share", "rectangles", "total_is", "standard_error"]]
    checks = [["n", "lambda", "estimate_over_exact", "standard_error"]]
    for entry in entries:
        n, lam = entry["n"], entry["lambda"]
        case, exact = f"({n},{lam})", PUBLISHED.get((n, lam))
        total, error = estimate_rectangles(n, lam, min(20_000, max(100, 2**22 >> n)))
        cells = [figure(total), "estimated", f"{error:.1%}"]
        if n <= 4 or (n <= 6 and lam <= 2):
            exact = count_rectangles(n, lam)
        if exact:
            if abs(total - exact) > (4 * error + Decimal("1e-9")) * total:
                sys.exit(f"The estimate {total} for {case} misses the total {exact}.")
            checks.append([n, lam, f"{total / exact:.4f}", f"{error * total / exact:.4f}"])
            total = exact
            cells = [exact, "published" if (n, lam) in PUBLISHED else "counted", ""]
        shares.append([n, lam, figure(entry["count"] / total), *cells])
        print(*shares[-1], flush=True)
    return shares, checks


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    entries = known_cases()
    bits = bits_table(entries)
    shares, checks = share_tables(entries)
    for name, lines in ("bits", bits), ("shares", shares), ("checks", checks):
        with open(DOCS / f"proofs/density-{name}.csv", "w", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows(lines)


if __name__ == "__main__":
    main()
