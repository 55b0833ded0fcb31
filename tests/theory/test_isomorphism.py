"""Maps, generators and orbits, against all of G where that is small."""

import json
import re
from itertools import permutations, product
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastursenum as urs
from fastursenum.properties import apply_map
from fastursenum.theory.canonical import CanonicalForm
from fastursenum.theory.groups import Group, orbit_of_row, parse_maps
from tests import samples
from tests.running import ROOT, cli
from tests.samples import quick


def as_sorted(design):
    return sorted(map(tuple, np.asarray(design).tolist()))


def all_of_g(n):
    return product(permutations(range(n)), permutations(range(n)), (False, True))


def as_sets(orbits):
    return {frozenset(orbit.tolist()) for orbit in orbits}


@quick
@given(st.one_of(samples.designs(range(1, 9)), samples.permutation_stacks()), st.data())
def test_an_element_of_g_is_recovered_as_a_map(design, data):
    other = data.draw(samples.images(design))
    found = urs.isomorphic(design, other)
    assert found
    assert as_sorted(apply_map(design, found.map)) == as_sorted(other)


def test_a_map_means_what_it_means_to_the_search_under_a_group():
    row = np.array([2, 0, 3, 1], dtype=np.uint8)
    assert apply_map([row], "(1,2,3)").tolist() == [[3, 2, 0, 1]]
    assert apply_map([row], "(1,1')(2,2')(3,3')(4,4')").tolist() == [row.argsort().tolist()]
    for text in ("(1,2,3)(2',4')", "(1,2',3,1')(2,4',4,3')"):
        images = [row[None]]
        for _ in range(12):
            images.append(apply_map(images[-1], text))
        orbit = orbit_of_row(row, parse_maps(text, 4), 12)
        assert set(as_sorted(np.concatenate(images))) == set(as_sorted(orbit))


def test_no_is_said_exactly_outside_the_orbit():
    stacks = np.array(list(product(permutations(range(3)), repeat=3)))[::5]
    for design in stacks[::9]:
        orbit = [as_sorted(samples.moved(design, *element)) for element in all_of_g(3)]
        for other in stacks:
            assert urs.isomorphic(design, other).isomorphic == (as_sorted(other) in orbit)


def test_repeats_and_sizes_tell_designs_apart():
    once, other = urs.construct(4, 1), urs.construct(4, 1)[:, [0, 2, 3, 1]]
    assert not urs.isomorphic(urs.stack(*[once] * 3, other), urs.stack(once, once, other, other))
    assert urs.isomorphic(urs.stack(once, once, other), urs.stack(once, other, other))
    assert urs.isomorphic(once, urs.stack(once, once)) == urs.Isomorphism(False, None)


def test_maps_on_more_points_than_a_byte_holds():
    design = urs.construct(130, 2)
    other = samples.moved(design, np.roll(np.arange(130), 1)[::-1] * 3 % 130, range(130), True)
    assert as_sorted(apply_map(design, urs.isomorphic(design, other).map)) == as_sorted(other)


@quick
@given(samples.permutation_stacks(most_symbols=4))
def test_the_generators_give_the_whole_group_and_its_orbits(design):
    found, n = urs.inspect(design, aut=True), design.shape[1]
    assert len(Group.generated(parse_maps(",".join(found.generators), n), 2000)) == found.aut
    in_gap = re.sub(r"(\d)'", lambda match: str(int(match[1]) + n), ",".join(found.generators))
    assert found.gap_group == f"Group({in_gap})"

    rows = as_sorted(design)
    group = [
        element for element in all_of_g(n) if as_sorted(samples.moved(design, *element)) == rows
    ]
    images = np.array([samples.moved(design, *element) for element in group])
    reaches = (images[:, :, None] == design).all(axis=3).any(axis=0)
    assert as_sets(found.row_orbits) == as_sets(map(np.flatnonzero, reaches))
    for side, orbits in enumerate((found.column_orbits, found.symbol_orbits)):
        assert as_sets(orbits) == as_sets(
            np.array([element[side] for element in group if not element[2]]).T
        )


