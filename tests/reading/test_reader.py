"""One design as people and programs save it, and the files that must be refused."""

import gzip
import json
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

from fastursenum.errors import InputError
from fastursenum.reading import text
from fastursenum.reading.reader import read_batches

DATA = Path(__file__).parents[1] / "data"
FIGURE_1 = np.loadtxt(DATA / "figure1_5_2.txt", dtype=int)
FIGURE_2 = np.loadtxt(DATA / "figure2_6_3.txt", dtype=int)
# In a reduced Latin square the first row looks like a header, and the first column like an index.
KLEIN = np.array([[1, 2, 3, 4], [2, 1, 4, 3], [3, 4, 1, 2], [4, 3, 2, 1]])
SMALLEST = np.array([[1, 2], [2, 1]])
DESIGNS = {"5,2": FIGURE_1, "6,3": FIGURE_2, "4,1": KLEIN, "2,1": SMALLEST}


@pytest.fixture
def read(tmp_path):
    """Gives the designs, counted from 1, and the notes."""

    def read(content, **options):
        path, notes = tmp_path / "design", []
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        batches = list(read_batches(path, notes.append, **options))
        return [(d + 1).tolist() for batch in batches for d in batch.designs], " ".join(notes)

    return read


def grid(design, between=" ", cell=str, before="", after="", end="\n"):
    """`before` may hold {i}, the row's number from 1, and {z}, that from 0."""
    rows = (between.join(map(cell, row)) for row in design.tolist())
    return "".join(f"{before.format(i=z + 1, z=z)}{row}{after}{end}" for z, row in enumerate(rows))


def head(design, between=",", cell=str, start=1):
    return between.join(cell(j + start) for j in range(design.shape[1])) + "\n"


def letter(symbol):
    return "ABCDEFG"[symbol - 1]


def drug(symbol):
    return f"Drug {letter(symbol)}"


def lists(design):
    return str(design.tolist())


def in_latex(design, name="pmatrix", columns=""):
    body = grid(design, " & ", after=r" \\")
    return f"\\begin{{{name}}}{columns}\n{body}\\end{{{name}}}\n"


