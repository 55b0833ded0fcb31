"""Price a search by the orbit engine from a random sample of its subtrees, each really searched.

Every root is planned, and so is each of its branches. Further down, branches are drawn at random,
the early ones more often, as they are larger. A node with --rows rows is searched to its end. Each
cost is weighted by the inverse of the chance to get there, so the total is unbiased. The range is
two standard errors either way. A rare, large subtree can still be missed.

Unlike `fastursenum estimate`, this stays within one search, so its times are those of a real run.
"""

import argparse
import math
from time import process_time

import numpy as np
from harness import figure, machine, markdown

from fastursenum.search import engines
from fastursenum.search.orbit.state import BRANCHING
from fastursenum.search.protocol import Problem

HEADER = ["root", "branches", "subtrees searched", "their nodes", "nodes", "core-hours", "range"]


class Sampler:
    """Walks one root. A cost is an array of nodes and seconds."""

    def __init__(self, search, options, chance):
        self.search, self.options, self.chance = search, options, chance
        self.walk, self.levels = search._walk, search._levels
        self.subtrees = self.nodes = self.designs = 0
        self.variance = 0.0

    def run(self, until):
        """Step through the search until the condition holds; returns the cost."""
        start, finished = process_time(), False
        while not finished and not until():
            finished = self.search.advance(0)
        tally = self.search.take()
        self.designs += len(tally.designs)
        return np.array([tally.nodes, process_time() - start])

    def root(self):
        return self.run(lambda: self.walk.depth > 0) + self.node()

    def node(self):
        """The cost of the current node's subtree. Afterwards it has no branch left."""
        depth = int(self.walk.depth)
        level, below_root = self.levels[depth], depth - self.walk.first_depth
        cost = self.run(lambda: level.phase == BRANCHING)
        branches = int(level.branches)
        if depth >= self.options.rows:
            cost += self.run(lambda: self.walk.depth == depth and level.cursor == branches)
            self.subtrees, self.nodes = self.subtrees + 1, self.nodes + int(cost[0]) + 1
            return cost
        draws = max(2, round(self.options.effort * branches**0.5)) if below_root == 1 else 4
        if below_root == 0 or branches <= draws:
            return cost + sum(self.branch(depth, index) for index in range(branches))
        chances = (np.arange(branches) + branches / 20) ** -1.5
        chances /= chances.sum()
        # Independent draws give the variance. Below them, evenly spread ones are more exact.
        places = (np.arange(draws) + self.chance.random()) / draws
        places = np.sort(self.chance.random(draws)) if below_root == 1 else places
        drawn = np.searchsorted(chances.cumsum(), places).tolist()
        costs = {index: self.branch(depth, index) / chances[index] for index in sorted({*drawn})}
        totals = np.array([costs[index] for index in drawn])
        if below_root == 1:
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


def line(name, branches, subtrees, nodes, cost, variance):
    hours, error = cost[1] / 3600, 2 * math.sqrt(variance) / 3600
    span = f"{figure(max(hours - error, 0))} to {figure(hours + error)}" if variance else ""
    return [name, branches, f"{subtrees:,}", f"{nodes:,}", f"{cost[0]:.2g}", figure(hours), span]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("goal", choices=["find", "count"])
    parser.add_argument("n", type=int)
    parser.add_argument("lam", type=int, metavar="lambda")
    parser.add_argument("--rows", type=int, default=5)
    parser.add_argument("--effort", type=float, default=0.2, help="draws over √branches")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    engine = engines.build("orbit", Problem(options.goal, options.n, options.lam))
    engine.prepare()
    chance, rows, start = np.random.default_rng(options.seed), [], process_time()
    for root in engine.roots():
        sampler = Sampler(engine.open(root), options, chance)
        cost = sampler.root()
        branches = int(sampler.levels[sampler.walk.first_depth].branches)
        rows.append(
            (f"`{root[-1]}`", branches, sampler.subtrees, sampler.nodes, cost, sampler.variance)
        )
        if sampler.designs:
            print(f"The sample under {root[-1]} holds a design.\n")
    rows.append(("all", *map(sum, list(zip(*rows, strict=True))[1:])))
    table = markdown(HEADER, [line(*row) for row in rows])
    print(f"{machine()}; {process_time() - start:.0f} CPU seconds\n\n{table}", end="")


if __name__ == "__main__":
    main()
