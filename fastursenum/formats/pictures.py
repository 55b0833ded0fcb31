"""Pictures of a design: the grid, the pairing of its rows in two columns, and frequency matrices.

Colour is never the only sign: cells show their symbol, and whatever breaks the symmetry is marked.
Lengths are in cells, and y points down. Each function that draws a panel returns its right edge.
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
from numpy.typing import NDArray

from fastursenum.errors import InputError, warn
from fastursenum.formats.atomic import write_file
from fastursenum.formats.writer import check_names
from fastursenum.humanize import label
from fastursenum.theory import properties
from fastursenum.theory.rows import Matrix
from fastursenum.theory.verifier import verify
from fastursenum.validation import FilePath

MOST_ROWS = 2000
MOST_COLUMNS = 256

# Without dates, the same design gives the same file.
_METADATA: dict[str, Any] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}
_STYLE: dict[Any, Any] = {"svg.fonttype": "none", "svg.hashsalt": "urs", "pdf.fonttype": 42}
_ROWS_PER_STRIP = 40
_LARGEST_OVERVIEW = 12
_LONGEST_LABEL = 3

MARK = "#d55e00"
"""For asymmetry: the vermilion of Okabe and Ito, which stands out from blue for every eye."""

# Paul Tol's "muted" scheme, made for colour-blind readers; for more symbols, cividis.
_COLOURS = (
    *("#332288", "#88ccee", "#117733", "#ddcc77", "#cc6677"),
    *("#44aa99", "#882255", "#999933", "#aa4499", "#dddddd"),
)
_GREY = "#555555"
_INCHES_PER_CELL = 0.27
_MOST_LETTERED_CELLS = 2500
_FONT = 9
_LETTER_WIDTH = 0.24


class Canvas:
    """A figure that grows to hold what is drawn. Past a size, cells are too small for text."""

    def __init__(self, labels: Sequence[str], cells: int) -> None:
        from matplotlib import colormaps
        from matplotlib.colors import to_rgba_array
        from matplotlib.figure import Figure

        self.labels = labels
        self._lettered = cells <= _MOST_LETTERED_CELLS
        self._scale = 1.0 if self._lettered else (_MOST_LETTERED_CELLS / cells) ** 0.5 * 0.7
        self.margin = 2 / self._scale
        """The room that row numbers need to the left of a grid, and a little more."""
        n = len(labels)
        spread = colormaps["cividis"](np.linspace(0, 1, n))
        self._colours = (to_rgba_array(_COLOURS[:n]) if n <= len(_COLOURS) else spread)[:, :3]
        self._blues = colormaps["Blues"]
        self._figure = Figure(dpi=150)
        self._axes = self._figure.add_axes((0, 0, 1, 1))
        self._axes.set_axis_off()
        self._right = self._bottom = 1.0

    def symbols(self, grid: Matrix, x: float, faded: NDArray[np.bool_] | None = None) -> None:
        """A grid of symbols with its top left corner at (x, 0). The `faded` columns are pale."""
        colours = self._colours[grid]
        if faded is not None:
            colours[:, faded] = 0.85 + 0.15 * colours[:, faded]
        self._cells(colours, x, 0, 1, np.array(self.labels, dtype=object)[grid])

    def counts(self, table: Matrix, x: float, y: float, size: float, highest: int) -> None:
        """A square table in shades of blue, with a frame on each entry that breaks its symmetry."""
        colours = self._blues(0.85 * table / max(highest, 2))[..., :3]
        colours[table == 0] = 1
        self._cells(colours, x, y, size, table.astype(str) if size == 1 else None)
        self._square(x, y, len(table) * size, _GREY, 0.5)
        for p, q in np.argwhere(table != table.T).tolist():
            self._square(x + q * size, y + p * size, size, MARK, max(0.6, 2 * size * self._scale))

    def cross(self, x: float, y: float) -> None:
        """Mark a row, on white, where no colour can hide the mark."""
        self._axes.plot(x, y, "x", color=MARK, markersize=6 * self._scale, markeredgewidth=1.5)

    def dot(self, x: float, y: float) -> None:
        """Mark a centre of symmetry."""
        self._axes.plot(x, y, "o", color="black", markeredgecolor="white", markersize=6, zorder=5)

    def title(self, x: float, text: str) -> None:
        """The heading of the panel that starts at x."""
        self._text(x, -1.5 / self._scale, text, ha="left", weight="bold")

    def remark(self, x: float, y: float, line: int, text: str, colour: str = _GREY) -> None:
        """A line of small text under a panel that ends at y."""
        y += (0.6 + 0.7 * line) / self._scale
        self._text(x, y, text, ha="left", color=colour, size=_FONT - 1)

    def tick(self, x: float, y: float, text: str, align: str = "center") -> None:
        """The number of a row or a column."""
        self._text(x, y, text, ha=align, color=_GREY, size=_FONT - 2)

    def ticks(self, columns: Sequence[object], rows: Sequence[object], x: float) -> None:
        """Label the columns and rows of the grid that starts at x, or as many as have room."""
        step = 1 if self._lettered else 5 * int(np.ceil(0.25 / self._scale))
        for j in range(0, len(columns), step):
            self.tick(x + j + 0.5, -0.45 / self._scale, str(columns[j]))
        for i in range(0, len(rows), step):
            self.tick(x - 0.25 / self._scale, i + 0.5, str(rows[i]), "right")

    def legend(self, names: Sequence[str], x: float) -> None:
        """Names that are too long for a cell, each beside its symbol."""
        size = 1 / self._scale
        numbers = np.array(self.labels, dtype=object)[:, np.newaxis]
        self._cells(self._colours[:, np.newaxis], x, 0, size, numbers)
        for p, name in enumerate(names):
            shown = name if len(name) <= 60 else name[:59] + "…"
            self._text(x + 1.3 * size, (p + 0.5) * size, shown, ha="left")

    def finish(self) -> Any:
        """The figure, at a size that gives each cell its room."""
        left, top, edge = -1.3 / self._scale, -2 / self._scale, 0.2 / self._scale
        right, bottom = self._right + edge, self._bottom + edge
        self._axes.set(xlim=(left, right), ylim=(bottom, top))
        inches = _INCHES_PER_CELL * self._scale
        self._figure.set_size_inches((right - left) * inches, (bottom - top) * inches)
        return self._figure

    def _cells(self, colours: Any, x: float, y: float, size: float, texts: Any) -> None:
        rows, columns = colours.shape[:2]
        xs, ys = x + size * np.arange(columns + 1), y + size * np.arange(rows + 1)
        self._right, self._bottom = max(self._right, xs[-1]), max(self._bottom, ys[-1])
        if not self._lettered:
            extent = (xs[0], xs[-1], ys[-1], ys[0])
            self._axes.imshow(colours, extent=extent, aspect="auto", interpolation="none")
            return
        self._axes.pcolormesh(xs, ys, colours, edgecolors="white", linewidth=0.6 * size)
        if texts is not None:
            is_dark = colours @ [0.30, 0.59, 0.11] < 0.5
            for (i, j), text in np.ndenumerate(texts):
                colour, font = "white" if is_dark[i, j] else "black", _FONT - 2 * (len(text) > 2)
                centre = x + (j + 0.5) * size, y + (i + 0.5) * size
                self._text(*centre, text, color=colour, size=font)

    def _square(self, x: float, y: float, side: float, ink: str, pen: float) -> None:
        from matplotlib.patches import Rectangle

        self._axes.add_artist(Rectangle((x, y), side, side, fill=False, ec=ink, lw=pen, zorder=2))

    def _text(self, x: float, y: float, text: str, **style: Any) -> None:
        # Without parse_math, a name such as $x$ stays as it is.
        style = {"ha": "center", "va": "center_baseline", "size": _FONT, **style}
        if style["ha"] == "left":
            self._right = max(self._right, x + _LETTER_WIDTH * len(text) / self._scale)
            self._bottom = max(self._bottom, y + 0.3 / self._scale)
        self._axes.text(x, y, text, parse_math=False, usetex=False, **style)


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
