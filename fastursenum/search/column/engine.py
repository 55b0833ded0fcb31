"""The column engine, and its search of one subproblem. Numba is slow to load, so it comes late.

In the steps of a subproblem, rows and symbols are written from 1:

`=column`  the root: the second column, beside a first that is sorted
`!`        the bans hold
`*`        third columns are merged: the first of each orbit stands for all
`^`        the bans on triples hold
`+row:s`   the row takes s in the first column that is not full; a column starts with its pin
`-row:s`   no further row that equals this one in the full columns takes s in that column
"""

import re
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import lru_cache, partial
from math import comb, factorial, perm, prod

import numpy as np

from fastursenum.search.classes import ClassTally, WeightingEngine, are_representatives
from fastursenum.search.column import CHOSEN, EXCLUDED, FORCED, KIND
from fastursenum.search.native.records import Array, zeros
from fastursenum.search.problem import (
    MAX_N_BY_ROWS,
    Problem,
    Switches,
    any_value,
    psca_suits_weights,
    refusal_by_columns,
    refusal_of_given_columns,
)
from fastursenum.search.protocol import (
    Designs,
    Search,
    Subproblem,
    Tally,
    WholeSearch,
    encode,
    malformed,
    root_graph,
)

_RULES = "!*^"
_CELLS_FOR_LISTS = 128
_ROWS_FOR_SLOW_ROOTS, _ROWS_FOR_SLOW_LOOPS = 40, 20
_NO_BOUND = 1 << 30
_CELL_STEP = re.compile(r"([+-])([1-9][0-9]?):([1-9][0-9]?)")


class ColumnEngine(WeightingEngine):
    name = "column"
    goals = ("count", "list", "find", "classify")
    options = {
        "distinct": any_value,
        "psca": psca_suits_weights,
        "mu": any_value,
        "given": lambda problem: problem.first_rows is None,
    }
    _all_roots: list[Subproblem] | None = None

    def size_refusal(self) -> str | None:
        if self.problem.first_columns is not None:  # They are the only root.
            return refusal_of_given_columns(self.problem)
        n, most = self.problem.n, MAX_N_BY_ROWS
        refusal = refusal_by_columns(self.name, n, self.problem.lam, self.problem.mu)
        if not refusal and self.problem.goal == "list" and n > most:
            return f"`list` takes n up to {most}. `classify` gives one design a class."
        return refusal

    def load_kernels(self) -> None:
        # With μ = 3 this tiny problem is wide enough for the kernel that lists columns.
        mu = 3 if _uses_lists(self.problem, self.switches) else 1
        ColumnEngine(Problem("count", 2, 1, mu=mu)).open(("=21",)).advance(1)

    def roots(self) -> list[Subproblem]:
        n, lam = self.problem.n, self.problem.lam
        if self.problem.has_odd_size:
            return []
        if (start := self.problem.first_columns) is not None:
            return [_steps_of(start[:, : self.problem.width - 1])]  # The last column is free.
        # Listing so many roots takes seconds. As part of the search, it heeds the time limit.
        is_slow = n > 5 and lam * n >= _ROWS_FOR_SLOW_ROOTS
        is_slow |= self.problem.mu > 1 and lam * n >= _ROWS_FOR_SLOW_LOOPS
        return [()] if is_slow else list(self._roots())

    def open(self, subproblem: Subproblem) -> Search:
        if not subproblem and not self.problem.has_odd_size:
            return WholeSearch(self, iter(self._all_roots or self._roots()))
        return ColumnSearch(self.problem, self.switches, self.tally_type, subproblem)

    def _roots(self) -> Iterator[Subproblem]:
        from fastursenum.search.column.roots import all_roots, arcs, relabelled

        rules = ["!"] if self.switches.bans else []
        if self.switches.groups and self.problem.width > 3:
            rules.append("*")
            if self.switches.triples and self.problem.width > 4:
                rules.append("^")
        listed: list[Subproblem] = []
        for graph in all_roots(self.problem.n, self.problem.lam, loops=self.problem.mu > 1):
            listed.append((*encode("=", arcs(relabelled(graph))[:, 1].astype(np.uint8)), *rules))
            yield listed[-1]
        self._all_roots = listed  # Each probe of an estimate opens the whole problem again.


