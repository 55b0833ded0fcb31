"""The sizes that a search by columns takes."""

from fastursenum.errors import InputError
from fastursenum.search.protocol import Problem
from fastursenum.search.switches import has_odd_size

MAX_N = 32
MAX_ROWS = 64
"""A set of rows is one machine word."""

_MAX_LAMBDA_BY_N = {8: 5, 9: 4, 10: 4, 12: 3, 14: 3}
"""A greater λ has well over 10,000 roots. So has any λ > 2 for the other n > 10."""


def _max_lambda(n: int) -> int:
    return _MAX_LAMBDA_BY_N.get(n, 2 if n > 10 else MAX_ROWS // n)


def takes(problem: Problem) -> bool:
    """Whether the problem is small enough."""
    n, lam = problem.n, problem.lam
    fits = 1 <= n <= MAX_N and 1 <= lam * n <= MAX_ROWS
    return fits and (lam <= _max_lambda(n) or has_odd_size(problem))


def require_size(problem: Problem, engine: str) -> None:
    """Refuse a problem that is too large."""
    if not takes(problem):
        n = problem.n
        limit = f": for n = {n}, λ up to {_max_lambda(n)}" if 1 <= n <= MAX_N else ""
        raise InputError(
            f"The {engine} engine takes n from 1 to {MAX_N}, with up to {MAX_ROWS} rows and about "
            f"10,000 pair graphs{limit}, not ({n},{problem.lam}). "
            "--engine lex takes any n ≤ 16; for larger designs, see `construct` and `bounds`."
        )
