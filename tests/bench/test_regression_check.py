"""The README's regression check fails when it should. Baselines are scaled, so nothing is timed."""

import json
import os
import re
import shlex
import subprocess
import sys

import pytest

from tests.running import ROOT

pytestmark = pytest.mark.slow

README = (ROOT / "README.md").read_text(encoding="utf-8")
SAVE, COMPARE = re.findall(r"^    \.venv/bin/(pytest bench .*)", README, re.M)
CASE = "test_speed[construct-12-20]"
"""It needs no kernel, so a run takes a moment."""
WITHOUT_XDIST = "-p no:xdist"


def run(line, storage):
    words = [*shlex.split(line), "-k", CASE, f"--benchmark-storage={storage}"]
    done = subprocess.run(
        [sys.executable, "-m", *words, "-p", "no:cacheprovider", f"--basetemp={storage}-temp"],
        cwd=ROOT,
        # The check must not take itself for a worker of the run that tests it.
        env={name: value for name, value in os.environ.items() if "PYTEST_" not in name},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    return done.returncode, done.stdout


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    storage = tmp_path_factory.mktemp("saved")
    code, output = run(SAVE, storage)
    assert code == 0, output
    [file] = storage.glob("*/0001_before.json")
    return file.read_text(encoding="utf-8")


@pytest.fixture
def baseline(saved, tmp_path):
    """`baseline(factor)` gives a storage in which the saved times are multiplied by that."""

    def baseline(factor, **changes):
        content = json.loads(saved)
        [case] = content["benchmarks"]
        case["stats"]["min"] *= factor
        case.update(changes)
        (tmp_path / "0001_before.json").write_text(json.dumps(content), encoding="utf-8")
        return tmp_path

    return baseline


def test_cpu_time_is_saved(saved):
    [case] = json.loads(saved)["benchmarks"]
    assert case["options"]["timer"] == "process_time"
    assert case["stats"]["min"] > 0


def test_a_far_slower_baseline_passes_with_the_extra_bench_alone(baseline):
    code, output = run(f"{COMPARE} {WITHOUT_XDIST}", baseline(1e6))
    assert (code, "1 passed" in output) == (0, True), output


@pytest.mark.parametrize("line", [COMPARE, "pytest bench --benchmark-compare"])
def test_a_far_faster_baseline_fails(baseline, line):
    code, output = run(line, baseline(1e-6))
    assert (code, "Slower than in 0001_before.json" in output) == (1, True), output


def test_a_baseline_without_the_case_fails(baseline):
    code, output = run(COMPARE, baseline(1e6, fullname="another"))
    assert (code, "lacks this case" in output) == (1, True), output


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (COMPARE, "no such baseline"),
        (f"{SAVE} --dist worksteal", "Nothing would be measured"),
        (f"{SAVE} --benchmark-skip", "Nothing would be measured"),
        ("pytest bench --benchmark-compare-fail=min:30%", "Nothing would be compared"),
    ],
)
def test_a_check_of_nothing_is_refused(tmp_path, line, message):
    code, output = run(line, tmp_path)
    assert (code, message in output) == (pytest.ExitCode.USAGE_ERROR, True), output


def test_every_case_gives_its_answer(folder):
    from bench.test_speed import CASES

    assert {name: call() for name, (call, _) in CASES.items()} == {
        name: answer for name, (_, answer) in CASES.items()
    }
