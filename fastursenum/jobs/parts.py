"""A job in parts that need no contact with each other, as for a Slurm array.

The parts share the work out by halving. At first all of them form one group, which holds the whole
job. Each part of a group makes the same few cuts in the group's work, and deals the pieces out to
the group's two halves. It goes on with its own half alone, until that is just itself. So a part
makes only about log M rounds of cuts, and still gets small pieces from all over the tree.

Time, workers and the seed play no role in this. Each round has a fingerprint, and `merge` adds the
parts up only if all parts of each group have seen the same pieces.
"""

import hashlib
import heapq
import itertools
import json
from collections import defaultdict
from collections.abc import Generator, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from statistics import mode
from typing import NamedTuple

from fastursenum.errors import InputError
from fastursenum.jobs import checkpoint
from fastursenum.jobs.estimate import depth, subdivide
from fastursenum.jobs.state import Job, Part, Route, State
from fastursenum.search.protocol import Engine, Subproblem, Tally

_LEAST_CUTS_IN_ALL, _MOST_CUTS = 400, 1000
"""The most is for one round."""
_BUDGET = 25_000
"""For one cut. All parts of a group repeat it, so it costs about as much as opening the piece."""
_MOST_MEAN_WORK = 1_000_000
"""Where opening a piece costs more than this, a round makes fewer cuts."""


def split(route: Route, part: Part) -> Iterator[None]:
    """Give the route its share of the job. This yields often, and changes nothing until its end."""
    engine = type(route.engine)(replace(route.problem, seed=0))
    engine.prepare()
    pieces, own_tally, fingerprints = engine.roots(), engine.tally_type(), []
    rounds = max(1, (part.of - 1).bit_length())
    # A job with more parts or more roots is longer, and so worth more cuts.
    cuts = min(max(_LEAST_CUTS_IN_ALL // rounds, part.of // 2, len(pieces)), _MOST_CUTS)
    for halvings in range(rounds):
        group, half = _group(part, halvings), _group(part, halvings + 1)
        pieces, tally = yield from _cut(engine, pieces, cuts)
        if part.number == group[0]:  # What the cutting itself has found must count only once.
            own_tally.add(tally)
        described = json.dumps([route.name, part.of, pieces])
        fingerprints.append(hashlib.sha256(described.encode()).hexdigest()[:16])
        dealt = zip(pieces, itertools.cycle(group))
        pieces = [piece for piece, number in dealt if number in half]
    route.tally.add(own_tally)
    route.open, route.begun, route.split = sorted(pieces), True, " ".join(fingerprints)


def _group(part: Part, halvings: int) -> range:
    """The numbers of the parts that still share their work with this one."""
    step = 2**halvings
    return range((part.number - 1) % step + 1, part.of + 1, step)


def _cut(
    engine: Engine, pieces: list[Subproblem], cuts: int
) -> Generator[None, None, tuple[list[Subproblem], Tally]]:
    """Cut the shallowest piece so many times, as it is likely the largest.

    Gives the pieces, of which the shallowest come first, and what was found on the way.
    """
    ages, tally = itertools.count(), engine.tally_type()
    heap = sorted((depth(piece), next(ages), piece) for piece in pieces)
    for _ in range(cuts):
        if not heap or tally.work > cuts * _MOST_MEAN_WORK:
            break
        if heap[0][-1] and not engine.splits:  # It can only cut the whole problem into its roots.
            break
        result = yield from subdivide(engine, heapq.heappop(heap)[-1], _BUDGET)
        tally.add(result.tally)
        for child in result.children:
            heapq.heappush(heap, (depth(child), next(ages), child))
    return [piece for _, _, piece in sorted(heap)], tally


# Merging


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
    job = mode(file.whole_job for file in files)
    strays = _of_other_splits([file for file in files if file.whole_job == job], route=0)
    chosen: dict[Part, _File] = {}
    for file in files:
        path, state, part = file
        if file.whole_job != job:
            faults.append(f"{path} is foreign: it belongs to another job, `{state.job}`.")
        elif path in strays:
            faults.append(
                f"{path} is foreign: its part {part} is of another split of the job. "
                "Run it again with the engine and the release that ran the others."
            )
        elif part in chosen:
            faults.append(f"Part {part} is repeated: {chosen[part].path} and {path}.")
        else:
            chosen[part] = file
    return [chosen[part] for part in sorted(chosen)]


def _of_other_splits(files: list[_File], route: int) -> set[Path]:
    """The files that have not, in some round, seen the same pieces as most of their group."""
    prints = {path: (state.routes[route].split or "").split() for path, state, _ in files}
    strays: set[Path] = set()
    for halvings in range(max(map(len, prints.values()))):
        groups = defaultdict(list)
        for path, _, part in files:
            if halvings < len(prints[path]) and path not in strays:
                groups[_group(part, halvings)].append(path)
        for paths in groups.values():
            usual = mode(prints[path][halvings] for path in paths)
            strays.update(path for path in paths if prints[path][halvings] != usual)
    return strays


def _add(files: list[_File], *, is_whole: bool) -> State:
    """A double check counts only if every part has made it, over one and the same split."""
    states, sums = [file.state for file in files], []
    for index, routes in enumerate(zip(*(state.routes for state in states), strict=False)):
        if _of_other_splits(files, index):
            break
        already_split = [route for route in routes if route.split]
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
    for _, pairs in itertools.groupby(enumerate(numbers), lambda pair: pair[1] - pair[0]):
        run = [f"{number}/{of}" for _, number in pairs]
        words += run if len(run) <= 10 else [f"{run[0]} to {run[-1]}"]
    return ", ".join(words)
