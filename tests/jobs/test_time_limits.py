"""Every phase of a run heeds the time limit, and a run that cannot get on says so."""

from pathlib import Path

import pytest

from fastursenum.jobs import checkpoint
from tests.running import cli, ticking_clock

pytestmark = pytest.mark.usefixtures("folder")

STUCK = "made no progress"


@pytest.fixture
def no_overtime(monkeypatch):
    monkeypatch.setattr("fastursenum.jobs.run._OVERTIME", 0.002)


@ticking_clock()
def test_listing_many_roots_is_stopped(no_overtime):
    result = cli("count 14 3 --workers 1 --time-limit 0.001 --checkpoint job")
    assert (result.exit_code, result.stdout) == (3, ">= 0\n")
    assert STUCK in result.stderr
    assert "a longer --time-limit" in result.stderr
    assert checkpoint.read(Path("job")).routes[0].open == [()]


@ticking_clock()
def test_a_run_that_gets_on_is_not_told_otherwise():
    result = cli("count 8 3 --workers 1 --time-limit 0.001")
    assert result.exit_code == 3
    assert STUCK not in result.stderr


@ticking_clock()
def test_expanding_classes_is_stopped_and_gets_on(no_overtime):
    line, written = "list 4 9 --engine orbit -o out --workers 1 --checkpoint job", set()
    while (result := cli(f"{line} --time-limit 0.001")).exit_code:
        assert (result.exit_code, STUCK in result.stderr) == (3, False)
        written.add(checkpoint.read(Path("job")).count)
    assert written - {0, 1287}
    assert Path("out").read_text() == cli("list 4 9 --engine lex").stdout
