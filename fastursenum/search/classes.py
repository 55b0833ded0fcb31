"""Classes of designs: those that a search has met, and the check of its count."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache, cached_property
from itertools import islice
from math import factorial
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from fastursenum.errors import SelfCheckError
from fastursenum.search.native.records import Array
from fastursenum.search.problem import Problem, Switches, psca_by_classes
from fastursenum.search.protocol import Designs, Engine, Tally
from fastursenum.theory.canonical import canonical_form, holds_group
from fastursenum.theory.decomposition import is_indecomposable

_MEMO_BYTES = 100_000_000
_ENTRY_BYTES = 100
"""What a class takes up in a dictionary, beside its cells."""
_TESTED_AT_ONCE = 128
_SORTED_AT_ONCE = 1 << 16
"""No signal can interrupt a sort, so many classes are sorted in runs, and those are merged."""


@dataclass(frozen=True, eq=False)
class DesignClass:
    """The designs that differ only by permuting columns, relabelling symbols and inverting."""

    aut: int
    """How many of those maps take a design of the class to itself."""
    reduced: int
    """The number of reduced designs in the class."""
    distinct_rows: int
    is_group: bool
    """Whether the class holds a permutation group."""
    design: NDArray[np.uint8] = field(repr=False)
    """A reduced design of the class."""

    _more_json: ClassVar[tuple[str, ...]] = ("indecomposable",)

    @cached_property
    def indecomposable(self) -> bool:
        """Whether no proper sub-multiset of a design's rows is a URS."""
        return is_indecomposable(self.design)


class Invariants(NamedTuple):
    """What all designs of a class share, under any version of igraph."""

    n: int
    aut: int
    distinct_rows: int
    is_group: bool
    indecomposable: bool | None
    """None if it was not asked for."""

    @property
    def reduced(self) -> int:
        """The class has 2·n!²/|Aut| designs. With d distinct rows, d/n! hold the identity."""
        return 2 * factorial(self.n) * self.distinct_rows // self.aut

    def with_design(self, design: NDArray[np.uint8]) -> DesignClass:
        """The class of a design that has these invariants."""
        found = DesignClass(self.aut, self.reduced, self.distinct_rows, self.is_group, design)
        if self.indecomposable is not None:  # This fills the cached property.
            vars(found)["indecomposable"] = self.indecomposable
        return found


_shared = cache(Invariants)
"""Many classes have the same invariants, and then one object serves them all."""


@cache
def igraph_version() -> str:
    """That of the Python package, and that of the C library within it."""
    import igraph

    return f"{igraph.__version__}/{igraph.__igraph_version__}"


@dataclass
class ClassTally(Tally):
    """A tally that also keeps one design of each class."""

    classes: dict[bytes, Invariants] = field(default_factory=dict)
    """The key is the canonical form. Classes are only added, so the newest are always the last."""
    igraph: str = field(default_factory=igraph_version)
    """The version that computes the forms. A worker of a cluster may have another."""

    _decomposes: ClassVar[bool] = False
    _memo: ClassVar[dict[bytes, Invariants]] = {}
    """Classes that this process has described. Each tally still gets all of its own classes, as
    any other tally may be lost or dropped."""

    def keep(self, leaves: Designs) -> None:
        for leaf in leaves:
            form = canonical_form(leaf)
            design, key = form.design, form.design.tobytes()
            if (known := self._memo.get(key)) is None:
                if len(self._memo) * (len(key) + _ENTRY_BYTES) > _MEMO_BYTES:
                    self._memo.clear()
                distinct_rows = len({row.tobytes() for row in design})
                whole = is_indecomposable(design) if self._decomposes else None
                is_group = distinct_rows == len(design) and holds_group(design)
                known = _shared(design.shape[1], form.aut, distinct_rows, is_group, whole)
                self._memo[key] = known
            self.classes[key] = known

    def add(self, other: Self) -> None:
        super().add(other)
        if other.igraph == self.igraph:
            self.classes.update(other.classes)
        else:
            self.keep(other.representatives())

    def sorted_classes(self) -> list[DesignClass]:
        """The classes, those with the most automorphisms first."""
        by_aut = defaultdict(list)
        for key, known in self.classes.items():
            by_aut[known.aut].append(key)
        found = []
        for _, keys in sorted(by_aut.items(), reverse=True):
            starts = range(0, len(keys), _SORTED_AT_ONCE)
            ordered = list(heapq.merge(*(sorted(keys[at : at + _SORTED_AT_ONCE]) for at in starts)))
            for key, design in zip(ordered, self._designs(ordered), strict=True):
                found.append(self.classes[key].with_design(design))
        return found

    def representatives(self) -> Designs:
        """One design of each class, in no particular order."""
        return self._designs(list(self.classes))

    def class_formula(self) -> int:
        """The number of reduced designs in the classes."""
        classes_with = Counter(self.classes.values())
        return sum(known.reduced * number for known, number in classes_with.items())

    def check_class_formula(self) -> None:
        """Check the count from the search's weights against that from the classes' sizes."""
        if (by_classes := self.class_formula()) != self.count:
            raise SelfCheckError(
                f"The classes hold {by_classes} reduced designs, but the weights of the search "
                f"add up to {self.count}. Please report this."
            )

    def to_json(self) -> dict[str, Any]:
        return {**super().to_json(), "classes": (self.representatives() + 1).tolist()}

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Self:
        """Canonical forms differ between versions of igraph, so they are computed anew."""
        tally = super().from_json(data)
        tally.keep(np.array(data["classes"], dtype=np.uint8) - np.uint8(1))
        return tally

    def _designs(self, keys: list[bytes]) -> Designs:
        cells = np.frombuffer(bytearray().join(keys), dtype=np.uint8)
        return cells.reshape((len(keys), -1, self.classes[keys[0]].n) if keys else (0, 0, 0))


