"""Long tables: a line for each trial and position, in any order of lines and of columns."""

import re
import shlex
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from functools import lru_cache
from itertools import combinations, product

import numpy as np

from fastursenum.errors import InputError
from fastursenum.reading.grid import (
    FILL_IN,
    NUMBERED,
    CellRange,
    Grid,
    LineError,
    Matrix,
    Reading,
    Row,
    counts_up,
    excerpt,
    is_number,
    may_count_back,
    normal,
    to_reading,
)

OUR_HEADER = ("trial", "position", "symbol")

_HEADINGS = {
    "trial": "id subject subj participant patient volunteer taster panelist panellist judge "
    "assessor rater respondent consumer person animal row",
    "position": "position pos period column col order visit session slot step day week time "
    "phase round serving",
    "either": "trial run block",
    "symbol": "symbol treatment treat trt condition cond item product sample stimulus drug entry "
    "formulation task",
}
_OTHER_LABELS = ("", "#", "name", "no", "no.", "nr", "index", "group", "sequence", "seq")
_ROLES = {word: role for role, words in _HEADINGS.items() for word in words.split()}
_HEADING = re.compile(r"([a-z]+?)(?:[ _.-]?(?:id|no\.?|nr|num|number|name|code|#))?")
_WIDEST = 100
_LOWEST_HEADER = 30

Columns = tuple[int, int, int]
"""Those of the trial, the position and the symbol."""


@lru_cache(maxsize=256)
def role_of(heading: str) -> str | None:
    """`trial`, `position`, `either` of these two, or `symbol`, if people head a column so."""
    match = _HEADING.fullmatch(heading.lower())
    return _ROLES.get(match[1]) if match else None


def heads_labels(heading: str) -> bool:
    """Whether people head a column of labels so."""
    return heading.lower() in _OTHER_LABELS or role_of(heading) not in (None, "symbol")


def find_header(grid: Grid) -> int | None:
    """The index of a header near the top, with lines below it."""
    indexes = range(min(len(grid.rows) - 1, _LOWEST_HEADER))
    return next((index for index in indexes if is_header(grid.rows[index])), None)


def is_header(row: Row) -> bool:
    """Whether a line names two roles or more. The table may still have a row for each trial."""
    return 2 < len(row) < _WIDEST and sum(role_of(cell) is not None for cell in row) > 1


def columns_of(header: Row, line: int, body: Grid) -> Columns | None:
    """What the headings say; None if each trial has one line, so that the table is not long."""
    if header == OUR_HEADER:
        return 0, 1, 2
    trials, positions, either, symbols = (
        [index for index, cell in enumerate(header) if role_of(cell) == role] for role in _HEADINGS
    )
    subjects = trials or either or [at for at, cell in enumerate(header) if not role_of(cell)]
    if all(len(set(body.column(index))) == len(body.rows) for index in subjects):
        return None
    # Beside a heading for the subject, `trial` or `block` is the position.
    if trials:
        positions += either
    elif positions:
        trials = either
    filled = [index for index, cell in enumerate(header) if cell]
    unnamed = [index for index in filled if not role_of(header[index])]
    if len(filled) == 3 and [trials, positions, symbols].count([]) == 1:
        trials, positions, symbols = (named or unnamed for named in (trials, positions, symbols))
    choices = list(product(trials, positions, symbols))
    if len(choices) > 1:  # as with id and subject, of which one numbers the lines
        choices = [choice for choice in choices if _is_crossed(body, *choice[:2])]
    if len(choices) != 1:
        unclear = "the headings do not say which columns hold the trial, position and symbol."
        raise LineError(line, f"{unclear} {way_out(header, body)}")
    return choices[0]


