"""Fitting designs and tables on a page of LaTeX's `article` class, with no package.

Lengths are in points. Widths are estimated from above, for the font Computer Modern.
"""

import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

PAGE_WIDTH, PAGE_HEIGHT = 345, 530
PAGE_BREAK = "\\hline\n"
"""Stands after every `Frame.rows_per_page` rows."""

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


class Frame(NamedTuple):
    """What stands around the rows of a design."""

    opening: str
    closing: str
    rows_per_page: int


def frame(rows: int, columns: int, symbols: Sequence[str]) -> Frame:
    """The frame for a design with these unescaped symbols. All its rows are in one environment."""
    widest, spec = max(map(text_width, symbols)), "c" * columns
    special = sorted({character for character in "".join(symbols) if not character.isascii()})
    fits = rows <= _MOST_PLAIN_ROWS and columns * (widest + 10) + 2 * _PARENTHESES <= PAGE_WIDTH
    if fits and not special:
        return Frame(f"\\[\\left(\\begin{{array}}{{{spec}}}\n", "\\end{array}\\right)\\]\n", rows)

    width, room = columns * (widest + 5), PAGE_WIDTH - _PARENTHESES
    for_height = max(_LEAST_SIZE_FOR_HEIGHT, int(PAGE_HEIGHT / _LINE_SPACING / rows))
    whole_size = min(font_size(width, room), for_height)
    size = whole_size or min(5, 10 * room / width)
    spacing = max(size * _LINE_SPACING, PAGE_HEIGHT * columns / _MOST_CELLS_ON_A_PAGE)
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
    rows_per_page = int(PAGE_HEIGHT / spacing) or 1
    begin, end = rf"\begin{{tabular}}{{{spec}}}", r"\end{tabular}"
    if rows <= rows_per_page:
        begin, end = rf"$\left({begin}", rf"{end}\right)$"
    else:
        # To a reader of the file it stays one table, while TeX starts a new one at each \hline.
        lines.append(rf"\renewcommand{{\hline}}{{\endtabular\par\tabular{{{spec}}}}}")
    return Frame("\n".join([*lines, begin, ""]), f"{end}\n\\end{{center}}\n", rows_per_page)


def font_size(width: float, room: float) -> int:
    """The largest size from 10 to 5 in which text fits that is so wide in size 10; else 0."""
    # The small fonts are wider than a scaled copy of the large one.
    return next((size for size in range(10, 4, -1) if width * (0.36 + 0.064 * size) <= room), 0)


def text_width(text: str) -> float:
    """The width in size 10."""
    return sum(map(_character_width, text))


def _font_command(name: str, font: str, size: float) -> str:
    return rf"\newcommand{{\Urs{name}}}{{\font\UrsFont={font} at {size:.3f}pt \UrsFont}}"


def _character_width(character: str) -> float:
    if character > "\u017f" and not _glyph(character).startswith("{"):
        return text_width(_glyph(character))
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
