"""count, list, classify and resume, as a user meets them."""

import gzip
import json
import os
from fractions import Fraction
from pathlib import Path

import pytest

import fastursenum as urs
from fastursenum.search import registry
from fastursenum.search.lex.engine import LexEngine
from tests import naive
from tests.running import (
    CASES,
    answer,
    case,
    cli,
    in_short_runs,
    ticking_clock,
)

pytestmark = pytest.mark.usefixtures("folder")

KEYS = {
    "n",
    "lambda",
    "mu",
    "complete",
    "engine",
    "nodes",
    "seconds",
    "first_seconds",
    "count",
    "version",
}


def as_text(designs):
    return "\n".join(
        "".join(" ".join(str(p + 1) for p in row) + "\n" for row in d) for d in designs
    )


@pytest.mark.parametrize(("size", "count"), [("6 2", 600), ("5 3", 0), ("6 1", 0), ("1 3", 1)])
def test_json(size, count):
    result = cli(f"count {size} --json")
    data = json.loads(result.stdout)
    assert data.keys() >= KEYS
    assert (result.exit_code, data["count"], data["complete"]) == (0, count, True)
    assert data["version"] == urs.__version__
    assert (data["first_seconds"] is None) == (count == 0)
    assert (data["first_seconds"] or 0) <= data["seconds"]


@pytest.mark.parametrize("engine", CASES)
@ticking_clock()
def test_time_limits_add_up_to_the_exact_count(engine):
    bounds = []
    for result in in_short_runs(f"{case(engine)} --workers 1 --json"):
        bounds.append(json.loads(result.stdout))
        assert bounds[-1]["complete"] == (result.exit_code == 0)
        if result.exit_code:
            (saved,) = Path().glob("*.ckpt")
            assert saved.name in result.stderr
    for key in ("count", "nodes", "seconds"):
        assert [bound[key] for bound in bounds] == sorted(bound[key] for bound in bounds)
    assert bounds[-1]["count"] == CASES[engine][2]
    assert not os.listdir()


@ticking_clock()
def test_a_checkpoint_keeps_its_engine_and_its_result():
    assert cli("count 4 9 --engine lex --checkpoint job --time-limit 0.001").stdout[:3] == ">= "
    first = cli("count 4 9 --checkpoint job --json --workers 1").stdout
    assert json.loads(first)["engine"] == "lex"
    assert cli("resume job --json").stdout == first
    assert cli("resume job").stdout == answer("lex")
    assert os.listdir() == ["job"]


@ticking_clock()
def test_each_engine_finds_its_own_automatic_checkpoint():
    for engine in CASES:
        assert cli(f"count 6 3 --engine {engine} --time-limit 0.0001").exit_code == 3
    assert len(list(Path().glob("*.ckpt"))) == len(CASES)
    assert "Going on" in cli("count 6 3 --engine orbit --workers 1").stderr


@ticking_clock()
def test_a_job_that_keeps_another_engine_than_that_of_auto_says_so():
    assert cli("count 6 3 --engine orbit --time-limit 0.0001").exit_code == 3
    assert "keeps its orbit engine. A new job would take the column" in cli("count 6 3").stderr


def test_the_real_clock_stops_a_job_that_would_take_years():
    result = cli("count 8 10 --engine lex --time-limit 0.05 --workers 1 --json")
    assert result.exit_code == 3
    assert json.loads(result.stdout)["seconds"] >= 0.05


@ticking_clock()
def test_no_checkpoint_saves_nothing():
    result = cli(f"{case('lex')} --time-limit 0.001 --no-checkpoint")
    assert result.exit_code == 3
    assert "not saved" in result.stderr
    assert not os.listdir()


