"""All reduced designs of any set of classes, in sorted order and in bounded memory.

Take a design of a class or its inverse, and relabel the symbols so that one of its rows becomes
the identity: that is a *base*. The reduced designs of the class are the conjugates of its bases.

They all start with the identity, so they are sorted first by their second row π. The designs that
hold π are made by conjugating a row of a base to π, and then applying the centraliser of π. Those
that hold another row of π's cycle type are their conjugates, so they are kept if there is room, and
otherwise made again. Of those with one second row, each pass keeps only the next WINDOW_BYTES.

Within this module a design is *packed*: a sorted array of numbers, each a row in base 16.
"""

import heapq
from bisect import bisect_right
from collections.abc import Collection, Generator, Iterator, Sequence
from functools import cache, lru_cache
from itertools import accumulate, dropwhile
from math import prod
from random import Random
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastursenum.search.classes import DesignClass
from fastursenum.search.protocol import Designs
from fastursenum.theory import rows
from fastursenum.theory.rows import CycleType, Matrix

Row = tuple[int, ...]
Packed = NDArray[Any]
Keys = NDArray[np.bytes_]
Indexed = tuple[Matrix, NDArray[Any]]
"""Designs as a table of the different rows, and for each design the positions of its own."""

KEPT_BYTES = 1 << 28
WINDOW_BYTES = 1 << 25
_DRAWN_AT_ONCE = 256
_ROWS_AT_ONCE = 1 << 18
"""One step handles about so many rows, in a few hundredths of a second."""


