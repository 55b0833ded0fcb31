"""`fastursenum resume`."""

import importlib
from typing import Any

import click

from fastursenum.cli.search_options import resume_options, running


@click.command("resume")
@click.argument("file")
@resume_options
def command(file: str, as_json: bool, **run: Any) -> None:
    """Go on with the job in a checkpoint.

    Prints what the command that began the job would have printed.
    """
    from fastursenum.api.long_jobs import run_resume

    with running(**run) as settings:
        report = run_resume(file, settings)
        began = importlib.import_module(f"{__package__}.{report.goal}_cmd")
        began.show(report, as_json, run["quiet"])
