"""A DataFrame in place of a design."""

import io

import numpy as np
import pandas as pd
import pytest

import fastursenum as urs
from tests.samples import FIGURE_1

TEAS = np.array(["Assam", "Ceylon", "Keemun", "Oolong", "Sencha"])
FRAMES = {
    "from 0": pd.DataFrame(FIGURE_1),
    "from 1": pd.DataFrame(FIGURE_1 + 1, columns=range(1, 6), index=range(1, 11)),
    "floats": pd.DataFrame(FIGURE_1 + 1.0),
    "digits as text": pd.DataFrame(FIGURE_1 + 1).astype(str),
    "nullable": pd.DataFrame(FIGURE_1).astype("Int64"),
    "doses": pd.DataFrame(FIGURE_1 * 2.5 + 5),
    "names": pd.DataFrame(TEAS[FIGURE_1], index=list("abcdefghij")).add_prefix("P"),
    "categories": pd.DataFrame(TEAS[FIGURE_1]).astype("category"),
}


def from_csv(text, **options):
    return pd.read_csv(io.StringIO(text.replace(" ", "\n")), **options)


@pytest.mark.parametrize("kind", FRAMES)
def test_a_frame_is_the_design_in_its_cells(kind):
    frame = FRAMES[kind]
    assert urs.verify(frame).ok
    assert urs.inspect(frame) == urs.inspect(FIGURE_1)
    assert urs.stack(frame, FIGURE_1).tolist() == FIGURE_1.tolist() * 2
    assert not urs.verify(frame.iloc[1:]).ok


def test_write_keeps_the_names_of_a_single_frame(tmp_path):
    for frames, names in (FRAMES["names"], TEAS), ([FRAMES["names"]] * 2, "12345"):
        urs.write(tmp_path / "d", frames)
        design, found = next(urs.read(tmp_path / "d", names=True))
        assert (design.tolist(), found) == (FIGURE_1.tolist(), tuple(names))


@pytest.mark.parametrize("options", [{}, {"index_col": "Trial"}])
def test_a_schedule_needs_no_index(options):
    frame = from_csv("Trial,1,2 1,1,2 2,2,1 3,2,1", **options)
    assert urs.properties.column_frequencies(frame).tolist() == [[1, 2], [2, 1]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("B,A A,B B,A", "header=None"),
        ("1,2,3 2,3,1 3,1,2", "header=None"),
        ("1,1,2,2 2,2,1,1", "header=None"),
        ("x,y,z 3,1,2 4,2,1", "may be a label, or a symbol"),
        ("group,trial,tea 1,1,A 1,2,B 2,1,B 2,2,A", "may be a long table"),
        ("x,y 1,2 2,", "row 2: entry 2 is empty"),
        ("x,y", "empty"),
        ("x,y 1,2 2,1.5", "not a whole number"),
        ("x,y True,False", "cannot be a symbol"),
    ],
)
def test_a_frame_that_is_not_just_a_design_is_refused(text, message):
    with pytest.raises(urs.InputError, match=message):
        urs.verify(from_csv(text))


@pytest.mark.filterwarnings("ignore:DataFrame")
@pytest.mark.parametrize(
    "text",
    [
        "who,x,y S1,A,B S2,B,A",
        "id,x,y 1,1,2 2,2,1",
        "P1,P2,age A,B,30 B,A,41",
        "id,order 1,A-B 2,B-A",
        "subject,period,tea 1,1,A 1,2,B 2,2,A 2,1,B",
    ],
)
def test_labels_are_told_by_the_rule_of_files(text):
    assert urs.stack(from_csv(text)).tolist() == [[0, 1], [1, 0]]


def test_an_empty_row_is_left_out_as_in_a_file():
    assert urs.verify(pd.DataFrame([["A", "B"], ["B", "A"], [None, None]])).ok


def test_the_report_on_fairness_uses_the_names_of_a_frame():
    frame = pd.DataFrame([["milk", "tea", "juice"]])
    assert "Most often first, once: milk." in urs.fairness(frame).report
