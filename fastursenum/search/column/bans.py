"""Bans: no two columns may form a pair graph with a greater invariant than the first two do.

The *pair graph* F of two columns has F[p,q] edges from p to q: one for each row with p and q there.
Any two columns could come first, so it is enough to meet each design with a greatest pair first.

The invariant has three terms, which are compared in turn. With c(p,q) the number of common
neighbours of p and q, they are Σ F[p,q]², Σ F[p,q]·c(p,q) and Σ_{p<q} c(p,q)³. Parallel edges thus
come first, which lets `cells.py` see some bans before the column is full.

Checkpoints rely on this order of the graphs: a new order would need a new step in `search.py`.
"""

from fastursenum.search.column.state import Columns, State
from fastursenum.search.native.compiler import tight
from fastursenum.search.native.simd import bit_count


@tight.inline
def passes_bans(columns: Columns, state: State, k: int) -> bool:
    """Whether no pair graph of the full column k is greater than the root, the first one.

    It also notes the *ties*: the pairs of columns whose invariant equals that of the root.
    """
    ties = 0
    for a in range(k):
        lead = 0  # This graph's invariant less the root's, in the first term that differs
        for term in range(3 * state.bans):
            value = _term(columns, state, a, k, term)
            if k == 1:
                state.root_invariant[term] = value
            lead = value - state.root_invariant[term]
            if lead:
                break
        if lead > 0:
            return False
        ties |= (lead == 0) << a
    state.ties[k] = ties
    return True


@tight.inline
def _term(columns: Columns, state: State, a: int, b: int, term: int) -> int:
    """One term of the invariant of columns a and b. Term 2 needs term 1 to be computed first."""
    total, neighbours = 0, state.by_symbol
    if term == 0:
        for row in range(columns.rows):
            p, q = columns.symbol[a, row], columns.symbol[b, row]
            total += bit_count(columns.holding[a, p] & columns.holding[b, q])
    elif term == 1:
        for p in range(columns.n):
            neighbours[p] = 0
        for row in range(columns.rows):
            neighbours[columns.symbol[a, row]] |= 1 << columns.symbol[b, row]
        for row in range(columns.rows):
            p, q = columns.symbol[a, row], columns.symbol[b, row]
            total += bit_count(neighbours[p] & neighbours[q])
    else:
        for p in range(columns.n):
            for q in range(p):
                common = bit_count(neighbours[p] & neighbours[q])
                total += common * common * common
    return total
