"""The commands that search: `count`, `list`, `classify`, `find` and `closest`.

Each calls its public function within a session, and shows the result. `resume` shares the showing.
"""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING, Any

import click

import fastursenum as urs
from fastursenum.api import TABLE_FORMATS
from fastursenum.cli import options, search_options
from fastursenum.cli.options import note_unused
from fastursenum.errors import InputError, NoDesignError, UndecidedError
from fastursenum.humanize import counted, duration, label

if TYPE_CHECKING:
    from fastursenum.api.reading import ReadOptions
    from fastursenum.api.results import SampleResult
    from fastursenum.jobs.session import Session
    from fastursenum.jobs.state import State


@click.command()
@search_options.problem_options
@options.mu_option
@search_options.counting_options
@search_options.run_options
def count(as_json: bool, quiet: bool, no_checkpoint: bool, **keywords: Any) -> None:
    """Count the reduced designs.

    Prints the number alone. A search that is stopped early prints `>= K`, and exits 3.
    """
    with search_options.session(as_json, quiet, no_checkpoint) as session:
        show_count(urs.count(**keywords), session, as_json)


@click.command()
@search_options.class_problem_options
@options.mu_option
@search_options.class_output_options
@search_options.counting_options
@search_options.run_options
def classify(
    format_name: str | None, as_json: bool, quiet: bool, no_checkpoint: bool, **keywords: Any
) -> None:
    """Sort the designs into classes, and print a table of those.

    Two designs share a class if permuting the columns, relabelling the symbols or, for MU = 1,
    inverting all rows turns one into the other. A class is indecomposable if its designs are no
    stacks of smaller ones. With -o, FILE gets one design of each class, in the table's order.
    """
    with search_options.session(as_json, quiet, no_checkpoint) as session:
        show_count(urs.classify(format=format_name, **keywords), session, as_json)


def show_count(result: Any, session: Session, as_json: bool) -> None:
    print_count(result, session, as_json)
    conclude(summary(result, session), session)


def print_count(result: Any, session: Session, as_json: bool) -> None:
    """What `count`, `classify` and `merge` print."""
    job = _state(session).job
    if as_json:
        print_json(result)
    elif job.part is not None:
        note_unused("only `merge` prints the classes of a part", "format_name")
        click.echo(f"part {result.part} {'done' if result.complete else 'unfinished'}")
    elif job.problem.goal == "classify":
        format = job.format if job.output is None else "text"
        if format not in TABLE_FORMATS:
            note_unused(f"{format} is for the designs that -o FILE would get", "format_name")
            format = "text"
        click.echo(result.render(format), nl=False)
    else:
        note_unused("a count has no classes", "format_name")
        click.echo(result.count if result.complete else f">= {result.count}")


@click.command("list")
@search_options.problem_options
@options.output_options
@click.option("--limit", type=click.IntRange(0), metavar="K", help="Stop after K designs.")
@click.option(
    "--sample",
    type=click.IntRange(1),
    metavar="K",
    help="Instead draw K designs by --seed, independently and exactly uniformly.",
)
@click.option("--classes", metavar="FILE", help="Draw from the classes in FILE, without a search.")
@options.cells_option
@options.long_option
@search_options.run_options
def list_designs(
    format_name: str | None,
    limit: int | None,
    sample: int | None,
    as_json: bool,
    quiet: bool,
    no_checkpoint: bool,
    **keywords: Any,
) -> None:
    """Write every reduced design once, in sorted order.

    The output is the same on any number of workers. With -o, a stopped job can be resumed.
    A sample is drawn from the classes, so it needs only the time of `classify`.
    """
    source = {name: keywords.pop(name) for name in ("classes", "cells", "long")}
    goes_to_file = keywords["output"] not in (None, "-")
    if as_json and not goes_to_file:
        raise InputError("`list --json` needs -o FILE, as the designs would go to the same place.")
    if sample is not None and limit is not None:
        raise InputError("--sample says how many designs to write. Leave out --limit.")
    if source["classes"] is None:
        note_unused("only --classes reads a file", "cells", "long")
    elif sample is None:
        raise InputError("--classes needs --sample K. `convert FILE --expand` lists all designs.")
    else:
        searching = "engine", "workers", "time_limit", "checkpoint", "checkpoint_every", "scheduler"
        note_unused("--classes needs no search", *searching)
    if not (goes_to_file or sample or no_checkpoint):
        note_unused("only a list that goes to a file is saved", "checkpoint_every")
    bar = goes_to_file or bool(sample) or not sys.stdout.isatty()  # It would overwrite the designs.
    with search_options.session(as_json, quiet, no_checkpoint, bar=bar) as session:
        if sample is None:
            show_list(
                urs.list_designs(format=format_name, limit=limit, **keywords), session, as_json
            )
        else:
            result = urs.sample(k=sample, format=format_name, **source, **keywords)
            show_sample(result, session, as_json)


