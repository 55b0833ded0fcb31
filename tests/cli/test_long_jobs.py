"""--part, status and estimate, as a user meets them."""

import json
from pathlib import Path

import pytest

from tests.running import case, cli, ticking_clock

pytestmark = pytest.mark.usefixtures("folder")


def test_a_part_keeps_its_checkpoint_and_gives_no_count():
    data = json.loads(cli("count 6 2 --part 2/3 --json").stdout)
    assert (data["part"], data["complete"], data["count"]) == ("2/3", True, None)
    (file,) = Path().iterdir()
    assert cli(f"resume {file}").stdout == "part 2/3 done\n"
    assert file.exists()


@ticking_clock()
def test_status_of_a_stopped_and_of_a_finished_job():
    cli(f"{case('lex')} --checkpoint job --time-limit 0.001")
    before = Path("job").read_bytes()
    data = json.loads(cli("status job --json").stdout)
    assert (data["job"], data["complete"]) == ("count 4 9", False)
    assert data["share_done"] is data["seconds_left"] is data["seconds_left_low"] is None
    assert f"count       >= {data['count']}\n" in cli("status job").stdout
    assert Path("job").read_bytes() == before
    cli("resume job --workers 1")
    finished = cli("status job").stdout
    assert "count       1287\n" in finished
    assert "share done  100.0%\n" in finished


@ticking_clock()
def test_estimate_gives_a_range_and_says_when_it_sees_too_little():
    data = json.loads(cli("estimate 8 2 --engine lex --time-limit 0.02 --json").stdout)
    assert 0 < data["nodes_low"] <= data["nodes_expected"] <= (data["nodes_high"] or 1e99)
    assert data["core_seconds"] > 0
    assert "cannot see far enough" in cli("estimate 10 3 --engine lex --time-limit 0.00001").stdout
    assert "searched to the end" in cli("estimate 4 2 --workers 3").stdout
    assert not list(Path().iterdir())
