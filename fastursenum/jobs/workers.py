"""A slice of work, and the pool that does it on this machine. `cluster.py` has that for Dask.

A task is some subproblems and a time. Its result accounts for exactly that work: a tally, and the
subproblems that are left. So a task that is lost, or run twice, harms no count.

Each worker has a `concurrent.futures` executor of its own. Work that is left can then go back to
the worker that still holds its live search, and a worker that dies takes no other with it.
"""

from __future__ import annotations

import os
import signal
import threading
import time
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from time import perf_counter

from fastursenum.errors import FastursenumError
from fastursenum.humanize import counted, rounded
from fastursenum.jobs.session import Display, stop_signals
from fastursenum.search.problem import Problem
from fastursenum.search.protocol import Engine, Search, Subproblem, Tally

BATCH_BYTES = 1 << 21
"""A slice ends once it has found this many bytes of designs."""

_LONGEST_CALL = 0.025
_LEAST_BUDGET, _MOST_BUDGET = 1_000, 10_000_000
_ALONE_SECONDS = 1.0
"""Processes take about this long to start, so a shorter job is better off without them."""
_ABANDONED_AFTER = 600.0
_WORKER_ENVIRONMENT = {
    "OPENBLAS_NUM_THREADS": "1",
    "OMP_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "LOKY_MAX_MEMORY_LEAK_SIZE": "1e18",  # Or loky restarts a worker whose tables have grown.
}


@dataclass(frozen=True)
class Task:
    work: list[Subproblem]
    seconds: float
    give: int = 0
    """How many subproblems it should cut off for other workers, if it does not finish."""


@dataclass(frozen=True)
class TaskResult:
    tally: Tally
    kept: list[Subproblem]
    given: list[Subproblem]
    """In search order, this comes after all that is kept."""
    first_after: float | None
    """The seconds into the slice at which it found its first design."""


