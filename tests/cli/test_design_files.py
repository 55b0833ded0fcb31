"""`verify`, `convert`, `export` and `plot`, as a user types them."""

import gzip
import json
import re
import shlex
import subprocess
import sys

import numpy as np
import pytest
from click.testing import CliRunner

from fastursenum import api
from fastursenum.cli.main import main
from fastursenum.formats.writer import FORMATS, MATRIX_FORMATS, encode
from fastursenum.reading import reader
from tests.samples import APPENDIX, DATA, FIGURE_1, FIGURE_2, moved

CYCLIC = "1 2 3\n2 3 1\n3 1 2\n"


def run(words, stdin=None):
    return CliRunner().invoke(main, shlex.split(words), input=stdin)


def text(*designs):
    return "\n".join(encode(design[None], "text", True).decode() for design in designs)


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("name", "options", "verdict"),
    [
        ("figure1_5_2", "", "URS(5,2), reduced"),
        ("figure2_6_3", "", "URS(6,3), reduced"),
        ("appendix_6_20_psca5", "--psca 5", "URS(6,20), not reduced, a PSCA of strength 5"),
    ],
)
def test_the_matrices_of_the_paper_verify(name, options, verdict):
    result = run(f"verify {shlex.quote(str(DATA / name))}.txt {options}")
    assert (result.exit_code, result.stdout, result.stderr) == (0, f"yes: {verdict}\n", "")


@pytest.mark.parametrize(
    ("stdin", "options", "fault"),
    [
        (CYCLIC, "", "in columns 1 and 2, the pair (1,2) occurs 1 time but (2,1) occurs 0 times"),
        ("012 120 201", "", "the pair (0,1)"),
        ("lo,mid,up\nmid,up,lo\nup,lo,mid", "", "the pair (lo,mid)"),
        (text(FIGURE_2), "--psca 3", "not a PSCA of strength 3: the subsequence (1,2,3) occurs 4"),
        (text(FIGURE_1).replace("2", "7", 1), "", "10 × 5 with 7 symbols"),
    ],
)
def test_a_no_names_the_fault_in_the_symbols_of_the_file(stdin, options, fault):
    result = run(f"verify - {options}", stdin)
    assert result.exit_code == 1
    assert fault in result.stdout


def test_one_faulty_design_among_many_is_found():
    designs = np.stack([FIGURE_1] * 3000)
    designs[2345, 4, :2] = designs[2345, 4, 1::-1]
    result = run("verify -", gzip.compress(encode(designs, "text", True)))
    assert result.exit_code == 1
    assert result.stdout.splitlines() == [
        "no: 1 of 3000 designs fail",
        "  2999 of URS(5,2), reduced",
        "  design 2346: not a URS: in column 1, symbol 1 occurs 3 times instead of 2",
    ]


def test_many_faults_are_counted():
    lines = run("verify -", "\n".join([CYCLIC] * 50)).stdout.splitlines()
    assert (lines[0], lines[-1]) == (
        "no: 50 of 50 designs fail",
        "  and 30 more, which --json lists",
    )


def test_verify_json():
    result = run("verify - --json", text(FIGURE_1, np.tile(FIGURE_1, 2), FIGURE_2[1:]))
    report = json.loads(result.stdout)
    assert (result.exit_code, report["ok"]) == (1, False)
    assert "17 × 6" in report["designs"][2].pop("reason")
    assert [design.pop("cells") for design in report["designs"]] == ["A1:E10", "A12:J21", "A23:F39"]
    assert report["designs"] == [
        {"ok": True, "n": 5, "lambda": 2, "mu": 1, "reduced": True},
        {"ok": True, "n": 5, "lambda": 2, "mu": 2, "reduced": False},
        {"ok": False, "n": 6, "lambda": None, "mu": 1, "reduced": False},
    ]


@pytest.mark.parametrize("options", ["", "--json"])
def test_a_file_that_turns_out_damaged_gives_no_verdict(options):
    result = run(f"verify - {options}", text(FIGURE_1, FIGURE_1)[:-3])
    assert (result.exit_code, result.stdout) == (2, "")
    assert "standard input, line 21" in result.stderr


