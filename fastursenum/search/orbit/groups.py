"""A level's group, held by generators, and its orbits on the candidates.

The group is the subgroup of G that fixes the root's rows as a set, and each later row. Its elements
that neither invert nor move a placed row are the conjugations by permutations that commute with the
placed rows. The placed rows cut the points into connected *components*, and on a component such a
permutation is determined by the image of one point.

Any other element is such a conjugation times one that follows a *root map*: a way to permute the
root's rows, with or without inverting them. So generators are found by trying the images of single
points, without a search and without listing the group.
"""

from fastursenum.search.by_rows.rows import are_equal, inverse, locate
from fastursenum.search.native.compiler import tight
from fastursenum.search.native.records import Array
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
from fastursenum.search.orbit import status
from fastursenum.search.orbit.state import FREE, Level, Lists, OrbitState

PLACED, MAPPED = range(2)
"""The sides of `OrbitState.compared`: the placed rows, and their images under a root map."""


@tight.noinline
def find_generators(state: OrbitState, levels: Array, root_maps: Array) -> None:
    """Find generators of the current level's group.

    Lane i of a root map is the row of the root that goes to place i. Lane 15 says whether it
    inverts.
    """
    level = levels[state.depth]
    level.generator_count = 0
    for depth in range(1, state.depth):
        store(load(levels[depth].row), state.compared, PLACED, depth)
    _add_conjugations(state, level)
    # As in a stabiliser chain, one root map for each first difference from the identity is enough.
    covered = fitting = 0
    is_root = state.depth == state.root_depth
    for index in range(state.root_map_count):
        kind = 1 << _first_difference(state, root_maps[index])
        if (is_root or not covered & kind) and _extend_root_map(state, levels, root_maps[index]):
            if not covered & kind:
                shift = load(state.compared, MAPPED, 0)
                _add(state, level, load(state.image), shift, root_maps[index, 15])
            covered |= kind
            if is_root:  # A map that fails at the root fails at all levels below.
                store(load(root_maps, index), root_maps, fitting)
                fitting += 1
    state.work += 10 * state.n + 4 * state.root_map_count
    state.root_map_count = fitting if is_root else state.root_map_count


@tight.inline
def _first_difference(state: OrbitState, root_map: Array) -> int:
    """Encode the first row of the root that the map moves, and where to; 0 if it inverts."""
    if root_map[15]:
        return 0
    moved = lowest_bit(~equal_lanes(load(root_map), identity()))
    return 8 * moved + int64(root_map[moved])


@tight.inline
def _add_conjugations(state: OrbitState, level: Level) -> None:
    """Add generators of the conjugations that fix every placed row.

    For each set of isomorphic components, they are the automorphisms of the first, a swap of the
    first two, and a cycle through all.
    """
    unseen = (1 << state.n) - 1
    while unseen:
        point, reached, copies = lowest_bit(unseen), 0, 0
        component = _match(state, PLACED, point, point)
        unseen &= ~component
        cycle = identity()
        for target in range(point + 1, state.n):
            if not ((component & ~reached) | unseen) >> target & 1:
                continue
            store(identity(), state.image)
            copy = _match(state, PLACED, point, target)
            if copy == component:
                _add(state, level, load(state.image), identity(), 0)
                power = target
                while not reached >> power & 1:
                    reached |= 1 << power
                    power = int64(state.image[power])
            elif copy:
                for source in range(state.n):
                    if component >> source & 1:
                        state.image[state.image[source]] = source
                unseen &= ~copy
                copies += 1
                cycle = compose(cycle, load(state.image))
                if copies == 1:
                    _add(state, level, cycle, identity(), 0)
        if copies > 1:
            _add(state, level, cycle, identity(), 0)


@tight.inline
def _extend_root_map(state: OrbitState, levels: Array, root_map: Array) -> bool:
    """Whether some x → γ u⁻¹ x^±1 γ⁻¹ follows the root map, and fixes the later rows.

    It leaves γ in `state.image`, and u⁻¹ in row 0 of the MAPPED side.
    """
    inverts = root_map[15]
    shift = load(levels[root_map[0]].row)
    if not inverts:
        shift = inverse(shift, state.scratch)
    store(shift, state.compared, MAPPED, 0)
    for depth in range(1, state.depth):
        row = load(levels[int64(root_map[depth]) if depth < state.root_depth else depth].row)
        if inverts:
            row = inverse(row, state.scratch)
        store(compose(shift, row), state.compared, MAPPED, depth)
    # Look for γ, one component at a time.
    store(identity(), state.image)
    unmapped = unused = (1 << state.n) - 1
    while unmapped:
        point, targets, copy = lowest_bit(unmapped), unused, 0
        while targets and not copy:
            copy = _match(state, MAPPED, point, lowest_bit(targets))
            targets &= targets - 1
        if not copy:
            return False
        unused &= ~copy
        for index in range(bit_count(copy)):
            unmapped &= ~(1 << int64(state.queue[index]))
    return True


@tight.noinline
def _match(state: OrbitState, side: int, point: int, target: int) -> int:
    """Extend point → target to a map of its component that conjugates `side` to the PLACED rows.

    The map goes into `state.image`, and the component into `state.queue`. Returns the set of images
    as bits, or 0 if there is no such map.
    """
    image, queue, rows = state.image, state.queue, state.compared
    image[point], queue[0] = target, point
    mapped, images, head, tail = 1 << point, 1 << target, 0, 1
    while head < tail:
        source = int64(queue[head])
        head += 1
        for depth in range(1, state.depth):
            here, there = int64(rows[side, depth, source]), rows[PLACED, depth, image[source]]
            if mapped >> here & 1:
                if image[here] != there:
                    return 0
            elif images >> int64(there) & 1:
                return 0
            else:
                image[here], queue[tail] = there, here
                mapped |= 1 << here
                images |= 1 << int64(there)
                tail += 1
    return images


@tight.noinline
def _add(state: OrbitState, level: Level, gamma: Vector, shift: Vector, inverts: int) -> None:
    """Add the generator x → γ · shift · x^±1 · γ⁻¹."""
    index = level.generator_count
    level.generator_count += 1
    level.inverts[index] = inverts
    store(compose(gamma, shift), level.alpha, index)
    store(inverse(gamma, state.scratch), level.beta, index)


@tight.inline
def image_under(level: Level, generator: int, row: Vector, inverted: Vector) -> Vector:
    """Where a generator takes the row, given its inverse too."""
    moved = compose(inverted if level.inverts[generator] else row, load(level.beta, generator))
    return compose(load(level.alpha, generator), moved)


@tight.noinline
def add_branch(state: OrbitState, level: Level, lists: Lists, candidate: int) -> None:
    """Plan a listed level's next branch on a FREE candidate, and assign its orbit to the branch."""
    branch, queue = level.branches, lists.queue
    level.branches += 1
    lists.plan[level.start + branch], lists.branch[candidate] = candidate, branch
    queue[0], head, tail = candidate, 0, 1
    while head < tail and level.generator_count > 0:
        row = load(lists.rows, queue[head])
        inverted = inverse(row, state.scratch)
        head += 1
        for index in range(level.generator_count):
            moved = image_under(level, index, row, inverted)
            if are_equal(moved, row):
                continue
            found = locate(lists.rows, level.start, level.end, moved)
            if found < 0:
                state.status = status.BROKEN_ORBIT
            elif lists.branch[found] == FREE:
                lists.branch[found], queue[tail] = branch, found
                tail += 1
        state.work += 8 * level.generator_count
    lists.orbit_sizes[level.start + branch] = tail
