"""Expansion gives exactly the reduced designs of the given classes, in any memory."""

from functools import cache
from itertools import islice, permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastursenum as urs
from fastursenum.search import expansion
from fastursenum.theory.rows import cycle_type, cycle_types
from tests import naive
from tests.driving import as_tuples

SIZES = [(1, 1), (1, 3), (2, 1), (2, 3), (3, 2), (4, 1), (4, 2), (4, 3), (5, 2)]


def reduced_designs_of(design):
    """By the definition: every inversion, order of the columns, and row made the identity."""
    found = set()
    for rows in (design, design.argsort()):
        for columns in permutations(range(design.shape[1])):
            for first in (moved := rows[:, columns]):
                found.add(tuple(sorted(map(tuple, first.argsort()[moved].tolist()))))
    return found


@cache
def classes(n, lam):
    """Each class as the sorted list of its reduced designs."""
    left, found = set(naive.designs(n, lam)), []
    while left:
        found.append(sorted(reduced_designs_of(np.array(min(left)))))
        left -= set(found[-1])
    return found


@given(st.data(), st.sampled_from(SIZES), st.booleans(), st.sampled_from([1, 100, 1 << 20]))
@settings(max_examples=25)
def test_any_classes_from_any_design_on_in_any_memory(data, size, keeps, window):
    chosen = data.draw(st.lists(st.sampled_from(classes(*size)), min_size=1, max_size=4))
    given = np.array([data.draw(st.sampled_from(members)) for members in chosen], dtype=np.uint8)
    expected = sorted({design for members in chosen for design in members})
    done = data.draw(st.integers(0, len(expected)))
    after = np.array(expected[done - 1], dtype=np.uint8) if done else None
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(expansion, "KEPT_BYTES", keeps << 20)
        patch.setattr(expansion, "WINDOW_BYTES", window)
        patch.setattr(expansion, "_ROWS_AT_ONCE", 100)
        assert as_tuples(expansion.expand(given, after)) == expected[done:]


@pytest.mark.parametrize(("n", "lam"), [pytest.param(5, 4, marks=pytest.mark.slow), (6, 2)])
def test_short_of_memory_it_still_equals_the_lex_search(monkeypatch, n, lam):
    monkeypatch.setattr(expansion, "KEPT_BYTES", 50_000)
    monkeypatch.setattr(expansion, "WINDOW_BYTES", 20_000)
    monkeypatch.setattr(expansion, "_ROWS_AT_ONCE", 10_000)
    given = np.array([found.design for found in urs.classify(n, lam).classes])
    listed = np.concatenate(list(expansion.expand(given)))
    assert np.array_equal(listed, list(urs.designs(n, lam, engine="lex")))


def test_the_second_rows_are_all_those_of_their_type_in_order():
    rows = [(0, *rest) for rest in permutations(range(1, 7))]
    for lengths in (kind for kind in cycle_types(7) if 1 in kind):
        expected = [row for row in rows[300:] if cycle_type(row) == lengths]
        assert list(expansion._rows_of_type(lengths, 1, rows[300])) == expected


def test_a_vast_class_starts_at_once():
    batches = filter(len, expansion.expand(urs.construct(16, 1)[None].astype(np.uint8)))
    first = as_tuples(islice(batches, 3))
    assert first == sorted(set(first))
    assert naive.is_urs(first[0])
    assert naive.is_urs(first[-1])
