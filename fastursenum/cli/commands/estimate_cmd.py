"""`fastursenum estimate`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from fastursenum.cli.options import json_option, note, note_unused, quiet_option
from fastursenum.cli.search_options import Duration, problem_options

if TYPE_CHECKING:
    from fastursenum.api.results import Estimate


@click.command("estimate")
@problem_options
@click.option(
    "--time-limit", type=Duration(), metavar="T", help="How long to probe. By default 8 seconds."
)
@click.option(
    "--workers", type=click.IntRange(1, 10**9), metavar="W", help="Also give the time on W cores."
)
@json_option
@quiet_option
def command(
    n: int,
    lam: int,
    distinct: bool,
    psca: int | None,
    engine: str,
    seed: int,
    time_limit: float | None,
    workers: int | None,
    as_json: bool,
    quiet: bool,
) -> None:
    """Estimate the nodes and the time that `count` would need.

    It follows random paths through the search tree. They can miss a small part that holds much of
    the work, so the truth is more often above the range than below it.
    """
    from fastursenum.api.arguments import make_job
    from fastursenum.api.long_jobs import ESTIMATE_SECONDS, run_estimate
    from fastursenum.api.progress import Display
    from fastursenum.cli.outcomes import print_json

    job = make_job("count", n, lam, distinct=distinct, psca=psca, seed=seed)
    result = run_estimate(job, engine, time_limit or ESTIMATE_SECONDS, Display(quiet=quiet))
    if as_json:
        note_unused("the JSON gives the time of one core", "workers")
        print_json(result)
    else:
        click.echo("\n".join(_lines(result, workers)))
    if not result.reliable:
        warning = (
            "The probes cannot see far enough, so the truth may be far higher. "
            "A longer --time-limit sees further."
        )
        note(warning, quiet) if as_json else click.echo(warning)


def _lines(result: Estimate, workers: int | None) -> list[str]:
    from fastursenum.humanize import counted, duration, rounded

    expected, low, high = result.nodes_expected, result.nodes_low, result.nodes_high
    pace = result.core_seconds / max(expected, 1)
    if result.exact:
        basis, nodes, time = "searched to the end", f"{expected:,}", duration(result.core_seconds)
    elif high is None:
        basis = "no probe came to an end"
        nodes, time = f"over {rounded(low)}", f"over {duration(low * pace)}"
    else:
        basis = counted(result.probes, "probe")
        nodes = f"about {rounded(expected)} ({rounded(low)} to {rounded(high)})"
        span = f"{duration(low * pace)} to {duration(high * pace)}"
        time = f"about {duration(result.core_seconds)} ({span})"
    lines = [
        f"URS({result.n},{result.lam}), {result.engine} engine, {basis}",
        f"nodes      {nodes}",
        f"core-time  {time}",
    ]
    if (count := result.count_expected) is not None:
        lines.append(f"designs    {f'{count:,}' if result.exact else f'roughly {rounded(count)}'}")
    if workers is not None:
        cores = counted(workers, "core")
        lines.append(f"wall time  {duration(result.core_seconds / workers)} on {cores}, at best")
    return lines
