"""The searches, one function for each goal: count, classify, list, find and closest.

Each checks its arguments, runs its job, and turns the job's state into its result. `resume` shares
that last step.
"""

import os
import signal
from collections.abc import Generator, Iterable, Sequence
from contextlib import closing
from dataclasses import replace
from time import perf_counter
from typing import Any, TypedDict, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastursenum.api import arguments
from fastursenum.api.arguments import (
    PartName,
    checked_engine,
    make_problem,
    make_settings,
    with_output,
)
from fastursenum.api.results import (
    ClassifyResult,
    ClosestResult,
    CountResult,
    FindResult,
    PartResult,
    count_fields,
    search_fields,
)
from fastursenum.errors import InputError, SelfCheckError
from fastursenum.jobs import outputs
from fastursenum.jobs.run import MANY_CLASSES, Settings, run_job, stream_job
from fastursenum.jobs.session import Session, open_session
from fastursenum.jobs.state import Job, Route, State, Written
from fastursenum.search import registry
from fastursenum.search.problem import (
    MAX_LAMBDA_UNDER_GROUP,
    MAX_N_UNDER_GROUP,
    Problem,
    given_is_implied,
)
from fastursenum.search.protocol import Answer, Designs, Engine, Tally
from fastursenum.theory.rows import Matrix
from fastursenum.validation import FilePath, checked_path, shown

Symmetry = FilePath | Sequence[str] | None

CLOSEST_SECONDS = 10.0
_FIRST_DESIGNS = 1000
"""Any limit up to this gets the same engine."""
_SWEEP_SECONDS_PER_SYMBOL = 0.5


class _Options(TypedDict, total=False):
    """For type checkers, which learn from `part` what `count` and `classify` return."""

    mu: int
    distinct: bool
    engine: str
    double_check: bool
    seed: int
    workers: int | None
    time_limit: float | None
    checkpoint: FilePath | None
    checkpoint_every: float
    scheduler: Any
    progress: bool


