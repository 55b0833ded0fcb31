"""Kills jobs at random moments, again and again, and checks that every count is still exact.

The blow falls on the parent or on a worker, by KILL, TERM or INT, and each run has another number
of workers. Needs psutil.
"""

import argparse
import random
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import psutil
from harness import fastursenum, machine, markdown
from job_harness import start

JOBS = ["count 8 2 --engine lex", "count 5 8 --distinct --engine orbit"]
BLOWS = ["KILL", "KILL", "KILL", "TERM", "INT", "KILL a worker"]


def strike(process, blow):
    """Deal the blow, and return the workers that there were. None if it found nobody to hit."""
    with suppress(psutil.NoSuchProcess):
        workers = psutil.Process(process.pid).children()
        if blow != "KILL a worker":
            process.send_signal(getattr(signal, f"SIG{blow}"))
            return workers
        if workers:
            workers[0].kill()
            return workers
    return None


def alive(worker):
    with suppress(psutil.NoSuchProcess):
        return worker.is_running() and worker.status() != psutil.STATUS_ZOMBIE
    return False


def stamp(file):
    return file.stat().st_mtime_ns if file.exists() else None


def survive(job, chance, longest, blows):
    """Run the job to its end under blows, which are tallied. Returns what it printed."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "job")
        while True:
            before, workers = stamp(file), chance.randint(1, 4)
            options = f"--workers {workers} --checkpoint job --checkpoint-every 0.05"
            process = start(f"{job} {options}", folder)
            while stamp(file) == before and process.poll() is None:  # It is still loading
                time.sleep(0.005)
            while process.poll() is None:
                with suppress(subprocess.TimeoutExpired):
                    process.wait(longest * chance.random() ** 2)
                    break
                blow = chance.choice(BLOWS)
                children = strike(process, blow)
                if children and blow == "KILL a worker":
                    blows[blow] += 1
                elif children is not None:
                    blows[blow] += process.wait() != 0
                    time.sleep(0.2 * any(map(alive, children)))
                    if any(map(alive, psutil.wait_procs(filter(alive, children), 1)[1])):
                        sys.exit(f"`{job}` left a worker behind.")
            output, errors = process.communicate()
            if process.returncode == 0:
                return output.strip()
            if 0 < process.returncode < 128:
                sys.exit(f"`{job}` exited {process.returncode}:\n{errors}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=200, help="KILLs of a parent or worker (200)")
    parser.add_argument("--longest", type=float, default=3, help="seconds between two blows (3)")
    parser.add_argument("--jobs", nargs="+", default=JOBS)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    chance, rows, wrong = random.Random(options.seed), [], 0
    for job in options.jobs:
        # The orbit engine gives the truth, in one unbroken run.
        truth = fastursenum(f"{job.replace('lex', 'orbit')} --no-checkpoint").output.strip()
        blows, counts = Counter(), []
        while blows["KILL"] + blows["KILL a worker"] < options.kills / len(options.jobs):
            counts.append(survive(job, chance, options.longest, blows))
        wrong += len(counts) - counts.count(truth)
        exact = f"{counts.count(truth)} of {len(counts)}"
        rows.append([f"`{job}`", *(blows[blow] for blow in BLOWS[2:]), truth, exact])
    print(f"{machine()}.\n\n{markdown(['job', *BLOWS[2:], 'count', 'exact'], rows)}")
    sys.exit(bool(wrong))


if __name__ == "__main__":
    main()
