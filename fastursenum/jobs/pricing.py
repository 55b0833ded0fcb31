"""What a whole search would cost, with a range: a short stretch of it, then probes of the rest."""

import math
import random
from dataclasses import dataclass
from time import perf_counter, thread_time

from fastursenum.jobs.estimator import Probe
from fastursenum.jobs.hand import Hand, Order
from fastursenum.search.protocol import Engine, Subproblem, Tally

_SEARCHING_SHARE = 0.15
_ENOUGH_PROBES = 4
_WIDEST_RELIABLE = 10.0
_LEAST_FACTOR = 1.3


@dataclass(frozen=True)
class Price:
    nodes_expected: int
    nodes_low: int
    nodes_high: int | None
    """None if no probe came to an end."""
    core_seconds: float
    exact: bool
    reliable: bool
    probes: int
    nodes_seen: int
    first_seconds: float | None


def price(engine: Engine, seconds: float) -> Price:
    """Spend about so many seconds on a prepared engine."""
    end, clock = perf_counter() + seconds, thread_time()
    done, rest, first = _search(engine, seconds * _SEARCHING_SHARE)
    searched = thread_time() - clock
    if not rest:
        return Price(done.nodes, done.nodes, done.nodes, searched, True, True, 0, done.nodes, first)

    probes = _probes(engine, rest, end)
    ended = [probe for probe in probes if probe.ended]
    # One that was cut short is mostly the longer for having met more, so it may raise the mean.
    counted = ended if ended and probes[-1].nodes <= _mean(ended, "nodes") else probes
    nodes, work = _mean(counted, "nodes"), _mean(counted, "work")
    exact = bool(ended) and ended[-1].exhaustive
    if exact:
        nodes, work, factor = ended[-1].nodes, ended[-1].work, 1.0
    else:
        factor = _uncertainty(counted, nodes)
    certain = max(probe.seen for probe in probes)
    return Price(
        nodes_expected=done.nodes + round(max(nodes, certain)),
        nodes_low=done.nodes + round(max(nodes / factor, certain)),
        nodes_high=done.nodes + round(max(nodes, certain) * factor) if ended else None,
        core_seconds=searched * (1 + work / max(done.work, 1)),
        exact=exact,
        reliable=exact or (len(ended) >= _ENOUGH_PROBES and factor <= _WIDEST_RELIABLE),
        probes=len(ended),
        nodes_seen=done.nodes + sum(probe.seen for probe in probes),
        first_seconds=first,
    )


def _search(engine: Engine, seconds: float) -> tuple[Tally, list[Subproblem], float | None]:
    """This settles a small job, and shows how long a unit of work takes on this machine."""
    if not (roots := engine.roots()):
        return engine.tally_type(), [], None
    hand = Hand(engine)
    hand.begin(Order(0, roots, seconds))
    while (report := hand.step()) is None:
        pass
    return report.tally, report.kept, report.first_after


def _probes(engine: Engine, subproblems: list[Subproblem], end: float) -> list[Probe]:
    """As many probes as the time allows, each as wide as leaves time for a dozen."""
    chance, probes, paths = random.Random(engine.problem.seed), [], 2
    each = (end - perf_counter()) / 16
    while True:
        probes.append(probe := Probe(paths))
        start = perf_counter()
        for _ in probe.run(engine, subproblems, chance):
            if perf_counter() >= end:
                return probes
        if probe.exhaustive:
            return probes
        if perf_counter() - start < each:
            paths *= 2


def _mean(probes: list[Probe], figure: str) -> float:
    """A probe with more paths counts for more."""
    total: float = sum(probe.paths * getattr(probe, figure) for probe in probes)
    return total / sum(probe.paths for probe in probes)


def _uncertainty(probes: list[Probe], mean: float) -> float:
    """The factor by which the mean may be off: three standard errors, on a scale of ratios.

    Few probes say little about their own spread, so they get a wide range whatever it is.
    """
    weights = [probe.paths / sum(probe.paths for probe in probes) for probe in probes]
    effective = 1 / sum(weight**2 for weight in weights)
    variance = sum(w * (probe.nodes - mean) ** 2 for w, probe in zip(weights, probes, strict=True))
    error = math.sqrt(variance / max(effective - 1, 1)) / max(mean, 1)
    return _LEAST_FACTOR * math.exp(3 * min(error, 2) + 3 / effective)
