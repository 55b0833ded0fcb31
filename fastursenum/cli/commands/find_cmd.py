"""`fastursenum find`."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING, Any

import click

from fastursenum.cli.design_files import format_option, write_designs
from fastursenum.cli.search_options import problem_options, run_options, running
from fastursenum.errors import NoDesignError, UndecidedError

if TYPE_CHECKING:
    from fastursenum.jobs.runner import Outcome

TASK = "Search"
EXAMPLE = "find 8 3"


@click.command("find")
@problem_options
@click.option("--symmetry", metavar="GROUP", help="A design that this group maps to itself.")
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

    Exits 1 if there is proved to be none, and 3 if that is unknown.
    """
    from fastursenum.api.arguments import make_problem
    from fastursenum.jobs.job import Job
    from fastursenum.jobs.runner import run_job

    problem = make_problem(
        "find", n, lam, distinct=distinct, psca=psca, symmetry=symmetry, seed=seed
    )
    with running(**run) as settings:
        outcome = run_job(Job(problem, format=format_name or "text"), settings, engine)
    show(outcome, as_json, run["quiet"])


def show(outcome: Outcome, as_json: bool, quiet: bool) -> None:
    """Print the result of the job, and exit with its code."""
    from fastursenum.api.finding import result_of
    from fastursenum.cli.outcomes import conclude, effort, print_json

    result = result_of(outcome.state)
    if as_json:
        print_json(result)
    elif result.design is not None:
        write_designs([result.design], None, outcome.state.job.format)
    if result.design is not None:
        verdict, code = "found by search", 0
    elif result.complete:
        verdict, code = "none exists, as the search is complete", NoDesignError.exit_code
    else:
        verdict, code = "none found, and whether one exists is unknown", UndecidedError.exit_code
    conclude(outcome, f"URS({result.n},{result.lam}): {verdict} ({effort(outcome.state)}).", quiet)
    sys.exit(code)
