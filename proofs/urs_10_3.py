"""The checks behind "there is no URS(10,3)". Exits 1 if one fails; see docs/proofs/urs-10-3.md.

A search that finds nothing looks like a search that is broken, so each check gives a number that
is not zero.
"""

import argparse
import os
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from fractions import Fraction
from functools import partial
from itertools import permutations
from math import factorial

import numba
import numpy as np

import fastursenum as urs
from fastursenum.search import reference, registry
from fastursenum.search.column.engine import extensions, weighted_count
from fastursenum.search.column.roots import labelled_graphs
from fastursenum.search.problem import Problem
from fastursenum.search.protocol import listed_roots, root_graph

CONTROLS = [(12, 3, 3), (10, 5, 4)]
"""n, λ, and the columns of a known design from which the search must find it again."""


def require(holds, fault):
    if not holds:
        sys.exit(f"FAILED: {fault}.")


def roots_by_class(name, n, lam):
    """Each root of an engine and its graph, under bliss's canonical form."""
    roots = listed_roots(registry.build(name, Problem("count", n, lam)))
    graphs = [root_graph(root[0], n, lam) for root in roots]
    forms = [reference.canonical_form(graph)[0] for graph in graphs]
    require(len(set(forms)) == len(forms), f"the {name} engine has two isomorphic roots")
    return dict(zip(forms, zip(roots, graphs, strict=True), strict=True))


def check_roots(n, lam):
    """The two engines list their roots by different methods, and a recursion counts them."""
    ours, theirs = roots_by_class("column", n, lam), roots_by_class("reference", n, lam)
    require(ours.keys() == theirs.keys(), "the two engines have different roots")
    graphs = [graph for _, graph in ours.values()]
    total = sum(factorial(n) // reference.canonical_form(graph)[1] for graph in graphs)
    require(total == labelled_graphs((lam,) * n), "the roots miss the labelled total")
    print(f"Both engines have the same {len(graphs):,} roots, for {total:,} labelled graphs.")
    return graphs


@numba.njit
def fingerprints(arrays, a, b, n):
    """For each array, a hash of the walks in the pair graph of columns a and b."""
    hashes = np.zeros(len(arrays), dtype=np.int64)
    for index, array in enumerate(arrays):
        walks = np.eye(n, dtype=np.int64)
        for _ in range(4):
            longer = walks.copy()
            for row in array:
                for p in range(n):
                    longer[row[a], p] += 1009 * walks[row[b], p]
            walks = longer
        for line in walks:
            hashes[index] += np.sum(line * line * line) ** 2
    return hashes


def third_columns(graph):
    """All third columns of a root, by the pair graphs that they form with its two.

    The first counter has their number, and the second their sum of d · m₀: the distinct rows,
    times the copies of the row (0,1,2).
    """
    n, numbers, pinned = len(graph), Counter(), Counter()
    for arrays in extensions(reference.arcs(graph), width=3):
        pairs = zip(*(fingerprints(arrays, a, 2, n).tolist() for a in (0, 1)), strict=True)
        rows = np.sort(arrays @ [n * n, n, 1])
        weights = (1 + np.count_nonzero(np.diff(rows), axis=1)) * (rows == n + 2).sum(axis=1)
        for pair, weight in zip(pairs, weights.tolist(), strict=True):
            numbers[pair] += 1
            pinned[pair] += weight
    return numbers, pinned


def by_fingerprint(graphs):
    starts = np.array([reference.arcs(graph) for graph in graphs], dtype=np.uint8)
    named = dict(zip(fingerprints(starts, 0, 1, len(graphs[0])).tolist(), graphs, strict=True))
    require(len(named) == len(graphs), "the hash does not tell the roots apart")
    return named


def check_triples(graphs, spread=map):
    """Permuting three columns permutes their pair graphs, so each count is met from three roots."""
    arrays, found = Counter(), list(spread(third_columns, graphs))
    for (name, graph), (numbers, _) in zip(by_fingerprint(graphs).items(), found, strict=True):
        copies = factorial(len(graph)) // reference.canonical_form(graph)[1]
        arrays.update({(name, *pair): copies * number for pair, number in numbers.items()})
    require(arrays, "there is no third column")
    for triple, number in arrays.items():
        agree = all(arrays[other] == number for other in permutations(triple))
        require(agree, "a triple of pair graphs has different counts from different roots")
    print(
        f"There are {arrays.total():,} arrays of three columns. Each of their {len(arrays):,} "
        "ordered triples of pair graphs has the same count from all three."
    )
    return [pinned for _, pinned in found]


def invariant(graph):
    """That of the column engine's bans, from its definition."""
    common = np.sign(graph) @ np.sign(graph)
    return (graph**2).sum(), (graph * common).sum(), (np.triu(common, 1) ** 3).sum()


def check_weights(n, lam, graphs, pinned, spread=map):
    """The real search, with its bans and merging, must give those third columns their weights."""
    problem, total = Problem("count", n, lam), 0
    values = {name: invariant(graph) for name, graph in by_fingerprint(graphs).items()}
    roots = listed_roots(registry.build("column", problem))
    searched = spread(partial(weighted_count, problem), roots)
    for graph, weights, result in zip(graphs, pinned, searched, strict=True):
        own, expected = invariant(graph), 0
        for pair, weight in weights.items():
            triple = [own, *(values[name] for name in pair)]
            expected += Fraction(3 * weight, triple.count(own)) * (max(triple) == own)
        expected *= Fraction(n - 2, reference.canonical_form(graph)[1] * int(graph[0, 1]))
        require(result == expected, "the weights of a root's third columns are wrong")
        total += result
    print(f"With bans and merging, each root gives them their weights, which add up to {total}.")


def check_control(n, lam, given):
    design = urs.construct(n, lam)
    found = (sorted(leaf.tolist()) for batch in extensions(design[:, :given]) for leaf in batch)
    require(design.tolist() in found, f"a URS({n},{lam}) is not found again")
    print(f"From {given} of its columns, the search finds a URS({n},{lam}) again.")


def search_root(task):
    name, n, lam, root = task
    search = registry.build(name, Problem("count", n, lam)).open(root)
    while not search.advance(10**7):
        pass
    return search.take()


def print_roots(n, lam, spread=map):
    """Both searches, root by root. Their bans differ, so only the sums of their counts agree."""
    ours, theirs = roots_by_class("column", n, lam), roots_by_class("reference", n, lam)
    tallies = [
        list(spread(search_root, [(name, n, lam, roots[form][0]) for form in ours]))
        for name, roots in (("column", ours), ("reference", theirs))
    ]
    print("root,aut,column_nodes,column_designs,reference_nodes,reference_designs")
    for (root, graph), column, plain in zip(ours.values(), *tallies, strict=True):
        aut = reference.canonical_form(graph)[1]
        print(root[0][1:], aut, column.nodes, column.count, plain.nodes, plain.count, sep=",")
    column_total, plain_total = (sum(tally.count for tally in each) for each in tallies)
    require(column_total == plain_total, "the two engines differ")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", nargs=2, type=int, default=(10, 3), metavar=("N", "LAMBDA"))
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    parser.add_argument("--roots", action="store_true", help="run both searches instead, by root")
    options = parser.parse_args()
    with ProcessPoolExecutor(options.workers) as pool:
        if options.roots:
            print_roots(*options.size, pool.map)
            return
        graphs = check_roots(*options.size)
        for control in CONTROLS:
            check_control(*control)
        check_weights(*options.size, graphs, check_triples(graphs, pool.map), pool.map)


if __name__ == "__main__":
    main()
