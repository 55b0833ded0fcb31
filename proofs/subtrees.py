"""Compare the column engine with the reference on random subtrees of a count that is too long.

A subtree has the designs that begin with three given columns. Half of the starts are third columns
of random roots, at the end of random choices. Most of those lead to no design, so the others are
three random columns of designs that the search meets, or else of a constructed one. Both programs
search each subtree without bans, and must find the same designs. Exits 1 if they differ.
"""

import argparse
import random
import sys

import numpy as np

from fastursenum import construct
from fastursenum.search import reference, registry
from fastursenum.search.column.engine import ColumnSearch, LeafBatches, extensions
from fastursenum.search.problem import Problem
from fastursenum.search.protocol import listed_roots
from fastursenum.search.reference_engine import compiled_advance


def random_leaf(engine, root, width, chance):
    """An array of so many columns below the root, after some random choices, or None."""
    subproblem, leaves = root, []
    for _ in range(40):
        search = ColumnSearch(engine.problem, engine.switches, LeafBatches, subproblem, width)
        finished = search.advance(10**6)
        leaves = [leaf for batch in search.take().designs for leaf in batch] or leaves
        if finished:
            break
        subproblem = chance.choice(search.remaining()[-3:])
    return chance.choice(leaves) if leaves else None


def random_start(engine, roots, width, chance):
    """Three random columns of a leaf, sorted, and relabelled so that the first row is 0, 1, 2."""
    leaves = (random_leaf(engine, chance.choice(roots), width, chance) for _ in range(20))
    leaf = next((found for found in leaves if found is not None), None)
    if leaf is None:  # Designs are too rare to be met by chance.
        leaf = construct(engine.problem.n, engine.problem.lam)
    start = leaf[:, chance.sample(range(width), 3)].astype(np.int64)
    first = chance.choice(start.tolist())
    start = np.argsort(first + [p for p in range(engine.problem.n) if p not in first])[start]
    return np.array(sorted(start.tolist()))


def unordered(design):
    """The same value for all orders of the rows, and of the columns after the third."""
    orders = (np.r_[:3, 3 + row[3:].argsort()] for row in design if row[:3].tolist() == [0, 1, 2])
    return min(tuple(sorted(map(bytes, design[:, order].tolist()))) for order in orders)


def compare(start, n):
    """The number of designs that begin with these columns, up to the order of the others."""
    steps = reference.search(start, n, bans=False, run=compiled_advance())
    theirs = {unordered(design) for _, design, _ in steps if design is not None}
    if theirs != {unordered(design) for batch in extensions(start) for design in batch}:
        sys.exit(f"FAILED: the programs differ below the columns {start.T.tolist()}.")
    return len(theirs)


def check(n, lam, samples, seed=0):
    engine, chance = registry.build("column", Problem("list", n, lam)), random.Random(seed)
    roots = listed_roots(engine)
    starts = [random_start(engine, roots, (3, n)[index % 2], chance) for index in range(samples)]
    designs = [compare(start, n) for start in starts]
    print(
        f"({n},{lam}): both programs find the same {sum(designs):,} designs in {samples:,} "
        f"subtrees, of which {designs.count(0):,} have none."
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("n", type=int, metavar="N")
    parser.add_argument("lam", type=int, metavar="LAMBDA", help="the size must have designs")
    parser.add_argument("--samples", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    check(options.n, options.lam, options.samples, options.seed)


if __name__ == "__main__":
    main()
