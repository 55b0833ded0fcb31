"""One run of a job: hand the open work out in slices of time, add up the results, save, and stop.

The tally and the queue change together, by one whole result at a time. So between any two results
they are a valid checkpoint, and the work of a worker that dies is simply handed out again.
"""

from __future__ import annotations

import math
import os
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

from fastursenum.errors import FastursenumError, InputError, SelfCheckError, UndecidedError
from fastursenum.formats.atomic import claimed
from fastursenum.jobs import outputs, parts
from fastursenum.jobs.checkpoint import Checkpoint, open_checkpoint, previous
from fastursenum.jobs.cluster import ClusterPool, CutOffError, connected
from fastursenum.jobs.estimate import Gauge
from fastursenum.jobs.outputs import Listing, TextListing
from fastursenum.jobs.session import Display, Session, Silent
from fastursenum.jobs.state import Job, Part, Route, State
from fastursenum.jobs.workers import BATCH_BYTES, LocalPool, Pool, Seat, Task, TaskResult
from fastursenum.search import registry
from fastursenum.search.protocol import Designs, Engine, Subproblem

MANY_CLASSES = 20_000
"""Sorting, writing and printing more than these may take longer than Ctrl-C should wait."""
MOST_DEATHS = 4

_TICK, _SHORTEST_SLICE = 0.05, 0.001
_STOP_SECONDS = 0.6
"""How long a stopping run waits for the tasks that are out. It drops those that come later."""
_OVERTIME = 2.0
"""The extra seconds for a run that has made no progress by its time limit. Opening saved work takes
time, and a series of short runs must still finish the job."""
_MOST_JOINED = 64
"""The most subproblems that a task takes from the queue."""
_MOST_GIVEN, _ALL_BRANCHES = 4, 32
"""How many a task is asked to cut off. Each further one is deeper, and soon not worth a task."""
_WINDOW_BYTES, _MOST_HELD_BYTES = 4 * BATCH_BYTES, 24 * BATCH_BYTES


@dataclass(frozen=True)
class Settings:
    """What belongs to one run, and not to its job. The defaults start no process."""

    workers: int | None = 1
    """None for as many as this machine has room for."""
    time_limit: float | None = None
    checkpoint: Path | None = None
    checkpoint_every: float = 60.0
    scheduler: Any = None
    """The address of a Dask scheduler, or a `Client`."""
    keeps_checkpoint: bool = True
    """False if `checkpoint` is an automatic one, which goes once the result is out."""
    is_worth_saving: bool = True
    """False to do without an automatic checkpoint."""


def run_job(
    job: Job,
    settings: Settings,
    session: Session,
    engine: str = "auto",
    *,
    double_check: bool = False,
    begin: Callable[[], State] | None = None,
    collect: Callable[[Designs], None] | None = None,
) -> State:
    """Go on with the job if it has a checkpoint. Else start it by the `engine`, or by `begin`.

    The designs of a `list` go to `collect` if that is given, and else to the job's output.
    """
    _require_usable_files(job, settings, session)
    session.files.enter_context(claimed(job.output))
    file, state = _open_checkpoint(job, engine, settings, session)
    seconds_spent = 0.0
    if state is None:
        state = begin() if begin else first_state(job, engine)
        seconds_spent = state.seconds
    if double_check and len(state.routes) == 1:
        state.routes.append(Route.of(registry.second_route(state.route.name, job.problem)))
    session.state = state

    with ExitStack() as stack:
        run = Run(state, settings, session, file, seconds_spent)
        run.prepare(stack)
        if job.problem.goal == "list":
            listing = Listing(state, collect) if collect else TextListing(state, session)
            run.listing = stack.enter_context(closing(listing))
        with session.deferring_signals():
            run.to_the_end()
    return state


def first_state(job: Job, engine: str) -> State:
    return State(job, [Route.of(registry.choose(engine, job.problem, job.limit))])


