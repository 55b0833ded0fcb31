"""The backtracking of the engine `cover`. docs/proofs/psca.md proves each of its rules.

An *item* is something that a row may hold, and whose number in a design is constrained:

- a *sequence* of K different symbols, which the row holds if it has them in that order;
- a *pair* (a,b,p,q) with a < b, which the row holds if it has p in column a and q in column b.

The rows that hold an item are never stored. They are the intersection of a few *basic* sets, "p
comes before q" and "p is in column a", which keeps the tables small.

With F the number of rows that hold a pair, a *degree sum* is Σ_q max(F[a,b,p,q], F[a,b,q,p]) for
two columns and a symbol p. It is at most λ in any part of a design.

An item is *needed* if every completion must hold it once more. At a node the search takes the
needed item with the fewest candidate rows, places each of those in turn, and excludes it from the
later branches. Level k of the stack is a node with k rows placed. A level holds its own copy of
every counter, so nothing is ever undone.

A subproblem has three kinds of step, each followed by a row:

- `+` places one more copy of the row. The first step places the identity, as a reduced design must.
- `-` allows no further copy of the row.
- `?` steps come last, and say that a further copy of at least one of their rows is placed.

The file has the numbered rows with their tables, then `PscaSearch`, and then its kernels.
"""

import re
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import combinations, pairwise, permutations
from math import ceil, factorial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastursenum.search.native.compiler import inline, kernel
from fastursenum.search.native.simd import bit_count, lowest_bit
from fastursenum.search.problem import Problem
from fastursenum.search.protocol import (
    Designs,
    Search,
    Subproblem,
    Tally,
    encode,
    malformed,
    rows_of,
)
from fastursenum.theory.rows import all_rows

PLACE, EXCLUDE, ONE_OF = "+", "-", "?"
_GRAMMAR = re.compile(r"\?|\+[+-]*\?+")

Pair = tuple[int, int, int, int]
Bitset = NDArray[np.uint64]
"""A set of rows by their numbers, 64 to a word; or an array of such sets."""

NONE = -1
"""In place of a row or an item."""

_ONE = np.uint64(1)
# An item's spare candidates are packed above its rank, in 32 bits, so that `min` also breaks ties.
_RANK_BITS = 16
_RANK_MASK = (1 << _RANK_BITS) - 1
_MAX_SPARE = (1 << (31 - _RANK_BITS)) - 1
_NOT_NEEDED = _MAX_SPARE << _RANK_BITS
_OPERATIONS_PER_UNIT = 16
_BATCH = 256
"""The designs that one call of the kernel may keep."""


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
    """(items, 2): the degree sums to which a pair belongs."""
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
        rows = rows_of(subproblem, self.problem.n)
        verbs = "".join(step[0] for step in subproblem)
        if not _GRAMMAR.fullmatch(verbs) or verbs.count(PLACE) >= self.length:
            raise malformed()
        if (rows[0] != self._sorted_rows[0]).any():
            raise malformed()
        return list(zip(verbs, self.numbers(rows).tolist(), strict=True))

    def numbers(self, rows: NDArray[np.uint8]) -> NDArray[np.intp]:
        """The number of each row."""
        n, positions = self.problem.n, np.zeros(len(rows), dtype=np.intp)
        for a, b in combinations(range(n), 2):
            positions += (rows[:, a] > rows[:, b]) * factorial(n - 1 - a)
        return self._number[positions]

    def encode(self, verb: str, numbers: NDArray[np.integer]) -> Subproblem:
        """One step for each of the numbered rows."""
        return tuple(encode(verb, self.rows[numbers]))

    def designs(self, leaves: NDArray[np.int32]) -> Designs:
        """The reduced designs with these numbered rows, of shape (designs, λn)."""
        return self._sorted_rows[np.sort(self._position[leaves], axis=1)]


