"""Finding the members of a family among the placed rows.

The index holds only the reduced members, which have the identity as a row. That is enough, as a
multiset of rows with the row x is a member iff x⁻¹ times it is a reduced member.
"""

from typing import NamedTuple

from fastursenum.search.by_rows.rows import are_equal, inverse, locate, pair_type, precedes
from fastursenum.search.native.compiler import tight
from fastursenum.search.native.records import Array
from fastursenum.search.native.simd import compose, int64, load
from fastursenum.search.orbit.state import OrbitState


class FamilyIndex(NamedTuple):
    """The reduced members of a family."""

    rows: Array
    """[i, 16]: the rows that occur in any of them, sorted."""
    has_type: Array
    """[type]: whether one of these rows has that type with the identity."""
    members: Array
    """[member, slot]: the indices of its rows in `rows`."""
    copies: Array
    """[member, slot]: how often the member has this row in the slots up to this one."""
    present: Array
    """[i]: scratch space for how often this row is among the placed ones, once relabelled."""


class Families(NamedTuple):
    """The two families of a root. Either may be empty."""

    skipped: FamilyIndex
    """No design under this root holds a member of it."""
    pattern: FamilyIndex
    """The images of the root, if that is a pattern."""


@tight.inline
def completes_member(state: OrbitState, levels: Array, family: FamilyIndex) -> bool:
    """Whether the current level's row and some of the placed rows form a member."""
    depth, has_members = state.depth, len(family.rows) > 0
    return has_members and _members_with(state, levels, depth + 1, depth, family, False) > 0


@tight.noinline
def count_members(state: OrbitState, levels: Array, family: FamilyIndex) -> int:
    """The number of different members within a whole design."""
    found, size = 0, state.n * state.lam
    for depth in range(size):
        if is_first_copy(levels, depth):
            found += _members_with(state, levels, size, depth, family, True)
    return found


@tight.noinline
def _members_with(
    state: OrbitState, levels: Array, size: int, depth: int, family: FamilyIndex, least: bool
) -> int:
    """The number of members within the first `size` rows that hold the row at this depth.

    If `least` is set, only members that have it as their least row count.
    """
    row, related = load(levels[depth].row), 0
    inverted, (count, total) = inverse(row, state.scratch), family.members.shape
    for other in range(size):
        partner = load(levels[other].row)
        is_barred = least & precedes(partner, row)
        related += int64(family.has_type[pair_type(inverted, partner)] & (not is_barred))
    # Most calls end here, as too few rows have a type with this one that any member has.
    if related < total:
        return 0
    family.present[:] = 0
    for other in range(size):
        relative = compose(inverted, load(levels[other].row))
        if not (least and precedes(load(levels[other].row), row)):
            index = locate(family.rows, 0, len(family.rows), relative)
            if index >= 0:
                family.present[index] += 1
    found, present = 0, family.present
    for member in range(count):
        slot = total - 1
        while slot >= 0 and present[family.members[member, slot]] >= family.copies[member, slot]:
            slot -= 1
        found += int64(slot < 0)
    state.work += count + 4 * size
    return found


@tight.inline
def is_first_copy(levels: Array, depth: int) -> bool:
    """Whether no level above this depth has the same row."""
    copies = 0
    for earlier in range(depth):
        copies += int64(are_equal(load(levels[earlier].row), load(levels[depth].row)))
    return copies == 0
