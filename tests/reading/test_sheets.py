"""Workbooks, and schedules in each form that has a header and numbered trials."""

import io
import random
import zipfile

import openpyxl
import pytest

import fastursenum as urs
from fastursenum.formats.writer import for_csv
from fastursenum.reading import workbooks
from tests.running import cli

SHEET = "xl/worksheets/sheet1.xml"
PAIR = [[1, 2], [2, 1]]
NAMES = ["007", "=1+1", "1-2", "10", "2", "0", "1.50", "Trial", "Zoë", "Lee, Bo", "AB", "BA", "#1"]


def workbook(*contents, as_text=True):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for number, rows in enumerate(contents, 1):
        sheet = book.create_sheet(f"S{number}")
        sheet.sheet_state = "hidden" if number == 3 else "visible"
        for row in rows:
            sheet.append(row)
        for cell in (cell for row in sheet.rows for cell in row):
            if as_text and isinstance(cell.value, str):
                cell.data_type = "s"
    book.save(file := io.BytesIO())
    return file.getvalue()


def altered(data, old, new, part=SHEET):
    """The workbook with some XML replaced; without the part if `new` is None."""
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(file, "w", 8) as target:
        for name in source.namelist():
            content = source.read(name)
            if name != part:
                target.writestr(name, content)
            elif new is not None:
                assert old in content
                target.writestr(name, content.replace(old, new))
    return file.getvalue()


@pytest.fixture
def read(tmp_path):
    """Gives the designs in the file's own symbols."""

    def read(data, format=None):
        (tmp_path / "file").write_bytes(data)
        found = urs.read(tmp_path / "file", from_format=format, names=True)
        return [[[names[p] for p in row] for row in design] for design, names in found]

    return read


def texts(rows):
    return [list(map(str, row)) for row in rows]


def test_every_sheet_and_table_is_read(read):
    labelled = [[None, "who", "P1", "P2"], [None, "S1", "a", "b"], [None, "S2", "b", "a"]]
    long = [["period", "id", "tea"], [2, 1, 2.0], [1, 1, 1], [], [1, 2, 2], [2, 2, 1]]
    data = workbook([["Our plan"], [], *PAIR, [], *labelled], [], long, [["1 2"], ["2 1"]])
    with pytest.warns(UserWarning, match="sheet 'S1': (line [16]|column 2) is skipped"):
        assert read(data) == [texts(PAIR), [["a", "b"], ["b", "a"]], texts(PAIR), texts(PAIR)]


def test_text_stays_a_name(read):
    names = ["007", "7", "=1+1", "1-2"]
    rows = [names[k:] + names[:k] for k in range(4)]
    assert read(workbook(rows)) == [rows]


def test_from_xlsx_takes_every_cell_for_a_symbol(read):
    rows = [[1, 1, 2], [2, 2, 1], [3, 1, 2]]
    assert read(workbook([*rows, [], *rows]), "xlsx") == [texts(rows)] * 2
    assert read(workbook([[1, 1, "a"], [], [1, 2, "b"]]), "long") == [[["a", "b"]]]


def test_a_formula_counts_as_its_saved_value(read):
    data = workbook([*PAIR, ["=A1", "=A1"]], as_text=False)
    with pytest.raises(
        urs.InputError, match=r"sheet 'S1', line 3: .*a formula with no saved value"
    ):
        read(data)
    zeros = altered(data, b"</f><v />", b"</f><v>2</v>")
    with pytest.raises(urs.InputError, match="a formula with no saved value"):
        read(zeros)  # It still asks for a calculation, so a script has made the values up.
    calculated = altered(zeros, b'fullCalcOnLoad="1"', b"", "xl/workbook.xml")
    assert read(calculated) == [texts([*PAIR, [2, 2]])]


def test_a_formula_without_a_value_does_no_harm_in_a_label(read):
    rows = [["Trial", 1, 2], [1, 1, 2], [2, 2, 1], ["Total", "=B2+B3", "=C2+C3"]]
    with pytest.warns(UserWarning, match="is skipped"):
        assert read(workbook(rows, as_text=False)) == [texts(PAIR)]


def test_an_error_is_no_empty_cell(read):
    data = workbook([[1, 2, "#N/A"], [2, 1, "#REF!"]], as_text=False)
    with pytest.raises(urs.InputError, match="#N/A"):
        read(data)


def test_cells_name_their_sheet_where_there_are_several(folder):
    (folder / "d").write_bytes(workbook([["Notes"]], [[9], [9, *PAIR[0]], [9, *PAIR[1]], [9]]))
    assert "Name one: --cells 'S1!B2:C3'" in cli("verify d --cells B2:C3").stderr
    assert '"cells": "S2!B2:C3"' in cli("verify d --cells S2!B2:C3 --json").stdout


def test_rows_past_the_stated_size_of_a_sheet_are_read(read):
    data = altered(workbook([*PAIR, [2, 1]]), b'ref="A1:B3"', b'ref="A1:B2"')
    assert read(data) == [texts([*PAIR, [2, 1]])]


@pytest.mark.parametrize(
    ("harm", "message"),
    [
        (lambda data: data[:-100], "damaged workbook"),
        (lambda data: b"1 2\n2 1\n", "or none at all"),
        (lambda data: altered(data, b"", None), "damaged workbook"),
        (lambda data: altered(data, b"</sheetData>", b""), "damaged workbook"),
        (lambda data: altered(data, b"</row>", b"</row>" + b" " * 60_000), "past the limits"),
        (lambda data: altered(data, b'<row r="2"', b'<row r="2000000000"'), "past the limits"),
        (lambda data: altered(data, b'r="B2"', b'r="XFD2"'), "past the limits"),
        (lambda data: altered(data, b"</row>", b"<c/>" * 3000 + b"</row>"), "past the limits"),
    ],
)
def test_a_damaged_or_huge_workbook_is_refused(read, monkeypatch, harm, message):
    for limit, value in {"MOST_BYTES": 100_000, "MOST_CELLS": 5000}.items():
        monkeypatch.setattr(workbooks, limit, value)
    data = workbook(PAIR, PAIR)
    assert len(read(data)) == 2
    with pytest.raises(urs.InputError, match=message):
        read(harm(data), "xlsx")


def test_a_workbook_is_verified_but_not_converted_in_place(folder):
    (folder / "d").write_bytes(data := workbook(PAIR))
    assert cli("verify d --from xlsx").stdout == "yes: URS(2,1), reduced\n"
    assert "not replaced" in cli("convert d -o d").stderr
    assert (folder / "d").read_bytes() == data


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("n", "trials"), [(1, 1), (1, 3), (2, 1), (2, 3), (3, 1), (4, 5), (13, 2)])
def test_a_schedule_of_any_length_comes_back(read, n, trials):
    rng = random.Random(n + trials)
    for names in rng.sample(NAMES, n), texts([rng.sample(range(100), n)])[0]:
        rows = [rng.sample(names, n) for _ in range(trials)]
        wide = [["Trial", *range(1, n + 1)], *([t, *row] for t, row in enumerate(rows, 1))]
        long = [["trial", "position", "symbol"]]
        long += [[t, j, cell] for t, row in enumerate(rows, 1) for j, cell in enumerate(row, 1)]
        files = {"xlsx": workbook(wide)}
        for format, table in ("csv", wide), ("long", long):
            lines = (",".join(map(for_csv, row)) + "\n" for row in texts(table))
            files[format] = "".join(lines).encode("utf-8-sig")
        for format, data in files.items():
            assert read(data) == read(data, format) == [rows]
