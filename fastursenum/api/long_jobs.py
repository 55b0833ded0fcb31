"""For long jobs: what one would cost, how one stands, going on with it, and adding its parts."""

import math
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from time import perf_counter
from typing import Any

from fastursenum.api import arguments, search
from fastursenum.api.results import (
    Estimate,
    MergedClasses,
    MergedCount,
    Status,
    count_fields,
    search_fields,
)
from fastursenum.errors import InputError
from fastursenum.jobs import outputs, parts
from fastursenum.jobs.checkpoint import automatic_files, read
from fastursenum.jobs.estimate import Trial, outlook, work_left
from fastursenum.jobs.run import load_kernels, run_job
from fastursenum.jobs.session import open_session
from fastursenum.jobs.state import Route
from fastursenum.search import registry
from fastursenum.validation import FilePath, checked_path, require_duration

_RESULT_OF_GOAL = {
    "count": search.count_result,
    "list": search.count_result,
    "classify": search.classify_result,
    "find": search.find_result,
    "closest": search.closest_result,
}


def estimate(
    n: int,
    lam: int,
    *,
    mu: int = 1,
    distinct: bool = False,
    psca: int | None = None,
    engine: str = "auto",
    seed: int = 0,
    time_limit: float = 8.0,
) -> Estimate:
    """The nodes and the time that `count` would need, from random probes of its search tree.

    >>> cost = urs.estimate(7, 2)  # So small that it is searched to the end
    >>> cost.exact, cost.nodes_expected == urs.count(7, 2).nodes
    (True, True)
    """
    problem = arguments.make_problem("count", n, lam, distinct, psca, seed, mu)
    require_duration(time_limit, "The time limit")
    route = Route.of(registry.choose(arguments.checked_engine(engine), problem))
    if not route.engine.splits:
        raise InputError(f"The {route.name} engine cannot be estimated. Use --engine auto.")
    with open_session() as session:
        load_kernels(route.engine, session.display)
    start = perf_counter()
    route.begin()
    trial = Trial(route)
    trial.run(time_limit)
    return _estimate_of(trial, perf_counter() - start)


def _estimate_of(trial: Trial, seconds: float) -> Estimate:
    route, probes, tally = trial.route, trial.prober.probes, trial.route.tally
    ended, left = [probe for probe in probes if probe.has_ended], work_left(route)
    count: int | None = None
    if not route.open:
        low = middle = 0.0
        high, count = 0.0, int(route.count)
    elif left is None:
        low = middle = trial.prober.least_work_left
        high = None
    else:
        low, middle, high = left.low, left.middle, left.high
        if not route.class_tally:  # Else the weights count all designs, whatever their strength.
            open_count = sum(probe.count for probe in ended) / len(ended)
            count = math.ceil(tally.count + open_count) or None
    # The probes reach all depths of the tree, so they know best what a node costs.
    nodes_seen = tally.nodes + sum(probe.nodes for probe in probes)
    nodes_a_unit = nodes_seen / max(1, tally.work + sum(probe.work for probe in probes))
    return Estimate(
        n=route.problem.n,
        lam=route.problem.lam,
        mu=route.problem.mu,
        complete=high is not None,
        engine=route.name,
        nodes=tally.nodes + sum(probe.visited for probe in probes),
        seconds=seconds,
        first_seconds=trial.first_seconds,
        nodes_expected=tally.nodes + round(middle * nodes_a_unit),
        nodes_low=tally.nodes + round(low * nodes_a_unit),
        nodes_high=None if high is None else tally.nodes + round(high * nodes_a_unit),
        core_seconds=trial.seconds + middle / (trial.pace or math.inf),
        exact=not route.open,
        reliable=not route.open or (left is not None and left.is_narrow),
        probes=len(ended),
        count_expected=count,
    )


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
    path = Path(checked_path(checkpoint, "The checkpoint"))
    settings = arguments.make_settings(workers, time_limit, path, checkpoint_every, scheduler)
    stored = read(path, classes=False)
    job = stored.job
    if job.output != stored.stored_output:
        outputs.require_own_output(read(path), path)
    if any(map(path.samefile, automatic_files(job, stored.route.name))):
        settings = replace(settings, keeps_checkpoint=False)
    with open_session(progress) as session:
        state = run_job(job, settings, session)
        if job.sample:
            from fastursenum.api.from_classes import sample_result

            return sample_result(state, session)
        return _RESULT_OF_GOAL[job.problem.goal](state, session)


def status(path: FilePath) -> Status:
    """How the job in a checkpoint stands. It only reads, so it is safe while the job runs.

    >>> done = urs.count(6, 3, checkpoint="job.ckpt")
    >>> standing = urs.status("job.ckpt")
    >>> standing.job, standing.count, standing.share_done
    ('count 6 3', 1051, 1.0)
    """
    state = read(Path(checked_path(path)), classes=False)
    share, left = outlook(state)
    return Status(
        **search_fields(state),
        job=str(state.job),
        count=state.count,
        share_done=share,
        seconds_left=left.middle if left and left.is_narrow else None,
        seconds_left_low=left.low if left else None,
        seconds_left_high=left.high if left else None,
    )


def merge(
    paths: Iterable[FilePath] | FilePath,
    *,
    output: FilePath | None = None,
    format: str | None = None,
) -> MergedCount | MergedClasses:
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
    given = paths if isinstance(paths, Iterable) and not isinstance(paths, str) else [paths]
    files = [Path(checked_path(path, "A part")) for path in given]
    with open_session() as session:
        path, format = arguments.class_output(output, format, prints_table=session.is_command)
        state, number, missing, unfinished, gaps = parts.merge(files)
        state.job = replace(state.job, output=path, format=format)
        session.state, session.way_on = state, "\n".join(gaps)
        fields = count_fields(state)
        fields.update(parts=number, missing=missing, unfinished=unfinished)
        if state.job.problem.goal == "count":
            if path is not None:
                raise InputError("-o names a file for the classes of a `classify`. Leave it out.")
            return MergedCount(**fields)
        for file in [path, outputs.incomplete_name(path)] if path else []:
            if file.exists() and any(map(file.samefile, files)):
                raise InputError(f"{file} is one of the parts. Name another file with -o.")
        classes = state.classes()
        outputs.write_classes(state, classes, session.display.note)
        return MergedClasses(**fields, classes=classes)
