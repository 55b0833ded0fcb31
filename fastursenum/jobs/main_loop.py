"""Searches the routes of a job one after the other, until they end or the run must stop."""

from collections.abc import Generator, Iterator
from contextlib import closing

from fastursenum.jobs import listing
from fastursenum.jobs.estimate.forecast import Forecaster
from fastursenum.jobs.job import Part
from fastursenum.jobs.pools.factory import PoolFactory
from fastursenum.jobs.run import STOP_TIMEOUT, Run
from fastursenum.jobs.scheduling.coordinator import Coordinator
from fastursenum.jobs.state import Route

_TICK = 0.05
_SHORTEST_SLICE = 0.001


def steps(run: Run, new_pool: PoolFactory) -> Generator[None, None, None]:
    """Do the run. It yields every few hundredths of a second, so a caller can fetch designs."""
    state = run.state
    with closing(run.settings.observer):
        for route in state.routes:
            if state.job.part is not None and route.split is None:
                yield from _split(run, route, state.job.part)
                if route.split is None:
                    break
            if (route.held or not route.finished) and not run.must_stop():
                yield from _search(run, route, new_pool)
        if state.job.part is None and all(route.finished for route in state.routes):
            if not state.routes[0].settled:
                state.check()
            if run.sink is not None:
                yield from listing.finish(run, run.sink)
    run.record_time()


def _split(run: Run, route: Route, part: Part) -> Iterator[None]:
    from fastursenum.jobs.parts.splitting import split

    for made_progress in split(route, part):
        run.made_progress |= made_progress
        run.save_if_due()
        yield
        if run.must_stop():
            return


def _search(run: Run, route: Route, new_pool: PoolFactory) -> Iterator[None]:
    with closing(new_pool(route.engine)) as pool:
        coordinator = Coordinator(route, pool)

        def update_route() -> None:
            coordinator.queue.write_to(route)
            if run.sink is not None:
                route.held[:0] = [(0, designs) for designs in run.sink.waiting]

        forecaster = Forecaster(run.state, route, run.settings.observer, update_route)
        _collect(run, coordinator)
        while not coordinator.finished and not run.must_stop():
            left = max(run.seconds_left(), _SHORTEST_SLICE)
            coordinator.step(min(_TICK, left), min(run.settings.checkpoint_every / 2, left))
            run.made_progress |= coordinator.made_progress
            _collect(run, coordinator)
            if not coordinator.finished:
                run.record_time()
                forecaster.tick(coordinator.workers)
                run.save_if_due(update_route)
            yield
        if not coordinator.finished and not run.state.done:
            coordinator.recall(STOP_TIMEOUT)
        _collect(run, coordinator, final=True)
        update_route()
        forecaster.measure_pace()


def _collect(run: Run, coordinator: Coordinator, *, final: bool = False) -> None:
    """Take from the coordinator the time of the first design, designs to write, and any error."""
    if run.state.first_seconds is None and coordinator.first_found is not None:
        run.state.first_seconds = run.record_time(coordinator.first_found)
    if run.sink is not None:
        run.sink.waiting += coordinator.queue.release()
        listing.flush(run, run.sink, final=final)
    if not coordinator.finished:
        run.error = run.error or coordinator.error
