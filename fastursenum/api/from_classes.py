"""What one design of each class gives: all reduced designs, or a uniform sample of them."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from fastursenum.api.arguments import (
    FilePath,
    RunOptions,
    engine_choice,
    make_job,
    make_settings,
)
from fastursenum.api.calls import checked_call
from fastursenum.api.reports import Report, report_of, returned
from fastursenum.api.results import SampleResult
from fastursenum.errors import InputError, SelfCheckError
from fastursenum.formats import workbook
from fastursenum.jobs.job import Job, Sample
from fastursenum.jobs.launch import run_job
from fastursenum.jobs.settings import Settings
from fastursenum.jobs.sinks import require_writable
from fastursenum.reading.reader import Batch, ReadOptions, read_batches
from fastursenum.search import limits
from fastursenum.search.classes import ClassTally, DesignClass, draw
from fastursenum.search.expansion import expand
from fastursenum.search.problem import Problem, psca_is_implied
from fastursenum.search.protocol import Designs
from fastursenum.theory.verifier import as_symbols, verify, verify_batch
from fastursenum.validation import checked_int

Classes = FilePath | Iterable[DesignClass | ArrayLike]

_MOST_CELLS = 10**9
_MOST_SYMBOLS = 255
"""A symbol takes one byte."""


@checked_call
def sample(
    n: int,
    lam: int,
    k: int,
    *,
    seed: int = 0,
    distinct: bool = False,
    classes: Classes | None = None,
    cells: str | None = None,
    long: str | None = None,
    engine: str = "auto",
    **run: Unpack[RunOptions],
) -> Designs:
    """k reduced URS(n,λ), independent and exactly uniform, as a 0-based array of shape (k, λn, n).

    It classifies the designs first, with the options of `classify`. Or it draws without a search
    from the given `classes`: a file, some designs, or the `classes` of a result. `cells` and
    `long` are those of `read`. If no design exists it raises `NoDesignError`, and if the search
    is stopped, `UndecidedError`.

    >>> drawn = urs.sample(6, 3, 5, seed=1)
    >>> drawn.shape, urs.verify(drawn[0]).reduced
    ((5, 18, 6), True)
    >>> urs.sample(8, 1, 2, classes=[urs.construct(8, 1)]).shape
    (2, 8, 8)
    """
    job = sample_job(n, lam, k, seed, distinct)
    if int(k) * job.problem.lam * job.problem.n**2 > _MOST_CELLS:
        raise InputError(
            f"A sample can have {_MOST_CELLS:,} cells in memory. Draw several with other seeds, "
            "or write a larger one to a file with `list --sample`."
        )
    report = run_sample(job, make_settings(**run), engine, classes, cells=cells, long=long)
    designs: Designs = returned(report)
    return designs


def sample_job(
    n: int, lam: int, k: int, seed: int, distinct: bool, psca: int | None = None, **writing: Any
) -> Job:
    """A classification whose output is a sample. Its seed is the sample's, not the search's."""
    job = make_job("list", n, lam, distinct=distinct, psca=psca, seed=seed, **writing)
    if job.limit is not None:
        raise InputError("--sample says how many designs to write. Leave out --limit.")
    if psca is not None and not psca_is_implied(job.problem):
        raise InputError("A sample is drawn from classes, which do not keep --psca. Leave it out.")
    problem = Problem("classify", job.problem.n, job.problem.lam, job.problem.distinct)
    size = checked_int(k, "The size of the sample")
    if job.format == "xlsx" and size > (most := workbook.capacity(lam * n, n)):
        raise InputError(f"A workbook holds only {most:,} of these designs. Choose csv instead.")
    return replace(job, problem=problem, sample=Sample(size, job.problem.seed))


def run_sample(
    job: Job,
    settings: Settings,
    engine: str,
    classes: Classes | None,
    **reading: Unpack[ReadOptions],
) -> Report:
    """The report, whose `designs` are drawn as they are fetched."""
    assert job.sample is not None
    engine = engine_choice(engine)
    if classes is None:
        return report_of(run_job(job, settings, engine))
    n, lam = job.problem.n, job.problem.lam
    if isinstance(classes, str | os.PathLike):
        if job.output is not None:
            require_writable(job.output, spare={"the classes": classes})
        note = settings.observer.note if settings.owns_signals else warnings.warn
        batches = (batch.designs for batch in read_batches(classes, note, **reading))
    elif isinstance(classes, Iterable):
        designs = (it.design if isinstance(it, DesignClass) else it for it in classes)
        batches = (as_symbols(design, 2)[np.newaxis] for design in designs)
    else:
        raise InputError("Give the classes as a file, as designs, or as the `classes` of a result.")
    found = _classes_of(batches, _MOST_SYMBOLS, (lam * n, n)).sorted_classes()
    found = [it for it in found if it.distinct_rows == lam * n or not job.problem.distinct]
    if not found:
        which = " with distinct rows" * job.problem.distinct
        raise InputError(f"The given classes hold no design{which}. Leave them out, to search.")
    count = sum(it.reduced for it in found)
    result = SampleResult(n, lam, True, "given", 0, 0.0, None, count, [], *job.sample)
    return Report(result, "list", job.output, job.format, designs=draw(found, *job.sample))


def expanded(batches: Iterator[Batch]) -> Iterator[Batch]:
    """Every reduced design in the classes of these designs, once and sorted, with their names."""
    names = set()

    def designs() -> Iterator[Any]:
        for batch in batches:
            names.add(batch.names)
            yield batch.designs

    tally, listed = _classes_of(designs(), limits.MAX_N_BY_ROWS), 0
    shared = names.pop() if len(names) == 1 else None
    for some in filter(len, expand(tally.representatives())):
        listed += len(some)
        yield Batch(some, shared)
    if listed != tally.class_formula():
        raise SelfCheckError(
            f"The classes hold {tally.class_formula()} reduced designs, but {listed} were listed. "
            "Please report this."
        )


def _classes_of(
    batches: Iterable[Any], most_symbols: int, shape: tuple[int, ...] | None = None
) -> ClassTally:
    """The classes of designs that must be URSs of one shape, by default that of the first."""
    tally, before = ClassTally(), 0
    for batch in batches:
        shape, verdicts = shape or batch.shape[1:], verify_batch(batch)
        if batch.shape[1:] != shape:
            raise InputError(
                f"Design {before + 1} is {batch.shape[1]} × {batch.shape[2]}, not {shape[0]} × "
                f"{shape[1]}. Give designs of one size."
            )
        if shape[1] > most_symbols:
            raise InputError(f"This takes designs of up to {most_symbols} columns, not {shape[1]}.")
        for wrong in np.flatnonzero(~verdicts.ok | (verdicts.n != shape[1])):
            verdict = verify(batch[wrong])
            reason = "Its rows are no permutations." if verdict else verdict.reason
            raise InputError(f"Design {before + wrong + 1} is no URS, so it has no class. {reason}")
        tally.keep(batch.astype(np.uint8))
        before += len(batch)
    return tally
