"""The parts share a job out evenly and exactly, however they are run and stopped."""

import json
from pathlib import Path

import pytest

from fastursenum.jobs import checkpoint, parts
from fastursenum.jobs.run import Run
from fastursenum.jobs.state import Part, Route
from tests.driving import engine_for, finish
from tests.released.checkpoint_format import editing
from tests.running import (
    CASES,
    answer,
    case,
    cli,
    in_short_runs,
    lasting,
    resumed,
    ticking_clock,
    until_progress,
)

pytestmark = pytest.mark.usefixtures("folder")


@pytest.mark.parametrize("engine", CASES)
@ticking_clock()
def test_the_split_depends_on_neither_seed_nor_stops(engine, monkeypatch):
    monkeypatch.setattr("fastursenum.jobs.run._OVERTIME", 0)
    line = f"{case(engine)} --part 1/2 --workers 1"
    cli(f"{line} --checkpoint plain")
    stopped = cli(f"{line} --checkpoint p1 --seed 7 --time-limit 0.0001")
    assert (stopped.exit_code, stopped.stdout) == (3, "part 1/2 unfinished\n")
    assert checkpoint.read(Path("p1")).routes[0].split is None
    assert cli("merge p1").stdout == ">= 0\n"
    list(in_short_runs("resume p1 --workers 1"))
    plain, stopped = (checkpoint.read(Path(name)).routes[0] for name in ("plain", "p1"))
    assert (plain.split, plain.tally.count) == (stopped.split, stopped.tally.count)
    cli(f"{case(engine)} --part 2/2 --checkpoint p2 --workers 1")
    assert cli("merge p2 p1").stdout == answer(engine)


def share_of(engine, number, of):
    route = Route.of(engine)
    list(parts.split(route, Part(number, of)))
    return route


@pytest.mark.parametrize("engine", CASES)
@pytest.mark.parametrize("of", [1, 2, 7, 12])
def test_the_shares_cover_the_job_once(engine, of, monkeypatch):
    monkeypatch.setattr(parts, "_MOST_CUTS", 2)
    monkeypatch.setattr(parts, "_BUDGET", 1000)
    n, lam, count = CASES[engine]
    routes = [share_of(engine_for(engine, "count", n, lam), r + 1, of) for r in range(of)]
    assert any(route.open for route in routes)
    counts = (route.tally.count + finish(route.engine, route.open).count for route in routes)
    assert sum(counts) == count


@pytest.mark.slow
def test_no_share_is_twice_the_mean():
    engine = engine_for("column", "count", 8, 3)
    routes = [share_of(engine, number, 5) for number in range(1, 6)]
    work = [route.tally.work + finish(engine, route.open).work for route in routes]
    assert max(work) < 2 * sum(work) / 5


def test_a_part_of_many_makes_few_cuts(monkeypatch):
    monkeypatch.setattr(parts, "_MOST_CUTS", 10)
    engine, opened = engine_for("column", "count", 10, 3), []
    real = type(engine).open
    monkeypatch.setattr(type(engine), "open", lambda *given: opened.append(1) or real(*given))
    engine.prepare()
    opened.clear()
    assert share_of(engine, 1000, 1000).open
    assert len(opened) <= 10 * 10 + 1


def test_a_round_ends_early_if_its_cuts_are_dear(monkeypatch):
    engine = engine_for("column", "count", 8, 3)
    usual = share_of(engine, 1, 2).tally.work
    monkeypatch.setattr(parts, "_MOST_MEAN_WORK", parts._BUDGET // 10)
    assert 0 < share_of(engine, 1, 2).tally.work < usual / 3


def test_parts_that_differ_only_in_a_later_round_are_not_added():
    for number in range(1, 5):
        cli(f"count 4 2 --part {number}/4 --checkpoint {number}")
    assert cli("merge 1 2 3 4").stdout == "6\n"
    with editing(Path("4")) as state:
        state["routes"][0]["split"] += "0"
    result = cli("merge 1 2 3 4")
    assert (result.exit_code, result.stderr.count("another split")) == (2, 1)
    assert "4 is foreign" in result.stderr


@pytest.mark.parametrize("engine", CASES)
def test_parts_on_different_workers_merge_after_a_kill(start, engine, monkeypatch):
    # A coarse split, as the usual one would do most of so small a job by itself.
    monkeypatch.setattr(parts, "_MOST_CUTS", 1)
    monkeypatch.setattr(parts, "_BUDGET", 1000)
    with monkeypatch.context() as patch:
        patch.setattr(Run, "_search", lambda *_: iter(()))
        assert cli(f"{case(engine)} --part 2/3 --checkpoint job").exit_code == 3
    process = start("resume job --checkpoint-every 0.1 --workers 2", lasting(engine, 300))
    process.workers(2, searching=True)
    until_progress("job")
    process.kill()
    assert not checkpoint.read(Path("job")).complete
    for number in (1, 3):
        cli(f"{case(engine)} --part {number}/3 --checkpoint {number} --workers {number}")
    assert "Part 2/3 is unfinished" in cli("merge 1 job 3").stderr
    assert resumed() == "part 2/3 done\n"
    assert cli("merge 1 job 3").stdout == answer(engine)


def test_the_reference_lists_its_roots_in_steps_and_shares_them_out():
    engine = engine_for("reference", "count", 10, 4)
    search = engine.open(*engine.roots())
    assert (search.advance(1), search.remaining()) == (False, [()])
    line = "count 9 2 --engine reference --workers 1"
    shares = [json.loads(cli(f"{line} --part {r}/2 --checkpoint {r} --json").stdout) for r in "12"]
    assert min(share["nodes"] for share in shares) > 0
    assert cli("merge 1 2").stdout == "7560\n"