def way_out(header: Row, body: Grid) -> str:
    """The flag for this table, with the columns that it most likely means."""
    crossed = crossed_columns(body)
    rest = [index for index, cell in enumerate(header) if cell and index not in (crossed or ())]
    if not (crossed and rest and len(header) > max(crossed)):
        return "Name them with --long TRIAL,POSITION,SYMBOL."
    symbol = max(rest, key=lambda index: role_of(header[index]) == "symbol")
    if role_of(header[crossed[0]]) == "position" or role_of(header[crossed[1]]) == "trial":
        crossed = crossed[1], crossed[0]
    return f"If that is their order, pass {_flag(header, (*crossed, symbol))}."


def crossed_columns(body: Grid) -> tuple[int, int] | None:
    """Two columns that could be the trial and the position."""
    sizes = (len(set(body.column(index))) for index in range(min(len(body.rows[-1]), 20)))
    for (a, one), (b, other) in combinations(enumerate(sizes), 2):
        if one > 1 < other and one * other == len(body.rows) and _is_crossed(body, a, b):
            return a, b
    return None


def _is_crossed(body: Grid, trial: int, position: int) -> bool:
    """Whether each trial has each position once."""
    trials, positions = body.column(trial), body.column(position)
    pairs = len(set(zip(trials, positions, strict=True)))
    return pairs == len(body.rows) == len(set(trials)) * len(set(positions))


def _flag(header: Row, columns: Iterable[int]) -> str:
    return "--long " + shlex.quote(",".join(header[index] for index in columns))


def parse_headings(long: object) -> Row:
    """The value of `--long`: three headings, as one text or as a list."""
    headings = long.split(",") if isinstance(long, str) else long
    if isinstance(headings, Sequence) and all(isinstance(heading, str) for heading in headings):
        folded = tuple(map(_folded, headings))
        if len(set(folded) - {""}) == len(folded) == 3:
            return folded
    raise InputError(f"Give three different headings as TRIAL,POSITION,SYMBOL, not {long!r}.")


def _folded(heading: str) -> str:
    return normal(heading.strip()).casefold()


def read_named(pieces: Iterable[Grid], headings: Row | None) -> Iterator[Reading]:
    """The long tables of `--long`, or with no headings those of `--from long`."""
    header: Row | None = None
    body, top = Grid("table"), 0
    for piece in pieces:
        for row, line in zip(piece.rows, piece.lines, strict=True):
            if row == header or (header is None and _starts_table(row, piece, headings)):
                if body.rows:
                    yield _read_named(row, top, body, headings)
                header, body, top = row, Grid("table", verbatim=piece.verbatim), line
            elif header is not None or headings is None:
                body.extend([row], [line])
    if body.rows:
        yield _read_named(header or (), top or body.lines[0], body, headings)


def _starts_table(row: Row, piece: Grid, headings: Row | None) -> bool:
    if headings:
        return set(headings) <= set(map(_folded, row))
    is_first = row is piece.rows[0] and not any(map(is_number, row))
    return is_first and (is_header(row) or all(map(set(row).isdisjoint, piece.rows[1:])))


def _read_named(header: Row, line: int, body: Grid, headings: Row | None) -> Reading:
    if not headings:
        columns = columns_of(header, line, body) if is_header(header) else None
        if columns is None and max(map(len, body.rows)) != 3:
            raise LineError(line, f"there are not just three columns. {way_out(header, body)}")
        return read(header, line, body, columns or (0, 1, 2), [])
    folded = list(map(_folded, header))
    if any(folded.count(heading) > 1 for heading in headings):
        raise LineError(line, "two columns have one heading. Rename one of them.")
    trial, position, symbol = map(folded.index, headings)
    return read(header, line, body, (trial, position, symbol), [], as_they_appear=True)


