"""The two engines of `find --symmetry`: under one given group, and the sweep over random groups.

Under one group, the empty subproblem is the whole search, through all the stages of `tree.System`.
The subproblem `stage K` starts at stage K. All other steps are those of `tree.py`, over the orbits
of the last stage. The steps of the sweep are described at `Sweep`.
"""

from __future__ import annotations

import re
from abc import abstractmethod
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from math import comb, factorial, inf
from random import Random
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from fastursenum.search.kramer_mesner import Pausable, subgroups
from fastursenum.search.problem import (
    MAX_LAMBDA_UNDER_GROUP,
    MAX_N_UNDER_GROUP,
    Problem,
    any_value,
    given_is_implied,
)
from fastursenum.search.protocol import (
    Answer,
    Engine,
    Search,
    Subproblem,
    Tally,
    malformed,
    rows_of,
)
from fastursenum.theory.groups import (
    Group,
    Permutation,
    conjugate,
    format_maps,
    inversion,
    parse_maps,
)

if TYPE_CHECKING:
    from fastursenum.search.kramer_mesner.tree import System, Tree

MAX_EXHAUSTIVE_N = 10
"""Up to this n, the first stage lists every orbit."""
LAST_STAGE = 7

_STAGES = {f"stage {stage}": stage for stage in range(LAST_STAGE + 1)}


@dataclass
class GroupTally(Tally):
    group: list[str] = field(default_factory=list)
    """Generators of the group, relabelled so that they map the first design to itself."""
    sampled: bool = False
    """Whether a search ended with only a sample of the orbits, and so proves nothing."""

    def add(self, other: Self) -> None:
        self.group = self.group or other.group
        self.sampled |= other.sampled
        super().add(other)

    def to_json(self) -> dict[str, Any]:
        return super().to_json() | {"group": self.group, "sampled": self.sampled}

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Self:
        tally = super().from_json(data)
        tally.group, tally.sampled = list(data["group"]), bool(data["sampled"])
        return tally


class GroupEngine(Engine):
    """What the search under one group and the sweep over many have in common."""

    goals = ("find",)
    options = {"distinct": any_value, "symmetry": any_value, "given": given_is_implied}
    advice = "--symmetry works with `find` only, and not with --psca or --mu."
    tally_type = GroupTally

    def size_refusal(self) -> str | None:
        most_n, most_lam = MAX_N_UNDER_GROUP, MAX_LAMBDA_UNDER_GROUP
        if self.problem.n <= most_n and self.problem.lam <= most_lam:
            return None
        return (
            f"--symmetry works up to n = {most_n} and λ = {most_lam}. "
            "For larger designs, try `construct`."
        )

    def worker_memory(self) -> int:
        """The orbits grow with n! up to n = 10. Beyond that, their list has a fixed limit."""
        n = self.problem.n
        orbits = 270 * factorial(n) if n <= MAX_EXHAUSTIVE_N else 400_000_000
        return super().worker_memory() + orbits

    def answer(self, tally: Tally) -> Answer:
        assert isinstance(tally, GroupTally)
        return super().answer(tally)._replace(method="symmetry", group=tally.group or None)

    def load_kernels(self) -> None:
        from fastursenum.search.kramer_mesner.tree import load_kernels

        load_kernels()


class GeneratorSearch(Search):
    """A search that is written as a generator, which yields the work that it has just done."""

    _tally: GroupTally

    def __init__(self) -> None:
        self._tally = GroupTally()
        self.finished = False
        self._generator = self.run()

    @abstractmethod
    def run(self) -> Iterator[int]:
        """Search to the end, and put what is found into the tally."""

    def advance(self, budget: int) -> bool:
        left = max(budget, 1)
        for work in self._generator:
            self._tally.work += work
            left -= work
            if left <= 0:
                return False
        self.finished = True
        return True

    def search_tree(self, tree: Tree, limit: float) -> Pausable[int]:
        """Search a tree up to a limit of work, and tally its solution. Returns the work spent."""
        spent = 0
        for work in tree.search():
            self._tally.nodes += tree.take_nodes()
            yield work
            spent += work
            if spent >= limit:
                return spent
        self._tally.nodes += tree.take_nodes()
        if tree.solution is not None:
            design, generators = tree.system.answer(tree.solution)
            self._tally.designs.append(design[None])
            self._tally.group = [format_maps([generator]) for generator in generators]
        return spent


