"""`fastursenum stack`."""

from typing import Any

import click

from fastursenum.cli import built_designs, options
from fastursenum.errors import InputError


@click.command("stack")
@click.argument("a")
@click.argument("b")
@options.input_options
@built_designs.delivery_options
def command(a: str, b: str, reading: Any, **delivery: Any) -> None:
    """One design on top of another: their λ add up.

    Only the whole must be a URS. Names of symbols are kept if both files use the same ones.
    """
    from fastursenum.api.construct import stack
    from fastursenum.api.files import are_plain_numbers

    (top, names), (bottom, other_names) = built_designs.read_two(
        (a, b), reading, delivery["output"]
    )
    if names != other_names and top.shape[1] == bottom.shape[1]:
        if not all(map(are_plain_numbers, (names, other_names))):
            raise InputError(
                "The two designs call their symbols differently. Use the same names in both, "
                "or number them with `fastursenum convert`."
            )
        names = None
    built_designs.deliver(stack(top, bottom), "one design on top of the other", names, **delivery)
