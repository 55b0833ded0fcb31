"""Large classifications: the time to save and to resume, memory, and Ctrl-C. Prints Markdown.

The stored classes are random matrices of 24 × 8, so that no search is needed. `--search` also gives
the longest wait for Ctrl-C in a real `classify`.
"""

import argparse
import itertools
import runpy
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from fractions import Fraction
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from harness import environment, fastursenum, figure, machine, markdown, measure, run_python

from fastursenum.jobs.checkpoint import Checkpoint
from fastursenum.jobs.session import Silent
from fastursenum.jobs.state import Job, Route, State
from fastursenum.search import classes, registry
from fastursenum.search.problem import Problem
from fastursenum.theory import canonical

NEW = 1000
SYNTHETIC = (Path(__file__).resolve(), "--as-fastursenum")
"""The command line, but it takes stored matrices for canonical forms when it tries a few."""


def add_classes(state, number, chance):
    for at in range(0, number, 10_000):
        cells = np.tile(np.arange(8, dtype=np.uint8), (min(10_000, number - at), 24, 1))
        cells[:, 1:] = chance.permuted(cells[:, 1:], axis=2)
        invariants = classes.Invariants(8, 1 + (at % 50_000 == 0), 24, False, True)
        state.found.update(dict.fromkeys(map(bytes, cells), invariants))


def store(folder, size):
    """Write a stopped and a finished job of so many classes. Gives the time to save NEW more."""
    engine = registry.build("column", Problem("classify", 8, 3))
    route = Route.of(engine)
    route.begin()
    state = State(Job(engine.problem, output=folder / "classes.txt"), [route])
    chance, seconds = np.random.default_rng(0), []
    with closing(Checkpoint(folder / "done", Silent(), permanent=True)) as file:
        for number in (size - 3 * NEW, NEW, NEW, NEW):
            add_classes(state, number, chance)
            begun = time.perf_counter()
            file.save(state)
            seconds.append(time.perf_counter() - begun)
        (folder / "stopped").write_bytes(file.path.read_bytes())
        route.open, route.tally.count = [], Fraction(route.tally.class_formula())
        file.save(state)
    return sorted(seconds[1:])[1]


def start(words, stderr=subprocess.DEVNULL):
    """Its output is dropped. Held here, it would count towards the memory of later children."""
    command = [sys.executable, *map(str, words)]
    return subprocess.Popen(command, env=environment(), stdout=subprocess.DEVNULL, stderr=stderr)


def cost(words):
    """The seconds and the megabytes of a command."""
    process = run_python(words, Path(), subprocess.DEVNULL, environment(), limit=3600)
    if process.code:
        sys.exit(f"{words} failed:\n{process.errors}")
    return process.seconds, process.megabytes


def interrupt(child, after):
    """The seconds from Ctrl-C to the end of the process, or None if it has ended before."""
    with child:
        try:
            child.wait(after)
        except subprocess.TimeoutExpired:
            begun = time.perf_counter()
            child.send_signal(signal.SIGINT)
            child.wait()
            return time.perf_counter() - begun
    return None


def longest_wait(words, seconds, tries):
    """Over so many runs of a command that takes so long, each interrupted at another moment."""
    return max(interrupt(start(words), seconds * (0.5 + at) / tries) or 0 for at in range(tries))


def stored(size, tries):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        _, saving = measure(SYNTHETIC[0], "--store", folder, size)
        status, _ = fastursenum("status", folder / "done")
        seconds = [float(saving), status.seconds]
        begun = time.perf_counter()
        child = start((*SYNTHETIC, "resume", folder / "stopped", "--workers", 1), subprocess.PIPE)
        if not child.stderr.readline().startswith(b"Going on"):
            sys.exit("The stopped job did not go on.")
        seconds.append(time.perf_counter() - begun)
        waits, memory = [interrupt(child, 3)], []
        for options in ((), ("--json",)):
            words = (*SYNTHETIC, "resume", folder / "done", *options)
            taken, megabytes = cost(words)
            seconds.append(taken)
            memory.append(megabytes)
            waits.append(longest_wait(words, taken, tries))
        on_disk = (folder / "done").stat().st_size / 2**20
        return [f"{size:,}", *map(figure, (*seconds, max(waits), on_disk, max(memory)))]


def searched(n, lam, tries):
    line = f"classify {n} {lam} --workers 1 --quiet"
    fastursenum(f"{line} --time-limit 0.1 --no-checkpoint")  # This compiles the kernels.
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        files = "-o", folder / "classes.txt", "--checkpoint"
        whole, _ = fastursenum(line, *files, folder / "whole", one_core=True)
        words = ["-m", "fastursenum", *line.split(), *files, folder / "stopped"]
        runs = (interrupt(start(words), max(3, whole.seconds / tries)) for _ in range(2 * tries))
        waits = list(itertools.takewhile(lambda wait: wait is not None, runs))
        words = ["-m", "fastursenum", "resume", folder / "whole", "--json"]
        seconds, _ = cost(words)
        waits.append(longest_wait(words, seconds, tries))
    return f"The longest wait for Ctrl-C in `classify {n} {lam}` is {figure(max(waits))} s."


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", nargs="*", type=int, default=[20_000, 200_000, 1_000_000])
    parser.add_argument("--search", nargs=2, type=int, metavar=("N", "LAMBDA"), help="such as 8 3")
    parser.add_argument("--tries", type=int, default=6, help="Ctrl-Cs for each command (6)")
    options = parser.parse_args()
    # A shell's background job ignores Ctrl-C, and the commands would inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    print(f"{machine()}.\n")
    if options.sizes:
        header = ["classes", f"save {NEW:,} more (s)", "status (s)", "resume (s)"]
        header += ["finish with a table (s)", "finish with JSON (s)"]
        header += ["longest wait for Ctrl-C (s)", "checkpoint (MB)", "memory (MB)"]
        print(markdown(header, [stored(size, options.tries) for size in options.sizes]))
    if options.search:
        print(searched(*options.search, options.tries))


if __name__ == "__main__":
    if sys.argv[1:2] == ["--store"]:  # Apart, as a child's peak memory starts at its parent's.
        print(store(Path(sys.argv[2]), int(sys.argv[3])))
    elif sys.argv[1:2] == [SYNTHETIC[1]]:
        del sys.argv[1]
        canonical.canonical_form = lambda design: SimpleNamespace(design=design)
        runpy.run_module("fastursenum", run_name="__main__")
    else:
        main()
