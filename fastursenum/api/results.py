"""What the searches return.

The attributes are the keys of `--json`, with `lam` for `lambda`.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cache
from typing import TYPE_CHECKING, Any

from fastursenum import __version__
from fastursenum.api.showing import JsonResult, short_repr
from fastursenum.humanize import counted
from fastursenum.theory.rows import Matrix

if TYPE_CHECKING:
    from fastursenum.jobs.state import State
    from fastursenum.search.classes import DesignClass


@dataclass(frozen=True, eq=False, repr=False)
class SearchResult(JsonResult):
    """What every search reports."""

    n: int
    lam: int
    mu: int
    complete: bool
    """False if the search was stopped before it had the answer."""
    engine: str
    nodes: int = field(repr=False)
    seconds: float
    """Wall time over all runs of the job, without start-up and compiling."""
    first_seconds: float | None = field(repr=False)
    """The time to the first design."""
    version: str = field(default=__version__, kw_only=True, repr=False)
    """The release that gave this result."""

    def __repr__(self) -> str:
        return short_repr(self)


@dataclass(frozen=True, eq=False, repr=False)
class CountResult(SearchResult):
    """The result of `count` or `list`."""

    count: int
    """The number of reduced designs; a lower bound unless `complete`."""
    routes: list[str] = field(repr=False)
    """The engines that arrived at this count: two after a double check."""


@dataclass(frozen=True, eq=False, repr=False)
class ClassifyResult(CountResult):
    """The result of `classify`."""

    classes: list[DesignClass]
    """Each with `aut`, `reduced`, `distinct_rows`, `is_group`, `design` and `indecomposable`."""

    def render(self, format: str = "text") -> str:
        """The table of the classes, as `text`, `markdown`, `csv` or `latex`."""
        from fastursenum.formats import typesetting  # A plain count need not load it.

        header = ["class", "|Aut|", "reduced", "distinct rows", "group", "indecomposable"]
        words = {False: "no", True: "yes"}
        if format == "csv":  # It has the keys and the words of the JSON, and no totals.
            header = ["class", "aut", "reduced", "distinct_rows", "is_group", "indecomposable"]
            words = {False: "false", True: "true"}
        text = cache(str)  # Many classes share their numbers.
        rows = [
            (
                str(number),
                *map(text, (found.aut, found.reduced, found.distinct_rows)),
                words[found.is_group],
                words[found.indecomposable],
            )
            for number, found in enumerate(self.classes, 1)
        ]
        bound = "" if self.complete else ">= "
        counts = counted(len(self.classes), "class", "es"), counted(self.count, "reduced design")
        totals = ", ".join(bound + total.replace(",", "") for total in counts)
        if format == "text":
            return f"{typesetting.render(format, header, rows)}{totals}\n"
        return typesetting.render(format, header, rows, [totals])


@dataclass(frozen=True, eq=False, repr=False)
class SampleResult(CountResult):
    """The result of `list --sample`. Its `count` is of the designs that were drawn from."""

    sample: int
    seed: int


@dataclass(frozen=True, eq=False, repr=False)
class PartResult(SearchResult):
    """The result of one part of a job. It has no count: only `merge` can add parts up."""

    part: str
    count: None = None


@dataclass(frozen=True, eq=False, repr=False)
class FindResult(SearchResult):
    """The result of `find`.

    With no design, `complete` says that none exists; if a group was given, none that it fixes.
    """

    design: Matrix | None
    method: str
    """What answered: `construction`, `catalogue`, `symmetry`, `search`, or a `theorem` against.

    It is `given` if the given cells are a whole design, or break the definition.
    """
    group: list[str] | None = field(repr=False)
    """For the method `symmetry`: generators of a group that maps `design` to itself."""
    reason: str = field(repr=False)
    """The recipe, the theorem or the fault of the given cells, if there was no search."""
    names: tuple[str, ...] | None = field(repr=False)
    """What the given cells call the symbols 0, 1, 2, … of `design`, if they have names."""

    @property
    def found(self) -> bool:
        """Whether there is a `design`. False does not say that none exists: see `complete`."""
        return self.design is not None


@dataclass(frozen=True, eq=False, repr=False)
class ClosestResult(SearchResult):
    """The result of `closest`. It is `complete` exactly if it is `optimal`."""

    design: Matrix
    """The best rectangle found, in reduced form."""
    deviation: int
    optimal: bool
    """Whether it is proved that no rectangle has a smaller deviation."""
    lower_bound: int
    """What is proved about the least deviation."""
    method: str
    """`construction`, `catalogue` or `search`."""


@dataclass(frozen=True, eq=False, repr=False)
class Estimate(SearchResult):
    """What `count` would need. `nodes` and `seconds` are what the estimate itself took."""

    nodes_expected: int
    nodes_low: int = field(repr=False)
    nodes_high: int | None = field(repr=False)
    """None if no probe came to an end. The other figures are then likely to be far too low."""
    core_seconds: float
    """The time of one core of this machine for the expected nodes."""
    exact: bool
    """Whether the whole tree was seen."""
    reliable: bool
    """False if the probes could not see far enough: the range is wide."""
    probes: int = field(repr=False)
    count_expected: int | None = None
    """The reduced designs. Unless `exact`, None if no probe came to an end or met a design."""


@dataclass(frozen=True, eq=False, repr=False)
class Status(SearchResult):
    """How a job stood at its last checkpoint."""

    job: str
    """Its command line."""
    count: int
    """The reduced designs so far. For a part, only what that part has seen."""
    share_done: float | None
    seconds_left: float | None
    """At the pace of the latest run. Like `share_done` it is None while the range is wide."""
    seconds_left_low: float | None = field(repr=False)
    seconds_left_high: float | None = field(repr=False)
    """The range that should hold the truth nine times out of ten; None until a probe has ended."""


@dataclass(frozen=True, eq=False, repr=False)
class _Gaps:
    parts: int
    missing: list[int]
    unfinished: list[int]


@dataclass(frozen=True, eq=False, repr=False)
class MergedCount(_Gaps, CountResult):
    """The sum of the parts of a `count`."""


@dataclass(frozen=True, eq=False, repr=False)
class MergedClasses(_Gaps, ClassifyResult):
    """The sum of the parts of a `classify`."""


def search_fields(state: State) -> dict[str, Any]:
    """Those of a `SearchResult`."""
    return {
        "n": state.job.problem.n,
        "lam": state.job.problem.lam,
        "mu": state.job.problem.mu,
        "complete": state.complete,
        "engine": state.route.name,
        "nodes": state.nodes,
        "seconds": state.seconds,
        "first_seconds": state.first_seconds,
    }


def count_fields(state: State) -> dict[str, Any]:
    """Those of a `CountResult`."""
    routes = [route.name for route in state.routes] if state.complete else []
    return search_fields(state) | {"count": state.count, "routes": routes}
