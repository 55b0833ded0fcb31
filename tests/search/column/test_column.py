"""The column engine and the reference: roots, groups, steps, switches and limits."""

import random
from collections import Counter
from fractions import Fraction
from itertools import permutations
from math import factorial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastursenum as urs
from fastursenum.errors import InputError, SelfCheckError
from fastursenum.search import reference
from fastursenum.search.classes import are_representatives
from fastursenum.search.column import roots
from fastursenum.search.column.engine import ColumnSearch, extensions
from fastursenum.search.protocol import Tally, root_graph
from fastursenum.search.reference_engine import compiled_advance
from tests import naive
from tests.driving import as_tuples, engine_for, finish, finish_fitfully

# By nauty: geng n -Dλ | multig -rλ. For λ = 3 they are OEIS A129416.
ROOTS = {
    (6, 3): 9, (8, 3): 32, (10, 3): 135, (5, 4): 7, (6, 4): 24,
    (7, 4): 60, (6, 5): 54, (5, 8): 37, (8, 2): 7, (13, 2): 24,
}  # fmt: skip


@pytest.mark.parametrize(("n", "lam"), ROOTS)
def test_both_lists_of_roots_have_each_graph_once(n, lam):
    ours, theirs = list(roots.all_roots(n, lam)), reference.roots(n, lam)
    forms = dict(map(reference.canonical_form, ours))
    assert len(ours) == len(theirs) == len(forms) == ROOTS[n, lam]
    assert forms == dict(map(reference.canonical_form, theirs))
    assert [roots.automorphisms(graph)[0] for graph in ours] == list(forms.values())


@pytest.mark.parametrize(
    ("n", "lam", "total"), [(6, 3, 760), (8, 2, 6202), (10, 3, 103050570), (5, 3, 0), (4, 1, 3)]
)
def test_the_labelled_total(n, lam, total):
    assert roots.labelled_graphs((lam,) * n) == total


def test_the_largest_group_fits_a_word():
    (matching,) = roots.all_roots(32, 1)
    assert roots.automorphisms(matching)[0] == 2**16 * factorial(16)


def test_a_lost_root_fails_the_run(monkeypatch):
    real = roots._extensions

    def losing(triples, *rest):
        return list(real(triples, *rest))[0 if triples else 1 :]

    monkeypatch.setattr(roots, "_extensions", losing)
    with pytest.raises(SelfCheckError, match="not 760"):
        urs.count(6, 3, engine="column")


class ThirdColumns(Tally):
    def keep(self, leaves):
        self.designs += [tuple(sorted(map(tuple, triples))) for triples in leaves.tolist()]


@pytest.mark.parametrize(("n", "lam"), [(4, 5), (5, 4), (6, 2), (6, 3)])
def test_merging_keeps_one_third_column_of_each_orbit_that_has_the_pin(n, lam):
    engine = engine_for("column", "list", n, lam, bans=False)
    for root in engine.roots():
        graph, orbit_of, expected = root_graph(root[0], n, lam), {}, 0
        maps = [np.array(p) for p in permutations(range(n)) if (graph[p, :][:, p] == graph).all()]
        for triples in (one for batch in extensions(roots.arcs(graph), 3) for one in batch):
            rows = tuple(sorted(map(tuple, triples.tolist())))
            expected += len(set(rows)) * rows.count((0, 1, 2))
            if (0, 1, 2) in rows and rows not in orbit_of:
                images = [
                    relabel[triples[:, order]]
                    for relabel in maps
                    for order in ([0, 1, 2], [1, 0, 2])
                ]
                orbit = frozenset(tuple(sorted(map(tuple, image.tolist()))) for image in images)
                orbit_of |= dict.fromkeys(orbit, orbit)
        search = ColumnSearch(engine.problem, engine.switches, ThirdColumns, root, width=3)
        while not search.advance(10**7):
            pass
        kept = search.take()
        assert Counter(orbit_of[rows] for rows in kept.designs) == Counter(set(orbit_of.values()))
        assert kept.count == Fraction(expected * (n - 2), len(maps) * int(graph[0, 1]))


def test_the_choice_of_representatives_is_the_one_that_checkpoints_rely_on():
    designs = np.array([*urs.designs(5, 4, engine="lex")], dtype=np.uint8)[::200]
    everything_ties, every_triple = (
        np.full((len(designs), 5), -1),
        np.ones((5, 5, 5), dtype=np.uint8),
    )
    kept = are_representatives(designs, everything_ties, every_triple)
    assert np.flatnonzero(kept).tolist() == [0, 2, 8, 17, 18, 20, 25, 45, 47, 73, 74, 75, 78, 79]


