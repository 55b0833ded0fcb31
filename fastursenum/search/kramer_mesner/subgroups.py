"""Subgroups of G: which are small enough to list, their normalisers, and random ones.

Every solvable group arises from the trivial one by repeatedly adjoining an element of the
normaliser whose p-th power lies in the group, for a prime p. The sweep grows its groups in that
way, and chooses among them by `equation_count` and `fingerprint`. A group is *diagonal* if it fixes
the identity row.
"""

from collections.abc import Iterator, Sequence
from random import Random

import numpy as np
from numpy.typing import NDArray

from fastursenum.theory.algebra import factorise
from fastursenum.theory.groups import (
    Group,
    Permutation,
    as_array,
    compose,
    inversion,
    order_of,
    power,
    random_elements,
)

MAX_LISTED = 1 << 16
"""The kernels number the elements of a group in 16 bits."""
ALWAYS_LISTED = 4096
"""Any group up to this order is listed."""
_MAX_TWO_PART = 256
"""A larger one is listed if its greatest power of two, `order & -order`, is at most this."""

_DIAGONAL_SHARE = 0.8
"""The share of starting groups that move the symbols as they move the columns."""
_PRODUCT_SHARE = 0.3
"""The share that have one generator for the columns and another for the symbols."""
_DRAWS = 24
"""The elements of the normaliser that are drawn to extend a group."""

_POINT, _SIDE, _TAIL, _HEAD, _ELEMENT = range(5)
"""The colours of the vertices in the graph of `normaliser`."""
_POWERS, _PRIME = 8, 1_000_003
"""The powers of an element that its hash looks at, and the modulus of all hashes."""


def is_listable(order: int) -> bool:
    """Whether a group of this order has few enough subgroups. A large 2-subgroup has too many."""
    return order <= ALWAYS_LISTED or (order <= MAX_LISTED and order & -order <= _MAX_TWO_PART)


def listable_group(generators: Sequence[Permutation]) -> Group | None:
    """The group with all its elements, or None if it is too large."""
    group = Group.generated(generators, MAX_LISTED)
    return group if group and is_listable(len(group)) else None


