"""Run the cases of the paper's Table 1, and set the results beside its figures."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from typing import Any

from fastursenum.api.arguments import checked_engine, make_settings, output_path
from fastursenum.api.results import CountResult, count_fields
from fastursenum.api.showing import short_repr
from fastursenum.errors import InputError
from fastursenum.formats import typesetting
from fastursenum.formats.atomic import write_bytes
from fastursenum.formats.writer import format_by_suffix
from fastursenum.humanize import counted, label
from fastursenum.jobs.outputs import require_writable
from fastursenum.jobs.pools import default_workers
from fastursenum.jobs.run import run_job
from fastursenum.jobs.session import open_session
from fastursenum.jobs.state import Job
from fastursenum.search import registry
from fastursenum.search.problem import Problem
from fastursenum.validation import FilePath

SOURCE = "Iurlano and Raidl, arXiv:2606.28315, Table 1"
METHOD = "Gurobi 12 on 4 threads of a Ryzen 9 5900X, for at most 16 hours a case"


@dataclass(frozen=True)
class Published:
    """One case. Where it is not complete, the count is a lower bound."""

    n: int
    lam: int
    count: int
    complete: bool
    first_seconds: float | None
    seconds: float


# For reference only: no search reads these figures.
TABLE_1 = (
    Published(4, 1, 1, True, 0.001, 0.001),
    Published(6, 1, 0, True, None, 0.002),
    Published(8, 1, 30, True, 0.01, 0.04),
    Published(10, 1, 0, True, None, 4.52),
    Published(12, 1, 0, True, None, 0.27),
    Published(3, 2, 1, True, 0.001, 0.001),
    Published(4, 2, 6, True, 0.002, 0.004),
    Published(5, 2, 6, True, 0.005, 0.08),
    Published(6, 2, 600, True, 0.01, 86.04),
    Published(7, 2, 120, True, 0.04, 17_000),
    Published(8, 2, 20_710, False, 0.10, 58_000),
    Published(9, 2, 24, False, 47.01, 58_000),
    Published(4, 3, 21, True, 0.003, 0.03),
    Published(6, 3, 1051, True, 49.05, 3597),
    Published(8, 3, 8783, False, 505, 58_000),
    Published(10, 3, 0, False, None, 58_000),
)

_FIGURES = ("count", "complete", "first_seconds", "seconds")
_HEADER = ("n", "λ", "count", "first (s)", "all (s)")
_REFERENCE = ("paper: count", "paper: first (s)", "paper: all (s)", "check")


@dataclass(frozen=True)
class Row:
    """One case: our `result`, and the `paper`'s `count`, `complete`, `first_seconds`, `seconds`."""

    result: CountResult
    paper: Published

    @property
    def consistent(self) -> bool:
        """False if the two contradict each other. An unfinished count is a lower bound."""
        ours, theirs = self.result, self.paper
        too_few = ours.complete and ours.count < theirs.count
        return not too_few and not (theirs.complete and theirs.count < ours.count)

    @property
    def check(self) -> str:
        """How our count stands to the paper's, in a word."""
        if not self.consistent:
            return "DIFFERS"
        if not self.result.complete:
            return "unfinished"
        return "same" if self.paper.complete else "new"

    def to_json(self) -> dict[str, Any]:
        paper = {key: value for key, value in asdict(self.paper).items() if key in _FIGURES}
        return self.result.to_json() | {"paper": paper, "consistent": self.consistent}