@overload
def count(
    n: int, lam: int, *, psca: int | None = None, part: None = None, **options: Unpack[_Options]
) -> CountResult: ...
@overload
def count(
    n: int, lam: int, *, psca: int | None = None, part: PartName, **options: Unpack[_Options]
) -> PartResult: ...
def count(
    n: int,
    lam: int,
    *,
    mu: int = 1,
    distinct: bool = False,
    psca: int | None = None,
    part: PartName | None = None,
    engine: str = "auto",
    double_check: bool = False,
    seed: int = 0,
    workers: int | None = 1,
    time_limit: float | None = None,
    checkpoint: FilePath | None = None,
    checkpoint_every: float = 60.0,
    scheduler: Any = None,
    progress: bool = False,
) -> CountResult | PartResult:
    """Count the reduced URS(n,λ) by an exhaustive search.

    What to count:
        mu: count the URS(n,λ,μ), whose rows hold each symbol μ times.
        distinct: only designs whose rows are pairwise distinct.
        psca: only perfect sequence covering arrays of this strength.
        part: `(R, M)`, to do part R of M for `merge`. It needs a `checkpoint`.

    How to search:
        engine: `"auto"`, `"column"`, `"reference"`, `"orbit"`, `"lex"`, or with `psca`, `"cover"`.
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
    problem = make_problem("count", n, lam, distinct, psca, seed, mu)
    job = Job(problem, arguments.checked_part(part))
    settings = make_settings(workers, time_limit, checkpoint, checkpoint_every, scheduler)
    with open_session(progress) as session:
        state = run_job(job, settings, session, checked_engine(engine), double_check=double_check)
        return count_result(state, session)


def count_result(state: State, session: Session) -> CountResult | PartResult:
    if state.job.part is not None:
        return PartResult(**search_fields(state), part=str(state.job.part))
    return CountResult(**count_fields(state))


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
def classify(
    n: int,
    lam: int,
    *,
    mu: int = 1,
    distinct: bool = False,
    part: PartName | None = None,
    output: FilePath | None = None,
    format: str | None = None,
    engine: str = "auto",
    double_check: bool = False,
    seed: int = 0,
    workers: int | None = 1,
    time_limit: float | None = None,
    checkpoint: FilePath | None = None,
    checkpoint_every: float = 60.0,
    scheduler: Any = None,
    progress: bool = False,
) -> ClassifyResult | PartResult:
    """The classes of URS(n,λ) under permuting columns, relabelling symbols and inverting all rows.

    For μ > 1, rows have no inverses. The file `output` gets one design of each class, in a `format`
    as for `write`. The other options are those of `count`.

    >>> [(found.aut, found.reduced) for found in urs.classify(6, 2).classes]
    [(288, 60), (32, 540)]
    """
    problem = make_problem("classify", n, lam, distinct, seed=seed, mu=mu)
    settings = make_settings(workers, time_limit, checkpoint, checkpoint_every, scheduler)
    if part is not None and output is not None:
        raise InputError("A part has only some of the classes. Give -o to `merge` instead.")
    with open_session(progress) as session:
        path, format = arguments.class_output(output, format, prints_table=session.is_command)
        job = Job(problem, arguments.checked_part(part), path, format)
        state = run_job(job, settings, session, checked_engine(engine), double_check=double_check)
        return classify_result(state, session)


def classify_result(state: State, session: Session) -> ClassifyResult | PartResult:
    if state.job.part is not None:
        return PartResult(**search_fields(state), part=str(state.job.part))
    if session.signal is not None and len(state.found) > MANY_CLASSES:
        session.display.note(
            f"Stopped by {signal.Signals(session.signal).name}. The {len(state.found):,} classes "
            f"are too many to print or write at once. {session.way_on or ''}".strip()
        )
        session.raise_if_signalled()
    classes = state.classes()
    outputs.write_classes(state, classes, session.display.note)
    return ClassifyResult(**count_fields(state), classes=classes)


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
    workers: int | None = 1,
    time_limit: float | None = None,
    checkpoint: FilePath | None = None,
    checkpoint_every: float = 60.0,
    scheduler: Any = None,
    progress: bool = False,
) -> CountResult:
    """Write the designs that `designs` gives to a file, as a job that a `checkpoint` can resume.

    The `format` is as for `write`, and the other options are those of `count`.

    >>> urs.list_designs(5, 2, "designs.txt", checkpoint="list.ckpt").count
    6
    """
    problem = make_problem("list", n, lam, distinct, psca, seed)
    job = with_output(Job(problem, limit=arguments.checked_limit(limit)), output, format)
    settings = make_settings(workers, time_limit, checkpoint, checkpoint_every, scheduler)
    with open_session(progress) as session:
        if job.output is None and not session.prints_designs:
            raise InputError(
                f"Name a file, not {output!r}. `designs` gives the designs without one."
            )
        if job.format == "xlsx":
            state = _list_into_workbook(job, settings, session, checked_engine(engine))
        else:
            state = run_job(job, settings, session, checked_engine(engine))
        return CountResult(**count_fields(state))


def _list_into_workbook(job: Job, settings: Settings, session: Session, engine: str) -> State:
    """It cannot grow design by design. After a signal or an error, an old file stays."""
    from fastursenum.formats import writer

    if settings.checkpoint is not None:
        raise InputError(
            "A list into a workbook cannot be resumed. Leave out the checkpoint, or list into a "
            "text file and `convert` that."
        )
    most = writer.workbook_capacity(job.problem.lam * job.problem.n, job.problem.n)
    job = replace(job, limit=most + 1 if job.limit is None else min(job.limit, most + 1))
    batches: list[Designs] = []
    state = run_job(job, settings, session, engine, collect=batches.append)
    if state.count > most:
        raise InputError(
            f"A workbook holds only {most:,} of these designs. "
            f"Give --limit {most}, or another format such as csv."
        )
    if session.signal is None:
        deliver(batches, job, session)
    else:
        session.display.note("The workbook is not written.")
    return state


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
    problem = make_problem("list", n, lam, distinct, psca, seed)
    job = Job(problem, limit=arguments.checked_limit(limit))
    chosen = registry.choose(checked_engine(engine), problem, job.limit)
    stages = [(job, chosen)]
    # Where the classes pay only in the long run, the first designs need not wait for them.
    first = registry.choose(engine, problem, _FIRST_DESIGNS)
    if first.name != chosen.name:
        stages.insert(0, (replace(job, limit=_FIRST_DESIGNS), first))
    return _one_by_one(stages, make_settings(workers, scheduler=scheduler))


def _one_by_one(
    stages: list[tuple[Job, Engine]], settings: Settings
) -> Generator[NDArray[np.uint8], None, None]:
    """Each stage goes on after the designs of the one before."""
    written = Written()
    for job, engine in stages:
        state = State(job, [Route.of(engine)], written=written)
        with closing(stream_job(state, settings)) as batches:
            for batch in batches:
                for design in batch:
                    yield design.copy()  # A view would keep its whole batch alive.
        if state.complete:
            return


def deliver(designs: Iterable[Matrix], job: Job, session: Session) -> None:
    """Write them to the job's output, or for a command without one to standard output."""
    if job.output is not None or session.prints_designs:
        from fastursenum.formats.writer import write_designs

        write_designs(designs, job.output, job.format, job.names)


