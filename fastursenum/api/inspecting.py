"""All the properties of one matrix at once."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from fastursenum.errors import InputError
from fastursenum.theory import canonical, limits, properties, reduction, rows

__all__ = ["Inspection", "inspect"]

MAX_CELLS_FOR_AUT = 200_000


@dataclass(frozen=True)
class Inspection:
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
    """|Aut|, which is left out past `MAX_CELLS_FOR_AUT` cells in distinct rows."""


def inspect(array: ArrayLike) -> Inspection:
    """The properties of any L × M matrix of symbols from 0. Each is in `properties` too."""
    matrix, n = properties.as_matrix(array)
    height, width = matrix.shape
    if not limits.fits(height, width):
        raise InputError(
            f"A matrix of {height:,} × {width:,} is too large to inspect. "
            f"With so many columns the limit is {limits.most_rows(width):,} rows."
        )
    latin, deviation = properties.is_generalized_latin(matrix), properties.deviation(matrix)
    different, times = rows.distinct(matrix)
    permutations = rows.are_permutations(different)
    with_aut = permutations and max(different.size, n * n) <= MAX_CELLS_FOR_AUT
    return Inspection(
        rows=height,
        columns=width,
        n=n,
        lam=None if height % n else height // n,
        mu=None if width % n else width // n,
        ok=latin and deviation == 0,
        generalized_latin=latin,
        reflection_symmetric=deviation == 0,
        deviation=deviation,
        reduced=latin and reduction.is_reduced(matrix),
        distinct_rows=len(different),
        max_repeats=int(times.max()),
        carry_over_balanced=properties.is_carry_over_balanced(matrix),
        subsquare_complete=properties.is_subsquare_complete(matrix),
        psca_strength=properties.psca_strength(matrix) if permutations else None,
        inverse_psca_strength=(
            properties.psca_strength(rows.inverse(matrix)) if permutations else None
        ),
        is_group=canonical.holds_group(matrix) if permutations else None,
        rows_form_group=canonical.is_group(matrix) if permutations else None,
        aut=canonical.canonical_form(matrix).aut if with_aut else None,
    )
