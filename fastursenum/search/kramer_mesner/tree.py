"""The search tree over the orbits of one group, with orbital branching.

A `System` has the equations and the orbits, which all nodes share. A `Tree` is the live search
below one node.

The compiled solver runs on its own while nodes have few candidates. At a node with many it returns,
and we shrink the branching set by *orbital branching*. The normaliser of H permutes the H-orbits of
rows. To exclude an orbit x at a node says that no design holds the placed orbits together with x.
An element of the normaliser that fixes the placed orbits makes the same true of the image of x. So
one branch serves the whole equivalence *class* of x. Any set of such elements may be used, and we
draw a few at random.

In a subproblem, a step names an orbit by its least row:

    +row   place the orbit
    -row   exclude it: other subproblems have the designs that hold it and those placed so far
    ?row   place at least one more of the orbits so marked; these steps come last
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import groupby, islice, pairwise
from math import lcm
from random import Random

import numpy as np
from numpy.typing import NDArray

from fastursenum.errors import SelfCheckError
from fastursenum.search.kramer_mesner import CALL_WORK, Pausable, solver
from fastursenum.search.kramer_mesner.equations import (
    Ints,
    Orbits,
    Rows,
    solvable_modulo,
    unite,
)
from fastursenum.search.kramer_mesner.orbits import CHUNK, OrbitLister, RowIndex, move_orbits
from fastursenum.search.kramer_mesner.solver import DEPTH, END, LIST, NEXT, ORBIT_MASK, SET
from fastursenum.search.kramer_mesner.subgroups import normaliser
from fastursenum.search.problem import Problem
from fastursenum.search.protocol import Subproblem, encode, rows_of
from fastursenum.theory import groups
from fastursenum.theory.algebra import factorise
from fastursenum.theory.groups import Permutation
from fastursenum.theory.rows import reduce, relabelling
from fastursenum.theory.verifier import verify

_FIRST_QUOTA, _FIRST_BUDGET, _GROWTH = 64, 4_000_000, 4
"""The orbits for each stabiliser in stage 0, the work of searching them, and each stage's gain."""
_MAX_EQUATIONS_FOR_CONGRUENCES = 1200
"""The cost is cubic, so larger systems are not tested."""
_MAX_ORDER_FOR_NORMALISER = 256
"""The normaliser of a larger group costs more than it saves."""
_GENERATORS = 6
"""So many random elements of a group most often generate all of it."""
_BUDGET = 300_000
"""The work of one call of the solver."""
_LONG_LIST = 2000
"""The solver hands back each node that has at least so many candidates."""


