"""`schedule` and `inspect --fairness`, as commands and as functions."""

import json
import signal
from math import factorial
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastursenum as urs
from fastursenum.search import annealer
from tests.measures import measures, of_result, textbook, within_caps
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
    assert all(found[key] <= aim for key, aim in zip(keys, textbook(n, trials), strict=False))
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


@pytest.mark.parametrize(
    ("n", "trials", "ends", "said"),
    [
        (2, 9, [4, 8], "2 of 4 trials, then 1 trial more"),
        (5, 120, range(10, 121, 10), "12 of 10 trials. "),
        (5, 117, range(10, 117, 10), "11 of 10 trials, then 7 trials more"),
        (6, 48, [12, 24, 36, 48], "4 of 12 trials. "),
        (6, 42, [12, 24, 36], "3 of 12 trials, then 6 trials more"),
        (8, 56, [16, 32, 56], "2 of 16 trials and 1 of 24 trials. "),
        (9, 5, [], "no room for a perfectly fair one of 18 trials"),
    ],
)
def test_each_block_ends_perfect_and_no_order_repeats(n, trials, ends, said):
    result = urs.schedule(n, trials, seed=trials)
    rows = result.design.tolist()
    assert not any(any(measures(rows[:end])) for end in ends)
    assert len(set(map(tuple, rows))) == min(trials, factorial(n))
    assert result.block == 2 * n
    assert f"Blocks: {said}" in result.report


@pytest.mark.parametrize("planned", [7, 8, 12, 30])
def test_seven_trials_of_six_names_go_on_to_twelve(planned):
    held = urs.schedule(6, planned, seed=planned).design[:7]
    result = urs.schedule(trials=12, after=held, seed=1)
    position, *others, _ = measures(result.design.tolist())
    assert (result.design[:7].tolist(), result.held) == (held.tolist(), 7)
    assert position == 0
    assert max(others) <= 2


@pytest.mark.parametrize("n", [5, 8, 24])
def test_dropouts_from_blocks_are_made_up_for_exactly(n):
    held = np.delete(urs.schedule(n, 4 * n, seed=1).design, [0, 3, 3 * n], axis=0)[::-1]
    result = urs.schedule(trials=6 * n + 1, after=held)
    rows = result.design.tolist()
    assert not any(measures(rows[: 4 * n]) + measures(rows[: 6 * n]))
    assert len(set(map(tuple, rows))) == len(rows)
    assert f"Held: {4 * n - 3} trials, and 3 more to make up for that. Position, " in result.report
    assert f"Blocks from trial {4 * n + 1} on: 1 of {2 * n} trials, then 1 trial" in result.report


def test_the_report_says_what_could_not_be_made_up():
    report = urs.schedule(trials=6, after=[[0, 1, 2]] * 4).report
    assert "Not made up: position spread 3 in place of 0, precedence imbalance 4 in place" in report
    assert "carry-over spread 5 in place of 0, deviation " in report
    assert "use `schedule`" not in report


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("Taster,1st,2nd,3rd\nAnn,tea,milk,juice\nBo,milk,tea,juice\n", ""),
        ("tea,milk,juice\nmilk,tea,juice\n", "--names milk,tea,juice"),
        ("3,2,1\n2,3,1\n", "--names juice,milk,tea"),
        ("tea,milk\nmilk,tea\njuice,juice\n", "3 --transpose --from csv"),
        ("x,tea,milk,juice\ny,milk,tea,juice\nx,y,z,x\n", "--cells B1:D2"),
        ("a,b,c\n1,1,tea\n1,2,milk\n1,3,juice\n2,1,milk\n2,2,tea\n2,3,juice\n", "--long a,b,c"),
    ],
)
def test_the_output_begins_with_the_file(content, words):
    Path("held.csv").write_text(content)
    done = cli(f"schedule --after held.csv --trials 6 --seed 4 -o all.csv {words}")
    design, names = next(urs.read("all.csv", from_format="csv", names=True))
    called = [" ".join(names[p] for p in row) for row in design]
    assert (done.exit_code, called[:2]) == (0, ["tea milk juice", "milk tea juice"])
    assert measures(design.tolist()) == (0, 0, 0, 0)


def test_an_array_counts_the_names_in_their_given_order():
    result = urs.schedule(["3", "1", "2"], 6, after=[[0, 1, 2]])
    assert (result.names, result.design[0].tolist()) == (("3", "1", "2"), [0, 1, 2])
    Path("held.txt").write_text("1 2 3\n")
    assert urs.schedule(["3", "1", "2"], 6, after="held.txt").design[0].tolist() == [1, 2, 0]
    with pytest.raises(urs.InputError, match="'1', which is not among"):
        urs.schedule(["2", "3", "4"], 6, after="held.txt")


def test_a_file_of_nothing_but_held_trials_may_be_the_output():
    Path("held.txt").write_text("b a c\nc a b\n")
    assert cli("schedule --after held.txt --trials 6 -o held.txt").exit_code == 0
    assert next(urs.read("held.txt")).tolist()[:2] == [[1, 0, 2], [2, 0, 1]]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--trials 1", "2 trials were held"),
        ("4 --trials 6", "have 3 names, not 4"),
        ("--names A,B,D --trials 6", "'C', which is not among the names"),
        ("--trials 6 -o held.csv", "not replaced"),
        ("--trials 6 -o ./held.csv --cells B2:D2", "not replaced"),
    ],
)
def test_a_file_that_does_not_fit_is_refused_and_kept(words, message):
    content = "Subject,P1,P2,P3,Score\nAnn,A,B,C,7.5\nBo,C,A,B,8.5\n"
    Path("held.csv").write_text(content)
    done = cli(f"schedule --after held.csv {words}")
    assert (done.exit_code, done.stdout, Path("held.csv").read_text()) == (2, "", content)
    assert message in done.stderr


@pytest.mark.parametrize("command", ["inspect --fairness", "schedule --trials 12 --after"])
@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("A,B,C B,C,A C,A, A,C,B", "has 2 entries, but other rows have 3. Fill it in, or leave"),
        ("Who,P1,P2,P3 1,A,B,C 2,C,A, 3,A,C,B", "entry 3 is empty. Fill it in, or leave out"),
        ("Who,P1,P2,P3 1,A,B,C 2,,, 3,A,C,B", "entry 1 is empty. Fill it in, or leave out"),
        ("subject,period,drug 1,1,A 1,2,B 2,1,B", "no line for position '2'. Fill it in, or leave"),
        ("A,B,C B,NA,NA C,A,B", "Trial 2 holds 'NA' in place of 'A'"),
        ("A,B,B B,A,A", "Trial 1 repeats 'B'"),
        ("A,B,C B,B,A C,A,B", "Trial 2 repeats 'B'"),
        ("A,B B,C C,A B,A", "Each trial holds only 2 of the 3 names"),
    ],
)
def test_a_table_that_is_no_schedule_gets_its_true_cause(command, lines, message):
    Path("mine.csv").write_text(lines.replace(" ", "\n"))
    done = cli(f"{command} mine.csv")
    assert (done.exit_code, done.stdout) == (2, "")
    assert message in done.stderr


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
        "fastursenum.search.annealer.better_plans",
        lambda first: [first._replace(core=first.core[[0] * 4])],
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
        ("5 --trials 4 --cells A1:B2", "need a file of held trials"),
        ("--after nowhere.csv --trials 4", "nowhere.csv"),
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
        ([[0, 1, 2], [0, 1, 1]], "Trial 2 repeats 'b'"),
        ([[0, 1], [2, 0]], "only 2 of the 3 names"),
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
