"""`fastursenum count`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from fastursenum.cli.search_options import counting_options, problem_options, run_options, running

if TYPE_CHECKING:
    from fastursenum.api.reports import Report


@click.command("count")
@problem_options
@counting_options
@run_options
def command(
    n: int,
    lam: int,
    distinct: bool,
    psca: int | None,
    engine: str,
    seed: int,
    double_check: bool,
    part: str | None,
    as_json: bool,
    **run: Any,
) -> None:
    """Count the reduced designs.

    Prints the number alone. A search that is stopped early prints `>= K`, and exits 3.
    """
    from fastursenum.api.arguments import make_job
    from fastursenum.api.searching import run_search

    job = make_job("count", n, lam, distinct=distinct, psca=psca, seed=seed, part=part)
    with running(**run) as settings:
        report = run_search(job, settings, engine, double_check)
        show(report, as_json, run["quiet"])


def show(report: Report, as_json: bool, quiet: bool) -> None:
    """Print the result of the job, and exit with its code."""
    from fastursenum.cli.outcomes import conclude, print_result, summary

    print_result(report, as_json)
    conclude(report, summary(report), quiet)
