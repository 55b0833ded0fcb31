"""A job in parts that need no contact with each other, as for a Slurm array.

Every part makes the same split for itself: it keeps subdividing the piece that seems largest, and
then deals the pieces out in turn. A part thus gets many pieces from all over the tree, so errors in
the guesses even out. Time, workers and the seed play no role in this. `merge` adds the parts up.
"""

import hashlib
import json
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from fastursenum.errors import InputError
from fastursenum.jobs import checkpoint
from fastursenum.jobs.estimate import subdivide
from fastursenum.jobs.state import Guess, Job, Part, Route, State

_BUDGET, _PIECES = 30_000, 24
_FINENESS = 10
"""No piece's share of the tree should be larger than a part's divided by this."""
_PIECES_A_PART = 160
_LEAST_SIZE = 10.0
"""A piece that seems smaller than this is searched about as quickly as it is cut."""
_MOST_PIECES, _MOST_WORK = 200_000, 30_000_000_000


def cut_small(route: Route, parts: int) -> Iterator[None]:
    """Cut the whole job into pieces that are small beside one of so many parts.

    It yields often. Each time the route is fit to be saved, and a later run makes the same cuts.
    """
    engine = type(route.engine)(replace(route.problem, seed=0))
    engine.prepare()
    if route.open and not route.guesses:
        route.open = engine.roots() if route.problem.seed else route.open
        route.guesses = [Guess(1.0, 0.0)] * len(route.open)
    while (index := _next_to_cut(route, parts)) is not None:
        result = yield from subdivide(engine, route.open[index], _BUDGET, _PIECES, project=True)
        # Branching factors overestimate large subtrees, so use their square root.
        share, size = route.guesses[index].share, math.sqrt(result.projected_nodes)
        route.tally.add(result.tally)
        route.open[index : index + 1] = [child.subproblem for child in result.children]
        route.guesses[index : index + 1] = [
            Guess(share * child.share, size * child.branch_share) for child in result.children
        ]
        yield


def _next_to_cut(route: Route, parts: int) -> int | None:
    """First cut the whole tree evenly, then further wherever it has shown wide branching."""
    if parts == 1 or not 0 < len(route.open) < _MOST_PIECES:
        return None
    if not route.engine.splits:  # Its whole problem can still be cut into its roots.
        return 0 if route.open == [()] else None
    shares = [guess.share for guess in route.guesses]
    if route.engine.has_many_roots and max(shares) * _FINENESS > 1:
        return shares.index(max(shares))
    if max(shares) * _FINENESS * parts > math.fsum(shares):
        return shares.index(max(shares))
    sizes = [guess.size for guess in route.guesses]
    has_room = len(sizes) < _PIECES_A_PART * parts and route.tally.work < _MOST_WORK
    return sizes.index(max(sizes)) if has_room and max(sizes) > _LEAST_SIZE else None


def deal(route: Route, part: Part) -> None:
    """Keep this part's pieces. What the cutting itself has counted goes to part 1."""
    # Fewer steps are a better sign of a large piece than the guess is.
    by_size = sorted(
        range(len(route.open)),
        key=lambda index: (len(route.open[index]), -route.guesses[index].size),
    )
    described = [route.name, part.of, list(checkpoint.front_code(route.open)), by_size]
    route.split = hashlib.sha256(json.dumps(described).encode()).hexdigest()
    # Deal forwards and then backwards, so that no part always gets the largest.
    forwards = by_size[part.number - 1 :: 2 * part.of]
    backwards = by_size[2 * part.of - part.number :: 2 * part.of]
    route.open, route.guesses = [route.open[index] for index in sorted(forwards + backwards)], []
    if part.number > 1:
        route.tally = type(route.tally)()


class _File(NamedTuple):
    path: Path
    state: State
    part: Part

    @property
    def whole_job(self) -> tuple[Job, int]:
        return replace(self.state.job.identity(), part=None), self.part.of


