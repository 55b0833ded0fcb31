"""The roots of the orbit search, which share out the designs among them.

Against any one row, the other λn − 1 rows of a design gain C(n,2) in all. So some two of its rows
gain at least C(n,2)/(λn − 1), and G moves them to (id, π), with one π for each cycle type. Each
such pair is a root, and under it the types of the earlier roots are banned. Any further type may be
a root too. Before all these may come the stacks and the patterns of `families/`.

The steps of a root are, in this order:

- perhaps `~λ₀` or `~pattern`: no design here holds a member of that family;
- `!f,t` for each banned type;
- `=π` for the rows (id, π), or `@pattern`.
"""

import re
from collections import Counter
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import groupby
from math import comb, factorial, prod

from fastursenum.search.orbit.families import patterns
from fastursenum.search.orbit.families.patterns import Pattern, encode_pattern, read_pattern
from fastursenum.search.orbit.heuristics.tuning import Tuning
from fastursenum.search.problem import Problem
from fastursenum.search.protocol import Subproblem
from fastursenum.search.steps import encode, malformed, rows_of
from fastursenum.theory.rows import CycleType, cycle_type, cycle_types, gain, least_row

PairType = tuple[int, int]
"""The numbers of fixed points and of 2-cycles of σ⁻¹τ."""

Family = int | Pattern | None
"""All URS(n,λ₀) for this λ₀, all copies of this pattern, or nothing."""


@dataclass(frozen=True)
class Root:
    steps: Subproblem
    skipped: Family
    """No design under this root holds a member of this family."""
    banned: frozenset[PairType]
    rows: Pattern
    """The identity and π, or a pattern."""

    @property
    def pattern(self) -> Pattern | None:
        return self.rows if len(self.rows) > 2 else None

    @property
    def pair_type(self) -> PairType:
        return type_of(cycle_type(self.rows[1]))

    @cached_property
    def copies(self) -> Fraction:
        """The number of the root's images under G, divided by n!. A pair counts in both orders."""
        if self.pattern:
            return Fraction(len(patterns.reduced_copies(self.pattern)), len(self.pattern))
        lengths = Counter(cycle_type(self.rows[1])).items()
        centraliser = prod(length**times * factorial(times) for length, times in lengths)
        return Fraction(factorial(len(self.rows[1])), centraliser)


def type_of(cycles: CycleType) -> PairType:
    return cycles.count(1), cycles.count(2)


def all_roots(problem: Problem, tuning: Tuning) -> list[Subproblem]:
    """The roots of the whole problem, for an even number of rows or for n = 1."""
    n, roots, skip = problem.n, list[Subproblem](), tuple[str, ...]()
    nested = patterns.nested_patterns(n, tuning.smallest_pattern) if problem.lam > 1 else []
    # A URS(n,1) exists only if n is a power of 2.
    sub_lam = 1 if n & (n - 1) == 0 else 2
    if tuning.builds_stacks and has_stacks(problem, sub_lam):
        roots, skip, nested = [(f"&{sub_lam}",)], (f"~{sub_lam}",), nested[1:]
    no_repeats = [f"!{n},0"] if problem.distinct else []
    for pattern in nested:
        roots.append((*skip, *no_repeats, encode_pattern("@", pattern)))
        skip = (encode_pattern("~", pattern),)
    return roots + [(*skip, *root) for root in _pair_roots(problem, tuning)]


def _pair_roots(problem: Problem, tuning: Tuning) -> list[Subproblem]:
    """The roots (id, π): the repeated row, perhaps the close types, and then the needed ones."""
    n, lam = problem.n, problem.lam
    repeated, *others = cycle_types(n)
    close = _close_types(others, n, tuning.reordered) if tuning.close_first and lam > 1 else []
    needed = [cycles for cycles in others if gain(cycles) * (lam * n - 1) >= comb(n, 2)]
    ordered = close + _by_falling_gain(needed, n, tuning.reordered)
    kinds = [list(kind) for _, kind in groupby(ordered, type_of)]
    banned: list[str] = []
    if lam * n == 1 or (lam > 1 and not problem.distinct):
        kinds.insert(int(tuning.reordered and not close), [repeated])
    else:
        banned.append(f"!{n},0")
    roots: list[Subproblem] = []
    for kind in kinds:
        roots += [(*banned, *encode("=", least_row(cycles))) for cycles in kind]
        banned.append("!{},{}".format(*type_of(kind[0])))
    return roots


def _close_types(types: list[CycleType], n: int, reordered: bool) -> list[CycleType]:
    """The types of negative gain, the lowest first. From n = 6 on, a 3-cycle is a better start."""
    close = sorted((it for it in types if gain(it) < 0), key=lambda it: (gain(it), type_of(it)))
    if (n >= 6) != reordered:
        close[:2] = reversed(close[:2])
    return close


def _by_falling_gain(types: list[CycleType], n: int, reordered: bool) -> list[CycleType]:
    """Types with more fixed points are cheaper as roots, and banning them helps the others more.

    So they win a tie, and an involution with two fixed points even precedes the one with none.
    """
    sign, leader = (1, None) if reordered else (-1, (2, n / 2 - 1))
    return sorted(types, key=lambda it: (type_of(it) != leader, -gain(it), sign * it.count(1)))


def read_sub_lam(step: str, problem: Problem) -> int:
    """The λ₀ of a step `~λ₀` or `&λ₀`."""
    if step[1:] not in ("1", "2") or not has_stacks(problem, int(step[1:])):
        raise malformed()
    return int(step[1:])


def has_stacks(problem: Problem, sub_lam: int) -> bool:
    """Whether the designs that hold a URS(n,λ₀) can be counted on their own."""
    plain_count = not problem.wants.designs and not problem.distinct
    return plain_count and 3 <= problem.n <= 8 and sub_lam < problem.lam


def read_root(subproblem: Subproblem, problem: Problem) -> Root:
    """The root that a subproblem starts with."""
    n, skips = problem.n, sum(step.startswith("~") for step in subproblem[:1])
    banned = []
    for step in subproblem[skips:]:
        if not (found := re.fullmatch(r"!([0-9]{1,2}),([0-9])", step)):
            break
        banned.append((int(found[1]), int(found[2])))
    steps = subproblem[: skips + len(banned) + 1]
    if not steps or steps[-1][:1] not in ("=", "@") or any(f + 2 * t > n for f, t in banned):
        raise malformed()
    skipped: Family = None
    if skips:
        skipped = read_pattern(steps[0], n) if "," in steps[0] else read_sub_lam(steps[0], problem)
    if steps[-1].startswith("@"):
        rows = read_pattern(steps[-1], n)
    else:
        rows = (tuple(range(n)), tuple(rows_of(steps[-1:], n)[0].tolist()))
    root = Root(steps, skipped, frozenset(banned), rows)
    if root.pair_type in banned or (problem.lam == 1 < n and root.pair_type != (0, n / 2)):
        raise malformed()
    return root
