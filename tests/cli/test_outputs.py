"""A file is replaced only by what was asked for, and an option without effect gets a note."""

import gzip
import json
from pathlib import Path

import pytest

import fastursenum as urs
from fastursenum import api
from fastursenum.formats import typesetting
from tests.released.checkpoint_format import editing
from tests.running import cli

pytestmark = pytest.mark.usefixtures("folder")

EMPTY = "designs := [];\n"


@pytest.mark.parametrize(
    ("line", "name"),
    [
        ("construct 6 2", "book.xlsm"),
        ("construct 6 2", "book.ODS"),
        ("construct 6 2", "model.lp"),
        ("convert two.txt", "paper.pdf"),
        ("stack two.txt two.txt", "a.npy"),
        ("product two.txt two.txt", "a.csv.xz"),
        ("list 8 3", "all.xlsx.gz"),
        ("classify 8 3", "job.ckpt"),
        ("closest 10 3", "plan.docx"),
        ("merge part", "book.xls"),
        ("table", "table.xlsx"),
        ("table", "table.json"),
        ("export 4 2", "x.cnf"),
        ("export 4 2", "x.csv"),
    ],
)
def test_text_does_not_pose_as_another_format(line, name, monkeypatch):
    monkeypatch.setattr("fastursenum.jobs.run.Run.steps", lambda *_: pytest.fail("It searches."))
    Path("two.txt").write_text("1 2\n2 1\n")
    Path(name).write_text("Keep me.")
    result = cli(f"{line} -o {name}")
    assert (result.exit_code, result.stdout) == (2, "")
    assert "stands for" in result.stderr
    assert Path(name).read_text() == "Keep me."


def test_the_library_refuses_a_foreign_name_too():
    with pytest.raises(urs.InputError, match="spreadsheet"):
        urs.write("book.ods", [[0]])
    with pytest.raises(urs.InputError, match="spreadsheet"):
        urs.list_designs(2, 1, "book.ods")


@pytest.mark.parametrize("words", ["a.xlsx --format text", "a.dat", "a.md", "a.2026", "xlsx"])
def test_a_format_wins_and_an_unknown_suffix_gives_text(words):
    assert cli(f"construct 2 -o {words}").exit_code == 0
    assert Path(words.split()[0]).read_text() == "1 2\n2 1\n"


def test_a_job_keeps_its_names():
    line, plan = "closest 3 1 -o plan.csv --checkpoint c --workers 1", Path("plan.csv")
    for names in ("c,a,b", "x,z,y"):
        assert cli(f"{line} --names {names}").exit_code == 0
        written = plan.read_text()
        assert written.startswith(names)
        for again in ("resume c", line):
            plan.unlink()
            assert cli(again).exit_code == 0
            assert plan.read_text() == written
    assert "no place for names" in cli(f"{line} --format mckay").stderr


def test_a_checkpoint_without_names_takes_those_of_its_file():
    assert cli("closest 3 1 -o plan.csv --checkpoint c --workers 1").exit_code == 0
    with editing(Path("c")) as state:
        del state["names"]
    Path("plan.csv").write_text(named := "a,b,c\nb,c,a\nc,a,b\n")
    assert cli("resume c").exit_code == 0
    assert Path("plan.csv").read_text() == named


@pytest.mark.parametrize(
    "line",
    [
        "list 6 1 -o e.g",
        "list 5 1 -o e.g --engine orbit",
        "list 4 2 --limit 0 -o e.g",
        "list 6 1 -o e.g.gz",
        "classify 6 1 -o e.g",
    ],
)
def test_an_empty_result_is_a_valid_file_for_gap(line):
    for again in (f"{line} --checkpoint job", "resume job"):
        assert cli(again).exit_code == 0
        (file,) = Path().glob("e.*")
        unpack = gzip.decompress if file.suffix == ".gz" else bytes
        assert unpack(file.read_bytes()).decode() == EMPTY
    assert cli(f"verify {file}").exit_code == 2


def test_the_other_ways_to_an_empty_result():
    assert cli("list 6 1 --format gap").stdout == EMPTY
    none = cli("find 6 1 --format gap")
    assert (none.exit_code, none.stdout) == (1, EMPTY)
    urs.write("written.g", [])
    cli("classify 6 1 --part 1/1 --checkpoint part")
    cli("merge part -o merged.g")
    assert Path("written.g").read_text() == Path("merged.g").read_text() == EMPTY


@pytest.mark.parametrize("format", ["gap", "csv"])
def test_an_empty_list_can_grow_in_any_format(format):
    cli("list 4 2 -o out.g --checkpoint job --limit 0")
    assert cli(f"list 4 2 -o out.g --checkpoint job --format {format}").exit_code == 0
    assert Path("out.g").read_text() == cli(f"list 4 2 --format {format}").stdout