class Worker:
    """Does one task at a time. If a task is what the last one kept, it need not open that anew."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._search: Search | None = None
        self._backlog: list[Subproblem] = []
        self._kept: list[Subproblem] = []
        self._budget, self._seconds_searched = _LEAST_BUDGET, 0.0

    def run(self, task: Task) -> TaskResult:
        if task.work != self._kept:
            self._search, self._backlog = None, list(task.work)
        tally, first_after, design_bytes = self._engine.tally_type(), None, 0
        start = perf_counter()
        while self._search or self._backlog:
            found = self._advance()
            seconds = perf_counter() - start
            if first_after is None and (found.count or found.designs):
                first_after = seconds
            design_bytes += sum(batch.nbytes for batch in found.designs)
            tally.add(found)
            if seconds >= task.seconds or design_bytes >= BATCH_BYTES:
                break
            if self._engine.settled(tally):
                break
        given = self._give(task.give) if task.give else []
        self._kept = list(self._backlog)
        if self._search:
            self._kept[:0] = self._search.remaining()
            tally.add(self._search.take())
        return TaskResult(tally, list(self._kept), given, first_after)

    def _advance(self) -> Tally:
        """Spend one budget, and size the next by the time that this one took."""
        search = self._search or self._engine.open(self._backlog.pop(0))
        start = perf_counter()
        ended = search.advance(self._budget)
        seconds = perf_counter() - start
        self._search, found = None if ended else search, search.take()
        self._seconds_searched += seconds
        # The first calls are short, so that the time of the first design is known to a tenth.
        aim = min(_LONGEST_CALL, max(0.001, self._seconds_searched / 10))
        if seconds > aim or found.work >= self._budget / 2:
            fitting = self._budget * min(4.0, aim / max(seconds, 1e-9))
            self._budget = int(min(_MOST_BUDGET, max(_LEAST_BUDGET, fitting)))
        return found

    def _give(self, wanted: int) -> list[Subproblem]:
        """The work that is not yet begun, and then branches of the live search from its top."""
        if self._search is None:
            self._backlog, given = self._backlog[:1], self._backlog[1:]
            return given
        self._backlog, given = [], self._backlog
        while len(given) < wanted and (branches := self._search.split(4)):
            given[:0] = branches
        return given


# What runs in another process

_idle_workers: dict[str, tuple[Worker, float]] = {}
"""By the name of their seat, each with the time of its last result."""
_loading_kernels = threading.Lock()


def _run_task(seat: str, engine_type: type[Engine], problem: Problem, task: Task) -> TaskResult:
    worker, _ = _idle_workers.pop(seat, (None, None))
    if worker is None:
        for other, (_, since) in _idle_workers.copy().items():  # A cluster outlives its jobs.
            if time.monotonic() - since > _ABANDONED_AFTER:
                _idle_workers.pop(other, None)
        engine = engine_type(problem)
        with _loading_kernels:
            engine.prepare()
        worker = Worker(engine)
    result = worker.run(task)
    _idle_workers[seat] = worker, time.monotonic()
    return result


def _begin_process(parent: int) -> None:
    import psutil  # type: ignore[import-untyped, unused-ignore]

    def end_with_parent() -> None:
        """Kernels release the GIL, so this thread sees even a `kill -9` of the parent at once."""
        while os.getppid() == first_parent and psutil.pid_exists(parent):
            time.sleep(0.1)
        os._exit(0)

    # A batch system signals every process of a job. The parent still needs our last result.
    for number in stop_signals():
        signal.signal(number, signal.SIG_IGN)
    first_parent = os.getppid()
    threading.Thread(target=end_with_parent, daemon=True).start()


# Pools


class Seat:
    """The place of one worker, with the executor that reaches it."""

    def __init__(self, executor: Executor, engine: Engine) -> None:
        self.executor = executor
        self._run = partial(_run_task, os.urandom(8).hex(), type(engine), engine.problem)

    def submit(self, task: Task) -> Future[TaskResult]:
        try:
            return self.executor.submit(partial(self._run, task))  # Dask looks into arguments.
        except Exception as error:  # The worker has gone while it was idle.
            failed: Future[TaskResult] = Future()
            failed.set_exception(error)
            return failed


class _OwnSeat(Seat):
    """This process, which does a task before `submit` returns."""

    def __init__(self, engine: Engine) -> None:
        self._worker = Worker(engine)

    def submit(self, task: Task) -> Future[TaskResult]:
        done: Future[TaskResult] = Future()
        done.set_result(self._worker.run(task))
        return done


class Pool:
    """Workers that may come and go. Each has at most one task."""

    slice_seconds = 0.25
    """A slice of this length makes the cost of sending a task and its result negligible."""
    deaths: tuple[type[BaseException], ...] = (BrokenExecutor, MemoryError)
    """The errors which mean that a worker is gone, and not that the search has failed."""

    def seats(self) -> list[Seat]:
        """Those that take work now. It does not wait."""
        raise NotImplementedError

    def lose(self, seat: Seat) -> bool:
        """Its worker has died. True if the others now have more memory than before."""
        return False

    def close(self) -> None:
        """Drop all tasks, and leave no process behind."""


class LocalPool(Pool):
    """This process at first. If the job lasts, worker processes start and take over."""

    def __init__(self, engine: Engine, workers: int | None, display: Display) -> None:
        self._engine, self._size, self._display = engine, workers, display
        self._own: list[Seat] = [_OwnSeat(engine)]
        self._starting: dict[Seat, Future[TaskResult]] = {}
        self._ready: list[Seat] = []
        self._start = perf_counter()
        self._cpus = 0

    def seats(self) -> list[Seat]:
        if self._own and (self._size == 1 or perf_counter() - self._start < _ALONE_SECONDS):
            return self._own
        self._cpus = self._cpus or usable_cpus()
        if self._size is None:
            self._size = default_workers(self._engine, self._display)
            return self._own
        for seat, loading in list(self._starting.items()):
            if loading.done():
                del self._starting[seat]
                if error := loading.exception():
                    self._give_up_start(seat, error)
                else:
                    self._own, self._ready = [], [*self._ready, seat]
        # No more start at a time than there are CPUs to load their kernels.
        missing = self._size - len(self._ready)
        while len(self._starting) < min(missing, max(2, self._cpus)):
            if not self._start_process():
                break
        return self._own or self._ready

    def lose(self, seat: Seat) -> bool:
        assert self._size is not None
        self._ready = [other for other in self._ready if other is not seat]
        _end_process(seat)
        shrinks = self._size > 1
        self._size = max(1, self._size - 1)
        self._display.warn(
            "A worker died, perhaps for lack of memory. Its work is done again, "
            f"and the job goes on with {counted(self._size, 'worker')}."
        )
        return shrinks

    def close(self) -> None:
        for seat in (*self._ready, *self._starting):
            _end_process(seat)
        self._ready, self._starting = [], {}

    def _start_process(self) -> bool:
        import loky

        try:
            with _signals_blocked():
                executor = loky.ProcessPoolExecutor(
                    1, initializer=_begin_process, initargs=(os.getpid(),), env=_WORKER_ENVIRONMENT
                )
                seat = Seat(executor, self._engine)
                self._starting[seat] = seat.submit(Task([], 0))  # This loads the kernels.
        except OSError as error:
            self._give_up_start(None, error)
            return False
        return True

    def _give_up_start(self, seat: Seat | None, error: BaseException) -> None:
        assert self._size is not None
        if seat is not None:
            _end_process(seat)
        cause = str(error).partition("\n")[0].rstrip(". ") or type(error).__name__
        if self._size == 1 and not self._own:
            raise FastursenumError(f"Worker processes keep failing to start: {cause}.") from error
        self._size = max(1, self._size - 1)
        self._display.warn(f"A worker did not start, so the job goes on with fewer: {cause}.")


def _end_process(seat: Seat) -> None:
    seat.executor.shutdown(kill_workers=True)  # type: ignore[call-arg]


@contextmanager
def _signals_blocked() -> Iterator[None]:
    """A new process inherits the block, so no signal kills it before it can ignore them."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    from multiprocessing import resource_tracker

    before = signal.pthread_sigmask(signal.SIG_BLOCK, stop_signals())
    try:
        resource_tracker.ensure_running()  # loky would start it, and that lifts the block.
        signal.pthread_sigmask(signal.SIG_BLOCK, stop_signals())
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


