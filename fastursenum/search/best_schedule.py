"""The search for a schedule: any number of rows, within the caps, with the least deviation found.

Only a *core* of the rows is annealed. A perfect schedule, which adds nothing to any measure, makes
up the rest. No one start suits all sizes, so half of the budget tries each, and the other half
goes to the few that did best. The budget counts switches, so the size alone decides the result.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from math import ceil
from typing import TYPE_CHECKING

import numpy as np
from numpy.random import Generator

from fastursenum.search import native
from fastursenum.theory import properties, schedules
from fastursenum.theory.rows import Matrix

if TYPE_CHECKING:  # It imports Numba, which is slow to load.
    from fastursenum.search.annealer import Start

BUDGET = 150_000_000
"""The work of one search, in the units of `_cost`: a few seconds."""
_FINALISTS = 3
_SLICE = 2_000_000
"""The work between two chances to stop."""


def improvements(
    first: Matrix, on_compile: Callable[[], None], on_compiled: Callable[[str | None], None]
) -> Iterator[Matrix]:
    """The best schedule so far, many times a second. `first` is one that keeps the caps.

    The kernel is loaded before this returns, unless `first` is optimal.
    """
    trials, n = first.shape
    if properties.deviation(first) == schedules.least_deviation(n, trials):
        return iter(())
    from fastursenum.search.annealer import load_kernel

    native.load(load_kernel, on_compile, on_compiled)
    return _search(first)


def _search(first: Matrix) -> Iterator[Matrix]:
    from fastursenum.search.annealer import NEVER, TEMPERATURES, Annealer

    trials, n = first.shape
    best, rank = first, schedules.rank(first)
    random = np.random.default_rng(0)
    budget = min(BUDGET, 5_000 * n**5)  # A few names allow few schedules.
    bound = schedules.least_deviation(n, trials)
    entrants = [
        start for rows in schedules.core_sizes(n, trials) for start in _starts(n, rows, random)
    ]
    for _ in ("heats", "final"):
        scores = []
        for start in entrants:
            cost = _cost(*start.core.shape)
            per_temperature = max(budget // (2 * len(entrants) * TEMPERATURES * cost), 1)
            run, seen = Annealer(start, per_temperature, bound, random), NEVER
            while not run.finished:
                run.advance(_SLICE // cost)
                if run.least < seen and run.least <= rank[0]:
                    seen, core = run.least, run.best()
                    if (better := (seen, *schedules.tables(core).measures())) < rank:
                        best, rank = schedules.filled_up(core, trials), better
                yield best
            if rank[0] == bound:
                return
            scores.append(run.least)
        entrants = [entrants[i] for i in np.argsort(scores, kind="stable")[:_FINALISTS]]


def _cost(rows: int, n: int) -> int:
    """About the time of a switch. It swaps entries in some rows, at n steps for each swap."""
    return n * (min(rows, n) + 3) * (1 + n // 32)  # The tables of a large n outgrow the cache.


def _starts(n: int, rows: int, random: Generator) -> Iterator[Start]:
    """Each formula both kept cool and melted, and random rows with each range of carry-over."""
    from fastursenum.search.annealer import Start, random_squares

    for core in schedules.formulas(n, rows):
        for hot in (n / 4, n):
            yield Start(core, hot, penalty=n // 2 + 1, fewest_follows=rows // (2 * n) * 2)
    for fewest in range(max(rows // n - 1, 0), rows // n + 1):
        for penalty in (n // 3 + 1, n // 2 + 2):
            core = random_squares(n, ceil(rows / n), random)[:rows]
            yield Start(core, 0.7 * n, penalty=penalty, fewest_follows=fewest)
