"""The `fastursenum` command: finds the subcommands, and turns all that fails into exit codes."""

import copy
import errno
import importlib
import io
import os
import signal
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, NoReturn, TextIO

import click

from fastursenum import __version__
from fastursenum.cli.options import note, note_unused
from fastursenum.errors import FastursenumError, InputError, Note

COMMANDS = {
    "Search": {
        "count 7 2 --workers 12": "search",
        "list 6 3 -o designs.txt.gz": "search",
        "classify 6 3 -o classes.txt": "search",
        "find 8 3": "search",
        "closest 5 3": "search",
    },
    "Long jobs": {
        "estimate 8 3": "long_jobs",
        "status job.ckpt": "long_jobs",
        "resume job.ckpt --workers 12 --time-limit 16h": "long_jobs",
        "merge parts/*.ckpt": "long_jobs",
    },
    "Build designs": {
        "construct 3 2 --names Ann,Bob,Cy --seed 1": "build",
        "schedule --names A,B,C,D,E,F --trials 20 -o plan.xlsx": "build",
        "product a.txt b.txt": "build",
        "stack a.txt b.txt": "build",
    },
    "Check and convert designs": {
        "verify design.txt": "files",
        "inspect design.txt --columns 2 5": "inspection",
        "isomorphic a.txt b.txt": "inspection",
        "convert design.csv --reduce --format latex": "files",
        "plot design.txt --columns 2 5 -o design.png": "files",
    },
    "The paper": {
        "table --time-limit 5s --format markdown": "long_jobs",
        "bounds 10 3": "build",
        "export 6 3 -o urs_6_3.lp": "files",
    },
}
"""For each task, an example of each command, and the module of `cli/` that holds the command."""

_MODULES = {
    example.split()[0]: module for task in COMMANDS.values() for example, module in task.items()
}
_SIGPIPE = 13  # Windows has no signal.SIGPIPE


def _load(name: str) -> click.Command:
    values = vars(importlib.import_module(f"fastursenum.cli.{_MODULES[name]}")).values()
    return next(
        value for value in values if isinstance(value, click.Command) and value.name == name
    )


