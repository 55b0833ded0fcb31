"""The coordinator with a pool that does all it may, in an order that a seed decides."""

import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastursenum as urs
from fastursenum.jobs.checkpoint import storage
from fastursenum.jobs.job import Job
from fastursenum.jobs.scheduling import coordinator, work_queue, worker
from fastursenum.jobs.scheduling.coordinator import Coordinator
from fastursenum.jobs.scheduling.pool import Joined, Left, Returned, WorkerPool
from fastursenum.jobs.scheduling.worker import Task, TaskResult, Worker
from fastursenum.jobs.state import Route, State
from fastursenum.search import registry
from fastursenum.search.problem import Problem
from tests.driving import finish
from tests.running import ticking_clock


class UnrulyPool(WorkerPool):
    """Its workers take turns, end their slices, and die at random."""

    slice_seconds = 600

    def __init__(self, engine, chance, size, deaths=0.0):
        self.engine, self.chance, self.size, self.deaths = engine, chance, size, deaths
        self.workers, self.interrupts, self.most_busy = {}, {}, 0

    def send(self, name, task):
        assert name not in self.interrupts
        self.workers[name].begin(task)
        self.interrupts[name] = None

    def interrupt(self, name, split_into):
        self.interrupts[name] = split_into

    def events(self, timeout):
        if len(self.workers) < self.size:
            self.workers[name := object()] = Worker(self.engine)
            return [Joined(name)]
        assert self.interrupts, "There is open work, but no worker has any."
        self.most_busy = max(self.most_busy, len(self.interrupts))
        name = self.chance.choice(list(self.interrupts))
        if self.chance.random() < self.deaths:
            del self.workers[name], self.interrupts[name]
            return [Left(name)]
        result = self.workers[name].step(self.interrupts[name] or self.chance.choice([1, None]))
        if result is None:
            return []
        del self.interrupts[name]
        return [Returned(name, result)]

    def close(self):
        pass


@pytest.fixture(autouse=True, scope="module")
def small_steps():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(worker, "_LEAST_BUDGET", 3_000)
        patch.setattr(worker, "_MOST_BUDGET", 3_000)
        patch.setattr(worker, "_SECONDS_BEFORE_SPLIT", 0)
        patch.setattr(coordinator, "MAX_CRASHES", 100)
        yield


def begin(name, problem):
    engine = registry.build(name, problem)
    engine.prepare()
    return State(Job(problem), [Route.of(engine, engine.tally_type(), engine.roots())])


@pytest.mark.parametrize(
    ("name", "problem", "count"),
    [
        ("lex", Problem("list", 6, 2), 600),
        ("orbit", Problem("count", 4, 6), 252),
        ("cover", Problem("list", 4, 6, psca=3), None),
    ],
)
@settings(max_examples=6)
@given(seed=st.integers(0, 2**32))
def test_deaths_cuts_and_restarts_change_no_result(tmp_path_factory, name, problem, count, seed):
    chance, state, listed = random.Random(seed), begin(name, problem), []
    file = tmp_path_factory.mktemp("job") / "job"
    while not (route := state.routes[0]).finished:
        pool = UnrulyPool(route.engine, chance, chance.randint(1, 6), deaths=0.03)
        run = Coordinator(route, pool)
        while not run.finished and chance.random() > 0.01:
            run.step(0, 600)
            listed += run.queue.release()
        assert run.error is None
        run.queue.write_to(route)
        file.write_bytes(storage.encode(state, file.parent))
        state = storage.read(file)
        state.engine.prepare()
    if problem.goal == "list":
        expected = list(urs.designs(problem.n, problem.lam, psca=problem.psca))
        assert np.array_equal(np.concatenate(listed), expected)
    assert state.tally.count == (count or len(expected))


def test_a_task_that_ran_twice_does_not_go_on_from_its_second_run():
    engine = begin("lex", Problem("count", 6, 2)).engine
    task, first, second = Task(0, engine.roots(), 600), Worker(engine), Worker(engine)
    first.begin(task)
    result = first.step(1)
    second.begin(task)
    for _ in range(20):
        assert second.step() is None
    assert second.step(1).tally.count > result.tally.count
    second.begin(Task(1, result.kept, 600, follows=0))
    while (rest := second.step()) is None:
        pass
    assert result.tally.count + rest.tally.count == 600


def test_results_without_progress_do_not_excuse_work_that_kills_its_workers():
    class Doomed(UnrulyPool):
        """Each worker returns its work untouched, and dies on the next task."""

        def send(self, name, task):
            self.task = task

        def events(self, timeout):
            self.size += 1
            untouched = TaskResult(self.engine.tally_type(), self.task.work, [], 0, 0, None)
            return [[Left(0), Joined(0)], [Returned(0, untouched)]][self.size % 2]

    (route,) = begin("lex", Problem("count", 6, 2)).routes
    pool = Doomed(route.engine, None, 1)
    run = Coordinator(route, pool)
    pool.task = Task(0, [], 0)
    for _ in range(4 * coordinator.MAX_CRASHES):
        run.step(0, 600)
    assert "died on the same piece" in str(run.error)


@ticking_clock()
def test_work_that_kills_only_where_it_finds_a_design_is_given_up_too(monkeypatch):
    class Faulty(UnrulyPool):
        """Each worker dies in place of returning a design."""

        def events(self, timeout):
            events = super().events(timeout)
            if events and isinstance(events[0], Returned) and events[0].result.tally.count:
                del self.workers[events[0].worker]
                return [Left(events[0].worker)]
            return events

    monkeypatch.setattr(coordinator, "MAX_CRASHES", 4)
    (route,) = begin("lex", Problem("count", 6, 2)).routes
    run = Coordinator(route, Faulty(route.engine, random.Random(0), 2))
    while not (run.error or run.finished):
        run.step(0, 600)
    assert "workers in a row died" in str(run.error)
    assert route.tally.count == 0
    run.queue.write_to(route)
    assert finish(route.engine, route.open).count == 600


def test_a_list_keeps_all_workers_busy_in_bounded_memory(monkeypatch):
    monkeypatch.setattr(work_queue, "_WINDOW_BYTES", 2_000)
    monkeypatch.setattr(work_queue, "_MOST_BYTES", 10_000)
    (route,) = begin("lex", Problem("list", 4, 9)).routes
    pool = UnrulyPool(route.engine, random.Random(0), 4)
    run, batches, most_held = Coordinator(route, pool), [], 0
    while not run.finished:
        run.step(0, 600)
        batches += run.queue.release()
        run.queue.write_to(route)
        most_held = max(most_held, sum(designs.nbytes for _, designs in route.held))
    assert np.array_equal(np.concatenate(batches), list(urs.designs(4, 9)))
    assert pool.most_busy == 4
    bound = 10_000 + 4 * max(batch.nbytes for batch in batches)
    assert 0 < most_held <= bound < sum(batch.nbytes for batch in batches) / 2
