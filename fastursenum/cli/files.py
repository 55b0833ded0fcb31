"""The commands on files of designs: `verify`, `convert`, `export` and `plot`."""

from __future__ import annotations

import json
import shlex
import sys
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache, partial
from itertools import chain
from typing import TYPE_CHECKING, Any

import click

from fastursenum.cli import options
from fastursenum.errors import warn

if TYPE_CHECKING:
    from fastursenum.api.reading import Batch, Finding, ReadOptions

_MOST_SHOWN = 20


@click.command()
@click.argument("file")
@click.option(
    "--psca",
    type=click.IntRange(min=1),
    metavar="K",
    help="Also check that each is a perfect sequence covering array of strength K.",
)
@options.input_options
@options.json_option
@options.quiet_option
def verify(file: str, psca: int | None, reading: ReadOptions, as_json: bool, quiet: bool) -> None:
    """Check each design in a file against the definition.

    Exits 0 if every one is a URS. Otherwise it names the columns, symbols and counts at fault,
    and exits 1. FILE may be in any format, or - for standard input.
    """
    from fastursenum.api.reading import are_schedules, read_batches

    batches = read_batches(file, warn, **reading)
    first = next(batches)
    if not (_report_json if as_json else _report_text)(chain([first], batches), psca):
        if psca is None and are_schedules(first.designs):
            again = shlex.join(["fastursenum", "inspect", file, *_flags(reading), "--fairness"])
            hint = f"A schedule can be good without being a URS: `{again}` says how fair it is."
            options.note(hint, quiet)
        sys.exit(1)


def _flags(reading: ReadOptions) -> Iterator[str]:
    for keyword, value in reading.items():
        if value:
            yield "--" + keyword.removesuffix("_format")
        if isinstance(value, str):
            yield value


def _report_text(batches: Iterator[Batch], psca: int | None) -> bool:
    from fastursenum.api.reading import fault, findings

    kinds: Counter[Finding] = Counter()
    faults: list[tuple[int, str]] = []
    for batch in batches:
        found = findings(batch, psca)
        for index, finding in enumerate(found if len(faults) < _MOST_SHOWN else ()):
            if not finding.ok and len(faults) < _MOST_SHOWN:
                faults.append((kinds.total() + index + 1, fault(batch, index, psca)))
        kinds.update(found)

    total, failed = kinds.total(), sum(times for kind, times in kinds.items() if not kind.ok)
    if total == 1:
        click.echo(f"no: {faults[0][1]}" if faults else f"yes: {_label(next(iter(kinds)), psca)}")
        return not failed
    click.echo(f"no: {failed} of {total} designs fail" if failed else f"yes: all {total} designs")
    for kind, times in kinds.items():
        if kind.ok:
            click.echo(f"  {times} of {_label(kind, psca)}")
    for number, why in faults:
        click.echo(f"  design {number}: {why}")
    if failed > len(faults):
        click.echo(f"  and {failed - len(faults)} more, which --json lists")
    return not failed


def _report_json(batches: Iterator[Batch], psca: int | None) -> bool:
    from tempfile import SpooledTemporaryFile

    from fastursenum.api.reading import fault, findings
    from fastursenum.api.writing import write_bytes

    ok = True
    # Held back on disk, so that a file that turns out damaged leaves no half of an object.
    with SpooledTemporaryFile(max_size=1 << 22) as report:
        before = '{"designs": ['
        for batch in batches:
            found = findings(batch, psca)
            ok &= all(finding.ok for finding in found)
            entries = []
            for index, (finding, cells) in enumerate(zip(found, _places(batch), strict=True)):
                why = None if finding.ok else fault(batch, index, psca)
                entries.append(f'{_entry(finding, why)}, "cells": {cells}}}')
            report.write((before + ", ".join(entries)).encode())
            before = ", "
        report.write(f'], "ok": {json.dumps(ok)}}}\n'.encode())
        report.seek(0)
        write_bytes(iter(partial(report.read, 1 << 16), b""), None)
    return ok


