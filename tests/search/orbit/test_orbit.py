"""What is special to the orbit engine: its rules, groups, weights, stacks and classes."""

import random
from concurrent.futures import ThreadPoolExecutor
from itertools import permutations
from math import comb

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fastursenum.errors import InputError, SelfCheckError, UndecidedError
from fastursenum.search.native.cache import reachable_sources
from fastursenum.search.orbit import search
from fastursenum.search.orbit.families.members import classification
from fastursenum.search.orbit.roots import type_of
from fastursenum.search.steps import encode, rows_of
from fastursenum.theory.rows import cycle_type, cycle_types, gain
from tests.driving import engine_for, finish, finish_fitfully

COUNTS = {(4, 6): 252, (5, 2): 6, (5, 4): 16737, (6, 2): 600, (6, 3): 1051, (7, 2): 120, (8, 1): 30}
RULES = {
    "scores": {"scores": True, "entropy": False},
    "no scores": {"scores": False, "entropy": False},
    "entropy": {"entropy": True},
    "entropy further down": {"tuning": {"listed_up_to": 40, "score_from": 1}},
    "a hopeless sample": {"tuning": {"listed_up_to": 90, "sample_size": 3}},
    "wild multipliers": {"tuning": {"listed_up_to": 40, "momentum": 900, "first_rounds": 0}},
    "no bitsets": {"tuning": {"uses_bitsets": False}},
    "close rows first": {"tuning": {"close_first": True}},
    "close rows last": {"tuning": {"close_first": False}},
    "no groups": {"groups": False},
    "stacks": {"stacks": True},
    "patterns": {"tuning": {"smallest_pattern": 3}},
}


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(("n", "lam"), COUNTS)
def test_no_rule_changes_a_count(rule, n, lam):
    assert finish(engine_for("orbit", "count", n, lam, **RULES[rule])).count == COUNTS[n, lam]


@pytest.mark.parametrize("rule", ["scores", "entropy"])
def test_values_prune(rule):
    plain = finish(engine_for("orbit", "count", 9, 2, **RULES["no scores"]))
    pruned = finish(engine_for("orbit", "count", 9, 2, **RULES[rule]))
    assert pruned.count == plain.count == 7560
    assert pruned.nodes < plain.nodes / 2


@pytest.mark.parametrize("name", ["orbit", "orbit-reversed"])
@pytest.mark.parametrize(("n", "lam"), [(5, 4), (6, 3), (8, 2)])
def test_close_rows_first_save_nodes_where_designs_abound(name, n, lam):
    plain = finish(engine_for(name, "count", n, lam, tuning={"close_first": False}))
    tuned = finish(engine_for(name, "count", n, lam))
    assert tuned.count == plain.count
    assert tuned.nodes < plain.nodes / 2


@pytest.mark.parametrize("name", ["orbit", "orbit-reversed"])
@pytest.mark.parametrize("close_first", [False, True])
@pytest.mark.parametrize("n", range(3, 14))
def test_a_type_is_banned_just_when_all_its_cycle_types_have_been_roots(name, n, close_first):
    roots = engine_for(name, "count", n, 2, tuning={"close_first": close_first}).roots()
    untried = {cycles: "!{},{}".format(*type_of(cycles)) for cycles in cycle_types(n)}
    kinds = set(untried.values())
    for *bans, root in roots:
        assert set(bans) == kinds - set(untried.values())
        del untried[cycle_type(rows_of([root], n)[0].tolist())]
    assert all(gain(cycles) * (2 * n - 1) < comb(n, 2) for cycles in untried)


@settings(max_examples=30)
@given(st.sampled_from([(4, 6), (5, 2), (6, 2), (7, 2), (8, 1)]), st.booleans(), st.integers())
def test_saved_work_means_the_same_under_other_rules(case, stacks, seed):
    rules = [RULES[rule] for rule in ("scores", "no scores", "entropy", "entropy further down")]
    engines = [engine_for("orbit", "count", *case, stacks=stacks, **rule) for rule in rules]
    chance = random.Random(seed)
    chance.shuffle(engines)
    assert finish_fitfully(engines, chance, 3000).count == COUNTS[case]


@pytest.mark.parametrize("name", ["orbit", "orbit-reversed"])
@pytest.mark.parametrize(
    ("n", "lam", "count"),
    [(8, 2, 4596255), (6, 4, 29446278), (5, 6, 8951528), (16, 1, 64864800)],
)
def test_beyond_the_paper(name, n, lam, count):
    assert finish(engine_for(name, "count", n, lam)).count == count


@pytest.mark.parametrize(
    ("n", "lam", "count"),
    [
        *((4, lam, comb(lam + 4, 5)) for lam in range(2, 11)),
        (8, 2, 4596255),
        pytest.param(6, 4, 29446278, marks=pytest.mark.slow),
    ],
)
def test_building_stacks_agrees_with_searching_them(n, lam, count):
    engine = engine_for("orbit", "count", n, lam, stacks=True)
    stacks, *others = engine.roots()
    built = finish(engine, [stacks]).count
    assert built > 0
    assert built + finish(engine, others).count == count


def test_threads_share_the_subdesigns_and_a_warm_process_tallies_the_same():
    classification.cache_clear()
    engine = engine_for("orbit", "count", 4, 5, stacks=True)
    with ThreadPoolExecutor(4) as threads:
        tallies = list(threads.map(lambda _: finish(engine, [("&1",)]), range(8)))
    assert tallies == [finish(engine, [("&1",)])] * 8


