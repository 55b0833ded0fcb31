"""Shares the compiling among parallel test processes, so that each kernel is compiled once.

`python -m tests.compiling ENGINE...` compiles engines ahead of the tests. Without it, a core would
idle whenever all the test processes wait for the same kernel.
"""

import fcntl
import sys
from pathlib import Path

from numba.core.dispatcher import Dispatcher

from fastursenum.search import registry
from fastursenum.search.problem import Problem

PROBLEMS = {
    "orbit": Problem("count", 4, 2),
    "sweep": Problem("find", 6, 3, symmetry="auto"),
    "cover": Problem("count", 4, 6, psca=3),
}
"""For the engines that take longest to compile, a problem that needs their kernels."""


def take_turns():
    """Let one process at a time compile a kernel. The others wait, and load it from the cache."""
    compile_or_load = Dispatcher.compile

    def in_turn(kernel, signature):
        folder = kernel.stats.cache_path
        if folder is None or not kernel.__module__.startswith("fastursenum."):
            return compile_or_load(kernel, signature)
        Path(folder).mkdir(parents=True, exist_ok=True)
        with Path(folder, f"{kernel.py_func.__name__}.lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            return compile_or_load(kernel, signature)

    Dispatcher.compile = in_turn


if __name__ == "__main__":
    take_turns()
    for name in sys.argv[1:]:
        registry.build(name, PROBLEMS[name]).prepare()
