"""How much work is left: the one estimator behind `estimate`, `status` and the progress bar.

Knuth's estimator follows one random path, and weights what it meets by the inverse of the chance
of getting there. In our trees a few deep branches hold most of the work, and one path nearly always
misses them. So a *probe* is stratified by depth: it searches a sample of the subproblems at each
depth for a moment, and files what is left of them under their own depths. Each probe is unbiased.

A probe's error is close to log-normal with an unknown spread σ: most probes see too little, and a
few far too much. Bayes' rule on a grid turns the probes into a range. So one wild probe does not
carry the estimate away, and an old probe says little about a rest that is small beside the work
done since. The range should hold the truth nine times out of ten.
"""

import itertools
import math
import random
from collections import defaultdict, deque
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass, field
from time import perf_counter, thread_time
from typing import NamedTuple

import numpy as np

from fastursenum.errors import UndecidedError
from fastursenum.humanize import YEAR, duration, rounded
from fastursenum.jobs.session import Display
from fastursenum.jobs.state import ProbeResult, Route, State
from fastursenum.jobs.workers import Task, Worker
from fastursenum.search.protocol import Engine, Subproblem, Tally

_LEAST_CALL, _MOST_CALL = 1_000, 2_000_000
_PIECES = 8
_PROBE_BUDGET = 200_000
_GREATEST_WEIGHT = 1e100
"""Keeps sums and squares finite. Beyond it, an estimate is only a lower bound."""
_FIRST_PATHS, _MOST_PATHS = 16, 256
"""For (8,3), probes of 2 paths scatter by a factor of 17, and those of 16 by a factor of 1.4."""
_PROBES_OF_A_SIZE, _PROBES_KEPT = 12, 24
_TAIL = 0.05
_NARROW, _PRECISE = 3.0, 1.5
"""Factors between a range's middle and its ends: to give one figure, and to need no more probes."""
_PROBE_AFTER = 2.0
_PROBING_SHARE_AT_FIRST, _PROBING_SHARE = 0.12, 0.03
"""The share of this process's time for probes, until and after their range is narrow."""
_LONGEST_PAUSE = 0.05


# Subdividing, which the split into parts also rests on. Only units of work decide anything here,
# never time, so every machine gets the same pieces.


class Subdivision(NamedTuple):
    """A subproblem is the disjoint union of the tally and the children, which are in order."""

    tally: Tally
    children: list[Subproblem]
    opening: Tally
    """The part of the tally up to the first nodes, which includes the cost of opening."""


def subdivide(
    engine: Engine, subproblem: Subproblem, budget: int
) -> Generator[None, None, Subdivision]:
    """Search a subproblem for the budget, then split the rest. Yields after each short call."""
    search, tally = engine.open(subproblem), engine.tally_type()
    ended, call = False, _LEAST_CALL
    while not ended and not tally.nodes:
        ended, call = search.advance(call), min(2 * call, _MOST_CALL)
        tally.add(search.take())
        yield
    opening = Tally(tally.nodes, tally.work)
    budget = max(budget, opening.work)
    given: list[Subproblem] = []
    while not ended and not given:
        ended = search.advance(min(_MOST_CALL, budget))
        tally.add(search.take())
        yield
        if not ended and tally.work - opening.work >= budget:
            given = search.split(_PIECES)
    kept = [] if ended else search.remaining()
    tally.add(search.take())
    return Subdivision(tally, kept + given, opening)


def depth(subproblem: Subproblem) -> int:
    """The rows or cells that it places. Another measure would cost precision, never correctness."""
    return "".join(subproblem).count("+")


# Probes


class _Path(NamedTuple):
    subproblem: Subproblem
    weight: float
    """The inverse of the chance that the probe gets here."""


@dataclass
class Probe:
    """Its figures are estimates for all the open work; until it has ended, for the top of that."""

    nodes: float = 0.0
    count: float = 0.0
    visited: int = 0
    """The nodes that it has really searched."""
    has_ended: bool = False
    _work: float = 0.0
    _opening_nodes: float = 0.0
    _opening_work: float = 0.0

    @property
    def work(self) -> float:
        """Without the opening of subproblems, which a real search rarely does."""
        if self.nodes <= self._opening_nodes:
            return self._work
        work_a_node = (self._work - self._opening_work) / (self.nodes - self._opening_nodes)
        return min(self._work, self.nodes * work_a_node)

    def run(
        self, engine: Engine, subproblems: Sequence[Subproblem], paths: int, chance: random.Random
    ) -> Iterator[None]:
        """Follow so many paths at each depth. Yields after each short call of the engine."""
        strata: dict[int, list[_Path]] = defaultdict(list)
        for steps in subproblems:
            strata[depth(steps)].append(_Path(steps, 1.0))
        while strata:
            for subproblem, weight in _sample(strata.pop(min(strata)), paths, chance):
                result = yield from subdivide(engine, subproblem, _PROBE_BUDGET)
                self.visited += result.tally.nodes
                self.nodes += weight * result.tally.nodes
                self.count += weight * float(result.tally.count)
                self._work += weight * result.tally.work
                self._opening_nodes += weight * result.opening.nodes
                self._opening_work += weight * result.opening.work
                for steps in result.children:
                    strata[depth(steps)].append(_Path(steps, min(weight, _GREATEST_WEIGHT)))
        self.has_ended = True


