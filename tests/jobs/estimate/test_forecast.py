"""A share done and a time left are shown only where probes have ended, and are fresh enough."""

import random

import pytest

import fastursenum as urs
from fastursenum.api import long_jobs
from fastursenum.jobs.estimate import forecast
from fastursenum.jobs.estimate.forecast import Forecast
from fastursenum.jobs.estimate.open_work import Sighting, likely_range
from fastursenum.jobs.state import Route
from tests.driving import engine_for, finish
from tests.running import cli, ticking_clock


def route_of(name, n, lam, **fields):
    engine = engine_for(name, "count", n, lam)
    return Route(name, engine.problem, engine.tally_type(), engine.roots(), **fields)


def test_there_is_no_forecast_until_several_probes_have_ended(monkeypatch):
    ended = []
    monkeypatch.setattr(forecast, "Sighting", lambda *fields: ended.append(1) or Sighting(*fields))
    steps = Forecast(route := route_of("column", 13, 2)).steps
    while route.work_expected is None:
        next(steps)
    assert len(ended) >= 4
    assert 1 / 3 < route.work_expected / finish(route.engine).work < 3


def test_a_forecast_from_an_earlier_run_is_not_passed_off_as_fresh():
    Forecast(route := route_of("lex", 4, 2, work_expected=1000)).update()
    assert route.work_expected is None


@pytest.mark.parametrize("whole", [1e6, 1e90])
def test_the_range_holds_the_truth_about_four_times_out_of_five(whole):
    chance, hits = random.Random(0), 0
    for _ in range(200):
        starts = sorted(chance.uniform(0, whole / 2) for _ in range(12))
        sightings = [Sighting(it, (whole - it) * chance.lognormvariate(-0.5, 1)) for it in starts]
        low, high = likely_range(sightings, whole / 2)
        hits += low < whole / 2 < high
    assert 140 < hits < 185


@pytest.mark.parametrize(
    ("seen", "done", "rest"),
    [
        ([900, 1000, 1100] * 3, 0, 1000),
        ([900, 1000, 1100] * 3, 300, 700),
        ([900, 1000, 1100] * 5 + [40_000], 0, 1000),  # Their mean is over 3,400.
        ([900, 1000, 1100] * 3, 1000, None),
        ([900, 1000, 1100] * 3, 5000, None),
        ([1, 1e3, 1e6] * 3, 0, None),
    ],
)
def test_only_fresh_probes_that_agree_give_a_narrow_range(seen, done, rest):
    low, high = likely_range([Sighting(0, it) for it in seen], done)
    assert high > 9 * low if rest is None else rest / 3 < low < high < 3 * rest


@pytest.mark.parametrize("size", ["9 4", "4 500"])
@ticking_clock()
def test_status_promises_nothing_for_an_endless_job(folder, monkeypatch, size):
    monkeypatch.setattr("fastursenum.jobs.estimate.forecast._QUIET_START", 0)
    monkeypatch.setattr(long_jobs, "_STATUS_SECONDS", 0)
    assert (
        cli(f"count {size} --engine lex --workers 1 --time-limit 0.01 --checkpoint j").exit_code
        == 3
    )
    status = urs.status("j")
    assert (status.share_done, status.seconds_left) == (None, None)
    assert "time left   unknown" in cli("status j").stdout
