"""`find --given`: completing whole rows or whole columns."""

import json
import random
from collections import Counter
from functools import cache
from itertools import permutations
from pathlib import Path

import numpy as np
import pytest

import fastursenum as urs
from fastursenum.search import registry
from fastursenum.search.problem import Problem
from tests import naive
from tests.driving import finish_fitfully
from tests.released.checkpoint_format import editing, state_of
from tests.running import ROOT, cli, in_short_runs, ticking_clock

pytestmark = pytest.mark.usefixtures("folder")


def shuffled(design, random):
    design = random.permutation(design.max() + 1)[random.permutation(design)]
    return random.permutation(design, axis=1)


def assert_completes(design, cells, shape, distinct=False):
    rows, columns = np.shape(cells)
    assert design.shape == shape
    assert np.array_equal(design[:rows, :columns], cells)
    assert naive.is_urs(design.tolist())
    assert urs.properties.is_generalized_latin(design)
    assert not (distinct and urs.properties.repeated_rows(design))


@pytest.mark.parametrize("name", ["3-2", "4-1", "4-5", "5-4", "6-3", "8-2", "16-1"])
def test_random_parts_of_known_designs_are_completed(name):
    n, lam = map(int, name.split("-"))
    designs, random = list(urs.read(ROOT / f"docs/classes/{name}.txt")), np.random.default_rng(n)
    parts = [np.s_[:rows] for rows in (1, 2, 3, n, lam * n - 1, lam * n)]
    for part in [*parts, *(np.s_[:, :columns] for columns in (1, 2, 3, n - 1))]:
        design = shuffled(designs[random.integers(len(designs))], random)
        distinct = not urs.properties.repeated_rows(design)
        found = urs.find(n, lam, given=design[part], distinct=distinct)
        assert_completes(found.design, design[part], design.shape, distinct)


@cache
def every_design(n, lam, distinct):
    return np.array(list(urs.designs(n, lam, distinct=distinct, engine="lex")))


def is_held(cells, designs):
    """Whether a reduced design holds the cells, of which the first row begins 0, 1, 2, …"""
    wanted = Counter(map(tuple, cells.tolist()))
    enough = [(designs[:, :, : len(row)] == row).all(2).sum(1) >= k for row, k in wanted.items()]
    return bool(np.all(enough, axis=0).any())


