"""Generators of a level's group: the maps of G that fix the root as a set, and each later row.

Those that neither invert nor swap the root's rows are the conjugations by permutations that commute
with the placed rows. The placed rows cut the points into connected *components*, and on a component
such a permutation is determined by the image of one point.

The other maps swap, or invert, or do both. Any two of the same kind differ by such a conjugation,
so one of each kind is enough. Hence generators are found by trying the images of single points,
without a search and without listing the group.
"""

import numpy as np

from fastursenum.search.native.compiler import tight
from fastursenum.search.native.records import Array, Record, field
from fastursenum.search.native.simd import (
    Vector,
    bit_count,
    compose,
    equal_lanes,
    identity,
    int64,
    load,
    lowest_bit,
    store,
)

_MOST_GENERATORS = 32
"""The conjugations take at most one for each point, and the other maps three."""


class Group(Record):
    """Generator i is x → alpha[i] · x · beta[i], with x⁻¹ for x if `inverts[i]` is set."""

    generators: int
    inverts: Array = field(np.uint8, _MOST_GENERATORS)
    alpha: Array = field(np.uint8, _MOST_GENERATORS, 16)
    beta: Array = field(np.uint8, _MOST_GENERATORS, 16)


class Finder(Record):
    """The settings and the scratch space for finding generators."""

    n: int
    may_invert: int
    """Inversion swaps the two degree bounds, so it keeps the candidates only if both are on."""
    image: Array = field(np.uint8, 16)
    """A permutation of the points, while it is built."""
    component: Array = field(np.uint8, 16)
    """The points of the component that was matched last."""
    scratch: Array = field(np.uint8, 2, 16)


@tight.inline
def are_equal(left: Vector, right: Vector) -> bool:
    return equal_lanes(left, right) == 0xFFFF


@tight.inline
def inverse(row: Vector, finder: Finder) -> Vector:
    scratch = finder.scratch
    store(row, scratch, 0)
    for a in range(16):
        scratch[1, scratch[0, a]] = a
    return load(scratch, 1)


@tight.inline
def image_under(group: Group, generator: int, row: Vector, inverted: Vector) -> Vector:
    """Where a generator takes the row, given its inverse too."""
    moved = compose(inverted if group.inverts[generator] else row, load(group.beta, generator))
    return compose(load(group.alpha, generator), moved)


@tight.noinline
def find_generators(group: Group, finder: Finder, placed: Array, mapped: Array) -> None:
    """Find the group of the placed rows, of which the first is the identity.

    `mapped` is scratch space for as many rows.
    """
    group.generators = 0
    _add_conjugations(group, finder, placed)
    may_swap = not are_equal(load(placed, 0), load(placed, 1))
    if may_swap:
        _try_kind(group, finder, placed, mapped, True, False)
    if finder.may_invert:
        _try_kind(group, finder, placed, mapped, False, True)
    if may_swap and finder.may_invert:
        _try_kind(group, finder, placed, mapped, True, True)


@tight.inline
def _add_conjugations(group: Group, finder: Finder, placed: Array) -> None:
    """Add generators of the conjugations that fix every placed row.

    For each set of isomorphic components, they are the automorphisms of the first, a swap of the
    first two, and a cycle through all.
    """
    image, unseen = finder.image, (1 << finder.n) - 1
    while unseen:
        point = lowest_bit(unseen)
        component = _match(finder, placed, placed, point, point)
        unseen &= ~component
        reached, copies, cycle = 0, 0, identity()
        for target in range(point + 1, finder.n):
            worth_trying = (component & ~reached) | unseen
            if not worth_trying >> target & 1:
                continue
            store(identity(), image)
            copy = _match(finder, placed, placed, point, target)
            if copy == component:  # An automorphism. Its powers need no generator of their own.
                _add(group, finder, load(image), identity(), False)
                power = target
                while not reached >> power & 1:
                    reached |= 1 << power
                    power = int64(image[power])
            elif copy:  # An isomorphic component. Complete the map to a swap of the two.
                for source in range(finder.n):
                    if component >> source & 1:
                        image[image[source]] = source
                unseen &= ~copy
                copies += 1
                cycle = compose(cycle, load(image))
                if copies == 1:
                    _add(group, finder, cycle, identity(), False)
        if copies > 1:
            _add(group, finder, cycle, identity(), False)


@tight.noinline
def _try_kind(
    group: Group, finder: Finder, placed: Array, mapped: Array, swaps: bool, inverts: bool
) -> None:
    """Add a map of this kind, if there is one.

    It is x → γ · shift · x^±1 · γ⁻¹, where the shift takes the new first row to the identity.
    """
    first, second = (1, 0) if swaps else (0, 1)
    shift = load(placed, first) if inverts else inverse(load(placed, first), finder)
    for depth in range(1, len(placed)):
        row = load(placed, second if depth == 1 else depth)
        store(compose(shift, inverse(row, finder) if inverts else row), mapped, depth)
    if _are_conjugate(finder, mapped, placed):
        _add(group, finder, load(finder.image), shift, inverts)


@tight.inline
def _are_conjugate(finder: Finder, rows: Array, placed: Array) -> bool:
    """Whether some γ conjugates the rows to the placed ones. It is left in `finder.image`."""
    store(identity(), finder.image)
    unmapped = unused = (1 << finder.n) - 1
    while unmapped:
        point, targets, copy = lowest_bit(unmapped), unused, 0
        while targets and not copy:
            copy = _match(finder, rows, placed, point, lowest_bit(targets))
            targets &= targets - 1
        if not copy:
            return False
        unused &= ~copy
        for index in range(bit_count(copy)):
            unmapped &= ~(1 << int64(finder.component[index]))
    return True


@tight.noinline
def _match(finder: Finder, rows: Array, placed: Array, point: int, target: int) -> int:
    """Extend point → target to a map of its component that conjugates the rows to the placed ones.

    The map goes into `finder.image`, and the points into `finder.component`. Returns the set of
    their images, which is empty if there is no such map.
    """
    image, queue = finder.image, finder.component
    image[point], queue[0] = target, point
    sources, images, head, tail = 1 << point, 1 << target, 0, 1
    while head < tail:
        source = int64(queue[head])
        head += 1
        for depth in range(1, len(placed)):
            here, there = int64(rows[depth, source]), int64(placed[depth, image[source]])
            if sources >> here & 1:
                if image[here] != there:
                    return 0
            elif images >> there & 1:
                return 0
            else:
                image[here], queue[tail] = there, here
                sources |= 1 << here
                images |= 1 << there
                tail += 1
    return images


@tight.noinline
def _add(group: Group, finder: Finder, gamma: Vector, shift: Vector, inverts: bool) -> None:
    """Add the generator x → γ · shift · x^±1 · γ⁻¹."""
    index = group.generators
    group.generators += 1
    group.inverts[index] = inverts
    store(compose(gamma, shift), group.alpha, index)
    store(inverse(gamma, finder), group.beta, index)
