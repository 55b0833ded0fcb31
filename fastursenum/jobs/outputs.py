"""What a job writes: the designs of `list`, batch by batch, and the file of its classes.

A file that no command has named is replaced only if it holds just what this job writes, or wrote
at an earlier stop. Its bytes decide that, so the rule also serves `merge`, and old checkpoints.
"""

from __future__ import annotations

import gzip
import io
import os
import shlex
import sys
import zlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

import numpy as np

from fastursenum.errors import InputError
from fastursenum.formats.atomic import claimed, is_stream, sync_to_disk, write_file
from fastursenum.jobs.session import Interrupted, Session
from fastursenum.jobs.state import Job, State, Written
from fastursenum.search.protocol import Designs
from fastursenum.theory.rows import Matrix
from fastursenum.validation import FilePath

if TYPE_CHECKING:
    from fastursenum.search.classes import DesignClass

_BATCH_BYTES = 1 << 20


def require_writable(path: Path, spare: Mapping[str, FilePath | None] | None = None) -> None:
    """Refuse a path that could not be written, without touching it.

    Nor may it be one of the inputs to `spare`, which are keyed by what they hold.
    """
    for content, source in (spare or {}).items():
        with suppress(OSError):
            if source and path.is_file() and path.samefile(source):
                raise InputError(f"{path} holds {content}. Write to another file.")
    if os.path.isdir(path):
        cause = "it is a folder"
    elif not os.path.isdir(path.parent):
        cause = "its folder does not exist"
    elif not os.access(path if os.path.exists(path) else path.parent, os.W_OK):
        cause = "permission is denied"
    else:
        return
    raise InputError(f"Cannot write {path}: {cause}. Name a file that can be written.")


# The designs of `list`


