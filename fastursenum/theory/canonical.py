"""Canonical forms of designs, the maps between them, and their automorphism groups.

The group G permutes the columns, relabels the symbols and, if μ = 1, inverts all rows. Its orbits
are the *classes*. The columns and the symbols are the *points* of a design, and a column and a
symbol together are a *cell*.

Small designs are labelled by refining colours, a whole batch at once. Those that are too large or
too symmetric for that go to bliss (in igraph), one by one, which also gives maps and generators.
Which way a design goes depends only on its class, so each class has one canonical form. That of
bliss may differ between versions of igraph: compare only forms that one installation computed.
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
from fastursenum.theory.rows import Matrix, reduce_unchecked, require_balance

Map = NDArray[np.intp]
"""An element of G: the images of the W columns, from 0, and then those of the symbols, from W."""
Colours = NDArray[np.uint32]
Flags = NDArray[np.bool_]
Forms = dict[bytes, tuple[bytes, int]]
"""For the cells of some designs, those of their canonical forms, and |Aut|."""

MAX_EDGES = 4_000_000
"""The graph has up to 2Wn edges and W for each distinct row, and needs about 250 bytes for each."""

VERSION = 3
"""Stored forms carry this number. Raise it with any change to the refinement, or to its limits."""
_MOST_ROWS, _MOST_COLUMNS, _MOST_ROUNDS, _MOST_NODES = 255, 32, 64, 64
_CELLS_AT_ONCE = 1 << 17

_SIDE, _POINT, _CELL = range(3)
_HEURISTIC = "fl"
"""Has bliss split the first largest cell of a partition."""


class CanonicalForm:
    """The class of a design. Each attribute costs at most one run of bliss, when first read."""

    def __init__(self, design: Matrix) -> None:
        self._rows = design
        self._points = slice(2, 2 + _count_points(design))

    @cached_property
    def design(self) -> Matrix:
        """The reduced representative: the same bytes for two designs iff they share a class."""
        forms, auts = _by_refining(self._rows[np.newaxis])
        return forms[0] if auts[0] else self.by_bliss

    @cached_property
    def by_bliss(self) -> Matrix:
        """Another representative, which is the `design` where refining gives none."""
        return reduce_unchecked(image(self._rows, self.labelling))

    @cached_property
    def labelling(self) -> Map:
        """A map that takes every design of the class to the same rows."""
        # igraph lists the vertices in the order of their new labels.
        labels = np.array([self._bliss(self._graph.canonical_permutation)]).argsort()
        points, width = labels[:, self._points], self._rows.shape[1]
        inverts = (labels[:, 0] > labels[:, 1]) & (points.size == 2 * width)
        found: Map = _ranks(points, width, inverts)[0]
        return found

    @cached_property
    def generators(self) -> list[Map]:
        """Maps that generate the automorphisms."""
        on_vertices = self._bliss(self._graph.automorphism_group)
        return [np.array(generator[self._points]) - 2 for generator in on_vertices]

    @cached_property
    def aut(self) -> int:
        """The number of elements of G that map the design to itself."""
        return int(self._bliss(self._graph.count_automorphisms))

    @cached_property
    def _graph(self) -> Any:
        graph, self._colours = _coloured_graph(self._rows)
        return graph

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
    """The canonical form of any matrix whose rows hold all symbols equally often."""
    require_balance(design, "The canonical form")
    (height, width), n = design.shape, int(design.max()) + 1
    most_rows = MAX_EDGES // width - 2 * n
    if height > most_rows and len(rows.distinct(design)[0]) > most_rows:
        raise InputError(
            f"A matrix of {height:,} × {width:,} is too large for a canonical form or a count of "
            f"automorphisms. With w columns, n symbols and r distinct rows, w(2n + r) may be "
            f"{MAX_EDGES:,}."
        )
    return CanonicalForm(design.astype(rows.symbol_type(n)))


def canonical_forms(designs: Matrix, known: Forms) -> list[tuple[bytes, int]]:
    """The cells of the canonical form, and |Aut|, for each design of a balanced batch of bytes.

    One branch of a design's tree gives a copy of it. If the tree has no other, that is the form.
    Otherwise a class has only a few such copies, often one. So only a copy that is not yet `known`
    needs its whole tree, and then it is entered there.
    """
    # Once it has seen so large a block, glibc stops giving the work arrays' pages back each time.
    np.empty(_CELLS_AT_ONCE << 7, dtype=np.uint8)
    copies, is_rigid = _by_one_branch(designs)
    keys = rows.cells(copies)
    new = {keys[at]: at for at in np.flatnonzero(~is_rigid).tolist() if keys[at] not in known}
    forms, auts = _by_refining(copies[list(new.values())])
    for (key, at), form, aut in zip(new.items(), forms, auts, strict=True):
        known[key] = (form.tobytes(), aut) if aut else _by_bliss(copies[at], known)
    return [known.get(key) or (key, 1) for key in keys]


def _by_bliss(design: Matrix, known: Forms) -> tuple[bytes, int]:
    """Counting the automorphisms takes a second run of bliss, so that is done once for a class."""
    form = canonical_form(design)
    if (cells := form.by_bliss.tobytes()) not in known:
        known[cells] = cells, form.aut
    return known[cells]


def gains_by_batch(designs: Matrix) -> bool:
    """Whether `canonical_forms` takes the batch, and is quicker than one design after the other."""
    return len(designs) > 1 and _is_refined(designs) and bool(rows.are_balanced(designs[0]))


def _is_refined(designs: Matrix) -> bool:
    """Whether the batch is refined. That takes λ > 1, as no two rows of a Latin square agree."""
    _, height, width = designs.shape
    return bool(int(designs[0, 0].max()) + 1 < height <= _MOST_ROWS and width <= _MOST_COLUMNS)


def image(design: Matrix, element: Map) -> Matrix:
    """The rows under a map. A row joins each column to a symbol, and its image joins theirs."""
    moved: Matrix = _images(design[np.newaxis], element[np.newaxis])[0]
    return moved


def _images(designs: Matrix, maps: Map) -> Matrix:
    width = designs.shape[2]
    of_columns, of_symbols = maps[:, :width], maps[:, width:]
    by_column = designs.transpose(0, 2, 1)[np.arange(len(maps))[:, None], of_columns.argsort()]
    labels = (of_symbols % of_symbols.shape[1]).astype(designs.dtype)
    moved = np.ascontiguousarray(rows.relabelled(by_column, labels).transpose(0, 2, 1))
    if (inverts := of_columns[:, 0] >= width).any():
        moved[inverts] = rows.inverse(moved[inverts])
    return moved


def _ranks(colours: Matrix, width: int, inverts: Flags) -> Map:
    """For each line of colours, the map that sorts the columns and the symbols by them."""
    of_columns = colours[:, :width].argsort().argsort() + width * inverts[:, None]
    of_symbols = colours[:, width:].argsort().argsort() + width * ~inverts[:, None]
    return np.hstack([of_columns, of_symbols])


def _count_points(design: Matrix) -> int:
    return int(design.shape[1] + int(design[0].max()) + 1)


def holds_group(design: Matrix) -> bool:
    """Whether the class holds a permutation group, that is, whether the rows are a coset of one."""
    return rows.are_permutations(design) and is_group(reduce_unchecked(design))


def hold_groups(designs: Matrix, auts: Sequence[int]) -> list[bool]:
    """`holds_group` for a batch. A group H multiplies from both sides, so |H|² divides |Aut|."""
    square = designs.shape[1] ** 2
    return [aut % square == 0 and holds_group(designs[at]) for at, aut in enumerate(auts)]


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


# Refining colours, as nauty and bliss do, but by hashes and for many designs at once.
#
# A *node* is a design with a colour for each row and each point. In a *round*, each colour takes in
# those of its neighbours. If that splits no colour, the node gets a child for each distinct row of
# the commonest colour, in which that row stands out. If all rows differ, it takes points instead.
# Of a design's nodes, only those with the greatest hash go on. A node whose points all differ is a
# *leaf*, and sorting them gives a map.
#
# No step looks at the number of a row or a point. So isomorphic designs have the same images under
# their leaves, and the least is canonical. The maps that give it are a coset of Aut. A hash that
# fails to tell two things apart makes the tree larger, and never the answer wrong.


def _by_refining(designs: Matrix) -> tuple[Matrix, list[int]]:
    """The canonical forms and |Aut|. A design whose tree is too large gets |Aut| = 0."""
    forms, auts = designs.copy(), [0] * len(designs)
    if not (len(designs) and _is_refined(designs)):
        return forms, auts
    step = max(1, _CELLS_AT_ONCE // designs[0].size // 4)
    for start in range(0, len(designs), step):
        owners, maps, _ = _leaves(designs[start : start + step], every_branch=True)
        if not len(owners):
            continue
        owners += start
        images = rows.sort(_images(designs[owners], maps))
        # Two leaves could have one map, which must count once.
        leaves = zip(owners.tolist(), rows.cells(images), rows.keys(maps).tolist(), strict=True)
        cosets = Counter(leaf[:2] for leaf in set(leaves))
        for (owner, cells), size in sorted(cosets.items(), reverse=True):
            forms[owner].flat, auts[owner] = np.frombuffer(cells, np.uint8), size
    return reduce_unchecked(forms), auts


def _by_one_branch(designs: Matrix) -> tuple[Matrix, Flags]:
    """A reduced copy of each design, and whether its tree has no other branch."""
    copies, is_rigid = designs.copy(), np.zeros(len(designs), dtype=bool)
    if _is_refined(designs):
        step = max(1, _CELLS_AT_ONCE // designs[0].size)
        for start in range(0, len(designs), step):
            owners, maps, has_branched = _leaves(designs[start : start + step], every_branch=False)
            is_rigid[start + owners] = ~has_branched[owners]
            copies[start + owners] = _images(designs[start + owners], maps)
    return reduce_unchecked(copies), is_rigid


def _leaves(designs: Matrix, every_branch: bool) -> tuple[Matrix, Map, Flags]:
    """The design and the map of each leaf, and for each design whether it has branched.

    A tree that exceeds the limits is cut off there, whole. The last axis of all arrays runs over
    the nodes, as NumPy likes it long. `colours` has the points first, and then the rows.
    """
    count, width, points = len(designs), designs.shape[2], _count_points(designs[0])
    n = points - width
    symbols = np.ascontiguousarray(designs.T)
    cells = symbols + np.arange(0, width * n, n, dtype=np.uint16)[:, None, None]
    agreements = count_agreements(symbols)
    # Where rows outnumber cells, singling them out takes far more nodes than points do.
    height = len(agreements) if len(agreements) <= width * n else 0
    is_later = np.tri(height, k=-1, dtype=bool)[:, :, None]
    is_first_copy = ~((agreements[:height, :height] == width) & is_later).any(axis=1)
    colours = np.vstack([np.zeros((points, count), np.uint32), row_colours(agreements)])
    colours[:width] = width > n  # Without the inversion, columns and symbols differ.

    owners, alike_before = np.arange(count), np.full(count, len(colours) ** 2 + 1)
    has_branched, leaves = np.zeros(count, dtype=bool), []
    for _ in range(_MOST_ROUNDS):
        colours = _round(cells.take(owners, axis=2), colours[:points], colours[points:])
        hashes, greatest = colours.sum(0, dtype=np.uint32), np.zeros(count, dtype=np.uint32)
        np.maximum.at(greatest, owners, hashes)
        is_best = hashes == greatest[owners]
        choices = colours[: points + height]
        sizes = _sizes(choices[:points], choices[points:], is_first_copy.take(owners, axis=1))
        is_leaf = sizes[:points].max(0) == 1
        leaves.append((owners[is_best & is_leaf], colours[:points].T[is_best & is_leaf]))

        alike = sizes.sum(0, dtype=int)
        is_stuck = alike >= alike_before
        refining = np.flatnonzero(is_best & ~is_leaf & ~is_stuck)
        stuck = np.flatnonzero(is_best & ~is_leaf & is_stuck)
        has_branched[owners[stuck]] = True
        branches, chosen = _children(choices[:, stuck], sizes[:, stuck], points, every_branch)
        parents = np.concatenate([stuck[branches], refining])
        fits = np.bincount(owners[parents])[owners[parents]] <= _MOST_NODES
        if not fits.any():
            break
        parents, chosen = parents[fits], chosen[fits[: len(chosen)]]
        owners, alike_before, colours = owners[parents], alike[parents], colours.take(parents, 1)
        colours[chosen, np.arange(len(chosen))] += 1
    owners, colours = map(np.concatenate, zip(*leaves, strict=True))
    inverts = (colours.argmax(1) >= width) & (width == n)
    return owners, _ranks(colours, width, inverts), has_branched


def _round(cells: Matrix, of_points: Colours, of_rows: Colours) -> Colours:
    """The next colours. `cells[a, i, node]` is an + p, if row i has the symbol p in column a."""
    width, _, count = cells.shape
    places = cells * np.intp(count)
    places += np.arange(count)
    of_cells = of_points[:width, None] + of_points[width:]
    np.add.at(of_cells.reshape(-1), places.ravel(), np.tile(of_rows.ravel(), width))
    of_cells = mix(mix(of_cells))
    sums = [of_cells.sum(axis, dtype=np.uint32) for axis in (1, 0)]
    colours = np.concatenate([*sums, of_cells.take(places).sum(0, dtype=np.uint32)])
    colours[: len(of_points)] += of_points
    return mix(colours)


def _sizes(of_points: Colours, of_rows: Colours, is_first_copy: Flags) -> Matrix:
    """How many points share each one's colour, and how many distinct rows. A repeat gets 0."""
    same_rows = (of_rows[:, None] == of_rows) & is_first_copy[:, None]
    same = of_points[:, None] == of_points, same_rows & is_first_copy
    return np.concatenate([flags.view(np.uint8).sum(0, dtype=np.uint8) for flags in same])