def find(
    n: int,
    lam: int,
    *,
    mu: int = 1,
    distinct: bool = False,
    psca: int | None = None,
    symmetry: Symmetry = None,
    given: FilePath | ArrayLike | None = None,
    transpose: bool = False,
    from_format: str | None = None,
    cells: str | None = None,
    long: str | Sequence[str] | None = None,
    output: FilePath | None = None,
    format: str | None = None,
    engine: str = "auto",
    seed: int = 0,
    workers: int | None = 1,
    time_limit: float | None = None,
    checkpoint: FilePath | None = None,
    checkpoint_every: float = 60.0,
    scheduler: Any = None,
    progress: bool = False,
) -> FindResult:
    """One reduced URS(n,λ), as soon as possible.

    It tries the constructions and the catalogue, and then a sweep over groups. Where the
    exhaustive search has a chance, the sweep is short and that search follows. With `psca` or a
    named `engine` it only searches.

    `symmetry` asks for a design that a group maps to itself. Give its generators as in
    `"(1,2,3)(1',2',3'),(1,1')(2,2')(3,3')"`, a list or a file of them, or `"auto"` to try many
    groups. The file `output` gets the design, if there is one, in a `format` as for `write`. The
    other options are those of `count`.

    `given` asks for a design that begins with some whole rows or whole columns, and so need not be
    reduced. It is a matrix, or a file that is read with the options of `read`.

    >>> urs.find(4, 1, given=[[3, 2, 1, 0], [2, 3, 0, 1]]).design.tolist()
    [[3, 2, 1, 0], [2, 3, 0, 1], [0, 1, 2, 3], [1, 0, 3, 2]]
    >>> result = urs.find(6, 3)
    >>> result.design.shape, result.method
    ((18, 6), 'construction')
    >>> result = urs.find(6, 1)
    >>> result.found, result.complete, result.method
    (False, True, 'theorem')
    """
    problem = with_symmetry(make_problem("find", n, lam, distinct, psca, seed, mu), symmetry)
    problem, names = arguments.with_given(
        problem, given, output, transpose=transpose, from_format=from_format, cells=cells, long=long
    )
    job = with_output(Job(problem), output, format, names)
    settings = make_settings(workers, time_limit, checkpoint, checkpoint_every, scheduler)
    if checked_engine(engine) != "auto" and symmetry is not None:
        raise InputError("--symmetry has an engine of its own. Leave out --engine.")
    with open_session(progress) as session:
        only_searches = engine != "auto" or psca is not None
        if _from_given(job) or (not only_searches and _from_theory(problem)):
            answered = State(job, [Route("theory", problem, Tally())])
            settings = replace(settings, is_worth_saving=False)
            state = run_job(job, settings, session, begin=lambda: answered)
        elif only_searches or symmetry is not None or mu > 1 or not given_is_implied(problem):
            state = run_job(job, settings, session, engine)
        else:
            state = run_job(job, settings, session, begin=lambda: _sweep(job, settings, session))
        return find_result(state, session)


