"""Times one library call for the wide benchmark, with the package that PYTHONPATH names.

Its argument is a JSON object with the case, its warm-up and the cap. The current folder holds
their inputs. Its last line of output is a JSON object with the fields of a `Run`.
"""

import json
import os
import resource
import shutil
import signal
import sys
import tempfile
import time
from collections import deque
from collections.abc import Iterator
from contextlib import chdir, contextmanager
from itertools import chain
from pathlib import Path

import numpy as np
from answers import digest, pieces_of_new_files, pieces_of_value
from harness import MAXRSS_PER_MEGABYTE

import fastursenum as urs

LEAST_SECONDS = 0.2
"""A shorter call is repeated for so long, and its best time counts."""
THIS_AND_WORKERS = resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN


class PastTheCap(BaseException):
    """No `except Exception` in the package can swallow it."""


def raise_past_the_cap(signal_number, frame):
    raise PastTheCap


def cpu_seconds():
    workers = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + workers.ru_utime + workers.ru_stime


def peak_megabytes():
    return max(resource.getrusage(who).ru_maxrss for who in THIS_AND_WORKERS) / MAXRSS_PER_MEGABYTE


@contextmanager
def prepared(case):
    """Enters a copy of the inputs, and gives the names that the case's code can use."""
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(".", folder, symlinks=True, dirs_exist_ok=True)
        with chdir(folder):
            names = {"urs": urs, "np": np, "Path": Path}
            exec(case["setup"], names)
            yield names


def timed(case, names, cap):
    """Makes the call, and leaves its value in `names` as `result`."""
    call, capped = compile(case["call"], case["name"], "eval"), False
    signal.setitimer(signal.ITIMER_REAL, cap)
    start, cpu_start = time.perf_counter(), cpu_seconds()
    try:
        names["result"] = eval(call, names)
        if isinstance(names["result"], Iterator):
            deque(names["result"], maxlen=0)
    except PastTheCap:
        capped = True
    cpu, wall = cpu_seconds() - cpu_start, time.perf_counter() - start
    signal.setitimer(signal.ITIMER_REAL, 0)
    return {"cpu": cpu, "wall": wall, "megabytes": peak_megabytes(), "capped": capped}


def answer_of(case, names, inputs):
    if isinstance(names["result"], Iterator):  # The timing has used it up.
        names["result"] = eval(case["call"], names)
    if case["answer"]:
        return digest(pieces_of_value(eval(case["answer"], names)))
    return digest(chain(pieces_of_value(names["result"]), pieces_of_new_files(Path(), inputs)))


def main(case, warm_up, cap):
    signal.signal(signal.SIGALRM, raise_past_the_cap)
    inputs = os.listdir()
    with prepared(warm_up) as names:
        timed(warm_up, names, cap)
    with prepared(case) as names:
        modules = len(sys.modules)
        best = timed(case, names, cap)
        has_imported = len(sys.modules) > modules
        if best["capped"]:
            return best
        best["answer"] = answer_of(case, names, inputs)
    deadline = time.perf_counter() + LEAST_SECONDS - best["wall"]
    # An import that the warm-up did not need is start-up too, so such a call is made again.
    while has_imported or time.perf_counter() < deadline:
        with prepared(case) as names:
            again = timed(case, names, cap)
        best |= {clock: min(best[clock], again[clock]) for clock in ("cpu", "wall")}
        has_imported = False
    return best


if __name__ == "__main__":
    print(f"\n{json.dumps(main(**json.loads(sys.argv[1])))}")
