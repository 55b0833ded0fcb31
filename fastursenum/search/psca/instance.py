"""What all searches of one problem share: the numbering of the rows, and the tables over it.

A subproblem of the PSCA engine has three kinds of step, each followed by a row:

- `+` places one more copy of the row. The first step places the identity, as a reduced design must.
- `-` allows no further copy of the row.
- `?` steps come last, and say that a further copy of at least one of their rows is placed.
"""

import re
from math import factorial

import numpy as np
from numpy.typing import NDArray

from fastursenum.search import steps
from fastursenum.search.problem import Problem
from fastursenum.search.protocol import Designs, Subproblem
from fastursenum.search.psca.items import item_tables, positions_in_order
from fastursenum.theory.rows import all_rows

PLACE, EXCLUDE, ONE_OF = "+", "-", "?"
_GRAMMAR = re.compile(r"\?|\+[+-]*\?+")


class Instance:
    """One problem, with its n! rows numbered in the order in which a search tries them."""

    def __init__(self, problem: Problem, *, backwards: bool) -> None:
        assert problem.psca is not None
        self.problem = problem
        self.length = problem.lam * problem.n
        """The number of rows in a design."""
        self.times = self.length // factorial(problem.psca)
        """How many rows hold each sequence."""

        self._sorted_rows = all_rows(problem.n)
        self._position = np.arange(len(self._sorted_rows))
        if problem.wants.first_design:
            np.random.default_rng(abs(problem.seed)).shuffle(self._position)
        elif backwards and not problem.wants.listing:
            self._position = self._position[::-1]
        self._number = np.argsort(self._position)
        self.rows = self._sorted_rows[self._position]
        self.tables = item_tables(self.rows, problem.psca, backwards=backwards)

    def read(self, subproblem: Subproblem) -> list[tuple[str, int]]:
        """Each step's verb and the number of its row; `InputError` if they make no sense."""
        positions = positions_in_order(steps.rows_of(subproblem, self.problem.n))
        verbs = "".join(step[0] for step in subproblem)
        if not _GRAMMAR.fullmatch(verbs) or positions[0] != 0 or verbs.count(PLACE) >= self.length:
            raise steps.malformed()
        return list(zip(verbs, self._number[positions].tolist(), strict=True))

    def numbers(self, rows: NDArray[np.uint8]) -> NDArray[np.intp]:
        """The number of each row."""
        return self._number[positions_in_order(rows)]

    def encode(self, verb: str, numbers: NDArray[np.integer]) -> Subproblem:
        """One step for each of the numbered rows."""
        return tuple(steps.encode(verb, self.rows[numbers]))

    def designs(self, leaves: NDArray[np.int32]) -> Designs:
        """The reduced designs with these numbered rows, of shape (designs, λn)."""
        return self._sorted_rows[np.sort(self._position[leaves], axis=1)]