def stream_job(state: State, settings: Settings) -> Generator[Designs, None, None]:
    """The batches of a `list` job. The search advances only while they are being fetched."""
    batches: deque[Designs] = deque()
    run = Run(state, settings, Session(Silent()))
    run.listing = Listing(state, batches.append)
    with ExitStack() as stack:
        run.prepare(stack)
        for _ in stack.enter_context(closing(run.steps())):
            while batches:
                yield batches.popleft()
    yield from batches


def load_kernels(engine: Engine, display: Display) -> None:
    """No worker has started yet, so only this process compiles."""
    engine.prepare(partial(display.compiling, engine.name), display.compiled)


def _require_usable_files(job: Job, settings: Settings, session: Session) -> None:
    if job.output is not None:
        outputs.require_writable(job.output)
    if settings.checkpoint is None:
        if job.part is not None and not session.saves_automatically:
            raise InputError("A part needs a checkpoint, as that is where it leaves its result.")
    elif not job.can_resume:
        raise InputError("`list` saves its state only when it writes to a file. Add -o FILE.")
    elif job.output:
        checkpoint = Path(os.path.realpath(settings.checkpoint))
        written = map(os.path.realpath, (job.output, outputs.incomplete_name(job.output)))
        if {checkpoint, previous(checkpoint)} & set(map(Path, written)):
            raise InputError("The checkpoint and the output need the same file. Name two files.")


def _open_checkpoint(
    job: Job, engine: str, settings: Settings, session: Session
) -> tuple[Checkpoint | None, State | None]:
    path, note = settings.checkpoint, session.display.note
    is_automatic = session.saves_automatically and settings.is_worth_saving and job.can_resume
    if path is None and not is_automatic:
        return None, None
    permanent = (path is not None and settings.keeps_checkpoint) or job.part is not None
    file, state = open_checkpoint(job, engine, path, session, permanent=permanent)
    if state is None or state.done:
        return file, state
    if state.stranded:
        raise InputError(state.way_out)
    note(f"Going on with `{job}` from {file.path}.")
    if state.notice:
        note(state.notice)
        state.notice = None
    problem = job.problem
    fastest = registry.build_if_able(engine, problem, job.limit) if problem.is_exhaustive else None
    if fastest and fastest.name != state.route.name:
        note(
            f"It keeps its {state.route.name} engine. A new job would take the {fastest.name} "
            f"engine: start one with --engine {fastest.name}, and another checkpoint."
        )
    return file, state


