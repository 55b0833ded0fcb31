"""A level's group, by generators, and its orbits on the candidates.

The group is all of G that fixes the set {id, π} of the root and each later row. Its elements that
neither invert nor swap id and π are the conjugations that commute with the placed rows. Those rows
cut the points into components, and such a conjugation is fixed on a component by one point's
image: so generators are found by trying images, without a search and without listing the group.
"""

from fastursenum.search.compiler import tight
from fastursenum.search.lanes import (
    Vector,
    bit_count,
    compose,
    identity,
    load,
    lowest_bit,
    store,
    whole,
)
from fastursenum.search.orbit.state import BROKEN_ORBIT, FREE, Level, Lists, Walk
from fastursenum.search.records import Array
from fastursenum.search.rows import are_equal, inverse, locate

_PLACED, _TWISTED = range(2)


@tight.outlined
def find_generators(walk: Walk, levels: Array, tuples: Array) -> None:
    """Give the current level its generators. `tuples` is scratch space for two lists of rows."""
    level = levels[walk.depth]
    level.generator_count = 0
    for depth in range(1, walk.depth):
        store(load(levels[depth].row), tuples, _PLACED, depth)
    _add_conjugations(walk, level, tuples)
    twists = 0
    for twist in range(1, 4):
        inverts, swaps = twist & 1, twist >> 1
        redundant = twists == 2 or (swaps and levels[1].twin == 0)
        if not redundant and (walk.uses_inversion or not inverts):
            twists += _add_twist(walk, levels, tuples, inverts, swaps)
    walk.work += 10 * walk.n


@tight.inner
def _add_conjugations(walk: Walk, level: Level, tuples: Array) -> None:
    """For each kind of component: its automorphisms, one swap of two, and one cycle of all."""
    unseen = (1 << walk.n) - 1
    while unseen:
        point, reached, copies = lowest_bit(unseen), 0, 0
        component = _match(walk, tuples, _PLACED, point, point)
        unseen &= ~component
        cycle = identity()
        for target in range(point + 1, walk.n):
            if not ((component & ~reached) | unseen) >> target & 1:
                continue
            store(identity(), walk.image)
            copy = _match(walk, tuples, _PLACED, point, target)
            if copy == component:
                _add(walk, level, load(walk.image), identity(), 0)
                power = target
                while not reached >> power & 1:
                    reached |= 1 << power
                    power = whole(walk.image[power])
            elif copy:
                for source in range(walk.n):
                    if component >> source & 1:
                        walk.image[walk.image[source]] = source
                unseen &= ~copy
                copies += 1
                cycle = compose(cycle, load(walk.image))
                if copies == 1:
                    _add(walk, level, cycle, identity(), 0)
        if copies > 1:
            _add(walk, level, cycle, identity(), 0)


@tight.inner
def _add_twist(walk: Walk, levels: Array, tuples: Array, inverts: int, swaps: int) -> int:
    """Add x → γ u⁻¹ x^±1 γ⁻¹, if some γ makes that fix the rows; u is what becomes the identity."""
    shift = load(levels[swaps].row)
    if not inverts:
        shift = inverse(shift, walk.two_rows)
    for depth in range(1, walk.depth):
        row = load(levels[1 - swaps if depth == 1 else depth].row)
        if inverts:
            row = inverse(row, walk.two_rows)
        store(compose(shift, row), tuples, _TWISTED, depth)
    store(identity(), walk.image)
    unmapped = unused = (1 << walk.n) - 1
    while unmapped:
        point, targets, copy = lowest_bit(unmapped), unused, 0
        while targets and not copy:
            copy = _match(walk, tuples, _TWISTED, point, lowest_bit(targets))
            targets &= targets - 1
        if not copy:
            return 0
        unused &= ~copy
        for index in range(bit_count(copy)):
            unmapped &= ~(1 << whole(walk.queue[index]))
    _add(walk, levels[walk.depth], load(walk.image), shift, inverts)
    return 1


@tight.outlined
def _match(walk: Walk, tuples: Array, side: int, point: int, target: int) -> int:
    """Extend point → target over its component, so that it takes the rows of `side` to the placed
    rows. Returns the set of images, or 0 if that cannot be done.
    """
    image, queue = walk.image, walk.queue
    image[point], queue[0] = target, point
    mapped, images, head, tail = 1 << point, 1 << target, 0, 1
    while head < tail:
        source = whole(queue[head])
        head += 1
        for depth in range(1, walk.depth):
            here, there = whole(tuples[side, depth, source]), tuples[_PLACED, depth, image[source]]
            if mapped >> here & 1:
                if image[here] != there:
                    return 0
            elif images >> whole(there) & 1:
                return 0
            else:
                image[here], queue[tail] = there, here
                mapped |= 1 << here
                images |= 1 << whole(there)
                tail += 1
    return images


@tight.outlined
def _add(walk: Walk, level: Level, gamma: Vector, shift: Vector, inverts: int) -> None:
    index = level.generator_count
    level.generator_count += 1
    level.inverts[index] = inverts
    store(compose(gamma, shift), level.alpha, index)
    store(inverse(gamma, walk.two_rows), level.beta, index)


@tight.outlined
def add_branch(walk: Walk, level: Level, lists: Lists, candidate: int) -> int:
    """Plan the next branch on a free candidate, and mark its orbit; returns the orbit's size."""
    branch, queue = level.branches, lists.scratch
    level.branches += 1
    lists.plan[level.start + branch], lists.branch[candidate] = candidate, branch
    queue[0], head, tail = candidate, 0, 1
    while head < tail and level.generator_count > 0:
        row = load(lists.rows, queue[head])
        inverted = inverse(row, walk.two_rows)
        head += 1
        for index in range(level.generator_count):
            moved = compose(inverted if level.inverts[index] else row, load(level.beta, index))
            moved = compose(load(level.alpha, index), moved)
            if are_equal(moved, row):
                continue
            found = locate(lists.rows, level.start, level.end, moved)
            if found < 0:
                walk.status = BROKEN_ORBIT
            elif lists.branch[found] == FREE:
                lists.branch[found], queue[tail] = branch, found
                tail += 1
        walk.work += 8 * level.generator_count
    lists.orbit_sizes[level.start + branch] = tail
    return tail
