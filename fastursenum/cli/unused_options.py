"""Notes on options that were given, but have no effect."""

from collections.abc import Callable
from typing import Any

import click
from click.core import ParameterSource

from fastursenum.cli.design_files import notes
from fastursenum.cli.targets import claimed_output, require_fit_target


def note_unused(reason: str, *parameters: str) -> None:
    """Give a note for each of these parameters of the running command that the user has set."""
    context = click.get_current_context()
    for option in context.command.params:
        name = option.name or ""
        if name in parameters and context.get_parameter_source(name) is ParameterSource.COMMANDLINE:
            notes(context.params["quiet"])(f"{option.opts[-1]} has no effect, as {reason}.")


def noting_overruled(callback: Callable[..., Any]) -> Callable[..., Any]:
    """A command's function, preceded by notes on the shared options that overrule each other."""

    def run(**given: Any) -> Any:
        require_fit_target(given)
        if given.get("as_json") and given.get("output") in (None, "-"):
            note_unused("only the JSON is printed", "format_name")
        if given.get("no_checkpoint"):
            note_unused("--no-checkpoint saves nothing", "checkpoint_every")
        if given.get("scheduler"):
            note_unused("the cluster has its own workers", "workers")
        with claimed_output(given):
            return callback(**given)

    return run
