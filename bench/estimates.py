"""`estimate` against the nodes that a whole search takes.

It searches for part of its time, so it may finish a small case. `--seconds 1` leaves it less room.
"""

import argparse
import time

from harness import figure, machine, markdown, verdict
from job_harness import label, prepared, search_all

import fastursenum as urs

CASES = ["4,34,orbit", "5,6,orbit", "6,4,orbit", "11,2,orbit"]


def rows(case, seconds, seeds):
    engine, start = prepared(case), time.process_time()
    truth = search_all(engine, engine.roots()).nodes
    took, problem = time.process_time() - start, engine.problem
    for seed in range(seeds):
        found = urs.estimate(
            problem.n, problem.lam, engine=engine.name, seed=seed, time_limit=seconds
        )
        ratio, high = found.nodes_expected / truth, found.nodes_high or float("inf")
        span = high / found.nodes_low
        yield (
            label(case),
            f"{truth:,}",
            "exact" if found.exact else f"{ratio:.2f}",
            figure(span),
            "yes" if found.nodes_low <= truth <= high else "no",
            f"{found.core_seconds / took:.2f}",
            verdict(1 / 3 <= ratio <= 3 and span <= 100),
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", default=CASES)
    parser.add_argument("--seconds", type=float, default=8, help="for each estimate (8)")
    parser.add_argument("--seeds", type=int, default=1)
    options = parser.parse_args()
    table = [row for case in options.cases for row in rows(case, options.seconds, options.seeds)]
    header = ["case", "nodes", "expected / true", "high / low", "range holds it"]
    header += ["time, expected / true", "≤ 3 ×, ≤ 100 ×"]
    print(f"{machine()}.\n\n{markdown(header, table)}")


if __name__ == "__main__":
    main()
