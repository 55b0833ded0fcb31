"""Worker processes start only when they pay, may die, and change no result."""

import errno
import os
import signal
from pathlib import Path

import loky
import pytest

from fastursenum.jobs.workers import MOST_DEATHS
from tests.running import (
    CASES,
    OFTEN,
    answer,
    case,
    cli,
    gone,
    lasting,
    resumed,
    ticking_clock,
    until,
    until_progress,
)

pytestmark = pytest.mark.usefixtures("folder")


@ticking_clock()
def test_a_short_count_prints_digits_and_starts_no_process(monkeypatch):
    monkeypatch.delattr(loky, "ProcessPoolExecutor")
    result = cli("count 5 2 --workers 12")
    assert (result.exit_code, result.stdout) == (0, "6\n")
    assert "6 reduced designs" in result.stderr
    assert cli("count 5 2 --quiet").stderr == ""
    assert not os.listdir()


@pytest.mark.parametrize("file", ["out", "out.gz"])
def test_list_gives_the_same_bytes_on_any_number_of_workers(file, slow):
    cli(f"{case('lex', 'list')} -o alone-{file} --workers 1")
    slow("lex", 1)
    assert cli(f"{case('lex', 'list')} -o {file} --workers 3").exit_code == 0
    assert Path(file).read_bytes() == Path(f"alone-{file}").read_bytes()


@pytest.mark.parametrize("engine", CASES)
def test_the_work_of_a_killed_worker_is_done_again_by_fewer(start, engine):
    line = f"{case(engine)} {OFTEN} --workers 2"
    process = start(line, lasting(engine, 120))
    victim, survivor = process.workers(2, searching=True)
    until_progress("job")
    victim.kill()
    until(lambda: gone(victim))
    until(lambda: "goes on with 1 worker." in process.stderr)
    assert process.workers(1) == [survivor]
    until_progress("job")
    process.popen.terminate()
    assert process.wait() == 128 + signal.SIGTERM
    assert resumed() == answer(engine)


def test_work_that_keeps_killing_workers_ends_the_job_with_a_checkpoint(start):
    deadly = lasting("lex", 0) | {"DEADLY": "1"}
    process = start(f"{case('lex')} --checkpoint job --workers 2", deadly)
    assert process.wait() == 4
    assert len(process.searchers()) >= MOST_DEATHS
    assert "workers in a row died" in process.stderr
    assert "fastursenum resume job" in process.stderr
    assert process.stdout == ""
    assert resumed() == answer("lex")


def test_a_job_whose_workers_cannot_start_ends_in_this_process(monkeypatch):
    def no_room(*_, **__):
        raise OSError(errno.EMFILE, "Too many open files")

    monkeypatch.setattr("fastursenum.jobs.pools._ALONE_SECONDS", -1)
    monkeypatch.setattr("fastursenum.jobs.workers.Pool.slice_seconds", 0)
    monkeypatch.setattr(loky, "ProcessPoolExecutor", no_room)
    result = cli(f"{case('lex')} --workers 3")
    assert (result.stdout, result.stderr.count("did not start")) == (answer("lex"), 1)
