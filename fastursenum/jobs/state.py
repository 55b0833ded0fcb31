"""What a job is, and how far it has come. A checkpoint is a `State` written down."""

from __future__ import annotations

import math
import os
import shlex
import textwrap
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np

from fastursenum import __version__
from fastursenum.errors import SelfCheckError
from fastursenum.formats.atomic import is_stream
from fastursenum.search import registry
from fastursenum.search.problem import Problem
from fastursenum.search.protocol import Designs, Engine, Subproblem, Tally

if TYPE_CHECKING:
    from fastursenum.search.classes import ClassTally, DesignClass, Invariants

Data = dict[str, Any]


class Part(NamedTuple):
    """Part R of M, with 1 ≤ R ≤ M."""

    number: int
    of: int

    def __str__(self) -> str:
        return f"{self.number}/{self.of}"


class Sample(NamedTuple):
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
        """False for a `list` into a pipe, a device or a workbook, which cannot be added to."""
        if self.problem.goal != "list":
            return True
        return self.output is not None and not is_stream(self.output) and self.format != "xlsx"

    def identity(self) -> Job:
        """Equal for two jobs exactly if one may go on from the other's checkpoint."""
        return Job(replace(self.problem, seed=0), self.part, self.output, sample=self.sample)

    def __str__(self) -> str:
        """The job as its command line."""
        problem = self.problem
        words = [problem.goal, str(problem.n), str(problem.lam)]
        options = {f"--{name}": value for name, value in problem.options.items()}
        if problem.given is not None:
            options["--given"] = textwrap.shorten(problem.given, 50, placeholder=" …")
        if self.sample is not None:
            words[0] = "list"
            options |= {"--sample": self.sample.size, "--seed": self.sample.seed}
        for option, value in (options | {"--part": self.part, "-o": self.output}).items():
            if value is not None:
                words += [option] if value is True else [option, str(value)]
        return shlex.join(words)


class ProbeResult(NamedTuple):
    done: float
    """The work that was done when the probe began."""
    seen: float
    """Its estimate of the work that was then open."""


@dataclass
class Route:
    """One engine's search. Its tally and its open work cover the problem exactly once."""

    name: str
    """That of the engine, which is built only if there is work for it."""
    problem: Problem
    tally: Tally
    open: list[Subproblem] = field(default_factory=list)
    begun: bool = True
    """False until `open` has been given the engine's roots."""
    held: list[tuple[int, Designs]] = field(default_factory=list)
    """Pairs (i, designs): what `list` has found but not written, and comes before `open[i]`."""
    split: str | None = None
    """For a part, the fingerprints of its split. Until that is made, the route is not begun."""
    probes: list[ProbeResult] = field(default_factory=list)
    """The latest, from which `estimate.py` judges the work that is left."""

    @classmethod
    def of(cls, engine: Engine) -> Route:
        route = cls(engine.name, engine.problem, engine.tally_type(), begun=False)
        route.engine = engine
        return route

    @cached_property
    def engine(self) -> Engine:
        return registry.build(self.name, self.problem)

    def begin(self) -> None:
        if not self.begun:
            self.open, self.begun = self.engine.roots(), True

    @property
    def count(self) -> Fraction:
        return self.tally.count_for(self.problem)

    @property
    def settled(self) -> bool:
        """Whether the tally answers the problem, so that the open work can be dropped."""
        if self.problem.goal == "closest":
            return self.engine.settled(self.tally)
        return self.problem.goal == "find" and bool(self.tally.designs)

    @property
    def finished(self) -> bool:
        return self.begun and (not self.open or self.settled)

    @property
    def uses_seed(self) -> bool:
        return self.name in registry.ENGINES and registry.engine_type(self.name).uses_seed

    @property
    def class_tally(self) -> ClassTally | None:
        """The tally, if it keeps one design of each class."""
        return cast("ClassTally", self.tally) if hasattr(self.tally, "classes") else None


@dataclass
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
    lower_bound: int = 0
    notice: str | None = None
    stranded: bool = False
    """`migrate.py` explains these three."""
    stored_output: Path | None = None
    """The output as the checkpoint has it. The job's own differs if the two may have moved."""
    moved_output: Path | None = None
    """Where the output is if it has moved along with the checkpoint."""
    had_other_forms: bool = False
    """Whether the checkpoint's classes came from a version with other canonical forms."""

    @property
    def route(self) -> Route:
        """The first, which gives the result."""
        return self.routes[0]

    @property
    def nodes(self) -> int:
        return sum(route.tally.nodes for route in self.routes)

    @property
    def count(self) -> int:
        """The number of reduced designs if the job is complete, and a lower bound before."""
        if self.job.problem.goal == "list":
            return self.written.designs
        count = math.ceil(self.route.count)
        return count if self.complete else max(count, self.lower_bound)

    @property
    def found(self) -> dict[bytes, Invariants]:
        """The classes by their canonical forms. Most jobs have none."""
        return self.route.class_tally.classes if self.route.class_tally else {}

    def classes(self) -> list[DesignClass]:
        """The classes in the order of their table."""
        return self.route.class_tally.sorted_classes() if self.route.class_tally else []

    @property
    def complete(self) -> bool:
        if self.job.problem.goal == "list":
            return self.written.complete
        is_split = self.job.part is None or all(route.split for route in self.routes)
        return is_split and all(route.finished for route in self.routes)

    @property
    def done(self) -> bool:
        """Whether another run would have nothing to do."""
        limit = self.job.limit
        return self.complete or (limit is not None and self.written.designs >= limit)

    @property
    def way_out(self) -> str:
        """What to do about a part that is `stranded`."""
        return (
            f"This release cannot go on with part {self.job.part}, which has counted at least "
            f"{self.count:,} designs. `fastursenum {replace(self.job, part=None)}` does the "
            "whole job."
        )

    def check(self) -> None:
        """Raise `SelfCheckError` unless the finished routes are sound, and agree."""
        for route in self.routes:
            if route.tally.count.denominator != 1:
                raise SelfCheckError(
                    f"The weights add up to {route.tally.count}, which is no integer. "
                    "Please report this."
                )
            if route.class_tally:
                route.class_tally.check_class_formula()
        if len({route.count for route in self.routes}) > 1:
            counts = [f"{route.name} counts {route.count}" for route in self.routes]
            raise SelfCheckError(
                f"The double check failed: {' but '.join(counts)}. Please report this."
            )


