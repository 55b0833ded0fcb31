"""Find one design."""

from dataclasses import dataclass
from typing import Unpack

import numpy as np
from numpy.typing import NDArray

from fastursenum.api.arguments import RunOptions, engine_choice, make_problem, make_settings
from fastursenum.api.results import SearchResult, common
from fastursenum.errors import SelfCheckError
from fastursenum.jobs.job import Job, State
from fastursenum.jobs.runner import run_job
from fastursenum.theory.verifier import verify

__all__ = ["FindResult", "find"]


@dataclass(frozen=True, eq=False)
class FindResult(SearchResult):
    """The result of `find`. With no design, `complete` says that none exists."""

    design: NDArray[np.uint8] | None
    method: str


def find(
    n: int,
    lam: int,
    *,
    distinct: bool = False,
    psca: int | None = None,
    symmetry: str | None = None,
    engine: str = "auto",
    seed: int = 0,
    **run: Unpack[RunOptions],
) -> FindResult:
    """One reduced URS(n,λ), as soon as possible. The options are those of `count`."""
    problem = make_problem(
        "find", n, lam, distinct=distinct, psca=psca, symmetry=symmetry, seed=seed
    )
    return result_of(run_job(Job(problem), make_settings(**run), engine_choice(engine)).state)


def result_of(state: State) -> FindResult:
    """The result of a job whose goal is `find`."""
    found = common(state)
    design = state.tally.designs[0][0] if state.tally.designs else None
    if design is None:
        found["complete"] = state.complete and state.engine.proves_absence(state.tally)
    elif not (verdict := verify(design, psca=state.job.problem.psca)):
        raise SelfCheckError(f"The search found no true design: {verdict.reason} Please report it.")
    return FindResult(**found, design=design, method="search")
