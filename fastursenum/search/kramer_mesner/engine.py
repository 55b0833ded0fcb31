"""`find --symmetry GROUP`: a design that one given group maps to itself.

The empty subproblem is the whole search, through all the stages of `tree.System`. The subproblem
`stage K` starts at stage K. All other steps are those of `tree.py`, over the orbits of the last
stage.
"""

from __future__ import annotations

import re
from abc import abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from math import factorial, inf
from typing import TYPE_CHECKING, Any, Self

from fastursenum.search.kramer_mesner import Pausable
from fastursenum.search.problem import MAX_LAMBDA_UNDER_GROUP, MAX_N_UNDER_GROUP, Problem, any_value
from fastursenum.search.protocol import (
    Answer,
    Engine,
    Search,
    Subproblem,
    Tally,
    malformed,
    rows_of,
)
from fastursenum.theory import groups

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
    options = {"distinct": any_value, "symmetry": any_value}
    advice = "--symmetry works with `find` only, and cannot be combined with --psca."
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

    def __init__(self) -> None:
        self.tally = GroupTally()
        self.finished = False
        self._generator = self.run()

    @abstractmethod
    def run(self) -> Iterator[int]:
        """Search to the end, and put what is found into `tally`."""

    def advance(self, budget: int) -> bool:
        left = max(budget, 1)
        for work in self._generator:
            self.tally.work += work
            left -= work
            if left <= 0:
                return False
        self.finished = True
        return True

    def take(self) -> GroupTally:
        tally, self.tally = self.tally, GroupTally()
        return tally

    def search_tree(self, tree: Tree, limit: float) -> Pausable[int]:
        """Search a tree up to a limit of work, and tally its solution. Returns the work spent."""
        spent = 0
        for work in tree.search():
            self.tally.nodes += tree.take_nodes()
            yield work
            spent += work
            if spent >= limit:
                return spent
        self.tally.nodes += tree.take_nodes()
        if tree.solution is not None:
            design, generators = tree.system.answer(tree.solution)
            self.tally.designs.append(design[None])
            self.tally.group = [groups.format_maps([generator]) for generator in generators]
        return spent


class KramerMesnerEngine(GroupEngine):
    name = "symmetry"

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.generators = groups.parse_maps(problem.symmetry or "", problem.n)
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
        self.tally.sampled = not system.lister.complete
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
