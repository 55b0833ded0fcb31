"""LaTeX that is made to fit a page still reads back as the same design."""

import re

import numpy as np
import pytest

import fastursenum as urs
from fastursenum.formats import typesetting
from fastursenum.formats.writer import encode
from fastursenum.reading.reader import read_batches

GREEK = ("Άλφα", "α", "β", "γ", "δ", "ę", "字")


def latex(design, names=None, copies=1):
    return encode(np.stack([design] * copies), "latex", True, names).decode()


@pytest.mark.parametrize(
    ("n", "lam", "names", "font", "pages"),
    [
        (8, 7, None, r"\fontsize{8}", 1),
        (6, 30, None, r"\fontsize{7}", 3),
        (32, 1, None, "cmr10 at 5.000pt", 1),
        (64, 1, None, "cmr10 at 3.365pt", 1),
        (7, 2, tuple(sorted(GREEK)), r"\UrsGlyph{β}{{\UrsGreek\char12}}", 1),
        (8, 1, tuple(f"Treatment {letter}" for letter in "ABCDEFGH"), r"\fontsize{5}", 1),
        (8, 1, tuple(f"{letter} <$<$<$<$<$<$" for letter in "ABCDEFGH"), r"\UrsTiny", 1),
    ],
)
def test_a_large_design_is_set_smaller_and_reads_back(tmp_path, n, lam, names, font, pages):
    design, path = urs.construct(n, lam), tmp_path / "design.tex"
    text = latex(design, names, copies=2)
    assert font in text
    assert text.count("\n\\hline\n") == 2 * (pages - 1)
    path.write_text(text, encoding="utf-8")
    found = [
        (one.tolist(), batch.names)
        for batch in read_batches(path, pytest.fail)
        for one in batch.designs
    ]
    assert found == 2 * [(design.tolist(), names)]


def test_every_character_beyond_ascii_is_declared():
    text = latex(urs.construct(7), GREEK)
    assert set(re.findall(r"\\UrsGlyph\{(.)\}", text)) == set(re.findall(r"[^\0-~]", text))
    assert r"\UrsGlyph{字}{[U+5B57]}" in text


def test_a_tall_array_of_an_earlier_release_still_reads(tmp_path):
    design, path = urs.construct(8, 7), tmp_path / "design.tex"
    rows = " \\\\\n".join(" & ".join(map(str, row)) for row in design + 1)
    path.write_text(f"\\[\\left(\\begin{{array}}{{cccccccc}}\n{rows}\n\\end{{array}}\\right)\\]\n")
    assert [found.tolist() for found in urs.read(path)] == [design.tolist()]


def test_a_long_table_has_its_header_on_each_page():
    text = typesetting.render("latex", ["class"], [[str(number)] for number in range(81)])
    assert text.count("class \\\\ \\hline") == text.count(r"\end{tabular}") == 3
    assert re.findall(r"^ *(\d+) \\\\$", text, re.M) == [str(number) for number in range(81)]


def test_a_wide_table_is_set_smaller():
    assert r"\fontsize{10}" in typesetting.render("latex", ["n"] * 9, [["1"] * 9])
    assert r"\fontsize{7}" in typesetting.render("latex", ["n"] * 9, [["12345678"] * 9])
