"""Classes of designs: their tally, its check of the count, and the base of the engines with one."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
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
from fastursenum.theory import canonical, rows
from fastursenum.theory.decomposition import are_indecomposable, is_indecomposable

_MEMO_BYTES = 100_000_000
_ENTRY_BYTES = 150
"""What a design takes up in the memos, beside its cells."""
_SORTED_AT_ONCE = 1 << 16
"""No signal can interrupt a sort, so many classes are sorted in runs, and those are merged."""


@dataclass(frozen=True, eq=False)
class DesignClass:
    """The designs that differ only by permuting columns, relabelling symbols and inverting.

    For μ > 1 there is no inversion.
    """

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
    mu: int = 1

    @property
    def reduced(self) -> int:
        """With d distinct rows, d·μ!ⁿ/(μn)! of the |G|/|Aut| designs hold the sorted row."""
        ways = 2 if self.mu == 1 else factorial(self.mu) ** self.n  # Only μ = 1 has the inversion.
        return ways * factorial(self.n) * self.distinct_rows // self.aut

    def with_design(self, design: NDArray[np.uint8]) -> DesignClass:
        """The class of a design that has these invariants."""
        found = DesignClass(self.aut, self.reduced, self.distinct_rows, self.is_group, design)
        if self.indecomposable is not None:  # This fills the cached property.
            object.__setattr__(found, "indecomposable", self.indecomposable)
        return found


_shared = cache(Invariants)
"""Many classes have the same invariants, and then one object serves them all."""


@cache
def forms_version() -> str:
    """What canonical forms depend on: the package igraph, its C library, and our own part."""
    import igraph

    return f"{igraph.__version__}/{igraph.__igraph_version__}/{canonical.VERSION}"


@dataclass
class ClassTally(Tally):
    """A tally that also keeps one design of each class."""

    classes: dict[bytes, Invariants] = field(default_factory=dict)
    """The key is the canonical form. Classes are only added, so the newest are always the last."""
    version: str = field(default_factory=forms_version)
    """The version that computes the forms. A worker of a cluster may have another."""

    _decomposes: ClassVar[bool] = False
    _memo: ClassVar[dict[bytes, Invariants]] = {}
    """Classes that this process has described. Each tally still gets all of its own classes, as
    any other tally may be lost or dropped."""
    _forms: ClassVar[canonical.Forms] = {}
    _met: ClassVar[dict[tuple[int, bytes], tuple[bytes, int]]] = {}
    """For μ > 1: the form and |Aut| of a leaf, by its width and its sorted columns."""

    def keep(self, leaves: Designs) -> None:
        if not len(leaves):
            return
        held = (len(self._forms) + len(self._memo) + len(self._met)) * (
            leaves[0].size + _ENTRY_BYTES
        )
        # The sorted row tells the shape of a form from its cells, unless there is only one symbol.
        if held > _MEMO_BYTES or not leaves[0].any():
            self._forms.clear()
            self._memo.clear()
            self._met.clear()
        auts = dict(self._canonical_forms(leaves))
        if new := [form for form in auts if form not in self._memo]:
            designs = rows.from_cells(new, leaves.shape[2])
            described = self._describe(designs, [auts[form] for form in new])
            self._memo.update(zip(new, described, strict=True))
        self.classes.update((form, self._memo[form]) for form in auts)

    def _canonical_forms(self, leaves: Designs) -> Iterable[tuple[bytes, int]]:
        """For μ > 1 the search meets each design in many orders of its columns, and one will do."""
        width = leaves.shape[2]
        if leaves.max() == width - 1:
            return canonical.canonical_forms(leaves, self._forms)
        names = [(width, cells) for cells in rows.cells(rows.sort(leaves.transpose(0, 2, 1)))]
        if new := {name: place for place, name in enumerate(names) if name not in self._met}:
            forms = canonical.canonical_forms(leaves[list(new.values())], self._forms)
            self._met.update(zip(new, forms, strict=True))
        return map(self._met.__getitem__, names)

    def _describe(self, designs: Designs, auts: list[int]) -> Iterator[Invariants]:
        n = int(designs.max()) + 1
        distinct_rows, _ = rows.repeats(designs)
        groups = canonical.hold_groups(designs, auts)
        whole = are_indecomposable(designs) if self._decomposes else [None] * len(designs)
        for values in zip(auts, distinct_rows, groups, whole, strict=True):
            yield _shared(n, *values, designs.shape[2] // n)

    def add(self, other: Self) -> None:
        super().add(other)
        if other.version == self.version:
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

    def to_list(self) -> Designs:
        """One design of each class that may add to a list."""
        return self.representatives()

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
        """Canonical forms differ between versions, so they are computed anew."""
        tally = super().from_json(data)
        tally.keep(np.array(data["classes"], dtype=np.uint8) - np.uint8(1))
        return tally

    def _designs(self, keys: list[bytes]) -> Designs:
        if not keys:
            return np.zeros((0, 0, 0), dtype=np.uint8)
        known = self.classes[keys[0]]
        return rows.from_cells(keys, known.mu * known.n)


class ClassifyTally(ClassTally):
    """For `classify`: its workers also find out which classes are indecomposable."""

    _decomposes = True
    _memo: ClassVar[dict[bytes, Invariants]] = {}
    _forms: ClassVar[canonical.Forms] = {}


@dataclass
class CoveringTally(ClassTally):
    """For `--psca`: the classes of all designs, with the covering arrays that they hold."""

    arrays: dict[bytes, list[int]] = field(default_factory=dict)
    """For each class that has one of strength 3: entry K ≥ 3 counts its reduced arrays of K."""

    _memo: ClassVar[dict[bytes, Invariants]] = {}
    _forms: ClassVar[canonical.Forms] = {}
    _arrays_memo: ClassVar[dict[bytes, list[int]]] = {}

    def count_for(self, problem: Problem) -> Fraction:
        assert problem.psca is not None
        return Fraction(sum(counts[problem.psca] for counts in self.arrays.values()))

    def to_list(self) -> Designs:
        return self._designs(list(self.arrays))

    def keep(self, leaves: Designs) -> None:
        before = len(self.classes)
        super().keep(leaves)
        for form in islice(reversed(self.classes), len(self.classes) - before):
            if form in self._arrays_memo:
                self.arrays[form] = self._arrays_memo[form]

    def _describe(self, designs: Designs, auts: list[int]) -> Iterator[Invariants]:
        from fastursenum.search.psca import strong_orders

        orders = strong_orders(designs) + strong_orders(rows.inverse(designs).astype(np.uint8))
        described = super()._describe(designs, auts)
        for form, counts, known in zip(rows.cells(designs), orders, described, strict=True):
            if counts.any():
                self._arrays_memo[form] = (counts * known.distinct_rows // known.aut).tolist()
            yield known

    def add(self, other: Self) -> None:
        super().add(other)
        if other.version == self.version:  # Otherwise its classes have passed through `keep`.
            self.arrays |= other.arrays

    def to_json(self) -> dict[str, Any]:
        arrays = [[form.hex(), counts] for form, counts in self.arrays.items()]
        return {**super().to_json(), "arrays": arrays}

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Self:
        tally = super().from_json(data)
        for cells, counts in data["arrays"]:
            design = np.frombuffer(bytes.fromhex(cells), np.uint8).reshape(-1, len(counts) - 1)
            tally.arrays[canonical.canonical_form(design).design.tobytes()] = counts
        return tally


def are_representatives(leaves: Array, ties: Array, in_pinned_orbit: Array) -> Array:
    """For each leaf, whether a classification labels it: a few of each class, never none.

    The search meets a class once for each way to choose the design or its inverse, then one of its
    tied pairs of columns as the root, and then a third column with a row in the pinned orbit. An
    invariant of the columns makes these three choices, as in canonical augmentation (McKay 1998),
    and only the leaves that agree with it are kept. Equal values just keep more leaves.
    Checkpoints rely on this invariant: a new one would need a new step.

    `ties[leaf, b]` is the set of the a < b that tie with column b.
    """
    designs = np.ascontiguousarray(leaves.T)  # [column, row, leaf]: NumPy likes a long last axis.
    width, n = len(designs), int(designs.max(initial=0)) + 1
    cells = _cell_hashes(designs, n)
    columns, symbols = (canonical.mix(cells.sum(axis, dtype=np.uint32)) for axis in (1, 0))
    # Inverting a design exchanges its columns with its symbols. For μ > 1 there is no such choice.
    keep: Array = (columns.sum(0) >= symbols.sum(0)) | (width > n)
    a, b = np.triu_indices(width, 1)
    could_be_root = (ties.T[b] >> a[:, None] & 1) == 1
    keep &= ~(could_be_root & (columns[a] + columns[b] > columns[:2].sum(0, np.uint32))).any(0)
    if width > 2 and in_pinned_orbit.any():
        could_be_third = in_pinned_orbit[designs[0], designs[1], designs[2:]].any(1)
        keep &= ~(could_be_third & (columns[2:] > columns[2])).any(0)
    return keep


def _cell_hashes(designs: Array, n: int) -> Array:
    """[a, p, leaf]: a hash of how the rows with p in column a agree with all other rows."""
    of_rows = canonical.row_colours(canonical.count_agreements(designs))
    by_symbol = [((designs == p) * of_rows).sum(1, dtype=np.uint32) for p in range(n)]
    return canonical.mix(np.stack(by_symbol, axis=1))


class WeightingEngine(Engine):
    """An engine that meets only a few designs of each class.

    Each has a *weight*: the number of reduced designs that it stands for.
    """

    uses_seed = False
    switches = Switches()

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        if psca_by_classes(problem):
            self.tally_type = CoveringTally
        elif problem.goal in ("classify", "list"):
            self.tally_type = ClassifyTally if problem.goal == "classify" else ClassTally

    def worker_memory(self) -> int:
        memo = _MEMO_BYTES if issubclass(self.tally_type, ClassTally) else 0
        return super().worker_memory() + memo
