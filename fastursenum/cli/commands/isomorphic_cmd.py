"""`fastursenum isomorphic`."""

import json
import sys
from typing import Any

import click

from fastursenum.cli import built_designs, options
from fastursenum.cli.commands.inspect_cmd import symbol_legend
from fastursenum.cli.options import json_option


@click.command("isomorphic")
@click.argument("a")
@click.argument("b")
@options.input_options
@json_option
@options.quiet_option
def command(a: str, b: str, reading: Any, as_json: bool, quiet: bool) -> None:
    """Whether two designs share a class, and the map that takes A to B.

    The map permutes the columns 1, 2, … and the symbols 1', 2', …, and inverts all rows if it
    swaps the two sides. Exits 0 if there is one, and 1 if not. Each file holds one matrix whose
    rows are permutations, a URS or not.
    """
    from fastursenum.api.isomorphism import isomorphic
    from fastursenum.api.json_form import to_json

    (first, names), (second, other_names) = built_designs.read_two((a, b), reading, None)
    found = isomorphic(first, second)
    if as_json:
        named = {"names": [names, other_names]} if names or other_names else {}
        click.echo(json.dumps(to_json(found) | named))
    elif found:
        click.echo(f"yes: {found.map}")
        for side, own in (("A", names), ("B", other_names)):
            if own:
                options.notes(quiet)(f"the symbols of {side} are {symbol_legend(own)}.")
    elif first.shape == second.shape:
        click.echo("no: they are in different classes")
    else:
        click.echo("no: A is {} × {}, and B is {} × {}".format(*first.shape, *second.shape))
    if not found:
        sys.exit(1)
