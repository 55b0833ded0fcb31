"""Checks what a caller passes to a search, and turns it into a job and the settings of a run."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from fastursenum.api import ENGINES, TABLE_FORMATS
from fastursenum.errors import InputError, warn
from fastursenum.humanize import label
from fastursenum.jobs.outputs import require_writable
from fastursenum.jobs.pools import usable_cpus
from fastursenum.jobs.run import Settings
from fastursenum.jobs.state import Job, Part
from fastursenum.search.problem import MAX_N_BY_COLUMNS, MAX_ROWS_BY_ROWS, Problem
from fastursenum.validation import FilePath, checked_int, checked_path, require_duration, shown

if TYPE_CHECKING:
    from fastursenum.reading.reader import ReadOptions

PartName = str | tuple[int, int]

MOST_PARTS = 10_000
MOST_WORKERS = 256
"""On a machine with more CPUs than this, their number is the limit."""


def make_problem(
    goal: str,
    n: int,
    lam: int,
    distinct: bool = False,
    psca: int | None = None,
    seed: int = 0,
    mu: int = 1,
) -> Problem:
    """A problem of plain, sensible values. Each engine states its own limits on them."""
    if checked_int(mu, "μ") > 1 and psca is not None:
        raise InputError("The rows of a covering array are permutations. Leave out --psca or --mu.")
    return Problem(
        goal,
        checked_int(n, "n"),
        checked_int(lam, "λ"),
        bool(distinct),
        None if psca is None else checked_int(psca, "The PSCA strength"),
        seed=checked_int(seed, "The seed", 0, 2**63 - 1),
        mu=int(mu),
    )


def make_settings(
    workers: int | None,
    time_limit: float | None = None,
    checkpoint: FilePath | None = None,
    checkpoint_every: float = 60.0,
    scheduler: Any = None,
) -> Settings:
    if workers is not None and checked_int(workers, "The number of workers") > MOST_WORKERS:
        checked_int(workers, "The number of workers", 1, max(MOST_WORKERS, usable_cpus()))
    if time_limit is not None:
        require_duration(time_limit, "The time limit")
    require_duration(checkpoint_every, "The time between checkpoints")
    path = None if checkpoint is None else Path(checked_path(checkpoint, "The checkpoint"))
    return Settings(workers, time_limit, path, checkpoint_every, scheduler)


def checked_engine(engine: str) -> str:
    """The name, if a user may ask for it."""
    if not isinstance(engine, str) or engine not in ENGINES:
        raise InputError(f"There is no engine {shown(engine)}. Choose one of {', '.join(ENGINES)}.")
    return engine


def checked_limit(limit: int | None) -> int | None:
    return None if limit is None else checked_int(limit, "The limit", 0)


def checked_part(part: PartName | None) -> Part | None:
    """Part R of M, from `"R/M"` or `(R, M)`."""
    if part is None:
        return None
    if isinstance(part, str) and (match := re.fullmatch(r"(\d{1,9})/(\d{1,9})", part.strip())):
        part = int(match[1]), int(match[2])
    if not isinstance(part, tuple | list) or len(part) != 2:
        raise InputError(f"Give the part as R/M, such as 3/100, not {shown(part)}.")
    of = checked_int(part[1], "The number of parts", 1, MOST_PARTS)
    return Part(checked_int(part[0], "The R of part R/M", 1, of), of)


def output_path(name: FilePath | None) -> Path | None:
    """The absolute path, or None for standard output. The file itself may be a link, or a pipe."""
    if name is None or name == "-":
        return None
    folder, file = os.path.split(checked_path(name, "The output"))
    if not file:
        raise InputError(f"Cannot write {name!r}: it is not the name of a file.")
    return Path(os.path.realpath(folder), file)


def with_output(
    job: Job, output: FilePath | None, format: str | None, names: Sequence[str] | None = None
) -> Job:
    """The format is by default what the name suggests. It must hold the symbols."""
    if output is None and format is None and names is None:
        return job  # There is then no need to load the writer.
    from fastursenum.formats.writer import check_format, format_for

    path = output_path(output)
    format = format or format_for(path)
    # `find` may end without a design, and then its format need not hold n symbols.
    check_format(format, 1 if job.problem.goal == "find" else job.problem.n, names)
    return replace(job, output=path, format=format, names=None if names is None else tuple(names))


def with_given(
    problem: Problem,
    given: FilePath | ArrayLike | None,
    output: FilePath | None,
    **reading: "Unpack[ReadOptions]",
) -> tuple[Problem, Sequence[str] | None]:
    """The problem of completing a file or a matrix, and what that calls its symbols."""
    if any(reading.values()) and not isinstance(given, str | os.PathLike):
        raise InputError("The options for reading need a file to complete. Give it as --given.")
    if given is None:
        return problem, None
    from fastursenum.api.reading import read_one  # The reader is slow to load.
    from fastursenum.theory.verifier import as_symbols, without_frame

    height, width = problem.lam * problem.n, problem.width
    if problem.psca is not None or problem.symmetry is not None:
        raise InputError("--given goes with neither --psca nor --symmetry. Leave one out.")
    if width > MAX_N_BY_COLUMNS or height > MAX_ROWS_BY_ROWS:
        raise InputError(
            f"--given takes designs of up to {MAX_N_BY_COLUMNS} columns and {MAX_ROWS_BY_ROWS} "
            "rows. For larger ones, see `construct`."
        )
    names: Sequence[str] | None
    if isinstance(given, str | os.PathLike):
        cells, names = read_one(checked_path(given, "The given file"), **reading)
        if path := output_path(output):
            require_writable(path, spare={"the given cells": given})
        rarest = names[np.bincount(cells.ravel()).argmin()] if names else int(cells.max()) + 1
        way_out = f"Check {shown(rarest)}, or name the cells with --cells."
    else:
        array, names = without_frame(given)
        cells, way_out = as_symbols(array, 2), "In an array the symbols count from 0."
    rows, columns = cells.shape
    name = label(problem.n, problem.lam, problem.mu)
    if rows > height or columns > width or (rows < height and columns < width):
        raise InputError(
            f"The given cells are {rows} × {columns}, and a {name} is {height} × {width}. "
            "Give some of its whole rows, or some of its whole columns."
        )
    if (symbols := int(cells.max()) + 1) > problem.n:
        raise InputError(
            f"The given cells need {symbols} symbols, and a {name} has {problem.n}. {way_out}"
        )
    text = ", ".join(" ".join(str(p + 1) for p in row) for row in cells.tolist())
    return replace(problem, given=text), names


def class_output(
    output: FilePath | None, format: str | None, *, prints_table: bool
) -> tuple[Path | None, str]:
    """The file that gets the classes, and its format; without a file, that of their table."""
    from fastursenum.formats.writer import check_format, format_for

    if output == "-":
        raise InputError("The classes cannot go to standard output. Name a file.")
    if output is not None and format == "markdown":
        raise InputError("The file gets designs, and markdown is for their table. Leave out -o.")
    if output is None and format is not None and not prints_table:
        warn("`format` has no effect without `output`.")
    path = output_path(output)
    format = format or format_for(path)
    if path is not None or format not in TABLE_FORMATS:
        check_format(format)
    return path, format
