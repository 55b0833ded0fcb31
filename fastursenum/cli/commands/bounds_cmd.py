"""`fastursenum bounds`."""

from __future__ import annotations

import json
import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING

import click

from fastursenum.cli.options import json_option, quiet_option

if TYPE_CHECKING:
    from fastursenum.api.construct import Bounds


@click.command("bounds")
@click.argument("n", type=int)
@click.argument("lam", metavar="[LAMBDA]", type=int, required=False)
@click.option("--distinct", is_flag=True, help="Only designs whose rows are pairwise distinct.")
@json_option
@quiet_option
def command(n: int, lam: int | None, distinct: bool, as_json: bool, quiet: bool) -> None:
    """What the theorems say about a size, each with its reason.

    k(n) is the least odd λ for which a URS(n,λ) exists. Exits 0 whatever the answer is.
    """
    from fastursenum.api.construct import bounds

    found = bounds(n, lam, distinct=distinct)
    if as_json:
        click.echo(_as_json(found))
        return
    lines = list(_statements(found))
    width = max(len(statement) for statement, _ in lines)
    if distinct:
        click.echo("With pairwise distinct rows:")
    for statement, reason in lines:
        click.echo(f"{statement:<{width}}  {reason}")


def _as_json(found: Bounds) -> str:
    from fastursenum.api.json_form import to_json

    limit = sys.get_int_max_str_digits()
    sys.set_int_max_str_digits(0)  # the counts are exact, with as many digits as n! has
    try:
        return json.dumps(to_json(found))
    finally:
        sys.set_int_max_str_digits(limit)


def _statements(found: Bounds) -> Iterator[tuple[str, str]]:
    from fastursenum.humanize import big_number, label

    n, reasons = found.n, found.reasons
    if found.lam is not None:
        answer = {True: "yes", False: "no", None: "unknown"}[found.exists]
        yield f"{label(n, found.lam)} exists: {answer}", reasons["exists"]
        if found.max_repeats is not None and found.exists is not False and not found.distinct:
            yield f"copies of one row ≤ {big_number(found.max_repeats)}", reasons["max_repeats"]
    if found.k_lower is None or found.k_upper is None:
        yield f"k({n}) is not defined", "an odd n needs an even λ (Observation 3)"
    else:
        yield f"k({n}) ≥ {found.k_lower}", reasons["k_lower"]
        yield f"k({n}) ≤ {big_number(found.k_upper)}", reasons["k_upper"]
    if found.k_upper_paper is not None:
        yield f"k({n}) ≤ {big_number(found.k_upper_paper)} in the paper", reasons["k_upper_paper"]
    yield f"reduced URS({n},2) ≥ {big_number(found.dihedral_count)}", reasons["dihedral_count"]
