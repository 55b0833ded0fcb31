"""The share of a job that is done, and the time that is left, or None where they are not known.

While someone watches, a small share of the time goes into probes of the open work. They give a
range for it, and the forecast is the middle of that range, provided that the range is narrow.
"""

import itertools
import math
import random
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from time import perf_counter

from fastursenum.errors import UndecidedError
from fastursenum.humanize import YEAR, duration
from fastursenum.jobs.estimate.knuth import Probe
from fastursenum.jobs.estimate.open_work import Sighting, likely_range
from fastursenum.jobs.observer import Observer, Progress
from fastursenum.jobs.state import Route, State

_FIRST_PROBES = 4
"""Fewer probes say too little about their own spread."""
_WIDEST_SHOWN, _WIDEST_WANTED = 3.0, 1.5
"""Factors between a range's middle and its ends: for a forecast, and to need no further probe."""
_PROBES_OF_A_SIZE, _MOST_PATHS = 32, 256

_QUIET_START = 2.0
_FIRST_SECONDS, _SHARE_OF_TIME = 1.5, 0.04
"""Probes may take so many seconds, and beyond them this share of the time for each worker."""
_MORE_SECONDS_IF_UNKNOWN = 10.0
_SHORTEST_REST = 3.0
"""A job that has fewer seconds left is not worth another probe."""
_SHARE_OF_TICK = 0.4
_LONGEST_PAUSE = 0.02


def progress_of(state: State) -> Progress:
    """With a double check each route is half of the job, and the time left is that of one."""
    share, seconds_left = (1.0, 0.0) if state.done else (None, None)
    route = state.current_route()
    if route is not None and route.work_expected and route.work_expected > route.tally.work:
        finished = sum(other.finished for other in state.routes)
        share = (finished + route.tally.work / route.work_expected) / len(state.routes)
        if state.pace:
            seconds_left = (route.work_expected - route.tally.work) / state.pace
    return Progress(state.count, state.nodes, state.seconds, share, seconds_left)


def has_forecast(route: Route) -> bool:
    """Whether probes can tell how much of the route is left."""
    return route.begun and route.engine.splits and route.engine.problem.wants.whole_tree


class Forecast:
    """Keeps `route.work_expected` up to date."""

    def __init__(self, route: Route, update_route: Callable[[], None] = lambda: None) -> None:
        self._route, self._update_route = route, update_route
        self._sightings: deque[Sighting] = deque(maxlen=2 * _PROBES_OF_A_SIZE)
        self.least_open = 0.0
        """The work that is open is likely to be more than this."""
        self.is_precise = False
        self.steps = self._steps()
        """Each step makes one short call of the engine."""

    def update(self) -> None:
        done, self._route.work_expected = self._route.tally.work, None
        if len(self._sightings) >= _FIRST_PROBES:
            self.least_open, most_open = likely_range(self._sightings, done)
            factor = math.sqrt(most_open / self.least_open)
            self.is_precise = factor <= _WIDEST_WANTED
            if factor <= _WIDEST_SHOWN:
                self._route.work_expected = done + self.least_open * factor

    def _steps(self) -> Iterator[None]:
        engine_type, problem = self._route.engine.blueprint()
        engine = engine_type(problem)
        engine.prepare()
        chance, paths = random.Random(f"{problem.seed} {self._route.tally.work}"), 2
        for number in itertools.count(1):
            self._update_route()
            probe, done = Probe(paths), self._route.tally.work
            for _ in probe.run(engine, self._route.open, chance):
                if number <= _FIRST_PROBES:  # Even the top of the tree may be vast.
                    self.least_open = max(self.least_open, probe.work)
                yield
            self._sightings.append(Sighting(done, probe.work))
            self.update()
            yield
            # A job that needs many probes is long or uneven, and is served better by larger ones.
            if number > _PROBES_OF_A_SIZE and number % _PROBES_OF_A_SIZE == 0:
                paths = min(2 * paths, _MOST_PATHS)


class Forecaster:
    """Measures the pace of one route's search, and tells the observer how it stands."""

    def __init__(
        self, state: State, route: Route, observer: Observer, update_route: Callable[[], None]
    ) -> None:
        self._state, self._route, self._observer = state, route, observer
        self._forecast = Forecast(route, update_route)
        self._may_probe = observer.wants_progress and has_forecast(route)
        self._last = self._start = perf_counter()
        self._marks = deque([(self._start, route.tally.work)], maxlen=300)
        self._credit = self._spent = 0.0
        self._warned = False

    def tick(self, workers: int) -> None:
        now = perf_counter()
        self.measure_pace()
        self._forecast.update()
        progress = progress_of(self._state)
        if self._may_probe and self._wants_probe(now - self._start, workers, progress.seconds_left):
            self._probe(now)
        self._last = now
        self._observer.progress(replace(progress, deviation=self._state.tally.deviation))
        at_least = self._forecast.least_open / self._state.pace if self._state.pace else 0
        if at_least > 2 * YEAR and not self._warned:
            self._warned = True
            self._observer.note(
                f"At this pace the search would take years: {duration(at_least)} or more. "
                "It goes on until you stop it."
            )

    def measure_pace(self) -> None:
        """The work a second over the last five minutes."""
        now, work = perf_counter(), self._route.tally.work
        if work == self._marks[-1][1]:
            return
        then, before = self._marks[0]
        self._state.pace = (work - before) / (now - then)
        if now - self._marks[-1][0] > 1:
            self._marks.append((now, work))

    def _wants_probe(self, elapsed: float, workers: int, left: float | None) -> bool:
        # Where probes never end, their share falls to a tenth after an hour.
        allowed = _FIRST_SECONDS + _SHARE_OF_TIME * workers * min(elapsed, 3600 + elapsed / 10)
        if left is None:  # A job of a few minutes would otherwise get too few probes to tell.
            allowed += min(2 * _SHARE_OF_TIME * elapsed, _MORE_SECONDS_IF_UNKNOWN)
        return (
            elapsed > _QUIET_START
            and not self._forecast.is_precise
            and (left is None or left > _SHORTEST_REST)
            and self._spent < allowed
        )

    def _probe(self, now: float) -> None:
        self._credit = min(self._credit + _SHARE_OF_TICK * (now - self._last), _LONGEST_PAUSE)
        if self._credit > 0:
            try:
                while perf_counter() - now < self._credit:
                    next(self._forecast.steps)
            except (MemoryError, UndecidedError):  # A probe that fails must not end the job
                self._may_probe = False
            spent = perf_counter() - now
            self._credit -= spent
            self._spent += spent
