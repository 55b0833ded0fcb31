"""Files in the forms that experimenters and theorists use, and the two ways out of a refusal."""

import json
import re
import shlex
import shutil

import pytest

import fastursenum as urs
from tests.running import cli
from tests.samples import DATA

KLEIN = "[[1,2,3,4],[2,1,4,3],[3,4,1,2],[4,3,2,1]]"
EIGHT = json.dumps([[(i ^ j) + 1 for j in range(8)] for i in range(8)]).replace(" ", "")


@pytest.fixture(autouse=True)
def _beside_the_files(folder):
    shutil.copytree(DATA / "files", folder, dirs_exist_ok=True)


def way_out(name):
    """The flag that the refusal of this file proposes."""
    result = cli(f"verify {name}")
    assert result.exit_code == 2
    return re.search(r"--(cells|long) [^\s.]+", result.stderr)[0]


@pytest.mark.parametrize(
    ("name", "designs", "exit_code"),
    [
        ("order_in_one_cell_no.md", ["[[1,2,3,4],[2,4,1,3],[3,1,4,2]]"], 1),
        ("order_in_one_cell.md", [KLEIN], 0),
        ("quoted_order.csv", [KLEIN], 0),
        ("two_r_matrices.txt", ["[[1,2,3],[2,3,1],[3,1,2]]", EIGHT], 1),
        ("packed_squares.txt", [KLEIN, "[[1,2,3,4],[2,3,4,1],[3,4,1,2],[4,1,2,3]]"], 1),
        ("cayley.tex", ["[[4,1,2,3],[1,4,3,2],[2,3,4,1],[3,2,1,4]]"], 0),
        ("cayley.md", ["[[4,1,2,3],[1,4,3,2],[2,3,4,1],[3,2,1,4]]"], 0),
        ("cayley_letters.txt", [KLEIN], 0),
        ("long.csv", [KLEIN], 0),
        ("gap_range.txt", [KLEIN], 0),
        ("row_dropped.xlsx", [KLEIN.replace("[[", "[[1,2,3,4],[")], 1),
    ],
)
def test_a_file_is_read_whole(name, designs, exit_code):
    assert cli(f"convert {name} --format json").stdout.split() == designs
    assert cli(f"verify {name}").exit_code == exit_code


@pytest.mark.parametrize(
    "name",
    ["long_participant_trial.csv", "strict.xlsx", "carriage_return.xlsx", "mathematica_out.txt"],
)
def test_a_design_gets_its_yes(name):
    assert cli(f"verify {name}").stdout == "yes: URS(5,2), not reduced\n"


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("behind_comments.txt", "with no # before it"),
        ("triples.txt", "cycles or triples"),
        ("counts.csv", "how many trials each line stands for"),
        ("cut_last_row.csv", "line 7: 'tea mi' has 2 entries"),
        ("formulas_all_uncalculated.xlsx", "a formula with no saved value"),
        ("week_false.csv", "no evident order"),
        ("negative_days.csv", "no evident order"),
        ("long_group_trial.csv", "pass --long group,trial,condition"),
        ("codes.txt", "--from text for names"),
        ("periods_beside_treatments.txt", "pass --cells G2:K11"),
    ],
)
@pytest.mark.parametrize("command", ["verify", "inspect --fairness"])
def test_an_unclear_file_is_refused_with_the_cause(command, name, cause):
    result = cli(f"{command} {name}")
    assert (result.exit_code, result.stdout) == (2, "")
    assert cause in result.stderr


def test_a_no_on_a_table_with_labels_says_what_was_read():
    assert "(read as 7 × 3, from cells B2:D9)" in cli("verify sched_gap_extra.csv").stdout


def test_an_index_among_the_symbols_is_not_dropped(folder):
    (folder / "d").write_text("1 1 2\n2 2 1\n")
    result = cli("verify d")
    assert result.exit_code == 1
    assert "pass --cells B1:C2" in result.stderr


def test_names_in_octal_are_read():
    assert next(urs.read("gap_octal.txt", names=True))[1][0] == "café"


def test_the_proposed_flags_give_the_true_answer():
    def printed(words, name):
        return cli(f"{words} {name} {way_out(name)}").stdout

    assert printed("convert", "week_false.csv") == cli("convert week_true.csv").stdout
    assert printed("convert --keep-names", "negative_days.csv").split() == ['"A"', '"B"', '"C"']
    assert printed("verify", "periods_beside_treatments.txt").startswith("yes: URS(5,2)")
    report = json.loads(printed("inspect --fairness --json", "long_group_trial.csv"))
    assert report["designs"][0]["carry_over_spread"] == 0
    assert cli("verify codes.txt --from text").stdout == "yes: URS(3,2), reduced\n"


