"""The checkpoint formats, which docs/contributing.md describes: 2 for a job with classes, else 1.

They hold data only. Every later release must read every version that was ever written.
"""

from __future__ import annotations

import gzip
import hashlib
import json
import os
import re
import shlex
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from fastursenum.errors import InputError
from fastursenum.jobs import migrate
from fastursenum.jobs.checkpoint.journal import DamagedError, Journal, pack, record
from fastursenum.jobs.job import Job, Part, Sample
from fastursenum.jobs.state import Guess, Route, State, Written
from fastursenum.search import registry
from fastursenum.search.problem import Problem
from fastursenum.search.protocol import Designs, Subproblem, Tally
from fastursenum.version import __version__

FORMAT = 2
_MAGIC = b"fastursenum checkpoint "
_HEADER = re.compile(re.escape(_MAGIC) + rb"([1-9][0-9]{0,5}) sha256:([0-9a-f]{64})\n")


def previous(path: Path) -> Path:
    """Where the checkpoint before the latest one is kept."""
    return path.with_name(f"{path.name}.previous")


def encode(state: State, folder: Path) -> bytes:
    """The contents of a checkpoint that will lie in `folder`."""
    return b"".join(pieces(state, folder, Journal()))


def pieces(state: State, folder: Path, journal: Journal) -> list[bytes]:
    """The first line, the records of the classes, and the rest of the state."""
    job = state.job
    data = {
        "release": __version__,
        "problem": asdict(job.problem),
        "part": job.part,
        "output": job.output and {"path": str(job.output), "seen_from": str(folder.resolve())},
        "format": job.format,
        "limit": job.limit,
        "names": job.names,
        "sample": job.sample,
        "seconds": state.seconds,
        "first_seconds": state.first_seconds,
        "pace": state.pace,
        "lower_bound": state.lower_bound,
        "notice": state.notice,
        "stranded": state.stranded,
        "written": {key: it for key, it in asdict(state.written).items() if it is not None},
        "routes": [_route_data(route) for route in state.routes],
    }
    journal.take_in(state)
    if not journal.records:
        return [_header(1, body := pack(data)), body]
    latest = record("state", data | {"classes": len(state.found)})
    return [_header(2, b""), *journal.records, latest]


def read(path: Path, *, classes: bool = True) -> State:
    """The state in a checkpoint. Without its `classes` it is quick to read, but cannot go on."""
    return load(path, classes=classes)[0]


def load(
    path: Path, note: Callable[[str], None] = lambda text: None, *, classes: bool = True
) -> tuple[State, Journal]:
    """The state, and the journal that later saves add to. A damaged file is refused."""
    version, body, status = _contents(path)
    try:
        journal, data = Journal.parse(body) if version > 1 else (Journal(), None)
        data = data or json.loads(gzip.decompress(body))
        migrate.upgrade(data)
        if not classes and "classes" in data["routes"][0]["tally"]:
            data["routes"][0]["tally"]["classes"] = []
        state = _state(data, path.parent)
        if classes and journal.records and journal.restore(state, note) and not journal.is_torn:
            journal.mark_stored(status)
        if classes and len(state.found) != data.get("classes", len(state.found)):
            raise ValueError("a record is missing")
    except InputError:
        raise
    except DamagedError as error:
        intact = error.args[0] and len(_header(version, b"")) + error.args[0]
        raise _refusal(path, "is damaged: its checksum does not match", intact) from None
    except (ArithmeticError, EOFError, LookupError, OSError, TypeError, ValueError, zlib.error):
        raise _refusal(path, "is damaged: its contents make no sense") from None
    return state, journal


def _contents(path: Path) -> tuple[int, bytes, os.stat_result]:
    """The file's format, what follows its first line, and its status."""
    try:
        with path.open("rb") as file:
            line = file.readline(128)
            header = _HEADER.fullmatch(line)
            body, status = file.read() if header else b"", os.fstat(file.fileno())
    except OSError as error:
        raise InputError(f"Cannot read the checkpoint {path}: {error.strerror}.") from error
    if header is None:
        known = line.startswith(_MAGIC)
        raise _refusal(path, "is damaged" if known else "is not a checkpoint, or is damaged")
    version = int(header[1])
    if line != _header(version, b"" if version == 2 else body):
        newer = ", or from a newer release" * (version > FORMAT)
        raise _refusal(path, f"is damaged{newer}: its checksum does not match")
    if version > FORMAT:
        raise InputError(
            f"{path} has the newer checkpoint format {version}, and this release reads up to "
            f"{FORMAT}. Upgrade fastursenum."
        )
    return version, body, status


