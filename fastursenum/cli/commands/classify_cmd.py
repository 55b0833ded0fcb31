"""`fastursenum classify`."""

from typing import Any

import click

from fastursenum.cli.commands.count_cmd import show
from fastursenum.cli.search_options import (
    class_output_options,
    counting_options,
    problem_options,
    run_options,
    running,
)
from fastursenum.errors import InputError


@click.command("classify")
@problem_options
@class_output_options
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
    rows turns one into the other. A class is indecomposable if its designs are no stacks of smaller
    ones. With -o, FILE gets one design of each class, in the table's order.
    """
    from fastursenum.api.arguments import make_job
    from fastursenum.api.searching import run_search

    writing: dict[str, Any] = {"output": output, "format": format_name}
    job = make_job(
        "classify", n, lam, distinct=distinct, psca=psca, seed=seed, part=part, **writing
    )
    if output == "-":
        raise InputError("Standard output is for the table. Name a file with -o, or use --json.")
    with running(**run) as settings:
        report = run_search(job, settings, engine, double_check)
        show(report, as_json, run["quiet"])
