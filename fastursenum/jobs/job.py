"""What a job is, and how far it has come. A checkpoint is a `State` written down."""

from __future__ import annotations

import math
import os
import shlex
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, cast

from fastursenum.errors import InputError
from fastursenum.search.protocol import Designs, Engine, Problem, Subproblem, Tally

if TYPE_CHECKING:
    from fastursenum.search.classes import ClassTally, DesignClass


class Part(NamedTuple):
    """Part R of M, with 1 ≤ R ≤ M."""

    number: int
    of: int

    def __str__(self) -> str:
        return f"{self.number}/{self.of}"


@dataclass(frozen=True)
class Job:
    """What the user asked for, apart from how one run goes about it."""

    problem: Problem
    part: Part | None = None
    output: Path | None = None
    """An absolute path."""
    format: str = "text"
    limit: int | None = None
    """The most designs that `list` writes."""

    def identity(self) -> Job:
        """Equal for two jobs exactly if one may go on from the other's checkpoint."""
        return Job(replace(self.problem, seed=0), self.part, self.output)

    def __str__(self) -> str:
        """The job as its command line."""
        problem = self.problem
        words = [problem.goal, str(problem.n), str(problem.lam)]
        words += ["--distinct"] * problem.distinct
        options = {
            "--psca": problem.psca,
            "--symmetry": problem.symmetry,
            "--part": self.part,
            "-o": self.output,
        }
        for option, value in options.items():
            if value is not None:
                words += [option, str(value)]
        return shlex.join(words)


def output_path(name: str | None) -> Path | None:
    """A job's `output` for what was given to `-o`. The file itself may be a link, or a pipe."""
    if name is None or name == "-":
        return None
    folder, file = os.path.split(name)
    if not file:
        raise InputError(f"Cannot write {name!r}: it is not the name of a file.")
    return Path(os.path.realpath(folder), file)


class Guess(NamedTuple):
    """Two guesses at how large a subproblem is, each in a unit of its own."""

    share: float
    """From its place in the tree alone."""
    size: float
    """From what a short search of its parent met."""


@dataclass
class Route:
    """One engine's way through the problem: the tally so far, and all that is not in it."""

    engine: Engine
    tally: Tally
    open: list[Subproblem]
    held: list[tuple[int, Designs]] = field(default_factory=list)
    """Designs that `list` has found but not written, each before that index of `open`."""
    split: str | None = None
    """For a part, the fingerprint of the split. Until it is made, `open` is the whole job."""
    guesses: list[Guess] = field(default_factory=list)
    """While the split is being made, one for each open subproblem."""
    work_expected: float | None = None
    """The latest estimate of the route's whole work, done and open."""

    @property
    def finished(self) -> bool:
        return not self.open or self.engine.settled(self.tally)


@dataclass(frozen=True)
class Written:
    """What `list` has put into its file."""

    designs: int = 0
    size: int = 0
    crc: int = 0
    complete: bool = False


@dataclass
class State:
    """A job and all that its runs have done. With a double check it has two routes."""

    job: Job
    routes: list[Route]
    seconds: float = 0.0
    first_seconds: float | None = None
    written: Written = field(default_factory=Written)
    pace: float | None = None
    """Units of work a second in the latest run, over all of its workers."""

    @property
    def engine(self) -> Engine:
        return self.routes[0].engine

    @property
    def tally(self) -> Tally:
        return self.routes[0].tally

    @property
    def nodes(self) -> int:
        return sum(route.tally.nodes for route in self.routes)

    @property
    def count(self) -> int:
        """The number of reduced designs if the job is complete, and a lower bound before."""
        if self.job.problem.goal == "list":
            return self.written.designs
        return math.ceil(self.tally.count)

    def current_route(self) -> Route | None:
        return next((route for route in self.routes if not route.finished), None)

    def classes(self) -> list[DesignClass]:
        """What a job with the goal `classify` has found."""
        return list(cast("ClassTally", self.tally).sorted_classes())

    @property
    def complete(self) -> bool:
        if self.job.problem.goal == "list":
            return self.written.complete
        dealt = self.job.part is None or all(route.split for route in self.routes)
        return dealt and all(route.finished for route in self.routes)

    @property
    def done(self) -> bool:
        """Whether another run would have nothing to do."""
        limit = self.job.limit
        return self.complete or (limit is not None and self.written.designs >= limit)