def _sample(paths: list[_Path], size: int, chance: random.Random) -> list[_Path]:
    """So many of the paths, evenly spread, each with a chance in proportion to its weight."""
    if len(paths) <= size:
        return paths
    weights = sorted((path.weight for path in paths), reverse=True)
    # The heaviest are taken for certain, and the others share the remaining places.
    for certain in range(size):
        stride = math.fsum(weights[certain:]) / (size - certain)
        if weights[certain] <= stride:
            break
    chosen, place = [], chance.random()
    for subproblem, weight in paths:
        place += min(1.0, weight / stride)
        if place >= 1:
            place -= 1
            chosen.append(_Path(subproblem, max(weight, stride)))
    return chosen


# From probes to a range


class Range(NamedTuple):
    low: float
    high: float

    @property
    def middle(self) -> float:
        return math.sqrt(self.low * self.high)

    @property
    def is_narrow(self) -> bool:
        """Whether its middle may stand for it."""
        return self.high <= _NARROW * self.middle


def work_left(route: Route) -> Range | None:
    """None until a probe has ended."""
    if not route.probes:
        return None
    done, probes = route.tally.work, len(route.probes)
    done_then, seen = np.maximum(np.array(route.probes, dtype=float), [0, 1]).T
    rests = np.geomspace(1e-6, 1e8, 400) * seen[-1]
    # Probes that agree better than the least σ may still share a bias. In searches whose size is
    # known, σ is from 0.2 to 1, and for (12,3) about 1.5. Probes that differ more overrule this.
    sigmas = np.geomspace(0.3, 8, 14)[:, None]
    log_prior = -((np.log(sigmas / 0.9) / 0.5) ** 2) / 2
    errors = np.log(seen / (rests[:, None] + (done - done_then)))
    # The logarithm of an error is normal with the mean −σ²/2. This is Σ (error + σ²/2)² / 2σ².
    misfit = (errors**2).sum(1) / (2 * sigmas**2) + errors.sum(1) / 2 + probes * sigmas**2 / 8
    log_chance = log_prior - probes * np.log(sigmas) - misfit
    # Beforehand, every order of magnitude of the whole work is equally likely.
    chance = np.exp(log_chance - log_chance.max()).sum(0) * rests / (rests + done)
    below = (chance.cumsum() - chance / 2) / chance.sum()
    low, high = np.exp(np.interp([_TAIL, 1 - _TAIL], below, np.log(rests)))
    return Range(float(low), float(high))


def outlook(state: State) -> tuple[float | None, Range | None]:
    """The share done, if the range is narrow, and the seconds left at the latest pace.

    With a double check each route is half of the job, and the time is that of the current one.
    """
    if state.done:
        return 1.0, Range(0.0, 0.0)
    unfinished = [route for route in state.routes if not route.finished]
    if not unfinished or (left := work_left(unfinished[0])) is None:
        return None, None
    seconds = Range(left.low / state.pace, left.high / state.pace) if state.pace else None
    if not left.is_narrow:
        return None, seconds
    work = unfinished[0].tally.work
    routes_done = len(state.routes) - len(unfinished) + work / (work + left.middle)
    return routes_done / len(state.routes), seconds


class Prober:
    """Probes a route's open work again and again, and adds what it sees to the route."""

    def __init__(self, route: Route, open_work: Callable[[], list[Subproblem]]) -> None:
        self._route, self._open_work = route, open_work
        self.probes: list[Probe] = []
        """Those of this run."""
        self.steps = self._steps()
        """Each step makes one short call of the engine."""

    @property
    def is_precise(self) -> bool:
        left = work_left(self._route)
        return left is not None and left.high <= _PRECISE * left.middle

    @property
    def least_work_left(self) -> float:
        """Even before any probe has ended: a probe rarely sees ten times too much."""
        if left := work_left(self._route):
            return left.low
        return self.probes[-1].work / 10 if self.probes else 0.0

    def _steps(self) -> Iterator[None]:
        route, paths = self._route, _FIRST_PATHS
        chance = random.Random(f"{route.problem.seed} {route.tally.work}")
        for number in itertools.count(1):
            done = route.tally.work
            self.probes.append(probe := Probe())
            yield from probe.run(route.engine, self._open_work(), paths, chance)
            route.probes = [*route.probes, ProbeResult(done, probe.work)][-_PROBES_KEPT:]
            yield
            # A job that needs many probes is long or uneven, and is served better by larger ones.
            if number % _PROBES_OF_A_SIZE == 0:
                paths = min(2 * paths, _MOST_PATHS)