def _children(colours: Colours, sizes: Matrix, points: int, every: bool) -> tuple[Matrix, ...]:
    """For every child of these nodes, or the first of each: its node, and what it singles out."""
    ranks = sizes.astype(np.int64) << 32 | colours
    ranks[:points] *= sizes[points:].max(0, initial=1) == 1
    if every:
        return np.nonzero((ranks == ranks.max(0)).T)
    return np.arange(ranks.shape[1]), ranks.argmax(0)


def count_agreements(symbols: Matrix) -> Matrix:
    """[i, j, design]: in how many columns two rows agree, from `symbols[column, row, design]`."""
    agreements = np.zeros((symbols.shape[1], *symbols.shape[1:]), dtype=np.uint8)
    for column in symbols:
        agreements += (column[:, None] == column).view(np.uint8)
    return agreements


def row_colours(agreements: Matrix) -> Colours:
    """[row, design]: a hash of how it agrees with all rows."""
    total = np.zeros(agreements.shape[1:], dtype=np.uint32)
    for with_one_row in agreements:
        total += mix(with_one_row.astype(np.uint32))
    return mix(total)


def mix(numbers: Colours) -> Colours:
    """Scramble numbers modulo 2³², so that different multisets seldom have the same sum."""
    scrambled = numbers * np.uint32(0x9E3779B1)
    scrambled ^= scrambled >> 15
    return scrambled


