"""What all searches of one problem share: its n! numbered rows, and the items that they hold.

An *item* is something that a row may hold, and whose number in a design is constrained:

- a *sequence* of K different symbols, which the row holds if it has them in that order;
- a *pair* (a,b,p,q) with a < b, which the row holds if it has p in column a and q in column b.

The rows that hold an item are never stored. They are the intersection of a few *basic* sets, "p
comes before q" and "p is in column a", which keeps the tables small.

With F the number of rows that hold a pair, a *degree sum* is Σ_q max(F[a,b,p,q], F[a,b,q,p]) for
two columns and a symbol p. It is at most λ in any part of a design. A *dual* sum is the same for
two symbols and a column.

A subproblem has three kinds of step, each followed by a row:

- `+` places one more copy of the row. The first step places the identity, as a reduced design must.
- `-` allows no further copy of the row.
- `?` steps come last, and say that a further copy of at least one of their rows is placed.
"""

import re
from itertools import combinations, pairwise, permutations
from math import factorial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastursenum.search.problem import Problem
from fastursenum.search.protocol import Designs, Subproblem, encode, malformed, rows_of
from fastursenum.theory.rows import all_rows

PLACE, EXCLUDE, ONE_OF = "+", "-", "?"
_GRAMMAR = re.compile(r"\?|\+[+-]*\?+")

Pair = tuple[int, int, int, int]
Bitset = NDArray[np.uint64]
"""A set of rows by their numbers, 64 to a word; or an array of such sets."""


class ItemTables(NamedTuple):
    """Sequences come first among the items, then pairs."""

    covers: NDArray[np.uint16]
    """(rows, C(n,K) + C(n,2)): the items that each row holds, its sequences first."""
    basic: Bitset
    """(2n², words): the rows with p in column a, then those with p not after q."""
    factors: NDArray[np.uint16]
    """(items, max(K − 1, 2)): the basic sets whose intersection holds the item."""
    mirror: NDArray[np.uint16]
    """(items,): (a,b,q,p) for the pair (a,b,p,q). A sequence is its own mirror."""
    sums: NDArray[np.uint16]
    """(items, 4), or 2 without the dual bound: the degree sums to which a pair belongs."""
    terms: NDArray[np.uint16]
    """(degree sums, 2n − 2): the pairs that belong to each sum."""
    rank: NDArray[np.uint16]
    """(items,): of two items that are equally scarce, the search branches on the lower rank."""
    sequences: int
    """How many of the items are sequences."""


class Instance:
    """One problem, with its n! rows numbered in the order in which a search tries them."""

    def __init__(self, problem: Problem, *, backwards: bool) -> None:
        assert problem.psca is not None
        self.problem = problem
        self.length = problem.lam * problem.n
        """The number of rows in a design."""
        self.times = self.length // factorial(problem.psca)
        """How many rows hold each sequence."""

        self._sorted_rows = all_rows(problem.n)
        self._position = np.arange(len(self._sorted_rows))
        if problem.goal == "find":
            np.random.default_rng(abs(problem.seed)).shuffle(self._position)
        elif backwards and problem.goal != "list":
            self._position = self._position[::-1]
        self._number = np.argsort(self._position)
        self.rows = self._sorted_rows[self._position]
        self.tables = item_tables(self.rows, problem.psca, backwards=backwards)

    def read(self, subproblem: Subproblem) -> list[tuple[str, int]]:
        """Each step's verb and the number of its row; `InputError` if they make no sense."""
        positions = positions_in_order(rows_of(subproblem, self.problem.n))
        verbs = "".join(step[0] for step in subproblem)
        if not _GRAMMAR.fullmatch(verbs) or positions[0] != 0 or verbs.count(PLACE) >= self.length:
            raise malformed()
        return list(zip(verbs, self._number[positions].tolist(), strict=True))

    def numbers(self, rows: NDArray[np.uint8]) -> NDArray[np.intp]:
        """The number of each row."""
        return self._number[positions_in_order(rows)]

    def encode(self, verb: str, numbers: NDArray[np.integer]) -> Subproblem:
        """One step for each of the numbered rows."""
        return tuple(encode(verb, self.rows[numbers]))

    def designs(self, leaves: NDArray[np.int32]) -> Designs:
        """The reduced designs with these numbered rows, of shape (designs, λn)."""
        return self._sorted_rows[np.sort(self._position[leaves], axis=1)]


def positions_in_order(rows: NDArray[np.uint8]) -> NDArray[np.intp]:
    """Where each of these rows stands in `all_rows`."""
    n = rows.shape[1]
    positions = np.zeros(len(rows), dtype=np.intp)
    for a, b in combinations(range(n), 2):
        positions += (rows[:, a] > rows[:, b]) * factorial(n - 1 - a)
    return positions


