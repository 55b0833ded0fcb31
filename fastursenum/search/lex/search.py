"""The search of one subproblem of the lex engine, and what its steps mean.

`+row`  the next of the design's first rows
`>row`  the row after those is this one or a later one (optional)
`<row`  the row after those comes before this one (optional)
"""

import re
from fractions import Fraction
from itertools import pairwise
from math import factorial

import numpy as np

from fastursenum.search.by_rows.candidates import Builder
from fastursenum.search.by_rows.counters import new_counters
from fastursenum.search.by_rows.rows import padded
from fastursenum.search.lex.backtrack import advance
from fastursenum.search.lex.state import CHUNK, NO_CELL, NO_ROW, UNLISTED, Level, State, Tables
from fastursenum.search.native.records import Array, zeros
from fastursenum.search.problem import Problem
from fastursenum.search.protocol import Search, Subproblem, Tally
from fastursenum.search.steps import encode, malformed, rows_of
from fastursenum.search.switches import Switches
from fastursenum.theory.rows import rank, unrank

TABLE_CAPACITY = 1 << 18
_BATCH_BYTES = 1 << 21
_FROM_ROW = np.packbits(np.tri(CHUNK, dtype=bool).T.copy(), axis=1, bitorder="little")


class LexSearch(Search):
    def __init__(self, problem: Problem, switches: Switches, subproblem: Subproblem) -> None:
        n, total = problem.n, problem.n * problem.lam
        self._problem, self._subproblem = problem, subproblem
        self._counters = new_counters(n, problem.lam, switches.degree, switches.dual)
        self._builder = Builder.new()
        self._levels = zeros(Level.dtype, total + 1)
        self._state = state = State.new()
        state.n, state.lam, state.depth = n, problem.lam, -1
        state.distinct, state.demands = problem.distinct, switches.demands
        state.keeps_designs = problem.wants.designs
        state.capacity = min(factorial(n) + 1, TABLE_CAPACITY)
        state.width = max(2, min(problem.lam, n - 1))
        self._tables = _new_tables(total, state.capacity)
        batch = max(1, _BATCH_BYTES // (16 * total)) if problem.wants.listing else 1
        self._designs = zeros(np.uint8, batch, total, 16)
        self._tally = Tally()
        self._read_steps(subproblem)

    def _read_steps(self, steps: Subproblem) -> None:
        n, verbs = self._problem.n, "".join(step[:1] for step in steps)
        rows, base = padded(rows_of(steps, n)), verbs.count("+")
        placed = [step[1:] for step in steps[:base]]
        if (
            not re.fullmatch(r"\++>?<?", verbs)
            or base >= len(self._levels)
            or (rows[0] != np.arange(16)).any()
            or (rows[:base, 0] != np.arange(base) // self._problem.lam).any()
            or placed != sorted(set(placed) if self._problem.distinct else placed)
        ):
            raise malformed()
        self._state.prefix = base
        self._levels["row"][:base] = rows[:base]
        least = rank(rows[base - 1, :n].tolist()) + self._problem.distinct
        if ">" in verbs:
            least = max(least, rank(rows[base, :n].tolist()))
        level = self._levels[base]
        level.table, level.stop = UNLISTED, least < factorial(n)
        level.least = padded(np.array([unrank(least % factorial(n), n)], dtype=np.uint8))[0]
        level.before = rows[-1] if "<" in verbs else NO_ROW

    def advance(self, budget: int) -> bool:
        state, tally = self._state, self._tally
        arrays = self._levels, self._tables, self._designs
        advance(state, self._counters, self._builder, *arrays, int(budget))
        tally.nodes += int(state.nodes)
        tally.work += int(state.work)
        tally.count += Fraction(int(state.leaves))
        if state.keeps_designs and state.leaves:
            tally.designs.append(self._designs[: state.leaves, :, : state.n].copy())
        state.nodes = state.work = state.leaves = 0
        return bool(state.depth < state.prefix)

    def remaining(self) -> list[Subproblem]:
        if not self._state.started:
            return [self._subproblem]
        depths = range(self._state.depth, self._state.prefix - 1, -1)
        path = self._path(self._state.depth)
        return [it for depth in depths for it in self._ranges(path[:depth], self._cuts(depth, 1))]

    def split(self, pieces: int) -> list[Subproblem]:
        state = self._state
        for depth in range(state.prefix, state.depth + 1 if pieces > 1 else 0):
            # This search must keep some work. Above the deepest level, that lies below the placed
            # row. The deepest level has no placed row, so it keeps its first range.
            kept = int(depth == state.depth)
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
            indices = self._open_indices(depth)
            pieces = min(pieces, len(indices))
            starts = indices[np.arange(pieces) * len(indices) // max(pieces, 1)]
            return np.asarray(self._tables.rows[starts])
        block, block_size = depth // self._problem.lam, factorial(n - 1)
        start = max(rank(level.least[:n].tolist()), block * block_size)
        end = (block + 1) * block_size
        if level.before[0] != NO_ROW:
            end = min(end, rank(level.before[:n].tolist()))
        pieces = min(pieces, end - start)
        rows = [unrank(start + piece * (end - start) // pieces, n) for piece in range(pieces)]
        return padded(np.array(rows, dtype=np.uint8).reshape(-1, n))

    def _open_indices(self, depth: int) -> Array:
        level = self._levels[depth]
        offset = level.table * CHUNK
        words = self._tables.live_words[depth, : (level.stop - offset + 63) // 64]
        live = np.unpackbits(words.view(np.uint8), bitorder="little")
        indices: Array = np.flatnonzero(live[level.cursor - offset : level.stop - offset])
        return indices + int(level.cursor)

    def _path(self, depth: int) -> list[str]:
        return encode("+", self._levels["row"][: max(depth, 0), : self._problem.n])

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
        level = self._levels[depth]
        level.before = row
        if level.table != UNLISTED:
            indices = self._open_indices(depth)
            level.stop = indices[(self._tables.rows[indices] == row).all(axis=1).argmax()]


def _new_tables(total: int, capacity: int) -> Tables:
    chunks = (capacity + CHUNK - 1) // CHUNK
    # Each table is at most half as long as the one before it, so all fit into twice the first.
    cells = zeros(np.uint16, 2 * chunks, NO_CELL + 1, 16)
    live = zeros(np.uint16, total, chunks, 16)
    rows = zeros(np.uint8, 2 * chunks * CHUNK, 16)
    live_words = live.view(np.int64).reshape(total, -1)
    return Tables(rows, cells, cells.view(np.int64), live, live_words, _FROM_ROW.view(np.uint16))
