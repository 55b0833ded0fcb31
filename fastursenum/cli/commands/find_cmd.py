"""`fastursenum find`."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING, Any

import click

from fastursenum.cli.options import format_option
from fastursenum.cli.search_options import problem_options, run_options, running
from fastursenum.errors import NoDesignError, UndecidedError

if TYPE_CHECKING:
    from fastursenum.api.reports import Report


@click.command("find")
@problem_options
@click.option(
    "--symmetry",
    metavar="GROUP",
    help="A design that this group maps to itself: generators such as "
    "\"(1,2,3)(1',2',3'),(1,1')(2,2')(3,3')\", a file with one a line, or auto to try many groups.",
)
@format_option
@run_options
def command(
    n: int,
    lam: int,
    distinct: bool,
    psca: int | None,
    engine: str,
    seed: int,
    symmetry: str | None,
    format_name: str | None,
    as_json: bool,
    **run: Any,
) -> None:
    """Print one reduced design, as soon as possible.

    It tries the constructions and the catalogue, then a short sweep over groups, then the
    exhaustive search. With --engine or --psca it only searches.

    Exits 1 if there is proved to be none, and 3 if that is unknown.
    """
    from fastursenum.api.arguments import make_job
    from fastursenum.api.find import run_find

    job = make_job("find", n, lam, distinct=distinct, psca=psca, seed=seed, format=format_name)
    group = [sys.stdin.read()] if symmetry == "-" and sys.stdin else symmetry
    with running(**run) as settings:
        report = run_find(job, settings, engine, group)
        show(report, as_json, run["quiet"])


def show(report: Report, as_json: bool, quiet: bool) -> None:
    """Print the result of the job, and exit with its code."""
    from fastursenum.api.streams import write_designs
    from fastursenum.cli.outcomes import conclude, effort, print_json

    result = report.result
    if as_json:
        print_json(result)
    else:
        write_designs([] if result.design is None else [result.design], None, report.format)
    conclude(report, f"URS({result.n},{result.lam}): {_verdict(report, effort(report))}", quiet)
    if result.design is None:
        sys.exit(NoDesignError.exit_code if result.complete else UndecidedError.exit_code)


def _verdict(report: Report, effort: str) -> str:
    """Which method answered, and what its answer proves."""
    result = report.result
    if result.method == "theorem":
        scope = ", with any symmetry group or with none" * report.under_group
        return f"none exists{scope}, by a theorem: {report.reason.rstrip('.')}."
    if report.reason:
        source = "from the catalogue" if result.method == "catalogue" else "by construction"
        recipe = "" if report.reason == "the catalogue" else f" ({report.reason})"
        return f"found {source}{recipe}."
    if result.group is not None:
        return f'found by symmetry ({effort}). Its group: "{",".join(result.group)}"'
    if result.design is not None:
        return f"found by search ({effort})."
    if result.complete and result.method == "symmetry":
        return f"none exists with this symmetry ({effort}). That holds for this group only."
    if result.complete:
        return f"none exists, as the search is complete ({effort})."
    where = ""
    if report.done:
        where = " under the groups tried" if result.engine == "sweep" else " among sampled orbits"
    return f"none found{where}, and whether one exists is unknown ({effort})."