@ticking_clock()
def test_a_folder_that_cannot_be_written_only_gets_a_warning(monkeypatch):
    monkeypatch.setattr("fastursenum.jobs.checkpoint.automatic_name", lambda *_: Path("gone/job"))
    result = cli(f"{case('lex')} --checkpoint-every 0.001 --workers 1")
    assert (result.exit_code, result.stdout) == (0, answer("lex"))
    assert result.stderr.count("Warning: Cannot write the checkpoint") == 1


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("count 0 2", "n must be"),
        ("count 5 0", "λ must be"),
        ("count five 2", "not a valid integer"),
        ("count 1000000 2", "16"),
        ("count 4 99999999999999999999999", "2000 rows"),
        ("count 5 2 --workers 0", "workers"),
        ("count 5 2 --workers 1000000", "workers"),
        ("count 5 2 --time-limit soon", "no positive time"),
        ("count 5 2 --time-limit nan", "no positive time"),
        ("count 5 2 --checkpoint-every 0", "no positive time"),
        ("count 5 2 --seed -1", "seed"),
        ("count 5 2 --psca 0", "strength"),
        ("count 5 2 --part 0/2", "from 1 to 2"),
        ("count 5 2 --part 3/2", "from 1 to 2"),
        ("count 5 2 --part half", "R/M"),
        ("count 5 2 --part 1/2 --no-checkpoint", "needs a checkpoint"),
        ("count 5 2 --checkpoint new --no-checkpoint", "contradict"),
        ("count 5 2 --checkpoint gone/job", "Cannot write the checkpoint"),
        ("count 5 2 --checkpoint .", "not a regular file"),
        ("count 5 2 --checkpoint notes", "not a checkpoint"),
        ("count 5 2 --checkpoint job", "another job, `count 4 9`"),
        ("count 4 9 --distinct --checkpoint job", "another job"),
        ("count 4 9 --engine orbit --checkpoint job", "lex engine"),
        ("list 4 9 -o notes --checkpoint job", "another job"),
        ("list 5 2 -o gone/out", "folder does not exist"),
        ("list 5 2 -o .", "Cannot write"),
        ("list 99 2 -o notes", "16"),
        ("list 5 2 --json", "needs -o"),
        ("list 5 2 --checkpoint new", "-o FILE"),
        ("list 5 2 -o new --checkpoint new", "same file"),
        ("classify 4 6 --psca 3", "--psca"),
        ("classify 4 2 --engine lex", "lex"),
        ("classify 4 2 -o gone/out", "folder does not exist"),
        ("classify 4 2 --part 1/2 -o new", "merge"),
        ("resume new", "Cannot read"),
        ("resume notes", "not a checkpoint"),
    ],
)
@ticking_clock()
def test_bad_input_names_its_cause_and_changes_no_file(folder, line, cause):
    Path("notes").write_text("Keep me.")
    cli(f"{case('lex')} --checkpoint job --time-limit 0.001")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    result = cli(line)
    assert (result.exit_code, result.stdout) == (2, "")
    assert cause in result.stderr
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


@pytest.mark.parametrize("engine", CASES)
@pytest.mark.parametrize("distinct", [False, True])
def test_list_gives_the_naive_designs(engine, distinct):
    result = cli(f"list 4 3 --engine {engine}" + " --distinct" * distinct)
    assert result.stdout == as_text(naive.designs(4, 3, distinct))


@pytest.mark.parametrize("engine", CASES)
@pytest.mark.parametrize("file", ["out.g", "out.gz"])
@ticking_clock()
def test_a_list_in_many_runs_ends_with_the_same_file(engine, file):
    line = f"{case(engine, 'list')} --workers 1"
    *_, result = in_short_runs(f"{line} -o {file} --json")
    assert json.loads(result.stdout)["count"] == CASES[engine][2]
    assert os.listdir() == [file]
    cli(f"{line} -o whole-{file}")
    unpack = gzip.decompress if file.endswith("gz") else bytes
    assert unpack(Path(file).read_bytes()) == unpack(Path(f"whole-{file}").read_bytes())


@pytest.mark.parametrize("engine", CASES)
def test_a_limit_ends_a_list_and_can_be_raised(engine):
    line = f"list 4 3 --engine {engine} -o out --checkpoint job --json"
    for limit, count in ((0, 0), (5, 5), (5, 5), (9, 9), (99, 21)):
        result = cli(f"{line} --limit {limit}")
        data = json.loads(result.stdout)
        assert (result.exit_code, data["count"], data["complete"]) == (0, count, count == 21)
        assert Path("out").read_text() == as_text(naive.designs(4, 3)[:limit])
    assert cli(f"{line} --limit 5").exit_code == 2
    assert cli(f"{line} --format csv").exit_code == 2


def test_a_list_refuses_a_file_that_has_changed():
    line = "list 4 3 -o out --checkpoint job"
    cli(f"{line} --limit 5")
    Path("out").write_text(changed := Path("out").read_text().replace("4", "5", 1))
    assert "has changed" in cli(line).stderr
    assert Path("out").read_text() == changed


def test_an_empty_list_is_a_valid_file():
    assert cli("list 6 1 -o out.gz").exit_code == 0
    assert Path("out.gz").read_bytes()
    assert gzip.decompress(Path("out.gz").read_bytes()) == b""


