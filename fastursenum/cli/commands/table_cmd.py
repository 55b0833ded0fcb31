"""`fastursenum table`."""

import json

import click

from fastursenum.api.choices import TABLE_FORMATS
from fastursenum.cli.options import json_option, output_option, quiet_option
from fastursenum.cli.search_options import Duration, engine_option, running, workers_option
from fastursenum.errors import SelfCheckError


@click.command("table")
@click.option(
    "--case",
    "cases",
    type=(int, int),
    multiple=True,
    metavar="N LAMBDA",
    help="Only this case. May be repeated.",
)
@click.option(
    "--time-limit", type=Duration(), metavar="T", help="The limit for each case. By default 600 s."
)
@click.option(
    "--format",
    "format_name",
    type=click.Choice(TABLE_FORMATS, case_sensitive=False),
    help="By default what the file's name suggests, else text.",
)
@output_option
@engine_option
@workers_option
@json_option
@quiet_option
def command(
    cases: tuple[tuple[int, int], ...],
    time_limit: float | None,
    format_name: str | None,
    output: str | None,
    engine: str,
    workers: int | None,
    as_json: bool,
    quiet: bool,
) -> None:
    """Run the cases of the paper's Table 1, beside its figures.

    A case that does not finish shows its lower bound. Exits 4 if a count contradicts the paper.
    """
    from fastursenum.api.paper_table import run_table
    from fastursenum.api.streams import table_format, write_bytes

    format_name = format_name or table_format(output)
    with running(quiet=quiet, workers=workers, time_limit=time_limit) as settings:
        table = run_table(cases or None, settings, engine, output)
    if output not in (None, "-") or not as_json:
        write_bytes([table.render(format_name).encode()], output)
    if as_json:
        click.echo(json.dumps(table.to_json()))
    if wrong := [f"({row.paper.n},{row.paper.lam})" for row in table.rows if not row.consistent]:
        raise SelfCheckError(
            f"The count of {', '.join(wrong)} contradicts the paper. Please report this."
        )
