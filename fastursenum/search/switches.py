"""What the exhaustive engines share before any kernel is loaded: limits and switches."""

from dataclasses import dataclass

from fastursenum.errors import InputError
from fastursenum.search.protocol import Problem

MAX_N = 16
"""A row fills one vector of 16 lanes."""
MAX_ROWS = 2000
"""Describing the open work takes time and memory with the square of this."""


@dataclass(frozen=True)
class Switches:
    """Each bound and branching rule. Switching one off must change no count, and tests check it.

    None means: on where it pays.
    """

    degree: bool = True
    dual: bool = True
    demands: bool = True
    scores: bool | None = None
    entropy: bool | None = None
    groups: bool = True
    """Whether branches that a group makes alike are searched once: orbits, or merged columns."""
    bans: bool = True
    stacks: bool | None = None
    """Whether stacks on a smallest design are built instead of searched."""

    def __post_init__(self) -> None:
        if not (self.degree or self.dual):
            raise ValueError("One degree bound must stay on: it is what makes a leaf a design.")


def require_goal(problem: Problem, engine: str, goals: tuple[str, ...]) -> None:
    """Refuse another goal, and the options that have engines of their own."""
    psca = None if has_strength_anyway(problem) else problem.psca
    for option, value in (("--psca", psca), ("--symmetry", problem.symmetry)):
        if value is not None:
            raise InputError(f"The {engine} engine cannot honour {option}. Use --engine auto.")
    if problem.goal not in goals:
        raise InputError(f"The {engine} engine cannot {problem.goal}. Use --engine auto.")


def require_plain(problem: Problem, engine: str, goals: tuple[str, ...]) -> None:
    """Refuse what neither row engine can do."""
    require_goal(problem, engine, goals)
    if not (1 <= problem.n <= MAX_N and 1 <= problem.lam * problem.n <= MAX_ROWS):
        raise InputError(
            f"The search by rows takes n from 1 to {MAX_N} and up to {MAX_ROWS} rows, λn, not "
            f"({problem.n},{problem.lam}). The search by columns takes n up to 32 with λ ≤ 2. "
            "For larger designs, see `construct` and `bounds`."
        )


def has_strength_anyway(problem: Problem) -> bool:
    """Whether `--psca` rules nothing out, as every URS has strength 2. Classes never take it."""
    return problem.psca in range(1, min(problem.n, 2) + 1) and problem.goal != "classify"


def has_odd_size(problem: Problem) -> bool:
    """Whether no design exists, as two columns pair up the λn rows."""
    return problem.n > 1 and problem.n * problem.lam % 2 == 1
