"""The real engines in slow motion, so that a test has time to interfere and burns no CPU.

`python -m tests.slowed` is the command line with these engines. The environment steers them, as
that reaches every worker:

- `SECONDS_A_NODE`: how long to sleep for each node.
- `SEARCHING`: a folder in which each worker process leaves its id once it searches.
- `DEADLY`: a worker process dies on any task.
- `DIE_AT`: the process dies in the third call of this function of `os`.
- `LARGEST_FILE`: to the process, every disk is full beyond so many bytes.

A job with several workers searches its first nodes in its own process, and leaves all the rest to
them. So however slowly they start, the job does not end without them.
"""

import itertools
import os
import resource
import signal
import sys
import time
from copy import copy
from functools import partial
from multiprocessing import current_process, get_context, resource_tracker
from pathlib import Path

import loky
import psutil

from fastursenum.cli.main import main
from fastursenum.jobs import pools, workers
from fastursenum.jobs import run as runner
from fastursenum.search import registry
from fastursenum.search.column.engine import ColumnEngine
from fastursenum.search.lex.engine import LexEngine
from fastursenum.search.orbit.engine import OrbitEngine
from fastursenum.search.protocol import Search


class SlowSearch(Search):
    def __init__(self, search, tally_type, largest_budget):
        self.search, self.tally_type, self.tally = search, tally_type, tally_type()
        self.largest_budget = largest_budget

    def advance(self, budget):
        if "SEARCHING" in os.environ and current_process().name != "MainProcess":
            Path(os.environ["SEARCHING"], str(os.getpid())).touch()
            if "DEADLY" in os.environ:
                os.kill(os.getpid(), signal.SIGKILL)
        seconds = float(os.environ.get("SECONDS_A_NODE", 0))
        ended = self.search.advance(min(budget, self.largest_budget) if seconds else budget)
        found = self.search.take()
        time.sleep(found.nodes * seconds)
        self.tally.add(found)
        return ended

    def take(self):
        tally, self.tally = self.tally, self.tally_type()
        tally.add(self.search.take())
        return tally

    def remaining(self):
        return self.search.remaining()

    def split(self, pieces):
        return self.search.split(pieces)


class StallingSearch(SlowSearch):
    """Searches up to its first nodes, and never gets any further."""

    stalled = False

    def advance(self, budget):
        if self.stalled:
            time.sleep(0.01)
            return False
        self.stalled, ended = True, False
        while not (ended or self.tally.nodes):
            ended = super().advance(budget)
        return ended


class Slow:
    largest_budget: int
    """The cases have few nodes, so a usual budget would sleep for many seconds."""

    def open(self, subproblem):
        return SlowSearch(super().open(subproblem), self.tally_type, self.largest_budget)


class SlowLex(Slow, LexEngine):
    largest_budget = 1000


class SlowOrbit(Slow, OrbitEngine):
    largest_budget = 100


class SlowColumn(Slow, ColumnEngine):
    largest_budget = 200


def build(name, problem, real=registry.build):
    slow = {"lex": SlowLex, "orbit": SlowOrbit, "column": SlowColumn}
    return slow[name](problem) if name in slow else real(name, problem)


class PoolThatNeedsItsWorkers(pools.LocalPool):
    def __init__(self, engine, size, display):
        super().__init__(engine, size, display)
        if size and size > 1:
            own = copy(engine)
            own.open = lambda work: StallingSearch(engine.open(work), engine.tally_type, 100)
            self._own = [pools._OwnSeat(own)]


def install(patch=setattr):
    patch(registry, "build", build)
    patch(runner, "LocalPool", PoolThatNeedsItsWorkers)
    patch(pools, "_ALONE_SECONDS", -1)
    patch(workers.Pool, "slice_seconds", 0.05)


def begin_forked_worker(parent, real=pools._begin_process):
    """A fork, unlike a real worker, has inherited the locks."""
    for file in psutil.Process().open_files():
        if file.path.endswith(".lock"):
            os.close(file.fd)
    real(parent)


def fork_workers(patch=setattr, real=loky.ProcessPoolExecutor):
    patch(loky, "ProcessPoolExecutor", partial(real, context=get_context("fork")))
    patch(pools, "_begin_process", begin_forked_worker)
    patch(resource_tracker, "ensure_running", lambda: None)


def die_in_third_call(name):
    real, calls = getattr(os, name), itertools.count(1)

    def deadly(*arguments):
        if next(calls) == 3:
            if name == "fsync":  # Only half of the file has been written
                os.ftruncate(arguments[0], os.fstat(arguments[0]).st_size // 2)
            os.kill(os.getpid(), signal.SIGKILL)
        return real(*arguments)

    setattr(os, name, deadly)


def run(words):
    install()
    if "DIE_AT" in os.environ:
        die_in_third_call(os.environ["DIE_AT"])
    if size := os.environ.get("LARGEST_FILE"):
        resource.setrlimit(resource.RLIMIT_FSIZE, (int(size), resource.RLIM_INFINITY))
    main(words)


def run_forked(words):
    fork_workers()
    run(words)


if __name__ == "__main__":
    from tests import slowed  # Workers can import the classes only under this name.

    slowed.run(sys.argv[1:])
