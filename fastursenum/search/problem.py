"""What is searched for: a goal, a size, and the options that narrow the designs."""

from dataclasses import dataclass, fields
from typing import Any


@dataclass(frozen=True)
class Problem:
    """Checkpoints store these fields, so a new one needs a default."""

    goal: str
    """The name of the command: `count`, `list`, `classify`, `find` or `closest`."""
    n: int
    lam: int
    distinct: bool = False
    psca: int | None = None
    symmetry: str | None = None
    """`auto`, or the generators of a group in their normal spelling."""
    seed: int = 0
    """Orders the work. A subproblem means the same under every seed."""

    @property
    def is_exhaustive(self) -> bool:
        """Whether it ends only when its tree does, so that its end can be forecast."""
        return self.goal in ("count", "list", "classify")

    @property
    def options(self) -> dict[str, Any]:
        """The fields that narrow the designs, and are set. A new field is one by itself."""
        others = ("goal", "n", "lam", "seed")
        return {
            option.name: getattr(self, option.name)
            for option in fields(self)
            if option.name not in others and getattr(self, option.name) != option.default
        }

    @property
    def has_odd_size(self) -> bool:
        """Whether λn is odd. Then there is no design, as any two columns pair up the rows."""
        return self.n > 1 and self.n * self.lam % 2 == 1


def any_value(problem: Problem) -> bool:
    """For `Engine.options`: the engine honours the option, whatever its value."""
    return True


def psca_is_implied(problem: Problem) -> bool:
    """Whether `--psca` rules nothing out, as every URS has strength 2. Classes never take it."""
    return problem.psca in range(1, min(problem.n, 2) + 1) and problem.goal != "classify"
