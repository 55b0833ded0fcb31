"""What is written is read back, and the fast path reads what the careful reader does."""

import csv
import io
import json
import re
import tracemalloc
import unicodedata

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from fastursenum.errors import InputError
from fastursenum.formats.writer import MATRIX_FORMATS as FORMATS
from fastursenum.formats.writer import encode, encode_all
from fastursenum.reading.grid import normal
from fastursenum.reading.reader import read_batches

PAIR = np.array([[0, 1], [1, 0]])


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("round_trips") / "designs"

    def read(data):
        """Each design with its names, then the notes or the error."""
        path.write_bytes(data)
        found, said = [], []
        try:
            for designs, names, *_ in read_batches(path, said.append):
                found += [(design.tolist(), names) for design in designs]
        except InputError as error:
            said.append(str(error))
        return found, [message for message in said if "transposed" not in message]

    return read


def rectangle(random, n, lam=1, mu=1):
    """A generalized Latin rectangle: a tiled cyclic square, shuffled."""
    square = np.add.outer(random.permutation(lam * n), random.permutation(mu * n)) % n
    return random.permutation(n)[square]


@st.composite
def rectangles(draw, sizes=(2, 3, 4, 5, 9, 10, 11, 12, 21, 36)):
    random = np.random.default_rng(draw(st.integers(0, 999)))
    return rectangle(
        random, draw(st.sampled_from(sizes)), draw(st.integers(1, 3)), draw(st.integers(1, 2))
    )


def is_name(text):
    printable = not any(unicodedata.category(c) in ("Cc", "Cs", "Zl", "Zp") for c in text)
    return printable and text == text.strip() and text != ""


AWKWARD = "ab1 0,;#\"'\\&|%$=+-@[](){}:/_^~<é字"
TRAPS = "123 231 312 01 10 007 0 1 2 1.0 AB BA A-B B-A Trial Total trial position symbol P1 P2 , ;"
NAMES = st.one_of(
    st.text(st.sampled_from(AWKWARD + "\xa0\u0301"), min_size=1, max_size=5).filter(is_name),
    st.sampled_from(TRAPS.split()),
)


@pytest.mark.parametrize("format", FORMATS)
@settings(max_examples=20)
@given(designs=st.lists(rectangles(), min_size=1, max_size=3), copies=st.integers(1, 5))
def test_designs_come_back(read, format, designs, copies):
    designs = [design for design in designs for _ in range(copies)]
    found, notes = read(b"".join(encode_all(designs, format)))
    assert [design for design, _ in found] == [design.tolist() for design in designs]
    assert not notes


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("lam", [1, 2, 3])
def test_a_design_of_one_symbol_comes_back(read, format, lam):
    (design, _), *others = read(encode(np.zeros((1, lam, 1), int), format, True))[0]
    assert (design, others) == ([[0]] * lam, [])


def in_names(design, names):
    return [[names[p] if names else str(p + 1) for p in row] for row in design]


@pytest.mark.parametrize("format", sorted({*FORMATS, "long", "xlsx"} - {"mckay"}))
@settings(max_examples=60)
@given(design=rectangles(sizes=(1, 2, 3, 4)), copies=st.integers(1, 3), data=st.data())
def test_any_names_come_back(read, format, design, copies, data):
    n = int(design.max()) + 1
    names = data.draw(st.lists(NAMES, min_size=n, max_size=n, unique_by=normal))
    assume(names != ["Trial"] or format != "xlsx")
    found, _ = read(encode(np.stack([design] * copies), format, True, names))
    assert [in_names(*one) for one in found] == [in_names(design, names)] * copies


@pytest.mark.parametrize("format", FORMATS)
def test_a_file_is_the_same_however_it_is_cut_into_batches(format):
    batch = np.stack([rectangle(np.random.default_rng(seed), 11) for seed in range(5)])
    pieces = [encode(batch[:2], format, True), encode(batch[:0], format, False)]
    assert b"".join([*pieces, encode(batch[2:], format, False)]) == encode(batch, format, True)


def test_each_format_letter_for_letter():
    assert {format: encode(np.stack([PAIR] * 2), format, True).decode() for format in FORMATS} == {
        "text": "1 2\n2 1\n\n1 2\n2 1\n",
        "csv": "1,2\n2,1\n\n1,2\n2,1\n",
        "json": "[[1,2],[2,1]]\n" * 2,
        "mckay": "01 10\n" * 2,
        "gap": "designs := [];\n" + "Add(designs, [[1,2],[2,1]]);\n" * 2,
        "latex": "\n".join(
            ["\\[\\left(\\begin{array}{cc}\n1 & 2 \\\\\n2 & 1\n\\end{array}\\right)\\]\n"] * 2
        ),
    }
    assert encode(np.array([[[9, 10, 35]]]), "mckay", True) == b"9az\n"


