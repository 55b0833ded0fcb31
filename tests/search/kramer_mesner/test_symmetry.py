"""The search under one group, against filtering the full list of designs."""

import tomllib
from itertools import permutations
from pathlib import Path
from random import Random

import numpy as np
import pytest

from fastursenum.errors import InputError
from fastursenum.search.kramer_mesner import engine, orbits, solver, subgroups, tree
from fastursenum.search.kramer_mesner.engine import GroupTally, KramerMesnerEngine
from fastursenum.search.kramer_mesner.equations import equations_of
from fastursenum.search.kramer_mesner.stabilisers import multiply, product_table
from fastursenum.search.kramer_mesner.subgroups import normaliser
from fastursenum.search.problem import Problem
from fastursenum.search.protocol import rows_of
from fastursenum.theory import groups
from fastursenum.theory.algebra import factorise, field_tables
from fastursenum.theory.canonical import canonical_form
from tests import naive
from tests.matchings import exists, image, is_fixed

GROUPS = Path(__file__).parents[2] / "data" / "groups"
STOPS = GROUPS.with_name("open_work_under_groups.toml")
CASES = [(1, 2), (2, 3), (3, 2), (4, 1), (4, 2), (4, 3), (5, 1), (5, 2), (6, 1), (6, 2), (6, 3)]


def random_group(n, random):
    """Powers of random elements, or a group as the sweep grows it, on shuffled points."""

    def element():
        sides = [random.sample(range(n), n), random.sample(range(n, 2 * n), n)]
        random.shuffle(sides)
        return bytes(sides[0] + sides[1])

    if random.random() < 0.3:
        return [groups.power(element(), random.randint(1, 6)) for _ in range(random.randint(1, 2))]
    inverting = random.random() < 0.3
    group = subgroups.starting_group(n, inverting, inverting, random)
    for _ in range(random.randrange(4)):
        group = next(subgroups.extensions(group, False, 2, random), group)
    shuffle = element()
    return [groups.conjugate(generator, shuffle) for generator in group.generators]


def solve(n, lam, generators, distinct=False, interrupting=None):
    """The engine's tally. With `interrupting`, the work is split and reopened at random moments."""
    problem = Problem("find", n, lam, distinct, symmetry=groups.format_maps(generators))
    search_engine, total = KramerMesnerEngine(problem), GroupTally()
    queue = search_engine.roots()
    while queue and not total.designs:
        search = search_engine.open(
            queue.pop(interrupting.randrange(len(queue)) if interrupting else 0)
        )
        while not search.advance(1 if interrupting else 10**7):
            if interrupting and interrupting.random() < 0.3:
                queue += search.split(3)
            if interrupting and search._tally.nodes and interrupting.random() < 0.3:
                queue += search.remaining()
                break
        total.add(GroupTally.from_json(search.take().to_json()))
    return total


def check_random_groups(n, lam, count, interrupting=None):
    random, answers = Random(f"{n} {lam} {count}"), set()
    for _ in range(count):
        generators, distinct = random_group(n, random), random.random() < 0.3
        tally = solve(n, lam, generators, distinct, interrupting)
        assert bool(tally.designs) == exists(n, lam, generators, distinct), generators
        assert not tally.sampled
        answers.add(bool(tally.designs))
        for (design,) in tally.designs:
            assert naive.is_urs(design)
            assert design.tolist() == sorted(design.tolist())
            assert design[0].tolist() == list(range(n))
            assert not distinct or len(np.unique(design, axis=0)) == lam * n
            assert is_fixed(design, groups.parse_maps(",".join(tally.group), n))
    return answers


@pytest.mark.parametrize(("n", "lam"), CASES)
def test_found_and_none_agree_with_the_full_list(n, lam):
    answers = check_random_groups(n, lam, 30)
    assert answers == {(3, 2): {True}, (5, 1): {False}, (6, 1): {False}}.get(
        (n, lam), {False, True}
    )


