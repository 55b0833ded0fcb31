"""The lex engine, and its search of one subproblem. Numba is slow to load, so it comes late.

A subproblem is the first rows of a design, and a range for the next:

`+row`  the next of the design's first rows
`>row`  the row after those is this one or a later one (optional)
`<row`  the row after those comes before this one (optional)
"""

import re
from functools import partial
from itertools import pairwise
from math import ceil, factorial

import numpy as np

from fastursenum.search.lex import CHUNK, NO_ROW, UNLISTED, WORD
from fastursenum.search.native.records import Array, zeros
from fastursenum.search.problem import (
    Problem,
    Switches,
    any_value,
    given_is_implied,
    psca_is_implied,
    refusal_by_rows,
)
from fastursenum.search.protocol import (
    Engine,
    Search,
    Subproblem,
    Tally,
    encode,
    even_cuts,
    malformed,
    padded,
    rows_of,
)
from fastursenum.theory.rows import CycleType, cycle_types, gain, least_row, rank, unrank

TABLE_CAPACITY = 1 << 18
_BATCH_BYTES = 1 << 21


class LexEngine(Engine):
    name = "lex"
    goals = ("count", "list", "find")
    options = {"distinct": any_value, "psca": psca_is_implied, "given": given_is_implied}
    uses_seed = False
    switches = Switches()

    def size_refusal(self) -> str | None:
        return refusal_by_rows(self.problem.n, self.problem.lam)

    def load_kernels(self) -> None:
        LexEngine(Problem("count", 1, 1)).open(("+1",)).advance(1)

    def roots(self) -> list[Subproblem]:
        problem = self.problem
        if problem.has_odd_size:
            return []
        (identity,) = encode("+", np.arange(problem.n, dtype=np.uint8))
        if problem.goal != "find" or problem.lam == 1:
            return [(identity,)]
        return [(identity, *encode("+", least_row(cycles))) for cycles in self._second_rows()]

    def _second_rows(self) -> list[CycleType]:
        """The cycle types that `find` tries for the second row, which starts with a fixed point.

        The least conjugate of a design has a second row that is the least of its cycle type, so one
        row of each type is enough. Those that designs hold most often come first: the identity
        again, and then the types with a high `gain`.
        """
        repeated, *others = [(1, *cycles) for cycles in cycle_types(self.problem.n - 1)]
        others.sort(key=gain, reverse=True)
        return others if self.problem.distinct else [repeated, *others]

    def open(self, subproblem: Subproblem) -> Search:
        return LexSearch(self.problem, self.switches, subproblem)


