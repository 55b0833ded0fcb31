"""Designs modulo 2, which the rows that an involution fixes must form on its fixed points.

The other rows come in pairs that agree there. So for odd λ, some of the fixed rows restrict to
distinct permutations that use each cell an odd number of times, at most λ, and each quad {a,b,p,q}
an even number of times.
"""

from itertools import combinations, permutations

import numpy as np

from fastursenum.search.permutations import cycle_type


class ParitySearch:
    """All permutations of some points, as vectors modulo 2 over the cells and the quads."""

    def __init__(self, points, lam):
        self.lam = lam
        self.rows = list(permutations(range(points)))
        pairs = [set(pair) for pair in combinations(range(points), 2)]
        self._cells = np.array(self.rows)[:, :, None] == np.arange(points)
        self._quads = np.array(
            [[{row[a], row[b]} == pair for a, b in pairs for pair in pairs] for row in self.rows]
        )
        self._with_cell = np.moveaxis(self._cells, 0, -1).copy()
        self._with_quad = self._quads.T.astype(np.int8, order="C")
        self._shared = self._quads.astype(int) @ self._quads.T
        self.nodes = 0

    def exists(self, most):
        """Whether at most so many rows do it, for at least two points.

        Move two rows that share the most quads to the identity and one row of a cycle type.
        """
        seconds = {cycle_type(row): number for number, row in enumerate(self.rows) if number}
        for second in seconds.values():
            allowed = self._shared <= self._shared[0, second]
            np.fill_diagonal(allowed, False)
            if self.completes([0, second], most - 2, allowed):
                return True
        return False

    def completes(self, placed, left, allowed):
        """Whether `left` more rows, or fewer, finish these. `allowed` says which go together."""
        uses, quads = self._cells[placed].sum(axis=0), np.logical_xor.reduce(self._quads[placed])
        return self._mend(uses, quads, np.flatnonzero(allowed[placed].all(axis=0)), left, allowed)

    def _mend(self, uses, quads, candidates, left, allowed):
        """Each even cell, and each of these odd quads, needs one of the rows to come."""
        self.nodes += 1
        cells = uses % 2 == 0
        in_column, in_symbol, needed = cells.sum(axis=1), cells.sum(axis=0), np.count_nonzero(quads)
        if max(in_column.max(), in_symbol.max()) > left:
            return False
        if not needed and not cells.any():
            return True
        # A row has one cell in each column and symbol. Where all rows are needed, none may miss.
        barred = ((in_column == left)[:, None] | (in_symbol == left)) & ~cells | (uses == self.lam)
        candidates = candidates[~self._with_cell[barred].any(axis=0)[candidates]]
        mended = self._with_quad[quads].sum(axis=0, dtype=np.int8)[candidates]
        order = (-mended).argsort(kind="stable")
        candidates, mended = candidates[order], mended[order].tolist()
        for place, row in enumerate(candidates):
            if sum(mended[place : place + left]) < needed:
                break
            later = candidates[place + 1 :]
            after = uses + self._cells[row], quads ^ self._quads[row]
            if self._mend(*after, later[allowed[row, later]], left - 1, allowed):
                return True
        return False