SILENT = {
    "plain": grid,
    "from 0": lambda d: grid(d - 1),
    "letters": lambda d: grid(d, cell=letter),
    "names with spaces": lambda d: grid(d, ",", drug),
    "quoted names": lambda d: grid(d, " ", lambda s: f'"{drug(s)}"'),
    "names with #": lambda d: grid(d, ",", "Drug #{}".format),
    "names with commas": lambda d: grid(d, ",", '"a, {}; b"'.format),
    "names with &": lambda d: grid(d, " ", "R&D{}".format),
    "dashes": lambda d: grid(d, "-", "Drug{}".format),
    "arrows": lambda d: grid(d, " -> ", letter),
    "rows apart by semicolons": lambda d: grid(d, end="; "),
    "commas": lambda d: grid(d, ","),
    "commas and spaces": lambda d: grid(d, ", "),
    "semicolons": lambda d: grid(d, ";"),
    "tabs": lambda d: grid(d, "\t"),
    "tabs and spaces": lambda d: grid(d).replace(" ", "\t", 1),
    "indented by a tab": lambda d: grid(d, before="\t"),
    "letters indented by a tab": lambda d: grid(d, cell=letter, before="\t"),
    "aligned": lambda d: grid(d, cell="{:3}".format, after="  "),
    "no separator": lambda d: grid(d, ""),
    "no separator, from 0": lambda d: grid(d - 1, ""),
    "no separator, letters": lambda d: grid(d, "", letter),
    "rows on one line": lambda d: grid(d, "", end=" "),
    "sequences on one line": lambda d: grid(d, "", letter, end=" "),
    "no-break spaces": lambda d: grid(d, "\xa0"),
    "CRLF": lambda d: grid(d, end="\r\n"),
    "CR": lambda d: grid(d, end="\r"),
    "no last line end": lambda d: grid(d).rstrip(),
    "empty lines around": lambda d: "\n \n" + grid(d) + "\n\n",
    "comments": lambda d: "# a, b\n" + grid(d, after=" # row, 1\n#between"),
    "comments after names": lambda d: grid(d, ",", letter, after=" # a, b"),
    "BOM": lambda d: grid(d, ",").encode("utf-8-sig"),
    "UTF-16": lambda d: grid(d, "\t", end="\r\n").encode("utf-16"),
    "UTF-16 without a BOM": lambda d: grid(d).encode("utf-16-be"),
    "UTF-32": lambda d: grid(d).encode("utf-32"),
    "Windows-1252": lambda d: grid(d, ";", "é{}".format).encode("cp1252"),
    "accents in UTF-8": lambda d: grid(d, ";", lambda s: "àèéìòù"[s - 1]),
    "Mathematica, printed": lambda d: "Out[3]= " + lists(d).replace("[", "{").replace("]", "}"),
    "gzip": lambda d: gzip.compress(grid(d).encode(), mtime=0),
    "gzip in two members": lambda d: b"".join(
        gzip.compress(grid(p).encode(), mtime=0) for p in (d[:1], d[1:])
    ),
    "floats": lambda d: grid(d, ",", "{:.1f}".format),
    "numpy.savetxt": lambda d: grid(d, cell="{:.18e}".format),
    "decimal commas": lambda d: grid(d, ";", "{},00".format),
    "leading zeros": lambda d: grid(d, cell="{:02}".format),
    "full-width digits": lambda d: grid(d, cell=lambda s: chr(0xFF10 + s)),
    "all quoted": lambda d: grid(d, ",", '"{}"'.format),
    "empty cells around": lambda d: ",,,\n" + grid(d, ",", before=",,", after=",,") + ",,,\n",
    "semicolons at the ends": lambda d: grid(d, after=";"),
    "code fence": lambda d: "```text\n" + grid(d) + "```\n",
    "JSON": lists,
    "JSON, indented": lambda d: json.dumps(d.tolist(), indent=2),
    "JSON, strings": lambda d: json.dumps(d.astype(str).tolist()),
    "JSON, a list of one": lambda d: json.dumps([d.tolist()]),
    "JSON, an object": lambda d: json.dumps({"n": 5, "group": [[2, 1]], "design": d.tolist()}),
    "JSON, classes": lambda d: json.dumps(
        {"classes": [{"aut": 4, "design": d.tolist()}]}, indent=1
    ),
    "Python": lambda d: "design = [  # rows\n" + grid(d, ", ", before="    [", after="],") + "]\n",
    "Python, tuples": lambda d: str(tuple(map(tuple, d.tolist()))),
    "Python, names": lambda d: str([list(map(drug, row)) for row in d.tolist()]),
    "Python, a row a line": lambda d: grid(d, ", ", before="(", after=")"),
    "Python, a row of names a line": lambda d: grid(d, ", ", lambda s: repr(drug(s)), "[", "],"),
    "rows without a list": lambda d: lists(d)[1:-1],
    "NumPy, print": lambda d: str(d - 1),
    "NumPy, floats": lambda d: str(d.astype(float)),
    "NumPy, repr": lambda d: repr(d.astype(np.uint8)),
    "NumPy, a list of rows": lambda d: str(list(d.astype(np.uint8))),
    "NumPy, scalars": lambda d: str([list(row) for row in d]),
    "Julia, a matrix": lambda d: "A = [" + grid(d, end="; ")[:-2] + "]",
    "Julia, a matrix on lines": lambda d: "[" + grid(d).rstrip() + "]'\n",
    "Julia, typed": lambda d: "Int8[" + grid(d, end="; ")[:-2] + "]",
    "Julia, vectors": lambda d: "sol =\t[\n\t" + lists(d)[1:-1] + "\n]\n",
    "MATLAB": lambda d: "A = [\n" + grid(d, ", ", after=";") + "];\n",
    "GAP": lambda d: "gap> m := " + lists(d).replace("[", "[ ").replace("],", " ],\n ") + ";;",
    "GAP, a range": lambda d: f"[ [ 1 .. {d.shape[1]} ], " + lists(d[1:])[1:],
    "Mathematica": lambda d: lists(d).replace("[", "{").replace("]", "}"),
    "LaTeX": in_latex,
    "LaTeX on one line": lambda d: "$A = " + in_latex(d, "bmatrix").replace("\n", " ") + "$",
    "LaTeX, an array": lambda d: in_latex(d, "array", "{|*{5}{c}|}\\hline % rows & more"),
    "LaTeX, a body": lambda d: grid(d, " & ", after=r" \\"),
    "LaTeX, styled": lambda d: in_latex(d).replace("1", r"\mathbf{1}").replace("2", "$2$"),
    "LaTeX, a figure": lambda d: "\\begin{equation*}\n{\n" + in_latex(d) + "}\n\\end{equation*}",
}