# The state as plain data, which docs/contributing.md describes


def to_data(state: State, folder: Path) -> Data:
    job = state.job
    return {
        "release": __version__,
        "problem": _problem_to_data(job.problem),
        "part": job.part,
        "output": job.output and {"path": str(job.output), "seen_from": str(folder.resolve())},
        "format": job.format,
        "limit": job.limit,
        "names": job.names,
        "sample": job.sample,
        "seconds": state.seconds,
        "first_seconds": state.first_seconds,
        "pace": state.pace,
        "lower_bound": state.lower_bound,
        "notice": state.notice,
        "stranded": state.stranded,
        "written": asdict(state.written),
        "routes": [_route_to_data(route, route is state.route) for route in state.routes],
    }


def _problem_to_data(problem: Problem) -> Data:
    """A later option is stored only if it is set, so an earlier release refuses just those jobs."""
    first_fields = ("goal", "n", "lam", "distinct", "psca", "symmetry", "seed")
    return {name: getattr(problem, name) for name in first_fields} | problem.options


def _route_to_data(route: Route, is_first: bool) -> Data:
    tally = route.tally
    if is_first and route.class_tally:  # Its classes go into records of their own.
        tally = replace(route.class_tally, classes={})
    return {
        "engine": route.name,
        "tally": tally.to_json(),
        "open": list(front_code(route.open)) if route.begun else None,
        "held": [[index, (designs + 1).tobytes().hex()] for index, designs in route.held],
        "split": route.split,
        "probes": route.probes,
        "work_expected": None,  # The format has this key, which the probes have replaced.
    }


def from_data(data: Data, folder: Path) -> State:
    problem = Problem(**data["problem"])
    job = Job(
        problem,
        part=Part(*data["part"]) if data["part"] else None,
        format=data["format"],
        limit=data["limit"],
        names=tuple(data["names"]) if data["names"] else None,
        sample=Sample(*data["sample"]) if data["sample"] else None,
    )
    first, *double_check = data["routes"]
    routes = [_route_from_data(first, problem)]
    routes += [_route_from_data(route, replace(problem, goal="count")) for route in double_check]
    state = State(job, routes, float(data["seconds"]), data["first_seconds"])
    state.written, state.pace = Written(**data["written"]), data["pace"]
    state.lower_bound, state.notice = data["lower_bound"], data["notice"]
    state.stranded = data["stranded"]
    if data["output"]:
        _place_output(state, data["output"], folder)
    return state


def _route_from_data(data: Data, problem: Problem) -> Route:
    shape = -1, problem.lam * problem.n, problem.width
    return Route(
        data["engine"],
        problem,
        _tally_type(data, problem).from_json(data["tally"]),
        open=list(front_decode(data["open"] or [])),
        begun=data["open"] is not None,
        held=[
            (index, np.frombuffer(bytes.fromhex(cells), np.uint8).reshape(shape) - np.uint8(1))
            for index, cells in data["held"]
        ],
        split=data["split"],
        probes=[ProbeResult(*pair) for pair in data["probes"]],
    )


def _tally_type(route: Data, problem: Problem) -> type[Tally]:
    if "arrays" in route["tally"]:
        from fastursenum.search.classes import CoveringTally

        return CoveringTally
    if problem.goal == "count" or route["tally"].keys() == Tally().to_json().keys():
        return Tally
    if "classes" in route["tally"]:
        from fastursenum.search.classes import ClassifyTally, ClassTally

        return ClassifyTally if problem.goal == "classify" else ClassTally
    return registry.engine_type(route["engine"]).tally_type


def _place_output(state: State, data: Data, folder: Path) -> None:
    """The output has moved with the checkpoint if a file is there, or its old folder is gone."""
    stored = moved = Path(data["path"])
    with suppress(ValueError):  # On Windows, no relative path leads to another drive.
        relative = os.path.relpath(stored, data["seen_from"])
        moved = Path(os.path.normpath(folder.resolve() / relative))
    folder_has_moved = os.path.isdir(moved.parent) and not os.path.isdir(stored.parent)
    output = moved if os.path.isfile(moved) or folder_has_moved else stored
    state.job = replace(state.job, output=output)
    state.stored_output, state.moved_output = stored, moved


def front_code(subproblems: Iterable[Subproblem]) -> Iterator[list[int | str]]:
    """Each subproblem as the number of steps that it shares with the one before, then the rest."""
    last: Subproblem = ()
    for steps in subproblems:
        shared, most = 0, min(len(last), len(steps))
        while shared < most:  # A binary search, as slices compare at C speed
            middle = (shared + most + 1) // 2
            if last[shared:middle] == steps[shared:middle]:
                shared = middle
            else:
                most = middle - 1
        yield [shared, *steps[shared:]]
        last = steps


def front_decode(entries: Iterable[list[Any]]) -> Iterator[Subproblem]:
    steps: Subproblem = ()
    for shared, *rest in entries:
        if not 0 <= shared <= len(steps) or not all(isinstance(step, str) for step in rest):
            raise ValueError("not a front-coded subproblem")
        steps = (*steps[:shared], *rest)
        yield steps