def with_symmetry(problem: Problem, symmetry: Symmetry) -> Problem:
    """The problem under a group, spelled out so that a checkpoint needs no other file."""
    if symmetry is None:
        return problem
    from fastursenum.theory import groups

    sweep = replace(problem, symmetry="auto")
    registry.build("sweep", sweep)  # Refuses what no search under a group can do
    if symmetry == "auto":
        return sweep
    generators = groups.parse_maps(_group_text(symmetry), problem.n)
    return replace(problem, symmetry=groups.format_maps(generators))


def _group_text(symmetry: object) -> str:
    if isinstance(symmetry, list | tuple) and all(isinstance(word, str) for word in symmetry):
        return "\n".join(symmetry)
    if not isinstance(symmetry, str | os.PathLike):
        raise InputError(f"Give the group as generators, a file or 'auto', not {shown(symmetry)}.")
    are_cycles = isinstance(symmetry, str) and ("(" in symmetry or not symmetry.strip())
    if are_cycles and not os.path.isfile(symmetry):
        return str(symmetry)
    from fastursenum.reading.text import short_text

    path = os.fspath(checked_path(symmetry, "The group"))
    try:
        return short_text(path, "generators")
    except InputError as error:
        way_out = "Give a group file with a few generators, the cycles themselves, or auto."
        raise InputError(f"{error} {way_out}") from error


def _from_given(job: Job) -> Answer | None:
    """The answer if the given cells break the definition, or are a whole design."""
    from fastursenum.theory.verifier import explain_part

    if (problem := job.problem).given is None:
        return None
    cells = problem.given_cells
    if fault := explain_part(cells, problem.n, problem.lam, problem.mu, problem.distinct):
        return Answer(None, "given", fault.describe(job.names))
    is_whole = cells.shape == (problem.lam * problem.n, problem.width)
    return Answer(cells, "given") if is_whole else None


def _from_theory(problem: Problem) -> Answer | None:
    """A construction, the catalogue or a theorem.

    Under a group, or with several given rows or columns, theory can only rule out.
    """
    from fastursenum.theory.recipes import known_answer, ruled_out

    if problem.symmetry is None and given_is_implied(problem):
        known = known_answer(problem.n, problem.lam, problem.distinct, problem.mu)
        return known and Answer(*known)
    theorem = ruled_out(problem.n, problem.lam, problem.distinct, problem.mu)
    return Answer(None, "theorem", theorem) if theorem else None


def _sweep(job: Job, settings: Settings, session: Session) -> State:
    """How a `find` begins that theory cannot answer.

    Past small sizes the exhaustive search would neither end nor meet a design, so the sweep over
    groups gets all the time. Else it has a short turn first, with no workers and no checkpoint.
    """
    n, rows = job.problem.n, job.problem.n * job.problem.lam
    sweep, exhaustive = (registry.build_if_able(name, job.problem) for name in ("sweep", "auto"))
    has_a_chance = n <= 8 or (n <= 12 and rows <= 64)
    if not (sweep and exhaustive and has_a_chance):
        return State(job, [Route.of(sweep or exhaustive or _refuse_size())])
    seconds = _SWEEP_SECONDS_PER_SYMBOL * n
    if settings.time_limit is not None:
        seconds = min(seconds, settings.time_limit / 2)
    swept = State(job, [Route.of(sweep)])
    run_job(job, Settings(time_limit=seconds, is_worth_saving=False), session, begin=lambda: swept)
    if swept.route.settled:
        return swept
    if session.signal is None:
        session.display.note("A short sweep over groups found nothing. Searching exhaustively.")
    return State(job, [Route.of(exhaustive)], min(swept.seconds, seconds))


def _refuse_size() -> Engine:
    raise InputError(
        f"No construction gives this design, and the search works up to n = "
        f"{MAX_N_UNDER_GROUP} and λ = {MAX_LAMBDA_UNDER_GROUP}. "
        "`construct` names the nearest λ that it can build."
    )


