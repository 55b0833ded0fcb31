"""Designs from groups, and new designs from old ones. `odd_constructions.py` has the rest.

- From abelian groups: `elementary`, `cyclic`, `dihedral` and `williams`.
- With distinct rows: `dihedral_cosets`, `with_cosets` and `complement`.
- From a permutation group: `group_matrix`.
- From other designs: `product`, `stack` and `repeat_columns`; and `ternary`, from a stored one.

Each function checks the size first, and the design before it returns.
`fastursenum/constructions.py` says which are public, and where each is proved.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, islice, permutations
from math import factorial, inf, prod
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from fastursenum.errors import InputError, NoDesignError, SelfCheckError
from fastursenum.theory import algebra, groups, rows
from fastursenum.theory.rows import Matrix, require_permutations
from fastursenum.theory.verifier import as_symbols, verify
from fastursenum.validation import checked_int, checked_n, fits, require_fit


class Family(NamedTuple):
    """The n for which a construction works, and the λ that it gives."""

    title: str
    needs: str
    covers: Callable[[int], bool]
    lam: Callable[[int], int]
    distinct_from: float = inf
    """The least n for which its rows are distinct. With λ = 1 they always are."""

    def require(self, n: int) -> None:
        """Refuse an n outside the family."""
        if not self.covers(n):
            raise InputError(f"Using {self.title} needs {self.needs}, but n is {n}.")

    def admit(self, n: int) -> tuple[int, int]:
        """The n and λ of the member to build, if there is one and it is not too large."""
        n = checked_n(n)
        self.require(n)
        require_fit(self.lam(n) * n, n)
        return n, self.lam(n)


def verified(design: Matrix, n: int, lam: int, mu: int = 1) -> Matrix:
    """The design in its smallest type, once the verifier has found it to be a URS(n,λ,μ)."""
    verdict = verify(design)
    if not verdict or (verdict.n, verdict.lam, verdict.mu) != (n, lam, mu):
        raise SelfCheckError(
            f"A construction failed to give a URS({n},{lam},{mu}): "
            f"{verdict.reason or 'its shape is wrong'}. Please report it."
        )
    return design.astype(rows.symbol_type(n), copy=False)


# Designs from abelian groups: the maps x → c + x and x → c − x.

ELEMENTARY = Family("the table of ℤ₂ᵏ", "a power of two", algebra.is_power_of_two, lambda n: 1)
CYCLIC = Family(
    "the cyclic square with its reversal", "any n", lambda n: True, lambda n: 2, distinct_from=3
)
WILLIAMS = CYCLIC._replace(title="the cyclic squares in carry-over order")
DIHEDRAL = CYCLIC._replace(title="the dihedral group")


def elementary(n: int) -> Matrix:
    """The URS(2ᵏ,1): the table of the elementary abelian 2-group (Proposition 2).

    >>> urs.constructions.elementary(4).tolist()
    [[0, 1, 2, 3], [1, 0, 3, 2], [2, 3, 0, 1], [3, 2, 1, 0]]
    """
    n, lam = ELEMENTARY.admit(n)
    return verified(np.bitwise_xor.outer(np.arange(n), np.arange(n)), n, lam)


def cyclic(n: int) -> Matrix:
    """A URS(n,2): the table of ℤₙ on top of itself with each row reversed (Lemma 2).

    >>> urs.constructions.cyclic(3).tolist()
    [[0, 1, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0], [0, 2, 1], [1, 0, 2]]
    """
    n, lam = CYCLIC.admit(n)
    square = algebra.addition_table([n])
    return verified(np.concatenate([square, square[:, ::-1]]), n, lam)


def dihedral(*orders: int) -> Matrix:
    """A URS(n,2): the maps x → c + x and x → c − x of an abelian group (Corollary 5).

    The group is the sum of cyclic groups of these orders, and n is their product. If no order is
    above 2, the two kinds of map are the same, so each row comes twice.

    >>> design = urs.constructions.dihedral(3, 3)
    >>> design.shape, urs.properties.is_group(design)
    ((18, 9), True)
    """
    cycles = [checked_int(order, "The order of a cyclic group") for order in orders]
    n, lam = DIHEDRAL.admit(prod(cycles))
    return verified(dihedral_maps(*cycles), n, lam)


def williams(n: int) -> Matrix:
    """A URS(n,2) in which each symbol directly follows each other one twice.

    >>> design = urs.constructions.williams(4)
    >>> urs.properties.carry_over_frequencies(design).tolist()
    [[0, 2, 2, 2], [2, 0, 2, 2], [2, 2, 0, 2], [2, 2, 2, 0]]
    """
    n, lam = WILLIAMS.admit(n)
    return verified(dihedral_maps(n)[:, zigzag(n)], n, lam)


def dihedral_maps(*orders: int) -> Matrix:
    """Each x → c + x, the identity first, and then each x → c − x."""
    add = algebra.addition_table(orders)
    return np.concatenate([add, add[:, algebra.negatives(add)]])


def zigzag(n: int) -> Matrix:
    """0, 1, −1, 2, −2, … mod n. Its steps are +1, −2, +3, …"""
    place = np.arange(n)
    return np.where(place % 2, (place + 1) // 2, -place // 2) % n


# Designs with pairwise distinct rows, from the cosets of the dihedral group.
#
# Relabelling the symbols of `williams(n)` gives (n−1)!/2 designs that partition all permutations:
# one for each way to seat the symbols in a ring, where a ring and its mirror image are the same.

Ring = tuple[int, ...]
"""A cyclic order of the symbols, which stands for one coset."""


def dihedral_cosets(n: int, lam: int) -> Matrix:
    """A URS(n,λ) with distinct rows and carry-over balance, for n ≥ 3 and even λ ≤ (n−1)!.

    >>> design = urs.constructions.dihedral_cosets(5, 6)
    >>> design.shape, urs.properties.repeated_rows(design)
    ((30, 5), {})
    """
    n, lam = checked_n(n), checked_int(lam, "λ")
    require_fit(lam * n, n)
    if lam % 2 or lam > factorial(n - 1):
        raise InputError(f"Dihedral cosets need an even λ up to (n−1)!, not {lam} for n = {n}.")
    return verified(_cosets(n, lam // 2, set()), n, lam)


def with_cosets(design: Matrix, lam: int) -> Matrix:
    """The design, stacked up to λ with cosets that hold none of its rows."""
    n = design.shape[1]
    more = _cosets(n, (lam - len(design) // n) // 2, set(rings_of(design)))
    return verified(np.concatenate([design, more]), n, lam)


def free_cosets(design: Matrix) -> int:
    """How many cosets hold no row of the design."""
    return factorial(design.shape[1] - 1) // 2 - len(set(rings_of(design)))


def complement(design: Matrix) -> Matrix:
    """All permutations but the distinct rows of a URS(n,λ): a URS(n, (n−1)! − λ), for n ≥ 3."""
    n = design.shape[1]
    every = _cosets(n, factorial(n - 1) // 2, set())
    rest = every[~np.isin(rows.keys(every), rows.keys(design.astype(every.dtype)))]
    return verified(rest, n, factorial(n - 1) - len(design) // n)


def _cosets(n: int, count: int, taken: set[Ring]) -> Matrix:
    chosen = islice((ring for ring in _rings(n) if ring not in taken), count)
    rings = np.fromiter(chain.from_iterable(chosen), dtype=rows.symbol_type(n)).reshape(-1, n)
    return rings[:, williams(n)].reshape(-1, n)


def _rings(n: int) -> Iterator[Ring]:
    """Each ring once: read from 0, towards its lesser neighbour."""
    return ((0, *rest) for rest in permutations(range(1, n)) if rest[0] < rest[-1])


def rings_of(design: Matrix) -> list[Ring]:
    """For each row, the ring of the coset that holds it."""
    n = design.shape[1]
    seated = design[:, zigzag(n).argsort()]
    places = (seated.argmin(axis=1, keepdims=True) + np.arange(1, n)) % n
    rests = np.take_along_axis(seated, places, axis=1).tolist()
    return [(0, *min(rest, rest[::-1])) for rest in rests]


# Mat[G]: the elements of a permutation group as rows (Theorem 4).
#
# They are a URS iff G is generously transitive, that is, iff it swaps every two points.

Generators: TypeAlias = str | Sequence[Sequence[int]] | Matrix


def group_matrix(generators: Generators, n: int | None = None) -> Matrix:
    """Mat[G]: the elements of a permutation group, as sorted rows (Theorem 4).

    The generators are text as GAP writes it, such as "(1,2,3,4,5),(2,5)(3,4)", or else rows
    that count from 0. By default n is the largest point that they name. If there are two points
    that no element swaps, the rows are no URS, and a `NoDesignError` names those points.

    >>> urs.constructions.group_matrix("(1,2)(3,4),(1,3)(2,4)").tolist()
    [[0, 1, 2, 3], [1, 0, 3, 2], [2, 3, 0, 1], [3, 2, 1, 0]]
    """
    from sympy.combinatorics import Permutation, PermutationGroup

    moves = _read(generators, None if n is None else checked_n(n))
    n = moves.shape[1]
    group = PermutationGroup([Permutation(move) for move in moves.tolist()])
    require_fit(_order_at_least(group), n, at_least=True)
    require_fit(int(group.order()), n)

    # Each element is one product of coset representatives along the chain of stabilisers. That
    # lists millions of elements on thousands of points, which `theory.groups.Group` cannot.
    elements = rows.identities(n, 1)
    for transversal in group.basic_transversals:
        cosets = np.array([move.array_form for move in transversal.values()])
        elements = elements[:, cosets].reshape(-1, n)
    # Swapping 0 with each point is enough: conjugates of those swaps then swap any two points.
    images = elements[:, 0]
    swapped = images[elements[np.arange(len(elements)), images] == 0]
    if never := set(range(n)).difference(swapped.tolist()):
        raise NoDesignError(
            "The group is not generously transitive: no element swaps the points 1 and "
            f"{min(never) + 1}. So its elements are not a URS (Theorem 4)."
        )
    return verified(rows.sort(elements), n, len(elements) // n)


def _order_at_least(group: Any) -> int:
    """A lower bound on the group's order, which nearly always shows if it is too large.

    The exact order, by Schreier–Sims, would take minutes for a huge group.

    The order is an orbit's length times the order of a stabiliser, and a few random elements of
    that generate a subgroup of it. Stop as soon as the group is too large.
    """
    from sympy.combinatorics import PermutationGroup

    n, order = group.degree, 1
    while not group.is_trivial and fits(order, n):
        point = max(min(move.support(), default=0) for move in group.generators)
        order *= len(group.orbit(point))
        tree = group.schreier_vector(point)
        group = PermutationGroup([group.random_stab(point, tree) for _ in range(10)])
    return order


def _read(generators: Generators, n: int | None) -> Matrix:
    moves = _parse(generators, n) if isinstance(generators, str) else as_symbols(generators, 2)
    require_permutations(moves, "A group")
    if n not in (None, moves.shape[1]):
        raise InputError(f"The generators act on {moves.shape[1]} points, but n is {n}.")
    require_fit(moves.shape[1], moves.shape[1], at_least=True)
    return moves


def _parse(text: str, n: int | None) -> Matrix:
    # GAP breaks long lines anywhere between two points, and may wrap the list in `Group([…]);`.
    bare = " ".join(text.split()).rstrip("; ")
    for wrapper in (r"Group ?\((.*)\)", r" ?\[(.*)\] ?"):
        bare = match[1] if (match := re.fullmatch(wrapper, bare)) else bare
    if re.search(r"^ ?,|\) ?, ?,|, ?$", bare):
        raise InputError("A generator is missing beside a comma. Write () for the identity.")
    generators = groups.parse(bare, _point, "(1,2,3,4,5),(2,5)(3,4)")
    n = max(n or 1, *(max(images, default=0) + 1 for images in generators))
    require_fit(n, n, at_least=True)
    moves = rows.identities(n, len(generators))
    for move, images in zip(moves, generators, strict=True):
        move[list(images)] = list(images.values())
    return moves


def _point(name: str) -> int:
    if not re.fullmatch("[0-9]{1,18}", name) or not int(name):
        raise InputError(f"Cannot read {name[:30]!r} in a generator. Points are numbers from 1.")
    return int(name) - 1


# New designs from old ones, for any μ.


def product(first: ArrayLike, second: ArrayLike) -> Matrix:
    """The direct product of two designs: n, λ and μ multiply (Theorem 3).

    Rows, columns and symbols are pairs in lexicographic order, so the result is not reduced.

    >>> verdict = urs.verify(urs.product(urs.construct(2, 1), urs.construct(6, 3)))
    >>> verdict.n, verdict.lam
    (12, 3)
    """
    a, b = as_symbols(first, 2), as_symbols(second, 2)
    shape = (len(a) * len(b), a.shape[1] * b.shape[1])
    require_fit(*shape)
    inner = _symbols_of_urs(b, "The second factor")
    n = _symbols_of_urs(a, "The first factor") * inner
    a, b = a.astype(rows.symbol_type(n)), b.astype(rows.symbol_type(n))
    pairs = a[:, np.newaxis, :, np.newaxis] * inner + b[:, np.newaxis, :]
    return verified(pairs.reshape(shape), n, shape[0] // n, shape[1] // n)


def stack(top: ArrayLike, *below: ArrayLike) -> Matrix:
    """Designs on top of each other: their λ add up. Only the whole needs to be a URS.

    >>> square = [[0, 1, 2], [1, 2, 0], [2, 0, 1]]
    >>> reversal = [row[::-1] for row in square]
    >>> urs.verify(square).ok, urs.verify(urs.stack(square, reversal)).ok
    (False, True)
    """
    parts = [as_symbols(part, 2) for part in (top, *below)]
    widths = [part.shape[1] for part in parts]
    if len(set(widths)) > 1:
        raise InputError(
            "Only designs with equally many columns can be stacked, "
            f"but these have {' and '.join(map(str, widths))}."
        )
    require_fit(sum(map(len, parts)), widths[0])
    largest = max(int(part.max()) for part in parts)
    design = np.concatenate(parts, dtype=np.min_scalar_type(largest), casting="unsafe")
    return design.astype(rows.symbol_type(_symbols_of_urs(design, "The stack")), copy=False)


def repeat_columns(design: ArrayLike, times: int) -> Matrix:
    """The design with each column repeated so many times, which multiplies μ by that number.

    >>> urs.constructions.repeat_columns([[0, 1], [1, 0]], 2).tolist()
    [[0, 0, 1, 1], [1, 1, 0, 0]]
    """
    matrix, times = as_symbols(design, 2), checked_int(times, "The number of repeats")
    height, width = matrix.shape
    require_fit(height, width * times)
    n = _symbols_of_urs(matrix, "The matrix")
    return verified(matrix.repeat(times, axis=1), n, height // n, width * times // n)


def _symbols_of_urs(design: Matrix, subject: str) -> int:
    verdict = verify(design)
    if not verdict:
        raise InputError(f"{subject} is not a URS: {verdict.reason}.")
    return verdict.n


# Designs on three symbols with an odd λ, which exist only if rows repeat their symbols.

_URS_3_3_2 = "112233 113322 122133 211233 231312 233121 321321 323112 332211"


def ternary(lam: int) -> Matrix:
    """A reduced URS(3,λ,2) for an odd λ ≥ 3: a stored URS(3,3,2) with copies of a URS(3,2,2)."""
    top = [[int(symbol) - 1 for symbol in row] for row in _URS_3_3_2.split()]
    below = np.tile(repeat_columns(williams(3), 2), ((lam - 3) // 2, 1))
    return rows.sort(stack(np.concatenate([np.array(top, dtype=below.dtype), below])))
