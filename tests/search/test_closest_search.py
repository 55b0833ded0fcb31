"""The annealing engine against the definition, and against exhaustive search on small cases."""

import json
from collections import Counter
from itertools import combinations, combinations_with_replacement, permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fastursenum.errors import InputError
from fastursenum.search import closest
from fastursenum.search.closest import ClosestTally
from fastursenum.search.problem import Problem
from fastursenum.search.registry import choose


def deviation(rows):
    total = 0
    for a, b in combinations(range(len(rows[0])), 2):
        seen = Counter((row[a], row[b]) for row in rows)
        total += sum(abs(seen[p, q] - seen[q, p]) for p, q in combinations(range(len(rows[0])), 2))
    return total


def is_rectangle(rows, n, lam):
    return all(sorted(row) == list(range(n)) for row in rows) and all(
        sorted(column) == sorted(list(range(n)) * lam) for column in zip(*rows, strict=True)
    )


def all_rectangles(n, lam, rows=()):
    """Each one that holds the identity, block by block."""
    block = len(rows) // lam
    if block == n:
        yield rows
        return
    used = Counter(cell for row in rows for cell in enumerate(row))
    starting = [row for row in permutations(range(n)) if row[0] == block]
    for more in combinations_with_replacement(starting, lam):
        cells = used + Counter(cell for row in more for cell in enumerate(row))
        if (rows or more)[0] == tuple(range(n)) and max(cells.values()) <= lam:
            yield from all_rectangles(n, lam, rows + more)


def improve(n, lam, seed=0, subproblem=None, goal=0, budgets=400):
    """Search until the tally is settled or has reached `goal`. The budgets bound the test."""
    engine = choose("auto", Problem("closest", n, lam, seed=seed))
    engine.prepare()
    search, tally = engine.open(subproblem or engine.roots()[0]), ClosestTally()
    for _ in range(budgets):
        done = search.advance(10**6)
        tally.add(search.take())
        if done or engine.settled(tally) or tally.deviation <= goal:
            break
    [[rows]] = [batch.tolist() for batch in tally.designs]
    assert is_rectangle(rows, n, lam)
    assert rows == sorted(rows)
    assert rows[0] == list(range(n))
    assert deviation(rows) == tally.deviation
    return tally, engine.settled(tally)


@pytest.mark.parametrize(
    ("n", "lam"), [(1, 1), (1, 3), (2, 3), (3, 1), (3, 2), (3, 3), (3, 5), (4, 1), (4, 2), (5, 1)]
)
def test_the_optimum_is_that_of_exhaustive_search(n, lam):
    least = min(map(deviation, all_rectangles(n, lam)))
    tally, optimal = improve(n, lam)
    assert (tally.deviation, optimal) == (least, True)
    assert closest.lower_bound(n, lam) <= least


def test_every_reduced_square_is_examined():
    assert [len(closest.reduced_squares(n)) for n in range(1, 7)] == [1, 1, 1, 4, 56, 9408]


@pytest.mark.parametrize(("n", "subsquares"), [(5, 4), (6, 27), (7, 42), (8, 112), (9, 72)])
def test_annealing_reaches_the_most_subsquares_that_a_latin_square_can_have(n, subsquares):
    """The maxima are those of OEIS A092237."""
    least = n * n * (n - 1) // 2 - 2 * subsquares
    tally, optimal = improve(n, 1, subproblem=("runs 1 1000",), goal=least)
    assert tally.deviation == least
    assert optimal == (n in (7, 8))
    if n <= 6:
        assert improve(n, 1)[0].deviation == least


@pytest.mark.parametrize(("n", "lam", "least"), [(5, 3, 30), (5, 21, 30), (6, 3, 0), (15, 3, 315)])
def test_meeting_the_lower_bound_is_a_proof(n, lam, least):
    tally, optimal = improve(n, lam)
    assert (tally.deviation, optimal) == (least, True)


def test_a_good_rectangle_is_no_proof():
    tally, optimal = improve(10, 1, budgets=3)
    assert (tally.deviation, optimal) == (200, False)


@pytest.mark.parametrize("n", [*range(1, 19), 33])
def test_the_formulas_give_latin_squares(n):
    square = closest.formula_square(n)
    assert is_rectangle(closest.completed(square, 3).tolist(), n, 3)
    assert deviation(closest.completed(square, 3).tolist()) == deviation(square.tolist())


@settings(max_examples=40)
@given(st.integers(4, 12), st.sampled_from([1, 3, 5]), st.integers(0, 99))
def test_switches_keep_the_rectangle_and_track_its_deviation(n, lam, number):
    run = closest.new_run(Problem("closest", n, lam), number)
    for _ in range(8):
        if not run.finished:
            run.advance(200)
    rows = closest.completed(run.best(), lam).tolist()
    assert is_rectangle(rows, n, lam)
    assert deviation(rows) == run.least >= closest.lower_bound(n, lam)


def test_the_seed_decides_the_rectangle():
    first, again, other = (improve(9, 3, seed, ("runs 1 2",))[0].to_json() for seed in (1, 1, 2))
    assert first == again != other


def test_splitting_shares_out_the_runs():
    search = choose("auto", Problem("closest", 9, 1)).open(("runs 2 12",))
    search.advance(1)
    assert search.split(3) == [("runs 5 8",), ("runs 8 12",)]
    assert search.remaining() == [("runs 2 5",)]


def test_tallies_keep_the_best_in_any_order_and_through_json():
    parts = [improve(9, 1, subproblem=(f"runs {k} 9",), budgets=1)[0] for k in range(4)]
    forwards, backwards = ClosestTally(), ClosestTally()
    for part, opposite in zip(parts, parts[::-1], strict=True):
        forwards.add(part)
        backwards.add(ClosestTally.from_json(json.loads(json.dumps(opposite.to_json()))))
    assert forwards.deviation == backwards.deviation == min(part.deviation for part in parts)
    assert np.array_equal(forwards.designs, backwards.designs)


@pytest.mark.parametrize("steps", [(), ("runs 1",), ("squares",), ("runs 0 1", "runs 0 1")])
def test_refuses_steps_that_make_no_sense(steps):
    with pytest.raises(InputError, match="cannot read"):
        choose("auto", Problem("closest", 9, 1)).open(steps)


@pytest.mark.parametrize(("n", "lam"), [(65, 1), (9, 9999)])
def test_refuses_sizes_past_its_limits(n, lam):
    with pytest.raises(InputError, match="up to n = 64"):
        choose("auto", Problem("closest", n, lam))
