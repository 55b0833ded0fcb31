"""Slices of work: the `Worker` that does one, and the `Queue` that hands them out to a pool.

A task is some subproblems and a time. Its result accounts for exactly that work: a tally, and the
subproblems that are left. So a task that is lost, or run twice, harms no count.

Each worker has a `concurrent.futures` executor of its own. Work that is left can then go back to
the worker that still holds its live search, and a worker that dies takes no other with it.
"""

from __future__ import annotations

import os
import threading
import time
from collections.abc import Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    wait,
)
from dataclasses import dataclass, field
from functools import partial
from time import perf_counter

import numpy as np

from fastursenum.errors import FastursenumError
from fastursenum.jobs.state import Route
from fastursenum.search.problem import Problem
from fastursenum.search.protocol import Designs, Engine, Search, Subproblem, Tally

BATCH_BYTES = 1 << 21
"""A slice ends once it has found this many bytes of designs."""
MOST_DEATHS = 4

_LONGEST_CALL = 0.025
_LEAST_BUDGET, _MOST_BUDGET = 1_000, 10_000_000
_ABANDONED_AFTER = 600.0
_MOST_GIVEN, _ALL_BRANCHES = 4, 32
"""How many subproblems a task is asked to cut off. Each is deeper, and soon not worth a task."""
_WINDOW_BYTES, _MOST_HELD_BYTES = 4 * BATCH_BYTES, 24 * BATCH_BYTES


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


# Workers in other processes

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


# The queue


@dataclass(eq=False)
class _Piece:
    """Subproblems that follow each other, and that one worker searches. Or designs that wait."""

    work: list[Subproblem]
    designs: Designs | None = None
    is_out: bool = False
    deaths: int = 0
    """How many workers have died on it since it last changed."""


