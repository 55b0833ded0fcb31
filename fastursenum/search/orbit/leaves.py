"""The weight of a leaf: the number of reduced designs that it stands for.

A leaf M with d distinct rows, which holds P copies of the root, has the weight

    Root.copies · d / P · Π |O| / m.

The product runs over the levels. O is the orbit that a level has branched on, and m is the number
of rows of O that M holds more often than the rows placed above that level do.
`docs/proofs/row-search.md` has the proof. The kernel only counts the leaves by numerator and
denominator. `take_weights` adds up the fractions exactly, and `search.py` applies the factor
`Root.copies`.
"""

from fractions import Fraction

from fastursenum.search.by_rows.rows import inverse, pair_type
from fastursenum.search.native.compiler import tight
from fastursenum.search.native.records import Array
from fastursenum.search.native.simd import int64, load, store
from fastursenum.search.orbit.families.containment import FamilyIndex, count_members
from fastursenum.search.orbit.state import WEIGHT_SLOTS, OrbitState

MOST_WEIGHTS = WEIGHT_SLOTS // 2
"""With more different weights than this, a kernel returns, so that their table is emptied."""


@tight.noinline
def record_leaf(state: OrbitState, levels: Array, pattern: FamilyIndex, designs: Array) -> None:
    """Tally d / P · Π |O| / m for the design that the placed rows form, and keep it if wanted."""
    total, distinct_rows = state.depth, 0
    for depth in range(total):
        distinct_rows += int64(levels[depth].previous_copy < 0)
    numerator, denominator = distinct_rows, 1
    for depth in range(state.root_depth, total):
        if levels[depth].orbit_size > 1:
            held, orbit_bit = 1, levels[depth].orbit_bit
            for later in range(depth + 1, total):
                is_in_orbit = levels[later].row_orbit_bits & orbit_bit != 0
                held += int64(is_in_orbit & (levels[later].previous_copy < depth))
            numerator *= levels[depth].orbit_size
            denominator *= held
    is_pair = state.root_depth <= 2
    roots = _roots_within(state, levels) if is_pair else count_members(state, levels, pattern)
    tally_weight(state, numerator, denominator, roots)
    state.work += 4 * total
    if state.keeps_designs:
        for depth in range(total):
            store(load(levels[depth].row), designs, state.design_count, depth)
        state.design_count += 1


@tight.inline
def _roots_within(state: OrbitState, levels: Array) -> int:
    """P for a root of two rows: the repeated rows, or else the ordered pairs of its type."""
    ways = 0
    if state.depth == 1:
        return 1
    for depth in range(1, state.depth):
        repeats = levels[depth].previous_copy
        if levels[1].previous_copy == 0:
            ways += int64(repeats >= 0 and levels[repeats].previous_copy < 0)
        elif repeats < 0:
            inverted = inverse(load(levels[depth].row), state.scratch)
            for earlier in range(depth):
                has_type = pair_type(inverted, load(levels[earlier].row)) == state.root_type
                ways += 2 * int64(has_type & (levels[earlier].previous_copy < 0))
    return ways


@tight.inline
def tally_weight(state: OrbitState, numerator: int, first: int, second: int) -> None:
    """Count one more leaf of weight numerator / (first · second)."""
    table = state.leaf_weights
    slot = (numerator % 4093 * 31 + first % 4093 * 257 + second * 1031) % WEIGHT_SLOTS
    while table[slot, 0] and not (
        table[slot, 1] == numerator and table[slot, 2] == first and table[slot, 3] == second
    ):
        slot = (slot + 1) % WEIGHT_SLOTS
    state.weight_count += int64(table[slot, 0] == 0)
    table[slot, 0] += 1
    table[slot, 1], table[slot, 2], table[slot, 3] = numerator, first, second


def take_weights(state: OrbitState) -> Fraction:
    """Empty the table of the leaves' weights, and return their sum."""
    if not state.weight_count:
        return Fraction(0)
    slots = state.leaf_weights[state.leaf_weights[:, 0] > 0].tolist()
    state.leaf_weights[:], state.weight_count = 0, 0
    return sum((Fraction(leaves * top, a * b) for leaves, top, a, b in slots), Fraction(0))
