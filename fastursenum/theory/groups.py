"""Permutation groups that are small enough to list, on at most 256 points, and cycle notation.

A permutation is a `bytes` object, because `bytes.translate` composes two of them in one call. A
group that acts on designs with n symbols has 2n points: first the columns, then the symbols.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from math import lcm
from random import Random

import numpy as np
from numpy.typing import NDArray

from fastursenum.errors import InputError
from fastursenum.theory.rows import cycles

Permutation = bytes

_POINTS = bytes(range(256))


def identity(n: int) -> Permutation:
    """The identity on the 2n points of designs with n symbols."""
    return _POINTS[: 2 * n]


def inversion(n: int) -> Permutation:
    """The element that swaps column x with symbol x for each x, and so inverts every row."""
    return _POINTS[n : 2 * n] + _POINTS[:n]


def compose(outer: Permutation, inner: Permutation) -> Permutation:
    """The permutation that applies `inner` first, and then `outer`."""
    return inner.translate(outer.ljust(256))


def inverse(element: Permutation) -> Permutation:
    return bytes.maketrans(element, _POINTS[: len(element)])[: len(element)]


def conjugate(element: Permutation, by: Permutation) -> Permutation:
    """The element as it reads once each point x is renamed `by[x]`."""
    return bytes.maketrans(by, compose(by, element))[: len(element)]


def power(element: Permutation, exponent: int) -> Permutation:
    image = bytearray(element)
    for cycle in cycles(element):
        for place, point in enumerate(cycle):
            image[point] = cycle[(place + exponent) % len(cycle)]
    return bytes(image)


def order_of(element: Permutation) -> int:
    return lcm(*map(len, cycles(element)))


def as_array(elements: Sequence[Permutation]) -> NDArray[np.uint8]:
    return np.frombuffer(bytearray().join(elements), np.uint8).reshape(len(elements), -1)


def random_elements(generators: Sequence[Permutation], random: Random) -> Iterator[Permutation]:
    """Nearly uniform elements of a group of any size, by product replacement."""
    pool = list(generators) * (1 + 6 // len(generators)) + [generators[0]]
    element, mixing = generators[0], 12 * len(pool)
    while True:
        for _ in range(mixing):
            first = int(random.random() * len(pool))
            second = first - 1 - int(random.random() * (len(pool) - 1))
            pool[first] = compose(pool[first], pool[second])
            element = compose(pool[first], element)
        mixing = 3
        yield element


@dataclass(frozen=True)
class Group:
    """A group with all its elements."""

    generators: tuple[Permutation, ...]
    elements: list[Permutation]
    """The identity comes first."""
    members: set[Permutation]
    """The same, to look one up."""

    @classmethod
    def trivial(cls, points: int) -> "Group":
        return cls((_POINTS[:points],), [_POINTS[:points]], {_POINTS[:points]})

    @classmethod
    def generated(cls, generators: Sequence[Permutation], limit: int) -> "Group | None":
        """The group that the generators generate, or None if it has more than `limit` elements."""
        group: Group | None = cls.trivial(len(generators[0]))
        for generator in generators:
            group = group and group.joined(generator, limit)
        return group

    def __len__(self) -> int:
        return len(self.elements)

    def joined(self, element: Permutation, limit: int) -> "Group | None":
        """The same for this group and one more element. Dimino's algorithm adds whole cosets."""
        if element in self.members:
            return self
        generators = (*self.generators, element) if len(self) > 1 else (element,)
        elements, members = list(self.elements), set(self.members)
        leaders = elements[:1]
        for leader in leaders:
            for generator in generators:
                if (product := compose(generator, leader)) not in members:
                    if len(elements) + len(self) > limit:
                        return None
                    table = product.ljust(256)
                    elements += [member.translate(table) for member in self.elements]
                    members.update(elements[-len(self) :])
                    leaders.append(product)
        return Group(generators, elements, members)


def orbit_of_row(
    row: NDArray[np.uint8], generators: Sequence[Permutation], limit: int
) -> NDArray[np.uint8] | None:
    """The images of a row in sorted order, or None if there are more than `limit`."""
    n = len(row)
    # As a permutation of the 2n points, a row swaps each column with its symbol.
    matching = bytes([*(row + n).tolist(), *row.argsort().tolist()])
    orbit = fresh = {matching}
    while fresh:
        fresh = {conjugate(member, by) for member in fresh for by in generators} - orbit
        orbit = orbit | fresh
        if len(orbit) > limit:
            return None
    return as_array(sorted(orbit))[:, :n] - np.uint8(n)


