"""What the pictures show."""

import sys
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastursenum as urs
from fastursenum.formats.pictures import MARK, pairing
from tests.samples import FIGURE_1

CYCLIC = np.add.outer(range(3), range(3)) % 3


def texts(figure):
    return [text.get_text() for text in figure.axes[0].texts]


def frames(figure):
    from matplotlib.colors import same_color

    return sum(same_color(patch.get_edgecolor(), MARK) for patch in figure.axes[0].patches)


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 3)), max_size=12))
def test_the_pairing_mirrors_as_many_rows_as_can_be(pairs):
    upper, alone, lower = pairing(pairs)
    assert sorted(upper + alone + lower) == list(range(len(pairs)))
    assert [pairs[row] for row in upper] == [pairs[row][::-1] for row in reversed(lower)]
    assert not any(pairs[i] == pairs[k][::-1] for i in alone for k in alone if i != k)


def test_the_cells_show_the_design_and_its_frequencies():
    figure = urs.plot(FIGURE_1, columns=(1, 4))
    shown = " ".join(texts(figure))
    assert " ".join(map(str, FIGURE_1.ravel() + 1)) in shown
    assert "0 1 1 0 0 1 0 0 0 1 1 0 0 1 0 0 0 1 0 1 0 1 0 1 0" in shown
    assert "URS(5,2)" in shown
    assert frames(figure) == 0


def test_each_asymmetry_is_marked():
    figure = urs.plot(CYCLIC, columns=(0, 1))
    assert "Not a URS" in texts(figure)
    assert frames(figure) == 6
    assert sum(line.get_marker() == "x" for line in figure.axes[0].lines) == 3
    assert frames(urs.plot(CYCLIC)) == 3 * 6


@pytest.mark.parametrize(
    ("kind", "start"), [("png", b"\x89PNG"), ("SVG", b"<?xml"), ("pdf", b"%PDF")]
)
def test_each_kind_of_file_is_the_same_every_time(tmp_path, kind, start):
    one, other = tmp_path / f"one.{kind}", tmp_path / f"other.{kind}"
    urs.plot([[0, 1], [1, 0]], one)
    urs.plot([[0, 1], [1, 0]], other)
    assert one.read_bytes().startswith(start)
    assert one.read_bytes() == other.read_bytes()


def test_names_stay_text(tmp_path):
    names = ["$\\frac{$", "<b>bold</b> & more", "$x_1$"]
    urs.plot(CYCLIC, tmp_path / "names.svg", names=names)
    assert set(names) <= {
        element.text for element in ElementTree.parse(tmp_path / "names.svg").iter()
    }


def test_a_name_that_the_font_lacks_gets_one_warning(tmp_path):
    with pytest.warns(UserWarning, match="font lacks") as caught:
        urs.plot([[0, 1], [1, 0]], tmp_path / "names.png", names=["甲", "乙"])
    assert len(caught) == 1


def test_a_large_design_is_drawn_without_text_in_its_cells():
    figure = urs.plot(np.bitwise_xor.outer(range(128), range(128)), columns=(0, 5))
    assert len(texts(figure)) < 500
    assert max(figure.get_size_inches()) < 30


@pytest.mark.parametrize(
    ("design", "name", "options", "message"),
    [
        (CYCLIC, "picture.bmp", {}, "End it in"),
        (CYCLIC, "picture.png", {"columns": (1, 1)}, "two different"),
        (CYCLIC, "picture.png", {"columns": (0, 3)}, "two different"),
        (CYCLIC, "picture.png", {"columns": (-1, 0)}, "whole number"),
        (CYCLIC, "picture.png", {"names": ["a"]}, "only 1 name"),
        (np.zeros((5000, 1), int), "picture.png", {}, "too large"),
    ],
)
def test_a_bad_request_writes_nothing(tmp_path, design, name, options, message):
    with pytest.raises(urs.InputError, match=message):
        urs.plot(design, tmp_path / name, **options)
    assert not list(tmp_path.iterdir())


def test_without_matplotlib_the_message_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.style", None)
    with pytest.raises(urs.InputError, match=r"fastursenum\[plot\]"):
        urs.plot(CYCLIC)
