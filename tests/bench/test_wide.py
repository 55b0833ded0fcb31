"""The wide benchmark covers the interface, and its verdicts are right. Nothing is timed."""

import importlib
import inspect
import re
import shutil
import subprocess
import sys

import pytest

import fastursenum as urs
from tests.running import ROOT, cli


@pytest.fixture
def wide(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "bench")
    return importlib.import_module("wide")


@pytest.mark.parametrize("size", ["small", "large"])
def test_every_command_and_function_has_a_case(wide, size):
    cases = [case for case in wide.CASES if case.name.endswith(f".{size}")]
    commands = set(re.findall(r"\$ fastursenum (\w+)", cli("--help").stdout))
    assert {case.command.split()[0] for case in cases if case.command} == commands
    functions = {name for name in urs.__all__ if inspect.isfunction(getattr(urs, name))}
    assert {re.search(r"urs\.(\w+)", case.call)[1] for case in cases if case.call} == functions


@pytest.mark.parametrize(
    ("now", "before", "verdict"),
    [
        ({"cpu": 1.09}, {"cpu": 1}, "same answer"),
        ({"cpu": 1.11}, {"cpu": 1}, "SLOWER"),
        ({"cpu": 0.002}, {"cpu": 0.001}, "same answer"),
        ({"capped": True}, {}, "SLOWER"),
        ({}, {"capped": True}, "revision past the cap"),
        ({}, {"code": 1}, "DIFFERENT"),
        ({"code": 3}, {"code": 3}, "FAILS"),
        ({"error": "exit 2"}, {"error": "exit 2"}, "FAILS"),
    ],
)
def test_verdicts(wide, now, before, verdict):
    from trees import Run

    assert wide.verdict(0, Run(**now), Run(**before)) == verdict


def test_an_answer_that_changes_between_runs_fails(wide):
    from trees import Run

    assert wide.verdict(0, wide.best([Run(answer="1"), Run(answer="2")])) == "FAILS"


STAND_IN = """
import pathlib, sys, time

def run(word):
    if word == "file":
        pathlib.Path("out.txt").write_text("100 times " * 100 + AGE)
    if word == "endless":
        time.sleep(600)
    if word == "added" and AGE == "old":
        raise ValueError("no such word")
    return AGE if word == "changed" else 120
"""
ITS_COMMAND = """
import sys, fastursenum
try:
    print(fastursenum.run(sys.argv[1]))
except ValueError:
    sys.exit(2)
"""


@pytest.fixture
def verdicts(folder):
    """Runs the benchmark on a stand-in package, against a commit of it that differs a little."""
    shutil.copytree(ROOT / "bench", folder / "bench")
    package = folder / "fastursenum"
    package.mkdir()
    (package / "__main__.py").write_text(ITS_COMMAND)
    (package / "__init__.py").write_text(f"AGE = 'old'{STAND_IN}")
    subprocess.run("git init -q && git add fastursenum", shell=True, check=True)
    tree = subprocess.check_output(["git", "write-tree"], text=True).strip()
    (package / "__init__.py").write_text(f"AGE = 'newer'{STAND_IN}")

    def verdicts(words, *options):
        command = [sys.executable, "bench/wide.py", "--against", tree, "--rounds=1", *options]
        command += [f"--command={word}" for word in words]
        command += [f"--call=urs.run('{word}')" for word in words]
        done = subprocess.run(command, stdout=subprocess.PIPE, text=True)
        return done.returncode, re.findall(r"^\| `.* \| (.*) \|$", done.stdout, re.M)

    return verdicts


@pytest.mark.slow
def test_other_output_and_other_files_fail(verdicts):
    assert verdicts(["changed", "file"]) == (1, ["DIFFERENT"] * 4)


@pytest.mark.slow
def test_a_case_that_the_revision_lacks_is_no_failure(verdicts):
    assert verdicts(["added"]) == (0, ["not in the revision"] * 2)


@pytest.mark.slow
def test_a_run_is_ended_at_the_cap(verdicts):
    assert verdicts(["endless"], "--cap=0.05") == (0, ["past the cap"] * 2)
