"""`fastursenum schedule`."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING

import click

from fastursenum.cli.options import (
    given_names,
    json_option,
    names_options,
    note,
    output_options,
    quiet_option,
)
from fastursenum.cli.paragraphs import wrapped
from fastursenum.cli.search_options import Duration

if TYPE_CHECKING:
    from fastursenum.api.schedule import Schedule


@click.command("schedule")
@click.argument("n", type=int, required=False)
@click.option(
    "--trials", type=int, required=True, metavar="T", help="How many orders, up to 2,000."
)
@names_options
@click.option("--seed", type=int, default=0, metavar="S", help="Shuffles the trials and the names.")
@click.option(
    "--time-limit",
    type=Duration(),
    metavar="T",
    help="Cut the search short after T (0.5, 2s). By itself it takes a few seconds.",
)
@output_options
@json_option
@quiet_option
def command(
    n: int | None,
    trials: int,
    names: str | None,
    names_file: str | None,
    seed: int,
    time_limit: float | None,
    output: str | None,
    format_name: str | None,
    as_json: bool,
    quiet: bool,
) -> None:
    """Fair orders of some names, for any number of trials.

    Give up to 64 names, or their number N. Each name has each position, comes before each other
    name, and directly follows it, as evenly as can be arranged. A report on standard error says
    what is perfectly fair, and who is favoured.
    """
    from fastursenum.api.progress import Display
    from fastursenum.api.schedule import request, require_output, run_schedule
    from fastursenum.api.streams import require_format

    n, trials, labels = request(n, trials, given_names(names, names_file, n))
    require_format(output, format_name, n, labels)
    require_output(output, names_file)

    def show(result: Schedule) -> None:
        if not as_json or output not in (None, "-"):
            result.write(output or "-", format_name)
        if as_json:
            click.echo(json.dumps(result.to_json()))
        note(wrapped(result.report), quiet)
        if not result.complete:
            note("The search was cut short, so the same seed may give another schedule.", quiet)

    try:
        result = run_schedule(n, trials, labels, seed, time_limit, Display(quiet=quiet))
    except KeyboardInterrupt as interrupt:
        if best := getattr(interrupt, "result", None):
            show(best)
        raise
    show(result)
