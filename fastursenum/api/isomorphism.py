"""Whether two designs share a class, and the map from one to the other."""

from __future__ import annotations

from dataclasses import dataclass

from numpy.typing import ArrayLike

from fastursenum.theory.canonical import isomorphism
from fastursenum.theory.groups import format_maps
from fastursenum.theory.properties import as_matrix


@dataclass(frozen=True)
class Isomorphism:
    """Whether two matrices are isomorphic; true if they are."""

    isomorphic: bool
    map: str | None
    """Takes the rows of the first to those of the second; see `properties.apply_map`."""

    def __bool__(self) -> bool:
        return self.isomorphic


def isomorphic(first: ArrayLike, second: ArrayLike) -> Isomorphism:
    """Whether permuting columns, relabelling symbols and inverting turn one matrix into the other.

    Their rows must be permutations, in any order. Neither need be a URS.

    >>> one, other = urs.construct(5, 2), urs.construct(5, 2, seed=1)
    >>> found = urs.isomorphic(one, other)
    >>> sorted(urs.properties.apply_map(one, found.map).tolist()) == sorted(other.tolist())
    True
    >>> urs.isomorphic(one, urs.construct(5, 4))
    Isomorphism(isomorphic=False, map=None)
    """
    found = isomorphism(as_matrix(first)[0], as_matrix(second)[0])
    if found is None:
        return Isomorphism(False, None)
    return Isomorphism(True, format_maps([found.tolist()]))
