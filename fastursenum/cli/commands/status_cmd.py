"""`fastursenum status`."""

import click

from fastursenum.cli.options import json_option, quiet_option


@click.command("status")
@click.argument("file")
@json_option
@quiet_option
def command(file: str, as_json: bool, quiet: bool) -> None:
    """Show how the job in a checkpoint stands.

    It only reads the file, so it is safe while the job runs.
    """
    from fastursenum.api.long_jobs import status
    from fastursenum.cli.outcomes import print_json
    from fastursenum.humanize import duration

    result = status(file)
    if as_json:
        print_json(result)
        return
    share, left = result.share_done, result.seconds_left
    about = "" if share == 1 else "about "
    exact = result.complete and "--part" not in result.job
    lines = {
        "job": result.job,
        "engine": result.engine,
        "state": "finished" if result.complete else "unfinished",
        "count": f"{'' if exact else '>= '}{result.count}",
        "nodes": f"{result.nodes:,}",
        "share done": "unknown" if share is None else f"{about}{share:.1%}",
        "time used": duration(result.seconds),
        "time left": "unknown" if left is None else about + duration(left),
    }
    for name, value in lines.items():
        click.echo(f"{name:<12}{value}")
