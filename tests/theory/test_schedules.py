"""Schedules by formula, and what is claimed about perfect ones."""

from itertools import combinations_with_replacement, permutations

import pytest

from fastursenum.theory import schedules
from tests.measures import measures, within_caps


@pytest.mark.parametrize("n", range(1, 11))
def test_the_formulas_keep_the_caps_by_the_definition(n):
    for trials in range(1, 3 * n + 2):
        rows = schedules.best_formula(n, trials).tolist()
        found = measures(rows)
        assert (len(rows), len(rows[0])) == (trials, n)
        assert within_caps(found)
        assert any(found) != schedules.is_known_perfect(n, trials)
        assert found[3] >= schedules.least_deviation(n, trials)


@pytest.mark.slow
def test_each_prefix_of_the_williams_rows_keeps_the_caps_for_every_n():
    """The rows repeat after a perfect schedule, so this covers any number of trials."""
    for n in range(1, 65):
        rows = schedules.williams_rows(n, 2 * n)
        assert schedules.rank(rows) == (0, 0, 0, 0)
        assert all(schedules.keeps_caps(rows[:trials]) for trials in range(1, 2 * n))


@pytest.mark.parametrize("n", [4, 8, 16, 32])
def test_a_power_of_two_is_perfect_at_three_times_n_and_a_urs_at_n(n):
    assert measures(schedules.best_formula(n, 3 * n).tolist()) == (0, 0, 0, 0)
    assert measures(schedules.best_formula(n, n).tolist()) == (0, 0, 2, 0)


def test_the_largest_size_keeps_the_caps():
    assert schedules.rank(schedules.best_formula(64, 31 * 64)) == (0, 0, 0, 0)
    assert schedules.keeps_caps(schedules.best_formula(64, 2000))


@pytest.mark.parametrize(("n", "most"), [(1, 3), (2, 6), (3, 7), (4, 4)])
def test_perfect_sizes_are_those_of_exhaustive_search(n, most):
    first, *_ = orders = list(permutations(range(n)))
    for trials in range(1, most + 1):
        others = combinations_with_replacement(orders, trials - 1)
        exists = any(not any(measures([first, *rows])) for rows in others)
        assert exists == schedules.is_known_perfect(n, trials)
        assert exists == schedules.may_be_perfect(n, trials)


@pytest.mark.parametrize(
    ("n", "trials", "nearest"),
    [(7, 3, (14,)), (7, 20, (14, 28)), (7, 28, (14, 42)), (8, 20, (16, 24)), (2, 3, (2, 4))],
)
def test_the_nearest_perfect_sizes(n, trials, nearest):
    assert schedules.nearest_perfect(n, trials) == nearest
