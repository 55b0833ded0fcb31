"""The parts of a job merge to its result, and nothing else does."""

import json
import shutil
from pathlib import Path

import pytest

from tests.released.checkpoint_format import editing
from tests.running import cli

pytestmark = pytest.mark.usefixtures("folder")


def run_parts(line, of, prefix="p"):
    for number in range(1, of + 1):
        result = cli(f"{line} --part {number}/{of} --checkpoint {prefix}{number} --workers 1")
        assert (result.exit_code, result.stdout) == (0, f"part {number}/{of} done\n")
    return " ".join(f"{prefix}{number}" for number in range(1, of + 1))


@pytest.mark.parametrize(
    ("line", "of", "count"),
    [
        ("count 6 2 --engine lex", 1, 600),
        ("count 5 4 --engine lex", 3, 16737),
        ("count 6 3 --engine orbit", 2, 1051),
        ("count 8 2 --engine column", 3, 4596255),
        ("count 6 3 --engine reference", 2, 1051),
        ("count 4 2", 9, 6),
        ("count 5 3", 2, 0),
        ("count 4 6 --psca 3", 2, 18),
    ],
)
def test_parts_merge_to_the_count(line, of, count):
    result = cli(f"merge {run_parts(line, of)}")
    assert (result.exit_code, result.stdout) == (0, f"{count}\n")


def test_classes_merge():
    files = run_parts("classify 5 4", 3)
    assert cli(f"merge {files} -o merged").stdout == cli("classify 5 4 -o whole --workers 1").stdout
    assert Path("merged").read_bytes() == Path("whole").read_bytes()
    assert cli(f"merge {files} -o p2").exit_code == 2


def test_a_double_check_merges():
    files = run_parts("count 6 2 --double-check", 2)
    data = json.loads(cli(f"merge {files} --json").stdout)
    assert (data["count"], data["complete"], len(data["routes"])) == (600, True, 2)


def test_merge_names_all_that_is_wrong():
    run_parts("count 6 2 --engine lex", 5)
    incomplete = cli("merge p1 p3 p5 --quiet")
    assert incomplete.exit_code == 3
    assert incomplete.stdout.startswith(">= ")
    assert "Missing: parts 2/5, 4/5." in incomplete.stderr
    assert json.loads(cli("merge p1 p3 p5 --json").stdout)["missing"] == [2, 4]

    shutil.copy("p1", "copy")
    cli("count 6 2 --engine orbit --part 2/5 --checkpoint orbit")
    cli("count 6 2 --engine lex --part 2/4 --checkpoint fourth")
    cli("count 6 2 --engine lex --distinct --part 2/5 --checkpoint distinct")
    cli("count 6 2 --checkpoint whole")
    result = cli("merge orbit fourth p1 p3 p4 p5 copy distinct whole lost")
    assert (result.exit_code, result.stdout) == (2, "")
    for fault in (
        "orbit is foreign: its part 2/5 is of another split",
        "fourth is foreign",
        "distinct is foreign",
        "whole is foreign",
        "Part 1/5 is repeated: p1 and copy",
        "Cannot read the checkpoint lost",
        "Missing: part 2/5.",
    ):
        assert fault in result.stderr
    assert cli("merge p1 p2 p3 p4 p5 p5").exit_code == 2


@pytest.mark.parametrize(("part", "command"), [("", "resume"), ("--part 1/1", "merge")])
def test_weights_that_add_up_to_no_integer_give_no_count(part, command):
    cli(f"count 6 3 {part} --checkpoint job --workers 1")
    with editing(Path("job")) as state:
        state["routes"][0]["tally"]["count"] = [2103, 2]
    result = cli(f"{command} job")
    assert (result.exit_code, result.stdout) == (4, "")
    assert "add up to 2103/2, which is no integer" in result.stderr
