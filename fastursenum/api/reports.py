"""From the state of a job to its result, whatever its goal."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fastursenum.api import results
from fastursenum.errors import NoDesignError, SelfCheckError, UndecidedError
from fastursenum.jobs.launch import Outcome
from fastursenum.jobs.state import State
from fastursenum.search.protocol import Answer, Designs


@dataclass(frozen=True)
class Report:
    """A result, and what a command needs beside it to print it and to choose its exit code."""

    result: Any
    goal: str
    output: Path | None = None
    format: str = "text"
    names: tuple[str, ...] | None = None
    engines: tuple[str, ...] = ()
    """Those that have searched, or are to: two for a double check."""
    uses_seed: bool = False
    under_group: bool = False
    reason: str = ""
    """For `find`, the recipe or the theorem that answered."""
    done: bool = True
    """False if the run was stopped with work left."""
    signal: int | None = None
    resume_hint: str | None = None
    cut_off: bool = False
    """Whether the run stopped because its cluster went away."""
    designs: Iterator[Designs] | None = None
    """For `list --sample` once it is done: the sample, which is yet to be written."""


def report_of(outcome: Outcome) -> Report:
    state, job = outcome.state, outcome.state.job
    is_find = job.problem.wants.first_design
    return Report(
        result_of(state),
        "list" if job.sample else job.problem.goal,
        job.output,
        job.format,
        job.names,
        engines=tuple(route.name for route in state.routes),
        uses_seed=state.routes[0].name in ("cover", "symmetry", "sweep", "local")
        or job.sample is not None,
        under_group=job.problem.symmetry is not None,
        reason=state.engine.answer(state.tally).reason
        if is_find and state.routes[0].name == "theory"
        else "",
        done=state.done,
        signal=outcome.signal,
        resume_hint=outcome.resume_hint,
        cut_off=outcome.cut_off,
        designs=_drawn(state) if state.done else None,
    )


def returned(report: Report) -> Any:
    """What the library returns: the result, but a sample itself unless that goes to a file."""
    if not isinstance(report.result, results.SampleResult):
        return report.result
    if report.designs is None:
        way_out = report.resume_hint or "Allow more time, or give a checkpoint to go on from."
        raise UndecidedError(f"The search was stopped before it had all classes. {way_out}")
    if report.output is None:
        return np.concatenate(list(report.designs))
    from fastursenum.api.streams import write_designs

    write_designs(report.designs, report.output, report.format)
    return report.result


def _drawn(state: State) -> Iterator[Designs] | None:
    if state.job.sample is None:
        return None
    from fastursenum.search.classes import draw

    if not state.count:
        problem = state.job.problem
        which = f"URS({problem.n},{problem.lam})" + " with distinct rows" * problem.distinct
        raise NoDesignError(f"There is no {which} to draw, as a finished search shows.")
    return draw(state.classes(), *state.job.sample)


def common_fields(state: State) -> dict[str, Any]:
    """The fields of `SearchResult`."""
    return {
        "n": state.job.problem.n,
        "lam": state.job.problem.lam,
        "complete": state.complete,
        "engine": state.routes[0].name,
        "nodes": state.nodes,
        "seconds": state.seconds,
        "first_seconds": state.first_seconds,
    }


def result_of(state: State) -> results.SearchResult:
    wants, values = state.job.problem.wants, common_fields(state)
    if wants.first_design:
        return _found(state, values)
    if wants.least_deviation:
        return _closest(state, values)
    if state.job.part is not None:
        return results.PartResult(**values, part=str(state.job.part))
    routes = [route.name for route in state.routes] if state.complete else []
    values |= {"count": state.count, "routes": routes}
    if sample := state.job.sample:
        return results.SampleResult(**values, sample=sample.size, seed=sample.seed)
    if wants.classes:
        return results.ClassifyResult(**values, classes=state.classes())
    return results.CountResult(**values)


def _found(state: State, values: dict[str, Any]) -> results.FindResult:
    from fastursenum.theory.verifier import verify

    tally, plain = state.tally, state.routes[0].name not in ("theory", "symmetry", "sweep")
    if plain:
        answer = Answer(tally.designs[0][0] if tally.designs else None)
    else:
        answer = state.engine.answer(tally)
    if answer.design is None:
        values["complete"] = state.complete and (plain or state.engine.proves_absence(tally))
    elif not (verdict := verify(answer.design, psca=state.job.problem.psca)):
        raise SelfCheckError(f"The search found no true design: {verdict.reason} Please report it.")
    return results.FindResult(
        **values, design=answer.design, method=answer.method, group=answer.group
    )


def _closest(state: State, values: dict[str, Any]) -> results.ClosestResult:
    """The rectangle is checked by code that the search does not use."""
    from fastursenum.theory import properties

    problem, answer = state.job.problem, state.engine.answer(state.tally)
    design, deviation = answer.design, answer.deviation
    if (
        design is None
        or design.shape != (problem.lam * problem.n, problem.n)
        or not properties.is_generalized_latin(design)
        or not properties.deviation(design) == deviation >= answer.lower_bound
    ):
        raise SelfCheckError("The search's rectangle is not what it claims. Please report this.")
    optimal = values["complete"] = state.engine.settled(state.tally)
    return results.ClosestResult(
        **values,
        design=design,
        deviation=deviation,
        optimal=optimal,
        lower_bound=deviation if optimal else answer.lower_bound,
        method=answer.method,
    )