class Listing:
    """Takes designs in their final order, and keeps the state's record of them up to date."""

    _needs_full_batches = False

    def __init__(self, state: State, put: Callable[[Designs], None]) -> None:
        self.waiting: list[Designs] = []
        """Designs whose turn has come, but that are not yet written."""
        self._state, self._put = state, put
        problem = state.job.problem
        self._batch_size = max(1, _BATCH_BYTES // (problem.lam * problem.n**2))

    def flush(self, *, final: bool = False) -> None:
        """Write what waits, up to the job's limit. After an error, the rest still waits."""
        state, written, room = self._state, self._state.written, self._batch_size
        while self.waiting and not state.done:
            if state.job.limit is not None:
                room = min(room, state.job.limit - written.designs)
            if self._needs_full_batches and len(self.waiting[0]) < room:
                if not final and sum(map(len, self.waiting)) < room:
                    return
                self.waiting = [np.concatenate(self.waiting)]
            batch, rest = self.waiting[0][:room], self.waiting[0][room:]
            if len(batch):
                self._put(batch)
                written.designs += len(batch)
                if state.route.class_tally:
                    written.last = (batch[-1] + 1).tobytes().hex()
            self.waiting[:1] = [rest] if len(rest) else []

    def sync(self) -> None:
        """Make sure that what a checkpoint is about to call written is on the disk."""

    def close(self) -> None:
        pass


class TextListing(Listing):
    """To standard output, or to a file, of which it drops what a killed run wrote after its save.

    A `.gz` file is a series of gzip members, one for each batch. The batches are all of one size,
    so that its bytes do not depend on the workers either.
    """

    def __init__(self, state: State, session: Session) -> None:
        from fastursenum.formats.writer import preamble

        super().__init__(state, self._write_batch)
        self._path, self._session = state.job.output, session
        self._is_file = state.job.can_resume
        self._needs_full_batches = str(self._path).lower().endswith(".gz")
        self._preamble = preamble(state.job.format)
        self._file = self._open()
        if not state.written.designs and self._preamble:  # Even an empty list must be valid.
            self._write(self._preamble)

    def sync(self) -> None:
        if self._is_file:
            try:
                sync_to_disk(self._file.fileno())
            except OSError as error:
                raise self._failure(error) from error

    def close(self) -> None:
        if self._path is not None:
            with self._file, suppress(OSError):
                if self._needs_full_batches and not self._state.written.size:
                    self._file.write(gzip.compress(b"", mtime=0))  # An empty file is no gzip.

    def _open(self) -> BinaryIO:
        """Unbuffered, so that an interrupted run has nothing left to flush into a full pipe."""
        path, written = self._path, self._state.written
        if path is None:
            return getattr(sys.stdout.buffer, "raw", sys.stdout.buffer)
        if not written.designs:  # At most the preamble was written, perhaps of another format.
            written.size = written.crc = 0
            if self._is_file and path.exists() and path.stat().st_nlink > 1:
                write_file(path, [])  # A new file, as the old one has other names and other locks.
        elif not _starts_as_written(path, written):
            raise InputError(
                f"{path} is missing, or has changed since the checkpoint was written. "
                "Put it back, or remove the checkpoint to start again."
            )
        try:
            if self._is_file and path.exists() and path.stat().st_size != written.size:
                os.truncate(path, written.size)
            return path.open("ab", buffering=0)
        except OSError as error:
            raise self._failure(error) from error

    def flush(self, *, final: bool = False) -> None:
        if self._is_file:
            super().flush(final=final)
        elif self._session.signal is None:  # A pipe may block for ever, say under a pager.
            with suppress(Interrupted), self._session.raising_signals():
                super().flush(final=final)

    def _write_batch(self, batch: Designs) -> None:
        from fastursenum.formats.writer import encode

        is_first = self._state.written.designs == 0
        self._write(encode(batch, self._state.job.format, is_first).removeprefix(self._preamble))

    def _write(self, data: bytes) -> None:
        written = self._state.written
        if self._needs_full_batches:
            data = gzip.compress(data, 3, mtime=0)
        try:
            rest = memoryview(data)
            while rest:
                rest = rest[self._file.write(rest) or 0 :]
        except BrokenPipeError:
            raise
        except OSError as error:
            if self._is_file:
                with suppress(OSError):
                    self._file.truncate(written.size)
            raise self._failure(error) from error
        written.size += len(data)
        if self._is_file:
            written.crc = zlib.crc32(data, written.crc)

    def _failure(self, error: OSError) -> InputError:
        return InputError(f"Cannot write {self._path or 'to standard output'}: {error.strerror}.")


def _starts_as_written(path: Path, written: Written) -> bool:
    left, crc = written.size, 0
    with suppress(FileNotFoundError), path.open("rb") as file:
        while left and (chunk := file.read(min(left, _BATCH_BYTES))):
            left, crc = left - len(chunk), zlib.crc32(chunk, crc)
    return not left and crc == written.crc


# The classes of `classify`


def incomplete_name(path: Path) -> Path:
    """Where a stopped job puts its classes. For `a.txt.gz`, it is `a.incomplete.txt.gz`."""
    plain = path.with_suffix("") if path.suffix.lower() == ".gz" else path
    return path.with_name(f"{plain.stem}.incomplete{path.name.removeprefix(plain.stem)}")


def write_classes(
    state: State, classes: Sequence[DesignClass], note: Callable[[str], None]
) -> None:
    """One design of each class. Only a complete job writes to its output itself."""
    from fastursenum.formats.writer import encode_all

    if (path := state.job.output) is None:
        return
    pieces = encode_all((found.design for found in classes), state.job.format)
    if state.complete:
        write_file(path, pieces)
    elif classes and not is_stream(path):  # A pipe has no name that could carry the mark.
        with claimed(path := incomplete_name(path)):
            if os.path.lexists(path) and not _holds_some_of(path, classes, state):
                note(
                    f"The classes so far are not written, as {path} holds something else. "
                    "Move it away to get them."
                )
            else:
                write_file(path, pieces)
                note(f"The classes so far, which may not be all, are in {path}.")


def _holds_some_of(path: Path, classes: Sequence[DesignClass], state: State) -> bool:
    """Whether the file is what a stop writes that has found some of these classes."""
    from fastursenum.reading.reader import read_batches

    if is_stream(path):
        return False
    forms = set()
    try:
        for batch in read_batches(path, lambda note: None, from_format=state.job.format):
            some = {design.astype("uint8").tobytes() for design in batch.designs}
            if not some <= state.found.keys():
                return False
            forms |= some
    except InputError:
        return False
    earlier = (found.design for found in classes if found.design.tobytes() in forms)
    return _holds(path, earlier, state.job)


# A checkpoint that has moved


def require_own_output(state: State, checkpoint: Path) -> None:
    """Refuse an output beside the checkpoint that the job did not write."""
    job, path = state.job, state.job.output
    if path is None or not path.exists():
        return
    if state.written.designs:
        is_own = _starts_as_written(path, state.written)
    elif state.had_other_forms and state.done and job.problem.goal == "classify":
        is_own = _holds_other_members(path, state)
    else:
        is_own = _holds(path, _designs_written_whole(state), job)
    if not is_own:
        raise InputError(
            f"The job's output was {state.stored_output}, and it did not write {path} as that is "
            "now. Move that file away, or name one of the two with -o in the command that began "
            f"the job, with --checkpoint {shlex.quote(str(checkpoint))}."
        )


def _holds_other_members(path: Path, state: State) -> bool:
    """Whether the file has the job's classes, or its sample, as other representatives give them."""
    from fastursenum.reading.reader import read_batches
    from fastursenum.theory.canonical import canonical_forms
    from fastursenum.theory.verifier import verify_batch

    job, designs, forms = state.job, list[Matrix](), set[bytes]()
    try:
        for batch in read_batches(path, lambda note: None, from_format=job.format):
            verdicts = verify_batch(batch.designs)
            if not (verdicts.ok & verdicts.reduced & (verdicts.n == job.problem.n)).all():
                return False
            forms |= {form for form, _ in canonical_forms(batch.designs.astype("uint8"), {})}
            designs += list(batch.designs)
    except InputError:
        return False
    are_all = len(designs) == job.sample.size if job.sample else len(forms) == len(state.found)
    return are_all and forms <= state.found.keys() and _holds(path, designs, job)


def _designs_written_whole(state: State) -> Iterable[Matrix]:
    """What the run that saved this state put into an output that is written at its end."""
    from fastursenum.search.expansion import draw

    job, route = state.job, state.route
    if job.problem.goal == "closest":
        best = route.engine.answer(route.tally).design
        return [] if best is None else [best]
    if job.problem.goal == "find":
        return [job.problem.completion(batch[0]) for batch in route.tally.designs[:1]]
    if not state.done:
        return []
    if job.sample:
        return draw(state.classes(), *job.sample)
    return (found.design for found in state.classes())


def _holds(path: Path, designs: Iterable[Matrix], job: Job) -> bool:
    """Whether the file has these designs as the job writes them, and nothing else."""
    from zipfile import BadZipFile, ZipFile

    from fastursenum.formats.writer import encode_all

    def checksums(workbook: Path | BinaryIO) -> dict[str, int]:
        """Of each part, except those that say when the workbook was written."""
        with ZipFile(workbook) as archive:
            parts = archive.infolist()
        return {part.filename: part.CRC for part in parts if "docProps/" not in part.filename}

    pieces = encode_all(designs, job.format, job.names)
    try:
        if job.format == "xlsx":
            return checksums(path) == checksums(io.BytesIO(b"".join(pieces)))
        with gzip.open(path) if path.suffix.lower() == ".gz" else path.open("rb") as file:
            return all(file.read(len(piece)) == piece for piece in pieces) and not file.read(1)
    except (EOFError, OSError, BadZipFile, zlib.error):
        return False
