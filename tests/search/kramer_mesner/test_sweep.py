"""The sweep over groups, and the groups that it grows."""

import re
from itertools import islice
from random import Random

import pytest

from fastursenum.errors import InputError
from fastursenum.search.kramer_mesner import subgroups
from fastursenum.search.kramer_mesner.engine import GroupTally, SweepEngine
from fastursenum.search.problem import Problem
from fastursenum.theory import groups
from fastursenum.theory.algebra import factorise
from tests import naive
from tests.matchings import is_fixed


def run(n, lam, seed=0, distinct=False, budget=10**6):
    engine = SweepEngine(Problem("find", n, lam, distinct, symmetry="auto", seed=seed))
    search = engine.open(*engine.roots())
    while not search.advance(budget):
        pass
    return search.take()


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(("n", "lam"), [(1, 1), (2, 5), (3, 2), (6, 3), (7, 2), (8, 3), (10, 7)])
def test_it_finds_a_design_and_reports_its_group(n, lam, seed):
    tally = run(n, lam, seed)
    ((design,),) = tally.designs
    assert design.shape == (lam * n, n)
    assert naive.is_urs(design.tolist())
    assert is_fixed(design, groups.parse_maps(",".join(tally.group), n))


def test_distinct_rows():
    assert len(set(map(bytes, run(6, 5, distinct=True).designs[0][0]))) == 30


def test_the_seed_alone_decides_the_design():
    first, again, other = run(8, 3, 1), run(8, 3, 1, budget=1), run(8, 3, 2)
    assert first.to_json() == again.to_json()
    assert first.group != other.group


def test_it_ends_without_a_design_and_proves_nothing():
    assert not run(3, 1).designs
    assert not SweepEngine(Problem("find", 3, 1, symmetry="auto")).proves_absence(GroupTally())


def test_split_deals_out_every_chain_once():
    engine = SweepEngine(Problem("find", 6, 1, symmetry="auto", seed=5))
    search = engine.open(("chains 5 10 110",))
    assert search.split(3) == [("chains 5 43 76",), ("chains 5 76 110",)]
    assert search.remaining() == [("chains 5 10 43",)]


def test_groups_that_run_out_of_time_are_saved_and_tried_again(monkeypatch):
    problem = Problem("find", 6, 3, symmetry="auto")
    monkeypatch.setattr(
        "fastursenum.search.kramer_mesner.engine.work_limit", lambda _, effort: 10**9 * effort
    )
    search = SweepEngine(problem).open(("chains 0 0 50",))
    while len(search.remaining()[0]) < 20:
        search.advance(1)
    ((_, *retries),) = search.remaining()
    assert not search.take().designs

    resumed = SweepEngine(problem).open(("chains 0 0 0", *retries))
    assert sorted(resumed.remaining()[0][1:]) == sorted(retries)
    while not resumed.advance(10**6):
        pass
    assert naive.is_urs(resumed.take().designs[0][0].tolist())


@pytest.mark.parametrize(
    "subproblem",
    [
        (),
        ("+1234",),
        ("chains 0 0 1", "any 9 1 ()"),
        ("chains 0 0 1", "involutions 1 1 (1,2)(1',2')"),
        ("chains 0 0 1", "identities 1 1 1 (1,2)"),
        ("chains 0 0 1", "identities 4 1 1 ()"),
    ],
)
def test_unreadable_work_is_refused(subproblem):
    with pytest.raises(InputError, match="cannot read"):
        SweepEngine(Problem("find", 4, 3, symmetry="auto")).open(subproblem)


def test_a_retry_from_four_identities_finds_a_urs_10_5():
    group = "(1,2)(3,4)(5,6)(7,8)(9,10)", "(3,7,5,9)(4,8,6,10)"
    diagonal = [word + re.sub(r"([0-9]+)", r"\1'", word) for word in group]
    inversion = groups.format_maps([groups.inversion(10)])
    step = f"identities 4 1 1 {','.join(diagonal)},{inversion}"
    search = SweepEngine(Problem("find", 10, 5, symmetry="auto")).open(("chains 0 0 0", step))
    assert search.remaining() == [("chains 0 0 0", step)]
    assert search.advance(10**9)
    assert naive.is_urs(search.take().designs[0][0].tolist())


@pytest.mark.parametrize("seed", range(10))
def test_a_group_grows_by_a_prime_and_keeps_its_fingerprint_under_conjugation(seed):
    random = Random(seed)
    group = subgroups.starting_group(8, seed % 2 == 0, seed % 4 == 0, random)
    for larger in islice(subgroups.extensions(group, seed % 2 == 0, 2, random), 3):
        index = len(larger) // len(group)
        assert factorise(index) == {index: 1}
        assert set(group.elements) < set(larger.elements)
        by = bytes(random.sample(range(8, 16), 8) + random.sample(range(8), 8))
        moved = groups.Group.generated([groups.conjugate(g, by) for g in larger.generators], 4096)
        assert (
            subgroups.fingerprint(moved)
            == subgroups.fingerprint(larger)
            != subgroups.fingerprint(group)
        )
