"""The definition of a URS(n,λ,μ), checked in plain NumPy. It shares no code with the search.

A λn × μn matrix of n symbols is a URS when each row holds each symbol μ times, each column holds
each symbol λ times, and in every two columns each pair (p,q) occurs as often as (q,p).

Each condition is tested on a whole batch at once. A `Witness` says why a design fails.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import combinations, permutations
from math import comb, factorial
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastursenum.errors import InputError, SelfCheckError
from fastursenum.theory.rows import Matrix
from fastursenum.validation import checked_int

Flags = NDArray[np.bool_]

_CELLS_AT_ONCE = 1 << 16  # keeps the work arrays in the processor's cache


@dataclass(frozen=True)
class Verdict:
    """Whether a matrix is a URS; true if it is. `lam` and `mu` are None if no whole number fits."""

    ok: bool
    n: int
    lam: int | None
    mu: int | None
    reduced: bool
    witness: Witness | None = None

    def __bool__(self) -> bool:
        return self.ok

    @property
    def reason(self) -> str | None:
        """The witness as a sentence, which counts from 1 as files do."""
        return self.witness.describe() if self.witness else None

    def to_json(self) -> dict[str, Any]:
        """What `verify --json` prints for this matrix, as an entry of its `designs`."""
        facts = {
            "ok": self.ok,
            "n": self.n,
            "lambda": self.lam,
            "mu": self.mu,
            "reduced": self.reduced,
        }
        return facts | {"reason": self.witness.finding()} if self.witness else facts


class Verdicts(NamedTuple):
    """One entry for each design of a batch."""

    ok: Flags
    n: NDArray[np.int64]
    reduced: Flags


def verify(array: ArrayLike, psca: int | None = None) -> Verdict:
    """Check a matrix of symbols from 0 against the definition of a URS(n,λ,μ).

    With `psca`, it must also be a perfect sequence covering array (PSCA) of that strength.

    >>> verdict = urs.verify([[0, 1], [1, 0]])
    >>> bool(verdict), verdict.n, verdict.lam
    (True, 2, 1)
    >>> urs.verify([[0, 1, 2], [1, 2, 0], [2, 0, 1]]).reason
    'in columns 1 and 2, the pair (1,2) occurs 1 time but (2,1) occurs 0 times'
    """
    design = as_symbols(array, 2)
    found = verify_batch(design[np.newaxis], psca)
    ok, n = bool(found.ok[0]), int(found.n[0])
    witness = None if ok else explain(design, psca)
    return Verdict(ok, n, *parameters(design.shape, n), bool(found.reduced[0]), witness)


def parameters(shape: tuple[int, ...], n: int) -> tuple[int | None, int | None]:
    """λ and μ for a matrix of this shape with n symbols; None where n does not divide the size."""
    lam, mu = (None if size % n else size // n for size in shape)
    return lam, mu


def verify_batch(array: ArrayLike, psca: int | None = None) -> Verdicts:
    """Check each matrix of a batch of shape (designs, rows, columns)."""
    psca = None if psca is None else checked_int(psca, "The PSCA strength")
    batch = as_symbols(array, 3)
    count, rows, columns = batch.shape
    # A design with more symbols than columns fails anyway; the cap only prevents an overflow.
    sizes = np.minimum(batch.max(axis=(1, 2)).astype(np.uint64), 2**62).astype(np.int64) + 1
    ok, reduced = np.zeros(count, dtype=bool), np.zeros(count, dtype=bool)
    step = max(1, _CELLS_AT_ONCE // (rows * columns))
    for n in set(sizes.tolist()):
        if rows % n or columns % n:
            continue
        chosen = np.flatnonzero(sizes == n)
        for start in range(0, len(chosen), step):
            some = chosen[start : start + step]
            ok[some], reduced[some] = _check(batch[some], n, psca)
    return Verdicts(ok, sizes, reduced)


def is_frame(value: object) -> bool:
    """Whether it is a DataFrame, which this tells without importing pandas."""
    return all(hasattr(value, name) for name in ("columns", "index", "isna", "to_numpy"))


def without_frame(
    array: ArrayLike, names: Sequence[str] | None = None
) -> tuple[ArrayLike, Sequence[str] | None]:
    """For a DataFrame its symbols, and its own names unless others are given. All else passes."""
    if not is_frame(array):
        return array, names
    from fastursenum.reading.reader import from_frame  # The reader is slow to load.

    symbols, own = from_frame(array)
    return symbols, own if names is None else names


def as_symbols(array: ArrayLike, dimensions: int) -> Matrix:
    """The array as integers from 0, or an error that says why it is no matrix of symbols."""
    array, _ = without_frame(array)
    try:
        symbols = np.asarray(array)
    except ValueError:
        raise InputError("The rows of a design must all have the same length.") from None
    if symbols.ndim == 0 and symbols.dtype.kind in "OU":
        way_out = "Pass its `design`." if hasattr(array, "design") else "`read` opens a file."
        raise InputError(f"A design is a matrix, not a {type(array).__name__}. {way_out}")
    if symbols.ndim != dimensions or 0 in symbols.shape[-2:]:
        raise InputError(
            "A design is a matrix with at least one row and one column, "
            f"but this array has shape {symbols.shape}."
        )
    if symbols.dtype.kind == "f" and ((symbols == symbols.round()) & (abs(symbols) < 2**53)).all():
        symbols = symbols.astype(np.int64)
    if symbols.dtype.kind not in "iu" or symbols.min(initial=0) < 0:
        raise InputError("The symbols in an array must be whole numbers from 0.")
    return symbols


def _check(batch: Matrix, n: int, psca: int | None) -> tuple[Flags, Flags]:
    # Wide enough to hold a pair of symbols as p·n + q.
    by_row: Matrix = batch.astype(np.int32) if n * n < 2**31 else batch.astype(np.int64)
    by_column = np.ascontiguousarray(by_row.transpose(0, 2, 1))
    latin = _is_uniform(by_row, n) & _is_uniform(by_column, n)
    ok = latin.copy()
    if ok.any():
        ok &= _symmetry_test(n, rows=batch.shape[1])(by_column, n)
    if psca is not None and ok.any():
        ok[ok] = are_pscas(by_row[ok], n, psca)
    return ok, latin & _is_reduced(by_row, n)


def _is_uniform(lines: Matrix, n: int) -> Flags:
    """Whether each line, along the last axis, holds every symbol equally often."""
    expected = np.arange(n, dtype=lines.dtype).repeat(lines.shape[2] // n)
    return _each(np.sort(lines) == expected)


def _symmetry_test(n: int, rows: int) -> Callable[[Matrix, int], Flags]:
    """The fastest of three exact tests for reflection symmetry.

    Sorting is the plain one. Where another applies, it takes a third to two thirds of the time.
    """
    if comb(n, 2) < 63 and (rows // n + 1) ** comb(n, 2) <= 2**63:
        return _symmetric_by_digits
    return _symmetric_by_counting if rows >= max(n * n, 1024) else _symmetric_by_sorting


def _symmetric_by_sorting(by_column: Matrix, n: int) -> Flags:
    """Whether, in every two columns, the sorted list of pairs equals that of their reflections."""
    ok = np.ones(len(by_column), dtype=bool)
    scaled = by_column * n
    for a in range(by_column.shape[1] - 1):
        pairs = scaled[:, a, np.newaxis] + by_column[:, a + 1 :]
        reflections = scaled[:, a + 1 :] + by_column[:, a, np.newaxis]
        pairs.sort()
        reflections.sort()
        ok &= _each(pairs == reflections)
    return ok


def _symmetric_by_counting(by_column: Matrix, n: int) -> Flags:
    """Whether each frequency matrix is symmetric. It suits more rows than pairs of symbols."""
    ok = np.ones(len(by_column), dtype=bool)
    for index, design in enumerate(by_column):
        for a, column in enumerate(design):
            scaled = column.astype(np.intp) * n
            for other in design[a + 1 :]:
                frequency = np.bincount(scaled + other, minlength=n * n).reshape(n, n)
                ok[index] &= np.array_equal(frequency, frequency.T)
    return ok


def _symmetric_by_digits(by_column: Matrix, n: int) -> Flags:
    """Reflection symmetry for few symbols and uniform columns, by one sum for two columns.

    The k-th pair p < q weighs (λ+1)^k, and its reflection the negative. No pair occurs more than λ
    times, so a difference is at most λ in size, and the sum is 0 only if every difference is.
    """
    base = by_column.shape[2] // n + 1
    weights = np.zeros((n, n), dtype=np.int64)
    for k, (p, q) in enumerate(combinations(range(n), 2)):
        weights[p, q], weights[q, p] = base**k, -(base**k)
    cells = np.ascontiguousarray(by_column.transpose(1, 2, 0))  # designs last, for long loops
    ok = np.ones(len(by_column), dtype=bool)
    for a in range(len(cells) - 1):
        ok &= _each(weights.take(cells[a] * n + cells[a + 1 :]).sum(axis=1).T == 0)
    return ok


def are_pscas(by_row: Matrix, n: int, strength: int) -> Flags:
    """Whether each k symbols occur in each of their k! orders equally often."""
    count, rows, columns = by_row.shape
    if columns != n or strength > n or rows % factorial(strength):
        return np.zeros(count, dtype=bool)
    position = np.ascontiguousarray(by_row.argsort().transpose(0, 2, 1), dtype=np.int32)
    ok = np.ones(count, dtype=bool)
    for symbols in combinations(range(n - 1), strength - 1):
        # The last of the k symbols runs along the second axis, through all greater ones at once.
        places = [position[:, symbol, np.newaxis] for symbol in symbols]
        places.append(position[:, max(symbols, default=-1) + 1 :])
        # The Lehmer code numbers the orders from 0 to k! − 1.
        order = np.zeros_like(places[-1])
        for i, place in enumerate(places):
            order *= strength - i
            for later in places[i + 1 :]:
                order += later < place
        ok &= _is_uniform(order, factorial(strength))
        if not ok.any():
            break
    return ok


def _is_reduced(by_row: Matrix, n: int) -> Flags:
    """Whether the first row is the sorted one, and no row is less than the one before it."""
    sorted_row = np.arange(n).repeat(by_row.shape[2] // n)
    steps = by_row[:, 1:] - by_row[:, :-1]
    first_steps = np.take_along_axis(steps, (steps != 0).argmax(axis=2, keepdims=True), axis=2)
    return _each(by_row[:, 0] == sorted_row) & _each(first_steps >= 0)


def _each(flags: Flags) -> Flags:
    """For each design, whether all its flags are set."""
    return np.asarray(flags.all(axis=tuple(range(1, flags.ndim))))


# Why a matrix is not a URS: the first broken condition, with counts to check by eye.

Kind = Literal["base", "shape", "row", "column", "pair", "strength", "subsequence"]


@dataclass(frozen=True)
class Witness:
    """A broken condition. Rows, columns and symbols count from 0.

    | kind        | counts                                                    |
    |-------------|-----------------------------------------------------------|
    | base        | none: the symbols count from 1, where they should from 0  |
    | shape       | the rows, the columns and the symbols of the matrix       |
    | row, column | how often the symbol occurs there, and how often it should |
    | pair        | how often (p,q) occurs in the two columns, and (q,p)      |
    | strength    | as for shape, then the strength that this shape rules out |
    | subsequence | how many rows hold it, and how many should                |
    """

    kind: Kind
    sentence: str = field(repr=False)
    """It counts from 1, and has {0}, {1}, … in the places of the symbols."""
    counts: tuple[int, ...] = ()
    symbols: tuple[int, ...] = ()
    columns: tuple[int, ...] = ()
    row: int | None = None

    def describe(self, names: Sequence[str] | None = None) -> str:
        """The sentence, which calls the symbols by their names if they have any."""
        return self.sentence.format(*(names[p] if names else p + 1 for p in self.symbols))

    def finding(self, names: Sequence[str] | None = None) -> str:
        """What the matrix fails to be, and why."""
        if self.kind not in ("strength", "subsequence"):
            return f"not a URS: {self.describe(names)}"
        strength = self.counts[-1] if self.kind == "strength" else len(self.symbols)
        return f"a URS, but not a PSCA of strength {strength}: {self.describe(names)}"


def explain(design: Matrix, psca: int | None = None) -> Witness:
    """The first fault of a matrix that `verify_batch` has rejected."""
    n = int(design.max()) + 1
    if any(size % n for size in design.shape):
        return _wrong_shape(design, n)
    design = design.astype(np.int64)
    witness = explain_part(design, n, len(design) // n, design.shape[1] // n)
    if witness is None and psca is not None:
        witness = _wrong_strength(design, n, int(psca)) or _uneven_subsequence(design, n, psca)
    if witness is None:
        raise SelfCheckError("The verifier rejects a matrix but finds no fault. Please report it.")
    return witness


def explain_part(
    cells: Matrix, n: int, lam: int, mu: int, distinct: bool = False
) -> Witness | None:
    """A fault that some whole rows or columns have by themselves, as a part of a URS(n,λ,μ)."""
    cells = cells.astype(np.int64, copy=False)
    witness = _crowded_line(cells, lam, mu)
    if distinct and cells.shape[1] == mu * n:
        witness = witness or _repeated_row(cells)
    if len(cells) == lam * n:
        return witness or _asymmetric_pair(cells, n)
    return witness or _crowded_pair(cells, n, lam)


def _wrong_shape(design: Matrix, n: int) -> Witness:
    rows, columns = design.shape
    if design.min() == 1 and rows % (n - 1) == 0 and columns % (n - 1) == 0:
        sentence = "its least symbol is missing; in an array the symbols count from 0, not from 1"
        return Witness("base", sentence)
    sentence = (
        f"it is {rows} × {columns} with {n} symbols, but the numbers of rows "
        "and of columns must be multiples of the number of symbols"
    )
    return Witness("shape", sentence, (rows, columns, n))


def _crowded_line(design: Matrix, lam: int, mu: int) -> Witness | None:
    """A whole line that is uneven holds some symbol too often, so this finds it too."""
    for kind, lines, expected in ("row", design, mu), ("column", design.T, lam):
        ordered = np.sort(lines)
        if (is_crowded := (ordered[:, expected:] == ordered[:, :-expected]).any(axis=1)).any():
            line = int(is_crowded.argmax())
            frequency = np.bincount(lines[line])
            symbol, found = int(frequency.argmax()), int(frequency.max())
            sentence = f"in {kind} {line + 1}, symbol {{0}} {_occurs(found)} instead of {expected}"
            if kind == "row":
                return Witness("row", sentence, (found, expected), (symbol,), row=line)
            return Witness("column", sentence, (found, expected), (symbol,), (line,))
    return None


def _asymmetric_pair(design: Matrix, n: int) -> Witness | None:
    for a, b in combinations(range(design.shape[1]), 2):
        pairs = np.sort(design[:, a] * n + design[:, b])
        reflections = np.sort(design[:, b] * n + design[:, a])
        if (differs := pairs != reflections).any():
            # Where two sorted lists first differ, the lesser entry occurs unequally often in them.
            pair = int(min(pairs[differs][0], reflections[differs][0]))
            found, other = int((pairs == pair).sum()), int((reflections == pair).sum())
            sentence = (
                f"in columns {a + 1} and {b + 1}, the pair ({{0}},{{1}}) {_occurs(found)} "
                f"but ({{1}},{{0}}) {_occurs(other)}"
            )
            return Witness("pair", sentence, (found, other), divmod(pair, n), (a, b))
    return None


def _crowded_pair(rows: Matrix, n: int, lam: int) -> Witness | None:
    """Two columns in which these rows leave no room for the reflections of their pairs."""
    for a, b in combinations(range(rows.shape[1]), 2):
        counts = np.bincount(rows[:, a] * n + rows[:, b], minlength=n * n).reshape(n, n)
        needed = np.maximum(counts, counts.T).sum(axis=1)
        if (found := int(needed.max())) > lam:
            sentence = (
                f"once the pairs in columns {a + 1} and {b + 1} have their reflections, "
                f"symbol {{0}} {_occurs(found)} in each instead of {lam}"
            )
            return Witness("column", sentence, (found, lam), (int(needed.argmax()),), (a, b))
    return None


def _repeated_row(rows: Matrix) -> Witness | None:
    seen: dict[bytes, int] = {}
    for line, row in enumerate(rows):
        if (first := seen.setdefault(row.tobytes(), line)) != line:
            return Witness("row", f"rows {first + 1} and {line + 1} are equal", row=line)
    return None


def _wrong_strength(design: Matrix, n: int, k: int) -> Witness | None:
    rows, columns = design.shape
    if columns != n:
        sentence = "the rows of a PSCA are permutations, but these repeat their symbols"
    elif k > n:
        sentence = f"a PSCA of strength {k} needs at least {k} symbols, but it has {n}"
    elif rows % factorial(k):
        sentence = f"a PSCA of strength {k} has a multiple of {k}! rows, but it has {rows}"
    else:
        return None
    return Witness("strength", sentence, (rows, columns, n, k))


def _uneven_subsequence(design: Matrix, n: int, k: int) -> Witness | None:
    expected = len(design) // factorial(k)
    for symbols in combinations(range(n), k):
        frequency = Counter(map(tuple, design[np.isin(design, symbols)].reshape(-1, k).tolist()))
        for order in permutations(symbols):
            if (found := frequency[order]) != expected:
                places = ",".join(["{}"] * k)
                sentence = f"the subsequence ({places}) {_occurs(found)} instead of {expected}"
                return Witness("subsequence", sentence, (found, expected), order)
    return None


def _occurs(count: int) -> str:
    return "occurs 1 time" if count == 1 else f"occurs {count} times"
