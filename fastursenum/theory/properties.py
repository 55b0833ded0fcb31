"""The paper's definitions, as questions about any matrix of symbols from 0.

F[a,b,p,q] counts the rows with p in column a and q in column b. `fastursenum/properties.py` says
which of these functions are public.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastursenum.errors import InputError
from fastursenum.theory import canonical, decomposition, groups, rows
from fastursenum.theory.rows import Matrix
from fastursenum.theory.verifier import Flags, are_pscas, as_symbols, verify
from fastursenum.validation import MAX_N, checked_int, require_table

Counts = NDArray[np.intp]

_CELLS_AT_ONCE = 1 << 17


def as_matrix(array: ArrayLike) -> tuple[Matrix, int]:
    """The matrix in its smallest type, and its number of symbols n: one more than the largest."""
    matrix = as_symbols(array, 2)
    n = int(matrix.max()) + 1
    if n > MAX_N:
        raise InputError(f"The symbols go up to {n:,}, past the limit of {MAX_N:,}.")
    return matrix.astype(rows.symbol_type(n), copy=False), n


def _as_urs(array: ArrayLike) -> Matrix:
    """The matrix in its smallest type, if it is a URS and so can be split into parts."""
    matrix, _ = as_matrix(array)
    decomposition.require_size(matrix)
    if not (verdict := verify(matrix)):
        raise InputError(f"Only a URS has parts, and this matrix is none: {verdict.reason}.")
    return matrix


def row_frequencies(array: ArrayLike) -> Counts:
    """Entry [i,q] says how often row i holds the symbol q.

    >>> urs.properties.row_frequencies([[0, 0, 1], [0, 1, 1]]).tolist()
    [[2, 1], [1, 2]]
    """
    matrix, n = as_matrix(array)
    return _tally(np.arange(len(matrix))[:, np.newaxis], matrix, (len(matrix), n))


def column_frequencies(array: ArrayLike) -> Counts:
    """Entry [j,q] says how often column j holds the symbol q.

    >>> urs.properties.column_frequencies([[0, 0, 1], [0, 1, 1]]).tolist()
    [[2, 0], [1, 1], [0, 2]]
    """
    return row_frequencies(as_symbols(array, 2).T)


def frequency_matrix(array: ArrayLike, a: int, b: int) -> Counts:
    """The bivariate frequencies: entry [p,q] counts the rows with p in column a and q in b.

    >>> urs.properties.frequency_matrix([[0, 1], [0, 1], [1, 0]], 0, 1).tolist()
    [[0, 2], [1, 0]]
    """
    matrix, n = as_matrix(array)
    if max(checked_int(a, "A column", 0), checked_int(b, "A column", 0)) >= matrix.shape[1]:
        raise InputError(f"The matrix has only {matrix.shape[1]} columns.")
    return _tally(matrix[:, a], matrix[:, b], (n, n))


def carry_over_frequencies(array: ArrayLike) -> Counts:
    """Entry [p,q] says how often q directly follows p in a row.

    >>> urs.properties.carry_over_frequencies([[0, 1, 2], [0, 1, 2]]).tolist()
    [[0, 2, 0], [0, 0, 2], [0, 0, 0]]
    """
    matrix, n = as_matrix(array)
    return _carry_overs(matrix[np.newaxis], n).reshape(n, n)


def is_carry_over_balanced(array: ArrayLike) -> bool:
    """Whether each symbol directly follows each other one equally often (a Williams design).

    >>> [urs.properties.is_carry_over_balanced(urs.construct(4, lam)) for lam in (1, 2)]
    [False, True]
    """
    matrix, n = as_matrix(array)
    return bool(are_carry_over_balanced(matrix[np.newaxis], n)[0])


def are_carry_over_balanced(designs: Matrix, n: int) -> Flags:
    """`is_carry_over_balanced` for each design of a batch."""
    follows = _carry_overs(designs, n).reshape(-1, n, n)[:, ~np.eye(n, dtype=bool)]
    return np.asarray((follows == follows[:, :1]).all(axis=1))


def is_generalized_latin(array: ArrayLike) -> bool:
    """Whether each row, and each column, holds all symbols equally often (Definition 1).

    >>> urs.properties.is_generalized_latin([[0, 0, 1, 1], [1, 1, 0, 0]])
    True
    >>> urs.properties.is_generalized_latin([[0, 1], [0, 1]])
    False
    """
    matrix, n = as_matrix(array)
    return all(
        lines.shape[1] % n == 0 and bool((row_frequencies(lines) == lines.shape[1] // n).all())
        for lines in (matrix, matrix.T)
    )


def deviation(array: ArrayLike) -> int:
    """How far the matrix is from reflection symmetry.

    That is Σ |F[a,b,p,q] − F[a,b,q,p]| over the columns a < b and the symbols p < q, where
    F[a,b] is the `frequency_matrix` of a and b.

    >>> urs.properties.deviation([[0, 1, 2], [1, 2, 0], [2, 0, 1]])
    9
    >>> urs.properties.deviation(urs.construct(3, 2))
    0
    """
    matrix, n = as_matrix(array)
    between = _dense_deviation if n * n <= 4 * len(matrix) else _sparse_deviation
    columns, step = np.ascontiguousarray(matrix.T), max(1, _CELLS_AT_ONCE // len(matrix))
    return sum(
        between(column, columns[start : start + step], n)
        for a, column in enumerate(columns)
        for start in range(a + 1, len(columns), step)
    )


def is_reflection_symmetric(array: ArrayLike) -> bool:
    """Whether, in every two columns, (p,q) occurs as often as (q,p) (Definition 3).

    >>> urs.properties.is_reflection_symmetric([[0, 0, 1], [1, 1, 0]])
    True
    >>> urs.properties.is_reflection_symmetric([[0, 1, 2], [1, 2, 0], [2, 0, 1]])
    False
    """
    return deviation(array) == 0


def repeated_rows(array: ArrayLike) -> dict[tuple[int, ...], int]:
    """Each row that occurs more than once, and how often it does.

    >>> urs.properties.repeated_rows([[0, 1], [1, 0], [0, 1]])
    {(0, 1): 2}
    """
    different, times = rows.distinct(as_matrix(array)[0])
    repeated = map(tuple, different[times > 1].tolist())
    return dict(zip(repeated, times[times > 1].tolist(), strict=True))


def is_subsquare_complete(array: ArrayLike) -> bool:
    """Whether it is a Latin square with any two equal cells in a 2 × 2 subsquare (Definition 6).

    >>> urs.properties.is_subsquare_complete(urs.constructions.elementary(4))
    True
    >>> urs.properties.is_subsquare_complete([[0, 1, 2], [1, 2, 0], [2, 0, 1]])
    False
    """
    square, n = as_matrix(array)
    if square.shape != (n, n) or not is_generalized_latin(square):
        return False
    # Row i has the symbol of (k,j) in column place[i, square[k,j]]; the other two corners agree.
    place = rows.inverse(square)
    return all(
        (np.take_along_axis(square, place[i][square], axis=1) == square[i]).all() for i in range(n)
    )


def row_inverse(array: ArrayLike) -> Matrix:
    """Each row replaced by its inverse permutation.

    >>> urs.properties.row_inverse([[1, 2, 0], [0, 2, 1]]).tolist()
    [[2, 0, 1], [0, 2, 1]]
    """
    matrix, _ = as_matrix(array)
    rows.require_permutations(matrix, "The row-inverse")
    return rows.inverse(matrix)


def psca_strength(array: ArrayLike) -> int:
    """The greatest k for which all ordered k-subsequences occur equally often (Definition 5).

    That is its strength as a perfect sequence covering array (PSCA). Strength k implies every
    lower one. It is 0 if the rows are not permutations.

    >>> urs.properties.psca_strength([[0, 1, 2], [2, 1, 0]])
    2
    >>> urs.properties.psca_strength(urs.construct(3, 2))  # All six permutations
    3
    """
    matrix, _ = as_matrix(array)
    return psca_strengths(matrix[np.newaxis])[0] if rows.are_permutations(matrix) else 0


def psca_strengths(designs: Matrix) -> list[int]:
    """`psca_strength` for each stack of permutations in a batch."""
    strengths, left = np.ones(len(designs), dtype=int), np.arange(len(designs))
    for strength in range(2, designs.shape[2] + 1):
        left = left[are_pscas(designs[left], designs.shape[2], strength)]
        if not len(left):
            break
        strengths[left] = strength
    return list(strengths.tolist())


def is_reduced(array: ArrayLike) -> bool:
    """Whether it is generalized Latin, sorted, and starts with the identity (Definition 2).

    For μ > 1 it must start with the sorted row 0, 0, 1, 1, …

    >>> urs.properties.is_reduced([[0, 1], [1, 0]]), urs.properties.is_reduced([[1, 0], [0, 1]])
    (True, False)
    """
    return is_generalized_latin(array) and rows.is_reduced(as_matrix(array)[0])


def reduced_form(array: ArrayLike) -> Matrix:
    """The rows sorted, with the symbols relabelled so that the first is the identity.

    For μ > 1 the columns are permuted instead, so that the first row is sorted.

    >>> urs.properties.reduced_form([[2, 1, 0], [1, 2, 0]]).tolist()
    [[0, 1, 2], [1, 0, 2]]
    """
    return rows.reduce(as_matrix(array)[0])


def canonical_form(array: ArrayLike) -> Matrix:
    """A reduced matrix that is the same for two designs iff they are in one class.

    A class is the designs that differ by permuting columns, relabelling symbols and inverting all
    rows; for μ > 1 there is no inversion. The form can depend on the versions of this package and
    of igraph, so compare only forms from one installation.

    >>> one, other = urs.construct(5, 2), urs.construct(5, 2, seed=1)
    >>> form = urs.properties.canonical_form
    >>> one.tolist() == other.tolist(), form(one).tolist() == form(other).tolist()
    (False, True)
    """
    return canonical.canonical_form(as_matrix(array)[0]).design


def is_group(array: ArrayLike) -> bool:
    """Whether the rows are a permutation group, after relabelling the symbols if need be.

    >>> urs.properties.is_group(urs.constructions.dihedral(5))
    True
    >>> urs.properties.is_group(urs.constructions.derangements(6))
    False
    """
    return canonical.holds_group(as_matrix(array)[0])


def aut(array: ArrayLike) -> int:
    """The number of automorphisms of a matrix whose rows hold all symbols equally often.

    An automorphism permutes the columns, relabels the symbols and perhaps inverts all rows, and
    gives the same multiset of rows.

    >>> urs.properties.aut(urs.constructions.dihedral(5))
    400
    """
    return canonical.canonical_form(as_matrix(array)[0]).aut


def apply_map(array: ArrayLike, map: str) -> Matrix:
    """The image of each row under a map, as `isomorphic` and `inspect` give them.

    A map is text, so it counts from 1. It permutes the columns 1, 2, … and the symbols 1', 2', …

    >>> urs.properties.apply_map([[0, 1, 2]], "(1',2',3')").tolist()
    [[1, 2, 0]]
    """
    matrix, n = as_matrix(array)
    rows.require_balance(matrix, "A map")
    maps = groups.parse_map_lists(map, n, matrix.shape[1]) if isinstance(map, str) else []
    if len(maps) != 1:
        raise InputError("Give one map as text, such as \"(1,2)(1',2')\".")
    return canonical.image(matrix, np.array(maps[0]))


def is_indecomposable(array: ArrayLike) -> bool:
    """Whether no proper sub-multiset of a URS's rows is a URS. The limits are those of `parts`.

    >>> [urs.properties.is_indecomposable(urs.construct(n, 2)) for n in (4, 5)]
    [False, True]
    """
    return decomposition.is_indecomposable(_as_urs(array))


def parts(array: ArrayLike) -> list[Matrix]:
    """Indecomposable designs whose rows together are those of a URS, the smallest first.

    This is one way to split it, and others may have parts of other sizes. The search is exact.
    With hundreds of distinct rows it can reach its limit, and then raises `UndecidedError`.

    >>> design = urs.stack(urs.construct(6, 3), urs.construct(6, 2))
    >>> [part.shape for part in urs.properties.parts(design)]
    [(12, 6), (18, 6)]
    """
    return decomposition.parts(_as_urs(array))


def _carry_overs(designs: Matrix, n: int) -> Counts:
    """The tables of `carry_over_frequencies` for a batch, one below the other."""
    lines = designs[:, :, :-1] + np.arange(0, len(designs) * n, n)[:, np.newaxis, np.newaxis]
    return _tally(lines, designs[:, :, 1:], (len(designs) * n, n))


def _tally(first: Matrix, second: Matrix, shape: tuple[int, int]) -> Counts:
    """A table of this shape whose entry [i,j] counts where `first` is i and `second` is j."""
    require_table(*shape)
    codes = first.astype(np.intp) * shape[1] + second
    return np.bincount(codes.ravel(order="K"), minlength=shape[0] * shape[1]).reshape(shape)


def _dense_deviation(column: Matrix, others: Matrix, n: int) -> int:
    """Between one column and some others, from their frequency matrices."""
    pairs = np.arange(len(others))[:, np.newaxis] * n + column
    counts = _tally(pairs, others, (len(others) * n, n)).reshape(-1, n, n)
    return int(np.abs(counts - counts.transpose(0, 2, 1)).sum()) // 2


def _sparse_deviation(column: Matrix, others: Matrix, n: int) -> int:
    """For few rows and many symbols: sort the pairs that occur, with no table for all others."""
    wide_enough = np.int32 if 2 * n * n < 2**31 else np.int64
    column, others = column.astype(wide_enough), others.astype(wide_enough)
    # The lowest bit says which way round a pair is, so that (p,q) and (q,p) sort into one run.
    codes = 2 * (np.minimum(column, others) * n + np.maximum(column, others)) + (column > others)
    codes.sort(axis=1)
    pairs, signs = codes >> 1, 1 - 2 * (codes & 1)
    starts_run = np.ones(codes.shape, dtype=bool)
    starts_run[:, 1:] = pairs[:, 1:] != pairs[:, :-1]
    surpluses = np.add.reduceat(signs.ravel(), np.flatnonzero(starts_run))
    # Each (p,p) has counted as a surplus, though it is its own reflection.
    return int(np.abs(surpluses).sum()) - int(np.count_nonzero(column == others))
