"""A Dask cluster as a pool. Each thread of each Dask worker is one seat.

A thread of ours asks the scheduler who is there. So the run never waits for the network, and can
save its state whatever has become of the scheduler.
"""

import logging
import threading
import warnings
from collections.abc import Iterator
from concurrent import futures
from contextlib import contextmanager, suppress
from time import monotonic
from typing import Any

from fastursenum import __version__
from fastursenum.errors import InputError, UndecidedError
from fastursenum.jobs.session import Display
from fastursenum.jobs.workers import Pool, Seat
from fastursenum.search.protocol import Engine

_VERSION = "__import__('fastursenum').__version__"
"""For `eval` on the cluster. A function of ours might not even unpickle under another release."""
_CONNECT_SECONDS, _POLL_EVERY = 4.0, 1.0
_SILENT_SCHEDULER = 60.0
"""After so many seconds without an answer, the scheduler counts as gone."""
_EMPTY_SECONDS = 5.0
_TASKS_A_SECOND = 100
"""Slices are longer on a larger cluster, so that the scheduler is never what holds it up."""


class CutOffError(UndecidedError):
    """The scheduler can no longer be reached. That stops a job as a time limit does."""


class ClusterPool(Pool):
    def __init__(self, engine: Engine, client: Any, display: Display) -> None:
        from distributed import KilledWorker

        self.deaths = KilledWorker, futures.CancelledError, OSError, MemoryError
        self._engine, self._client, self._display = engine, client, display
        self._seats: dict[str, list[Seat]] = {}
        """By the address of their Dask worker. The other thread replaces this and the next."""
        self._refusals: dict[str, str] = {}
        self._refuses_all = False
        self._last_answer = self._last_had_seats = monotonic()
        self._closed = threading.Event()
        self._watcher = threading.Thread(target=self._watch, daemon=True)
        self._watcher.start()

    def seats(self) -> list[Seat]:
        is_silent = monotonic() - self._last_answer > _SILENT_SCHEDULER
        if is_silent or self._client.status != "running" or not self._watcher.is_alive():
            raise CutOffError("The Dask scheduler has gone away.")
        for refusal in self._refusals.values():
            if self._refuses_all:
                raise InputError(f"{refusal} Install fastursenum {__version__} on every worker.")
            self._display.warn(refusal)
        seats = [seat for seats in self._seats.values() for seat in seats]
        self.slice_seconds = max(2.0, len(seats) / _TASKS_A_SECOND)
        if seats:
            self._last_had_seats = monotonic()
        elif monotonic() - self._last_had_seats > _EMPTY_SECONDS:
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
                self._last_answer = monotonic()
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
    from asyncio import CancelledError

    return not (record.exc_info and isinstance(record.exc_info[1], CancelledError))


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
    levels = {logger: logger.level for logger in map(logging.getLogger, names)}
    for logger in levels:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)
