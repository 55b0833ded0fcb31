"""All that concerns Numba and LLVM, and every use of their private parts.

This file itself does not import Numba. Through it the kernel cache tells whoever loads kernels that
it compiles them, or cannot save them.
"""

import gc
import signal
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from types import FrameType
from typing import Any


@dataclass
class _Loading:
    """What has happened within a call of `load`."""

    on_compile: Callable[[], None]
    compiled: bool = False
    cache_warning: str | None = None


_current: ContextVar[_Loading | None] = ContextVar("loading", default=None)


def load(
    load_kernels: Callable[[], None],
    on_compile: Callable[[], None],
    on_compiled: Callable[[str | None], None],
) -> None:
    """Call `load_kernels`. If it has to compile, that happens between the other two calls.

    The last gets a warning if the cache could not take the kernels.
    """
    report = _Loading(on_compile)
    token = _current.set(report)
    # Compiling makes so many objects that garbage collection would take a tenth of its time.
    collects = gc.isenabled()
    gc.disable()
    try:
        with _no_signal_within_llvm():
            load_kernels()
    finally:
        _current.reset(token)
        if collects:
            gc.enable()
    if report.compiled:
        on_compiled(report.cache_warning)


@contextmanager
def _no_signal_within_llvm() -> Iterator[None]:
    """An exception within llvmlite makes it free memory twice. So a signal there is sent again."""
    handlers: dict[Any, Any] = {}
    resends: list[threading.Timer] = []

    def handle(number: int, frame: FrameType | None) -> None:
        modules = (
            caller.f_globals.get("__name__", "") for caller, _ in traceback.walk_stack(frame)
        )
        if any(module.startswith("llvmlite.binding") for module in modules):
            resends.append(threading.Timer(0.005, signal.raise_signal, [number]))
            resends[-1].start()
        else:
            handlers[number](number, frame)

    try:
        if threading.current_thread() is threading.main_thread():  # Only it handles signals.
            for number in signal.valid_signals():
                if callable(handler := signal.getsignal(number)):
                    handlers[number] = handler
                    signal.signal(number, handle)
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for resend in resends:
            resend.join()


def about_to_compile() -> None:
    if (report := _current.get()) and not report.compiled:
        report.compiled = True
        report.on_compile()


def not_saved(warning: str) -> None:
    if report := _current.get():
        report.cache_warning = warning
