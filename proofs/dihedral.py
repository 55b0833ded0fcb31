"""Prove that every URS(n,2) with an odd n up to N is dihedral.

docs/proofs/dihedral.md has the method.

For each odd torus, list the arrays of four columns that hold it with a half symbol in row 0, and
show that none of them can take every other symbol into that row by a fifth column. Exits 1 if one
can, or if the control fails.
"""

# The columns a to e have the numbers 0 to 4.
# Rows 2p and 2p + 1 hold the symbol p in column 0. An array is stored as a *table*, which has one
# involution of the rows for each pair of columns: ι for the pair (0,j), so that row r holds
# ι(r) // 2 in column j, and the w of the columns 0, i and j for the pair (i,j). A table is an array
# if no row repeats a symbol, and (w ι ι′)² = 1 for the three involutions of each 0, i, j. So the
# six edges w, ι, ι′, w, ι, ι′ lead from any row back to it; they are a *hexagon*.

import json
import time
from collections import Counter
from itertools import combinations, combinations_with_replacement, permutations
from math import prod
from operator import itemgetter
from pathlib import Path

import click
import numba
import numpy as np
from numba.extending import register_jitable

import fastursenum as urs

RESULTS = Path(__file__).parents[1] / "docs" / "results.json"
NONE = -1
MAX_N = 63  # A row's number is stored in a signed byte.
PAIRS = [(i, j) for j in range(5) for i in range(j)]
AB, AC, W_BC, AD, W_BD, W_CD, AE = range(7)  # The first places in PAIRS
IS_W = np.array([i > 0 for i, _ in PAIRS])
URGENCY = np.array([0, 1, 3, 9, 27, 81])  # Of a hexagon, by the number of its known steps
ORDERS = list(permutations(range(3)))
helper = register_jitable(forceinline=True)


