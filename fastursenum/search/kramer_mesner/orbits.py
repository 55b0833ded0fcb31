"""The H-orbits of rows that a design can use, and what each adds to the equations."""

from collections.abc import Generator, Sequence
from random import Random
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from fastursenum.search.kramer_mesner.equations import Equations, equations_of
from fastursenum.search.kramer_mesner.fixed_rows import empty_row, list_rows
from fastursenum.search.kramer_mesner.lattice import Lattice, Stabiliser
from fastursenum.search.kramer_mesner.listable import listable_group, listable_subgroup
from fastursenum.search.kramer_mesner.row_index import RowIndex, Rows
from fastursenum.search.native.compiler import inline, kernel
from fastursenum.theory.groups import Permutation, orbit_of_row

Result = TypeVar("Result")
Pausable = Generator[int, None, Result]
"""A long computation as a generator. It yields the work just done, so that its caller can pause."""

SLICE_WORK = 1_000_000
"""The work between two yields."""
CALL_WORK = 3_000
"""The work that is charged for calling a kernel from Python."""
CHUNK = 8192
"""The rows or orbits that one call of a kernel handles."""

_WORK_PER_ROW = 1_500
_LATTICE_WORK_PER_ROW = 1_000_000
_MAX_TERMS = 1 << 26
_MAX_ORBITS = 1 << 22


class Orbits(NamedTuple):
    rows: Rows
    """[orbit, column]: its least row."""
    length: NDArray[np.int32]
    """[orbit]: its number of rows."""
    terms: NDArray[np.uint32]
    """[orbit, term]: what it adds to each equation, for `unpack`. The largest come first.

    Zeros fill the rest.
    """


@inline
def unpack(term: int) -> tuple[int, int, int]:
    """The equation of a term, and what the orbit adds to its two sides."""
    bits = np.int64(term)
    return int(bits & 0x3FFFF), int(bits >> 25), int(bits >> 18 & 127)


