"""The annealer under caps: against the definition, and against exhaustive search."""

from itertools import combinations, combinations_with_replacement, permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastursenum as urs
from fastursenum.search.annealer import Annealer, Start, random_squares
from fastursenum.theory import schedules
from tests.measures import measures, of_result, order_of_merit, textbook


def best_of_all(held, trials):
    """The `order_of_merit` of the best way to go on."""
    n = len(held[0])
    orders = np.array(list(permutations(range(n))))
    ways = list(combinations_with_replacement(range(len(orders)), trials - len(held)))
    new = orders[np.array(ways, dtype=int)]
    placed = (new[..., None] == np.arange(n)).sum(axis=1) + np.eye(n)[held].sum(axis=0)
    spreads, aims = np.ptp(placed, axis=(1, 2)), textbook(n, trials)
    evenest = new[spreads == spreads.min()].tolist()
    return min(order_of_merit(measures([*held, *rows]), aims) for rows in evenest)


@pytest.mark.parametrize(
    ("n", "trials"),
    [
        *((3, trials) for trials in range(1, 11)),
        *((4, trials) for trials in range(2, 6)),
        *((5, 2), (5, 3)),
        *(pytest.param(*size, marks=pytest.mark.slow) for size in [(4, 6), (5, 4), (6, 2)]),
    ],
)
def test_the_deviation_is_that_of_exhaustive_search(n, trials, monkeypatch):
    monkeypatch.setattr("fastursenum.search.annealer.BUDGET", 1_000_000)
    result = urs.schedule(n, trials)
    assert measures(result.design.tolist()) == of_result(result)
    # Names can be exchanged, so the first trial is the identity.
    assert order_of_merit(of_result(result), textbook(n, trials)) == best_of_all([range(n)], trials)


@pytest.mark.parametrize(("n", "most_new", "cases"), [(2, 5, 8), (3, 6, 16), (4, 4, 12), (5, 2, 4)])
def test_held_trials_go_on_as_in_exhaustive_search(n, most_new, cases, monkeypatch):
    monkeypatch.setattr("fastursenum.search.annealer.BUDGET", 2_000_000)
    random = np.random.default_rng(n)
    for _ in range(cases):
        held = [random.permutation(n).tolist() for _ in range(random.integers(1, 8))]
        trials = len(held) + int(random.integers(1, most_new + 1))
        rows = urs.schedule(trials=trials, after=held).design.tolist()
        assert (rows[: len(held)], len(rows)) == (held, trials)
        assert order_of_merit(measures(rows), textbook(n, trials)) == best_of_all(held, trials)


@settings(max_examples=40)
@given(st.integers(3, 9), st.integers(1, 30), st.integers(0, 4), st.integers(0, 99))
def test_moves_track_the_energy_and_the_rank(n, new, old, seed):
    random, trials = np.random.default_rng(seed), new + old
    fewest, aims = max(trials // n - seed % 2, 0), schedules.textbook(n, trials)
    held = random.random((old, n)).argsort()
    core = random_squares(n, -(-new // n), random)[:new]
    start = Start(core, n, penalty=5, aims=aims, fewest_follows=fewest, held=held)
    run = Annealer(start, 20, -1, random)
    while not run.finished:
        run.advance(20)

    def outside(count, low, width):
        return max(low - count, 0, count - low - width) ** 2

    rows = [*held.tolist(), *run._state.cells.tolist()]
    placed = [column.count(p) for column in zip(*rows, strict=True) for p in range(n)]
    excess = 8 * sum(outside(count, trials // n, aims[0]) for count in placed)
    for p, q in combinations(range(n), 2):
        gaps = [row.index(q) - row.index(p) for row in rows]
        excess += outside(abs(sum(np.sign(gaps))), 0, aims[1])
        excess += sum(outside(gaps.count(gap), fewest, aims[2]) for gap in (1, -1))
    assert old or measures(rows)[0] <= 1
    assert run._energy == measures(rows)[3] + 5 * excess
    *spreads, deviation = measures([*held.tolist(), *run.best().tolist()])
    assert run.least == schedules.rank(spreads, deviation, aims)


@pytest.mark.slow
def test_the_search_improves_on_the_formulas():
    """They give a deviation of 126 for 20 trials, and a carry-over spread of 2 for the others."""
    assert urs.schedule(7, 20).deviation <= 66
    for n, trials in (7, 11), (15, 23):
        assert measures(urs.schedule(n, trials).design.tolist())[:3] == textbook(n, trials)