def hexagon_words(columns):
    """For each involution g, the (h, k) for which g, h, k, g, h, k is a hexagon; then NONE."""
    found = np.full((columns * (columns - 1) // 2, 2 * columns - 3, 2), NONE)
    for i, j in combinations(range(1, columns), 2):
        for g, h, k in permutations(map(PAIRS.index, [(0, i), (0, j), (i, j)])):
            found[g, found[g, :, 0].argmin()] = h, k
    return found


@helper
def walk(table, row, g, h, k):
    """Follow h, k, g, h, k while they are known. Gives the steps, the row, and the next letter."""
    for steps in range(5):
        if table[h, row] == NONE:
            return steps, row, h
        row, g, h, k = table[h, row], h, k, g
    return 5, row, h


@helper
def may_join(table, g, r, s):
    """Whether g can exchange the rows r and s: a w keeps the symbol, and an ι brings a new one."""
    if table[g, r] != NONE or table[g, s] != NONE or IS_W[g] != (r // 2 == s // 2):
        return False
    for h in range(len(table)):
        if not (IS_W[g] or IS_W[h]) and (table[h, r] // 2 == s // 2 or table[h, s] // 2 == r // 2):
            return False
    return True


@helper
def join(table, words, pending, g, r, s):
    """Let g exchange r and s, and close each hexagon that lacks one edge. False on a conflict."""
    pending[0, 0], pending[0, 1], pending[0, 2] = g, r, s
    done, total = 0, 1
    while done < total:
        g, r, s = pending[done, 0], pending[done, 1], pending[done, 2]
        done += 1
        if table[g, r] == s:
            continue
        if not may_join(table, g, r, s):
            return False
        table[g, r], table[g, s] = s, r
        if IS_W[g] and r == s:  # A w that fixes one row of a symbol fixes the other.
            pending[total, 0], pending[total, 1], pending[total, 2] = g, r ^ 1, r ^ 1
            total += 1
        for word in range(words.shape[1]):
            h, k = words[g, word, 0], words[g, word, 1]
            if h == NONE:
                break
            ahead, front, gap = walk(table, s, g, h, k)
            behind, back, _ = walk(table, r, g, k, h)
            if ahead + behind == 4:
                pending[total, 0], pending[total, 1], pending[total, 2] = gap, front, back
                total += 1
            elif ahead + behind > 4 and (ahead < 5 or front != r):
                return False
    return True


@helper
def is_double_to_half(table, g, r, s):
    """Whether the rows r and s hold the same symbol in the column of g, and it is half."""
    end = NONE if r == NONE or s == NONE else table[g, r]
    return end != NONE and table[g, s] == end ^ 1 and table[W_BC, end] == end


@helper
def joins_two_halves(table, rows):
    """Whether a double edge of ab, ac or bc joins two symbols that are half in a, b, c."""
    for r in range(0, rows, 2):
        if table[W_BC, r] == r and (
            is_double_to_half(table, AB, r, r + 1)
            or is_double_to_half(table, AC, r, r + 1)
            or is_double_to_half(table, AC, table[AB, r], table[AB, r + 1])
        ):
            return True
    return False


@helper
def rows_in_use(table):
    """New symbols are numbered in turn, and an ι reaches each at its first row."""
    for r in range(table.shape[1] - 2, 0, -2):
        for g in range(len(table)):
            if table[g, r] != NONE:
                return r + 2
    return 2


@helper
def best_gap(table, words, rows):
    """The unknown entry whose hexagons are known furthest. Any other would be right but slower."""
    best, choice = 0, (NONE, NONE)
    for r in range(rows):
        for g in range(len(table)):
            if table[g, r] == NONE and not (IS_W[g] and r % 2):
                score, weight = 1, 3 if IS_W[g] else 1  # A w has only two values to try.
                for word in range(words.shape[1]):
                    h, k = words[g, word, 0], words[g, word, 1]
                    if h == NONE:
                        break
                    for s in range(r, r + 1 + IS_W[g]):
                        score += weight * URGENCY[walk(table, s, g, h, k)[0]]
                if score > best:
                    best, choice = score, (g, r)
    return choice


def advance(stack, height, words, pending):
    """Replace the top table by its children, again and again, but return soon for Ctrl-C.

    Gives the new height, the children tried, and the rows of `stack[height]` if that is complete.
    """
    table, nodes = stack[0].copy(), 0
    while height and nodes < 100_000:
        height -= 1
        table[:] = stack[height]
        rows = rows_in_use(table)
        if joins_two_halves(table, rows):
            continue
        g, r = best_gap(table, words, rows)
        if g == NONE:
            return height, nodes, rows
        for s in range(min(rows + 1, table.shape[1])):  # The last of these is a new symbol.
            if may_join(table, g, r, s):
                nodes += 1
                stack[height] = table
                height += join(stack[height], words, pending, g, r, s)
    return height, nodes, 0


class Search:
    """The search on at most n symbols. It runs as plain Python unless it is `compiled`."""

    def __init__(self, n, compiled=True):
        self.n, self.nodes = n, 0
        self.advance = numba.njit(advance) if compiled else advance

    def completions(self, columns, edges, start=None):
        """The connected tables that have these edges (g, r, s) and hold the table `start`."""
        words = hexagon_words(columns)
        entries = len(words) * 2 * self.n
        # Each level of the search fills an entry, and each entry leads to a few deductions.
        stack = np.empty((entries * 2 * self.n, len(words), 2 * self.n), np.int8)
        stack[0] = NONE
        if start is not None:
            stack[0, : len(start), : start.shape[1]] = start
        pending = np.empty((entries * words.shape[1], 3), np.int64)
        height = int(all(join(stack[0], words, pending, *edge) for edge in edges))
        while height:
            height, nodes, rows = self.advance(stack, height, words, pending)
            self.nodes += nodes
            if rows:
                yield stack[height, :, :rows].copy()

    def four_columns(self, torus, half=True):
        """The tables that hold the torus; if `half`, with a half symbol in row 0 and column d."""
        edges, new = edges_of(torus), 2 * len(torus)
        if not half:
            return self.completions(4, edges)
        if len(torus) == self.n:
            return iter(())
        return self.completions(4, [*edges, (AD, 0, new), (W_BC, new, new)])

    def is_kept(self, table):
        """Whether each of its symbols that row 0 lacks can stand there in some fifth column."""

        def reaches(s):
            return next(self.completions(5, [(AE, 0, s)], table), None) is not None

        lacking = set(range(table.shape[1] // 2)) - set(as_array(table)[0])
        return all(reaches(2 * y) or reaches(2 * y + 1) for y in sorted(lacking))


def as_array(table):
    """The rows of symbols that a table stands for."""
    columns = [np.arange(table.shape[1]), *table[~IS_W[: len(table)]]]
    return list(map(tuple, (np.transpose(columns) // 2).tolist()))


def tori(n):
    """The odd tori of order up to n. Of those that differ in the order of their columns, one."""
    found = {}
    for m in range(3, n + 1, 2):
        for v in (v for v in range(1, m + 1) if m % v == 0):
            for t in range(m // v):
                torus, relations = quotient(m // v, v, t)
                key = min(sorted(map(itemgetter(*order), relations)) for order in ORDERS)
                if len({0, *torus[0]}) == 3:
                    found.setdefault((m, *key), torus)
    return list(found.values())


def quotient(u, v, t):
    """The group ⟨β, γ⟩ with uβ = 0 and vγ = tβ, as a list of (p+β, p+γ), and its relations.

    A relation yβ + zγ = 0 is written (−y − z, y, z), so that permuting the columns permutes it.
    """

    def element(y, z):
        return (y + z // v * t) % u * v + z % v

    m = u * v
    torus = [(element(y + 1, z), element(y, z + 1)) for y, z in np.ndindex(u, v)]
    return torus, [((-y - z) % m, y, z) for y, z in np.ndindex(m, m) if element(y, z) == 0]


def edges_of(torus):
    """Row 2p is (p, p+β, p+γ), and row 2p + 1 is (p, p−β, p−γ)."""
    edges = [(W_BC, 2 * p, 2 * p + 1) for p in range(len(torus))]
    return edges + [(g, 2 * p, 2 * ends[g] + 1) for p, ends in enumerate(torus) for g in (AB, AC)]


def standard_form(array):
    """The rows that row 0 reaches through equal cells, with the symbols renamed as they are met."""
    met, names = [0], {}
    for r in met:
        for column, p in enumerate(array[r]):
            names.setdefault(p, len(names))
            met += [s for s, row in enumerate(array) if row[column] == p and s not in met]
    return tuple(tuple(names[p] for p in array[r]) for r in met)


def dihedral_arrays(n):
    """The connected parts of four columns of the dihedral designs of odd order up to n."""
    arrays = set()
    for orders in combinations_with_replacement(range(1, n + 1, 2), 3):
        if prod(orders) <= n:
            design = urs.constructions.dihedral(*orders)
            for columns in permutations(range(1, prod(orders)), 3):
                arrays.add(standard_form(design[:, [0, *columns]].tolist()))
    return arrays


def control(search):
    """Without the half symbol, the search must list and keep what the dihedral designs give."""
    expected, total = dihedral_arrays(search.n), 0
    for number, torus in enumerate(tori(search.n), 1):
        tables = list(search.four_columns(torus, half=False))
        kept = {standard_form(as_array(table)) for table in tables if search.is_kept(table)}
        start = standard_form(as_array(next(search.completions(3, edges_of(torus)))))
        wanted = {rows for rows in expected if standard_form([row[:3] for row in rows]) == start}
        print(f"torus {number}: {len(tables)} tables, {len(kept)} kept, {len(wanted)} dihedral")
        if not wanted <= kept:
            raise SystemExit("FAILED: the search has lost a dihedral array.")
        total += len(wanted)
    print(f"The control holds: all {total} dihedral arrays are kept.")


def search_torus(search, number, torus):
    """One torus's result: its tables by their number of symbols, and how many are kept."""
    started, search.nodes, tables, kept = time.process_time(), 0, Counter(), 0
    for table in search.four_columns(torus):
        symbols = table.shape[1] // 2
        tables[symbols] += 1
        # A design of odd order has these symbols, and either no other or at least four.
        if symbols % 2 or symbols + 4 <= search.n:
            kept += search.is_kept(table)
    result = {"n": search.n, "torus": number, "order": len(torus), "nodes": search.nodes}
    seconds = round(time.process_time() - started, 1)
    return result | {"tables": dict(sorted(tables.items())), "kept": kept, "seconds": seconds}


def read_record(record, n):
    """The results for this n that a record holds, by torus. A missing record is created."""
    try:
        with open(record, "a+", encoding="utf-8") as file:
            file.seek(0)
            return {entry["torus"]: entry for entry in map(json.loads, file) if entry["n"] == n}
    except OSError as error:
        raise click.UsageError(f"Cannot use {record}: {error.strerror}.") from None
    except (ValueError, KeyError, TypeError):
        raise click.UsageError(f"A line of {record} is no result. Remove that line.") from None


def prove(search, chosen=(), record=None):
    """Search the chosen tori, or all that are left, and conclude once every torus is done."""
    n, every = search.n, dict(enumerate(tori(search.n), 1))
    if not set(chosen) <= every.keys():
        raise click.UsageError(f"For N = {n} the tori have the numbers 1 to {len(every)}.")
    results = read_record(record, n) if record else {}
    for number in chosen or every:
        if number not in results:
            results[number] = search_torus(search, number, every[number])
            if record:
                with open(record, "a", encoding="utf-8") as file:
                    file.write(json.dumps(results[number]) + "\n")
        print(json.dumps(results[number]), flush=True)
    if any(result["kept"] for result in results.values()):
        raise SystemExit("NOT PROVED: five columns do not rule out every array.")
    if left := sorted(every.keys() - results.keys()):
        print(f"Not finished. These tori are left: {', '.join(map(str, left))}.")
        raise SystemExit(3)
    nodes = sum(result["nodes"] for result in results.values())
    tables = sum(sum(result["tables"].values()) for result in results.values())
    print(f"{len(every)} tori, {nodes:,} nodes, {tables:,} tables, and none is kept.")
    conclude(n)


def conclude(n):
    """Print the counts that follow, and compare them with those of the exhaustive searches."""
    results = json.loads(RESULTS.read_text("utf-8"))
    counted = {
        entry["n"]: entry["count"]
        for entry in results
        if entry["lambda"] == 2 and entry["complete"]
    }
    for m in range(3, n + 1, 2):
        count = urs.bounds(m).dihedral_count
        if counted.get(m, count) != count:
            raise SystemExit(f"FAILED: {counted[m]:,} URS({m},2) were counted, not {count:,}.")
        note = ", as in results.json" if m in counted else ""
        print(f"Every URS({m},2) is dihedral, so the count is {count:,}{note}.")


@click.command(help=__doc__)
@click.argument("n", type=click.IntRange(3, MAX_N))
@click.option("--control", "is_control", is_flag=True, help="Run the control instead.")
@click.option("--torus", "chosen", type=int, multiple=True, help="Only this torus; repeatable.")
@click.option(
    "--record",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Add each finished torus to this file, and skip those that it holds.",
)
def main(n, is_control, chosen, record):
    if is_control and (chosen or record):
        raise click.UsageError("--control takes neither --torus nor --record.")
    try:
        if is_control:
            control(Search(n))
        else:
            prove(Search(n), chosen, record)
    except KeyboardInterrupt:  # Click would exit 1, which here means that the proof has failed.
        raise SystemExit(130) from None


if __name__ == "__main__":
    main()
