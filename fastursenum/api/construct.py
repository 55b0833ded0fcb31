"""Designs from theorems, and what the theorems say about a size."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from fastursenum.errors import InputError
from fastursenum.humanize import label
from fastursenum.theory import algebra, limits, recipes
from fastursenum.theory.constructions import Generators, product, repeat_columns, stack
from fastursenum.theory.rows import Matrix
from fastursenum.validation import checked_int

__all__ = ["Bounds", "bounds", "construct", "product", "stack"]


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
) -> Matrix:
    """A verified URS(n,λ,μ) without search, by default for the least λ that can be built.

    The design is reduced, unless `mu` is above 1 or `seed` shuffles its rows and
    symbols. For even λ the default is balanced for carry-over too. To start from a certain
    design, give a `method`, the generators of a permutation `group`, or the orders of the cyclic
    factors of an `abelian` group for its dihedral design.

    Raises `NoDesignError` where a theorem rules the design out, `UndecidedError` where there is
    merely no recipe, and `InputError` for a design that is too large.

    >>> urs.construct(4).tolist()
    [[0, 1, 2, 3], [1, 0, 3, 2], [2, 3, 0, 1], [3, 2, 1, 0]]
    >>> urs.construct(group="(1,2,3,4,5),(2,5)(3,4)").shape
    (10, 5)
    """
    return run_construct(n, lam, method, mu, distinct, seed, group, abelian)[0]


def run_construct(
    n: int | None,
    lam: int | None,
    method: str,
    mu: int,
    distinct: bool,
    seed: int | None,
    group: Generators | None,
    abelian: Sequence[int] | None,
) -> tuple[Matrix, str]:
    """`construct`, together with the recipe that it followed, in words."""
    n = None if n is None else limits.order(n)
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

    limits.require_fit(recipe.lam * recipe.n, mu * recipe.n)
    design, times = recipe.build(), mu // recipe.mu
    if times > 1:
        design = repeat_columns(design, times)
    if seed is not None:
        # The columns keep their order, which the balance for carry-over depends on.
        random = np.random.default_rng(seed)
        design = random.permutation(recipe.n).astype(design.dtype)[random.permutation(design)]
    return design, recipe.text if times == 1 else f"{recipe.text}, with each column {times} times"


@dataclass(frozen=True)
class Bounds:
    """What the theorems give. `reasons` says why, under the name of each attribute that is set."""

    n: int
    lam: int | None
    distinct: bool
    exists: bool | None
    """Whether a URS(n,λ) exists; None if that is unknown, or no λ was given."""
    k_lower: int | None
    k_upper: int | None
    """The bounds on k(n), the least odd λ; None for an odd n > 1, which has no odd λ."""
    max_repeats: int | None
    """How often a URS(n,λ) can hold the same row at most."""
    # These can have more digits than Python will print.
    k_upper_paper: int | None = field(repr=False)
    dihedral_count: int = field(repr=False)
    """L(n) − L₂(n), a lower bound on the number of reduced URS(n,2)."""
    reasons: dict[str, str] = field(repr=False, hash=False)


def bounds(n: int, lam: int | None = None, *, distinct: bool = False) -> Bounds:
    """What is known without search; with `distinct`, about designs whose rows all differ.

    >>> urs.bounds(5, 3).exists, urs.bounds(6).k_upper
    (False, 3)
    """
    n = limits.order(n)
    reasons = {"dihedral_count": "L(n) − L₂(n) generalized dihedral groups (Proposition 3)"}
    exists = max_repeats = k_lower = k_upper_paper = None
    if lam is not None:
        lam = checked_int(lam, "λ")
        exists, reasons["exists"] = _existence(n, lam, distinct)
        max_repeats = recipes.max_repeats(n, lam)
        reasons["max_repeats"] = (
            "⌊λn/(n+3)⌋ for odd n (Proposition 1)"
            if max_repeats < lam
            else "each column holds a symbol only λ times"
        )
        if distinct:
            max_repeats, reasons["max_repeats"] = 1, "the rows are distinct"
    if odd := recipes.least_odd(n, distinct):
        k_lower = 1 if algebra.is_power_of_two(n) else 3
        reasons["k_lower"] = "λ = 1 is possible iff n is a power of two (Proposition 2)"
        if k_lower == 3 and (theorem := recipes.ruled_out(n, 3)):
            k_lower, reasons["k_lower"] = 5, f"there is no {label(n, 3)}: {theorem}"
        reasons["k_upper"] = odd.text
        if n > 1 and (k_lower == 1 or not distinct):
            k_upper_paper = recipes.paper_k_upper(n)
            reasons["k_upper_paper"] = "(2r − 3)!!, where r is the odd part of n (Corollary 4)"
    return Bounds(
        n=n,
        lam=lam,
        distinct=distinct,
        exists=exists,
        k_lower=k_lower,
        k_upper=odd.lam if odd else None,
        max_repeats=max_repeats,
        k_upper_paper=k_upper_paper,
        dihedral_count=recipes.dihedral_count(n),
        reasons=reasons,
    )


def _existence(n: int, lam: int, distinct: bool) -> tuple[bool | None, str]:
    if theorem := recipes.ruled_out(n, lam, distinct):
        return False, theorem
    if recipe := recipes.plan(n, lam, distinct):
        return True, recipe.text
    return None, "no construction gives it, and no theorem rules it out"
