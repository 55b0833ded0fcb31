"""A job: what the user asked for, apart from how one run goes about it."""

from __future__ import annotations

import shlex
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from fastursenum.formats.atomic import is_stream
from fastursenum.search.problem import Problem


class Part(NamedTuple):
    """Part R of M, with 1 ≤ R ≤ M."""

    number: int
    of: int

    def __str__(self) -> str:
        return f"{self.number}/{self.of}"


class Sample(NamedTuple):
    """How many designs to draw, and by which seed."""

    size: int
    seed: int


@dataclass(frozen=True)
class Job:
    """A problem, the part of it to do, and where its designs go."""

    problem: Problem
    part: Part | None = None
    output: Path | None = None
    """An absolute path."""
    format: str = "text"
    limit: int | None = None
    """The most designs that `list` writes."""
    names: tuple[str, ...] | None = None
    """What the output calls the symbols."""
    sample: Sample | None = None
    """For `list --sample`: a classification whose output is designs drawn from its classes."""

    @property
    def can_resume(self) -> bool:
        """False for a `list` into a pipe or a device: what went there cannot be taken back."""
        is_plain_file = self.output is not None and not is_stream(self.output)
        return is_plain_file or not self.problem.wants.listing

    def identity(self) -> Job:
        """Equal for two jobs exactly if one may go on from the other's checkpoint."""
        return Job(replace(self.problem, seed=0), self.part, self.output, sample=self.sample)

    def choices(self) -> tuple[object, ...]:
        """What else decides its result, beside its identity.

        A list has none, as its file can only go on or start again. A part leaves them to `merge`.
        """
        wants = self.problem.wants
        if wants.listing or self.part is not None:
            return ()
        seed = None if wants.whole_tree else self.problem.seed
        return self.format, self.names, seed

    def __str__(self) -> str:
        """The job as its command line."""
        problem = self.problem
        words = [problem.goal, str(problem.n), str(problem.lam)]
        options = {f"--{name}": value for name, value in problem.options.items()}
        if self.sample is not None:
            words[0] = "list"
            options |= {"--sample": self.sample.size, "--seed": self.sample.seed}
        for option, value in (options | {"--part": self.part, "-o": self.output}).items():
            if value is not None:
                words += [option] if value is True else [option, str(value)]
        return shlex.join(words)
