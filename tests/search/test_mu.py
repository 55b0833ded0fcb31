"""Designs whose rows hold each symbol μ times."""

import random
from itertools import product
from math import factorial

import numpy as np
import pytest

from fastursenum.search import reference, registry
from fastursenum.search.column.roots import all_roots, labelled_graphs
from fastursenum.search.problem import Problem, Switches
from tests import naive
from tests.driving import finish, finish_fitfully

SMALLEST = [(1, 2, 3), (2, 1, 2), (2, 3, 2), (2, 4, 2), (2, 2, 3), (2, 3, 3), (3, 1, 2), (3, 2, 2)]
COUNTS = {(3, 3, 2): 364, (4, 1, 2): 1, (4, 2, 2): 1462, (5, 2, 2): 966, (3, 3, 3): 0}


def counted(name, n, lam, mu, distinct=False):
    return finish(registry.build(name, Problem("count", n, lam, distinct, mu=mu))).count


@pytest.mark.parametrize("distinct", [False, True])
@pytest.mark.parametrize(("n", "lam", "mu"), SMALLEST)
def test_both_engines_agree_with_a_naive_enumerator(n, lam, mu, distinct):
    designs = naive.designs(n, lam, mu=mu)
    expected = sum(not distinct or len(set(rows)) == len(rows) for rows in designs)
    assert reference.count(n, lam, distinct, mu) == expected
    assert counted("reference", n, lam, mu, distinct) == expected
    assert counted("column", n, lam, mu, distinct) == expected


@pytest.mark.parametrize("name", ["reference", "column"])
@pytest.mark.parametrize("size", COUNTS)
def test_the_counts(size, name):
    assert counted(name, *size) == COUNTS[size]


@pytest.mark.parametrize("off", ["bans", "groups", "degree", "demands", "triples", "lists"])
@pytest.mark.parametrize("size", [(2, 3, 4), (3, 2, 3), (3, 3, 2), (4, 2, 2)])
def test_no_switch_and_no_stop_changes_a_count(size, off):
    n, lam, mu = size
    engines = [registry.build("column", Problem("count", n, lam, mu=mu)) for _ in range(2)]
    engines[0].switches = Switches(**{off: False})
    expected = counted("reference", *size)
    assert finish(engines[0]).count == expected
    assert finish_fitfully(engines, random.Random(n), 500).count == expected


@pytest.mark.parametrize(("n", "mu"), [(2, 16), (4, 8)])
def test_weights_too_large_for_a_word(n, mu):
    """With λ = 1, the one design is the table of ℤ₂ or ℤ₂², with each column μ times."""
    assert counted("column", n, 1, mu) == 1


@pytest.mark.parametrize(("n", "lam"), [(1, 3), (2, 5), (3, 3), (4, 2), (5, 1)])
def test_the_roots_stand_for_all_symmetric_matrices(n, lam):
    upper = np.array([*product(range(lam + 1), repeat=n * (n - 1) // 2)], dtype=int)
    graphs = np.zeros((len(upper), n, n), dtype=int)
    graphs[:, *np.triu_indices(n, 1)] = upper
    labelled = ((graphs.sum(axis=1) + graphs.sum(axis=2)) <= lam).all(axis=1).sum()
    roots = reference.roots(n, lam, mu=2)
    assert sum(factorial(n) // reference.canonical_form(root)[1] for root in roots) == labelled
    assert labelled_graphs((lam,) * n, loops=True) == labelled
    assert len(list(all_roots(n, lam, loops=True))) == len(roots)
