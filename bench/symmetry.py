"""The search under a group against its targets, on one worker. Prints Markdown.

Each group in tests/data/groups must give its design within a minute. `--symmetry auto` reads no
stored design or group, and must find each case within its limit on every seed.
"""

import argparse
import statistics

from harness import ROOT, fastursenum, figure, machine, markdown, verdict

GROUPS = ROOT / "tests" / "data" / "groups"
GIVEN = [(10, 5), (14, 7), (18, 9), (22, 15)]
QUICK = [(6, 3), (8, 3), (10, 7), (12, 3), (14, 7)]
SLOW = [(18, 9), (10, 5)]
HEADER = ["case", "group", "runs", "median s", "longest s", "target s", ""]


def group_of(n, lam):
    lines = (GROUPS / f"urs_{n}_{lam}.txt").read_text("utf-8").splitlines()
    return ",".join(line for line in lines if line.startswith("("))


def seconds_to_find(n, lam, options, limit):
    """The whole process; infinite if it ends without a design."""
    words = f"find {n} {lam} {options} --workers 1 --time-limit {limit} --no-checkpoint --json"
    run = fastursenum(words, limit=limit + 120)
    return run.seconds if not run.killed and run.json()["design"] else float("inf")


def row(n, lam, group, runs, limit):
    times = [seconds_to_find(n, lam, options, limit) for options in runs]
    figures = [figure(statistics.median(times)), figure(max(times)), limit]
    return [f"({n},{lam})", group, len(runs), *figures, verdict(max(times) <= limit)]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5, help="for the cases of a minute")
    parser.add_argument("--slow-seeds", type=int, default=5, help="for those of 30 minutes")
    arguments = parser.parse_args()
    fastursenum("find 4 1 --symmetry auto")  # compiles
    rows = [row(n, lam, "given", [f"--symmetry {group_of(n, lam)}"], 60) for n, lam in GIVEN]
    for cases, seeds, limit in (QUICK, arguments.seeds, 60), (SLOW, arguments.slow_seeds, 1800):
        runs = [f"--symmetry auto --seed {seed}" for seed in range(seeds)]
        rows += [row(n, lam, "auto", runs, limit) for n, lam in cases if runs]
    print(f"{machine()}\n\n{markdown(HEADER, rows)}", end="")


if __name__ == "__main__":
    main()
