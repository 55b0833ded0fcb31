"""What is special to the lex engine: levels without a list, sorted streams, and its steps."""

import random

import pytest

from fastursenum.errors import InputError
from tests import naive
from tests.driving import designs_of, engine_for, finish, finish_fitfully


@pytest.mark.parametrize("capacity", [1, 20])
@pytest.mark.parametrize("distinct", [False, True])
@pytest.mark.parametrize(("n", "lam"), [(1, 2), (2, 2), (4, 3), (5, 2), (8, 1)])
def test_rows_built_cell_by_cell_give_the_same_list(monkeypatch, capacity, distinct, n, lam):
    engine = engine_for("lex", "list", n, lam, distinct)
    expected = designs_of(finish(engine))
    monkeypatch.setattr("fastursenum.search.lex.engine.TABLE_CAPACITY", capacity)
    assert designs_of(finish(engine)) == expected
    assert designs_of(finish_fitfully([engine], random.Random(n), 2000)) == expected


@pytest.mark.parametrize(("n", "lam"), [(16, 1), (16, 3), (8, 100)])
def test_large_cases_stream_their_first_designs(n, lam):
    engine = engine_for("lex", "list", n, lam)
    running, designs = engine.open(engine.roots()[0]), []
    while len(designs) < 2:
        assert not running.advance(10**6)
        designs += designs_of(running.take())
    assert designs[0] < designs[1]
    assert naive.is_urs(designs[0])


def test_subproblems_reach_into_the_second_block():
    engine = engine_for("lex", "count", 6, 2)
    running = engine.open(("+123456", "+132546"))
    running.advance(0)
    subproblems = running.split(4) + running.remaining()
    assert all(steps[2][1:3] == "21" for steps in subproblems)
    assert len(subproblems) >= 4
    assert finish(engine, subproblems).count == finish(engine, [("+123456", "+132546")]).count > 0


def test_a_prefix_that_breaks_a_bound_has_no_design():
    assert finish(engine_for("lex", "count", 4, 1), [("+1234", "+2341")]).count == 0


@pytest.mark.parametrize(
    "steps",
    [
        (),
        ("+2134",),
        ("+1234", "+1235"),
        ("+1234", "+2143"),
        ("+1234", "+1243", "+2143", "+2134"),
        ("+1234", "<1432", ">1243"),
        ("+1234", "-1243"),
        ("+123",),
    ],
)
def test_senseless_steps_are_refused(steps):
    with pytest.raises(InputError, match="cannot read"):
        engine_for("lex", "count", 4, 2).open(steps)
