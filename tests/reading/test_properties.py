"""Any matrix in any form, among any neighbours, is read exactly or refused."""

import json
import random
from itertools import chain, product, repeat

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastursenum as urs
from fastursenum.errors import InputError
from fastursenum.formats.writer import FORMATS
from fastursenum.reading.grid import LineError
from fastursenum.reading.lines import scan
from fastursenum.reading.reader import Tables, read_batches
from fastursenum.reading.text import Cursor

ALPHABETS = {
    "from 1": "123456",
    "from 0": "012345",
    "capitals": "ABCDEF",
    "small": "uvwxyz",
    "words": ["Assam", "Ceylon", "Keemun", "Nilgiri", "Oolong", "Sencha"],
}
TITLES = ["Our plan", "Table 7: the second try", "URS(9,7), run 8", "2026-06-30", "Made by me"]
LABELS = ["{}", "S{}", "10{}"]


def matrix(rng, kind, n, symbols):
    """Rows of `symbols`: a Latin rectangle, any permutations, or one of those with a slip."""
    symbols = list(symbols[:n])
    if kind == "latin":
        shifts, columns = rng.sample(range(2 * n), 2 * n), rng.sample(range(n), n)
        shifts = shifts if rng.random() < 0.5 else rng.sample(range(n), n)
        return [[symbols[(shift + column) % n] for column in columns] for shift in shifts]
    rows = [rng.sample(symbols, n) for _ in range(rng.randint(2, 2 * n + 1))]
    if kind == "slip":
        rows += rows[:1] * 2  # Otherwise a column might count up, and be an index.
        rows = [list(row) for row in rows]
        rng.choice(rows)[rng.randrange(n)] = rng.choice(symbols)
    if rows[0] == symbols and len(rows) % n == 1:
        rows[0].reverse()  # Such a first row may be a header, as the manual says.
    return rows


def lines(rows, between, before="", after=""):
    return "".join(before + between.join(row) + after + "\n" for row in rows)


def labelled(rng, rows, header):
    label = rng.choice(LABELS)
    return [header] * bool(header) + [[label.format(i), *row] for i, row in enumerate(rows, 1)]


def heads(rng, rows):
    head = rng.choice(["P{}", "Period{}", "V{}"])
    return [head.format(j + 1) for j in range(len(rows[0]))]


def markdown(rows):
    return lines([rows[0], ["---"] * len(rows[0]), *rows[1:]], " | ", "| ", " |")


def tabular(rows):
    return "\\begin{tabular}{c|c}\n" + lines(rows, " & ", after=r" \\") + "\\end{tabular}\n"


def table(rng, rows):
    between = rng.choice([",", ";", "\t", " ", markdown, tabular])
    return between(rows) if callable(between) else lines(rows, between)


def in_one_cell(rng, rows):
    inner = rng.choice([", ", ",", " ", "-", " > "])
    outer = rng.choice([",", ";", "\t", markdown, tabular])
    cell = '"{}"' if outer == "," and "," in inner else "{}"
    cells = labelled(rng, [[cell.format(inner.join(row))] for row in rows], ["id", "order"])
    return outer(cells) if callable(outer) else lines(cells, outer)


def long_table(rng, rows):
    label, order = rng.choice(LABELS[:2]), rng.sample(range(3), 3)
    body = [
        [label.format(i), str(j), cell]
        for i, row in enumerate(rows, 1)
        for j, cell in enumerate(row, 1)
    ]
    header = rng.choice([["trial", "position", "symbol"], ["Subject", "Period", "Tea"]])
    body = [header, *rng.sample(body, len(body))]
    return table(rng, [[row[k] for k in order] for row in body])


def cayley(rng, rows):
    border = sorted({cell for row in rows for cell in row})
    body = [[element, *row] for element, row in zip(border, rows, strict=True)]
    return table(rng, [[rng.choice("*·+"), *border], *body])


def printed_by_r(rng, rows):
    header = "     " + " ".join(f"[,{j + 1}]" for j in range(len(rows[0]))) + "\n"
    return header + lines([[f"[{i},]", *row] for i, row in enumerate(rows, 1)], "    ")


FORMS = {
    "bare": lambda rng, rows: lines(rows, rng.choice([" ", ",", ";", "\t", ", "])),
    "header": lambda rng, rows: table(rng, [heads(rng, rows), *rows]),
    "sheet": lambda rng, rows: table(rng, labelled(rng, rows, ["run", *heads(rng, rows)])),
    "labels": lambda rng, rows: lines([[f"S{i}", *row] for i, row in enumerate(rows, 1)], ","),
    "JSON": lambda rng, rows: json.dumps(rows) + "\n",
    "MATLAB": lambda rng, rows: "A = [" + "; ".join(map(" ".join, rows)) + "];\n",
    "LaTeX": lambda rng, rows: tabular(rows),
    "R": printed_by_r,
    "one cell": in_one_cell,
    "long": long_table,
    "runs": lambda rng, rows: lines(rows, ""),
    "McKay": lambda rng, rows: " ".join(map("".join, rows)) + "\n",
    "Cayley": cayley,
    "packed": lambda rng, rows: "".join(map("".join, rows)) + "\n",
}


def piece(rng, form, kind, n):
    """A matrix and its text."""
    alphabets = list(ALPHABETS.values())
    short = form in ("runs", "McKay", "packed")
    symbols = rng.choice(alphabets[: 2 if form == "McKay" else 4 if short else 5])
    if form in ("Cayley", "packed") or short:
        kind = "latin" if kind == "latin" else "permutations"
    rows = matrix(rng, kind, n, symbols)
    if form in ("Cayley", "packed"):
        rows = rows[:n] if kind != "latin" else [rows[0][k:] + rows[0][:k] for k in range(n)]
        rows += [rng.sample(rows[0], n) for _ in range(n - len(rows))]
    return rows, FORMS[form](rng, rows)


