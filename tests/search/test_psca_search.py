"""The PSCA engines against filtered lists of designs, and under interruptions."""

import random
from collections import Counter
from functools import cache
from itertools import combinations, islice, permutations
from math import comb, factorial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fastursenum.errors import InputError
from fastursenum.search.problem import Problem
from fastursenum.search.protocol import Tally
from fastursenum.search.psca import strong_orders, try_random_group
from fastursenum.search.psca_search import Instance
from fastursenum.search.registry import build
from tests import naive
from tests.driving import designs_of, finish

ENGINES = ["cover", "cover-reversed"]
SMALL = [(1, 3, 1), (2, 3, 2), (3, 2, 3), (3, 4, 3), (4, 1, 2), (4, 2, 1), (4, 3, 2), (4, 3, 3)]


def has_strength(rows, strength):
    held = Counter(sequence for row in rows for sequence in combinations(row, strength))
    sequences = permutations(range(len(rows[0])), strength)
    return all(held[sequence] * factorial(strength) == len(rows) for sequence in sequences)


def is_answer(rows, strength):
    reduced = rows == tuple(sorted(rows)) and rows[0] == tuple(range(len(rows[0])))
    return reduced and naive.is_urs(rows) and has_strength(rows, strength)


@cache
def solve(name, goal, n, lam, strength, distinct=False, seed=0):
    engine = build(name, Problem(goal, n, lam, distinct, strength, seed=seed))
    engine.prepare()
    return finish(engine)


@pytest.mark.parametrize("name", ENGINES)
@pytest.mark.parametrize("distinct", [False, True])
@pytest.mark.parametrize(("n", "lam", "strength"), SMALL)
def test_agrees_with_the_filtered_naive_list(name, n, lam, strength, distinct):
    expected = [rows for rows in naive.designs(n, lam, distinct) if has_strength(rows, strength)]
    assert designs_of(solve(name, "list", n, lam, strength, distinct)) == expected
    assert solve(name, "count", n, lam, strength, distinct).count == len(expected)
    found = designs_of(solve(name, "find", n, lam, strength, distinct))
    assert len(found) == min(len(expected), 1)
    assert set(found) <= set(expected)


@pytest.mark.parametrize("name", ENGINES)
@pytest.mark.parametrize(("n", "lam", "count"), [(5, 2, 6), (6, 2, 600), (4, 7, comb(11, 5))])
def test_every_design_has_strength_two(name, n, lam, count):
    assert solve(name, "count", n, lam, 2).count == count


@pytest.mark.parametrize("name", ENGINES)
@pytest.mark.parametrize("distinct", [False, True])
@pytest.mark.parametrize(("lam", "strength"), [(6, 3), (6, 4), (9, 3), (12, 4)])
def test_a_higher_strength_filters_the_list(name, lam, strength, distinct):
    every = designs_of(solve("cover", "list", 4, lam, 1))
    assert len(set(every)) == comb(lam + 4, 5)
    expected = [rows for rows in every if has_strength(rows, strength)]
    expected = [rows for rows in expected if not distinct or len(set(rows)) == len(rows)]
    assert designs_of(solve(name, "list", 4, lam, strength, distinct)) == sorted(expected)
    assert solve(name, "count", 4, lam, strength, distinct).count == len(expected)


@pytest.mark.parametrize("seed", range(3))
def test_finds_the_papers_case(seed):
    [rows] = designs_of(solve("cover", "find", 6, 20, 5, seed=seed))
    assert len(rows) == 120
    assert is_answer(rows, 5)


@pytest.mark.parametrize(
    ("n", "lam", "strength", "distinct"), [(5, 24, 4, False), (7, 6, 3, False), (6, 8, 4, True)]
)
def test_random_groups_reach_larger_cases(n, lam, strength, distinct):
    [rows] = designs_of(solve("cover", "find", n, lam, strength, distinct))
    assert len(set(rows) if distinct else rows) == lam * n
    assert is_answer(rows, strength)


@pytest.mark.parametrize("distinct", [False, True])
@pytest.mark.parametrize(("n", "lam", "strength"), [*SMALL, (4, 9, 3), (4, 12, 4)])
def test_a_random_group_gives_a_design_or_nothing(n, lam, strength, distinct):
    every = designs_of(solve("cover", "list", n, lam, strength, distinct))
    instance = Instance(Problem("find", n, lam, distinct, strength), backwards=False)
    tries = (
        try_random_group(instance, np.random.default_rng(seed))
        for seed in range(50 if every else 3)
    )
    found = designs_of(Tally(designs=[*islice((each for each in tries if each is not None), 2)]))
    assert set(found) <= set(every)
    assert bool(found) == bool(every)


