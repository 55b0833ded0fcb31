"""The arguments and options that the searching commands share."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import click

from fastursenum.api import ENGINES, FORMATS
from fastursenum.cli.options import (
    Command,
    json_option,
    output_option,
    quiet_option,
    size_arguments,
)
from fastursenum.errors import InputError

if TYPE_CHECKING:
    from fastursenum.jobs.session import Session

_UNITS = {"": 1, "s": 1, "m": 60, "h": 3600, "d": 86400}


class Duration(click.ParamType):  # type: ignore[type-arg, unused-ignore]
    """Seconds, from `90`, `0.5`, `30s`, `15m`, `16h` or `2d`."""

    name = "duration"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        match = re.fullmatch(r"((?:\d+\.?\d*|\.\d+)(?:e-?\d+)?) ?([smhd]?)", str(value).lower())
        if match is None or not float(match[1]):
            self.fail(f"{value!r} is no positive time, such as 90, 0.5, 30s, 15m or 16h.", param)
        return float(match[1]) * _UNITS[match[2]]


def _all_of(*decorators: Callable[[Any], Any]) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


distinct_option = click.option(
    "--distinct", is_flag=True, help="Only designs whose rows are pairwise distinct."
)
psca_option = click.option(
    "--psca", type=int, metavar="K", help="Only perfect sequence covering arrays of strength K."
)
engine_option = click.option(
    "--engine",
    type=click.Choice(ENGINES),
    default="auto",
    help="How to search. auto takes the fastest that can do the job.",
)
seed_option = click.option(
    "--seed", type=int, default=0, metavar="S", help="For everything that is random."
)
workers_option = click.option(
    "--workers",
    type=int,
    metavar="W",
    help="Worker processes. By default one a CPU, as memory allows.",
)

problem_options = _all_of(size_arguments, distinct_option, psca_option, engine_option, seed_option)
"""Adds the parameters n, lam, distinct, psca, engine and seed."""
class_problem_options = _all_of(size_arguments, distinct_option, engine_option, seed_option)

counting_options = _all_of(
    click.option(
        "--double-check",
        is_flag=True,
        help="Count again by another engine, and fail if the two differ.",
    ),
    click.option("--part", metavar="R/M", help="Do part R of M; `merge` adds the parts up."),
)

class_output_options = _all_of(
    output_option,
    click.option(
        "--format",
        "format_name",
        type=click.Choice([*FORMATS, "markdown"], case_sensitive=False),
        help="With -o, how to write the designs; by default what the name suggests. "
        "Without, how to print the table of classes: text, csv, markdown or latex.",
    ),
)
"""Adds the parameters `output` and `format_name`."""

resume_options = _all_of(
    workers_option,
    click.option(
        "--time-limit",
        type=Duration(),
        metavar="T",
        help="Stop after T (90, 0.5, 30s, 15m, 16h), saving the state.",
    ),
    click.option(
        "--checkpoint-every",
        type=Duration(),
        default=60.0,
        metavar="T",
        help="How often to save the state. By default every minute.",
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address."),
    json_option,
    quiet_option,
)

run_options = _all_of(
    click.option(
        "--checkpoint",
        metavar="FILE",
        help="Go on from FILE, and save the state and the result there. By default a long or "
        "stopped search saves to a file in the current folder, until it is done.",
    ),
    click.option("--no-checkpoint", is_flag=True, help="Save nothing."),
    resume_options,
)
"""Adds the parameters of `session`, and the keywords of a run in the library."""


@contextmanager
def session(
    as_json: bool, quiet: bool, no_checkpoint: bool = False, *, bar: bool = True
) -> Iterator[Session]:
    """Within, a public function runs as a command. Its result must be shown within the block."""
    from fastursenum.jobs.session import Display, Session, command_session

    if no_checkpoint and click.get_current_context().params["checkpoint"] is not None:
        raise InputError("--checkpoint and --no-checkpoint contradict each other. Give one.")
    session = Session(
        Display(quiet=quiet, bar=bar),
        is_command=True,
        saves_automatically=not no_checkpoint,
        prints_designs=not as_json,
    )
    with command_session(session):
        yield session
