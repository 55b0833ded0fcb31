"""The exhaustive engines against the paper's table, the naive enumerator and each other."""

import random
from functools import cache
from math import comb

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fastursenum.errors import InputError
from fastursenum.search.problem import Problem
from fastursenum.search.registry import choose, second_route
from tests import naive
from tests.driving import as_tuples, designs_of, engine_for, finish, finish_fitfully, listed

ROW_ENGINES = ["lex", "orbit"]
ENGINES = [*ROW_ENGINES, "column"]
COUNTERS = [*ENGINES, "reference"]

# Iurlano and Raidl, arXiv:2606.28315, Table 1: the cases that they finished.
TABLE_1 = {
    (4, 1): 1, (6, 1): 0, (8, 1): 30, (10, 1): 0, (12, 1): 0, (3, 2): 1,
    (4, 2): 6, (5, 2): 6, (6, 2): 600, (7, 2): 120, (4, 3): 21, (6, 3): 1051,
}  # fmt: skip
KNOWN = {**TABLE_1, (5, 4): 16737, (14, 1): 0}
NAIVE = [(1, 1), (1, 3), (2, 1), (2, 4), (3, 1), (3, 2), (3, 4), (4, 1), (4, 2), (4, 3), (5, 1)]


@cache
def searched(name, n, lam, distinct, goal="count"):
    return finish(engine_for(name, goal, n, lam, distinct))


def as_bytes(batches):
    return [design.tobytes() for batch in batches for design in batch]


@pytest.mark.parametrize("name", COUNTERS)
@pytest.mark.parametrize(("n", "lam"), KNOWN)
def test_known_counts(name, n, lam):
    assert searched(name, n, lam, False).count == KNOWN[n, lam]


@pytest.mark.parametrize("name", COUNTERS)
@pytest.mark.parametrize("lam", range(1, 11))
def test_families_up_to_four_symbols(name, lam):
    counts = [finish(engine_for(name, "count", n, lam)).count for n in (1, 2, 3, 4)]
    assert counts == [1, 1, 1 - lam % 2, comb(lam + 4, 5)]


@pytest.mark.parametrize("name", ROW_ENGINES)
@pytest.mark.parametrize(("n", "lam"), [(1, 1000), (2, 1000), (3, 100)])
def test_many_rows(name, n, lam):
    assert finish(engine_for(name, "count", n, lam)).count == 1


@pytest.mark.parametrize("name", ENGINES)
@pytest.mark.parametrize("distinct", [False, True])
@pytest.mark.parametrize(("n", "lam"), NAIVE)
def test_the_designs_are_the_naive_ones(name, n, lam, distinct):
    expected = naive.designs(n, lam, distinct)
    engine = engine_for(name, "list", n, lam, distinct)
    tally = finish(engine)
    assert as_tuples(listed(tally)) == expected
    found = designs_of(finish(engine_for(name, "find", n, lam, distinct)))
    assert len(found) == min(1, len(expected))
    assert set(found) <= set(expected)


@pytest.mark.parametrize("distinct", [False, True])
@pytest.mark.parametrize(("n", "lam"), [(4, 6), (4, 7), (5, 2), (5, 4), (6, 2), (7, 2), (8, 1)])
def test_the_engines_list_the_same_designs(n, lam, distinct):
    by_lex = as_bytes(finish(engine_for("lex", "list", n, lam, distinct)).designs)
    for name in ("orbit", "column"):
        engine = engine_for(name, "list", n, lam, distinct)
        assert as_bytes(listed(finish(engine))) == by_lex
    for name in COUNTERS:
        assert searched(name, n, lam, distinct).count == len(by_lex)


@pytest.mark.parametrize(
    ("n", "lam", "distinct", "count", "names"),
    [
        (8, 2, False, 4596255, ["column", "orbit", "reference"]),
        (8, 2, True, 4590540, ["column", "orbit"]),
        (9, 2, False, 7560, ["column", "orbit", "reference"]),
        (11, 2, True, 362880, ["column", "reference"]),
        (6, 4, False, 29446278, ["column", "orbit"]),
        (6, 4, True, 26434908, ["column", "orbit"]),
        (5, 6, True, 3239000, ["column", "orbit"]),
        (4, 16, False, 15504, ["column", "orbit"]),
        (16, 1, False, 64864800, ["column", "orbit"]),
    ],
)
def test_the_engines_agree_beyond_the_reach_of_lex(n, lam, distinct, count, names):
    assert {finish(engine_for(name, "count", n, lam, distinct)).count for name in names} == {count}