# How many workers this machine has room for


def default_workers(engine: Engine, display: Display) -> int:
    """One for each CPU, but no more than fit into the memory."""
    cpus, free, each = usable_cpus(), free_memory(), engine.worker_memory()
    fitting = max(1, free // each - 1)  # This process searches too, until the workers are ready.
    if fitting < cpus:
        display.note(
            f"Using {counted(fitting, 'worker')}, not {cpus}: each may need "
            f"{rounded(each / 1e9)} GB, and {rounded(free / 1e9)} GB are free. "
            "--workers overrides this."
        )
    return min(fitting, cpus)


def usable_cpus() -> int:
    import loky

    cpus: int = loky.cpu_count()
    # Without a task plugin Slurm sets no affinity. It sets the first only with --cpus-per-task.
    return min(cpus, _from_slurm("CPUS_PER_TASK") or _from_slurm("CPUS_ON_NODE") or cpus)


def free_memory(root: Path = Path("/")) -> int:
    """In bytes: what the machine has available, or less under a limit of a cgroup or of Slurm."""
    import psutil

    rooms: list[int] = [psutil.virtual_memory().available, *_room_in_cgroups(root)]
    by_cpus = _from_slurm("MEM_PER_CPU") * _from_slurm("CPUS_ON_NODE")
    if mebibytes := _from_slurm("MEM_PER_NODE") or by_cpus:
        rooms.append(mebibytes * 2**20 - psutil.Process().memory_info().rss)
    return max(0, min(rooms))


def _from_slurm(name: str) -> int:
    """The number in the environment variable SLURM_`name`, or 0 if there is none."""
    text = os.environ.get(f"SLURM_{name}", "")
    return int(text) if text.isdecimal() else 0


def _room_in_cgroups(root: Path) -> Iterator[int]:
    """For each limit on a control group of this process or on one above it, the bytes left."""
    memberships = root / "proc/self/cgroup"
    for line in memberships.read_text().splitlines() if memberships.exists() else []:
        _, controllers, name = line.split(":", 2)
        if not controllers:  # Version 2
            mount, usage, limits = "", "memory.current", ["memory.max", "memory.high"]
        elif "memory" in controllers.split(","):
            mount, usage, limits = "memory", "memory.usage_in_bytes", ["memory.limit_in_bytes"]
        else:
            continue
        group = Path(name.lstrip("/"))
        for level in (group, *group.parents):
            folder = root / "sys/fs/cgroup" / mount / level
            for limit in limits:
                with suppress(OSError, ValueError):  # No limit is spelt `max`.
                    used = int((folder / usage).read_text()) - _cached_bytes(folder)
                    yield int((folder / limit).read_text()) - used


def _cached_bytes(cgroup: Path) -> int:
    """Cached files count as used, but the kernel gives their memory up."""
    words = (cgroup / "memory.stat").read_text().split()
    figures = dict(zip(words[::2], map(int, words[1::2]), strict=True))
    prefix = "total_" if "total_active_file" in figures else ""  # Version 1 has both.
    return figures.get(f"{prefix}active_file", 0) + figures.get(f"{prefix}inactive_file", 0)
