"""The flags, JSON keys, functions and results of every release are still there."""

import builtins
import inspect
import json
import re
import shutil
import tomllib
from operator import attrgetter

import pytest

import fastursenum as urs
from tests.running import ROOT, cli

INTERFACES = {
    path.parent.name: tomllib.loads(path.read_text(encoding="utf-8"))
    for path in sorted(ROOT.glob("tests/data/released/*/interface.toml"))
}


def entries(table):
    cases = [
        pytest.param(name, entry, id=f"{release}/{name}")
        for release, interface in INTERFACES.items()
        for name, entry in interface[table].items()
    ]
    return pytest.mark.parametrize(("name", "entry"), cases)


def keys_of(value, prefix=""):
    """All keys at any depth, as `outer.inner`. The items of a list share their list's name."""
    if isinstance(value, list):
        for item in value:
            yield from keys_of(item, prefix)
    elif isinstance(value, dict):
        for key, inner in value.items():
            yield prefix + key
            yield from keys_of(inner, f"{prefix}{key}.")


@entries("flags")
def test_a_command_offers_its_flags_and_their_values(name, entry):
    options = cli(f"{name} --help").stdout.partition("\nOptions:")[2]
    offered = {}
    for paragraph in re.split(r"\n  (?=-)", re.sub(r"(?<=\w-)\n +", "", options)):
        for flag in re.findall(r"-[\w-]+", paragraph.partition("  ")[0]):
            offered[flag] = set(re.findall(r"[\w-]+", paragraph))
    for word in entry.split():
        flag, *values = re.split("[=|]", word)
        assert offered[flag] >= set(values), flag


@pytest.mark.parametrize("release", INTERFACES)
def test_the_json_has_its_keys(folder, release):
    (folder / "tests/data").mkdir(parents=True)
    shutil.copy(ROOT / "tests/data/figure1_5_2.txt", "tests/data")
    for line, keys in INTERFACES[release]["json"].items():
        printed = json.loads(cli(f"{line} --json").stdout)
        assert set(keys.split()) - set(keys_of(printed)) == set(), line


@entries("functions")
def test_a_function_takes_its_arguments(name, entry):
    signature = inspect.signature(attrgetter(name.removeprefix("urs."))(urs))
    by_position = entry.partition("*")[0].replace("?", "").split()
    assert signature.bind(*by_position).arguments == {word: word for word in by_position}
    assert set(re.findall(r"\w+", entry)) <= signature.parameters.keys()
    signature.bind(**{word: None for word in entry.split() if word.isidentifier()})


@entries("results")
def test_a_result_has_its_attributes(folder, name, entry):
    urs.count(4, 2, checkpoint="job")
    result = eval(entry["call"])
    assert isinstance(result, getattr(urs, name))
    assert [word for word in entry["attributes"].split() if not hasattr(result, word)] == []


@entries("bases")
def test_a_class_keeps_its_bases(name, entry):
    for base in entry.split():
        assert issubclass(getattr(urs, name), getattr(urs, base, None) or getattr(builtins, base))