class ColumnSearch(Search):
    def __init__(
        self,
        problem: Problem,
        switches: Switches,
        new_tally: Callable[[], Tally],
        subproblem: Subproblem,
        width: int | None = None,
        pins: bool = True,
    ) -> None:
        """A leaf has `width` columns, by default all. Without `pins`, its weight means nothing."""
        from fastursenum.search.column.cells import MAX_LEAVES, Frame, State
        from fastursenum.search.column.kernels import Listed, advance
        from fastursenum.search.column.roots import group_of, root_columns

        n, mu, total = problem.n, problem.mu, problem.n * problem.lam
        whole = problem.width
        width = width or whole
        rules, cell_steps = _read_rules(subproblem, whole)
        is_whole = pins and width == whole
        bans, merges, bans_triples = "!" in rules, "*" in rules, "^" in rules and is_whole
        graph, aut, orbit = _read_root(subproblem[0], n, problem.lam, mu, merges)
        decisions = _read_cells(cell_steps, problem, pins, mu == 1 or merges)
        self._subproblem, self._first_step = subproblem, len(subproblem) - len(cell_steps)

        # The search starts as if it had just filled the root's last column. Alone, that is 0.
        second = min(1, whole - 1)
        self._columns = columns = root_columns(graph, mu, second)
        self._frames = zeros(Frame.dtype, whole * total + 1)
        self._frames[0].column, self._frames[0].taken[:n] = second, columns.holding[second, :n]
        group = group_of(graph)
        group.exchanges = 1

        self._state = state = State.new()
        state.trail[: len(decisions)], state.step_count = decisions, len(decisions)
        state.width, state.pins, state.bans, state.merges = width, pins, bans, merges
        state.bans_triples = bans_triples
        state.uses_demands, state.uses_support = switches.demands, switches.degree
        state.max_equal[:] = total
        if problem.distinct:
            for k in range(whole + 1):
                state.max_equal[k] = min(total, factorial(whole - k))
        state.max_parallel = (graph * (graph - 1)).sum() // 2 if bans else _NO_BOUND
        state.stabiliser = state.factors[:] = 1
        state.in_pinned_orbit[tuple(orbit)] = 1

        # The root's part of each weight, as the head of `kernels.py` gives it.
        orders = perm(whole - 2, width - 2) * comb(width, 2) if whole > 1 else 1
        possible_rows = factorial(whole) // factorial(mu) ** n
        self._root_weight = Fraction(orders * factorial(n), possible_rows * aut)
        if merges:  # |H|, or without bans on triples the order of the stabiliser of t
            self._root_weight *= 2 * aut if bans_triples else 2 * aut // orbit.shape[1]

        room = MAX_LEAVES if problem.needs_leaves else 0
        self._designs = zeros(np.uint8, 1 if problem.goal == "find" else room, total, width)
        self._listed = Listed.new()
        listed = self._listed if is_whole and _uses_lists(problem, switches) else None
        self._kernel = partial(advance, columns, state, group, listed, self._frames, self._designs)
        self._tally, self._work_taken = new_tally(), 0
        self._orders_columns = pins and problem.first_columns is None

    def advance(self, budget: int) -> bool:
        state = self._state
        if not state.finished:
            self._kernel(int(state.work + budget))
        self._tally.nodes += int(state.nodes)
        self._tally.work += int(state.work) - self._work_taken
        state.nodes, self._work_taken = 0, int(state.work)
        if state.weight_count or state.has_large_weight:
            self._collect_leaves()
        return bool(state.finished)

    def _collect_leaves(self) -> None:
        """Move the kernel's weights and designs into the tally."""
        state = self._state
        for numerator, divisor, stabiliser in state.weights[: state.weight_count].tolist():
            self._tally.count += self._root_weight * Fraction(numerator, divisor * stabiliser)
        if state.has_large_weight:
            numerators, divisors = state.factors.T.tolist()
            weight = Fraction(prod(numerators), prod(divisors) * int(state.stabiliser))
            self._tally.count += self._root_weight * weight
        leaves = self._designs[: state.leaves]
        if isinstance(self._tally, ClassTally):
            ties = state.leaf_ties[: state.leaves]
            # The bans on triples have already chosen the third column.
            third_triples = state.in_pinned_orbit * (not state.bans_triples)
            leaves = leaves[are_representatives(leaves, ties, third_triples)]
        if self._orders_columns:  # Ordering the columns by row 0 makes that row the identity.
            leaves = np.take_along_axis(leaves, leaves[:, :1].argsort(), axis=2)
        self._tally.keep(leaves)
        state.weights[:] = state.weight_count = state.has_large_weight = state.leaves = 0

    def remaining(self) -> list[Subproblem]:
        if self._state.finished:
            return []
        path = self._path()
        current = [path]
        if levels := self._listed_levels():
            current = [branch for k in levels[::-1] for branch in self._branches(k)]
        return current + [self._second_branch(path, depth) for depth in self._open_choices()[::-1]]

    def split(self, pieces: int) -> list[Subproblem]:
        """A choice of a cell has only two branches, so at most one of those is given away."""
        if self._state.finished or pieces < 2:
            return []
        if depths := self._open_choices():
            self._state.trail[depths[0], KIND] = FORCED
            return [self._second_branch(self._path(), depths[0])]
        for k in self._listed_levels():
            kept = 1 if k == self._listed.level else 0
            if given := self._branches(k)[kept:][1 - pieces :]:
                self._listed.branch_count[k] -= len(given)
                return given
        return []

    def _listed_levels(self) -> range:
        """The columns that the search is taking from a list."""
        return range(self._listed.top + 1, self._listed.level + 1)

    def _branches(self, k: int) -> list[Subproblem]:
        """The listed columns that are yet to be tried as column k."""
        from fastursenum.search.column.kernels import LINE

        listed, path = self._listed, self._path()
        for earlier in range(listed.top + 1, k):
            path += self._column_steps(earlier, self._state.line[earlier])
        untried = listed.branches[k, listed.tried[k] : listed.branch_count[k]]
        return [path + self._column_steps(k, line) for line in listed.candidates[k, untried, LINE]]

    def _column_steps(self, k: int, line: int) -> Subproblem:
        symbols = self._columns.symbol[line, : self._columns.rows].tolist()
        steps = [f"+{row}:{s + 1}" for row, s in enumerate(symbols, 1)]
        return steps.pop(self._state.pinned_row[k]), *steps

    @property
    def _depth(self) -> int:
        return int(self._frames[self._state.level].depth)

    def _open_choices(self) -> list[int]:
        kinds = self._state.trail[: self._depth, KIND].tolist()
        return [depth for depth, kind in enumerate(kinds) if kind == CHOSEN]

    def _path(self) -> Subproblem:
        decisions = self._state.trail[self._state.step_count : self._depth].tolist()
        own = (f"{'-' if kind == EXCLUDED else '+'}{row + 1}:{s + 1}" for kind, row, s in decisions)
        return (*self._subproblem, *own)

    def _second_branch(self, path: Subproblem, depth: int) -> Subproblem:
        index = self._first_step + depth
        return (*path[:index], "-" + path[index][1:])


