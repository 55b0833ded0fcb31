"""The weight of a leaf. docs/method.md has the proof."""

from fastursenum.search.column.state import Columns, State
from fastursenum.search.native.compiler import tight
from fastursenum.search.native.records import Array
from fastursenum.search.native.simd import bit_count, lowest_bit


@tight.inline
def record_leaf(columns: Columns, state: State, last: int, designs: Array) -> None:
    """Add the leaf's part of its weight, and keep its design if designs are wanted.

    That part is d/(ties · stabiliser) · Π m′/m, for d distinct rows. The product is over the
    searched columns, up to `last`: the pinned row has m copies before that column, and m′ with it.
    In the third column, `orbit_rows` takes the place of m′. `search.py` has the root's part.
    """
    numerator = ties = 0
    for row in range(columns.rows):
        numerator += lowest_bit(columns.equal[last + 1, row]) == row
    for k in range(state.width):
        ties += bit_count(state.ties[k])
    divisor, index = max(ties, 1), 0
    for k in range(2, last + 1):
        before = bit_count(columns.equal[k, state.pinned_row[k]])
        after = bit_count(columns.equal[k + 1, state.pinned_row[k]]) if k > 2 else state.orbit_rows
        if after != before:
            numerator, divisor = numerator * after, divisor * before
    while index < state.weight_count and (
        state.weights[index, 1] != divisor or state.weights[index, 2] != state.stabiliser
    ):
        index += 1
    state.weight_count = max(state.weight_count, index + 1)
    state.weights[index, 0] += numerator
    state.weights[index, 1], state.weights[index, 2] = divisor, state.stabiliser
    if len(designs):
        for a in range(state.width):
            state.leaf_ties[state.leaves, a] = state.ties[a]
            for row in range(columns.rows):
                designs[state.leaves, row, a] = columns.symbol[a, row]
        state.leaves += 1
