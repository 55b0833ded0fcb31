"""The search of one subproblem of the orbit engine, and what its steps mean.

`!f,t`  no two rows of the design have the type (f,t)
`=π`    the root: the first two rows are the identity and π
`-row`  the design has no further row from the orbit of this one
`+row`  this row is placed, and stands for its orbit; the next level begins
`?row`  the design has a further row from one of these orbits (only at the end)

An orbit is one of the level's group. So a subproblem's share of the count depends on its steps
alone, and not on how the search goes on below them.
"""

import re
from collections import Counter
from fractions import Fraction
from itertools import pairwise
from math import comb, factorial, prod

import numpy as np

from fastursenum.errors import SelfCheckError, UndecidedError
from fastursenum.search.by_rows import new_counters
from fastursenum.search.classes import WeightingEngine
from fastursenum.search.native.records import zeros
from fastursenum.search.orbit import kernels
from fastursenum.search.orbit.kernels import Leaves, Level, Lists, Path, State, Steps
from fastursenum.search.protocol import Search, Subproblem, encode, malformed, padded, rows_of
from fastursenum.theory.rows import CycleType, cycle_type, gain

_LEAVES_AT_ONCE = 256


class OrbitSearch(Search):
    def __init__(
        self, engine: WeightingEngine, subproblem: Subproblem, room: int, close_first: bool
    ) -> None:
        problem, switches = engine.problem, engine.switches
        n, total = problem.n, problem.n * problem.lam
        self._problem, self._subproblem, self._tally = problem, subproblem, engine.tally_type()

        self._state = state = State.new()
        state.n, state.lam, state.lacking[:n] = n, problem.lam, problem.lam
        state.root_depth = min(2, total)
        state.uses_demands, state.close_first = switches.demands, close_first
        state.uses_scores = switches.scores and not close_first
        state.counters = new_counters(n, problem.lam, switches.degree, switches.dual)
        state.finder.n, state.finder.may_invert = n, switches.degree and switches.dual

        self._levels = zeros(Level.dtype, total + 2)
        self._levels[2].group.generators = kernels.UNKNOWN if switches.groups else 0
        rows, mapped = zeros(np.uint8, total, 16), zeros(np.uint8, total, 16)
        self._path = Path(self._levels, rows, mapped, zeros(np.int64, total))
        self._lists = Lists(zeros(np.uint8, room, 16), *(zeros(np.int32, room) for _ in range(6)))
        batch = 1 if problem.goal == "find" else _LEAVES_AT_ONCE
        self._leaves = Leaves(zeros(np.uint8, batch, total, 16), zeros(np.int64, batch, 2))
        self._read_steps(subproblem)

    def _read_steps(self, steps: Subproblem) -> None:
        state, n, lam = self._state, self._problem.n, self._problem.lam
        verbs = "".join(step[:1] for step in steps)
        if not re.fullmatch(r"!*=[-+]*\?*", verbs):
            raise malformed()
        bans = verbs.count("!")
        banned = {_read_ban(step, n) for step in steps[:bans]}
        rows = padded(rows_of(steps[bans:], n))
        cycles = cycle_type(rows[0, :n].tolist())
        state.given_depth = 2 + verbs.count("+")
        root_breaks_bounds = lam == 1 and n > 1 and set(cycles) != {2}
        goes_past_leaf = len(rows) > 1 and state.given_depth >= n * lam
        root_is_banned = (cycles.count(1), cycles.count(2)) in banned
        if root_is_banned or root_breaks_bounds or goes_past_leaf:
            raise malformed()

        for fixed, swaps in np.ndindex(state.gains.shape):
            is_banned = (fixed, swaps) in banned
            state.gains[fixed, swaps] = kernels.BANNED if is_banned else swaps - comb(fixed, 2)
        self._path.rows[0], self._path.rows[1:2] = np.arange(16), rows[0]
        self._levels[2].norm = 2 * comb(n, 2) - 2 * gain(cycles)
        self._root, self._root_factor = steps[: bans + 1], _class_size(cycles)
        self._steps = Steps(np.array(list(verbs[bans + 1 :].encode()), dtype=np.uint8), rows[1:])

    def advance(self, budget: int) -> bool:
        state, tally, leaves = self._state, self._tally, self._leaves
        kernels.advance(state, self._path, self._lists, self._steps, leaves, int(budget))
        if state.status == kernels.BROKEN_ORBIT:
            raise SelfCheckError("An orbit leaves the list of candidates. Please report this.")
        if state.status == kernels.OUT_OF_ROOM:
            raise UndecidedError(
                "The candidates of this search outgrow the memory. --engine lex needs little."
            )
        tally.nodes += int(state.nodes)
        tally.work += int(state.work)
        weights = Counter(map(tuple, leaves.weights[: state.leaf_count].tolist()))
        for (numerator, denominator), times in weights.items():
            tally.count += Fraction(self._root_factor * times * numerator, denominator)
        if self._problem.goal != "count":
            tally.keep(leaves.designs[: state.leaf_count, :, : state.n])
        state.nodes = state.work = state.leaf_count = 0
        return bool(state.status == kernels.FINISHED)

    def remaining(self) -> list[Subproblem]:
        state = self._state
        if state.status == kernels.FINISHED:
            return []
        if not self._is_past_its_steps():
            return [self._subproblem]
        ways, open_work = self._ways_down_to(state.depth), []
        for depth in range(state.depth, state.root_depth - 1, -1):
            level = self._levels[depth]
            if level.cursor < level.branches:
                open_work += self._runs(depth, ways[depth], [level.cursor, level.branches])
            if level.phase != kernels.BRANCHING:  # The plan is not yet complete.
                open_work.append((*ways[depth], *self._branches("-", depth, 0, level.branches)))
        return open_work

    def split(self, pieces: int) -> list[Subproblem]:
        state = self._state
        if state.status == kernels.FINISHED or not self._is_past_its_steps():
            return []
        for depth in range(state.root_depth, state.depth + 1):
            level = self._levels[depth]
            # A level above the deepest keeps its current branch. The deepest has none, so it keeps
            # the first run of its open branches.
            kept = 1 if depth == state.depth else 0
            start, end = int(level.cursor), int(level.branches)
            runs = min(pieces - 1 + kept, end - start)
            if level.phase == kernels.BRANCHING and runs > kept:
                cuts = [start + run * (end - start) // runs for run in range(kept, runs + 1)]
                level.branches = cuts[0]
                return self._runs(depth, self._ways_down_to(depth)[depth], cuts)
        return []

    def _is_past_its_steps(self) -> bool:
        state = self._state
        return bool(state.depth > 0 and state.next_step == len(self._steps.verbs))

    def _ways_down_to(self, deepest: int) -> dict[int, Subproblem]:
        """The steps that lead to each level."""
        ways = {int(self._state.root_depth): self._root}
        for depth in range(self._state.root_depth, deepest):
            current = self._levels[depth].cursor - 1
            excluded = self._branches("-", depth, 0, current)
            placed = self._branches("+", depth, current, current + 1)
            ways[depth + 1] = (*ways[depth], *excluded, *placed)
        return ways

    def _runs(self, depth: int, way: Subproblem, cuts: list[int]) -> list[Subproblem]:
        """One subproblem for the level's branches from each cut to the next."""
        excluded = self._branches("-", depth, 0, cuts[-2])
        return [
            (*way, *excluded[:start], *self._branches("?", depth, start, end))
            for start, end in pairwise(cuts)
        ]

    def _branches(self, verb: str, depth: int, start: int, end: int) -> list[str]:
        """One step for each of the level's branches from `start` up to `end`."""
        plan = self._lists.plan[self._levels[depth].start :]
        return encode(verb, self._lists.rows[plan[start:end], : self._problem.n])


def _read_ban(step: str, n: int) -> tuple[int, int]:
    found = re.fullmatch(r"!([0-9]{1,2}),([0-9])", step)
    if not found or int(found[1]) + 2 * int(found[2]) > n:
        raise malformed()
    return int(found[1]), int(found[2])


def _class_size(cycles: CycleType) -> int:
    """The number of rows with this cycle type, for all of which a root stands."""
    centraliser = prod(
        length**times * factorial(times) for length, times in Counter(cycles).items()
    )
    return factorial(sum(cycles)) // centraliser
