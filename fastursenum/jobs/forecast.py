"""The share of a job that is done, and the time that is left."""

from collections.abc import Callable

from fastursenum.jobs.job import Route, State
from fastursenum.jobs.settings import Progress, Settings


class Forecaster:
    def __init__(self, state: State, route: Route, settings: Settings, *, saved: bool) -> None:
        self._state, self._observer = state, settings.observer

    def tick(self, hands: int, describe: Callable[[], None]) -> None:
        state = self._state
        self._observer.progress(Progress(state.count, state.nodes, state.seconds, None, None))

    def update(self) -> None:
        pass
