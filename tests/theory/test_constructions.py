"""The constructions beyond the paper, their algebra, and what they refuse."""

import re
from math import factorial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastursenum as urs
from fastursenum import constructions, properties
from fastursenum.theory import algebra
from fastursenum.theory.constructions import complement, free_cosets, with_cosets
from fastursenum.theory.verifier import verify
from tests import naive, samples
from tests.running import ROOT
from tests.samples import quick


def parameters(design):
    verdict = verify(design)
    return (verdict.n, verdict.lam, verdict.mu) if verdict else None


@pytest.mark.parametrize("size", [2, 3, 4, 5, 8, 9, 16, 25, 27, 49])
def test_fields(size):
    add, multiply = algebra.field_tables(size)
    x, y, z = np.ix_(*3 * [range(size)])
    assert multiply[1].tolist() == add[0].tolist() == list(range(size))
    assert (np.sort(multiply[1:]) == np.arange(size)).all()
    assert (multiply[x, add[y, z]] == add[multiply[x, y], multiply[x, z]]).all()
    assert (multiply[x, multiply[y, z]] == multiply[multiply[x, y], z]).all()


@pytest.mark.parametrize("n", [4, 6, 10, 18, 34])
def test_hyperoval(n):
    assert parameters(constructions.hyperoval(n)) == (n, n - 3, 1)


def test_the_hyperoval_of_order_eight_is_the_known_one():
    ours, known = map(properties.canonical_form, (constructions.hyperoval(10), samples.HYPEROVAL))
    assert np.array_equal(ours, known)


@pytest.mark.parametrize("q", [3, 7, 31])
def test_doubling(q):
    assert parameters(constructions.doubling(2 * q)) == (2 * q, q, 1)


@pytest.mark.parametrize(
    ("n", "lam"), [(4, 3), (6, 15), (8, 21), (10, 9), (14, 39), (26, 75), (28, 27), (30, 87)]
)
def test_projective(n, lam):
    assert parameters(constructions.projective(n)) == (n, lam, 1)


def is_urs_by_definition(design, n, lam):
    if design.shape != (lam * n, n) or (np.sort(design) != np.arange(n)).any():
        return False
    columns = design.T.astype(np.int16, order="C")
    for a, first in enumerate(columns):
        pairs, mirrors = first * n + columns[:a], columns[:a] * n + first
        if not np.array_equal(np.sort(pairs, kind="stable"), np.sort(mirrors, kind="stable")):
            return False
    return True


@pytest.mark.parametrize("n", range(4, 43, 2))
def test_linear(n):
    assert is_urs_by_definition(constructions.linear(n), n, 2 * n - 5)


@pytest.mark.parametrize("n", [n for n in range(10, 59) if n % 12 in (2, 10)])
def test_coprime(n):
    assert is_urs_by_definition(constructions.coprime(n), n, n + 1)


def test_the_linear_design_on_six_points_is_that_of_the_manual():
    page = (ROOT / "docs/proofs/constructions.md").read_text(encoding="utf-8")
    table = "".join(line for line in page.splitlines() if line.startswith("|"))
    rows = [["012ABC".index(p) for p in row] for row in re.findall(r"\b[012ABC]{6}\b", table)]
    assert rows == constructions.linear(6).tolist()
    assert is_urs_by_definition(np.array(rows), 6, 7)
    assert not is_urs_by_definition(np.array([rows[1], *rows[1:]]), 6, 7)


@pytest.mark.parametrize("n", range(6, 25, 2))
def test_quadratic(n):
    design = constructions.quadratic(n)
    assert parameters(design) == (n, 3 * n * n - 15 * n + 17, 1)
    assert not properties.repeated_rows(design)


@pytest.mark.parametrize(
    ("n", "lam"), [(6, 17), (8, 37), (10, 65), (12, 101), (14, 145), (26, 577), (28, 677)]
)
def test_prime_power(n, lam):
    design = constructions.prime_power(n)
    assert parameters(design) == (n, lam, 1)
    assert n == 6 or not properties.repeated_rows(design)


@pytest.mark.parametrize("n", range(2, 24))
def test_williams_designs_have_each_pair_of_neighbours_twice(n):
    follows = properties.carry_over_frequencies(constructions.williams(n))
    assert (follows == 2 - 2 * np.eye(n)).all()


@pytest.mark.parametrize("n", range(3, 8))
def test_dihedral_cosets_partition_the_permutations(n):
    design = constructions.dihedral_cosets(n, factorial(n - 1))
    assert len(np.unique(design, axis=0)) == factorial(n)


def test_cosets_avoid_the_rows_of_a_design():
    design = constructions.quadratic(6)
    lam = 35 + 2 * free_cosets(design)
    assert not properties.repeated_rows(with_cosets(design, lam))
    assert not properties.repeated_rows(np.concatenate([design, complement(design)]))


@quick
@given(st.integers(1, 8).flatmap(lambda n: st.lists(samples.designs([n]), min_size=1, max_size=3)))
def test_stacks_add_lambda(parts):
    design = urs.stack(*parts)
    assert design.tolist() == [row for part in parts for row in part.tolist()]
    assert naive.is_urs(design.tolist())