def test_a_classification_passes_few_leaves_to_bliss(monkeypatch):
    flags = []

    def recording(*arguments):
        flags.extend(kept := are_representatives(*arguments))
        return kept

    monkeypatch.setattr("fastursenum.search.column.engine.are_representatives", recording)
    assert len(finish(engine_for("column", "classify", 5, 4)).classes) == 33
    assert 33 <= sum(flags) < len(flags) / 2


@pytest.mark.parametrize("distinct", [False, True])
@pytest.mark.parametrize(("n", "lam"), [(1, 2), (2, 3), (3, 1), (3, 4), (4, 1), (4, 3), (5, 2)])
def test_the_reference_runs_as_plain_python(n, lam, distinct):
    expected = 6 if n == 5 else len(naive.designs(n, lam, distinct))
    assert reference.count(n, lam, distinct) == expected


@pytest.mark.parametrize(("n", "lam"), [(3, 2), (4, 1), (4, 3), (5, 2), (5, 4), (6, 2), (6, 3)])
def test_the_reference_and_the_engine_meet_the_same_designs(n, lam):
    """Without bans, each meets every design with a root's two columns, in some order of the rest.

    The reference meets it once in each order that gives it the identity.
    """
    everything = list(urs.designs(n, lam, engine="lex")) if (n, lam) != (6, 3) else None
    for graph in reference.roots(n, lam):
        start = reference.arcs(graph)
        steps = reference.search(start, n, bans=False, run=compiled_advance())
        theirs = sorted(sorted(design.tolist()) for _, design, _ in steps if design is not None)
        leaves = (leaf for batch in extensions(start) for leaf in batch)
        ours = (
            leaf[:, row.argsort()] for leaf in leaves for row in leaf if list(row[:2]) == [0, 1]
        )
        assert {str(sorted(one.tolist())) for one in ours} == set(map(str, theirs))
        if everything is not None:
            assert theirs == [one.tolist() for one in everything if (one[:, :2] == start).all()]


SWITCHES = ["bans", "groups", "degree", "demands", "triples"]


@pytest.mark.parametrize("distinct", [False, True])
@pytest.mark.parametrize("off", [*([name] for name in SWITCHES), SWITCHES[:2], SWITCHES[:3]])
@pytest.mark.parametrize(("n", "lam"), [(4, 5), (5, 4), (6, 2), (6, 3), (7, 2), (8, 1)])
def test_no_switch_changes_a_count(n, lam, off, distinct):
    plain = engine_for("column", "count", n, lam, distinct, **dict.fromkeys(off, False))
    assert finish(plain).count == finish(engine_for("orbit", "count", n, lam, distinct)).count


@pytest.mark.parametrize("off", [*SWITCHES, "lists"])
def test_each_switch_saves_nodes_and_changes_no_count(off):
    size = (6, 4) if off in ("triples", "lists") else (6, 3)
    full = finish(engine_for("column", "count", *size))
    without = finish(engine_for("column", "count", *size, **{off: False}))
    assert without.nodes > full.nodes
    assert without.count == full.count


@pytest.fixture
def lists_at_any_size(monkeypatch):
    monkeypatch.setattr("fastursenum.search.column.engine._CELLS_FOR_LISTS", 0)


@pytest.mark.usefixtures("lists_at_any_size")
@pytest.mark.parametrize("distinct", [False, True])
@pytest.mark.parametrize("off", [[], ["bans"], ["groups"], ["triples"], ["degree", "bans"]])
def test_lists_give_each_root_the_same_weight(off, distinct):
    switches = dict.fromkeys(off, False)
    listing = engine_for("column", "count", 8, 2, distinct, **switches)
    plain = engine_for("column", "count", 8, 2, distinct, lists=False, **switches)
    tallies = [(finish(listing, [root]), finish(plain, [root])) for root in listing.roots()]
    assert [ours.count for ours, _ in tallies] == [theirs.count for _, theirs in tallies]
    assert sum(ours.nodes - theirs.nodes for ours, theirs in tallies) < 0


@pytest.mark.usefixtures("lists_at_any_size")
@pytest.mark.parametrize("goal", ["count", "classify"])
def test_a_search_among_listed_columns_can_be_split_and_put_away(goal):
    engine, chance, pauses = engine_for("column", goal, 8, 2), random.Random(1), 0
    tally, queue = engine.tally_type(), engine.roots()
    while queue:
        search = engine.open(queue.pop())
        while not search.advance(40 if pauses < 60 else 10**6):
            if search._state.is_among_listed and chance.random() < 0.2:
                pauses += 1
                for _ in range(chance.choice([0, 100])):
                    queue += search.split(3)
                if chance.random() < 0.3:
                    queue += search.remaining()
                    break
        tally.add(search.take())
    assert pauses > 30
    assert tally.count == 4596255
    assert goal == "count" or len(tally.classes) == 67


