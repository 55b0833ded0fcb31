"""`fastursenum merge`."""

import click

from fastursenum.cli.options import json_option, note, quiet_option
from fastursenum.cli.search_options import class_output_options
from fastursenum.errors import UndecidedError


@click.command("merge")
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@class_output_options
@json_option
@quiet_option
def command(
    files: tuple[str, ...], output: str | None, format_name: str | None, as_json: bool, quiet: bool
) -> None:
    """Add up the checkpoints of a job's parts.

    Prints what the whole job would have printed. With a part missing or unfinished it prints only
    a lower bound, and exits 3. A repeated or foreign part exits 2. For the parts of a `classify`,
    -o FILE gets one design of each class.
    """
    from fastursenum.api.long_jobs import run_merge
    from fastursenum.cli.outcomes import print_result, summary

    report, gaps = run_merge(files, output, format_name)
    print_result(report, as_json)
    note(summary(report), quiet)
    if gaps:
        raise UndecidedError("\n".join(["The job is not complete.", *gaps]))