def test_names_that_look_like_rows_read_back():
    assert cli("construct 3 2 --names 123,231,312 -o d").exit_code == 0
    assert cli("verify d").stdout.startswith("yes: URS(3,2)")


@pytest.mark.parametrize("header", ["trial,position,symbol", "participant,block,condition"])
@pytest.mark.parametrize("copies", [1, 1000])
def test_the_length_of_a_long_table_does_not_matter(folder, header, copies):
    rows = urs.construct(3, 2).tolist() * copies
    lines = [f"{i},{j},{'ABC'[row[j]]}" for j in range(3) for i, row in enumerate(rows)]
    (folder / "d").write_text("\n".join([header, *lines]))
    assert [design.tolist() for design in urs.read("d")] == [rows]


@pytest.mark.parametrize(
    ("text", "cells"),
    [
        ("Title\nx,1,2,9\ny,2,1,9\nThe end, at last", "B2:C3"),
        ("| a | b | c |\n|---|---|---|\n| 1 | 1 | 2 |\n| 2 | 2 | 1 |", "B3:C4"),
        ("9 1 2\n\n9 2 1", "b:c"),
        ("id;order;n\n1;A, B;12\n2;B, A;3", "$B$2:$B$3"),
        ('[["id", "x", "y"], [7, 1, 2], [8, 2, 1]]', "B2:C3"),
        ("\\begin{array}{ccc}\n1 & 1 & 2 \\\\\n2 & 2 & 1\n\\end{array}\nand 1 2", "B2:C3"),
        ("01 10\n10 01", "A1:B2"),
    ],
)
def test_cells_are_read_and_nothing_else(folder, text, cells):
    (folder / "d").write_text(text)
    assert [design.tolist() for design in urs.read("d", cells=cells)] == [[[0, 1], [1, 0]]]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--cells B3", "a range such as B3:F12"),
        ("--cells C3:B4", "top left cell first"),
        ("--cells A0:B4", "top left cell first"),
        ("--cells A90:B99", "cells A90:B99 are empty"),
        ("--cells A2:F5", "last column of A2:F5 is empty"),
        ("--cells D2:D5", "last column of D2:D5 is empty"),
        ("--cells Sheet1!A2:C5", "no workbook"),
        ("--long subject,period", "three different headings"),
        ("--long subject,subject,period", "three different headings"),
        ("--long subject,day,treatment", "No line has the headings subject, day, treatment"),
    ],
)
def test_a_wrong_flag_is_refused(options, cause):
    result = cli(f"verify long.csv {options}")
    assert result.exit_code == 2
    assert cause in result.stderr


@pytest.mark.parametrize(
    "words",
    [
        *("verify d", "inspect d", "convert d", "product d d", "stack d d", "isomorphic d d"),
        "list 2 1 --sample 1 --classes d",
    ],
)
@pytest.mark.parametrize(
    ("text", "flag"),
    [
        ("3 1 2\n4 2 1\n", "--cells B1:C2"),
        ("Wer,Wann,Was\n1,Mo,A\n1,Di,B\n2,Mo,B\n2,Di,A\n", "--long wer,wann,was"),
    ],
)
def test_every_command_that_reads_takes_both_flags(folder, words, text, flag):
    (folder / "d").write_text(text)
    assert cli(words).exit_code == 2
    assert cli(f"{words} {flag}").exit_code == 0


@pytest.mark.parametrize(("row", "exit_code"), [("3,,", 2), ("#3,A,B", 1)])
def test_no_row_within_the_cells_is_dropped(folder, row, exit_code):
    (folder / "d").write_text(f"1,A,B\n{row}\n2,B,A\n")
    assert cli("verify d --cells B1:C3").exit_code == exit_code


def test_the_cells_in_the_json_give_each_design_again():
    urs.write("d", designs := list(urs.designs(5, 2)) * 3)
    for command in "verify", "inspect":
        places = [
            found["cells"] for found in json.loads(cli(f"{command} d --json").stdout)["designs"]
        ]
        again = [next(urs.read("d", cells=cells)).tolist() for cells in places]
        assert again == [design.tolist() for design in designs]


def test_the_hint_on_fairness_repeats_the_flags():
    flag = way_out("negative_days.csv")
    again = re.search("`fastursenum (.*)`", cli(f"verify negative_days.csv {flag}").stderr)[1]
    assert shlex.split(again) == ["inspect", "negative_days.csv", *flag.split(), "--fairness"]
