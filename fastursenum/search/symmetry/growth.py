"""Random subgroups of G, grown one prime at a time.

Every solvable group arises from the trivial one by adjoining, again and again, an element of the
normaliser that has a prime power in the group. A few simple groups serve as other starts.
"""

from collections.abc import Iterator
from functools import cache
from random import Random

import numpy as np

from fastursenum.search.symmetry.groups import (
    MAX_LISTED,
    Group,
    Permutation,
    as_array,
    compose,
    equal_cycles,
    inversion,
    order_of,
    power,
    prime_factors,
    random_elements,
)
from fastursenum.search.symmetry.normaliser import cycle_types, normaliser

_SIMPLE_SHARE = 0.04
_ALIKE_SHARE = 0.8
"""How often a start moves the symbols as it moves the columns."""
_DRAWS = 24


def start(n: int, diagonal: bool, random: Random) -> Group:
    """A group of prime order or a simple one. If `diagonal`, times the inversion."""
    alike = diagonal or random.random() < _ALIKE_SHARE
    if n >= 5 and random.random() < _SIMPLE_SHARE:
        actions = _actions(random.choice([name for name in _SIMPLE if name[1] <= n]))
        columns = _sum_of_actions(actions, n, random)
        symbols = columns if alike else _sum_of_actions(actions, n, random)
    else:
        primes = [p for p in range(2, n + 1) if prime_factors(p) == [p]] or [2]
        prime = random.choices(primes, [1 / (1 + n % p) for p in primes])[0]
        columns = [_prime_cycles(n, prime, random)]
        symbols = columns if alike else [_prime_cycles(n, prime, random)]
    generators = [
        bytes([*first, *(n + symbol for symbol in second)])
        for first, second in zip(columns, symbols, strict=True)
    ]
    group = Group.generated(generators + [inversion(n)] * diagonal, 2 * MAX_LISTED)
    assert group is not None
    return group


def extensions(
    group: Group, diagonal: bool, choosiness: int, random: Random, limit: int = MAX_LISTED
) -> Iterator[Group]:
    """Some groups in which this one is normal, of prime index, up to a limit on their order.

    Each is the best of `choosiness` draws: the one whose new elements fix the fewest points.
    """
    if 2 * len(group) > limit:
        return
    members, table = set(group.elements), as_array(group.elements)
    points = np.arange(table.shape[1])
    elements = random_elements(normaliser(group, diagonal), random)
    drawn: list[Permutation] = []
    for _ in range(_DRAWS):
        element = next(elements)
        order = order_of(element)
        for prime in prime_factors(order):
            while order % prime == 0 and power(element, order // prime) in members:
                order //= prime
        if primes := [p for p in prime_factors(order) if p * len(group) <= limit]:
            drawn.append(power(element, order // random.choice(primes)))
        if len(drawn) == choosiness:
            best = min(drawn, key=lambda new: (table[:, list(new)] == points).sum(axis=1).max())
            drawn.clear()
            if larger := group.joined(best, limit):
                yield larger


def fingerprint(group: Group) -> bytes:
    """The same for conjugate groups, and most often different for others."""
    elements = as_array(group.elements).astype(np.intp)
    points = elements.shape[1]
    types = cycle_types(group).astype(np.int64)
    marks = (types * np.arange(7, 7 + types.shape[1]) ** 3).sum(axis=1) ** 2 % 1_000_003
    moving = np.bincount(
        (elements + points * np.arange(points)).ravel(), np.repeat(marks, points), points**2
    )
    fixed = (elements == np.arange(points)).astype(np.int64)
    pairs = 31 * moving.astype(np.int64).reshape(points, -1) + (fixed.T * marks) @ fixed
    return np.sort(((pairs % 1_000_003) ** 2).sum(axis=1)).tobytes()


def _prime_cycles(n: int, prime: int, random: Random) -> list[int]:
    """Cycles of a prime length; most often as many as fit."""
    count = max(min(1, n // prime), n // prime - int(random.expovariate(1.0)))
    return equal_cycles(n, prime, count)


_SIMPLE = [
    ("alternating", 5),
    ("alternating", 6),
    ("alternating", 7),
    ("projective", 8),
    ("projective", 12),
    ("projective", 14),
    ("projective", 18),
]
"""A₅, A₆, A₇, and PSL(2,p) for some primes p, by the degree of their natural action."""


@cache
def _actions(name: tuple[str, int]) -> list[list[list[int]]]:
    """A simple group's generators, acting on the cosets of some subgroups of small index."""
    family, degree = name
    p, random = degree - 1, Random(0)
    if family == "alternating":
        cycle = [*range(1, degree), 0] if degree % 2 else [0, *range(2, degree), 1]
        natural = [cycle, [1, 2, 0, *range(3, degree)]]
    else:  # x → x+1 and x → −1/x, with p for ∞
        natural = [[*range(1, p), 0, p], [p, *(-pow(x, -1, p) % p for x in range(1, p)), 0]]
    group = Group.generated([bytes(generator) for generator in natural], MAX_LISTED)
    assert group is not None
    actions = [[[0], [0]], natural]
    for _ in range(100):
        subgroup = Group.generated(random.choices(group.elements, k=2), len(group) // 5)
        if subgroup and len(group) <= 32 * len(subgroup):
            leaders: list[Permutation] = []
            number: dict[Permutation, int] = {}
            for element in group.elements:
                if element not in number:
                    number |= {compose(element, part): len(leaders) for part in subgroup.elements}
                    leaders.append(element)
            actions.append([[number[compose(g, x)] for x in leaders] for g in group.generators])
    return actions


def _sum_of_actions(actions: list[list[list[int]]], n: int, random: Random) -> list[list[int]]:
    total: list[list[int]] = [[], []]
    while (used := len(total[0])) < n:
        fitting = [action for action in actions if used + len(action[0]) <= n]
        action = random.choices(fitting, [len(action[0]) for action in fitting])[0]
        for generator, part in zip(total, action, strict=True):
            generator += [used + point for point in part]
    return total