def expand(classes: Designs, after: Matrix | None = None) -> Iterator[Designs]:
    """The reduced designs in the classes of these URSs with n ≤ 16, or those after a given one.

    Each step is short, so that the caller can stop at any time. Many batches are therefore empty.
    """
    if classes.size <= len(classes):  # There is no class, or no second row.
        yield classes[:1] if after is None else classes[:0]
        return
    total, n = classes.shape[1:]
    step = max(1, _ROWS_AT_ONCE // (total * n))
    for packed in _Expansion(classes).designs(after):
        if packed is None:
            yield classes[:0]
        else:
            yield from (_unpack(packed[at : at + step], n) for at in range(0, len(packed), step))


class _Expansion:
    """Its generators give None after a step that has no designs to show."""

    def __init__(self, classes: Designs) -> None:
        self._classes = classes
        _, self._total, self._n = classes.shape
        self._head = 1 if self._total > self._n else 2
        """The length of the cycle of 0 in a second row. For λ = 1 all rows are involutions."""
        self._step = max(1, _ROWS_AT_ONCE // self._total)
        self._kept: dict[CycleType, tuple[Row, list[Indexed]] | None] = {}
        """For a cycle type: a row and the designs that hold it, or None if they are too many."""
        self._room = KEPT_BYTES

    def designs(self, after: Matrix | None) -> Iterator[Packed | None]:
        types: set[CycleType] = set()
        for bases in self._bases():
            for row in _unpack(np.unique(bases[:, 1:]), self._n).tolist():
                types.add(_placings(tuple(row), self._head)[0])
            yield None
        start = () if after is None else tuple(after[1].tolist())
        last = None if after is None else _keys(_pack(after)[None])[0]
        possible = [lengths for lengths in types if self._head in lengths]
        seconds = [_rows_of_type(lengths, self._head, start) for lengths in possible]
        for second in heapq.merge(*seconds):
            more = True
            while more:
                window, more = yield from self._next_window(second, last)
                last = window[-1] if len(window) else last
                numbers = window.view(f">u{window.itemsize // self._total}")
                yield numbers.reshape(-1, self._total) if len(window) else None

    def _next_window(
        self, second: Row, last: bytes | None
    ) -> Generator[None, None, tuple[Keys, bool]]:
        """The least designs after `last` that have this second row, and whether there are more."""
        found, size, bound = [_keys(_pack(self._classes[:0]))], 0, None
        room = max(1, WINDOW_BYTES // found[0].itemsize)
        for steps, designs in enumerate(self._with_second_row(second)):
            if designs is not None:
                keys = _keys(designs)
                if last is not None:
                    keys = keys.compress(keys > last)
                if bound is not None:
                    keys = keys.compress(keys < bound)
                found.append(keys)
                size += len(keys)
            if size > 2 * room:  # Keep the least that fit. The next one bounds what may still join.
                least = _distinct(found)
                if len(least) > room:
                    bound = least[room]
                found, size = [least[:room]], len(least[:room])
            if steps:
                yield None
        return _distinct(found), bound is not None

    def _with_second_row(self, second: Row) -> Iterator[Packed | None]:
        """Every design that has this second row, at least once."""
        lengths, (order, *_) = _placings(second, self._head)
        kept = self._kept.get(lengths)
        own_order, batches = kept or (order, self._holding(second))
        gamma = np.array(order, dtype=np.uint8)[np.argsort(own_order)]
        (code,) = _pack(np.array([second], dtype=np.uint8))
        for designs in batches:
            if designs is None:
                yield None
                continue
            codes, index = _conjugate(designs[0], gamma), designs[1]
            has_earlier_row = (codes < code).take(index[:, 1:]).any(axis=1)
            yield np.sort(codes.take(index[~has_earlier_row]))

    def _holding(self, second: Row) -> Iterator[Indexed | None]:
        """Every design that holds this row beside its first, at least once."""
        lengths, (order, *_) = _placings(second, self._head)
        # No other row has the cycle type of the identity.
        keeps, size = lengths not in self._kept and max(lengths) > 1, 0
        batches: list[Indexed] = []
        transversals = _centraliser(second)
        for seeds in self._seeds(second):
            for designs in self._orbits(seeds, transversals):
                if designs is not None and keeps:
                    batches.append(designs)
                    size += sum(array.nbytes for array in designs)
                    if size > self._room:
                        keeps, batches = False, []
                yield designs
        if keeps:
            self._kept[lengths] = order, batches
            self._room -= size
        else:
            self._kept[lengths] = None

    def _bases(self) -> Iterator[Packed]:
        step = max(1, self._step // min(self._total, 32))
        for start in range(0, len(self._classes), step):
            some = self._classes[start : start + step]
            both = np.concatenate([some, some.argsort(axis=2).astype(np.uint8)])
            packed = np.sort(_pack(both), axis=1)
            both = _unpack(packed, self._n)
            designs, firsts = np.nonzero(_is_first_copy(packed))
            for at in range(0, len(designs), self._step):
                chosen = designs[at : at + self._step]
                labels = both[chosen, firsts[at : at + self._step]].argsort().astype(np.uint8)
                yield _different(np.sort(_pack(_relabel(both[chosen], labels))))

    def _seeds(self, second: Row) -> Iterator[Packed]:
        """Each base with each of its rows of this type conjugated to `second`, in each placing."""
        lengths, (order, *_) = _placings(second, self._head)
        for bases in self._bases():
            if max(lengths) > 1:  # A repeated identity would be the second row.
                bases = bases[bases[:, 0] != bases[:, 1]]
            table, index = _index(bases, self._n)
            placings = [_placings(tuple(row), self._head) for row in table.tolist()]
            fits = np.array([cycle_type == lengths for cycle_type, _ in placings], dtype=np.bool_)
            orders = np.zeros((len(table), lengths.count(self._head), self._n), dtype=np.uint8)
            for number in np.flatnonzero(fits):
                orders[number] = placings[number][1]
            # Each pair of a base and a place in it that holds such a row.
            designs, places = np.nonzero(fits[index[:, 1:]] & _is_first_copy(bases[:, 1:]))
            step = max(1, self._step // orders.shape[1])
            yield bases[:0]  # A chance to stop, even if no row fits.
            for at in range(0, len(designs), step):
                chosen = index[designs[at : at + step]]
                own = orders[chosen[np.arange(len(chosen)), places[at : at + step] + 1]]
                gamma = np.array(order, dtype=np.uint8)[own.reshape(-1, self._n).argsort()]
                cells = _relabel(table[chosen.repeat(orders.shape[1], axis=0)], gamma)
                cells = np.take_along_axis(cells, gamma.argsort()[:, None], axis=2)
                yield np.sort(_pack(cells), axis=1)

    def _orbits(self, seeds: Packed, transversals: list[list[Matrix]]) -> Iterator[Indexed | None]:
        """The conjugates of the seeds. A class with symmetry has many seeds in one orbit."""
        waiting = set(rows.keys(seeds).tolist())
        step = max(1, self._step // prod(map(len, transversals)))
        yield None
        while waiting:
            some = [waiting.pop() for _ in range(min(step, len(waiting)))]
            for designs in self._conjugates(_index(_from_keys(some, seeds), self._n), transversals):
                if waiting and designs is not None:
                    waiting.difference_update(rows.keys(_pack(designs[0])[designs[1]]).tolist())
                yield designs

    def _conjugates(
        self, designs: Indexed, transversals: list[list[Matrix]]
    ) -> Iterator[Indexed | None]:
        """Those under all products of one element of each transversal, depth first."""
        if not transversals:
            yield designs
            return
        yield None
        table, index = designs
        maps, *others = transversals
        step = max(1, self._step // len(maps))
        table, moves = _index(np.array([_conjugate(table, gamma) for gamma in maps]), self._n)
        for at in range(0, len(index), step):
            images = np.sort(moves.take(index[at : at + step], axis=1))
            images = _different(images.reshape(-1, self._total))
            is_used = np.zeros(len(table), dtype=np.bool_)
            is_used[images] = True
            places = (is_used.cumsum() - 1).astype(images.dtype)
            yield from self._conjugates((table[is_used], places.take(images)), others)


@lru_cache(maxsize=1 << 15)
def _placings(row: Row, head: int) -> tuple[CycleType, list[Row]]:
    """The row's cycle type, and for each of its cycles of length `head` an order of the points.

    That cycle comes first, and then the others by rising length. For two rows of one type, mapping
    an order of the one to an order of the other conjugates the rows.
    """
    cycles = sorted(rows.cycles(row), key=len)
    points = [point for cycle in cycles for point in cycle]
    firsts = (cycle for cycle in cycles if len(cycle) == head)
    orders = [(*first, *(point for point in points if point not in first)) for first in firsts]
    return tuple(map(len, cycles)), orders


def _centraliser(row: Row) -> list[list[Matrix]]:
    """Transversals whose products are the maps that commute with the row, and keep the cycle of 0.

    The one for a cycle exchanges it with itself or an earlier one of its length, in every rotation.
    """
    cycles, transversals = rows.cycles(row), []
    for number, cycle in enumerate(cycles):
        maps: list[Matrix] = []
        for other in cycles[1 : number + 1] or [cycle]:
            if len(other) != len(cycle):
                continue
            for turn in range(len(cycle)):
                maps.append(np.arange(len(row), dtype=np.uint8))
                maps[-1][other] = cycle
                maps[-1][cycle] = other[turn:] + other[:turn]
        if len(maps) > 1:
            transversals.append(maps)
    return transversals


def _rows_of_type(lengths: CycleType, head: int, start: Row) -> Iterator[Row]:
    """The rows of this cycle type that begin with the cycle (0) or (0 1), sorted, from `start`."""
    n = sum(lengths)

    def extend(row: Row, paths: dict[int, tuple[int, int]], left: CycleType) -> Iterator[Row]:
        """`paths` has the end and the size of each path, by its start: a point with no preimage."""
        if len(row) == n:
            yield row
            return
        own, size = next((first, size) for first, (end, size) in paths.items() if end == len(row))
        for image in dropwhile(lambda image: (*row, image) < start[: len(row) + 1], sorted(paths)):
            joined = dict(paths)
            end, more = joined.pop(image)
            if image != own:
                joined[own] = end, size + more
            rest = _without(left, size) if image == own else left
            if _can_close(tuple(sorted(size for _, size in joined.values())), rest):
                yield from extend((*row, image), joined, rest)

    singles = {point: (point, 1) for point in range(head, n)}
    return extend(tuple(range(head))[::-1], singles, _without(lengths, head))


@cache
def _can_close(paths: tuple[int, ...], lengths: CycleType) -> bool:
    """Whether paths of these sizes can be joined into exactly the cycles of these lengths."""
    if not paths or sum(paths) != sum(lengths):
        return not paths and not lengths
    for length in set(lengths):
        rest = sorted((*_without(lengths, length), length - paths[-1]))
        if rest[0] >= 0 and _can_close(paths[:-1], tuple(filter(None, rest))):
            return True
    return False


def _without(lengths: CycleType, length: int) -> CycleType:
    """The lengths less one copy of this one, if they have it."""
    at = lengths.index(length) if length in lengths else len(lengths)
    return lengths[:at] + lengths[at + 1 :]


def _conjugate(table: Matrix, gamma: Matrix) -> Packed:
    """Each row x becomes γ x γ⁻¹."""
    return _pack(gamma.take(table.take(gamma.argsort(), axis=1)))


def _relabel(designs: Matrix, labels: Matrix) -> Matrix:
    """Each design with its own permutation of the symbols."""
    return labels.take(designs + np.arange(0, labels.size, labels.shape[1])[:, None, None])


def _pack(cells: Matrix) -> Packed:
    """Each row as a number of 2, 4 or 8 bytes. These sort as the rows do."""
    n = cells.shape[-1]
    size = 2 if n <= 4 else 4 if n <= 8 else 8
    digits = np.zeros((*cells.shape[:-1], 2 * size), dtype=np.uint8)
    digits[..., :n] = cells
    return (digits[..., ::2] * 16 + digits[..., 1::2]).view(f">u{size}")[..., 0].astype(f"u{size}")


def _unpack(packed: Packed, n: int) -> Designs:
    pairs = packed.astype(packed.dtype.newbyteorder(">"), copy=False)[..., None].view(np.uint8)
    cells = np.empty((*packed.shape, n), dtype=np.uint8)
    for column in range(n):
        pair = pairs[..., column // 2]
        cells[..., column] = pair & 15 if column % 2 else pair >> 4
    return cells


def _index(designs: Packed, n: int) -> Indexed:
    table, index = np.unique(designs, return_inverse=True)
    return _unpack(table, n), index.reshape(designs.shape).astype(rows.symbol_type(len(table)))


def _keys(designs: Packed) -> Keys:
    """Each design as a string of bytes. Unlike those of `rows.keys`, these can be compared."""
    return rows.keys(designs).view(f"S{designs.shape[1] * designs.itemsize}")


def _distinct(batches: list[Keys]) -> Keys:
    """The different designs, sorted. A stable sort gains from those that are sorted already."""
    keys = np.concatenate(batches)
    keys.sort(kind="stable")
    return keys.compress(_is_first_copy(keys))


def _different(designs: Packed) -> Packed:
    """Each design once, in no particular order."""
    return _from_keys(set(rows.keys(designs).tolist()), designs)


def _from_keys(keys: Collection[bytes], like: Packed) -> Packed:
    """The inverse of `rows.keys`."""
    cells = np.frombuffer(b"".join(keys), like.dtype.newbyteorder(">"))
    return cells.astype(like.dtype).reshape(-1, like.shape[1])


def _is_first_copy(designs: Packed) -> NDArray[np.bool_]:
    """Along the last axis, whether each entry differs from the one before it."""
    is_first = np.ones(designs.shape, dtype=np.bool_)
    is_first[..., 1:] = designs[..., 1:] != designs[..., :-1]
    return is_first


def draw(classes: Sequence[DesignClass], size: int, seed: int) -> Iterator[Designs]:
    """So many reduced designs, independent and exactly uniform, in batches.

    A class is drawn in proportion to its reduced designs. Only integers are drawn, so no rounding
    favours any design. With the same seed, a larger sample begins with a smaller.
    """
    chance = Random(seed)
    ends = list(accumulate(found.reduced for found in classes))
    for done in range(0, size, _DRAWN_AT_ONCE):
        batch = []
        for _ in range(min(_DRAWN_AT_ONCE, size - done)):
            found = classes[bisect_right(ends, chance.randrange(ends[-1]))]
            batch.append(_random_member(found.design, chance))
        yield np.array(batch, dtype=np.uint8)


def _random_member(design: rows.Matrix, chance: Random) -> rows.Matrix:
    """A uniform reduced design of this design's class.

    A uniform element of the group gives a uniform design of the class, and one of its *distinct*
    rows is relabelled to be the identity. Every reduced design M of the class arises from equally
    many such choices: the n! pairs (σM, σ).
    """
    n = design.shape[1]
    if chance.randrange(2):
        design = rows.inverse(design)
    design = design[:, chance.sample(range(n), n)]
    # Relabelling the symbols at random is left out, as the next step would undo it.
    first = chance.choice(sorted(set(rows.keys(design).tolist())))
    labels = np.frombuffer(first, dtype=np.uint8).argsort().astype(np.uint8)
    return rows.sort(labels[design])