def test_names_stay_text():
    names = ["=1+1", "+A1", "-x", "@SUM(A1)", 'a,"b"', "\\input{x} 5% & $y_1$"]
    row = np.arange(6).reshape(1, 1, 6)
    assert json.loads(encode(row, "json", True, names)) == [names]
    cells = next(csv.reader(io.StringIO(encode(row, "csv", True, names).decode())))
    assert cells == ["'" + name for name in names[:4]] + names[4:]
    escaped = rb"\mbox{\textbackslash{}input\{x\} 5\% \& \$y\_1\$}"
    assert escaped in encode(row, "latex", True, names)


@pytest.mark.parametrize(
    ("batch", "format", "names", "message"),
    [
        (np.arange(37).reshape(1, 1, 37), "mckay", None, "up to 36"),
        (PAIR[None], "mckay", "ab", "no place for names"),
        (PAIR[None], "xml", None, "no format"),
        (PAIR[None], "text", ["a"], "only 1 name"),
        (PAIR[None], "text", ["a", "a"], "same name"),
        (PAIR[None], "text", ["1", "1.0"], "same name"),
        (PAIR[None], "csv", ["a", "b\nc"], "cannot name"),
        (PAIR[None], "csv", ["a", "\t=1"], "cannot name"),
    ],
)
def test_what_a_format_cannot_hold_is_refused(batch, format, names, message):
    with pytest.raises(InputError, match=message):
        encode(batch, format, True, names)


LAYOUTS = {
    **{format: lambda batch, format=format: encode(batch, format, True) for format in FORMATS},
    "from 0": lambda batch: encode(batch, "text", True, [str(p) for p in range(batch.max() + 1)]),
    "one list": lambda batch: json.dumps((batch + 1).tolist()).encode(),
    "numbered": lambda batch: b"".join(
        b"# design %d\n%b\n" % (97 + k, encode(one[None], "text", True))
        for k, one in enumerate(batch)
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("n", [4, 11])
def test_a_long_file_comes_in_batches(tmp_path, layout, n):
    random = np.random.default_rng(n)
    batch = np.stack([rectangle(random, n) for _ in range(200)])
    (tmp_path / "long").write_bytes(LAYOUTS[layout](batch))
    batches = [found.designs for found in read_batches(tmp_path / "long", pytest.fail)]
    assert np.array_equal(np.concatenate(batches), batch)
    assert len(batches) < 15


@pytest.mark.parametrize("layout", LAYOUTS)
@settings(max_examples=30)
@given(n=st.sampled_from([3, 10]), data=st.data())
def test_the_fast_path_agrees_with_the_careful_reader_on_damaged_files(read, layout, n, data):
    random = np.random.default_rng(n)
    text = LAYOUTS[layout](np.stack([rectangle(random, n) for _ in range(8)]))
    start = data.draw(st.integers(len(text) // 2, len(text)))
    insert = data.draw(
        st.sampled_from([b"", *b"0 1 7 10 4294967297 x , ] # .5 -".split(), b"\n", b" "])
    )
    damaged = text[:start] + insert + text[start + data.draw(st.integers(0, 3)) :]
    fast = read(damaged)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("fastursenum.reading.text.pattern_of", lambda *_: None)
        assert read(damaged) == fast


TOKENS = [
    *"[](){},;\n\n\t \"'#&|:",
    "1",
    "2",
    "0",
    "12",
    "21",
    "a",
    "b",
    "\\\\",
    "1.5",
    "..",
    "=",
    "é",
]


@settings(max_examples=300)
@given(st.lists(st.sampled_from([*TOKENS, "\\begin{matrix}", "\\end{matrix}"]), max_size=25))
def test_any_text_gives_designs_or_a_message(read, tokens):
    found, said = read("".join(tokens).encode())
    assert found or said
    assert not any(re.search("[\0-\x1f]", message) for message in said)


@pytest.mark.parametrize("layout", ["text", "one list"])
def test_memory_does_not_grow_with_the_file(tmp_path, layout):
    def peak(copies):
        path.write_bytes(LAYOUTS[layout](np.stack([design] * copies)))
        tracemalloc.start()
        try:
            assert sum(len(batch.designs) for batch in read_batches(path, print)) == copies
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    path, design = tmp_path / "long", rectangle(np.random.default_rng(0), 8, 2)
    assert peak(20_000) < 1.2 * peak(5_000)


@pytest.mark.parametrize("format", FORMATS)
def test_any_matrices_come_back_from_a_named_format(tmp_path, format):
    random = np.random.default_rng(0)
    matrices = [random.integers(0, 12, random.integers(1, 5, 2)) for _ in range(40)]
    matrices += [np.array([[0, 0, 1], [1, 1, 0]])] * 9  # Unless told, the reader sees an index.
    (tmp_path / "any").write_bytes(b"".join(encode_all(matrices, format)))
    found = [
        [[int(names[p]) - (format != "mckay") if names else p for p in row] for row in design]
        for designs, names, *_ in read_batches(tmp_path / "any", lambda _: None, from_format=format)
        for design in designs.tolist()
    ]
    # McKay's digits count from 1 where no 0 occurs.
    shifts = [format == "mckay" and matrix.min() > 0 for matrix in matrices]
    assert found == [(one - shift).tolist() for one, shift in zip(matrices, shifts, strict=True)]
