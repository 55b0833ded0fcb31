"""The reduced designs of any classes: all, sorted and in bounded memory, or a uniform sample.

Take a design of a class or its inverse, and relabel the symbols so that one of its rows becomes
the identity: that is a *base*. The reduced designs of the class are the conjugates of its bases.

They all start with the identity, so they are sorted first by their second row π. The designs that
hold π are made by conjugating a row of a base to π, and then applying the centraliser of π. Those
that hold another row of π's cycle type are their conjugates, so they are kept if there is room, and
otherwise made again. Of those with one second row, each pass keeps only the next WINDOW_BYTES.

Covering arrays are few, so they are made directly, and only pass through that window.

Within this module a design is *packed*: a sorted array of numbers, each a row in base 16.
"""

import heapq
from collections.abc import Callable, Collection, Generator, Iterator, Sequence
from functools import cache, lru_cache, partial
from itertools import dropwhile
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
Steps = Iterator[Packed | None]
Indexed = tuple[Matrix, NDArray[Any]]
"""Designs as a table of the different rows, and for each design the positions of its own."""

KEPT_BYTES = 200_000_000
WINDOW_BYTES = 1 << 25
_CELLS_DRAWN_AT_ONCE = 1 << 17
"""Seeded samples depend on this."""
_ROWS_AT_ONCE = 1 << 18
"""One step handles about so many rows, in a few hundredths of a second."""


