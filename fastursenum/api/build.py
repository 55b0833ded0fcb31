"""Designs from theorems, what the theorems say about a size, and fair schedules.

`product` and `stack` stand with the other constructions, in `theory/constructions.py`.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from time import perf_counter
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from fastursenum.api.showing import JsonResult
from fastursenum.api.writing import are_plain_numbers
from fastursenum.errors import InputError, SelfCheckError
from fastursenum.formats import writer
from fastursenum.formats.atomic import write_bytes
from fastursenum.formats.fairness_report import report, why_no_schedule, with_blocks
from fastursenum.humanize import label
from fastursenum.reading.grid import normal
from fastursenum.theory import algebra, properties, recipes, schedules
from fastursenum.theory.constructions import Generators
from fastursenum.theory.constructions import product as product
from fastursenum.theory.constructions import stack as stack
from fastursenum.theory.rows import Matrix, are_permutations
from fastursenum.theory.schedules import Plan
from fastursenum.theory.verifier import is_frame, without_frame
from fastursenum.validation import (
    FilePath,
    checked_int,
    checked_n,
    checked_path,
    fits,
    most_rows,
    require_duration,
)

if TYPE_CHECKING:
    from fastursenum.reading.reader import ReadOptions

MOST_NAMES, MOST_TRIALS = 64, 2_000
"""The limits of `schedule`."""


def construct(
    n: int | None = None,
    lam: int | None = None,
    *,
    method: str = "auto",
    mu: int = 1,
    distinct: bool = False,
    seed: int | None = None,
    group: Generators | None = None,
    abelian: Sequence[int] | None = None,
    on_recipe: Callable[[str], object] | None = None,
) -> Matrix:
    """A verified URS(n,λ,μ) without search, by default for the least λ that can be built.

    The design is reduced, unless `seed` shuffles its rows and symbols. For even λ the default is
    balanced for carry-over too. To start from a certain design, give a `method`, the generators of
    a permutation `group`, or the orders of the cyclic factors of an `abelian` group for its
    dihedral design. `on_recipe` is called with how the design was made, in words.

    Raises `NoDesignError` where a theorem rules the design out, `UndecidedError` where there is
    merely no recipe, and `InputError` for a design that is too large.

    >>> urs.construct(4).tolist()
    [[0, 1, 2, 3], [1, 0, 3, 2], [2, 3, 0, 1], [3, 2, 1, 0]]
    >>> urs.construct(group="(1,2,3,4,5),(2,5)(3,4)").shape
    (10, 5)
    >>> design = urs.construct(6, on_recipe=print)
    the cyclic squares in carry-over order
    """
    n = None if n is None else checked_n(n)
    lam = None if lam is None else checked_int(lam, "λ")
    mu = checked_int(mu, "μ")
    seed = None if seed is None else checked_int(seed, "The seed", 0)
    if group is not None and abelian is None and method == "auto":
        recipe = recipes.starting_from(recipes.of_group(group, n), lam, mu, distinct)
    elif abelian is not None and group is None and method in ("auto", "dihedral"):
        recipe = recipes.starting_from(recipes.of_abelian_group(abelian, n), lam, mu, distinct)
    elif group is not None or abelian is not None:
        raise InputError("Give only one of a method, a permutation group and an abelian group.")
    elif n is None:
        raise InputError("Give the number of symbols n, or a group.")
    else:
        recipe = recipes.by_method(method, n, lam, mu, distinct)

    recipe = recipe.widened(mu)
    design = recipe.build()
    if seed is not None:
        # The columns keep their order, which the balance for carry-over depends on.
        random = np.random.default_rng(seed)
        design = random.permutation(recipe.n).astype(design.dtype)[random.permutation(design)]
    if on_recipe:
        on_recipe(recipe.text)
    return design


@dataclass(frozen=True)
class Bounds(JsonResult):
    """What the theorems give. `reasons` says why, under the name of each attribute that is set."""

    n: int
    lam: int | None
    mu: int
    distinct: bool
    exists: bool | None
    """Whether a URS(n,λ,μ) exists; None if that is unknown, or no λ was given."""
    k_lower: int | None
    k_upper: int | None
    """The bounds on k(n), the least odd λ, where known. For μ = 1, an odd n > 1 has no odd λ."""
    max_repeats: int | None
    """How often a design can hold the same row at most."""
    # These can have more digits than Python will print.
    k_upper_paper: int | None = field(repr=False)
    dihedral_count: int = field(repr=False)
    """L(n) − L₂(n), a lower bound on the number of reduced URS(n,2,μ)."""
    reasons: dict[str, str] = field(repr=False, hash=False)


def bounds(n: int, lam: int | None = None, *, mu: int = 1, distinct: bool = False) -> Bounds:
    """What is known without search; with `distinct`, about designs whose rows all differ.

    >>> urs.bounds(5, 3).exists, urs.bounds(6).k_upper
    (False, 3)
    >>> urs.bounds(3, 3, mu=2).exists
    True
    """
    n, mu = checked_n(n), checked_int(mu, "μ")
    reasons = {"dihedral_count": "L(n) − L₂(n) generalized dihedral groups (Proposition 3)"}
    exists = max_repeats = k_lower = k_upper_paper = None
    if lam is not None:
        lam = checked_int(lam, "λ")
        exists, reasons["exists"] = _existence(n, lam, mu, distinct)
        if distinct:
            max_repeats, reasons["max_repeats"] = 1, "the rows are distinct"
        elif mu == 1 and n % 2 and n > 1:
            max_repeats = lam * n // (n + 3)
            reasons["max_repeats"] = "⌊λn/(n+3)⌋ for odd n (Proposition 1)"
        else:
            max_repeats, reasons["max_repeats"] = lam, "each column holds a symbol only λ times"
    if (odd := recipes.least_odd(n, distinct, mu)) or mu > 1:
        k_lower, source = 1 if algebra.is_power_of_two(n) else 3, recipes.proposition_two(mu)
        reasons["k_lower"] = f"λ = 1 is possible iff n is a power of two ({source})"
        if k_lower == 3 and (theorem := recipes.ruled_out(n, 3, mu=mu)):
            k_lower, reasons["k_lower"] = 5, f"there is no {label(n, 3, mu)}: {theorem}"
    if odd:
        reasons["k_upper"] = odd.text
        if n > 1 and mu == 1 and (k_lower == 1 or not distinct):
            odd_part = n // 2 ** algebra.factorise(n)[2]
            k_upper_paper = algebra.pairings(2 * odd_part - 2)
            reasons["k_upper_paper"] = "(2r − 3)!!, where r is the odd part of n (Corollary 4)"
    return Bounds(
        n=n,
        lam=lam,
        mu=mu,
        distinct=distinct,
        exists=exists,
        k_lower=k_lower,
        k_upper=odd.lam if odd else None,
        max_repeats=max_repeats,
        k_upper_paper=k_upper_paper,
        dihedral_count=recipes.dihedral_count(n),
        reasons=reasons,
    )


def _existence(n: int, lam: int, mu: int, distinct: bool) -> tuple[bool | None, str]:
    if theorem := recipes.ruled_out(n, lam, distinct, mu):
        return False, theorem
    if recipe := recipes.plan(n, lam, distinct, mu):
        return True, recipe.text
    return None, "no construction gives it, and no theorem rules it out"


@dataclass(frozen=True, eq=False)
class Fairness(JsonResult):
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


def fairness(design: ArrayLike, *, names: Sequence[str] | None = None) -> Fairness:
    """The four measures of any number of trials, each a permutation of the symbols from 0.

    The `report` calls the symbol p `names[p]`. A DataFrame of names keeps them.

    >>> found = urs.fairness([[0, 1, 2], [2, 1, 0]], names=["tea", "milk", "juice"])
    >>> found.position_spread, found.precedence_imbalance, found.nearest_perfect
    (2, 0, (6,))
    """
    matrix, labels = _orders(design, names)
    trials, n = matrix.shape
    if not fits(trials, n):
        raise InputError(
            f"This schedule is too large to measure. With {n:,} names the limit is "
            f"{most_rows(n):,} trials."
        )
    counts, deviation = schedules.tables(matrix), properties.deviation(matrix)
    measures = *counts.measures(), deviation
    return Fairness(
        n,
        trials,
        *measures,
        perfect=not any(measures),
        nearest_perfect=schedules.nearest_perfect(n, trials),
        report=report(matrix, counts, deviation, labels[:n] if labels else None),
    )


def _checked_names(names: object) -> tuple[str, ...]:
    """The names, if they are a collection of texts."""
    if isinstance(names, Iterable) and not isinstance(names, str):
        labels = tuple(names)
        if all(isinstance(name, str) for name in labels):
            return tuple(map(str, labels))
    raise InputError("Give the names as a list of texts, such as ['A', 'B', 'C'].")


def _orders(
    design: ArrayLike, names: Sequence[str] | None
) -> tuple[Matrix, tuple[str, ...] | None]:
    """The trials and any names, if each trial holds each name once."""
    design, names = without_frame(design, names)
    matrix, n = properties.as_matrix(design)
    if matrix.min() == 1 and n == matrix.shape[1] + 1:
        raise InputError("In an array the symbols count from 0, and these from 1. Subtract 1.")
    labels = None if names is None else _checked_names(names)
    if labels is not None and len(labels) < n:
        raise InputError(f"The schedule has {n} symbols, but there are only {len(labels)} names.")
    if not are_permutations(matrix):
        why = why_no_schedule(matrix, labels)
        raise InputError(f"{why} Fairness needs each name once in each trial.")
    return matrix, labels


@dataclass(frozen=True, eq=False)
class Schedule(Fairness):
    """The result of `schedule`: the trials, and how fair they are."""

    design: Matrix = field(repr=False)
    """A row for each trial. The symbol p stands for `names[p]`."""
    names: tuple[str, ...] | None = field(repr=False)
    optimal: bool
    """Whether it is proved that no schedule within the caps has a smaller deviation."""
    complete: bool
    """False if the time limit or Ctrl-C cut the search short."""
    block: int
    """The length of a perfect block, 2n."""
    held: int
    """How many of the first trials were given as `after`."""

    def write(self, path: FilePath, format: str | None = None) -> None:
        """Write the trials with their names, in a `format` as for `write`.

        `text`, `csv` and `xlsx` get a header and trial numbers. `-` is standard output.
        """
        chosen = format or writer.format_for(checked_path(path))
        write_bytes([writer.encode_schedule(self.design, chosen, self.names)], checked_path(path))


def schedule(
    n: int | Sequence[str] | None = None,
    trials: int | None = None,
    *,
    names: Sequence[str] | None = None,
    after: FilePath | ArrayLike | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    progress: bool = False,
    transpose: bool = False,
    from_format: str | None = None,
    cells: str | None = None,
    long: str | Sequence[str] | None = None,
) -> Schedule:
    """So many orders of n names, as fair as a formula or a few seconds of search can make them.

    Give n, or the names, or both. The position spread is at most 1, and the precedence imbalance
    and the carry-over spread are at most 2. The manual compares them with a Williams design. Within
    that the deviation is the least found. The trials come in perfect blocks of 2n, the rest last.

    `after` is a file, an array or a DataFrame of trials that were held, and gives n and any names.
    They count among the `trials` and stay first, and the new ones make the whole as fair as they
    can. The last four keywords are those of `read`, for that file.

    `seed` shuffles the trials within each block, and the names unless some trials were held. The
    same seed gives the same schedule, unless `time_limit` cuts the search short. The
    `KeyboardInterrupt` of Ctrl-C has the best schedule so far as its `result`. With `progress`, a
    note says when the search has to be compiled first.

    >>> plan = urs.schedule(["tea", "milk", "juice"], trials=7)
    >>> plan.design.shape, plan.position_spread, plan.deviation, plan.nearest_perfect
    ((7, 3), 1, 3, (6, 12))
    >>> plan.write("plan.xlsx")
    >>> urs.schedule(trials=12, after="plan.xlsx").perfect
    True
    """
    n, labels = _size_and_names(n, names)
    trials = checked_int(trials, "The number of trials", 1, MOST_TRIALS)
    seed = checked_int(seed, "The seed", 0)
    if time_limit is not None:
        require_duration(time_limit, "The time limit")

    reading: ReadOptions = {"transpose": transpose, "from_format": from_format}
    reading |= {"cells": cells, "long": long}
    if any(reading.values()) and not isinstance(after, str | os.PathLike):
        raise InputError("The options for reading need a file of held trials. Give it as --after.")
    if after is not None:
        held, labels = _held(after, reading, n, labels)
    elif n is None:
        raise InputError("Give the names, or how many there are.")
    else:
        held = np.empty((0, n), dtype=np.intp)
    if trials < len(held):
        raise InputError(
            f"{len(held):,} trials were held, which is more than {trials:,}. "
            "Give the number of trials in all, with the held ones."
        )

    best = first = schedules.first_plan(held, trials)
    if not len(first.core) or first.rank() == first.least_rank():
        return _result(first, labels, seed, complete=True)
    try:
        from fastursenum.jobs.session import Display
        from fastursenum.search import annealer, native  # Numba is slow to load.

        display = Display(quiet=not progress)
        native.load(annealer.load_kernel, lambda: display.compiling("local"), display.compiled)
        start = perf_counter()
        for best in annealer.better_plans(first):
            if time_limit is not None and perf_counter() - start >= time_limit:
                return _result(best, labels, seed, complete=False)
    except KeyboardInterrupt as interrupt:
        vars(interrupt)["result"] = _result(best, labels, seed, complete=False)
        raise
    return _result(best, labels, seed, complete=True)


def require_output(output: FilePath | None, names_file: str | None) -> None:
    """Refuse, before the search, a file that could not be written, or that holds the names."""
    from fastursenum.api.arguments import output_path
    from fastursenum.jobs.outputs import require_writable

    if (path := output_path(output)) is not None:
        require_writable(path, spare={"the names": names_file})


def _size_and_names(n: object, names: object) -> tuple[int | None, tuple[str, ...] | None]:
    """Any number of names, and any names, which may also stand in the place of n."""
    if n is not None and not np.isscalar(n) and names is None:
        n, names = None, n
    if names is None:
        return None if n is None else checked_int(n, "The number of names", 1, MOST_NAMES), None
    labels = _checked_names(names)
    size = checked_int(len(labels) if n is None else n, "The number of names", 1, MOST_NAMES)
    if len(labels) != size:
        raise InputError(f"Give one name for each of the {size} symbols, not {len(labels)}.")
    writer.check_names(labels, size)
    return size, labels


def _held(
    after: FilePath | ArrayLike, reading: ReadOptions, n: int | None, names: tuple[str, ...] | None
) -> tuple[Matrix, tuple[str, ...] | None]:
    """The held trials and the names. Any given ones must be their own, or replace numbers."""
    if isinstance(after, str | os.PathLike):
        from fastursenum.api.reading import read_one  # The reader is slow to load.

        matrix, own = _orders(*read_one(checked_path(after), **reading))
    else:
        matrix, own = _orders(after, None if is_frame(after) else names)
    size = matrix.shape[1]
    if n not in (None, size):
        raise InputError(f"The held trials have {size} names, not {n}. Leave out the names and N.")
    _size_and_names(size, own)
    called = own or [str(p + 1) for p in range(size)]
    given = [normal(name) for name in names or called]
    strangers = [name for name in called if normal(name) not in given]
    if len(strangers) == size and are_plain_numbers(own):
        return matrix.astype(np.intp), names
    if strangers:
        raise InputError(
            f"The held trials have {strangers[0]!r}, which is not among the names. "
            "Leave the names out, or spell them alike."
        )
    return np.array([given.index(normal(name)) for name in called])[matrix], names or own


def _result(plan: Plan, names: tuple[str, ...] | None, seed: int, complete: bool) -> Schedule:
    """Shuffled, and measured afresh. The positions keep their order, on which two measures rest."""
    random, n = np.random.default_rng(seed), plan.held.shape[1]
    held, *new = parts = plan.parts()
    symbols = np.arange(n) if len(held) else random.permutation(n)
    design = np.vstack([held, *(symbols[random.permutation(part)] for part in new)])
    found = fairness(design, names=names)
    spreads = found.position_spread, found.precedence_imbalance, found.carry_over_spread
    keeps_caps = spreads[0] <= 1 and max(spreads) <= schedules.CAP
    if not (keeps_caps or len(plan.unfair)):
        raise SelfCheckError("The search's schedule does not keep its caps. Please report this.")
    text = with_blocks(found.report, list(map(len, parts)), n, (*spreads, found.deviation))
    return Schedule(
        **vars(replace(found, report=text)),
        design=design,
        names=names,
        optimal=keeps_caps and found.deviation == schedules.least_deviation(n, plan.trials),
        complete=complete,
        block=2 * n,
        held=len(held),
    )
