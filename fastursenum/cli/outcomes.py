"""How a search ends: its JSON, its line of summary, and its exit code."""

import signal
import sys

import click

from fastursenum.api.choices import TABLE_FORMATS
from fastursenum.api.json_form import json_pieces
from fastursenum.api.reports import Report
from fastursenum.api.results import ClassifyResult, PartResult, SearchResult
from fastursenum.cli.options import note, note_unused
from fastursenum.errors import UndecidedError
from fastursenum.humanize import counted, duration


def print_json(result: SearchResult) -> None:
    for piece in json_pieces(result):
        click.echo(piece, nl=False)
    click.echo()


def effort(report: Report) -> str:
    """What the job took, as in `lex engine, 80,112 nodes, 0.05 s`."""
    engines = f"{' and '.join(report.engines)} engine{'s' * (len(report.engines) > 1)}"
    return f"{engines}, {counted(report.result.nodes, 'node')}, {duration(report.result.seconds)}"


def summary(report: Report) -> str:
    """One sentence on a job that counts."""
    result = report.result
    if isinstance(result, PartResult):
        return f"Part {result.part} of URS({result.n},{result.lam}): {effort(report)}."
    designs = counted(result.count, "reduced design") + " so far" * (not report.done)
    text = f"URS({result.n},{result.lam}): {designs} ({effort(report)})."
    return text + " The two routes agree." * (len(result.routes) > 1)


def print_result(report: Report, as_json: bool) -> None:
    """What `count`, `classify` and `merge` print."""
    result = report.result
    if as_json:
        print_json(result)
    elif isinstance(result, PartResult):
        note_unused("only `merge` prints the classes of a part", "format_name")
        click.echo(f"part {result.part} {'done' if result.complete else 'unfinished'}")
    elif isinstance(result, ClassifyResult):
        format = report.format if report.output is None else "text"
        if format not in TABLE_FORMATS:
            note_unused(f"{format} is for the designs that -o FILE would get", "format_name")
            format = "text"
        click.echo(result.render(format), nl=False)
    else:
        note_unused("a count has no classes", "format_name")
        click.echo(result.count if result.complete else f">= {result.count}")


def conclude(report: Report, text: str, quiet: bool) -> None:
    """Show the summary. If the job was stopped, say why, and exit with the code for that."""
    sys.stdout.flush()
    if not report.uses_seed:
        note_unused("nothing random went into this result", "seed")
    note(text, quiet)
    if report.done:
        return
    cause = "for want of a scheduler" if report.cut_off else "at the time limit"
    if report.signal is not None:
        cause = f"by {signal.Signals(report.signal).name}"
    note(f"Stopped {cause}. {report.resume_hint or 'The state is not saved.'}", quiet)
    sys.exit(UndecidedError.exit_code if report.signal is None else 128 + report.signal)
