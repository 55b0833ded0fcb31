"""The syntaxes that say where a design ends: nested lists, and the tables of LaTeX.

Lists are read as JSON, Python, NumPy, Julia, GAP, MATLAB and Mathematica write them. A list of
values is a row, and a list of rows is a design. Whatever holds the designs, be it another list, a
JSON object or a call, is walked through token by token, so its size does not matter.
"""

import ast
import json
import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field

from fastursenum.reading.grid import (
    LATEX_ESCAPES,
    MOST_SYMBOLS,
    Grid,
    LineError,
    Row,
    excerpt,
    is_number,
    trimmed,
)
from fastursenum.reading.text import Cursor

_DEEPEST = 100
_LONGEST_LIST = 1 << 18
_CLOSERS = {"[": "]", "(": ")", "{": "}"}
_NOT_ROWS = (
    "these are cycles or triples, not rows. List each row, as GAP's ListPerm(g, n) does, "
    "or give each triple a line without brackets and pass --from long."
)

_PROMPT = re.compile(r"\s*+(?:\w*+>++|sage:|\w++\s?\[\d++\](?://\w++)?:?=?)?\s*+")
_LONE_ROW = re.compile(
    r"""\s*+ [\[({] \s*+
        (?: \d[\d\s,.]*+ | ["'].*["'],?\s*+ | \w(?:,?[ ]\w)+ )  # numbers, texts or letters
        [\])}] [,;]? \s*+$
    """,
    re.VERBOSE,
)
_START = re.compile(
    _PROMPT.pattern
    + r"""(?: [\w. ]++ (?: := | = | <- ) \s*+ )?               # an assignment
          (?: [\w.]++ \( \s*+ (?: [A-Za-z]\w*+ , \s*+ )? )*    # calls
          (?: [A-Z]\w*+ (?: \{[\w{}, ]*\} )? (?=\[) )?         # Julia's element type
          (?: [\[({] \s*+ (?: [\[({\]] | [\w.]++\(\[ | $ | \# | // )  # in a list, or going on
            | (?: (?<=list\() | (?<=rbind\() ) c\(             # R's vectors
            | \{ \s*+ ["'][^"']*+["'] \s*+ :                   # an object
            | \[ [^\[\]]* (?: ; | $ )                          # a matrix in one pair of brackets
            | [\[(] [^\[\]()]*+ [\])] \s*+ ,? \s*+ [\[(] \s*+ [\d"'] )  # rows side by side
    """,
    re.VERBOSE,
)
_NAME = r'"[^"\\\n]{,999}+"'
_NUMBERS = r"\[ [\d, ]{1,9999}+ \]"
_NAMES = rf"\[ {_NAME} (?: ,[ ]? {_NAME} ){{,99}} \]"
_TOKEN = re.compile(
    rf"""[^\S\n]*+ (?: (?P<rows> {_NUMBERS} (?: ,[ ]? {_NUMBERS} ){{,99}}
                              | {_NAMES} (?: ,[ ]? {_NAMES} ){{,99}} )"""
    r"""
        | \[ (?P<range> [\d\s,]{1,30} \.\. \s*+ \d{1,9} ) \s*+ \]
        | (?P<comment> (?: \# | // | % ) .* )
        | (?P<string> "(?: [^"\\\n] | \\. ){,4000}" | (?<![\])]) '(?: [^'\\\n] | \\. ){,4000}' )
        | (?: np | numpy ) \. \w+ \( (?P<scalar> [\d.]+ ) \)
        | (?P<call> (?!c\() [A-Za-z_][\w.]*+ \( )
        | (?: [A-Z]\w*+ (?: \{[\w{}, ]*\} )? (?=\[) | c (?=\() )? (?P<open> [\[({] )
        | (?P<close> [\])}] )
        | (?P<mark> [,;:\n] )
        | (?P<word> [^\s\[\](){},;:\#]+ ) )
    """,
    re.VERBOSE,
)
_JSON = json.JSONDecoder(strict=False)
_OCTAL = re.compile(r"\\\\|((?:\\[0-3][0-7]{2})+)")


