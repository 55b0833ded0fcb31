"""The state with which the kernels start on a subproblem."""

import re
from functools import cache
from itertools import permutations
from math import comb

import numpy as np

from fastursenum.search.by_rows.counters import new_counters
from fastursenum.search.by_rows.rows import padded, type_number
from fastursenum.search.native.records import Array, zeros
from fastursenum.search.orbit import phase
from fastursenum.search.orbit.heuristics.tuning import Tuning
from fastursenum.search.orbit.listed.state import Listed
from fastursenum.search.orbit.replay import END, PLACE, Replay
from fastursenum.search.orbit.roots import Root, type_of
from fastursenum.search.orbit.state import BANNED, LISTED, SCANNED, Level, Lists, OrbitState
from fastursenum.search.problem import Problem
from fastursenum.search.protocol import Subproblem
from fastursenum.search.steps import malformed, rows_of
from fastursenum.search.switches import Switches
from fastursenum.theory.rows import cycle_type, cycle_types, gain


def new_replay(steps: Subproblem, n: int) -> Replay:
    verbs = "".join(step[:1] for step in steps)
    rows = padded(rows_of(steps, n))
    if not re.fullmatch(r"[-+]*\?*", verbs):
        raise malformed()
    return Replay(np.array([*verbs.encode(), END], dtype=np.uint8), rows)


def new_state(
    problem: Problem, switches: Switches, tuning: Tuning, root: Root, replay: Replay
) -> OrbitState:
    state, n = OrbitState.new(), problem.n
    state.n, state.lam, state.lacking[:n] = n, problem.lam, problem.lam
    state.keeps_designs = problem.wants.designs
    state.counters = new_counters(n, problem.lam, switches.degree, switches.dual)
    state.allows_repeats = (n, 0) not in root.banned
    state.uses_bitsets, state.prefers_last = tuning.uses_bitsets, tuning.reordered
    state.root_depth = min(len(root.rows), n * problem.lam)
    state.root_type = type_number(n, *root.pair_type)
    state.gains[:] = _gains(n)
    state.gains[[type_number(n, *kind) for kind in root.banned]] = BANNED
    state.replay_depth = state.root_depth + (replay.verbs == PLACE).sum()
    if len(replay.rows) and state.replay_depth >= n * problem.lam:
        raise malformed()
    return state


@cache
def _gains(n: int) -> Array:
    gains = np.zeros_like(OrbitState.new().gains)
    for cycles in cycle_types(n):
        gains[type_number(n, *type_of(cycles))] = gain(cycles)
    return gains


def new_levels(total: int, root: Root, switches: Switches, tuning: Tuning) -> Array:
    levels, size, n = zeros(Level.dtype, total + 2), len(root.rows), len(root.rows[0])
    levels["row"][:size] = padded(np.array(root.rows, dtype=np.uint8))
    levels["previous_copy"][:size] = -1
    if root.rows[1] == root.rows[0]:
        levels["previous_copy"][1] = 0
    first = levels[size]
    first.orbit_bit, first.generator_count = 1, -int(switches.groups)
    first.representation = SCANNED if tuning.uses_scans else LISTED
    first.phase = phase.OPENING if tuning.uses_scans else phase.LISTING
    # Any two rows of a root have the same type.
    first.norm = size * comb(n, 2) - 2 * comb(size, 2) * gain(cycle_type(root.rows[1]))
    return levels


def all_root_maps(root: Root, switches: Switches) -> Array:
    """The root maps of `groups.py`: each order of the root's rows, inverted or not.

    The map that does nothing is left out.
    """
    # Inversion swaps the two degree bounds, so it keeps the candidates only if both are on.
    inverts = switches.degree and switches.dual
    orders = _orders(len(set(root.rows)))
    root_maps = np.tile(orders, (1 + inverts, 1))
    root_maps[:, 15] = np.arange(len(root_maps)) >= len(orders)
    return root_maps[1:]


@cache
def _orders(size: int) -> Array:
    return padded(np.array(list(permutations(range(size))), dtype=np.uint8))


def new_listed(switches: Switches, tuning: Tuning) -> Listed:
    listed = Listed.new()
    listed.uses_demands = switches.demands
    listed.close_first, listed.score_from = tuning.close_first, tuning.score_from
    return listed


def new_lists(size: int) -> Lists:
    return Lists(zeros(np.uint8, size, 16), *(zeros(np.int32, size + 1) for _ in range(7)))
