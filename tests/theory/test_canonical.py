"""Reduced and canonical forms, against all of G where that is small."""

import signal
from collections import Counter
from itertools import permutations, product
from math import factorial
from zlib import crc32

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastursenum as urs
from fastursenum.search.classes import ClassifyTally
from fastursenum.theory import canonical, rows
from fastursenum.theory.canonical import canonical_form, canonical_forms, holds_group, is_group
from fastursenum.theory.rows import is_reduced, reduce, relabelling
from tests import naive, samples
from tests.running import ROOT
from tests.samples import quick


def as_sorted(design):
    return sorted(map(tuple, design.tolist()))


def orbit(design):
    every = list(permutations(range(design.shape[1])))
    elements = product(every, every, (False, True))
    return [as_sorted(samples.moved(design, *element)) for element in elements]


@quick
@given(st.one_of(samples.designs(range(1, 9)), samples.permutation_stacks()), st.data())
def test_an_element_of_g_changes_no_canonical_form(design, data):
    form, other = canonical_form(design), canonical_form(data.draw(samples.images(design)))
    assert form.design.tobytes() == other.design.tobytes()
    assert form.aut == other.aut
    assert is_reduced(form.design)


@quick
@given(samples.permutation_stacks(most_symbols=4))
def test_the_form_lies_in_the_orbit_and_aut_is_the_stabiliser(design):
    form, images = canonical_form(design), orbit(design)
    assert as_sorted(form.design) in images
    assert form.aut == images.count(as_sorted(design))


@pytest.mark.parametrize(("n", "lam", "classes"), [(3, 2, 1), (4, 1, 1), (4, 2, 3), (4, 3, 5)])
def test_each_class_holds_as_many_reduced_designs_as_its_aut_says(n, lam, classes):
    forms = [canonical_form(np.array(design)) for design in naive.designs(n, lam)]
    sizes = Counter(form.design.tobytes() for form in forms)
    assert len(sizes) == classes
    for form in forms:
        distinct = len(set(as_sorted(form.design)))
        assert sizes[form.design.tobytes()] * form.aut == 2 * factorial(n) * distinct


@pytest.mark.parametrize("weakness", [None, "few colours", "few rounds", "few nodes"])
@pytest.mark.parametrize("case", ["4-4", "4-5", "5-4", "6-3"])
def test_a_batch_has_the_forms_of_its_designs_and_the_groups_of_bliss(monkeypatch, case, weakness):
    if weakness == "few colours":
        monkeypatch.setattr(canonical, "mix", lambda numbers, mix=canonical.mix: mix(numbers) % 61)
    elif weakness:
        monkeypatch.setattr(canonical, f"_MOST_{weakness.split()[1].upper()}", 4)
    chance, designs = np.random.default_rng(0), list(urs.read(ROOT / f"docs/classes/{case}.txt"))
    orders = chance.random((3, len(designs), 2, designs[0].shape[1])).argsort()
    copies = [
        chance.permutation(samples.moved(design, *orders[turn, at], inverted=turn == 1))
        for at, design in enumerate(designs)
        for turn in range(3)
    ]
    alone = [(form.design.tobytes(), form.aut) for form in map(canonical_form, designs)]
    assert len(set(alone)) == len(designs)
    together = canonical_forms(np.array(copies, dtype=np.uint8), {})
    assert together == [form for form in alone for _ in range(3)]


def test_stored_forms_carry_the_version_that_made_them():
    """If this fails because the forms have changed, raise `VERSION`."""
    designs = np.array(list(urs.read(ROOT / "docs/classes/5-4.txt")), dtype=np.uint8)
    forms = sorted(form for form, aut in canonical_forms(designs, {}) if aut <= 8)
    assert (canonical.VERSION, crc32(b"".join(forms))) == (3, 1214720371)


def test_designs_with_little_symmetry_need_no_bliss(monkeypatch):
    designs = np.array([urs.stack(samples.FIGURE_2, urs.construct(6, 2, seed=k)) for k in range(9)])
    auts = [canonical_form(design).aut for design in designs]
    monkeypatch.delattr(canonical, "_coloured_graph")
    assert [aut for _, aut in canonical_forms(designs.astype(np.uint8), {})] == auts
    assert len(set(auts)) > 2


