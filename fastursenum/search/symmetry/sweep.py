"""`find --symmetry auto`: the search under many groups, which it makes itself.

A *chain* grows a random group step by step, and gives each group on the way a short try. A refuted
group is not grown further, as every group above it is refuted too. A group that runs out of time
is tried again later with more effort, and each level of effort gets the same share of the work.

Many chains look only for λ identities with involutions that have no fixed point, as most of the
known designs for odd λ are of that kind. A subproblem is a list of these steps:

    chains SEED FIRST STOP               the chains with these numbers
    any|involutions EFFORT RANK GROUP    a group to try again
"""

import re
from collections.abc import Generator, Iterator
from itertools import pairwise
from random import Random
from typing import NamedTuple

from fastursenum.search import steps
from fastursenum.search.protocol import Problem, Search, Subproblem, Tally
from fastursenum.search.symmetry import growth, notation
from fastursenum.search.symmetry.engine import LAST_STAGE, GroupEngine, PacedSearch
from fastursenum.search.symmetry.groups import MAX_LISTED, Group, Permutation, conjugate, inversion

_FIRST_EFFORT = 12_000_000
_EFFORTS = 4
_EFFORT_RATIO = 8
_MAX_WAITING = 100
"""The groups kept for each level of effort."""
_MAX_REFUTED = 3
"""A chain ends when so many groups right above its last are refuted."""
_GROWTH_WORK = 300_000

_CHAINS = re.compile(r"chains (-?[0-9]+) ([0-9]{1,18}) ([0-9]{1,18})")
_TRIAL = re.compile(rf"(any|involutions) ([0-{_EFFORTS - 1}]) ([0-9]{{1,9}}) (.+)")


class Trial(NamedTuple):
    generators: list[Permutation]
    involutions: bool
    effort: int
    rank: int
    """Those of a higher rank are tried again first: large groups that passed the congruences."""

    def step(self) -> str:
        rows = "involutions" if self.involutions else "any"
        return f"{rows} {self.effort} {self.rank} {notation.spell_all(self.generators)}"


class SweepEngine(GroupEngine):
    name = "sweep"

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.refuted: dict[tuple[bool, bytes], bool] = {}
        """The groups that this process has tried, by their fingerprints."""

    def roots(self) -> list[Subproblem]:
        return [(f"chains {self.problem.seed} 0 {16 + self.problem.n**5 // 8}",)]

    def open(self, subproblem: Subproblem) -> Search:
        n, chains = self.problem.n, _CHAINS.fullmatch(subproblem[0] if subproblem else "")
        if not chains:
            raise steps.malformed()
        search = _Sweep(self, int(chains[1]), range(int(chains[2]), int(chains[3])))
        for match in map(_TRIAL.fullmatch, subproblem[1:]):
            if not match:
                raise steps.malformed()
            generators = notation.parse(match[4], n)
            trial = Trial(generators, match[1] == "involutions", int(match[2]), int(match[3]))
            if trial.involutions and not _is_diagonal_with_inversion(trial.generators):
                raise steps.malformed()
            search.waiting[trial.effort].append(trial)
        return search

    def proves_absence(self, tally: Tally) -> bool:
        return False