@settings(max_examples=25)
@given(st.sampled_from([(4, 6), (5, 4), (6, 3), (7, 2), (9, 2)]), st.booleans(), st.integers())
def test_a_subproblem_means_the_same_under_other_bounds(case, distinct, seed):
    options = [{}, {"degree": False}, {"bans": False, "groups": False}]
    engines = [engine_for("column", "count", *case, distinct, **switches) for switches in options]
    assert finish_fitfully(engines, random.Random(seed), 2000).count == finish(engines[0]).count


@settings(max_examples=20)
@given(st.sampled_from([(4, 4), (5, 4), (6, 2), (6, 3), (7, 2)]), st.integers(0, 2**32))
def test_the_names_of_a_roots_symbols_change_no_count(case, seed):
    def at_random(graph):
        chance = np.random.default_rng(seed)
        while not (other := graph[order := chance.permutation(len(graph))][:, order])[0, 1]:
            pass
        return other

    engine = engine_for("column", "count", *case)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("fastursenum.search.column.roots.relabelled", at_random)
        renamed = engine.roots()
    assert finish(engine, renamed).count == finish(engine).count


@pytest.mark.parametrize("distinct", [False, True])
@pytest.mark.parametrize(("n", "lam"), [(4, 5), (5, 4), (6, 3), (9, 2), (16, 1)])
def test_the_classes_are_those_of_the_orbit_engine(n, lam, distinct):
    ours, theirs = (
        finish(engine_for(name, "classify", n, lam, distinct)) for name in ("column", "orbit")
    )
    ours.check_class_formula()
    assert ours.classes.keys() == theirs.classes.keys()


@pytest.mark.parametrize(("n", "lam"), [(32, 1), (4, 16), (2, 32)])
def test_the_most_symbols_and_the_most_rows(n, lam):
    (design,) = as_tuples(finish(engine_for("column", "find", n, lam)).designs)
    assert np.shape(design) == (lam * n, n)
    assert naive.is_urs(design)


ROOT = "=2513243514"


@pytest.mark.parametrize(
    "steps",
    [
        ("",),
        ("!",),
        ("=251324351",),
        ("=2513243515",),
        ("=5213243514",),
        (ROOT, "*", "!"),
        (ROOT, "!", "!"),
        (ROOT, "!", "^"),
        (ROOT, "-1:3"),
        (ROOT, "+2:3"),
        (ROOT, "*", "+1:4"),
        (ROOT, "~"),
        (ROOT, "+1:6"),
        (ROOT, "+1:3", "+11:1"),
        (ROOT, "+1:3", "+0:1"),
        (ROOT, "+1:3", "+1:4"),
        (ROOT, "+1:3", "-2:3", "+2:3"),
        (ROOT, "+1:3", "+12345"),
        (ROOT, *(f"+{row}:3" for _ in range(3) for row in range(1, 11))),
    ],
)
@pytest.mark.parametrize("name", ["column", "reference"])
def test_steps_that_make_no_sense_are_refused(name, steps):
    engine = engine_for(name, "count", 5, 2)
    assert finish(engine, [(ROOT,)]).count > 0
    with pytest.raises(InputError, match="cannot read"):
        engine.open(steps)


@pytest.mark.parametrize("name", ["column", "reference"])
@pytest.mark.parametrize(("n", "lam"), [(33, 2), (0, 1), (4, 0), (4, 17), (12, 4), (16, 3)])
def test_sizes_past_the_limits_are_refused(name, n, lam):
    with pytest.raises(InputError, match="from 1 to 32"):
        engine_for(name, "count", n, lam)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: urs.classify(5, 2, engine="reference"), "cannot classify"),
        (lambda: urs.estimate(5, 2, engine="reference"), "cannot be estimated"),
        (lambda: urs.find(5, 2, psca=3, engine="column"), "--psca"),
        (lambda: urs.count(5, 2, psca=3, engine="reference"), "--psca"),
        (lambda: urs.designs(17, 2, engine="column"), "up to 16"),
    ],
)
def test_what_an_engine_cannot_do_is_refused(call, cause):
    with pytest.raises(InputError, match=cause):
        call()


@pytest.mark.parametrize(("n", "lam", "count"), [(6, 3, 1051), (8, 2, 4596255), (10, 1, 0)])
def test_the_empty_subproblem_is_the_whole_problem(n, lam, count, monkeypatch, folder):
    monkeypatch.setattr("fastursenum.search.column.engine._ROWS_FOR_SLOW_ROOTS", 0)
    engine = engine_for("column", "count", n, lam)
    assert engine.roots() == [()]
    assert finish(engine).count == count
    assert finish_fitfully([engine], random.Random(n), 20_000).count == count
    for r in (1, 2):
        urs.count(n, lam, part=(r, 2), checkpoint=f"{r}")
    assert urs.merge(["1", "2"]).count == count