@dataclass
class _Bracket:
    """One that is not closed yet, and what it holds so far."""

    line: int
    opener: str
    is_list: bool
    """False for a call, an object and the file itself, whose values are no symbols."""
    in_list: bool = False
    key: str = ""
    values: list[str] = field(default_factory=list)
    grid: Grid = field(default_factory=lambda: Grid("matrix"))
    has_bare_rows: bool = False
    holds_designs: bool = False


def starts_lists(line: str) -> bool:
    """Whether nested lists begin on this line."""
    has_bracket = "[" in line or "(" in line or "{" in line
    return has_bracket and bool(_START.match(line) or _LONE_ROW.match(line))


def read_lists(cursor: Cursor) -> Iterator[Grid]:
    """The designs up to the end of the line on which the last bracket closes."""
    stack = [_Bracket(cursor.line, "", is_list=False, grid=Grid("matrix", loose=True))]
    previous = ""
    cursor.take_match(_PROMPT)
    while token := cursor.take_match(_TOKEN):
        kind, line, inner = token.lastgroup or "", cursor.line, stack[-1]
        text = token[kind]
        if len(stack) > _DEEPEST or len(inner.values) > _LONGEST_LIST:
            limits = f"{_DEEPEST} brackets deep, and hold {_LONGEST_LIST:,} values"
            raise LineError(line, f"a list can be at most {limits}. Check the brackets.")
        if kind == "rows":
            rows = _json_rows(text, line)
            inner.grid.extend(rows, [line] * len(rows))
            inner.grid.verbatim |= '"' in text
        elif kind == "range":
            inner.grid.extend([_range(text, line)], [line])
        elif text == "(" and previous == ")":
            raise LineError(line, _NOT_ROWS)
        elif kind in ("open", "call"):
            in_list = inner.is_list or inner.in_list or bool(inner.key)
            stack.append(_Bracket(line, text[-1], kind == "open", in_list))
        elif kind == "close":
            if _CLOSERS.get(inner.opener) != text:
                raise LineError(line, f"this {text} closes nothing. Check the brackets.")
            yield from _close(stack, line)
        elif text == "\n" and len(stack) == 1:
            if not (inner.grid.rows and _LONE_ROW.match(cursor.peek_line())):
                break
        elif kind == "mark":
            _punctuate(inner, text, previous, line)
        elif len(stack) == 1 and is_number(text):
            raise LineError(line, f"the number {text} stands outside the brackets. Remove it.")
        elif kind == "string":
            inner.grid.verbatim = True
            inner.values.append(sys.intern(_unquoted(text, line).strip()))
        elif kind != "comment":
            inner.values.append(sys.intern(text))
        previous = previous if kind == "comment" else text
    if len(stack) > 1:
        raise LineError(stack[-1].line, f"this {stack[-1].opener} is never closed. Is it cut off?")
    yield from _design_in(stack[0])


def _json_rows(text: str, line: int) -> list[Row]:
    """Rows of plain numbers or plain texts, which need no look at each token."""
    if '"' not in text:
        rows = [row.replace(",", " ").split() for row in text[1:-1].replace("[", "").split("]")]
        if re.search(r"[\[,] *,", text):
            raise LineError(line, "an entry is empty. Fill it in.")
        return [tuple(map(sys.intern, row)) for row in rows]
    return [tuple(map(sys.intern, map(str.strip, row))) for row in _JSON.decode(f"[{text}]")]


def _range(text: str, line: int) -> Row:
    """GAP's [1 .. 4] and [4, 3 .. 1]."""
    first, *second, last = map(int, re.findall(r"\d+", text) * (1 + text.lstrip().startswith(".")))
    step = second[0] - first if second else 1
    if not step or max(first, last) > MOST_SYMBOLS:
        raise LineError(line, f"this range has no end below {MOST_SYMBOLS:,}, the most symbols.")
    return tuple(map(str, range(first, last + (1 if step > 0 else -1), step)))


def _unquoted(string: str, line: int) -> str:
    def from_octal(match: re.Match[str]) -> str:  # as GAP writes the bytes of UTF-8
        codes = (match[1] or "").split("\\")[1:]
        return bytes(int(code, 8) for code in codes).decode() or match[0]

    try:
        parse = _JSON.decode if string[0] == '"' else ast.literal_eval
        return str(parse(_OCTAL.sub(from_octal, string)))
    except (ValueError, SyntaxError):
        raise LineError(line, f"the escapes in {excerpt(string)} are unknown.") from None