NOTED = {
    "a title": (lambda d: "Our design\n" + grid(d), "line 1 is skipped"),
    "a title with numbers": (lambda d: "URS(9,7), run 8\n\n" + grid(d), "line 1 is skipped"),
    "a title of two lines": (lambda d: "Made by me\nSeen by me\n\n" + grid(d), "line 2 is skipped"),
    "a title above names": (lambda d: "Plan,,\n,,\n" + grid(d, ",", drug), "line 1 is skipped"),
    "a title above runs": (lambda d: "Schedule\n" + grid(d, ""), "line 1 is skipped"),
    "a title above lists": (lambda d: "Found it:\n" + lists(d), "line 1 is skipped"),
    "a date": (lambda d: "2026-06-30\n" + grid(d), "line 1 is skipped"),
    "a year above one line": (lambda d: "9876\n" + grid(d - 1, "", end=" "), "line 1 is skipped"),
    "Excel's separator": (lambda d: "sep=;\n" + grid(d, ";"), "line 1 is skipped"),
    "a header": (lambda d: head(d, cell="Period {}".format) + grid(d, ","), "line 1 is skipped"),
    "a header above names": (lambda d: head(d) + grid(d, ",", drug), "line 1 is skipped"),
    "an index before names": (lambda d: grid(d, ",", drug, "{i},"), "column 1 is skipped"),
    "an index before runs": (lambda d: grid(d, "", letter, "{i} "), "column 1 is skipped"),
    "row labels": (lambda d: grid(d, ", ", before="Row {i}: "), "column 1 is skipped"),
    "remarks among names": (
        lambda d: (
            head(d, cell="P{}".format).replace("\n", ",x\n") + grid(d, ",", drug, after=",ok")
        ),
        "is skipped as labels",
    ),
    "pandas": (lambda d: "," + head(d, start=0) + grid(d, ",", before="{z},"), "column 1"),
    "pandas, from 0": (
        lambda d: "," + head(d, start=0) + grid(d - 1, ",", before="{z},"),
        "line 1",
    ),
    "pandas, printed": (lambda d: "  " + head(d, " ", start=0) + grid(d, before="{z} "), "line 1"),
    "a numbered sheet": (lambda d: "run," + head(d) + grid(d, ",", before="{i},"), "column 1"),
    "two label columns": (
        lambda d: "id,who," + head(d, cell="P{}".format) + grid(d, ",", drug, "10{i},S{i},"),
        "column 2 is skipped",
    ),
    "R, write.csv": (
        lambda d: '"",' + head(d, cell='"V{}"'.format) + grid(d, ",", before='"{i}",'),
        "column 1 is skipped",
    ),
    "R, printed": (
        lambda d: "     " + head(d, " ", "[,{}]".format) + grid(d, before=" [{i},] "),
        "column 1 is skipped",
    ),
    "Julia, printed": (lambda d: "9×9 Matrix{Int64}:\n" + grid(d, "  ", before=" "), "line 1"),
    "Markdown": (
        lambda d: (
            "|" + head(d, "|", "P{}".format) + "|---|---|\n" + grid(d, " | ", str, "| ", " |")
        ),
        "line 1 is skipped",
    ),
    "LaTeX, a tabular": (
        lambda d: (
            "\\begin{tabular}{r|cc}\n & "
            + head(d, " & ")
            + "\\\\ \\hline\n"
            + grid(d, " & ", before="{i} & ", after=r"\\")
            + "\\end{tabular}"
        ),
        "column 1 is skipped",
    ),
    "a header and a gap": (lambda d: head(d) + "\n" + grid(d, ",", drug), "line 1 is skipped"),
    "a line of sums": (lambda d: grid(d, ",", before="S{i},") + "Total,7,7\n", "line of sums"),
    "columns in reverse": (
        lambda d: (
            ",".join(f"P{j}" for j in range(d.shape[1], 0, -1)) + "\n" + grid(d[:, ::-1], ",")
        ),
        "line 1 is skipped",
    ),
    "doses": (lambda d: grid(d, ",", lambda s: str(s * 2.5)), "taken as names"),
}


