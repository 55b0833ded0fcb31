"""The values ⟨w, v(τ)⟩ of a whole list of candidates, in integers.

Sorted rows come in runs that share a *head*, all but their last few columns. The head's own pairs
are added once a run, and its pairs with each later column are folded into the weights of a single
column. That leaves a row some 15 lookups instead of C(n,2).
"""

from fastursenum.search.compiler import tight
from fastursenum.search.counters import pair
from fastursenum.search.lanes import equal_lanes, load, pair_sum, store
from fastursenum.search.orbit.fitting import Fit
from fastursenum.search.orbit.state import FREE, Level, Lists, Walk
from fastursenum.search.records import Array

_RUN = 4
"""The head is as long as leaves runs of so many rows, on average."""


@tight.outlined
def value_of(fit: Fit, row: Array, n: int) -> int:
    """The value of the row's first n columns."""
    return pair_sum(fit.weights, row, n)


@tight.outlined
def price_list(walk: Walk, level: Level, lists: Lists, fit: Fit) -> None:
    """Set the values and the highest of them, and keep the old ones in the scratch list."""
    n, head, heads = walk.n, 1, walk.n
    while head < n - 2 and _RUN * heads * (n - head) <= level.end - level.start:
        heads *= n - head
        head += 1
    first = head - 1
    for b in range(head + 1, n):
        for a in range(head, b):
            for p in range(n):
                store(load(fit.weights, pair(a, b), p), fit.tail, pair(a - first, b - first), p)
    highest, head_value, columns, run = -FREE, 0, (1 << head) - 1, level.start
    for index in range(level.start, level.end):
        shared = equal_lanes(load(lists.rows, index), load(lists.rows, run))
        if shared & columns != columns or index == level.start:
            run, head_value = index, _fold_head(fit, lists.rows[index], head, n)
        value = head_value + pair_sum(fit.tail, lists.rows[index, first:], n - first)
        value = value if lists.branch[index] == FREE else -FREE
        lists.scratch[index] = lists.values[index]
        lists.values[index], highest = value, max(highest, value)
    fit.highest = highest
    walk.work += level.end - level.start


@tight.inner
def _fold_head(fit: Fit, row: Array, head: int, n: int) -> int:
    """Let the head's last column stand for all of it in `fit.tail`; returns the head's value."""
    for b in range(head, n):
        folded = load(fit.weights, pair(0, b), row[0])
        for a in range(1, head):
            folded = folded + load(fit.weights, pair(a, b), row[a])
        store(folded, fit.tail, pair(0, b - head + 1), row[head - 1])
    return value_of(fit, row, head)