def listable_subgroup(generators: Sequence[Permutation]) -> Group:
    """A subgroup of at most `ALWAYS_LISTED` elements: the largest of three greedy tries."""
    best = Group.trivial(len(generators[0]))
    elements = random_elements(generators, Random(0))
    for _ in range(3):
        group = Group.trivial(len(generators[0]))
        for _ in range(10):
            element = next(elements)
            order = order_of(element)
            for part in [element, *(power(element, order // p) for p in factorise(order))]:
                group = group.joined(part, ALWAYS_LISTED) or group
        best = max(best, group, key=len)
    return best


def normaliser(group: Group, diagonal: bool = False) -> list[Permutation]:
    """Generators of the normaliser in G, or with `diagonal` of its diagonal part.

    Conjugation keeps cycle types. So take all elements of the rarest types, until they generate the
    group: the normaliser is what conjugates that set to itself. We draw the set as a graph whose
    first vertices are the points, and bliss finds its automorphisms.
    """
    from igraph import GraphBase

    points = len(group.elements[0])
    n, everyone = points // 2, np.arange(points)
    kinds, elements = _characteristic_set(group)
    # An element that maps x to y has the arc x → y. Each arc becomes a path x, tail, head, y, and
    # its tail is joined to the elements that have it.
    moving, moved = np.nonzero(elements != everyone)
    arcs, arc_of = np.unique(moved * points + elements[moving, moved], return_inverse=True)
    tails = points + 2 + np.arange(len(arcs))
    heads, first_element = tails + len(arcs), points + 2 + 2 * len(arcs)
    ends = [
        (everyone, points + everyone // n),
        (arcs // points, tails),
        (tails, heads),
        (heads, arcs % points),
        (first_element + moving, tails[arc_of]),
    ]
    if diagonal:
        ends.append((everyone[:n], everyone[n:]))
    colours = [_POINT] * points + [_SIDE] * 2 + [_TAIL] * len(arcs) + [_HEAD] * len(arcs)
    colours += (_ELEMENT + kinds).tolist()
    graph = GraphBase(len(colours), zip(*np.hstack(ends).tolist(), strict=True))
    # With "flm", bliss branches on the arcs first. From points or elements it can take minutes.
    found = graph.automorphism_group(sh="flm", color=colours)
    return [bytes(automorphism[:points]) for automorphism in found] or [group.elements[0]]


def _characteristic_set(group: Group) -> tuple[NDArray[np.intp], NDArray[np.uint8]]:
    """All elements of enough rare types to generate the group: their types, and the elements."""
    _, kinds, sizes = np.unique(_cycle_type_hashes(group), return_inverse=True, return_counts=True)
    chosen = []
    reached = Group.trivial(len(group.elements[0]))
    for kind in sizes.argsort(kind="stable"):
        before = len(reached)
        if before == len(group):
            break
        for number in np.flatnonzero(kinds == kind):
            # A subgroup with over half of the elements is the whole group.
            reached = reached.joined(group.elements[number], len(group) // 2) or group
        if len(reached) > before:
            chosen.append(kind)
    numbers = np.flatnonzero(np.isin(kinds, chosen))
    return kinds[numbers], as_array(group.elements)[numbers]


def _cycle_type_hashes(group: Group) -> NDArray[np.int64]:
    """For each element, a number that is the same for all its conjugates in G.

    It is a hash of how many columns and how many symbols the element's first powers fix.
    """
    elements = as_array(group.elements)
    n, flat = elements.shape[1] // 2, elements.ravel()
    images, offsets = elements, 2 * n * np.arange(len(elements))[:, None]
    hashes = np.zeros((len(elements), 2), np.int64)
    for _ in range(_POWERS):
        hashes = (67 * hashes + _fixed_points(images)) % _PRIME
        images = flat.take(images + offsets)
    # The two sides are mixed alike, as a conjugate may exchange them.
    mixed = ((hashes + 7) ** 3 % _PRIME).sum(axis=1)
    swaps = np.where(elements[:, 0] >= n, 1, 0)
    return np.array((2 * mixed + swaps) % _PRIME)


def _fixed_points(elements: NDArray[np.uint8]) -> NDArray[np.int64]:
    """[element, side]: how many columns it fixes, and how many symbols."""
    count, points = elements.shape
    return np.asarray((elements == np.arange(points)).reshape(count, 2, -1).sum(axis=2))


def starting_group(n: int, diagonal: bool, inverting: bool, random: Random) -> Group:
    """A random group of prime order, or product of two cyclic groups.

    With `inverting`, which needs `diagonal`, the inversion is one more generator.
    """
    alike = diagonal or random.random() < _DIAGONAL_SHARE
    primes = [p for p in range(2, n + 1) if p in factorise(p)] or [2]
    prime = random.choices(primes, [1 / (1 + n % p) for p in primes])[0]
    on_columns = _prime_cycles(n, prime, random)
    on_symbols = on_columns if alike else _prime_cycles(n, prime, random)
    pairs = [(on_columns, on_symbols)]
    if not diagonal and random.random() < _PRODUCT_SHARE:
        if lengths := [length for length in range(2, n) if n % length == 0]:
            length = random.choices(lengths, lengths)[0]
            on_columns = on_symbols = _equal_cycles(n, length, n // length)
        pairs = [(on_columns, list(range(n))), (list(range(n)), on_symbols)]
    generators = [bytes([*columns, *(n + p for p in symbols)]) for columns, symbols in pairs]
    if inverting:
        generators.append(inversion(n))
    group = Group.generated(generators, limit=2 * n * n)
    assert group is not None
    return group


def extensions(group: Group, diagonal: bool, best_of: int, random: Random) -> Iterator[Group]:
    """Some random groups in which this one is normal, of prime index.

    Each is the best of `best_of` draws: the one whose new elements fix the fewest points.
    """
    table = as_array(group.elements)
    points = np.arange(table.shape[1])
    elements = random_elements(normaliser(group, diagonal), random)
    drawn = []
    for _ in range(_DRAWS):
        element = next(elements)
        order, product = 1, element  # The order modulo the group
        while product not in group.members:
            order, product = order + 1, compose(product, element)
        if primes := [p for p in factorise(order) if p * len(group) <= MAX_LISTED]:
            drawn.append(power(element, order // random.choice(primes)))
        if len(drawn) == best_of:
            best = min(drawn, key=lambda new: (table[:, list(new)] == points).sum(axis=1).max())
            drawn.clear()
            if larger := group.joined(best, MAX_LISTED):
                yield larger


def fingerprint(group: Group, diagonal: bool = False) -> bytes:
    """Bytes that are the same for conjugate groups, and most often different for others.

    With `diagonal`, only an element that fixes the identity row may conjugate them.
    """
    elements = as_array(group.elements).astype(np.intp)
    points = elements.shape[1]
    hashes = _cycle_type_hashes(group)
    # For two points, weigh the elements that map one to the other, and those that fix both.
    moving = np.bincount(
        (elements + points * np.arange(points)).ravel(), np.repeat(hashes, points), points**2
    )
    # Matrices of floats multiply faster, and these sums are small enough to be exact.
    fixed = (elements == np.arange(points)).astype(np.float64)
    pairs = (31 * moving.reshape(points, -1) + (fixed.T * hashes) @ fixed).astype(np.int64)
    if diagonal:
        pairs[np.arange(points), list(inversion(points // 2))] += 1
    return np.sort(((pairs % _PRIME) ** 2).sum(axis=1)).tobytes()


def equation_count(group: Group) -> int:
    """The number of orbits of quads, which are sets of two columns and two symbols.

    By Burnside's lemma, that is the mean number of quads that an element fixes.
    """
    elements = as_array(group.elements)
    swaps = elements[:, 0] >= elements.shape[1] // 2
    squares = np.take_along_axis(elements, elements, axis=1)
    # An element that swaps the sides fixes a quad for each pair of columns that its square fixes.
    once = np.where(swaps[:, None], squares, elements)
    fixed, fixed_twice = _fixed_points(once), _fixed_points(np.take_along_axis(once, once, axis=1))
    # A pair is fixed if both its points are, or if they are exchanged.
    columns, symbols = ((fixed * (fixed - 2) + fixed_twice) // 2).T
    return int(np.where(swaps, columns, columns * symbols).sum()) // len(group)


def _prime_cycles(n: int, prime: int, random: Random) -> list[int]:
    """A permutation of n points with cycles of this prime length, most often as many as fit."""
    count = max(min(1, n // prime), n // prime - int(random.expovariate(1.0)))
    return _equal_cycles(n, prime, count)


def _equal_cycles(n: int, length: int, count: int) -> list[int]:
    """A permutation of n points with `count` cycles of one length, and then fixed points."""
    return [x - x % length + (x + 1) % length if x < length * count else x for x in range(n)]
