"""The bounds on k(n), the least odd λ, for even n: ours beside the paper's.

It prints docs/least-odd-lambda.csv. The design behind each of our upper bounds is built and
verified first.
"""

import argparse
import csv
import sys

import fastursenum as urs

HEADER = ["n", "k_lower", "k_upper", "k_upper_paper", "k_upper_distinct", "recipe"]


def row(n, build):
    found, distinct = urs.bounds(n), urs.bounds(n, distinct=True)
    if build:
        urs.construct(n, found.k_upper)
        urs.construct(n, distinct.k_upper, distinct=True)
    numbers = [n, found.k_lower, found.k_upper, found.k_upper_paper, distinct.k_upper]
    return [*numbers, found.reasons["k_upper"]]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--no-build", action="store_true", help="only print the bounds")
    build = not parser.parse_args().no_build
    table = csv.writer(sys.stdout, lineterminator="\n")
    table.writerow(HEADER)
    table.writerows(row(n, build) for n in range(2, 65, 2))


if __name__ == "__main__":
    main()
