"""The value bound, which holds for any vector w of integer *multipliers*.

A row τ has a vector v(τ), and a design is rows whose vectors add up to zero
(docs/proofs/row-search.md).
The *value* of τ is ⟨w, v(τ)⟩. The rows to come must cancel the sum S of the placed rows' vectors,
so their values add up to the *target* −⟨w, S⟩. Each first symbol still needs a known number of
rows. If the best candidates for those fall short of the target, no design is left. So the search
branches on the best candidates, one by one, until the others fall short.

Where candidates are listed, w = −S. The values are then called *scores*, and the target is ‖S‖².
"""

from typing import NamedTuple

from fastursenum.search.native.compiler import tight
from fastursenum.search.native.records import Array
from fastursenum.search.native.simd import int64
from fastursenum.search.orbit.groups import add_branch
from fastursenum.search.orbit.state import FREE, SHORTLIST, Level, Lists, OrbitState

NO_FLOOR = -(1 << 40)
"""The floor of `ValuedRows` that leave out no candidate."""

FALLS_SHORT = -1
"""The best free candidates cannot reach the target, so the plan is complete."""
NONE_FREE = -2
"""Only candidates below the floor are left, and they might reach the target."""
_SHORTLIST_USED_UP = -3


class ValuedRows(NamedTuple):
    """Candidates with their values. Those below a floor may be left out."""

    rows: Array
    values: Array
    branch: Array
    """[i]: FREE, unless a planned branch has the row in its orbit."""
    floor: int
    """The candidates that are left out are worth less than this; NO_FLOOR if there are none."""


@tight.noinline
def draw_shortlists(state: OrbitState, valued: ValuedRows) -> None:
    """Find the best free candidates of each block."""
    best, best_values = state.best, state.best_values
    state.best_count[:] = 0
    for index in range(len(valued.values)):
        block, value = int64(valued.rows[index, 0]), valued.values[index]
        size = state.best_count[block]
        is_too_low = size == SHORTLIST and value <= best_values[block, SHORTLIST - 1]
        if is_too_low or valued.branch[index] != FREE:
            continue
        state.best_count[block] = min(size + 1, SHORTLIST)
        while size > 0 and best_values[block, size - 1] < value:
            best[block, size] = best[block, size - 1]
            best_values[block, size] = best_values[block, size - 1]
            size -= 1
        best[block, size], best_values[block, size] = index, value
    state.work += len(valued.values) // 2 + 20


@tight.noinline
def best_candidate(state: OrbitState, valued: ValuedRows, target: int) -> int:
    """The index of the free candidate of highest value, or FALLS_SHORT, or NONE_FREE."""
    while True:
        candidate = _read_shortlists(state, valued, target)
        if candidate != _SHORTLIST_USED_UP:
            return candidate
        draw_shortlists(state, valued)


@tight.inline
def _read_shortlists(state: OrbitState, valued: ValuedRows, target: int) -> int:
    """As `best_candidate`, but it gives up if a full shortlist has no free candidate left."""
    reach, candidate, highest, left_out = 0, NONE_FREE, NO_FLOOR, valued.floor - 1
    for block in range(state.n):
        lacking, size = state.lacking[block], state.best_count[block]
        for position in range(size if lacking else 0):
            value = int64(state.best_values[block, position])
            if valued.branch[state.best[block, position]] == FREE:
                if value > highest:
                    candidate, highest = int64(state.best[block, position]), value
                times = lacking if state.allows_repeats else 1
                reach += times * max(value, left_out)
                lacking -= times
                if lacking == 0:
                    break
        if lacking and size == SHORTLIST:
            if lacking == state.lacking[block]:
                return _SHORTLIST_USED_UP
            reach += lacking * max(int64(state.best_values[block, SHORTLIST - 1]), left_out)
        else:
            reach += lacking * left_out
    state.work += 2 * state.n
    return candidate if reach >= target else FALLS_SHORT


@tight.inline
def plan_by_score(state: OrbitState, level: Level, lists: Lists, limit: int) -> bool:
    """Plan a listed level by score. If that takes over `limit` branches, plan none and say so."""
    first, start, end = level.branches, level.start, level.end
    rows, scores, branch = lists.rows[start:end], lists.scores[start:end], lists.branch[start:end]
    valued = ValuedRows(rows, scores, branch, NO_FLOOR)
    draw_shortlists(state, valued)
    while True:
        candidate = best_candidate(state, valued, level.norm)
        if candidate == FALLS_SHORT:
            return True
        if level.branches - first == limit:
            level.branches = first
            for index in range(len(branch)):
                branch[index] = FREE if branch[index] >= first else branch[index]
            return False
        add_branch(state, level, lists, start + candidate)
