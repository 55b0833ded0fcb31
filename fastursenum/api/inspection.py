"""All the properties of one matrix at once, and whether two matrices are isomorphic."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fastursenum.api.showing import JsonResult
from fastursenum.errors import InputError
from fastursenum.theory import canonical, decomposition, properties, rows
from fastursenum.theory.groups import format_gap_group, format_maps
from fastursenum.theory.rows import Matrix
from fastursenum.theory.verifier import parameters, verify_batch
from fastursenum.validation import fits, most_rows, require_table

# Counting automorphisms takes seconds up to here; a Latin square of order 100 can take minutes.
_QUICK_AUT_CELLS = 200_000
_QUICK_AUT_COLUMNS = 40


@dataclass(frozen=True)
class Inspection(JsonResult):
    """The properties of a matrix. Those that are not defined for it are None."""

    rows: int
    columns: int
    n: int
    lam: int | None
    mu: int | None
    ok: bool
    """Whether it is a URS(n,λ,μ): generalized Latin and reflection-symmetric."""
    generalized_latin: bool
    reflection_symmetric: bool
    deviation: int
    reduced: bool
    distinct_rows: int
    max_repeats: int
    """How often the most frequent row occurs."""
    carry_over_balanced: bool
    subsquare_complete: bool
    psca_strength: int | None = None
    inverse_psca_strength: int | None = None
    is_group: bool | None = None
    """Whether its class holds a permutation group, that is, whether the rows are a coset."""
    rows_form_group: bool | None = None
    aut: int | None = None
    """|Aut|; for a large matrix only on request."""
    # The rest is given only on request. Arrays cannot be compared by `==`, nor lists hashed.
    generators: list[str] | None = field(default=None, compare=False, repr=False)
    """Maps that generate the automorphisms, as `find` takes them for its `symmetry`."""
    gap_group: str | None = field(default=None, compare=False, repr=False)
    """The same group as GAP reads it, on the columns 1, 2, … and then the symbols."""
    row_orbits: list[Matrix] | None = field(default=None, compare=False, repr=False)
    """The numbers of the rows in each orbit, from 0. Equal rows share an orbit."""
    column_orbits: list[Matrix] | None = field(default=None, compare=False, repr=False)
    symbol_orbits: list[Matrix] | None = field(default=None, compare=False, repr=False)
    parts: list[Matrix] | None = field(default=None, compare=False, repr=False)
    """Indecomposable designs whose rows together are those of the matrix, if that is a URS."""


def inspect(array: ArrayLike, *, aut: bool = False, parts: bool = False) -> Inspection:
    """The properties of any L × M matrix of symbols from 0. Most are in `properties` too.

    With `aut`, count the automorphisms however long that takes, and give generators and orbits.
    With `parts`, split a URS as `properties.parts` does.

    >>> found = urs.inspect(urs.construct(5, 2, method="dihedral"))
    >>> found.ok, found.is_group, found.aut
    (True, True, 400)
    >>> found = urs.inspect(urs.construct(4, 3), aut=True, parts=True)
    >>> [orbit.tolist() for orbit in found.column_orbits], len(found.parts)
    ([[0, 1, 2, 3]], 3)
    """
    matrix, n = properties.as_matrix(array)
    _require_size(matrix, n, parts)
    different, _ = rows.distinct(matrix)
    is_group, width = canonical.holds_group(matrix), matrix.shape[1]
    quick = max(different.size, width * n) <= _QUICK_AUT_CELLS
    quick &= width <= _QUICK_AUT_COLUMNS or is_group
    # This only checks the size, so it too comes before the long steps.
    counts = (aut or quick) and rows.are_balanced(different)
    form = canonical.canonical_form(matrix) if counts else None

    latin, deviation = properties.is_generalized_latin(matrix), properties.deviation(matrix)
    reduced = latin and rows.is_reduced(matrix)
    facts = _Facts(latin, deviation, reduced, is_group, form.aut if form else None)
    [found] = _inspections(matrix[np.newaxis], n, [facts])
    if parts and found.ok:
        found = replace(found, parts=decomposition.parts(matrix))
    return _with_group(found, matrix, form) if aut and form else found


def inspect_all(designs: Matrix, aut: bool, parts: bool) -> Iterator[Inspection]:
    """`inspect` for each of many matrices of one shape. Small ones share the work."""
    for batch in rows.batches(designs):
        if aut or parts or not canonical.gains_by_batch(batch):
            yield from (inspect(matrix, aut=aut, parts=parts) for matrix in batch)
        else:
            batch, n = batch.astype(np.uint8), int(batch.max()) + 1
            yield from _inspections(batch, n, _facts_of_all(batch))


class _Facts(NamedTuple):
    """What is found in one way for a single matrix of any size, and in another for a batch."""

    latin: bool
    deviation: int
    reduced: bool
    is_group: bool
    aut: int | None


def _facts_of_all(designs: Matrix) -> Iterator[_Facts]:
    auts = [aut for _, aut in canonical.canonical_forms(designs, {})]
    groups, verdicts = canonical.hold_groups(designs, auts), verify_batch(designs)
    for at, (ok, reduced) in enumerate(zip(verdicts.ok, verdicts.reduced.tolist(), strict=True)):
        latin = True if ok else properties.is_generalized_latin(designs[at])
        deviation = 0 if ok else properties.deviation(designs[at])
        yield _Facts(latin, deviation, reduced, groups[at], auts[at])


def _inspections(designs: Matrix, n: int, facts: Iterable[_Facts]) -> Iterator[Inspection]:
    """For a batch whose designs are all balanced, or a single matrix."""
    height, width = designs.shape[1:]
    lam, mu = parameters((height, width), n)
    distinct_rows, max_repeats = rows.repeats(designs)
    carry_over = properties.are_carry_over_balanced(designs, n).tolist()
    if permutations := rows.are_permutations(designs[0]):
        strengths = properties.psca_strengths(designs)
        inverse_strengths = properties.psca_strengths(rows.inverse(designs))
    for at, (latin, deviation, reduced, is_group, aut) in enumerate(facts):
        matrix = designs[at]
        yield Inspection(
            rows=height,
            columns=width,
            n=n,
            lam=lam,
            mu=mu,
            ok=latin and deviation == 0,
            generalized_latin=latin,
            reflection_symmetric=deviation == 0,
            deviation=deviation,
            reduced=reduced,
            distinct_rows=distinct_rows[at],
            max_repeats=max_repeats[at],
            carry_over_balanced=carry_over[at],
            subsquare_complete=height == width and properties.is_subsquare_complete(matrix),
            psca_strength=strengths[at] if permutations else None,
            inverse_psca_strength=inverse_strengths[at] if permutations else None,
            is_group=is_group if permutations else None,
            rows_form_group=(is_group and canonical.is_group(matrix)) if permutations else None,
            aut=aut,
        )


def _require_size(matrix: Matrix, n: int, parts: bool) -> None:
    """Refuse at once what a later step would refuse."""
    height, width = matrix.shape
    if not fits(height, width):
        raise InputError(
            f"A matrix of {height:,} × {width:,} is too large to inspect. "
            f"With so many columns the limit is {most_rows(width):,} rows."
        )
    require_table(n, n)
    if parts and properties.is_generalized_latin(matrix):
        decomposition.require_size(matrix)


def _with_group(found: Inspection, matrix: Matrix, form: canonical.CanonicalForm) -> Inspection:
    """The inspection, with the generators and the orbits of the automorphisms."""
    group = canonical.generators(matrix, form)
    maps = [generator.tolist() for generator in group]
    row_orbits, column_orbits, symbol_orbits = canonical.orbits(matrix, group)
    return replace(
        found,
        generators=[format_maps([generator], found.columns) for generator in maps],
        gap_group=format_gap_group(maps),
        row_orbits=row_orbits,
        column_orbits=column_orbits,
        symbol_orbits=symbol_orbits,
    )


@dataclass(frozen=True)
class Isomorphism(JsonResult):
    """Whether two matrices are isomorphic; true if they are."""

    isomorphic: bool
    map: str | None
    """Takes the rows of the first to those of the second; see `properties.apply_map`."""

    def __bool__(self) -> bool:
        return self.isomorphic


def isomorphic(first: ArrayLike, second: ArrayLike) -> Isomorphism:
    """Whether permuting columns, relabelling symbols and inverting turn one matrix into the other.

    Their rows, in any order, must hold all symbols equally often. Neither need be a URS. For μ > 1
    there is no inversion.

    >>> one, other = urs.construct(5, 2), urs.construct(5, 2, seed=1)
    >>> found = urs.isomorphic(one, other)
    >>> sorted(urs.properties.apply_map(one, found.map).tolist()) == sorted(other.tolist())
    True
    >>> urs.isomorphic(one, urs.construct(5, 4))
    Isomorphism(isomorphic=False, map=None)
    """
    one, other = properties.as_matrix(first)[0], properties.as_matrix(second)[0]
    found = canonical.isomorphism(one, other)
    if found is None:
        return Isomorphism(False, None)
    return Isomorphism(True, format_maps([found.tolist()], one.shape[1]))
