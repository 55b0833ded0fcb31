"""bench/prime_order.py, on which the claims about URS(10,3) rest, where the answer is known."""

import json
import runpy
from pathlib import Path

from click.testing import CliRunner

from fastursenum.search.symmetry import groups, notation
from tests.matchings import exists

SCRIPT = runpy.run_path(str(Path(__file__).parents[2] / "bench" / "prime_order.py"))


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
