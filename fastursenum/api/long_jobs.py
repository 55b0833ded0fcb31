"""For long jobs: what one would cost, how one stands, going on with it, and adding its parts."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from time import perf_counter
from typing import Any

from fastursenum.api import arguments, results
from fastursenum.api.arguments import FilePath
from fastursenum.api.calls import checked_call
from fastursenum.api.reports import Report, common_fields, report_of, returned
from fastursenum.errors import InputError
from fastursenum.jobs.checkpoint import storage
from fastursenum.jobs.estimate.cost import estimate_cost
from fastursenum.jobs.estimate.forecast import Forecast, has_forecast, progress_of
from fastursenum.jobs.job import Job
from fastursenum.jobs.launch import Outcome, prepare, resume_job
from fastursenum.jobs.observer import Observer
from fastursenum.jobs.outputs import class_file, write_classes
from fastursenum.jobs.parts import merging
from fastursenum.jobs.settings import Settings
from fastursenum.search import registry
from fastursenum.validation import checked_path, require_duration

ESTIMATE_SECONDS = 8.0
_STATUS_SECONDS = 2.0


@checked_call
def estimate(
    n: int,
    lam: int,
    *,
    distinct: bool = False,
    psca: int | None = None,
    engine: str = "auto",
    seed: int = 0,
    time_limit: float = ESTIMATE_SECONDS,
) -> results.Estimate:
    """The nodes and the time that `count` would need, from random probes of its search tree.

    >>> cost = urs.estimate(7, 2)  # So small that it is searched to the end
    >>> cost.exact, cost.nodes_expected == urs.count(7, 2).nodes
    (True, True)
    """
    job = arguments.make_job("count", n, lam, distinct=distinct, psca=psca, seed=seed)
    return run_estimate(job, engine, time_limit, Observer())


def run_estimate(job: Job, name: str, seconds: float, observer: Observer) -> results.Estimate:
    require_duration(seconds, "The time limit")
    engine = registry.choose(arguments.engine_choice(name), job.problem)
    if not engine.splits:
        raise InputError(f"The {engine.name} engine cannot be estimated. Use --engine auto.")
    prepare(engine, observer)
    start = perf_counter()
    cost = estimate_cost(engine, seconds)
    return results.Estimate(
        job.problem.n,
        job.problem.lam,
        complete=cost.nodes_high is not None,
        engine=engine.name,
        seconds=perf_counter() - start,
        **vars(cost),
    )


@checked_call
def resume(
    checkpoint: FilePath,
    *,
    workers: int | None = 1,
    time_limit: float | None = None,
    checkpoint_every: float = 60.0,
    scheduler: Any = None,
    progress: bool = False,
) -> Any:
    """Go on with the job in a checkpoint, and return what the call that began it would have.

    >>> begun = urs.count(8, 2, checkpoint="job.ckpt", time_limit=0.01)
    >>> urs.resume("job.ckpt").count
    4596255
    """
    settings = arguments.make_settings(
        workers=workers,
        time_limit=time_limit,
        checkpoint_every=checkpoint_every,
        scheduler=scheduler,
        progress=progress,
    )
    with settings.delivering() as holding:
        return returned(run_resume(checkpoint, holding))


def run_resume(checkpoint: FilePath, settings: Settings) -> Report:
    outcome = resume_job(Path(checked_path(checkpoint, "The checkpoint")), settings)
    return report_of(outcome)


@checked_call
def status(path: FilePath) -> results.Status:
    """How the job in a checkpoint stands. It only reads, so it is safe while the job runs.

    >>> done = urs.count(6, 3, checkpoint="job.ckpt")
    >>> standing = urs.status("job.ckpt")
    >>> standing.job, standing.count, standing.share_done
    ('count 6 3', 1051, 1.0)
    """
    state = storage.read(Path(checked_path(path)), classes=False)
    route = state.current_route()
    unknown = progress_of(state).share is None
    if (
        unknown
        and route
        and not state.stranded
        and has_forecast(route)
        and (route.split or state.job.part is None)
    ):
        forecast = Forecast(route)
        next(forecast.steps)  # This loads the kernels, which the time should leave out.
        deadline = perf_counter() + _STATUS_SECONDS
        while not forecast.is_precise and perf_counter() < deadline:
            next(forecast.steps)
    progress = progress_of(state)
    return results.Status(
        **common_fields(state),
        job=str(state.job),
        count=state.count,
        share_done=progress.share,
        seconds_left=progress.seconds_left,
    )


@checked_call
def merge(
    paths: Iterable[FilePath] | FilePath,
    *,
    output: FilePath | None = None,
    format: str | None = None,
) -> results.MergedCount | results.MergedClasses:
    """The result of a job from the checkpoints of its parts.

    It has the attributes of the job's own result, and `parts`, `missing` and `unfinished`. Unless
    those two lists are empty it is not `complete`. A repeated or foreign part is an `InputError`.
    `output` and `format` are as for `classify`.

    >>> parts = [urs.count(6, 3, part=(r, 2), checkpoint=f"{r}.ckpt") for r in (1, 2)]
    >>> urs.merge(["1.ckpt", "2.ckpt"]).count
    1051
    >>> urs.merge("1.ckpt").missing
    [2]
    """
    arguments.warn_of_unused_format(output, format)
    given = paths if isinstance(paths, Iterable) and not isinstance(paths, str) else [paths]
    files = [checked_path(path, "A part") for path in given]
    result: results.MergedCount = run_merge(files, output, format)[0].result
    return result


def run_merge(
    paths: Iterable[FilePath], output: FilePath | None, format: str | None
) -> tuple[Report, list[str]]:
    """The report, and a sentence on each thing that keeps the parts from being the whole job."""
    files, format = [Path(path) for path in paths], arguments.class_format(output, format)
    merged = merging.merge(files)
    state, has_classes = merged.state, merged.state.job.problem.wants.classes
    state.job = replace(state.job, format=format)
    if output is not None:
        path = arguments.output_path(output)
        if not has_classes or path is None:
            raise InputError("-o names a file for the classes of a `classify`. Leave it out.")
        state.job = replace(state.job, output=path)
        for file in filter(None, (path, class_file(state))):
            if file.exists() and any(map(file.samefile, files)):
                raise InputError(f"{file} is one of the parts. Name another file with -o.")
        write_classes(state, merged.gaps.append)
    report = report_of(Outcome(state))
    kind = results.MergedClasses if has_classes else results.MergedCount
    gaps = {"parts": merged.parts, "missing": merged.missing, "unfinished": merged.unfinished}
    return replace(report, result=kind(**vars(report.result) | gaps)), merged.gaps