class Run:
    """The clock, the reasons to stop, the saves, and the phases of a run."""

    def __init__(
        self,
        state: State,
        settings: Settings,
        session: Session,
        file: Checkpoint | None = None,
        seconds_spent: float = 0.0,
    ) -> None:
        self._state, self._settings, self._session, self._file = state, settings, session, file
        self.listing: Listing | None = None
        self._time_limit = (settings.time_limit or math.inf) - seconds_spent
        self._client: Any = None
        self._queue: Queue | None = None
        self._made_progress = self._has_had_workers = False

    def prepare(self, stack: ExitStack) -> None:
        """Reach the cluster and load the kernels. That is not on the clock."""
        state, display = self._state, self._session.display
        if not state.done and self._session.signal is None:
            if self._settings.scheduler is not None:
                self._client = stack.enter_context(connected(self._settings.scheduler))
            for route in state.routes:
                if not route.finished:
                    load_kernels(route.engine, display)
                    if state.job.part is None:  # A part begins with its split.
                        route.begin()
        self._seconds_before, self._start = state.seconds, perf_counter()
        self._deadline = self._start + self._time_limit
        self._next_save = self._start + self._settings.checkpoint_every

    def to_the_end(self) -> None:
        """Search until the job is done or must stop, and then see to its checkpoint."""
        state, session, file = self._state, self._session, self._file
        if file and file.permanent and not file.up_to_date:
            file.save(state)
        was_done = state.done
        try:
            if not was_done:
                for _ in self.steps():
                    pass
            elif state.job.part is None and state.complete and not state.route.settled:
                state.check()
        except SelfCheckError:
            raise
        except CutOffError as error:
            session.display.warn(str(error))
            session.cause = "for want of a scheduler"
        except Exception as error:
            self._save()
            way_on = (file and file.way_on()) or ""
            if isinstance(error, MemoryError):
                message = f"The search ran out of memory. Try fewer workers. {way_on}"
                raise UndecidedError(message.strip()) from error
            if isinstance(error, FastursenumError) and way_on:
                raise type(error)(f"{error} {way_on}") from error
            raise
        if state.done:
            self._end_done(was_done)
        else:
            self._end_stopped()

    def _end_done(self, was_done: bool) -> None:
        state, file = self._state, self._file
        if file is None:
            return
        has_many_classes = state.job.problem.goal == "classify" and len(state.found) > MANY_CLASSES
        if has_many_classes and not file.permanent:
            file.permanent = True
            self._session.display.note(f"The classes are kept in {file.path}, until you remove it.")
        # The state is saved before the result goes out, unless the job was too short to need it.
        if (file.permanent or file.on_disk) and not was_done:
            self._save()
        if state.job.part is not None and not file.up_to_date:
            raise InputError(
                f"Part {state.job.part} is done, but its result could not be written to "
                f"{file.path}. Make room there, and run the same command again."
            )
        self._session.files.enter_context(file.until_delivered(state))

    def _end_stopped(self) -> None:
        self._save()
        improves_anyway = self._state.job.problem.goal == "closest"  # Without finishing any work
        is_stuck = self._is_late and not (self._made_progress or improves_anyway)
        if is_stuck and self._client and not self._has_had_workers:
            self._session.display.note("This run made no progress, as no worker took any work.")
            is_stuck = False
        elif is_stuck:
            self._session.display.note(
                "This run made no progress, as its next piece of work takes longer than the time "
                "limit."
            )
        self._session.way_on = self._file.way_on(needs_longer=is_stuck) if self._file else None

    # The phases

    def steps(self) -> Generator[None, None, None]:
        """Do the run. It yields several times a second, so that a caller can fetch designs."""
        state, part = self._state, self._state.job.part
        try:
            for route in state.routes:
                if part is not None and route.split is None and not self._must_stop():
                    yield from self._split(route, part)
                if (route.held or not route.finished) and not self._must_stop():
                    yield from self._search(route)
            if part is None and all(route.finished for route in state.routes):
                if not state.route.settled:
                    state.check()
                if self.listing:
                    yield from self._finish_list(self.listing)
        finally:
            self._record_time()
            self._session.display.close()

    def _split(self, route: Route, part: Part) -> Iterator[None]:
        for _ in parts.split(route, part):
            yield
            if self._must_stop():
                return
        self._made_progress = True

    def _search(self, route: Route) -> Iterator[None]:
        settings, display = self._settings, self._session.display
        pool: Pool
        if self._client:
            pool = ClusterPool(route.engine, self._client, display)
        else:
            pool = LocalPool(route.engine, settings.workers, display)
        queue = self._queue = Queue(route, pool)
        gauge = Gauge(self._state, route, queue.open_work, display, is_saved=self._file is not None)
        try:
            self._write_designs(queue)
            while not queue.finished and not self._must_stop():
                left = max(self._deadline - perf_counter(), _SHORTEST_SLICE)
                queue.hand_out(min(left, settings.checkpoint_every / 2))
                self._write_designs(queue)  # While the workers search on
                self._take_results(queue, _TICK)
                if not queue.finished:
                    self._record_time()
                    gauge.update(has_time_limit=settings.time_limit is not None)
                    self._save_if_due()
                yield
            end = perf_counter() + _STOP_SECONDS
            while queue.is_busy and not (queue.finished or self._state.done):
                if (left := end - perf_counter()) <= 0:
                    break
                self._take_results(queue, left)
            self._write_designs(queue, final=True)
        finally:
            self._write_queue_to_route()
            self._queue = None
            pool.close()

    def _take_results(self, queue: Queue, timeout: float) -> None:
        queue.take_results(timeout)
        self._made_progress |= queue.made_progress
        self._has_had_workers |= queue.is_busy or queue.made_progress
        if self._state.first_seconds is None and queue.first_found is not None:
            self._state.first_seconds = self._seconds_before + queue.first_found - self._start

    def _write_designs(self, queue: Queue, *, final: bool = False) -> None:
        if self.listing:
            self.listing.waiting += queue.release_designs()
            self.listing.flush(final=final)

    def _finish_list(self, listing: Listing) -> Iterator[None]:
        """After the search: expand the classes if it has found those, and count what is written."""
        state, counted = self._state, self._state.route.count
        has_ended = not state.route.held
        if state.route.class_tally and counted and not state.done:
            has_ended = yield from self._expand_classes(listing)
            listing.flush(final=True)
        if has_ended and not (listing.waiting or state.done) and state.count != counted:
            raise SelfCheckError(
                f"The search counted {counted} designs, but listed {state.count}. "
                "Please report this."
            )
        state.written.complete = state.count == counted

    def _expand_classes(self, listing: Listing) -> Generator[None, None, bool]:
        """Write the designs after those of earlier runs. True at their end."""
        from fastursenum.search.expansion import expand

        state, tally, display = self._state, self._state.route.class_tally, self._session.display
        assert tally is not None
        after, to_skip = None, state.written.designs
        if state.written.last:
            cells = np.frombuffer(bytes.fromhex(state.written.last), dtype=np.uint8)
            after, to_skip = cells.reshape(-1, state.job.problem.n) - np.uint8(1), 0
        batches = expand(tally.to_list(), after, state.job.problem.psca or 2)
        start, has_caught_up = perf_counter(), False
        while not self._must_stop():
            if (batch := next(batches, None)) is None:
                return True
            if len(batch) > to_skip:
                if not has_caught_up:  # Write as long as it took to get here, or short runs crawl.
                    has_caught_up = self._made_progress = True
                    now = perf_counter()
                    self._deadline = max(self._deadline, now + min(now - start, _OVERTIME))
                listing.waiting.append(batch[to_skip:])
                listing.flush()
            to_skip = max(0, to_skip - len(batch))
            if display.is_due():
                share = float(state.count / state.route.count)
                words = f"{share:.1%} done, {state.count:,} designs written"
                display.progress(self._record_time(), share, words)
            self._save_if_due()
            yield
        return False

    # The clock and the saves

    @property
    def _is_late(self) -> bool:
        return perf_counter() >= self._deadline + (0 if self._made_progress else _OVERTIME)

    def _must_stop(self) -> bool:
        is_at_limit = self._state.job.limit is not None and self._state.done
        return self._is_late or is_at_limit or self._session.signal is not None

    def _record_time(self) -> float:
        self._state.seconds = self._seconds_before + perf_counter() - self._start
        return self._state.seconds

    def _save_if_due(self) -> None:
        if self._file is not None:
            self._file.pack_classes(self._state)
            if perf_counter() >= self._next_save:
                self._record_time()
                self._save(announce=True)
                self._next_save = perf_counter() + self._settings.checkpoint_every

    def _save(self, *, announce: bool = False) -> None:
        if self._file is not None:
            self._write_queue_to_route()
            if self.listing:
                self.listing.sync()
            self._file.save(self._state, announce=announce)

    def _write_queue_to_route(self) -> None:
        if self._queue is not None:
            self._queue.write_to_route(self.listing.waiting if self.listing else [])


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
        for seat in idle:
            if seat not in chosen and (free := self._take_free_piece(len(seats))):
                chosen[seat] = free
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

    def _take_free_piece(self, workers: int) -> _Piece | None:
        """The first that may run. Where there are many, it is joined with some that follow it."""
        free = self._open_pieces - len(self._out)
        runnable = self._runnable() if free else iter(())
        if (piece := next((piece for piece in runnable if not piece.is_out), None)) is None:
            return None
        after = self._pieces.index(piece) + 1
        most = 0 if self._streams else min(_MOST_JOINED, free // (4 * workers))
        for other in self._pieces[after : after + most]:
            if other.is_out or other.deaths or piece.deaths:
                break
            piece.work = piece.work + other.work
            del self._pieces[after]
            self._open_pieces -= 1
        piece.is_out = True
        return piece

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
