"""One estimator, which always gives its range, and one figure only while that is narrow."""

import json
import random
import re
from pathlib import Path
from statistics import fmean

import pytest

import fastursenum as urs
from fastursenum.jobs import estimate
from fastursenum.jobs.estimate import Probe, work_left
from fastursenum.jobs.state import Route
from fastursenum.search import registry
from fastursenum.search.problem import Problem
from fastursenum.search.protocol import Tally
from tests.released.checkpoint_format import editing
from tests.running import CASES, cli, nodes, ticking_clock


def probe(name, n, lam, paths, seed=0):
    engine = registry.build(name, Problem("count", n, lam))
    engine.prepare()
    result = Probe()
    for _ in result.run(engine, engine.roots(), paths, random.Random(seed)):
        pass
    return result


def test_sampling_keeps_the_expected_weight_of_every_path():
    weights = [100, 1, 5, 0.5, 20, 3, 3, 1]
    paths = [estimate._Path((str(index),), weight) for index, weight in enumerate(weights)]
    chance, totals = random.Random(0), dict.fromkeys((path.subproblem for path in paths), 0.0)
    for _ in range(20_000):
        chosen = estimate._sample(paths, 3, chance)
        assert len(chosen) == 3
        for path in chosen:
            totals[path.subproblem] += path.weight / 20_000
    assert list(totals.values()) == pytest.approx(weights, rel=0.1)


@pytest.mark.parametrize("engine", CASES)
def test_probes_estimate_the_nodes_and_the_count(engine, monkeypatch):
    monkeypatch.setattr(estimate, "_PROBE_BUDGET", 5_000)
    probes = [probe(engine, *CASES[engine][:2], paths=4, seed=seed) for seed in range(6)]
    assert all(one.visited < one.nodes for one in probes)
    assert 0.5 < fmean(one.nodes for one in probes) / nodes(engine) < 2
    assert 1 / 3 < fmean(one.count for one in probes) / CASES[engine][2] < 3


def test_a_probe_with_room_for_every_path_is_exact():
    result = probe("lex", 6, 2, paths=10**6)
    assert result.nodes == result.visited == urs.count(6, 2, engine="lex").nodes


def test_a_small_job_is_priced_exactly():
    result = urs.estimate(5, 2, time_limit=600)
    assert result.exact
    assert result.reliable
    assert result.count_expected == 6
    assert result.nodes_low == result.nodes_expected == result.nodes_high == urs.count(5, 2).nodes


@ticking_clock()
def test_probes_that_come_to_no_end_say_so():
    result = urs.estimate(10, 3, engine="lex", time_limit=1e-6)
    assert (result.reliable, result.nodes_high, result.probes) == (False, None, 0)
    assert result.count_expected is None


def range_after(probes, done):
    return work_left(Route("lex", Problem("count", 4, 2), Tally(work=done), probes=probes))


@pytest.mark.parametrize("whole", [1e6, 1e90])
def test_the_range_holds_the_truth_about_nine_times_out_of_ten(whole):
    chance, hits = random.Random(0), 0
    for _ in range(200):
        starts = sorted(chance.uniform(0, whole / 2) for _ in range(12))
        probes = [(done, (whole - done) * chance.lognormvariate(-0.5, 1)) for done in starts]
        low, high = range_after(probes, whole / 2)
        hits += low < whole / 2 < high
    assert 165 < hits < 195


@pytest.mark.parametrize("probes", [2, 3, 6])
def test_a_few_probes_of_an_uneven_tree_give_a_range_that_mostly_holds(probes):
    chance, hits = random.Random(0), 0
    for _ in range(200):
        seen = [(0, 1e9 * chance.lognormvariate(-(1.5**2) / 2, 1.5)) for _ in range(probes)]
        low, high = range_after(seen, 0)
        hits += low < 1e9 < high
    assert hits > 155


@pytest.mark.parametrize(
    ("seen", "done", "rest"),
    [
        ([900, 1000, 1100] * 3, 0, 1000),
        ([900, 1000, 1100] * 3, 300, 700),
        ([900, 1000, 1100] * 5 + [40_000], 0, 1000),  # Their mean is over 3,400.
        ([1000], 0, None),
        ([900, 1000, 1100] * 3, 1000, None),
        ([900, 1000, 1100] * 3, 5000, None),
        ([1, 1e3, 1e6] * 3, 0, None),
    ],
)
def test_only_several_fresh_probes_that_agree_give_a_narrow_range(seen, done, rest):
    left = range_after([(0, work) for work in seen], done)
    assert left.is_narrow == (rest is not None)
    assert rest is None or rest / 4 < left.low < left.high < 4 * rest


def test_status_repeats_what_the_run_knew_and_asks_no_engine(folder, monkeypatch):
    monkeypatch.setattr(estimate, "_PROBE_BUDGET", 20_000)
    monkeypatch.setattr("fastursenum.jobs.estimate._PROBE_AFTER", 0)
    monkeypatch.setattr("fastursenum.jobs.estimate._PROBING_SHARE_AT_FIRST", 10)
    monkeypatch.setattr("fastursenum.jobs.estimate._LONGEST_PAUSE", 3)
    monkeypatch.setattr("fastursenum.jobs.session._LINE_AT_LEAST_EVERY", 5)
    with ticking_clock(tick=0.01):
        log = cli("count 10 3 --time-limit 40 --checkpoint job --workers 1").stderr
    assert re.search(r"% done, count ≥ 0, \S+ nodes/s, .+ to .+ left", log)
    monkeypatch.delattr(registry, "build")
    status = json.loads(cli("status job --json").stdout)
    assert 0 < status["seconds_left_low"] < status["seconds_left"] < status["seconds_left_high"]
    assert 0 < status["share_done"] < 1
    assert " to " in cli("status job").stdout.splitlines()[-1]


@ticking_clock()
def test_status_gives_only_the_range_while_that_is_wide(folder):
    cli("count 4 9 --engine lex --time-limit 0.001 --checkpoint job")
    with editing(Path("job")) as state:
        state["pace"], state["routes"][0]["probes"] = 1e6, [[0, 1e9], [0, 1e12]]
    status = json.loads(cli("status job --json").stdout)
    assert (status["seconds_left"], status["share_done"]) == (None, None)
    assert 0 < 9 * status["seconds_left_low"] < status["seconds_left_high"]
    assert re.search(r"time left   (?!about).+ to ", cli("status job").stdout)
