"""A session lasts from the call of a search until its result is out.

It shows the progress, notes the signal that stops a run, and keeps the job's files locked. A public
function opens a session of its own, unless a command has opened one around it to print the result.
"""

import html
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from time import perf_counter
from typing import Any

from fastursenum.humanize import duration
from fastursenum.jobs.state import State

_BAR_AFTER, _BAR_EVERY = 1.0, 0.2
_LINE_AFTER, _LINE_AT_LEAST_EVERY = 10.0, 600.0


class Display:
    """Notes and progress on standard error: a bar in a terminal or a notebook, lines in a log."""

    def __init__(self, *, quiet: bool, bar: bool = True) -> None:
        self.quiet = quiet
        self.title = ""
        """What the progress is of, if there are several jobs."""
        self._bar_type = _bar_type() if bar else None
        self._bar: _TerminalBar | _NotebookBar | None = None
        self._start: float | None = None
        self._shown = 0.0
        self._said: set[str] = set()

    def note(self, text: str) -> None:
        with suppress(OSError):  # A log on a full disk, or a closed terminal, must not end the job.
            if self._bar is not None:
                self._bar.write(text)
            elif not self.quiet:
                print(text, file=sys.stderr, flush=True)

    def note_once(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            self.note(text)

    def warn(self, text: str) -> None:
        """Something went wrong, and the run goes on."""
        self.note_once(f"Warning: {text}")

    def compiling(self, engine: str) -> None:
        self.note_once(f"Compiling the {engine} engine.")

    def compiled(self, cache_warning: str | None) -> None:
        if cache_warning:
            self.warn(cache_warning)
        else:
            self.note_once("Later runs use the cache.")

    def is_due(self) -> bool:
        """Whether it is time to show the progress. Lines in a log come ever more rarely."""
        now = perf_counter()
        self._start = self._start or now
        if self._bar_type:
            due = max(_BAR_AFTER, self._shown + _BAR_EVERY)
        else:
            due = self._shown + min(max(_LINE_AFTER, self._shown), _LINE_AT_LEAST_EVERY)
        if self.quiet or now - self._start < due:
            return False
        self._shown = now - self._start
        return True

    def progress(self, seconds: float, share: float | None, words: str) -> None:
        if self._bar_type:
            with suppress(OSError):
                self._bar = self._bar or self._bar_type()
                self._bar.draw(share, self.title + words)
        else:
            self.note(f"After {duration(seconds)}: {self.title}{words}")

    def close(self) -> None:
        """The run has ended. Another may follow."""
        if self._bar is not None:
            with suppress(OSError):
                self._bar.close()
        self._bar, self._start, self._shown = None, None, 0.0


class Silent(Display):
    """The library's default. It shows nothing, and its warnings are Python's."""

    def __init__(self) -> None:
        super().__init__(quiet=True, bar=False)

    def warn(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            warnings.warn(text, RuntimeWarning, stacklevel=2)


class _TerminalBar:
    def __init__(self) -> None:
        from rich import console, progress

        self._bar = progress.Progress(
            progress.BarColumn(bar_width=12),
            "{task.description}",
            console=console.Console(stderr=True),
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        self._task = self._bar.add_task("", total=None)
        self._bar.start()

    def draw(self, share: float | None, words: str) -> None:
        self._bar.tasks[0].total = None if share is None else 1  # `update` would ignore a None.
        self._bar.update(self._task, description=words, completed=share or 0, refresh=True)

    def write(self, line: str) -> None:
        self._bar.console.out(line, highlight=False)

    def close(self) -> None:
        self._bar.stop()


class _NotebookBar:
    """Plain HTML, as the bar of `rich` would need the package ipywidgets."""

    def __init__(self) -> None:
        self._output: Any = sys.modules["IPython"].display.DisplayHandle()
        self._output.display({"text/plain": ""}, raw=True)

    def draw(self, share: float | None, words: str) -> None:
        value = "" if share is None else f' value="{share:.3f}"'
        markup = f"<progress{value}></progress> {html.escape(words)}"
        self._output.update({"text/html": markup, "text/plain": words}, raw=True)

    def write(self, line: str) -> None:
        print(line, file=sys.stderr, flush=True)

    def close(self) -> None:
        self._output.update({"text/plain": ""}, raw=True)


def _bar_type() -> type[_TerminalBar | _NotebookBar] | None:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if hasattr(shell, "kernel"):
        return _NotebookBar
    return _TerminalBar if sys.stderr is not None and sys.stderr.isatty() else None


class Interrupted(SystemExit):
    """A signal has cut short something that no checkpoint depends on."""


def stop_signals() -> list[signal.Signals]:
    """Those of this system that make a job save and stop. SIGBREAK is Ctrl-Break on Windows."""
    names = ("SIGINT", "SIGTERM", "SIGUSR1", "SIGHUP", "SIGBREAK")
    return [getattr(signal, name) for name in names if hasattr(signal, name)]


@contextmanager
def _handling_signals(handler: Callable[[int, Any], None]) -> Iterator[None]:
    before = {}
    if threading.current_thread() is threading.main_thread():  # Only it may catch signals.
        for number in stop_signals():
            current = signal.getsignal(number)
            under_nohup = number.name == "SIGHUP" and current == signal.SIG_IGN
            if current is not None and not under_nohup:
                before[number] = signal.signal(number, handler)
    try:
        yield
    finally:
        for number, earlier in before.items():
            signal.signal(number, earlier)


@dataclass
class Session:
    display: Display
    is_command: bool = False
    saves_automatically: bool = False
    """Whether a long or stopped job that names no checkpoint gets one in the current folder."""
    prints_designs: bool = False
    """Whether the designs of a job without an output go to standard output."""
    files: ExitStack = field(default_factory=ExitStack)
    """The locks, and the automatic checkpoint that goes once the result is out."""

    # `signal` takes the repr of a handler, and so of its session. With the classes that is slow.
    state: State | None = field(default=None, repr=False)
    """That of the latest run. The other fields say how it ended, if it was stopped."""
    signal: int | None = None
    cause: str = "at the time limit"
    way_on: str | None = None
    """A sentence on how to go on."""

    def deferring_signals(self) -> AbstractContextManager[None]:
        """Within, a signal is only noted."""
        return _handling_signals(self._note_signal)

    def raising_signals(self) -> AbstractContextManager[None]:
        """Within, a signal raises `Interrupted`."""
        return _handling_signals(self._raise_signal)

    def raise_if_signalled(self) -> None:
        if self.signal is not None:
            raise Interrupted(128 + self.signal)

    def _note_signal(self, number: int, _frame: object) -> None:
        self.signal = self.signal or number
        self.cause = f"by {signal.Signals(self.signal).name}"

    def _raise_signal(self, number: int, frame: object) -> None:
        self._note_signal(number, frame)
        self.raise_if_signalled()


_of_command: ContextVar[Session | None] = ContextVar("session", default=None)


@contextmanager
def open_session(progress: bool = False) -> Iterator[Session]:
    """For a public function. A signal has its usual effect at the end, once the state is saved."""
    if session := _of_command.get():
        yield session
        return
    session = Session(Display(quiet=False) if progress else Silent())
    with session.files:
        try:
            yield session
        finally:
            if session.signal is not None:
                signal.raise_signal(session.signal)


@contextmanager
def command_session(session: Session) -> Iterator[Session]:
    """For a command, which calls a public function and prints its result within the block."""
    usual_hook = sys.unraisablehook

    def exit_anyway(lost: Any) -> None:
        # Python prints and drops what is raised in a finalizer, or in LLVM's callbacks.
        if isinstance(lost.exc_value, Interrupted):
            os._exit(lost.exc_value.args[0])
        usual_hook(lost)

    token, sys.unraisablehook = _of_command.set(session), exit_anyway
    try:
        with session.raising_signals(), closing(session.display), session.files:
            yield session
            sys.stdout.flush()
    except Interrupted as interrupted:
        # A plain exit would first wait to flush a pipe that may be full.
        signal.raise_signal(interrupted.args[0] - 128)
        raise
    finally:
        _of_command.reset(token)
        sys.unraisablehook = usual_hook
