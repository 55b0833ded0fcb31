"""Pictures of a design: the grid, the pairing of its rows in two columns, and frequency matrices.

Colour is never the only sign: cells show their symbol, and whatever breaks the symmetry is marked.
Lengths are in cells. Each function that draws a panel returns the x of its right edge.
"""

import io
import os
import warnings
from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations
from math import ceil
from typing import Any

import numpy as np

from fastursenum.errors import InputError, warn
from fastursenum.formats.atomic import FilePath, write_file
from fastursenum.formats.canvas import MARK, Canvas
from fastursenum.formats.quoting import check_names
from fastursenum.humanize import label
from fastursenum.theory import properties
from fastursenum.theory.rows import Matrix
from fastursenum.theory.verifier import verify

MOST_ROWS = 2000
MOST_COLUMNS = 256

# Without dates, the same design gives the same file.
_METADATA: dict[str, Any] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}
_STYLE: dict[Any, Any] = {"svg.fonttype": "none", "svg.hashsalt": "urs", "pdf.fonttype": 42}
_ROWS_PER_STRIP = 40
_LARGEST_OVERVIEW = 12
_LONGEST_LABEL = 3


def picture_format(path: FilePath) -> str:
    """png, svg or pdf, by the file's name."""
    kind = os.path.splitext(path)[1].lower().removeprefix(".")
    if kind not in _METADATA:
        raise InputError(
            f"Cannot tell what kind of picture {path} is. End it in .png, .svg or .pdf."
        )
    return kind


def save(
    design: Matrix,
    path: FilePath,
    columns: tuple[int, int] | None,
    names: Sequence[str] | None,
) -> Any:
    """Draw the design into a file, and return the figure."""
    kind, picture = picture_format(path), io.BytesIO()
    with _style(), warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", "Glyph")
        figure = draw(design, columns, names)
        figure.savefig(picture, format=kind, bbox_inches="tight", metadata=_METADATA[kind])
    write_file(path, [picture.getvalue()])
    if kind != "svg" and any("Glyph" in str(warning.message) for warning in caught):
        warn("The font lacks some characters of the names. An SVG picture keeps them as text.")
    return figure


def draw(design: Matrix, columns: tuple[int, int] | None, names: Sequence[str] | None) -> Any:
    """A matplotlib figure. With two columns, counted from 0, it shows them in detail."""
    (rows, width), n = design.shape, int(design.max()) + 1
    if rows > MOST_ROWS or max(width, n) > MOST_COLUMNS:
        raise InputError(
            f"A matrix of {rows:,} × {width:,} with {n:,} symbols is too large to draw. "
            f"The limits are {MOST_ROWS:,} rows, and {MOST_COLUMNS} columns and symbols."
        )
    if names is not None:
        check_names(names, n)
    short = names is not None and max(map(len, names)) <= _LONGEST_LABEL
    labels = list(names[:n]) if names and short else [str(p + 1) for p in range(n)]

    with _style():
        canvas = Canvas(labels, cells=design.size + (n * n + 2 * rows if columns else 0))
        x = _design(canvas, design, columns)
        if columns:
            x = _pairing(canvas, design, columns, x + 1.25 * canvas.margin)
            x = _frequencies(canvas, design, columns, x + 1.5 * canvas.margin)
        elif width > 1 and max(width, n) <= _LARGEST_OVERVIEW:
            x = _overview(canvas, design, x + canvas.margin)
        if names and not short:
            canvas.legend(names[:n], x + canvas.margin)
        return canvas.finish()


def pairing(pairs: Sequence[tuple[int, int]]) -> tuple[list[int], list[int], list[int]]:
    """Match each row (p,q) with a later row (q,p), where there is one.

    Returns the earlier rows, the unmatched ones, and the partners of the first in reverse order.
    """
    waiting: defaultdict[tuple[int, int], list[int]] = defaultdict(list)
    partners = {}
    for row, (p, q) in enumerate(pairs):
        if waiting[q, p]:
            partners[waiting[q, p].pop(0)] = row
        else:
            waiting[p, q].append(row)
    upper = sorted(partners)
    alone = sorted(row for rows in waiting.values() for row in rows)
    return upper, alone, [partners[row] for row in reversed(upper)]


