"""The one interface between the engines and whatever runs them.

An engine cuts a problem into subproblems, and works on one of them budget by budget. Between two
budgets a search hands over what it has found, says what is still open, or gives some of it away.
Workers, checkpoints, clusters, parts and estimates are all built from those three.

After the interface comes what the engines share: the text of steps, and `WholeSearch`.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from fastursenum.errors import InputError
from fastursenum.search import native
from fastursenum.search.problem import Problem
from fastursenum.theory.rows import Matrix

Designs = NDArray[np.uint8]
"""A batch of reduced designs, 0-based, of shape (designs, λn, μn)."""

Subproblem = tuple[str, ...]
"""Open work, as the steps that lead to it from the whole problem, such as "place this row".

A step says what it means, never where it stands in a heuristic's order, so any later release can
take the work up. Subproblems of one search share their first steps: together they form a tree.
A step that places a row or a cell should begin with `+`, as estimates take those for the depth.
"""


@dataclass
class Tally:
    """What a search has found. An engine that finds more than this subclasses it."""

    nodes: int = 0
    work: int = 0
    """Budget spent. It is roughly proportional to time, but the same on every machine."""
    count: Fraction = Fraction(0)
    """A lower bound on the number of reduced designs, which is exact once no work is open."""
    designs: list[Designs] = field(default_factory=list)
    """For `find`, the design. For `list` by a streaming engine, the next designs in order."""
    deviation: int | None = field(default=None, kw_only=True)
    """For `closest`, the least so far."""

    def add(self, other: Self) -> None:
        """Take in the tally of other work. Only `designs` depends on the order of additions."""
        self.nodes += other.nodes
        self.work += other.work
        self.count += other.count
        self.designs += other.designs

    def count_for(self, problem: Problem) -> Fraction:
        """The part of `count` that the problem asks for. Most searches meet nothing else."""
        return self.count

    def keep(self, leaves: Designs) -> None:
        """Take in designs that hold the identity, with their rows in any order."""
        self.designs += [np.array([sorted(leaf.tolist())], dtype=np.uint8) for leaf in leaves]

    def to_json(self) -> dict[str, Any]:
        """The tally as plain data, for a checkpoint."""
        return {
            "nodes": self.nodes,
            "work": self.work,
            "count": [self.count.numerator, self.count.denominator],
            "designs": [(design + 1).tolist() for batch in self.designs for design in batch],
        }

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Self:
        """The inverse of `to_json`."""
        designs = [np.array([design], dtype=np.uint8) - np.uint8(1) for design in data["designs"]]
        return cls(data["nodes"], data["work"], Fraction(*data["count"]), designs)


class Answer(NamedTuple):
    """What `find` or `closest` reports."""

    design: Matrix | None
    method: str = "search"
    reason: str = ""
    """The recipe or the theorem, if there was no search."""
    group: list[str] | None = None
    """Generators of a group that maps the design to itself."""
    deviation: int = 0
    lower_bound: int = 0
    """On the deviation of any rectangle of this size."""


class Search(ABC):
    """The live state of the work on one subproblem.

    Between two calls, the subproblem is the disjoint union of the tallies taken so far, the tally
    not yet taken, the subproblems given away by `split`, and those that `remaining` names.
    """

    _tally: Tally

    @abstractmethod
    def advance(self, budget: int) -> bool:
        """Work for about `budget` units, always at least a little; true once nothing is left.

        A unit is about one candidate examined, 1 to 100 ns. The call releases the GIL, and may
        return early, say with a full batch of designs.
        """

    def take(self) -> Tally:
        """Hand over what was found since the last call. By default that is `_tally`."""
        tally, self._tally = self._tally, type(self._tally)()
        return tally

    @abstractmethod
    def remaining(self) -> list[Subproblem]:
        """Describe the open work, in search order, without changing it."""

    def split(self, pieces: int) -> list[Subproblem]:
        """Cut the shallowest open level into at most `pieces` runs; keep the first, give the rest.

        They come in search order, after all that is kept. The list is empty when the search has
        nothing to give just now.
        """
        return []


class Engine(ABC):
    """A way to search one problem. Making one is cheap and does not import Numba.

    An engine declares its `goals`, its `options` and its `size_refusal`. The constructor refuses
    any other problem, so that no engine can ignore an option and print a wrong count.
    """

    name: ClassVar[str]
    """Checkpoints store it, so it never changes."""
    goals: ClassVar[tuple[str, ...]]
    options: ClassVar[Mapping[str, Callable[[Problem], bool]]] = {}
    """The names of the `Problem.options` that it honours, each with a test of the value."""
    advice: ClassVar[str] = "Use --engine auto."
    """The way out when it refuses a goal or an option."""

    tally_type: type[Tally] = Tally
    """For `list`, a tally has either the classes or the next designs in sorted order."""
    splits: ClassVar[bool] = True
    """Whether a search can be cut below its root. Estimates and forecasts need that."""
    uses_seed: ClassVar[bool] = True
    """Whether the seed has any effect on its searches."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        refused = [] if problem.goal in self.goals else [problem.goal]
        for option in problem.options:
            if option not in self.options or not self.options[option](problem):
                refused.append(f"honour --{option}")
        if refused:
            raise InputError(f"The {self.name} engine cannot {refused[-1]}. {self.advice}")
        if refusal := self.size_refusal():
            raise InputError(refusal)

    @abstractmethod
    def size_refusal(self) -> str | None:
        """Why the problem is past the engine's limits, or None if it is within them."""

    def worker_memory(self) -> int:
        """About the most bytes that one worker process needs. Python and Numba take this much."""
        return 150_000_000

    def prepare(
        self,
        on_compile: Callable[[], None] = lambda: None,
        on_compiled: Callable[[str | None], None] = lambda cache_warning: None,
    ) -> None:
        """Load the kernels. Each process does this first.

        If they have to be compiled, that happens between the two calls. The second gets a warning
        if the cache could not take them.
        """
        native.load(self.load_kernels, on_compile, on_compiled)

    @abstractmethod
    def load_kernels(self) -> None:
        """Call every kernel that the problem needs, in a search of next to no work."""

    @abstractmethod
    def roots(self) -> list[Subproblem]:
        """The whole problem as disjoint subproblems, in search order."""

    @abstractmethod
    def open(self, subproblem: Subproblem) -> Search:
        """Start on a subproblem; `InputError` if its steps make no sense. Returns at once."""

    def settled(self, tally: Tally) -> bool:
        """Whether the tally answers the problem, so that the open work can be dropped."""
        return self.problem.goal == "find" and bool(tally.designs)

    def answer(self, tally: Tally) -> Answer:
        """For `find` and `closest`: the best that the tally holds, finished or not."""
        return Answer(tally.designs[0][0] if tally.designs else None)

    def proves_absence(self, tally: Tally) -> bool:
        """Whether finishing without a design proves that there is none. Sampling does not."""
        return True


