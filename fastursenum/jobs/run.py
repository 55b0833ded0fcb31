"""One run of a job: hand the open work out in slices of time, add up the results, save, and stop.

The tally and the queue change together, by one whole result at a time. So between any two results
they are a valid checkpoint, and the work of a worker that dies is simply handed out again.
"""

from __future__ import annotations

import math
import os
from collections import deque
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

from fastursenum.errors import FastursenumError, InputError, SelfCheckError, UndecidedError
from fastursenum.formats.atomic import claimed
from fastursenum.jobs import outputs, parts
from fastursenum.jobs.checkpoint import Checkpoint, open_checkpoint, previous
from fastursenum.jobs.estimate import Gauge
from fastursenum.jobs.outputs import Listing, TextListing
from fastursenum.jobs.pools import ClusterPool, CutOffError, LocalPool, connected
from fastursenum.jobs.session import Display, Session, Silent
from fastursenum.jobs.state import Job, Part, Route, State
from fastursenum.jobs.workers import Pool, Queue
from fastursenum.search import registry
from fastursenum.search.protocol import Designs, Engine

MANY_CLASSES = 20_000
"""Sorting, writing and printing more than these may take longer than Ctrl-C should wait."""

_TICK, _SHORTEST_SLICE = 0.05, 0.001
_STOP_SECONDS = 0.6
"""How long a stopping run waits for the tasks that are out. It drops those that come later."""
_OVERTIME = 2.0
"""The extra seconds for a run that has made no progress by its time limit. Opening saved work takes
time, and a series of short runs must still finish the job."""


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
        if begin:
            state = begin()
        else:
            state = State(job, [Route.of(registry.choose(engine, job.problem, job.limit))])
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
        while not self._must_stop():
            if (batch := next(batches, None)) is None:
                return True
            if len(batch) > to_skip:
                self._made_progress = True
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
