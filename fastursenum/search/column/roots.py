"""The roots of the search, their automorphism groups, and the names of their symbols.

The rows of the first two columns are the arcs of a loopless λ-regular multigraph Γ on the symbols.
There is one *root* for each isomorphism class of such graphs.
"""

from collections import Counter
from collections.abc import Iterator
from functools import cache
from math import factorial

import numpy as np

from fastursenum.errors import SelfCheckError
from fastursenum.search.column.kernels import Columns, Group, stabiliser_if_first
from fastursenum.search.native.records import Array
from fastursenum.search.problem import MAX_N_BY_COLUMNS, MAX_ROWS_BY_COLUMNS

_BITS = np.int64(1) << np.arange(MAX_ROWS_BY_COLUMNS)
_SYMBOLS = np.arange(MAX_N_BY_COLUMNS)[:, None]


def all_roots(n: int, lam: int) -> Iterator[Array]:
    """The graphs as matrices. A lost one would lose designs silently, so the end checks them."""
    if n == 1:  # There is no second column. Loops stand for the rows.
        yield np.array([[lam]])
        return
    found = 0
    for graph, aut in _extensions([], [lam], n, lam, Columns.new(), Group.new()):
        found += factorial(n) // aut
        yield graph
    if found != (expected := labelled_graphs((lam,) * n)):
        raise SelfCheckError(
            f"The roots stand for {found} labelled graphs, not {expected}. Please report this."
        )


@cache
def labelled_graphs(degrees: tuple[int, ...]) -> int:
    """The number of loopless multigraphs whose vertices have these degrees."""
    if not degrees:
        return 1
    rests = Counter(
        tuple(sorted(degree - edges for degree, edges in zip(degrees[1:], line, strict=True)))
        for line in _tuples(degrees[1:], degrees[0], degrees[0])
    )
    return sum(ways * labelled_graphs(rest) for rest, ways in rests.items())


def _tuples(limits: tuple[int, ...], least: int, most: int) -> Iterator[tuple[int, ...]]:
    """The tuples within the limits whose sum is from `least` to `most`, the greatest first."""
    if limits and most:
        for first in range(min(limits[0], most), -1, -1):
            for rest in _tuples(limits[1:], least - first, most - first):
                yield first, *rest
    elif least <= 0:
        yield (0,) * len(limits)


def _extensions(
    edges: list[tuple[int, int]],
    lacking: list[int],
    n: int,
    lam: int,
    columns: Columns,
    group: Group,
) -> Iterator[tuple[Array, int]]:
    """Orderly generation: the graphs that begin with these vertices, each with |Aut Γ|.

    `lacking` has the edges that each vertex has yet to get. An arc (p,q) stands as the row (p,q,q).
    The questions of `stabiliser_if_first` go through the pairs p < q by q, and then by p.
    """
    new, asked = len(lacking), int(group.length)
    # The later vertices must be able to take the edges that are still lacking.
    least = (sum(lacking) + lam - (n - new - 1) * lam + 1) // 2
    unfinished = [p for p in range(new) if lacking[p]]
    for line in _tuples(tuple(lacking[p] for p in unfinished), least, lam):
        if unfinished and not line[0]:
            break  # A later vertex would be joined to the first unfinished one, and come earlier.
        ends = [p for p, many in zip(unfinished, line, strict=True) for _ in range(many)]
        larger = edges + [(p, new) for p in ends] + [(new, p) for p in ends]
        rows = np.array(larger, dtype=np.int64).reshape(-1, 2)[:, [0, 1, 1]]
        load(columns, new + 1, rows)
        group.length = asked + 2 * new
        group.path[asked : group.length] = [
            (p, new, new, copies, answer)
            for p in range(new)
            for copies, answer in ((ends.count(p), 1), (ends.count(p) + 1, 0))
        ]
        aut = stabiliser_if_first(columns, group)
        if aut and new + 1 == n:
            yield np.bincount(rows[:, 0] * n + rows[:, 1], minlength=n * n).reshape(n, n), aut
        elif aut:
            rest = [*(lacking[p] - ends.count(p) for p in range(new)), lam - len(ends)]
            yield from _extensions(larger, rest, n, lam, columns, group)


def group_of(graph: Array) -> Group:
    """Aut Γ. The colours add to the edges a hash of the walks, which rules out wrong maps early."""
    n, group = len(graph), Group.new()
    hashes = walks(graph) % 251
    group.colour[:n, :n], group.colour[n, :n] = graph << 8 | hashes, hashes.diagonal()
    return group


def walks(graph: Array) -> Array:
    """[p, q]: a hash of the numbers of walks from p to q, which every automorphism preserves."""
    steps = 1009 * graph + np.eye(len(graph), dtype=np.int64)
    return np.linalg.matrix_power(steps, len(graph))  # Modulo 2⁶⁴


def automorphisms(graph: Array) -> tuple[int, set[tuple[int, int, int]]]:
    """|Aut Γ|, and the orbit of the triple (0,1,2) under Aut Γ."""
    n, columns, group = len(graph), Columns.new(), group_of(graph)
    columns.n, group.transversal[:3] = n, _SYMBOLS.T
    aut, orbit = stabiliser_if_first(columns, group), {(0, 1, 2)}
    for maps in group.transversal[2::-1, :n].tolist():
        orbit = {(image[p], image[q], image[r]) for image in maps for p, q, r in orbit}
    return aut, orbit


def arcs(graph: Array) -> Array:
    """The first two columns of a design with this pair graph."""
    return np.transpose(np.divmod(np.arange(graph.size).repeat(graph.flat), len(graph)))


def load(columns: Columns, n: int, rows: Array) -> None:
    """Make these rows the first columns of a design on n symbols."""
    total, width = rows.shape
    columns.n, columns.rows, columns.symbol[:width, :total] = n, total, rows.T
    columns.holding[:width, :n] = (rows.T[:, None] == _SYMBOLS[:n]) @ _BITS[:total]


def relabelled(graph: Array) -> Array:
    """The graph with its symbols renamed, so that few third columns are searched.

    Row 0 starts with (0,1,2), so the search meets only third columns that have a row in the orbit
    of that triple under the graph's automorphisms. That orbit should be small, and the triple
    should have few ways to get its mirrors, as every pin should. A hash of the numbers of walks
    in the graph stands in for the true orbits. Any names would give the same count.
    """
    n = len(graph)
    if n < 4:
        return graph
    same = np.eye(n, dtype=np.int64)
    paths = walks(graph)
    # Every triple that a row can start with, and a hash of its orbit.
    x, y, z = np.nonzero(graph[:, :, None] * (1 - same) * (1 - same)[:, None])
    to_z = (31 * paths.diagonal()[:, None] + paths) ** 3
    hashes = 37 * (to_z[x, z] + to_z[y, z]) + 41 * paths[x, y] + paths[z, z]
    _, orbit, sizes = np.unique(hashes, return_inverse=True, return_counts=True)
    ways = ((graph[0].sum() - graph) * (1 - same)) @ graph
    best = np.argmin(sizes[orbit] * graph[x, y] * ways[x, z] * ways[y, z])
    order = [x[best], y[best], z[best]]
    # Each further symbol is joined to earlier ones if it can be, which leaves it few images.
    pull = graph - graph.sum() * same  # The diagonal keeps a symbol from being taken twice.
    while len(order) < n:
        order.append(pull[order].sum(axis=0).argmax())
    return graph[order][:, order]
