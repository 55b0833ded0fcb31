"""Every file of designs that a release wrote still reads as the designs that went into it."""

import tomllib

import pytest

import fastursenum as urs
from tests.running import ROOT

RELEASED = ROOT / "tests/data/released"
FORMATS = {
    ".txt": "text",
    ".csv": "csv",
    ".json": "json",
    ".mckay": "mckay",
    ".g": "gap",
    ".tex": "latex",
    ".long": "long",
    ".xlsx": "xlsx",
}
GROUPS = {
    record.parent / "designs" / name: group
    for record in sorted(RELEASED.glob("*/designs.toml"))
    for group in tomllib.loads(record.read_text(encoding="utf-8"))["group"]
    for name in group["files"]
}
"""For each stored file, the record of what it holds."""


def spelt(rows, names):
    """The rows in the words of the file. Without names, the symbols count from 1."""
    return [[names[symbol] if names else str(symbol + 1) for symbol in row] for row in rows]


def recorded(path):
    group = GROUPS[path]
    return [
        spelt([[int(digit, 36) for digit in row] for row in design.split()], group.get("names"))
        for design in group["designs"]
    ]


def read(path, **options):
    named = "names" in GROUPS[path]
    return [
        spelt(design.tolist(), names if named else None)
        for design, names in urs.read(path, names=True, **options)
    ]


@pytest.mark.filterwarnings("ignore:.*taken as names")
@pytest.mark.parametrize("path", GROUPS, ids=lambda path: f"{path.parents[1].name}/{path.name}")
def test_a_stored_file_reads_as_it_was_written(path):
    assert read(path) == recorded(path)
    assert read(path, from_format=FORMATS[path.suffixes[0]]) == recorded(path)


@pytest.mark.filterwarnings("ignore:.*taken as names")
@pytest.mark.parametrize(
    ("pattern", "order"),
    [("letters.*", ["A", "B", "C", "D"]), ("doses.*", ["2.5", "5", "10", "20", "40"])],
)
def test_names_keep_their_numbers(pattern, order):
    files = RELEASED.glob(f"*/designs/{pattern}")
    assert {names for path in files for _, names in urs.read(path, names=True)} == {tuple(order)}


def test_every_stored_file_has_its_record():
    assert set(RELEASED.glob("*/designs/*")) == set(GROUPS)
