"""What the whole search under one group would cost, by Knuth's estimator.

At each node with a long list it takes a few branches, evenly spread from a random start, and counts
each for those that it skips. Earlier branches are excluded as in the real search. Below the long
lists it searches in full.
"""

from math import ceil
from random import Random
from time import process_time

import numpy as np

from fastursenum.search.protocol import Problem
from fastursenum.search.symmetry import solver
from fastursenum.search.symmetry.attempt import Attempt, load_kernels
from fastursenum.search.symmetry.solver import END, LIST, NEXT, SET, WATCHED
from fastursenum.search.symmetry.tree import Tree


class Probes(Tree):
    def project(self, paths, seed):
        """The nodes and CPU seconds of the whole tree, from about so many paths."""
        self._state = self._state._replace(arena=np.tile(self._state.arena, 6))
        self._random, self.seen = Random(seed), 0
        list(self._replay())
        return self._below(0, paths)

    def _below(self, depth, paths):
        state, level = self._state, self._state.levels[depth]
        members = state.arena[level[SET] : level[END]]
        members[:] = np.sort(members)[::-1]
        taken, offset = min(len(members), ceil(paths**0.4)), self._random.random()
        total, done = np.zeros(2), 0
        for place in (int((step + offset) * len(members) / taken) for step in range(taken)):
            skipped = members[done:place] & solver.ORBIT_MASK
            if depth < len(self._families):
                _, orbits, labels = self._families[depth]
                skipped = orbits[np.isin(labels, labels[orbits.searchsorted(skipped)])]
            state.excluded[np.intersect1d(skipped, self._orbits(depth, LIST, SET))] = True
            level[NEXT], level[END], done = level[SET] + place, level[SET] + place + 1, place
            total += self._branch_cost(depth, paths / taken) * len(members) / taken
        level[NEXT] = level[END]
        return total

    def _branch_cost(self, depth, paths):
        start, event = process_time(), self._descend(depth)
        if event == solver.DESCENDED:
            list(self._refine(depth + 1))
        cost = np.array([self.take_nodes(), process_time() - start])
        self.seen += int(cost[0])
        if event == solver.DESCENDED:
            cost += self._below(depth + 1, paths)
            self._descend(depth)
        del self._families[depth + 1 :]
        return cost

    def _descend(self, depth):
        """Up to the next long list, or back to this depth."""
        self._state.registers[WATCHED] = depth + 1
        event, _ = solver.descend(*self._problem, self._state, 1 << 62)
        if event not in (solver.DESCENDED, solver.RETREATED):
            raise SystemExit("A probe met a design, or ran out of room. Run the search itself.")
        return event


def projection(n, lam, element, paths, seeds=(0, 1, 2)):
    """A line of text. Its range is that of independent samples, and no confidence interval."""
    load_kernels(lambda: None)
    attempt = Attempt(Problem("find", n, lam), [element])
    list(attempt.reach(0, exhaustive=True))
    if attempt.system is None:
        return "refuted by a congruence"
    start, trees = process_time(), [Probes(attempt.system) for _ in seeds]
    costs = [tree.project(paths, seed) for tree, seed in zip(trees, seeds, strict=True)]
    nodes, seconds = np.transpose(costs)
    return (
        f"{nodes.mean():.2g} nodes and {seconds.mean() / 3600:.2g} CPU hours "
        f"({seconds.min() / 3600:.2g} to {seconds.max() / 3600:.2g}), from "
        f"{sum(tree.seen for tree in trees):,} nodes searched in {process_time() - start:.0f} s"
    )
