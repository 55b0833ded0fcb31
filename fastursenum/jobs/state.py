"""How far a job has come. A checkpoint is a `State` written down."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, cast

from fastursenum.errors import SelfCheckError
from fastursenum.jobs.job import Job
from fastursenum.search import registry
from fastursenum.search.problem import Problem
from fastursenum.search.protocol import Designs, Engine, Subproblem, Tally

if TYPE_CHECKING:
    from fastursenum.search.classes import ClassTally, DesignClass, Invariants


class Guess(NamedTuple):
    """Two guesses at the size of a subproblem, which steer the split into parts."""

    share: float
    """Its fraction of a root, judged from its place in the tree alone."""
    size: float
    """Its size in no fixed unit, judged from the branching that its parent's search met."""


@dataclass
class Route:
    """One engine's search of the problem: the tally so far, and the work that is still open."""

    name: str
    """That of its engine, which is built only if there is work for it."""
    problem: Problem
    tally: Tally
    open: list[Subproblem]
    held: list[tuple[int, Designs]] = field(default_factory=list)
    """Pairs (i, designs): what `list` has found but not written, and comes before `open[i]`."""
    split: str | None = None
    """For a part, the fingerprint of the split. Until it is made, `open` is the whole job."""
    guesses: list[Guess] = field(default_factory=list)
    """While the split is being made, one for each open subproblem."""
    work_expected: float | None = None
    """The latest estimate of the route's whole work, done and open."""

    begun: bool = True

    @classmethod
    def of(cls, engine: Engine, tally: Tally, open: list[Subproblem]) -> Route:
        route = cls(engine.blueprint()[0].name, engine.problem, tally, open)
        route.engine = engine
        return route

    @cached_property
    def engine(self) -> Engine:
        return registry.build(self.name, self.problem)

    @property
    def settled(self) -> bool:
        if self.problem.wants.least_deviation:
            return self.engine.settled(self.tally)
        return self.problem.wants.first_design and bool(self.tally.designs)

    @property
    def finished(self) -> bool:
        return self.begun and (not self.open or self.settled)

    @property
    def streams(self) -> bool:
        return not hasattr(self.tally, "classes")


@dataclass(frozen=True)
class Written:
    """What `list` has put into its file."""

    designs: int = 0
    size: int = 0
    crc: int = 0
    complete: bool = False
    last: str | None = None
    """Of a list from classes, the last design in hex, so that a later run can start after it."""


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
    named_output: Path | None = None
    """The output as the checkpoint has it. The job's own differs if the two may have moved."""
    moved_output: Path | None = None
    """Where the output is if it has moved along with the checkpoint."""
    lower_bound: int = 0
    notice: str | None = None
    stranded: bool = False
    """`migrate.py` explains these three."""
    _sorted: list[DesignClass] = field(default_factory=list, init=False, repr=False)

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
        if self.job.problem.wants.listing:
            return self.written.designs
        count = math.ceil(self.tally.count)
        return count if self.complete else max(count, self.lower_bound)

    @property
    def way_out(self) -> str:
        """For a part that is `stranded`."""
        whole = replace(self.job, part=None)
        return (
            f"This release cannot go on with part {self.job.part}, which has counted at least "
            f"{self.count:,} designs. `fastursenum {whole}` does the whole job."
        )

    def current_route(self) -> Route | None:
        return next((route for route in self.routes if not route.finished), None)

    @property
    def found(self) -> dict[bytes, Invariants]:
        """The classes by their canonical forms. Most jobs have none."""
        return getattr(self.tally, "classes", {})

    def classes(self) -> list[DesignClass]:
        """What a job with the goal `classify` has found, in the order of its table."""
        if len(self._sorted) != len(self.found):
            self._sorted = cast("ClassTally", self.tally).sorted_classes()
        return self._sorted

    @property
    def complete(self) -> bool:
        if self.job.problem.wants.listing:
            return self.written.complete
        is_split = self.job.part is None or all(route.split for route in self.routes)
        return is_split and all(route.finished for route in self.routes)

    @property
    def done(self) -> bool:
        """Whether another run would have nothing to do."""
        limit = self.job.limit
        return self.complete or (limit is not None and self.written.designs >= limit)

    def check(self) -> None:
        """Raise `SelfCheckError` unless the finished routes are sound, and agree."""
        for route in self.routes:
            if route.tally.count.denominator != 1:
                raise SelfCheckError(
                    f"The weights add up to {route.tally.count}, which is no integer. "
                    "Please report this."
                )
            if not route.streams:
                cast("ClassTally", route.tally).check_class_formula()
        if len({route.tally.count for route in self.routes}) > 1:
            counts = " but ".join(f"{it.name} counts {it.tally.count}" for it in self.routes)
            raise SelfCheckError(f"The double check failed: {counts}. Please report this.")
