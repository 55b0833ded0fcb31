"""Search a few seconds' worth of some long counts again, and compare with docs/samples.json.

A sample is a subproblem of the orbit engine, in the steps of docs/contributing.md, with its exact
share of the count. That share depends on the steps alone, and not on how the engine searches below
them. Exits 1 if a share differs.
"""

import argparse
import json
import sys
from fractions import Fraction
from pathlib import Path
from time import process_time

from fastursenum.search import registry
from fastursenum.search.problem import Problem

SAMPLES = Path(__file__).resolve().parent.parent / "docs" / "samples.json"


def check(sample):
    """Print a sample's row of the table. True if the search gives the recorded share."""
    engine = registry.build("orbit", Problem("count", *map(int, sample["case"].split(","))))
    engine.prepare()
    start = process_time()
    search = engine.open(tuple(sample["steps"].split()))
    while not search.advance(10**7):
        pass
    tally, seconds = search.take(), process_time() - start
    same = tally.count == Fraction(sample["count"])
    found = f"{tally.count} | {tally.nodes:,} | {seconds:.3g}"
    comparison = "same" if same else f"**not {sample['count']}**"
    print(f"| ({sample['case']}) | {sample['what']} | {found} | {comparison} |", flush=True)
    return same


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="N,LAMBDA", help="by default all")
    cases = parser.parse_args().cases
    samples = json.loads(SAMPLES.read_text("utf-8"))
    if unknown := set(cases) - {sample["case"] for sample in samples}:
        parser.error(f"there is no sample of ({unknown.pop()})")
    print("| case | sample | share | nodes | seconds | check |\n|" + " --- |" * 6)
    same = [check(sample) for sample in samples if not cases or sample["case"] in cases]
    sys.exit(not all(same))


if __name__ == "__main__":
    main()