@pytest.mark.parametrize("form", SILENT)
def test_a_form_gives_the_same_design(read, form):
    for design in DESIGNS.values():
        assert read(SILENT[form](design)) == ([design.tolist()], "")


@pytest.mark.parametrize("form", NOTED)
def test_what_is_skipped_or_joined_gets_a_note(read, form):
    write, expected = NOTED[form]
    for design in DESIGNS.values():
        designs, notes = read(write(design))
        assert designs == [design.tolist()]
        assert expected in notes


@pytest.mark.parametrize("form", [*SILENT, *NOTED])
def test_a_faulty_design_is_not_mended(read, form):
    faulty = FIGURE_2.copy()
    faulty[7, [1, 4]] = faulty[7, [4, 1]]
    write = SILENT.get(form) or NOTED[form][0]
    assert read(write(faulty))[0] == [faulty.tolist()]


def test_pieces_may_end_anywhere(read, monkeypatch):
    monkeypatch.setattr(text, "_BLOCK", 12)
    for write in SILENT.values():
        assert read(write(FIGURE_1)) == ([FIGURE_1.tolist()], "")


@pytest.mark.parametrize(
    "matrix",
    [
        FIGURE_1[1:],
        FIGURE_1[:, 1:],
        FIGURE_1[:, :-1],
        FIGURE_1[:2],
        FIGURE_1[[*range(10), 3]],
        FIGURE_1[[3, *range(10)]],
        FIGURE_1[[0] * 10],
        FIGURE_1[:, [0, 1, 2, 3, 4, 4]],
        np.c_[np.ones(10, int), FIGURE_1 + 1],
        np.array([[1, 1], [2, 1], [3, 1]]),
        np.array([[2, 2], [2, 2]]),
        np.array([[1, 1, 2, 2], [2, 2, 1, 1]]),
    ],
)
@pytest.mark.parametrize("between", [" ", ","])
def test_rows_and_columns_that_may_be_data_stay(read, matrix, between):
    assert read(grid(matrix, between))[0] == [matrix.tolist()]


@pytest.mark.parametrize("between", [" ", ","])
def test_a_first_row_that_may_be_a_header_is_never_taken_for_one(read, between):
    longer = FIGURE_1[[0, *range(10)]]
    designs, notes = read(grid(longer, between))
    assert designs == [longer.tolist()]
    assert "line 1 is read as a row. If it is only a numbering, pass --cells A2:E11" in notes


