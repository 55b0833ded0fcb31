"""What `construct`, `product` and `stack` share: how they hand over the design they built."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import TYPE_CHECKING

from fastursenum.cli import options
from fastursenum.cli.options import Command, json_option
from fastursenum.errors import InputError

if TYPE_CHECKING:
    from fastursenum.api.files import ReadOptions
    from fastursenum.api.streams import Matrix

    Named = tuple[Matrix, tuple[str, ...] | None]


def delivery_options(command: Command) -> Command:
    """Add the parameters `output`, `format_name`, `as_json` and `quiet`."""
    return options.output_options(json_option(options.quiet_option(command)))


def read_two(
    paths: tuple[str, str],
    reading: ReadOptions,
    output: str | None,
) -> tuple[Named, Named]:
    """One design from each of two files, with the names of their symbols."""
    from fastursenum.api.files import read_one, require_no_loss

    if paths == ("-", "-"):
        raise InputError("Standard input can give only one of the two designs. Name a file.")
    for path in paths:
        require_no_loss(path, output, reading)
    one, other = (read_one(path, **reading) for path in paths)
    return one, other


def deliver(
    design: Matrix,
    recipe: str,
    names: Sequence[str] | None,
    *,
    output: str | None,
    format_name: str | None,
    as_json: bool,
    quiet: bool,
) -> None:
    """Write the design, and say on standard error what it is and how it was made."""
    from fastursenum.api import streams
    from fastursenum.api.json_form import to_json
    from fastursenum.humanize import label

    n = int(design.max()) + 1
    lam, mu = (size // n for size in design.shape)
    if not as_json or output not in (None, "-"):
        streams.write_designs([design[None]], output, format_name, names)
    if as_json:
        facts = json.dumps(to_json({"n": n, "lam": lam, "mu": mu, "recipe": recipe}))
        rows = streams.as_json_text(design, names)
        streams.write_bytes([facts[:-1].encode(), b', "design": ', rows, b"}\n"], None)
    options.note(f"{label(n, lam, mu)}, verified: {recipe}.", quiet)
