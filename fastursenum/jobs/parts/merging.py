"""Adds up the parts of a job, and says exactly what keeps them from being the whole."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path

from fastursenum.errors import InputError
from fastursenum.jobs.checkpoint import storage
from fastursenum.jobs.job import Job
from fastursenum.jobs.state import Route, State


@dataclass(frozen=True)
class Merged:
    """The sum of the parts. With one missing or unfinished, its count is only a lower bound."""

    state: State
    parts: int
    missing: list[int]
    unfinished: list[int]
    gaps: list[str]
    """A sentence for the missing parts, and one for each unfinished part."""


def merge(paths: Sequence[Path]) -> Merged:
    """Add up the checkpoints. If any does not belong, `InputError` names all that is wrong."""
    if not paths:
        raise InputError("There is nothing to merge. Name the checkpoints of a job's parts.")
    faults: list[str] = []
    states = _read(paths, faults)
    if not states:
        raise InputError("\n".join(faults))
    parts = _belonging(states, faults)
    model = next(iter(parts.values()))[1]
    of = _of(model)

    missing = [number for number in range(1, of + 1) if number not in parts]
    unfinished = [number for number, (_, state) in sorted(parts.items()) if not state.complete]
    gaps = [
        parts[number][1].way_out
        if parts[number][1].stranded
        else f"Part {number}/{of} is unfinished: resume {parts[number][0]}."
        for number in unfinished
    ]
    if missing:
        gaps.insert(0, f"Missing: part{'s' * (len(missing) > 1)} {_ranges(missing, of)}.")
    if faults:
        raise InputError("\n".join(["These files do not make up one job.", *faults, *gaps]))

    state = _add([state for _, state in parts.values()], whole=not gaps)
    if state.job.problem.wants.classes:  # One part at a time, as many may hold the same classes.
        for path, part in parts.values():
            if part.routes[0].split:
                state.found.update(storage.read(path).found)
    if state.complete:
        state.check()
    return Merged(state, of, missing, unfinished, gaps)


def _read(paths: Sequence[Path], faults: list[str]) -> list[tuple[Path, State]]:
    states = []
    for path in paths:
        # A pattern such as parts/* also matches what a running job keeps beside its checkpoint.
        if path.suffix in (".lock", ".previous") and path.with_suffix("") in paths:
            continue
        try:
            state = storage.read(path, classes=False)
        except InputError as error:
            faults.append(str(error))
            continue
        if state.job.part is None:
            faults.append(f"{path} is foreign: it holds the whole job `{state.job}`, not a part.")
        else:
            states.append((path, state))
    return states


def _belonging(
    states: list[tuple[Path, State]], faults: list[str]
) -> dict[int, tuple[Path, State]]:
    """The parts, by number, of the job and the split that most of the files share."""
    job = Counter(_whole_job(state) for _, state in states).most_common(1)[0][0]
    splits = Counter(state.routes[0].split for _, state in states if _whole_job(state) == job)
    split = next((split for split, _ in splits.most_common() if split), None)
    parts: dict[int, tuple[Path, State]] = {}
    for path, state in states:
        part = state.job.part
        assert part is not None
        if _whole_job(state) != job:
            faults.append(f"{path} is foreign: it belongs to another job, `{state.job}`.")
        elif state.routes[0].split not in (split, None):
            faults.append(
                f"{path} is foreign: its part {part} is of another split of the job. "
                "Run it again with the engine and the release that ran the others."
            )
        elif part.number in parts:
            faults.append(f"Part {part} is repeated: {parts[part.number][0]} and {path}.")
        else:
            parts[part.number] = path, state
    return parts


def _of(state: State) -> int:
    assert state.job.part is not None
    return state.job.part.of


def _whole_job(state: State) -> tuple[Job, int]:
    return replace(state.job.identity(), part=None), _of(state)


def _add(states: list[State], *, whole: bool) -> State:
    """A double check counts only if every part has made it, over one and the same split."""
    routes = []
    for index, alike in enumerate(zip(*(state.routes for state in states), strict=False)):
        # A part that is still making the split has no tally of its own yet.
        already_split = [route for route in alike if route.split]
        if index and len({route.split for route in already_split}) > 1:
            break
        model = (already_split or alike)[0]
        routes.append(Route(model.name, model.problem, type(model.tally)(), [] if whole else [()]))
        for route in already_split:
            routes[-1].tally.add(route.tally)
    firsts = [state.first_seconds for state in states if state.first_seconds is not None]
    seconds = sum(state.seconds for state in states)
    return State(_whole_job(states[0])[0], routes, seconds, min(firsts, default=None))


def _ranges(numbers: list[int], of: int) -> str:
    """`2/9, 4/9`, but a long run as `10/99 to 99/99`."""
    words = []
    for _, pairs in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0]):
        run = [f"{number}/{of}" for _, number in pairs]
        words += run if len(run) <= 10 else [f"{run[0]} to {run[-1]}"]
    return ", ".join(words)
