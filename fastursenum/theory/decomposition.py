"""Splitting a design into indecomposable ones, by an exact search.

A *part* takes x[i] copies of the i-th distinct row. It is a URS iff each *pattern*, the symbols
(p,q) in the columns a < b, occurs in it as often as its *mirror* (q,p); the columns are then
uniform by the paper's Observation 1. The rest of the design is a URS too, so if there is any
proper part, there is one with the first row. The search narrows bounds low ≤ x ≤ high on that one.
If that takes long, it solves the equations modulo 2, and starts again from each solution.

A batch of small designs starts with those equations, which leave only a few sets of rows to try.
"""

from functools import lru_cache
from math import comb

import numpy as np
from numpy.typing import NDArray

from fastursenum.errors import InputError, SelfCheckError, UndecidedError
from fastursenum.theory import rows
from fastursenum.theory.rows import Matrix
from fastursenum.theory.verifier import Flags, verify, verify_batch

Counts = NDArray[np.intp]
Words = NDArray[np.uint64]

MAX_PATTERNS = 10**7
"""Each distinct row has one for every two columns, and each needs about 80 bytes."""
MAX_WORK = 2 * 10**9
"""The patterns that all steps may visit together, as the search can take exponential time."""
_WORK_OF_A_STEP = 4000
"""A step takes as long as visiting so many patterns, on top of those that it does visit."""
_STEPS_BEFORE_PARITIES = 100
_MOST_ROWS_FOR_PARITIES = 5000
_MOST_PARITIES = 4096
_WORD_BITS = 64
_DESIGNS_AT_ONCE = 256
_MOST_DIMENSIONS = 10


def require_size(design: Matrix) -> None:
    """Refuse a design that is too large to split. A caller asks this before any other work."""
    width = design.shape[1]
    most_rows = MAX_PATTERNS // max(1, comb(width, 2))
    if len(design) > most_rows and (height := len(rows.distinct(design)[0])) > most_rows:
        raise InputError(
            f"A design with {height:,} distinct rows is too large to split into parts. "
            f"With {width:,} columns the limit is {most_rows:,}."
        )


def is_indecomposable(design: Matrix) -> bool:
    """Whether no proper sub-multiset of the rows is a URS. The design must be a URS."""
    return _Search().proper_part(*rows.distinct(design)) is None


def are_indecomposable(designs: Matrix) -> list[bool]:
    """`is_indecomposable` for each design of a batch."""
    has_part, is_open = np.zeros(len(designs), dtype=bool), np.ones(len(designs), dtype=bool)
    if max(designs.shape[1:]) <= _WORD_BITS:
        for start in range(0, len(designs), _DESIGNS_AT_ONCE):
            some = slice(start, start + _DESIGNS_AT_ONCE)
            has_part[some], is_open[some] = _by_parities(designs[some])
    has_part[is_open] = [not is_indecomposable(design) for design in designs[is_open]]
    return list((~has_part).tolist())


