"""The orbit engine, and its search of one subproblem. Numba is slow to load, so it comes late.

The steps of a subproblem are:

`!f,t`  no two rows of the design have the type (f,t)
`=π`    the root: the first two rows are the identity and π; each further given row has one too
`-row`  the design has no further row from the orbit of this one
`+row`  this row is placed, and stands for its orbit; the next level begins
`?row`  the design has a further row from one of these orbits (only at the end)

An orbit is one of the level's group. So a subproblem's share of the count depends on its steps
alone, and not on how the search goes on below them.
"""

import re
from collections import Counter
from fractions import Fraction
from functools import partial
from itertools import groupby, pairwise
from math import comb, factorial, prod

import numpy as np

from fastursenum.errors import SelfCheckError, UndecidedError
from fastursenum.search.classes import WeightingEngine
from fastursenum.search.native.records import Array, zeros
from fastursenum.search.orbit import BANNED, BRANCHING, BROKEN_ORBIT, FINISHED, OUT_OF_ROOM, UNKNOWN
from fastursenum.search.problem import (
    Problem,
    any_value,
    psca_suits_weights,
    refusal_by_columns,
    refusal_by_rows,
)
from fastursenum.search.protocol import Search, Subproblem, encode, malformed, padded, rows_of
from fastursenum.theory.rows import CycleType, cycle_type, cycle_types, gain, least_row

_MOST_CANDIDATES = 64_000_000
"""The most rows that all levels may list together."""
_SHORT_LISTS = 6_000_000
"""About the most that they list for λ ≤ 2, except for (11,2)."""
_BYTES_A_CANDIDATE = 28
_GREATEST_LAMBDA = {7: 200, 8: 30, 9: 8, 10: 4, 11: 2, 12: 1, 13: 1, 14: 1, 15: 1, 16: 1}
"""By n. With a greater λ, the lists of candidates would not fit into memory."""
_LEAVES_AT_ONCE = 256


class OrbitEngine(WeightingEngine):
    name = "orbit"
    goals = ("count", "list", "find", "classify")
    options = {
        "distinct": any_value,
        "psca": psca_suits_weights,
        "given": lambda problem: problem.first_columns is None,
    }

    def size_refusal(self) -> str | None:
        n, lam = self.problem.n, self.problem.lam
        if refusal := refusal_by_rows(n, lam):
            return refusal
        greatest = _GREATEST_LAMBDA.get(n, lam)
        if lam <= greatest or self.problem.has_odd_size or self.problem.first_rows is not None:
            return None
        if refusal_by_columns("column", n, lam):
            way_out = "The lex engine can count, list and find, but not classify."
        else:
            way_out = "Use --engine column."
        return (
            f"For n = {n} the orbit engine takes λ up to {greatest}, as its candidates would "
            f"outgrow the memory. {way_out}"
        )

    def worker_memory(self) -> int:
        has_short_lists = self.problem.lam <= 2 and self.problem.n != 11 and not self.problem.given
        rows = min(self.room(), _SHORT_LISTS) if has_short_lists else self.room()
        return super().worker_memory() + _BYTES_A_CANDIDATE * rows

    def load_kernels(self) -> None:
        OrbitEngine(Problem("count", 1, 1)).open(("=1",)).advance(1)

    def roots(self) -> list[Subproblem]:
        """The pairs of rows that share out the designs.

        Against any one row, the other λn − 1 rows of a design gain C(n,2) in all. So some two of
        its rows gain at least C(n,2)/(λn − 1), and G moves them to (id, π), with one π for each
        cycle type. Each such pair is a root, and under it the types of the earlier roots are
        banned. Any further type may be a root too.
        """
        n, lam = self.problem.n, self.problem.lam
        if self.problem.has_odd_size:
            return []
        if (rows := self.problem.first_rows) is not None:
            bans = [f"!{n},0"] if self.problem.distinct else []
            return [(*bans, *encode("=", rows[1:].astype(np.uint8)))]
        repeated, *others = cycle_types(n)
        by_falling_gain = sorted(others, key=lambda cycles: (-gain(cycles), -cycles.count(1)))
        types = [cycles for cycles in by_falling_gain if gain(cycles) * (lam * n - 1) >= comb(n, 2)]
        if self.takes_close_rows_first():
            types = [cycles for cycles in reversed(by_falling_gain) if gain(cycles) < 0] + types
        if lam * n == 1 or (lam > 1 and not self.problem.distinct):
            return _roots_of([repeated, *types], bans=[])
        return _roots_of(types, bans=[f"!{n},0"])

    def open(self, subproblem: Subproblem) -> Search:
        return OrbitSearch(self, subproblem)

    def room(self) -> int:
        """Room for the candidates of all levels, and a batch. Only what is used takes memory."""
        n, lam = self.problem.n, self.problem.lam
        return min(factorial(n) * n * lam + 4096, _MOST_CANDIDATES)

    def takes_close_rows_first(self) -> bool:
        """Whether rows that agree in many columns come first, as roots and as branches.

        Where designs abound, such rows have the smallest subtrees, and the later ones exclude them.
        """
        n, lam = self.problem.n, self.problem.lam
        designs_abound = (n <= 6 and lam > 2) or (n, lam) == (8, 2)
        return designs_abound and self.problem.goal != "find"


def _roots_of(types: list[CycleType], bans: list[str]) -> list[Subproblem]:
    """One root for each cycle type. Those of one pair type must stand together."""
    roots: list[Subproblem] = []
    for (fixed, swaps), alike in groupby(types, lambda cycles: (cycles.count(1), cycles.count(2))):
        roots += [(*bans, *encode("=", least_row(cycles))) for cycles in alike]
        bans = [*bans, f"!{fixed},{swaps}"]
    return roots


