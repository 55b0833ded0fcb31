"""`find --symmetry auto`: the search under many groups, which it makes itself.

A *chain* grows a random group step by step, and gives each group on the way a short try. A refuted
group is not grown further, as every group above it is refuted too. A group that runs out of time
is tried again later with more effort.

One kind of chain looks only for λ identities with involutions that have no fixed point, as many of
the known designs for odd λ are made so. Each kind at each effort is a *lane*, and the lanes share
the work in fixed ratios. A subproblem is a list of these steps:

    chains SEED FIRST STOP               the chains with these numbers
    any|involutions EFFORT RANK GROUP    a group to try again
"""

import re
from collections import Counter, defaultdict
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
_EFFORT_RATIO = 10
_MAX_WAITING = 100
"""The groups kept for each level of effort."""
_MAX_REFUTED = 3
"""A chain ends when so many groups right above its last are refuted."""
_WINDOW = 12
_COSTS = (1, 2, 1, 6)
"""For each effort, how many times its work counts against its lane."""
_GROWTH_WORK = 300_000

_CHAINS = re.compile(r"chains (-?[0-9]+) ([0-9]{1,18}) ([0-9]{1,18})")
_TRIAL = re.compile(rf"(any|involutions) ([0-{len(_COSTS) - 1}]) ([0-9]{{1,9}}) (.+)")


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
        return [(f"chains {self.problem.seed} 0 {16 + self.problem.n**5 // 2}",)]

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
            search.waiting[trial.involutions, trial.effort].append(trial)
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
        problem = engine.problem
        self._kinds = [False] if problem.n % 2 or problem.distinct else [True, False]
        self.waiting: dict[tuple[bool, int], list[Trial]] = defaultdict(list)
        """The groups to try again, by kind and effort. The one being tried is the first."""
        self._found = False

    def run(self) -> Iterator[int]:
        spent: dict[tuple[bool, int], int] = {}
        stale: Counter[tuple[bool, int]] = Counter()  # chains in a row that met no new group
        while not self._found:
            lanes = [(kind, 0) for kind in self._kinds if self._chains]
            lanes += [lane for lane, trials in self.waiting.items() if trials]
            if not lanes:
                return
            # A lane that was idle saves nothing up, and a long try must first wait its turn.
            now = min((spent[lane] for lane in lanes if lane in spent), default=0)
            spent = {lane: spent.get(lane, now + _allowance(lane[1]) // 2) for lane in lanes}
            lane, tried = min(lanes, key=spent.__getitem__), len(self._refuted)
            total = 0
            for work in self._retry(lane) if self.waiting[lane] else self._chain(lane[0]):
                total += work
                yield work
            stale[lane] = 0 if lane[1] or tried < len(self._refuted) else stale[lane] + 1
            spent[lane] += 1 + total * (_COSTS[lane[1]] + stale[lane] // 2)

    def remaining(self) -> list[Subproblem]:
        if self.finished:
            return []
        trials = [trial.step() for trials in self.waiting.values() for trial in trials]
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

    def _retry(self, lane: tuple[bool, int]) -> Iterator[int]:
        yield from self._try(self.waiting[lane][0])
        del self.waiting[lane][0]

    def _chain(self, involutions: bool) -> Iterator[int]:
        n, lam = self._problem.n, self._problem.lam
        random = Random(f"{self._seed} {self._chains[0]}")
        # Small groups are slow to decide and large ones slow to list, so a chain has a window.
        least = lam * n * 2 ** random.uniform(-3, 1) * (1 + involutions)
        most = min(MAX_LISTED, int(_WINDOW * max(least, n)))
        choosiness = random.choice([1, 2, 4, 8])
        groups: Iterator[Group] = iter([growth.start(n, involutions, random)])
        refutations = 0
        while refutations < _MAX_REFUTED and (group := next(groups, None)):
            yield _GROWTH_WORK + 200 * n * len(group)
            if len(group) > MAX_LISTED:
                break
            if len(group) >= least:
                key = involutions, growth.fingerprint(group)
                if key not in self._refuted:
                    trial = Trial(list(group.generators), involutions, 0, len(group))
                    self._refuted[key] = yield from self._try(trial)
                if self._found:
                    return
                if self._refuted[key]:
                    refutations += 1
                    continue
            groups, refutations = growth.extensions(group, involutions, choosiness, random, most), 0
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
            # Short tries hurry on to the full list, as most groups are then refuted at once.
            limit = left if attempt.complete or trial.effort > 1 else min(left, attempt.budget)
            self._found = yield from self.climb(attempt, tree, limit)
            if self._found or (attempt.complete and not tree.remaining()):
                return not self._found
            left, promising = left - tree.work, True
        self._postpone(trial, promising)
        return False

    def _postpone(self, trial: Trial, promising: bool) -> None:
        if trial.effort + 1 < len(_COSTS):
            waiting = self.waiting[trial.involutions, trial.effort + 1]
            rank = trial.rank * (4 if promising else 1)
            waiting.append(trial._replace(effort=trial.effort + 1, rank=rank))
            waiting.sort(key=lambda trial: -trial.rank)
            del waiting[_MAX_WAITING:]


def _allowance(effort: int) -> int:
    return int(_FIRST_EFFORT * _EFFORT_RATIO**effort)