def find_result(state: State, session: Session) -> FindResult:
    from fastursenum.theory.verifier import verify

    route, job, is_proof = state.route, state.job, True
    if route.name == "theory":  # Its checkpoint holds no design, as building that again is quick.
        known = _from_given(job) or _from_theory(job.problem)
        answer, is_proof = known or Answer(None), known is not None
    elif route.name in ("symmetry", "sweep"):
        answer, is_proof = (
            route.engine.answer(route.tally),
            route.engine.proves_absence(route.tally),
        )
    else:
        answer = Answer(route.tally.designs[0][0] if route.tally.designs else None)
    if answer.design is not None and job.problem.given and answer.method != "given":
        answer = answer._replace(design=job.problem.completion(answer.design), group=None)
    if answer.design is not None:
        if not (verdict := verify(answer.design, psca=job.problem.psca)):
            raise SelfCheckError(
                f"The search found no true design: {verdict.reason} Please report it."
            )
        deliver([answer.design], job, session)
    elif job.output is None:
        deliver([], job, session)
    fields = search_fields(state)
    fields["complete"] = state.complete and (answer.design is not None or is_proof)
    return FindResult(
        **fields,
        design=answer.design,
        method=answer.method,
        group=answer.group,
        reason=answer.reason,
        names=job.names,
    )


def closest(
    n: int,
    lam: int,
    *,
    output: FilePath | None = None,
    format: str | None = None,
    names: Sequence[str] | None = None,
    seed: int = 0,
    workers: int | None = 1,
    time_limit: float | None = None,
    checkpoint: FilePath | None = None,
    checkpoint_every: float = 60.0,
    scheduler: Any = None,
    progress: bool = False,
) -> ClosestResult:
    """λn permutations with each symbol λ times in each column, and the least deviation found.

    Where `construct` has a URS(n,λ), that is the answer. Otherwise a local search runs until its
    best rectangle is proved optimal, or for `time_limit` seconds, by default 10. The file `output`
    gets the rectangle, with `format` and `names` as for `write`. The other options are those of
    `count`. The `KeyboardInterrupt` of Ctrl-C has the best rectangle so far as its `result`, which
    is None before the search has begun. For any number of rows, see `schedule`.

    >>> result = urs.closest(3, 1)
    >>> result.deviation, result.optimal
    (9, True)
    """
    start, result = perf_counter(), None
    job = with_output(Job(make_problem("closest", n, lam, seed=seed)), output, format, names)
    settings = make_settings(workers, time_limit, checkpoint, checkpoint_every, scheduler)
    seconds = time_limit or CLOSEST_SECONDS  # The search may never end by itself.
    settings = replace(settings, time_limit=seconds, is_worth_saving=seconds > 60)
    try:
        with open_session(progress) as session:
            known = _from_theory(job.problem)
            if known is None or known.design is None:
                result = closest_result(run_job(job, settings, session), session)
            else:
                used = perf_counter() - start
                session.state = State(job, [Route("none", job.problem, Tally())], used, used)
                result = _delivered_closest(known, True, session.state, session)
    except KeyboardInterrupt as interrupt:
        vars(interrupt)["result"] = result
        raise
    return result


def closest_result(state: State, session: Session) -> ClosestResult:
    """The rectangle is checked by code that the search does not use."""
    from fastursenum.theory import properties

    problem, answer = state.job.problem, state.route.engine.answer(state.route.tally)
    if (
        answer.design is None
        or answer.design.shape != (problem.lam * problem.n, problem.n)
        or not properties.is_generalized_latin(answer.design)
        or not properties.deviation(answer.design) == answer.deviation >= answer.lower_bound
    ):
        raise SelfCheckError("The search's rectangle is not what it claims. Please report this.")
    return _delivered_closest(answer, state.route.settled, state, session)


def _delivered_closest(
    answer: Answer, optimal: bool, state: State, session: Session
) -> ClosestResult:
    assert answer.design is not None
    deliver([answer.design], state.job, session)
    fields = search_fields(state)
    fields["complete"] = optimal
    return ClosestResult(
        **fields,
        design=answer.design,
        deviation=answer.deviation,
        optimal=optimal,
        lower_bound=answer.deviation if optimal else answer.lower_bound,
        method=answer.method,
    )
