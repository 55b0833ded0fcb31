"""`fastursenum list`."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING, Any

import click

from fastursenum.cli.options import cells_option, long_option, note, note_unused, output_options
from fastursenum.cli.search_options import problem_options, run_options, running
from fastursenum.errors import InputError

if TYPE_CHECKING:
    from fastursenum.api.reports import Report


@click.command("list")
@problem_options
@output_options
@click.option("--limit", type=click.IntRange(0), metavar="K", help="Stop after K designs.")
@click.option(
    "--sample",
    type=click.IntRange(1),
    metavar="K",
    help="Instead draw K designs by --seed, independently and exactly uniformly.",
)
@click.option("--classes", metavar="FILE", help="Draw from the classes in FILE, without a search.")
@cells_option
@long_option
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
    limit: int | None,
    sample: int | None,
    classes: str | None,
    cells: str | None,
    long: str | None,
    as_json: bool,
    **run: Any,
) -> None:
    """Write every reduced design once, in sorted order.

    The output is the same on any number of workers. With -o, a stopped job can be resumed.
    A sample is drawn from the classes, so it needs only the time of `classify`.
    """
    from fastursenum.api.arguments import make_job
    from fastursenum.api.searching import run_search

    writing: dict[str, Any] = {"output": output, "format": format_name, "limit": limit}
    if sample is not None:
        from fastursenum.api.from_classes import run_sample, sample_job

        job = sample_job(n, lam, sample, seed, distinct, psca, **writing)
    elif classes is not None:
        raise InputError("--classes needs --sample K. `convert FILE --expand` lists all designs.")
    else:
        job = make_job("list", n, lam, distinct=distinct, psca=psca, seed=seed, **writing)
    if classes is not None:
        searching = "engine", "workers", "time_limit", "checkpoint", "checkpoint_every", "scheduler"
        note_unused("--classes needs no search", *searching)
    else:
        note_unused("only --classes reads a file", "cells", "long")
    if as_json and job.output is None:
        raise InputError("`list --json` needs -o FILE, as the designs would go to the same place.")
    if not job.can_resume and not run["no_checkpoint"]:
        note_unused("only a list that goes to a file is saved", "checkpoint_every")
    # On one terminal, a bar would overwrite the designs.
    with running(bar=bool(job.output or sample) or not sys.stdout.isatty(), **run) as settings:
        if sample is not None:
            report = run_sample(job, settings, engine, classes, cells=cells, long=long)
        else:
            report = run_search(job, settings, engine)
        show(report, as_json, run["quiet"])


def show(report: Report, as_json: bool, quiet: bool) -> None:
    """Print the result of the job, and exit with its code."""
    from fastursenum.cli.outcomes import conclude, print_json, summary

    if report.designs is not None:
        return _show_sample(report, as_json, quiet)
    if as_json:
        print_json(report.result)
    at_limit = report.done and not report.result.complete
    conclude(report, summary(report) + " The list ends at the limit." * at_limit, quiet)


def _show_sample(report: Report, as_json: bool, quiet: bool) -> None:
    from fastursenum.api.streams import write_designs
    from fastursenum.cli.outcomes import effort, print_json
    from fastursenum.humanize import counted

    if as_json and report.output is None:
        raise InputError("This job writes its sample to standard output. Leave out --json.")
    write_designs(report.designs or (), report.output, report.format)
    result = report.result
    if as_json:
        print_json(result)
    source = effort(report) if report.engines else "those in the given classes"
    drawn = f"{result.sample:,} drawn with seed {result.seed} from"
    designs = counted(result.count, "reduced design")
    note(f"URS({result.n},{result.lam}): {drawn} {designs} ({source}).", quiet)
