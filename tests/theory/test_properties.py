"""Each property against its definition, on any matrix."""

from collections import Counter
from functools import partial
from itertools import combinations, pairwise, permutations
from math import comb, perm

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastursenum as urs
from fastursenum import properties
from fastursenum.api.inspection import inspect_all
from fastursenum.theory.verifier import verify
from tests import naive, samples
from tests.samples import quick

any_matrix = st.one_of(samples.matrices(), samples.permutation_stacks(), samples.designs())
BINARY_TABLE = np.bitwise_xor.outer(np.arange(512), np.arange(512))


def counted(table):
    return {place: count for place, count in np.ndenumerate(table) if count}


def plain_deviation(rows):
    total = 0
    for a, b in combinations(range(len(rows[0])), 2):
        pairs = Counter((row[a], row[b]) for row in rows)
        total += sum(max(0, count - pairs[q, p]) for (p, q), count in pairs.items())
    return total


@quick
@given(any_matrix)
def test_frequencies(matrix):
    rows, cells = matrix.tolist(), list(np.ndenumerate(matrix))
    assert counted(properties.row_frequencies(matrix)) == Counter((i, q) for (i, _), q in cells)
    assert counted(properties.column_frequencies(matrix)) == Counter((j, q) for (_, j), q in cells)
    ends = properties.frequency_matrix(matrix, len(rows[0]) - 1, 0)
    assert counted(ends) == Counter((row[-1], row[0]) for row in rows)
    neighbours = Counter(pair for row in rows for pair in pairwise(row))
    assert counted(properties.carry_over_frequencies(matrix)) == neighbours
    balanced = len({neighbours[pair] for pair in permutations(range(matrix.max() + 1), 2)}) <= 1
    assert properties.is_carry_over_balanced(matrix) == balanced
    repeated = {row: times for row, times in Counter(map(tuple, rows)).items() if times > 1}
    assert properties.repeated_rows(matrix) == repeated


@quick
@given(any_matrix)
def test_deviation_and_the_verdict(matrix):
    found, verdict = urs.inspect(matrix), verify(matrix)
    assert found.deviation == plain_deviation(matrix.tolist())
    assert properties.is_reflection_symmetric(matrix) == (found.deviation == 0)
    assert (found.ok, found.n, found.lam, found.mu) == (
        verdict.ok,
        verdict.n,
        verdict.lam,
        verdict.mu,
    )
    assert found.reduced == properties.is_reduced(matrix) == verdict.reduced


@pytest.mark.parametrize("n", [3, 300, 40_000])
def test_deviation_in_several_runs_of_columns(n, monkeypatch):
    monkeypatch.setattr("fastursenum.theory.properties._CELLS_AT_ONCE", 100)
    matrix = np.random.default_rng(n).choice([0, 1, n - 1], (30, 11))
    assert properties.deviation(matrix) == plain_deviation(matrix.tolist())


@quick
@given(st.one_of(samples.permutation_stacks(4), samples.designs()), st.booleans())
def test_psca_strength(design, with_reversals):
    rows, n = design.tolist() + with_reversals * design[:, ::-1].tolist(), design.shape[1]

    def is_perfect(k):
        times = Counter(part for row in rows for part in combinations(row, k))
        return len(times) == perm(n, k) and len(set(times.values())) == 1

    assert properties.psca_strength(rows) == max(filter(is_perfect, range(1, n + 1)))


def test_inspect_the_papers_matrices():
    found = urs.inspect(samples.FIGURE_2)
    assert (found.distinct_rows, found.max_repeats, found.aut) == (16, 3, 1440)
    assert (found.reduced, found.is_group, found.subsquare_complete) == (True, False, False)
    found = urs.inspect(samples.APPENDIX)
    inverse = urs.inspect(properties.row_inverse(samples.APPENDIX))
    assert found.psca_strength == inverse.inverse_psca_strength == 5
    assert found.inverse_psca_strength == inverse.psca_strength
    assert not found.reduced


