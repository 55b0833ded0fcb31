"""Drives an engine through the protocol, straight to the end or with every kind of interruption."""

import json

from fastursenum.jobs.state import Route
from fastursenum.search.expansion import expand
from fastursenum.search.problem import Problem, Switches
from fastursenum.search.registry import build


def engine_for(name, goal, n, lam, distinct=False, **switches):
    engine = build(name, Problem(goal, n, lam, distinct))
    if switches:
        engine.switches = Switches(**switches)
    return engine


def begun_route(name, problem):
    route = Route.of(build(name, problem))
    route.engine.prepare()
    route.begin()
    return route


def listed(tally):
    """The batches of a finished `list`, which has found either the designs or their classes."""
    return expand(tally.representatives()) if hasattr(tally, "classes") else tally.designs


def finish(engine, subproblems=None):
    tally = engine.tally_type()
    for subproblem in engine.roots() if subproblems is None else subproblems:
        search, done = engine.open(subproblem), False
        while not done and not engine.settled(tally):
            done = search.advance(10**7)
            tally.add(search.take())
    return tally


def finish_fitfully(engines, chance, budget, interruptions=60):
    """Split, put away and reopen the work at random, each time with any of the engines."""
    tally, queue = engines[0].tally_type(), engines[0].roots()
    while queue and interruptions:
        search = chance.choice(engines).open(queue.pop(0))
        while not search.advance(chance.randrange(budget)):
            if chance.random() < 0.3:
                queue[:0] = search.split(chance.randrange(1, 5))
            if chance.random() < 0.2:
                queue[:0] = search.remaining()
                interruptions -= 1
                break
        else:
            assert search.remaining() == search.split(2) == []
        tally.add(search.take())
    tally = type(tally).from_json(json.loads(json.dumps(tally.to_json())))
    tally.add(finish(engines[0], queue))
    return tally


def as_tuples(batches):
    return [tuple(map(tuple, design)) for batch in batches for design in batch.tolist()]


def designs_of(tally):
    return as_tuples(tally.designs)
