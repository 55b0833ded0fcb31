"""`--mu` in the commands that search, and in `bounds`."""

import json
from pathlib import Path

import pytest

import fastursenum as urs
from fastursenum.theory import recipes
from tests.released.checkpoint_format import state_of
from tests.running import cli, in_short_runs, ticking_clock

pytestmark = pytest.mark.usefixtures("folder")


def printed(line):
    result = cli(f"{line} --json")
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def test_the_two_searches_by_columns_check_each_other():
    found = printed("count 3 3 --mu 2 --double-check --workers 1")
    assert (found["mu"], found["count"], found["routes"]) == (2, 364, ["column", "reference"])
    other = urs.count(3, 3, mu=2, engine="reference", double_check=True)
    assert other.routes == ["reference", "column"]
    assert printed("estimate 3 3 --mu 2")["count_expected"] == 364


def test_a_stopped_classification_goes_on():
    with ticking_clock():
        next(in_short_runs("classify 4 2 --mu 2 -o classes.txt --workers 1"))
        (job,) = Path().glob("fastursenum-classify-4-2-mu2-*.ckpt")
        assert urs.status(job).job.startswith("classify 4 2 --mu 2 ")
        assert "another job" in cli(f"classify 4 2 -o classes.txt --checkpoint {job}").stderr
        *_, last = in_short_runs(f"resume {job} --workers 1")
    assert last.stdout.endswith("28 classes, 1462 reduced designs\n")
    assert "URS(4,2,2)" in last.stderr
    assert "28 of URS(4,2,2), reduced" in cli("verify classes.txt").stdout


def test_parts_add_up_and_belong_to_their_mu():
    for part in 1, 2, 3:
        urs.classify(4, 2, mu=2, part=(part, 3), checkpoint=f"{part}.ckpt")
    merged = urs.merge(["1.ckpt", "2.ckpt", "3.ckpt"])
    assert (merged.mu, merged.count, len(merged.classes)) == (2, 1462, 28)
    urs.classify(4, 2, part=(3, 3), checkpoint="other.ckpt")
    assert cli("merge 1.ckpt 2.ckpt other.ckpt").exit_code == 2


def test_only_a_job_with_mu_stores_it():
    """Earlier releases refuse a key that they do not know, and must still open all other jobs."""
    urs.count(3, 2, checkpoint="plain")
    urs.count(3, 2, mu=2, checkpoint="wide")
    plain, wide = (state_of(Path(name))["problem"] for name in ("plain", "wide"))
    assert plain.keys() == {"goal", "n", "lam", "distinct", "psca", "symmetry", "seed"}
    assert wide == plain | {"mu": 2}


@pytest.mark.parametrize("distinct", [False, True])
@pytest.mark.parametrize("mu", [2, 3])
def test_theory_and_find_agree_with_the_count(mu, distinct):
    for n, lam in (1, 1), (1, 2), (2, 1), (2, 3), (2, 4), (3, 1), (3, 2), (3, 3), (4, 1), (6, 1):
        exists = urs.count(n, lam, mu=mu, distinct=distinct).count > 0
        assert urs.bounds(n, lam, mu=mu, distinct=distinct).exists in (exists, None)
        for engine in "auto", "column":
            found = urs.find(n, lam, mu=mu, distinct=distinct, engine=engine)
            assert (found.found, found.complete) == (exists, True)
            if exists:
                verdict = urs.verify(found.design)
                assert (verdict.ok, verdict.lam, verdict.mu, verdict.reduced) == (1, lam, mu, 1)
                assert not (distinct and urs.properties.repeated_rows(found.design))


def test_bounds_uses_no_theorem_that_needs_permutations():
    assert [recipes.ruled_out(10, 3, mu=2), recipes.ruled_out(7, 3, mu=2)] == [None, None]
    three, five = printed("bounds 3 3 --mu 4"), printed("bounds 5 --mu 2")
    assert (three["exists"], three["k_upper"], three["max_repeats"]) == (True, 3, 3)
    assert (five["k_lower"], five["k_upper"], five["k_upper_paper"]) == (5, None, None)


@pytest.mark.parametrize(
    ("line", "phrase"),
    [
        ("count 3 2 --mu 0", "μ must be"),
        ("count 3 2 --mu 11", "32 columns"),
        ("classify 11 3 --mu 2", "for n = 11, λ up to 2"),
        ("find 7 9 --mu 2", "for n = 7, λ up to 4"),
        ("count 3 2 --mu 2 --psca 2", "Leave out --psca or --mu"),
        ("count 3 2 --mu 2 --engine lex", "cannot honour --mu"),
        ("classify 3 2 --mu 2 --engine orbit", "cannot honour --mu"),
        ("find 3 2 --mu 2 --symmetry auto", "cannot honour --mu"),
    ],
)
def test_refusals(line, phrase):
    result = cli(line)
    assert (result.exit_code, phrase in result.stderr) == (2, True), result.stderr
