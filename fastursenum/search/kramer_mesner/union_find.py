"""The orbits of some maps on the numbers 0 … size−1, by union–find."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastursenum.search.native.compiler import inline, kernel


def orbit_labels(size: int, images: Iterable[NDArray[Any]]) -> NDArray[np.int32]:
    """For each number, the least one in its orbit. Each array of `images` is one map."""
    least = np.arange(size, dtype=np.int32)
    for image in images:
        _connect(least, np.ascontiguousarray(image, np.int32).ravel())
    return least


@inline
def _root(least: NDArray[np.int32], member: int) -> int:
    while least[member] != member:
        least[member] = least[least[member]]
        member = least[member]
    return member


@kernel
def _connect(least: NDArray[np.int32], image: NDArray[np.int32]) -> None:
    """Unite each number with its image, and leave each pointing at the least of its set."""
    for member in range(len(least)):
        first, second = _root(least, member), _root(least, int(image[member]))
        least[max(first, second)] = min(first, second)
    for member in range(len(least)):
        least[member] = least[least[member]]
