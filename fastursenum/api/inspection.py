"""All the properties of one matrix at once, and whether two matrices are isomorphic."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from numpy.typing import ArrayLike

from fastursenum.api.results import JsonResult
from fastursenum.errors import InputError
from fastursenum.theory import canonical, decomposition, properties, rows
from fastursenum.theory.groups import format_gap_group, format_maps
from fastursenum.theory.rows import Matrix
from fastursenum.theory.verifier import parameters
from fastursenum.validation import fits, most_rows, require_table

# Counting automorphisms takes seconds up to here; a Latin square of order 100 can take minutes.
_QUICK_AUT_CELLS = 200_000
_QUICK_AUT_N = 40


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
    """The same group as GAP reads it, on the columns 1 … n and the symbols n+1 … 2n."""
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
    different, times = rows.distinct(matrix)
    permutations = rows.are_permutations(different)
    is_group = canonical.holds_group(matrix) if permutations else None
    quick = max(different.size, n * n) <= _QUICK_AUT_CELLS and (n <= _QUICK_AUT_N or is_group)
    # This only builds the graph, or refuses to, so it too comes before the long steps.
    form = canonical.canonical_form(matrix) if permutations and (aut or quick) else None

    latin, deviation = properties.is_generalized_latin(matrix), properties.deviation(matrix)
    is_urs = latin and deviation == 0
    lam, mu = parameters(matrix.shape, n)
    found = Inspection(
        rows=matrix.shape[0],
        columns=matrix.shape[1],
        n=n,
        lam=lam,
        mu=mu,
        ok=is_urs,
        generalized_latin=latin,
        reflection_symmetric=deviation == 0,
        deviation=deviation,
        reduced=latin and rows.is_reduced(matrix),
        distinct_rows=len(different),
        max_repeats=int(times.max()),
        carry_over_balanced=properties.is_carry_over_balanced(matrix),
        subsquare_complete=properties.is_subsquare_complete(matrix),
        psca_strength=properties.psca_strength(matrix) if permutations else None,
        inverse_psca_strength=(
            properties.psca_strength(rows.inverse(matrix)) if permutations else None
        ),
        is_group=is_group,
        rows_form_group=canonical.is_group(matrix) if permutations else None,
        parts=decomposition.parts(matrix) if parts and is_urs else None,
        aut=form.aut if form else None,
    )
    return _with_group(found, matrix, form) if aut and form else found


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
        generators=[format_maps([generator]) for generator in maps],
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

    Their rows must be permutations, in any order. Neither need be a URS.

    >>> one, other = urs.construct(5, 2), urs.construct(5, 2, seed=1)
    >>> found = urs.isomorphic(one, other)
    >>> sorted(urs.properties.apply_map(one, found.map).tolist()) == sorted(other.tolist())
    True
    >>> urs.isomorphic(one, urs.construct(5, 4))
    Isomorphism(isomorphic=False, map=None)
    """
    found = canonical.isomorphism(properties.as_matrix(first)[0], properties.as_matrix(second)[0])
    if found is None:
        return Isomorphism(False, None)
    return Isomorphism(True, format_maps([found.tolist()]))
