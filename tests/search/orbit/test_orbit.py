"""What is special to the orbit engine: its rules, roots, groups, weights and classes."""

import random
from itertools import permutations
from math import comb

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fastursenum.errors import InputError, SelfCheckError, UndecidedError
from fastursenum.search.native.compiler import reachable_sources
from fastursenum.search.orbit import engine as orbit_engine
from fastursenum.search.protocol import encode, rows_of
from fastursenum.theory.rows import cycle_type, cycle_types, gain
from tests.driving import engine_for, finish, finish_fitfully

COUNTS = {(4, 6): 252, (5, 2): 6, (5, 4): 16737, (6, 2): 600, (6, 3): 1051, (7, 2): 120, (8, 1): 30}


@pytest.mark.parametrize("rule", ["scores", "groups"])
@pytest.mark.parametrize(("n", "lam"), COUNTS)
def test_switching_off_a_rule_changes_no_count(rule, n, lam):
    assert finish(engine_for("orbit", "count", n, lam, **{rule: False})).count == COUNTS[n, lam]


def test_scores_prune():
    plain = finish(engine_for("orbit", "count", 9, 2, scores=False))
    pruned = finish(engine_for("orbit", "count", 9, 2))
    assert pruned.count == plain.count == 7560
    assert pruned.nodes < plain.nodes / 2


@pytest.mark.parametrize(("n", "lam"), [(5, 4), (6, 3), (8, 2)])
def test_close_rows_first_save_nodes_where_designs_abound(monkeypatch, n, lam):
    engine = engine_for("orbit", "count", n, lam)
    close_first = finish(engine)
    monkeypatch.setattr(engine, "takes_close_rows_first", lambda: False)
    close_last = finish(engine)
    assert close_first.count == close_last.count
    assert close_first.nodes < close_last.nodes / 2


@pytest.mark.parametrize(("n", "lam"), [*((n, 2) for n in range(3, 12)), (4, 4), (5, 4), (6, 4)])
def test_a_type_is_banned_just_when_all_its_cycle_types_have_been_roots(n, lam):
    untried = {cycles: f"!{cycles.count(1)},{cycles.count(2)}" for cycles in cycle_types(n)}
    kinds = set(untried.values())
    for *bans, root in engine_for("orbit", "count", n, lam).roots():
        assert set(bans) == kinds - set(untried.values())
        del untried[cycle_type(rows_of([root], n)[0].tolist())]
    assert all(gain(cycles) * (lam * n - 1) < comb(n, 2) for cycles in untried)


@settings(max_examples=15)
@given(st.sampled_from([(4, 6), (5, 2), (6, 2), (7, 2), (8, 1)]), st.integers())
def test_saved_work_means_the_same_under_other_rules(case, seed):
    rules = [{}, {"scores": False}, {"demands": False}]
    engines = [engine_for("orbit", "count", *case, **rule) for rule in rules]
    assert finish_fitfully(engines, random.Random(seed), 3000).count == COUNTS[case]


@pytest.mark.parametrize(
    ("n", "lam", "way_out"),
    [(12, 2, "--engine column"), (13, 2, "--engine column"), (12, 4, "The lex engine")],
)
def test_a_size_that_outgrows_the_memory_is_sent_to_an_engine_that_takes_it(n, lam, way_out):
    with pytest.raises(InputError, match=way_out):
        engine_for("orbit", "count", n, lam)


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
    while not opened._is_past_its_steps():
        opened.advance(0)
    level, lists = opened._levels[len(placed)], opened._lists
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
    tally.check_class_formula()
    assert [found.aut for found in tally.sorted_classes()] == auts


@pytest.mark.parametrize(("n", "lam", "classes"), [(4, 1, 1), (4, 2, 3), (4, 3, 5), (5, 4, 33)])
def test_numbers_of_classes_through_interruptions(n, lam, classes):
    engine = engine_for("orbit", "classify", n, lam)
    tally = finish_fitfully([engine], random.Random(lam), 5000)
    tally.check_class_formula()
    assert len(tally.classes) == classes


def test_the_class_formula_notices_lost_leaves_and_wrong_weights():
    engine = engine_for("orbit", "classify", 6, 2)
    tally = finish(engine)
    tally.count -= 1
    with pytest.raises(SelfCheckError, match="classes hold 600"):
        tally.check_class_formula()
    tally.count /= 7
    with pytest.raises(SelfCheckError, match="add up to 599/7"):
        tally.check_class_formula()


@pytest.mark.parametrize("room", [1000, 42000])
def test_lists_that_outgrow_the_memory_end_the_search(monkeypatch, room):
    monkeypatch.setattr(orbit_engine, "_MOST_CANDIDATES", room)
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
        ("=2143", "!4,0"),
        ("!four", "=2143"),
        ("~1", "=2143"),
        ("@1234,2143,3412",),
        ("&1",),
    ],
)
def test_senseless_steps_are_refused(steps):
    with pytest.raises(InputError, match="cannot read"):
        finish(engine_for("orbit", "count", 4, 2), [steps])


def test_the_kernels_import_nothing_that_only_python_needs():
    reached = {source.stem for source in reachable_sources("fastursenum.search.orbit.kernels")}
    assert "groups" in reached
    assert not reached & {"errors", "protocol", "problem", "engine"}