def test_a_transposed_design_gets_a_hint_and_an_option():
    result = run("verify -", text(FIGURE_2.T))
    assert result.exit_code == 1
    assert "--transpose" in result.stderr
    assert run("verify - --transpose", text(FIGURE_2.T)).exit_code == 0
    assert run("convert - --transpose", text(FIGURE_2.T)).stdout == text(FIGURE_2)


def test_notes_go_to_standard_error_unless_quiet():
    assert "line 1 is skipped" in run("convert -", "A title\n" + CYCLIC).stderr
    assert run("convert - --quiet", "A title\n" + CYCLIC).output == CYCLIC


def test_verify_imports_neither_numba_nor_the_search():
    script = (
        "import sys; from fastursenum.cli.main import main\n"
        "main(['verify', sys.argv[1]], standalone_mode=False)\n"
        "heavy = 'numba', 'openpyxl', 'pandas', 'fastursenum.search'\n"
        "print([m for m in sys.modules if m.startswith(heavy)])"
    )
    words = [sys.executable, "-c", script, DATA / "figure1_5_2.txt"]
    done = subprocess.run(words, capture_output=True, text=True, cwd=DATA.parents[1], check=True)
    assert done.stdout.splitlines() == ["yes: URS(5,2), reduced", "[]"]


def test_the_option_offers_every_format():
    assert api.FORMATS == FORMATS == reader.FORMATS


def test_convert_reduces_and_inverts():
    reduced = run("convert - --reduce", text(APPENDIX[::-1, ::-1])).stdout
    assert "URS(6,20), reduced" in run("verify - --psca 5", reduced).stdout
    assert run("convert - --inverse", text(FIGURE_1)).stdout == text(FIGURE_1.argsort())


def test_canonical_forms_are_equal_within_a_class():
    image = moved(FIGURE_2, [3, 1, 0, 5, 2, 4], [1, 0, 4, 5, 3, 2], inverted=True)
    one, other = run("convert - --canonical --format json", text(FIGURE_2, image)).stdout.split()
    assert one == other


def test_names_are_numbered_in_sorted_order_or_kept():
    named = "tea,=milk\n=milk,tea\n"
    result = run("convert -", named)
    assert result.stdout == "2 1\n1 2\n"
    assert "1 = =milk, 2 = tea" in result.stderr
    assert (
        run("convert - --keep-names --format csv", named).stdout == 'tea,"\'=milk"\n"\'=milk",tea\n'
    )


@pytest.mark.parametrize(
    ("words", "stdin", "message"),
    [
        ("convert - --inverse", "1 1 2 2\n2 2 1 1", "μ = 1"),
        ("convert - --reduce", text(FIGURE_1) + "\n1 1\n2 2", "equally often"),
        ("convert - --inverse --keep-names", CYCLIC, "no names"),
        ("convert -", CYCLIC + "1 2", "line 4"),
        ("convert missing", None, "Cannot read missing"),
        ("export 0 1", None, "n must be"),
        ("plot - --columns 1 4", CYCLIC, "from 1 to 3"),
        ("plot -", CYCLIC + "\n" + CYCLIC, "several designs"),
    ],
)
def test_bad_input_exits_2_and_leaves_the_output_as_it_was(tmp_path, words, stdin, message):
    name = "old.png" if words.startswith("plot") else "old"
    (tmp_path / name).write_text("old")
    result = run(f"{words} -o {name}", stdin)
    assert result.exit_code == 2
    assert message in result.stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_export_says_when_it_departs_from_the_paper(tmp_path):
    assert run("export 4 2 --linear -o small.lp").output == ""
    assert "z_1_1_2_1_2" in (tmp_path / "small.lp").read_text()
    assert "sorted stepwise instead" in run("export 8 2 -o large.lp").stderr
    assert "may count unsorted" in run("export 8 2 --ordering weighted -o large.lp").stderr


