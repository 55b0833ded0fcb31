"""What engines share about subproblems: the text of their steps, and the one that has no step.

A step such as `+2143` is a *verb*, whose meaning is the engine's, and then one character for each
symbol, from `1` as in the paper. Checkpoints store the steps.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from fastursenum.errors import InputError
from fastursenum.search.protocol import Engine, Search, Subproblem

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


def root_graph(step: str, n: int, lam: int) -> NDArray[np.int64]:
    """The graph of a step `=column`, which gives a design's second column beside a sorted first.

    Entry [p,q] counts the rows that start with p and q.
    """
    second = list(step[1:].encode("ascii", "replace").translate(DECODE))
    if step[:1] != "=" or len(second) != lam * n or max(second) >= n or second[0] != min(1, n - 1):
        raise malformed()
    first = np.arange(n).repeat(lam)
    graph = np.bincount(first * n + second, minlength=n * n).reshape(n, n)
    is_sorted = graph.nonzero()[1].repeat(graph[graph > 0]).tolist() == second
    if not is_sorted or (graph != graph.T).any() or (n > 1 and graph.trace()):
        raise malformed()
    return graph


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