# The graph for bliss. Its automorphisms are exactly the elements of G that fix the design. The
# vertices, by colour:
#
# - two *sides*, one joined to all columns and the other to all symbols, so that they can swap;
# - the points;
# - the cells that some row uses, each joined to its column and its symbol. A URS uses all. With few
#   rows, the unused ones would tell nothing, and slow bliss down a hundredfold;
# - the distinct rows, each joined to its cells, with a colour for each multiplicity.


def _coloured_graph(design: Matrix) -> tuple[Any, list[int]]:
    """The graph, and the colour of each vertex."""
    from igraph import GraphBase

    width = design.shape[1]
    n = _count_points(design) - width
    cells = design + np.arange(0, width * n, n)  # The cell of column a and symbol p is an + p.
    is_used = np.zeros(width * n, dtype=bool)
    is_used[cells] = True
    frame, colours, vertex_of = _frame(width, n, is_used.tobytes())
    times = Counter(map(tuple, vertex_of.take(cells).tolist()))
    edges = [(row, cell) for row, held in enumerate(times, len(colours)) for cell in held]
    colours = colours + [_CELL + count for count in times.values()]
    return GraphBase(len(colours), frame + edges), colours


@lru_cache(maxsize=2)
def _frame(width: int, n: int, is_used: bytes) -> tuple[list[tuple[int, int]], list[int], Matrix]:
    """The graph without its rows, which all URSs share: edges, colours and each cell's vertex."""
    columns, symbols = range(2, 2 + width), range(2 + width, 2 + width + n)
    edges = [(0, column) for column in columns] + [(1, symbol) for symbol in symbols]
    cells, vertex_of = list(compress(range(width * n), is_used)), np.zeros(width * n, dtype=np.intp)
    for vertex, cell in enumerate(cells, symbols.stop):
        vertex_of[cell] = vertex
        edges += [(columns[cell // n], vertex), (symbols[cell % n], vertex)]
    return edges, [_SIDE] * 2 + [_POINT] * (width + n) + [_CELL] * len(cells), vertex_of


# Maps between designs, and the automorphisms of one, each checked on the designs themselves.


def isomorphism(first: Matrix, second: Matrix) -> Map | None:
    """A map that takes the first matrix to the second, or None if there is none."""
    require_balance(first, "An isomorphism")
    require_balance(second, "An isomorphism")
    if first.shape != second.shape or first.max() != second.max():
        return None
    if _same_rows(first, second):
        return np.arange(_count_points(first))
    one, other = canonical_form(first), canonical_form(second)
    if not np.array_equal(one.by_bliss, other.by_bliss):
        return None
    found = other.labelling.argsort()[one.labelling]
    _check(found, first, second)
    return found


def generators(design: Matrix, form: CanonicalForm) -> list[Map]:
    """Generators of the design's automorphisms: the identity, if it has no others."""
    found = form.generators or [np.arange(_count_points(design))]
    for generator in found:
        _check(generator, design, design)
    return found


def orbits(design: Matrix, group: Sequence[Map]) -> list[list[Matrix]]:
    """The orbits on the rows, the columns and the symbols. Equal rows share an orbit."""
    width = design.shape[1]
    _, first, kind = np.unique(rows.keys(design), return_index=True, return_inverse=True)
    different = design[first]
    # The images are the same rows again, so sorting them gives each one's preimage.
    moves = [rows.keys(image(different, generator)).argsort() for generator in group]
    of_rows, of_points = _orbit_numbers(moves)[kind], _orbit_numbers(group)
    return [_partition(numbers) for numbers in (of_rows, of_points[:width], of_points[width:])]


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