class _Commands(click.Group):
    """Imports only the command that is run, and lists all of them by task."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(_MODULES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _MODULES:
            return None
        command = copy.copy(_load(cmd_name))
        command.callback = command.callback and partial(_run, command.callback)
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, _MODULES)) + 2
        for task, examples in COMMANDS.items():
            with formatter.section(task):
                for example in examples:
                    name = example.split()[0]
                    summary = _load(name).get_short_help_str(limit=80)
                    formatter.write(f"  {name:<{width}}{summary}\n")
                    formatter.write(f"  {'':<{width}}  $ fastursenum {example}\n")

    def main(self, *args: Any, **kwargs: Any) -> Any:
        with _guarded_streams():
            return super().main(*args, **kwargs)

    def make_context(self, *args: Any, **kwargs: Any) -> click.Context:
        with _exit_codes():  # `--help` and `--version` print here.
            return super().make_context(*args, **kwargs)

    def invoke(self, ctx: click.Context) -> Any:
        with _exit_codes():
            return super().invoke(ctx)


def _run(command: Callable[..., Any], **keywords: Any) -> Any:
    """What all commands share: checks of their common options, notes, and the hold on `-o`."""
    format, output = keywords.get("format_name"), keywords.get("output") or "-"
    if format == "xlsx" and output == "-" and not keywords.get("as_json") and sys.stdout.isatty():
        raise InputError("A terminal cannot show a workbook. Name a file, as in -o plan.xlsx.")
    if format == "long" and output.lower().endswith(".xlsx"):
        raise InputError(f"Cannot write {output}: the format long is a CSV. End the name in .csv.")
    with _showing_notes(keywords.get("quiet", False)):
        if keywords.get("as_json") and output == "-":
            note_unused("only the JSON is printed", "format_name")
        if keywords.get("no_checkpoint"):
            note_unused("--no-checkpoint saves nothing", "checkpoint_every")
        if keywords.get("scheduler"):
            note_unused("the cluster has its own workers", "workers")
        if output == "-":
            return command(**keywords)
        from fastursenum.api.writing import claimed

        with claimed(output):
            return command(**keywords)


@contextmanager
def _showing_notes(quiet: bool) -> Iterator[None]:
    """What the library has to say is a warning in Python, and a plain line here."""
    show_other = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *where: Any) -> None:
        if category is Note:
            note(f"Note: {message}", quiet)
        else:
            show_other(message, category, *where)

    with warnings.catch_warnings(action="always", category=Note):
        warnings.showwarning = show  # type: ignore[assignment]
        yield


@contextmanager
def _exit_codes() -> Iterator[None]:
    """Left to click, a closed pipe, Ctrl-C and any fault would exit 1, which here means "no"."""
    try:
        try:
            yield
        finally:
            sys.stdout.flush()
    except BrokenPipeError:
        sys.exit(128 + _SIGPIPE)
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)
    except FastursenumError as error:
        _fail(str(error), error.exit_code)
    except OSError as error:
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


def _fail(message: str, exit_code: int) -> NoReturn:
    click.echo(f"Error: {message}", err=True)
    sys.exit(exit_code)


class _Guarded:
    """A stream that passes the errors of writing to a function, at each of its layers."""

    def __init__(self, stream: Any, on_error: Callable[[OSError], None]) -> None:
        self._stream, self._on_error = stream, on_error

    def write(self, data: Any) -> Any:
        try:
            return self._stream.write(data)
        except OSError as error:
            self._on_error(error)
            return len(data)

    def flush(self) -> None:
        try:
            self._stream.flush()
        except OSError as error:
            self._on_error(error)

    def __getattr__(self, name: str) -> Any:
        value = getattr(self._stream, name)
        return _Guarded(value, self._on_error) if name in ("buffer", "raw") else value


@contextmanager
def _guarded_streams() -> Iterator[None]:
    """Standard output and standard error may be closed, full, or a pipe that nobody reads.

    Within, a result that cannot be written is an `InputError` or a `BrokenPipeError`. A message
    that cannot be shown is dropped, and changes neither the work nor the exit code.
    """
    output, messages = _usable(sys.stdout), _usable(sys.stderr)
    sys.stdout = _Guarded(output, _raise_for_output)
    sys.stderr = _Guarded(messages, lambda error: None)
    try:
        yield
    finally:
        sys.stdout, sys.stderr = output, messages
        for stream in (output, messages):
            try:
                stream.flush()
            except OSError:  # Python would fail once more at its exit, and change the exit code.
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _usable(stream: TextIO | None) -> TextIO:
    if stream is None:
        # It was closed. This one fails each write, and keeps files from taking the free descriptor.
        descriptor = os.open(os.devnull, os.O_RDONLY)
        os.set_inheritable(descriptor, True)
        return open(descriptor, "w", encoding="utf-8", errors="backslashreplace", closefd=False)
    if isinstance(stream, io.TextIOWrapper):
        # A pipe on Windows, or an old locale, has no λ. Files are UTF-8, so output is too.
        stream.reconfigure(encoding="utf-8", errors=stream.errors)
    return stream


def _raise_for_output(error: OSError) -> None:
    if error.errno in (errno.EPIPE, errno.EINVAL):  # Windows reports a closed pipe as EINVAL.
        raise BrokenPipeError(errno.EPIPE, error.strerror) from error
    cause = "it is closed" if error.errno == errno.EBADF else error.strerror or error
    raise InputError(f"Cannot write to standard output: {cause}.") from error


@click.group("fastursenum", cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, message="%(prog)s %(version)s")
def main() -> None:
    """Count, list, classify and construct URS(n,λ): stacks of λn permutations in which, in every
    two columns, each symbol pair (p,q) occurs as often as (q,p).
    """
