"""Names of symbols in each format: a name stays text, whatever characters it holds."""

import json
import re
from collections.abc import Sequence

from fastursenum.errors import InputError
from fastursenum.reading.grid import FORMULA, LATEX_ESCAPES, UNCALCULATED, has_control, normal

_PLAIN = re.compile(r"\w[\w.+-]*")
_CONVERTED = re.compile(
    r"(?![1-9][0-9]{0,10}$)[\W\d_]*\d|#|(true|false)$"
    r"|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\W*\d",
    re.IGNORECASE,
)
"""How a name starts that a spreadsheet may show as another number, a date, or a truth value."""


def check_names(names: Sequence[str], n: int) -> None:
    """Refuse names that would not give the same n symbols when read again."""
    if len(names) < n:
        raise InputError(f"The design has {n} symbols, but there are only {len(names)} names.")
    for name in names:
        if not isinstance(name, str) or not name or name != name.strip() or _is_unreadable(name):
            raise InputError(
                f"{name!r} cannot name a symbol. Use one line of text with no space at its ends."
            )
    if len(set(map(normal, names))) < len(names):
        raise InputError("Two symbols have the same name. Give each a name of its own.")


def _is_unreadable(name: str) -> bool:
    return has_control(name) or "\ufeff" in name or name == UNCALCULATED


def need_quotes(names: Sequence[str], rows: int, columns: int) -> bool:
    """Whether plain words would read back as other names, as whole rows, or as a title."""
    # 123, 231 and 312 could be rows; 1 and 11 could not.
    runs = [frozenset(name) for name in names if len(set(name)) > 1]
    are_runs = len(set(runs)) < len(runs)
    is_line = 1 in (rows, columns, len(names))
    return is_line or are_runs or any(normal(name) != name for name in names)


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def for_text(name: str) -> str:
    """The name in double quotes, unless it is one plain word."""
    return name if _PLAIN.fullmatch(name) else quoted(name)


def for_csv(name: str) -> str:
    """The name with an apostrophe in front if a spreadsheet would take it for a formula."""
    return for_text("'" + name if FORMULA.match(name) else name)


def for_spreadsheet(name: str) -> str:
    """As `for_csv`, but a tab in front keeps names such as `007` and `1-2` as text.

    A spreadsheet does not show the tab, and the reader drops it like any space around a cell.
    """
    converted = _CONVERTED.match(name) and not FORMULA.match(name)
    return for_text("\t" + name) if converted else for_csv(name)


def for_json(name: str) -> str:
    """The name as a JSON string, which is also a string in GAP."""
    return json.dumps(name, ensure_ascii=False)


def for_latex(name: str) -> str:
    """The name as a box of text, with every special character escaped."""
    return "\\mbox{" + "".join(LATEX_ESCAPES.get(character, character) for character in name) + "}"