def _is_diagonal_with_inversion(generators: list[Permutation]) -> bool:
    swap = inversion(len(generators[0]) // 2)
    group = Group.generated(generators, MAX_LISTED)
    central = all(conjugate(generator, swap) == generator for generator in generators)
    return central and group is not None and swap in group.elements


class _Sweep(PacedSearch):
    def __init__(self, engine: SweepEngine, seed: int, chains: range) -> None:
        super().__init__()
        self._problem, self._refuted = engine.problem, engine.refuted
        self._seed, self._chains = seed, chains
        self.waiting: list[list[Trial]] = [[] for _ in range(_EFFORTS)]
        """For each effort, the groups to try again; the one being tried is the first."""
        self._found = False

    def run(self) -> Iterator[int]:
        # A long retry waits until the chains have had as much work as it may take.
        spent = [0] + [_allowance(effort) // 2 for effort in range(1, _EFFORTS)]
        while not self._found:
            ready = [e for e in range(_EFFORTS) if self.waiting[e] or (e == 0 and self._chains)]
            if not ready:
                return
            effort = min(ready, key=spent.__getitem__)
            for work in self._retry(effort) if self.waiting[effort] else self._chain():
                spent[effort] += work
                yield work

    def remaining(self) -> list[Subproblem]:
        if self.finished:
            return []
        trials = [trial.step() for trials in self.waiting for trial in trials]
        return [(self._step(self._chains), *trials)]

    def split(self, pieces: int) -> list[Subproblem]:
        chains, runs = self._chains, min(pieces, len(self._chains))
        if runs < 2 or self.finished:
            return []
        cuts = [len(chains) * run // runs for run in range(1, runs + 1)]
        self._chains = chains[: cuts[0]]
        return [(self._step(chains[first:stop]),) for first, stop in pairwise(cuts)]

    def _step(self, chains: range) -> str:
        return f"chains {self._seed} {chains.start} {chains.stop}"

    def _retry(self, effort: int) -> Iterator[int]:
        yield from self._try(self.waiting[effort][0])
        del self.waiting[effort][0]

    def _chain(self) -> Iterator[int]:
        n, lam = self._problem.n, self._problem.lam
        random = Random(f"{self._seed} {self._chains[0]}")
        involutions = n % 2 == 0 and not self._problem.distinct and random.random() < 0.5
        # Small groups are slow to decide, so each chain passes over those below some order.
        least = lam * n * 2 ** random.uniform(-3, 2)
        choosiness = random.choice([1, 2, 4, 8])
        groups: Iterator[Group] = iter([growth.start(n, involutions, random)])
        refutations = 0
        while refutations < _MAX_REFUTED and (group := next(groups, None)):
            yield _GROWTH_WORK + 200 * n * len(group)
            if len(group) > MAX_LISTED:
                break
            if len(group) >= least * (1 + involutions):
                key = involutions, growth.fingerprint(group)
                if key not in self._refuted:
                    trial = Trial(growth.few_generators(group), involutions, 0, len(group))
                    self._refuted[key] = yield from self._try(trial)
                if self._found:
                    return
                if self._refuted[key]:
                    refutations += 1
                    continue
            groups, refutations = growth.extensions(group, involutions, choosiness, random), 0
        self._chains = self._chains[1:]

    def _try(self, trial: Trial) -> Generator[int, None, bool]:
        """Search under a group for a while. True if that refutes it."""
        from fastursenum.search.symmetry.attempt import Attempt
        from fastursenum.search.symmetry.tree import Tree

        attempt = Attempt(self._problem, trial.generators, trial.involutions)
        left = _allowance(trial.effort)
        yield attempt.setup_work
        promising = False
        for stage in range(LAST_STAGE + 1):
            for work in attempt.reach(stage):
                left -= work
                yield work
                if left < 0:
                    break
            if left < 0:
                break
            if attempt.system is None:
                if attempt.complete:
                    return True
                continue
            tree = Tree(attempt.system)
            limit = left if attempt.complete else min(left, attempt.budget)
            self._found = yield from self.climb(attempt, tree, limit)
            if self._found or (attempt.complete and not tree.remaining()):
                return not self._found
            left, promising = left - tree.work, True
        self._postpone(trial, promising)
        return False

    def _postpone(self, trial: Trial, promising: bool) -> None:
        if trial.effort + 1 < _EFFORTS:
            waiting = self.waiting[trial.effort + 1]
            rank = trial.rank * (4 if promising else 1)
            waiting.append(trial._replace(effort=trial.effort + 1, rank=rank))
            waiting.sort(key=lambda trial: -trial.rank)
            del waiting[_MAX_WAITING:]


def _allowance(effort: int) -> int:
    return int(_FIRST_EFFORT * _EFFORT_RATIO**effort)
