"""The commands that need no long search: construct, product, stack, schedule and bounds.

Each imports the library only when it runs, so that `--help` starts at once.
"""

from __future__ import annotations

import json
import sys
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import click

from fastursenum.api import METHODS
from fastursenum.cli import options
from fastursenum.cli.options import Command
from fastursenum.cli.search_options import Duration
from fastursenum.errors import InputError
from fastursenum.humanize import big_number, label

if TYPE_CHECKING:
    from fastursenum.api.build import Bounds, Schedule
    from fastursenum.api.reading import Matrix, ReadOptions

    Named = tuple[Matrix, tuple[str, ...] | None]


def _delivery_options(command: Command) -> Command:
    """Add the parameters `output`, `format_name`, `as_json` and `quiet`."""
    return options.output_options(options.json_option(options.quiet_option(command)))


def _orders(text: str) -> list[int]:
    try:
        return [int(order) for order in text.split(",")]
    except ValueError:
        raise click.BadParameter("Give the orders of cyclic groups, such as 3,3.") from None


@click.command()
@click.argument("n", type=int, required=False)
@click.argument("lam", metavar="[LAMBDA]", type=int, required=False)
@click.option(
    "--method",
    type=click.Choice(METHODS),
    metavar="M",
    default="auto",
    help=f"The construction to start from: {', '.join(METHODS)}.",
)
@click.option(
    "--group", metavar="GENERATORS", help='List a permutation group: "(1,2,3,4,5),(2,5)(3,4)".'
)
@click.option(
    "--abelian",
    type=_orders,
    metavar="ORDERS",
    help="The dihedral design over a sum of cyclic groups: 3,3.",
)
@options.mu_option
@click.option("--distinct", is_flag=True, help="Make the rows pairwise distinct.")
@options.names_options
@click.option("--seed", type=int, metavar="S", help="Shuffle the rows and the symbols.")
@_delivery_options
def construct(
    n: int | None,
    names: str | None,
    names_file: str | None,
    output: str | None,
    format_name: str | None,
    as_json: bool,
    quiet: bool,
    **wanted: Any,
) -> None:
    """Build a design from a theorem, without search.

    LAMBDA is by default the least that can be built, and N the number of names. Each row is one
    trial of an experiment, and each column a position in it. For even LAMBDA the design is
    balanced for carry-over too.

    Exits 1 if a theorem rules the design out, and 3 if there is merely no recipe.
    """
    from fastursenum.api import build, writing

    labels = options.given_names(names, names_file, n)
    n = n if labels is None else len(labels)
    writing.require_format(output, format_name, n or 1, labels)
    recipes: list[str] = []
    design = build.construct(n, on_recipe=recipes.append, **wanted)
    _deliver(design, recipes[0], labels, output, format_name, as_json, quiet)


@click.command()
@click.argument("a")
@click.argument("b")
@options.input_options
@_delivery_options
def product(a: str, b: str, reading: ReadOptions, **delivery: Any) -> None:
    """The direct product of two designs: n and λ multiply.

    The pair of A's symbol p and B's symbol q is the number (p − 1)·m + q, where B has m symbols.
    The rows are not sorted; `convert --reduce` sorts them.
    """
    from fastursenum.api import build

    (first, _), (second, _) = read_two((a, b), reading, delivery["output"])
    _deliver(build.product(first, second), "the direct product", None, **delivery)


@click.command()
@click.argument("a")
@click.argument("b")
@options.input_options
@_delivery_options
def stack(a: str, b: str, reading: ReadOptions, **delivery: Any) -> None:
    """One design on top of another: their λ add up.

    Only the whole must be a URS. Names of symbols are kept if both files use the same ones.
    """
    from fastursenum.api import build
    from fastursenum.api.writing import are_plain_numbers

    (top, names), (bottom, other_names) = read_two((a, b), reading, delivery["output"])
    if names != other_names and top.shape[1] == bottom.shape[1]:
        if not (are_plain_numbers(names) and are_plain_numbers(other_names)):
            raise InputError(
                "The two designs call their symbols differently. Use the same names in both, "
                "or number them with `fastursenum convert`."
            )
        names = None
    _deliver(build.stack(top, bottom), "one design on top of the other", names, **delivery)


def read_two(
    paths: tuple[str, str], reading: ReadOptions, output: str | None
) -> tuple[Named, Named]:
    """One design from each of two files, with the names of their symbols."""
    from fastursenum.api.reading import read_one
    from fastursenum.api.writing import require_no_loss

    if paths == ("-", "-"):
        raise InputError("Standard input can give only one of the two designs. Name a file.")
    for path in paths:
        require_no_loss(path, output, reading)
    return read_one(paths[0], **reading), read_one(paths[1], **reading)