def item_tables(rows: NDArray[np.uint8], strength: int, *, backwards: bool) -> ItemTables:
    """The tables for all n! rows, numbered in the given order. `backwards` reverses the ranks."""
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
    # Two columns have a degree sum for each symbol. A pair belongs to those of its two symbols.
    column_pairs = list(combinations(range(n), 2))
    sums = np.zeros((items, 2), dtype=np.uint16)
    for (a, b, p, q), item in item_of.items():
        sums[item] = n * column_pairs.index((a, b)) + np.array([p, q])
    pairs_by_sum = len(sequences) + sums[len(sequences) :].argsort(axis=None, kind="stable") // 2
    return ItemTables(
        covers=_covers(rows, sequences, item_of),
        basic=_basic_sets(rows),
        factors=np.array([(each * width)[:width] for each in factors], dtype=np.uint16),
        mirror=np.array(mirror, dtype=np.uint16),
        sums=sums,
        terms=pairs_by_sum.astype(np.uint16).reshape(n * len(column_pairs), 2 * n - 2),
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


class Stack(NamedTuple):
    """The state of a search. The first axis of each array is the level, from 0 to λn."""

    need: NDArray[np.int16]
    """(levels, items): how many more rows must hold the item.

    For a pair (a,b,p,q), that is the placed rows with (a,b,q,p) less those with (a,b,p,q).
    """
    supply: NDArray[np.int32]
    """(levels, items): how many candidates hold the item."""
    room: NDArray[np.int16]
    """(levels, degree sums): λ less the sum, which must not become negative."""
    candidates: Bitset
    """(levels, words): the rows that may still be placed."""
    branches: Bitset
    """(levels, words): the branching set, those already tried included."""
    row: NDArray[np.int64]
    """(levels,): the branch that was taken last, or NONE."""
    distinct: bool
    in_order: bool
    """Whether the leaves must come in sorted order. The rows are then numbered in that order."""


class PscaSearch(Search):
    """The stack's levels from `_base` to `_level` are open. It is done at a level below `_base`."""

    def __init__(
        self, instance: Instance, subproblem: Subproblem, heuristic: Callable[[int], Tally]
    ) -> None:
        """For `find`, the `heuristic` gets a turn after each `advance`, and is told its work."""
        self._instance, self._subproblem, self._heuristic = instance, subproblem, heuristic
        self._steps = instance.read(subproblem)
        self._base = self._level = sum(verb == PLACE for verb, _ in self._steps)
        capacity = {"count": 0, "find": 1, "list": _BATCH}[instance.problem.goal]
        self._found = np.empty((capacity, instance.length), dtype=np.int32)
        self._tally = Tally()

    def advance(self, budget: int) -> bool:
        tables, stack = self._instance.tables, self._stack
        self._level, nodes, work, leaves = search(
            tables, stack, self._base, self._level, max(int(budget), 1), self._found
        )
        self._tally.nodes += nodes
        self._tally.work += work
        self._tally.count += leaves
        if leaves and len(self._found):
            self._tally.designs.append(self._instance.designs(self._found[:leaves]))
        if self._instance.problem.goal == "find" and not self._tally.designs:
            self._tally.add(self._heuristic(work))
        return self._level < self._base

    def remaining(self) -> list[Subproblem]:
        encode = self._instance.encode
        return [path + encode(ONE_OF, untried) for _, path, untried in self._open_levels()][::-1]

    def split(self, pieces: int) -> list[Subproblem]:
        encode = self._instance.encode
        for level, path, untried in self._open_levels():
            under_way = int(level < self._level)  # That branch stays here, in the first share.
            size = under_way + len(untried)
            shares = min(max(pieces, 1), size)
            starts = [ceil(size * share / shares) - under_way for share in range(1, shares + 1)]
            kept = members(self._stack.branches[level])
            self._stack.branches[level] = self._bitset(np.setdiff1d(kept, untried[starts[0] :]))
            excluded = encode(EXCLUDE, untried)
            return [
                path + excluded[:start] + encode(ONE_OF, untried[start:end])
                for start, end in pairwise(starts)
            ]
        return []

    def _open_levels(self) -> Iterator[tuple[int, Subproblem, NDArray[np.intp]]]:
        """From the top down: a level, the steps to its untried branches, and those branches."""
        stack, encode = self._stack, self._instance.encode
        path = tuple(step for step in self._subproblem if not step.startswith(ONE_OF))
        for level in range(self._base, self._level + 1):
            branches, last = members(stack.branches[level]), stack.row[level : level + 1]
            if len(untried := branches[branches > last]):
                yield level, path + encode(EXCLUDE, branches[branches <= last]), untried
            if level < self._level:
                path += encode(EXCLUDE, branches[branches < last]) + encode(PLACE, last)

    @cached_property
    def _stack(self) -> Stack:
        """The stack after the subproblem's steps. It is built on first use, as that takes time."""
        tables, stack = self._instance.tables, self._empty_design()
        level, wanted = 0, []
        for verb, row in self._steps:
            candidate = int(stack.candidates[level, row // 64]) >> (row % 64) & 1
            if verb == ONE_OF and candidate:
                wanted.append(row)
            elif verb == EXCLUDE and candidate and not exclude(tables, stack, level, row):
                break
            elif verb == PLACE:
                if not candidate:
                    break
                place(tables, stack, level, row)
                level += 1
        # After a step that cannot be taken no row is wanted, so there is nothing to search.
        stack.branches[self._base] = self._bitset(np.array(wanted, dtype=np.intp))
        return stack

    def _empty_design(self) -> Stack:
        instance, problem = self._instance, self._instance.problem
        levels, sequences = instance.length + 1, instance.tables.sequences
        items, words = len(instance.tables.mirror), instance.tables.basic.shape[1]
        stack = Stack(
            need=np.empty((levels, items), dtype=np.int16),
            supply=np.empty((levels, items), dtype=np.int32),
            room=np.empty((levels, len(instance.tables.terms)), dtype=np.int16),
            candidates=np.empty((levels, words), dtype=np.uint64),
            branches=np.empty((levels, words), dtype=np.uint64),
            row=np.full(levels, NONE, dtype=np.int64),
            distinct=bool(problem.distinct),
            in_order=problem.goal == "list",
        )
        stack.need[0, :sequences], stack.need[0, sequences:] = instance.times, 0
        # n!/K! rows hold a sequence, and (n−2)! a pair.
        stack.supply[0, :sequences] = len(instance.rows) * instance.times // instance.length
        stack.supply[0, sequences:] = factorial(max(problem.n - 2, 0))
        stack.room[0] = problem.lam
        stack.candidates[0] = self._bitset(np.arange(len(instance.rows)))
        return stack

    def _bitset(self, rows: NDArray[np.intp]) -> Bitset:
        chosen = np.zeros(len(self._instance.rows), dtype=np.bool_)
        chosen[rows] = True
        return bitset(chosen)


# The kernels


@inline
def _bit(row: int) -> np.uint64:
    return _ONE << np.uint64(row & 63)


@inline
def _first_from(words: Bitset, start: int) -> int:
    """The least member of a bitset that is at least `start`, or NONE."""
    wanted = ~(_bit(start) - _ONE)
    for w in range(start >> 6, len(words)):
        if words[w] & wanted:
            return 64 * w + lowest_bit(words[w] & wanted)
        wanted = ~np.uint64(0)
    return NONE


@inline
def _holders(tables: ItemTables, item: int, within: Bitset, out: Bitset) -> None:
    """Set `out` to the rows of `within` that hold the item."""
    for w in range(len(out)):
        out[w] = within[w]
    for factor in tables.factors[item]:
        basic = tables.basic[factor]
        for w in range(len(out)):
            out[w] &= basic[w]


@inline
def _forbid(tables: ItemTables, stack: Stack, level: int, item: int) -> int:
    """Drop the candidates that hold the item, leaving `supply` stale. Returns the operations."""
    if stack.supply[level - 1, item] == 0:
        return 1
    # The level has no branching set yet, so that array serves as scratch space.
    candidates, dropped = stack.candidates[level], stack.branches[level]
    _holders(tables, item, candidates, dropped)
    for w in range(len(candidates)):
        candidates[w] ^= dropped[w]
    return len(candidates) + 16


@inline
def _hold_pair(tables: ItemTables, stack: Stack, level: int, pair: int) -> int:
    """Count one more row with this pair, and apply the degree bounds. Returns the operations."""
    need, room = stack.need[level], stack.room[level]
    need[pair] -= 1
    need[tables.mirror[pair]] += 1
    operations = 0
    for degree_sum in tables.sums[pair]:
        # A pair that was not needed raises max(F[a,b,p,q], F[a,b,q,p]), and so each of its sums.
        if need[pair] < 0:
            room[degree_sum] -= 1
        # A full sum allows only the pairs that are needed, as no other leaves it unchanged.
        if need[pair] <= 0 and room[degree_sum] == 0:
            for term in tables.terms[degree_sum]:
                if need[term] <= 0:
                    operations += _forbid(tables, stack, level, term)
    return operations


@inline
def _update_supply(tables: ItemTables, stack: Stack, level: int) -> int:
    """Subtract the dropped rows from the parent's supply, or add up those left if they are fewer.

    Returns the operations.
    """
    before, after = stack.candidates[level - 1], stack.candidates[level]
    left = dropped = 0
    for w in range(len(after)):
        left += bit_count(after[w])
        dropped += bit_count(before[w] ^ after[w])
    afresh = left < dropped
    inherited, supply = stack.supply[level - 1], stack.supply[level]
    for item in range(len(supply)):
        supply[item] = 0 if afresh else inherited[item]
    for w in range(len(after)):
        word = after[w] if afresh else before[w] ^ after[w]
        while word:
            for item in tables.covers[64 * w + lowest_bit(word)]:
                supply[item] += 1 if afresh else -1
            word &= word - _ONE
    return int(4 * min(left, dropped) * tables.covers.shape[1])


@kernel
def place(tables: ItemTables, stack: Stack, level: int, row: int) -> int:
    """Make the next level by placing a candidate. Returns the units of work."""
    stack.row[level] = row
    child = level + 1
    need, room, candidates = stack.need[child], stack.room[child], stack.candidates[child]
    for item in range(len(need)):
        need[item] = stack.need[level, item]
    for degree_sum in range(len(room)):
        room[degree_sum] = stack.room[level, degree_sum]
    for w in range(len(candidates)):
        candidates[w] = stack.candidates[level, w]
    if stack.distinct:
        candidates[row >> 6] &= ~_bit(row)
    operations = len(need)
    for item in tables.covers[row]:
        if item >= tables.sequences:
            operations += _hold_pair(tables, stack, child, item)
        else:
            need[item] -= 1
            if need[item] == 0:
                operations += _forbid(tables, stack, child, item)
    operations += _update_supply(tables, stack, child)
    stack.row[child] = NONE
    return 1 + operations // _OPERATIONS_PER_UNIT


@kernel
def exclude(tables: ItemTables, stack: Stack, level: int, row: int) -> bool:
    """Drop a candidate. False if that leaves some item short of candidates."""
    stack.candidates[level, row >> 6] &= ~_bit(row)
    need, supply = stack.need[level], stack.supply[level]
    enough = True
    for item in tables.covers[row]:
        supply[item] -= 1
        enough &= supply[item] >= (need[item] if stack.distinct else min(need[item], 1))
    return enough


@inline
def _choose_branches(tables: ItemTables, stack: Stack, level: int) -> bool:
    """Give an unfinished node its branching set. False if it has no completion."""
    need, supply = stack.need[level], stack.supply[level]
    least = np.int32(_NOT_NEEDED)
    for item in range(len(need)):
        spare = np.int32(supply[item] - (need[item] if stack.distinct else 1))
        spare = min(max(spare, np.int32(-1)), np.int32(_MAX_SPARE - 1))
        key = np.int32(spare << _RANK_BITS | tables.rank[item])
        least = min(least, key if need[item] > 0 else np.int32(_NOT_NEEDED))
    if least < 0:
        return False
    candidates, branches = stack.candidates[level], stack.branches[level]
    scarcest = tables.rank[least & _RANK_MASK]  # `rank` is its own inverse.
    _holders(tables, scarcest, candidates, branches)
    if stack.in_order and least >> _RANK_BITS > 0:
        # Unless a row is forced, the next in sorted order starts as the first candidate does.
        first = _first_from(candidates, 0)
        block = 0
        while not tables.basic[block, first >> 6] & _bit(first):
            block += 1
        for w in range(len(branches)):
            branches[w] = candidates[w] & tables.basic[block, w]
    elif stack.in_order:
        forced = _first_from(branches, 0)
        for w in range(len(branches)):
            branches[w] = 0
        branches[forced >> 6] = _bit(forced)
    return True


@kernel
def search(
    tables: ItemTables, stack: Stack, base: int, level: int, budget: int, found: NDArray[np.int32]
) -> tuple[int, int, int, int]:
    """Go on from `level` until the budget is spent, `found` is full, or `base` is finished.

    `found`, of shape (designs, λn), takes the rows of each leaf; it is empty for a plain count.
    Returns the level to go on from, and the nodes, the work and the leaves of this call.
    """
    rows = len(stack.row) - 1
    nodes = work = leaves = 0
    while level >= base and work < budget:
        last = stack.row[level]
        row = _first_from(stack.branches[level], last + 1)
        if row == NONE or (last != NONE and not exclude(tables, stack, level, last)):
            level -= 1
            continue
        nodes += 1
        work += place(tables, stack, level, row)
        if level + 1 < rows:
            if _choose_branches(tables, stack, level + 1):
                level += 1
            continue
        leaves += 1
        if len(found):
            for k in range(rows):
                found[leaves - 1, k] = stack.row[k]
            if leaves == len(found):
                break
    return level, nodes, work, leaves
