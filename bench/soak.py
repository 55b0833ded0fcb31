"""Kill jobs at random moments and resume them. Exits 1 unless every count is exact.

A fault is KILL, TERM or INT sent to the job's main process, or KILL sent to one of its workers.
Each run takes a random number of workers. A job must last some seconds, or no fault can hit it.
"""

import argparse
import random
import re
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import psutil
from harness import environment, fastursenum, machine, markdown

JOBS = [
    "count 8 3 --engine column",
    "count 8 2 --engine lex",
    "count 5 8 --distinct --engine orbit",
]
FAULTS = {"KILL": 3, "TERM": 1, "INT": 1, "KILL a worker": 1}
"""Each with its relative frequency."""


def start(words, folder):
    return subprocess.Popen(
        [sys.executable, "-m", "fastursenum", *words.split()],
        cwd=folder,
        env=environment(),
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def inject(process, fault):
    """Send the signal. True if it hit a worker, or stopped the job before its end."""
    with suppress(psutil.NoSuchProcess):
        workers = psutil.Process(process.pid).children()
        if fault == "KILL a worker":
            if workers:
                workers[0].kill()
            return bool(workers)
        process.send_signal(getattr(signal, f"SIG{fault}"))
        process.wait()
        deadline = time.monotonic() + 1.2
        while any(map(alive, workers)):
            if time.monotonic() > deadline:
                sys.exit(f"{fault} left a worker behind: {' '.join(process.args)}")
            time.sleep(0.01)
        return process.returncode != 0
    return False


def alive(worker):
    with suppress(psutil.NoSuchProcess):
        return worker.is_running() and worker.status() != psutil.STATUS_ZOMBIE
    return False


def modified(file):
    return file.stat().st_mtime_ns if file.exists() else None


def run_with_faults(job, generator, longest, faults):
    """Run the job to its end, and return what it printed. `faults` counts those that hit."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "job")
        while True:
            before, workers = modified(file), generator.randint(1, 4)
            options = f"--workers {workers} --checkpoint job --checkpoint-every 0.05"
            process = start(f"{job} {options}", folder)
            while modified(file) == before and process.poll() is None:  # It is still loading.
                time.sleep(0.005)
            while process.poll() is None:
                with suppress(subprocess.TimeoutExpired):
                    process.wait(longest * generator.random() ** 2)
                    break
                [fault] = generator.choices(list(FAULTS), FAULTS.values())
                faults[fault] += inject(process, fault)
            output, errors = process.communicate()
            if process.returncode == 0:
                return output.strip()
            if 0 < process.returncode < 128:
                sys.exit(f"`{job}` exited {process.returncode}:\n{errors}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=200, help="the least number in all (200)")
    parser.add_argument("--longest", type=float, default=3, help="seconds between two faults (3)")
    parser.add_argument("--jobs", nargs="+", default=JOBS, help="`count` commands")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    generator, rows, wrong = random.Random(options.seed), [], 0
    for job in options.jobs:
        # The true count comes from one unbroken run of the fastest engine.
        _, output = fastursenum(re.sub(r"--engine \S+", "", job), "--no-checkpoint")
        truth = output.strip()
        faults, counts = Counter(), []
        while faults["KILL"] + faults["KILL a worker"] < options.kills / len(options.jobs):
            counts.append(run_with_faults(job, generator, options.longest, faults))
        wrong += len(counts) - counts.count(truth)
        exact = f"{counts.count(truth)} of {len(counts)}"
        rows.append([f"`{job}`", *(faults[fault] for fault in FAULTS), truth, exact])
    print(f"{machine()}.\n\n{markdown(['job', *FAULTS, 'count', 'exact'], rows)}")
    sys.exit(bool(wrong))


if __name__ == "__main__":
    main()
