"""The orbit engine's settings, found by measurement. They change its speed, and never a count."""

from dataclasses import dataclass

from fastursenum.search.protocol import Problem
from fastursenum.search.switches import Switches

NEVER = 1 << 40


@dataclass(frozen=True)
class Tuning:
    listed_from: int
    """Levels with fewer rows placed list only the candidates that score enough to branch on."""
    score_from: int
    """Branching by score is tried where every demand has at least this many candidates."""
    fit_from: int
    """The entropy bound is used where every demand has at least this many candidates."""
    sample_size: int
    """The most rows in the active set."""
    sweeps: int
    """The sweeps in a round of fitting."""
    first_rounds: int
    """The rounds before the first branch."""
    refit_mass: int
    """The mass to exclude between two rounds, in hundredths of a row."""
    builds_stacks: bool
    smallest_pattern: int
    """The rows of the smallest pattern that is a root."""
    reordered: bool
    """Whether roots change places, and the last of two equally scarce demands wins."""


def tuning_for(problem: Problem, switches: Switches, reordered: bool) -> Tuning:
    n, lam = problem.n, problem.lam
    # Values pay where lists are long and designs few; elsewhere, demands alone are quicker.
    fitting_pays = lam > 1 and (n >= 10 or (n >= 7 and lam >= 3))
    fits = fitting_pays if switches.entropy is None else switches.entropy
    scores = (fitting_pays or n >= 9) if switches.scores is None else switches.scores
    is_rich = (n, lam) == (8, 3) and problem.goal != "find"
    return Tuning(
        listed_from=max(3, n - 9) if lam == 2 and n >= 9 else 2,
        score_from=3 if scores else NEVER,
        fit_from=8 if fits else NEVER,
        sample_size=max(n**6 // 40, 64),
        sweeps=2,
        first_rounds=3 if lam > 2 else 2,
        refit_mass=(15 if lam > 2 else 80) + 3 * reordered,
        builds_stacks=(is_rich and not reordered) if switches.stacks is None else switches.stacks,
        smallest_pattern=3 + reordered if is_rich else NEVER,
        reordered=reordered,
    )
