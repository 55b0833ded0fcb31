"""The writing of designs within a run of `list`, which a signal or the time limit may cut short."""

from collections.abc import Generator, Iterator
from contextlib import suppress
from dataclasses import replace
from time import perf_counter
from typing import TYPE_CHECKING, cast

import numpy as np

from fastursenum.errors import InputError, SelfCheckError
from fastursenum.jobs.observer import Progress
from fastursenum.jobs.run import STOP_TIMEOUT, Run
from fastursenum.jobs.signals import Interrupted
from fastursenum.jobs.sinks import Sink

if TYPE_CHECKING:
    from fastursenum.search.classes import ClassTally


def flush(run: Run, sink: Sink, *, final: bool) -> None:
    """Write the designs that wait. A failure ends the run, with its state fit to be saved."""
    if run.error is not None:
        return
    try:
        if sink.resumable:
            sink.flush(final=final)
        elif run.signals.received is None:  # A pipe may block for ever, say under a pager
            with suppress(Interrupted), run.signals.interrupting(STOP_TIMEOUT):
                sink.flush(final=final)
    except InputError as error:
        run.error = error


def finish(run: Run, sink: Sink) -> Iterator[None]:
    """After the search: write the designs of an engine that does not stream, and count them."""
    state, ended = run.state, not run.state.routes[0].held
    if not state.routes[0].streams and state.tally.count and not state.done:
        ended = yield from _write_from_classes(run, sink)
        flush(run, sink, final=True)
    if ended and not (sink.waiting or state.done) and state.count != state.tally.count:
        raise SelfCheckError(
            f"The search counted {state.tally.count} designs, but listed {state.count}. "
            "Please report this."
        )
    state.written = replace(state.written, complete=state.count == state.tally.count)


def _write_from_classes(run: Run, sink: Sink) -> Generator[None, None, bool]:
    """Write the designs after those of earlier runs. True at their end."""
    from fastursenum.search.expansion import expand

    classes = cast("ClassTally", run.state.tally).representatives()
    state, start, caught_up = run.state, perf_counter(), False
    if last := state.written.last:
        after = np.frombuffer(bytes.fromhex(last), dtype=np.uint8).reshape(-1, state.job.problem.n)
        batches, skip = expand(classes, after - np.uint8(1)), 0
    else:  # A checkpoint of format 1 says only how many were written.
        batches, skip = expand(classes), state.written.designs
    while not run.must_stop():
        if (batch := next(batches, None)) is None:
            return True
        if len(batch) <= skip:
            skip -= len(batch)
            run.save_if_due()
            continue
        if not caught_up:  # Write for as long as it took to get here, or short runs would crawl.
            caught_up = run.made_progress = True
            run.extend_deadline(perf_counter() - start)
        sink.waiting.append(batch[skip:])
        skip = 0
        flush(run, sink, final=False)
        share, seconds = float(state.count / state.tally.count), run.record_time()
        run.settings.observer.progress(Progress(state.count, state.nodes, seconds, share, None))
        run.save_if_due()
        yield
    return False