def _punctuate(inner: _Bracket, mark: str, previous: str, line: int) -> None:
    if mark == ":" and inner.opener == "{":
        inner.is_list, inner.key = False, inner.values[-1] if inner.values else ""
        inner.values.clear()
    elif mark == "," and previous in (",", inner.opener) and inner.is_list:
        inner.values.append("")
    elif inner.values and inner.is_list:
        # Within another list, a line end only wraps a long row.
        ends_row = previous != "," and (inner.has_bare_rows or not inner.in_list)
        if mark == ";" or (mark == "\n" and ends_row):
            _end_bare_row(inner, line - 1 if mark == "\n" else line)


def _end_bare_row(matrix: _Bracket, line: int) -> None:
    """A row that has no brackets of its own, as in MATLAB."""
    if matrix.holds_designs or (matrix.grid.rows and not matrix.has_bare_rows):
        if (value := matrix.values[0]) in ("...", "…", "⋮"):
            raise LineError(line, "rows were left out when this list was printed. Save all of it.")
        raise LineError(line, f"this list holds both rows and the value {excerpt(value)}.")
    matrix.grid.extend([tuple(matrix.values)], [line])
    matrix.values, matrix.has_bare_rows = [], True


def _close(stack: list[_Bracket], line: int) -> Iterator[Grid]:
    """Take the innermost bracket off the stack: it becomes a row, a design, or nothing."""
    closed, outer = stack.pop(), stack[-1]
    if closed.is_list and closed.values and (closed.grid.rows or closed.holds_designs):
        _end_bare_row(closed, line)
    if not closed.is_list:
        if closed.opener == "(":  # A call stands for its argument, as in array([1, 2]).
            outer.grid.join(closed.grid)
    elif closed.grid.rows:
        closed.holds_designs |= bool(designs := list(_design_in(closed)))
        # What `find --json` prints has a list of generators beside its design.
        yield from designs if all(bracket.key != "group" for bracket in stack) else ()
    elif closed.values or (closed.in_list and not closed.holds_designs):
        outer.grid.extend([tuple(closed.values)], [closed.line])
        outer.grid.verbatim |= closed.grid.verbatim
    outer.holds_designs |= closed.holds_designs


def _design_in(bracket: _Bracket) -> Iterator[Grid]:
    if bracket.grid.rows and bracket.holds_designs:
        raise LineError(bracket.grid.lines[0], "a row stands among designs. Check the brackets.")
    if bracket.grid.rows:
        yield bracket.grid


# LaTeX: a matrix, array or tabular is a table with markup.

_UNESCAPES = {escape: character for character, escape in LATEX_ESCAPES.items()}
_GROUP = r"\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*\}"
_BEGIN = re.compile(
    r'(?P<before>[^"%\n]*?)\\begin\s*\{'
    rf"(?:[pbBvV]?(?:small)?matrix\*?\}}|(?:array|tabular|longtable)\}}(?:\[\w\])?\s*(?:{_GROUP})?)"
)
_LATEX_TOKEN = re.compile(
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
_THREE_NUMBERS = re.compile(r"(?<![(\d])\d+(?:[\s,;&\[\]]+\d+){2}")


def starts_latex(line: str) -> bool:
    """Whether a matrix begins on this line."""
    return "\\begin" in line and _BEGIN.match(line) is not None


def is_latex_markup(line: str) -> bool:
    """Whether a line outside any matrix is only LaTeX, such as `\\[` or `\\caption{…}`."""
    return line.startswith(("\\", "$")) and not re.search(r"[\w&]", _COMMAND.sub("", line))


def read_latex(cursor: Cursor) -> Grid:
    """The matrix that begins on this line. The cursor stops after the markup that closes it."""
    first_line, grid = cursor.line, Grid("table")
    if begin := cursor.take_match(_BEGIN):
        _pass_over(begin["before"], first_line)
    text, line = "", 0
    while token := cursor.take_match(_LATEX_TOKEN):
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
    if numbers := _THREE_NUMBERS.search(_COMMAND.sub("", text[:1000])):
        raise LineError(line, f"{excerpt(numbers[0])} stands outside the matrix. Remove it.")
