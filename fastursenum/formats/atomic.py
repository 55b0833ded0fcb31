"""Writing a file so that it appears whole or not at all, and has one writer at a time."""

import errno
import gzip
import os
import re
import shutil
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import BinaryIO

from fastursenum.errors import InputError
from fastursenum.validation import FilePath

_FATAL_SIGNALS = ("SIGTERM", "SIGHUP", "SIGUSR1", "SIGBREAK")
_FILE_IN_USE = (5, 32)
"""The errors of Windows for replacing a file that is open: access denied, sharing violation."""
_PAUSES = (0.01, 0.03, 0.1, 0.3, 0.5)
_DESCRIPTOR = re.compile(r"/dev/std(out|err)|(/dev|/proc/\w+)/fd/\d+")

_temporary_files: list[FilePath] = []
"""The drafts and locks that this process must remove before a signal kills it."""


class BusyError(InputError):
    """A living run holds the lock of a file."""


def is_stream(path: FilePath) -> bool:
    """Whether it is no file of its own, to lock or to replace: a pipe, a device, or /dev/stdout."""
    is_special = os.path.exists(path) and not os.path.isfile(path)
    return is_special or _DESCRIPTOR.fullmatch(os.fspath(path)) is not None


@contextmanager
def locked(path: FilePath) -> Iterator[None]:
    """Keep other processes and threads from a file, which need not exist yet.

    It raises `BusyError` if one has it, and `OSError` if no lock can be made. The lock is the
    system's own, on a hidden file beside this one. It ends with its process, however that dies.
    """
    from filelock import FileLock, Timeout

    folder, name = os.path.split(os.path.realpath(path))
    os.stat(folder)  # `FileLock` would make a folder that is missing.
    lock_file = os.path.join(folder, f".{name}.lock")
    # A soft lock would outlast a run that is killed.
    lock = FileLock(lock_file, mode=0o666, fallback_to_soft=False, is_singleton=True)
    if lock.is_locked:  # By a caller in this thread
        yield
        return
    try:
        held = lock.acquire(blocking=False)
    except Timeout:
        raise BusyError(
            f"Another run is using {os.fspath(path)}. Wait for it, stop it, or name another file."
        ) from None
    except OSError:
        remove(lock_file)
        raise
    with held, _removed_at_the_end(lock_file):
        yield


@contextmanager
def claimed(output: FilePath | None) -> Iterator[None]:
    """Lock an output, if it is a file and can be locked. None and `-` are standard output."""
    with ExitStack() as stack:
        if output and output != "-" and not is_stream(output):
            with suppress(OSError):  # If it cannot be written either, the write will say so.
                stack.enter_context(locked(output))
        yield


def remove(path: FilePath) -> None:
    """Remove a file, if it is there and can be removed."""
    with suppress(OSError):
        os.unlink(path)


def write_file(path: FilePath, pieces: Iterable[bytes]) -> None:
    """Write the pieces, compressed if the name ends in `.gz`. On failure an old file stays."""
    name = os.fspath(path)
    try:
        with claimed(name), _replacing(name) as file:
            if name.lower().endswith(".gz"):
                # With no name and no date in the header, equal designs give equal files.
                with gzip.GzipFile("", "wb", compresslevel=6, fileobj=file, mtime=0) as packed:
                    packed.writelines(pieces)
            else:
                file.writelines(pieces)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"Cannot write {name}: {error.strerror or error}.") from error


def write_bytes(pieces: Iterable[bytes], output: FilePath | None) -> None:
    """Write to the file `output`, whole or not at all. None and `-` are standard output."""
    if output is None or output == "-":
        sys.stdout.flush()
        for piece in pieces:
            sys.stdout.buffer.write(piece)
        sys.stdout.buffer.flush()
    else:
        write_file(output, pieces)


@contextmanager
def atomic_write(
    target: FilePath, draft: FilePath, before_rename: Callable[[], None] = lambda: None
) -> Iterator[BinaryIO]:
    """Open the file `draft`, and rename it to `target` if the block ends without an error.

    Whenever the process or the machine dies, the target is whole: the old one or the new one.
    """
    with _removed_at_the_end(draft):
        with open(draft, "wb") as file:
            yield file
            file.flush()
            sync_to_disk(file.fileno())
        before_rename()
        _rename(draft, target)
    with suppress(OSError):  # Not every system can sync a folder
        folder = os.open(os.path.dirname(target), os.O_RDONLY)
        try:
            sync_to_disk(folder)
        finally:
            os.close(folder)


def sync_to_disk(descriptor: int) -> None:
    """Wait until what was written to the file would outlast a power cut."""
    if sys.platform == "darwin":  # There, `fsync` leaves the data in the drive's own cache.
        import fcntl

        with suppress(OSError):  # Not every file system can do it.
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    os.fsync(descriptor)


def _rename(draft: FilePath, target: FilePath) -> None:
    """On Windows this must wait for whoever is reading the target, such as `status`."""
    for pause in _PAUSES:
        try:
            return os.replace(draft, target)
        except PermissionError as error:
            if getattr(error, "winerror", None) not in _FILE_IN_USE:
                raise
        time.sleep(pause)
    os.replace(draft, target)


@contextmanager
def _removed_at_the_end(path: FilePath) -> Iterator[None]:
    """Remove the file after the block, and also before a signal kills the process within it."""

    def remove_and_die(number: int, _frame: object) -> None:
        for file in reversed(_temporary_files):
            remove(file)
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)

    unhandled = []
    if threading.current_thread() is threading.main_thread():  # Only it may catch signals.
        numbers = [getattr(signal, name) for name in _FATAL_SIGNALS if hasattr(signal, name)]
        unhandled = [number for number in numbers if signal.getsignal(number) == signal.SIG_DFL]
    _temporary_files.append(path)
    try:
        for number in unhandled:
            signal.signal(number, remove_and_die)
        yield
    finally:
        _temporary_files.remove(path)
        remove(path)
        for number in unhandled:
            signal.signal(number, signal.SIG_DFL)


@contextmanager
def _replacing(name: str) -> Iterator[BinaryIO]:
    if is_stream(name) or not os.path.basename(name):
        # A pipe or a device must not be replaced; for a folder, `open` gives the right error.
        # Appending keeps what a file holds that the shell has opened with `>>`.
        with open(name, "ab") as file:
            yield file
        return
    exists = os.path.exists(name)
    if exists and not os.access(name, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
    target = os.path.realpath(name)
    draft = os.path.join(os.path.dirname(target), f".fastursenum-{os.urandom(6).hex()}.tmp")
    with atomic_write(target, draft) as file:
        if exists:
            shutil.copymode(target, draft)
        yield file
