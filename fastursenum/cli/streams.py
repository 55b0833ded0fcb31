"""Standard output and standard error, which may be closed, full, or a pipe that nobody reads.

A result that cannot be written is an error. A message that cannot be shown is dropped, and changes
neither the work nor the exit code.
"""

import errno
import io
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TextIO

from fastursenum.errors import InputError


class _Guarded:
    """A stream that passes the errors of writing to a function, at each of its layers."""

    def __init__(self, stream: Any, on_error: Callable[[OSError], None]) -> None:
        self._stream, self._on_error = stream, on_error

    def write(self, data: Any) -> Any:
        try:
            return self._stream.write(data)
        except OSError as error:
            self._on_error(error)
            return len(data)

    def flush(self) -> None:
        try:
            self._stream.flush()
        except OSError as error:
            self._on_error(error)

    def __getattr__(self, name: str) -> Any:
        value = getattr(self._stream, name)
        return _Guarded(value, self._on_error) if name in ("buffer", "raw") else value


@contextmanager
def guarded_streams() -> Iterator[None]:
    """Within, a failure of standard output is an `InputError` or a `BrokenPipeError`."""
    output, messages = _usable(sys.stdout), _usable(sys.stderr)
    sys.stdout = _Guarded(output, _raise_for_output)
    sys.stderr = _Guarded(messages, lambda error: None)
    try:
        yield
    finally:
        sys.stdout, sys.stderr = output, messages
        for stream in (output, messages):
            try:
                stream.flush()
            except OSError:  # Python would fail once more at its exit, and change the exit code.
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _usable(stream: TextIO | None) -> TextIO:
    if stream is None:
        # It was closed. This one fails each write, and keeps files from taking the free descriptor.
        descriptor = os.open(os.devnull, os.O_RDONLY)
        os.set_inheritable(descriptor, True)
        return open(descriptor, "w", encoding="utf-8", errors="backslashreplace", closefd=False)
    if isinstance(stream, io.TextIOWrapper):
        # A pipe on Windows, or an old locale, has no λ. Files are UTF-8, so output is too.
        stream.reconfigure(encoding="utf-8", errors=stream.errors)
    return stream


def _raise_for_output(error: OSError) -> None:
    if error.errno in (errno.EPIPE, errno.EINVAL):  # Windows reports a closed pipe as EINVAL.
        raise BrokenPipeError(errno.EPIPE, error.strerror) from error
    cause = "it is closed" if error.errno == errno.EBADF else error.strerror or error
    raise InputError(f"Cannot write to standard output: {cause}.") from error
