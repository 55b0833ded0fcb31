"""Checks of the numbers and paths that a caller passes, and of the sizes that they lead to."""

import os
import reprlib
import sys
from math import comb
from numbers import Integral, Real

from fastursenum.errors import InputError
from fastursenum.humanize import big_number

FilePath = str | os.PathLike[str]

MAX_N = 100_000
"""For statements about n, whose numbers have as many digits as n! has."""
MAX_CELLS = 5 * 10**7
"""For a design that is built: its memory."""
MAX_PAIRS = 5 * 10**9
"""For a design that is built: the pairs of cells within rows, all of which the verifier visits."""


class InputTypeError(InputError, TypeError):
    """An argument has the wrong type."""


def checked_int(value: object, name: str, least: int = 1, most: int | None = None) -> int:
    """The value as a Python integer, which cannot overflow. `name` begins the error's sentence."""
    error: type[InputError] = InputTypeError
    if isinstance(value, Integral) and not isinstance(value, bool):
        error, number = InputError, int(value)
        if number >= least and (most is None or number <= most):
            return number
    span = f"of at least {least}" if most is None else f"from {least} to {most}"
    raise error(f"{name} must be a whole number {span}, not {shown(value)}.")


def require_duration(value: object, name: str) -> None:
    """Refuse anything but a positive, finite number of seconds."""
    error: type[InputError] = InputTypeError
    if isinstance(value, Real) and not isinstance(value, bool):
        error = InputError
        if value < sys.float_info.max and not value <= 0:  # NaN fails the first test.
            return
    raise error(f"{name} must be a positive number of seconds, not {shown(value)}.")


def checked_path(path: object, name: str = "The path") -> FilePath:
    """The path, if it is one."""
    if not isinstance(path, str | os.PathLike):
        raise InputTypeError(f"{name} must be the name of a file, not {shown(path)}.")
    if "\0" in os.fsdecode(path):
        raise InputError(f"{name} must not hold a null character.")
    return path


def shown(value: object) -> str:
    """The value for an error's message, cut short if it is long."""
    if isinstance(value, int) and abs(value) >= 10**36:  # Python may refuse to print all digits.
        return "-" * (value < 0) + big_number(abs(value))
    return reprlib.repr(value)


def checked_n(value: object) -> int:
    """The value as a number of symbols n, or an `InputError` if it is none or too large."""
    n = checked_int(value, "n")
    if n > MAX_N:
        raise InputError(
            f"n = {big_number(n)} is past the limit of {MAX_N:,}: "
            f"even the smallest design would have {big_number(n * n)} cells."
        )
    return n


def fits(rows: int, columns: int) -> bool:
    """Whether a design of this shape is small enough to build and verify."""
    return rows <= most_rows(columns)


def most_rows(columns: int) -> int:
    """The most rows that a design with so many columns may have."""
    return min(MAX_CELLS // columns, MAX_PAIRS // max(1, comb(columns, 2)))


def require_fit(rows: int, columns: int, at_least: bool = False) -> None:
    """Refuse a design that is too large, with its size."""
    if not fits(rows, columns):
        raise InputError(
            f"This design is too large to build: it has {'at least ' if at_least else ''}"
            f"{big_number(rows)} rows and {big_number(rows * columns)} cells. "
            f"With {big_number(columns)} columns the limit is {most_rows(columns):,} rows."
        )


def require_table(rows: int, columns: int) -> None:
    """Refuse a table of frequencies that is too large."""
    if rows * columns > MAX_CELLS:
        raise InputError(
            f"A table of {rows:,} × {columns:,} frequencies is past the limit of "
            f"{MAX_CELLS:,} entries."
        )
