"""Kill jobs at random moments and resume them. Exits 1 unless every result is exact.

A fault is KILL, TERM or INT sent to the job's main process, or KILL sent to one of its workers.
Each run takes a random number of workers, or with `--dask` a cluster on loopback. A result is exact
if all that the job prints and writes has the bytes of one unbroken run. No process may stay behind.
A job must last some seconds, or no fault can hit it.
"""

import argparse
import hashlib
import random
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import nullcontext, suppress
from pathlib import Path

import psutil
from harness import dask_cluster, environment, machine, markdown

JOBS = [
    "count 6 5",
    "count 8 2 --engine lex",
    "count 5 8 --distinct --engine orbit",
    "list 8 2 --engine lex --limit 1000000 -o out.mckay",
    "list 8 2 --engine column --limit 1000000 -o out.mckay",
    "classify 6 5 -o out.txt",
]
FAULTS = {"KILL": 3, "TERM": 1, "INT": 1, "KILL a worker": 1}
"""Each with its relative frequency."""
MARK = "FASTURSENUM_SOAK"
"""Every process of a job has its folder in this variable, even once its parent is dead."""


def start(words, folder):
    """Its output goes to files, as a full pipe would block it."""
    with Path(folder, "printed").open("w") as output, Path(folder, "log").open("w") as log:
        command = [sys.executable, "-m", "fastursenum", *words.split()]
        env = environment() | {MARK: folder}
        return subprocess.Popen(command, cwd=folder, env=env, stdout=output, stderr=log)


def result_in(folder):
    digest = hashlib.sha256(Path(folder, "printed").read_bytes())
    for file in Path(folder).glob("out.*"):
        if "incomplete" not in file.name:
            with file.open("rb") as contents:
                digest.update(hashlib.file_digest(contents, "sha256").digest())
    return digest.hexdigest()


def processes_of(folder):
    """All that are alive. The environment of a zombie is empty."""
    everything = psutil.process_iter(["environ"])
    return [
        process for process in everything if (process.info["environ"] or {}).get(MARK) == folder
    ]


def require_no_process(folder):
    deadline = time.monotonic() + 2
    while left := processes_of(folder):
        if time.monotonic() > deadline:
            sys.exit(f"These processes stayed behind: {left}")
        time.sleep(0.05)


def inject(process, fault, cluster, generator):
    """Send the signal. True if it hit a worker, or stopped the job before its end."""
    if fault != "KILL a worker":
        process.send_signal(getattr(signal, f"SIG{fault}"))
        return process.wait() != 0
    with suppress(psutil.Error):
        if cluster:  # Its nanny starts another.
            workers = [psutil.Process(nanny.pid) for nanny in cluster.workers.values() if nanny.pid]
        else:
            children = psutil.Process(process.pid).children()
            workers = [child for child in children if "LokyProcess" in " ".join(child.cmdline())]
        if workers:
            generator.choice(workers).kill()
            return True
    return False


def modified(file):
    return file.stat().st_mtime_ns if file.exists() else None


def run_with_faults(job, cluster, generator, longest, faults):
    """Run the job to its end, and return its result. `faults` counts those that hit."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "job")
        while True:
            where = f"--workers {generator.randint(1, 4)}"
            if cluster:
                where = f"--scheduler {cluster.scheduler_address}"
            before = modified(file)
            process = start(f"{job} {where} --checkpoint job --checkpoint-every 0.2", folder)
            while modified(file) == before and process.poll() is None:  # It is still loading.
                time.sleep(0.005)
            while process.poll() is None:
                with suppress(subprocess.TimeoutExpired):
                    process.wait(longest * generator.random() ** 2)
                    break
                [fault] = generator.choices(list(FAULTS), FAULTS.values())
                faults[fault] += inject(process, fault, cluster, generator)
            require_no_process(folder)
            log = Path(folder, "log").read_text()
            if 0 < process.returncode < 128 or "Traceback" in log:
                sys.exit(f"`{job}` exited {process.returncode}:\n{log}")
            if process.returncode == 0:
                return result_in(folder)


def unbroken(job):
    with tempfile.TemporaryDirectory() as folder:
        if start(f"{job} --no-checkpoint", folder).wait():
            sys.exit(f"`{job}` failed:\n{Path(folder, 'log').read_text()}")
        return result_in(folder)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=200, help="the least number in all (200)")
    parser.add_argument("--longest", type=float, default=4, help="seconds between two faults (4)")
    parser.add_argument("--jobs", nargs="+", default=JOBS, help="commands; any output is out.*")
    parser.add_argument("--dask", action="store_true", help="run on two Dask workers")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    generator, rows, wrong = random.Random(options.seed), [], 0
    with dask_cluster(workers=2) if options.dask else nullcontext() as cluster:
        for job in options.jobs:
            truth, faults, results = unbroken(job), Counter(), []
            while faults["KILL"] + faults["KILL a worker"] < options.kills / len(options.jobs):
                results.append(run_with_faults(job, cluster, generator, options.longest, faults))
            wrong += len(results) - results.count(truth)
            exact = f"{results.count(truth)} of {len(results)}"
            rows.append([f"`{job}`", *(faults[fault] for fault in FAULTS), exact])
    print(f"{machine()}.\n\n{markdown(['job', *FAULTS, 'exact'], rows)}")
    sys.exit(bool(wrong))


if __name__ == "__main__":
    main()
