"""The counters of a bitset level, for all entries at once. `state.py` has the terms.

A level's counters are computed from its parent's, so nothing is ever taken back.

Besides the degree bounds there is the *mirror bound*. A candidate with an entry that is not owed
would make a demand of the mirrored entry. If no candidate has that, the row is in no design here.
"""

from fastursenum.search.native.compiler import tight
from fastursenum.search.native.simd import (
    Vector,
    bit_count,
    filled,
    int64,
    is_empty,
    lanes_equal_to,
    load,
    load_double,
    lowest_bit,
    occupied,
    store,
    swapped,
    word,
)
from fastursenum.search.orbit.bitset.state import SUPPORT_PLANES, BitsetLevel, RowTables
from fastursenum.search.orbit.state import OrbitState


@tight.noinline
def place_rank(
    state: OrbitState, tables: RowTables, above: BitsetLevel, node: BitsetLevel, rank: int
) -> None:
    """Compute the debts and the room of `node` from those `above` it, with this row placed."""
    entries = load_double(tables.entries, rank)
    paid = entries & load_double(above.owed)
    rising = entries ^ paid
    # A paid debt falls by 1. For any other entry of the row, the debt of the mirror rises by 1.
    carry, owed, plane = paid | swapped(rising), filled(0), 0
    while state.lam >> plane:
        debts = load_double(above.debts, plane)
        store(debts ^ carry, node.debts, plane)
        owed |= debts ^ carry
        carry &= debts ^ paid
        plane += 1
    store(owed, node.owed)

    # The entries of the inverse row are the same ones, with columns and symbols exchanged.
    rising |= swapped(rising)
    dual_rising = load_double(tables.entries, tables.inverse_ranks[rank])
    dual_rising = (dual_rising | swapped(dual_rising)) & filled(~lanes_equal_to(rising, 0))
    full = filled(0)
    for point in range(state.n):
        involved = load_double(tables.with_symbol, point)
        # `occupied` is −1 in each lane that is not 0, so adding it uses up one unit of room.
        room = load_double(above.room, point) + occupied(rising & involved)
        dual_room = load_double(above.dual_room, point) + occupied(dual_rising & involved)
        store(room, node.room, point)
        store(dual_room, node.dual_room, point)
        full |= involved & ~occupied(room)
        full |= load_double(tables.with_column, point) & filled(lanes_equal_to(dual_room, 0))
    store(full, node.full)


@tight.inline
def narrow(
    state: OrbitState, tables: RowTables, above: BitsetLevel, node: BitsetLevel, kept: Vector
) -> bool:
    """Make those of the kept rows that pass all bounds the candidates of `node`.

    Returns false if some demand is left without a candidate. The kept rows must be candidates
    `above`, as the support is updated by subtracting the rows that drop out.
    """
    owed, counted, support = load_double(node.owed), load(above.candidates), above.support
    # A name for each plane keeps them all in registers.
    ones, twos, fours = load_double(support, 0), load_double(support, 1), load_double(support, 2)
    eights, sixteens = load_double(support, 3), load_double(support, 4)
    while True:
        supported = ones | twos | fours | eights | sixteens
        if not is_empty(owed & ~supported):
            return False
        barred = supported & ~owed & (load_double(node.full) | ~swapped(supported))
        kept &= ~_having_any(tables, barred)
        dropped, counted = counted ^ kept, kept
        if is_empty(dropped):
            break
        for index in range(tables.row_count + 63 >> 6):
            ranks = word(dropped, index)
            state.work += bit_count(ranks) >> 1
            while ranks:
                borrow = load_double(tables.entries, 64 * index + lowest_bit(ranks))
                ranks = int64(ranks & ranks - 1)
                ones, borrow = ones ^ borrow, borrow & ~ones
                twos, borrow = twos ^ borrow, borrow & ~twos
                fours, borrow = fours ^ borrow, borrow & ~fours
                eights, borrow = eights ^ borrow, borrow & ~eights
                sixteens = sixteens ^ borrow
    store(kept, node.candidates)
    store(ones, node.support, 0)
    store(twos, node.support, 1)
    store(fours, node.support, 2)
    store(eights, node.support, 3)
    store(sixteens, node.support, 4)
    return True


@tight.inline
def _having_any(tables: RowTables, entries: Vector) -> Vector:
    """The rows that have one of the entries."""
    rows = load(tables.no_rows)
    for index in range(8):
        bits = word(entries, index)
        while bits:
            rows |= load(tables.having, 64 * index + lowest_bit(bits))
            bits = int64(bits & bits - 1)
    return rows


@tight.inline
def scarcest(node: BitsetLevel, repeats: int) -> tuple[Vector, int]:
    """The demands that need the fewest branches, and that number.

    Unless rows may repeat, a demand that is owed k times needs no branch on its last k − 1 rows.
    """
    demands, borrow, counts = load_double(node.owed), filled(0), filled(repeats - 1)
    for plane in range(SUPPORT_PLANES):
        support, debts = load_double(node.support, plane), load_double(node.debts, plane) & counts
        store(support ^ debts ^ borrow, node.surplus, plane)
        borrow = ~support & (debts | borrow) | debts & borrow
    if not is_empty(borrow):
        return demands, 0
    fewest = 0
    for plane in range(SUPPORT_PLANES - 1, -1, -1):
        lower = demands & ~load_double(node.surplus, plane)
        has_bit = int64(is_empty(lower))
        demands, fewest = lower | demands & filled(-has_bit), 2 * fewest + has_bit
    return demands, fewest + 1 - repeats