@dataclass
class Trial:
    """The start of a real search with probes of its rest, as `estimate` makes it."""

    route: Route
    seconds: float = 0.0
    """The CPU time of the real search."""
    first_seconds: float | None = None
    _paces: list[float] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.prober = Prober(self.route, lambda: self.route.open)
        self._worker = Worker(self.route.engine)

    @property
    def pace(self) -> float | None:
        """Work a second. The median leaves out the slices that listing the roots has filled."""
        return float(np.median(self._paces)) if self._paces else None

    def run(self, seconds: float) -> None:
        """A quarter of the time goes to the search, or all of it if the end is in reach."""
        end, slice_seconds = perf_counter() + seconds, min(seconds / 20, 0.25)
        self._search(slice_seconds)
        while self.route.open and (now := perf_counter()) < end:
            left = work_left(self.route)
            in_reach = left and self.pace and left.middle / self.pace < end - now
            if self.pace and not in_reach:
                pause = min(now + 3 * slice_seconds, end)
                while perf_counter() < pause:
                    next(self.prober.steps)
            self._search(min(slice_seconds, max(end - perf_counter(), slice_seconds / 4)))

    def _search(self, seconds: float) -> None:
        start = thread_time()
        result = self._worker.run(Task(self.route.open, seconds))
        spent = thread_time() - start
        if self.first_seconds is None and result.first_after is not None:
            self.first_seconds = self.seconds + min(result.first_after, spent)
        if result.tally.work and spent:
            self._paces.append(result.tally.work / spent)
        self.seconds += spent
        self.route.tally.add(result.tally)
        self.route.open = result.kept


class Gauge:
    """Measures the pace of a route's search, probes what is left of it, and shows the progress."""

    def __init__(
        self,
        state: State,
        route: Route,
        open_work: Callable[[], list[Subproblem]],
        display: Display,
        *,
        is_saved: bool,
    ) -> None:
        self._state, self._route, self._display = state, route, display
        self._prober = Prober(route, open_work)
        is_watched = is_saved or not display.quiet  # `status` may ask the checkpoint.
        self._may_probe = is_watched and route.problem.is_exhaustive and route.engine.splits
        self._start = self._last_update = perf_counter()
        self._marks = deque([(self._start, route.tally.work, route.tally.nodes)], maxlen=300)
        self._first_work = route.tally.work
        self._nodes_a_second = self._probing_share = self._credit = 0.0
        self._has_warned = False

    def update(self, *, has_time_limit: bool) -> None:
        now, tally = perf_counter(), self._route.tally
        then, work, nodes = self._marks[0]
        if tally.work == self._first_work:  # It is still listing roots, or waiting for workers.
            self._marks[0] = now, work, nodes
        else:
            self._state.pace = (tally.work - work) / (now - then) or None
            self._nodes_a_second = (tally.nodes - nodes) / (now - then)
        if now - self._marks[-1][0] > 1:  # The pace is that of the last five minutes.
            self._marks.append((now, tally.work, tally.nodes))
            if self._may_probe and now - self._start > _PROBE_AFTER:
                self._probing_share = self._share_for_probes(now - self._start)
                self._warn_of_years(has_time_limit)
        self._probe(now)
        if self._display.is_due():
            self._show()

    def _share_for_probes(self, seconds: float) -> float:
        share, _ = outlook(self._state)
        if self._prober.is_precise:
            return 0.0
        is_new = share is None and seconds < 600  # Some trees never give a narrow range.
        return _PROBING_SHARE_AT_FIRST if is_new else _PROBING_SHARE

    def _probe(self, now: float) -> None:
        earned = self._probing_share * (now - self._last_update)
        self._credit, self._last_update = min(self._credit + earned, _LONGEST_PAUSE), now
        if self._credit > 0:
            try:
                while perf_counter() - now < self._credit:
                    next(self._prober.steps)
            except (MemoryError, UndecidedError):  # A probe that fails must not end the job.
                self._may_probe, self._probing_share = False, 0.0
            self._credit -= perf_counter() - now

    def _warn_of_years(self, has_time_limit: bool) -> None:
        pace = self._state.pace
        if pace and not self._has_warned and self._prober.least_work_left / pace > 2 * YEAR:
            self._has_warned = True
            least = duration(self._prober.least_work_left / pace)
            end = "stops at its time limit" if has_time_limit else "goes on until you stop it"
            self._display.note(
                f"At this pace the search would take years: {least} or more. It {end}."
            )

    def _show(self) -> None:
        state, (share, left) = self._state, outlook(self._state)
        words = [f"count ≥ {state.count:,}", f"{rounded(self._nodes_a_second)} nodes/s"]
        if (deviation := state.route.tally.deviation) is not None:
            words[0] = f"deviation {deviation:,} so far"
        elif state.job.problem.goal == "find":
            words[0] = "none so far"
        if share is not None:
            words.insert(0, f"{share:.1%} done")
        if left is not None:
            words.append(f"{duration(left.low)} to {duration(left.high)} left")
        self._display.progress(state.seconds, share, ", ".join(words))