def test_a_coset_is_a_group_only_after_relabelling():
    found = urs.inspect(np.array([1, 0, 2, 3, 4])[urs.constructions.dihedral(5)])
    assert (found.is_group, found.rows_form_group) == (True, False)


def test_a_design_with_mu_two_and_odd_lambda_n():
    rows = "122133 112233 113322 211233 231312 233121 321321 323112 332211"
    found = urs.inspect([[int(digit) - 1 for digit in row] for row in rows.split()])
    assert (found.ok, found.n, found.lam, found.mu) == (True, 3, 3, 2)
    assert (found.aut, found.psca_strength, found.is_group) == (4, None, None)


def test_many_matrices_at_once_are_inspected_and_converted_as_each_alone(tmp_path):
    chance = np.random.default_rng(0)
    some = [*naive.designs(4, 3), *naive.designs(2, 6, mu=2), *naive.designs(4, 3)[:3]]
    some += [chance.permutation(matrix, axis=1) for matrix in some]
    some += [*chance.random((5, 12, 4)).argsort(), np.zeros((12, 4), dtype=int)]
    some += [[row for row in permutations(range(4)) if np.linalg.det(np.eye(4)[list(row)]) > 0]]
    balanced = np.array(some)
    matrices = np.concatenate([balanced, chance.integers(4, size=(3, 12, 4))])
    assert list(inspect_all(matrices, False, False)) == list(map(urs.inspect, matrices))
    urs.write(tmp_path / "in.json", balanced)
    for change, alone in (
        ("canonical", properties.canonical_form),
        ("reduce", properties.reduced_form),
    ):
        urs.convert(tmp_path / "in.json", tmp_path / "out.json", **{change: True})
        assert np.array_equal(list(urs.read(tmp_path / "out.json")), list(map(alone, balanced)))


def test_automorphisms_of_a_large_matrix_are_counted_on_request():
    design = np.tile(urs.construct(41, 2, method="dihedral"), (2, 1))
    assert urs.inspect(design).aut is None
    assert urs.inspect(design, aut=True).aut == 2 * 82 * 41 * 40


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (properties.frequency_matrix, [samples.FIGURE_1, 0, 5], "only 5 columns"),
        (properties.frequency_matrix, [samples.FIGURE_1, -1, 2], "whole number"),
        (properties.frequency_matrix, [[[0, 50_000]], 0, 1], "past the limit"),
        (properties.deviation, [[[0, 2**60]]], "past the limit"),
        (properties.row_inverse, [[[0, 0]]], "every symbol once"),
        (urs.inspect, [[[0, 1], [0]]], "same length"),
        (urs.inspect, [np.zeros((2, 100_000), dtype=int)], "too large"),
    ],
)
def test_refusals(function, arguments, message):
    with pytest.raises(urs.InputError, match=message):
        function(*arguments)


@pytest.mark.parametrize(
    ("call", "matrix", "message"),
    [
        (urs.inspect, np.arange(65_535)[np.newaxis], "past the limit"),
        (urs.fairness, np.arange(65_535)[np.newaxis], "past the limit"),
        (partial(urs.inspect, aut=True), np.arange(2000)[np.newaxis], "canonical form"),
        (partial(urs.inspect, parts=True), BINARY_TABLE, "too large to split"),
        (properties.parts, BINARY_TABLE, "too large to split"),
        (properties.is_indecomposable, BINARY_TABLE, "too large to split"),
    ],
)
def test_a_refusal_comes_before_any_work_on_pairs_of_columns(monkeypatch, call, matrix, message):
    for slow_step in ("deviation", "verify", "are_pscas"):
        monkeypatch.delattr(f"fastursenum.theory.properties.{slow_step}")
    with pytest.raises(urs.InputError, match=message):
        call(matrix)


def test_few_rows_of_many_symbols_are_inspected():
    row = np.arange(1000)
    found = urs.inspect([row, row[::-1]])
    # The two rows reflect each other only in the 500 pairs of opposite columns.
    assert (found.psca_strength, found.deviation) == (2, 2 * (comb(1000, 2) - 500))
