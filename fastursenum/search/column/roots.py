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
from fastursenum.search.column.cells import MAX_CELLS, Columns
from fastursenum.search.native.compiler import tight
from fastursenum.search.native.records import Array, Record, field
from fastursenum.search.native.simd import bit_count, lanes_equal_to, load_double, lowest_bit
from fastursenum.search.problem import MAX_N_BY_COLUMNS as MAX_N
from fastursenum.search.problem import MAX_ROWS_BY_COLUMNS as MAX_ROWS

Triple = tuple[int, int, int]

COPIES, ANSWER = 3, 4
"""The entries of a line of `Group.path`, after its triple."""
_BITS = np.int64(1) << np.arange(MAX_ROWS)
_SYMBOLS = np.arange(MAX_N)[:, None]


class Group(Record):
    """What `stabiliser_if_first` works on: the group, the path, and room to backtrack."""

    colour: Array = field(np.uint16, MAX_N + 1, MAX_N)
    """[p, q]: the colour of two symbols. Line n has the colours of the single symbols."""
    exchanges: int
    """1 if the group also has the exchange of columns 0 and 1."""
    tries: int
    """The images that the last call has tried, as a measure of its work."""
    length: int
    path: Array = field(np.int64, MAX_CELLS, 5)
    """[j]: a triple, a number of its COPIES, and the ANSWER: 1 if the rows have that many."""

    points: Array = field(np.int64, MAX_N)
    """The *base*: the symbols in the order in which the path names them, and maps are built."""
    known: Array = field(np.int64, MAX_N + 1)
    """[i]: how much of the path names only the first i symbols of the base."""
    image: Array = field(np.int64, MAX_N)
    untried: Array = field(np.int64, MAX_N)
    """[i]: the images of points[i] that are yet to be tried."""
    unused: Array = field(np.int64, MAX_N + 1)
    """[i]: the symbols that are not the image of one before points[i]."""
    transversal: Array = field(np.uint8, MAX_N, MAX_N, MAX_N)
    """[i, q]: a symmetry that takes points[i] to q and fixes the points before it, if any does."""


def all_roots(n: int, lam: int, loops: bool = False) -> Iterator[Array]:
    """The graphs as matrices. A lost one would lose designs silently, so the end checks them."""
    if n == 1:  # There is no second column. Loops stand for the rows.
        yield np.array([[lam]])
        return
    found = 0
    for graph, aut in _extensions([], [lam], n, lam, loops, Columns.new(), Group.new()):
        found += factorial(n) // aut
        yield graph
    if found != (expected := labelled_graphs((lam,) * n, loops)):
        raise SelfCheckError(
            f"The roots stand for {found} labelled graphs, not {expected}. Please report this."
        )


@cache
def labelled_graphs(degrees: tuple[int, ...], loops: bool = False) -> int:
    """The number of multigraphs whose vertices have these degrees. A loop adds 1 to a degree."""
    if not degrees:
        return 1
    rests = Counter(
        tuple(sorted(degree - edges for degree, edges in zip(degrees[1:], line, strict=True)))
        for line in _tuples(degrees[1:], 0 if loops else degrees[0], degrees[0])
    )
    return sum(ways * labelled_graphs(rest, loops) for rest, ways in rests.items())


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
    loops: bool,
    columns: Columns,
    group: Group,
) -> Iterator[tuple[Array, int]]:
    """Orderly generation: the graphs that begin with these vertices, each with |Aut Γ|.

    `lacking` has the edges that each vertex has yet to get; with `loops`, those that it never gets
    are loops. An arc (p,q) stands as the row (p,q,q).
    The questions of `stabiliser_if_first` go through the pairs p < q by q, and then by p.
    """
    new, asked = len(lacking), int(group.length)
    # The later vertices must be able to take the edges that are still lacking.
    least = 0 if loops else (sum(lacking) + lam - (n - new - 1) * lam + 1) // 2
    unfinished = [p for p in range(new) if lacking[p]]
    for line in _tuples(tuple(lacking[p] for p in unfinished), least, lam):
        if unfinished and not line[0] and not loops:
            break  # A later vertex would be joined to the first unfinished one, and come earlier.
        ends = [p for p, many in zip(unfinished, line, strict=True) for _ in range(many)]
        larger = edges + [(p, new) for p in ends] + [(new, p) for p in ends]
        rows = np.array(larger, dtype=np.int64).reshape(-1, 2)[:, [0, 1, 1]]
        _load(columns, new + 1, rows)
        group.length = asked + 2 * new
        group.path[asked : group.length] = [
            (p, new, new, copies, answer)
            for p in range(new)
            for copies, answer in ((ends.count(p), 1), (ends.count(p) + 1, 0))
        ]
        aut = stabiliser_if_first(columns, group)
        if aut and new + 1 == n:
            graph = np.bincount(rows[:, 0] * n + rows[:, 1], minlength=n * n).reshape(n, n)
            yield graph + np.diag(lam - graph.sum(axis=1)), aut
        elif aut:
            rest = [*(lacking[p] - ends.count(p) for p in range(new)), lam - len(ends)]
            yield from _extensions(larger, rest, n, lam, loops, columns, group)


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


