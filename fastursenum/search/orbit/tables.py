"""Tables over all n! rows, for n ≤ 6, where a set of rows is one vector of 16 words.

Adding a constant to all symbols, modulo n, sorts the rows into *cosets*. A row's *position* is 128
times its first symbol, plus its coset. Each coset has just one row through a given cell, so a set
of such rows *folds* into two words.
"""

from functools import cache
from itertools import permutations

import numpy as np

from fastursenum.search.orbit.tuning import MAX_TABLED_N
from fastursenum.search.permutations import padded
from fastursenum.search.records import Array, Record, field, zeros
from fastursenum.search.switches import Switches

POSITIONS = 128 * MAX_TABLED_N
_PAIRS = MAX_TABLED_N * (MAX_TABLED_N - 1) // 2


class Tables(Record):
    """Two symbols p and q have the index 8 p + q."""

    degree_limit: int
    dual_limit: int
    lead: Array = field(np.int16, _PAIRS + 1, 64)
    """[pair(a, b), 8 p + q]: D."""
    degree: Array = field(np.int16, 2 * 64)
    """[8 pair(a, b) + p]: the sum in the degree bound."""
    dual: Array = field(np.int16, MAX_TABLED_N, 64)
    """[a, 8 p + q]: the sum in the dual bound."""
    owed: Array = field(np.int64, _PAIRS)
    """[pair(a, b)]: the symbols that these columns owe."""
    barred: Array = field(np.int64, _PAIRS)
    """[pair(a, b)]: those that would break a bound."""
    dual_full: Array = field(np.int64, MAX_TABLED_N)
    through: Array = field(np.int64, 8 * MAX_TABLED_N, 2)
    """[8 a + p]: the candidates with this cell, folded."""
    tags: Array = field(np.int32, POSITIONS)
    """[position]: as in `Lists`."""
    partners: Array = field(np.int64, POSITIONS, 16)
    """[position]: the rows that no ban keeps from it, once `has_partners`."""
    has_partners: Array = field(np.uint8, POSITIONS)

    rows: Array = field(np.uint8, POSITIONS, 16)
    """[position]. Where there is no row, the identity."""
    cosets: Array = field(np.uint8, 8**4)
    """[the symbols of columns 1 to 4, less the first, as octal digits]"""
    holding: Array = field(np.int64, MAX_TABLED_N, 64, 16)
    """[a, set of symbols]: the rows that hold one of them in column a."""
    meeting: Array = field(np.int64, _PAIRS, 64, 2)
    """[pair(a, b), 8 p + q]: the rows with both cells, folded."""
    crossing: Array = field(np.int64, 64)
    """[set of symbols]: the pairs of symbols with one of them."""


def new_tables(n: int, lam: int, switches: Switches) -> Tables:
    """Without placed rows. For a greater n they are never read."""
    memory = zeros(Tables.dtype, 1)
    if n <= MAX_TABLED_N:
        memory.view(np.uint8)[:] = _constant_tables(n).view(np.uint8)
    tables: Tables = memory[0]
    tables.degree_limit = lam + (not switches.degree) * 10_000
    tables.dual_limit = lam + (not switches.dual) * 10_000
    return tables


@cache
def _constant_tables(n: int) -> Array:
    memory = zeros(Tables.dtype, 1)
    tables: Tables = memory[0]
    bases = np.array([(0, *rest) for rest in permutations(range(1, n))])
    tables.cosets[bases[:, 1:5] @ 8 ** np.arange(min(n - 1, 4))] = np.arange(len(bases))
    rows = np.full((MAX_TABLED_N, 128, n), 7)
    rows[:n, : len(bases)] = (bases + np.arange(n)[:, None, None]) % n
    columns = rows.reshape(POSITIONS, n).T
    tables.rows[:] = padded(np.where(columns.T < 7, columns.T, np.arange(n)).astype(np.uint8))
    sets = np.arange(64)[:, None]
    for symbol in range(n):
        cells = _words(columns == symbol)[:, None]
        tables.holding[:n, :, : POSITIONS // 64] |= cells * (sets >> symbol & 1)
    p, q = np.divmod(sets, 8)
    tables.crossing[:] = _words((sets >> p.T | sets >> q.T) & 1)[:, 0]
    for index, (b, a) in enumerate(np.transpose(np.tril_indices(n, -1))):
        tables.meeting[index] = _words((rows[0, :, b] - rows[0, :, a]) % n == (q - p) % n)
    return memory


def _words(flags: Array) -> Array:
    return np.packbits(flags.astype(np.uint8, order="C"), axis=-1, bitorder="little").view("<i8")
