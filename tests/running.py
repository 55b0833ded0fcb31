"""Runs the command line for a test: in this process, or as a real one that can be killed."""

import itertools
import os
import shlex
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

import psutil
import pytest
from click.testing import CliRunner

from fastursenum.cli.main import main
from fastursenum.jobs import checkpoint
from tests.driving import engine_for, finish
from tests.forking import fork

ROOT = Path(__file__).parent.parent
PATIENCE = 180

CASES = {"lex": (4, 9, 1287), "orbit": (6, 3, 1051), "column": (6, 3, 1051)}
"""For each engine, a job of hundreds of nodes or more that takes a moment: n, λ and the count."""

OFTEN = "--checkpoint job --checkpoint-every 0.1"

_READERS_OF_THE_CLOCK = ("estimate", "pools", "run", "session", "workers")


def cli(line):
    """Run a command in this process. The result has `exit_code`, `stdout` and `stderr`."""
    return CliRunner().invoke(main, shlex.split(line), catch_exceptions=False)


@contextmanager
def ticking_clock(tick=0.0001):
    """Within this block or decorated test, time passes by one tick at each reading of the clock.

    A time limit then stops a job after the same work on any machine. A worker reads the clock
    about three times for each budget of work.
    """
    readings = itertools.count(1)
    with pytest.MonkeyPatch.context() as patch:
        for module in _READERS_OF_THE_CLOCK:
            patch.setattr(f"fastursenum.jobs.{module}.perf_counter", lambda: next(readings) * tick)
        # Every budget seems to take one tick, so budgets grow until they meet this limit.
        patch.setattr("fastursenum.jobs.workers._MOST_BUDGET", 100_000)
        yield


def in_short_runs(line):
    """Run a command under a growing time limit until it is done, and give each run's result.

    The first run must not finish, so the test needs the ticking clock.
    """
    for run in itertools.count():
        yield (result := cli(f"{line} --time-limit {0.001 * 1.6**run}"))
        if result.exit_code != 3:
            assert (result.exit_code, run > 0) == (0, True), result.stderr
            return


def case(engine, command="count"):
    n, lam, _ = CASES[engine]
    return f"{command} {n} {lam} --engine {engine}"


def answer(engine):
    return f"{CASES[engine][2]}\n"


def resumed(path="job"):
    """Finish a saved job in this process, and return what that prints."""
    result = cli(f"resume {path} --workers 1")
    assert result.exit_code == 0, result.stderr
    return result.stdout


@cache
def nodes(engine):
    real = engine_for(engine, "count", *CASES[engine][:2])
    real.prepare()
    return finish(real).nodes


def lasting(engine, seconds):
    """The environment in which the engine's case takes one worker so long.

    Counting the nodes also loads the engine's kernels, so no process that is started compiles them.
    """
    return {"SECONDS_A_NODE": str(seconds / nodes(engine))}


def until(condition):
    """Wait until the condition gives something true, and return that."""
    end = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < end, "The condition never came true."
        time.sleep(0.02)
    return result


def saved_nodes(path):
    return checkpoint.read(Path(path)).nodes if os.path.exists(path) else 0


def until_progress(path):
    before = saved_nodes(path)
    until(lambda: saved_nodes(path) > before)


def gone(process):
    with suppress(psutil.NoSuchProcess):
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    return True


def is_worker(child):
    """Beside its workers, loky starts processes that clean up its semaphores."""
    with suppress(psutil.NoSuchProcess):
        return not gone(child) and "resource_tracker" not in " ".join(child.cmdline())
    return False


class Process:
    """`python` with a list of arguments, or a fork that calls a function.

    Its output goes to files, which never block it.
    """

    def __init__(self, program, environment=None, **options):
        self._folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        self._out, self._err = (Path(self._folder.name, name) for name in ("out", "err"))
        ours = {"PYTHONPATH": str(ROOT), "SEARCHING": self._folder.name}
        options["env"] = os.environ | ours | (environment or {})
        with self._out.open("wb") as out, self._err.open("wb") as err:
            options = {"stdin": subprocess.DEVNULL, "stdout": out, "stderr": err} | options
            if callable(program):
                self.popen = fork(program, **options)
            else:
                self.popen = subprocess.Popen([sys.executable, *program], **options)
        self.handle = psutil.Process(self.popen.pid)

    @property
    def stdout(self):
        return self._out.read_text()

    @property
    def stderr(self):
        return self._err.read_text()

    def searchers(self):
        """The ids of the workers, dead or alive, that have begun to search a slowed engine."""
        return {int(name) for name in os.listdir(self._folder.name) if name.isdigit()}

    def workers(self, number, *, searching=False):
        """Wait until so many workers have been started, or are searching. Returns all workers."""

        def enough():
            assert self.popen.poll() is None, self.stderr
            children = list(filter(is_worker, self.handle.children()))
            ids = {child.pid for child in children}
            return len(ids & self.searchers() if searching else ids) >= number and children

        return until(enough)

    def wait(self):
        return self.popen.wait(PATIENCE)

    def kill(self):
        self.popen.kill()
        self.wait()

    def close(self):
        self.kill()
        self._folder.cleanup()
