"""The engines by name, and which of them suits a problem."""

import importlib

from fastursenum.errors import InputError
from fastursenum.search.orbit.engine import fits_memory
from fastursenum.search.protocol import Engine, Problem
from fastursenum.search.switches import has_strength_anyway

_ENGINES = {
    "column": ("column.engine", "ColumnEngine"),
    "reference": ("reference_engine", "ReferenceEngine"),
    "lex": ("lex.engine", "LexEngine"),
    "orbit": ("orbit.engine", "OrbitEngine"),
    "orbit-reversed": ("orbit.engine", "ReversedOrbitEngine"),
    "cover": ("cover.engine", "CoverEngine"),
    "cover-reversed": ("cover.engine", "ReversedCoverEngine"),
    "symmetry": ("symmetry.engine", "SymmetryEngine"),
    "sweep": ("symmetry.sweep", "SweepEngine"),
    "theory": ("known", "KnownEngine"),
    "local": ("local.engine", "LocalEngine"),
}

_QUICK_FOR_LEX = {1: 2000, 2: 1000, 3: 100, 4: 15, 5: 4, 6: 3, 7: 2}
"""For each n, the greatest λ that the lex engine counts within seconds."""

CHOICES = ("auto", "column", "lex", "orbit", "reference")
"""What a user may ask for. The other engines follow from the options."""


def build(name: str, problem: Problem) -> Engine:
    """The engine of that name, as a checkpoint or a worker needs it."""
    if name not in _ENGINES:
        raise InputError(f"There is no engine {name!r}. Choose one of {', '.join(CHOICES)}.")
    module, attribute = _ENGINES[name]
    engine_type = getattr(importlib.import_module(f"fastursenum.search.{module}"), attribute)
    engine: Engine = engine_type(problem)
    return engine


def choose(wish: str, problem: Problem) -> Engine:
    """The engine that the user named, or for `auto` the fastest that can do the job."""
    if wish != "auto":
        return build(wish, problem)
    if problem.goal == "closest":
        return build("local", problem)
    if problem.symmetry is not None:
        return build("sweep" if problem.symmetry == "auto" else "symmetry", problem)
    if problem.psca is not None and not has_strength_anyway(problem):
        return build("cover", problem)
    # Listing by classes pays where they are few and the lex tree is large.
    is_sparse = (problem.n, problem.lam) == (6, 3) or (problem.lam == 2 and 8 <= problem.n <= 11)
    suits_orbit = is_sparse if problem.goal == "list" else fits_memory(problem)
    return build("orbit" if suits_orbit or problem.goal == "classify" else "lex", problem)


def second_route(first: Engine) -> Engine:
    """An engine that counts the same designs over a different tree."""
    if first.name == "cover":
        return build("cover-reversed", first.problem)
    if first.name == "lex":
        return build("orbit", first.problem)
    problem = first.problem
    lex_is_quick = problem.lam <= _QUICK_FOR_LEX.get(problem.n, 1 if problem.n <= 14 else 0)
    return build("lex" if lex_is_quick else "orbit-reversed", problem)
