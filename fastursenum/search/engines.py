"""The engines by name, and which of them suits a problem."""

import importlib

from fastursenum.errors import InputError
from fastursenum.search.protocol import Engine, Problem
from fastursenum.search.switches import has_strength_anyway

_ENGINES = {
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

CHOICES = ("auto", "lex", "orbit")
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
    return build("lex", problem)


def second_route(first: Engine) -> Engine:
    """An engine that counts the same designs over a different tree."""
    if first.name == "cover":
        return build("cover-reversed", first.problem)
    return build("orbit" if first.name == "lex" else "orbit-reversed", first.problem)
