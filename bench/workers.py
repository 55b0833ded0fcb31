"""How well the runner uses its workers. Prints Markdown, and needs two idle cores.

speed    two workers against one, on `count` and on `list`
crowded  twelve workers against two, on a job of about a minute
busy     the share of their time that 12 processes and 500 Dask threads spend in a sleeping engine
ctrl-c   the longest wait for the command to end after Ctrl-C
"""

import argparse
import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from fractions import Fraction

import dask
from harness import dask_cluster, environment, fastursenum, figure, machine, markdown

from fastursenum.jobs.run import Settings, run_job
from fastursenum.jobs.session import open_session
from fastursenum.jobs.state import Job, Route, State
from fastursenum.search.problem import Problem
from fastursenum.search.protocol import Engine, Search, Tally

TO_NOWHERE = "-o /dev/null"
SPEED_JOBS = [
    "count 6 5",
    "count 8 2 --engine lex",
    f"list 8 2 --engine lex {TO_NOWHERE}",
    f"list 4 40 --engine lex --limit 1000000 {TO_NOWHERE}",
]
CTRL_C_JOBS = ["count 12 3", "count 10 3 --engine reference", "list 8 3 -o out", "find 14 5"]
UNITS_A_SECOND = 20_000


def compare(jobs, fewer, more):
    """The time of the search on both numbers of workers, which must give one count."""
    rows = []
    for job in jobs:
        words = f"{job} --no-checkpoint --json --quiet"
        fastursenum(f"{words} --workers 1 --time-limit 0.1")  # This compiles the kernels.
        first, second = (
            json.loads(fastursenum(f"{words} --workers {workers}")[1]) for workers in (fewer, more)
        )
        if first["count"] != second["count"]:
            sys.exit(f"`{job}` counts {first['count']} and {second['count']}.")
        seconds = first["seconds"], second["seconds"]
        rows.append([f"`{job}`", *map(figure, seconds), f"{seconds[0] / seconds[1]:.2f}"])
    return markdown(["job", f"on {fewer} (s)", f"on {more} (s)", "speed-up"], rows)


class SleepingEngine(Engine):
    """Its job is λ seconds of sleep. A subproblem is a range of units, each one design."""

    name = "sleeping"
    goals = ("count",)

    def size_refusal(self):
        return None

    def load_kernels(self):
        pass

    def roots(self):
        return [("0", str(self.problem.lam * UNITS_A_SECOND))]

    def open(self, subproblem):
        return SleepingSearch(*map(int, subproblem))


class SleepingSearch(Search):
    """Like the column engine, it gives away one branch at a time, of very uneven sizes."""

    def __init__(self, start, stop):
        self._start, self._stop, self._tally = start, stop, Tally()

    def advance(self, budget):
        # With shorter naps, waking 500 threads would itself take up two cores.
        units = min(max(budget, UNITS_A_SECOND // 5), self._stop - self._start)
        begun = time.perf_counter()
        time.sleep(units / UNITS_A_SECOND)
        slept = round((time.perf_counter() - begun) * UNITS_A_SECOND)
        self._start += units
        self._tally.add(Tally(nodes=slept, work=units, count=Fraction(units)))
        return self._start == self._stop

    def remaining(self):
        return [(str(self._start), str(self._stop))]

    def split(self, pieces):
        percent = 1 + (self._stop - self._start) * 2654435761 % 97
        cut = self._stop - (self._stop - self._start) * percent // 100
        if not self._start < cut < self._stop:
            return []
        given, self._stop = (str(cut), str(self._stop)), cut
        return [given]


def busy_share(workers, seconds, scheduler=None):
    """Over the whole job, so with the start of the workers and the last stragglers."""
    problem = Problem("count", 1, workers * seconds)
    state = State(Job(problem), [Route.of(SleepingEngine(problem))])
    with open_session() as session:
        settings = Settings(1 if scheduler else workers, scheduler=scheduler)
        run_job(state.job, settings, session, begin=lambda: state)
    if state.count != problem.lam * UNITS_A_SECOND:
        sys.exit(f"The sleeping engine counts {state.count}.")
    return [
        workers,
        figure(state.seconds),
        f"{state.nodes / UNITS_A_SECOND / workers / state.seconds:.1%}",
    ]


def busy(process_seconds, thread_seconds):
    rows = [["processes", *busy_share(12, process_seconds)]]
    if thread_seconds:
        # Dask's profiler would spend the two cores on looking at 500 stacks.
        no_profiler = dask.config.set({"distributed.worker.profile.enabled": False})
        with no_profiler, dask_cluster(workers=4, threads=125) as cluster:
            share = busy_share(500, thread_seconds, cluster.scheduler_address)
        rows.append(["Dask threads", *share])
    return markdown(["pool", "workers", "job (s)", "busy"], rows)


def wait_for_ctrl_c(job, workers, after):
    """As at a terminal, the signal goes to all processes of the job."""
    command = [sys.executable, "-m", "fastursenum", *job.split(), "--workers", str(workers)]
    with tempfile.TemporaryDirectory() as folder:
        streams = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
        process = subprocess.Popen(
            command, cwd=folder, env=environment(), process_group=0, **streams
        )
        time.sleep(after)
        sent = time.perf_counter()
        os.killpg(process.pid, signal.SIGINT)
        _, errors = process.communicate()
        if process.returncode != 128 + signal.SIGINT or "Traceback" in errors:
            sys.exit(f"`{job}` exited {process.returncode}:\n{errors}")
        return time.perf_counter() - sent


def ctrl_c(jobs):
    """The signals come before, while and after the workers start."""
    rows = []
    for job in jobs:
        fastursenum(f"{job} --workers 1 --time-limit 0.1 --no-checkpoint")
        waits = [
            max(wait_for_ctrl_c(job, workers, after) for after in (1, 2, 6)) for workers in (1, 12)
        ]
        rows.append([f"`{job}`", *map(figure, waits)])
    return markdown(["job", "1 worker (s)", "12 workers (s)"], rows)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("measures", nargs="*", metavar="MEASURE", help="by default all four")
    parser.add_argument("--jobs", nargs="+", help="commands in place of the usual ones")
    parser.add_argument(
        "--seconds",
        type=int,
        nargs=2,
        default=(60, 600),
        help="for `busy`: of sleep for each process, and for each Dask thread or 0 (60 600)",
    )
    options = parser.parse_args()
    measures = {
        "speed": lambda: compare(options.jobs or SPEED_JOBS, 1, 2),
        "crowded": lambda: compare(options.jobs or ["count 5 6 --engine lex --distinct"], 2, 12),
        "busy": lambda: busy(*options.seconds),
        "ctrl-c": lambda: ctrl_c(options.jobs or CTRL_C_JOBS),
    }
    if unknown := set(options.measures) - set(measures):
        parser.error(f"There is no measure {unknown.pop()}.")
    print(f"{machine()}.\n")
    for name in options.measures or measures:
        print(measures[name](), flush=True)


if __name__ == "__main__":
    main()