# A step such as `+2143` is a *verb*, whose meaning is the engine's, and then one character for each
# symbol, from `1` as in the paper.

_SYMBOLS = b"123456789abcdefghijklmnopqrstuvwxyz"
ENCODE = bytes.maketrans(bytes(range(len(_SYMBOLS))), _SYMBOLS)
DECODE = bytes(_SYMBOLS.index(byte) if byte in _SYMBOLS else 255 for byte in range(256))


def encode(verb: str, rows: NDArray[np.uint8]) -> list[str]:
    """One step for each of the rows, such as `+2143` for the verb `+`."""
    n = rows.shape[-1]
    text = rows.tobytes().translate(ENCODE).decode()
    return [verb + text[start : start + n] for start in range(0, len(text), n)]


def rows_of(steps: Sequence[str], n: int) -> NDArray[np.uint8]:
    """The rows that steps with one-character verbs name, as an array of shape (steps, n)."""
    if all(len(step) == n + 1 and step.isascii() for step in steps):
        text = bytearray("".join(steps).encode().translate(DECODE))
        rows = np.frombuffer(text, dtype=np.uint8).reshape(-1, n + 1)[:, 1:].copy()
        if (np.sort(rows, axis=1) == np.arange(n)).all():
            return rows
    raise malformed()


def padded(rows: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """The rows with fixed points added, to fill 16 lanes."""
    wide = np.tile(np.arange(16, dtype=np.uint8), (len(rows), 1))
    wide[:, : rows.shape[1]] = rows
    return wide


def root_graph(step: str, n: int, lam: int, mu: int = 1) -> NDArray[np.int64]:
    """The graph of a step `=column`, which gives a design's second column beside a sorted first.

    Entry [p,q] counts the rows that start with p and q. If n > 1 and μ = 1, the graph has no loop,
    and row 0 starts with (0,1).
    """
    second = list(step[1:].encode("ascii", "replace").translate(DECODE))
    if step[:1] != "=" or len(second) != lam * n or max(second) >= n:
        raise malformed()
    first = np.arange(n).repeat(lam)
    graph = np.bincount(first * n + second, minlength=n * n).reshape(n, n)
    is_sorted = graph.nonzero()[1].repeat(graph[graph > 0]).tolist() == second
    if not is_sorted or (graph != graph.T).any():
        raise malformed()
    if n > 1 and mu == 1 and (graph.trace() or second[0] != 1):
        raise malformed()
    return graph


def even_cuts(start: int, end: int, pieces: int) -> list[int]:
    """The starts of at most so many ranges of nearly equal size, none of them empty."""
    pieces = min(pieces, end - start)
    return [start + piece * (end - start) // pieces for piece in range(pieces)]


def malformed() -> InputError:
    """The error for a subproblem that no engine of this release could have written."""
    return InputError(
        "The saved work has a step that this release cannot read. Upgrade fastursenum, "
        "or start the job again."
    )


class WholeSearch(Search):
    """The empty subproblem, which is the whole problem: list all roots, and then search them.

    No root is searched or given away before the whole list has passed its check.
    """

    def __init__(self, engine: Engine, roots: Iterator[Subproblem]) -> None:
        """An empty subproblem among the roots is only a pause in the work of listing them."""
        self._engine, self._tally = engine, engine.tally_type()
        self._unlisted: Iterator[Subproblem] | None = roots
        self._waiting: list[Subproblem] = []
        self._search: Search | None = None

    def advance(self, budget: int) -> bool:
        if self._unlisted is not None:
            if (root := next(self._unlisted, None)) is None:
                self._unlisted = None
            elif root:
                self._waiting.append(root)
        elif self._search or self._waiting:
            search = self._search or self._engine.open(self._waiting.pop(0))
            self._search = None if search.advance(budget) else search
            self._tally.add(search.take())
        return not (self._unlisted or self._search or self._waiting)

    def remaining(self) -> list[Subproblem]:
        if self._unlisted is not None:
            return [()]
        return (self._search.remaining() if self._search else []) + self._waiting

    def split(self, pieces: int) -> list[Subproblem]:
        """The roots that wait go all at once, as a run of them has no shorter description."""
        if self._search is None or pieces < 2:
            return []
        given, self._waiting = self._waiting, []
        return given or self._search.split(pieces)


def listed_roots(engine: Engine) -> list[Subproblem]:
    """The roots into which the engine divides the whole problem."""
    search = engine.open(())
    while search.remaining() == [()]:
        search.advance(0)
    return search.remaining()