class System:
    """The equations of one group, and its orbits as far as they have been listed.

    The orbits may be too many to list, so the list grows in *stages*. Most designs consist of short
    orbits, which are few, so they turn up in an early stage.

    A positive `identities` prescribes that many copies of the identity row, which the group must
    fix. With λ copies the group must contain the inversion: only involutions can then join those
    copies, by the degree bound.
    """

    orbits: Orbits
    index: RowIndex
    """Finds an orbit by its least row."""

    def __init__(
        self, problem: Problem, generators: Sequence[Permutation], identities: int = 0
    ) -> None:
        self.problem, self._generators, self._identities = problem, generators, identities
        self.lister = OrbitLister(generators, problem.lam, identities, problem.seed)
        self.equations = self.lister.equations
        self._stage = -1
        self.solvable = False
        """Whether the listed orbits pass the congruences. Only then is there a tree to search."""
        self.symmetries: list[Permutation] = []
        """Elements of the normaliser, for orbital branching. They need a complete list."""

    @property
    def budget(self) -> int:
        """The work to spend on searching this stage, if its list is incomplete."""
        return int(_FIRST_BUDGET * _GROWTH**self._stage)

    def list_up_to(self, stage: int, exhaustive: bool = False) -> Pausable[None]:
        """List the orbits of a stage, or with `exhaustive` all of them, and test them."""
        lister = self.lister
        while self._stage < stage and not lister.complete:
            self._stage += 1
            yield from lister.collect(None if exhaustive else _FIRST_QUOTA * _GROWTH**self._stage)
        self.orbits = yield from lister.orbits()
        self.index = RowIndex(self.orbits.rows)
        yield 10 * CALL_WORK + self.orbits.terms.size
        self.solvable = yield from self._passes_congruences()

        group = lister.group
        if self.solvable and lister.complete and group and len(group) <= _MAX_ORDER_FOR_NORMALISER:
            generators = normaliser(group, diagonal=self._identities > 0)
            few = len(generators) <= _GENERATORS
            self.symmetries = generators if few else _some_elements(generators, _GENERATORS)
            yield 100 * CALL_WORK + 20 * len(self.orbits.rows)

    def _passes_congruences(self) -> Pausable[bool]:
        """Try 2 and the primes of the group's order; if it is unlisted, of the generators'."""
        if len(self.equations.size) > _MAX_EQUATIONS_FOR_CONGRUENCES:
            return True
        group = self.lister.group
        order = len(group) if group else lcm(*map(groups.order_of, self._generators))
        for prime in factorise(2 * order):
            if not (yield from solvable_modulo(prime, self.equations, self.orbits)):
                return False
        return True

    def classes(self, symmetries: list[Permutation], orbits: Ints) -> Pausable[Ints]:
        """[orbit]: the least orbit of its class, for the classes of these orbits; else itself."""
        least = np.arange(len(self.orbits.rows), dtype=np.int32)
        seen, frontier = np.zeros(len(least), np.bool_), np.unique(orbits)
        sources, targets = [frontier[:0]], [frontier[:0]]
        seen[frontier] = True
        while len(frontier):
            chunk, frontier = frontier[:CHUNK], frontier[CHUNK:]
            images = self._images(symmetries, chunk)
            sources.append(np.tile(chunk, len(symmetries)))
            targets.append(images)
            fresh = np.unique(images[~seen[images]])
            seen[fresh] = True
            frontier = np.concatenate([frontier, fresh])
            yield 8 * CALL_WORK + len(images) * (len(self.lister.lattice.table.points) + 40)
        unite(least, np.concatenate(sources), np.concatenate(targets))
        return least

    def stabiliser(self, symmetries: list[Permutation], orbit: int) -> Pausable[list[Permutation]]:
        """Some products of the symmetries that fix the orbit, and lie outside H.

        If g and h map the orbit to the same image, then g⁻¹h fixes it. So we draw elements until
        enough images have come up twice.
        """
        first: dict[int, Permutation] = {}
        quotients: list[Permutation] = []
        source = groups.random_elements(symmetries, Random(0))
        while len(quotients) < 2 * _GENERATORS:
            elements = list(islice(source, 4 * _GENERATORS))
            images = self._images(elements, np.array([orbit], np.int32)).tolist()
            for image, element in zip(images, elements, strict=True):
                if image in first:
                    quotients.append(groups.compose(groups.inverse(first[image]), element))
                first.setdefault(image, element)
            yield 40 * CALL_WORK
        inside = self.lister.group.members if self.lister.group else ()
        return [found for found in dict.fromkeys(quotients) if found not in inside][-_GENERATORS:]

    def _images(self, elements: list[Permutation], orbits: Ints) -> Ints:
        """The images of the orbits under the first element, then under the second, and so on."""
        rows, n = self.orbits.rows[orbits], self.problem.n
        moved = np.empty((len(elements) * len(rows), n), np.uint8)
        partner = np.empty(2 * n, np.int32)
        move_orbits(self.lister.lattice.table, groups.as_array(elements), rows, moved, partner)
        images = self.index.find(moved)
        if (images < 0).any():
            raise SelfCheckError("The list of orbits has a gap. Please report this.")
        return images

    def answer(self, solution: list[int]) -> tuple[Rows, list[Permutation]]:
        """The reduced design that some orbits make up, and the generators as they act on it."""
        n, lam = self.problem.n, self.problem.lam
        least_rows = self.orbits.rows[solution]
        orbits = [groups.orbit_of_row(row, self._generators, lam * n) for row in least_rows]
        identities = np.tile(np.arange(n, dtype=np.uint8), (self._identities, 1))
        design = np.concatenate([identities, *(orbit for orbit in orbits if orbit is not None)])
        repeated = self.problem.distinct and len(np.unique(design, axis=0)) < len(design)
        if len(design) != lam * n or repeated or not verify(design):
            raise SelfCheckError("The search under a group built a wrong design. Please report it.")
        renaming = bytes([*range(n), *(n + symbol for symbol in relabelling(design).tolist())])
        acting = [groups.conjugate(generator, renaming) for generator in self._generators]
        return reduce(design).astype(np.uint8), acting


