"""The `fastursenum` command: finds the subcommands, and turns errors into exit codes."""

import importlib
import io
import os
import pkgutil
import signal
import sys
from types import ModuleType
from typing import Any, NoReturn

import click

from fastursenum.cli import commands
from fastursenum.errors import FastursenumError, InputError
from fastursenum.version import __version__

TASKS = ("Search", "Long jobs", "Build designs", "Check and convert designs", "The paper")
_SUFFIX = "_cmd"
_SIGPIPE = 13  # Windows has no signal.SIGPIPE


def _module(name: str) -> ModuleType:
    return importlib.import_module(f"{commands.__name__}.{name}{_SUFFIX}")


class _Commands(click.Group):
    """Imports only the command that is run, and lists all of them by task."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        modules = [module.name for module in pkgutil.iter_modules(commands.__path__)]
        return sorted(name.removesuffix(_SUFFIX) for name in modules if name.endswith(_SUFFIX))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        command: click.Command = _module(cmd_name).command
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        modules = {name: _module(name) for name in self.list_commands(ctx)}
        width = max(map(len, modules), default=0) + 2
        for task in TASKS:
            with formatter.section(task):
                for name, module in modules.items():
                    if task == module.TASK:
                        summary = module.command.get_short_help_str(limit=80)
                        formatter.write(f"  {name:<{width}}{summary}\n")
                        formatter.write(f"  {'':<{width}}  $ fastursenum {module.EXAMPLE}\n")

    def main(self, *args: Any, **kwargs: Any) -> Any:
        # A pipe on Windows, or an old locale, has no λ. Files are UTF-8, so output is too.
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(encoding="utf-8", errors=stream.errors)
        return super().main(*args, **kwargs)

    def invoke(self, ctx: click.Context) -> Any:
        # Left to click, a closed pipe and Ctrl-C would both exit 1, which here means "no".
        try:
            try:
                return super().invoke(ctx)
            finally:
                sys.stdout.flush()
        except BrokenPipeError:
            _drop_output()
            sys.exit(128 + _SIGPIPE)
        except KeyboardInterrupt:
            sys.exit(128 + signal.SIGINT)
        except FastursenumError as error:
            _fail(str(error), error.exit_code)
        except OSError as error:
            _drop_output()
            where = f"{error.filename}: " if error.filename else ""
            _fail(f"{where}{error.strerror or error}.", InputError.exit_code)
        except (click.ClickException, click.exceptions.Exit):
            raise
        except Exception as error:
            if os.environ.get("FASTURSENUM_TRACEBACK"):
                sys.excepthook(type(error), error, error.__traceback__)
            _fail(
                f"Internal fault: {error!r}. Please report it, with the details that "
                "FASTURSENUM_TRACEBACK=1 prints.",
                FastursenumError.exit_code,
            )


def _drop_output() -> None:
    """Keep Python from failing once more when it flushes a broken standard output at exit."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _fail(message: str, exit_code: int) -> NoReturn:
    click.echo(f"Error: {message}", err=True)
    sys.exit(exit_code)


@click.group("fastursenum", cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, message="%(prog)s %(version)s")
def main() -> None:
    """Count, list, classify and construct URS(n,λ): stacks of λn permutations in which, in every
    two columns, each symbol pair (p,q) occurs as often as (q,p).
    """