@pytest.mark.parametrize(
    ("n", "lam", "mu", "classes"), [(1, 2, 3, 1), (2, 3, 2, 3), (2, 2, 3, 3), (3, 2, 2, 6)]
)
def test_the_classes_for_mu_above_one(n, lam, mu, classes):
    designs, tally = np.array(naive.designs(n, lam, mu=mu), dtype=np.uint8), ClassifyTally()
    tally.keep(designs)
    assert (len(tally.classes), tally.class_formula()) == (classes, len(designs))
    reduced = set(rows.cells(designs))
    elements = list(product(permutations(range(mu * n)), permutations(range(n))))
    for found in tally.sorted_classes():
        images = [rows.sort(samples.moved(found.design, *element)) for element in elements]
        copies = Counter(rows.cells(np.array(images, dtype=np.uint8)))
        assert found.aut == copies[found.design.tobytes()] == urs.properties.aut(found.design)
        assert found.reduced == len(copies.keys() & reduced)
        assert urs.verify(found.design).reduced
        other = images[len(images) // 3]
        assert np.array_equal(canonical_form(other).design, found.design)
        moved = urs.properties.apply_map(other, urs.isomorphic(other, found.design).map)
        assert np.array_equal(rows.sort(moved), found.design)
        seen = urs.inspect(other, aut=True, parts=True)
        assert found.indecomposable == (len(seen.parts) == 1)
        assert sum(map(len, seen.column_orbits)) == mu * n
        for generator in seen.generators:
            assert np.array_equal(rows.sort(urs.properties.apply_map(other, generator)), other)


def test_known_automorphism_groups():
    designs = [samples.FIGURE_1, samples.FIGURE_2, urs.construct(7, 2), urs.construct(8, 1)]
    assert [canonical_form(design).aut for design in designs] == [400, 1440, 1176, 21504]


@quick
@given(samples.permutation_stacks())
def test_reducing_relabels_the_symbols_and_sorts(design):
    reduced = reduce(design)
    assert reduced.tolist() == sorted(relabelling(design)[design].tolist())
    assert reduced[0].tolist() == list(range(design.shape[1]))
    assert np.array_equal(reduce(reduced), reduced)


def test_rows_sort_as_numbers_past_one_byte():
    wide = np.random.default_rng(0).choice([0, 1, 255, 256, 257], (60, 3)).astype(np.uint16)
    assert rows.sort(wide).tolist() == sorted(wide.tolist())
    different, times = rows.distinct(wide)
    assert dict(zip(as_sorted(different), times, strict=True)) == Counter(as_sorted(wide))


def test_groups_and_cosets_among_all_sets_of_rows_on_three_points():
    every = list(permutations(range(3)))
    subsets = [
        np.array([row for bit, row in enumerate(every) if chosen >> bit & 1])
        for chosen in range(1, 64)
    ]
    # The subgroups have the orders 1, 2, 2, 2, 3 and 6.
    assert sum(map(is_group, subsets)) == 6
    assert sum(map(holds_group, subsets)) == 6 + 3 + 3 + 3 + 2 + 1


def test_a_group_twice_is_no_group():
    assert is_group(urs.construct(8, 1))
    assert not holds_group(np.tile(urs.construct(8, 1), (2, 1)))


@pytest.mark.parametrize("form", [reduce, canonical_form])
@pytest.mark.parametrize("matrix", [[[0, 0, 1]], [[0, 0, 1, 1], [0, 1, 1, 1]], [[0, 2], [2, 0]]])
def test_forms_need_balanced_rows(form, matrix):
    with pytest.raises(urs.InputError, match="every symbol equally often"):
        form(np.array(matrix))


@pytest.mark.parametrize(
    "call",
    [urs.properties.aut, urs.properties.canonical_form, lambda rows: urs.inspect(rows, aut=True)],
)
def test_the_limit_counts_distinct_rows(monkeypatch, call):
    monkeypatch.setattr(canonical, "MAX_EDGES", 5 * (10 + 10))
    call(np.tile(samples.FIGURE_1, (3, 1)))
    with pytest.raises(urs.InputError, match="too large for a canonical form"):
        call(samples.FIGURE_2)


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs a timer of CPU time")
@pytest.mark.parametrize("attribute", ["design", "aut", "generators"])
def test_ctrl_c_within_bliss_is_a_keyboard_interrupt(attribute):
    # Switching a cycle in two rows leaves a Latin square on which bliss runs for long.
    square = np.add.outer(np.arange(100), np.arange(100)) % 100
    square[[0, 20], ::20] = square[[20, 0], ::20]
    square[1::25, [1, 26]] = square[1::25, [26, 1]]
    form = canonical_form(square)
    assert form._graph.vcount() > 100 * 100  # The signal must not come while the graph is built.
    before = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    try:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0.03)
        with pytest.raises(KeyboardInterrupt):
            getattr(form, attribute)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)


def test_few_rows_of_many_symbols_make_a_small_graph():
    form = canonical_form(np.arange(400)[np.newaxis])
    assert form._graph.vcount() == 2 + 3 * 400 + 1
    assert form.aut == 2 * factorial(400)


def test_a_canonical_form_is_right_where_cells_are_unused():
    two_swaps = np.array([[0, 1, 2, 3, 4], [1, 0, 3, 2, 4]])
    four_cycle = np.array([[0, 1, 2, 3, 4], [1, 2, 3, 0, 4]])
    assert not urs.isomorphic(two_swaps, four_cycle)
    assert urs.isomorphic(two_swaps, two_swaps[:, ::-1])
    # The centraliser of the second row, times swapping the two rows, times inverting.
    assert canonical_form(two_swaps).aut == 8 * 2 * 2
