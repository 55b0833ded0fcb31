"""Count, list and classify reduced designs."""

from collections.abc import Generator
from contextlib import closing
from typing import Any, Unpack, overload

import numpy as np
from numpy.typing import NDArray

from fastursenum.api.arguments import (
    FilePath,
    PartName,
    RunOptions,
    engine_choice,
    make_job,
    make_settings,
    output_path,
    warn_of_unused_format,
)
from fastursenum.api.calls import checked_call
from fastursenum.api.reports import Report, report_of
from fastursenum.api.results import ClassifyResult, CountResult, PartResult
from fastursenum.errors import InputError
from fastursenum.jobs.job import Job
from fastursenum.jobs.launch import run_job, stream_job
from fastursenum.jobs.settings import Settings
from fastursenum.search import registry
from fastursenum.search.protocol import Designs


class _Options(RunOptions, total=False):
    distinct: bool
    psca: int | None
    engine: str
    double_check: bool
    seed: int


@overload
def count(n: int, lam: int, *, part: None = None, **options: Unpack[_Options]) -> CountResult: ...
@overload
def count(n: int, lam: int, *, part: PartName, **options: Unpack[_Options]) -> PartResult: ...
@checked_call
def count(
    n: int,
    lam: int,
    *,
    distinct: bool = False,
    psca: int | None = None,
    part: PartName | None = None,
    engine: str = "auto",
    double_check: bool = False,
    seed: int = 0,
    **run: Unpack[RunOptions],
) -> CountResult | PartResult:
    """Count the reduced URS(n,λ) by an exhaustive search.

    What to count:
        distinct: only designs whose rows are pairwise distinct.
        psca: only perfect sequence covering arrays of this strength.
        part: `(R, M)`, to do part R of M for `merge`. It needs a `checkpoint`.

    How to search:
        engine: `"auto"`, `"column"`, `"reference"`, `"orbit"` or `"lex"`.
        double_check: count again by another engine; `SelfCheckError` if the two differ.
        seed: for everything that is random.

    How to run:
        workers: the number of processes; None for one a CPU. The default, 1, starts none.
        time_limit: seconds after which to stop, with `complete` false.
        checkpoint: a file to go on from, and to save to every `checkpoint_every` seconds.
        scheduler: a Dask `Client`, or the address of a scheduler, to run on.
        progress: show a bar in a terminal or a notebook, or else a line at times.

    >>> urs.count(7, 2).count
    120
    >>> urs.count(6, 2, double_check=True).routes
    ['column', 'lex']
    """
    job = make_job("count", n, lam, distinct=distinct, psca=psca, seed=seed, part=part)
    result: CountResult = run_search(job, make_settings(**run), engine, double_check).result
    return result


@overload
def classify(
    n: int,
    lam: int,
    *,
    part: None = None,
    output: FilePath | None = None,
    format: str | None = None,
    **options: Unpack[_Options],
) -> ClassifyResult: ...
@overload
def classify(n: int, lam: int, *, part: PartName, **options: Unpack[_Options]) -> PartResult: ...
@checked_call
def classify(
    n: int,
    lam: int,
    *,
    distinct: bool = False,
    psca: int | None = None,
    part: PartName | None = None,
    output: FilePath | None = None,
    format: str | None = None,
    engine: str = "auto",
    double_check: bool = False,
    seed: int = 0,
    **run: Unpack[RunOptions],
) -> ClassifyResult | PartResult:
    """The classes of URS(n,λ) under permuting columns, relabelling symbols and inverting all rows.

    The file `output` gets one design of each class, in a `format` as for `write`. The other options
    are those of `count`, but `psca` must be None.

    >>> [(found.aut, found.reduced) for found in urs.classify(6, 2).classes]
    [(288, 60), (32, 540)]
    """
    if output == "-":
        raise InputError("The classes cannot go to standard output. Name a file.")
    warn_of_unused_format(output, format)
    job = make_job(
        "classify",
        n,
        lam,
        distinct=distinct,
        psca=psca,
        seed=seed,
        part=part,
        output=output,
        format=format,
    )
    result: ClassifyResult = run_search(job, make_settings(**run), engine, double_check).result
    return result


@checked_call
def list_designs(
    n: int,
    lam: int,
    output: FilePath,
    *,
    format: str | None = None,
    limit: int | None = None,
    distinct: bool = False,
    psca: int | None = None,
    engine: str = "auto",
    seed: int = 0,
    **run: Unpack[RunOptions],
) -> CountResult:
    """Write the designs that `designs` gives to a file, as a job that a `checkpoint` can resume.

    The `format` is as for `write`, and the other options are those of `count`.

    >>> urs.list_designs(5, 2, "designs.txt", checkpoint="list.ckpt").count
    6
    """
    if output_path(output) is None:
        raise InputError(f"Name a file, not {output!r}. `designs` gives the designs without one.")
    to_file: dict[str, Any] = {"output": output, "format": format, "limit": limit}
    job = make_job("list", n, lam, distinct=distinct, psca=psca, seed=seed, **to_file)
    result: CountResult = run_search(job, make_settings(**run), engine).result
    return result


@checked_call
def designs(
    n: int,
    lam: int,
    *,
    distinct: bool = False,
    psca: int | None = None,
    limit: int | None = None,
    engine: str = "auto",
    seed: int = 0,
    workers: int | None = 1,
    scheduler: Any = None,
) -> Generator[NDArray[np.uint8], None, None]:
    """Every reduced URS(n,λ) once, in sorted order, as 0-based arrays of shape (λn, n).

    The search advances only while designs are being fetched. Closing or dropping the iterator ends
    its workers. The options are those of `count`; `limit` is the most designs to give.

    >>> [design.tolist() for design in urs.designs(2, 2)]
    [[[0, 1], [0, 1], [1, 0], [1, 0]]]
    """
    job = make_job("list", n, lam, distinct=distinct, psca=psca, seed=seed, limit=limit)
    settings = make_settings(workers=workers, scheduler=scheduler)
    return _unbatched(
        stream_job(job, settings, registry.choose(engine_choice(engine), job.problem))
    )


def run_search(job: Job, settings: Settings, engine: str, double_check: bool = False) -> Report:
    """For `count`, `list` and `classify`."""
    if job.part and job.output:
        raise InputError("A part has only some of the classes. Give -o to `merge` instead.")
    if job.problem.wants.listing and job.format == "xlsx":
        from fastursenum.api.workbook_listing import list_workbook

        return list_workbook(job, settings, engine_choice(engine))
    return report_of(run_job(job, settings, engine_choice(engine), double_check=double_check))


def _unbatched(batches: Generator[Designs, None, None]) -> Generator[NDArray[np.uint8], None, None]:
    with closing(batches):
        for batch in batches:
            for design in batch:
                yield design.copy()  # A view would keep its whole batch alive
