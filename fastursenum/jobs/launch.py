"""Starts a job or goes on with it: sets a run up, and reports how it ended."""

from __future__ import annotations

import os
import signal
from collections.abc import Generator
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from fastursenum.errors import FastursenumError, InputError, UndecidedError
from fastursenum.formats.atomic import claimed
from fastursenum.jobs import main_loop, outputs, sinks
from fastursenum.jobs.checkpoint import storage
from fastursenum.jobs.checkpoint.lookup import automatic_files, find_checkpoint
from fastursenum.jobs.job import Job
from fastursenum.jobs.observer import Observer
from fastursenum.jobs.pools.factory import pool_factory
from fastursenum.jobs.run import Run
from fastursenum.jobs.scheduling.pool import CutOffError
from fastursenum.jobs.settings import Settings
from fastursenum.jobs.signals import Interrupted, Signals
from fastursenum.jobs.state import Route, State
from fastursenum.search import registry
from fastursenum.search.protocol import Designs, Engine

MANY_CLASSES = 20_000
"""Sorting, writing and printing more than these may take longer than Ctrl-C should wait."""


@dataclass(frozen=True)
class Outcome:
    """How a run ended. Unless `state.done`, it was stopped: by default at its time limit."""

    state: State
    signal: int | None = None
    resume_hint: str | None = None
    """For a stopped job with a checkpoint, a sentence on how to go on."""
    cut_off: bool = False
    """Whether it stopped because its cluster went away."""


def run_job(
    job: Job, settings: Settings, engine: str | Engine = "auto", *, double_check: bool = False
) -> Outcome:
    """Start the job, or go on with it if it has a checkpoint. `engine` is a name or an engine."""
    signals, wants = Signals(), job.problem.wants
    with ExitStack() as stack:
        until_delivered = settings.until_delivered or stack
        if settings.owns_signals:
            until_delivered.enter_context(signals.caught())
        first = registry.choose(engine, job.problem) if isinstance(engine, str) else engine
        _require_usable_files(job, settings)
        until_delivered.enter_context(claimed(job.output))
        requested = None if engine == "auto" else first.name
        file, state = find_checkpoint(job, requested, settings, until_delivered)
        if state and state.stranded:
            raise InputError(state.way_out)
        if state and state.notice:
            settings.observer.note(state.notice)
            state.notice = None
        engines = [first]
        if state and not state.done and state.routes[0].name != first.name:
            settings.observer.note(
                f"It keeps its {state.routes[0].name} engine. A new job would take the "
                f"{first.name} engine: start one with --engine {first.name} and a new checkpoint."
            )
        if double_check:
            engines.append(registry.second_route(state.engine if state else first))
        new_pool = pool_factory(settings, stack)
        state = _with_routes(state or State(job, []), engines, settings.observer)
        sink = stack.enter_context(closing(sinks.open_sink(state))) if wants.listing else None
        if sink is not None:
            sink.begin()

        signals.deferred = True
        if not settings.owns_signals:
            stack.enter_context(signals.caught())
        if file is not None and file.permanent and not file.up_to_date:
            file.save(state)
        run = Run(state, settings, signals, file, sink)
        resume_hint = _run_to_end(run, main_loop.steps(run, new_pool), until_delivered)
    signals.delivering = True
    return _outcome(run, resume_hint)


def resume_job(path: Path, settings: Settings) -> Outcome:
    """Go on with the job in a checkpoint."""
    state = storage.read(path, classes=False)
    # `find` has engines for sizes that `auto` would refuse.
    needs_engine = state.job.problem.wants.first_design and state.routes[0].name != "orbit"
    job, engine = state.job, state.engine if needs_engine else "auto"
    if job.output != state.named_output:
        outputs.require_own_output(storage.read(path), path)
    is_automatic = any(map(path.samefile, automatic_files(job, state.routes[0].name)))
    return run_job(
        job, replace(settings, checkpoint=path, keeps_checkpoint=not is_automatic), engine
    )


def stream_job(job: Job, settings: Settings, engine: Engine) -> Generator[Designs, None, None]:
    """The batches of a `list` job. The search advances only while they are being fetched."""
    with ExitStack() as stack:
        new_pool = pool_factory(settings, stack)
        state = _with_routes(State(job, []), [engine], settings.observer)
        sink = sinks.Collector(state)
        run = Run(state, settings, Signals(), sink=sink)
        for _ in stack.enter_context(closing(main_loop.steps(run, new_pool))):
            while sink.batches:
                yield sink.batches.popleft()
        yield from sink.batches
        if run.error is not None:
            raise run.error


def prepare(engine: Engine, observer: Observer) -> None:
    """Load the engine's kernels. No worker has started yet, so only this process compiles."""
    engine.prepare(partial(observer.compiling, engine.name), observer.compiled)