class OrbitSearch(Search):
    def __init__(self, engine: OrbitEngine, subproblem: Subproblem) -> None:
        from fastursenum.search.by_rows import new_counters
        from fastursenum.search.orbit.kernels import (
            Leaves,
            Level,
            Lists,
            Path,
            State,
            Steps,
            advance,
        )

        problem, switches = engine.problem, engine.switches
        n, total = problem.n, problem.n * problem.lam
        self._problem, self._subproblem, self._tally = problem, subproblem, engine.tally_type()

        room, close_first = engine.room(), engine.takes_close_rows_first()
        self._state = state = State.new()
        state.n, state.lam, state.lacking[:n] = n, problem.lam, problem.lam
        state.uses_demands, state.close_first = switches.demands, close_first
        state.uses_scores = switches.scores and not close_first
        state.counters = new_counters(n, problem.lam, switches.degree, switches.dual)
        state.finder.n, state.finder.may_invert = n, switches.degree and switches.dual

        self._levels = zeros(Level.dtype, total + 2)
        rows, mapped = zeros(np.uint8, total, 16), zeros(np.uint8, total, 16)
        self._path = Path(self._levels, rows, mapped, zeros(np.int64, total))
        self._lists = Lists(zeros(np.uint8, room, 16), *(zeros(np.int32, room) for _ in range(6)))
        batch = 1 if problem.goal == "find" else _LEAVES_AT_ONCE
        self._leaves = Leaves(zeros(np.uint8, batch, total, 16), zeros(np.int64, batch, 2))
        self._steps = Steps(*self._read_steps(subproblem))
        self._levels[state.root_depth].group.generators = UNKNOWN if switches.groups else 0
        self._kernel = partial(advance, state, self._path, self._lists, self._steps, self._leaves)

    def _read_steps(self, steps: Subproblem) -> tuple[Array, Array]:
        """Set up the bans and the root. Returns the verbs and the rows of the later steps."""
        state, n, lam = self._state, self._problem.n, self._problem.lam
        verbs = "".join(step[:1] for step in steps)
        if not re.fullmatch(r"!*=+[-+]*\?*", verbs):
            raise malformed()
        bans, placed = verbs.count("!"), verbs.count("=")
        self._root = steps[: bans + placed]
        if placed > 1 and [self._root] != OrbitEngine(self._problem).roots():
            raise malformed()
        banned = {_read_ban(step, n) for step in steps[:bans]}
        rows = padded(rows_of(steps[bans:], n))
        cycles = cycle_type(rows[0, :n].tolist())
        state.root_depth = min(1 + placed, n * lam)
        state.given_depth = 1 + placed + verbs.count("+")
        root_breaks_bounds = lam == 1 and n > 1 and set(cycles) != {2}
        goes_past_leaf = len(rows) > placed and state.given_depth >= n * lam
        root_is_banned = (cycles.count(1), cycles.count(2)) in banned
        if root_is_banned or root_breaks_bounds or goes_past_leaf:
            raise malformed()

        for fixed, swaps in np.ndindex(state.gains.shape):
            is_banned = (fixed, swaps) in banned
            state.gains[fixed, swaps] = BANNED if is_banned else swaps - comb(fixed, 2)
        self._path.rows[0], self._path.rows[1 : 1 + placed] = np.arange(16), rows[:placed]
        self._root_factor = _class_size(cycles)
        return np.array(list(verbs[bans + placed :].encode()), dtype=np.uint8), rows[placed:]

    def advance(self, budget: int) -> bool:
        state, tally, leaves = self._state, self._tally, self._leaves
        self._kernel(int(budget))
        if state.status == BROKEN_ORBIT:
            raise SelfCheckError("An orbit leaves the list of candidates. Please report this.")
        if state.status == OUT_OF_ROOM:
            way_out = "Give more rows." if self._problem.given else "--engine lex needs little."
            raise UndecidedError(f"The candidates of this search outgrow the memory. {way_out}")
        tally.nodes += int(state.nodes)
        tally.work += int(state.work)
        weights = Counter(map(tuple, leaves.weights[: state.leaf_count].tolist()))
        for (numerator, denominator), times in weights.items():
            tally.count += Fraction(self._root_factor * times * numerator, denominator)
        if self._problem.needs_leaves:
            tally.keep(leaves.designs[: state.leaf_count, :, : state.n])
        state.nodes = state.work = state.leaf_count = 0
        return bool(state.status == FINISHED)

    def remaining(self) -> list[Subproblem]:
        state = self._state
        if state.status == FINISHED:
            return []
        if not self._is_past_its_steps():
            return [self._subproblem]
        ways, open_work = self._ways_down_to(state.depth), []
        for depth in range(state.depth, state.root_depth - 1, -1):
            level = self._levels[depth]
            if level.cursor < level.branches:
                open_work += self._runs(depth, ways[depth], [level.cursor, level.branches])
            if level.phase != BRANCHING:  # The plan is not yet complete.
                open_work.append((*ways[depth], *self._branches("-", depth, 0, level.branches)))
        return open_work

    def split(self, pieces: int) -> list[Subproblem]:
        state = self._state
        if state.status == FINISHED or not self._is_past_its_steps():
            return []
        for depth in range(state.root_depth, state.depth + 1):
            level = self._levels[depth]
            # A level above the deepest keeps its current branch. The deepest has none, so it keeps
            # the first run of its open branches.
            kept = 1 if depth == state.depth else 0
            start, end = int(level.cursor), int(level.branches)
            runs = min(pieces - 1 + kept, end - start)
            if level.phase == BRANCHING and runs > kept:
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
