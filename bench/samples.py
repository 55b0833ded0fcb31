"""Search a few seconds' worth of each long count again, and compare with docs/samples.json.

A sample is a subproblem of the orbit engine, in the steps of docs/checkpoints.md, with its exact
share of the count. That share depends on the steps alone, and not on the tree below them. Exits 1
if one differs.
"""

import argparse
import json
import sys
from fractions import Fraction
from time import process_time

from harness import ROOT, figure, markdown
from job_harness import prepared, search_all


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="N,LAMBDA", help="by default all")
    cases = parser.parse_args().cases
    samples = json.loads((ROOT / "docs" / "samples.json").read_text("utf-8"))
    if unknown := set(cases) - {sample["case"] for sample in samples}:
        parser.error(f"there is no sample of ({unknown.pop()})")
    rows, differs = [], False
    for sample in samples:
        if sample["case"] in (cases or [sample["case"]]):
            engine, start = prepared(f"{sample['case']},orbit"), process_time()
            tally = search_all(engine, [tuple(sample["steps"].split())])
            differs |= (wrong := tally.count != Fraction(sample["count"]))
            found = [tally.count, f"{tally.nodes:,}", figure(process_time() - start)]
            check = f"**not {sample['count']}**" if wrong else "same"
            rows.append([f"({sample['case']})", sample["what"], *found, check])
    print(markdown(["case", "sample", "share", "nodes", "seconds", "check"], rows), end="")
    sys.exit(differs)


if __name__ == "__main__":
    main()