@dataclass
class Queue:
    """A route's open work in search order, and the tasks that are out.

    `list` may write a design only when all work before it is done, so the designs that it finds
    wait in the queue too. Work runs only while few wait before it, which bounds the memory.
    """

    route: Route
    pool: Pool
    made_progress: bool = False
    first_found: float | None = None
    """When the first design was found, by `perf_counter`."""
    _out: dict[Seat, tuple[_Piece, Future[TaskResult], float]] = field(default_factory=dict)
    """For each busy seat: its piece, the result to come, and when it was sent."""
    _kept: dict[Seat, _Piece] = field(default_factory=dict)
    """For each seat that has just returned, the piece whose live search it holds."""

    def __post_init__(self) -> None:
        route = self.route
        self._streams = route.problem.goal == "list" and route.class_tally is None
        self._pieces = [_Piece([subproblem]) for subproblem in route.open]
        for index, designs in reversed(route.held):
            self._pieces.insert(index, _Piece([], designs))
        self._open_pieces = len(route.open)
        self._held_bytes = sum(designs.nbytes for _, designs in route.held)

    @property
    def finished(self) -> bool:
        return not self._open_pieces or self.route.settled

    @property
    def is_busy(self) -> bool:
        return bool(self._out)

    def open_work(self) -> list[Subproblem]:
        """A piece that is out counts as its last result left it."""
        return [subproblem for piece in self._pieces for subproblem in piece.work]

    def write_to_route(self, unwritten: list[Designs]) -> None:
        route = self.route
        route.open, route.held = [], [(0, designs) for designs in unwritten]
        for piece in self._pieces:
            if piece.designs is not None:
                route.held.append((len(route.open), piece.designs))
            route.open += piece.work

    def release_designs(self) -> list[Designs]:
        """Take out the designs that no open work precedes."""
        ready = []
        while self._pieces and (designs := self._pieces[0].designs) is not None:
            ready.append(designs)
            self._held_bytes -= designs.nbytes
            del self._pieces[0]
        return ready

    def hand_out(self, longest_slice: float) -> None:
        """Give each idle worker a task: what it has kept, or else the first work that is free."""
        seats = self.pool.seats()
        for seat in self._out.keys() - set(seats):
            piece, future, _ = self._out.pop(seat)
            future.cancel()
            self._take_back(piece, is_excused=False)
        idle = [seat for seat in seats if seat not in self._out]
        chosen = {}
        for seat in idle:
            if (kept := self._kept.get(seat)) and (not self._streams or kept in self._runnable()):
                chosen[seat], kept.is_out = kept, True
        free = (piece for piece in self._runnable() if not piece.is_out)
        for seat, piece in zip([seat for seat in idle if seat not in chosen], free, strict=False):
            chosen[seat], piece.is_out = piece, True
        self._kept.clear()

        seconds, give = self._plan_slices(len(seats), some_starve=len(chosen) < len(idle))
        for seat, piece in chosen.items():
            sent = perf_counter()
            future = seat.submit(Task(piece.work, min(seconds, longest_slice), give))
            self._out[seat] = piece, future, sent

    def _plan_slices(self, workers: int, *, some_starve: bool) -> tuple[float, int]:
        """Their seconds, and what each should give away: enough for two pieces a worker.

        Work is cut only at the end of a slice, so the more workers lack work, the shorter it is.
        """
        seconds, pieces = self.pool.slice_seconds, self._open_pieces
        if self._streams and some_starve:  # Only the deepest branches are near enough the front.
            return seconds / 8, _ALL_BRANCHES
        if workers <= 1 or pieces >= 2 * workers:
            return seconds, 0
        seconds *= max(1 / 16, min(1, pieces / workers))
        return seconds, min(_MOST_GIVEN, 2 * workers // pieces)

    def _runnable(self) -> Iterator[_Piece]:
        """The pieces of work that may run now, in order, whether or not they are out."""
        bytes_before, has_work_before = 0, False
        for piece in self._pieces:
            if piece.designs is None:
                yield piece
                has_work_before = True
                if self._held_bytes >= _MOST_HELD_BYTES:
                    return
            elif has_work_before:
                bytes_before += piece.designs.nbytes
                if bytes_before >= _WINDOW_BYTES:
                    return

    def take_results(self, timeout: float) -> None:
        """Wait for the first result, but no longer than the timeout, and take in all that came."""
        if not self._out:
            time.sleep(timeout)
            return
        done, _ = wait([future for _, future, _ in self._out.values()], timeout, FIRST_COMPLETED)
        for seat in [seat for seat, (_, future, _) in self._out.items() if future in done]:
            piece, future, sent = self._out.pop(seat)
            error = CancelledError() if future.cancelled() else future.exception()
            if error is None:
                self._accept(seat, piece, future.result(), sent)
            elif isinstance(error, self.pool.deaths):
                self._take_back(piece, is_excused=self.pool.lose(seat))
            else:
                self.pool.seats()  # If the whole pool has gone, that is the error to report.
                raise error

    def _accept(self, seat: Seat, piece: _Piece, result: TaskResult, sent: float) -> None:
        """Add the tally, and put in the piece's place what it gave, kept and cut off."""
        pieces = [_Piece([subproblem]) for subproblem in result.given]
        if result.kept:
            deaths = piece.deaths if result.kept == piece.work else 0
            self._kept[seat] = _Piece(result.kept, deaths=deaths)
            pieces.insert(0, self._kept[seat])
        self._open_pieces += len(pieces) - 1
        if self._streams and result.tally.designs:
            designs, result.tally.designs = np.concatenate(result.tally.designs), []
            pieces.insert(0, _Piece([], designs))
            self._held_bytes += designs.nbytes
        index = self._pieces.index(piece)
        self._pieces[index : index + 1] = pieces
        self.route.tally.add(result.tally)
        self.made_progress |= result.kept != piece.work
        if self.first_found is None and result.first_after is not None:
            self.first_found = sent + result.first_after

    def _take_back(self, piece: _Piece, *, is_excused: bool) -> None:
        """Its worker is gone. That is excused if the next will have more memory."""
        piece.is_out = False
        piece.deaths += 1
        if piece.deaths >= MOST_DEATHS and not is_excused:
            raise FastursenumError(
                f"{piece.deaths} workers in a row died on the same piece of work. If they ran out "
                "of memory, go on where there is more; otherwise please report this."
            )