class LexSearch(Search):
    def __init__(self, problem: Problem, switches: Switches, subproblem: Subproblem) -> None:
        from fastursenum.search.by_rows import new_counters
        from fastursenum.search.lex.kernels import Level, State, advance, new_tables

        n, total = problem.n, problem.n * problem.lam
        self._problem, self._subproblem, self._tally = problem, subproblem, Tally()

        self._state = state = State.new()
        state.n, state.lam, state.distinct, state.depth = n, problem.lam, problem.distinct, -1
        state.uses_demands, state.keeps_designs = switches.demands, problem.goal != "count"
        state.counters = new_counters(n, problem.lam, switches.degree, switches.dual)
        state.capacity = min(factorial(n) + 1, TABLE_CAPACITY)
        state.most_partners = max(2, min(problem.lam, n - 1))

        self._levels = zeros(Level.dtype, total + 1)
        self._tables = new_tables(total, state.capacity)
        batch = max(1, _BATCH_BYTES // (16 * total)) if problem.goal == "list" else 1
        self._designs = zeros(np.uint8, batch, total, 16)
        self._kernel = partial(advance, state, self._levels, self._tables, self._designs)
        self._read_steps(subproblem)

    def _read_steps(self, steps: Subproblem) -> None:
        """Set the prescribed rows, and the range of the row after them."""
        n, verbs = self._problem.n, "".join(step[:1] for step in steps)
        rows, prefix = rows_of(steps, n), verbs.count("+")
        if not re.fullmatch(r"\++>?<?", verbs) or not self._can_begin_design(rows[:prefix]):
            raise malformed()
        self._state.prefix, wide = prefix, padded(rows)
        self._levels["row"][:prefix] = wide[:prefix]

        level = self._levels[prefix]
        level.table, level.stop = UNLISTED, 1
        level.least, level.skips = wide[prefix - 1], self._problem.distinct
        if ">" in verbs and rows[prefix].tolist() > rows[prefix - 1].tolist():
            level.least, level.skips = wide[prefix], 0
        level.before = wide[-1] if "<" in verbs else NO_ROW

    def _can_begin_design(self, rows: Array) -> bool:
        """Whether the rows are sorted, from the identity on, and fill the blocks one by one."""
        n, lam = self._problem.n, self._problem.lam
        placed = [tuple(row) for row in rows.tolist()]
        return (
            len(placed) <= n * lam
            and placed[0] == tuple(range(n))
            and all(row[0] == depth // lam for depth, row in enumerate(placed))
            and placed == sorted(set(placed) if self._problem.distinct else placed)
        )

    def advance(self, budget: int) -> bool:
        state, tally = self._state, self._tally
        self._kernel(int(budget))
        tally.nodes += int(state.nodes)
        tally.work += int(state.work)
        tally.count += int(state.leaves)
        if state.keeps_designs and state.leaves:
            tally.designs.append(self._designs[: state.leaves, :, : state.n].copy())
        state.nodes = state.work = state.leaves = 0
        return bool(state.depth < state.prefix)

    def remaining(self) -> list[Subproblem]:
        state = self._state
        if not state.started:
            return [self._subproblem]
        path, open_work = self._path(max(state.depth, 0)), []
        for depth in range(state.depth, state.prefix - 1, -1):
            open_work += self._ranges(path[:depth], self._cuts(depth, 1))
        return open_work

    def split(self, pieces: int) -> list[Subproblem]:
        state = self._state
        if pieces < 2:
            return []
        for depth in range(state.prefix, state.depth + 1):
            # This search must keep some work. Above the deepest level, that lies below the placed
            # row. The deepest level has no placed row, so it keeps its first range.
            kept = 1 if depth == state.depth else 0
            cuts = self._cuts(depth, pieces - 1 + kept)[kept:]
            if len(cuts):
                ranges = self._ranges(self._path(depth), cuts)
                self._stop_at(depth, cuts[0])
                return ranges
        return []

    def _cuts(self, depth: int, pieces: int) -> Array:
        """Cut the level's untried rows into at most `pieces` equal ranges; give their starts."""
        level, n = self._levels[depth], self._problem.n
        if level.cursor >= level.stop:
            return np.empty((0, 16), dtype=np.uint8)
        if level.table != UNLISTED:
            indices = self._untried(depth)
            return np.asarray(self._tables.rows[indices[even_cuts(0, len(indices), pieces)]])
        block, block_size = depth // self._problem.lam, factorial(n - 1)
        start = max(rank(level.least[:n].tolist()) + int(level.skips), block * block_size)
        end = (block + 1) * block_size
        if level.before[0] != NO_ROW:
            end = min(end, rank(level.before[:n].tolist()))
        rows = [unrank(position, n) for position in even_cuts(start, end, pieces)]
        return padded(np.array(rows, dtype=np.uint8).reshape(-1, n))

    def _untried(self, depth: int) -> Array:
        """The indices of the candidates that a listed level has still to try."""
        level = self._levels[depth]
        offset = level.table * CHUNK
        words = self._tables.live_words[depth, : ceil((level.stop - offset) / WORD)]
        live = np.unpackbits(words.view(np.uint8), bitorder="little")
        indices: Array = np.flatnonzero(live[level.cursor - offset : level.stop - offset])
        return indices + int(level.cursor)

    def _path(self, depth: int) -> list[str]:
        return encode("+", self._levels["row"][:depth, : self._problem.n])

    def _ranges(self, placed: list[str], cuts: Array) -> list[Subproblem]:
        """One subproblem for each cut: the placed rows, and a next row from it to the next cut."""
        if not len(cuts):
            return []
        n, before = self._problem.n, self._levels[len(placed)].before
        last = [] if before[0] == NO_ROW else encode("<", before[:n])
        bounds = encode("", cuts[:, :n])
        ranges = [(*placed, f">{start}", f"<{end}") for start, end in pairwise(bounds)]
        return [*ranges, (*placed, f">{bounds[-1]}", *last)]

    def _stop_at(self, depth: int, row: Array) -> None:
        """Give up the level's rows from this one on."""
        level = self._levels[depth]
        level.before = row
        if level.table != UNLISTED:
            indices = self._untried(depth)
            level.stop = indices[(self._tables.rows[indices] == row).all(axis=1).argmax()]
