"""The search tree over a list of orbits, and its open work as subproblems.

A step names an orbit by its least row:

    +row   place it
    -row   place it no more
    *row   place neither it nor any image of it under the normaliser of H
    ?row   of the orbits so marked, which come last, place at least one more
"""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from fastursenum.search import steps
from fastursenum.search.protocol import Subproblem
from fastursenum.search.symmetry import solver
from fastursenum.search.symmetry.equations import Equations
from fastursenum.search.symmetry.labels import Index
from fastursenum.search.symmetry.orbits import Orbits
from fastursenum.search.symmetry.solver import DEPTH, END, LIST, NEXT, ORBIT_MASK, SET, TOP

VERBS = "+-*?"


class System:
    """Equations, and orbits to solve them with."""

    def __init__(self, equations: Equations, orbits: Orbits, distinct: bool) -> None:
        self.equations, self.orbits, self.distinct = equations, orbits, distinct
        numbers = np.arange(len(orbits.rows), dtype=np.int32)
        self.twin = numbers if distinct else Index(orbits.terms).first
        """For each orbit, the first with the same frequencies, which can stand in for it."""
        self.usable = numbers[self.twin == numbers]
        self.family = numbers
        """For each orbit, the first that the normaliser is known to map it to."""

    @cached_property
    def index(self) -> Index:
        return Index(self.orbits.rows)


class Tree:
    """The live search below one node."""

    def __init__(self, system: System, subproblem: Subproblem = ()) -> None:
        self._system, self._problem = system, (system.equations, system.orbits)
        self._state = _empty_state(system)
        self._base = tuple(step for step in subproblem if step[0] != "?")
        self._placed: list[int] = []
        self._restricted = len(self._base) < len(subproblem)
        """Whether only the marked orbits are ours to branch on at depth 0."""
        self.solution: list[int] | None = None
        self.work = 0
        self._replay(subproblem)

    def advance(self, budget: int) -> bool:
        """Search on; true once there is a solution or nothing is left."""
        if self.solution is not None:
            return True
        status, work = solver.descend(*self._problem, self._state, budget)
        self.work += work
        if status == solver.CRAMPED:
            self._state = self._state._replace(arena=np.tile(self._state.arena, 2))
        elif status == solver.FOUND:
            path = self._state.levels[: self._state.registers[DEPTH], NEXT] - 1
            self.solution = self._placed + (self._state.arena[path] & ORBIT_MASK).tolist()
        return status in (solver.FOUND, solver.EXHAUSTED)

    def take_nodes(self) -> int:
        nodes, self._state.registers[solver.NODES] = self._state.registers[solver.NODES], 0
        return int(nodes)

    def remaining(self) -> list[Subproblem]:
        if self.solution is not None:
            return []
        open_work = []
        for depth in self._open_depths():
            level = self._state.levels[depth]
            shared = level[END] < level[TOP] or (depth == 0 and self._restricted)
            ours = self._spell("?", level[NEXT], level[END]) if shared else []
            open_work.append((*self._node(depth, level[NEXT]), *ours))
        return open_work[::-1]

    def split(self, pieces: int) -> list[Subproblem]:
        for depth in self._open_depths() if self.solution is None else []:
            level = self._state.levels[depth]
            # The branch that is being searched counts as a member, and stays.
            start = level[NEXT] - (depth < self._state.registers[DEPTH])
            members = level[END] - start
            runs = min(pieces, members)
            if runs > 1:
                cuts = [start + members * run // runs for run in range(1, runs + 1)]
                level[END] = cuts[0]
                return [
                    (*self._node(depth, first), *self._spell("?", first, last))
                    for first, last in pairwise(cuts)
                ]
        return []

    def _open_depths(self) -> list[int]:
        levels = self._state.levels[: self._state.registers[DEPTH] + 1]
        return [depth for depth, level in enumerate(levels) if level[NEXT] < level[END]]

    def _node(self, depth: int, upto: int) -> list[str]:
        """The steps to the node at a depth, with its members before `upto` excluded."""
        path = list(self._base)
        for above, level in enumerate(self._state.levels[: depth + 1]):
            verb = "-" if above or self._placed else "*"
            path += self._spell(verb, level[SET], level[NEXT] - 1 if above < depth else upto)
            if above < depth:
                path += self._spell("+", level[NEXT] - 1, level[NEXT])
        return path

    def _spell(self, verb: str, start: int, stop: int) -> list[str]:
        orbits = self._state.arena[start:stop] & ORBIT_MASK
        return steps.spell(verb, self._system.orbits.rows[orbits])

    def _named(self, subproblem: Sequence[str], verb: str) -> NDArray[np.int32]:
        """The listed orbits that steps name with a verb, and −1 for the others."""
        chosen = [step for step in subproblem if step[0] == verb]
        if not chosen:
            return np.empty(0, np.int32)
        return self._system.index.find(steps.rows_of(chosen, self._system.orbits.rows.shape[1]))

    def _replay(self, subproblem: Subproblem) -> None:
        system, state = self._system, self._state
        placed, barred, families, marked = (self._named(subproblem, verb) for verb in VERBS)
        self._placed = placed.tolist()
        for orbit in self._placed:
            if orbit >= 0:
                solver.shift(*self._problem, state, orbit, 1)
            if orbit < 0 or state.slack.min() < 0 or state.excluded[orbit]:
                return  # no design holds these orbits
            state.excluded[orbit] = system.distinct
        if state.registers[solver.ROWS_LEFT] == 0:
            self.solution = self._placed
            return
        state.excluded[barred[barred >= 0]] = True
        state.excluded[np.isin(system.family, system.family[families[families >= 0]])] = True
        # The normaliser keeps a node only while nothing is placed.
        state.family[:] = np.arange(len(state.family)) if self._placed else system.family

        level, count = state.levels[0], len(system.usable)
        state.arena[:count] = system.usable
        self.work += solver.expand(*self._problem, state, 0, count, -1)
        if self._restricted:
            candidates = state.arena[level[LIST] : level[SET]] & ORBIT_MASK
            members = system.twin[marked[marked >= 0]].astype(np.int64)
            members = members[np.isin(members, candidates)]
        else:
            members = np.sort(state.arena[level[SET] : level[END]])
        _, first = np.unique(state.family[members & ORBIT_MASK], return_index=True)
        level[END] = level[TOP] = level[SET] + len(first)
        state.arena[level[SET] : level[END]] = members[np.sort(first)]


def _empty_state(system: System) -> solver.State:
    equations, count = system.equations, len(system.orbits.rows)
    rows, size = equations.lam * len(equations.side), len(equations.size)
    frequency = np.zeros((size, 2), np.int32)
    frequency[: equations.cells, 1] = equations.lam
    return solver.State(
        distinct=system.distinct,
        frequency=frequency,
        slack=equations.room.copy(),
        excluded=np.zeros(count, np.bool_),
        family=np.zeros(count, np.int32),
        arena=np.zeros(6 * count + 64, np.int64),
        levels=np.zeros((rows + 1, 5), np.int64),
        registers=np.array([0, rows, 0], np.int64),
        trial=equations.room.copy(),
        outlook=np.zeros((size, 4), np.int32),
        support=np.zeros((size, 3), np.int32),
        lengths=np.zeros(rows + 1, np.int32),
    )