def _steps_of(start: Array) -> Subproblem:
    """The subproblem of all designs that begin with these columns, whose rows are sorted."""
    cells = [f"+{row}:{s + 1}" for column in start.T[2:] for row, s in enumerate(column, 1)]
    return (*encode("=", start[:, 1].astype(np.uint8)), *cells)


def _uses_lists(problem: Problem, switches: Switches) -> bool:
    """A small search would gain less by lists than it takes to compile their code."""
    cells = problem.lam * problem.n * problem.width
    return switches.lists and problem.width > 5 and (cells > _CELLS_FOR_LISTS or problem.mu > 1)


def _read_rules(subproblem: Subproblem, width: int) -> tuple[str, Subproblem]:
    """The rules that follow the root, and the steps after those."""
    rules, steps = "", subproblem[1:]
    for rule in _RULES:
        if steps[:1] == (rule,):
            rules, steps = rules + rule, steps[1:]
    if not subproblem or ("*" in rules and width < 4) or ("^" in rules and "*" not in rules):
        raise malformed()
    return rules, steps


@lru_cache(maxsize=256)
def _read_root(step: str, n: int, lam: int, mu: int, merges: bool) -> tuple[Array, int, Array]:
    """The graph, |Aut Γ|, and the triple t with which row 0 starts: with merging, its orbit."""
    from fastursenum.search.column.roots import automorphisms

    graph = root_graph(step, n, lam, mu)
    second = int(graph[0].nonzero()[0][0])
    if merges and second > 1:
        raise malformed()
    triple = 0, second, min(2, n - 1)
    aut, orbit = automorphisms(graph, triple)
    orbit = orbit | {(q, p, r) for p, q, r in orbit} if merges else {triple}
    return graph, aut, np.array([*orbit]).T