class Merged(NamedTuple):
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
    if not (files := list(_read_parts(paths, faults))):
        raise InputError("\n".join(faults))
    files = _of_one_job(files, faults)
    parts = files[0].part.of
    missing = sorted(set(range(1, parts + 1)) - {file.part.number for file in files})
    unfinished = [file for file in files if not file.state.complete]
    gaps = []
    if missing:
        noun = "parts" if len(missing) > 1 else "part"
        gaps.append(f"Missing: {noun} {_ranges(missing, parts)}.")
    for path, state, part in unfinished:
        resume = f"Part {part} is unfinished: resume {path}."
        gaps.append(state.way_out if state.stranded else resume)
    if faults:
        raise InputError("\n".join(["These files do not make up one job.", *faults, *gaps]))

    state = _add(files, is_whole=not gaps)
    if state.complete:
        state.check()
    return Merged(state, parts, missing, [file.part.number for file in unfinished], gaps)


def _read_parts(paths: Sequence[Path], faults: list[str]) -> Iterator[_File]:
    for path in paths:
        # A pattern such as parts/* also matches what a running job keeps beside its checkpoint.
        if path.suffix in (".lock", ".previous") and path.with_suffix("") in paths:
            continue
        try:
            state = checkpoint.read(path, classes=False)
        except InputError as error:
            faults.append(str(error))
            continue
        if state.job.part is None:
            faults.append(f"{path} is foreign: it holds the whole job `{state.job}`, not a part.")
        else:
            yield _File(path, state, state.job.part)


def _of_one_job(files: list[_File], faults: list[str]) -> list[_File]:
    """The parts, in order, of the job and the split that most of the files share."""
    job = Counter(file.whole_job for file in files).most_common(1)[0][0]
    splits = Counter(file.state.route.split for file in files if file.whole_job == job)
    split = next((split for split, _ in splits.most_common() if split), None)
    chosen: dict[Part, _File] = {}
    for file in files:
        path, state, part = file
        if file.whole_job != job:
            faults.append(f"{path} is foreign: it belongs to another job, `{state.job}`.")
        elif state.route.split not in (split, None):
            faults.append(
                f"{path} is foreign: its part {part} is of another split of the job. "
                "Run it again with the engine and the release that ran the others."
            )
        elif part in chosen:
            faults.append(f"Part {part} is repeated: {chosen[part].path} and {path}.")
        else:
            chosen[part] = file
    return [chosen[part] for part in sorted(chosen)]


def _add(files: list[_File], *, is_whole: bool) -> State:
    """A double check counts only if every part has made it, over one and the same split."""
    states, sums = [file.state for file in files], []
    for routes in zip(*(state.routes for state in states), strict=False):
        # A part that is still making the split has no tally of its own yet.
        already_split = [route for route in routes if route.split]
        if len({route.split for route in already_split}) > 1:
            break
        model = (already_split or routes)[0]
        # A route that is not `begun` is unfinished, as the sum must be if it has gaps.
        sums.append(Route(model.name, model.problem, type(model.tally)(), begun=is_whole))
        for route in already_split:
            sums[-1].tally.add(route.tally)
    firsts = [state.first_seconds for state in states if state.first_seconds is not None]
    seconds = sum(state.seconds for state in states)
    total = State(files[0].whole_job[0], sums, seconds, min(firsts, default=None))
    for file in files:  # One part at a time, as many may hold the same classes
        if total.route.class_tally and file.state.route.split:
            total.found.update(checkpoint.read(file.path).found)
    return total


def _ranges(numbers: list[int], of: int) -> str:
    """`2/9, 4/9`, but a long run as `10/99 to 99/99`."""
    words = []
    for _, pairs in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0]):
        run = [f"{number}/{of}" for _, number in pairs]
        words += run if len(run) <= 10 else [f"{run[0]} to {run[-1]}"]
    return ", ".join(words)
