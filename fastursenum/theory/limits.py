"""The sizes that the theory accepts, and the refusal of anything larger before any work."""

from math import comb

from fastursenum.errors import InputError
from fastursenum.humanize import big_number
from fastursenum.validation import checked_int

MAX_N = 100_000
"""For statements about n, whose numbers have as many digits as n! has."""
MAX_CELLS = 5 * 10**7
"""For a design that is built: its memory."""
MAX_PAIRS = 5 * 10**9
"""For a design that is built: the pairs of cells within rows, all of which the verifier visits."""

# The reach of `find` and of `closest`, to which `construct` points only where they can help.
MAX_N_UNDER_GROUP, MAX_LAMBDA_UNDER_GROUP = 32, 126
MAX_N_CLOSEST, MAX_ROWS_CLOSEST = 64, 20_000


def order(value: object) -> int:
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
