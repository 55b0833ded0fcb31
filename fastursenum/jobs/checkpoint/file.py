"""A job's checkpoint file: its lock, the copy before it, and saves that cannot damage it."""

from __future__ import annotations

import errno
import os
import shlex
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from fastursenum.errors import InputError, NoDesignError, UndecidedError
from fastursenum.formats.atomic import BusyError, atomic_write, locked, remove
from fastursenum.jobs.checkpoint import storage
from fastursenum.jobs.checkpoint.journal import CLASSES_IN_A_RECORD, Journal
from fastursenum.jobs.observer import Observer
from fastursenum.jobs.state import State


class CheckpointFile:
    """A file that is not `permanent` appears only when needed, and goes once the result is out."""

    def __init__(self, path: Path, observer: Observer, *, permanent: bool) -> None:
        self.path, self.permanent = path, permanent
        self.up_to_date = False
        """Whether the latest attempt to save succeeded."""
        self._file = Path(os.path.realpath(path))
        self._observer = observer
        self.on_disk = False
        self._lock: ExitStack | None = None
        self._owns_previous = False
        self._warned = False
        self._journal = Journal()

    def load(self) -> State | None:
        """Lock the file, and return the state in it if there is one."""
        exists = os.path.exists(self._file)
        if exists and not self._file.is_file():
            raise InputError(f"The checkpoint {self.path} is not a regular file. Name a file.")
        try:
            self._take_lock()
        except OSError as error:
            full = error.errno in (errno.ENOSPC, errno.EDQUOT)
            is_done = exists and storage.read(self.path, classes=False).done
            if self.permanent and not full and not is_done:
                raise InputError(
                    f"Cannot write the checkpoint {self.path}: {error.strerror}. "
                    "Name a file in a folder that can be written."
                ) from error
        self.on_disk = self.up_to_date = os.path.exists(self._file)
        self._owns_previous = not os.path.lexists(storage.previous(self._file))
        if not self.on_disk:
            return None
        state, self._journal = storage.load(self.path, self._observer.note)
        self._owns_previous = self._owns_previous or self._previous_precedes(state)
        if self._journal.is_torn:
            self._observer.warn(
                f"The last save in {self.path} is not whole, so the one before it is taken. "
                "The work between the two is done again."
            )
        self.prepare(state)
        return state

    def prepare(self, state: State) -> None:
        """Pack new classes as they come, so that the save at a stop has few left to pack."""
        self._journal.take_in(state, CLASSES_IN_A_RECORD)

    def save(self, state: State, *, announce: bool = True) -> None:
        """Write the state. If that fails, warn, and leave the earlier checkpoint as it is."""
        try:
            self._take_lock()
            pieces = storage.pieces(state, self.path.parent, self._journal)
            if not (self._journal.records and self._journal.append_to(self._file, pieces[-1])):
                with atomic_write(self._file, self._draft, self._keep_previous) as draft:
                    draft.writelines(pieces)
                self._journal.mark_stored(self._file.stat())
        except (OSError, BusyError) as error:
            self.up_to_date = False
            if not self._warned:
                cause = error.strerror if isinstance(error, OSError) else "Another run is using it"
                earlier = " The earlier checkpoint is intact." * self.on_disk
                self._observer.warn(
                    f"Cannot write the checkpoint {self.path}: {cause}.{earlier} "
                    "While the search goes on, it will try again."
                )
            self._warned = True
            return
        if announce and (self._warned or not (self.on_disk or self.permanent)):
            self._observer.note(f"Saving the state to {self.path}.")
        self.on_disk = self.up_to_date = True
        self._warned = False

    @contextmanager
    def finishing(self, state: State) -> Iterator[None]:
        """The job is done. The file is cleaned up only if the block delivers its result."""
        try:
            yield
        except BaseException as end:
            if _is_answer(end):
                self._clean_up()
            elif not isinstance(end, BrokenPipeError):  # As under `head`, which must end quietly
                if state.nodes and not self.on_disk:  # A construction is quick to repeat.
                    self.save(state, announce=False)
                if hint := self.resume_hint(longer=False):
                    self._observer.note(hint)
            raise
        self._clean_up()

    def resume_hint(self, *, longer: bool) -> str | None:
        """A sentence on how to go on, if there is a file to go on from."""
        if not self.on_disk:
            return None
        what = "The state" if self.up_to_date else "An earlier state"
        command = f"fastursenum resume {shlex.quote(str(self.path))}"
        if longer:
            return f"{what} is saved: go on with `{command}` and a longer --time-limit."
        return f"{what} is saved: go on with the same command, or with `{command}`."

    def close(self) -> None:
        if self._lock is not None:
            self._lock.close()
            self._lock = None

    @property
    def _draft(self) -> Path:
        return self._file.with_name(f".{self._file.name}.draft")

    def _take_lock(self) -> None:
        if self._lock is not None:
            return
        lock = ExitStack()
        try:
            lock.enter_context(locked(self.path))
        except OSError as error:
            if error.errno not in (errno.ENOSYS, errno.ENOLCK, errno.ENOTSUP):
                raise
            self._observer.warn(
                f"The file system of {self.path} has no locks. Start no second run on it."
            )
        self._lock = lock

    def _previous_precedes(self, state: State) -> bool:
        """If not, it is someone else's file, or a checkpoint that was resumed and has gone on."""
        try:
            earlier = storage.read(storage.previous(self._file), classes=False)
        except InputError:
            return False
        return earlier.job.problem == state.job.problem and earlier.seconds <= state.seconds

    def _keep_previous(self) -> None:
        if not (self.on_disk and self._owns_previous):
            return
        previous = storage.previous(self._file)
        remove(previous)
        try:
            os.link(self._file, previous)
        except OSError:
            with suppress(OSError):
                shutil.copyfile(self._file, previous)

    def _clean_up(self) -> None:
        """Remove all but a permanent file."""
        if self._lock is not None and (self.up_to_date or not self.permanent):
            remove(self._draft)
            if self._owns_previous:
                remove(storage.previous(self._file))
            if not self.permanent:
                remove(self._file)


def _is_answer(end: BaseException) -> bool:
    """Whether it says "none exists" or "unknown", and not that the result failed to get out."""
    if isinstance(end, SystemExit):
        return end.code in (NoDesignError.exit_code, UndecidedError.exit_code)
    return isinstance(end, NoDesignError)
