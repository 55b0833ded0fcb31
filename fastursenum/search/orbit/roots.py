"""The roots of the orbit search.

Against any one row, the other λn − 1 rows of a design gain C(n,2) in all. So two of its rows gain
at least C(n,2)/(λn − 1), and G moves them to (id, π), with one π for each cycle type. Under a
root, the types that came before it are banned between any two rows.
"""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import groupby
from math import comb, factorial, prod

from fastursenum.search.permutations import CycleType, cycle_type, cycle_types, gain, least_row
from fastursenum.search.protocol import Problem, Subproblem
from fastursenum.search.records import Array
from fastursenum.search.steps import malformed, rows_of, spell

PairType = tuple[int, int]
"""The fixed points and the 2-cycles of σ⁻¹τ."""


@dataclass(frozen=True)
class Root:
    """Perhaps the step `~λ₀`, then `!f,t` for each banned type, and then `=π`."""

    steps: Subproblem
    skipped_parts: int
    """Designs that hold a URS(n,λ₀) are left out, for this λ₀; 0 for none."""
    banned: frozenset[PairType]
    row: Array
    cycles: CycleType

    @property
    def conjugates(self) -> int:
        """The rows with the cycle type of π."""
        lengths = Counter(self.cycles).items()
        centraliser = prod(length**times * factorial(times) for length, times in lengths)
        return factorial(len(self.row)) // int(centraliser)


def type_of(cycles: CycleType) -> PairType:
    return cycles.count(1), cycles.count(2)


def all_roots(problem: Problem, reordered: bool) -> list[Subproblem]:
    """First the repeated row, then the types by falling gain; or in another order."""
    n, lam = problem.n, problem.lam
    repeated, *others = cycle_types(n)
    others = [cycles for cycles in others if gain(cycles) * (lam * n - 1) >= comb(n, 2)]
    sign = -1 if reordered else 1
    others.sort(key=lambda cycles: (-gain(cycles), sign * cycles.count(1)))
    kinds = [list(kind) for _, kind in groupby(others, type_of)]
    banned: list[str] = []
    if lam * n == 1 or (lam > 1 and not problem.distinct):
        kinds.insert(int(reordered), [repeated])
    else:
        banned.append(f"!{n},0")
    roots: list[Subproblem] = []
    for kind in kinds:
        roots += [(*banned, *spell("=", least_row(cycles))) for cycles in kind]
        banned.append("!{},{}".format(*type_of(kind[0])))
    return roots


def read_part_size(step: str, problem: Problem) -> int:
    """The λ₀ of a step `~λ₀` or `&λ₀`."""
    if step[1:] not in ("1", "2") or not has_stacks(problem, int(step[1:])):
        raise malformed()
    return int(step[1:])


def has_stacks(problem: Problem, part_lam: int) -> bool:
    """Whether the stacks on a URS(n,λ₀) can be counted apart."""
    plain_count = problem.goal == "count" and not problem.distinct
    return plain_count and 3 <= problem.n <= 8 and part_lam < problem.lam


def read_root(subproblem: Subproblem, problem: Problem) -> Root:
    """The root that a subproblem starts with."""
    skips = int(any(step.startswith("~") for step in subproblem[:1]))
    banned = []
    for step in subproblem[skips:]:
        if not (found := re.fullmatch(r"!([0-9]{1,2}),([0-9])", step)):
            break
        banned.append((int(found[1]), int(found[2])))
    steps = subproblem[: skips + len(banned) + 1]
    if not steps or not steps[-1].startswith("=") or any(f + 2 * t > problem.n for f, t in banned):
        raise malformed()
    (row,) = rows_of(steps[-1:], problem.n)
    skipped = read_part_size(steps[0], problem) if skips else 0
    root = Root(steps, skipped, frozenset(banned), row, cycle_type(row.tolist()))
    if type_of(root.cycles) in banned or (problem.lam == 1 < problem.n and set(root.cycles) != {2}):
        raise malformed()
    return root