def automorphisms(graph: Array, triple: Triple = (0, 1, 2)) -> tuple[int, set[Triple]]:
    """|Aut Γ|, and the orbit under Aut Γ of a triple of the symbols 0, 1 and 2."""
    n, columns, group = len(graph), Columns.new(), group_of(graph)
    columns.n, group.transversal[:3] = n, _SYMBOLS.T
    aut, orbit = stabiliser_if_first(columns, group), {triple}
    for maps in group.transversal[2::-1, :n].tolist():
        orbit = {(image[p], image[q], image[r]) for image in maps for p, q, r in orbit}
    return aut, orbit


def arcs(graph: Array) -> Array:
    """The first two columns of a design with this pair graph."""
    return np.transpose(np.divmod(np.arange(graph.size).repeat(graph.flat), len(graph)))


def root_columns(graph: Array, mu: int, k: int) -> Columns:
    """The root's columns, with what the rows lack and which are equal before column k ≤ 1."""
    n, columns = len(graph), Columns.new()
    _load(columns, n, arcs(graph))
    columns.mu, with_symbol = mu, columns.holding[0, :n]
    columns.needing[k, :mu, :n] = columns.repeated[k] = np.bitwise_or.reduce(with_symbol)
    if k == 1:
        columns.needing[k, mu - 1, :n] ^= with_symbol
    columns.equal[k, : columns.rows] = with_symbol[columns.symbol[0, : columns.rows]]
    return columns


def _load(columns: Columns, n: int, rows: Array) -> None:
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
    if n < 4 or graph.trace():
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


# Isomorph rejection: whether three columns come first in their orbit.
#
# The rows are a multiset of triples, and the group is that of the maps of the symbols which
# preserve a colouring of their pairs. The order is that of a binary tree whose nodes each ask for
# one more copy of a triple, and put "yes" before "no". The *path* is the answers that lead to the
# rows. A map gives an earlier multiset if its images agree with the path up to a "no", and there
# have the triple.
#
# That can be seen before the third column is full, so the search uses its own tree, as in symmetry
# breaking by dominance detection (Fahle, Schamberger and Sellmann 2001). The roots use a fixed
# tree, as in orderly generation (Read 1978, Faradžev 1978).


@tight.kernel
def stabiliser_if_first(columns: Columns, group: Group) -> int:
    """The stabiliser's order, or 0 if the orbit has an earlier member.

    The order is the product of the orbits in a chain of point stabilisers. One symmetry in a coset
    stands for all, since the rest of that coset does what the next subgroup of the chain does.
    """
    n, order = columns.n, 1
    _choose_base(group, n)
    group.unused[0], group.tries = (1 << n) - 1, 0
    for link in range(-group.exchanges, n):
        # A link of the chain has the maps that move points[first] and fix the base before it.
        # Link −1 has those that exchange the columns. `ahead_from` is the place in the base at
        # which the map at hand has made the rows earlier, or n.
        first, exchanged = max(link, 0), 1 if link < 0 else 0
        i, ahead_from, orbit, descended = first, n, 1, True
        while i >= first:
            if descended:
                fixed_point = 1 << group.points[i] if i == link else 0
                group.untried[i] = _images(group, n, i) & ~fixed_point
                descended = False
            if not group.untried[i]:
                i -= 1
                continue
            q = lowest_bit(group.untried[i])
            group.untried[i] ^= 1 << q
            group.tries += 1
            group.image[group.points[i]], group.unused[i + 1] = q, group.unused[i] ^ (1 << q)
            if ahead_from >= i:
                lead = _compare(columns, group, i, exchanged)
                if lead < 0:
                    continue
                ahead_from = i if lead else n
            if i < n - 1:
                i, descended = i + 1, True
            elif ahead_from < n:  # Only a complete map counts: a partial one may not extend.
                return 0
            else:
                for p in range(n):
                    group.transversal[first, group.image[group.points[first]], p] = group.image[p]
                i, orbit = link, orbit + 1
        order *= orbit
        q = group.points[first]
        group.image[q], group.unused[first + 1] = q, group.unused[first] ^ (1 << q)
    return order


@tight.inline
def _choose_base(group: Group, n: int) -> None:
    named = size = 0
    for j in range(group.length + n):  # The symbols that the path does not name come last.
        for a in range(3):
            p = group.path[j, a] if j < group.length else j - group.length
            if not named >> p & 1:
                group.points[size], group.known[size] = p, min(j, group.length)
                named, size = named | 1 << p, size + 1
    group.known[n] = group.length


@tight.inline
def _images(group: Group, n: int, i: int) -> int:
    """The symbols that are to the images so far what points[i] is to the base before it."""
    p = group.points[i]
    images: int = group.unused[i] & lanes_equal_to(load_double(group.colour, n), group.colour[n, p])
    for j in range(i):
        q = group.points[j]
        images &= lanes_equal_to(load_double(group.colour, group.image[q]), group.colour[q, p])
    return images


@tight.inline
def _compare(columns: Columns, group: Group, i: int, exchanged: int) -> int:
    """1, 0 or −1, as the images answer earlier than the path does, alike, or later.

    It asks the questions that points[i] completes. The caller has found all earlier answers alike.
    """
    for j in range(group.known[i], group.known[i + 1]):
        rows = columns.holding[exchanged, group.image[group.path[j, 0]]]
        rows &= columns.holding[1 - exchanged, group.image[group.path[j, 1]]]
        rows &= columns.holding[2, group.image[group.path[j, 2]]]
        lead: int = (bit_count(rows) >= group.path[j, COPIES]) - group.path[j, ANSWER]
        if lead:
            return lead
    return 0
