"""The engines by name, and which of them suits a problem."""

import importlib
from dataclasses import replace

from fastursenum.errors import InputError
from fastursenum.search.problem import Problem, psca_is_implied
from fastursenum.search.protocol import Engine

ENGINES = {
    "column": ("column.engine", "ColumnEngine"),
    "reference": ("reference_engine", "ReferenceEngine"),
    "lex": ("lex.engine", "LexEngine"),
    "orbit": ("orbit.engine", "OrbitEngine"),
    "cover": ("psca", "PscaEngine"),
    "cover-reversed": ("psca", "ReversedPscaEngine"),
    "symmetry": ("kramer_mesner.engine", "KramerMesnerEngine"),
    "sweep": ("kramer_mesner.engine", "SweepEngine"),
    "local": ("closest", "ClosestEngine"),
}
"""Each name, as checkpoints store it, with its module and class. Only those in use are imported."""

_QUICK_FOR_LEX = {1: 2000, 2: 1000, 3: 100, 4: 15, 5: 4, 6: 3, 7: 2}
"""For each n, the greatest λ that the lex engine counts within seconds."""
_IN_REACH_OF_ORBIT = {7: 2, 8: 2, 9: 2, 10: 2}
"""The same for the orbit engine. For n ≤ 6 it is always quicker than the reference."""
_FEW_CLASSES = {(6, 3), (10, 3), (8, 2), (9, 2), (10, 2), (11, 2), (13, 2), (15, 2)}
"""Here `list` is quicker by expanding the classes than by the lex engine."""


def engine_type(name: str) -> type[Engine]:
    if name not in ENGINES:
        raise InputError(f"This release has no engine {name!r}. Upgrade fastursenum.")
    module, attribute = ENGINES[name]
    found: type[Engine] = getattr(
        importlib.import_module(f"fastursenum.search.{module}"), attribute
    )
    return found


def build(name: str, problem: Problem) -> Engine:
    """The engine of that name, as a checkpoint or a worker needs it."""
    return engine_type(name)(problem)


def build_if_able(name: str, problem: Problem) -> Engine | None:
    """Like `choose`, but None if the engine refuses the problem."""
    try:
        return choose(name, problem)
    except InputError:
        return None


def choose(name: str, problem: Problem) -> Engine:
    """The engine that the user named, or for `auto` the fastest that can do the job."""
    if name != "auto":
        return build(name, problem)
    if problem.goal == "closest":
        return build("local", problem)
    if problem.symmetry is not None:
        return build("sweep" if problem.symmetry == "auto" else "symmetry", problem)
    if problem.psca is not None and not psca_is_implied(problem):
        return build("cover", problem)
    return _fastest(problem)


def _fastest(problem: Problem) -> Engine:
    """The rule of `auto`. docs/searching.md states it, and docs/performance.md measures it."""
    n, lam = problem.n, problem.lam
    if problem.mu > 1:
        return build("column", problem)
    if problem.goal == "list" and (n, lam) not in _FEW_CLASSES:
        return build("lex", problem)
    if engine := build_if_able("column", problem):
        return engine
    if problem.goal in ("classify", "list"):
        return build("orbit", problem)
    return build_if_able("orbit", problem) or build("lex", problem)


def second_route(first: str, problem: Problem) -> Engine:
    """An engine that counts the same designs, and shares no kernels with the first if one can."""
    problem = replace(problem, goal="count")
    n, lam = problem.n, problem.lam
    lex_is_quick = lam <= _QUICK_FOR_LEX.get(n, 1 if n <= 14 else 0)
    if first == "cover":
        name = "cover-reversed"
    elif first in ("column", "reference"):
        orbit_ends = n <= 6 or lam <= _IN_REACH_OF_ORBIT.get(n, 1 if n <= 16 else 0)
        other = "reference" if first == "column" else "column"
        by_rows = "lex" if lex_is_quick else "orbit" if orbit_ends else other
        name = by_rows if problem.mu == 1 else other
    elif build_if_able("column", problem):
        name = "column"
    else:
        name = "orbit" if first == "lex" else "lex"
    return build(name, problem)