class ClassifyTally(ClassTally):
    """For `classify`: its workers also find out which classes are indecomposable."""

    _decomposes = True
    _memo: ClassVar[dict[bytes, Invariants]] = {}


@dataclass
class CoveringTally(ClassTally):
    """For `count --psca`: the classes of all designs, with the covering arrays that they hold."""

    arrays: dict[bytes, list[int]] = field(default_factory=dict)
    """For each class that has one of strength 3: entry K ≥ 3 counts its reduced arrays of K."""

    def count_for(self, problem: Problem) -> Fraction:
        assert problem.psca is not None
        return Fraction(sum(counts[problem.psca] for counts in self.arrays.values()))

    def keep(self, leaves: Designs) -> None:
        from fastursenum.search.psca import strong_orders

        before = len(self.classes)
        super().keep(leaves)
        new = islice(reversed(self.classes), len(self.classes) - before)
        while forms := list(islice(new, _TESTED_AT_ONCE)):
            designs = self._designs(forms)
            orders = strong_orders(np.concatenate([designs, designs.argsort().astype(np.uint8)]))
            for form, counts in zip(
                forms, orders[: len(forms)] + orders[len(forms) :], strict=True
            ):
                if counts.any():
                    known = self.classes[form]
                    self.arrays[form] = (counts * known.distinct_rows // known.aut).tolist()

    def add(self, other: Self) -> None:
        super().add(other)
        if other.igraph == self.igraph:  # Otherwise its classes have passed through `keep`.
            self.arrays |= other.arrays

    def to_json(self) -> dict[str, Any]:
        arrays = [[form.hex(), counts] for form, counts in self.arrays.items()]
        return {**super().to_json(), "arrays": arrays}

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Self:
        tally = super().from_json(data)
        for cells, counts in data["arrays"]:
            design = np.frombuffer(bytes.fromhex(cells), np.uint8).reshape(-1, len(counts) - 1)
            tally.arrays[canonical_form(design).design.tobytes()] = counts
        return tally


def are_representatives(leaves: Array, ties: Array, in_pinned_orbit: Array) -> Array:
    """For each leaf, whether a classification passes it to bliss: a few of each class, never none.

    The search meets a class once for each way to choose the design or its inverse, then one of its
    tied pairs of columns as the root, and then a third column with a row in the pinned orbit. An
    invariant of the columns makes these three choices, as in canonical augmentation (McKay 1998),
    and only the leaves that agree with it are kept. Equal values just keep more leaves.
    Checkpoints rely on this invariant: a new one would need a new step.

    `ties[leaf, b]` is the set of the a < b that tie with column b.
    """
    n = leaves.shape[2]
    designs = np.ascontiguousarray(leaves.T)  # [column, row, leaf]: NumPy likes a long last axis.
    cells = _cell_hashes(designs)
    columns, symbols = (_mix(cells.sum(axis, dtype=np.uint32)) for axis in (1, 0))
    # Inverting a design exchanges its columns with its symbols.
    keep: Array = columns.sum(0) >= symbols.sum(0)
    for b in range(2, n):
        for a in range(b):
            could_be_root = (ties[:, b] >> a & 1) == 1
            keep &= ~could_be_root | (columns[a] + columns[b] <= columns[0] + columns[1])
        could_be_third = in_pinned_orbit[designs[0], designs[1], designs[b]].any(0)
        keep &= ~could_be_third | (columns[b] <= columns[2])
    return keep


def _cell_hashes(designs: Array) -> Array:
    """[a, p, leaf]: a hash of how the rows with p in column a agree with all other rows."""
    agreements = sum((column[:, None] == column).view(np.uint8) for column in designs)
    rows = _mix(_mix(np.asarray(agreements, dtype=np.uint32)).sum(0, dtype=np.uint32))
    by_symbol = [((designs == p) * rows).sum(1, dtype=np.uint32) for p in range(len(designs))]
    return _mix(np.stack(by_symbol, axis=1))


def _mix(numbers: Array) -> Array:
    """Scramble numbers modulo 2³², so that different multisets seldom have the same sum."""
    scrambled = numbers * np.uint32(0x9E3779B1)
    mixed: Array = scrambled ^ (scrambled >> 15)
    return mixed


class WeightingEngine(Engine):
    """An engine that meets only a few designs of each class.

    Each has a *weight*: the number of reduced designs that it stands for.
    """

    uses_seed = False
    switches = Switches()

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        if problem.goal in ("classify", "list"):
            self.tally_type = ClassifyTally if problem.goal == "classify" else ClassTally
        elif psca_by_classes(problem):
            self.tally_type = CoveringTally

    def worker_memory(self) -> int:
        memo = _MEMO_BYTES if issubclass(self.tally_type, ClassTally) else 0
        return super().worker_memory() + memo
