"""The sizes that several engines share, and what the user is told beyond them."""

MAX_N_BY_ROWS = 16
"""A row fills one vector of 16 lanes."""
MAX_ROWS_BY_ROWS = 2000
"""Describing the open work takes time and memory with the square of this."""

MAX_N_BY_COLUMNS = 32
MAX_ROWS_BY_COLUMNS = 64
"""A set of rows is one machine word."""
_MAX_LAMBDA_BY_COLUMNS = {8: 5, 9: 4, 10: 4, 12: 3, 14: 3}
"""By n. A greater λ has well over 10,000 roots. So has any λ > 2 for the other n > 10."""


def refusal_by_rows(n: int, lam: int) -> str | None:
    """For the lex and orbit engines."""
    if 1 <= n <= MAX_N_BY_ROWS and 1 <= lam * n <= MAX_ROWS_BY_ROWS:
        return None
    return (
        f"The search by rows takes n from 1 to {MAX_N_BY_ROWS} and up to {MAX_ROWS_BY_ROWS} rows, "
        f"λn, not ({n},{lam}). With λ ≤ 2, the search by columns counts and classifies up to "
        f"n = {MAX_N_BY_COLUMNS}. For larger designs, see `construct` and `bounds`."
    )


def refusal_by_columns(engine: str, n: int, lam: int) -> str | None:
    """For the column and reference engines. An odd λn has no roots, so any λ is quick."""
    limit = ""
    if 1 <= n <= MAX_N_BY_COLUMNS:
        most = _MAX_LAMBDA_BY_COLUMNS.get(n, 2 if n > 10 else MAX_ROWS_BY_COLUMNS // n)
        if 1 <= lam * n <= MAX_ROWS_BY_COLUMNS and (lam <= most or lam * n % 2):
            return None
        limit = f": for n = {n}, λ up to {most}"
    return (
        f"The {engine} engine takes n from 1 to {MAX_N_BY_COLUMNS}, with up to "
        f"{MAX_ROWS_BY_COLUMNS} rows and about 10,000 pair graphs{limit}, not ({n},{lam}). "
        f"--engine lex takes any n ≤ {MAX_N_BY_ROWS}; for larger designs, see `construct` and "
        "`bounds`."
    )