@pytest.mark.parametrize(("n", "lam"), [(4, 3), (5, 2), (6, 2), (6, 3)])
def test_orbital_branching_and_splitting_change_no_answer(n, lam, monkeypatch):
    monkeypatch.setattr(tree, "_LONG_LIST", 1)
    monkeypatch.setattr(tree, "_BUDGET", 1)
    monkeypatch.setattr(tree, "_MAX_EQUATIONS_FOR_CONGRUENCES", 0)
    assert check_random_groups(n, lam, 20, Random(1)) == {False, True}


@pytest.mark.parametrize(("n", "lam"), [(4, 3), (6, 2), (6, 3)])
def test_a_start_from_identities_agrees_with_the_full_list(n, lam):
    answers = set()
    for random in map(Random, range(20)):
        identities = random.randint(1, lam)
        group = subgroups.starting_group(
            n, True, identities == lam or random.random() < 0.5, random
        )
        group = next(subgroups.extensions(group, True, 1, random), group)
        system = tree.System(Problem("find", n, lam), group.generators, identities)
        finish(system.list_up_to(0, exhaustive=True))
        search = system.solvable and tree.Tree(system)
        found = bool(search and not finish(search.search()) and search.solution)
        assert found == exists(n, lam, group.generators, identities=identities)
        assert not found or naive.is_urs(system.answer(search.solution)[0].tolist())
        answers.add(found)
    assert answers == ({False, True} if lam == 2 else {True})


@pytest.mark.parametrize("seed", range(10))
def test_products_inverses_and_the_number_of_equations(seed):
    random = Random(seed)
    generators = random_group(5, random)
    group = groups.Group.generated(generators, subgroups.MAX_LISTED)
    table, elements = product_table(group), sorted(group.elements)
    for first, second in (random.choices(range(len(group)), k=2) for _ in range(50)):
        product = elements[multiply.py_func(table, first, second)]
        assert product == groups.compose(elements[first], elements[second])
        assert elements[table.inverse[first]] == groups.inverse(elements[first])
    equations = equations_of(generators, 1)
    assert subgroups.equation_count(group) == len(equations.size) - equations.cells


@pytest.mark.parametrize(("n", "lam"), [(4, 2), (6, 3)])
def test_orbits_fused_from_a_subgroup_change_no_answer(n, lam, monkeypatch):
    monkeypatch.setattr(subgroups, "MAX_LISTED", 3)
    monkeypatch.setattr(subgroups, "ALWAYS_LISTED", 3)
    assert check_random_groups(n, lam, 15) == {False, True}


