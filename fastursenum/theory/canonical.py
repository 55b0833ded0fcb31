"""Canonical forms of designs, the maps between them, and their automorphism groups.

The group G permutes the columns, relabels the symbols and inverts all rows. Its orbits are the
*classes*. A design becomes a coloured graph, which bliss (in igraph) labels canonically. The
vertices, by colour:

- two *sides*, one joined to all columns and the other to all symbols, so that they can swap;
- the n columns and the n symbols;
- the *cells* that some row uses, each joined to its column and its symbol. A URS uses all n². With
  few rows, the unused ones would tell nothing, and slow bliss down a hundredfold;
- the distinct rows, each joined to its n cells, with a colour for each multiplicity.

The graph's automorphisms are exactly the elements of G that fix the design. The representative may
differ between versions of igraph, so compare only forms that one installation computed.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastursenum.errors import InputError, SelfCheckError
from fastursenum.theory import rows
from fastursenum.theory.rows import Matrix, reduce_unchecked, require_permutations

Map = NDArray[np.intp]
"""An element of G: the images of the columns 0 … n−1, and then those of the symbols n … 2n−1."""

MAX_EDGES = 4_000_000
"""The graph has up to 2n² edges and n for each distinct row, and needs about 250 bytes for each."""

_SIDE, _POINT, _CELL = range(3)
_HEURISTIC = "fl"
"""Has bliss split the first largest cell of a partition."""


class CanonicalForm:
    """The class of a design. Each attribute costs at most one run of bliss, when first read."""

    def __init__(self, design: Matrix) -> None:
        self._rows = design
        self._graph, self._colours = _coloured_graph(design)

    @cached_property
    def design(self) -> Matrix:
        """The reduced representative: the same bytes for two designs iff they share a class."""
        return reduce_unchecked(image(self._rows, self.labelling))

    @cached_property
    def labelling(self) -> Map:
        """A map that takes every design of the class to the same rows."""
        n = self._rows.shape[1]
        # igraph lists the vertices in the order of their new labels.
        labels = np.array(self._bliss(self._graph.canonical_permutation), dtype=np.intp).argsort()
        ranks = labels[2 : 2 + 2 * n].reshape(2, n).argsort().argsort()
        new_symbols = labels[:2].argmax()  # the side with the greater label
        ranks[new_symbols] += n
        return ranks.ravel()

    @cached_property
    def generators(self) -> list[Map]:
        """Maps that generate the automorphisms."""
        points = slice(2, 2 + 2 * self._rows.shape[1])
        on_vertices = self._bliss(self._graph.automorphism_group)
        return [np.array(generator[points]) - 2 for generator in on_vertices]

    @cached_property
    def aut(self) -> int:
        """The number of elements of G that map the design to itself."""
        return int(self._bliss(self._graph.count_automorphisms))

    def _bliss(self, method: Callable[..., Any]) -> Any:
        try:
            return method(sh=_HEURISTIC, color=self._colours)
        except SystemError as error:
            # When a signal's handler raises within bliss, igraph returns with that exception set.
            cause: BaseException | None = error
            while isinstance(cause, SystemError):
                cause = cause.__cause__
            raise cause or error from None


def canonical_form(design: Matrix) -> CanonicalForm:
    """The canonical form of any matrix whose rows are permutations."""
    require_permutations(design, "The canonical form")
    height, n = design.shape
    most_rows = MAX_EDGES // n - 2 * n
    if height > most_rows and len(rows.distinct(design)[0]) > most_rows:
        raise InputError(
            f"A matrix of {height:,} × {n:,} is too large for a canonical form or a count of "
            f"automorphisms. With n columns and r distinct rows, n(2n + r) may be {MAX_EDGES:,}."
        )
    return CanonicalForm(design.astype(rows.symbol_type(n)))


def image(design: Matrix, element: Map) -> Matrix:
    """The rows under a map. A row joins each column to a symbol, and its image joins theirs."""
    n = design.shape[1]
    symbols = (element[n:] % n).astype(design.dtype)
    moved = symbols.take(design.take(element[:n].argsort(), axis=1))
    return moved if element[0] < n else rows.inverse(moved)


def holds_group(design: Matrix) -> bool:
    """Whether the class holds a permutation group, that is, whether the rows are a coset of one."""
    return rows.are_permutations(design) and is_group(reduce_unchecked(design))


def is_group(design: Matrix) -> bool:
    """Whether the rows are the elements of a permutation group, each once.

    Take a row that the generators so far do not reach, and check that it maps the rows to
    themselves. It at least doubles the subgroup, so only log₂(rows) rows are ever multiplied out.
    """
    elements, times = rows.distinct(design)
    if times.max() > 1 or not rows.are_permutations(elements):
        return False
    if (elements[0] != np.arange(design.shape[1])).any():
        return False
    reached = np.arange(len(elements)) == 0
    moves: list[NDArray[np.intp]] = []
    while not reached.all():
        products = elements[reached.argmin()][elements]
        moves.append(rows.keys(products).argsort())
        if not np.array_equal(products[moves[-1]], elements):
            return False
        fresh = np.flatnonzero(reached)
        while len(fresh):
            images = np.unique([move[fresh] for move in moves])
            fresh = images[~reached[images]]
            reached[fresh] = True
    return True


def _coloured_graph(design: Matrix) -> tuple[Any, list[int]]:
    """The graph of the head comment, and the colour of each vertex."""
    from igraph import GraphBase

    n = design.shape[1]
    cells = design + np.arange(0, n * n, n)  # The cell of column a and symbol p is an + p.
    is_used = np.zeros(n * n, dtype=bool)
    is_used[cells] = True
    frame, colours, vertex_of = _frame(n, is_used.tobytes())
    times = Counter(map(tuple, vertex_of.take(cells).tolist()))
    edges = [(row, cell) for row, held in enumerate(times, len(colours)) for cell in held]
    colours = colours + [_CELL + count for count in times.values()]
    return GraphBase(len(colours), frame + edges), colours


@lru_cache(maxsize=2)
def _frame(n: int, is_used: bytes) -> tuple[list[tuple[int, int]], list[int], Matrix]:
    """The graph without its rows, which all URSs share: edges, colours and each cell's vertex."""
    columns, symbols = range(2, 2 + n), range(2 + n, 2 + 2 * n)
    edges = [(0, column) for column in columns] + [(1, symbol) for symbol in symbols]
    cells, vertex_of = list(compress(range(n * n), is_used)), np.zeros(n * n, dtype=np.intp)
    for vertex, cell in enumerate(cells, symbols.stop):
        vertex_of[cell] = vertex
        edges += [(columns[cell // n], vertex), (symbols[cell % n], vertex)]
    return edges, [_SIDE] * 2 + [_POINT] * (2 * n) + [_CELL] * len(cells), vertex_of


# Maps between designs, and the automorphisms of one, each checked on the designs themselves.


def isomorphism(first: Matrix, second: Matrix) -> Map | None:
    """A map that takes the first matrix to the second, or None if there is none."""
    require_permutations(first, "An isomorphism")
    require_permutations(second, "An isomorphism")
    if first.shape != second.shape:
        return None
    if _same_rows(first, second):
        return np.arange(2 * first.shape[1])
    one, other = canonical_form(first), canonical_form(second)
    if not np.array_equal(one.design, other.design):
        return None
    found = other.labelling.argsort()[one.labelling]
    _check(found, first, second)
    return found


def generators(design: Matrix, form: CanonicalForm) -> list[Map]:
    """Generators of the design's automorphisms: the identity, if it has no others."""
    found = form.generators or [np.arange(2 * design.shape[1])]
    for generator in found:
        _check(generator, design, design)
    return found


def orbits(design: Matrix, group: Sequence[Map]) -> list[list[Matrix]]:
    """The orbits on the rows, the columns and the symbols. Equal rows share an orbit."""
    n = design.shape[1]
    _, first, kind = np.unique(rows.keys(design), return_index=True, return_inverse=True)
    different = design[first]
    # The images are the same rows again, so sorting them gives each one's preimage.
    moves = [rows.keys(image(different, generator)).argsort() for generator in group]
    of_rows, of_points = _orbit_numbers(moves)[kind], _orbit_numbers(group)
    return [_partition(numbers) for numbers in (of_rows, of_points[:n], of_points[n:])]


def _orbit_numbers(permutations: Sequence[Matrix]) -> Matrix:
    """For each point, a number that it shares with the others of its orbit."""
    from igraph import GraphBase

    edges = {edge for permutation in permutations for edge in enumerate(permutation.tolist())}
    return np.array(GraphBase(len(permutations[0]), list(edges)).connected_components())


def _partition(numbers: Matrix) -> list[Matrix]:
    """The places of each number, in the order of their first."""
    order = numbers.argsort(kind="stable")
    return sorted(np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1), key=min)


def _same_rows(first: Matrix, second: Matrix) -> bool:
    return np.array_equal(rows.sort(first), rows.sort(second))


def _check(found: Map, source: Matrix, target: Matrix) -> None:
    if not _same_rows(image(source, found), target):
        raise SelfCheckError("A map from igraph fails its check on the rows. Please report this.")