def front_code(subproblems: Iterable[Subproblem]) -> Iterator[list[int | str]]:
    """Each subproblem as the number of steps that it shares with the one before, then the rest."""
    last: Subproblem = ()
    for steps in subproblems:
        shared, most = 0, min(len(last), len(steps))
        while shared < most:  # A binary search, as slices compare at C speed
            middle = (shared + most + 1) // 2
            if last[shared:middle] == steps[shared:middle]:
                shared = middle
            else:
                most = middle - 1
        yield [shared, *steps[shared:]]
        last = steps


def front_decode(entries: Iterable[list[Any]]) -> Iterator[Subproblem]:
    """The inverse of `front_code`."""
    steps: Subproblem = ()
    for shared, *rest in entries:
        if not 0 <= shared <= len(steps) or not all(isinstance(step, str) for step in rest):
            raise ValueError("not a front-coded subproblem")
        steps = (*steps[:shared], *rest)
        yield steps


def _digest(version: int, body: bytes) -> str:
    return hashlib.sha256(b"%d\n" % version + body).hexdigest()


def _header(version: int, body: bytes) -> bytes:
    return _MAGIC + f"{version} sha256:{_digest(version, body)}\n".encode()


def _refusal(path: Path, fault: str, intact: int = 0) -> InputError:
    """`intact` is the length of the start of the file that is an earlier checkpoint, if any."""
    if intact:
        command = f"head -c {intact} {shlex.quote(str(path))} > earlier.ckpt"
        return InputError(
            f"{path} {fault}. An earlier save is intact: resume it after `{command}`."
        )
    way_out = "Name another file, or remove this one to start again."
    try:
        read(previous(path), classes=False)
    except InputError:
        pass
    else:
        command = f"fastursenum resume {shlex.quote(str(previous(path)))}"
        way_out = f"The checkpoint before it is intact: go on with `{command}`."
    return InputError(f"{path} {fault}. {way_out}")


def _route_data(route: Route) -> dict[str, Any]:
    tally: Any = route.tally  # Its classes go into records of their own.
    return {
        "engine": route.name,
        "tally": (replace(tally, classes={}) if hasattr(tally, "classes") else tally).to_json(),
        "open": list(front_code(route.open)) if route.begun else None,
        "held": [[index, (designs + 1).tobytes().hex()] for index, designs in route.held],
        "split": route.split,
        "guesses": route.guesses,
        "work_expected": route.work_expected,
        "work_range": None,
    }


def _state(data: dict[str, Any], folder: Path) -> State:
    problem = Problem(**data["problem"])
    part = data["part"] and Part(*data["part"])
    names = tuple(data["names"]) if data["names"] else None
    sample = Sample(*data["sample"]) if data["sample"] else None
    job = Job(problem, part, None, data["format"], data["limit"], names, sample)
    first = _route(data["routes"][0], problem)
    others = [_route(it, replace(problem, goal="count")) for it in data["routes"][1:]]
    written = Written(**data["written"])
    seconds = float(data["seconds"])
    state = State(job, [first, *others], seconds, data["first_seconds"], written, data["pace"])
    state.lower_bound, state.notice = data["lower_bound"], data["notice"]
    state.stranded = data["stranded"]
    if data["output"]:
        _place_output(state, data["output"], folder)
    return state


def _place_output(state: State, data: dict[str, str], folder: Path) -> None:
    """The output has moved with the checkpoint if a file is there, or its old folder is gone."""
    named = moved = Path(data["path"])
    with suppress(ValueError):  # On Windows, no relative path leads to another drive.
        relative = os.path.relpath(named, data["seen_from"])
        moved = Path(os.path.normpath(folder.resolve() / relative))
    folder_has_moved = os.path.isdir(moved.parent) and not os.path.isdir(named.parent)
    state.job = replace(
        state.job, output=moved if os.path.isfile(moved) or folder_has_moved else named
    )
    state.named_output, state.moved_output = named, moved


def _route(data: dict[str, Any], problem: Problem) -> Route:
    tally = _tally_type(data, problem).from_json(data["tally"])
    held = [(index, _designs(digits, problem)) for index, digits in data["held"]]
    subproblems = list(front_decode(data["open"] or []))
    split = data["split"], [Guess(*pair) for pair in data["guesses"]]
    expected, begun = data["work_expected"], data["open"] is not None
    return Route(data["engine"], problem, tally, subproblems, held, *split, expected, begun)


def _tally_type(route: dict[str, Any], problem: Problem) -> type[Tally]:
    if not problem.wants.designs:
        return Tally
    if "classes" in route["tally"]:
        from fastursenum.search.classes import ClassifyTally, ClassTally

        return ClassifyTally if problem.wants.classes else ClassTally
    if route["tally"].keys() == Tally().to_json().keys():
        return Tally
    return registry.engine_type(route["engine"]).tally_type


def _designs(digits: str, problem: Problem) -> Designs:
    symbols = np.frombuffer(bytes.fromhex(digits), dtype=np.uint8) - np.uint8(1)
    return symbols.reshape(-1, problem.lam * problem.n, problem.n)