def test_plot_counts_columns_from_1(tmp_path):
    assert run("plot - --columns 1 3 -o cyclic.svg", CYCLIC).exit_code == 0
    assert "down: column 1, across: column 3" in (tmp_path / "cyclic.svg").read_text()


@pytest.mark.parametrize(
    "words", ["verify d", "inspect d", "convert d", "plot d -o d.svg", "product d d", "stack d d"]
)
def test_every_command_that_reads_heeds_from(tmp_path, words):
    (tmp_path / "d").write_text("1 2\n2 1\n")
    result = run(f"{words} --from json")
    assert result.exit_code == 2
    assert "is not json" in result.stderr


@pytest.mark.parametrize(
    "words", ["convert d -q -o d", "convert d -o sub/../d", "convert d -o link", "product d d -o d"]
)
@pytest.mark.parametrize(
    "content",
    [
        "Our plan\n1 2\n2 1\n",
        "1 1 2\n2 2 1\n",
        "1 2 # the control\n2 1\n",
        '{"seed": 7, "design": [[1, 2], [2, 1]]}',
        "The square $\\begin{matrix} 1 & 2 \\\\ 2 & 1 \\end{matrix}$ is symmetric.",
    ],
)
def test_a_file_is_not_replaced_after_a_lossy_reading(tmp_path, words, content):
    (tmp_path / "d").write_text(content)
    (tmp_path / "sub").mkdir()
    (tmp_path / "link").hardlink_to(tmp_path / "d")
    result = run(words)
    assert (result.exit_code, (tmp_path / "d").read_text()) == (2, content)
    assert "not replaced" in result.stderr


@pytest.mark.parametrize("format", MATRIX_FORMATS)
def test_a_file_of_designs_alone_can_be_converted_in_place(tmp_path, format):
    (tmp_path / "d").write_bytes(encode(np.stack([FIGURE_1] * 5), format, True))
    assert run("convert d -o d").exit_code == 0
    assert (tmp_path / "d").read_text() == text(*[FIGURE_1] * 5)


def test_a_large_design_in_latex_can_be_converted_in_place(tmp_path):
    (tmp_path / "d").write_bytes(encode(APPENDIX[None], "latex", True))
    assert run("convert d -o d").exit_code == 0
    assert (tmp_path / "d").read_text() == text(APPENDIX)


@pytest.mark.parametrize(
    ("options", "stdin", "unused"),
    [
        ("--canonical --reduce --inverse", CYCLIC, ["--inverse", "--reduce"]),
        ("--keep-names", CYCLIC, ["--keep-names"]),
        ("--keep-names --reduce", "a b\nb a", []),
        ("--keep-names --canonical --reduce -q", CYCLIC, []),
    ],
)
def test_convert_notes_an_option_that_has_no_effect(options, stdin, unused):
    result = run(f"convert - {options}", stdin)
    assert result.exit_code == 0
    assert re.findall(r"(\S+) has no effect", result.stderr) == unused


def test_names_are_kept_or_numbered_in_place_as_asked(tmp_path):
    (tmp_path / "d").write_text("tea,milk\nmilk,tea\n")
    assert run("convert d --keep-names -o d").exit_code == 0
    assert (tmp_path / "d").read_text() == "tea milk\nmilk tea\n"
    assert run("convert d -o d").exit_code == 0
    assert (tmp_path / "d").read_text() == "2 1\n1 2\n"


def test_a_canonical_form_past_the_limit_is_refused():
    result = run("convert - --canonical", " ".join(map(str, range(1, 5001))))
    assert result.exit_code == 2
    assert "w(2n + r) may be 4,000,000" in result.stderr


def test_igraph_does_not_make_a_command_wait_for_matplotlib():
    design = DATA / "figure1_5_2.txt"
    command = [sys.executable, "-X", "importtime", "-m", "fastursenum", "inspect", design, "--aut"]
    done = subprocess.run(command, capture_output=True, text=True, cwd=DATA.parents[1], check=True)
    assert ("igraph" in done.stderr, "matplotlib.figure" in done.stderr) == (True, False)