@dataclass(frozen=True)
class Table:
    """The result of `table`. Printing it gives the format `text`."""

    rows: list[Row]
    time_limit: float
    workers: int

    def render(self, format: str = "text") -> str:
        """As `text`, `markdown`, `csv` or `latex`. CSV has plain numbers, and no notes."""
        if format == "csv":
            header = ["n", "lambda", *_FIGURES, *(f"paper_{key}" for key in _FIGURES), "check"]
            return typesetting.render(format, header, [_plain_cells(row) for row in self.rows])
        notes = [
            f"Reduced designs, and the seconds to the first and to all of them, with "
            f"{counted(self.workers, 'worker')} for at most "
            f"{self.time_limit:g} s a case. ≥ marks a search that was stopped.",
            f"Paper: {SOURCE}. Its times are from other hardware: {METHOD}.",
        ]
        return typesetting.render(format, _HEADER + _REFERENCE, map(_cells, self.rows), notes)

    def to_json(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        cases = [row.to_json() for row in self.rows]
        return {"time_limit": self.time_limit, "workers": self.workers, "cases": cases}

    def __repr__(self) -> str:
        return short_repr(self)

    def __str__(self) -> str:
        return self.render()


def table(
    cases: Iterable[tuple[int, int]] | None = None,
    *,
    output: FilePath | None = None,
    format: str | None = None,
    time_limit: float = 600.0,
    engine: str = "auto",
    workers: int | None = 1,
    progress: bool = False,
) -> Table:
    """Count the sixteen cases of the paper's Table 1, or those (n, λ) of them that are given.

    Each search stops after `time_limit` seconds, and then gives a lower bound. The file `output`
    gets the table, in a `format` as for `Table.render`.

    >>> (row,) = urs.table([(6, 3)]).rows
    >>> row.result.count, row.paper.count, row.check
    (1051, 1051, 'same')
    """
    if cases is not None and not isinstance(cases, Iterable):
        raise InputError(f"Give the cases as a list of pairs, such as [(7, 2)], not {cases!r}.")
    papers = TABLE_1 if cases is None else [_published(case) for case in cases]
    jobs = [Job(Problem("count", paper.n, paper.lam)) for paper in papers]
    engines = [registry.choose(checked_engine(engine), job.problem) for job in jobs]
    settings = replace(make_settings(workers, time_limit), is_worth_saving=False)
    way_out = "End the name in .txt, .md, .csv or .tex, or give a format."
    format = format or format_by_suffix(output, typesetting.FORMATS, way_out) or "text"
    if path := output_path(output):
        require_writable(path)
    rows = []
    with open_session(progress) as session:
        if workers is None and engines:  # The same for all cases, so that their times compare
            hungriest = max(engines, key=lambda candidate: candidate.worker_memory())
            settings = replace(settings, workers=default_workers(hungriest, session.display))
        for number, (paper, job) in enumerate(zip(papers, jobs, strict=True), 1):
            name = label(paper.n, paper.lam)
            session.display.title = f"{name}, case {number} of {len(papers)}: "
            result = CountResult(**count_fields(run_job(job, settings, session, engine)))
            session.raise_if_signalled()
            session.display.note(f"{name}: {'' if result.complete else '>= '}{result.count:,}")
            rows.append(Row(result, paper))
        finished = Table(rows, time_limit, settings.workers or 1)
        if path or session.prints_designs:
            write_bytes([finished.render(format).encode()], output)
    return finished


def _published(case: object) -> Published:
    for paper in TABLE_1:
        if case in ((paper.n, paper.lam), [paper.n, paper.lam]):
            return paper
    known = " ".join(f"({paper.n},{paper.lam})" for paper in TABLE_1)
    raise InputError(f"Table 1 has no case {case!r}, only {known}. `count` takes any other.")


def _cells(row: Row) -> list[str]:
    cells = [str(row.paper.n), str(row.paper.lam)]
    for side in (row.result, row.paper):
        stopped = "" if side.complete else "≥ "
        cells += [f"{stopped}{side.count:,}", _time(side.first_seconds)]
        cells += [stopped + _time(side.seconds)]
    return [*cells, row.check]


def _plain_cells(row: Row) -> list[str]:
    cells = [str(row.paper.n), str(row.paper.lam)]
    for side in (row.result, row.paper):
        first = "" if side.first_seconds is None else f"{side.first_seconds:g}"
        cells += [str(side.count), str(side.complete).lower(), first, f"{side.seconds:g}"]
    return [*cells, row.check]


def _time(seconds: float | None) -> str:
    if seconds is None:
        return "-"
    return f"{seconds:,.{0 if seconds >= 100 else 2 if seconds >= 1 else 3}f}"
