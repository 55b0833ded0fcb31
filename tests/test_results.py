"""The recorded results against their class representatives, and against the page."""

import json
from itertools import combinations, permutations
from math import comb, factorial

import pytest
from sympy import Matrix

import fastursenum as urs
from fastursenum.properties import is_indecomposable
from fastursenum.theory.canonical import canonical_form
from tests import naive
from tests.running import ROOT

DOCS = ROOT / "docs"
RESULTS = {
    (entry["n"], entry["lambda"]): entry
    for entry in json.loads((DOCS / "results.json").read_text())
}


@pytest.mark.parametrize("path", sorted((DOCS / "classes").iterdir()), ids=lambda path: path.stem)
def test_the_representatives_add_up_to_the_count(path):
    n, lam = map(int, path.stem.split("-"))
    designs = list(urs.read(path))
    assert all(design.shape == (lam * n, n) and naive.is_urs(design.tolist()) for design in designs)
    forms = [canonical_form(design) for design in designs]
    assert (
        len({form.design.tobytes() for form in forms}) == RESULTS[n, lam]["classes"] == len(forms)
    )
    rows = [len({row.tobytes() for row in design}) for design in designs]
    sizes = [2 * factorial(n) * d // form.aut for d, form in zip(rows, forms, strict=True)]
    assert sum(sizes) == RESULTS[n, lam]["count"]
    distinct = [size for size, d in zip(sizes, rows, strict=True) if d == lam * n]
    assert sum(distinct) == RESULTS[n, lam]["distinct"]
    assert sum(map(is_indecomposable, designs)) == RESULTS[n, lam]["indecomposable"]


def test_the_page_shows_every_result():
    page = (DOCS / "results.md").read_text(encoding="utf-8")
    assert len(RESULTS) > 20
    for (n, lam), result in RESULTS.items():
        line = f"| ({n},{lam}) | {'' if result['complete'] else '≥ '}{result['count']:,} |"
        assert result["count"] == comb(lam + 4, 5) if n == 4 else line in page
        for strength, arrays in result.get("psca", {}).items():
            assert f"| ({n},{lam}) | {strength} | {arrays['count']:,} |" in page


def test_the_equations_of_four_symbols_are_solved_by_the_cosets_alone():
    rows, pairs = list(permutations(range(4))), list(combinations(range(4), 2))
    equations = Matrix(
        [
            [((row[a], row[b]) == (p, q)) - ((row[a], row[b]) == (q, p)) for row in rows]
            for a, b in pairs
            for p, q in pairs
        ]
    )
    cosets = {frozenset(tuple(row[a ^ v] for a in range(4)) for v in range(4)) for row in rows}
    stacks = Matrix([[int(row in coset) for coset in cosets] for row in rows])
    assert (equations * stacks).is_zero_matrix
    assert stacks.rank() == len(rows) - equations.rank() == 6


@pytest.mark.parametrize("lam", [1, 2, 3, 6, 7, 13])
def test_the_search_agrees_with_the_formula_for_four_symbols(lam):
    assert urs.count(4, lam).count == comb(lam + 4, 5)
    assert urs.count(4, lam, distinct=True).count == comb(5, lam - 1)


def test_the_results_with_mu_agree_with_the_page_and_the_theorems():
    page = (DOCS / "results.md").read_text(encoding="utf-8")
    results = json.loads((DOCS / "results-mu.json").read_text())
    assert len(results) > 20
    for result in results:
        n, lam, mu = result["n"], result["lambda"], result["mu"]
        assert f"| ({n},{lam},{mu}) | {result['count']:,} |" in page
        assert urs.bounds(n, lam, mu=mu).exists in (result["count"] > 0, None)