@pytest.mark.parametrize("distinct", [False, True])
@pytest.mark.parametrize(("n", "lam"), [(4, 3), (5, 2), (6, 2), (6, 3)])
def test_none_agrees_with_a_filter_of_the_list(n, lam, distinct):
    designs, random, outcomes = every_design(n, lam, distinct), np.random.default_rng(lam), set()
    for trial in range(40):
        if trial % 2:
            cells = np.array([random.permutation(n) for _ in range(random.integers(2, 6))])
        else:  # Random pair graphs, from involutions, or three columns of a design
            pairs = [random.permutation(n)[: n // 2 * 2].reshape(-1, 2) for _ in range(lam)]
            cells = np.concatenate([*pairs, *(pair[:, ::-1] for pair in pairs)])
            if n % 2 or trial % 4:
                cells = shuffled(random.choice(every_design(n, lam, False)), random)[:, :3]
        found = urs.find(n, lam, given=cells, distinct=distinct)
        renamed = np.argsort([*cells[0], *set(range(n)).difference(cells[0])])[cells]
        assert (found.found, found.complete) == (is_held(renamed, designs), True)
        outcomes.add((found.found, found.method))
    assert outcomes >= {(True, "search"), (False, "given")}
    assert (n, lam) != (6, 3) or (False, "search") in outcomes


@pytest.mark.parametrize("distinct", [False, True])
@pytest.mark.parametrize(("n", "lam", "mu"), [(2, 3, 2), (2, 3, 3), (3, 2, 2)])
def test_columns_that_repeat_symbols_agree_with_a_naive_enumerator(n, lam, mu, distinct):
    designs, random = np.array(naive.designs(n, lam, distinct, mu)), np.random.default_rng(mu)
    outcomes = set()
    for _ in range(30):
        # A design's columns, of which some may be taken twice
        design = shuffled(random.choice(naive.designs(n, lam, mu=mu)), random)
        cells = design[:, random.integers(mu * n, size=random.integers(2, mu * n))]
        digits, orders = n ** np.arange(cells.shape[1]), permutations(range(mu * n), cells.shape[1])
        held = np.sort(designs[:, :, list(orders)] @ digits, axis=1)
        exists = (held == np.sort(cells @ digits)[:, None]).all(axis=1).any()
        found = urs.find(n, lam, mu=mu, given=cells, distinct=distinct)
        assert (found.found, found.complete) == (exists, True)
        if found.found:
            assert_completes(found.design, cells, design.shape, distinct)
        outcomes.add(found.found)
    assert outcomes == {False, True}


@pytest.mark.parametrize(("n", "lam", "mu"), [(3, 3, 2), (4, 2, 3), (1, 3, 2)])
def test_one_row_or_column_is_completed_by_a_construction(n, lam, mu):
    design = shuffled(urs.construct(n, lam, mu=mu), np.random.default_rng(0))
    for cells in design[:1], design[:, :1]:
        found = urs.find(n, lam, mu=mu, given=cells)
        assert found.method == "construction"
        assert_completes(found.design, cells, design.shape)


@pytest.mark.parametrize("engine", ["column", "orbit", "lex"])
def test_any_engine_completes_one_row_or_column(engine):
    design = shuffled(urs.construct(6, 3), np.random.default_rng(0))
    for cells in design[:1], design[:, :1]:
        assert_completes(urs.find(6, 3, given=cells, engine=engine).design, cells, design.shape)


def test_a_split_search_finds_a_completion_too():
    design = shuffled(urs.construct(6, 3), np.random.default_rng(1))
    for name, cells in ("orbit", design[:3]), ("column", design[:, :2]):
        text = ",".join(" ".join(map(str, row)) for row in cells + 1)
        problem = Problem("find", 6, 3, given=text)
        tally = finish_fitfully([registry.build(name, problem)], random.Random(0), 50)
        assert_completes(problem.completion(tally.designs[0][0]), cells, design.shape)


def test_names_stay_and_a_stopped_job_needs_no_file():
    names = ["oak", "ash", "yew", "elm", "fir", "box", "lime", "teak"]
    urs.write("held.csv", shuffled(urs.construct(8, 3), np.random.default_rng(3))[:3], names=names)
    held = Path("held.csv").read_text()
    with ticking_clock():
        next(in_short_runs("find 8 3 --given held.csv -o all.csv --workers 1"))
    (job,) = Path().glob("*.ckpt")
    assert urs.status(job).job.startswith("find 8 3 --given '")
    assert "another job" in cli(f"find 8 3 --checkpoint {job} -o all.csv").stderr
    Path("held.csv").unlink()
    assert cli(f"resume {job} --workers 1").exit_code == 0
    assert Path("all.csv").read_text().startswith(held)
    assert urs.verify(next(urs.read("all.csv")))


@pytest.mark.parametrize("n", [12, 13])
def test_given_rows_go_on_at_the_sizes_that_the_orbit_engine_takes_only_with_them(n):
    design = urs.construct(n, 2)
    assert urs.find(n, 2, given=design[:-3], checkpoint="job").engine == "orbit"
    engine = registry.build("orbit", Problem(**state_of(Path("job"))["problem"]))
    with editing(Path("job")) as state:  # As if it had been stopped at once
        state["routes"][0]["tally"]["designs"] = []
        state["routes"][0]["open"] = [[0, *root] for root in engine.roots()]
    assert_completes(urs.resume("job").design, design[:-3], design.shape)


@pytest.mark.parametrize(("header", "width"), [("", 2), ("", 3), ("first,second,third\n", 3)])
def test_columns_of_names_are_no_text(header, width):
    names = ["Ann Lee", "ash", "yew", "elm", "fir", "box", "lime", "teak"]
    rows = [[names[p] for p in row] for row in urs.construct(8, 3)[:, :width]]
    Path("held.csv").write_text(header + "".join(",".join(row) + "\n" for row in rows))
    found = json.loads(cli("find 8 3 --given held.csv --json --workers 1").stdout)
    assert [[found["names"][p - 1] for p in row[:width]] for row in found["design"]] == rows


def test_cells_long_tables_and_json():
    Path("sheet.csv").write_text("x,x,x,x,x\nx,b,a,d,c\nx,c,d,a,b\nx,x,x,x,x\n")
    found = json.loads(cli("find 4 1 --given sheet.csv --cells B2:E3 --json").stdout)
    assert (found["names"], found["design"][:2]) == ([*"abcd"], [[2, 1, 4, 3], [3, 4, 1, 2]])
    Path("long.csv").write_text("t,at,who\n1,1,y\n1,2,x\n")
    assert cli("find 2 1 --given long.csv --long t,at,who").stdout == "y x\nx y\n"


@pytest.mark.parametrize(
    ("words", "text", "code", "phrase"),
    [
        ("4 2", "a b c d\nb b a c", 1, "in row 2, symbol b occurs 2 times instead of 1"),
        ("4 1", "1 2 3 4\n1 3 4 2", 1, "in column 1, symbol 1 occurs 2 times instead of 1"),
        ("4 1", "1 2 3 4\n2 3 4 1", 1, "columns 1 and 2 have their reflections, symbol 2 occurs 2"),
        ("4 1", "1 2\n2 3\n3 4\n4 1", 1, "the pair (1,2) occurs 1 time but (2,1) occurs 0 times"),
        ("4 2 --engine orbit --distinct", "1 2 3 4\n1 2 3 4", 1, "rows 1 and 2 are equal"),
        ("5 2", "1 2 3 4 5\n1 2 3 5 4", 1, "none holds the given cells, as the search is complete"),
        ("3 3", "1 2 3\n2 1 3", 1, "by a theorem"),
        ("2 1", "2 1\n1 2", 0, "a whole design"),
        ("4 2", "1 2 3\n2 1 3", 2, "are 2 × 3, and a URS(4,2) is 8 × 4"),
        ("3 2", "a b c d\nb a d c", 2, "are 2 × 4"),
        ("4 2", "a b c d\nb a d c\nc d a b\nd c b e", 2, "need 5 symbols"),
        ("4 1", "oak ash\nash oak\nelm fir\nfir elk", 2, "Check 'elk'"),
        ("2 2", "1 2\n2 1\n\n2 1\n1 2", 2, "several designs"),
        ("3 2 --psca 3", "1 2 3", 2, "--psca"),
        ("3 2 --symmetry auto", "1 2 3", 2, "--symmetry"),
        ("3 2 --engine lex", "1 2 3\n2 1 3", 2, "cannot honour --given"),
        ("3 2 --engine column", "1 2 3\n2 1 3", 2, "cannot honour --given"),
        ("2 2 --mu 2", "1 1 2 2\n1 2 1 2", 2, "Give whole columns"),
        ("33 2", "1 2", 2, "up to 32 columns"),
        ("3 22", "1 2\n2 1\n1 3\n3 1\n2 3\n3 2\n" * 11, 2, "up to 64 rows"),
        ("3 2 -o given.txt", "# Held in May\n1 2 3", 2, "holds the given cells. Write to another"),
    ],
)
def test_answers_and_refusals(words, text, code, phrase):
    Path("given.txt").write_text(text)
    result = cli(f"find {words} --given given.txt")
    assert (result.exit_code, phrase in result.stderr) == (code, True), result.stderr
    assert Path("given.txt").read_text() == text


def test_a_root_must_be_the_given_rows():
    urs.find(6, 3, given=urs.construct(6, 3)[:4], checkpoint="job")
    assert "given" in state_of(Path("job"))["problem"]
    with editing(Path("job")) as state:
        state["routes"][0]["tally"]["designs"] = []
        state["routes"][0]["open"] = [[0, *["=123456"] * 5]]
    with pytest.raises(urs.InputError, match="cannot read"):
        urs.resume("job")