# Generators of a permutation group as text, such as `(1,2,3,4,5),(2,5)(3,4)`.
#
# A *map* of designs permutes the columns 1 … n and the symbols 1' … n', as in `(1,2)(1',2')`. In
# the code these are the points 0 … n−1 and n … 2n−1.

_MAP_EXAMPLE = "(1,2,3)(1',2',3'),(1,1')(2,2')(3,3')"
_GENERATOR = re.compile(r"(?:\([^()]*\)[ \t]*)+")
_COLUMN_OR_SYMBOL = re.compile(r"([0-9]{1,9})(['′’]?)")


def parse(text: str, point: Callable[[str], int], example: str) -> list[dict[int, int]]:
    """Each generator as the images of the points that it names. `point` reads one name.

    Commas or line ends separate the generators. An error shows the `example`.
    """
    stray = _GENERATOR.sub(" ", text).replace(",", " ").split()
    words = [" ".join(word.split()) for word in _GENERATOR.findall(text)]
    if stray or not words:
        cause = f"Cannot read {stray[0][:30]!r} in the group" if stray else "The group is empty"
        raise InputError(f'{cause}. Write its generators as cycles, like "{example}".')
    return [_images(word, point) for word in words]


def parse_maps(text: str, n: int) -> list[Permutation]:
    """The maps in a text, as elements of a `Group`."""
    return [bytes(generator) for generator in parse_map_lists(text, n)]


def parse_map_lists(text: str, n: int, width: int | None = None) -> list[list[int]]:
    """The maps in a text, which may have comments after `#`, for any n and number of columns."""
    width = width or n
    text = "\n".join(line.partition("#")[0] for line in text.splitlines())
    generators = parse(text, partial(_column_or_symbol, n, width), _MAP_EXAMPLE)
    maps = [[images.get(x, x) for x in range(width + n)] for images in generators]
    for generator in maps:
        if len({target < width for target in generator[:width]}) > 1:
            swap = ", or swap all the columns with all the symbols" if width == n else ""
            raise InputError(
                f"The generator {format_maps([generator], width)} mixes columns and symbols. It "
                f"must keep the two sides{swap}."
            )
    return maps


def format_maps(maps: Iterable[Sequence[int]], width: int | None = None) -> str:
    """The maps in cycle notation, as `parse_maps` reads it. `width` is needed if μ > 1."""
    return ",".join(_word(generator, width or len(generator) // 2) for generator in maps)


def format_gap_group(maps: Iterable[Sequence[int]]) -> str:
    """The group of the maps as GAP reads it. Its points are the columns, and then the symbols."""
    return f"Group({','.join(_word(generator, len(generator)) for generator in maps)})"


def _word(generator: Sequence[int], unprimed: int) -> str:
    def name(point: int) -> str:
        return f"{point - unprimed + 1}'" if point >= unprimed else str(point + 1)

    moved = [cycle for cycle in cycles(generator) if len(cycle) > 1]
    return "".join(f"({','.join(map(name, cycle))})" for cycle in moved) or "()"


def _images(word: str, point: Callable[[str], int]) -> dict[int, int]:
    images: dict[int, int] = {}
    for inside in re.findall(r"\(([^()]*)\)", word):
        names = re.split(r" ?, ?| ", inside.strip()) if inside.strip() else []
        cycle = [point(name) for name in names]
        for name, x, following in zip(names, cycle, cycle[1:] + cycle[:1], strict=True):
            if x in images:
                raise InputError(
                    f"The generator {word[:200]} names {name} twice. Write it as disjoint cycles, "
                    "and put a comma between two generators."
                )
            images[x] = following
    return images


def _column_or_symbol(n: int, width: int, name: str) -> int:
    match = _COLUMN_OR_SYMBOL.fullmatch(name)
    if not match or not 1 <= int(match[1]) <= (n if match[2] else width):
        raise InputError(
            f"The group names {name[:30]!r}, which is no column or symbol. "
            f"The columns are 1 to {width}, and the symbols 1' to {n}'."
        )
    point = int(match[1]) - 1
    return width + point if match[2] else point