class OrbitLister:
    """Lists the orbits stabiliser by stabiliser, and samples where they exceed a quota.

    If the group is too large to list, we list the orbits of a subgroup and fuse them into those of
    the group. That loses none, as a part of an orbit keeps the degree bound if the whole does.
    """

    def __init__(
        self, generators: Sequence[Permutation], lam: int, identities: int, seed: int
    ) -> None:
        self._generators = generators
        self.group = listable_group(generators)
        """The group with all its elements, or None if it is too large to list."""
        listed = self.group or listable_subgroup(generators)
        self.lattice = Lattice(listed, involutions=identities == lam)
        self.equations = self._listed_equations = equations_of(generators, lam, identities)
        if not self.group:
            self._listed_equations = equations_of(listed.generators, lam, identities)
        self._n, self._random = len(generators[0]) // 2, Random(seed)
        self._width = min(self._n * (self._n + 1) // 2, len(self.equations.size)) + 1
        self._unfinished: list[Stabiliser] = []
        self._buffer = np.empty((CHUNK, self._n), np.uint8)
        self._finished: list[tuple[Rows, int]] = []
        self._samples: list[tuple[Rows, int]] = []
        self.setup_work = 60 * CALL_WORK + len(generators) * self._n**4 + 400 * len(listed)

    @property
    def complete(self) -> bool:
        """Whether every orbit is listed."""
        return not self._unfinished and not self.lattice.waiting

    def collect(self, quota: int | None) -> Pausable[None]:
        """List up to about `quota` orbits for each stabiliser; with None, all of them."""
        spent = 0
        while self.lattice.waiting and (quota is None or spent < quota * _LATTICE_WORK_PER_ROW):
            stabiliser, work = self.lattice.visit()
            if stabiliser and len(stabiliser.cosets) <= self.equations.rows:
                self._unfinished.append(stabiliser)
            spent += work + CALL_WORK
            yield 2 * work + 4 * CALL_WORK
        waiting = sorted(self._unfinished, key=lambda stabiliser: len(stabiliser.cosets))
        self._unfinished, self._samples = [], []
        kept = sum(len(rows) for rows, _ in self._finished)
        room = min(_MAX_TERMS // self._width, _MAX_ORBITS) - kept
        for place, stabiliser in enumerate(waiting):
            share = quota and max(1, min(quota, room // (len(waiting) - place)))
            rows, done = yield from self._list(stabiliser, share, 0)
            if not done:
                self._unfinished.append(stabiliser)
                rows, _ = yield from self._list(stabiliser, share, self._random.randrange(1, 2**30))
            (self._finished if done else self._samples).append((rows, len(stabiliser.cosets)))
            room -= len(rows)

    def orbits(self) -> Pausable[Orbits]:
        """What has been collected so far, the short orbits first."""
        parts = sorted(self._finished + self._samples, key=lambda part: part[1])
        rows = np.concatenate([self._buffer[:0], *(rows for rows, _ in parts)])
        length = np.array([size for _, size in parts], np.intp).repeat([len(r) for r, _ in parts])
        if not self.group:
            rows, length = yield from self._fuse(rows)
        if self._samples or not self.group:
            fresh = RowIndex(rows).first == np.arange(len(rows))
            rows, length = rows[fresh], length[fresh]
        terms = np.zeros((len(rows), self._width), np.uint32)
        orbits = Orbits(rows, length.astype(np.int32), terms)
        counts = np.zeros(2 * len(self.equations.size), np.int64)
        for start in range(0, len(rows), CHUNK):
            chunk = terms[start : start + CHUNK]
            _write_terms(self.equations, orbits, start, start + len(chunk), counts)
            chunk[:] = np.sort(chunk)[:, ::-1]
            yield CALL_WORK + len(chunk) * (self._n**2 // 3 + 2 * self._width)
        return orbits

    def _list(
        self, stabiliser: Stabiliser, quota: int | None, seed: int
    ) -> Pausable[tuple[Rows, bool]]:
        """The least rows of orbits with this stabiliser, and whether those are all.

        With a positive seed they are a random sample.
        """
        equations, table = self._listed_equations, self.lattice.table
        partial = empty_row(equations, stabiliser, seed)
        parts, total, spent, done = [], 0, 0, False
        allowed = (quota or 0) * _WORK_PER_ROW * (1 + self._n // 8)
        while not done and (quota is None or (total < quota and spent < allowed)):
            buffer = self._buffer[: quota and quota - total]
            budget = min(SLICE_WORK, allowed or SLICE_WORK)
            written, work, done = list_rows(equations, table, stabiliser, partial, buffer, budget)
            parts.append(buffer[:written].copy())
            total, spent = total + written, spent + work
            yield 2 * work + 8 * CALL_WORK
        return np.concatenate(parts), done

    def _fuse(self, rows: Rows) -> Pausable[tuple[Rows, NDArray[np.intp]]]:
        """The least rows and lengths of these rows' orbits under all of H, unless too long."""
        length = np.zeros(len(rows), np.intp)
        for place, row in enumerate(rows):
            if (orbit := orbit_of_row(row, self._generators, self.equations.rows)) is not None:
                row[:], length[place] = orbit[0], len(orbit)
            yield 100 * self.equations.rows
        return rows[length > 0], length[length > 0]


@kernel
def _write_terms(
    equations: Equations, orbits: Orbits, start: int, end: int, counts: NDArray[np.int64]
) -> None:
    """Fill `terms` for the orbits from `start` to `end`.

    An orbit of m rows, each with c pairs of cells among the s entries of a side, adds mc/s to it.
    """
    n = orbits.rows.shape[1]
    for orbit in range(start, end):
        row, terms, used = orbits.rows[orbit], orbits.terms[orbit], 0
        for a in range(n):
            for b in range(a, n):
                side = equations.side[a, b, row[a], row[b]]
                if counts[side] == 0 and counts[side ^ 1] == 0:
                    terms[used] = side >> 1
                    used += 1
                counts[side] += orbits.length[orbit]
        for place in range(used):
            equation = np.int64(terms[place])
            entries = equations.size[equation] * (3 - equations.sides[equation])
            left = counts[2 * equation] // entries
            right = counts[2 * equation + 1] // entries if equations.sides[equation] == 2 else left
            # A frequency has 7 bits. As 127 exceeds every λ, a capped orbit is still rejected.
            terms[place] = min(left, 127) << 25 | min(right, 127) << 18 | equation
            counts[2 * equation] = counts[2 * equation + 1] = 0
