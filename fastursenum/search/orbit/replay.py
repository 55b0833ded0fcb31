"""Replaying a subproblem's steps, to get back to the place in the search that they describe.

For each step, the level first adds the orbit of the step's row to its plan, in the way of its
representation. Then it calls `end_step`, which does what the step's verb says.
"""

from typing import NamedTuple

from fastursenum.search.native.compiler import tight
from fastursenum.search.native.records import Array
from fastursenum.search.orbit import phase
from fastursenum.search.orbit.state import Level, OrbitState

END, EXCLUDE, PLACE, ONE_OF = b"\0-+?"


class Replay(NamedTuple):
    """The steps of a subproblem after its root. `search.py` says what they mean."""

    verbs: Array
    """[step], with END after the last."""
    rows: Array
    """[step, 16]"""


@tight.inline
def ends_in_plan(replay: Replay) -> bool:
    """Whether the last steps name all the branches of their level."""
    return len(replay.rows) > 0 and replay.verbs[len(replay.rows) - 1] == ONE_OF


@tight.inline
def end_step(state: OrbitState, level: Level, replay: Replay) -> None:
    """Skip the branch that a `-` step has planned, or go down the one of a `+` step."""
    verb = replay.verbs[state.next_step]
    state.next_step += 1
    state.work += 10
    if verb == EXCLUDE:
        level.cursor = level.branches
    elif verb == PLACE:
        level.phase = phase.BRANCHING


@tight.inline
def end_replay(state: OrbitState, level: Level, replay: Replay, planning: int) -> None:
    """Search the plan that the last steps gave, or else make one in the phase `planning`."""
    level.phase, state.replay_depth = phase.BRANCHING if ends_in_plan(replay) else planning, 0
