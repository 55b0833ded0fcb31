"""The subgroups of H that can be the stabiliser of a row, up to conjugacy.

A *cell* is a column with a symbol, and a row is a set of n cells. A row that a subgroup K fixes is
a union of K-orbits of cells. Such a *cell orbit* is usable only if no two of its cells share a
column or a symbol. The *closure* of K consists of the elements of H that map each usable cell orbit
to itself.

The stabiliser S of a row is closed, and the closure of a subgroup of S lies within S. So we reach
every stabiliser from below: adjoin an element whose p-th power lies in K, for a prime p, and close.
If the usable cell orbits miss a column or a symbol, neither K nor any group above it fixes a row.
In a solvable group the element may be taken from the normaliser of K, as what normalises a subgroup
normalises its closure.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastursenum.search.native.compiler import inline, kernel
from fastursenum.theory.algebra import factorise
from fastursenum.theory.groups import Group, as_array, inversion

_MAX_GENERATORS = 16  # Each one at least doubles the order, which is at most 2¹⁶.
_UNUSABLE, _UNSEEN = -1, -2
_OWN, _LARGER, _BARRED = range(3)


class ProductTable(NamedTuple):
    """The elements of H in sorted order, and a way to find the number of a product.

    A whole multiplication table would grow with |H|². But an element is known by its images of a
    few points, the *base*. Those that agree on the first of these points form a run in the order,
    and each further image narrows the run.
    """

    points: NDArray[np.uint8]
    """[element, point]: the image."""
    base: NDArray[np.intp]
    narrower: NDArray[np.uint16]
    """[k, start of a run, image of base point k]: the start of the narrower run."""
    inverse: NDArray[np.uint16]


@inline
def multiply(table: ProductTable, outer: int, inner: int) -> int:
    start = 0
    for k, point in enumerate(table.base):
        start = int(table.narrower[k, start, table.points[outer, table.points[inner, point]]])
    return start


def product_table(group: Group) -> ProductTable:
    points, numbers = as_array(sorted(group.elements)), np.arange(len(group))
    # A run is a coset of the subgroup that fixes all points so far, and so is as long as that.
    lengths = np.logical_and.accumulate(points == points[0], axis=1).sum(axis=0)
    base = np.flatnonzero(np.diff(lengths, prepend=len(group)))
    narrower = np.zeros((len(base), *points.shape), np.uint16)
    starts = np.zeros_like(numbers)
    for k, point in enumerate(base):
        wider, starts = starts, numbers - numbers % lengths[point]
        narrower[k, wider, points[:, point]] = starts
    inverses = np.zeros(len(group), np.uint16)
    for k, point in enumerate(base):
        inverses = narrower[k, inverses, (points == point).argmax(axis=1)]
    return ProductTable(points, base, narrower, inverses)


class Stabiliser(NamedTuple):
    """A subgroup K, as the listing of its fixed rows needs it."""

    next_cell: NDArray[np.int32]
    """[cell]: the next of its orbit, in a cycle; −1 if unusable. Column a, symbol p is an + p."""
    cosets: NDArray[np.int32]
    """One element of each coset gK. Those that normalise K come first, led by the identity."""
    normalising: int
    """How many of them normalise K."""


class _Workspace(NamedTuple):
    members: NDArray[np.int32]
    """The elements of K, and after them the rest of the larger group that is being built."""
    inside: NDArray[np.bool_]
    """[element]: whether it is one of `members`."""
    generators: NDArray[np.int32]
    cell_orbit: NDArray[np.int32]
    """[group, cell]: the least cell of its orbit, or `_UNUSABLE`.

    The groups are K (_OWN) and the larger one. A third line has the cells that are barred to all.
    """
    cells: NDArray[np.int32]
    """The cells of all usable cell orbits."""
    next_cell: NDArray[np.int32]
    cosets: NDArray[np.int32]
    tried: NDArray[np.bool_]
    marked: NDArray[np.bool_]
    tags: NDArray[np.int64]
    """[element]: a random number, whose sum over a subgroup picks one of its conjugates.

    A tie can make us visit two conjugates, but loses none.
    """
    solvable: bool
    above: NDArray[np.int64]
    """[group, word]: the closed groups found above K, as bit sets."""


class Lattice:
    """Visits the subgroups one by one, depth first, so that it reaches large ones early.

    With `involutions`, the group has the inversion in its centre, and only the stabilisers of
    involutions without a fixed point are wanted.
    """

    def __init__(self, group: Group, involutions: bool) -> None:
        self.table = product_table(group)
        order, n = len(group), len(group.elements[0]) // 2
        words = (order + 63) // 64
        self._scratch = _Workspace(
            members=np.zeros(order, np.int32),
            inside=np.zeros(order, np.bool_),
            generators=np.zeros(_MAX_GENERATORS, np.int32),
            cell_orbit=np.zeros((3, n * n), np.int32),
            cells=np.zeros(n * n, np.int32),
            next_cell=np.zeros(n * n, np.int32),
            cosets=np.zeros(order, np.int32),
            tried=np.zeros(order, np.bool_),
            marked=np.zeros(order, np.bool_),
            tags=np.random.default_rng(0).integers(1 << 63, size=order),
            # Either condition makes the group solvable, by Feit–Thompson or by Burnside.
            solvable=order % 4 > 0 or len(factorise(order)) < 3,
            above=np.zeros((order, words), np.int64),
        )
        bottom = np.zeros(words, np.int64)
        if involutions:
            element = sorted(group.elements).index(inversion(n))
            bottom[element // 64] = np.int64(1) << (element % 64)
            self._scratch.cell_orbit[_BARRED, :: n + 1] = _UNUSABLE
        self.waiting = [bottom.tobytes()]
        self._seen: set[bytes] = set()

    def visit(self) -> tuple[Stabiliser | None, int]:
        """The next subgroup, unless it fixes no row, and the work that it took."""
        scratch = self._scratch
        subgroup = np.frombuffer(self.waiting.pop(), np.int64).copy()
        index, normalising, found, work = _visit(self.table, scratch, subgroup)
        for above in map(bytes, scratch.above[:found]):
            if above not in self._seen:
                self._seen.add(above)
                self.waiting.append(above)
        if not index:
            return None, work
        return Stabiliser(
            scratch.next_cell.copy(), scratch.cosets[:index].copy(), normalising
        ), work


@inline
def _conjugate(table: ProductTable, element: int, by: int) -> int:
    return multiply(table, multiply(table, by, element), table.inverse[by])


@inline
def _image(points: NDArray[np.uint8], cell: int) -> int:
    """The cell to which an element maps this one. `points` holds its images of the points."""
    n = len(points) // 2
    first, second = np.int64(points[cell // n]), np.int64(points[n + cell % n])
    return int(min(first, second) * n + max(first, second) - n)


@inline
def _adjoin(table: ProductTable, scratch: _Workspace, order: int, rank: int, element: int) -> int:
    """Add a generator to the `rank` that there are, by Dimino's algorithm. Returns the order."""
    scratch.generators[rank] = element
    size, start = order, 0
    while start < size:
        for number in range(rank + 1):
            leader = multiply(table, scratch.generators[number], scratch.members[start])
            if not scratch.inside[leader]:
                for place in range(order):
                    member = multiply(table, leader, scratch.members[place])
                    scratch.members[size + place] = member
                    scratch.inside[member] = True
                size += order
        start += order
    return size


