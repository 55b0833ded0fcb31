"""A projection, not a measurement: the efficiency of a long job on 12 and on 1,000 cores.

The real coordinator runs a real search on so many simulated cores. Each call of the engine is made
here and timed, and is charged to its core's clock; the coordinator's time, and the measured cost of
a message, to a clock of their own. That gives the time lost while work spreads out and runs dry.
It is scaled by the logarithm of the job's size, as the rounds of cutting are, and added to the
steady cost of one order for each slice. A real network is slower than loopback.
"""

import argparse
import heapq
import itertools
import math
import time
from unittest.mock import patch

from harness import figure, machine, markdown, verdict
from job_harness import dask_client, label, prepared, search_all

from fastursenum.jobs import hand
from fastursenum.jobs.cluster import ClusterCrew, slice_for
from fastursenum.jobs.coordinator import Coordinator
from fastursenum.jobs.crew import Crew, Joined, Reported
from fastursenum.jobs.job import Route
from fastursenum.jobs.local import LocalCrew
from fastursenum.jobs.pool import Pool
from fastursenum.jobs.settings import Observer

SHORTEST_TASK = 0.02


def message_cost(crew, engine, orders=200):
    """For one order and its report: the seconds that a hand waits, and the CPU seconds here."""
    while not (joined := crew.events(0.1)):
        pass
    work, waited = engine.roots(), []
    for serial in range(-1, orders):
        if serial == 0:  # The first order loads the kernels
            cpu, waited = time.process_time(), []
        start = time.perf_counter()
        crew.send(joined[0].slot, hand.Order(serial, work, seconds=0))
        while not (events := crew.events(1)):
            pass
        waited.append(time.perf_counter() - start - events[0].report.seconds)
    crew.close()
    return sum(waited) / orders, (time.process_time() - cpu) / orders


class SimulatedCrew(Crew):
    def __init__(self, engine, cores, slice_seconds, wait, cost):
        self.slice_seconds, self.delay, self.cost = slice_seconds, wait / 2, cost
        self.hands = [hand.Hand(engine) for _ in range(cores)]
        self.now, self.orders, self.coordinating = 0.0, 0, 0.0
        self.wishes, self.due, self.ties = {}, [], itertools.count()
        self.offset, self.left_at = 0.0, time.process_time()
        for slot in range(cores):
            self.at(0.0, Joined(slot))

    def clock(self):
        return self.offset + time.process_time()

    def at(self, moment, what):
        heapq.heappush(self.due, (moment, next(self.ties), what))

    def send(self, slot, order):
        self.now += self.cost
        self.orders += 1
        self.wishes.pop(slot, None)
        self.at(self.now + self.delay, (slot, order))

    def hurry(self, slot, wish):
        self.now += self.cost
        self.wishes[slot] = self.now + self.delay, wish

    def events(self, timeout):
        self.coordinating += (spent := time.process_time() - self.left_at)
        self.now += spent
        events = []
        while self.due and (not events or self.due[0][0] <= self.now):
            moment, _, what = heapq.heappop(self.due)
            if isinstance(what, tuple):
                self.step(moment, *what)
            else:
                self.now = max(self.now, moment)
                events.append(what)
        self.left_at = time.process_time()
        return events

    def step(self, moment, slot, order):
        self.offset = moment - time.process_time()
        if order is not None:
            self.hands[slot].begin(order)
        arrives, wish = self.wishes.get(slot, (math.inf, None))
        report = self.hands[slot].step(wish if arrives <= moment else None)
        if report is None:
            self.at(self.clock(), (slot, None))
        else:
            self.at(self.clock() + self.delay, Reported(slot, report))

    def close(self):
        pass


def row(name, crew, engine, truth, alone, core_hours, target):
    route, cores = Route(engine, engine.tally_type(), engine.roots()), len(crew.hands)
    coordinator = Coordinator(route, crew)
    with patch.object(hand, "perf_counter", crew.clock):
        while not coordinator.finished:
            coordinator.step(0, math.inf)
    assert route.tally.count == truth
    job, each = core_hours * 3600, crew.cost + crew.coordinating / crew.orders
    growth = math.log(job / SHORTEST_TASK) / math.log(alone / SHORTEST_TASK)
    lost = max(0, crew.now - alone / cores) * growth
    # The coordinator serves one hand at a time, so it may be what sets the pace.
    steady = max(
        1 + (2 * crew.delay + each) / crew.slice_seconds, cores * each / crew.slice_seconds
    )
    efficiency = job / cores / (job / cores * steady + lost)
    costs = map(figure, (1000 * alone / crew.orders, 1000 * each, 2000 * crew.delay, lost))
    return name, *costs, f"{efficiency:.1%}", f"≥ {target:.0%}", verdict(efficiency >= target)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--case", default="6,4,orbit", help="a job of seconds, to be simulated")
    parser.add_argument("--core-hours", type=float, default=192, help="16 h on 12 cores (192)")
    options = parser.parse_args()
    engine, start = prepared(options.case), time.process_time()
    truth = search_all(engine, engine.roots()).count
    common = engine, truth, time.process_time() - start, options.core_hours

    local = message_cost(Pool(engine, 1), engine)
    with dask_client(1) as client:  # The scheduler is in this process, so its time counts too
        remote = message_cost(ClusterCrew(engine, client, Observer()), engine)
    rows = [
        row("12, local", SimulatedCrew(engine, 12, LocalCrew.slice_seconds, *local), *common, 0.95),
        row("1,000, Dask", SimulatedCrew(engine, 1000, slice_for(1000), *remote), *common, 0.8),
    ]
    header = ["cores", "mean task, ms", "coordinator a task, ms", "wait a task, ms"]
    header += ["start and end, s", "projected efficiency", "aim", ""]
    print(
        f"{machine()}. Projected from {label(options.case)} to {options.core_hours:g} core-hours."
    )
    print(f"\n{markdown(header, rows)}")


if __name__ == "__main__":
    main()