@pytest.mark.parametrize("distinct", [False, True])
@pytest.mark.parametrize("stacks", [False, True])
@pytest.mark.parametrize(("n", "lam"), [(4, 2), (4, 5), (4, 6), (8, 2)])
def test_patterns_as_roots_change_no_count(n, lam, stacks, distinct):
    tuning = {"smallest_pattern": 3}
    engine = engine_for("orbit", "count", n, lam, distinct, tuning=tuning, stacks=stacks)
    assert any(root[-1].startswith("@") for root in engine.roots())
    expected = finish(engine_for("column", "count", n, lam, distinct)).count
    assert finish_fitfully([engine], random.Random(lam), 10**n // 100).count == expected


def stabiliser_orbit(placed, row):
    """The orbit of a row under all of G that fixes the first two rows as a set, and the others."""
    n, orbit = len(row), set()
    for inverts in (False, True):
        rows = np.array([*placed, row]).argsort(axis=1) if inverts else np.array([*placed, row])
        for beta in permutations(range(n)):
            for first in (0, 1):
                *images, image = map(tuple, rows[first, beta].argsort()[rows[:, beta]].tolist())
                if sorted(images[:2]) == sorted(placed[:2]) and images[2:] == placed[2:]:
                    orbit.add(image)
    return orbit


@settings(max_examples=40)
@given(st.integers(3, 6), st.integers(1, 3), st.integers())
def test_orbits_are_those_of_the_whole_stabiliser(n, more, seed):
    chance = random.Random(seed)
    everything = list(permutations(range(n)))
    involutions = [row for row in everything if all(row[row[a]] == a for a in range(n))]
    pool = chance.choice([involutions, everything])
    placed, row = [everything[0], *chance.choices(pool, k=more)], chance.choice(everything)
    root, *later, last = encode("+", np.array([*placed[1:], row], dtype=np.uint8))
    opened = engine_for("orbit", "count", n, 10).open(("=" + root[1:], *later, "?" + last[1:]))
    while opened.state.replay_depth:
        opened.advance(0)
    level, lists = opened.levels[len(placed)], opened._lists
    marked = level.start + np.flatnonzero(lists.branch[level.start : level.end] == 0)
    assert set(map(tuple, lists.rows[marked, :n].tolist())) == stabiliser_orbit(placed, row)


@pytest.mark.parametrize(
    ("n", "lam", "auts"),
    [
        (8, 1, [21504]),
        (5, 2, [400]),
        (6, 2, [288, 32]),
        (7, 2, [1176]),
        (9, 2, [15552, 1944]),
        (6, 3, [1440, 96, 32]),
    ],
)
def test_automorphism_groups(n, lam, auts):
    engine = engine_for("orbit", "classify", n, lam)
    tally = finish(engine)
    engine.check(tally)
    assert [found.aut for found in tally.sorted_classes()] == auts


@pytest.mark.parametrize(("n", "lam", "classes"), [(4, 1, 1), (4, 2, 3), (4, 3, 5), (5, 4, 33)])
def test_numbers_of_classes_through_interruptions(n, lam, classes):
    engine = engine_for("orbit", "classify", n, lam)
    tally = finish_fitfully([engine], random.Random(lam), 5000)
    engine.check(tally)
    assert len(tally.classes) == classes


def test_the_class_formula_notices_lost_leaves_and_wrong_weights():
    engine = engine_for("orbit", "classify", 6, 2)
    tally = finish(engine)
    tally.count -= 1
    with pytest.raises(SelfCheckError, match="classes hold 600"):
        engine.check(tally)
    tally.count /= 7
    with pytest.raises(SelfCheckError, match="no integer"):
        engine.check(tally)


@pytest.mark.parametrize("room", [1000, 42000])
def test_lists_that_outgrow_the_memory_end_the_search(monkeypatch, room):
    monkeypatch.setattr(search, "MAX_CANDIDATES", room)
    with pytest.raises(UndecidedError, match="--engine lex"):
        finish(engine_for("orbit", "count", 8, 2))


@pytest.mark.parametrize(
    "steps",
    [
        (),
        ("+2143",),
        ("!4,0",),
        ("!4,1", "=2143"),
        ("!0,2", "=2143"),
        ("=2143", "?3412", "+4321"),
        ("=2143", "=2143"),
        ("=2143", *["+3412"] * 6),
        ("~2", "=2143"),
        ("@1234,2143",),
        ("@1234,2143,2341",),
        ("@2143,1234,3412",),
        ("~1234,2143,2143", "=2143"),
        ("&3",),
        ("&1", "+1234"),
        ("&1", "+1234", "+2341", "+3412", "+4123"),
    ],
)
def test_senseless_steps_are_refused(steps):
    with pytest.raises(InputError, match="cannot read"):
        finish(engine_for("orbit", "count", 4, 2), [steps])


@pytest.mark.parametrize("kernel", ["backtrack", "scanned.planning", "families.stack_kernel"])
def test_a_kernel_imports_nothing_that_only_python_needs(kernel):
    reached = {source.stem for source in reachable_sources(f"fastursenum.search.orbit.{kernel}")}
    assert "state" in reached
    assert not reached & {"errors", "protocol", "problem", "switches", "tuning", "setup"}
