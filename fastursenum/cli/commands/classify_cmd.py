"""`fastursenum classify`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from fastursenum.cli.commands import count_cmd
from fastursenum.cli.design_files import output_options
from fastursenum.cli.search_options import counting_options, problem_options, run_options, running
from fastursenum.errors import InputError

if TYPE_CHECKING:
    from fastursenum.api.results import ClassifyResult, CountResult, PartResult
    from fastursenum.jobs.runner import Outcome

TASK = "Search"
EXAMPLE = "classify 6 3 -o classes.txt"


@click.command("classify")
@problem_options
@output_options
@counting_options
@run_options
def command(
    n: int,
    lam: int,
    distinct: bool,
    psca: int | None,
    engine: str,
    seed: int,
    output: str | None,
    format_name: str | None,
    double_check: bool,
    part: str | None,
    as_json: bool,
    **run: Any,
) -> None:
    """Sort the designs into classes, and print a table of those.

    Two designs share a class if permuting the columns, relabelling the symbols or inverting all
    rows turns one into the other. With -o, FILE gets one design of each, in the table's order.
    """
    from fastursenum.api.arguments import make_part, make_problem
    from fastursenum.formats.writing import format_for
    from fastursenum.jobs.job import Job, output_path
    from fastursenum.jobs.runner import run_job

    problem = make_problem("classify", n, lam, distinct=distinct, psca=psca, seed=seed)
    job = Job(problem, make_part(part), output_path(output), format_name or format_for(output))
    if output == "-":
        raise InputError("Standard output is for the table. Name a file with -o, or use --json.")
    if job.part and job.output:
        raise InputError("A part has only some of the classes. Give -o to `merge` instead.")
    with running(**run) as settings:
        outcome = run_job(job, settings, engine, double_check=double_check)
    show(outcome, as_json, run["quiet"])


def show(outcome: Outcome, as_json: bool, quiet: bool) -> None:
    """Print the result of the job, and exit with its code."""
    from fastursenum.api.results import result_of
    from fastursenum.cli.outcomes import conclude, summary

    print_result(result_of(outcome.state), as_json)
    conclude(outcome, summary(outcome.state), quiet)


def print_result(result: CountResult | PartResult, as_json: bool) -> None:
    from fastursenum.api.results import ClassifyResult

    if isinstance(result, ClassifyResult) and not as_json:
        click.echo(_table(result))
    else:
        count_cmd.print_result(result, as_json)


def _table(result: ClassifyResult) -> str:
    from fastursenum.jobs.wording import counted

    rows: list[tuple[object, ...]] = [("class", "|Aut|", "reduced", "distinct rows", "group")]
    for number, found in enumerate(result.classes, 1):
        group = "yes" if found.is_group else "no"
        rows.append((number, found.aut, found.reduced, found.distinct_rows, group))
    widths = [max(len(str(cell)) for cell in column) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.rjust, map(str, row), widths)) for row in rows]
    bound = "" if result.complete else ">= "
    classes = counted(len(result.classes), "class", "es")
    designs = counted(result.count, "reduced design").replace(",", "")
    return "\n".join([*lines, f"{bound}{classes.replace(',', '')}, {bound}{designs}"])
