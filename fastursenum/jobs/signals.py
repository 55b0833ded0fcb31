"""Turns Ctrl-C and a batch system's signals into a request to stop between two budgets."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


def stop_signals() -> list[signal.Signals]:
    """Those of this system that make a job save and stop. SIGBREAK is Ctrl-Break on Windows."""
    names = ("SIGINT", "SIGTERM", "SIGUSR1", "SIGHUP", "SIGBREAK")
    return [getattr(signal, name) for name in names if hasattr(signal, name)]


class Interrupted(BaseException):
    """A signal has cut short something that no checkpoint depends on."""


class Signals:
    """The first signal that arrived, if any."""

    def __init__(self) -> None:
        self.received: int | None = None
        self.deferred = False
        """False while there is nothing to save, as during a compile: a signal exits at once."""
        self.delivering = False
        """True after the run: a signal unwinds the stack, and then has its usual effect."""
        self._passed_on: int | None = None
        self._grace: float | None = None
        self._reminder: threading.Timer | None = None

    @contextmanager
    def caught(self) -> Iterator[None]:
        """Catch the signals within. Python lets only the main thread do so."""
        before, usual_hook = {}, sys.unraisablehook

        def exit_anyway(lost: Any) -> None:
            # Python prints and drops an exit that is raised in a finalizer, or in LLVM's callbacks.
            if isinstance(lost.exc_value, SystemExit) and self.received and not self.deferred:
                os._exit(128 + self.received)
            usual_hook(lost)

        if threading.current_thread() is threading.main_thread():
            sys.unraisablehook = exit_anyway
            for number in stop_signals():
                handler = signal.getsignal(number)
                under_nohup = number.name == "SIGHUP" and handler == signal.SIG_IGN
                if handler is not None and not under_nohup:
                    before[number] = signal.signal(number, self._receive)
        try:
            yield
        finally:
            if sys.unraisablehook is exit_anyway:
                sys.unraisablehook = usual_hook
            for number, handler in before.items():
                signal.signal(number, handler)
            if self._passed_on is not None:  # An exit would first wait to flush a full pipe.
                signal.raise_signal(self._passed_on)

    @contextmanager
    def interrupting(self, grace: float = 0.0) -> Iterator[None]:
        """A signal raises `Interrupted` within, unless the block ends in so many seconds."""
        self._grace = grace
        try:
            yield
        finally:
            self._grace = None
            if self._reminder is not None:
                self._reminder.cancel()

    def _receive(self, number: int, _frame: object) -> None:
        self.received = self.received or number
        if self.delivering:
            self._passed_on = number
        if self.delivering or not self.deferred:
            raise SystemExit(128 + number)
        if self._grace and hasattr(signal, "pthread_kill"):
            again = threading.get_ident(), number
            self._reminder = threading.Timer(self._grace, signal.pthread_kill, again)
            self._reminder.start()
            self._grace = 0.0
        elif self._grace is not None:
            self._grace = None
            raise Interrupted
