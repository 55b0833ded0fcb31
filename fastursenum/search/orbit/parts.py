"""Smaller designs within a stack of rows. `stacks.py` says what they are for.

A *part* is a URS(n,λ₀) among the rows. It holds the row x iff x⁻¹ times it is a reduced design.
"""

from typing import NamedTuple

import numpy as np

from fastursenum.search.compiler import tight
from fastursenum.search.counters import pair
from fastursenum.search.lanes import compose, load, store, whole
from fastursenum.search.orbit.leaves import tally_weight
from fastursenum.search.orbit.state import FINISHED, WEIGHT_SLOTS, Walk
from fastursenum.search.permutations import cycle_type, padded
from fastursenum.search.protocol import Designs
from fastursenum.search.records import Array
from fastursenum.search.rows import (
    are_equal,
    inverse,
    locate,
    pair_type,
    precedes,
    step_on,
    type_number,
)


class Parts(NamedTuple):
    """All reduced URS(n,λ₀)."""

    rows: Array
    """[i, 16]: the rows that occur in any of them, sorted."""
    has_type: Array
    """[type]: whether one of these rows has that type with the identity."""
    members: Array
    """[part, slot]: its rows, by their index."""
    copies: Array
    """[part, slot]: how often the part has had this row, up to this slot."""
    present: Array
    """[i]: how often the stack has this row."""


def new_parts(designs: Designs) -> Parts:
    count, total, n = designs.shape
    rows, members = np.unique(designs.reshape(-1, n), axis=0, return_inverse=True)
    members = members.reshape(count, total)
    copies = np.tril(members[:, :, None] == members[:, None, :]).sum(axis=2)
    has_type = np.zeros(17 * 16, dtype=np.bool_)
    for cycles in map(cycle_type, rows.tolist()):
        has_type[type_number(n, cycles.count(1), cycles.count(2))] = True
    return Parts(padded(rows), has_type, members, copies, np.zeros(len(rows), dtype=np.int64))


@tight.outlined
def count_parts(walk: Walk, levels: Array, size: int, depth: int, parts: Parts, least: bool) -> int:
    """The parts within `size` rows that hold the row at this depth; if `least`, as their least."""
    row, related = load(levels[depth].row), 0
    inverted, (count, total) = inverse(row, walk.two_rows), parts.members.shape
    for other in range(size):
        partner = load(levels[other].row)
        is_barred = least & precedes(partner, row)
        related += whole(parts.has_type[pair_type(inverted, partner)] & (not is_barred))
    if related < total:
        return 0
    parts.present[:] = 0
    for other in range(size):
        relative = compose(inverted, load(levels[other].row))
        if not (least and precedes(load(levels[other].row), row)):
            index = locate(parts.rows, 0, len(parts.rows), relative)
            parts.present[index] += index >= 0
    found = 0
    for part in range(count):
        slot = total - 1
        while slot >= 0 and parts.present[parts.members[part, slot]] >= parts.copies[part, slot]:
            slot -= 1
        found += whole(slot < 0)
    walk.work += count + 4 * size
    return found


@tight.kernel
def stack_parts(walk: Walk, levels: Array, parts: Parts, budget: int) -> None:
    """Stack each URS(n,λ₀) on the first `walk.depth` rows, and tally distinct rows / parts.

    They come by their least row, which `walk.image` holds.
    """
    deadline, total = walk.work + budget, walk.n * walk.lam
    while True:
        for part in range(len(parts.members)):
            if _put_part(walk, levels, parts, part):
                distinct_rows = ways = 0
                for depth in range(total):
                    if _is_first_copy(levels, depth):
                        distinct_rows += 1
                        ways += count_parts(walk, levels, total, depth, parts, total > 0)
                tally_weight(walk, distinct_rows, ways, 1)
                walk.nodes += 1
                walk.work += pair(0, total)
        walk.work += len(parts.members)
        if not step_on(walk.image, walk.n):
            walk.status = FINISHED
        if walk.status == FINISHED or walk.work >= deadline or 2 * walk.weight_count > WEIGHT_SLOTS:
            return


@tight.inner
def _put_part(walk: Walk, levels: Array, parts: Parts, part: int) -> bool:
    """Relabel a reduced part to hold the row `walk.image`; false unless that is its least row."""
    least = load(walk.image)
    for slot in range(parts.members.shape[1]):
        row = compose(least, load(parts.rows, parts.members[part, slot]))
        if precedes(row, least):
            return False
        store(row, levels[walk.depth + slot].row)
    return True


@tight.inner
def _is_first_copy(levels: Array, depth: int) -> bool:
    copies = 0
    for earlier in range(depth):
        copies += whole(are_equal(load(levels[earlier].row), load(levels[depth].row)))
    return copies == 0
