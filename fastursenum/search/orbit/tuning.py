"""The orbit engine's settings. They change its speed, and never a count."""

from dataclasses import dataclass

from fastursenum.search.protocol import Problem
from fastursenum.search.switches import Switches

NEVER = 1 << 40


@dataclass(frozen=True)
class Tuning:
    listed_from: int
    """Levels with fewer rows placed list only their branching set, to save memory."""
    fit_from: int
    """The entropy bound is used where every demand has at least this many candidates."""
    sample_size: int
    builds_stacks: bool
    score_from: int
    score_share: int = 100
    sweeps: int = 2
    first_rounds: int = 2
    refit_mass: int = 50
    relaxation: int = 125
    smoothing: int = 50
    variant: int = 0
    lean: int = 64
    max_halvings: int = 3
    tolerance: int = 200
    prefers_last: bool = False


def tuning_for(problem: Problem, switches: Switches, reordered: bool) -> Tuning:
    n, lam, entropy = problem.n, problem.lam, switches.entropy
    pays = lam > 1 and (n >= 9 or (n >= 7 and lam >= 3))
    return Tuning(
        listed_from=max(2, n - 9) if lam > 1 else 2,
        fit_from=NEVER if entropy is False else 8 if pays else 2 if entropy else NEVER,
        sample_size=3 * n**4,
        builds_stacks=(n == 8 and lam == 3) if switches.stacks is None else switches.stacks,
        score_from=3 if pays or n > 8 else NEVER,
        prefers_last=reordered,
    )
