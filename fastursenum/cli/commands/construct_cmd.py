"""`fastursenum construct`."""

from typing import Any

import click

from fastursenum.api import choices
from fastursenum.cli import built_designs
from fastursenum.cli.options import given_names, names_options
from fastursenum.errors import InputError


@click.command("construct")
@click.argument("n", type=int, required=False)
@click.argument("lam", metavar="[LAMBDA]", type=int, required=False)
@click.option(
    "--method",
    type=click.Choice(choices.METHODS),
    metavar="M",
    default="auto",
    help=f"The construction to start from: {', '.join(choices.METHODS)}.",
)
@click.option(
    "--group", metavar="GENERATORS", help='List a permutation group: "(1,2,3,4,5),(2,5)(3,4)".'
)
@click.option(
    "--abelian", metavar="ORDERS", help="The dihedral design over a sum of cyclic groups: 3,3."
)
@click.option("--mu", type=int, metavar="MU", default=1, help="Each symbol MU times in a row.")
@click.option("--distinct", is_flag=True, help="Make the rows pairwise distinct.")
@names_options
@click.option("--seed", type=int, metavar="S", help="Shuffle the rows and the symbols.")
@built_designs.delivery_options
def command(
    n: int | None,
    lam: int | None,
    method: str,
    group: str | None,
    abelian: str | None,
    mu: int,
    distinct: bool,
    names: str | None,
    names_file: str | None,
    seed: int | None,
    **delivery: Any,
) -> None:
    """Build a design from a theorem, without search.

    LAMBDA is by default the least that can be built, and N the number of names. Each row is one
    run of an experiment, and each column a position in it. For even LAMBDA the design is balanced
    for carry-over too.

    Exits 1 if a theorem rules the design out, and 3 if there is merely no recipe.
    """
    from fastursenum.api.construct import run_construct
    from fastursenum.api.streams import require_format

    labels = given_names(names, names_file, n)
    n = n if labels is None else len(labels)
    require_format(delivery["output"], delivery["format_name"], n or 1, labels)
    design, recipe = run_construct(n, lam, method, mu, distinct, seed, group, _orders(abelian))
    built_designs.deliver(design, recipe, labels, **delivery)


def _orders(abelian: str | None) -> list[int] | None:
    try:
        return None if abelian is None else [int(order) for order in abelian.split(",")]
    except ValueError:
        raise InputError("Give --abelian the orders of cyclic groups, such as 3,3.") from None