def _style() -> Any:
    try:
        import matplotlib.style
    except ImportError:
        raise InputError(
            "Pictures need matplotlib. Install it with: pip install 'fastursenum[plot]'"
        ) from None
    return matplotlib.style.context(["default", _STYLE])


def _strip_height(design: Matrix) -> int:
    """A tall design is cut into strips of equal height, which stand side by side."""
    rows, width = len(design), len(design[0])
    tallest = max(_ROWS_PER_STRIP, ceil((rows * (width + 2)) ** 0.5))
    return ceil(rows / ceil(rows / tallest))


def _design(canvas: Canvas, design: Matrix, columns: tuple[int, int] | None) -> float:
    verdict, (rows, width), height = verify(design), design.shape, _strip_height(design)
    n = verdict.n
    canvas.title(0, label(n, rows // n, width // n) if verdict else "Not a URS")
    faded = np.array([columns is not None and j not in columns for j in range(width)])
    x = 0.0
    for strip, top in enumerate(range(0, rows, height)):
        x = strip * (width + canvas.margin)
        canvas.symbols(design[top : top + height], x, faded)
        canvas.ticks(range(1, width + 1), range(top + 1, min(top + height, rows) + 1), x)
    return x + len(design[0])


def _pairing(canvas: Canvas, design: Matrix, columns: tuple[int, int], left: float) -> float:
    """The paper's Figure 1: a half turn about the dot takes each row to one with its reflection."""
    two = design[:, columns]
    upper, alone, lower = pairing([(p, q) for p, q in two.tolist()])
    order, height = upper + alone + lower, _strip_height(design)
    unmatched = {row for row in alone if two[row, 0] != two[row, 1]}  # (p,p) mirrors itself
    canvas.title(left - canvas.margin / 2, "Paired rows")
    if height >= len(order):
        canvas.dot(left + 1, len(order) / 2)
    x = left
    for strip, top in enumerate(range(0, len(order), height)):
        x, shown = left + strip * (2 + canvas.margin), order[top : top + height]
        canvas.symbols(two[shown], x)
        canvas.ticks([column + 1 for column in columns], [row + 1 for row in shown], x)
        for y, row in enumerate(shown):
            if row in unmatched:
                canvas.cross(x + 2.5, y + 0.5)
    return x + 2


def _frequencies(canvas: Canvas, design: Matrix, columns: tuple[int, int], x: float) -> float:
    frequency = properties.frequency_matrix(design, *columns)
    n, (a, b) = len(frequency), columns
    canvas.title(x, "Frequencies")
    canvas.counts(frequency, x, 0, size=1, highest=int(frequency.max()))
    canvas.ticks(canvas.labels, canvas.labels, x)
    canvas.remark(x, n, 0, f"down: column {a + 1}, across: column {b + 1}")
    if uneven := int((frequency != frequency.T).sum()):
        canvas.remark(x, n, 1, f"{uneven} framed cells break the symmetry", MARK)
    else:
        canvas.remark(x, n, 1, "symmetric")
    return x + n


def _overview(canvas: Canvas, design: Matrix, x: float) -> float:
    """The frequency matrix of every two columns, as small tiles in a triangle."""
    width = design.shape[1]
    tiles = {ab: properties.frequency_matrix(design, *ab) for ab in combinations(range(width), 2)}
    highest = max(int(tile.max()) for tile in tiles.values())
    step = max(2.5, min(4, _strip_height(design) / (width - 1)))
    canvas.title(x, "Frequencies in every two columns")
    for (a, b), tile in tiles.items():
        canvas.counts(tile, x + (b - 1) * step, a * step, 0.9 * step / len(tile), highest)
    for a in range(width - 1):
        canvas.tick(x + (a + 0.45) * step, -0.5, str(a + 2))
        canvas.tick(x + a * step - 0.5, (a + 0.45) * step, str(a + 1))
    bottom = (width - 1.1) * step
    canvas.remark(x, bottom, 0, f"white: never, darkest: {highest} row{'s' * (highest > 1)}")
    if any((tile != tile.T).any() for tile in tiles.values()):
        canvas.remark(x, bottom, 1, "framed cells break the symmetry", MARK)
    return x + max((width - 1) * step, 9)
