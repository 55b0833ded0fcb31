"""A LaTeX matrix, array or tabular: a table with markup."""

import re
import sys

from fastursenum.reading.grid import LATEX_ESCAPES, Grid, LineError, excerpt, trimmed
from fastursenum.reading.text import Cursor

_UNESCAPES = {escape: character for character, escape in LATEX_ESCAPES.items()}
_GROUP = r"\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*\}"
_BEGIN = re.compile(
    r'(?P<before>[^"%\n]*?)\\begin\s*\{'
    rf"(?:[pbBvV]?(?:small)?matrix\*?\}}|(?:array|tabular|longtable)\}}(?:\[\w\])?\s*(?:{_GROUP})?)"
)
_TOKEN = re.compile(
    rf"""(?P<text> [^\\%{{}}$\n]+ | \n )
       | (?P<row> \\\\\*? (?:\[[-\d.]+[a-z]{{2}}\])? | \\cr\b | \\tabularnewline\b )
       | (?P<end> \\end\s*\{{[A-Za-z*]+\}} (?P<after> [^\n&]*? ) (?=\\begin|\n|&|\Z) )
       | (?P<escape> {"|".join(map(re.escape, _UNESCAPES))} )
       | %.* | [{{}}$] | \\[,;:! ]
       | \\(?: (?:cell|row|text)?color (?:\[\w+\])? | cline | cmidrule (?:\(\w+\))? ) {_GROUP}
       | \\multicolumn {_GROUP} {_GROUP}
       | \\(?: (?:text|math)[a-z]* | mbox | emph | bm | boldsymbol | underline | hline | hdashline
             | (?:top|mid|bottom)rule | bf(?:series)? ) (?![A-Za-z])
       | (?P<command> \\[A-Za-z]* )
    """,
    re.VERBOSE,
)
_COMMAND = re.compile(rf"%.*|\\(?!text|math|mbox|emph)[A-Za-z]+\*?(?:\[[^\]]*\]|{_GROUP})*")
_NUMBERS = re.compile(r"(?<![(\d])\d+(?:[\s,;&\[\]]+\d+){2}")


def starts_here(line: str) -> bool:
    """Whether a matrix begins on this line."""
    return "\\begin" in line and _BEGIN.match(line) is not None


def is_markup(line: str) -> bool:
    """Whether a line outside any matrix is only LaTeX, such as `\\[` or `\\caption{…}`."""
    return line.startswith(("\\", "$")) and not re.search(r"[\w&]", _COMMAND.sub("", line))


def read(cursor: Cursor) -> Grid:
    """The matrix that begins on this line. The cursor stops after the markup that closes it."""
    first_line, grid = cursor.line, Grid("table")
    if begin := cursor.take_match(_BEGIN):
        _pass_over(begin["before"], first_line)
    text, line = "", 0
    while token := cursor.take_match(_TOKEN):
        kind = token.lastgroup
        if token[0] == "\\mbox":  # That is how we write a name.
            grid.verbatim = grid.quoted = True
        if kind in ("row", "end"):
            if row := trimmed(tuple(sys.intern(cell.strip()) for cell in text.split("\0"))):
                grid.extend([row], [line])
            text, line = "", 0
            if kind == "end":
                _pass_over(token["after"], cursor.line)
                return grid
        elif kind is not None:
            plain = token[0].replace("&", "\0").replace("\n", " ")
            text += _UNESCAPES[token[0]] if kind == "escape" else plain
            line = line or (cursor.line if plain.strip() else 0)
            cursor.require_short(text)
    raise LineError(first_line, "this matrix has no \\end. Is it cut off?")


def _pass_over(text: str, line: int) -> None:
    if numbers := _NUMBERS.search(_COMMAND.sub("", text[:1000])):
        raise LineError(line, f"{excerpt(numbers[0])} stands outside the matrix. Remove it.")