def item_tables(rows: NDArray[np.uint8], strength: int, *, backwards: bool) -> ItemTables:
    """The tables for all n! rows, numbered in the given order.

    `backwards` reverses the ranks of the items, and adds the dual degree sums.
    """
    n = rows.shape[1]
    sequences = list(permutations(range(n), strength))
    pairs = [(*ab, *pq) for ab in combinations(range(n), 2) for pq in permutations(range(n), 2)]
    item_of = {pair: len(sequences) + i for i, pair in enumerate(pairs)}
    items = len(sequences) + len(pairs)

    width = max(strength - 1, 2)
    # "p is not after p" holds for all rows, and so fills up the factors of a short sequence.
    links = [list(pairwise((sequence[0], *sequence)))[-width:] for sequence in sequences]
    factors = [[n * n + p * n + q for p, q in chain] for chain in links]
    factors += [[a * n + p, b * n + q] for a, b, p, q in pairs]
    mirror = [*range(len(sequences)), *(item_of[a, b, q, p] for a, b, p, q in pairs)]
    sums, terms = _degree_sums(item_of, items, n, dual=backwards)
    return ItemTables(
        covers=_covers(rows, sequences, item_of),
        basic=_basic_sets(rows),
        factors=np.array([(each * width)[:width] for each in factors], dtype=np.uint16),
        mirror=np.array(mirror, dtype=np.uint16),
        sums=sums,
        terms=terms,
        rank=np.arange(items, dtype=np.uint16)[:: -1 if backwards else 1].copy(),
        sequences=len(sequences),
    )


def bitset(members: NDArray[np.bool_]) -> Bitset:
    """The sets that the last axis describes, 64 rows to a word."""
    padding = [(0, 0)] * (members.ndim - 1) + [(0, -members.shape[-1] % 64)]
    packed = np.packbits(np.pad(members, padding), axis=-1, bitorder="little")
    return np.ascontiguousarray(packed).view("<u8").astype(np.uint64)


def members(words: Bitset) -> NDArray[np.intp]:
    """The rows in one bitset, in rising order."""
    return np.flatnonzero(np.unpackbits(words.astype("<u8").view(np.uint8), bitorder="little"))


def _covers(
    rows: NDArray[np.uint8], sequences: list[tuple[int, ...]], item_of: dict[Pair, int]
) -> NDArray[np.uint16]:
    n, strength = rows.shape[1], len(sequences[0])
    sequence_item = np.zeros((n,) * strength, dtype=np.uint16)
    sequence_item[tuple(np.transpose(sequences))] = np.arange(len(sequences))
    pair_item = np.zeros((n,) * 4, dtype=np.uint16)
    for pair, item in item_of.items():
        pair_item[pair] = item

    lookups = [(sequence_item, columns) for columns in combinations(range(n), strength)]
    lookups += [(pair_item[columns], columns) for columns in combinations(range(n), 2)]
    covers = np.empty((len(rows), len(lookups)), dtype=np.uint16)
    for slot, (item_by_symbols, columns) in enumerate(lookups):
        covers[:, slot] = item_by_symbols[tuple(rows[:, a] for a in columns)]
    return covers


def _basic_sets(rows: NDArray[np.uint8]) -> Bitset:
    n = rows.shape[1]
    column_of = np.argsort(rows, axis=1).astype(np.uint8).T
    cells = [bitset(rows[:, a] == p) for a in range(n) for p in range(n)]
    orders = [bitset(column_of[p] <= column_of[q]) for p in range(n) for q in range(n)]
    return np.array(cells + orders)


def _degree_sums(
    item_of: dict[Pair, int], items: int, n: int, *, dual: bool
) -> tuple[NDArray[np.uint16], NDArray[np.uint16]]:
    """The tables `sums` and `terms` of `ItemTables`."""
    number: dict[tuple[str, int, int, int], int] = {}
    sums = np.zeros((items, 4 if dual else 2), dtype=np.uint16)
    terms: dict[int, list[int]] = {}
    for (a, b, p, q), item in item_of.items():
        names = [("columns", a, b, symbol) for symbol in (p, q)]
        names += [("symbols", min(p, q), max(p, q), column) for column in (a, b) if dual]
        for slot, name in enumerate(names):
            sums[item, slot] = index = number.setdefault(name, len(number))
            terms.setdefault(index, []).append(item)
    return sums, np.array(list(terms.values()), dtype=np.uint16).reshape(len(terms), 2 * n - 2)
