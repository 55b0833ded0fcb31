"""The backtracking of the PSCA engine, on one subproblem.

docs/proofs/psca.md proves each of its rules.

A row holds *items*, which are sequences and pairs; `instance.py` defines them. An item is *needed*
if every completion must hold it once more. At a node the search takes the needed item with the
fewest candidate rows, places each of those in turn, and excludes it from the later branches.

Level k of the stack is a node with k rows placed. A level holds its own copy of every counter, so
nothing is ever undone. `PscaSearch` sets the stack up, and writes it out as steps.
"""

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from math import ceil, factorial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastursenum.search.native.compiler import inline, kernel
from fastursenum.search.native.simd import bit_count, lowest_bit
from fastursenum.search.protocol import Search, Subproblem, Tally
from fastursenum.search.psca.instance import (
    EXCLUDE,
    ONE_OF,
    PLACE,
    Bitset,
    Instance,
    ItemTables,
    bitset,
    members,
)
from fastursenum.search.psca.tabu import TabuSchedule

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

    def __init__(self, instance: Instance, subproblem: Subproblem, tabu: TabuSchedule) -> None:
        self._instance, self._subproblem, self._tabu = instance, subproblem, tabu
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
            self._tally.add(self._tabu.after(work, self._subproblem))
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