GAPS = {
    "early": lambda d: grid(d[:1]) + "\n" + grid(d[1:]),
    "late": lambda d: grid(d[:-1]) + " \n" + grid(d[-1:]),
    "among names": lambda d: grid(d[:-1], ",", drug) + ",,,\n" + grid(d[-1:], ",", drug),
    "double spacing": lambda d: grid(d, end="\r\r\n"),
    "double spacing of names": lambda d: grid(d, ",", drug, end="\n\n"),
    "under a header": lambda d: (
        "run," + head(d) + grid(d, ",", before="{i},").replace("\n2,", "\n\n\n2,")
    ),
}


@pytest.mark.parametrize("form", GAPS)
def test_empty_rows_within_a_design_change_nothing(read, form):
    faulty = FIGURE_2.copy()
    faulty[7, [1, 4]] = faulty[7, [4, 1]]
    for design in *DESIGNS.values(), faulty:
        assert read(GAPS[form](design))[0] == [design.tolist()]


def test_blocks_that_stand_apart_are_one_design(read):
    designs, notes = read("\n".join(map(grid, np.split(FIGURE_2, 6))))
    assert designs == [FIGURE_2.tolist()]
    assert "lines 1 to 23 are read as one design" in notes


def test_a_row_without_its_label_is_no_second_header(read):
    labelled = grid(FIGURE_1, ",", before="{i},").removeprefix("1")
    assert read("run," + head(FIGURE_1, cell="P{}".format) + labelled)[0] == [FIGURE_1.tolist()]


def test_a_numbered_header_and_a_labelled_first_row_do_not_stand_in_for_each_other(read):
    shorter, longer = FIGURE_1[1:], FIGURE_1[[0, *range(10)]]
    assert read("run," + head(shorter) + grid(shorter, ",", before="{i},"))[0] == [shorter.tolist()]
    assert read(grid(longer, ",", before="S{i},"))[0] == [longer.tolist()]


@pytest.mark.parametrize(
    ("content", "cells"),
    [
        ("10 5\n" + grid(FIGURE_1), "A2:E11"),
        (grid(FIGURE_1, before="{i} "), "B1:F10"),
        (head(FIGURE_1, start=0) + grid(FIGURE_1, ","), "A2:E11"),
        (grid(FIGURE_1) + "\nThe end\n", "A1:E10"),
        (grid(FIGURE_1, ",") + "Made by me\n", "A1:E10"),
        (grid(FIGURE_1, ",", letter, after=",note {}").format(*range(10)), "A1:E10"),
        (grid(FIGURE_1, ",", letter) + "\nA,A,A,A,A\n", "A1:E10"),
        (grid(FIGURE_1) + "\n2 2 2 2 2\n2 2 2 2 2\n", "A1:E10"),
        ("1 1 1 1 1\n1 1 1 1 1\n\n" + grid(FIGURE_1), "A4:E13"),
        (grid(FIGURE_1 - 1) + "\n0 0 0 0 0\n", "A1:E10"),
        (grid(FIGURE_1, "") + "\n11111\n", "A1:A10"),
        (grid(FIGURE_1, ",", '"{}"'.format) + '\n"Notes"\n', "A1:E10"),
        *[(title + "\n" + grid(FIGURE_1, ""), "A2:A11") for title in ("20265", "12341", "67890")],
        ("Plan\n10115\n" + grid(FIGURE_1 - 1, ""), "A3:A12"),
        ("2024\n" + grid(FIGURE_1, "", before="S{i},"), "B2:B11"),
        ("ADDED\n" + grid(FIGURE_1, "", letter), "A2:A11"),
        ("1-2-26\n" + grid(FIGURE_1, "-"), "A2:A11"),
    ],
    ids=lambda value: repr(value)[-12:],
)
def test_what_the_form_does_not_mark_is_refused_with_cells_that_work(read, content, cells):
    with pytest.raises(InputError, match=f"pass --cells {cells}"):
        read(content)
    assert read(content, cells=cells) == ([FIGURE_1.tolist()], "")


