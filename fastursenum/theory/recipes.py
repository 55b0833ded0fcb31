"""What is known about a URS(n,λ) without a search.

- The theorems against a design, and about the number of designs.
- The recipes, by formula and from the catalogue, and the plan that chooses among them.
- From what a user asks for to a recipe, or to the reason why there is none.
"""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cache, partial
from importlib.resources import files
from math import factorial, inf, isqrt, prod
from typing import Any, Literal, NamedTuple

import numpy as np

from fastursenum.errors import InputError, NoDesignError, SelfCheckError, UndecidedError
from fastursenum.humanize import big_number, label
from fastursenum.theory import algebra, constructions, odd_constructions
from fastursenum.theory.rows import Matrix, reduce_unchecked
from fastursenum.validation import MAX_N, checked_int, checked_n, fits, require_fit

# What theorems say against a design, and about the number of designs.

_NONE_BY_SEARCH = {(10, 3, 1), (3, 3, 3), (3, 3, 5), (5, 3, 2)}
"""As (n,λ,μ). docs/results.md says what supports each."""


def ruled_out(n: int, lam: int, distinct: bool = False, mu: int = 1) -> str | None:
    """The theorem by which there is no URS(n,λ,μ), or none with distinct rows; else None."""
    if mu == 1 and n > 1 and lam * n % 2:
        return "the number of rows, λn, must be even (Observation 3)"
    if lam == 1 and not algebra.is_power_of_two(n):
        return f"for λ = 1, n must be a power of two ({proposition_two(mu)})"
    if (n, lam, mu) in _NONE_BY_SEARCH:
        command = f"fastursenum count {n} {lam}" + (f" --mu {mu}" if mu > 1 else "")
        return f"an exhaustive search finds none (theorem by computation: `{command}`)"
    if distinct and mu > 1:
        # There are at least 2^μ rows for n > 1, so a greater μ needs no factorial.
        is_small = mu * n <= MAX_N and mu <= (lam * n).bit_length()
        rows = 1 if n == 1 else factorial(mu * n) // factorial(mu) ** n if is_small else inf
        if lam * n > rows:
            return "there are only (μn)!/μ!ⁿ different rows (pigeonhole)"
    elif distinct:
        spare = factorial(n - 1) - lam
        if spare < 0:
            return f"there are only {n}! different rows, so λ is at most (n−1)! (pigeonhole)"
        if spare == 1 and not algebra.is_power_of_two(n):
            return f"the other permutations would be a URS({n},1), against Proposition 2"
    return None


def proposition_two(mu: int) -> str:
    """The name of the theorem on λ = 1. docs/proofs/constructions.md proves it for μ > 1."""
    return "Proposition 2" if mu == 1 else "Proposition 2, extended to every μ"


def dihedral_count(n: int) -> int:
    """L(n) − L₂(n): the reduced URS(n,2) that are generalized dihedral groups (Proposition 3).

    L(n) = Σ (n−1)!/|Aut A| over the abelian groups A of order n (OEIS A058162), and L₂(n) is the
    term of ℤ₂ᵏ. Over the groups of order pᵏ, the 1/|Aut A| add up to p⁻ᵏ / Π (1 − p⁻ⁱ) for
    i = 1 … k, by a formula of P. Hall; and the sums for different primes multiply.
    """
    mass = prod(
        Fraction(prime ** (i - 1), prime**i - 1)
        for prime, exponent in algebra.factorise(n).items()
        for i in range(1, exponent + 1)
    )
    if algebra.is_power_of_two(n):  # The automorphisms of ℤ₂ᵏ are as many as its ordered bases.
        mass -= Fraction(1, prod(n - 2**i for i in range(n.bit_length() - 1)))
    return int(factorial(n - 1) * mass)


# Recipes: plans that say how to build a URS(n,λ), and that cost almost nothing to make.
#
# An even λ takes copies of `williams(n)`, a URS(n,2). For an odd λ, take the least odd λ that the
# formulas, the catalogue and their products give, and stack such copies on that design.


