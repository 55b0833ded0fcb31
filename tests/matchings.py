"""How G acts on rows and designs, written from the definition."""

from collections import Counter
from functools import cache
from itertools import permutations

import numpy as np

import fastursenum as urs
from tests import naive


def image(row, element):
    """Where an element of G takes a row, seen as a matching of columns and symbols."""
    n = len(row)
    pairs = sorted(sorted((element[a], element[n + p])) for a, p in enumerate(row))
    return tuple(symbol - n for _, symbol in pairs)


def is_fixed(design, generators):
    rows = [tuple(map(int, row)) for row in design]
    return all(Counter(image(row, g) for row in rows) == Counter(rows) for g in generators)


@cache
def every_design(n, lam):
    """All designs, reduced or not, as sorted numbers of rows; and the number of each row."""
    rows = list(permutations(range(n)))
    number = {row: place for place, row in enumerate(rows)}
    reduced = urs.designs(n, lam) if n * lam > 10 else naive.designs(n, lam)
    numbered = np.array([[number[tuple(row)] for row in design] for design in reduced], np.int16)
    numbered = numbered.reshape(-1, lam * n)
    codes = np.array(rows) @ n ** np.arange(n)[::-1]
    relabelled = codes.searchsorted(np.array(rows)[:, rows] @ n ** np.arange(n)[::-1])
    designs = relabelled.astype(np.int16)[:, numbered]
    # Each design is a reduced one, relabelled by its least row.
    return np.sort(designs[designs.min(axis=2) == np.arange(len(rows))[:, None]]), number


def exists(n, lam, generators, distinct=False, identities=0):
    """Whether the full list has a design that the generators fix, with so many identities."""
    designs, number = every_design(n, lam)
    designs = designs[~designs[:, :identities].any(axis=1)]
    for generator in generators:
        moved = np.array([number[image(row, generator)] for row in number], np.int16)
        designs = designs[(np.sort(moved[designs]) == designs).all(axis=1)]
    return bool((np.diff(designs) > 0).all(axis=1).any() if distinct else len(designs))
