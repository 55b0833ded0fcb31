"""The state with which the kernels start on a subproblem."""

import re
from functools import cache
from itertools import permutations
from math import comb

import numpy as np

from fastursenum.search.orbit import state
from fastursenum.search.orbit.roots import Root
from fastursenum.search.orbit.state import Level, Lists, Script, Walk
from fastursenum.search.orbit.tuning import Tuning
from fastursenum.search.permutations import cycle_type, gain, padded
from fastursenum.search.protocol import Problem, Subproblem
from fastursenum.search.records import Array, zeros
from fastursenum.search.rows import type_number
from fastursenum.search.steps import malformed, rows_of
from fastursenum.search.switches import Switches


def new_script(steps: Subproblem, problem: Problem) -> Script:
    verbs = "".join(step[:1] for step in steps)
    rows = padded(rows_of(steps, problem.n))
    if not re.fullmatch(r"[-+]*\?*", verbs):
        raise malformed()
    return Script(np.array([*verbs.encode(), state.END], dtype=np.uint8), rows)


def new_walk(problem: Problem, switches: Switches, tuning: Tuning, root: Root) -> Walk:
    walk, n = Walk.new(), problem.n
    walk.n, walk.lam, walk.lacking[:n] = n, problem.lam, problem.lam
    walk.keeps_designs = problem.goal != "count"
    walk.uses_demands = switches.demands
    walk.first_depth, walk.prefers_last = min(len(root.rows), n * problem.lam), tuning.reordered
    for name in ("listed_from", "fit_from", "score_from"):
        setattr(walk, name, getattr(tuning, name))
    walk.root_type = type_number(n, *root.pair_type)
    for fixed in range(n + 1):
        for swaps in range((n - fixed) // 2 + 1):
            is_banned = (fixed, swaps) in root.banned
            walk.gains[type_number(n, fixed, swaps)] = (
                state.BANNED if is_banned else swaps - comb(fixed, 2)
            )
    return walk


def new_levels(total: int, root: Root, switches: Switches) -> Array:
    levels, size, n = zeros(Level.dtype, total + 2), len(root.rows), len(root.rows[0])
    levels["row"][:size] = padded(np.array(root.rows, dtype=np.uint8))
    levels["twin"][:size] = -1
    if root.rows[1] == root.rows[0]:
        levels["twin"][1] = 0
    first = levels[size]
    first.tag, first.generator_count = 1, -int(switches.groups)
    # Any two rows of a root have the same type.
    first.norm = size * comb(n, 2) - 2 * comb(size, 2) * gain(cycle_type(root.rows[1]))
    return levels


def all_twists(root: Root, switches: Switches) -> Array:
    """Every order of the root's rows, inverted or not, but for the one that does nothing."""
    # Inversion swaps the two degree bounds, so it keeps the candidates only if both are on.
    inverts = switches.degree and switches.dual
    orders = _orders(len(set(root.rows)))
    twists = np.tile(orders, (1 + inverts, 1))
    twists[:, 15] = np.arange(len(twists)) >= len(orders)
    return twists[1:]


@cache
def _orders(size: int) -> Array:
    return padded(np.array(list(permutations(range(size))), dtype=np.uint8))


def new_lists(size: int) -> Lists:
    return Lists(zeros(np.uint8, size, 16), *(zeros(np.int32, size + 1) for _ in range(7)))
