"""The totals behind docs/proofs/density.md, against the definition and published numbers."""

from collections import Counter
from itertools import chain, combinations_with_replacement, permutations, product

import pytest

from proofs import density


@pytest.mark.parametrize(("n", "lam"), [(2, 3), (3, 2), (3, 5), (4, 1), (4, 2)])
def test_the_count_of_rectangles_follows_the_definition(n, lam):
    blocks = [[row for row in permutations(range(n)) if row[0] == p] for p in range(n)]
    choices = [list(combinations_with_replacement(block, lam)) for block in blocks]
    choices[0] = [rows for rows in choices[0] if rows[0] == tuple(range(n))]
    cells = [
        [[cell for row in rows for cell in enumerate(row)] for rows in block] for block in choices
    ]
    latin = sum(max(Counter(chain(*chosen)).values()) == lam for chosen in product(*cells))
    assert density.count_rectangles(n, lam) == latin


def test_the_published_numbers_of_reduced_latin_squares():
    assert [density.count_rectangles(n, 1) for n in (5, 6)] == [56, 9408]
    total, error = density.estimate_rectangles(10, 1, 200)
    assert abs(total / 7_580_721_483_160_132_811_489_280 - 1) < 4 * error < 0.3


@pytest.mark.slow
def test_the_estimator_allows_for_repeated_rows():
    total, error = density.estimate_rectangles(4, 4, 20_000)
    assert abs(total / density.count_rectangles(4, 4) - 1) < 4 * error < 0.1


def test_the_file_of_bits_follows_the_results():
    stored = (density.DOCS / "proofs/density-bits.csv").read_text().splitlines()
    lines = [",".join(map(str, cells)) for cells in density.bits_table(density.known_cases())]
    assert stored == lines, "Run python proofs/density.py."
