"""The steps for one group: list its orbits, try to refute it, and turn a solution into a design.

The orbits may be too many to list, so the list grows in *stages*. Each stage allows four times as
many orbits for each stabiliser as the one before, and four times as much search. Most designs
consist of short orbits, which are few, so they turn up in an early stage.
"""

from collections.abc import Sequence
from math import lcm

import numpy as np
from numpy.typing import NDArray

from fastursenum.errors import SelfCheckError
from fastursenum.search.kramer_mesner import congruence
from fastursenum.search.kramer_mesner.dominance import DominanceTest
from fastursenum.search.kramer_mesner.normaliser import normaliser
from fastursenum.search.kramer_mesner.orbital_branching import Symmetries, few_generators
from fastursenum.search.kramer_mesner.orbits import CALL_WORK, OrbitLister, Pausable
from fastursenum.search.kramer_mesner.relaxation import Node, branching_set
from fastursenum.search.kramer_mesner.system import System
from fastursenum.search.kramer_mesner.tree import Tree
from fastursenum.search.problem import Problem
from fastursenum.theory.algebra import factorise
from fastursenum.theory.groups import Permutation, conjugate, identity, orbit_of_row, order_of
from fastursenum.theory.rows import reduce, relabelling
from fastursenum.theory.verifier import verify

_FIRST_QUOTA = 64
"""The orbits for each stabiliser in stage 0."""
_FIRST_BUDGET = 4_000_000
_MAX_ORDER_FOR_NORMALISER = 256
"""The normaliser of a larger group costs more than it saves."""
_MAX_ORDER_FOR_DOMINANCE = 8
"""Under a larger group, searching a node costs less than testing it for dominance."""


class StagedOrbits(OrbitLister):
    """The orbits of one group, as far as they have been listed, and the system that they form.

    A positive `identities` prescribes that many copies of the identity row, which the group must
    fix. With λ copies the caller must give a group that contains the inversion: only involutions
    can then join those copies, by the degree bound.
    """

    def __init__(
        self, problem: Problem, generators: Sequence[Permutation], identities: int = 0
    ) -> None:
        super().__init__(generators, problem.lam, identities, problem.seed)
        self._problem, self._identities = problem, identities
        self.stage = -1
        self.system: System | None = None
        """The equations over the orbits of this stage, or None if a congruence refutes them."""

    @property
    def budget(self) -> int:
        """The work to spend on searching this stage, if its list is incomplete."""
        return _FIRST_BUDGET << 2 * self.stage

    def list_up_to(self, stage: int, exhaustive: bool = False) -> Pausable[None]:
        """List the orbits of a stage, or with `exhaustive` all of them, and set up `system`."""
        while self.stage < stage and not self.complete:
            self.stage += 1
            yield from self.collect(None if exhaustive else _FIRST_QUOTA << 2 * self.stage)
        self.system = None
        orbits = yield from self.orbits()
        system = System(self.equations, orbits, self._problem.distinct)
        yield 10 * CALL_WORK + orbits.terms.size
        if len(self.equations.size) <= congruence.MAX_EQUATIONS:
            # Try 2 and the primes of the group's order; if it is unlisted, of the generators'.
            orders = [order_of(generator) for generator in self._generators]
            for prime in factorise(2 * len(self.group or ()) or 2 * lcm(*orders)):
                if not (yield from congruence.solvable(system, prime)):
                    return
        if self.complete and (group := self.group) and len(group) <= _MAX_ORDER_FOR_NORMALISER:
            system.symmetries = Symmetries(
                few_generators(normaliser(group, self._identities > 0)),
                frozenset(group.elements),
                self.lattice.table,
                system.index,
                system.representative,
            )
            if len(group) <= _MAX_ORDER_FOR_DOMINANCE:
                system.dominance = DominanceTest(group, self._identities > 0, orbits.rows)
            yield 100 * CALL_WORK + len(orbits.rows) * 20
        self.system = system

    def answer(self, solution: Sequence[int]) -> tuple[NDArray[np.uint8], list[Permutation]]:
        """The reduced design that some orbits make up, and the generators as they act on it."""
        assert self.system is not None
        n, lam = self._problem.n, self._problem.lam
        rows = self.system.orbits.rows[solution]
        orbits = [orbit_of_row(row, self._generators, lam * n) for row in rows]
        identities = np.tile(np.arange(n, dtype=np.uint8), (self._identities, 1))
        design = np.concatenate([identities, *(orbit for orbit in orbits if orbit is not None)])
        repeated = self._problem.distinct and len(np.unique(design, axis=0)) < len(design)
        if len(design) != lam * n or repeated or not verify(design):
            raise SelfCheckError("The search under a group built a wrong design. Please report it.")
        renaming = identity(n)[:n] + bytes(n + symbol for symbol in relabelling(design).tolist())
        acting = [conjugate(generator, renaming) for generator in self._generators]
        return reduce(design).astype(np.uint8), acting


def load_kernels() -> None:
    """Run the smallest search that calls every kernel."""
    staged = StagedOrbits(Problem("find", 4, 1), [identity(4)])
    list(staged.list_up_to(0))
    system = staged.system
    assert system is not None
    list(Tree(system, ("+1234",)).search())
    node = Node(np.zeros(len(system.equations.size), np.float32), system.equations.start, 4)
    list(branching_set(system.orbits, system.fit, node, system.usable.astype(np.int64), 1))
