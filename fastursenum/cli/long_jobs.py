"""The commands for long jobs: `estimate`, `status`, `resume`, `merge` and the paper's `table`."""

import json
from typing import Any

import click

import fastursenum as urs
from fastursenum.api import TABLE_FORMATS
from fastursenum.cli import options, search, search_options
from fastursenum.cli.search_options import Duration
from fastursenum.errors import SelfCheckError, UndecidedError
from fastursenum.humanize import counted, duration, label, rounded


@click.command()
@search_options.problem_options
@options.mu_option
@click.option(
    "--time-limit",
    type=Duration(),
    default=8,
    metavar="T",
    help="How long to probe. By default 8 seconds.",
)
@click.option(
    "--workers", type=click.IntRange(1, 10**9), metavar="W", help="Also give the time on W cores."
)
@options.json_option
@options.quiet_option
def estimate(workers: int | None, as_json: bool, quiet: bool, **keywords: Any) -> None:
    """Estimate the nodes and the time that `count` would need.

    It follows random paths through the search tree. They can miss a small part that holds much of
    the work, so the truth is more often above the range than below it.
    """
    with search_options.session(as_json, quiet):
        result = urs.estimate(**keywords)
    if as_json:
        options.note_unused("the JSON gives the time of one core", "workers")
        search.print_json(result)
    else:
        click.echo("\n".join(_estimate_lines(result, workers)))
    if not result.reliable:
        warning = (
            "The probes cannot see far enough, so the truth may be far higher. "
            "A longer --time-limit sees further."
        )
        if as_json:
            options.note(warning, quiet)
        else:
            click.echo(warning)


def _estimate_lines(result: "urs.Estimate", workers: int | None) -> list[str]:
    expected, low, high = result.nodes_expected, result.nodes_low, result.nodes_high

    def time_on(cores: int) -> str:
        seconds = result.core_seconds / cores
        if result.exact:
            return duration(seconds)
        if high is None:
            return f"over {duration(seconds)}"
        return _about(seconds, seconds * low / max(expected, 1), seconds * high / max(expected, 1))

    if result.exact:
        basis, nodes = "searched to the end", f"{expected:,}"
    elif high is None:
        basis, nodes = "no probe came to an end", f"over {rounded(low)}"
    else:
        basis = counted(result.probes, "probe")
        nodes = f"about {rounded(expected)} ({rounded(low)} to {rounded(high)})"
    lines = [
        f"{label(result.n, result.lam, result.mu)}, {result.engine} engine, {basis}",
        f"nodes      {nodes}",
        f"core-time  {time_on(1)}",
    ]
    if (count := result.count_expected) is not None:
        lines.append(f"designs    {f'{count:,}' if result.exact else f'roughly {rounded(count)}'}")
    if workers is not None:
        lines.append(f"wall time  {time_on(workers)} on {counted(workers, 'core')}, at best")
    return lines


def _about(seconds: float, low: float, high: float) -> str:
    return f"about {duration(seconds)} ({duration(low)} to {duration(high)})"


@click.command()
@click.argument("file")
@options.json_option
@options.quiet_option
def status(file: str, as_json: bool, quiet: bool) -> None:
    """Show how the job in a checkpoint stands.

    It only reads the file, so it is safe while the job runs.
    """
    result = urs.status(file)
    if as_json:
        return search.print_json(result)
    low, high = result.seconds_left_low, result.seconds_left_high
    if low is None or high is None:
        time_left = "unknown"
    elif result.seconds_left is None:
        time_left = f"{duration(low)} to {duration(high)}"
    else:
        time_left = _about(result.seconds_left, low, high) if high else duration(0)
    share = result.share_done
    about = "" if share == 1 else "about "
    is_exact = result.complete and "--part" not in result.job
    lines = {
        "job": result.job,
        "engine": result.engine,
        "state": "finished" if result.complete else "unfinished",
        "count": result.count if is_exact else f">= {result.count}",
        "nodes": f"{result.nodes:,}",
        "share done": "unknown" if share is None else f"{about}{share:.1%}",
        "time used": duration(result.seconds),
        "time left": time_left,
    }
    for name, value in lines.items():
        click.echo(f"{name:<12}{value}")


@click.command()
@click.argument("file")
@search_options.resume_options
def resume(file: str, as_json: bool, quiet: bool, **keywords: Any) -> None:
    """Go on with the job in a checkpoint.

    Prints what the command that began the job would have printed.
    """
    with search_options.session(as_json, quiet) as session:
        search.show_resumed(urs.resume(file, **keywords), session, as_json)


@click.command()
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@search_options.class_output_options
@options.json_option
@options.quiet_option
def merge(
    files: tuple[str, ...], output: str | None, format_name: str | None, as_json: bool, quiet: bool
) -> None:
    """Add up the checkpoints of a job's parts.

    Prints what the whole job would have printed. With a part missing or unfinished it prints only
    a lower bound, and exits 3. A repeated or foreign part exits 2. For the parts of a `classify`,
    -o FILE gets one design of each class.
    """
    with search_options.session(as_json, quiet) as session:
        result = urs.merge(files, output=output, format=format_name)
        search.print_count(result, session, as_json)
        options.note(search.summary(result, session), quiet)
    if not result.complete:
        raise UndecidedError(f"The job is not complete.\n{session.way_on}")


@click.command()
@click.option(
    "--case",
    "cases",
    type=(int, int),
    multiple=True,
    metavar="N LAMBDA",
    help="Only this case. May be repeated.",
)
@click.option(
    "--time-limit",
    type=Duration(),
    default=600,
    metavar="T",
    help="The limit for each case. By default 600 s.",
)
@click.option(
    "--format",
    "format_name",
    type=click.Choice(TABLE_FORMATS, case_sensitive=False),
    help="By default what the file's name suggests, else text.",
)
@options.output_option
@search_options.engine_option
@search_options.workers_option
@options.json_option
@options.quiet_option
def table(
    cases: tuple[tuple[int, int], ...],
    format_name: str | None,
    as_json: bool,
    quiet: bool,
    **keywords: Any,
) -> None:
    """Run the cases of the paper's Table 1, beside its figures.

    A case that does not finish shows its lower bound. Exits 4 if a count contradicts the paper.
    """
    with search_options.session(as_json, quiet):
        result = urs.table(cases or None, format=format_name, **keywords)
    if as_json:
        click.echo(json.dumps(result.to_json()))
    if wrong := [f"({row.paper.n},{row.paper.lam})" for row in result.rows if not row.consistent]:
        raise SelfCheckError(
            f"The count of {', '.join(wrong)} contradicts the paper. Please report this."
        )
