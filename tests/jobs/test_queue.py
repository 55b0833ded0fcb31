"""The queue with a pool that does all it may, in an order that a seed decides."""

import random
from concurrent.futures import BrokenExecutor, Future
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastursenum as urs
from fastursenum.jobs import checkpoint, workers
from fastursenum.jobs.session import Silent
from fastursenum.jobs.state import Job, State
from fastursenum.jobs.workers import Pool, Queue, Task, Worker
from fastursenum.search.problem import Problem
from tests.driving import begun_route, finish


class UnrulySeat:
    def __init__(self, engine):
        self.worker, self.task = Worker(engine), None

    def submit(self, task):
        assert self.task is None
        self.task, self.future = task, Future()
        return self.future


class UnrulyPool(Pool):
    """Its workers answer after one budget, in any order. Some die, and some just vanish."""

    def __init__(self, engine, chance, size, dies=lambda result: False):
        self.engine, self.chance, self.dies = engine, chance, dies
        self.places, self.most_busy = [UnrulySeat(engine) for _ in range(size)], 0

    def seats(self):
        return self.places

    def answer_one(self):
        busy = [seat for seat in self.places if seat.task]
        self.most_busy = max(self.most_busy, len(busy))
        seat = self.chance.choice(busy)
        result, seat.task = seat.worker.run(replace(seat.task, seconds=0)), None
        if not self.dies(result):
            return seat.future.set_result(result)
        self.places[self.places.index(seat)] = UnrulySeat(self.engine)
        if self.chance.random() < 0.5:
            seat.future.set_exception(BrokenExecutor())


def step(queue):
    queue.hand_out(600)
    queue.pool.answer_one()
    queue.take_results(0)
    return queue.release_designs()


@pytest.fixture(autouse=True, scope="module")
def small_steps():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(workers, "_LEAST_BUDGET", 3_000)
        patch.setattr(workers, "_MOST_BUDGET", 3_000)
        patch.setattr(workers, "MOST_DEATHS", 100)
        yield


@pytest.mark.parametrize(
    ("name", "problem", "count"),
    [
        ("lex", Problem("list", 6, 2), 600),
        ("orbit", Problem("count", 4, 6), 252),
        ("column", Problem("count", 6, 3), 1051),
        ("cover", Problem("list", 4, 6, psca=3), 18),
    ],
)
@settings(max_examples=4)
@given(seed=st.integers(0, 2**32))
def test_deaths_cuts_and_restarts_change_no_result(tmp_path_factory, name, problem, count, seed):
    chance, listed = random.Random(seed), []
    state, path = State(Job(problem), [begun_route(name, problem)]), tmp_path_factory.mktemp("job")
    while not state.route.finished:
        size = chance.randint(1, 6)
        pool = UnrulyPool(state.route.engine, chance, size, lambda _: chance.random() < 0.03)
        queue = Queue(state.route, pool)
        while not queue.finished and chance.random() > 0.01:
            listed += step(queue)
        queue.write_to_route([])
        with closing(checkpoint.Checkpoint(path / "job", Silent(), permanent=True)) as file:
            file.save(state)
        state = checkpoint.read(path / "job")
    if problem.goal == "list":
        expected = list(urs.designs(problem.n, problem.lam, psca=problem.psca))
        assert np.array_equal(np.concatenate(listed), expected)
    assert state.route.tally.count == count


def test_a_task_that_ran_twice_does_not_go_on_from_its_second_run():
    route = begun_route("lex", Problem("count", 6, 2))
    counted, other = Worker(route.engine).run(Task(route.open, 0)), Worker(route.engine)
    ahead = counted
    for _ in range(20):
        ahead = other.run(Task(ahead.kept, 0))
    assert ahead.tally.nodes
    assert counted.tally.count + other.run(Task(counted.kept, 600)).tally.count == 600


@pytest.mark.parametrize("name", ["column", "lex", "reference"])
def test_slices_cost_no_node_and_get_through_work_that_cannot_be_cut(name):
    route = begun_route(name, Problem("count", 6, 2))
    queue = Queue(route, UnrulyPool(route.engine, random.Random(0), 1))
    while not queue.finished:
        step(queue)
    assert (route.tally.count, route.tally.nodes) == (600, finish(route.engine).nodes)


def test_work_that_kills_only_where_it_finds_a_design_is_given_up(monkeypatch):
    monkeypatch.setattr(workers, "MOST_DEATHS", 4)
    route = begun_route("lex", Problem("count", 6, 2))
    pool = UnrulyPool(route.engine, random.Random(0), 2, lambda result: result.tally.count)
    queue = Queue(route, pool)
    with pytest.raises(urs.FastursenumError, match="4 workers in a row died"):  # noqa: PT012
        while not queue.finished:
            step(queue)
    queue.write_to_route([])
    assert (route.tally.count, finish(route.engine, route.open).count) == (0, 600)


def test_a_list_keeps_all_workers_busy_in_bounded_memory(monkeypatch):
    monkeypatch.setattr(workers, "_WINDOW_BYTES", 2_000)
    monkeypatch.setattr(workers, "_MOST_HELD_BYTES", 10_000)
    route = begun_route("lex", Problem("list", 4, 9))
    queue, batches, most_held = Queue(route, UnrulyPool(route.engine, random.Random(0), 4)), [], 0
    while not queue.finished:
        batches += step(queue)
        queue.write_to_route([])
        most_held = max(most_held, sum(designs.nbytes for _, designs in route.held))
    assert np.array_equal(np.concatenate(batches), list(urs.designs(4, 9)))
    assert queue.pool.most_busy == 4
    bound = 10_000 + 4 * max(batch.nbytes for batch in batches)
    assert 0 < most_held <= bound < sum(batch.nbytes for batch in batches) / 2
