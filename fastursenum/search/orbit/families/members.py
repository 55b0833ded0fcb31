"""Listing the members of a family. Each process does that once."""

from functools import cache
from threading import Lock

import numpy as np

from fastursenum.search.by_rows.rows import padded, type_number
from fastursenum.search.classes import ClassTally
from fastursenum.search.orbit.families.containment import FamilyIndex
from fastursenum.search.orbit.families.patterns import reduced_copies
from fastursenum.search.orbit.roots import Family
from fastursenum.search.problem import Problem
from fastursenum.search.protocol import Designs, Engine, Search
from fastursenum.theory.rows import cycle_type


class Classification:
    """The classes of a smaller problem, found budget by budget."""

    def __init__(self, engine: Engine) -> None:
        self.engine, self._lock = engine, Lock()
        self._start()

    def _start(self) -> None:
        self.tally, self._roots = ClassTally(), self.engine.roots()
        self._search: Search | None = None

    def advance(self, budget: int) -> bool:
        with self._lock:  # The threads of a cluster's worker share one classification.
            try:
                return self._advance(budget)
            except BaseException:  # Ctrl-C may have come between taking a tally and adding it.
                self._start()
                raise

    def _advance(self, budget: int) -> bool:
        if self._roots:
            self._search = self._search or self.engine.open(self._roots[0])
            finished = self._search.advance(budget)
            found = self._search.take()
            assert isinstance(found, ClassTally)
            self.tally.add(found)
            if finished:
                self._roots, self._search = self._roots[1:], None
        if not self._roots:
            self.engine.check(self.tally)
        return not self._roots


@cache
def classification(engine_type: type[Engine], n: int, lam: int) -> Classification:
    """The one classification of the URS(n,λ) in this process, so that no search repeats it."""
    return Classification(engine_type(Problem("list", n, lam)))


def family_index(engine_type: type[Engine], n: int, family: Family) -> FamilyIndex:
    """The index of the family's reduced members, with scratch space of its own."""
    index = _shared_index(engine_type, n, family)
    return index._replace(present=index.present.copy())


@cache
def _shared_index(engine_type: type[Engine], n: int, family: Family) -> FamilyIndex:
    if family is None:
        return _new_index(np.empty((0, 0, n), dtype=np.uint8))
    if isinstance(family, tuple):
        return _new_index(np.array(reduced_copies(family), dtype=np.uint8))
    found = classification(engine_type, n, family)
    while not found.advance(1 << 20):
        pass
    designs = found.engine.listing(found.tally)
    return _new_index(np.concatenate([np.empty((0, family * n, n), dtype=np.uint8), *designs]))


def _new_index(designs: Designs) -> FamilyIndex:
    count, total, n = designs.shape
    rows, members = np.unique(designs.reshape(-1, n), axis=0, return_inverse=True)
    members = members.reshape(count, total)
    copies = np.tril(members[:, :, None] == members[:, None, :]).sum(axis=2)
    has_type = np.zeros(17 * 16, dtype=np.bool_)
    for cycles in map(cycle_type, rows.tolist()):
        has_type[type_number(n, cycles.count(1), cycles.count(2))] = True
    return FamilyIndex(padded(rows), has_type, members, copies, np.zeros(len(rows), dtype=np.int64))
