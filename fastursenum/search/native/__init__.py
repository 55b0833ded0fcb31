"""All that concerns Numba and LLVM, and every use of their private parts.

This file itself does not import Numba. Through it the kernel cache tells whoever loads kernels that
it compiles them, or cannot save them.
"""

import gc
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass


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
        load_kernels()
    finally:
        _current.reset(token)
        if collects:
            gc.enable()
    if report.compiled:
        on_compiled(report.cache_warning)


def about_to_compile() -> None:
    if (report := _current.get()) and not report.compiled:
        report.compiled = True
        report.on_compile()


def not_saved(warning: str) -> None:
    if report := _current.get():
        report.cache_warning = warning
