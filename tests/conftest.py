"""Settings and fixtures for all tests."""

import gc
import os
import shlex
import subprocess
import sys
from functools import partial

import pytest
from hypothesis import HealthCheck, settings

# The tests fill the cores themselves, so idle threads of NumPy would only spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# Hypothesis is seeded and quick, and has no deadline that a busy machine could miss.
settings.register_profile(
    "repeatable",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("repeatable")


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    """One process more than there are cores, as the tests of `jobs/` mostly wait."""
    from fastursenum.jobs.pools import usable_cpus

    return None if "PYTEST_XDIST_AUTO_NUM_WORKERS" in os.environ else usable_cpus() + 1


def pytest_configure(config):
    # Numba and SymPy leave so many objects that frequent searches for garbage are costly.
    gc.set_threshold(200_000)
    runs_all = not (config.option.file_or_dir or config.option.keyword)
    if hasattr(config, "workerinput"):
        from tests import compiling

        compiling.take_turns()
    elif config.getoption("numprocesses", 0) and runs_all and config.option.markexpr != "slow":
        for engines in (["orbit"], ["sweep", "cover"]):
            command = [sys.executable, "-m", "tests.compiling", *engines]
            compiler = subprocess.Popen(command, cwd=config.rootpath)
            config.add_cleanup(compiler.wait)
            config.add_cleanup(compiler.kill)


def pytest_collection_modifyitems(config, items):
    """The tests that wait go first, so that they overlap with those that compute."""
    items.sort(key=lambda item: not item.path.is_relative_to(config.rootpath / "tests/jobs"))


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty current folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def start(folder):
    """Starts a command as a real process, on the slowed engines. None outlives the test.

    The process and its workers are forks of this one, or new interpreters if it is `fresh`.
    """
    from tests import slowed
    from tests.running import Process

    processes = []

    def start(line, environment=None, *, fresh=False, **options):
        words = shlex.split(line)
        program = ["-m", "tests.slowed", *words] if fresh else partial(slowed.run_forked, words)
        processes.append(Process(program, environment, **options))
        return processes[-1]

    yield start
    for process in processes:
        process.close()


@pytest.fixture
def slow(monkeypatch):
    """`slow(engine, seconds)` makes that engine's case take so long, here and in forked workers."""
    from tests import running, slowed

    def slow(engine, seconds):
        monkeypatch.setenv("SECONDS_A_NODE", running.lasting(engine, seconds)["SECONDS_A_NODE"])
        slowed.install(monkeypatch.setattr)
        slowed.fork_workers(monkeypatch.setattr)

    return slow
