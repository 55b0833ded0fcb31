"""Price a search by the orbit engine from a random sample of its subtrees, each really searched.

Every root is planned. Below it, branches are drawn at random, the early ones more
often, as they are larger. A node with --rows rows is searched to its end. Each cost is weighted by
the inverse of the chance to get there, so the total is unbiased. The range is two standard errors
either way. A rare, large subtree can still be missed.

Unlike `fastursenum estimate`, this stays within one search, so its times are those of a real run.
It suits cases whose nodes take milliseconds.
"""

import argparse
import math
from time import process_time

import numpy as np
from harness import figure, machine, markdown

from fastursenum.search import engines
from fastursenum.search.orbit.state import BRANCHING
from fastursenum.search.protocol import Problem

HEADER = ["root", "subtrees searched", "nodes visited", "nodes in all", "core-hours", "range"]
DEEPER_DRAWS = 3


class Sampler:
    """Walks one root. A cost is an array of nodes and seconds."""

    def __init__(self, search, options, chance):
        self.search, self.options, self.chance = search, options, chance
        self.walk, self.levels = search.walk, search.levels
        self.subtrees = self.visited = self.designs = 0
        self.variance = 0.0

    def run(self, until):
        """Step through the search until the condition holds; returns the cost."""
        start, finished = process_time(), False
        while not finished and not until():
            finished = self.search.advance(0)
        tally = self.search.take()
        self.visited += tally.nodes
        self.designs += bool(tally.designs or tally.count)
        return np.array([tally.nodes, process_time() - start])

    def root(self):
        return self.run(lambda: self.walk.depth > 0) + self.node()

    def node(self):
        """The cost of the current node's subtree. Afterwards it has no branch left."""
        depth, options = int(self.walk.depth), self.options
        level = self.levels[depth]
        cost = self.run(lambda: level.phase == BRANCHING)
        branches, is_root = int(level.branches), depth == self.walk.first_depth
        if depth >= options.rows or not branches:
            self.subtrees += 1
            return cost + self.run(lambda: self.walk.depth == depth and level.cursor == branches)
        draws = options.draws if is_root else DEEPER_DRAWS
        if branches <= draws and not is_root:
            return cost + sum(self.branch(depth, index) for index in range(branches))
        chances = (np.arange(branches) + max(branches / 20, 2)) ** -1.5
        chances /= chances.sum()
        # Independent draws give the variance. Below them, evenly spread ones are more exact.
        spread = (np.arange(draws) + self.chance.random()) / draws
        drawn = np.searchsorted(chances.cumsum(), self.chance.random(draws) if is_root else spread)
        # A branch that is drawn again gets a new sample below it.
        totals = np.array([self.branch(depth, index) / chances[index] for index in np.sort(drawn)])
        if is_root:
            self.variance += totals[:, 1].var(ddof=1) / draws
        level.cursor = branches
        return cost + totals.mean(axis=0)

    def branch(self, depth, index):
        level = self.levels[depth]
        level.cursor = index
        cost = self.run(lambda: level.cursor > index)
        if self.walk.depth > depth:
            cost += self.node() + self.run(lambda: self.walk.depth == depth)
        return cost


def line(name, subtrees, visited, cost, variance):
    hours, error = cost[1] / 3600, 2 * math.sqrt(variance) / 3600
    span = f"{figure(max(hours - error, 0))} to {figure(hours + error)}" if variance else ""
    return [name, f"{subtrees:,}", f"{visited:,}", f"{cost[0]:.2g}", figure(hours), span]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("goal", choices=["find", "count"])
    parser.add_argument("n", type=int)
    parser.add_argument("lam", type=int, metavar="lambda")
    parser.add_argument("--roots", type=int, nargs="+", help="their numbers, from 1")
    parser.add_argument("--draws", type=int, default=10, help="among a root's branches (10)")
    parser.add_argument("--rows", type=int, default=6, help="by default 6")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    engine = engines.build("orbit", Problem(options.goal, options.n, options.lam))
    engine.prepare()
    chance, rows, start = np.random.default_rng(options.seed), [], process_time()
    print(f"{machine()}\n\n{markdown(HEADER, [])}", end="")
    roots = engine.roots()
    for root in [roots[number - 1] for number in options.roots] if options.roots else roots:
        sampler = Sampler(engine.open(root), options, chance)
        cost = sampler.root()
        rows.append((sampler.subtrees, sampler.visited, cost, sampler.variance))
        name = f"`{root[-1]}`" + ", with a design" * bool(sampler.designs)
        print(markdown(HEADER, [line(name, *rows[-1])]).splitlines()[-1], flush=True)
    total = line("all", *map(sum, zip(*rows, strict=True)))
    print(markdown(HEADER, [total]).splitlines()[-1])
    print(f"\nThe sample took {process_time() - start:.0f} CPU seconds.")


if __name__ == "__main__":
    main()
