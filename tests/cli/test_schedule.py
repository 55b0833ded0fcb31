"""`schedule` and `inspect --fairness`, as commands and as functions."""

import json
import signal
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastursenum as urs
from fastursenum.search import annealer
from tests.measures import measures, of_result, within_caps
from tests.running import cli

pytestmark = pytest.mark.usefixtures("folder")


@pytest.fixture(autouse=True)
def _short_search(monkeypatch):
    monkeypatch.setattr("fastursenum.search.annealer.BUDGET", 500_000)


@pytest.fixture
def ctrl_c(monkeypatch):
    """Ctrl-C comes at the tenth call of the kernel."""
    calls, anneal = iter(range(1, 10**9)), annealer.anneal

    def interrupted(*arguments):
        if next(calls) == 10:
            signal.raise_signal(signal.SIGINT)
        return anneal(*arguments)

    monkeypatch.setattr(annealer, "anneal", interrupted)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.parametrize(("n", "trials"), [(2, 5), (6, 20), (7, 12), (10, 13), (13, 7), (8, 44)])
def test_the_json_has_the_measures_of_its_design(n, trials):
    found = json.loads(cli(f"schedule {n} --trials {trials} --json").stdout)
    keys = "position_spread", "precedence_imbalance", "carry_over_spread", "deviation"
    assert np.shape(found["design"]) == (trials, n)
    assert measures((np.array(found["design"]) - 1).tolist()) == tuple(map(found.get, keys))
    assert within_caps(tuple(map(found.get, keys)))
    assert (found["complete"], found["perfect"]) == (True, False)


@pytest.mark.parametrize(("n", "trials"), [(1, 3), (6, 12), (8, 24), (7, 15), (7, 13), (9, 1)])
def test_a_proved_optimum_needs_no_search(n, trials, monkeypatch):
    monkeypatch.setattr(annealer, "anneal", lambda *_: pytest.fail("It searches."))
    result = urs.schedule(n, trials)
    assert result.optimal
    assert result.perfect == (trials % n == 0) == ("all four measures" in result.report)


def test_the_seed_shuffles_and_changes_no_measure():
    first, again, other = (urs.schedule(7, 10, seed=seed) for seed in (1, 1, 2))
    assert first.design.tolist() == again.design.tolist() != other.design.tolist()
    assert of_result(first) == of_result(other)


def test_a_time_limit_is_a_normal_end():
    done = cli("schedule 7 --trials 10 --time-limit 1e-12 --json")
    assert (done.exit_code, json.loads(done.stdout)["complete"]) == (0, False)
    assert "cut short" in done.stderr


@pytest.mark.usefixtures("ctrl_c")
def test_ctrl_c_carries_the_best_schedule():
    with pytest.raises(KeyboardInterrupt) as caught:
        urs.schedule(7, 10)
    assert not caught.value.result.complete
    assert within_caps(measures(caught.value.result.design.tolist()))


@pytest.mark.usefixtures("ctrl_c")
def test_ctrl_c_prints_the_best_schedule():
    done = cli("schedule 7 --trials 10")
    assert (done.exit_code, len(done.stdout.splitlines())) == (130, 11)


@pytest.mark.usefixtures("ctrl_c")
def test_ctrl_c_carries_the_best_rectangle_of_closest():
    with pytest.raises(KeyboardInterrupt) as caught:
        urs.closest(10, 1, time_limit=3600)
    result = caught.value.result
    assert measures(result.design.tolist())[3] == result.deviation == 200


def test_a_schedule_past_its_caps_is_no_result(monkeypatch):
    monkeypatch.setattr(
        "fastursenum.search.annealer.better_schedules", lambda first: [first[[0] * 4]]
    )
    with pytest.raises(urs.SelfCheckError):
        urs.schedule(5, 4)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--trials 3", "Give the names"),
        ("65 --trials 3", "from 1 to 64"),
        ("5 --trials 0", "from 1 to 2000"),
        ("5 --trials 2001", "from 1 to 2000"),
        ("3 --names a,b --trials 3", "one name for each"),
        ("--names a,b,a --trials 3", "same name"),
        ("--names a,,b --trials 3", "cannot name"),
        ("5 --trials 4 --seed -1", "seed"),
        ("5 --trials 4 -o nowhere/plan.csv", "nowhere"),
        ("5 --trials 4 -o plan.ods", "stands for"),
        ("5 --trials 4 -o plan.xlsx --format long", "is a CSV"),
        ("--names-file names.csv --trials 4 -o names.csv", "holds the names"),
    ],
)
def test_bad_input_exits_2_before_any_search(words, message, monkeypatch):
    monkeypatch.setattr(annealer, "anneal", lambda *_: pytest.fail("It searches."))
    Path("names.csv").write_text("a\nb\nc\n")
    done = cli(f"schedule {words}")
    assert (done.exit_code, done.stdout) == (2, "")
    assert message in done.stderr