def _read_cells(steps: Subproblem, problem: Problem, pins: bool, has_fixed_pin: bool) -> Array:
    """The steps as decisions. The kernel checks no index, so all that it relies on is checked."""
    n, total = problem.n, problem.n * problem.lam
    decisions, cells = [], 0
    decided: set[tuple[int, ...]] = set()
    for step in steps:
        if not (parts := _CELL_STEP.fullmatch(step)):
            raise malformed()
        placed, row, s = parts[1] == "+", int(parts[2]) - 1, int(parts[3]) - 1
        column = 2 + cells // total
        is_inside = row < total and s < n and column < problem.width - 1
        is_new = (column, row) not in decided and (column, row, s) not in decided
        must_pin = pins and cells % total == 0
        is_pin = placed and (column > 2 or not has_fixed_pin or (row, s) == (0, min(2, n - 1)))
        if not (is_inside and is_new) or (must_pin and not is_pin):
            raise malformed()
        if placed:
            decided.add((column, row))
            cells += 1
        else:
            decided.add((column, row, s))
        decisions.append((FORCED if placed else EXCLUDED, row, s))
    return np.array(decisions, dtype=np.int64).reshape(-1, 3)


# For the checks under proofs/: the search from given columns, or up to a given width.


class LeafBatches(Tally):
    """Keeps the leaves as they are."""

    def keep(self, leaves: Designs) -> None:
        self.designs.append(leaves.copy())


def extensions(start: Array, width: int | None = None) -> Iterator[Designs]:
    """Batches of the arrays that begin with these columns of a reduced design, with no bans.

    By default they are whole designs, each in some order of its further columns that makes row 0
    the identity. With a `width`, they are all pairwise symmetric arrays of so many columns, each
    once up to the order of its rows.
    """
    total, n = len(start), int(start.max()) + 1
    problem, steps = Problem("list", n, total // n), _steps_of(start)
    search = ColumnSearch(problem, Switches(), LeafBatches, steps, width, pins=width is None)
    finished = False
    while not finished:
        finished = search.advance(1 << 22)
        yield from search.take().designs


def weighted_count(problem: Problem, root: Subproblem) -> Fraction:
    """The sum of the weights below a root, if a leaf has only three columns."""
    search = ColumnSearch(problem, Switches(), Tally, root, width=3)
    while not search.advance(1 << 22):
        pass
    return search.take().count
