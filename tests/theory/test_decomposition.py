"""Parts of designs, against a search through all sub-multisets."""

import json
from collections import Counter
from itertools import combinations, permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastursenum as urs
from fastursenum.properties import is_indecomposable, parts
from fastursenum.theory import decomposition
from tests import naive, samples
from tests.running import ROOT, cli
from tests.samples import quick


def splits(design):
    """Whether up to half of the rows are a URS: any λ from each block of one first symbol."""
    n, rows = int(design.max()) + 1, sorted(map(tuple, design.tolist()))
    blocks = [[row for row in rows if row[0] == symbol] for symbol in range(n)]

    def extends(chosen, symbol, lam):
        if (
            max(Counter(cell for row in chosen for cell in enumerate(row)).values(), default=0)
            > lam
        ):
            return False
        if symbol == n:
            return naive.is_urs(chosen)
        choices = set(combinations(blocks[symbol], lam))
        return any(extends(chosen + more, symbol + 1, lam) for more in choices)

    return any(extends((), 0, lam) for lam in range(1, len(rows) // n // 2 + 1))


def check_parts(design):
    found = parts(design)
    assert sorted(np.concatenate(found).tolist()) == sorted(design.tolist())
    assert all(naive.is_urs(part.tolist()) and not splits(part) for part in found)
    assert is_indecomposable(design) == (len(found) == 1)
    assert list(map(len, found)) == sorted(map(len, found))
    return found


@quick
@given(samples.designs(range(1, 9)), st.sampled_from([1, 2, 100]))
def test_the_parts_add_up_and_are_indecomposable(design, steps):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(decomposition, "_STEPS_BEFORE_PARITIES", steps)
        check_parts(design)


@pytest.mark.parametrize(("case", "number"), [("4-4", 0), ("5-4", 27), ("6-3", 3), ("8-2", 8)])
def test_the_indecomposable_classes(monkeypatch, case, number):
    designs = list(urs.read(ROOT / f"docs/classes/{case}.txt"))
    whole = [len(check_parts(design)) == 1 for design in designs]
    assert sum(whole) == number
    monkeypatch.setattr(decomposition, "_STEPS_BEFORE_PARITIES", 1)
    assert list(map(is_indecomposable, designs)) == whole


@pytest.mark.parametrize("weakness", [None, "few dimensions", "poor weights"])
def test_a_batch_splits_as_its_designs_do(monkeypatch, weakness):
    if weakness == "few dimensions":
        monkeypatch.setattr(decomposition, "_MOST_DIMENSIONS", 1)
    elif weakness:
        real = decomposition._weights
        monkeypatch.setattr(decomposition, "_weights", lambda *size: [w << 62 for w in real(*size)])
    batches = [list(urs.read(ROOT / f"docs/classes/{case}.txt")) for case in ("5-4", "6-3", "4-1")]
    for designs in map(np.array, [*batches, naive.designs(3, 2, mu=2), naive.designs(1, 2)]):
        assert decomposition.are_indecomposable(designs) == list(map(is_indecomposable, designs))


def test_the_parts_for_mu_above_one():
    for design in [*naive.designs(3, 2, mu=2)[::9], *naive.designs(2, 3, mu=2)]:
        found = parts(design)
        assert sorted(map(tuple, np.concatenate(found).tolist())) == list(design)
        for part in map(np.ndarray.tolist, found):
            subsets = (rows for k in range(1, len(part)) for rows in combinations(part, k))
            assert naive.is_urs(part)
            assert not any(map(naive.is_urs, subsets))


def test_parities_settle_what_bounds_alone_cannot(monkeypatch):
    monkeypatch.setattr(decomposition, "MAX_WORK", 10**7)
    assert sum(map(len, parts(urs.construct(14, 21, distinct=True)))) == 294


def test_a_part_may_be_repeated_many_times():
    design = np.concatenate([np.tile(samples.FIGURE_2, (500, 1)), urs.construct(6, 2)])
    assert sum(map(len, parts(design))) == len(design)
    assert not is_indecomposable(np.tile(samples.FIGURE_1, (2, 1)))


def test_designs_with_many_columns():
    design = urs.stack(urs.construct(20, 5), urs.construct(20, 2, seed=1))
    assert [len(part) for part in parts(design)] == [40, 100]


@pytest.mark.parametrize("steps", [1, 100])
def test_rows_need_not_be_permutations(monkeypatch, steps):
    monkeypatch.setattr(decomposition, "_STEPS_BEFORE_PARITIES", steps)
    odd = urs.construct(3, 3, mu=2)
    assert not any(urs.verify(rows).ok for rows in combinations(odd, 3))
    assert is_indecomposable(odd)
    found = parts(np.tile(urs.construct(4, 2), 2))
    assert [part.shape for part in found] == [(4, 8), (4, 8)]


@pytest.mark.parametrize("function", [parts, is_indecomposable])
def test_what_is_refused(monkeypatch, function):
    with pytest.raises(urs.InputError, match=r"Only a URS has parts.*columns 1 and 2"):
        function([[0, 1, 2], [1, 2, 0], [2, 0, 1]])
    monkeypatch.setattr(decomposition, "MAX_PATTERNS", 99)
    with pytest.raises(urs.InputError, match="too large to split"):
        function(samples.FIGURE_1)


def test_the_limit_on_work_gives_no_answer(monkeypatch, folder):
    urs.write("design.txt", samples.FIGURE_1)
    monkeypatch.setattr(decomposition, "MAX_WORK", 5000)
    with pytest.raises(urs.UndecidedError):
        is_indecomposable(samples.FIGURE_1)
    result = cli("inspect design.txt --parts --json")
    assert (result.exit_code, result.stdout) == (3, "")


def test_a_wrong_part_fails_the_self_check(monkeypatch):
    def first_row(self, different, times):
        return None if times.sum() == 1 else np.eye(len(times), dtype=int)[0]

    monkeypatch.setattr(decomposition._Search, "proper_part", first_row)
    with pytest.raises(urs.SelfCheckError):
        parts(samples.FIGURE_1)


def test_inspect_prints_the_parts_with_their_names(folder):
    urs.write("twice.csv", [[0, 1], [1, 0]] * 2, names=["early tea", "milk"])
    part = 'an indecomposable URS(2,1)\n"early tea" milk\nmilk "early tea"\n'
    printed = cli("inspect twice.csv --parts").stdout
    assert printed.endswith(f"\npart 1 of 2: {part}\npart 2 of 2: {part}")
    (found,) = json.loads(cli("inspect twice.csv --parts --json").stdout)["designs"]
    assert found["parts"] == 2 * [[[1, 2], [2, 1]]]
    assert found["generators"] is None
    urs.write("whole.txt", list(permutations(range(3))))
    assert cli("inspect whole.txt --parts").stdout.endswith("\nThe design is indecomposable.\n")


def test_inspect_notes_the_options_that_have_no_effect(folder):
    urs.write("other.txt", [[0, 0, 1], [0, 1, 1]])
    result = cli("inspect other.txt --aut --parts --json")
    (found,) = json.loads(result.stdout)["designs"]
    assert (result.exit_code, found["parts"], found["generators"]) == (0, None, None)
    assert "--aut has no effect" in result.stderr
    assert "--parts has no effect" in result.stderr
    assert cli("inspect other.txt --aut --parts -q").stderr == cli("inspect other.txt").stderr == ""
    urs.write("design.txt", samples.FIGURE_1)
    assert cli("inspect design.txt --aut --parts").stderr == ""


@pytest.mark.slow
def test_classify_marks_the_indecomposable_classes():
    result = urs.classify(5, 4)
    classes = result.to_json()["classes"]
    marks = [found["indecomposable"] for found in classes]
    assert marks == [not splits(np.array(found["design"]) - 1) for found in classes]
    table = result.render("csv").split()
    assert [line.rpartition(",")[2] for line in table] == [
        "indecomposable",
        *map(json.dumps, marks),
    ]
