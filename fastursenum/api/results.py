"""What the searches return. The attributes are the keys of `--json`, with `lam` for `lambda`."""

from __future__ import annotations

from dataclasses import dataclass, fields, is_dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from fastursenum.jobs.job import State

if TYPE_CHECKING:
    from fastursenum.search.classes import DesignClass

__all__ = ["ClassifyResult", "CountResult", "PartResult", "SearchResult"]


@dataclass(frozen=True, eq=False)
class SearchResult:
    """What every search reports."""

    n: int
    lam: int
    complete: bool
    """False if the search was stopped before it had the answer."""
    engine: str
    nodes: int
    seconds: float
    """Wall time over all runs of the job, without start-up and compiling."""
    first_seconds: float | None
    """The time to the first design."""

    def to_json(self) -> dict[str, Any]:
        """The object that `--json` prints. Its designs are 1-based."""
        data: dict[str, Any] = _plain(self)
        return data


@dataclass(frozen=True, eq=False)
class CountResult(SearchResult):
    """The result of `count` or `list`."""

    count: int
    """The number of reduced designs; a lower bound unless `complete`."""
    routes: list[str]
    """The engines that arrived at this count: two after a double check."""


@dataclass(frozen=True, eq=False)
class ClassifyResult(CountResult):
    """The result of `classify`."""

    classes: list[DesignClass]
    """Each with `aut`, `reduced`, `distinct_rows`, `is_group` and `design`."""


@dataclass(frozen=True, eq=False)
class PartResult(SearchResult):
    """The result of one part of a job. It has no count: only `merge` can add parts up."""

    part: str
    count: None = None


def common(state: State) -> dict[str, Any]:
    """The fields of `SearchResult`."""
    return {
        "n": state.job.problem.n,
        "lam": state.job.problem.lam,
        "complete": state.complete,
        "engine": state.engine.name,
        "nodes": state.nodes,
        "seconds": state.seconds,
        "first_seconds": state.first_seconds,
    }


def result_of(state: State) -> CountResult | PartResult:
    """The result of a job whose goal is `count`, `list` or `classify`."""
    if state.job.part is not None:
        return PartResult(**common(state), part=str(state.job.part))
    routes = [route.engine.name for route in state.routes] if state.complete else []
    counted: dict[str, Any] = common(state) | {"count": state.count, "routes": routes}
    if state.job.problem.goal == "classify":
        return ClassifyResult(**counted, classes=state.classes())
    return CountResult(**counted)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return (value.astype(np.int64) + 1).tolist()
    if is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in fields(value)}
    elif hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, dict):
        return {"lambda" if key == "lam" else key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value.item() if isinstance(value, np.generic) else value
