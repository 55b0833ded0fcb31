"""The two pools: processes on this machine, by loky, and the threads of a Dask cluster."""

import logging
import os
import signal
import threading
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager, suppress
from pathlib import Path
from time import perf_counter
from typing import Any

from fastursenum import __version__
from fastursenum.errors import FastursenumError, InputError, UndecidedError
from fastursenum.humanize import counted, rounded
from fastursenum.jobs.session import Display, stop_signals
from fastursenum.jobs.workers import Pool, Seat, Task, TaskResult, Worker
from fastursenum.search.protocol import Engine

_ALONE_SECONDS = 1.0
"""Processes take about this long to start, so a shorter job is better off without them."""
_WORKER_ENVIRONMENT = {
    "OPENBLAS_NUM_THREADS": "1",
    "OMP_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "LOKY_MAX_MEMORY_LEAK_SIZE": "1e18",  # Or loky restarts a worker whose tables have grown.
}

_VERSION = "__import__('fastursenum').__version__"
"""For `eval` on the cluster. A function of ours might not even unpickle under another release."""
_CONNECT_SECONDS, _POLL_EVERY = 4.0, 1.0
_SILENT_SCHEDULER = 60.0
"""After so many seconds without an answer, the scheduler counts as gone."""
_EMPTY_SECONDS = 5.0
_TASKS_A_SECOND = 40
"""Slices are longer on a larger cluster, so that the scheduler is never what holds it up."""


# On this machine


class _OwnSeat(Seat):
    """This process, which does a task before `submit` returns."""

    def __init__(self, engine: Engine) -> None:
        self._worker = Worker(engine)

    def submit(self, task: Task) -> Future[TaskResult]:
        done: Future[TaskResult] = Future()
        done.set_result(self._worker.run(task))
        return done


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


# On a cluster


class CutOffError(UndecidedError):
    """The scheduler can no longer be reached. That stops a job as a time limit does."""


class ClusterPool(Pool):
    """Each thread of each Dask worker is one seat.

    A thread of ours asks the scheduler who is there. So the run never waits for the network, and
    can save its state whatever has become of the scheduler.
    """

    def __init__(self, engine: Engine, client: Any, display: Display) -> None:
        from distributed import KilledWorker

        self.deaths = KilledWorker, CancelledError, OSError, MemoryError
        self._engine, self._client, self._display = engine, client, display
        self._seats: dict[str, list[Seat]] = {}
        """By the address of their Dask worker. The other thread replaces this and the next."""
        self._refusals: dict[str, str] = {}
        self._refuses_all = False
        self._last_answer = self._last_had_seats = time.monotonic()
        self._closed = threading.Event()
        self._watcher = threading.Thread(target=self._watch, daemon=True)
        self._watcher.start()

    def seats(self) -> list[Seat]:
        is_silent = time.monotonic() - self._last_answer > _SILENT_SCHEDULER
        if is_silent or self._client.status != "running" or not self._watcher.is_alive():
            raise CutOffError("The Dask scheduler has gone away.")
        for refusal in self._refusals.values():
            if self._refuses_all:
                raise InputError(f"{refusal} Install fastursenum {__version__} on every worker.")
            self._display.warn(refusal)
        seats = [seat for seats in self._seats.values() for seat in seats]
        self.slice_seconds = max(2.0, len(seats) / _TASKS_A_SECOND)
        if seats:
            self._last_had_seats = time.monotonic()
        elif time.monotonic() - self._last_had_seats > _EMPTY_SECONDS:
            self._display.warn(
                "The cluster has no workers, or all are paused for lack of memory. Waiting for one."
            )
        return seats

    def close(self) -> None:
        self._closed.set()

    def _watch(self) -> None:
        """Follow the workers as they come and go, for as long as the scheduler answers."""
        has_accepted_one = False
        with suppress(Exception):  # `seats` notices that this thread has ended.
            while not self._closed.is_set():
                workers = self._client.run_on_scheduler(_running_workers)
                self._last_answer = time.monotonic()
                staying = workers.keys() & self._seats.keys()
                self._seats = {address: self._seats[address] for address in staying}
                if new := workers.keys() - self._seats.keys() - self._refusals.keys():
                    self._admit({address: workers[address] for address in new})
                has_accepted_one = has_accepted_one or bool(self._seats)
                if workers and not has_accepted_one:
                    self._refuses_all = workers.keys() <= self._refusals.keys()
                self._closed.wait(_POLL_EVERY)

    def _admit(self, workers: dict[str, tuple[int, str]]) -> None:
        """Give seats to those of these workers that have our release."""
        seats, refusals = dict(self._seats), dict(self._refusals)
        answers = self._client.run(eval, _VERSION, workers=list(workers), on_error="return")
        for address, version in answers.items():
            threads, name = workers[address]
            if version == __version__:
                executor = self._client.get_executor(workers=[address], pure=False)
                seats[address] = [Seat(executor, self._engine) for _ in range(threads)]
            elif not isinstance(version, OSError):  # One that did not answer is asked again.
                who = address if name == address else f"{name} at {address}"
                has = f"fastursenum {version}" if isinstance(version, str) else "no fastursenum"
                refusals[address] = (
                    f"The worker {who} is refused: it has {has}, and this run has {__version__}."
                )
        self._seats, self._refusals = seats, refusals


def _running_workers(dask_scheduler: Any) -> dict[str, tuple[int, str]]:
    """The threads and the name of each worker that is not paused, by its address."""
    return {worker.address: (worker.nthreads, worker.name) for worker in dask_scheduler.running}


@contextmanager
def connected(scheduler: Any) -> Iterator[Any]:
    """A `Client`. One that the caller made is left open."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "Running on a cluster needs Dask. Install it with: pip install 'fastursenum[cluster]'"
        ) from None
    if isinstance(scheduler, Client):
        yield _checked(scheduler)
        return
    address = getattr(scheduler, "scheduler_address", scheduler)
    if not isinstance(address, str) or not address.strip():
        raise InputError(f"The scheduler must be an address or a Dask Client, not {scheduler!r}.")
    with _without_logs():
        try:
            with warnings.catch_warnings(action="ignore"):  # We compare the version that matters.
                client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except Exception as error:
            raise InputError(
                f"Cannot reach a Dask scheduler at {address}. Check that it is running, "
                "and that the address has the form tcp://HOST:PORT."
            ) from error
        try:
            yield _checked(client)
        finally:
            # A client that is trying to reconnect may log that it was cancelled after we have left.
            logging.getLogger("distributed.client").addFilter(_is_no_cancellation)
            with suppress(Exception):
                client.close(timeout=1)


def _is_no_cancellation(record: logging.LogRecord) -> bool:
    import asyncio

    return not (record.exc_info and isinstance(record.exc_info[1], asyncio.CancelledError))


def _checked(client: Any) -> Any:
    if client.status != "running" or client.asynchronous:
        raise InputError("The Dask Client is closed or asynchronous. Pass an open, ordinary one.")
    with suppress(ImportError):
        if client.run_on_scheduler(eval, _VERSION) == __version__:
            return client
    raise InputError(
        f"The Dask scheduler cannot import fastursenum {__version__}. "
        "Start it in the workers' environment."
    )


@contextmanager
def _without_logs() -> Iterator[None]:
    """Dask logs tracebacks for faults that we handle, and report in a sentence."""
    names = "distributed", "tornado", "asyncio", "concurrent.futures"
    below = [name for name in logging.root.manager.loggerDict if name.startswith(names)]
    levels = {logger: logger.level for logger in map(logging.getLogger, [*names, *below])}
    for logger in levels:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)