def test_the_papers_case_is_listed_in_order():
    engine = build("cover", Problem("list", 6, 20, psca=5))
    search, listed = engine.open(*engine.roots()), []
    while len(listed) < 200:
        search.advance(10**5)
        listed += designs_of(search.take())
    assert listed == sorted(set(listed))
    assert all(is_answer(rows, 5) for rows in listed[::10])


@pytest.mark.parametrize("name", ["column", "orbit"])
@pytest.mark.parametrize("distinct", [False, True])
@pytest.mark.parametrize(("n", "lam"), [(3, 4), (4, 2), (4, 3), (4, 6), (5, 2), (6, 2)])
def test_the_classes_give_the_counts_of_the_cover_search(name, n, lam, distinct):
    tally = solve(name, "count", n, lam, 3, distinct)
    for strength in range(3, n + 1):
        expected = solve("cover", "count", n, lam, strength, distinct).count
        assert tally.count_for(Problem("count", n, lam, distinct, strength)) == expected


@pytest.mark.parametrize(("n", "lam", "strength"), [(5, 6, 3), (6, 2, 3), (6, 4, 4)])
def test_the_checksum_loses_no_order_of_the_columns(n, lam, strength):
    [rows] = designs_of(solve("cover", "find", n, lam, strength))
    design = np.array(rows, dtype=np.uint8)
    orders = [design[:, order].tolist() for order in permutations(range(n))]
    expected = [sum(has_strength(order, k) for order in orders) for k in (3, 4)]
    assert expected[strength - 3]
    assert strong_orders(design[None, :, np.roll(range(n), 2)])[0, 3:5].tolist() == expected


def test_the_reversed_engine_walks_another_tree():
    ours, theirs = (solve(name, "count", 4, 12, 3) for name in ENGINES)
    assert ours.count == theirs.count > 0
    assert ours.work != theirs.work


@settings(max_examples=30)
@given(
    name=st.sampled_from(ENGINES),
    goal=st.sampled_from(["count", "list"]),
    case=st.sampled_from([(4, 9, 3, False), (4, 3, 2, True), (5, 2, 2, False), (4, 4, 1, False)]),
    seed=st.integers(0, 10**6),
)
def test_stopping_and_splitting_lose_nothing(name, goal, case, seed):
    n, lam, strength, distinct = case
    engine, dice = build(name, Problem(goal, n, lam, distinct, strength)), random.Random(seed)
    tally, waiting = Tally(), engine.roots()
    while waiting:
        search = engine.open(waiting.pop(0))
        while True:
            if dice.random() < 0.4:
                waiting[:0] = search.split(dice.randint(1, 5))
            if dice.random() < 0.2:
                waiting[:0] = search.remaining()
                break
            done = search.advance(dice.choice([0, 30, 300]))
            tally.add(search.take())
            if done:
                assert search.remaining() == search.split(2) == []
                break
    whole = solve(name, goal, *case)
    assert (tally.count, designs_of(tally)) == (whole.count, designs_of(whole))


def test_open_work_means_the_same_in_every_row_order():
    engine = build("cover", Problem("count", 6, 2, psca=2))
    search = engine.open(*engine.roots())
    assert not search.advance(20_000)
    rest = finish(build("cover-reversed", engine.problem), search.remaining())
    assert rest.count > 0
    assert search.take().count + rest.count == 600


@pytest.mark.parametrize(("n", "lam", "strength"), [(5, 2, 3), (3, 1, 2), (16, 1, 3), (6, 10, 5)])
def test_rows_that_the_orders_cannot_share_need_no_search(n, lam, strength):
    assert build("cover", Problem("count", n, lam, psca=strength)).roots() == []


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (Problem("count", 4, 6, psca=5), "from 1 to 4"),
        (Problem("count", 4, 6, psca=0), "from 1 to 4"),
        (Problem("count", 12, 2, psca=3), "up to n = 9"),
        (Problem("count", 4, 600, psca=3), "720 rows"),
        (Problem("classify", 4, 6, psca=3), "count, list and find"),
        (Problem("find", 4, 6, psca=3, symmetry="auto"), "not with --symmetry"),
    ],
)
def test_refuses_what_it_cannot_honour(problem, message):
    with pytest.raises(InputError, match=message):
        build("cover", problem)


@pytest.mark.parametrize(
    "steps",
    [
        (),
        ("+1234",),
        ("?2134",),
        ("+1234", "?1224"),
        ("+1234", "*2134"),
        ("?1234", "+2134"),
        ("+1234",) * 12 + ("?1234",),
    ],
)
def test_refuses_steps_that_make_no_sense(steps):
    with pytest.raises(InputError, match="cannot read"):
        build("cover", Problem("count", 4, 3, psca=3)).open(steps)
