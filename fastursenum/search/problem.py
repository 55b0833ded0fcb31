"""What is searched for, which sizes the engines take, and the rules that tests switch off."""

from collections import Counter
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from fastursenum.theory.rows import Matrix, keys, sort

MAX_N_UNDER_GROUP, MAX_LAMBDA_UNDER_GROUP = 32, 126
MAX_N_CLOSEST, MAX_ROWS_CLOSEST = 64, 20_000
MAX_N_PSCA = 9
"""Either route goes through all n! rows, or all n! orders of the columns."""
MAX_N_BY_ROWS = 16
"""A row fills one vector of 16 lanes."""
MAX_ROWS_BY_ROWS = 2000
"""Describing the open work takes time and memory with the square of this."""

MAX_N_BY_COLUMNS = 32
MAX_ROWS_BY_COLUMNS = 64
"""A set of rows is one machine word."""
_MAX_LAMBDA_BY_COLUMNS = {8: 5, 9: 4, 10: 4, 12: 3, 14: 3}
"""By n. A greater λ has well over 10,000 roots. So has any λ > 2 for the other n > 10."""
_MAX_LAMBDA_WITH_LOOPS = {5: 8, 6: 5, 7: 4, 8: 3, 9: 3, 10: 3}
"""The same for μ > 1, whose pair graphs have loops. A greater λ has over 35,000 roots."""


@dataclass(frozen=True)
class Problem:
    """Checkpoints store these fields, so a new one needs a default."""

    goal: str
    """The name of the command: `count`, `list`, `classify`, `find` or `closest`."""
    n: int
    lam: int
    distinct: bool = False
    psca: int | None = None
    symmetry: str | None = None
    """`auto`, or the generators of a group in their normal spelling."""
    seed: int = 0
    """Orders the work. A subproblem means the same under every seed."""
    mu: int = 1
    """How often a row holds each symbol."""
    given: str | None = None
    """For `find`: whole rows or columns that the design must begin with, as in `1 2 3, 2 1 3`."""

    @property
    def width(self) -> int:
        """The number of columns."""
        return self.mu * self.n

    @property
    def given_cells(self) -> Matrix:
        """`given` as a matrix of symbols from 0."""
        return np.array([row.split() for row in (self.given or "").split(",")], dtype=np.uint8) - 1

    @property
    def first_rows(self) -> Matrix | None:
        """The given rows as a search takes them, if there are several."""
        cells = self.given_cells
        return _renamed(cells) if len(cells) > 1 and cells.shape[1] == self.width else None

    @property
    def first_columns(self) -> Matrix | None:
        """Likewise the given columns, with their rows sorted."""
        cells = self.given_cells
        return sort(_renamed(cells)) if 1 < cells.shape[1] < self.width else None

    def completion(self, found: Matrix) -> Matrix:
        """The design that a search has found, with the given cells first and as they were given."""
        if self.given is None:
            return found
        cells = self.given_cells
        design = _in_order_met(cells)[found]
        if cells.shape[1] < self.width:
            return sort(design)[keys(cells).argsort().argsort()]
        if len(cells) == 1:  # For μ > 1, only moving the columns makes the first row fit.
            design = design[:, design[0].argsort()[cells[0].argsort().argsort()]]
        rest = Counter(map(tuple, design.tolist())) - Counter(map(tuple, cells.tolist()))
        return np.array([*cells.tolist(), *sorted(rest.elements())], dtype=np.uint8)

    @property
    def is_exhaustive(self) -> bool:
        """Whether it ends only when its tree does, so that its end can be forecast."""
        return self.goal in ("count", "list", "classify")

    @property
    def needs_leaves(self) -> bool:
        """Whether a search must hand over the designs that it meets, and not only their weights."""
        return self.goal != "count" or psca_by_classes(self)

    @property
    def options(self) -> dict[str, Any]:
        """The fields that narrow the designs, and are set. Messages show each as `--name`."""
        others = ("goal", "n", "lam", "seed")
        return {
            option.name: getattr(self, option.name)
            for option in fields(self)
            if option.name not in others and getattr(self, option.name) != option.default
        }

    @property
    def has_odd_size(self) -> bool:
        """Whether μ = 1 and λn is odd. Then there is no design, as two columns pair up the rows."""
        return self.mu == 1 and self.n > 1 and self.n * self.lam % 2 == 1


def _in_order_met(cells: Matrix) -> Matrix:
    return np.array(list(dict.fromkeys(cells.flat)), dtype=np.uint8)


def _renamed(cells: Matrix) -> Matrix:
    """The symbols numbered in the order in which they are met. Checkpoints rely on this."""
    return _in_order_met(cells).argsort().astype(np.uint8)[cells]


def any_value(problem: Problem) -> bool:
    """For `Engine.options`: the engine honours the option, whatever its value."""
    return True


