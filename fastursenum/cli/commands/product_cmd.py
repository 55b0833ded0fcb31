"""`fastursenum product`."""

from typing import Any

import click

from fastursenum.cli import built_designs, options


@click.command("product")
@click.argument("a")
@click.argument("b")
@options.input_options
@built_designs.delivery_options
def command(a: str, b: str, reading: Any, **delivery: Any) -> None:
    """The direct product of two designs: n and λ multiply.

    The pair of A's symbol p and B's symbol q is the number (p − 1)·m + q, where B has m symbols.
    The rows are not sorted; `convert --reduce` sorts them.
    """
    from fastursenum.api.construct import product

    (first, _), (second, _) = built_designs.read_two((a, b), reading, delivery["output"])
    built_designs.deliver(product(first, second), "the direct product", None, **delivery)
