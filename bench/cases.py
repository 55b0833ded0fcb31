"""The cases of the wide benchmark, as `cases.toml` and `inputs.toml` state them."""

import re
import tomllib
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path


@dataclass(frozen=True)
class Case:
    """A command, the call that does the same, or both. README.md explains the keys."""

    name: str
    command: str | None = None
    exit: int | None = 0
    pattern: str | None = None
    then: str | None = None
    cold: bool = False
    call: str | None = None
    setup: str = ""
    answer: str | None = None

    @property
    def group(self):
        return self.name.partition(".")[0]

    def matches(self, pattern):
        """A group's name alone stands for its small and its large case."""
        if "." in pattern:
            return fnmatchcase(self.name, pattern)
        return fnmatchcase(self.group, pattern) and self.name.endswith((".small", ".large"))


def load(name):
    return tomllib.loads(Path(__file__).with_name(name).read_text(encoding="utf-8"))


CASES = [
    Case(f"{group}.{size}", **keys)
    for group, sizes in load("cases.toml").items()
    for size, keys in sizes.items()
]
_inputs = load("inputs.toml")
CHECKPOINTS = _inputs["checkpoints"]
RECIPES = _inputs["files"] | CHECKPOINTS


def inputs_named_in(*texts):
    return sorted(RECIPES.keys() & re.findall(r"[\w.-]+", " ".join(texts)))


def warm_up_for(case):
    """The first call of its group: that loads the same code, but leaves nothing else to reuse."""
    return next((other for other in CASES if other.group == case.group and other.call), case)
