"""The orbits that the scanned levels exclude.

Each level stores the orbits of its branches in `Lists`, one after the other. For the scan, there is
also one bit for each of the n! rows. It is set for the orbits of the branches that the levels above
have finished and, while a level plans, for the orbits that it has planned so far.
"""

from fastursenum.search.by_rows.counters import is_candidate
from fastursenum.search.by_rows.rows import inverse
from fastursenum.search.native.compiler import tight
from fastursenum.search.native.records import Array
from fastursenum.search.native.simd import Vector, bit_count, int64, load, store
from fastursenum.search.orbit import status
from fastursenum.search.orbit.groups import find_generators, image_under
from fastursenum.search.orbit.listed.candidates import NO_SCORE, score_of
from fastursenum.search.orbit.scanned.state import TAIL, AllRows, Scan
from fastursenum.search.orbit.state import Lists, OrbitState


@tight.noinline
def position_of(scan: Scan, all_rows: AllRows, row: Array) -> int:
    """The row's index in the order of a scan, which is the index of its bit."""
    head, later, tail_rank = scan.width - TAIL, 0, 0
    for a in range(head, scan.width):
        later |= 1 << int64(row[a])
    rank, earlier = all_rows.set_numbers[later], ~later
    for a in range(head):
        bit = 1 << int64(row[a])
        rank = rank * (head - a) + bit_count(earlier & bit - 1)
        earlier ^= bit
    for a in range(head, scan.width):
        bit = 1 << int64(row[a])
        tail_rank = tail_rank * (scan.width - a) + bit_count(later & bit - 1)
        later ^= bit
    return int64(rank) << 7 | tail_rank


@tight.inline
def is_excluded(all_rows: AllRows, position: int) -> bool:
    return bool(all_rows.excluded[position >> 6] >> (position & 63) & 1)


@tight.noinline
def flip_excluded(all_rows: AllRows, start: int, end: int) -> None:
    """Flip the bits of the rows from `start` to `end` of the lists."""
    for index in range(start, end):
        position = int64(all_rows.positions[index])
        all_rows.excluded[position >> 6] ^= int64(1 << (position & 63))


@tight.inline
def follow_parent(scan: Scan, all_rows: AllRows, levels: Array, lists: Lists, depth: int) -> None:
    """Bring the bits up to date for a new child of the level at this depth.

    That clears what deeper levels have left, and excludes the branches before the current one.
    """
    parent = levels[depth]
    current = int64(lists.plan[parent.start + parent.cursor - 1])
    for index in range(parent.end, scan.excluded_end):
        position = int64(all_rows.positions[index])
        all_rows.excluded[position >> 6] &= ~int64(1 << (position & 63))
    flip_excluded(all_rows, scan.excluded_up_to[depth], current)
    scan.excluded_end, scan.excluded_up_to[depth] = parent.end, current


@tight.noinline
def set_orbit_bits(
    state: OrbitState, levels: Array, lists: Lists, scan: Scan, all_rows: AllRows
) -> None:
    """Compute `Lists.orbit_bits` for the level's rows, which must not be excluded.

    The current orbit of each level above is excluded for a moment, to see which rows it holds.
    """
    level = levels[state.depth]
    lists.orbit_bits[level.start : level.end] = 0
    for depth in range(state.root_depth, state.depth if level.end > level.start else 0):
        above = levels[depth]
        if above.orbit_size > 1:
            start, end = scan.excluded_up_to[depth], scan.excluded_up_to[depth] + above.orbit_size
            flip_excluded(all_rows, start, end)
            for index in range(level.start, level.end):
                is_in_orbit = is_excluded(all_rows, all_rows.positions[index])
                lists.orbit_bits[index] |= above.orbit_bit * int64(is_in_orbit)
            flip_excluded(all_rows, start, end)
            state.work += above.orbit_size + level.end - level.start


@tight.noinline
def add_orbit(
    state: OrbitState,
    levels: Array,
    lists: Lists,
    root_maps: Array,
    scan: Scan,
    all_rows: AllRows,
    row: Vector,
) -> int:
    """Exclude the orbit of a row that keeps the bounds, and plan its branch unless it is banned.

    Returns the number of rows that were not excluded before.
    """
    level, score = levels[state.depth], score_of(state, levels, row)
    start = head = level.end
    _add_row(state, levels, lists, scan, all_rows, row)
    if level.generator_count < 0:
        find_generators(state, levels, root_maps)
    while head < level.end and level.generator_count > 0:
        row = load(lists.rows, head)
        inverted = inverse(row, state.scratch)
        if not is_candidate(scan.barred, state.n, lists.rows[head]):
            state.status = status.BROKEN_ORBIT
        head += 1
        for index in range(level.generator_count):
            _add_row(state, levels, lists, scan, all_rows, image_under(level, index, row, inverted))
        state.work += 4 * level.generator_count
    if level.end > start and score != NO_SCORE:
        branch = level.start + level.branches
        lists.plan[branch], lists.orbit_sizes[branch] = start, level.end - start
        lists.scores[start] = score
        level.branches += 1
    return int64(level.end - start)


@tight.noinline
def _add_row(
    state: OrbitState, levels: Array, lists: Lists, scan: Scan, all_rows: AllRows, row: Vector
) -> None:
    """Append the row to the level's list and exclude it, unless it is excluded already."""
    level = levels[state.depth]
    if level.end == len(lists.rows):
        state.status = status.OUT_OF_ROOM
        return
    store(row, lists.rows, level.end)
    all_rows.positions[level.end] = position_of(scan, all_rows, lists.rows[level.end])
    if not is_excluded(all_rows, all_rows.positions[level.end]):
        flip_excluded(all_rows, level.end, level.end + 1)
        level.end = scan.excluded_end = level.end + 1