def test_only_the_whole_stack_must_be_a_design():
    square, reversal = np.split(constructions.cyclic(5), 2)
    assert parameters(urs.stack(square, reversal)) == (5, 2, 1)
    with pytest.raises(urs.InputError, match="The stack is not a URS: in columns 1 and 2"):
        urs.stack(square, square)


@quick
@given(samples.designs(range(1, 5)), samples.designs(range(1, 4)), st.integers(1, 3))
def test_products_multiply_mu_too(first, second, mu):
    (n, lam, _), (m, kappa, _) = parameters(first), parameters(second)
    wide = constructions.repeat_columns(first, mu)
    assert parameters(wide) == (n, lam, mu)
    assert parameters(urs.product(wide, second)) == (n * m, lam * kappa, mu)
    assert parameters(urs.product(second, wide)) == (n * m, lam * kappa, mu)


def test_small_integer_types_do_not_overflow():
    design = urs.product(constructions.elementary(16), constructions.elementary(np.uint8(16)))
    assert np.array_equal(design, constructions.elementary(256))
    assert design.max() + 1 == 256
    assert parameters(constructions.quadratic(np.uint8(16))) == (16, 545, 1)


@pytest.mark.parametrize(
    "text",
    [
        "(1,2,3,4,5),(2,5)(3,4)",
        "Group([ (1,2,3,4,5), ( 2, 5)\n( 3, 4) ]);",
        "[(1 2 3 4 5), (), (1)(2 5)(3 4)]",
    ],
)
def test_generators_as_gap_writes_them(text):
    assert constructions.group_matrix(text).tolist() == sorted(constructions.dihedral(5).tolist())


def test_the_trivial_group():
    assert constructions.group_matrix("()").tolist() == [[0]]
    with pytest.raises(urs.NoDesignError, match="points 1 and 2"):
        constructions.group_matrix("()", 2)


@pytest.mark.parametrize(
    "text",
    [
        "",
        "(1,2",
        "1,2",
        "(1,2),",
        ",(1,2)",
        "(1,2),,(1,2)",
        "(0,1)",
        "(1,1)",
        "(1,2)(2,3)",
        "(a,b)",
        "(1,-2)",
        "(1,²)",
    ],
)
def test_bad_generators(text):
    with pytest.raises(urs.InputError, match="generator"):
        constructions.group_matrix(text)


def symmetric_group(n):
    return [np.roll(np.arange(n), 1), [1, 0, *range(2, n)]]


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (constructions.derangements, [40], "328,031,781,305,515,662,375,000 rows"),
        (constructions.quadratic, [1000], "2,985,017,000 rows"),
        (constructions.elementary, [4096], "4,096 rows"),
        (constructions.williams, [10**12], "past the limit"),
        (constructions.dihedral_cosets, [20, 10**9], "20,000,000,000 rows"),
        (constructions.repeat_columns, [samples.FIGURE_1, 10**9], "too large"),
        (constructions.group_matrix, [symmetric_group(12)], "too large to build: it has at least"),
        (constructions.group_matrix, [symmetric_group(500)], "too large"),
        (constructions.group_matrix, ["(1,1000000000000)"], "too large"),
        (urs.product, 2 * [constructions.derangements(10)], "1,102,500 rows"),
        (constructions.group_matrix, ["(1,2,3),(1,2)", 2], "3 points, but n is 2"),
        (constructions.group_matrix, [[[0, 0]]], "every symbol once"),
        (constructions.derangements, [5], "an even n"),
        (constructions.elementary, [6], "a power of two"),
        (constructions.hyperoval, [3], "2ᵏ"),
        (constructions.doubling, [2], "prime"),
        (constructions.doubling, [30], "prime"),
        (constructions.linear, [2], "n ≥ 4"),
        (constructions.linear, [7], "an even n"),
        (constructions.linear, [1000], "1,995,000 rows"),
        (constructions.coprime, [2], "n ≥ 10"),
        (constructions.coprime, [18], "neither 2 nor 3"),
        (constructions.coprime, [20], "neither 2 nor 3"),
        (constructions.quadratic, [4], "n ≥ 6"),
        (constructions.prime_power, [16], "prime power"),
        (constructions.projective, [9], "an even n"),
        (constructions.dihedral_cosets, [4, 8], "up to"),
        (constructions.dihedral_cosets, [4, 3], "even"),
        (constructions.dihedral, [3, 0], "whole number"),
        (constructions.cyclic, [2.5], "whole number"),
        (urs.product, [samples.FIGURE_1, samples.FIGURE_1[:5]], "second factor is not a URS"),
        (urs.stack, [samples.FIGURE_1, samples.FIGURE_2], "5 and 6"),
        (urs.stack, [[[0, 1]], [[257, 0]]], "not a URS"),
    ],
)
def test_refusals(function, arguments, message):
    with pytest.raises(urs.InputError, match=message):
        function(*arguments)


def test_a_faulty_construction_returns_nothing(monkeypatch):
    monkeypatch.setattr(algebra, "negatives", lambda add: np.arange(len(add)))
    with pytest.raises(urs.SelfCheckError, match="in columns 1 and 2"):
        constructions.dihedral(5)