def neighbours(rng):
    """Up to three matrices of different widths, and a file that has them with or without gaps."""
    matrices, text = [], ""
    sizes = rng.choice([[2, 4, 6], [3, 5]])  # A column of labels must not make two widths equal.
    for n in rng.sample(sizes, rng.randint(1, len(sizes))):
        kind = rng.choice(["latin", "permutations", "slip"])
        rows, own = piece(rng, form := rng.choice(list(FORMS)), kind, n)
        title = rng.choice(["", "", rng.choice(TITLES) + rng.choice(["\n", "\n\n"])])
        matrices.append(rows)
        # With its borders, a Cayley table could pass for rows of a neighbour that it touched.
        gap = "\n" * (form == "Cayley")
        text += gap + title + own + rng.choice(["\n", "\n", gap])
    return matrices, text


def read(path, text, format=None):
    """The matrices in the file's own symbols, or None after a refusal."""
    path.write_bytes(text.encode())
    try:
        batches = list(read_batches(path, lambda note: None, from_format=format))
    except InputError:
        return None
    return [
        [[names[p] if names else str(p + 1) for p in row] for row in design.tolist()]
        for designs, names, *_ in batches
        for design in designs
    ]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("forms") / "designs"


@settings(max_examples=150)
@given(seed=st.integers(0, 2**32))
def test_the_reader_returns_exactly_the_matrices_or_refuses(path, seed):
    matrices, text = neighbours(random.Random(seed))
    assert read(path, text) in (matrices, None), text


@pytest.mark.parametrize("form", FORMS)
def test_the_ordinary_cases_are_not_refused(path, form):
    rng = random.Random(form)
    for kind, n, title in product(["latin", "permutations"], [3, 4, 6], ["", "Our plan\n\n"]):
        rows, text = piece(rng, form, kind, n)
        assert read(path, title + text) == [rows], text


SCRAPS = [*"[](){},;\t\n \"'#&|:%\\-01a", "\n\n", "\\\\", "1.5", "..", "9" * 40, "\\u0000", "é"]


def damaged(rng):
    """A file of `neighbours`, with pieces cut out, repeated or put in."""
    text = neighbours(rng)[1]
    for _ in range(rng.randint(1, 6)):
        at, other = rng.randint(0, len(text)), rng.randint(0, len(text))
        scrap = rng.choice(["", rng.choice(SCRAPS), text[other : other + rng.randint(1, 40)]])
        text = text[:at] + scrap + text[at + rng.choice([0, 1, 3, 30]) :]
    return text


def test_a_damaged_file_gives_matrices_or_a_refusal(path):
    rng = random.Random(0)
    for _ in range(120):
        text = damaged(rng)
        for format in None, rng.choice([*FORMATS, "long"]):
            found = read(path, text, format)
            assert found is None or all(rows and rows[0] for rows in found), text


def says_yes(path, text):
    path.write_bytes(text.encode())
    try:
        batches = list(read_batches(path, lambda note: None))
    except InputError:
        return False
    return all(urs.verify(design) for batch in batches for design in batch.designs)


def spoilt(rng):
    """A design with one more row or column, where no form marks that as a label, and its text."""
    n, lam = rng.choice([(2, 1), (2, 2), (2, 3), (3, 2), (4, 1), (4, 3), (5, 2)])
    symbols = list(rng.choice(list(ALPHABETS.values())))
    design = urs.construct(n, lam, seed=rng.choice([None, rng.randrange(99)]))
    rows = [[symbols[p] for p in row] for row in design.tolist()]
    form = rng.choice(["bare", "header", "sheet", "labels", "JSON", "MATLAB", "LaTeX", "R", "long"])
    is_row = rng.random() < 0.5
    size = n if is_row else len(rows)
    pool = rng.choice([symbols[:n], symbols, [*symbols[:n], "x", "17", "milk"]])
    line = rng.choice(
        [
            rng.choices(pool, k=size),
            (symbols[:n] * size)[:size],
            [rng.choice(pool)] * size,
            [str(k) for k in range(rng.randrange(2), size + 2)][:size],
        ]
    )
    end = len(rows) if is_row else n
    at = rng.choice([0, end, rng.randint(0, end)])
    if at == 0 and set(line).isdisjoint(symbols[:n]):
        at = end  # There, a line that holds no symbol may well be a label.
    if is_row:
        rows.insert(at, line)
    else:
        rows = [[*row[:at], cell, *row[at:]] for row, cell in zip(rows, line, strict=True)]
    if is_row and at in (0, len(rows) - 1) and form == "bare" and rng.random() < 0.3:
        parts = (rows[:1], rows[1:]) if at == 0 else (rows[:-1], rows[-1:])
        return "\n".join(lines(part, ",") for part in parts)
    return FORMS[form](rng, rows)


@settings(max_examples=400)
@given(seed=st.integers(0, 2**32))
def test_a_design_with_one_more_row_or_column_never_gets_a_yes(path, seed):
    text = spoilt(random.Random(seed))
    assert not says_yes(path, text), text


@pytest.mark.parametrize(
    ("start", "endless"),
    [
        ("", "1 2 "),
        ("", "["),
        ("[[", "x,"),
        ("\\begin{matrix}", "1 & "),
        ("", "Text\n\nof words\n\n"),
    ],
)
def test_past_a_limit_the_rest_is_not_read(start, endless):
    cursor = Cursor(chain([start], repeat(endless * 10_000)))
    with pytest.raises(LineError, match=r"at most|over 10,000"):
        list(Tables(None, print).read(scan(cursor, None, None)))
