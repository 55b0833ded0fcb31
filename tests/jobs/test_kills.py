"""A job that is killed, or meets a full disk or a second run, keeps a checkpoint that is exact."""

import os
import random
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from fastursenum.jobs import checkpoint
from tests.running import (
    CASES,
    OFTEN,
    answer,
    case,
    cli,
    gone,
    lasting,
    resumed,
    saved_nodes,
    until,
    until_progress,
)

needs_rlimit = pytest.mark.skipif(sys.platform != "linux", reason="sets another process's limit")


def limit_files(process, size):
    """To the process, every disk is full beyond this size."""
    process.handle.rlimit(resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))


@pytest.mark.parametrize("engine", CASES)
def test_a_job_that_is_killed_again_and_again_ends_with_the_exact_count(start, engine):
    chance = random.Random(engine)
    for workers in (1, 3, 2):
        line = f"{case(engine)} {OFTEN} --workers {workers}"
        process = start(line, lasting(engine, 120), fresh=(engine, workers) == ("lex", 2))
        children = process.workers(workers, searching=True) if workers > 1 else []
        until_progress("job")
        time.sleep(chance.random() / 3)
        process.kill()
        until(lambda: all(map(gone, children)))  # noqa: B023
    assert not checkpoint.read(Path("job")).complete
    assert resumed() == answer(engine)


@pytest.mark.parametrize(("call", "engine"), [("fsync", "orbit"), ("replace", "lex")])
def test_a_kill_in_the_middle_of_a_write_leaves_the_earlier_checkpoint(start, folder, call, engine):
    process = start(f"{case(engine)} {OFTEN} --workers 1", lasting(engine, 60) | {"DIE_AT": call})
    assert process.wait() == -signal.SIGKILL
    assert (folder / ".job.draft").exists()
    assert resumed() == answer(engine)
    assert os.listdir() == ["job"]


@needs_rlimit
def test_on_a_full_disk_the_search_goes_on_and_tries_again(start):
    line = f"{case('orbit')} {OFTEN} --workers 1"
    process = start(line, lasting("orbit", 120), stderr=subprocess.PIPE, text=True)
    until_progress("job")
    limit_files(process, 100)
    warning = next(line for line in process.popen.stderr if "Warning" in line)
    assert "Cannot write the checkpoint job" in warning
    earlier = Path("job").read_bytes()
    time.sleep(0.3)
    assert Path("job").read_bytes() == earlier
    assert saved_nodes("job") > 0
    limit_files(process, resource.RLIM_INFINITY)
    until_progress("job")
    process.kill()
    process.popen.stderr.close()
    assert resumed() == answer("orbit")


def test_a_second_run_is_refused_but_a_dead_run_holds_nobody_up(start, folder):
    process = start(f"{case('lex')} {OFTEN} --workers 1", lasting("lex", 120))
    until_progress("job")
    for line in ("resume job", f"{case('lex')} --checkpoint job"):
        second = cli(line)
        assert (second.exit_code, second.stdout) == (2, "")
        assert "Another run is using" in second.stderr
    assert "unfinished" in cli("status job").stdout
    process.kill()
    assert (folder / ".job.lock").exists()
    assert resumed() == answer("lex")
