"""The options that commands of several topics share, and notes on standard error."""

import csv
import functools
import os
import re
from collections.abc import Callable
from typing import Any, TypeVar

import click
from click.core import ParameterSource

from fastursenum.api import FORMATS
from fastursenum.errors import InputError, warn

Command = TypeVar("Command", bound=Callable[..., Any])

output_option = click.option(
    "-o", "--output", metavar="FILE", help="Write to FILE; a name that ends in .gz is compressed."
)
format_option = click.option(
    "--format",
    "format_name",
    type=click.Choice(FORMATS, case_sensitive=False),
    help="How to write designs. By default what the file's name suggests, else text.",
)
mu_option = click.option(
    "--mu", type=int, metavar="MU", default=1, help="Each symbol MU times in a row. By default 1."
)
quiet_option = click.option("-q", "--quiet", is_flag=True, help="Only errors on standard error.")
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
cells_option = click.option(
    "--cells", metavar="B3:F12", help="Read just these cells; lines and fields of text count alike."
)
long_option = click.option(
    "--long",
    metavar="TRIAL,POSITION,SYMBOL",
    help="Read a long table, whose three columns have these headings.",
)
_transpose_option = click.option(
    "--transpose", is_flag=True, help="Take the file's columns as the rows."
)
_from_option = click.option(
    "--from",
    "from_format",
    type=click.Choice(FORMATS, case_sensitive=False),
    help="Read exactly this format, and take nothing for a label.",
)


def size_arguments(command: Command) -> Command:
    """Add the parameters `n` and `lam`."""
    return click.argument("n", type=int)(click.argument("lam", metavar="LAMBDA", type=int)(command))


def input_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the options for reading designs, as one parameter `reading`: the library's keywords."""

    @functools.wraps(command)
    def gathered(**keywords: Any) -> None:
        names = "transpose", "from_format", "cells", "long"
        command(reading={name: keywords.pop(name) for name in names}, **keywords)

    return cells_option(long_option(_from_option(_transpose_option(gathered))))


def output_options(command: Command) -> Command:
    """Add `-o` and `--format`, as the parameters `output` and `format_name`."""
    return output_option(format_option(command))


def columns_option(help: str) -> Callable[[Command], Command]:
    """Add `--columns A B`, as the parameter `columns`."""
    return click.option("--columns", nargs=2, type=click.IntRange(min=1), metavar="A B", help=help)


def note(message: str, quiet: bool = False) -> None:
    """Say something on standard error that is no part of the result."""
    if not quiet:
        click.echo(message, err=True)


def note_unused(reason: str, *parameters: str) -> None:
    """Give a note for each of these parameters of the running command that the user has set."""
    context = click.get_current_context()
    for option in context.command.params:
        name = option.name or ""
        if name in parameters and context.get_parameter_source(name) is ParameterSource.COMMANDLINE:
            warn(f"{option.opts[-1]} has no effect, as {reason}.")


def names_options(command: Command) -> Command:
    """Add the parameters `names` and `names_file`."""
    inline = click.option(
        "--names", metavar="A,B,C", help="Write these names in place of the symbols."
    )
    from_file = click.option(
        "--names-file",
        metavar="FILE",
        help="The same from a file: one name a line, or one line with commas.",
    )
    return inline(from_file(command))


def given_names(names: str | None, names_file: str | None, n: int | None) -> list[str] | None:
    """The names of either option, of which there must be n if that is given."""
    if names is not None and names_file is not None:
        raise InputError("--names and --names-file contradict each other. Give one.")
    if names_file is not None:
        labels = _read_names(names_file)
    elif names is not None:
        labels = _split_names(names, "--names")
        is_file = os.path.isfile(names) or names.lower().endswith((".txt", ".csv"))
        if len(labels) == 1 != n and is_file:
            raise InputError(
                f"--names takes the names themselves. To read a file, give --names-file {names}."
            )
    else:
        return None
    if n not in (None, len(labels)):
        raise InputError(f"Give one name for each of the {n} symbols, not {len(labels)}.")
    return labels


def _split_names(line: str, where: str) -> list[str]:
    try:
        return [name.strip() for name in next(csv.reader([line], skipinitialspace=True)) or [""]]
    except csv.Error:
        raise InputError(f"{where}: give short names on one line, apart by commas.") from None


def _read_names(path: str) -> list[str]:
    from fastursenum.api.reading import short_text

    lines = {}
    for number, line in enumerate(short_text(path, "names").splitlines(), 1):
        where = f"{path}, line {number}"
        if any(cells := _split_names(line, where)):
            lines[where] = [cell for cell in cells if cell]
        # A spreadsheet that writes semicolons would otherwise give one long name for each row.
        if re.search("[;\t]", re.sub('"[^"]*"', "", line.strip())):
            raise InputError(
                f"{where} has a semicolon or a tab. Put commas between names, "
                "and a name with a semicolon in quotes."
            )
    if not lines:
        raise InputError(f"There are no names in {path}. Give one name on each line.")
    for where, cells in lines.items():
        if len(lines) > 1 and len(cells) > 1:
            raise InputError(
                f"{where} holds {len(cells)} names. Give one name a line, or all on one line. "
                'Put a name with a comma in quotes, as in "Lee, Bo".'
            )
    return [name for cells in lines.values() for name in cells]