@inline
def _find_cell_orbits(
    table: ProductTable, scratch: _Workspace, rank: int, level: int, below: int
) -> int:
    """Fill `cell_orbit[level]` for the group of the first `rank` generators.

    What is unusable in `cell_orbit[below]` stays so. Returns the number of usable cells, or 0 if
    they miss a column or a symbol.
    """
    n = table.points.shape[1] // 2
    cell_orbit, total, covered = scratch.cell_orbit[level], 0, 0
    for cell in range(n * n):
        cell_orbit[cell] = _UNUSABLE if scratch.cell_orbit[below, cell] == _UNUSABLE else _UNSEEN
    for least in range(n * n):
        if cell_orbit[least] != _UNSEEN:
            continue
        # Walk through the orbit of this cell. `points` holds its columns and symbols as bits.
        scratch.cells[total], cell_orbit[least] = least, least
        head, end, points, matching = total, total + 1, 0, True
        while matching and head < end:
            cell = scratch.cells[head]
            head += 1
            ends = 1 << (cell // n) | 1 << (n + cell % n)
            matching = (points & ends) == 0
            points |= ends
            for number in range(rank):
                image = _image(table.points[scratch.generators[number]], cell)
                if cell_orbit[image] == _UNSEEN:
                    scratch.cells[end], cell_orbit[image] = image, least
                    end += 1
                elif cell_orbit[image] != least:
                    matching = False
        if matching:
            total, covered = end, covered | points
        else:
            for place in range(total, end):
                cell_orbit[scratch.cells[place]] = _UNUSABLE
    for point in range(2 * n):
        if not covered & (1 << point):
            return 0
    return total


@inline
def _close(table: ProductTable, scratch: _Workspace, order: int, cells: int) -> int:
    """Add to `members` all that map each usable cell orbit to itself. Returns the new order."""
    label, last = scratch.cell_orbit[_LARGER], scratch.cells[cells - 1]
    for element in range(len(scratch.inside)):
        image = _image(table.points[element], last)
        if label[image] == label[last] and not scratch.inside[element]:
            place = cells - 1
            while place >= 0:
                cell = scratch.cells[place]
                if label[_image(table.points[element], cell)] != label[cell]:
                    break
                place -= 1
            if place < 0:
                scratch.members[order] = element
                order += 1
    return order


@inline
def _mark_coset(
    table: ProductTable, scratch: _Workspace, order: int, element: int, marks: NDArray[np.bool_]
) -> None:
    for place in range(order):
        marks[multiply(table, element, scratch.members[place])] = True


@inline
def _least_conjugate(table: ProductTable, scratch: _Workspace, order: int, slot: int) -> None:
    """Write to `above[slot]` the conjugate of `members` that has the least sum of tags."""
    least, by = np.int64(0), 0
    scratch.marked[:] = False
    for element in range(len(scratch.marked)):
        if not scratch.marked[element]:
            total = np.int64(0)
            for place in range(order):
                product = multiply(table, element, scratch.members[place])
                scratch.marked[product] = True
                total += scratch.tags[multiply(table, element, table.inverse[product])]
            if element == 0 or total < least:
                least, by = total, element
    scratch.above[slot, :] = 0
    for place in range(order):
        member = _conjugate(table, scratch.members[place], by)
        scratch.above[slot, member // 64] |= 1 << (member % 64)


@inline
def _find_cosets(table: ProductTable, scratch: _Workspace, order: int, rank: int) -> int:
    """Fill `cosets`, and say how many of them normalise the subgroup."""
    front, back = 0, len(scratch.marked) // order
    scratch.marked[:] = False
    for element in range(len(scratch.marked)):
        if not scratch.marked[element]:
            _mark_coset(table, scratch, order, element, scratch.marked)
            normalises = True
            for number in range(rank):
                normalises &= scratch.inside[_conjugate(table, scratch.generators[number], element)]
            if normalises:
                scratch.cosets[front] = element
                front += 1
            else:
                back -= 1
                scratch.cosets[back] = element
    return front


@inline
def _has_prime_power_inside(table: ProductTable, scratch: _Workspace, element: int) -> bool:
    """Whether the least exponent that takes the element into the subgroup is a prime."""
    power, exponent = element, 1
    while not scratch.inside[power]:
        power, exponent = multiply(table, element, power), exponent + 1
    divisor = 2
    while divisor < exponent and exponent % divisor:
        divisor += 1
    return divisor == exponent


@kernel
def _visit(
    table: ProductTable, scratch: _Workspace, subgroup: NDArray[np.int64]
) -> tuple[int, int, int, int]:
    """Find the cell orbits and cosets of a subgroup K, and the closed groups just above it.

    Returns its index in H (0 if it fixes no row), its index in its normaliser, the number of groups
    in `above`, and the work.
    """
    # Turn the bit set into generators and members.
    whole = len(scratch.inside)
    scratch.inside[:] = False
    scratch.inside[0], order, rank = True, 1, 0
    for element in range(whole):
        if subgroup[element // 64] & (1 << (element % 64)) and not scratch.inside[element]:
            order, rank = _adjoin(table, scratch, order, rank, element), rank + 1
    if not _find_cell_orbits(table, scratch, rank, _OWN, _BARRED):
        return 0, 0, 0, whole
    normalising = _find_cosets(table, scratch, order, rank)

    # Link the cells of each usable orbit into a cycle, each one just after the least.
    for cell, least in enumerate(scratch.cell_orbit[_OWN]):
        scratch.next_cell[cell] = least
        if 0 <= least < cell:
            scratch.next_cell[cell], scratch.next_cell[least] = scratch.next_cell[least], cell

    # Rule out the elements of K, and in a solvable group all outside the normaliser of K.
    scratch.tried[:] = scratch.solvable
    for coset in range(normalising):
        for place in range(order):
            member = multiply(table, scratch.cosets[coset], scratch.members[place])
            scratch.tried[member] = coset == 0

    found, work = 0, whole
    for element in range(whole):
        if scratch.tried[element] or not _has_prime_power_inside(table, scratch, element):
            continue
        # The element's conjugates under the normaliser of K lead to conjugate groups.
        for coset in range(normalising):
            for place in range(order):
                by = multiply(table, scratch.cosets[coset], scratch.members[place])
                conjugate = _conjugate(table, element, by)
                if not scratch.tried[conjugate]:
                    _mark_coset(table, scratch, order, conjugate, scratch.tried)
        # Adjoin it and close, unless the larger group fixes no row.
        scratch.generators[rank] = element
        work += (normalising * order + len(scratch.cells)) // 2
        cells = _find_cell_orbits(table, scratch, rank + 1, _LARGER, _OWN)
        if cells:
            size = _adjoin(table, scratch, order, rank, element)
            _least_conjugate(table, scratch, _close(table, scratch, size, cells), found)
            found, work = found + 1, work + 2 * whole
            for place in range(order, size):
                scratch.inside[scratch.members[place]] = False
    return whole // order, normalising, found, work
