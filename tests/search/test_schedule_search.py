"""The annealer under caps: against the definition, and against exhaustive search."""

from itertools import combinations, combinations_with_replacement, permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastursenum as urs
from fastursenum.search.annealer import NEVER, Annealer, Start, random_squares
from tests.measures import measures, of_result, within_caps


def least_within_caps(n, trials):
    """Over all schedules. Names can be exchanged, so the first trial is the identity."""
    orders = np.array(list(permutations(range(n))))
    others = list(combinations_with_replacement(range(len(orders)), trials - 1))
    rows = orders[np.array([(0, *it) for it in others])]
    held = (rows[..., None] == np.arange(n)).sum(axis=1)
    balanced = rows[np.ptp(held, axis=(1, 2)) <= 1].tolist()
    return min(found[3] for found in map(measures, balanced) if within_caps(found))


@pytest.mark.parametrize(
    ("n", "trials"),
    [
        *((3, trials) for trials in range(1, 11)),
        *((4, trials) for trials in range(2, 6)),
        *((5, 2), (5, 3)),
        *(pytest.param(*it, marks=pytest.mark.slow) for it in [(4, 6), (5, 4), (6, 2)]),
    ],
)
def test_the_deviation_is_that_of_exhaustive_search(n, trials, monkeypatch):
    monkeypatch.setattr("fastursenum.search.annealer.BUDGET", 1_000_000)
    result = urs.schedule(n, trials)
    assert measures(result.design.tolist()) == of_result(result)
    assert within_caps(of_result(result))
    assert result.deviation == least_within_caps(n, trials)


@settings(max_examples=40)
@given(st.integers(3, 9), st.integers(1, 30), st.integers(0, 99))
def test_switches_keep_the_positions_and_track_the_energy(n, trials, seed):
    random, fewest = np.random.default_rng(seed), max(trials // n - seed % 2, 0)
    core = random_squares(n, -(-trials // n), random)[:trials]
    run = Annealer(Start(core, n, penalty=5, fewest_follows=fewest), 20, -1, random)
    while not run.finished:
        run.advance(20)
    rows = run._state.cells.tolist()
    excess = 0
    for p, q in combinations(range(n), 2):
        gaps = [row.index(q) - row.index(p) for row in rows]
        excess += max(abs(sum(np.sign(gaps))) - 2, 0)
        excess += sum(max(fewest - it, 0, it - fewest - 2) for it in map(gaps.count, (1, -1)))
    assert measures(rows)[0] <= 1
    assert run._energy == measures(rows)[3] + 5 * excess
    if run.least != NEVER:
        best = measures(run.best().tolist())
        assert within_caps(best)
        assert best[3] == run.least


@pytest.mark.slow
def test_the_search_improves_on_the_formulas():
    """They give a deviation of 126."""
    assert urs.schedule(7, 20).deviation <= 66