def _require_usable_files(job: Job, settings: Settings) -> None:
    if job.output is not None:
        sinks.require_writable(job.output)
    if settings.checkpoint is None:
        if job.part is not None and not settings.automatic:
            raise InputError("A part needs a checkpoint, as that is where it leaves its result.")
    elif not job.can_resume:
        raise InputError("`list` saves its state only when it writes to a file. Add -o FILE.")
    elif job.output:
        checkpoint = Path(os.path.realpath(settings.checkpoint))
        written = map(os.path.realpath, (job.output, outputs.incomplete_name(job.output)))
        if {checkpoint, storage.previous(checkpoint)} & set(map(Path, written)):
            raise InputError("The checkpoint and the output need the same file. Name two files.")


def _with_routes(state: State, engines: list[Engine], observer: Observer) -> State:
    """Load the kernels that the job still needs, and give it a route for each further engine."""
    for route in state.routes:
        if not (state.done or route.finished):
            prepare(route.engine, observer)
        if not route.begun:
            route.open, route.begun = route.engine.roots(), True
    for engine in engines[len(state.routes) :]:
        prepare(engine, observer)
        state.routes.append(Route.of(engine, engine.tally_type(), engine.roots()))
    return state


def _run_to_end(
    run: Run, steps: Generator[None, None, None], until_delivered: ExitStack
) -> str | None:
    """Search, save, and write the classes. Returns the resume hint if there is more to do."""
    state, file = run.state, run.file
    was_done, seconds = state.done, state.seconds
    for _ in steps:
        pass
    if was_done:
        state.seconds = seconds
    if file is not None and not file.permanent and state.done and _has_many_classes(state):
        file.permanent = True  # Printing them takes a while, and Ctrl-C then must not lose them.
        run.settings.observer.note(f"The classes are kept in {file.path}, until you remove it.")
    # The state is saved before the result goes out, unless the job has been too short to need it.
    saves_first = file is not None and (file.permanent or file.on_disk or not state.done)
    if saves_first and not was_done:
        _save(run)
    shows_classes = state.job.problem.wants.classes and not (state.job.part or state.job.sample)
    if shows_classes and (state.done or not run.error):
        _write_classes(run)
    if run.is_stuck:
        run.settings.observer.note(
            "This run made no progress, as its next piece of work takes longer than the time limit."
        )
    if file is None:
        return None
    over = state.done and not run.error
    if not (over or saves_first or was_done):
        _save(run)
    if not over:
        return file.resume_hint(longer=run.is_stuck)
    if state.job.part is not None and not file.up_to_date:
        raise InputError(
            f"Part {state.job.part} is done, but its result could not be written to {file.path}. "
            "Make room there, and run the same command again."
        )
    until_delivered.enter_context(file.finishing(state))
    return None


def _save(run: Run) -> None:
    assert run.file is not None
    if run.sink is not None:
        run.sink.sync()
    run.file.save(run.state, announce=False)


def _has_many_classes(state: State) -> bool:
    return state.job.problem.wants.classes and len(state.found) > MANY_CLASSES


def _write_classes(run: Run) -> None:
    """A signal cuts this short only if the classes are many."""
    state, signals, note = run.state, run.signals, run.settings.observer.note
    try:
        if not _has_many_classes(state):
            outputs.write_classes(state, note)
        else:
            with signals.interrupting():
                if signals.received is not None:
                    raise Interrupted
                outputs.write_classes(state, note)
    except Interrupted:
        run.error = UndecidedError(
            f"Stopped by {signal.Signals(signals.received or 0).name}. The {len(state.found):,} "
            "classes are too many to print or write at once."
        )
    except InputError as error:
        run.error = error


def _outcome(run: Run, resume_hint: str | None) -> Outcome:
    """Now that the state is saved, raise the signal or the error that was held back."""
    received, error = run.signals.received, run.error
    if received is not None and not run.settings.owns_signals:
        try:
            signal.raise_signal(received)
        except KeyboardInterrupt as interrupt:
            vars(interrupt)["state"] = run.state  # For a caller that has a use for half a result
            raise
    if isinstance(error, CutOffError):
        run.settings.observer.warn(str(error))
        return Outcome(run.state, received, resume_hint, cut_off=True)
    if received is not None and run.settings.owns_signals and isinstance(error, UndecidedError):
        run.settings.observer.note(f"{error} {resume_hint or 'The state is not saved.'}")
        raise SystemExit(128 + received)
    if isinstance(error, MemoryError):
        error = UndecidedError("The search ran out of memory. Try fewer workers.")
    if resume_hint and isinstance(error, FastursenumError):
        raise type(error)(f"{error} {resume_hint}") from error
    if error is not None:
        raise error
    return Outcome(run.state, received, resume_hint)
