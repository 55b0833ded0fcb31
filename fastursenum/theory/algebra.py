"""Small abelian groups and finite fields, as tables over the numbers 0 … order−1."""

from collections import Counter
from collections.abc import Sequence
from math import perm

import numpy as np
from numpy.typing import NDArray

Table = NDArray[np.intp]


def factorise(n: int) -> dict[int, int]:
    """The exponent of each prime in n. Trial division will do, and SymPy is slow to import."""
    exponents: Counter[int] = Counter()
    prime = 2
    while prime * prime <= n:
        if n % prime:
            prime += 1
        else:
            exponents[prime] += 1
            n //= prime
    if n > 1:
        exponents[n] += 1
    return dict(exponents)


def is_prime_power(n: int) -> bool:
    """Whether n is pᵏ for a prime p and k ≥ 1."""
    return len(factorise(n)) == 1


def is_power_of_two(n: int) -> bool:
    """Whether n is 1, 2, 4, 8, …"""
    return n > 0 and n.bit_count() == 1


def pairings(points: int) -> int:
    """The ways to pair up an even number of points: the semifactorial (points − 1)!!."""
    return perm(points, points // 2) >> (points // 2)


def addition_table(orders: Sequence[int]) -> Table:
    """The direct sum of the cyclic groups of these orders. Element 0 is its zero."""
    table = np.zeros((1, 1), dtype=np.intp)
    for order in orders:
        cyclic = np.add.outer(np.arange(order), np.arange(order)) % order
        sums = table[:, np.newaxis, :, np.newaxis] * order + cyclic[:, np.newaxis, :]
        table = sums.reshape(len(table) * order, -1)
    return table


def negatives(add: Table) -> Table:
    """The negative of each element, given the addition table."""
    return np.asarray(add.argmin(axis=1))


def field_tables(size: int) -> tuple[Table, Table]:
    """Addition and multiplication in the field of a prime-power size, with 0 and 1 as usual."""
    ((prime, degree),) = factorise(size).items()
    add, powers = addition_table([prime] * degree), primitive_powers(size)
    multiply = np.zeros_like(add)
    multiply[np.ix_(powers, powers)] = powers[addition_table([size - 1])]  # Exponents add.
    return add, multiply


def reciprocals(multiply: Table) -> Table:
    """The reciprocal of each element, given the multiplication table; 0 for the element 0."""
    return np.asarray((multiply == 1).argmax(axis=1))


def primitive_powers(size: int) -> Table:
    """The non-zero elements of a field, as the powers 1, t, t², … of a primitive element.

    An element is a polynomial in t, written as a number in base p. Try each rule tᵏ = c, until the
    powers of t reach all non-zero elements.
    """
    ((prime, degree),) = factorise(size).items()
    add = addition_table([prime] * degree)
    candidates = (_powers_of_t(add, prime, rule) for rule in range(1, size))
    return np.array(next(powers for powers in candidates if len(set(powers) - {0}) == size - 1))


def _powers_of_t(add: Table, prime: int, rule: int) -> list[int]:
    """1, t, t², …, as many as the field has non-zero elements, if tᵏ is the element `rule`."""
    multiples = [0]
    for _ in range(prime - 1):
        multiples.append(int(add[multiples[-1], rule]))
    powers = [1]
    for _ in range(len(add) - 2):
        overflow, shifted = divmod(powers[-1] * prime, len(add))
        powers.append(int(add[shifted, multiples[overflow]]))
    return powers
