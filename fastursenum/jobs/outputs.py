"""The file of a job's classes, and the rule for a file that no command has named.

Such a file is replaced only if it holds just what this job writes, or wrote at an earlier stop.
Its bytes decide that, so the rule also serves `merge`, and checkpoints of any release.
"""

import gzip
import io
import os
import shlex
import zipfile
import zlib
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import BinaryIO

from fastursenum.errors import InputError
from fastursenum.formats.atomic import claimed, is_stream, write_file
from fastursenum.jobs.job import Job
from fastursenum.jobs.sinks import starts_as_written
from fastursenum.jobs.state import State
from fastursenum.theory.rows import Matrix


def write_classes(state: State, note: Callable[[str], None]) -> None:
    """Write one design of each class to the job's `class_file`, if it has one."""
    from fastursenum.formats.writer import encode_all

    path = class_file(state)
    if path is None:
        return
    with claimed(path):
        if not state.complete and os.path.lexists(path) and not _holds_earlier_classes(path, state):
            note(
                f"The classes so far are not written, as {path} holds something else. "
                "Move it away to get them."
            )
            return
        write_file(path, encode_all((found.design for found in state.classes()), state.job.format))
    if not state.complete:
        note(f"The classes so far, which may not be all, are in {path}.")


def class_file(state: State) -> Path | None:
    """Where the classes of a `classify` go. Only a complete job writes to its output itself."""
    job, path = state.job, state.job.output
    if path is None or job.sample or not job.problem.wants.classes:
        return None
    if state.complete:
        return path
    # A pipe or a device has no name that could carry the mark.
    return incomplete_name(path) if state.found and not is_stream(path) else None


def incomplete_name(path: Path) -> Path:
    """For `a.txt.gz`, it is `a.incomplete.txt.gz`."""
    plain = path.with_suffix("") if path.suffix.lower() == ".gz" else path
    return path.with_name(f"{plain.stem}.incomplete{path.name.removeprefix(plain.stem)}")


def require_own_output(state: State, checkpoint: Path) -> None:
    """For a checkpoint that has moved: refuse an output beside it that the job did not write."""
    job, path = state.job, state.job.output
    if path is None or not path.exists():
        return
    if state.written.designs:
        is_own = starts_as_written(path, state.written)
    else:
        is_own = _holds(path, _written_designs(state), job)
    if not is_own:
        raise InputError(
            f"The job's output was {state.named_output}, and it did not write {path} as that is "
            "now. Move that file away, or name one of the two with -o in the command that began "
            f"the job, with --checkpoint {shlex.quote(str(checkpoint))}."
        )


def _written_designs(state: State) -> Iterable[Matrix]:
    """What the run that saved this state put into an output that is written whole."""
    from fastursenum.search.classes import draw

    job = state.job
    if job.problem.wants.least_deviation:
        best = state.engine.answer(state.tally).design
        return [] if best is None else [best]
    if not (state.done and job.problem.wants.classes):
        return []
    if job.sample:
        return draw(state.classes(), *job.sample)
    return (found.design for found in state.classes())


def _holds_earlier_classes(path: Path, state: State) -> bool:
    """Whether the file is what a stop writes that has found some of these classes."""
    from fastursenum.reading.reader import read_batches

    if is_stream(path):
        return False
    keys = set()
    try:
        for batch in read_batches(path, lambda note: None, from_format=state.job.format):
            some = {design.astype("uint8").tobytes() for design in batch.designs}
            if not some <= state.found.keys():
                return False
            keys |= some
    except InputError:
        return False
    earlier = (found.design for found in state.classes() if found.design.tobytes() in keys)
    return _holds(path, earlier, state.job)


def _holds(path: Path, designs: Iterable[Matrix], job: Job) -> bool:
    """Whether the file has these designs as the job writes them, and nothing else."""
    from fastursenum.formats.writer import encode_all

    pieces = encode_all(designs, job.format, job.names)
    try:
        if job.format == "xlsx":
            return _workbook_parts(path) == _workbook_parts(io.BytesIO(b"".join(pieces)))
        with gzip.open(path) if path.suffix.lower() == ".gz" else path.open("rb") as file:
            return all(file.read(len(piece)) == piece for piece in pieces) and not file.read(1)
    except (EOFError, OSError, zipfile.BadZipFile, zlib.error):
        return False


def _workbook_parts(workbook: Path | BinaryIO) -> dict[str, int]:
    """The checksum of each part, except those that say when the workbook was written."""
    with zipfile.ZipFile(workbook) as archive:
        parts = archive.infolist()
    return {part.filename: part.CRC for part in parts if not part.filename.startswith("docProps/")}
