"""A table of figures as aligned text, Markdown, CSV or LaTeX.

The cells never come from a user, so they are not quoted as the names of symbols are.
"""

import csv
import io
import textwrap
from collections.abc import Iterable, Iterator, Sequence

from fastursenum.errors import InputError
from fastursenum.formats import latex_layout
from fastursenum.reading.grid import LATEX_ESCAPES

FORMATS = ("text", "markdown", "csv", "latex")

_LATEX = str.maketrans({**LATEX_ESCAPES, "λ": r"$\lambda$", "≥": r"$\geq$"})
_LATEX_ROWS_PER_PAGE = 40


def render(
    format: str, header: Sequence[str], rows: Iterable[Sequence[str]], notes: Sequence[str] = ()
) -> str:
    """The table with its columns set to the right, and the notes below it."""
    lines = [header, *rows]
    if format == "csv":
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(lines)
        return text.getvalue()
    if format == "text":
        parts = ["  ".join(line) for line in _aligned(lines)]
        parts += ["", *(textwrap.fill(note, max(len(parts[0]), 79)) for note in notes)]
    elif format == "markdown":
        ruled = [[title.replace("|", r"\|") for title in header], ["--:"] * len(header), *lines[1:]]
        parts = [f"| {' | '.join(line)} |" for line in _aligned(ruled)]
        parts += ["", *notes]
    elif format == "latex":
        parts = [*_tabulars(header, lines[1:]), *(note.translate(_LATEX) for note in notes)]
    else:
        raise InputError(f"There is no format {format!r}. Choose one of {', '.join(FORMATS)}.")
    return "\n".join(parts).rstrip("\n") + "\n"


def _tabulars(header: Sequence[str], rows: Sequence[Sequence[str]]) -> Iterator[str]:
    """The lines of one `tabular` for each page, in a font that is small enough for its width."""
    titles = [title.replace(": ", ":\n").split("\n") for title in header]
    width = sum(
        6 + max(map(latex_layout.text_width, (cell.replace("≥", "W") for cell in [*title, *cells])))
        for title, *cells in zip(titles, *rows, strict=True)
    )
    size = latex_layout.font_size(width, latex_layout.PAGE_WIDTH) or 5
    stacks = [r"\\".join(line.translate(_LATEX) for line in title) for title in titles]
    top = [rf"\shortstack[r]{{{stack}}}" if r"\\" in stack else stack for stack in stacks]
    body = list(_aligned([[cell.translate(_LATEX) for cell in row] for row in rows]))
    for start in range(0, len(body) or 1, _LATEX_ROWS_PER_PAGE):
        yield r"\begin{center}"
        yield rf"\fontsize{{{size}}}{{{size + 2}}}\selectfont\setlength{{\tabcolsep}}{{0.3em}}"
        yield rf"\begin{{tabular}}{{{'r' * len(header)}}}"
        yield " & ".join(top) + r" \\ \hline"
        yield from (" & ".join(row) + r" \\" for row in body[start : start + _LATEX_ROWS_PER_PAGE])
        yield from (r"\end{tabular}", r"\end{center}", "")


def _aligned(lines: Sequence[Sequence[str]]) -> Iterator[list[str]]:
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return (list(map(str.rjust, line, widths)) for line in lines)
