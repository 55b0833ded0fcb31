"""`closest`, as a command and as a function."""

import json

import numpy as np
import pytest
from click.testing import CliRunner

import fastursenum as urs
from fastursenum.api.search import closest_result
from fastursenum.cli.main import main
from fastursenum.jobs.session import Session, Silent
from fastursenum.jobs.state import Job, Route, State
from fastursenum.search import annealer
from fastursenum.search.problem import Problem
from fastursenum.search.registry import choose
from tests import naive
from tests.running import ticking_clock


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(words):
    return CliRunner().invoke(main, words.split())


@pytest.mark.parametrize(("n", "lam"), [(1, 1), (6, 3), (7, 2), (70, 2)])
def test_a_construction_answers_without_search(n, lam):
    result = urs.closest(n, lam)
    assert (result.deviation, result.optimal, result.nodes) == (0, True, 0)
    assert result.design.shape == (lam * n, n)
    assert naive.is_urs(result.design.tolist())


@pytest.mark.parametrize(("n", "lam", "least"), [(5, 1, 42), (6, 1, 36), (5, 3, 30), (7, 5, 63)])
def test_small_cases_are_proved(n, lam, least):
    found = json.loads(run(f"closest {n} {lam} --json --workers 1 --time-limit 3600").stdout)
    assert (found["deviation"], found["lower_bound"]) == (least, least)
    assert found["optimal"] is found["complete"] is True
    assert urs.inspect(np.array(found["design"]) - 1).deviation == least


@ticking_clock()
def test_the_time_limit_is_a_normal_end(tmp_path):
    done = run("closest 10 1 --time-limit 0.05 --workers 1")
    assert done.exit_code == 0
    assert len(done.stdout.splitlines()) == 10
    assert "Deviation 200, the least found" in done.stderr
    assert not list(tmp_path.iterdir())


@ticking_clock()
def test_a_checkpoint_keeps_the_best_and_goes_on():
    first = urs.closest(9, 3, time_limit=0.02, checkpoint="job.ckpt")
    again = json.loads(run("resume job.ckpt --time-limit 0.01 --workers 1 --json").stdout)
    assert again["deviation"] <= first.deviation
    assert again["nodes"] > first.nodes
    assert not again["optimal"]
    assert urs.resume("job.ckpt", time_limit=0.01).deviation <= again["deviation"]


def test_a_schedule_with_names_goes_to_a_file(tmp_path):
    done = run("closest 3 1 --names Ann,Bob,Cy -o plan.csv --quiet --workers 1")
    assert (done.exit_code, done.output) == (0, "")
    assert (tmp_path / "plan.csv").read_text() == "Ann,Bob,Cy\nBob,Cy,Ann\nCy,Ann,Bob\n"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("0 1", "whole number"),
        ("65 1", "up to n = 64"),
        ("5 1 --names a,b", "one name for each"),
        ("5 1 -o nowhere/plan.txt", "nowhere"),
    ],
)
def test_bad_input_exits_2(words, message):
    done = run(f"closest {words}")
    assert (done.exit_code, done.stdout) == (2, "")
    assert message in done.stderr


def test_a_search_that_has_not_begun_still_gives_a_rectangle():
    engine = choose("auto", Problem("closest", 10, 3))
    state = State(Job(engine.problem), [Route.of(engine)])
    result = closest_result(state, Session(Silent()))
    assert (result.design.shape, result.deviation, result.optimal) == ((30, 10), 200, False)


def test_a_false_claim_is_no_result(monkeypatch):
    monkeypatch.setattr(annealer, "anneal", lambda *_: (30, 30))
    with pytest.raises(urs.SelfCheckError):
        urs.closest(5, 3)
