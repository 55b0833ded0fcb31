"""Every part makes the same split, however it is run and stopped."""

import json
from pathlib import Path

import pytest

from fastursenum.jobs import checkpoint
from fastursenum.jobs import parts as splitting
from fastursenum.jobs.run import Run
from fastursenum.jobs.state import Part, Route
from tests.driving import engine_for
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
def test_the_split_depends_on_neither_seed_nor_stops(engine):
    line = f"{case(engine)} --part 1/2 --workers 1"
    cli(f"{line} --checkpoint plain")
    stopped = cli(f"{line} --checkpoint p1 --seed 7 --time-limit 0.0001")
    assert (stopped.exit_code, stopped.stdout) == (3, "part 1/2 unfinished\n")
    assert checkpoint.read(Path("p1")).routes[0].split is None
    assert cli("merge p1").stdout == ">= 0\n"
    list(in_short_runs("resume p1 --workers 1"))
    plain, resumed = (checkpoint.read(Path(name)).routes[0] for name in ("plain", "p1"))
    assert (plain.split, plain.tally.count) == (resumed.split, resumed.tally.count)
    cli(f"{case(engine)} --part 2/2 --checkpoint p2 --workers 1")
    assert cli("merge p2 p1").stdout == answer(engine)


def test_a_split_that_finishes_the_job_and_is_then_stopped_counts_once():
    engine = engine_for("orbit", "count", 5, 2)
    route = Route.of(engine)
    route.begin()
    for _ in range(2):
        list(splitting.cut_small(route, 2))
        assert (route.open, route.tally.count) == ([], 6)
    splitting.deal(route, Part(1, 2))
    assert route.tally.count == 6


@pytest.mark.parametrize("engine", CASES)
def test_parts_on_different_workers_merge_after_a_kill(start, engine, monkeypatch):
    # A coarse split, as the usual one would do most of so small a job by itself.
    monkeypatch.setattr(splitting, "_FINENESS", 1)
    monkeypatch.setattr(splitting, "_PIECES_A_PART", 0)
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
    parts = [json.loads(cli(f"{line} --part {r}/2 --checkpoint {r} --json").stdout) for r in "12"]
    assert min(part["nodes"] for part in parts) > 0
    assert cli("merge 1 2").stdout == "7560\n"
