"""What the bench scripts share: running a process and measuring it, and printing a table."""

import contextlib
import logging
import os
import platform
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

ROOT = Path(__file__).resolve().parent.parent
MAXRSS_PER_MEGABYTE = 2**20 if sys.platform == "darwin" else 2**10
NO_IDLE_THREADS = {"OPENBLAS_NUM_THREADS": "1"}
"""NumPy's spare threads spin for a while, which would add CPU time by chance."""


@dataclass
class Process:
    """One process, from its start to its exit."""

    code: int
    errors: str
    """The end of its standard error."""
    seconds: float
    cpu_seconds: float
    """Its own, and those of the children that it has waited for."""
    megabytes: float
    """The peak resident memory of the process, or of its largest child."""
    killed: bool
    """Whether it ran past its limit."""


def environment(tree: Path = ROOT) -> dict[str, str]:
    """For a child process: the package in that tree, with byte code as users have it."""
    return {**os.environ, "PYTHONPATH": str(tree), "PYTHONDONTWRITEBYTECODE": ""}


def run_python(
    words: Sequence[object],
    folder: Path,
    output: IO[Any] | int,
    env: dict[str, str],
    limit: float,
    one_core: bool = False,
) -> Process:
    """Run `python WORDS` in a folder, and kill it with its workers after `limit` seconds.

    A child's peak memory starts at that of its parent, so the caller must stay small.
    """
    with tempfile.TemporaryFile("w+", errors="replace") as errors:
        start = time.perf_counter()
        child = subprocess.Popen(
            [sys.executable, *map(str, words)],
            cwd=folder,
            env=env,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=errors,
            process_group=0,
            preexec_fn=pin_to_one_core if one_core else None,
        )
        timer = threading.Timer(limit, child.kill)
        timer.start()
        try:
            _, status, usage = os.wait4(child.pid, 0)
            seconds = time.perf_counter() - start
        finally:
            timer.cancel()
            timer.join()
            with contextlib.suppress(ProcessLookupError):
                os.killpg(child.pid, signal.SIGKILL)
        child.returncode = os.waitstatus_to_exitcode(status)
        errors.seek(0)
        return Process(
            code=child.returncode,
            errors="".join(deque(errors, maxlen=20)),
            seconds=seconds,
            cpu_seconds=usage.ru_utime + usage.ru_stime,
            megabytes=usage.ru_maxrss / MAXRSS_PER_MEGABYTE,
            killed=child.returncode < 0 and seconds >= limit,
        )


def measure(*words: object, limit: float = 3600, one_core: bool = False) -> tuple[Process, str]:
    """Run `python WORDS` in an empty folder. Gives the process and what it printed.

    The benchmark ends if the process fails. A time limit is no failure: the package then exits 3,
    and a peer dies of its alarm.
    """
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as output:
        process = run_python(words, Path(folder), output, environment(), limit, one_core)
        process.killed |= process.code == -signal.SIGALRM
        if process.code not in (0, 3) and not process.killed:
            sys.exit(f"{' '.join(map(str, words))} exited {process.code}:\n{process.errors}")
        output.seek(0)
        return process, output.read()


def fastursenum(words: str, *arguments: object, **options: Any) -> tuple[Process, str]:
    """Measure one command of the package. The further arguments may contain spaces."""
    return measure("-m", "fastursenum", *words.split(), *arguments, **options)


def compile_kernels(engine: str) -> None:
    """Fill the cache, so that no measured run compiles. Smaller cases need fewer kernels."""
    fastursenum(f"count 9 2 --engine {engine} --workers 1 --time-limit 0.1 --no-checkpoint")


def dask_cluster(workers: int, threads: int = 1) -> Any:
    """A scheduler and worker processes of our own, which listen on loopback only."""
    from distributed import LocalCluster

    return LocalCluster(
        host="127.0.0.1",
        n_workers=workers,
        threads_per_worker=threads,
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        silence_logs=logging.CRITICAL,
    )


def pin_to_one_core() -> None:
    """Keep this process on one core, if the system allows it."""
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})


def machine() -> str:
    """The processor and Python, for the head of a report."""
    name = platform.processor() or platform.machine()
    with contextlib.suppress(OSError, IndexError):
        name = (
            Path("/proc/cpuinfo").read_text().split("model name")[1].splitlines()[0].strip("\t :")
        )
    return f"{name}, {os.cpu_count()} CPUs, Python {platform.python_version()}"


def figure(value: float) -> str:
    """Three significant digits, without an exponent for large values."""
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def markdown_row(cells: Iterable[object]) -> str:
    return f"| {' | '.join(map(str, cells))} |\n"


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return "".join(map(markdown_row, [header, ["---"] * len(header), *rows]))
