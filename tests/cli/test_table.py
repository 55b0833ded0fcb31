"""`table`, as a command and as a function."""

import csv
import json
from dataclasses import replace

import pytest
from click.testing import CliRunner

import fastursenum as urs
from fastursenum.api import paper_table
from fastursenum.api.paper_table import TABLE_1
from fastursenum.cli.main import main
from tests.running import ticking_clock


def run(words):
    return CliRunner().invoke(main, ["table", "--workers", "1", *words.split()])


def test_the_paper_has_sixteen_cases_and_finished_twelve():
    assert len({(case.n, case.lam) for case in TABLE_1}) == 16
    assert sum(case.complete for case in TABLE_1) == 12


def test_every_case_runs_by_default(monkeypatch):
    monkeypatch.setattr(paper_table, "TABLE_1", TABLE_1[:3])
    rows = urs.table().rows
    assert [(row.result.count, row.check) for row in rows] == [
        (1, "same"),
        (0, "same"),
        (30, "same"),
    ]


@ticking_clock()
def test_an_unfinished_case_shows_its_lower_bound(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = run("--case 8 3 --time-limit 0.005 --engine lex")
    assert done.exit_code == 0
    line = done.stdout.splitlines()[1].split()
    assert line[:3] == ["8", "3", "≥"]
    assert line[-6:] == ["≥", "8,783", "505", "≥", "58,000", "unfinished"]
    assert "other hardware" in " ".join(done.stdout.split())
    assert not list(tmp_path.iterdir())


def test_csv_and_json_hold_plain_numbers(tmp_path):
    done = run(f"--case 6 2 --case 6 1 --json -o {tmp_path / 'table.csv'}")
    first, second = csv.DictReader((tmp_path / "table.csv").read_text().splitlines())
    assert (first["count"], first["paper_count"], first["paper_seconds"]) == ("600", "600", "86.04")
    assert (second["first_seconds"], second["complete"]) == ("", "true")
    case = json.loads(done.stdout)["cases"][0]
    assert (case["lambda"], case["count"], case["paper"]["count"]) == (2, 600, 600)


def test_markdown_and_latex_are_well_formed():
    table = urs.table([(4, 2), (4, 3)])
    markdown = table.render("markdown").splitlines()
    assert [line.count("|") for line in markdown[:5]] == [10, 10, 10, 10, 0]
    assert set(markdown[1]) == set("| -:")
    latex = table.render("latex")
    assert latex.isascii()
    assert r"\begin{tabular}{rrrrrrrrr}" in latex
    assert [line.count("&") for line in latex.splitlines() if r"\\" in line] == [8, 8, 8]
    with pytest.raises(urs.InputError, match="no format"):
        table.render("html")


@pytest.mark.parametrize(
    ("count", "complete", "check"),
    [(5, True, "DIFFERS"), (7, True, "DIFFERS"), (7, False, "DIFFERS"), (5, False, "new")],
)
def test_the_count_is_searched_and_a_contradiction_is_loud(monkeypatch, count, complete, check):
    misprint = replace(TABLE_1[6], count=count, complete=complete)
    monkeypatch.setattr(paper_table, "TABLE_1", [misprint])
    done = run("--quiet")
    line = done.stdout.splitlines()[1].split()
    assert (line[:3], line[-1]) == (["4", "2", "6"], check)
    assert done.exit_code == (4 if check == "DIFFERS" else 0)


@pytest.mark.parametrize("words", ["--case 4 2 --case 5 5", "-o nowhere/t.md", "--time-limit 0"])
def test_bad_input_exits_2_before_any_search(words):
    done = run(words)
    assert (done.exit_code, done.stdout) == (2, "")
    assert "URS(" not in done.stderr
