"""The engines by name, and which of them is the cheapest for a problem.

The costs are rough fits to measured times. They are whole numbers, the same on every machine.
"""

import importlib
from dataclasses import replace
from math import factorial, inf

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

_START_COST = 10_000
"""What it costs to start on the classes at all. The unit is one design that a search by rows meets
where designs abound, or about 20 µs."""
_GROWTH_OF_CLASSES, _GROWTH_OF_ROWS = 6, 20
"""The factors by which each step of `_hardness` raises the cost of a whole search."""
_HARDEST_FOR_CLASSES, _HARDEST_FOR_ORBIT = 12, 6
"""Past these, the classes outgrow the memory, and the orbit engine is slower than the reference."""
_LONG_LIST = 500_000
"""A list without a limit is judged by so many designs, as few are ever read to their end."""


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


def build_if_able(name: str, problem: Problem, limit: int | None = None) -> Engine | None:
    """Like `choose`, but None if the engine refuses the problem."""
    try:
        return choose(name, problem, limit)
    except InputError:
        return None


def choose(name: str, problem: Problem, limit: int | None = None) -> Engine:
    """The engine that the user named, or for `auto` the cheapest. `limit` is that of a list.

    docs/searching.md states the rule. It rests on the problem alone, so all parts choose alike.
    """
    if name != "auto":
        return build(name, problem)
    if problem.goal == "closest":
        return build("local", problem)
    if problem.symmetry is not None:
        return build("sweep" if problem.symmetry == "auto" else "symmetry", problem)
    if problem.first_rows is not None and problem.mu > 1:
        raise InputError("For μ > 1, no engine completes several rows. Give whole columns.")
    if problem.first_rows is not None:
        return build("orbit", problem)
    by_rows = "cover" if _needs_strength(problem) else "lex"
    if (problem.mu > 1 and by_rows == "lex") or problem.first_columns is not None:
        return build("column", problem)
    by_columns = build_if_able("column", problem)
    if problem.goal == "list" or by_rows == "cover":  # Columns would have to go by the classes.
        if by_columns and _cost_by_classes(problem) <= _cost_by_rows(problem, limit):
            return by_columns
        return build(by_rows, problem)
    if problem.goal == "classify":
        return by_columns or build("orbit", problem)
    return by_columns or build_if_able("orbit", problem) or build("lex", problem)


def second_route(first: str, problem: Problem) -> Engine:
    """An engine that counts the same designs, and shares no kernels with the first if one can."""
    problem = replace(problem, goal="count")
    by_columns = build_if_able("column", problem)
    if first == "cover":
        # Where the first route costs nothing, arithmetic has answered, and no search can add to it.
        if by_columns and _cost_by_rows(problem) > 0 and _cost_by_classes(problem) < inf:
            return by_columns
        return build("cover-reversed", problem)
    if _needs_strength(problem):
        return build("cover", problem)
    if first in ("lex", "orbit"):
        return by_columns or build("orbit" if first == "lex" else "lex", problem)
    by_rows = None
    if _cost_by_rows(problem) < _START_COST:
        by_rows = build_if_able("lex", problem)
    elif problem.n <= 6 or _hardness(problem.n, problem.lam) <= _HARDEST_FOR_ORBIT:
        by_rows = build_if_able("orbit", problem)
    return by_rows or build("reference" if first == "column" else "column", problem)


def _needs_strength(problem: Problem) -> bool:
    return problem.psca is not None and not psca_is_implied(problem)


def _hardness(n: int, copies: int) -> int:
    """The logarithm of a search's cost is about proportional to this.

    `copies` is how often a design holds each thing that the search covers: λ for a symbol in a
    column. Up to n = 4, or with one copy, hardly any branch is in vain.
    """
    return max(0, n - 4) * (copies - 1)


def _cost_by_classes(problem: Problem) -> float:
    """Of finding the classes, and getting the first designs from them. Later ones are cheap."""
    hardness = _hardness(problem.n, problem.lam)
    if problem.n.bit_count() == 1:  # Any Latin squares that are designs stack up to a new class.
        hardness += hardness // 4
    if hardness > _HARDEST_FOR_CLASSES:
        return inf
    return max(_START_COST, 3 * int(_GROWTH_OF_CLASSES**hardness))


def _cost_by_rows(problem: Problem, limit: int | None = None) -> int:
    """Of meeting each design in turn, as `lex` and `cover` do."""
    n, copies = problem.n, problem.lam
    # Elsewhere designs are so scarce that even the first costs about a whole search.
    designs_abound = n <= 6 or n.bit_count() == 1
    if _needs_strength(problem):
        copies, rest = divmod(problem.lam * n, factorial(problem.psca or 1))
        if rest:
            return 0
    whole: int = _GROWTH_OF_ROWS ** _hardness(n, copies)
    if designs_abound and not _needs_strength(problem):
        whole = max(whole, factorial(n - 1))  # One class alone can have so many designs.
        if problem.goal == "list" and limit is None:
            limit = _LONG_LIST
    if designs_abound and limit is not None:
        return min(whole, max(_START_COST, limit))
    return whole
