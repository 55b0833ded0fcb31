"""Reading designs from a file."""

import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fastursenum.theory.rows import Matrix


class Batch(NamedTuple):
    """Designs of one shape, and what the file calls their symbols if that is not 1, 2, 3, …"""

    designs: Matrix
    names: tuple[str, ...] | None


def read_batches(path: str | os.PathLike[str], note: Callable[[str], None]) -> Iterator[Batch]:
    """The designs of a file in the `text` format."""
    text = sys.stdin.read() if path == "-" else Path(path).read_text()
    for block in text.strip().split("\n\n"):
        yield Batch(np.loadtxt(block.splitlines(), dtype=np.int32, ndmin=2)[np.newaxis] - 1, None)