class Recipe(NamedTuple):
    """A URS(n,λ) that is yet to be built."""

    n: int
    lam: int
    text: str
    make: Callable[[], Matrix]
    distinct: bool = False
    """Whether its rows are sure to be pairwise distinct."""
    catalogued: bool = False
    """Whether a part of it comes from the catalogue."""
    mu: int = 1
    """How often each row holds each symbol."""

    def build(self) -> Matrix:
        """The design, verified and reduced. For μ > 1, `make` sees to both."""
        shape = self.lam * self.n, self.mu * self.n
        require_fit(*shape)
        design = reduce_unchecked(self.make()) if self.mu == 1 else self.make()
        repeats = (design[1:] == design[:-1]).all(axis=1).any()
        if design.shape != shape or (self.distinct and repeats):
            raise SelfCheckError(f"The recipe '{self.text}' is faulty. Please report it.")
        return design

    def widened(self, mu: int) -> "Recipe":
        """With its columns repeated, for a multiple of its own μ."""
        if (times := mu // self.mu) == 1:
            return self
        return self._replace(
            text=f"{self.text}, with each column {times} times",
            make=lambda: constructions.repeat_columns(self.build(), times),
            mu=mu,
        )

    def as_part(self) -> str:
        """The text, for use within a longer one."""
        return f"{label(self.n, self.lam)} [{self.text}]"


# Of two methods that give the same λ, the earlier one is used.
METHODS: dict[str, tuple[constructions.Family, Callable[[int], Matrix]]] = {
    "williams": (constructions.WILLIAMS, constructions.williams),
    "cyclic": (constructions.CYCLIC, constructions.cyclic),
    "dihedral": (constructions.DIHEDRAL, constructions.dihedral),
    "elementary": (constructions.ELEMENTARY, constructions.elementary),
    "derangements": (odd_constructions.DERANGEMENTS, odd_constructions.derangements),
    "hyperoval": (odd_constructions.HYPEROVAL, odd_constructions.hyperoval),
    "doubling": (odd_constructions.DOUBLING, odd_constructions.doubling),
    "projective": (odd_constructions.PROJECTIVE, odd_constructions.projective),
    "coprime": (odd_constructions.COPRIME, odd_constructions.coprime),
    "linear": (odd_constructions.LINEAR, odd_constructions.linear),
    "prime-power": (odd_constructions.PRIME_POWER, odd_constructions.prime_power),
    "quadratic": (odd_constructions.QUADRATIC, odd_constructions.quadratic),
}
METHOD_NAMES = ("auto", *METHODS, "catalogue")


def formula(method: str, n: int) -> Recipe:
    """The recipe of one of the `METHODS`, which refuses an n outside its family."""
    family, make = METHODS[method]
    family.require(n)
    lam = family.lam(n)
    return Recipe(n, lam, family.title, partial(make, n), lam == 1 or n >= family.distinct_from)


def formulas(n: int) -> list[Recipe]:
    """The recipes of all the `METHODS` that cover n."""
    return [formula(method, n) for method, (family, _) in METHODS.items() if family.covers(n)]


@cache
def catalogue() -> list[dict[str, Any]]:
    """Stored designs that no formula gives, 1-based and by rising n and λ. No search reads them.

    Each was found by prescribing a `group` of symmetries, and its `command` finds it again.
    """
    lines = files("fastursenum.theory").joinpath("catalogue.jsonl").read_text("utf-8").splitlines()
    return [json.loads(line) for line in lines]


def catalogued(n: int) -> Iterator[Recipe]:
    """The catalogue's designs on n symbols, by rising λ."""
    for entry in catalogue():
        if entry["n"] == n:
            lam = entry["lambda"]
            make = partial(constructions.verified, np.array(entry["design"]) - 1, n, lam)
            yield Recipe(n, lam, "the catalogue", make, entry["distinct"], catalogued=True)


class Known(NamedTuple):
    """An answer that takes no search. `design` is None exactly if `method` is "theorem"."""

    design: Matrix | None
    method: Literal["construction", "catalogue", "theorem"]
    reason: str


def known_answer(n: int, lam: int, distinct: bool = False, mu: int = 1) -> Known | None:
    """A reduced design, or the theorem that rules it out; None if only a search can tell."""
    if theorem := ruled_out(n, lam, distinct, mu):
        return Known(None, "theorem", theorem)
    recipe = plan(n, lam, distinct, mu) if fits(lam * n, mu * n) else None
    if recipe is None:
        return None
    return Known(recipe.build(), "catalogue" if recipe.catalogued else "construction", recipe.text)


def plan(n: int, lam: int, distinct: bool = False, mu: int = 1) -> Recipe | None:
    """A recipe for a URS(n,λ,μ), or None if none is known."""
    if mu > 1:
        narrow = plan(n, lam, distinct) or _ternary(n, lam, distinct, mu)
        return narrow and narrow.widened(mu)
    if ruled_out(n, lam, distinct):
        return None
    if lam % 2 == 0 and distinct and lam > 2:
        text = f"{big_number(lam // 2)} cosets of the dihedral group, in carry-over order"
        return Recipe(n, lam, text, partial(constructions.dihedral_cosets, n, lam), distinct=True)
    base = least_odd(n, distinct) if lam % 2 else formula("williams", n)
    if base and (recipe := extend(base, lam, distinct)):
        return recipe
    rest = factorial(n - 1) - lam if distinct else 0
    if 0 < rest < lam and (other := plan(n, rest, distinct)):
        text = f"all permutations but the rows of {other.as_part()}"
        return other._replace(
            lam=lam, text=text, make=lambda: constructions.complement(other.make())
        )
    return None


def _ternary(n: int, lam: int, distinct: bool, mu: int) -> Recipe | None:
    """A URS(3,λ,2) for an odd λ, if that leads to what is asked for."""
    if n != 3 or lam < 3 or lam % 2 == 0 or mu % 2 or (distinct and lam > 3):
        return None
    text = f"the stored {label(3, 3, 2)}"
    if lam > 3:
        text += f" on top of {big_number((lam - 3) // 2)} × {label(3, 2, 2)}"
    return Recipe(n, lam, text, partial(constructions.ternary, lam), distinct=lam == 3, mu=2)


@cache
def least_odd(n: int, distinct: bool = False, mu: int = 1) -> Recipe | None:
    """The recipe with the least odd λ, if any is known. For μ = 1 an odd n > 1 has none."""
    if mu > 1:
        narrow = least_odd(n, distinct) or _ternary(n, 3, distinct, mu)
        return narrow and narrow.widened(mu)
    simplest_first = sorted(_products(n, distinct), key=lambda recipe: len(recipe.text))
    recipes = [*formulas(n), *catalogued(n), *simplest_first]
    usable = (recipe for recipe in recipes if recipe.lam % 2 and (recipe.distinct or not distinct))
    return min(usable, key=lambda recipe: recipe.lam, default=None)


def extend(base: Recipe, lam: int, distinct: bool = False) -> Recipe | None:
    """Bring a design to a greater λ by stacking, if that is possible."""
    if lam < base.lam or (distinct and not base.distinct):
        return None
    if lam == base.lam:
        return base
    more, is_odd = divmod(lam - base.lam, 2)
    on_top = f"{base.as_part()} on top of {big_number(more)} ×"
    if lam % 2 == 0 and lam % base.lam == 0 and not distinct:
        text = f"{big_number(lam // base.lam)} copies of {base.as_part()}"
        make = partial(_on_copies, base, base, lam)
    elif not is_odd and not distinct:
        squares = formula("williams", base.n)
        text, make = f"{on_top} {squares.as_part()}", partial(_on_copies, base, squares, lam)
    elif not is_odd and _leaves_cosets(base, more):
        text, make = f"{on_top} a dihedral coset", partial(_on_cosets, base, lam)
    else:
        return None
    return base._replace(lam=lam, text=text, make=make, distinct=distinct)


def _on_copies(top: Recipe, below: Recipe, lam: int) -> Matrix:
    first = top.make()
    unit = first if below is top else below.make()
    return constructions.stack(first, np.tile(unit, ((lam - top.lam) // below.lam, 1)))


def _on_cosets(top: Recipe, lam: int) -> Matrix:
    return constructions.with_cosets(top.make(), lam)


def _leaves_cosets(base: Recipe, wanted: int) -> bool:
    """Whether so many dihedral cosets share no row with the base design.

    Each row lies in one coset, so the design need be built only if nearly all cosets are wanted.
    """
    height = base.lam * base.n
    if wanted + height <= factorial(base.n - 1) // 2:
        return True
    return fits(height, base.n) and wanted <= constructions.free_cosets(base.make())


def _products(n: int, distinct: bool) -> Iterator[Recipe]:
    """The products with an odd λ. Both factors need an odd λ, and so an even number of symbols."""
    for left in range(2, isqrt(n) + 1, 2):
        if n % (2 * left) == 0:
            first, second = least_odd(left, distinct), least_odd(n // left, distinct)
            if first and second:
                yield _product(first, second)


def _product(first: Recipe, second: Recipe) -> Recipe:
    n, lam = first.n * second.n, first.lam * second.lam
    text = f"the product of {first.as_part()} and {second.as_part()}"
    return Recipe(
        n,
        lam,
        text,
        lambda: constructions.product(first.make(), second.make()),
        distinct=first.distinct and second.distinct,
        catalogued=first.catalogued or second.catalogued,
    )


# From what a user asks for to a recipe, or to the reason why there is none.


def by_method(method: str, n: int, lam: int | None, mu: int, distinct: bool) -> Recipe:
    """A recipe for a URS(n,λ), by default for the least λ. Its columns may then be repeated."""
    if method not in METHOD_NAMES:
        raise InputError(f"There is no method {method!r}. Choose one of {', '.join(METHOD_NAMES)}.")
    if lam is not None:
        _require_possible(n, lam, mu, distinct)
    if method == "auto":
        return _automatic(n, lam or (1 if algebra.is_power_of_two(n) else 2), mu, distinct)
    if method != "catalogue":
        return starting_from(formula(method, n), lam, mu, distinct)
    for entry in catalogued(n):
        if entry.distinct or not distinct:
            return starting_from(entry, lam, mu, distinct)
    raise UndecidedError(
        f"The catalogue has no design{' with distinct rows' if distinct else ''} for n = {n}. "
        "Leave out the method to try the formulas and products."
    )


def _automatic(n: int, lam: int, mu: int, distinct: bool) -> Recipe:
    if recipe := plan(n, lam, distinct, mu):
        return recipe
    raise UndecidedError(
        f"No construction is known for a {_wanted(n, lam, mu, distinct)}, and no theorem here "
        f"rules it out.{_nearest(n, lam, mu, distinct)}"
    )


def starting_from(base: Recipe, lam: int | None, mu: int, distinct: bool) -> Recipe:
    """The base design, stacked up to the λ that is asked for."""
    lam = lam or base.lam
    if recipe := extend(base, lam, distinct):
        return recipe
    _require_possible(base.n, lam, mu, distinct)
    if distinct and not base.distinct:
        raise InputError(f"{base.as_part()} has repeated rows. Choose another method, or none.")
    raise UndecidedError(
        f"Stacking does not lead from {base.as_part()} to λ = {big_number(lam)}."
        f"{_nearest(base.n, lam, mu, distinct, base)} "
        "Leave out the method or the group to try all constructions."
    )


def of_group(generators: constructions.Generators, n: int | None) -> Recipe:
    """The recipe whose rows are the elements of a permutation group."""
    design = constructions.group_matrix(generators, n)
    size, n = design.shape
    text = f"a permutation group of order {size}"
    return Recipe(n, size // n, text, lambda: design, distinct=True)


def of_abelian_group(cycles: Sequence[int], n: int | None) -> Recipe:
    """The recipe for the generalized dihedral group over the sum of these cyclic groups."""
    if not isinstance(cycles, Iterable):
        raise InputError(f"Give the orders of the cyclic groups as a list, such as [{cycles!r}].")
    orders = [checked_int(order, "The order of a cyclic group") for order in cycles]
    size = checked_n(prod(orders))
    if n not in (None, size):
        raise InputError(f"The abelian group has order {size}, but n is {n}.")
    text = f"the generalized dihedral group over {' × '.join(f'Z{order}' for order in orders)}"
    make = partial(constructions.dihedral, *orders)
    return Recipe(size, 2, text, make, distinct=max(orders, default=1) > 2)


def _require_possible(n: int, lam: int, mu: int, distinct: bool) -> None:
    if theorem := ruled_out(n, lam, distinct, mu):
        raise NoDesignError(
            f"No {_wanted(n, lam, mu, distinct)} exists: {theorem}.{_nearest(n, lam, mu, distinct)}"
        )


def _wanted(n: int, lam: int, mu: int, distinct: bool) -> str:
    return label(n, lam, mu) + (" with distinct rows" if distinct else "")


def _nearest(n: int, lam: int, mu: int, distinct: bool, base: Recipe | None = None) -> str:
    """A further sentence for an error: the λ on either side that can be built, if any can."""
    below = min(lam - 1, factorial(n - 1)) if distinct else lam - 1
    near = [below, max(lam + 1, base.lam if base else 0)]
    planner = partial(extend, base) if base else partial(plan, n, mu=mu)
    found = [lam for lam in near if lam > 0 and fits(lam * n, mu * n) and planner(lam, distinct)]
    if not found:
        return ""
    verb = "is" if len(found) == 1 else "are"
    return f" The nearest λ that can be built {verb} {' and '.join(map(str, found))}."
