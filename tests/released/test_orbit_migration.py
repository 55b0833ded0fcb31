"""Jobs that the orbit engine of releases 0.2 and 0.3 stored, in today's plainer engine.

`tests/data/orbit_shares.jsonl` holds subproblems that release 0.3.0 left open, each with the share
of the count that the same release found in it.
"""

import json
from fractions import Fraction
from math import ceil
from pathlib import Path

import pytest

import fastursenum as urs
from tests.driving import engine_for, finish
from tests.released.checkpoint_format import editing, state_of
from tests.released.test_stored_jobs import SHIFT, resume, run, shift, tally_of, unpack
from tests.running import ROOT, cli

pytestmark = pytest.mark.usefixtures("folder")

SHARES = (ROOT / "tests/data/orbit_shares.jsonl").read_text().splitlines()
COUNT_13_2 = 39_916_800


def stopped_13_2(count=0, goal="count"):
    """A job of a size that the orbit engine has lost, and that the column engine ends at once."""
    (path,) = unpack("0.3.0/orbit-13-2-stopped")
    with editing(path) as state:
        state["problem"]["goal"] = goal
        state["routes"][0]["tally"]["count"] = Fraction(count).as_integer_ratio()
    return path


def engines_in(path):
    return [route["engine"] for route in state_of(path)["routes"]]


@pytest.mark.parametrize("line", SHARES, ids=range(len(SHARES)))
def test_open_work_has_the_share_that_it_had(line):
    stored = json.loads(line)
    engine = engine_for("orbit", "count", stored["n"], stored["lam"], stored["distinct"])
    assert finish(engine, [tuple(stored["steps"].split())]).count == Fraction(stored["share"])


def test_a_reversed_double_check_goes_on_from_where_it_stood():
    (path,) = unpack("0.3.0/orbit-reversed-stopped")
    with editing(path) as state:
        tally = state["routes"][1]["tally"]
        tally["count"] = (Fraction(*tally["count"]) + 1).as_integer_ratio()
    result = cli(f"resume {path} --workers 1")
    assert result.exit_code == 4
    assert "orbit-reversed is gone" in result.stderr
    assert "20350" in result.stderr.replace(",", "")


def test_a_finished_route_keeps_the_name_of_its_engine():
    (path,) = unpack("0.3.0/orbit-reversed-finished")
    assert resume(path)["routes"] == ["orbit", "orbit-reversed"]


def test_a_finished_job_of_a_lost_size_is_as_it_was():
    path = stopped_13_2(SHIFT)
    with editing(path) as state:
        state["routes"][0]["open"] = []
    result = resume(path)
    assert (result["count"], result["complete"], result["routes"]) == (SHIFT, True, ["orbit"])


def test_a_lost_job_is_searched_by_columns_and_its_old_weights_are_not_added():
    path = stopped_13_2(Fraction(2001, 2))
    status = urs.status(path)
    assert (status.count, status.complete) == (1001, False)
    result = cli(f"resume {path} --workers 1 --json")
    assert "the column engine searches it from the start" in result.stderr
    assert "the 1,001 designs counted so far are a lower bound" in result.stderr
    found = json.loads(result.stdout)
    assert (found["count"], found["complete"], found["routes"]) == (COUNT_13_2, True, ["column"])
    assert "from the start" not in cli(f"resume {path} --workers 1").stderr


@pytest.mark.parametrize(
    "name",
    ["0.2.0/orbit-8-3-stopped", "0.3.0/orbit-8-3-classify-stopped"],
)
def test_a_lost_job_keeps_its_lower_bound_and_its_classes_over_a_stop(name):
    (path,) = unpack(name)
    shift(path, "count")
    counted, classes = ceil(Fraction(*tally_of(path)["count"])), state_of(path).get("classes", 0)
    assert urs.resume(path, time_limit=0.001).count == counted
    assert engines_in(path) == ["column"]
    assert Fraction(*tally_of(path)["count"]) < SHIFT
    assert state_of(path).get("classes", 0) >= classes
    assert urs.status(path).count == counted