def test_a_design_with_no_automorphism_has_the_identity_as_its_generator():
    design = np.random.default_rng(0).permuted(np.tile(np.arange(7), (7, 1)), axis=1)
    found = urs.inspect(design, aut=True)
    assert (found.aut, found.generators, found.gap_group) == (1, ["()"], "Group(())")


def test_inspections_can_still_be_compared_and_hashed():
    both = [urs.inspect(samples.FIGURE_2, aut=True, parts=True) for _ in range(2)]
    assert len(set(both)) == 1


def test_a_wrong_map_fails_the_self_check(monkeypatch):
    design, swap = samples.FIGURE_1, np.array([1, 0, *range(2, 10)])
    monkeypatch.setattr(CanonicalForm, "generators", [swap])
    with pytest.raises(urs.SelfCheckError):
        urs.inspect(design, aut=True)
    monkeypatch.setattr(CanonicalForm, "labelling", swap)
    monkeypatch.setattr(CanonicalForm, "by_bliss", design)
    with pytest.raises(urs.SelfCheckError):
        urs.isomorphic(design, design[:, swap[:5]])


@pytest.mark.parametrize("text", [None, ["(1,2)"], "(1,2),(2,3)", "(1,6)", "(1,1')", ""])
def test_what_is_no_map_is_refused(text):
    with pytest.raises(urs.InputError):
        apply_map(samples.FIGURE_1, text)


def test_the_command_answers_with_its_exit_code(folder):
    first, second, _ = urs.read(ROOT / "docs/classes/6-3.txt")
    urs.write("a.txt", first)
    urs.write("b.csv", first[::-1, ::-1].argsort(axis=1), names=list("UVWXYZ"))
    urs.write("c.txt", second)
    result = cli("isomorphic a.txt b.csv --json")
    found = json.loads(result.stdout)
    assert (result.exit_code, found["isomorphic"], found["names"][1][0]) == (0, True, "U")
    assert as_sorted(apply_map(first, found["map"])) == as_sorted(next(urs.read("b.csv")))
    result = cli("isomorphic a.txt b.csv")
    assert result.stdout == f"yes: {found['map']}\n"
    assert "of B are 1' = U, 2' = V" in result.stderr
    result = cli("isomorphic a.txt c.txt --json")
    assert (result.exit_code, result.stdout) == (1, '{"isomorphic": false, "map": null}\n')
    urs.write("c.txt", samples.FIGURE_1)
    result = cli("isomorphic a.txt c.txt")
    assert (result.exit_code, result.stdout) == (1, "no: A is 18 × 6, and B is 10 × 5\n")


@pytest.mark.parametrize(
    ("content", "cause"),
    [("1 2\n2 1\n\n1 2\n2 1\n", "several designs"), ("1 1\n2 2\n", "equally often")],
)
def test_what_cannot_be_compared_is_not_answered_with_no(folder, content, cause):
    urs.write("a.txt", samples.FIGURE_1)
    Path("b.txt").write_text(content)
    result = cli("isomorphic a.txt b.txt")
    assert (result.exit_code, result.stdout) == (2, "")
    assert cause in result.stderr


def test_inspect_prints_the_group(folder):
    urs.write("a.txt", [[0, 1, 2], [1, 2, 0], [0, 1, 2]], names=["A", "B", "C"])
    (found,) = json.loads(cli("inspect a.txt --aut --json").stdout)["designs"]
    assert (found["row_orbits"], found["column_orbits"]) == ([[1, 3], [2]], [[1, 2, 3]])
    printed = cli("inspect a.txt --aut").stdout
    for text in (*found["generators"], found["gap_group"], "{1,3} {2}\n", "1' = A, 2' = B"):
        assert text in printed
    assert "generators" not in cli("inspect a.txt").stdout
