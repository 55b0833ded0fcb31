"""Each statement of Iurlano and Raidl, arXiv:2606.28315, in the order of the paper."""

from collections import Counter
from itertools import combinations, permutations, product
from math import factorial, prod

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sympy import factorint
from sympy.combinatorics import Permutation, PermutationGroup
from sympy.utilities.iterables import partitions

import fastursenum as urs
from fastursenum import constructions, properties
from fastursenum.theory.verifier import verify
from tests import naive, samples
from tests.samples import quick


def assert_urs(design, n, lam):
    assert design.shape == (lam * n, n)
    assert (np.sort(design) == np.arange(n)).all()
    assert naive.is_urs(design.tolist())


def semifactorial(n):
    return prod(range(n, 0, -2))


def abelian_groups(n):
    """One of each kind, as the orders of its cyclic factors."""
    parts = [
        [[prime**k for k in Counter(part).elements()] for part in partitions(exponent)]
        for prime, exponent in factorint(n).items()
    ]
    return [[order for part in choice for order in part] for choice in product(*parts)]


def test_example_1():
    neighbours = [(1, 2), (0, 4), (0, 3), (2, 4), (1, 3)]
    expected = [[int(q in pair) for q in range(5)] for pair in neighbours]
    assert properties.frequency_matrix(samples.FIGURE_1, 1, 4).tolist() == expected


def test_observation_1_symmetry_gives_all_columns_the_same_frequencies():
    matrices = np.array(list(product(range(3), repeat=6))).reshape(-1, 2, 3)
    symmetric = list(filter(properties.is_reflection_symmetric, matrices))
    # Two constant rows, or two rows that exchange two symbols in a pattern that is not constant.
    assert len(symmetric) == 9 + 3 * 6
    for matrix in symmetric:
        assert len(np.unique(properties.column_frequencies(matrix), axis=0)) == 1


