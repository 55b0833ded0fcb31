"""Workbooks, long tables, and the CSV of a schedule."""

import csv
import io
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import fastursenum as urs
from fastursenum.cli.main import main
from fastursenum.formats import writer
from fastursenum.formats.writer import encode, encode_all
from fastursenum.reading.reader import read_batches
from tests.running import cli

pytestmark = pytest.mark.usefixtures("folder")

NAMES = ["=1+1", "1-2", "007", "crème brûlée", "#N/A", "TRUE", 'a,"b"']
PAIR = np.array([[0, 1], [1, 0]])


def sheet_of(source):
    return openpyxl.load_workbook(source).active


def designs_in(source):
    """Those of a workbook with numbers for its symbols."""
    designs = []
    for first, *cells in sheet_of(source).values:
        if first == "Trial":
            designs.append([])
        elif first is not None:
            designs[-1].append([cell - 1 for cell in cells if cell])
    return designs


def named(result):
    return [[result.names[p] for p in row] for row in result.design]


def test_a_workbook_has_a_header_trial_numbers_and_text_cells():
    (result := urs.schedule(NAMES, 15)).write("plan.xlsx")
    header, *lines = (sheet := sheet_of("plan.xlsx")).values
    assert header == ("Trial", *range(1, 8))
    assert lines == [(trial, *row) for trial, row in enumerate(named(result), 1)]
    cells = [cell for row in sheet["B2:H16"] for cell in row]
    assert {(cell.data_type, cell.number_format) for cell in cells} == {("s", "@")}


def test_the_csv_of_a_schedule_guards_its_names():
    urs.schedule([*NAMES, "Mar 3", "12", "heat 1"], 1).write("plan.csv")
    header, line = csv.reader(Path("plan.csv").read_text(encoding="utf-8").splitlines())
    assert header == ["\ufeffTrial", *map(str, range(1, 11))]
    guarded = {"'=1+1", "\t1-2", "\t007", "\t#N/A", "\tTRUE", "\tMar 3"}
    assert set(line[1:]) == guarded | {"crème brûlée", 'a,"b"', "12", "heat 1"}


@pytest.mark.parametrize("format", ["text", "csv", "long", "json", "xlsx"])
@pytest.mark.parametrize("trials", [1, 14, 15])
def test_a_schedule_comes_back(format, trials):
    (result := urs.schedule(NAMES, trials)).write("plan", format)
    [([design], names, *_)] = read_batches("plan", lambda _: None)
    assert [[names[p] for p in row] for row in design] == named(result)


def test_a_long_table_letter_for_letter():
    table = "trial,position,symbol\n1,1,1\n1,2,2\n2,1,2\n2,2,1\n"
    assert encode(np.stack([PAIR] * 2), "long", True).decode() == f"{table}\n{table}"
    assert encode(PAIR[None], "long", False).decode() == f"\n{table}"
    accented = encode(PAIR[None], "long", True, ["é", "=a"]).decode()
    assert accented.startswith('\ufefftrial,position,symbol\n1,1,é\n1,2,"\'=a"\n')
    assert b"".join(encode_all([], "long")) == b""


def test_a_long_list_goes_on_from_its_checkpoint():
    assert cli("list 5 2 --format long -o a --checkpoint c --limit 2 --workers 1").exit_code == 0
    assert cli("list 5 2 --format long -o a --checkpoint c --workers 1").exit_code == 0
    assert Path("a").read_bytes() == b"".join(encode_all(urs.designs(5, 2), "long"))


@pytest.mark.parametrize(
    "line",
    [
        *("construct 4 2", "convert two.txt", "stack one.txt one.txt", "closest 3 1 --workers 1"),
        *(f"{line} --workers 1" for line in ("list 5 2", "list 3 1", "classify 4 2")),
    ],
)
def test_every_command_writes_the_same_designs_to_a_workbook(line):
    urs.write("one.txt", PAIR)
    urs.write("two.txt", [PAIR, urs.construct(3, 2)])
    assert cli(f"{line} -o a.xlsx").exit_code == cli(f"{line} -o a.json").exit_code == 0
    expected = [one.tolist() for one in urs.read("a.json")] if Path("a.json").read_text() else []
    assert designs_in("a.xlsx") == expected


def test_a_workbook_goes_to_a_pipe_but_not_to_a_terminal(monkeypatch):
    piped = cli("list 2 1 --format xlsx --workers 1").stdout_bytes
    assert designs_in(io.BytesIO(piped)) == [PAIR.tolist()]
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    with pytest.raises(urs.InputError, match="terminal"):
        main.get_command(None, "list").callback(format_name="xlsx")


@pytest.mark.parametrize("names", [None, ["茶&" * 50, "<é>" * 33]])
def test_the_largest_workbook_that_is_written_reads_back(monkeypatch, names):
    for module in "formats.writer", "reading.workbooks":
        monkeypatch.setattr(f"fastursenum.{module}.MOST_BYTES", 150_000)
    most = writer.MOST_BYTES // writer._size(2, 2, names)
    urs.write("a.xlsx", [PAIR] * most, names=names)
    with pytest.raises(urs.InputError, match="does not fit"):
        urs.write("a.xlsx", [PAIR] * (most + 1), names=names)
    assert len(list(urs.read("a.xlsx"))) == most


def test_a_lone_name_that_would_read_back_as_a_header_is_refused():
    with pytest.raises(urs.InputError, match="lone name"):
        urs.write("a.xlsx", [[0]], names=["Trial"])


def test_what_does_not_fit_a_sheet_is_refused_and_the_old_file_stays(monkeypatch):
    monkeypatch.setattr(writer, "MOST_BYTES", 12_000)
    assert urs.list_designs(5, 2, "a.xlsx", limit=3).count == 3
    assert sheet_of("a.xlsx").max_row == 35
    with pytest.raises(urs.InputError, match="only 3 of"):
        urs.list_designs(5, 2, "a.xlsx")
    with pytest.raises(urs.InputError, match="cannot be resumed"):
        urs.list_designs(5, 2, "a.xlsx", checkpoint="job")
    with pytest.raises(urs.InputError, match="does not fit"):
        urs.write("a.xlsx", urs.designs(5, 2, limit=4))
    with pytest.raises(urs.InputError, match="does not fit"):
        urs.write("a.xlsx", [range(writer.MOST_COLUMNS)])
    with pytest.raises(urs.InputError, match="alter"):
        urs.write("a.xlsx", PAIR, names=["a", "_x0041_"])
    with pytest.raises(urs.InputError, match="piece by piece"):
        encode(PAIR[None], "xlsx", False)
    assert len(designs_in("a.xlsx")) == 3
