"""How fair any stack of permutations is."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastursenum.api.json_form import to_json
from fastursenum.errors import InputError
from fastursenum.formats.fairness_report import report
from fastursenum.reading.frames import from_frame, is_frame
from fastursenum.theory import limits, properties, schedules
from fastursenum.theory.rows import Matrix, are_permutations
from fastursenum.theory.schedules import tables


@dataclass(frozen=True, eq=False)
class Fairness:
    """The four measures of a schedule. Each is 0 where it is perfectly fair."""

    n: int
    trials: int
    position_spread: int
    """The most less the fewest times that a name has a position."""
    precedence_imbalance: int
    """The greatest difference between "p before q" and "q before p"."""
    carry_over_spread: int
    """The most less the fewest times that one name directly follows another."""
    deviation: int
    """Σ |F[a,b,p,q] − F[a,b,q,p]| over the positions a < b and the names p < q."""
    perfect: bool
    """Whether all four are 0."""
    nearest_perfect: tuple[int, ...]
    """The numbers of trials next below and next above that are known to allow a perfect one."""
    report: str = field(repr=False)
    """All this in plain words, with the names."""

    def to_json(self) -> dict[str, Any]:
        """The object that `--json` prints. A design in it is 1-based."""
        data: dict[str, Any] = to_json(self)
        return data


def fairness(design: ArrayLike, *, names: Sequence[str] | None = None) -> Fairness:
    """The four measures of any number of trials, each a permutation of the symbols from 0.

    The `report` calls the symbol p `names[p]`. A DataFrame of names keeps them.

    >>> found = urs.fairness([[0, 1, 2], [2, 1, 0]], names=["tea", "milk", "juice"])
    >>> found.position_spread, found.precedence_imbalance, found.nearest_perfect
    (2, 0, (6,))
    """
    if names is None and is_frame(design):
        design, names = from_frame(design)
    matrix, n = properties.as_matrix(design)
    if matrix.min() == 1 and n == matrix.shape[1] + 1:
        raise InputError("In an array the symbols count from 0, and these from 1. Subtract 1.")
    labels = None if names is None else checked_names(names)
    if labels is not None and len(labels) < n:
        raise InputError(f"The schedule has {n} symbols, but there are only {len(labels)} names.")
    _require_orders(matrix, labels or [f"no. {p + 1}" for p in range(n)])
    trials = len(matrix)
    if not limits.fits(trials, n):
        raise InputError(
            f"This schedule is too large to measure. With {n:,} names the limit is "
            f"{limits.most_rows(n):,} trials."
        )
    counts, deviation = tables(matrix), properties.deviation(matrix)
    measures = *counts.measures(), deviation
    words = report(matrix, counts, deviation, labels and labels[:n])
    nearest = schedules.nearest_perfect(n, trials)
    return Fairness(n, trials, *measures, not any(measures), nearest, words)


def are_schedules(designs: Matrix) -> bool:
    """Whether `fairness` takes each design of a batch."""
    return are_permutations(designs.reshape(-1, designs.shape[-1]))


def checked_names(names: object) -> tuple[str, ...]:
    """The names, if they are a collection of texts."""
    if isinstance(names, Iterable) and not isinstance(names, str):
        labels = tuple(names)
        if all(isinstance(name, str) for name in labels):
            return tuple(map(str, labels))
    raise InputError("Give the names as a list of texts, such as ['A', 'B', 'C'].")


def _require_orders(matrix: Matrix, names: Sequence[str]) -> None:
    """Refuse a trial that does not hold each name once."""
    width, n = matrix.shape[1], int(matrix.max()) + 1
    wrong = np.flatnonzero((np.sort(matrix, axis=1) != np.arange(width)).any(axis=1))
    if len(wrong):
        held = Counter(matrix[wrong[0]].tolist())
        [(symbol, times)] = held.most_common(1)
        lacked = (f"lacks {names[p]}" for p in range(n) if p not in held)
        fault = f"holds {names[symbol]} more than once" if times > 1 else next(lacked)
        raise InputError(
            f"Trial {wrong[0] + 1} {fault}. Fairness is measured only where each trial holds each "
            "name once, so look for a misspelt or missing name."
        )