def test_the_table_of_classes_in_each_format():
    assert api.TABLE_FORMATS == typesetting.FORMATS
    tables = {name: cli(f"classify 5 2 --format {name}").stdout for name in api.TABLE_FORMATS}
    assert tables["text"] == cli("classify 5 2").stdout
    assert (
        tables["csv"]
        == "class,aut,reduced,distinct_rows,is_group,indecomposable\n1,400,6,10,true,true\n"
    )
    assert tables["markdown"].startswith(r"| class | \|Aut\| | reduced |")
    assert "1 & 400 & 6 & 10 & yes & yes \\\\\n\\end{tabular}" in tables["latex"]
    assert tables["latex"].endswith("\n1 class, 6 reduced designs\n")
    cli("classify 5 2 --format markdown --checkpoint job")
    cli("classify 5 2 --part 1/1 --checkpoint part")
    assert cli("resume job").stdout == cli("merge part --format markdown").stdout
    assert cli("resume job").stdout == tables["markdown"]
    assert cli("classify 5 2 --format csv -o classes").stdout == tables["text"]
    assert cli("classify 5 2 --format markdown -o classes").exit_code == 2


@pytest.mark.parametrize(
    ("line", "option"),
    [
        ("classify 3 2", "--format gap"),
        ("classify 3 2 --json", "--format csv"),
        ("classify 3 2 --part 1/1", "--format csv"),
        ("merge part", "--format csv"),
        ("construct 2 --json", "--format csv"),
        ("stack two.txt two.txt --json", "--format csv"),
        ("find 4 1 --json", "--format csv"),
        ("table --case 4 2 --json", "--format csv"),
        ("closest 4 1 --json", "--names a,b,c,d"),
        ("closest 4 1", "--checkpoint job"),
        ("closest 4 1", "--seed 1"),
        ("closest 3 1", "--checkpoint-every 5"),
        ("find 4 1", "--seed 1"),
        ("list 3 2", "--seed 1"),
        ("list 3 2", "--checkpoint-every 5"),
        ("count 3 2 --no-checkpoint", "--checkpoint-every 5"),
        ("estimate 3 2 --json", "--workers 2"),
        ("export 2 1", "--ordering stepwise"),
    ],
)
def test_an_option_without_effect_gets_a_note(line, option):
    Path("two.txt").write_text("1 2\n2 1\n")
    if "merge" in line:
        cli("count 3 2 --part 1/1 --checkpoint part")
    result = cli(f"{line} {option}")
    assert result.exit_code == 0
    assert result.stderr.count(f"Note: {option.split()[0]} has no effect") == 1
    assert "no effect" not in cli(line).stderr + cli(f"{line} {option} -q").stderr


def test_a_cluster_overrules_the_number_of_workers():
    # The size is refused before any connection is made.
    assert "--workers has no effect" in cli("count 0 2 --scheduler unused --workers 2").stderr


def test_a_job_says_that_it_keeps_its_seed():
    assert "no effect" not in cli("closest 3 1 --checkpoint job --seed 1").stderr
    assert "keeps seed 1" in cli("closest 3 1 --checkpoint job --seed 2").stderr


def test_the_library_warns_of_a_format_without_a_file():
    with pytest.warns(UserWarning, match="no effect"):
        urs.classify(3, 2, format="csv")


@pytest.mark.parametrize(
    "contents",
    [
        'Zoë\n"Lee, Bo"\nAl B\n'.encode(),
        'Zoë, "Lee, Bo", Al B'.encode(),
        '\r\n Zoë,,\r\n,,\r\n"Lee, Bo",,\r\nAl B,,\r\n\r\n'.encode("utf-8-sig"),
        'Zoë\r\n"Lee, Bo"\r\nAl B'.encode("utf-16"),
    ],
)
def test_names_from_a_file(contents):
    Path("names").write_bytes(contents)
    design = json.loads(cli("construct --names-file names --json").stdout)["design"]
    assert design[0] == ["Zoë", "Lee, Bo", "Al B"]
    assert cli("closest 3 2 --names-file names").stdout.startswith('Zoë "Lee, Bo" "Al B"\n')


@pytest.mark.parametrize(
    ("words", "contents", "cause"),
    [
        ("--names names.txt", b"a\nb", "--names-file names.txt"),
        ("3 --names elsewhere.csv", b"", "--names-file elsewhere.csv"),
        ("--names a --names-file names.txt", b"a", "Give one."),
        ("--names-file missing", b"", "Cannot read"),
        ("3 --names-file names.txt", b"a\nb", "3 symbols, not 2"),
        ("--names-file names.txt", b" \n", "no names"),
        ("--names-file names.txt", b"a\nb,c", "line 2 holds 2 names"),
        ("--names-file names.txt", b'"a";"b";"c"', "semicolon"),
        ("--names-file names.txt", b"a\tb", "a tab"),
        ("--names-file names.txt", b"a\nb\na", "same name"),
        pytest.param("--names-file names.txt", b"a" * (2**20 + 1), "1 MiB", id="large"),
    ],
)
def test_names_that_are_refused(words, contents, cause):
    Path("names.txt").write_bytes(contents)
    result = cli(f"construct {words}")
    assert (result.exit_code, result.stdout) == (2, "")
    assert cause in result.stderr