@pytest.mark.parametrize("name", COUNTERS)
def test_six_symbols_thrice_with_distinct_rows(name):
    assert finish(engine_for(name, "count", 6, 3, distinct=True)).count == 270


FINDS = [
    (name, n, lam, distinct)
    for name in ENGINES
    for n, lam in [(4, 3), (6, 3), (7, 2), (8, 3), (9, 2), (16, 1)]
    for distinct in (False, True)
    # Sorted order does not reach a URS(8,3) with distinct rows in seconds.
    if (name, n, lam, distinct) != ("lex", 8, 3, True)
]


@pytest.mark.parametrize(("name", "n", "lam", "distinct"), FINDS)
def test_find(name, n, lam, distinct):
    (design,) = designs_of(finish(engine_for(name, "find", n, lam, distinct)))
    assert naive.is_urs(design)
    assert design[0] == tuple(range(n))
    assert list(design) == sorted(set(design) if distinct else design)
    assert len(design) == lam * n


@pytest.mark.parametrize("name", ["lex", "orbit"])
@pytest.mark.parametrize("off", ["degree", "dual", "demands"])
@pytest.mark.parametrize(("n", "lam"), [(4, 5), (5, 2), (6, 2), (8, 1)])
def test_switching_off_a_bound_changes_no_count(name, off, n, lam):
    full = finish(engine_for(name, "count", n, lam))
    assert finish(engine_for(name, "count", n, lam, **{off: False})).count == full.count


@pytest.mark.parametrize("name", ["lex", "orbit"])
@pytest.mark.parametrize("off", ["degree", "dual", "demands"])
def test_each_bound_prunes(name, off):
    engine, nodes = engine_for(name, "count", 5, 4, **{off: False}), 0
    full = searched(name, 5, 4, False)
    for search in map(engine.open, engine.roots()):
        ended = False
        while not ended and nodes <= full.nodes:
            ended = search.advance(10**6)
            nodes += search.take().nodes
    assert nodes > full.nodes


@pytest.mark.parametrize("name", COUNTERS)
@settings(max_examples=25)
@given(st.sampled_from([(2, 3), (4, 4), (5, 2), (6, 2), (8, 1)]), st.booleans(), st.integers())
def test_interruptions_lose_nothing(name, case, distinct, seed):
    goal = "list" if name == "lex" else "count"
    whole = searched(name, *case, distinct, goal)
    broken = finish_fitfully([engine_for(name, goal, *case, distinct)], random.Random(seed), 400)
    assert broken.count == whole.count
    assert designs_of(broken) == designs_of(whole)


@pytest.mark.parametrize(
    ("goal", "n", "lam", "first", "second"),
    [
        ("count", 7, 2, "column", "lex"),
        ("count", 9, 2, "column", "orbit"),
        ("count", 8, 3, "column", "reference"),
        ("count", 10, 3, "column", "reference"),
        ("count", 12, 2, "column", "reference"),
        ("count", 17, 2, "column", "reference"),
        ("count", 6, 4, "column", "orbit"),
        ("count", 4, 17, "orbit", "lex"),
        ("count", 3, 100, "orbit", "lex"),
        ("count", 16, 3, "lex", None),
        ("classify", 7, 2, "column", "lex"),
        ("classify", 8, 2, "column", "orbit"),
        ("classify", 4, 17, "orbit", "lex"),
        ("classify", 15, 2, "column", "reference"),
        ("list", 5, 4, "lex", "column"),
        ("list", 9, 2, "column", "orbit"),
    ],
)
def test_auto_and_its_second_route(goal, n, lam, first, second):
    engine = choose("auto", Problem(goal, n, lam))
    assert engine.name == first
    if second:
        assert second_route(engine.name, engine.problem).name == second
    else:
        with pytest.raises(InputError, match="takes λ up to 1"):
            second_route(engine.name, engine.problem)


@pytest.mark.parametrize("name", ROW_ENGINES)
@pytest.mark.parametrize(("n", "lam"), [(17, 2), (0, 1), (4, 0), (4, 501)])
def test_sizes_past_the_limits_are_refused(name, n, lam):
    with pytest.raises(InputError, match="from 1 to"):
        engine_for(name, "count", n, lam)
