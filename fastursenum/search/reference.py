"""The search by columns, plainly: `count(7, 2)` is 120. docs/proofs/method.md has the proof.

F[a,b,p,q] counts the rows with p in column a and q in column b. In a design each F[a,b] is
symmetric with row sums λ, so it is a λ-regular multigraph on the symbols: the *pair graph*.

1. Columns 0 and 1 are the arcs of a *root*, one pair graph of each isomorphism class.
2. Each further column is filled cell by cell, so that it is symmetric with all before it.
3. Row 0 is *pinned* to the identity. That orders the columns, so each set of them is met once.
4. A design belongs to the least `invariant` of its pair graphs, so a lesser one is *banned*.
5. Each design that is met counts for `weight` reduced designs.

In a URS(n,λ,μ) a row holds each symbol μ times. For μ > 1, pair graphs can have loops, and the
columns that have the same pin are ordered by their `key`.

Nothing here is tuned, and no other engine shares any of it. It runs as plain Python, and
`reference_engine.py` compiles `advance` and its helpers. Indices start at 0.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from itertools import combinations_with_replacement
from math import comb, factorial, prod
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.int64]
NONE = -1
PINNED, PLACED, EXCLUDED = range(3)  # Decisions: a pin, a choice, and its second branch
NODES_A_CALL = 1000


def count(n: int, lam: int, distinct: bool = False, mu: int = 1) -> Fraction:
    """The number of reduced URS(n,λ,μ)."""
    total = Fraction(0)
    for graph in roots(n, lam, mu):
        _, aut = canonical_form(graph)
        for _, design, ties in search(arcs(graph), n, mu=mu):
            if design is not None:
                total += weight(design, ties, aut, distinct)
    return total


def weight(design: Array, ties: int, aut: int, distinct: bool) -> Fraction:
    """(n−2)!/|Aut Γ| · d · m₀/Γ₀ · C(n,2)/ties, for a design with the root Γ and d distinct rows.

    m₀ rows equal row 0, Γ₀ rows start as it does, and `ties` pair graphs have Γ's invariant.
    For any μ, (n−2)! · C(n,2) becomes n! · μ!ⁿ/2, over the orders of columns that are `alike`.
    """
    rows = [tuple(row) for row in design.tolist()]
    copies, same_start = Counter(rows), sum(row[:2] == rows[0][:2] for row in rows)
    if distinct and len(copies) < len(rows):
        return Fraction(0)
    width, n = len(rows[0]), len(set(rows[0]))
    orders = factorial(n) * factorial(width // n) ** n // 2 if width > 1 else 1
    if width > n:
        alike = Counter((rows[0][k], key(rows, k)) for k in range(2, width))
        orders //= prod(map(factorial, alike.values()))
    return Fraction(orders * len(copies) * copies[rows[0]], aut * same_start * ties)


def roots(n: int, lam: int, mu: int = 1) -> list[Array]:
    """One λ-regular multigraph of each class. For μ = 1 it has no loop, and an edge from 0 to 1."""
    return [graph for graph in roots_with_pauses(n, lam, mu) if graph is not None]


def roots_with_pauses(n: int, lam: int, mu: int = 1) -> Iterator[Array | None]:
    """The roots: loops first, and then edge by edge. Each None lets the caller look at the clock.

    A loop is one row, so it adds 1 to a degree. For n = 1, loops stand for the rows.
    """
    most_loops = lam if mu > 1 or n == 1 else 0
    graphs = [
        np.diag(diagonal)
        for diagonal in combinations_with_replacement(range(most_loops + 1), n)
        if (lam * n - sum(diagonal)) % 2 == 0
    ]
    finished = []
    while graphs:
        classes: dict[Any, Array] = {}
        for graph in graphs:
            if graph.sum() == lam * n:
                finished.append(graph)
                continue
            # Any unfinished vertex must get a further edge. The fullest leaves the fewest graphs.
            degrees = graph.sum(axis=1)
            unfinished = [p for p in range(n) if degrees[p] < lam]
            p = max(unfinished, key=degrees.__getitem__)
            unfinished.remove(p)
            for q in unfinished:
                larger = graph.copy()
                larger[p, q] = larger[q, p] = graph[p, q] + 1
                classes.setdefault(canonical_form(larger)[0], larger)  # Keeps the edge 0–1
            yield None
        graphs = list(classes.values())
    yield from sorted(finished, key=invariant)


def canonical_form(graph: Array) -> tuple[Any, int]:
    """A value that only isomorphic graphs share, and |Aut Γ|. Both come from bliss."""
    from igraph import Graph

    # Bliss takes simple graphs, so each joined pair becomes a vertex, coloured by its edges.
    # A symbol is coloured by its loops.
    n, joined = len(graph), np.argwhere(np.triu(graph, 1)).tolist()
    colours = (2 * graph.diagonal()).tolist() + [2 * int(graph[p, q]) + 1 for p, q in joined]
    edges = [(n + index, p) for index, pair in enumerate(joined) for p in pair]
    simple = Graph(len(colours), edges, vertex_attrs={"colour": colours})
    form = simple.permute_vertices(simple.canonical_permutation(color=colours))
    aut = int(simple.count_automorphisms(color=colours))
    return (*form.vs["colour"], *sorted(form.get_edgelist())), aut


def arcs(graph: Array) -> Array:
    """The first two columns of a design with this pair graph."""
    return np.argwhere(graph).repeat(graph[graph > 0], axis=0)


def invariant(graph: Array) -> int:
    """The closed walks of length 1 to 4, as one number. Isomorphic graphs have the same."""
    two = three = four = 0
    for p in range(len(graph)):
        for q in range(len(graph)):
            walks = 0  # From p to q in two steps
            for between in range(len(graph)):
                walks += graph[p, between] * graph[between, q]
            two += graph[p, q] ** 2
            three += walks * graph[p, q]
            four += walks**2
    return ((loops(graph) * 10**4 + two) * 10**6 + three) * 10**6 + four


def loops(graph: Array) -> int:
    """The trace. That of NumPy is not for kernels."""
    total = 0
    for p in range(len(graph)):
        total += graph[p, p]
    return total


class State(NamedTuple):
    mu: int
    pins: Array  # [k]: the symbol of row 0 in column k
    design: Array  # [row, column]: the symbol, or NONE
    pairs: Array  # [b, a, p, q]: F[a,b,p,q] for a < b, so that `pairs[b]` is all of column b
    degree: Array  # [b, a, p]: Σ_q max(F[a,b,p,q], F[a,b,q,p]), which only grows and ends at λ
    uses: Array  # [a, p]: the number of rows with p in column a
    rows_with: Array  # [a, p, i]: those rows
    excluded: Array  # [a, row, p]: 1 if the row may not take p in column a
    ties: Array  # [k]: the pairs of columns before k that have the root's invariant
    trail: Array  # [i]: decision i, as its kind, row, column and symbol


def search(
    start: Array, n: int, bans: bool = True, run: Callable[..., Any] | None = None, mu: int = 1
) -> Iterator[tuple[int, Array | None, int]]:
    """The designs that begin with the given columns: a root's two, or any number without bans.

    Yields the cells placed lately, a design or None, and its ties. `run` is a compiled `advance`.
    """
    width = mu * n
    rows, given = start[:, :width].shape
    state = State(
        mu=mu,
        pins=np.array(pinned_row(start[0].tolist(), n, mu)),
        design=np.full((rows, width), NONE, dtype=np.int64),
        pairs=np.zeros((width, width, n, n), dtype=np.int64),
        degree=np.zeros((width, width, n), dtype=np.int64),
        uses=np.zeros((width, n), dtype=np.int64),
        rows_with=np.zeros((width, n, rows // n), dtype=np.int64),
        excluded=np.zeros((width, rows, n), dtype=np.int64),
        ties=np.zeros(width + 1, dtype=np.int64),
        trail=np.zeros((rows * width * n, 4), dtype=np.int64),
    )
    for k, row in np.ndindex(given, rows):
        set_cell(state, row, k, int(start[row, k]), 1)
    state.ties[given] = max(1, comb(given, 2))
    least = invariant(state.pairs[given - 1, 0]) if bans else NONE
    depth, cells, met = 0, rows * given, False
    while depth != NONE:
        depth, cells, nodes, met = (run or advance)(state, least, depth, cells, met)
        yield nodes, state.design.copy() if met else None, int(state.ties[width])


def pinned_row(row: list[int], n: int, mu: int) -> list[int]:
    """The row in full. New symbols come first, as their columns are the hardest to fill."""
    row = row + [s for s in range(n) if s not in row]
    return row + [s for s in range(n) for _ in range(mu - row.count(s))]


def advance(state: State, least: int, depth: int, cells: int, met: bool) -> tuple[Any, ...]:
    """Search a while, or until a design is `met`; then go past it. `least` is the root's invariant.

    `depth` is the trail's length: 0 at the root, NONE at the end. `cells` counts the filled cells.
    """
    rows, width = state.design.shape
    nodes = 0
    while nodes < NODES_A_CALL:
        k, kind, row, symbol = cells // rows, PLACED, NONE, NONE
        if cells % rows:
            row, symbol = choose(state, k)
        elif not met and (depth == 0 or passes_bans(state, k - 1, least)):  # A column is full
            if k == width:
                return depth, cells, nodes, True
            kind, row, symbol = PINNED, 0, state.pins[k]
        if row != NONE:
            set_cell(state, row, k, symbol, 1)
            cells, nodes = cells + 1, nodes + 1
        else:  # Go back to the last cell that was a choice, and exclude it instead.
            kind, met = NONE, False
            while kind != PLACED:
                depth -= 1
                if depth == NONE:
                    return depth, cells, nodes, False
                kind, row, k, symbol = state.trail[depth]
                if kind == EXCLUDED:
                    exclude(state, row, k, symbol, -1)
                else:
                    set_cell(state, row, k, symbol, -1)
                    cells -= 1
            kind = EXCLUDED
            exclude(state, row, k, symbol, 1)
        entry, depth = state.trail[depth], depth + 1
        entry[0], entry[1], entry[2], entry[3] = kind, row, k, symbol
    return depth, cells, nodes, False


def choose(state: State, k: int) -> tuple[int, int]:
    """A row and a symbol to try in column k, or NONE if the column cannot be completed.

    If F[a,k,p,s] > F[a,k,s,p], a row with s in column a must yet take p. That is a *demand*.
    """
    design, pairs = state.design, state.pairs[k]
    fewest, best, empty_row = len(design) + 1, (NONE, NONE), NONE
    for row in range(len(design)):
        s = design[row, k]
        if s == NONE:
            empty_row = row
            continue
        for a in range(k):
            p = design[row, a]
            if pairs[a, p, s] > pairs[a, s, p]:
                options, option = 0, NONE
                for other in state.rows_with[a, s]:
                    if options < fewest and fits(state, other, k, p):
                        options, option = options + 1, other
                if options == 0:
                    return NONE, NONE
                if options < fewest:
                    fewest, best = options, (option, p)
    if best[0] == NONE:
        for symbol in range(pairs.shape[1]):
            if fits(state, empty_row, k, symbol):
                return empty_row, symbol
    return best


def fits(state: State, row: int, k: int, s: int) -> bool:
    """Whether the row may take s in column k, with no degree going past λ."""
    lam, lacking = state.rows_with.shape[2], state.mu
    if state.design[row, k] != NONE or state.excluded[k, row, s]:
        return False
    for a in range(k):
        p = state.design[row, a]
        new_edge = state.pairs[k, a, p, s] >= state.pairs[k, a, s, p]
        lacking -= p == s
        if lacking == 0 or (new_edge and max(state.degree[k, a, p], state.degree[k, a, s]) == lam):
            return False
    return True


def set_cell(state: State, row: int, k: int, s: int, change: int) -> None:
    """Put s into column k of the row if `change` is 1, and take it out if it is −1."""
    state.design[row, k] = s if change == 1 else NONE
    if change == 1:
        state.rows_with[k, s, state.uses[k, s]] = row
    state.uses[k, s] += change
    for a in range(k):
        p, pairs = state.design[row, a], state.pairs[k, a]
        edges = max(pairs[p, s], pairs[s, p])
        pairs[p, s] += change
        state.degree[k, a, p] += max(pairs[p, s], pairs[s, p]) - edges
        if p != s:  # A loop is its own mirror, and counts once.
            state.degree[k, a, s] += max(pairs[p, s], pairs[s, p]) - edges


def exclude(state: State, row: int, k: int, s: int, change: int) -> None:
    """Rows that are equal before column k are interchangeable, so s is denied to all of them."""
    for other in range(len(state.design)):
        a = 0
        while a < k and state.design[other, a] == state.design[row, a]:
            a += 1
        if a == k:
            state.excluded[k, other, s] += change


def passes_bans(state: State, k: int, least: int) -> bool:
    """Whether no pair graph of the full column k comes before the root. Counts the ties."""
    state.ties[k + 1] = state.ties[k]
    for a in range(k):
        value = NONE if least == NONE else invariant(state.pairs[k, a])
        if value < least:
            return False
        if value == least:
            state.ties[k + 1] += 1
    if least == NONE or state.mu == 1:
        return True
    return is_in_order(state, k) and has_loops_left(state, k)


def is_in_order(state: State, k: int) -> bool:
    """Whether no column between the root and column k has the same pin and a greater `key`."""
    for a in range(2, k):
        if state.pins[a] == state.pins[k] and key(state.design, a) > key(state.design, k):
            return False
    return True


def key(design: Iterable[Any], k: int) -> int:
    """A number that depends only on how column k stands to the root, in any order of the rows."""
    total = 0
    for row in design:
        total += (row[0] * 256 + row[1] * 16 + row[k]) ** 3
    return total


def has_loops_left(state: State, k: int) -> bool:
    """A column's pair graphs have λn(μ − 1) loops, and by the bans none has fewer than the root."""
    rows, width = state.design.shape
    for a in range(k + 1):
        needed = (width - 1 - k) * loops(state.pairs[1, 0])
        for b in range(k + 1):
            needed += loops(state.pairs[max(a, b), min(a, b)])
        if needed > rows * (state.mu - 1):
            return False
    return True
