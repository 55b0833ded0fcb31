"""The manual's Slurm script under bash, with a stand-in for `scontrol` that prints its words."""

import os
import shlex
import subprocess
import sys
from pathlib import Path
from signal import SIGKILL, SIGTERM, SIGUSR1

import pytest

from tests.running import PATIENCE, ROOT, answer, case, cli, lasting, until

SCRIPT = (ROOT / "docs/slurm/array.sh").read_text()
REQUEUED = "requeue 7_2\n"

SEARCH = "trap 'touch got-USR1' USR1; trap 'touch got-TERM' TERM; touch started\n"
SEARCH += "until [ -s code ]; do sleep 0.01; done; exit $(cat code)"
"""A stand-in for the search, which notes its signals and ends when the test gives it a code."""


@pytest.fixture
def sbatch(folder):
    """Starts the script as task 2 of array 7, with some commands replaced by shell programs."""
    jobs = []

    def sbatch(script=SCRIPT, environment=(), **programs):
        Path("bin").mkdir(exist_ok=True)
        usual = {"scontrol": 'echo "$@"', "sleep": "exec /bin/sleep 0.02"}
        for name, program in (usual | programs).items():
            Path("bin", name).write_text(f"#!/bin/sh\n{program}\n")
            Path("bin", name).chmod(0o755)
        slurm = {"SLURM_ARRAY_JOB_ID": "7", "SLURM_ARRAY_TASK_ID": "2"}
        paths = {"PATH": f"{folder}/bin:{os.environ['PATH']}", "PYTHONPATH": str(ROOT)}
        env = os.environ | slurm | paths | dict(environment)
        options = {"stdout": subprocess.PIPE, "text": True, "start_new_session": True}
        jobs.append(subprocess.Popen(["bash", "-c", script], env=env, **options))
        return jobs[-1]

    yield sbatch
    for job in jobs:
        if job.poll() is None:
            os.killpg(job.pid, SIGKILL)
            job.communicate()


def end_of(job):
    printed, _ = job.communicate(timeout=PATIENCE)
    return job.returncode, printed


def test_a_part_that_meets_its_wall_time_saves_and_is_requeued(sbatch):
    script = SCRIPT.replace("count 12 3", f"{case('lex')} --workers 1").replace("/100", "/2")
    real = f'exec {shlex.quote(sys.executable)} -m tests.slowed "$@"'
    job = sbatch(script, lasting("lex", 120), fastursenum=real)
    until(Path("parts/2.ckpt").exists)
    job.send_signal(SIGUSR1)
    code, printed = end_of(job)
    assert (code, printed.removeprefix("part 2/2 unfinished\n")) == (138, REQUEUED)
    assert cli("merge parts/2.ckpt").exit_code == 3
    for part in (1, 2):
        cli(f"{case('lex')} --workers 1 --part {part}/2 --checkpoint parts/{part}.ckpt")
    assert cli("merge parts/1.ckpt parts/2.ckpt").stdout == answer("lex")


@pytest.mark.parametrize(
    ("signals", "code", "printed"),
    [
        pytest.param([], 0, "", id="finished"),
        pytest.param([SIGUSR1], 138, REQUEUED, id="wall time"),
        pytest.param([SIGUSR1, SIGUSR1], 138, REQUEUED, id="a second signal while it saves"),
        pytest.param([SIGUSR1], 0, "", id="finished as the signal came"),
        pytest.param([SIGUSR1], 4, "", id="failed as the signal came"),
        pytest.param([SIGUSR1], 137, "", id="killed while it saves"),
        pytest.param([SIGTERM], 143, "", id="scancel"),
        pytest.param([SIGUSR1, SIGTERM], 138, "", id="scancel while it saves"),
        pytest.param([SIGTERM, SIGUSR1], 138, "", id="wall time after scancel"),
        pytest.param([], 138, "", id="USR1 to the search alone"),
    ],
)
def test_only_a_search_that_the_wall_time_stopped_is_requeued(sbatch, signals, code, printed):
    job = sbatch(fastursenum=SEARCH)
    until(Path("started").exists)
    for sent, number in enumerate(signals, 1):
        job.send_signal(number)
        until(Path("got-TERM" if SIGTERM in signals[:sent] else "got-USR1").exists)
    Path("code").write_text(str(code))
    assert end_of(job) == (code, printed)


def test_a_search_that_is_killed_is_not_requeued(sbatch):
    assert end_of(sbatch(fastursenum="kill -9 $$")) == (137, "")


@pytest.mark.parametrize(("name", "end"), [("USR1", (138, REQUEUED)), ("TERM", (143, ""))])
def test_a_signal_before_the_search_has_started_is_not_lost(sbatch, name, end):
    job = sbatch(mkdir=f"kill -s {name} $PPID", fastursenum="exec /bin/sleep 600")
    assert end_of(job) == end