def show_list(result: urs.CountResult, session: Session, as_json: bool) -> None:
    if as_json:
        print_json(result)
    is_at_limit = _state(session).done and not result.complete
    ending = " The list ends at the limit." if is_at_limit else ""
    conclude(summary(result, session) + ending, session)


def show_sample(result: SampleResult, session: Session, as_json: bool) -> None:
    if as_json:
        print_json(result)
    if not result.complete:
        return conclude(summary(result, session), session)
    source = "those in the given classes" if result.engine == "given" else _effort(session)
    drawn = f"{result.sample:,} drawn with seed {result.seed}"
    designs = counted(result.count, "reduced design")
    conclude(f"{label(result.n, result.lam)}: {drawn} from {designs} ({source}).", session)


@click.command()
@search_options.problem_options
@options.mu_option
@click.option(
    "--symmetry",
    metavar="GROUP",
    help="A design that this group maps to itself: generators such as "
    "\"(1,2,3)(1',2',3'),(1,1')(2,2')(3,3')\", a file with one a line, or auto to try many groups.",
)
@click.option(
    "--given", metavar="FILE", help="A design that begins with the whole rows or columns in FILE."
)
@options.input_options
@options.output_options
@search_options.run_options
def find(
    symmetry: str | None,
    reading: ReadOptions,
    format_name: str | None,
    as_json: bool,
    quiet: bool,
    no_checkpoint: bool,
    **keywords: Any,
) -> None:
    """Print one reduced design, as soon as possible.

    It tries the constructions and the catalogue, and then a sweep over groups. Where the exhaustive
    search has a chance, the sweep is short and that search follows. With --engine or --psca it
    only searches. With --given it completes a design, which is then not reduced.

    Exits 1 if there is proved to be none, and 3 if that is unknown.
    """
    group = [sys.stdin.read()] if symmetry == "-" and sys.stdin else symmetry
    with search_options.session(as_json, quiet, no_checkpoint) as session:
        result = urs.find(symmetry=group, format=format_name, **reading, **keywords)
        show_find(result, session, as_json)


def show_find(result: urs.FindResult, session: Session, as_json: bool) -> None:
    if as_json:
        print_json(result)
    conclude(f"{label(result.n, result.lam, result.mu)}: {_verdict(result, session)}", session)
    if not result.found:
        sys.exit(NoDesignError.exit_code if result.complete else UndecidedError.exit_code)


def _verdict(result: urs.FindResult, session: Session) -> str:
    """Which method answered, and what its answer proves."""
    state, effort = _state(session), _effort(session)
    if result.method == "given" and result.found:
        return "the given cells are a whole design."
    if result.method == "given":
        return f"none holds the given cells: {result.reason}."
    if result.method == "theorem":
        scope = ", with any symmetry group or with none" if state.job.problem.symmetry else ""
        return f"none exists{scope}, by a theorem: {result.reason.rstrip('.')}."
    if result.reason:
        source = "from the catalogue" if result.method == "catalogue" else "by construction"
        recipe = "" if result.reason == "the catalogue" else f" ({result.reason})"
        return f"found {source}{recipe}."
    if result.group is not None:
        return f'found by symmetry ({effort}). Its group: "{",".join(result.group)}"'
    if result.found:
        return f"found by search ({effort})."
    if result.complete and result.method == "symmetry":
        return f"none exists with this symmetry ({effort}). That holds for this group only."
    if result.complete:
        claim = "holds the given cells" if state.job.problem.given else "exists"
        return f"none {claim}, as the search is complete ({effort})."
    where = ""
    if state.done:
        where = " under the groups tried" if result.engine == "sweep" else " among sampled orbits"
    return f"none found{where}, and whether one exists is unknown ({effort})."