@pytest.mark.parametrize("cell", [str, letter])
def test_an_empty_line_keeps_designs_apart_whether_they_are_right_or_not(read, cell):
    faulty = FIGURE_1.copy()
    faulty[3, :2] = faulty[3, 1::-1]
    parts = [faulty, faulty, FIGURE_1, FIGURE_1[:9], FIGURE_1, KLEIN, KLEIN, FIGURE_1[:1]]
    designs, _ = read("\n".join(grid(part, cell=cell) for part in parts))
    assert designs == [part.tolist() for part in parts]


def test_a_design_of_one_symbol_is_read_where_it_can_be_no_row(read):
    both = [[[1, 2], [2, 1]], [[1, 1]]]
    assert read("[[1,2],[2,1]]\n[[1,1]]\n")[0] == both
    assert read("u,v\nv,u\n\nu,u\n", from_format="csv")[0] == both
    assert read("1\n\n1\n\n1 2\n2 1\n")[0] == [[[1]], [[1]], both[0]]


@pytest.mark.parametrize("faulty", [np.minimum(FIGURE_1, 4), FIGURE_1[:9]])
@pytest.mark.parametrize("count", [100, 300])
def test_a_long_list_of_faulty_designs_is_not_joined(read, faulty, count):
    assert read("\n".join([grid(faulty)] * count)) == ([faulty.tolist()] * count, "")


def test_two_faulty_designs_in_a_list_do_not_mend_each_other(read):
    one, other = FIGURE_1.copy(), FIGURE_1.copy()
    one[0], other[9] = FIGURE_1[9], FIGURE_1[0]
    for parts in [FIGURE_1, one, other], [one, other, FIGURE_1]:
        assert read("\n".join(map(grid, parts)))[0] == [part.tolist() for part in parts]


def test_each_design_may_have_a_title_or_double_spacing(read):
    titled = "".join(f"Design number {k}\n{grid(FIGURE_1)}\n" for k in range(30))
    designs, notes = read(titled)
    assert designs == [FIGURE_1.tolist()] * 30
    assert "20 more notes" in notes
    assert read((grid(KLEIN, end="\n\n") + "\n") * 3)[0] == [KLEIN.tolist()] * 3


def test_a_design_is_not_taken_for_more_of_its_neighbour(read):
    both = [SMALLEST.tolist(), KLEIN.tolist()]
    assert read("01 10\n" + grid(KLEIN))[0] == both
    assert read("01 10\nV1 V2 V3 V4\n" + grid(KLEIN))[0] == both
    cayley = "+,milk,tea\nmilk,milk,tea\ntea,milk,tea\n\n"
    assert read(cayley + in_latex(KLEIN))[0] == [[[1, 2], [1, 2]], KLEIN.tolist()]


def test_a_slip_among_names_is_pointed_out(read):
    _, notes = read(grid(FIGURE_1, ",", drug).replace("Drug C", "Drgu C", 1))
    assert "line 1 holds 'Drgu C'" in notes


def test_a_transposed_design_gets_a_hint(read):
    designs, notes = read(in_latex(FIGURE_2.T))
    assert designs == [FIGURE_2.T.tolist()]
    assert "--transpose" in notes
    assert read(in_latex(FIGURE_2.T), transpose=True) == ([FIGURE_2.tolist()], "")


