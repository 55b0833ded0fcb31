"""`fastursenum closest`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from fastursenum.cli.options import (
    given_names,
    names_options,
    note,
    note_unused,
    output_options,
    size_arguments,
)
from fastursenum.cli.search_options import run_options, running, seed_option
from fastursenum.humanize import counted

if TYPE_CHECKING:
    from fastursenum.api.reports import Report


@click.command("closest")
@size_arguments
@seed_option
@names_options
@output_options
@run_options
def command(
    n: int,
    lam: int,
    seed: int,
    names: str | None,
    names_file: str | None,
    output: str | None,
    format_name: str | None,
    as_json: bool,
    **run: Any,
) -> None:
    """The rectangle nearest to a URS, for sizes that may have none.

    Each symbol is LAMBDA times in each column, and the deviation from a URS is as small as the
    search can make it. The search ends with a proof that it is the least, or at the time limit,
    by default 10 s. Either way the exit code is 0. It has LAMBDA × N rows: for a fair order of
    names in any number of trials, use `schedule`.
    """
    from fastursenum.api.arguments import make_job
    from fastursenum.api.closest import is_worth_saving, run_closest

    labels = given_names(names, names_file, n)
    job = make_job("closest", n, lam, seed=seed, output=output, format=format_name, names=labels)
    if as_json and job.output is None:
        note_unused("the JSON numbers the symbols", "names", "names_file")
    with running(**run) as settings:
        report = run_closest(job, settings)
        if report.result.method != "search":
            note_unused(
                "no search was needed", "seed", "checkpoint", "checkpoint_every", "scheduler"
            )
        elif run["checkpoint"] is None and not (run["no_checkpoint"] or is_worth_saving(settings)):
            note_unused("so short a search is saved only with --checkpoint", "checkpoint_every")
        show(report, as_json, run["quiet"])


def show(report: Report, as_json: bool, quiet: bool) -> None:
    """Print the best rectangle of the job, even if a signal stopped it."""
    from fastursenum.api.streams import write_designs
    from fastursenum.cli.outcomes import conclude, effort, print_json

    result = report.result
    if report.output is not None or not as_json:
        write_designs([result.design], report.output, report.format, report.names)
    if as_json:
        print_json(result)
    note(
        f"This has {result.lam:,} × {result.n:,} = {counted(len(result.design), 'row')}, and is "
        "chosen by its deviation alone. For fair orders in any number of trials, use "
        f"`fastursenum schedule {result.n} --trials T`.",
        quiet,
    )
    standing = "the least possible" if result.optimal else "the least found"
    text = f"Deviation {result.deviation:,}, {standing} ({effort(report)})."
    if result.method != "search":
        note(f"Deviation 0: this is a URS({result.n},{result.lam}), by {result.method}.", quiet)
    elif report.signal is not None:
        conclude(report, text, quiet)
    elif result.optimal:
        note(text, quiet)
    else:
        bound = f" None is below {result.lower_bound:,}." * (result.lower_bound > 0)
        note(f"{text}{bound} {report.resume_hint or 'A longer --time-limit may find less.'}", quiet)
