"""Finding a bitset level's candidates, and planning its branches by demand."""

from fastursenum.search.by_rows.rows import are_equal, inverse, locate, pair_type
from fastursenum.search.native.compiler import tight
from fastursenum.search.native.records import Array
from fastursenum.search.native.simd import (
    Vector,
    int64,
    is_empty,
    lanes_equal_to,
    last_member,
    load,
    load_double,
    lowest_bit,
    store,
    word,
)
from fastursenum.search.orbit import phase
from fastursenum.search.orbit.bitset.counters import narrow, place_rank, scarcest
from fastursenum.search.orbit.bitset.state import BitsetLevel, Bitsets, RowNotes, RowTables
from fastursenum.search.orbit.state import BANNED, BITSET, FREE, Level, Lists, OrbitState


@tight.inline
def plan_from_bitset(state: OrbitState, levels: Array, lists: Lists, bitsets: Bitsets) -> None:
    """Find the current level's candidates, and plan its branches on the scarcest demand."""
    level, node, tables = levels[state.depth], bitsets.levels[state.depth], bitsets.tables
    if level.representation == BITSET:
        above, branch = bitsets.levels[state.depth - 1], levels[state.depth - 1].cursor - 1
        place_rank(state, tables, above, node, int64(above.ranks[branch]))
        kept = _inherited(state, bitsets, above, branch)
    else:
        _convert_list(state, levels, lists, bitsets)
        above, kept = bitsets.levels[0], load(node.allowed)
    level.phase = phase.BRANCHING
    state.work += 2 * state.n
    if narrow(state, tables, above, node, kept):
        members, branches = _branching_set(state, tables, node)
        _list_members(level, lists, bitsets, node, members & load(node.candidates))
        level.branches = min(branches, level.end - level.start)
        store(load(node.candidates), node.allowed)


@tight.noinline
def _convert_list(state: OrbitState, levels: Array, lists: Lists, bitsets: Bitsets) -> None:
    """Turn the level's list into the set `allowed`, and compute the counters of the placed rows."""
    level, rank, (tables, nodes, notes) = levels[state.depth], 0, bitsets
    allowed = nodes[state.depth].allowed
    allowed[:] = 0
    for index in range(level.start, level.end):
        while not are_equal(load(tables.rows, rank), load(lists.rows, index)):
            rank += 1
        allowed[rank >> 6] |= int64(1 << (rank & 63))
        notes.orbit_bits[rank] = lists.orbit_bits[index]
    level.end, level.representation = level.start, BITSET
    for depth in range(state.depth):
        rank = locate(tables.rows, 0, tables.row_count, load(levels[depth].row))
        place_rank(state, tables, nodes[depth], nodes[depth + 1], rank)
    state.work += 8 * state.depth + tables.row_count // 8


@tight.inline
def _inherited(state: OrbitState, bitsets: Bitsets, above: BitsetLevel, branch: int) -> Vector:
    """The parent's candidates, less the rows of earlier branches and those that its row bans."""
    rank, notes = int64(above.ranks[branch]), bitsets.notes
    if not notes.has_partners[rank]:
        _find_partners(state, bitsets.tables, notes, rank)
    for earlier in range(branch):
        excluded = int64(above.ranks[earlier])
        above.allowed[excluded >> 6] &= ~int64(1 << (excluded & 63))
    return load(above.allowed) & load(notes.partners, rank)


@tight.noinline
def _find_partners(state: OrbitState, tables: RowTables, notes: RowNotes, rank: int) -> None:
    inverted = inverse(load(tables.rows, rank), state.scratch)
    for other in range(tables.row_count):
        gain = state.gains[pair_type(inverted, load(tables.rows, other))]
        notes.partners[rank, other >> 6] |= int64(int64(gain != BANNED) << (other & 63))
    notes.has_partners[rank] = True


@tight.inline
def _branching_set(state: OrbitState, tables: RowTables, node: BitsetLevel) -> tuple[Vector, int]:
    """A set of rows of which every design here needs one, and the most branches that it takes."""
    if is_empty(load_double(node.owed)):
        block, step = (state.n - 1, -1) if state.prefers_last else (0, 1)
        while state.lacking[block] == 0:
            block += step
        return load(tables.blocks, block), FREE
    demands, branches = scarcest(node, state.allows_repeats)
    entry = last_member(demands) if state.prefers_last else _first_member(demands)
    return load(tables.having, entry), branches


@tight.inline
def _first_member(entries: Vector) -> int:
    index = lowest_bit(~lanes_equal_to(entries, 0)) >> 2
    return 64 * index + lowest_bit(word(entries, index))


@tight.inline
def _list_members(
    level: Level, lists: Lists, bitsets: Bitsets, node: BitsetLevel, members: Vector
) -> None:
    """Write the rows of the set into the level's plan, where the backtracker reads them."""
    end, tables = level.start, bitsets.tables
    for index in range(tables.row_count + 63 >> 6):
        ranks = word(members, index)
        while ranks:
            rank = 64 * index + lowest_bit(ranks)
            ranks = int64(ranks & ranks - 1)
            store(load(tables.rows, rank), lists.rows, end)
            lists.plan[end], lists.orbit_sizes[end] = end, 1
            lists.orbit_bits[end] = bitsets.notes.orbit_bits[rank]
            node.ranks[end - level.start] = rank
            end += 1
    level.end = end
