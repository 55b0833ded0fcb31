"""Where `list` puts its designs. A file grows by whole batches, so a job can go on from any."""

from __future__ import annotations

import gzip
import os
import sys
import zlib
from collections import deque
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from fastursenum.errors import InputError
from fastursenum.formats.atomic import FilePath, sync_to_disk, write_file
from fastursenum.jobs.scheduling.worker import BATCH_BYTES
from fastursenum.jobs.state import State, Written
from fastursenum.search.protocol import Designs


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


def open_sink(state: State) -> Sink:
    """Where the job's designs go, ready to go on from where the state left off."""
    output = state.job.output
    return StandardOutput(state) if output is None else OutputFile(state, output)


def starts_as_written(path: Path, written: Written) -> bool:
    """Whether the file begins with the bytes that a `list` has put there."""
    left, crc = written.size, 0
    with suppress(FileNotFoundError), path.open("rb") as file:
        while left and (chunk := file.read(min(left, BATCH_BYTES))):
            left, crc = left - len(chunk), zlib.crc32(chunk, crc)
    return not left and crc == written.crc


class Sink:
    """Takes designs in their final order, and keeps the state's record of them up to date."""

    resumable = False
    _whole_batches = False

    def __init__(self, state: State) -> None:
        self.waiting: deque[Designs] = deque()
        """Designs whose turn has come, but that are not yet written."""
        self._state = state
        problem = state.job.problem
        self._batch = max(1, BATCH_BYTES // (problem.lam * problem.n**2))

    def begin(self) -> None:
        """Write what the format has before its designs, so that even an empty list is valid."""
        from fastursenum.formats.writer import preamble

        if not self._state.written.designs and (data := preamble(self._state.job.format)):
            self._put(data)

    def flush(self, *, final: bool = False) -> None:
        """Write what waits, up to the job's limit. After an error, the rest still waits."""
        state, limit = self._state, self._state.job.limit
        while self.waiting and not state.done:
            room = self._batch if limit is None else min(self._batch, limit - state.written.designs)
            if self._whole_batches and len(self.waiting[0]) < room:
                if not final and sum(map(len, self.waiting)) < room:
                    return
                self.waiting = deque([np.concatenate(self.waiting)])
            batch, rest = self.waiting[0][:room], self.waiting[0][room:]
            if len(batch):
                self._write(batch)
                if not state.routes[0].streams:
                    state.written = replace(state.written, last=(batch[-1] + 1).tobytes().hex())
            state.written = replace(state.written, designs=state.written.designs + len(batch))
            self.waiting.popleft()
            if len(rest):
                self.waiting.appendleft(rest)

    def sync(self) -> None:
        """Make sure that what a checkpoint is about to call written is on the disk."""

    def close(self) -> None:
        pass

    def _write(self, batch: Designs) -> None:
        from fastursenum.formats.writer import encode, preamble

        format, first = self._state.job.format, self._state.written.designs == 0
        self._put(encode(batch, format, first).removeprefix(preamble(format)))

    def _put(self, data: bytes) -> None:
        raise NotImplementedError


class Collector(Sink):
    """Holds the designs until a caller in this process fetches them."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self.batches: deque[Designs] = deque()

    def _write(self, batch: Designs) -> None:
        self.batches.append(batch)


class StandardOutput(Sink):
    def _put(self, data: bytes) -> None:
        # Unbuffered, so that an interrupted run has nothing left to flush into a full pipe.
        stream = getattr(sys.stdout.buffer, "raw", sys.stdout.buffer)
        rest = memoryview(data)
        while rest:
            rest = rest[stream.write(rest) or 0 :]


class OutputFile(Sink):
    """Opens the file where the state left off, and drops whatever a killed run wrote after that.

    A `.gz` file is a series of gzip members, one for each batch. The batches are all of one size,
    so that its bytes do not depend on the workers either.
    """

    def __init__(self, state: State, path: Path) -> None:
        super().__init__(state)
        self._path, self.resumable = path, state.job.can_resume
        self._whole_batches = path.suffix.lower() == ".gz"
        if (
            not state.written.designs
        ):  # At most the preamble was written, perhaps of another format.
            state.written = replace(state.written, size=0, crc=0)
            if self.resumable and path.exists() and path.stat().st_nlink > 1:
                write_file(path, [])  # A new file, as the old one has other names and other locks.
        elif not starts_as_written(path, state.written):
            raise InputError(
                f"{path} is missing, or has changed since the checkpoint was written. "
                "Put it back, or remove the checkpoint to start again."
            )
        try:
            self._file = path.open("ab", buffering=0)
        except OSError as error:
            raise self._failure(error) from error
        self._rewind()

    def sync(self) -> None:
        if self.resumable:
            try:
                sync_to_disk(self._file.fileno())
            except OSError as error:
                raise self._failure(error) from error

    def close(self) -> None:
        with self._file, suppress(OSError):
            if self._whole_batches and not self._state.written.size:
                self._file.write(gzip.compress(b"", mtime=0))  # An empty file is not valid gzip

    def _put(self, data: bytes) -> None:
        if self._whole_batches:
            data = gzip.compress(data, 3, mtime=0)
        try:
            rest = memoryview(data)
            while rest:
                rest = rest[self._file.write(rest) :]
        except BrokenPipeError:
            raise
        except OSError as error:
            with suppress(OSError):
                self._rewind()
            raise self._failure(error) from error
        written = self._state.written
        size, crc = written.size + len(data), zlib.crc32(data, written.crc)
        self._state.written = replace(written, size=size, crc=crc)

    def _rewind(self) -> None:
        if self.resumable and self._file.seek(0, os.SEEK_END) != self._state.written.size:
            self._file.truncate(self._file.seek(self._state.written.size))

    def _failure(self, error: OSError) -> InputError:
        return InputError(f"Cannot write {self._path}: {error.strerror}.")