@pytest.mark.parametrize("arguments", [("abc", 3), ([1, 2], 3), (3,), (3, 2.0), ([], 3), (True, 3)])
def test_the_library_refuses_bad_arguments(arguments):
    with pytest.raises(urs.InputError):
        urs.schedule(*arguments)


@given(st.integers(1, 7).flatmap(lambda n: st.lists(st.permutations(range(n)), min_size=1)))
def test_any_stack_is_measured_as_defined(rows):
    found = urs.fairness(rows)
    assert of_result(found) == measures(rows)
    assert found.perfect == (not any(measures(rows)))


def test_the_report_names_who_is_favoured():
    Path("mine.txt").write_text("tea milk juice\n" * 3 + "milk tea juice\n")
    assert cli("inspect mine.txt --fairness").stdout.splitlines() == [
        "4 trials of 3 names.",
        "Position: spread 4. Each name has each position 0 to 4 times. Most often first, 3 times: "
        "tea. Most often last, 4 times: juice. At the extremes, juice is 4 times in position 3, "
        "and juice never in position 1. The average position runs from 1.25 for tea to 3.00 for "
        "juice.",
        "Precedence: imbalance 4. The most uneven, by 4 to 0: milk before juice and tea before "
        "juice.",
        "Carry-over: spread 3. Each name directly follows each other one 0 to 3 times. Most often: "
        "juice after milk and milk after tea. Least often: milk after juice and tea after juice.",
        "Reflection: deviation 10. For example, tea is in position 1 with milk in position 2 in "
        "3 trials, and the other way round in 1.",
        "The fewest trials that allow a perfectly fair schedule are 6.",
    ]
    [found] = json.loads(cli("inspect mine.txt --fairness --json").stdout)["designs"]
    assert (found["position_spread"], found["carry_over_spread"], found["rows"]) == (4, 3, 4)


def test_the_report_names_the_few_and_counts_the_rest():
    report = urs.fairness([np.roll(range(6), -k) for k in range(5)], names=list("abcdef")).report
    assert "Least often first, never: f. Least often last, never: e." in report
    assert "Least often: c after a, d after a, e after a and 21 more." in report


def test_an_undecided_size_makes_the_claim_weaker():
    assert "are known to allow" in urs.fairness([range(6)] * 20).report
    assert "known" not in urs.fairness([range(7)] * 20).report
    assert "of 14 trials exists" in urs.fairness([range(7)] * 14).report


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([[1, 2, 3]], "count from 0"),
        ([[0, 1, 2], [0, 1, 1]], "Trial 2 holds b more than once"),
        ([[0, 1], [2, 0]], "Trial 2 lacks b"),
    ],
)
def test_a_trial_that_is_no_order_is_named(rows, message):
    with pytest.raises(urs.InputError, match=message):
        urs.fairness(rows, names=["a", "b", "c"])


def test_verify_and_closest_point_the_way():
    Path("mine.txt").write_text("1 2 3\n2 3 1\n3 1 2\n")
    done = cli("verify mine.txt")
    assert (done.exit_code, "--fairness" in done.stdout) == (1, False)
    assert "inspect mine.txt --fairness" in done.stderr
    assert not cli("verify mine.txt --quiet").stderr
    assert "120 rows" in (said := cli("closest 6 20").stderr)
    assert "schedule 6 --trials" in said


def test_the_command_that_verify_points_to_reads_the_file_in_the_same_way():
    Path("mine.csv").write_text("A,B,C,A\nB,A,A,C\nC,C,B,B\n")
    command = cli("verify mine.csv --transpose --from csv").stderr.split("`")[1]
    assert cli(command.removeprefix("fastursenum")).stdout.startswith("4 trials of 3 names.")
