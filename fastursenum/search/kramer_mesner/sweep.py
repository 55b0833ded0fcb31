"""`find --symmetry auto`: the search under many random groups.

A *chain* enlarges a random group step by step. Each group on the way that has few enough equations
gets a *trial*, a search with a limit on its work. A group is *refuted* if no design has it. A chain
does not go on from a refuted group, as every group above it is refuted too. Nor does it go on if
the stabiliser of two columns and two symbols has a large mean order, as few rows fit such a group.
A group whose trial reaches its limit is tried again later, at the next level of *effort*.

Many of the known designs for odd λ repeat one row λ times, or nearly so. Prescribing those copies
of the identity leaves few rows within the degree bound, so far smaller groups can be decided. There
is a queue for each number of prescribed identities and each effort, and the queues share the work
in fixed ratios. A subproblem is a list of these steps:

    chains SEED FIRST STOP    the chains with these numbers
    KIND EFFORT RANK GROUP    a group to try again; KIND is `any`, `identities K` with 0 < K < λ,
                              or `involutions`, for λ identities
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise
from math import comb
from random import Random
from typing import NamedTuple

from fastursenum.search.kramer_mesner import Pausable, subgroups
from fastursenum.search.kramer_mesner.engine import LAST_STAGE, GeneratorSearch, GroupEngine
from fastursenum.search.problem import Problem
from fastursenum.search.protocol import Search, Subproblem, Tally, malformed
from fastursenum.theory.groups import (
    Group,
    Permutation,
    conjugate,
    format_maps,
    inversion,
    parse_maps,
)

_FIRST_WORK_LIMIT, _EFFORT_RATIO = 12_000_000, 10
"""The work of a first trial, and the factor by which each effort raises it."""
_MAX_WAITING = 100
"""The most groups that a queue keeps."""
_MAX_DEAD_ENDS = 3
"""A chain ends when it cannot go on from so many extensions of its last group."""
_FIRST_LIMIT, _RAISE, _LOWER = 100.0, 1.01, 0.94
"""A refutation raises the limit on a group's equations, and an undecided trial lowers it. The two
factors balance at six refutations to one.
"""
_COSTS = (1, 2, 4, 12)
"""For each effort, the factor by which its work is charged to its queue."""
_INVERTING_SHARE = 0.7
"""The share of chains with fewer than λ identities, but some, whose groups hold the inversion."""
_EXTENSION_WORK = 150_000
"""The work that is charged for making or rating one group."""

_CHAINS = re.compile(r"chains (-?[0-9]+) ([0-9]{1,18}) ([0-9]{1,18})")
_TRIAL = re.compile(rf"(.+?) ([0-{len(_COSTS) - 1}]) ([0-9]{{1,9}}) (\(.+)")

_Queue = tuple[int, int]
"""The number of prescribed identities, and the effort."""


class Trial(NamedTuple):
    """A search under one group, as it waits in a queue."""

    generators: list[Permutation]
    identities: int
    effort: int
    rank: int
    """A higher rank is tried first. Large groups with small stabilisers have a high one."""

    def step(self, lam: int) -> str:
        kind = _kind_names(lam)[self.identities]
        return f"{kind} {self.effort} {self.rank} {format_maps(self.generators)}"

    @classmethod
    def read(cls, step: str, n: int, lam: int) -> "Trial":
        match, names = _TRIAL.fullmatch(step), _kind_names(lam)
        if not match or match[1] not in names:
            raise malformed()
        generators, identities = parse_maps(match[4], n), names.index(match[1])
        swap = inversion(n)
        if identities and any(conjugate(generator, swap) != generator for generator in generators):
            raise malformed()
        if identities == lam:
            group = subgroups.listable_group(generators)
            if group is None or swap not in group.members:
                raise malformed()
        return cls(generators, identities, int(match[2]), int(match[3]))


def _kind_names(lam: int) -> list[str]:
    """The KIND of a step, for each number of prescribed identities."""
    return ["any", *(f"identities {count}" for count in range(1, lam)), "involutions"]


class SweepEngine(GroupEngine):
    name = "sweep"

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.refuted: dict[tuple[int, bytes], bool] = {}
        """For each group that this process has tried, by its fingerprint: whether it is refuted."""

    def roots(self) -> list[Subproblem]:
        return [(f"chains {self.problem.seed} 0 {16 + self.problem.n**5 // 2}",)]

    def open(self, subproblem: Subproblem) -> Search:
        chains = _CHAINS.fullmatch(subproblem[0] if subproblem else "")
        if not chains:
            raise malformed()
        search = Sweep(self, int(chains[1]), range(int(chains[2]), int(chains[3])))
        for step in subproblem[1:]:
            trial = Trial.read(step, self.problem.n, self.problem.lam)
            search.waiting[trial.identities, trial.effort].append(trial)
        return search

    def proves_absence(self, tally: Tally) -> bool:
        return False


def _identity_counts(problem: Problem) -> list[int]:
    """The numbers of identities that chains prescribe."""
    if problem.n % 2 or problem.distinct:
        return [0]
    return [problem.lam, problem.lam - 1, 0] if problem.lam > 1 else [1, 0]


class Sweep(GeneratorSearch):
    """The search through a range of chains, and through the groups that wait for another trial."""

    def __init__(self, engine: SweepEngine, seed: int, chains: range) -> None:
        super().__init__()
        self.problem, self._refuted = engine.problem, engine.refuted
        self._seed, self._chains = seed, chains
        self.waiting: dict[_Queue, list[Trial]] = defaultdict(list)
        """The groups to try again. A group stays first in its queue while it is being tried."""
        self._equation_limit = dict.fromkeys(_identity_counts(self.problem), _FIRST_LIMIT)
        """For each number of identities, about how many equations a first trial can handle."""
        self._found = False

    def run(self) -> Iterator[int]:
        n = self.problem.n
        spent: dict[_Queue, int] = {}
        stale: Counter[_Queue] = Counter()  # It counts chains in a row that met no new group.
        while not self._found:
            queues = [(identities, 0) for identities in self._equation_limit if self._chains]
            queues += [queue for queue, trials in self.waiting.items() if trials]
            if not queues:
                return
            # The queue that has spent least goes next. One that was empty saves up no credit:
            # it joins behind the others, by half the work of one of its trials.
            now = min((spent[queue] for queue in queues if queue in spent), default=0)
            spent = {
                queue: spent.get(queue, now + work_limit(n, queue[1]) // 2) for queue in queues
            }
            identities, effort = queue = min(queues, key=spent.__getitem__)

            total, known_groups = 0, len(self._refuted)
            for work in self._retry(queue) if self.waiting[queue] else self._chain(identities):
                total += work
                yield work
            if effort or len(self._refuted) > known_groups:
                stale[queue] = 0
            else:
                stale[queue] += 1
            spent[queue] += 1 + total * (_COSTS[effort] + stale[queue] // 8)

    def remaining(self) -> list[Subproblem]:
        if self.finished:
            return []
        lam = self.problem.lam
        trials = [trial.step(lam) for trials in self.waiting.values() for trial in trials]
        return [(self._step(self._chains), *trials)]

    def split(self, pieces: int) -> list[Subproblem]:
        chains, shares = self._chains, min(pieces, len(self._chains))
        if shares < 2 or self.finished:
            return []
        cuts = [len(chains) * share // shares for share in range(1, shares + 1)]
        self._chains = chains[: cuts[0]]
        return [(self._step(chains[first:stop]),) for first, stop in pairwise(cuts)]

    def _step(self, chains: range) -> str:
        return f"chains {self._seed} {chains.start} {chains.stop}"

    def _retry(self, queue: _Queue) -> Iterator[int]:
        yield from self._try_group(self.waiting[queue][0])
        del self.waiting[queue][0]

    def _chain(self, identities: int) -> Iterator[int]:
        """Follow the next chain to its end, with this many identities prescribed."""
        n, lam, limits = self.problem.n, self.problem.lam, self._equation_limit
        random = Random(f"{self._seed} {self._chains[0]}")
        most_equations = limits[identities] * 2 ** random.uniform(-1.5, 0.5)
        most_stabiliser = 2 ** random.uniform(0.5, 3) + 6 / n
        best_of, diagonal = random.choice([1, 2, 4, 8]), identities > 0
        inverting = identities == lam or (diagonal and random.random() < _INVERTING_SHARE)
        candidates = iter([subgroups.starting_group(n, diagonal, inverting, random)])
        dead_ends, known_groups = 0, len(self._refuted)
        while dead_ends < _MAX_DEAD_ENDS and (group := next(candidates, None)):
            yield _EXTENSION_WORK + 20 * n * len(group)
            equations = subgroups.equation_count(group)
            # The mean order of the stabiliser of two columns and two symbols. If it is large, the
            # group saves few equations for its order, and few rows fit it.
            mean_stabiliser = equations * len(group) / max(comb(n, 2), 1) ** 2
            dead = not subgroups.is_listable(len(group)) or mean_stabiliser > most_stabiliser
            if not dead and equations <= most_equations:
                rank = 1 + int(len(group) / max(mean_stabiliser, 1) ** 2)
                dead = yield from self._try_once(group, identities, rank)
                if self._found:
                    return
            if dead:
                dead_ends += 1
            else:
                candidates, dead_ends = subgroups.extensions(group, diagonal, best_of, random), 0
                yield _EXTENSION_WORK + 40 * n * len(group)
        if len(self._refuted) == known_groups:
            limits[identities] = min(limits[identities] * _RAISE, n**4)
        self._chains = self._chains[1:]

    def _try_once(self, group: Group, identities: int, rank: int) -> Pausable[bool]:
        """Give a group its first trial, unless it has had one. True if it is refuted."""
        key = identities, subgroups.fingerprint(group, diagonal=identities > 0)
        if key not in self._refuted:
            trial = Trial(list(group.generators), identities, 0, rank)
            self._refuted[key] = yield from self._try_group(trial)
            self._equation_limit[identities] *= _RAISE if self._refuted[key] else _LOWER
        return self._refuted[key]

    def _try_group(self, trial: Trial) -> Pausable[bool]:
        """Search under a group for a while. True if that refutes it."""
        from fastursenum.search.kramer_mesner.tree import System, Tree

        system = System(self.problem, trial.generators, trial.identities)
        left = work_limit(self.problem.n, trial.effort)
        yield system.lister.setup_work
        promising = False
        for stage in range(LAST_STAGE + 1):
            for work in system.list_up_to(stage):
                left -= work
                yield work
                if left < 0:
                    break
            if left < 0:
                break
            complete = system.lister.complete
            if not system.solvable:
                if complete:
                    return True
                continue
            tree = Tree(system)
            # A short trial spends little on a sample: the full list refutes most groups at once.
            limit = left if complete or trial.effort > 1 else min(left, system.budget)
            left -= yield from self.search_tree(tree, limit)
            self._found, promising = tree.solution is not None, True
            if self._found or (complete and not tree.remaining()):
                return not self._found
        self._postpone(trial, promising)
        return False

    def _postpone(self, trial: Trial, promising: bool) -> None:
        """Queue a trial at the next effort. It is `promising` if it got past the congruences."""
        if trial.effort + 1 < len(_COSTS):
            waiting = self.waiting[trial.identities, trial.effort + 1]
            rank = trial.rank * (16 if promising else 1)
            waiting.append(trial._replace(effort=trial.effort + 1, rank=rank))
            waiting.sort(key=lambda trial: -trial.rank)
            del waiting[_MAX_WAITING:]


def work_limit(n: int, effort: int) -> int:
    """The work that a trial may take."""
    return int(_FIRST_WORK_LIMIT * max(1, n // 7) * _EFFORT_RATIO**effort)
