"""Tables of figures as text, Markdown, CSV or LaTeX, and the LaTeX around a design.

LaTeX is fitted to a page of the class `article`, with no package. Lengths are in points, and widths
are estimated from above, for the font Computer Modern.
"""

import csv
import io
import textwrap
import unicodedata
from collections.abc import Iterable, Iterator, Sequence

from fastursenum.errors import InputError
from fastursenum.reading.grid import LATEX_ESCAPES

FORMATS = ("text", "markdown", "csv", "latex")
PAGE_BREAK = "\\hline\n"
"""Stands after each page's rows of a design."""

_LATEX = str.maketrans({**LATEX_ESCAPES, "λ": r"$\lambda$", "≥": r"$\geq$"})
_LATEX_ROWS_PER_PAGE = 40
_PAGE_WIDTH, _PAGE_HEIGHT = 345, 530
_PARENTHESES = 22
_MOST_PLAIN_ROWS = 36
_LEAST_SIZE_FOR_HEIGHT = 7
"""A design that is too tall even in this size goes on over several pages."""
_LINE_SPACING = 1.15
_MOST_CELLS_ON_A_PAGE = 10_000
"""TeX runs out of memory at about three times as many."""

_GREEK = {
    **{letter: slot for slot, letter in enumerate("ΓΔΘΛΞΠΣΥΦΨΩαβγδϵζηθικλμνξπρστυϕχψωεϑϖϱςφ")},
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", b"ABEZHIKMNOPTXo", strict=True)),
}
"""The place of each letter in the font cmmi10."""
_GLYPH_COMMANDS = (
    r"\renewcommand{\TextSymbolUnavailable}[1]{?}",
    r"\newcommand{\UrsGlyph}[2]"
    r"{\expandafter\providecommand\csname u8:\detokenize{#1}\endcsname{#2}}",
)
"""These do what `\\DeclareUnicodeCharacter` does, which works only in a document's preamble."""


def render(
    format: str, header: Sequence[str], rows: Iterable[Sequence[str]], notes: Sequence[str] = ()
) -> str:
    """The table with its columns set to the right, and the notes below it. No cell is quoted."""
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
        6 + max(map(_text_width, (cell.replace("≥", "W") for cell in [*title, *cells])))
        for title, *cells in zip(titles, *rows, strict=True)
    )
    size = _font_size(width, _PAGE_WIDTH) or 5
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


def latex_frame(rows: int, columns: int, symbols: Sequence[str]) -> tuple[str, str, int]:
    """What opens and closes a design with these unescaped symbols, and how many rows fit a page."""
    widest, spec = max(map(_text_width, symbols)), "c" * columns
    special = sorted({character for character in "".join(symbols) if not character.isascii()})
    fits = rows <= _MOST_PLAIN_ROWS and columns * (widest + 10) + 2 * _PARENTHESES <= _PAGE_WIDTH
    if fits and not special:
        return f"\\[\\left(\\begin{{array}}{{{spec}}}\n", "\\end{array}\\right)\\]\n", rows

    width, room = columns * (widest + 5), _PAGE_WIDTH - _PARENTHESES
    for_height = max(_LEAST_SIZE_FOR_HEIGHT, int(_PAGE_HEIGHT / _LINE_SPACING / rows))
    whole_size = min(_font_size(width, room), for_height)
    size = whole_size or min(5, 10 * room / width)
    spacing = max(size * _LINE_SPACING, _PAGE_HEIGHT * columns / _MOST_CELLS_ON_A_PAGE)
    lines = [
        r"\begin{center}",
        rf"\fontsize{{{whole_size or 5}}}{{{spacing:.3f}}}\selectfont",
        rf"\setlength{{\tabcolsep}}{{{size / 4:.3f}pt}}",
    ]
    if not whole_size:  # LaTeX's own choice of fonts ends at 5 points.
        lines += [_font_command("Tiny", "cmr10", size), r"\fontencoding{OT1}\selectfont\UrsTiny"]
    if special:
        lines += [_font_command("Greek", "cmmi10", size), *_GLYPH_COMMANDS]
        lines += [rf"\UrsGlyph{{{character}}}{{{_glyph(character)}}}" for character in special]
    rows_per_page = int(_PAGE_HEIGHT / spacing) or 1
    begin, end = rf"\begin{{tabular}}{{{spec}}}", r"\end{tabular}"
    if rows <= rows_per_page:
        begin, end = rf"$\left({begin}", rf"{end}\right)$"
    else:
        # To a reader of the file it stays one table, while TeX starts a new one at each \hline.
        lines.append(rf"\renewcommand{{\hline}}{{\endtabular\par\tabular{{{spec}}}}}")
    return "\n".join([*lines, begin, ""]), f"{end}\n\\end{{center}}\n", rows_per_page


def _font_size(width: float, room: float) -> int:
    """The largest size from 10 to 5 in which text fits that is so wide in size 10; else 0."""
    # The small fonts are wider than a scaled copy of the large one.
    return next((size for size in range(10, 4, -1) if width * (0.36 + 0.064 * size) <= room), 0)


def _text_width(text: str) -> float:
    """The width in size 10."""
    return sum(map(_character_width, text))


def _font_command(name: str, font: str, size: float) -> str:
    return rf"\newcommand{{\Urs{name}}}{{\font\UrsFont={font} at {size:.3f}pt \UrsFont}}"


def _character_width(character: str) -> float:
    if character > "\u017f" and not _glyph(character).startswith("{"):
        return _text_width(_glyph(character))
    if character.isdigit():
        return 5
    return 5.6 if "a" <= character <= "z" and character not in "mw" else 10.3


def _glyph(character: str) -> str:
    """What to print for a character that the document does not know: Greek, or else its code."""
    letter, *accents = list(unicodedata.normalize("NFD", character))
    if letter in _GREEK and accents in ([], ["\N{COMBINING ACUTE ACCENT}"]):
        glyph = rf"\UrsGreek\char{_GREEK[letter]}"
        return rf"{{\'{{{glyph}}}}}" if accents else f"{{{glyph}}}"
    return f"[U+{ord(character):04X}]"
