"""Schedules by formula, and what is claimed about perfect ones."""

from itertools import combinations_with_replacement, permutations
from math import factorial

import numpy as np
import pytest

from fastursenum.theory import schedules
from tests.measures import measures, textbook, within_caps


def by_formula(n, trials):
    return np.vstack(schedules.first_plan(np.empty((0, n), dtype=int), trials).parts())


def is_left_to_the_search(n, trials):
    """The sizes for which no formula keeps both the caps and the textbook's carry-over."""
    return n % 2 and trials % 2 and n / 3 < -trials % (2 * n) < n / 2


@pytest.mark.parametrize("n", range(1, 12))
def test_the_formulas_are_never_behind_the_textbook(n):
    for trials in range(1, 3 * n + 2):
        rows = by_formula(n, trials).tolist()
        found, aims = measures(rows), textbook(n, trials)
        assert (len(rows), len(rows[0])) == (trials, n)
        assert schedules.textbook(n, trials) == aims
        assert within_caps(found)
        assert found[:3] == ((1, 1, 2) if is_left_to_the_search(n, trials) else aims)
        assert any(found) != schedules.is_known_perfect(n, trials)
        assert found[3] >= schedules.least_deviation(n, trials)


@pytest.mark.slow
def test_some_formula_matches_the_textbook_for_every_n():
    """Perfect blocks change no measure, so this covers any number of trials."""
    for n in range(12, 65):
        for trials in range(1, 2 * n + 1):
            aims = (1, 1, 2) if is_left_to_the_search(n, trials) else schedules.textbook(n, trials)
            assert aims in (
                schedules.tables(core).measures() for core in schedules.formulas(n, trials)
            )


@pytest.mark.parametrize("n", [4, 8, 16, 32])
def test_a_power_of_two_is_perfect_at_three_times_n(n):
    assert measures(by_formula(n, 3 * n).tolist()) == (0, 0, 0, 0)
    assert measures(by_formula(n, n).tolist())[:3] == (0, 0, 0)


@pytest.mark.parametrize("n", [1, 2, 3, 4, 5])
def test_no_order_repeats_while_there_are_unused_ones(n):
    for trials in range(max(factorial(n) - 2 * n, 1), factorial(n) + 2 * n):
        # The four orders that 20 would leave out, or 28 repeat, would have to be perfect.
        different = {20: 16, 28: 20}.get(trials) if n == 4 else None
        orders = set(map(tuple, by_formula(n, trials).tolist()))
        assert len(orders) == (different or min(trials, factorial(n)))


def test_the_largest_size_is_as_even_as_can_be():
    assert schedules.tables(by_formula(64, 31 * 64)).measures() == (0, 0, 0)
    assert schedules.tables(by_formula(64, 2000)).measures() == (1, 0, 1)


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
