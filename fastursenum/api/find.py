"""Find one design: from the theory if it has one, else under a group, else by a full search."""

import os
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from typing import Unpack

from fastursenum.api.arguments import FilePath, RunOptions, engine_choice, make_job, make_settings
from fastursenum.api.calls import checked_call
from fastursenum.api.reports import Report, report_of
from fastursenum.api.results import FindResult
from fastursenum.errors import InputError
from fastursenum.formats.atomic import claimed
from fastursenum.jobs.checkpoint import storage
from fastursenum.jobs.checkpoint.file import CheckpointFile
from fastursenum.jobs.checkpoint.lookup import saved_automatically
from fastursenum.jobs.job import Job
from fastursenum.jobs.launch import Outcome, run_job
from fastursenum.jobs.settings import Settings
from fastursenum.search import registry
from fastursenum.search.problem import Problem
from fastursenum.search.protocol import Engine
from fastursenum.search.theory_engine import TheoryEngine
from fastursenum.theory import groups, limits
from fastursenum.validation import checked_path, shown

Symmetry = FilePath | Sequence[str] | None

_SWEEP_SECONDS_PER_SYMBOL = 0.5


@checked_call
def find(
    n: int,
    lam: int,
    *,
    distinct: bool = False,
    psca: int | None = None,
    symmetry: Symmetry = None,
    engine: str = "auto",
    seed: int = 0,
    **run: Unpack[RunOptions],
) -> FindResult:
    """One reduced URS(n,λ), as soon as possible.

    It tries the constructions and the catalogue, then a short sweep over groups, then the
    exhaustive search. With `psca` or a named `engine` it only searches.

    `symmetry` asks for a design that a group maps to itself. Give its generators as in
    `"(1,2,3)(1',2',3'),(1,1')(2,2')(3,3')"`, a list or a file of them, or `"auto"` to try many
    groups. The other options are those of `count`.

    >>> result = urs.find(6, 3)
    >>> result.design.shape, result.method
    ((18, 6), 'construction')
    >>> result = urs.find(6, 1)
    >>> result.found, result.complete, result.method
    (False, True, 'theorem')
    """
    job = make_job("find", n, lam, distinct=distinct, psca=psca, seed=seed)
    result: FindResult = run_find(job, make_settings(**run), engine, symmetry).result
    return result


def run_find(job: Job, settings: Settings, engine: str, symmetry: Symmetry) -> Report:
    job = replace(job, problem=with_symmetry(job.problem, symmetry))
    return report_of(_by_first_able_method(job, settings, engine_choice(engine)))


def with_symmetry(problem: Problem, symmetry: Symmetry) -> Problem:
    """The problem under a group, spelled out so that a checkpoint needs no other file."""
    if symmetry is None:
        return problem
    sweep = replace(problem, symmetry="auto")
    registry.build("sweep", sweep)  # Refuses what no search under a group can do
    if symmetry == "auto":
        return sweep
    generators = groups.parse_maps(_group_text(symmetry), problem.n)
    return replace(problem, symmetry=groups.format_maps(generators))


def _by_first_able_method(job: Job, settings: Settings, engine: str) -> Outcome:
    problem = job.problem
    if engine != "auto" and problem.symmetry is not None:
        raise InputError("--symmetry has an engine of its own. Leave out --engine.")
    if engine != "auto" or problem.psca is not None:
        return run_job(job, settings, engine)
    theory = TheoryEngine(problem)
    saved = settings.checkpoint
    if saved is None and settings.automatic and theory.known is None:
        saved = saved_automatically(job)
    if saved is not None and os.path.isfile(saved):
        earlier = storage.read(saved)
        same = earlier.job.identity() == job.identity()  # If not, `run_job` refuses the file.
        return run_job(job, settings, earlier.engine if same else theory)
    if theory.known is not None:
        return run_job(job, replace(settings, workers=1, scheduler=None), theory)
    if problem.symmetry is not None:
        return run_job(job, settings)

    sweep, exhaustive = (registry.build_if_able(name, problem) for name in ("sweep", "auto"))
    if sweep and exhaustive:
        return _sweep_then_search(job, settings, sweep, exhaustive)
    if only := sweep or exhaustive:
        return run_job(job, settings, only)
    raise InputError(
        f"No construction gives this design, and the search works up to n = "
        f"{limits.MAX_N_UNDER_GROUP} and λ = {limits.MAX_LAMBDA_UNDER_GROUP}. "
        "`construct` names the nearest λ that it can build."
    )


def _group_text(symmetry: object) -> str:
    if isinstance(symmetry, list | tuple) and all(isinstance(word, str) for word in symmetry):
        return "\n".join(symmetry)
    if not isinstance(symmetry, str | os.PathLike):
        raise InputError(f"Give the group as generators, a file or 'auto', not {shown(symmetry)}.")
    cycles = isinstance(symmetry, str) and ("(" in symmetry or not symmetry.strip())
    if cycles and not os.path.isfile(symmetry):
        return str(symmetry)
    from fastursenum.reading.text import short_text

    path = os.fspath(checked_path(symmetry, "The group"))
    try:
        return short_text(path, "generators")
    except InputError as error:
        way_out = "Give a group file with a few generators, the cycles themselves, or auto."
        raise InputError(f"{error} {way_out}") from error


def _sweep_then_search(job: Job, settings: Settings, sweep: Engine, exhaustive: Engine) -> Outcome:
    """The sweep is too short to be worth workers, or a checkpoint before it has a design."""
    seconds = _SWEEP_SECONDS_PER_SYMBOL * job.problem.n
    if settings.time_limit is not None:
        seconds = min(seconds, settings.time_limit / 2)
    brief = replace(
        settings, workers=1, scheduler=None, time_limit=seconds, checkpoint=None, automatic=False
    )
    with claimed(settings.checkpoint):
        swept = run_job(job, replace(brief, until_delivered=None), sweep)
        if swept.state.tally.designs and settings.checkpoint is not None:
            file = CheckpointFile(settings.checkpoint, settings.observer, permanent=True)
            with closing(file):
                if file.load() is None:
                    file.save(swept.state)
    if swept.state.tally.designs or swept.signal is not None:
        return swept
    settings.observer.note("A short sweep over groups found nothing. Searching exhaustively.")
    if settings.time_limit is not None:
        settings = replace(settings, time_limit=settings.time_limit - seconds)
    return run_job(job, settings, exhaustive)
