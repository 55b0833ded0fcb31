"""Find a design under a group, and enter it in the package's catalogue.

GROUP is what `find --symmetry` takes, such as the group that `--symmetry auto` has reported. The
entry replaces those that it improves on.
"""

import json
from pathlib import Path

import click
import numpy as np

from fastursenum.api.search import find, with_symmetry
from fastursenum.search.problem import Problem
from fastursenum.theory import recipes

FILE = Path(recipes.__file__).with_name("catalogue.jsonl")


@click.command(help=__doc__)
@click.argument("n", type=int)
@click.argument("lam", metavar="LAMBDA", type=int)
@click.argument("group")
@click.option("--distinct", is_flag=True, help="Only a design whose rows are pairwise distinct.")
def main(n, lam, group, distinct):
    group = with_symmetry(Problem("find", n, lam), group).symmetry
    result = find(n, lam, distinct=distinct, symmetry=group)
    if result.design is None:
        raise click.ClickException("The search found no design under this group.")
    options = " --distinct" * distinct
    new = {
        "n": n,
        "lambda": lam,
        "distinct": len(np.unique(result.design, axis=0)) == len(result.design),
        "command": f'fastursenum find {n} {lam}{options} --symmetry "{group}"',
        "group": result.group,
        "design": result.to_json()["design"],
    }
    entries = [json.loads(line) for line in FILE.read_text("utf-8").splitlines()]
    if any(is_as_good_as(old, new) for old in entries):
        raise click.ClickException("The catalogue already has a design as good as this.")
    entries = [old for old in entries if not is_as_good_as(new, old)] + [new]
    entries.sort(key=lambda entry: (entry["n"], entry["lambda"]))
    lines = [json.dumps(entry, separators=(",", ":")) + "\n" for entry in entries]
    FILE.write_text("".join(lines), "utf-8")
    click.echo(f"Entered a URS({n},{lam}), found in {result.seconds:.1f} s.")


def is_as_good_as(entry, other):
    """Whether it has the same n, no greater λ, and distinct rows if the other has them."""
    same_kind = entry["n"] == other["n"] and entry["distinct"] >= other["distinct"]
    return same_kind and entry["lambda"] <= other["lambda"]


if __name__ == "__main__":
    main()
