"""The commands that describe matrices: inspect and isomorphic."""

from __future__ import annotations

import json
import sys
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import click

from fastursenum.cli import options
from fastursenum.cli.build import read_two
from fastursenum.errors import warn
from fastursenum.humanize import big_number, label

if TYPE_CHECKING:
    from fastursenum.api.inspection import Inspection
    from fastursenum.api.reading import Matrix, ReadOptions

Table = list[list[int]]


@click.command()
@click.argument("file")
@options.columns_option("Print the frequency matrix of these two columns.")
@click.option("--frequencies", is_flag=True, help="Print the column and row frequencies.")
@click.option("--aut", is_flag=True, help="Print generators and orbits of the automorphisms.")
@click.option("--parts", is_flag=True, help="Split a URS into indecomposable ones.")
@click.option("--fairness", is_flag=True, help="Say how fair it is as a schedule.")
@options.input_options
@options.json_option
@options.quiet_option
def inspect(
    file: str,
    columns: tuple[int, int] | None,
    frequencies: bool,
    aut: bool,
    parts: bool,
    fairness: bool,
    reading: ReadOptions,
    as_json: bool,
    quiet: bool,
) -> None:
    """The properties of each matrix in a file, a URS or not.

    Exits 0 whatever they are; `verify` is the command that answers yes or no.
    """
    import fastursenum as urs
    from fastursenum.api.inspection import inspect_all
    from fastursenum.api.reading import read_batches

    entries: list[dict[str, Any]] = []
    report_only = fairness and not (as_json or columns or frequencies or aut or parts)
    gap, any_group, any_parts = "", False, False
    for batch in read_batches(file, warn, **reading):
        inspections = inspect_all(batch.designs, aut, parts)
        for matrix, cells in zip(batch.designs, batch.places(), strict=True):
            tables = _tables(matrix, columns, frequencies)
            found = None if report_only else next(inspections)
            measured = urs.fairness(matrix, names=batch.names) if fairness else None
            if measured and not as_json:
                click.echo(gap + measured.report)
                gap = "\n"
            if found is None:
                continue
            any_group |= found.aut is not None
            any_parts |= found.parts is not None
            if as_json:
                named = {"names": batch.names} if batch.names else {}
                measures = measured.to_json() if measured else {}
                entries.append(found.to_json() | named | tables | measures | {"cells": cells})
            else:
                lines = [*_basic_lines(found), *_group_lines(found, batch.names)]
                click.echo(gap + "\n".join(f"{title:<27}{value}" for title, value in lines))
                _print_tables(tables, batch.names, columns)
                _print_parts(found, batch.names)
                gap = "\n"
    if not any_group:
        options.note_unused("automorphisms need rows that hold all symbols equally often", "aut")
    if not any_parts:
        options.note_unused("only a URS has parts", "parts")
    if as_json:
        click.echo(json.dumps({"designs": entries}))


def _tables(matrix: Matrix, columns: tuple[int, int] | None, frequencies: bool) -> dict[str, Table]:
    """The tables that were asked for, under their keys in the JSON."""
    from fastursenum import properties
    from fastursenum.api.writing import column_pair

    tables = {}
    if frequencies:
        tables["column_frequencies"] = properties.column_frequencies(matrix).tolist()
        tables["row_frequencies"] = properties.row_frequencies(matrix).tolist()
    if columns:
        a, b = column_pair(columns, matrix)
        tables["frequency_matrix"] = properties.frequency_matrix(matrix, a, b).tolist()
    return tables


def _basic_lines(found: Inspection) -> Iterator[tuple[str, object]]:
    def word(flag: bool | None) -> str:
        return "yes" if flag else "no"

    yield "size", f"{found.rows} rows, {found.columns} columns, {found.n} symbols"
    yield "design", _label(found, found.rows) if found.ok else "not a URS"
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
    if found.aut or found.psca_strength is not None:
        yield "automorphisms", big_number(found.aut) if found.aut else "counted only with --aut"


def _group_lines(found: Inspection, names: Sequence[str] | None) -> Iterator[tuple[str, object]]:
    if found.generators is None:
        return
    for index, generator in enumerate(found.generators):
        yield "generators" if index == 0 else "", generator
    yield "  for GAP", found.gap_group
    if names:
        yield "  with the symbols", _symbol_legend(names)
    yield "row orbits", _sets(found.row_orbits)
    yield "column orbits", _sets(found.column_orbits)
    yield "symbol orbits", _sets(found.symbol_orbits, mark="'")


def _sets(orbits: list[Matrix] | None, mark: str = "") -> str:
    members = (",".join(f"{x + 1}{mark}" for x in orbit.tolist()) for orbit in orbits or [])
    return " ".join(f"{{{text}}}" for text in members)


def _label(found: Inspection, rows: int) -> str:
    """The name of a URS with so many rows, and otherwise like this one."""
    return label(found.n, rows // found.n, found.columns // found.n)


def _symbol_legend(names: Sequence[str]) -> str:
    """Which name each symbol of a map stands for."""
    return ", ".join(f"{p}' = {name}" for p, name in enumerate(names, 1))


def _print_tables(
    tables: dict[str, Table], names: Sequence[str] | None, columns: tuple[int, int] | None
) -> None:
    for key, table in tables.items():
        symbols = names or _numbers(len(table[0]))
        if key == "frequency_matrix" and columns:
            corner, labels = "p\\q", symbols
            click.echo(f"\nrows with p in column {columns[0]} and q in column {columns[1]}")
        else:
            corner, labels = key.removesuffix("_frequencies"), _numbers(len(table))
            click.echo(f"\nhow often each {corner} holds each symbol")
        lines = [[corner, *symbols]]
        lines += [[name, *map(str, counts)] for name, counts in zip(labels, table, strict=True)]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        click.echo("\n".join(" ".join(map(str.rjust, line, widths)) for line in lines))


def _numbers(count: int) -> Sequence[str]:
    return [str(number) for number in range(1, count + 1)]


def _print_parts(found: Inspection, names: Sequence[str] | None) -> None:
    from fastursenum.api.writing import write_designs

    parts = found.parts or []
    if len(parts) == 1:
        click.echo("\nThe design is indecomposable.")
        return
    for number, part in enumerate(parts, 1):
        click.echo(f"\npart {number} of {len(parts)}: an indecomposable {_label(found, len(part))}")
        write_designs([part[None]], None, "text", names)


@click.command()
@click.argument("a")
@click.argument("b")
@options.input_options
@options.json_option
@options.quiet_option
def isomorphic(a: str, b: str, reading: ReadOptions, as_json: bool, quiet: bool) -> None:
    """Whether two designs share a class, and the map that takes A to B.

    The map permutes the columns 1, 2, … and the symbols 1', 2', …, and inverts all rows if it
    swaps the two sides. Exits 0 if there is one, and 1 if not. Each file holds one matrix whose
    rows hold all symbols equally often, a URS or not.
    """
    import fastursenum as urs

    (first, names), (second, other_names) = read_two((a, b), reading, output=None)
    found = urs.isomorphic(first, second)
    if as_json:
        named = {"names": [names, other_names]} if names or other_names else {}
        click.echo(json.dumps(found.to_json() | named))
    elif found:
        click.echo(f"yes: {found.map}")
        for side, own in ("A", names), ("B", other_names):
            if own:
                warn(f"the symbols of {side} are {_symbol_legend(own)}.")
    elif first.shape == second.shape:
        click.echo("no: they are in different classes")
    else:
        click.echo("no: A is {} × {}, and B is {} × {}".format(*first.shape, *second.shape))
    if not found:
        sys.exit(1)