class Tree:
    """The live search below one node."""

    def __init__(self, system: System, subproblem: Subproblem = ()) -> None:
        self.system, self._arrays = system, (system.equations, system.orbits)
        self._state = solver.empty_state(*self._arrays, system.problem.distinct, _LONG_LIST)
        self._subproblem = subproblem
        self._base = tuple(step for step in subproblem if step[0] != "?")
        self._placed: list[int] = []
        """The orbits that the steps of the subproblem place."""
        self._symmetric: list[tuple[list[Permutation], Ints]] = []
        """For each of the first levels: its symmetries, and the `classes` of its branches."""
        self._started = False
        self.solution: list[int] | None = None

    def search(self) -> Iterator[int]:
        """Go on until there is a solution or nothing is left, and yield the work on the way."""
        yield from self._replay()
        self._started = True
        while self.solution is None:
            state = self._state
            state.registers[solver.WATCHED] = len(self._symmetric)
            event, work = solver.descend(*self._arrays, state, _BUDGET)
            depth = int(state.registers[DEPTH])
            if event == solver.EXHAUSTED:
                return
            if event == solver.FOUND:
                self.solution = self._placed + [self._branch(above) for above in range(depth)]
                return
            yield work + 2 * CALL_WORK
            if event == solver.ARENA_FULL:
                self._state = state._replace(arena=np.tile(state.arena, 2))
            elif event == solver.BACKTRACKED:
                self._exclude_class_of_branch(depth)
            elif event == solver.LONG_LIST and depth == len(self._symmetric):
                above, _ = self._symmetric[-1]
                symmetries = yield from self.system.stabiliser(above, self._branch(depth - 1))
                yield from self._keep_one_of_each_class(depth, symmetries)

    def take_nodes(self) -> int:
        nodes, self._state.registers[solver.NODES] = self._state.registers[solver.NODES], 0
        return int(nodes)

    def remaining(self) -> list[Subproblem]:
        """The open work in search order, as `Search.remaining` describes it."""
        if not self._started:
            return [self._subproblem]
        levels, depths = self._state.levels, reversed(self._open_depths())
        return [self._run(depth, levels[depth, NEXT], levels[depth, END]) for depth in depths]

    def split(self, pieces: int) -> list[Subproblem]:
        """Give away branches of the shallowest open level, as `Search.split` does."""
        for depth in self._open_depths():
            level, deepest = self._state.levels[depth], depth == self._state.registers[DEPTH]
            # The branch that is being searched counts as a member, and stays.
            start = level[NEXT] if deepest else level[NEXT] - 1
            members = level[END] - start
            shares = min(pieces, members)
            if shares > 1:
                untried = self._state.arena[level[NEXT] : level[END]]
                untried[:] = np.sort(untried)[::-1]
                cuts = [start + members * share // shares for share in range(1, shares + 1)]
                level[END] = cuts[0]
                return [self._run(depth, first, last) for first, last in pairwise(cuts)]
        return []

    def _exclude_class_of_branch(self, depth: int) -> None:
        """After a branch is done, exclude all candidates that it stood for."""
        del self._symmetric[depth + 1 :]
        (_, classes), candidates = self._symmetric[depth], self._entries(depth, LIST, SET)
        self._state.excluded[candidates[classes[candidates] == classes[self._branch(depth)]]] = True

    def _keep_one_of_each_class(self, depth: int, symmetries: list[Permutation]) -> Pausable[None]:
        """Keep the best member of each class in the branching set of a new level."""
        if symmetries:
            orbits = (self._entries(depth, SET, END) & ORBIT_MASK).astype(np.int32)
            classes = yield from self.system.classes(symmetries, orbits)
            self._symmetric.append((symmetries, classes))
            # Read the members again, as `split` may have given some away meanwhile.
            members = np.sort(self._entries(depth, SET, END))[::-1]
            _, firsts = np.unique(classes[members & ORBIT_MASK], return_index=True)
            self._set_members(depth, members[firsts])

    def _entries(self, depth: int, start: int, stop: int) -> NDArray[np.int64]:
        """The part of the arena between two of a level's positions."""
        level = self._state.levels[depth]
        return self._state.arena[level[start] : level[stop]]

    def _set_members(self, depth: int, members: NDArray[np.int64]) -> None:
        level = self._state.levels[depth]
        level[END] = level[SET] + len(members)
        self._entries(depth, SET, END)[:] = members

    def _replay(self) -> Pausable[None]:
        """Take the steps of the subproblem, and set up level 0. It stays empty if a step fails."""
        system, state, symmetries = self.system, self._state, self.system.symmetries
        for verb, names in groupby(self._base, key=lambda step: step[0]):
            orbits = self._orbits_named(list(names))
            if verb == "-":
                orbits = orbits[orbits >= 0]
                state.excluded[orbits] = True
                if symmetries:
                    classes = yield from system.classes(symmetries, orbits)
                    state.excluded[np.isin(classes, classes[orbits])] = True
                continue
            for orbit in orbits.tolist():
                if not self._place(orbit):
                    return
                if symmetries:
                    symmetries = yield from system.stabiliser(symmetries, orbit)
        if state.registers[solver.ROWS_LEFT] == 0:
            self.solution = self._placed
            return

        count = len(system.orbits.rows)
        state.arena[:count] = np.arange(count)
        yield solver.expand(*self._arrays, state, 0, count, -1)
        if marked := self._subproblem[len(self._base) :]:
            orbits = self._orbits_named(marked)
            orbits = orbits[np.isin(orbits, self._entries(0, LIST, SET))]
            falling_scores = -np.arange(len(orbits))  # The solver then takes them in this order.
            self._set_members(0, (falling_scores << solver.ORBIT_BITS) | orbits)
        yield from self._keep_one_of_each_class(0, symmetries)

    def _place(self, orbit: int) -> bool:
        """Take a step `+`. False if the orbit is unlisted or excluded, or does not fit."""
        if orbit < 0 or self._state.excluded[orbit]:
            return False
        solver.add_orbit(*self._arrays, self._state, orbit, 1)
        self._placed.append(orbit)
        self._state.excluded[orbit] = self.system.problem.distinct
        return bool(self._state.slack.min() >= 0)

    def _orbits_named(self, names: Sequence[str]) -> Ints:
        """The orbits that steps name, or −1 for one that is not listed."""
        return self.system.index.find(rows_of(names, self.system.problem.n))

    def _branch(self, depth: int) -> int:
        """The member that was last taken at a depth."""
        return int(self._state.arena[self._state.levels[depth, NEXT] - 1] & ORBIT_MASK)

    def _open_depths(self) -> list[int]:
        if not self._started:
            return []
        levels = self._state.levels[: self._state.registers[DEPTH] + 1]
        return [depth for depth, level in enumerate(levels) if level[NEXT] < level[END]]

    def _run(self, depth: int, first: int, last: int) -> Subproblem:
        """The subproblem for a level's members from the position `first` up to `last`."""
        path = list(self._base)
        for level in self._state.levels[:depth]:
            path += self._encode("-", level[SET], level[NEXT] - 1)
            path += self._encode("+", level[NEXT] - 1, level[NEXT])
        path += self._encode("-", self._state.levels[depth, SET], first)
        return (*path, *self._encode("?", first, last))

    def _encode(self, verb: str, start: int, stop: int) -> list[str]:
        orbits = self._state.arena[start:stop] & ORBIT_MASK
        return encode(verb, self.system.orbits.rows[orbits])


def _some_elements(generators: Sequence[Permutation], count: int) -> list[Permutation]:
    return list(islice(groups.random_elements(generators, Random(0)), count))


def load_kernels() -> None:
    """Run the smallest search that calls every kernel."""
    system = System(Problem("find", 4, 1), [groups.identity(4)])
    list(system.list_up_to(0))
    list(Tree(system, ("+1234",)).search())
