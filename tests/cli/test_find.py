"""`find`: which method answers, and what each outcome prints and returns."""

import json
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import fastursenum as urs
from fastursenum.api import search
from fastursenum.cli.main import main
from fastursenum.search.kramer_mesner import engine
from fastursenum.theory import groups
from tests import naive, slowed
from tests.matchings import is_fixed
from tests.running import ticking_clock

DATA = Path(__file__).parents[1] / "data"
C5 = "(1,2,3,4,5)(1',2',3',4',5')"


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(*words, workers=1, stdin=None):
    return CliRunner().invoke(main, [*map(str, words), "--workers", str(workers)], input=stdin)


def found(*words, **options):
    result = run(*words, "--json", **options)
    assert result.exit_code == 0, result.stderr
    data = json.loads(result.stdout)
    assert data["complete"]
    assert naive.is_urs(data["design"])
    if data["group"]:
        generators = groups.parse_maps(",".join(data["group"]), data["n"])
        assert is_fixed(np.array(data["design"]) - 1, generators)
    return data


@pytest.mark.parametrize(
    ("words", "method"),
    [
        ((6, 3), "construction"),
        ((40, 2), "construction"),
        ((10, 5), "catalogue"),
        ((6, 3, "--symmetry", C5), "symmetry"),
        ((6, 3, "--symmetry", "auto"), "symmetry"),
        ((4, 3, "--engine", "lex"), "search"),
    ],
)
def test_it_says_which_method_answered_and_a_checkpoint_keeps_the_answer(words, method):
    data = found("find", *words, "--checkpoint", "job")
    assert data["method"] == method
    assert (data["group"] is not None) == (method == "symmetry")
    for again in found("resume", "job"), found("find", *words, "--checkpoint", "job"):
        assert (again["design"], again["group"]) == (data["design"], data["group"])
    assert method in run("find", *words).stderr


def test_without_a_construction_it_sweeps_and_then_searches(monkeypatch):
    monkeypatch.setattr(search, "_from_theory", lambda problem: None)
    monkeypatch.setattr(search, "_SWEEP_SECONDS_PER_SYMBOL", 100)
    swept = found("find", 6, 3, "--checkpoint", "job")
    assert swept["method"] == "symmetry"
    assert found("resume", "job")["design"] == swept["design"]
    result = run("find", 3, 1)
    assert result.exit_code == 1
    assert "search is complete" in result.stderr


def test_a_group_comes_from_a_file_from_standard_input_or_as_a_list():
    path = DATA / "groups" / "urs_14_7.txt"
    design = found("find", 14, 7, "--symmetry", path)["design"]
    assert found("find", 14, 7, "--symmetry", "-", stdin=path.read_text())["design"] == design
    first = urs.find(14, 7, symmetry=path)
    assert (first.design + 1).tolist() == design
    assert urs.find(14, 7, symmetry=first.group).design is not None


def test_none_under_a_group_holds_for_that_group_only():
    result = run("find", 6, 3, "--symmetry", "(1,2,3,4,5)")
    assert (result.exit_code, result.stdout) == (1, "")
    assert "this group only" in result.stderr


def test_a_theorem_answers_no():
    result = run("find", 14, 1, "--symmetry", "auto", "--json")
    assert result.exit_code == 1
    assert json.loads(result.stdout)["method"] == "theorem"


def test_a_failed_sample_is_unknown(monkeypatch):
    monkeypatch.setattr(engine, "LAST_STAGE", 0)
    result = run("find", 12, 3, "--symmetry", "(1,2,3)", "--json")
    assert result.exit_code == 3
    assert "sampled" in result.stderr
    assert not json.loads(result.stdout)["complete"]


@pytest.mark.parametrize(
    "words",
    [(14, 3, "--symmetry", "(1,2)(3,4)(1',2')(3',4')"), (22, 3), (10, 3, "--engine", "column")],
)
@ticking_clock()
def test_out_of_time_is_unknown_and_can_be_resumed(words):
    stopped = run("find", *words, "--time-limit", 0.002, "--checkpoint", "job")
    for result in stopped, run("resume", "job", "--time-limit", 0.002):
        assert (result.exit_code, result.stdout) == (3, "")
        assert "time limit" in result.stderr


@ticking_clock()
def test_the_sweep_gets_all_the_time_where_the_exhaustive_search_has_no_chance():
    result = run("find", 14, 5, "--time-limit", 0.002, "--json")
    assert (result.exit_code, json.loads(result.stdout)["engine"]) == (3, "sweep")
    assert "fastursenum resume" in result.stderr


def test_the_design_goes_to_a_file_and_no_design_leaves_the_file_alone():
    assert run("find", 6, 3, "-o", "x.csv").stdout == ""
    written = Path("x.csv").read_text()
    assert written == run("find", 6, 3, "--format", "csv").stdout
    assert (run("find", 6, 1, "-o", "x.csv").exit_code, Path("x.csv").read_text()) == (1, written)
    design = found("find", 4, 3, "--engine", "lex", "-o", "y", "--checkpoint", "job")["design"]
    Path("y").unlink()
    assert run("resume", "job").stdout == ""
    assert (next(urs.read("y")) + 1).tolist() == design


def test_workers_share_a_sweep(monkeypatch):
    slowed.install(monkeypatch.setattr)
    slowed.fork_workers(monkeypatch.setattr)
    assert found("find", 12, 3, "--symmetry", "auto", workers=2)["engine"] == "sweep"


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ((6, 3, "--symmetry", "(1,2"), "Cannot read"),
        ((6, 1, "--symmetry", "(1,2')"), "mixes"),
        ((6, 3, "--symmetry", "missing.txt"), "group file"),
        ((6, 3, "--symmetry", "."), "group file"),
        ((6, 3, "--symmetry", ""), "empty"),
        ((33, 2, "--symmetry", "auto"), "up to n = 32"),
        ((6, 3, "--symmetry", C5, "--psca", 3), "--psca"),
        ((6, 3, "--symmetry", C5, "--engine", "lex"), "--engine"),
        ((34, 3), "No construction"),
    ],
)
def test_bad_input_exits_2(words, cause):
    result = run("find", *words)
    assert result.exit_code == 2
    assert cause in result.stderr
