"""What one design of each class gives: all reduced designs, or a uniform sample of them."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from fastursenum.api.arguments import checked_engine, make_problem, make_settings, with_output
from fastursenum.api.results import SampleResult, count_fields
from fastursenum.api.search import deliver
from fastursenum.errors import InputError, NoDesignError, SelfCheckError, UndecidedError, warn
from fastursenum.formats import writer
from fastursenum.humanize import label
from fastursenum.jobs.outputs import require_writable
from fastursenum.jobs.run import run_job
from fastursenum.jobs.session import Session, open_session
from fastursenum.jobs.state import Job, Route, Sample, State
from fastursenum.reading.reader import Batch, ReadOptions, read_batches
from fastursenum.search.classes import ClassTally, DesignClass
from fastursenum.search.expansion import draw, expand
from fastursenum.search.problem import MAX_N_BY_ROWS, Problem, psca_is_implied
from fastursenum.theory.verifier import as_symbols, verify, verify_batch
from fastursenum.validation import FilePath, checked_int

Classes = FilePath | Iterable[DesignClass | ArrayLike]

_MOST_CELLS = 10**9
_MOST_SYMBOLS = 255
"""A symbol takes one byte."""


def sample(
    n: int,
    lam: int,
    k: int,
    *,
    seed: int = 0,
    distinct: bool = False,
    psca: int | None = None,
    classes: Classes | None = None,
    cells: str | None = None,
    long: str | None = None,
    output: FilePath | None = None,
    format: str | None = None,
    engine: str = "auto",
    workers: int | None = 1,
    time_limit: float | None = None,
    checkpoint: FilePath | None = None,
    checkpoint_every: float = 60.0,
    scheduler: Any = None,
    progress: bool = False,
) -> Any:
    """k reduced URS(n,λ), independent and exactly uniform, as a 0-based array of shape (k, λn, n).

    It classifies the designs first, with the options of `classify`. Or it draws without a search
    from the given `classes`: a file, some designs, or the `classes` of a result. `cells` and
    `long` are those of `read`. If no design exists it raises `NoDesignError`, and if the search
    is stopped, `UndecidedError`. `psca` can be at most 2, which every URS has.

    With `output` the designs go to that file, in a `format` as for `write`. It then returns a
    `CountResult` of those that they were drawn from, which is not `complete` after a stop.

    >>> drawn = urs.sample(6, 3, 5, seed=1)
    >>> drawn.shape, urs.verify(drawn[0]).reduced
    ((5, 18, 6), True)
    >>> urs.sample(8, 1, 2, classes=[urs.construct(8, 1)]).shape
    (2, 8, 8)
    """
    asked = make_problem("list", n, lam, distinct, psca, seed)
    if psca is not None and not psca_is_implied(asked):
        raise InputError("A sample is drawn from classes, which do not keep --psca. Leave it out.")
    size = checked_int(k, "The size of the sample")
    # The job is a classification. Its seed is the sample's, and not the search's.
    problem = Problem("classify", asked.n, asked.lam, asked.distinct)
    job = with_output(Job(problem, sample=Sample(size, asked.seed)), output, format)
    if job.format == "xlsx" and size > (most := writer.workbook_capacity(lam * n, n)):
        raise InputError(f"A workbook holds only {most:,} of these designs. Choose csv instead.")
    settings = make_settings(workers, time_limit, checkpoint, checkpoint_every, scheduler)
    engine = checked_engine(engine)
    with open_session(progress) as session:
        _require_room(job, session)
        if classes is None:
            return sample_result(run_job(job, settings, session, engine), session)
        tally = _given_classes(classes, job, cells=cells, long=long)
        session.state = State(job, [Route("given", problem, tally)])
        return sample_result(session.state, session)


def sample_result(state: State, session: Session) -> Any:
    job, problem = state.job, state.job.problem
    assert job.sample is not None
    _require_room(job, session)
    if state.done and not state.count:
        which = " with distinct rows" if problem.distinct else ""
        raise NoDesignError(
            f"There is no {label(problem.n, problem.lam)}{which} to draw, as a finished search "
            "shows."
        )
    if job.output is not None or session.prints_designs:
        if state.done:
            deliver(draw(state.classes(), *job.sample), job, session)
        return SampleResult(**count_fields(state), sample=job.sample.size, seed=job.sample.seed)
    if session.is_command:
        raise InputError("This job writes its sample to standard output. Leave out --json.")
    if not state.done:
        way_on = session.way_on or "Allow more time, or give a checkpoint to go on from."
        raise UndecidedError(f"The search was stopped before it had all classes. {way_on}")
    return np.concatenate(list(draw(state.classes(), *job.sample)))


def _require_room(job: Job, session: Session) -> None:
    assert job.sample is not None
    cells = job.sample.size * job.problem.lam * job.problem.n**2
    if cells > _MOST_CELLS and job.output is None and not session.is_command:
        raise InputError(
            f"A sample can have {_MOST_CELLS:,} cells in memory. Draw several with other seeds, "
            "or write a larger one to a file with `output`."
        )


def _given_classes(classes: Classes, job: Job, **reading: Unpack[ReadOptions]) -> ClassTally:
    rows, n = job.problem.lam * job.problem.n, job.problem.n
    if isinstance(classes, str | os.PathLike):
        if job.output is not None:
            require_writable(job.output, spare={"the classes": classes})
        batches = (batch.designs for batch in read_batches(classes, warn, **reading))
    elif isinstance(classes, Iterable):
        designs = (given.design if isinstance(given, DesignClass) else given for given in classes)
        batches = (as_symbols(design, 2)[np.newaxis] for design in designs)
    else:
        raise InputError("Give the classes as a file, as designs, or as the `classes` of a result.")
    tally = _classes_of(batches, _MOST_SYMBOLS, (rows, n))
    if job.problem.distinct:
        tally.classes = {
            form: known for form, known in tally.classes.items() if known.distinct_rows == rows
        }
    if not tally.classes:
        which = " with distinct rows" if job.problem.distinct else ""
        raise InputError(f"The given classes hold no design{which}. Leave them out, to search.")
    tally.count = Fraction(tally.class_formula())
    return tally


def expanded(batches: Iterator[Batch]) -> Iterator[Batch]:
    """Every reduced design in the classes of these designs, once and sorted, with their names."""
    names = set()

    def designs() -> Iterator[Any]:
        for batch in batches:
            names.add(batch.names)
            yield batch.designs

    tally, listed = _classes_of(designs(), MAX_N_BY_ROWS), 0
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
            name = f"Design {before + wrong + 1}"
            if verdict := verify(batch[wrong]):
                raise InputError(f"{name} has rows that are no permutations. Only μ = 1 is listed.")
            raise InputError(f"{name} is no URS, so it has no class. {verdict.reason}")
        tally.keep(batch.astype(np.uint8))
        before += len(batch)
    return tally
