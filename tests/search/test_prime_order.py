"""bench/prime_order.py, where the answer is known."""

import json
import runpy
import sys
from collections import Counter
from itertools import combinations, permutations
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from click.testing import CliRunner

import fastursenum as urs
from fastursenum.search.protocol import Problem
from fastursenum.search.symmetry import attempt, groups, notation, tree
from tests.matchings import exists

BENCH = Path(__file__).parents[2] / "bench"
with mock.patch.object(sys, "path", [*sys.path, str(BENCH)]):
    SCRIPT = runpy.run_path(str(BENCH / "prime_order.py"))
ParitySearch = SCRIPT["ParitySearch"]


def test_the_classes_are_all_those_of_prime_order():
    generators = [*notation.parse("(1,2),(1,2,3,4)", 4), groups.inversion(4)]
    whole = groups.Group.generated(generators, 1152).elements
    classes = [{groups.conjugate(kind.element, by) for by in whole} for kind in SCRIPT["kinds"](4)]
    assert sum(map(len, classes)) == len(set().union(*classes))
    assert set().union(*classes) == {g for g in whole if groups.order_of(g) in (2, 3)}


def test_the_verdicts_for_6_3_survive_stopping(tmp_path, monkeypatch):
    monkeypatch.setattr("signal.signal", lambda *_: None)
    monkeypatch.setitem(SCRIPT["work_on"].__globals__, "BUDGET", 1_000_000)
    state = tmp_path / "state.json"
    for seconds in "1e-9", "60":
        words = ["--size", "6", "3", "--state", str(state), "--seconds", seconds]
        assert CliRunner().invoke(SCRIPT["main"], words).exit_code == 0
    records = json.loads(state.read_text("utf-8"))["classes"]
    for kind in SCRIPT["kinds"](6):
        expected = "possible" if exists(6, 3, [kind.element]) else "impossible"
        assert records[kind.name]["verdict"] == expected


def is_design_modulo_2(rows, lam):
    n = len(rows[0])
    uses = Counter(cell for row in rows for cell in enumerate(row))
    quads = Counter(
        (a, b, frozenset((row[a], row[b]))) for row in rows for a, b in combinations(range(n), 2)
    )
    odd = len(uses) == n * n and all(count % 2 and count <= lam for count in uses.values())
    return odd and not any(count % 2 for count in quads.values())


@pytest.mark.parametrize(("points", "most"), [(2, 2), (3, 6), (4, 3), (4, 4)])
def test_the_parity_search_agrees_with_trying_every_set(points, most):
    rows = list(permutations(range(points)))
    sets = (chosen for size in range(1, most + 1) for chosen in combinations(rows, size))
    expected = any(is_design_modulo_2(chosen, 3) for chosen in sets)
    assert ParitySearch(points, 3).exists(most) == expected


def test_the_parity_search_completes_half_of_a_design_on_six_points():
    design = urs.construct(6, 3).tolist()
    odd = [row for row, times in Counter(map(tuple, design)).items() if times % 2]
    assert is_design_modulo_2(odd, 3)
    search, allowed = ParitySearch(6, 3), ~np.eye(720, dtype=bool)
    half = [search.rows.index(row) for row in odd[::2]]
    assert search.completes(half, len(half), allowed)
    assert not search.completes(half, len(half) - 2, allowed)


def test_probes_that_take_every_branch_count_the_nodes_of_the_search(monkeypatch):
    monkeypatch.setattr(tree, "_LONG_LIST", 20)
    trial = attempt.Attempt(Problem("find", 7, 2), notation.parse("(1,2)(3,4)(1',2')(3',4')", 7))
    list(trial.reach(0, exhaustive=True))
    whole = tree.Tree(trial.system)
    list(whole.search())
    nodes, _ = SCRIPT["projection"].__globals__["Probes"](trial.system).project(1e99, 0)
    assert nodes == whole.take_nodes() > 5