class KramerMesnerEngine(GroupEngine):
    name = "symmetry"

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.generators = parse_maps(problem.symmetry or "", problem.n)
        self.last_stage: System | None = None
        """The orbits of the last stage, kept so that the next subproblem need not list them."""

    def roots(self) -> list[Subproblem]:
        return [()]

    def open(self, subproblem: Subproblem) -> Search:
        if len(subproblem) == 1 and subproblem[0] in _STAGES:
            return _GroupSearch(self, _STAGES[subproblem[0]], ())
        rows_of(subproblem, self.problem.n)  # It refuses a step that names no row.
        if not re.fullmatch(r"[+-]*\?*", "".join(step[0] for step in subproblem)):
            raise malformed()
        return _GroupSearch(self, LAST_STAGE if subproblem else 0, subproblem)

    def proves_absence(self, tally: Tally) -> bool:
        return isinstance(tally, GroupTally) and not tally.sampled


class _GroupSearch(GeneratorSearch):
    def __init__(self, engine: KramerMesnerEngine, stage: int, subproblem: Subproblem) -> None:
        super().__init__()
        self._engine, self._stage, self._subproblem = engine, stage, subproblem
        self._tree: Tree | None = None

    def run(self) -> Iterator[int]:
        from fastursenum.search.kramer_mesner.tree import Tree

        system = self._engine.last_stage or (yield from self._search_samples())
        if system is None:
            return
        self._engine.last_stage = system
        self._tally.sampled = not system.lister.complete
        if system.solvable:
            self._tree = Tree(system, self._subproblem)
            yield from self.search_tree(self._tree, inf)

    def _search_samples(self) -> Pausable[System | None]:
        """Search each stage before the last, and return the last; None if a design turns up."""
        from fastursenum.search.kramer_mesner.tree import System, Tree

        problem = self._engine.problem
        system = System(problem, self._engine.generators)
        yield system.lister.setup_work
        while True:
            yield from system.list_up_to(self._stage, exhaustive=problem.n <= MAX_EXHAUSTIVE_N)
            if system.lister.complete or self._stage == LAST_STAGE:
                return system
            if system.solvable:
                tree = Tree(system)
                yield from self.search_tree(tree, system.budget)
                if tree.solution is not None:
                    return None
            self._stage += 1

    def remaining(self) -> list[Subproblem]:
        if self.finished:
            return []
        if self._tree is not None:
            return self._tree.remaining()
        if self._subproblem or self._stage == 0:
            return [self._subproblem]
        return [(f"stage {self._stage}",)]

    def split(self, pieces: int) -> list[Subproblem]:
        return self._tree.split(pieces) if self._tree and not self.finished else []


# The sweep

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
    def read(cls, step: str, n: int, lam: int) -> Trial:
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
    """The search through a range of chains, and through the groups that wait for another trial.

    A *chain* enlarges a random group step by step. Each group on the way that has few enough
    equations gets a *trial*, a search with a limit on its work. A group is *refuted* if no design
    has it. A chain does not go on from a refuted group, as every group above it is refuted too. Nor
    does it go on if the stabiliser of two columns and two symbols has a large mean order, as few
    rows fit such a group. A group whose trial reaches its limit is tried again later, at the next
    level of *effort*.

    Many of the known designs for odd λ repeat one row λ times, or nearly so. Prescribing those
    copies of the identity leaves few rows within the degree bound, so far smaller groups can be
    decided. There is a queue for each number of prescribed identities and each effort, and the
    queues share the work in fixed ratios. A subproblem is a list of these steps:

        chains SEED FIRST STOP    the chains with these numbers
        KIND EFFORT RANK GROUP    a group to try again; KIND is `any`, `identities K` with
                                  0 < K < λ, or `involutions`, for λ identities
    """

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