def test_classify_prints_a_table_and_writes_one_design_of_each():
    table = cli("classify 6 3 -o classes.json").stdout.splitlines()
    classes = json.loads(cli("classify 6 3 --json").stdout)["classes"]
    assert sorted(found["aut"] for found in classes) == [32, 96, 1440]
    assert sum(found["reduced"] for found in classes) == 1051
    assert " ".join(classes[0]) == "aut reduced distinct_rows is_group design indecomposable"
    assert [int(line.split()[1]) for line in table[1:-1]] == [found["aut"] for found in classes]
    assert table[-1] == "3 classes, 1051 reduced designs"
    written = [json.loads(line) for line in Path("classes.json").read_text().splitlines()]
    assert written == [found["design"] for found in classes]


@ticking_clock()
def test_a_resumed_classify_prints_and_writes_the_same():
    stopped = cli("classify 5 4 -o out --checkpoint job --time-limit 0.001")
    assert stopped.exit_code == 3
    assert ">= " in stopped.stdout
    assert not Path("out").exists()
    assert cli("resume job --workers 1").stdout == cli("classify 5 4 -o whole --workers 1").stdout
    assert Path("out").read_bytes() == Path("whole").read_bytes()


@ticking_clock()
def test_a_double_check_names_its_routes_and_outlives_a_stop():
    assert cli("count 6 2 --double-check --checkpoint job --time-limit 0.0001").exit_code == 3
    result = cli("resume job --json")
    data = json.loads(result.stdout)
    assert (data["count"], len(set(data["routes"]))) == (600, 2)
    assert "routes agree" in result.stderr


@pytest.mark.parametrize(
    ("size", "routes"), [("7 2", ["column", "lex"]), ("6 3 --engine orbit", ["orbit", "column"])]
)
@ticking_clock()
def test_classes_are_double_checked_by_a_count(size, routes):
    assert cli(f"classify {size} --double-check --checkpoint job --time-limit 1e-6").exit_code == 3
    data = json.loads(cli("resume job --json").stdout)
    assert data["routes"] == routes
    assert data["classes"] == json.loads(cli(f"classify {size} --json").stdout)["classes"]


def test_a_double_check_sees_work_that_is_lost_whole(monkeypatch):
    class Forgetful(LexEngine):
        def roots(self):
            (root,) = super().roots()
            return [(*root, ">142356")]  # Loses every design with an earlier second row

    monkeypatch.setattr(registry, "second_route", lambda _, problem: Forgetful(problem))
    result = cli("count 6 2 --engine orbit --double-check")
    assert (result.exit_code, result.stdout) == (4, "")
    assert "double check failed: orbit counts 600 but lex counts" in result.stderr


@pytest.mark.parametrize(
    ("size", "reason"), [("7 3", "parity theorem"), ("4 2 --psca 3", "3! does not divide")]
)
def test_a_double_check_that_made_no_search_names_its_theorem(size, reason):
    result = cli(f"count {size} --double-check")
    assert (result.stdout, reason in result.stderr, "agree" in result.stderr) == (
        "0\n",
        True,
        False,
    )


def test_classify_does_not_offer_what_it_cannot_do():
    assert "--psca" not in cli("classify --help").stdout


def test_classify_sees_a_wrong_weight(monkeypatch):
    from fastursenum.jobs.workers import Worker

    def overweight(self, advance=Worker._advance):
        tally = advance(self)
        tally.count *= Fraction(2)
        return tally

    monkeypatch.setattr(Worker, "_advance", overweight)
    result = cli("classify 6 2 -o out")
    assert (result.exit_code, result.stdout) == (4, "")
    assert not os.listdir()


@ticking_clock()
def test_resume_removes_an_automatic_checkpoint_that_is_named_after_its_engine(folder):
    for engine in ("orbit", "lex"):
        assert cli(f"count 4 9 --engine {engine} --time-limit 0.000001").exit_code == 3
    assert cli("resume fastursenum-count-4-9-lex.ckpt").stdout == answer("lex")
    assert [path.name for path in folder.glob("*.ckpt")] == ["fastursenum-count-4-9.ckpt"]


def test_a_markdown_table_is_not_asked_for_with_an_output_file():
    done = cli("classify 6 2 -o table.md --format markdown")
    assert (done.exit_code, "Leave out -o" in done.stderr) == (2, True)
