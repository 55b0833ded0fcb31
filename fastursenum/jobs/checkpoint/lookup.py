"""Which checkpoint belongs to a job: the one that was named, or one with an automatic name."""

import hashlib
import itertools
import os
from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

from fastursenum.errors import InputError
from fastursenum.formats.atomic import BusyError
from fastursenum.jobs.checkpoint import storage
from fastursenum.jobs.checkpoint.file import CheckpointFile
from fastursenum.jobs.job import Job
from fastursenum.jobs.settings import Settings
from fastursenum.jobs.state import State


def automatic_name(job: Job) -> Path:
    """A file in the current folder that is named after the job."""
    problem = job.problem
    words = ["fastursenum", problem.goal, str(problem.n), str(problem.lam)]
    words += ["distinct"] * problem.distinct + ["sample"] * bool(job.sample)
    if problem.psca is not None:
        words.append(f"psca{problem.psca}")
    if job.part is not None:
        words.append(f"part{job.part.number}of{job.part.of}")
    output = None if job.sample else job.output
    if problem.symmetry is not None or output is not None:
        spelling = repr((problem.symmetry, output and _relative(output)))
        words.append(hashlib.sha256(spelling.encode()).hexdigest()[:8])
    return Path("-".join(words) + ".ckpt")


def automatic_files(job: Job, engine: str | None) -> list[Path]:
    """The files that exist under a name that `_automatic_names` could give this job."""
    usual = automatic_name(job)
    by_engine = [_with_engine(usual, engine)] if engine else []
    numbered = sorted(usual.parent.glob(f"{usual.stem}.[0-9]*.ckpt"))
    return [path for path in (*by_engine, usual, *numbered) if os.path.isfile(path)]


def saved_automatically(job: Job, engine: str | None = None) -> Path | None:
    """The automatic checkpoint that holds this very job, if there is one."""
    for path in automatic_files(job, engine):
        state = storage.read(path, classes=False)
        is_alike = state.job.choices() == job.choices() and engine in (None, state.routes[0].name)
        if is_alike and holds_job(state, job):
            return path
    return None


def holds_job(state: State, job: Job) -> bool:
    """Whether the job may go on from the state that a checkpoint holds."""
    saved = state.job
    if job.output in (state.named_output, state.moved_output):
        saved = replace(saved, output=job.output)
    return saved.identity() == job.identity()


def find_checkpoint(
    job: Job, engine: str | None, settings: Settings, stack: ExitStack
) -> tuple[CheckpointFile | None, State | None]:
    """The job's checkpoint file if it is to have one, and the state in it if there is any.

    `engine` is the one that the user asked for. The file stays locked as long as the stack lasts.
    """
    is_named = settings.checkpoint is not None
    if not (is_named or (settings.automatic and job.can_resume)):
        return None, None
    permanent = (is_named and settings.keeps_checkpoint) or job.part is not None
    known = settings.checkpoint or saved_automatically(job, engine)
    for path in [known] if known else _automatic_names(job, engine):
        file = CheckpointFile(path, settings.observer, permanent=permanent)
        try:
            state = stack.enter_context(closing(file)).load()
            break
        except BusyError:  # A new job takes the next name, but a part must not be done twice.
            if known or permanent:
                raise
    if state is not None:
        _require_same_job(state, job, engine, path)
        if job.names not in (None, state.job.names):
            file.up_to_date = False  # New names are saved even if the job is done.
        _adopt(state, job, path)
        if job.problem.seed not in (0, seed := state.job.problem.seed):
            settings.observer.note(f"Note: --seed has no effect, as the job keeps seed {seed}.")
        if not state.done:
            settings.observer.note(f"Going on with `{job}` from {path}.")
    return file, state


def _automatic_names(job: Job, engine: str | None) -> Iterator[Path]:
    """The free ones, without end. The usual name may hold a job with another seed or format."""
    usual = automatic_name(job)
    by_engine = [_with_engine(usual, engine)] if engine else []
    numbered = (usual.with_suffix(f".{number}.ckpt") for number in itertools.count(2))
    return itertools.filterfalse(os.path.lexists, itertools.chain([usual], by_engine, numbered))


def _with_engine(usual: Path, engine: str) -> Path:
    return usual.with_stem(f"{usual.stem}-{engine}")


def _require_same_job(state: State, job: Job, engine: str | None, path: Path) -> None:
    if state.done and (job.sample or state.job.sample):  # It only reads the finished classes.
        state = replace(state, job=replace(state.job, output=job.output, sample=job.sample))
    if not holds_job(state, job):
        raise InputError(
            f"{path} belongs to another job, `{state.job}`. Name another checkpoint, "
            "or go on with that job by `fastursenum resume`."
        )
    if engine not in (None, state.routes[0].name):
        raise InputError(
            f"{path} was written by the {state.routes[0].name} engine, not by {engine}. "
            "Leave out --engine, or name another checkpoint."
        )


def _relative(path: Path) -> str:
    try:
        return os.path.relpath(path)
    except ValueError:  # On Windows, no relative path leads to another drive.
        return str(path)


def _adopt(state: State, job: Job, path: Path) -> None:
    """Take over what this run asks to be written, unless the file contradicts it."""
    if state.written.designs and job.format != state.job.format:
        raise InputError(
            f"The job in {path} has been writing the format {state.job.format}. "
            "Ask for that, or remove the checkpoint to start again."
        )
    if job.limit is not None and job.limit < state.written.designs:
        raise InputError(
            f"The job in {path} has already written {state.written.designs} designs. "
            "Raise --limit, or remove the checkpoint to start again."
        )
    if names := job.names or state.job.names:
        from fastursenum.formats.writer import check_format

        check_format(job.format, job.problem.n, names)
    state.job = replace(job, problem=state.job.problem, names=names)