def _label(finding: Finding, psca: int | None) -> str:
    size = f"{finding.n},{finding.lam}" + ("" if finding.mu == 1 else f",{finding.mu}")
    label = f"URS({size}), {'reduced' if finding.reduced else 'not reduced'}"
    return f"{label}, a PSCA of strength {psca}" if psca else label


@lru_cache(maxsize=16)
def _entry(finding: Finding, fault: str | None) -> str:
    """The start of a design's object, up to its cells."""
    keys = "ok", "n", "lambda", "mu", "reduced"
    entry = dict(zip(keys, finding, strict=True)) | ({"reason": fault} if fault else {})
    return json.dumps(entry).removesuffix("}")


def _places(batch: Batch) -> list[str]:
    """The cells of each design as JSON. Those of a long batch have no sheet's name to escape."""
    places = batch.places()
    if len(places) == 1:
        return [json.dumps(places[0])]
    return [f'"{cells}"' if cells else "null" for cells in places]


@click.command()
@click.argument("file")
@options.input_options
@click.option("--expand", is_flag=True, help="Give all reduced designs of their classes, sorted.")
@click.option("--inverse", is_flag=True, help="Replace each row by its inverse permutation.")
@click.option("--reduce", is_flag=True, help="Give each design in its reduced form.")
@click.option("--canonical", is_flag=True, help="Give the one representative of each one's class.")
@click.option("--keep-names", is_flag=True, help="Write the file's own symbols, not 1, 2, 3, …")
@options.output_options
@options.quiet_option
def convert(
    file: str,
    reading: ReadOptions,
    output: str | None,
    format_name: str | None,
    quiet: bool,
    **changes: Any,
) -> None:
    """Write the designs of a file in another form.

    The changes apply in the order in which they are listed here. FILE may be in any format, or -
    for standard input. The matrices need not be URSs.
    """
    from fastursenum.api import writing

    if changes["canonical"]:
        options.note_unused("--canonical gives the same matrix either way", "inverse", "reduce")
    writing.convert(
        file, None if output == "-" else output, format=format_name, **reading, **changes
    )


@click.command()
@click.argument("file")
@click.option("-o", "--output", metavar="PICTURE", required=True, help="A .png, .svg or .pdf file.")
@options.columns_option(
    "Show how the rows pair up in these two columns, and their frequency matrix."
)
@options.input_options
@options.quiet_option
def plot(
    file: str, output: str, columns: tuple[int, int] | None, reading: ReadOptions, quiet: bool
) -> None:
    """Draw a design and its frequency matrices.

    The matrix need not be a URS: whatever breaks the symmetry is marked.
    """
    from fastursenum.api import writing
    from fastursenum.api.reading import read_one

    design, names = read_one(file, **reading)
    pair = columns and writing.column_pair(columns, design)
    writing.plot(design, output, columns=pair, names=names)


@click.command()
@options.size_arguments
@options.output_option
@click.option("--linear", is_flag=True, help="The McCormick form, with linear constraints only.")
@click.option(
    "--ordering",
    type=click.Choice(["auto", "weighted", "stepwise"]),
    default="auto",
    help="How rows are kept sorted: by the paper's weights, or column by column with small "
    "coefficients. By default the weights, up to n = 7.",
)
@options.quiet_option
def export(n: int, lam: int, output: str | None, linear: bool, ordering: str, quiet: bool) -> None:
    """Write the program of the paper's Appendix A as an LP file.

    Its solutions are the reduced designs, each once. Gurobi and SCIP read both forms, while CPLEX
    and HiGHS read only that of --linear.
    """
    from fastursenum.api import writing

    if lam == 1:
        options.note_unused("for λ = 1 the first column alone sorts the rows", "ordering")
    writing.export(n, lam, None if output == "-" else output, linear=linear, ordering=ordering)
    if writing.weights_are_risky(n, lam) and ordering != "stepwise":
        outcome = (
            "a solver may count unsorted designs too. --ordering stepwise is safe"
            if ordering == "weighted"
            else "the rows are sorted stepwise instead. --ordering weighted keeps the weights"
        )
        warn(f"for n = {n} the paper's weights outgrow solver tolerances, so {outcome}.")