def psca_is_implied(problem: Problem) -> bool:
    """Whether `--psca` rules nothing out, as every URS has strength 2. Classes never take it."""
    is_defined = problem.mu == 1 and problem.goal != "classify"
    return is_defined and problem.psca in range(1, min(problem.n, 2) + 1)


def psca_by_classes(problem: Problem) -> bool:
    """Whether it is a count or a list under `--psca` that can be read off the classes."""
    is_in_range = problem.mu == 1 and 3 <= (problem.psca or 0) <= problem.n <= MAX_N_PSCA
    return problem.goal in ("count", "list") and is_in_range


def psca_suits_weights(problem: Problem) -> bool:
    """For `Engine.options` of the engines that meet only a few designs of each class."""
    return psca_is_implied(problem) or psca_by_classes(problem)


def given_is_implied(problem: Problem) -> bool:
    """Whether `--given` rules nothing out: any design can be made to hold one row or column."""
    return problem.first_rows is None and problem.first_columns is None


def refusal_by_rows(n: int, lam: int) -> str | None:
    """For the lex and orbit engines."""
    if 1 <= n <= MAX_N_BY_ROWS and 1 <= lam * n <= MAX_ROWS_BY_ROWS:
        return None
    return (
        f"The search by rows takes n from 1 to {MAX_N_BY_ROWS} and up to {MAX_ROWS_BY_ROWS} rows, "
        f"λn, not ({n},{lam}). With λ ≤ 2, the search by columns counts and classifies up to "
        f"n = {MAX_N_BY_COLUMNS}. For larger designs, see `construct` and `bounds`."
    )


def refusal_by_columns(engine: str, n: int, lam: int, mu: int = 1) -> str | None:
    """For the column and reference engines. An odd λn has no roots, so any λ is quick."""
    if mu > 1:
        return _refusal_with_loops(n, lam, mu)
    limit = ""
    if 1 <= n <= MAX_N_BY_COLUMNS:
        most = _MAX_LAMBDA_BY_COLUMNS.get(n, 2 if n > 10 else MAX_ROWS_BY_COLUMNS // n)
        if 1 <= lam * n <= MAX_ROWS_BY_COLUMNS and (lam <= most or lam * n % 2):
            return None
        limit = f": for n = {n}, λ up to {most}"
    return (
        f"The {engine} engine takes n from 1 to {MAX_N_BY_COLUMNS}, with up to "
        f"{MAX_ROWS_BY_COLUMNS} rows and about 10,000 pair graphs{limit}, not ({n},{lam}). "
        f"--engine lex takes any n ≤ {MAX_N_BY_ROWS}; for larger designs, see `construct` and "
        "`bounds`."
    )


def refusal_of_given_columns(problem: Problem) -> str | None:
    """They leave no roots to list, so only the size of a machine word limits λ."""
    if (rows := problem.lam * problem.n) <= MAX_ROWS_BY_COLUMNS:
        return None
    return (
        f"Given columns can be completed if they have up to {MAX_ROWS_BY_COLUMNS} rows, "
        f"and these have {rows}. Given rows allow a greater λ."
    )


def _refusal_with_loops(n: int, lam: int, mu: int) -> str | None:
    limit = ""
    if 1 <= mu * n <= MAX_N_BY_COLUMNS:
        most = _MAX_LAMBDA_WITH_LOOPS.get(n, 2 if n > 10 else MAX_ROWS_BY_COLUMNS // n)
        if 1 <= lam <= most:
            return None
        limit = f": for n = {n}, λ up to {most}"
    return (
        f"With μ > 1, the search takes up to {MAX_N_BY_COLUMNS} columns, μn, with up to "
        f"{MAX_ROWS_BY_COLUMNS} rows and about 20,000 pair graphs{limit}, not ({n},{lam},{mu}). "
        "For larger designs, see `construct` and `bounds`."
    )


@dataclass(frozen=True)
class Switches:
    """Each bound and branching rule. Switching one off must change no count, and tests check it."""

    degree: bool = True
    """The degree bound. For the column engine, the narrowing of the cells that rests on it."""
    dual: bool = True
    """For the searches by rows: the degree bound of the inverted design."""
    demands: bool = True
    """Whether the pairs that must still occur steer and cut the search."""
    scores: bool = True
    """For the orbit engine: the bound by the scores of the candidates."""
    groups: bool = True
    """Whether branches that a group makes alike are searched once: orbits, or merged columns."""
    bans: bool = True
    """For the column engine, as are the next two: the bans on pair graphs."""
    triples: bool = True
    """The bans on triples."""
    lists: bool = True
    """Whether columns are taken from a list where they abound."""

    def __post_init__(self) -> None:
        if not (self.degree or self.dual):
            raise ValueError("One degree bound must stay on: it is what makes a leaf a design.")