PLAIN, CSV = grid(FIGURE_1), grid(FIGURE_1, ",")
LONG = "trial,position,symbol\n1,1,A\n1,2,B\n2,1,B\n2,2,A\n"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no design"),
        ("# only a comment\n\n", "no design"),
        ("hello\n", "no design"),
        ("Dear reader, there is\nnothing here.\n", "no design"),
        ('{"n": 6, "design": null}', "no design"),
        ("[]", "no design"),
        ("\\begin{matrix}\\end{matrix}", "no design"),
        ("[[]]", "from 1 to 65,535 symbols"),
        (bytes(range(256)), "binary"),
        (b"\x89PNG\r\n\x1a\n\0\0", "binary"),
        (b"PK\x03\x04\x14\0", "damaged workbook"),
        (gzip.compress(PLAIN.encode(), mtime=0)[:-9], "gzip"),
        (PLAIN[2:], "line 1: .* 4 entries, but other rows have 5"),
        (PLAIN[:-3], "line 10: .* 4 entries"),
        (PLAIN.replace("2 5 1", "2 5 1 1"), "line 4: .* 6 entries"),
        (PLAIN + "1 2\n", "line 11: .* 2 entries"),
        (PLAIN + "The next one\n" + PLAIN, "line 11"),
        (grid(FIGURE_1, "")[1:], "line 1: '2345' may be a title, or a row"),
        ("1 2; 2 1; &", "line 1: '&' may be a label"),
        ("0123 1032 230 3210", "line 1: .* 3 entries"),
        (CSV.replace(",5", ",#5", 1), "line 1: entry 5, '#5'"),
        (CSV[1:], "line 1: entry 1 is empty"),
        (CSV.replace("2,5,1", "2,,1"), "line 4: entry 2 is empty"),
        *[
            (cell + CSV[1:], "line 1: entry 1, .* is not a whole number")
            for cell in [
                "NaN",
                "n/a",
                "#DIV/0!",
                "#N/A",
                "1.5",
                "-1",
                "about 1",
                "1e40",
                "9" * 5000,
            ]
        ],
        (grid(FIGURE_1, ",", drug).replace("A", "\x1b[31mA", 1), r"'Drug \\x1b.* control"),
        ("(1, 2)\n(2, 1)\n\n(1, 1)\n", "line 4: '1' alone may make a design"),
        ("0122\n0123 1032 2301 3210\n", "line 1: '0122' may be a title, or a row"),
        ("Plan\n2026\n\n01\n10\n", "line 2: .* --cells"),
        ("[[1, 2], [2]]", "1 entry"),
        ("[[1, 2], [], [2, 1]]", "0 entries"),
        ("[[1, 2], [2, , 1]]", "an entry is empty"),
        ("[[1, 2], [2, null]]", "'null', is not a whole number"),
        ("[[1, 2],\n [2, 1]", r"line 1: this \[ is never closed"),
        ("[[1, 2], [2, 1)]", "closes nothing"),
        ("[[1, 2], 2, 1]", "both rows and the value"),
        ("[[[1, 2], [2, 1]], [1, 2]]", "a row stands among designs"),
        ("[[1, 2], [2, 1]], [1, 2]", "a row stands among designs"),
        ("[[1, 2], [2, 1]] 1 2", "outside the brackets"),
        ("[ [ 1 .. 999999999 ] ]", "no end below 65,535"),
        ("[ (), (1,2)(3,4), (1,3)(2,4) ]", r"cycles .* ListPerm\(g, n\)"),
        ("1 2 " * 600_000, "at most 2,097,152 characters"),
        ("[" * 1_000_000, "at most 100 brackets deep"),
        ("Tea Milk\nMilk Tea\n" + PLAIN, "line 1: 'Tea Milk' has 2 entries"),
        (grid(FIGURE_1, ",", letter).replace("A,B,C,D,E", "a,b,c,d,e"), "line 1: .* a label"),
        (grid(FIGURE_1, ",", drug).replace("Drug C", "drug c", 1), "Spell it one way"),
        ("Sequence,P1,P2,N\nAB,A,B,12\nBA,B,A,3\n", "how many trials each line stands for"),
        ("P1,P2,Q1,Q2\nA,B,X,Y\nB,A,Y,X\n", "may start under 'P1' or 'Q1'"),
        ("id,P1,P2\n1,A,B,A\n2,B,A\n", "without a heading"),
        ('A,B\nB,"A\nA,B\nB,A\n', "quote is never closed"),
        ("BA\nBA\n", "one name or a whole row"),
        ("  Columns 1 through 2\n\n 1 2\n 2 1\n\n  Column 3\n\n 3\n 3\n", "in bands"),
        ("     [,1] [,2]\n[1,] 1 2\n[2,] 2 1\n     [,3]\n[1,] 3\n[2,] 3\n", "in bands"),
        ("1 2 3 " + in_latex(KLEIN), "outside the matrix"),
        ("012120201\n120201012\n201012120\n", "packed square, or one row"),
        ("0123103223013210\n01231032230\n" * 2, "line 2: .* 3 entries"),
        ("1,1,1\n1,2,2\n2,1,2\n2,2,1\n", "may be a long table. Pass --from long"),
        (LONG + "1,2,A\n", "line 6: trial '1' has position '2' twice"),
        (LONG.replace("1,2,B\n", ""), "line 2: trial '1' has no line for position '2'"),
        (LONG + "2,2,A\n", "line 6: trial '2' has position '2' twice"),
        (LONG.removesuffix("2,2,A\n"), "trial '2' has no line for position '2'"),
        (LONG.replace(",1,", ",early,").replace(",2,", ",after,"), "no evident order"),
        (str(np.ones((2000, 2), int)), "left out"),
        (in_latex(KLEIN)[:-14], r"no \\end"),
        (in_latex(KLEIN).replace("3 & 4", "3", 1), "line 2: .* 3 entries"),
    ],
    ids=lambda value: repr(value)[:24],
)
def test_a_bad_file_is_refused_with_the_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_missing_file_or_a_folder_is_refused(tmp_path):
    for path in tmp_path, tmp_path / "missing":
        with pytest.raises(InputError, match="Cannot read"):
            next(read_batches(path, print))


