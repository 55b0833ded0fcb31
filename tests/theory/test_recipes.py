"""The planner: whatever it promises it builds, and it says "none" only where that is true."""

from itertools import product
from math import factorial

import numpy as np
import pytest

import fastursenum as urs
from fastursenum import properties
from fastursenum.theory import recipes
from fastursenum.theory.verifier import verify
from tests import naive, samples


@pytest.fixture
def entries(monkeypatch):
    """A catalogue that the test fills."""
    held = []
    monkeypatch.setattr(recipes, "catalogue", lambda: held)
    recipes.least_odd.cache_clear()
    yield held
    recipes.least_odd.cache_clear()


def entry(design, distinct):
    return {"n": 10, "lambda": len(design) // 10, "distinct": distinct, "design": design + 1}


def assert_built(design, n, lam, distinct):
    verdict = verify(design)
    assert (verdict.ok, verdict.n, verdict.lam, verdict.reduced) == (True, n, lam, True)
    assert not (distinct and properties.repeated_rows(design))
    assert lam % 2 or properties.is_carry_over_balanced(design)


@pytest.mark.parametrize("distinct", [False, True])
@pytest.mark.parametrize("n", [*range(1, 15), 16, 20, 24, 36])
def test_bounds_construct_and_the_known_answer_agree(n, distinct):
    for lam in (1, 2, 3, 4, 5, 6, 7, 9, 11):
        exists = urs.bounds(n, lam, distinct=distinct).exists
        known = recipes.known_answer(n, lam, distinct)
        if exists:
            assert_built(known.design, n, lam, distinct)
            assert np.array_equal(known.design, urs.construct(n, lam, distinct=distinct))
            continue
        assert known is None if exists is None else known[:2] == (None, "theorem")
        with pytest.raises(urs.UndecidedError if exists is None else urs.NoDesignError):
            urs.construct(n, lam, distinct=distinct)


def test_existence_is_right_where_every_design_is_listed():
    cases = [*product((1, 2, 3), range(1, 6)), (4, 1), (4, 2), (4, 3), (5, 1)]
    for (n, lam), distinct in product(cases, (False, True)):
        found = urs.bounds(n, lam, distinct=distinct)
        assert found.exists is bool(naive.designs(n, lam, distinct))


def test_distinct_rows_on_six_points_up_to_all_permutations(entries):
    built = [lam for lam in range(1, 123) if recipes.plan(6, lam, distinct=True)]
    assert {*range(2, 121, 2), 35, 85} <= set(built)
    for lam in built:
        assert_built(urs.construct(6, lam, distinct=True), 6, lam, True)
    ruled_out = [lam for lam in range(1, 123) if recipes.ruled_out(6, lam, distinct=True)]
    assert ruled_out == [1, 119, 121, 122]


@pytest.mark.parametrize("n", [4, 8, 16])
def test_powers_of_two_have_distinct_rows_for_every_lambda(n):
    most = factorial(n - 1)
    for lam in (1, 3, most // 2 - 1, most // 2 + 1, most - 3, most - 1):
        assert urs.bounds(n, lam, distinct=True).exists


def test_the_least_odd_lambda_from_formulas_and_products(entries):
    expected = {6: 3, 10: 7, 12: 3, 14: 7, 18: 15, 20: 7, 22: 23, 26: 27, 36: 9, 50: 51}
    expected |= {60: 21, 62: 31, 64: 1, 100: 49, 254: 127, 258: 255, 30: 55, 46: 47, 82: 81}
    assert {n: urs.bounds(n).k_upper for n in expected} == expected


def test_the_least_odd_lambda_is_linear_in_n():
    for n in range(4, 1000, 2):
        assert recipes.least_odd(n).lam <= (n + 1 if n % 12 in (2, 10) else 2 * n - 5)


@pytest.mark.parametrize(("n", "lam"), [(26, 27), (30, 57), (46, 47)])
def test_find_takes_a_linear_construction_unless_rows_must_differ(n, lam):
    result = urs.find(n, lam)
    assert (result.method, result.nodes) == ("construction", 0)
    assert_built(result.design, n, lam, False)
    assert urs.bounds(n, lam, distinct=True).exists is None


def test_the_catalogue_feeds_products_and_stacks(entries, monkeypatch):
    for name in "hyperoval", "projective":
        monkeypatch.delitem(recipes.METHODS, name)
    entries.append(entry(samples.HYPEROVAL, False))
    for n, lam in (10, 7), (10, 9), (20, 7):
        known = recipes.known_answer(n, lam)
        assert known.method == "catalogue"
        assert_built(known.design, n, lam, False)
    assert recipes.known_answer(10, 8).method == "construction"
    assert recipes.known_answer(10, 7, distinct=True) is None
    assert_built(urs.construct(10, method="catalogue"), 10, 7, False)
    with pytest.raises(urs.UndecidedError, match="no design for n = 12"):
        urs.construct(12, method="catalogue")


@pytest.mark.parametrize(("lam", "distinct"), [(5, False), (7, True)])
def test_a_wrong_catalogue_entry_is_never_returned(entries, lam, distinct):
    design = samples.HYPEROVAL[: 10 * lam]
    entries.append(entry(design, distinct))
    with pytest.raises(urs.SelfCheckError):
        urs.construct(10, lam, distinct=distinct)


def test_a_design_that_is_too_large_is_no_known_answer():
    assert recipes.known_answer(10, 10**9) is None
    assert urs.bounds(10, 10**9).exists