def parts(design: Matrix) -> list[Matrix]:
    """Indecomposable designs whose rows together are those of this URS, the smallest first."""
    search = _Search()
    found: list[Matrix] = []
    pending = [(*rows.distinct(design), 1)]
    while pending:
        different, times, copies = pending.pop()
        taken = search.proper_part(different, times)
        if taken is None:
            part = different.repeat(times, axis=0)
            if not verify(part):
                raise SelfCheckError("A part of the design is no URS. Please report this.")
            found += [part.copy() for _ in range(copies)]
            continue
        fits = int((times[taken > 0] // taken[taken > 0]).min())
        for piece, repeats in ((times - fits * taken, copies), (taken, fits * copies)):
            if piece.any():
                pending.append((different[piece > 0], piece[piece > 0], repeats))
    if not np.array_equal(rows.sort(np.concatenate(found)), rows.sort(design)):
        raise SelfCheckError("The parts do not add up to the design. Please report this.")
    return sorted(found, key=len)


class _Search:
    """The searches for one answer, which share the limit on work."""

    def __init__(self) -> None:
        self._work = 0

    def proper_part(self, different: Matrix, times: Counts) -> Counts | None:
        """How often some smaller URS takes each row, or None if there is no such URS."""
        patterns, mirrors = _patterns(different)
        size = int(patterns.max()) + 2

        def occurrences(copies: Counts) -> Counts:
            total = np.zeros(size, dtype=np.intp)
            np.add.at(total, patterns.ravel(), copies.repeat(patterns.shape[1]))
            return total

        first_row = np.zeros_like(times)
        first_row[0] = 1
        stack, steps = [(first_row, times)], 0
        while stack:
            steps += 1
            if steps == _STEPS_BEFORE_PARITIES and (parities := _parities(patterns, mirrors)):
                bounds = ((odd | first_row, times - (times - odd) % 2) for odd in parities)
                stack = [(low, high) for low, high in bounds if (low <= high).all()]
            self._spend(patterns.size + _WORK_OF_A_STEP)
            low, high = stack.pop()
            least = occurrences(low)
            held, mirrored = least[patterns], least[mirrors]
            if np.array_equal(held, mirrored) and (low < times).any():
                return low
            if np.array_equal(low, high):
                continue
            # A pattern occurs no more often than its mirror can, and no less than its mirror must.
            most = occurrences(high)
            new_high = np.minimum(high, low + (most[mirrors] - held).min(axis=1))
            new_low = np.maximum(low, high - (most[patterns] - mirrored).min(axis=1))
            if (new_low > new_high).any():
                continue
            if (new_low > low).any() or (new_high < high).any():
                stack.append((new_low, new_high))
                continue
            # Branch on the row that best evens out the others: one more copy first, then no more.
            undecided = np.flatnonzero(low < high)
            row = undecided[(held - mirrored).sum(axis=1)[undecided].argmin()]
            new_low[row], new_high[row] = low[row] + 1, low[row]
            stack += [(low, new_high), (new_low, high)]
        return None

    def _spend(self, work: int) -> None:
        self._work += work
        if self._work > MAX_WORK:
            raise UndecidedError(
                "The search for parts reached its limit without an answer, as it can with "
                "hundreds of distinct rows. If you know smaller designs in this one, split those."
            )


def _patterns(different: Matrix) -> tuple[Counts, Counts]:
    """A number for the pattern of each row in every two columns, and one for its mirror."""
    width = different.shape[1]
    a, b = _column_pairs(width)
    p, q = different.take(a, axis=1), different.take(b, axis=1)
    pairs = (np.arange(len(a)) * width + np.minimum(p, q)) * width + np.maximum(p, q)
    if len(a) * width**2 > pairs.size + _WORK_OF_A_STEP:
        pairs = np.unique(pairs, return_inverse=True)[1].reshape(pairs.shape)  # Closes the gaps
    # The lowest bit says which way round the two symbols are.
    return 2 * pairs + (p > q), 2 * pairs + (p < q)


def _parities(patterns: Counts, mirrors: Counts) -> list[Counts] | None:
    """Vectors among which is x mod 2 for every part, or None if there would be too many.

    Modulo 2, a pattern and its mirror occur an even number of times together. Adding up random
    sets of these equations keeps every solution, and leaves few to eliminate.
    """
    height = len(patterns)
    if height > _MOST_ROWS_FOR_PARITIES:
        return None
    equation = np.random.default_rng(0).integers(4 * height, size=patterns.max() // 2 + 1)
    pivots: dict[int, int] = {}
    solutions = [np.zeros(height, dtype=np.intp)]
    for row, (own, mirror) in enumerate(zip(patterns, mirrors, strict=True)):
        odd = np.bincount(equation[own[own != mirror] // 2], minlength=4 * height) % 2
        # The high bits are the equations, and the low ones say which rows have been added up.
        bits = int.from_bytes(np.packbits(odd).tobytes()) << height | 1 << row
        while bits.bit_length() in pivots:
            bits ^= pivots[bits.bit_length()]
        if bits >> height:
            pivots[bits.bit_length()] = bits
        elif 2 * len(solutions) > _MOST_PARITIES:
            return None
        else:
            solution = np.array([bits >> place & 1 for place in range(height)])
            solutions += [other ^ solution for other in solutions]
    return solutions


@lru_cache(maxsize=1)
def _column_pairs(width: int) -> tuple[Counts, ...]:
    """A lone column is paired with itself, so that every row has a pattern."""
    return np.triu_indices(width, 1 if width > 1 else 0)


# Many small designs at once. A set of rows is one word, in which equal rows have their own bits.


def _by_parities(designs: Matrix) -> tuple[Flags, Flags]:
    """For each design, whether a proper part was found, and whether the design is left open.

    Each pattern has a random weight, and its mirror the negative. So the weights of a part add up
    to 0, and only a set that passes this test goes to the verifier.
    """
    count, height, width = designs.shape
    n = int(designs[0, 0].max()) + 1
    a, b = _column_pairs(width)
    by_column = np.ascontiguousarray(designs.T)
    patterns = (np.arange(len(a))[:, None, None] * n + by_column[a]) * n + by_column[b]
    unsigned, signed = _weights(len(a), n)
    bases = _even_sets(np.bitwise_xor.reduce(unsigned.take(patterns)))
    weights = signed.take(patterns).sum(0)

    has_part, is_open = np.zeros(count, dtype=bool), (bases > 0).sum(0) > _MOST_DIMENSIONS
    owners, sets = np.arange(count), np.zeros(count, dtype=np.uint64)
    for basis in bases[:_MOST_DIMENSIONS]:  # Each vector doubles the sets of its design.
        owners, sets = (each[basis[owners] > 0] for each in (owners, sets))
        if not len(owners):
            break
        more = sets ^ basis[owners]
        fits = np.bitwise_count(more) % n == 0
        members, tried = more[fits] >> _bits(height) & 1, owners[fits]
        balanced = np.flatnonzero((members * weights.take(tried, axis=1)).sum(0) == 0)
        tried, first = np.unique(tried[balanced], return_index=True)
        has_part[tried] = _are_parts(designs[tried], members.T[balanced[first]])
        is_open[tried], bases[:, tried] = ~has_part[tried], 0
        owners, sets = np.tile(owners, 2), np.concatenate([sets, more])
    return has_part, is_open


def _even_sets(words: Words) -> Words:
    """[k, design]: a basis, and then zeros, of the sets of rows whose words add up to 0 mod 2.

    Every part is such a set. The last row is left out, as a part or the rest lacks it.
    """
    each = np.arange(words.shape[1])
    sets = np.uint64(1) << _bits(len(words)) + np.zeros_like(words)
    for row in range(len(words) - 1):
        has_pivot = (words[row + 1 :] & words[row] & -words[row]) > 0
        words[row + 1 :] ^= words[row] * has_pivot
        sets[row + 1 :] ^= sets[row] * has_pivot
    is_even = words[:-1] == 0
    return np.asarray((sets[:-1] * is_even)[(~is_even).argsort(axis=0, kind="stable"), each])


def _are_parts(designs: Matrix, members: Words) -> Flags:
    """For each design, whether the rows that are its `members` form a URS."""
    are_parts, sizes = np.zeros(len(designs), dtype=bool), members.sum(axis=1)
    for size in set(sizes.tolist()):
        chosen = designs[sizes == size][members[sizes == size] > 0]
        are_parts[sizes == size] = verify_batch(chosen.reshape(-1, size, chosen.shape[1])).ok
    return are_parts


@lru_cache(maxsize=1)
def _weights(pairs: int, n: int) -> tuple[Words, Words]:
    """Two random words for each pattern: one that its mirror shares, and one that it negates."""
    words = np.random.default_rng(0).integers(2**64, size=(pairs, n, n), dtype=np.uint64)
    mirrored = words.transpose(0, 2, 1)
    return words ^ mirrored, words - mirrored


def _bits(count: int) -> Words:
    return np.arange(count, dtype=np.uint64)[:, None]
