"""The kernel that stacks every subdesign on one smaller design. See `stack_search.py`."""

from fastursenum.search.by_rows.counters import pair
from fastursenum.search.by_rows.rows import precedes, step_on
from fastursenum.search.native.compiler import tight
from fastursenum.search.native.records import Array
from fastursenum.search.native.simd import compose, int64, load, store
from fastursenum.search.orbit import status
from fastursenum.search.orbit.families.containment import FamilyIndex, count_members, is_first_copy
from fastursenum.search.orbit.leaves import MOST_WEIGHTS, tally_weight
from fastursenum.search.orbit.state import OrbitState


@tight.kernel
def build_stacks(state: OrbitState, levels: Array, subdesigns: FamilyIndex, budget: int) -> None:
    """Stack each subdesign on the first `state.depth` rows, and tally d / s for each stack.

    A stack has d distinct rows and holds s subdesigns. The subdesigns come in the order of their
    least rows, and `state.image` holds the current one of those.
    """
    deadline, total = state.work + budget, state.n * state.lam
    while True:
        for member in range(len(subdesigns.members)):
            if _put_subdesign(state, levels, subdesigns, member):
                distinct_rows = 0
                for depth in range(total):
                    distinct_rows += int64(is_first_copy(levels, depth))
                tally_weight(state, distinct_rows, count_members(state, levels, subdesigns), 1)
                state.nodes += 1
                state.work += pair(0, total)
        state.work += len(subdesigns.members)
        if not step_on(state.image, state.n):
            state.status = status.FINISHED
            return
        if state.work >= deadline or state.weight_count > MOST_WEIGHTS:
            return


@tight.inline
def _put_subdesign(state: OrbitState, levels: Array, subdesigns: FamilyIndex, member: int) -> bool:
    """Relabel a reduced subdesign to hold the row `state.image`; true if that is its least row."""
    least = load(state.image)
    for slot in range(subdesigns.members.shape[1]):
        row = compose(least, load(subdesigns.rows, subdesigns.members[member, slot]))
        if precedes(row, least):
            return False
        store(row, levels[state.depth + slot].row)
    return True