@pytest.mark.parametrize(
    ("first", "is_finished", "second", "now"),
    [
        ("orbit", False, "column", ["column", "reference"]),
        ("orbit", False, "orbit-reversed", ["column", "reference"]),
        ("orbit", True, "orbit-reversed", ["orbit", "column"]),
        ("column", True, "orbit", ["column", "reference"]),
        ("reference", True, "orbit", ["reference", "column"]),
    ],
)
def test_a_lost_double_check_starts_again_on_another_engine(first, is_finished, second, now):
    (path,) = unpack("0.3.0/orbit-12-2-stopped")
    with editing(path) as state:
        (route,) = state["routes"]
        begun = {**route, "engine": second, "tally": {**route["tally"], "count": [SHIFT, 1]}}
        state["routes"] = [{**route, "engine": first}, begun]
        if is_finished:
            state["routes"][0] |= {"open": [], "tally": {**route["tally"], "count": [7, 1]}}
    result = cli(f"resume {path} --workers 1 --time-limit 0.001")
    assert f"double check starts again, with the {now[1]} engine" in result.stderr
    assert engines_in(path) == now
    tallies = [Fraction(*route["tally"]["count"]) for route in state_of(path)["routes"]]
    assert tallies[1] < SHIFT
    assert not is_finished or tallies[0] == 7


def test_a_search_for_one_design_of_a_lost_size_goes_to_the_columns():
    result = resume(stopped_13_2(goal="find"))
    assert urs.verify([[symbol - 1 for symbol in row] for row in result["design"]]).ok


def test_a_design_of_a_lost_size_that_was_found_stands():
    path, design = stopped_13_2(goal="find"), (urs.construct(13, 2) + 1).tolist()
    with editing(path) as state:
        state["routes"][0]["tally"]["designs"] = [design]
    assert resume(path)["design"] == design


def test_a_lost_part_names_the_command_for_the_whole_job():
    (path,) = unpack("0.3.0/orbit-8-3-part-stopped")
    shift(path, "count")
    before, counted = path.read_bytes(), ceil(Fraction(*tally_of(path)["count"]))
    for command, exit_code in [("resume", 2), ("merge", 3)]:
        result = cli(f"{command} {path}")
        assert result.exit_code == exit_code
        assert "`fastursenum count 8 3` does the whole job" in result.stderr
        assert f"at least {counted:,} designs" in result.stderr
    assert urs.status(path).count == counted
    assert path.read_bytes() == before


def test_a_part_by_orbits_is_never_added_to_one_by_columns():
    path = stopped_13_2(5)
    with editing(path) as state:
        state["part"] = [1, 2]
        state["routes"][0] |= {"open": [], "split": "0" * 64}
    run("count 13 2 --part 2/2 --checkpoint other.ckpt --workers 1")
    with pytest.raises(urs.InputError, match="another split"):
        urs.merge([path, Path("other.ckpt")])


def test_a_list_of_a_lost_size_whose_search_has_ended_goes_on_writing():
    run("list 13 2 -o list.txt --limit 2 --checkpoint job.ckpt --workers 1")
    with editing(Path("job.ckpt")) as state:
        state["routes"][0]["engine"], state["limit"] = "orbit", 4
    assert resume("job.ckpt")["count"] == 4
    designs = [design.tolist() for design in urs.read("list.txt")]
    assert designs[0] < designs[1] < designs[2] < designs[3]


def test_parts_whose_double_check_is_lost_make_it_anew():
    lost = state_of(stopped_13_2(SHIFT))["routes"][0] | {"split": "0" * 64}
    paths = [Path("1.ckpt"), Path("2.ckpt")]
    for number, path in enumerate(paths, 1):
        run(f"count 13 2 --part {number}/2 --checkpoint {path} --workers 1")
        with editing(path) as state:
            state["routes"].append(lost)
    assert urs.merge(paths).count <= COUNT_13_2
    urs.resume(paths[0], time_limit=0.001)
    first, second = state_of(paths[0])["routes"]
    assert (first["open"], second["engine"]) == ([], "reference")
    assert second["split"] != lost["split"]
    assert Fraction(*second["tally"]["count"]) <= COUNT_13_2
