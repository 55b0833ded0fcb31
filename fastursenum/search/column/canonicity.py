"""Whether three columns come first in their orbit, and the order of their stabiliser.

The rows are a multiset of triples, and the group is that of the maps of the symbols which preserve
a colouring of their pairs. The order is that of a binary tree whose nodes each ask for one more
copy of a triple, and put "yes" before "no". The *path* is the answers that lead to the rows. A map
gives an earlier multiset if its images agree with the path up to a "no", and there have the triple.

That can be seen before the third column is full, so the search uses its own tree, as in symmetry
breaking by dominance detection (Fahle, Schamberger and Sellmann 2001).
`roots.py` uses a fixed tree, as in orderly generation (Read 1978, Faradžev 1978).
"""

import numpy as np

from fastursenum.search.column.state import MAX_CELLS, Columns
from fastursenum.search.limits import MAX_N_BY_COLUMNS as MAX_N
from fastursenum.search.native.compiler import tight
from fastursenum.search.native.records import Array, Record, field
from fastursenum.search.native.simd import bit_count, lanes_equal_to, load_double, lowest_bit


class Group(Record):
    """The group, the path, and the room for a backtracking over maps."""

    colour: Array = field(np.uint16, MAX_N + 1, MAX_N)
    """[p, q]: the colour of two symbols. Line n has the colours of the single symbols."""
    exchanges: int
    """1 if the group also has the exchange of columns 0 and 1."""
    tries: int
    """The images that the last call has tried, as a measure of its work."""
    length: int
    path: Array = field(np.int64, MAX_CELLS, 5)
    """[j]: a triple, a number of its copies, and whether the rows have that many."""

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
                group.untried[i] = _images(group, n, i) & ~((i == link) << group.points[i])
                descended = False
            if not group.untried[i]:
                i -= 1
                continue
            q = lowest_bit(group.untried[i])
            group.untried[i] ^= 1 << q
            group.tries += 1
            group.image[group.points[i]], group.unused[i + 1] = q, group.unused[i] ^ 1 << q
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
        group.image[q], group.unused[first + 1] = q, group.unused[first] ^ 1 << q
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
        lead: int = (bit_count(rows) >= group.path[j, 3]) - group.path[j, 4]
        if lead:
            return lead
    return 0
