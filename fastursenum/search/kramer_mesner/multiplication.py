"""The elements of a group H by number, and their products, as the kernels need them.

A whole multiplication table would grow with |H|². But each element is tu, with u in a subgroup U
and t the *leader* of a coset, its chosen representative. So the table's rows for the members of U
and for the leaders give any product. They are about 2√|H| if U has about √|H| elements.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastursenum.search.kramer_mesner.row_index import RowIndex
from fastursenum.search.native.compiler import inline
from fastursenum.theory.groups import Group, as_array

_Numbers = NDArray[np.uint16]


class ProductTable(NamedTuple):
    points: NDArray[np.uint8]
    """[element, point]: the image."""
    products: _Numbers
    """[factor, element]: their product. The factors are the members of U, then the leaders."""
    factors: _Numbers
    """[element]: the rows of `products` for its t and its u."""
    inverse: _Numbers


@inline
def multiply(table: ProductTable, outer: int, element: int) -> int:
    leader, member = table.factors[outer, 0], table.factors[outer, 1]
    return int(table.products[leader, table.products[member, element]])


def product_table(group: Group) -> ProductTable:
    points = as_array(group.elements)
    index, order = RowIndex(points), len(group)

    def row_of(element: NDArray[np.uint8]) -> _Numbers:
        return index.find(element.take(points)).astype(np.uint16)

    generators: list[_Numbers] = []
    member_rows, members = [np.arange(order, dtype=np.uint16)], np.zeros(1, np.uint16)
    subgroup = _subgroup_near_square_root(points)
    while len(members) < len(subgroup):
        generators.append(row_of(points[np.setdiff1d(subgroup, members)[-1]]))
        member_rows = _leaders(generators, members[:1])
        members = np.array([row[0] for row in member_rows])
    leader_rows = _leaders([row_of(generator) for generator in as_array(group.generators)], members)

    factors = np.empty((order, 2), np.uint16)
    cosets = np.array([row[members] for row in leader_rows])
    factors[cosets, 0] = len(members) + np.arange(len(cosets))[:, None]
    factors[cosets, 1] = np.arange(len(members))
    inverse = index.find(points.argsort(axis=1, kind="stable").astype(np.uint8))
    products = np.array(member_rows + leader_rows)
    return ProductTable(points, products, factors, inverse.astype(np.uint16))


def _subgroup_near_square_root(points: NDArray[np.uint8]) -> NDArray[np.intp]:
    """The elements that fix the first few points, so that their number is near √|H|."""
    fixing = np.logical_and.accumulate(points == points[0], axis=1)
    orders = fixing.sum(axis=0)
    return np.flatnonzero(fixing[:, (orders + len(points) // orders).argmin()])


def _leaders(generators: Sequence[_Numbers], members: _Numbers) -> list[_Numbers]:
    """The table's row for one leader of each coset of `members`, in the generated group.

    Each generator is given by its own row of the table.
    """
    rows = [np.arange(len(generators[0]), dtype=np.uint16)]
    reached = np.zeros(len(generators[0]), np.bool_)
    reached[members] = True
    for row in rows:
        for generator in generators:
            if not reached[generator[row[0]]]:
                rows.append(generator.take(row))
                reached[rows[-1][members]] = True
    return rows