def read(
    header: Row,
    line: int,
    body: Grid,
    columns: Columns,
    notes: list[str],
    as_they_appear: bool = False,
) -> Reading:
    """The design with a row for each trial, from the lines below the header."""
    if header and max(map(len, body.rows)) > len(header):
        index = next(i for i, row in enumerate(body.rows) if len(row) > len(header))
        raise LineError(body.lines[index], "this line has more cells than the header.")
    trials, positions, symbols = map(body.column, columns)
    for labels, role in zip((trials, positions, symbols), OUR_HEADER, strict=True):
        if "" in labels:
            raise LineError(body.lines[labels.index("")], f"the {role} is empty. {FILL_IN}.")
    order = tuple(dict.fromkeys(positions))
    keep_order = as_they_appear and not all(map(is_number, order))
    if keep_order:
        notes.append(f"the positions are taken in the order {excerpt(*order)}")
    elif not _have_evident_order(order):
        flag = _flag(header, columns) if header else "--long under a header"
        way = f"Number them, or pass {flag} to take them as they first appear."
        raise LineError(line, f"the positions {excerpt(*order)} have no evident order. {way}")
    by_place = _arranged(body, *_ranks(trials, False), *_ranks(positions, keep_order))
    rows = list(map(tuple, np.array(symbols, object)[by_place].tolist()))
    matrix = Grid("matrix", verbatim=body.verbatim or header == OUR_HEADER)
    matrix.extend(rows, np.array(body.lines)[by_place[:, 0]].tolist())
    cells = CellRange(line, body.lines[-1], min(columns), max(columns))
    return to_reading(matrix, notes, cells=cells)._replace(labelled=True, headed=True)


def _arranged(body: Grid, down: Matrix, trials: Row, across: Matrix, positions: Row) -> Matrix:
    """For each trial and position, the index of its one line."""
    places = down * len(positions) + across
    by_place = places.argsort(kind="stable")
    wrong = np.flatnonzero(places[by_place] != np.arange(len(places)))
    first = int(wrong[0]) if len(wrong) else len(places)
    if len(wrong) and places[index := by_place[first]] < first:
        trial, position = excerpt(trials[down[index]]), excerpt(positions[across[index]])
        raise LineError(body.lines[index], f"trial {trial} has position {position} twice.")
    if first < len(trials) * len(positions):
        row, column = divmod(first, len(positions))
        lack = f"trial {excerpt(trials[row])} has no line for position {excerpt(positions[column])}"
        raise LineError(body.lines[int(np.argmax(down == row))], f"{lack}. {FILL_IN}.")
    return by_place.reshape(len(trials), len(positions))


@lru_cache(maxsize=4)
def _have_evident_order(labels: Row) -> bool:
    """Numbers, ISO dates and P1, P2, … do. Letters, 9am, 28/01/2024 and D-14 do not."""
    if all(map(is_number, labels)) or len(labels) == 1:
        return True
    if all(re.fullmatch(r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d)?)?", label) for label in labels):
        return True
    parts = [match for label in labels if (match := NUMBERED.fullmatch(label))]
    if len(parts) < len(labels) or len({(part[1], part[3]) for part in parts}) > 1:
        return False
    return not may_count_back(labels[0]) or counts_up(part[2] for part in parts)


def _ranks(column: list[str], as_they_appear: bool) -> tuple[Matrix, Row]:
    """The place of each cell among the different ones, and those in their order."""
    rank, order = _rank_of(tuple(dict.fromkeys(column)), as_they_appear)
    return np.fromiter(map(rank.__getitem__, column), np.int64), order


@lru_cache(maxsize=4)
def _rank_of(labels: Row, as_they_appear: bool) -> tuple[dict[str, int], Row]:
    def natural(label: str) -> tuple[Decimal, str, str]:  # S2 comes before S10.
        if is_number(label):
            return Decimal(label), "", label
        return Decimal("inf"), re.sub(r"\d+", lambda digits: digits[0].zfill(12), label), label

    meanings = list(map(normal, labels))
    order = list(dict.fromkeys(meanings))
    if not as_they_appear:
        order.sort(key=natural)
    rank = {meaning: index for index, meaning in enumerate(order)}
    return dict(zip(labels, map(rank.__getitem__, meanings), strict=True)), tuple(order)
