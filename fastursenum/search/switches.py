"""The pruning rules of the exhaustive engines, which tests switch off one at a time."""

from dataclasses import dataclass

from fastursenum.search.problem import Problem
from fastursenum.search.protocol import Engine


@dataclass(frozen=True)
class Switches:
    """Each bound and branching rule. Switching one off must change no count, and tests check it."""

    degree: bool = True
    dual: bool = True
    demands: bool = True
    scores: bool = True
    groups: bool = True
    """Whether branches that a group makes alike are searched once: orbits, or merged columns."""
    bans: bool = True

    def __post_init__(self) -> None:
        if not (self.degree or self.dual):
            raise ValueError("One degree bound must stay on: it is what makes a leaf a design.")


class ExhaustiveEngine(Engine):
    """An engine that counts exactly, by pruning rules that `Switches` can turn off."""

    uses_seed = False

    def __init__(self, problem: Problem, switches: Switches | None = None) -> None:
        super().__init__(problem)
        self.switches = switches or Switches()