def _deliver(
    design: Matrix,
    recipe: str,
    names: Sequence[str] | None,
    output: str | None,
    format_name: str | None,
    as_json: bool,
    quiet: bool,
) -> None:
    """Write the design, and say on standard error what it is and how it was made."""
    from fastursenum.api import writing

    n = int(design.max()) + 1
    lam, mu = (size // n for size in design.shape)
    if not as_json or output not in (None, "-"):
        writing.write_designs([design[None]], output, format_name, names)
    if as_json:
        facts = json.dumps({"n": n, "lambda": lam, "mu": mu, "recipe": recipe})
        opening = facts.removesuffix("}") + ', "design": '
        writing.write_bytes([opening.encode(), writing.as_json_text(design, names), b"}\n"], None)
    options.note(f"{label(n, lam, mu)}, verified: {recipe}.", quiet)


@click.command()
@click.argument("n", type=int, required=False)
@click.option(
    "--trials", type=int, required=True, metavar="T", help="How many in all, up to 2,000."
)
@options.names_options
@click.option("--after", metavar="FILE", help="Go on from these trials, which have been held.")
@options.input_options
@click.option("--seed", type=int, default=0, metavar="S", help="Shuffles each block and the names.")
@click.option(
    "--time-limit",
    type=Duration(),
    metavar="T",
    help="Cut the search short after T (0.5, 2s). By itself it takes a few seconds.",
)
@_delivery_options
def schedule(
    n: int | None,
    trials: int,
    names: str | None,
    names_file: str | None,
    after: str | None,
    reading: ReadOptions,
    output: str | None,
    format_name: str | None,
    as_json: bool,
    quiet: bool,
    **search: Any,
) -> None:
    """Fair orders of some names, for any number of trials.

    Give up to 64 names, or their number N. Each name has each position, comes before each other
    name, and directly follows it, as evenly as can be arranged. A report on standard error says
    what is perfectly fair, and who is favoured. The trials come in perfectly fair blocks of 2N.

    With --after, the names come from the file, and the output begins with its trials.
    """
    from fastursenum.api import build, writing

    labels = options.given_names(names, names_file, n)
    writing.require_format(output, format_name, len(labels) if labels else n or 1, labels)
    if output is not None:
        build.require_output(output, names_file)
    if after is not None:
        writing.require_no_loss(after, output, reading)

    def show(result: Schedule) -> None:
        if not as_json or output not in (None, "-"):
            result.write(output or "-", format_name)
        if as_json:
            click.echo(json.dumps(result.to_json()))
        options.note(result.report, quiet)
        if not result.complete:
            options.note(
                "The search was cut short, so the same seed may give another schedule.", quiet
            )

    try:
        result = build.schedule(
            n, trials, names=labels, after=after, progress=not quiet, **search, **reading
        )
    except KeyboardInterrupt as interrupt:
        if best := getattr(interrupt, "result", None):
            show(best)
        raise
    show(result)


@click.command()
@click.argument("n", type=int)
@click.argument("lam", metavar="[LAMBDA]", type=int, required=False)
@options.mu_option
@click.option("--distinct", is_flag=True, help="Only designs whose rows are pairwise distinct.")
@options.json_option
@options.quiet_option
def bounds(n: int, lam: int | None, mu: int, distinct: bool, as_json: bool, quiet: bool) -> None:
    """What the theorems say about a size, each with its reason.

    k(n) is the least odd λ for which a URS(n,λ) exists, and k(n,μ) that for a URS(n,λ,μ).
    Exits 0 whatever the answer is.
    """
    from fastursenum.api import build

    found = build.bounds(n, lam, mu=mu, distinct=distinct)
    if as_json:
        click.echo(_with_all_digits(found.to_json()))
        return
    lines = list(_statements(found))
    width = max(len(statement) for statement, _ in lines)
    if distinct:
        click.echo("With pairwise distinct rows:")
    for statement, reason in lines:
        click.echo(f"{statement:<{width}}  {reason}")


def _with_all_digits(data: dict[str, Any]) -> str:
    """The JSON. Its counts have as many digits as n! has, which Python would refuse to print."""
    limit = sys.get_int_max_str_digits()
    sys.set_int_max_str_digits(0)
    try:
        return json.dumps(data)
    finally:
        sys.set_int_max_str_digits(limit)


def _statements(found: Bounds) -> Iterator[tuple[str, str]]:
    """Each statement with its reason."""
    n, mu, reasons = found.n, found.mu, found.reasons
    k = f"k({n})" if mu == 1 else f"k({n},{mu})"
    if found.lam is not None:
        answer = {True: "yes", False: "no", None: "unknown"}[found.exists]
        yield f"{label(n, found.lam, mu)} exists: {answer}", reasons["exists"]
        if found.max_repeats is not None and found.exists is not False and not found.distinct:
            yield f"copies of one row ≤ {big_number(found.max_repeats)}", reasons["max_repeats"]
    if found.k_lower is None:
        yield f"{k} is not defined", "an odd n needs an even λ (Observation 3)"
    else:
        yield f"{k} ≥ {found.k_lower}", reasons["k_lower"]
    if found.k_upper is not None:
        yield f"{k} ≤ {big_number(found.k_upper)}", reasons["k_upper"]
    if found.k_upper_paper is not None:
        yield f"{k} ≤ {big_number(found.k_upper_paper)} in the paper", reasons["k_upper_paper"]
    least = big_number(found.dihedral_count)
    yield f"reduced {label(n, 2, mu)} ≥ {least}", reasons["dihedral_count"]