@click.command()
@options.size_arguments
@search_options.seed_option
@options.names_options
@options.output_options
@search_options.run_options
def closest(
    names: str | None,
    names_file: str | None,
    format_name: str | None,
    as_json: bool,
    quiet: bool,
    no_checkpoint: bool,
    **keywords: Any,
) -> None:
    """The rectangle nearest to a URS, for sizes that may have none.

    Each symbol is LAMBDA times in each column, and the deviation from a URS is as small as the
    search can make it. The search ends with a proof that it is the least, or at the time limit,
    by default 10 s. Either way the exit code is 0. It has LAMBDA × N rows: for a fair order of
    names in any number of trials, use `schedule`.
    """
    labels = options.given_names(names, names_file, keywords["n"])
    if as_json and keywords["output"] in (None, "-"):
        note_unused("the JSON numbers the symbols", "names", "names_file")
    with search_options.session(as_json, quiet, no_checkpoint) as session:
        result = urs.closest(names=labels, format=format_name, **keywords)
        if result.method != "search":
            unused = "seed", "checkpoint", "checkpoint_every", "scheduler"
            note_unused("no search was needed", *unused)
        elif not (keywords["checkpoint"] or no_checkpoint) and (keywords["time_limit"] or 0) <= 60:
            note_unused("so short a search is saved only with --checkpoint", "checkpoint_every")
        show_closest(result, session, as_json)


def show_closest(result: urs.ClosestResult, session: Session, as_json: bool) -> None:
    note = session.display.note
    if as_json:
        print_json(result)
    note(
        f"This has {result.lam:,} × {result.n:,} = {counted(len(result.design), 'row')}, and is "
        "chosen by its deviation alone. For fair orders in any number of trials, use "
        f"`fastursenum schedule {result.n} --trials T`."
    )
    standing = "the least possible" if result.optimal else "the least found"
    text = f"Deviation {result.deviation:,}, {standing} ({_effort(session)})."
    if result.method != "search":
        note(f"Deviation 0: this is a {label(result.n, result.lam)}, by {result.method}.")
    elif result.optimal or session.signal is not None:
        conclude(text, session)
    else:
        bound = f" None is below {result.lower_bound:,}." if result.lower_bound else ""
        note(f"{text}{bound} {session.way_on or 'A longer --time-limit may find less.'}")


def show_resumed(result: Any, session: Session, as_json: bool) -> None:
    """As the command that began the job would."""
    job = _state(session).job
    shows = {"list": show_list, "find": show_find, "closest": show_closest}
    show: Any = show_sample if job.sample else shows.get(job.problem.goal, show_count)
    show(result, session, as_json)


def print_json(result: urs.SearchResult) -> None:
    from fastursenum.api.showing import json_pieces

    for piece in json_pieces(result):
        click.echo(piece, nl=False)
    click.echo()


def summary(result: Any, session: Session) -> str:
    """A sentence or two on a job that counts."""
    state, name = _state(session), label(result.n, result.lam, result.mu)
    if state.job.part is not None:
        return f"Part {result.part} of {name}: {_effort(session)}."
    designs = counted(result.count, "reduced design") + ("" if state.done else " so far")
    text = f"{name}: {designs} ({_effort(session)})."
    problem, is_double_checked = state.job.problem, len(result.routes) > 1
    if result.complete and problem.has_odd_size:
        return f"{text} There was no search: λn is odd, so by the parity theorem none exists."
    if is_double_checked and problem.psca and not result.nodes:
        return f"{text} There was no search: {problem.psca}! does not divide λn, so none exists."
    return f"{text} The two routes agree." if is_double_checked else text


def conclude(text: str, session: Session) -> None:
    """Show the summary. If the job was stopped, say why, and exit with the code for that."""
    state = _state(session)
    sys.stdout.flush()
    if not (state.job.sample or state.route.uses_seed):
        note_unused("nothing random went into this result", "seed")
    session.display.note(text)
    if not state.done:
        way_on = session.way_on or "The state is not saved."
        session.display.note(f"Stopped {session.cause}. {way_on}")
        sys.exit(UndecidedError.exit_code if session.signal is None else 128 + session.signal)


def _effort(session: Session) -> str:
    """What the job took, as in `lex engine, 80,112 nodes, 0.05 s`."""
    state = _state(session)
    names = " and ".join(route.name for route in state.routes)
    engines = f"{names} engines" if len(state.routes) > 1 else f"{names} engine"
    return f"{engines}, {counted(state.nodes, 'node')}, {duration(state.seconds)}"


def _state(session: Session) -> State:
    assert session.state is not None
    return session.state