def test_a_symbol_that_never_moves_is_no_remark(read):
    assert read("P1,P2,P3\nA,B,C\nB,A,C\n")[0] == [[[1, 2, 3], [2, 1, 3]]]


def test_a_long_table_may_have_gaps_further_columns_and_a_neighbour(read):
    wider = "id,score,period,drug\nS10,7,2,A\nS10,3,1,B\n\nS2,5,1,A\nS2,6,2,B\n"
    designs, notes = read(wider + "\n" + LONG)
    assert designs == [SMALLEST.tolist()] * 2
    assert "column 2 is skipped" in notes


@pytest.mark.parametrize("header", ["", "wer,wann,was\n"])
def test_from_long_takes_unnamed_columns_in_order(read, header):
    body = "".join(f"{i},{j},{p}\n" for (i, j), p in np.ndenumerate(FIGURE_1))
    assert read(header + body, from_format="long") == ([FIGURE_1.tolist()], "")


def test_packed_squares_are_read_in_bulk(tmp_path):
    (tmp_path / "squares").write_text("0123103223013210\n0123123023013012\n" * 500)
    batches = [batch.designs for batch in read_batches(tmp_path / "squares", pytest.fail)]
    assert np.concatenate(batches).shape == (1000, 4, 4)
    assert len(batches) < 15


@pytest.mark.slow
def test_a_tall_design_needs_the_memory_that_the_manual_states(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "_BLOCK", 1 << 10)
    (tmp_path / "tall").write_text(grid(FIGURE_2) * 1000)
    tracemalloc.start()
    try:
        (batch,) = read_batches(tmp_path / "tall", pytest.fail)
        assert tracemalloc.get_traced_memory()[1] < 18_000 * (16 * 6 + 100)
    finally:
        tracemalloc.stop()
    assert batch.designs.shape == (1, 18_000, 6)


def test_pieces_whose_index_starts_again_are_not_joined(read):
    half = FIGURE_2[1::2]
    assert read("\n".join([grid(half, ",", letter, "{i},")] * 2))[0] == [half.tolist()] * 2