@quick
@given(samples.designs(range(1, 13)))
def test_observation_2_every_design_can_be_shuffled_and_reduced(design):
    n = design.shape[1]
    assert_urs(design, n, len(design) // n)
    assert_urs(properties.reduced_form(design), n, len(design) // n)
    assert properties.is_reduced(properties.reduced_form(design))


def test_observation_3_the_number_of_rows_is_even():
    assert naive.designs(3, 1) == naive.designs(3, 3) == naive.designs(5, 1) == []
    for n, lam in product(range(3, 60, 2), (1, 3, 99)):
        assert urs.bounds(n, lam).exists is False


def test_lemma_1_symmetric_permutations_fill_each_column_evenly():
    stacks = combinations(2 * list(permutations(range(3))), 6)
    symmetric = list(filter(properties.is_reflection_symmetric, stacks))
    assert symmetric
    assert all(map(properties.is_generalized_latin, symmetric))


@pytest.mark.parametrize(("n", "lam"), [(4, 1), (3, 2), (3, 4), (3, 6), (4, 2), (4, 3)])
def test_proposition_1_the_bound_on_repeats_is_attained_in_small_cases(n, lam):
    most = max(max(Counter(design).values()) for design in naive.designs(n, lam))
    assert most == urs.bounds(n, lam).max_repeats


@pytest.mark.parametrize("n", range(3, 26, 2))
def test_proposition_1_for_odd_n(n):
    assert urs.bounds(n, 2).max_repeats == 1
    for lam in (2, 4, 10):
        most = max(properties.repeated_rows(urs.construct(n, lam)).values(), default=1)
        assert most <= urs.bounds(n, lam).max_repeats < lam


@quick
@given(samples.designs(range(2, 13)))
def test_observation_4_a_design_and_its_inverse_have_strength_two(design):
    assert properties.psca_strength(design) >= 2
    assert properties.psca_strength(properties.row_inverse(design)) >= 2


@pytest.mark.parametrize("n", range(1, 21))
def test_lemma_2_and_corollary_1_every_even_lambda(n):
    design = constructions.cyclic(n)
    assert design[:n].tolist() == [[(i + j) % n for j in range(n)] for i in range(n)]
    assert np.array_equal(design[n:], design[:n, ::-1])
    assert_urs(design, n, 2)
    assert_urs(urs.construct(n, 6), n, 6)


@pytest.mark.parametrize("n", range(2, 21, 2))
def test_corollary_2_every_odd_lambda_from_the_least(n):
    least = urs.bounds(n).k_upper
    for lam in (least, least + 2, least + 6):
        assert_urs(urs.construct(n, lam), n, lam)


@pytest.mark.parametrize("n", range(2, 13, 2))
def test_theorem_1_involutory_derangements(n):
    design, lam = constructions.derangements(n), semifactorial(n - 3)
    assert_urs(design, n, lam)
    involutions = design[lam:]
    assert len(np.unique(involutions, axis=0)) == semifactorial(n - 1)
    assert np.array_equal(involutions.argsort(axis=1), involutions)
    assert (involutions != np.arange(n)).all()


def test_figure_2():
    assert np.array_equal(constructions.derangements(6), samples.FIGURE_2)


def test_lemma_3_on_all_latin_squares_of_order_four():
    every = list(permutations(range(4)))
    stacks = ([every[0], *rest] for rest in product(every[6:12], every[12:18], every[18:]))
    squares = list(filter(properties.is_generalized_latin, stacks))
    complete = list(map(properties.is_subsquare_complete, squares))
    assert complete == list(map(naive.is_urs, squares))
    assert (len(squares), sum(complete)) == (4, 1)


@pytest.mark.parametrize("n", range(1, 41))
def test_lemma_3_proposition_2_and_corollary_3_on_the_tables_of_abelian_groups(n):
    for orders in abelian_groups(n):
        table = constructions.dihedral(*orders)[:n]
        elementary = set(orders) <= {2}
        assert properties.is_subsquare_complete(table) == bool(verify(table)) == elementary
    assert urs.bounds(n, 1).exists is (n in (1, 2, 4, 8, 16, 32))


@pytest.mark.parametrize("k", range(7))
def test_proposition_2_powers_of_two(k):
    assert_urs(constructions.elementary(2**k), 2**k, 1)
    assert urs.bounds(2**k).k_lower == urs.bounds(2**k).k_upper == 1


@quick
@given(samples.designs(range(1, 6)), samples.designs(range(1, 5)))
def test_theorem_3_direct_products(first, second):
    m, n = second.shape[1], first.shape[1] * second.shape[1]
    design = urs.product(first, second)
    assert design.tolist() == [[p * m + q for p in a for q in b] for a in first for b in second]
    assert_urs(design, n, len(first) * len(second) // n)


@pytest.mark.parametrize("r", range(1, 32, 2))
def test_corollary_4_the_bound_depends_on_the_odd_part_alone(r):
    for k in range(5):
        found = urs.bounds(2 ** (k + 1) * r)
        assert found.k_lower <= found.k_upper <= found.k_upper_paper == semifactorial(2 * r - 3)
        if r <= 5 and k <= 2:
            design = urs.product(constructions.elementary(2**k), constructions.derangements(2 * r))
            assert verify(design).lam == found.k_upper_paper


def test_remark_2_the_appendix_has_strength_five():
    assert_urs(samples.APPENDIX, 6, 20)
    assert properties.psca_strength(samples.APPENDIX) == 5


@quick
@given(st.integers(2, 6).flatmap(lambda n: st.tuples(*2 * [st.permutations(range(n))])))
def test_theorem_4_a_group_is_a_design_iff_it_swaps_every_two_points(generators):
    group = PermutationGroup([Permutation(generator) for generator in generators])
    elements = sorted(element.array_form for element in group.elements)
    unswapped = [
        f"points {x + 1} and {y + 1}"
        for x, y in combinations(range(group.degree), 2)
        if not any(g[x] == y and g[y] == x for g in elements)
    ]
    assert naive.is_urs(elements) == (not unswapped)
    if unswapped:
        with pytest.raises(urs.NoDesignError, match="|".join(unswapped)):
            constructions.group_matrix(generators)
    else:
        assert constructions.group_matrix(generators).tolist() == elements


@pytest.mark.parametrize("n", range(3, 25))
def test_corollary_5_generalized_dihedral_groups(n):
    for orders in abelian_groups(n):
        design = constructions.dihedral(*orders)
        assert_urs(design, n, 2)
        assert properties.is_group(design) == (max(orders) > 2)


@pytest.mark.parametrize("n", range(3, 37))
def test_proposition_3_counts_the_conjugates_of_each_dihedral_group(n):
    designs = [constructions.dihedral(*orders) for orders in abelian_groups(n) if max(orders) > 2]
    reduced = sum(2 * factorial(n) * len(design) // properties.aut(design) for design in designs)
    assert urs.bounds(n).dihedral_count == reduced


def test_proposition_3_known_values():
    known = [0, 0, 1, 3, 6, 60, 120, 1890, 7560, 90720, 362880, 13305600, 39916800]
    assert [urs.bounds(n).dihedral_count for n in range(1, 14)] == known
