"""The lemmas and the search of docs/proofs/dihedral.md, against arrays that are listed naively."""

import json
from collections import Counter
from functools import cache, partial
from itertools import combinations, permutations, product

import numpy as np
import pytest
from click.testing import CliRunner

import fastursenum as urs
from proofs import dihedral as proof
from tests import naive
from tests.running import ROOT

plain = partial(proof.Search, compiled=False)


@cache
def arrays(n, columns):
    """At least one array of each class on n symbols, filled cell by cell."""
    if columns == 1:
        return [tuple((r // 2,) for r in range(2 * n))]

    def fill(done, rest):
        if not rest:
            return [tuple(sorted(done))] if naive.is_urs(done) else []
        longer = [(*done, (*rest[0], p)) for p in range(n) if p not in rest[0]]
        return [array for rows in longer if may_go_on(rows) for array in fill(rows, rest[1:])]

    def may_go_on(rows):
        """The new symbol and the old ones of the last row have at most two edges each."""
        for j in range(columns - 1):
            pairs = Counter((row[j], row[-1]) for row in rows)
            edges = pairs | Counter((row[-1], row[j]) for row in rows)
            if max(Counter(p for p, _ in edges.elements()).values()) > 2:
                return False
        return True

    return one_of_each_class({new for old in arrays(n, columns - 1) for new in fill((), old)})


def relabellings(array):
    names = permutations(range(len(array) // 2))
    return {tuple(sorted(tuple(name[p] for p in row) for row in array)) for name in names}


def one_of_each_class(found):
    left, least = {tuple(sorted(array)) for array in found}, []
    while left:
        same = relabellings(left.pop())
        least.append(min(same))
        left -= same
    return sorted(least)


def choices(array, a, b):
    """Every ι of these columns, as a permutation of the rows."""
    rows = {}
    for r, row in enumerate(array):
        rows.setdefault((row[a], row[b]), []).append(r)
    edges = [pair for pair in rows if pair[0] < pair[1]]
    for mirrors in product(*(permutations(rows[q, p]) for p, q in edges)):
        iota = np.empty(len(array), int)
        for edge, mirror in zip(edges, mirrors, strict=True):
            iota[rows[edge]], iota[list(mirror)] = mirror, rows[edge]
        yield iota


def triples(array, a=0, b=1, c=2):
    """For every choice of the three ι: those, w, and the half symbols."""
    for ab, bc, ca in product(choices(array, a, b), choices(array, b, c), choices(array, c, a)):
        w = ca[bc[ab]]
        yield (ab, bc, ca), w, {row[a] for r, row in enumerate(array) if w[r] == r}


def orbit(r, maps):
    rows = [r]
    for s in rows:
        rows += {int(image[s]) for image in maps} - set(rows)
    return frozenset(rows)


def is_connected(array):
    symbols = set(array[0])
    for _ in array:
        symbols.update(*(row for row in array if symbols & set(row)))
    return len(symbols) == len(array) // 2


def torus_form(torus):
    return proof.standard_form(proof.as_array(next(plain(7).completions(3, proof.edges_of(torus)))))


@pytest.mark.parametrize("n", [3, 4, 5])
def test_lemma_1(n):
    known = set(map(torus_form, proof.tori(n)))
    for array in arrays(n, 3):
        for maps, w, half in triples(array):
            assert all(array[s][0] == array[r][0] and w[s] == r for r, s in enumerate(w))
            parts = [[array[r] for r in rows] for rows in {orbit(r, maps) for r in range(2 * n)}]
            odd = [part for part in parts if len(part) % 4]
            assert len(odd) % 2 == n % 2
            for part in odd:
                orders = [np.array(part)[:, order].tolist() for order in permutations(range(3))]
                assert known & set(map(proof.standard_form, orders))
                assert not half & set(np.ravel(part))


def test_another_choice_at_a_double_edge_flips_its_two_symbols():
    flips = 0
    for array in arrays(4, 3):
        for (old, _, before), (new, _, after) in combinations(triples(array), 2):
            changed = [{array[r][j] for r in np.flatnonzero(old[j] != new[j])} for j in range(3)]
            assert before ^ after == changed[0] ^ changed[1] ^ changed[2]
            flips += before != after
    assert flips


def has_no_half_symbol(design):
    columns = combinations(range(len(design[0])), 3)
    return all(any(not half for *_, half in triples(design, *three)) for three in columns)


@pytest.mark.parametrize("n", [3, 5, 7, 9])
def test_lemma_2(n):
    random = np.random.default_rng(n)
    for design in urs.read(ROOT / f"docs/classes/{n}-2.txt"):
        design = random.permutation(n)[random.permutation(design[:, random.permutation(n)])]
        assert has_no_half_symbol(design.tolist())
        mu = np.array(
            [sum(np.flatnonzero(design[:, 0] == p)) - r for r, p in enumerate(design[:, 0])]
        )
        t = [np.arange(2 * n), *(mu[iota] for a in range(1, n) for iota in choices(design, 0, a))]
        assert len(t) == n
        assert all(np.array_equal(g[h], h[g]) for g, h in combinations(t, 2))
        rows = sorted(orbit(0, t))
        assert sorted(design[rows, 0]) == list(range(n))
        assert np.array_equal(design[rows], design[np.transpose(t)[rows], 0])
        assert np.array_equal(design[mu[rows]], design[np.argsort(t).T[rows], 0])


def test_a_design_that_is_not_dihedral_has_a_half_symbol():
    designs = urs.read(ROOT / "docs/classes/6-2.txt")
    assert sorted(has_no_half_symbol(design.tolist()) for design in designs) == [False, True]


@pytest.mark.parametrize(("n", "columns"), [(4, 3), (5, 3), (4, 4), (5, 4)])
def test_the_search_lists_the_connected_arrays(n, columns):
    found = [proof.as_array(table) for table in plain(n).completions(columns, [])]
    expected = list(filter(is_connected, arrays(n, columns)))
    assert one_of_each_class(array for array in found if len(array) == 2 * n) == expected != []


def test_the_tori_are_the_sublattices_of_the_triangular_lattice():
    # OEIS A003051 counts those up to symmetry. For each order, one puts a symbol twice into a row.
    sublattices = {3: 2, 5: 2, 7: 3, 9: 4, 11: 3, 13: 4, 15: 6, 17: 4, 19: 5, 21: 8}
    assert Counter(map(len, proof.tori(21))) == {m: k - 1 for m, k in sublattices.items()}


@pytest.fixture
def run(monkeypatch, folder):
    monkeypatch.setattr(proof, "Search", plain)
    return partial(CliRunner().invoke, proof.main)


def test_the_proof_runs_in_pieces(run, folder, monkeypatch):
    first = run("5 --torus 2 --record record.txt")
    assert (first.exit_code, "dihedral" in first.output) == (3, False)
    whole = run("5 --record record.txt")
    assert whole.exit_code == 0
    assert "URS(5,2) is dihedral, so the count is 6, as in results.json" in whole.output
    lines = (folder / "record.txt").read_text().splitlines()
    assert [json.loads(line)["torus"] for line in lines] == [2, 1]
    assert run("7 --torus 4 --record record.txt").exit_code == 3

    (folder / "record.txt").write_text(lines[0].replace('"kept": 0', '"kept": 1') + "\n")
    assert "NOT PROVED" in run("5 --record record.txt").output
    (folder / "results.json").write_text('[{"n": 5, "lambda": 2, "count": 7, "complete": true}]')
    monkeypatch.setattr(proof, "RESULTS", folder / "results.json")
    assert "FAILED" in run("5").output


@pytest.mark.parametrize(
    "line",
    ["2", "5 --torus 3", "5 --control --torus 1", "5 --record cut.txt", "5 --record no/file"],
)
def test_bad_input(run, folder, line):
    (folder / "cut.txt").write_text('{"n": 5, "tor')
    assert run(line).exit_code == 2


def test_the_control_holds_and_a_broken_search_fails_it(run, monkeypatch):
    assert "all 2 dihedral arrays are kept" in run("5 --control").output
    monkeypatch.setattr(proof, "joins_two_halves", lambda table, rows: len(table) == 10)
    assert "FAILED" in run("5 --control").output


@pytest.mark.slow
def test_the_compiled_search(capsys):
    search = proof.Search(13)
    tables = list(search.four_columns(proof.tori(3)[0]))
    assert [table.shape[1] for table in tables] == 12 * [24]
    for array in map(proof.as_array, tables):
        assert naive.is_urs(array)
        assert all(array[0][3] in half for *_, half in triples(array))
    proof.prove(search)
    search.n = 9
    proof.control(search)
    assert capsys.readouterr().out.count("as in results.json") == 6
