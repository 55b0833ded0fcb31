"""The normaliser of a listed group within G, as the automorphism group of a graph.

Conjugation keeps cycle types. So take the elements of the rarest types until they generate the
group: the normaliser is what maps that set to itself.
"""

import numpy as np
from numpy.typing import NDArray

from fastursenum.search.symmetry.groups import Group, Permutation, as_array

_SIDE, _POINT, _ARC, _HEAD, _ELEMENT = range(5)


def cycle_types(group: Group) -> NDArray[np.uint8]:
    """For each element, a row that is the same for all its conjugates in G."""
    elements = as_array(group.elements)
    n = elements.shape[1] // 2
    lengths, images = np.zeros_like(elements), elements.astype(np.intp)
    flat, offsets = elements.ravel(), 2 * n * np.arange(len(elements))[:, None]
    for length in range(1, 2 * n + 1):
        lengths[(images == np.arange(2 * n)) & (lengths == 0)] = length
        if lengths.all():
            break
        images = flat[images + offsets]
    columns, symbols = np.sort(lengths[:, :n]), np.sort(lengths[:, n:])
    swaps = elements[:, :1] >= n
    return np.hstack([np.minimum(columns, symbols), np.maximum(columns, symbols), swaps])


def normaliser(group: Group, diagonal: bool = False) -> list[Permutation]:
    """Its generators. With `diagonal`, only of the part that fixes the identity row."""
    from igraph import GraphBase

    points = len(group.elements[0])
    n = points // 2
    edges = [(point, points + point // n) for point in range(points)]
    colours = [_POINT] * points + [_SIDE] * 2
    if diagonal:
        edges += [(column, n + column) for column in range(n)]
    for kind, element in _characteristic_set(group):
        vertex = len(colours)
        colours.append(_ELEMENT + kind)
        # Each moved point x has a vertex, joined to x. The arc to g(x) goes through a second one.
        for point, image in enumerate(element):
            if point != image:
                arc = len(colours)
                colours += [_ARC, _HEAD]
                edges += [(vertex, arc), (point, arc), (arc, arc + 1), (arc + 1, image)]
    found = GraphBase(len(colours), edges).automorphism_group(color=colours)
    return [bytes(automorphism[:points]) for automorphism in found] or [group.elements[0]]


def _characteristic_set(group: Group) -> list[tuple[int, Permutation]]:
    """Whole cycle types of elements that generate the group, each with a number for its type."""
    by_type: dict[bytes, list[Permutation]] = {}
    for element, kind in zip(group.elements, cycle_types(group), strict=True):
        by_type.setdefault(kind.tobytes(), []).append(element)
    chosen: list[tuple[int, Permutation]] = []
    reached = Group.trivial(len(group.elements[0]) // 2)
    members = set(reached.elements)
    for number, elements in enumerate(sorted(by_type.values(), key=len)):
        if not members.issuperset(elements):
            chosen += [(number, element) for element in elements]
        for element in elements:
            if element not in members:
                reached = reached.joined(element, len(group)) or group
                members = set(reached.elements)
    return chosen