def expand(classes: Designs, after: Matrix | None = None, strength: int = 2) -> Iterator[Designs]:
    """The reduced designs in the classes of these URSs with n ≤ 16, or those after a given one.

    With a `strength`, only the covering arrays among them. Each step is short, so that the caller
    can stop at any time. Many batches are therefore empty.
    """
    if classes.size <= len(classes):  # There is no class, or no second row.
        yield classes[:1] if after is None else classes[:0]
        return
    total, n = classes.shape[1:]
    step, expansion = max(1, _ROWS_AT_ONCE // (total * n)), _Expansion(classes, after)
    for packed in expansion.arrays(strength) if strength > 2 else expansion.designs():
        if packed is None:
            yield classes[:0]
        else:
            yield from (_unpack(packed[at : at + step], n) for at in range(0, len(packed), step))


class _Expansion:
    """Its generators give None after a step that has no designs to show."""

    def __init__(self, classes: Designs, after: Matrix | None) -> None:
        self._classes = classes
        _, self._total, self._n = classes.shape
        self._first_second = () if after is None else tuple(after[1].tolist())
        self._last = None if after is None else _keys(_pack(after)[None])[0]
        self._head = 1 if self._total > self._n else 2
        """The length of the cycle of 0 in a second row. For λ = 1 all rows are involutions."""
        self._step = max(1, _ROWS_AT_ONCE // self._total)
        self._kept: dict[CycleType, tuple[Row, list[Indexed]] | None] = {}
        """For a cycle type: a row and the designs that hold it, or None if they are too many."""
        self._room = KEPT_BYTES

    def designs(self) -> Steps:
        types: set[CycleType] = set()
        for bases in self._bases():
            for row in _unpack(np.unique(bases[:, 1:]), self._n).tolist():
                types.add(_placings(tuple(row), self._head)[0])
            yield None
        possible = [lengths for lengths in types if self._head in lengths]
        seconds = [_rows_of_type(lengths, self._head, self._first_second) for lengths in possible]
        for second in heapq.merge(*seconds):
            yield from self._in_order(partial(self._with_second_row, second))

    def arrays(self, strength: int) -> Steps:
        """Few orders of the columns have the strength, so these are not grouped by second rows."""
        from fastursenum.search.psca import CLASSES_AT_ONCE, with_strength

        def unsorted() -> Steps:
            for both in self._with_inverses(CLASSES_AT_ONCE):
                yield None
                for reached, _, ordered in with_strength(both):
                    if reached == strength:
                        yield from self._reduced_forms(ordered)

        return self._in_order(unsorted)

    def _in_order(self, unsorted: Callable[[], Steps]) -> Steps:
        """The different designs after the last one, in as many passes as the window needs."""
        more = True
        while more:
            window, more = yield from self._next_window(unsorted())
            self._last = window[-1] if len(window) else self._last
            numbers = window.view(f">u{window.itemsize // self._total}")
            yield numbers.reshape(-1, self._total) if len(window) else None

    def _next_window(self, unsorted: Steps) -> Generator[None, None, tuple[Keys, bool]]:
        """The least designs after the last one, and whether there are more."""
        found, size, bound = [_keys(_pack(self._classes[:0]))], 0, None
        room = max(1, WINDOW_BYTES // found[0].itemsize)
        for steps, designs in enumerate(unsorted):
            if designs is not None:
                keys = _keys(designs)
                if self._last is not None and not (is_later := keys > self._last).all():
                    keys = keys.compress(is_later)
                if bound is not None:
                    keys = keys.compress(keys < bound)
                found.append(keys)
                size += len(keys)
            if size > 2 * room:  # Keep the least that fit. The next one bounds what may still join.
                least = _distinct(found)
                if len(least) > room:
                    bound = least[room]
                least = least[:room].copy()
                found, size = [least], len(least)
            if steps:
                yield None
        return _distinct(found), bound is not None

    def _with_second_row(self, second: Row) -> Steps:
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
            table, index = designs
            packed = np.sort(_conjugate(table, gamma).take(index))
            yield packed.compress(packed[:, 1] == code, axis=0)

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

    def _with_inverses(self, step: int) -> Iterator[Designs]:
        for start in range(0, len(self._classes), step):
            some = self._classes[start : start + step]
            yield np.concatenate([some, rows.inverse(some).astype(np.uint8)])

    def _bases(self) -> Iterator[Packed]:
        for both in self._with_inverses(max(1, self._step // min(self._total, 32))):
            yield from self._reduced_forms(both)

    def _reduced_forms(self, designs: Designs) -> Iterator[Packed]:
        """Each design, with each of its rows relabelled to be the identity."""
        designs = rows.sort(designs).astype(np.uint8)
        numbers, firsts = np.nonzero(_is_first_copy(rows.keys(designs)))
        for at in range(0, len(numbers), self._step):
            chosen = numbers[at : at + self._step]
            labels = rows.inverse(designs[chosen, firsts[at : at + self._step]])
            yield _different(np.sort(_pack(rows.relabelled(designs[chosen], labels))))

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
                cells = rows.relabelled(table[chosen.repeat(orders.shape[1], axis=0)], gamma)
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
    """The different designs, sorted. It empties the list, so as not to hold them thrice."""
    keys = np.concatenate(batches)
    batches.clear()
    keys.sort(kind="stable")  # This sort gains from the designs that are in order already.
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

    A class is drawn in proportion to its reduced designs, and a uniform map gives a uniform design
    of it. Then one of its *distinct* rows is relabelled to be the identity. Every reduced design M
    of the class arises from equally many such choices: the n! pairs (σM, σ).

    Only integers are drawn, so no rounding favours any design. The dice are cast for a whole
    batch, so a larger sample begins with a smaller.
    """
    chance = Random(seed)
    dice = np.random.default_rng(chance.getrandbits(128))
    ends = np.array([found.reduced for found in classes], dtype=object).cumsum()
    if fits_numpy := ends[-1] < 2**63:
        ends = ends.astype(np.int64)
    designs = rows.sort(np.array([found.design for found in classes]))
    _, total, n = designs.shape
    # Inverting and permuting columns leave the rows in their places, and distinct ones distinct.
    is_first = _is_first_copy(rows.keys(designs))
    distinct_rows, places = is_first.sum(axis=1), np.argsort(~is_first, kind="stable")
    columns = np.stack([designs.transpose(0, 2, 1), rows.inverse(designs).transpose(0, 2, 1)])
    step = max(1, _CELLS_DRAWN_AT_ONCE // (total * n))
    for done in range(0, size, step):
        if fits_numpy:
            numbers = dice.integers(ends[-1], size=step)
        else:
            numbers = np.array([chance.randrange(ends[-1]) for _ in range(step)], dtype=object)
        chosen = ends.searchsorted(numbers, side="right")
        inverted = dice.integers(2, size=step)
        orders = dice.permuted(rows.identities(n, step), axis=1)
        firsts = places[chosen, dice.integers(distinct_rows[chosen])]
        # Relabelling the symbols at random is left out, as the next step would undo it.
        moved = columns[inverted[:, None], chosen[:, None], orders]
        labels = rows.inverse(moved[np.arange(step), :, firsts])
        drawn = rows.sort(rows.relabelled(moved, labels).transpose(0, 2, 1))
        yield drawn[: size - done].astype(np.uint8, copy=False)