@pytest.mark.parametrize("seed", range(8))
def test_no_group_of_a_rare_design_is_refuted(seed, monkeypatch):
    """The rows x → c ± x are the only URS(7,2) up to G, so a wrong prune would lose them."""
    monkeypatch.setattr(tree, "_LONG_LIST", 50)
    aut = groups.parse_maps("(1,2,3,4,5,6,7),(2,7)(3,6)(4,5),(2,4,3,7,5,6)(2',4',3',7',5',6')", 7)
    element = next(groups.random_elements([*aut, groups.inversion(7)], Random(seed)))
    order = groups.order_of(element)
    prime_order = groups.power(element, order // max(factorise(order), default=1))
    assert solve(7, 2, [prime_order], interrupting=Random(seed)).designs


def keeps_degree_bound(rows, lam):
    n = len(rows[0])
    counts = np.zeros((n, n, n, n), int)
    for row in rows:
        counts[np.arange(n)[:, None], np.arange(n), np.array(row)[:, None], row] += 1
    larger = np.maximum(counts, counts.transpose(0, 1, 3, 2))
    return max(larger.sum(axis=3).max(), larger.sum(axis=1).max()) <= lam


@pytest.mark.parametrize("seed", range(24))
def test_the_list_holds_every_usable_orbit_once(seed):
    random = Random(seed)
    n, lam = random.choice([(4, 2), (5, 2), (5, 4), (6, 3), (6, 7)])
    generators = random_group(n, random)
    identities = [lam, 0, random.randrange(1, lam), 0][seed % 4]
    if identities:
        group = subgroups.starting_group(
            n, True, identities == lam or random.random() < 0.5, random
        )
        generators = next(subgroups.extensions(group, True, 1, random), group).generators
    unseen, expected = set(permutations(range(n))), []
    while unseen:
        orbit = [unseen.pop()]
        for row in orbit:
            fresh = {image(row, generator) for generator in generators} & unseen
            orbit += fresh
            unseen -= fresh
        if keeps_degree_bound(orbit + [tuple(range(n))] * identities, lam):
            expected.append((min(orbit), len(orbit)))

    lister = orbits.OrbitLister(generators, lam, identities, 0)
    finish(lister.collect(None))
    found = finish(lister.orbits())
    assert sorted(zip(map(tuple, found.rows.tolist()), found.length, strict=True)) == sorted(
        expected
    )


def finish(generator):
    try:
        while True:
            next(generator)
    except StopIteration as stop:
        return stop.value


@pytest.mark.parametrize("seed", range(6))
def test_the_normaliser_is_all_that_keeps_the_group(seed):
    group = groups.Group.generated(random_group(4, Random(seed)), 1152)
    whole = groups.Group.generated(
        [*groups.parse_maps("(1,2),(1,2,3,4)", 4), groups.inversion(4)], 1152
    )
    expected = {
        by
        for by in whole.elements
        if all(groups.conjugate(generator, by) in group.elements for generator in group.generators)
    }
    assert set(groups.Group.generated(normaliser(group), 1152).elements) == expected


def test_the_normaliser_where_refining_by_points_gets_stuck():
    """PSL(2,8) on 28 columns and symbols, with the inversion."""
    add, times = field_tables(8)
    inverses = [8, *np.nonzero(times == 1)[1].tolist(), 0]
    on_line = [bytes([*add[1].tolist(), 8]), bytes([*times[2].tolist(), 8]), bytes(inverses)]
    elements = groups.Group.generated(on_line, 504).elements
    # It acts by conjugation on its 28 subgroups of order 3.
    thirds = sorted({min(g, groups.inverse(g)) for g in elements if groups.order_of(g) == 3})
    number = {g: place for place, x in enumerate(thirds) for g in (x, groups.inverse(x))}
    action = [[number[groups.conjugate(x, by)] for x in thirds] for by in on_line]
    generators = [bytes([*part, 28, 29, *(30 + x for x in part), 58, 59]) for part in action]
    group = groups.Group.generated([*generators, groups.inversion(30)], 1008)
    assert len(groups.Group.generated(normaliser(group), 10**5)) == 1008 * 3 * 2


def classes_below(system, open_work):
    """The classes that turn up if the search goes on past each design, and the nodes."""
    queue, forms, nodes = list(map(tuple, open_work)), set(), 0
    while queue:
        search = tree.Tree(system, queue.pop())
        finish(search.search())
        nodes += search.take_nodes()
        if search.solution is not None:
            forms.add(canonical_form(system.answer(search.solution)[0]).design.tobytes())
            search._state.registers[solver.DEPTH] -= 1
            queue += search.remaining() if search._started else []
    return forms, nodes


def listed(n, lam, group):
    system = tree.System(Problem("find", n, lam), groups.parse_maps(group, n))
    finish(system.list_up_to(0, exhaustive=True))
    return system


@pytest.mark.parametrize(("n", "lam", "group"), [(4, 3, "()"), (6, 2, "(1,2,3,4,5,6)")])
def test_orbital_branching_saves_nodes_and_loses_no_class(n, lam, group, monkeypatch):
    monkeypatch.setattr(tree, "_LONG_LIST", 1)
    system = listed(n, lam, group)
    forms, nodes = classes_below(system, [()])
    system.symmetries = []
    plain_forms, plain_nodes = classes_below(system, [()])
    assert forms == plain_forms != set()
    assert nodes < plain_nodes


@pytest.mark.parametrize("stop", tomllib.loads(STOPS.read_text(encoding="utf-8"))["stop"])
def test_the_open_work_of_a_release_holds_every_class_that_it_had_not_met(stop, monkeypatch):
    monkeypatch.setattr(tree, "_LONG_LIST", 50)
    system = listed(stop["n"], stop["lam"], stop["group"])
    found = [rows_of([f"+{row}" for row in rows.split()], stop["n"]) for rows in stop["found"]]
    met = {canonical_form(design).design.tobytes() for design in found}
    forms, _ = classes_below(system, map(str.split, stop["open"]))
    assert len(met) < len(met | forms) == stop["classes"]


def test_a_congruence_refutes_without_a_node():
    # A 7-cycle on the columns fixes no row, and 7 does not divide the 24 rows.
    system = tree.System(Problem("find", 8, 3), groups.parse_maps("(1,2,3,4,5,6,7)", 8))
    finish(system.list_up_to(0, exhaustive=True))
    assert system.lister.complete
    assert not system.solvable


@pytest.mark.parametrize(("n", "lam"), [(14, 7), (18, 9), (22, 15)])
def test_each_known_group_gives_its_design(n, lam):
    tally = solve(n, lam, groups.parse_maps((GROUPS / f"urs_{n}_{lam}.txt").read_text(), n))
    assert tally.designs[0].shape == (1, lam * n, n)
    assert naive.is_urs(tally.designs[0][0].tolist())
    assert is_fixed(tally.designs[0][0], groups.parse_maps(",".join(tally.group), n))


def test_32_symbols():
    shifts = [bytes(x ^ 1 << bit for x in range(32)) for bit in range(5)]
    fixed = groups.identity(32)
    generators = [shift + fixed[32:] for shift in shifts]
    generators += [fixed[:32] + bytes(32 + x for x in shift) for shift in shifts]
    assert naive.is_urs(solve(32, 1, generators).designs[0][0].tolist())


@pytest.mark.parametrize("listed", [4096, 28800])
def test_the_whole_of_g_whether_listed_or_not(listed, monkeypatch):
    monkeypatch.setattr(subgroups, "MAX_LISTED", listed)
    everything = "(1,2),(1,2,3,4,5),(1,1')(2,2')(3,3')(4,4')(5,5')"
    assert len(solve(5, 24, groups.parse_maps(everything, 5)).designs[0][0]) == 120
    assert not solve(5, 22, groups.parse_maps(everything, 5)).designs


def test_a_sample_proves_nothing(monkeypatch):
    monkeypatch.setattr(engine, "LAST_STAGE", 0)
    generators = groups.parse_maps("(1,2,3)", 12)
    tally = solve(12, 3, generators)
    assert tally.sampled
    assert not tally.designs
    assert not KramerMesnerEngine(Problem("find", 12, 3, symmetry="(1,2,3)")).proves_absence(tally)


def test_generators_are_read_in_every_usual_spelling():
    text = "# a comment\r\n(1, 2,3) (1′,2',3')\n\n(1 1')(2 2')(3 3'), ()\n"
    normal = "(1,2,3)(1',2',3'),(1,1')(2,2')(3,3'),()"
    assert groups.format_maps(groups.parse_maps(text, 3)) == normal


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("(1,2", "Cannot read"),
        ("(1,2)x", "Cannot read"),
        ("(1,5)", "no column or symbol"),
        ("(0,1)", "no column or symbol"),
        ("(1,,2)", "no column or symbol"),
        ("(1,2)(2,3)", "twice"),
        ("(1,1')", "mixes"),
    ],
)
def test_bad_generators_are_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        KramerMesnerEngine(Problem("find", 4, 1, symmetry=text))


@pytest.mark.parametrize("subproblem", [("+1233",), ("=1234",), ("stage 99",), ("?1234", "+1234")])
def test_unreadable_work_is_refused(subproblem):
    with pytest.raises(InputError, match="cannot read"):
        KramerMesnerEngine(Problem("find", 4, 1, symmetry="()")).open(subproblem)
