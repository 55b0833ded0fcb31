"""The sizes that the theory accepts, and the refusal of anything larger before any work."""

from decimal import Decimal
from math import comb, log10
from numbers import Integral

from fastursenum.errors import InputError

MAX_N = 100_000
"""For statements about n, whose numbers have as many digits as n! has."""
MAX_CELLS = 5 * 10**7
"""For a design that is built: its memory."""
MAX_PAIRS = 5 * 10**9
"""For a design that is built: the pairs of cells within rows, all of which the verifier visits."""


def whole(value: object, name: str, least: int = 1) -> int:
    """The value as a Python integer, which cannot overflow."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number from {least}, not {value!r}.")
    return int(value)


def order(value: object) -> int:
    """The number of symbols, n."""
    n = whole(value, "n")
    if n > MAX_N:
        raise InputError(
            f"n = {spelled(n)} is past the limit of {MAX_N:,}: "
            f"even the smallest design would have {spelled(n * n)} cells."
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
            f"{spelled(rows)} rows and {spelled(rows * columns)} cells. "
            f"With {spelled(columns)} columns the limit is {most_rows(columns):,} rows."
        )


def spelled(number: int) -> str:
    """All the digits, or for a number that nobody would read, the first few."""
    return f"{number:,}" if number < 10**36 else f"~{10 ** Decimal(log10(number)):.3e}"
