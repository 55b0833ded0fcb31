"""`fastursenum inspect`."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import click

from fastursenum.cli import options
from fastursenum.cli.options import json_option, note_unused
from fastursenum.cli.paragraphs import wrapped

if TYPE_CHECKING:
    from fastursenum.api.inspection import Inspection
    from fastursenum.api.streams import Matrix


_ORBITS = ("row_orbits", "column_orbits", "symbol_orbits")
_AUT_KEYS = ("generators", "gap_group", *_ORBITS)


@click.command("inspect")
@click.argument("file")
@options.columns_option("Print the frequency matrix of these two columns.")
@click.option("--frequencies", is_flag=True, help="Print the column and row frequencies.")
@click.option("--aut", is_flag=True, help="Print generators and orbits of the automorphisms.")
@click.option("--parts", is_flag=True, help="Split a URS into indecomposable ones.")
@click.option("--fairness", "fair", is_flag=True, help="Say how fair it is as a schedule.")
@options.input_options
@json_option
@options.quiet_option
def command(
    file: str,
    columns: tuple[int, int] | None,
    frequencies: bool,
    aut: bool,
    parts: bool,
    fair: bool,
    reading: Any,
    as_json: bool,
    quiet: bool,
) -> None:
    """The properties of each matrix in a file, a URS or not.

    Exits 0 whatever they are; `verify` is the command that answers yes or no.
    """
    from fastursenum.api.fairness import fairness
    from fastursenum.api.files import read_batches
    from fastursenum.api.inspection import inspect
    from fastursenum.api.json_form import to_json

    reports: list[dict[str, Any]] = []
    unasked = (() if aut else _AUT_KEYS) + (() if parts else ("parts",))
    gap, any_group, any_parts = "", False, False
    for batch in read_batches(file, options.notes(quiet), **reading):
        for matrix, cells in zip(batch.designs, batch.places(), strict=True):
            tables = _tables(matrix, columns, frequencies)
            measured = fairness(matrix, names=batch.names).to_json() if fair else {}
            if fair and not as_json:
                click.echo(gap + wrapped(measured["report"]))
                gap = "\n"
                if not (tables or aut or parts):
                    continue
            found = inspect(matrix, aut=aut, parts=parts)
            any_group, any_parts = any_group or bool(found.aut), any_parts or bool(found.parts)
            if as_json:
                named = {"names": batch.names} if batch.names else {}
                report = {key: it for key, it in to_json(found).items() if key not in unasked}
                reports.append(report | named | tables | measured | {"cells": cells})
                continue
            symbols = batch.names or [str(symbol + 1) for symbol in range(found.n)]
            lines = [*_lines(found), *_group_lines(found, batch.names)]
            click.echo(gap + "\n".join(f"{name:<27}{value}" for name, value in lines))
            for key, table in tables.items():
                click.echo("\n" + _grid(key, table, symbols, columns))
            _print_parts(found, batch.names)
            gap = "\n"
    if not any_group:
        note_unused("automorphisms need rows that are permutations", "aut")
    if not any_parts:
        note_unused("only a URS has parts", "parts")
    if as_json:
        click.echo(json.dumps({"designs": reports}))


def symbol_legend(names: Sequence[str]) -> str:
    """Which name each symbol of a map stands for."""
    return ", ".join(f"{p}' = {name}" for p, name in enumerate(names, 1))


def _tables(
    matrix: Matrix, columns: tuple[int, int] | None, frequencies: bool
) -> dict[str, list[list[int]]]:
    from fastursenum import properties
    from fastursenum.api.files import column_pair

    tables = {}
    if frequencies:
        tables["column_frequencies"] = properties.column_frequencies(matrix).tolist()
        tables["row_frequencies"] = properties.row_frequencies(matrix).tolist()
    if columns:
        a, b = column_pair(columns, matrix)
        tables["frequency_matrix"] = properties.frequency_matrix(matrix, a, b).tolist()
    return tables


def _lines(found: Inspection) -> Iterator[tuple[str, object]]:
    from fastursenum.humanize import big_number, label

    def word(flag: bool | None) -> str:
        return "yes" if flag else "no"

    yield "size", f"{found.rows} rows, {found.columns} columns, {found.n} symbols"
    is_urs = found.ok and found.lam and found.mu and label(found.n, found.lam, found.mu)
    yield "design", is_urs or "not a URS"
    yield "generalized Latin", word(found.generalized_latin)
    yield "reflection-symmetric", word(found.reflection_symmetric)
    yield "deviation", found.deviation
    yield "reduced", word(found.reduced)
    yield "distinct rows", found.distinct_rows
    yield "repeated rows", f"up to {found.max_repeats} times" if found.max_repeats > 1 else "none"
    yield "balanced for carry-over", word(found.carry_over_balanced)
    yield "2-subsquare complete", word(found.subsquare_complete)
    if found.psca_strength is not None:
        yield "PSCA strength", found.psca_strength
        yield "  of the row-inverse", found.inverse_psca_strength
        coset = found.is_group and not found.rows_form_group
        yield "group", "yes, after relabelling the symbols" if coset else word(found.is_group)
        yield "automorphisms", big_number(found.aut) if found.aut else "counted only with --aut"


def _group_lines(found: Inspection, names: Sequence[str] | None) -> Iterator[tuple[str, object]]:
    if found.generators is None:
        return
    for index, generator in enumerate(found.generators):
        yield "" if index else "generators", generator
    yield "  for GAP", found.gap_group
    if names:
        yield "  with the symbols", symbol_legend(names)
    for key, mark in zip(_ORBITS, ("", "", "'"), strict=True):
        orbits = (",".join(f"{x + 1}{mark}" for x in it.tolist()) for it in getattr(found, key))
        yield key.replace("_", " "), " ".join(f"{{{orbit}}}" for orbit in orbits)


def _print_parts(found: Inspection, names: Sequence[str] | None) -> None:
    from fastursenum.api.streams import write_designs
    from fastursenum.humanize import label

    parts = found.parts or []
    if len(parts) == 1:
        click.echo("\nThe design is indecomposable.")
        return
    for number, part in enumerate(parts, 1):
        name = label(found.n, len(part) // found.n, found.columns // found.n)
        click.echo(f"\npart {number} of {len(parts)}: an indecomposable {name}")
        write_designs([part[None]], None, "text", names)


def _grid(
    key: str, table: list[list[int]], symbols: Sequence[str], columns: tuple[int, int] | None
) -> str:
    if key == "frequency_matrix" and columns:
        title = f"rows with p in column {columns[0]} and q in column {columns[1]}"
        corner, labels = "p\\q", symbols
    else:
        corner, labels = key.split("_")[0], [str(line + 1) for line in range(len(table))]
        title = f"how often each {corner} holds each symbol"
    lines = [[corner, *symbols]]
    lines += [[name, *map(str, counts)] for name, counts in zip(labels, table, strict=True)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join([title, *(" ".join(map(str.rjust, line, widths)) for line in lines)])
