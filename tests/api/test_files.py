"""`read` and `write` from Python, and what a failed write leaves behind."""

import gzip
import os
import stat
from itertools import count

import numpy as np
import pytest

import fastursenum as urs
from tests.running import cli
from tests.samples import DATA, FIGURE_1, FIGURE_2

PAIR = [[0, 1], [1, 0]]


def listed(path):
    return [design.tolist() for design in urs.read(path)]


@pytest.mark.parametrize(
    ("name", "start"),
    [("d", "1 2"), ("d.CSV", "1,2"), ("d.json.gz", "[[1,2"), ("d.g", "designs"), ("d.tex", "\\[")],
)
def test_the_name_of_a_file_chooses_its_format(tmp_path, name, start):
    path = tmp_path / name
    urs.write(path, urs.read(DATA / "figure1_5_2.txt"))
    with (gzip.open if name.endswith(".gz") else open)(path, "rt") as file:
        assert file.read().startswith(start)
    assert listed(path) == [FIGURE_1.tolist()]


@pytest.mark.parametrize(
    ("designs", "expected"),
    [
        (PAIR, [PAIR]),
        (np.array(PAIR), [PAIR]),
        (list(np.array(PAIR)), [PAIR]),
        (np.array([PAIR] * 3), [PAIR] * 3),
        ([PAIR, FIGURE_2], [PAIR, FIGURE_2.tolist()]),
    ],
)
def test_write_takes_one_design_or_many(tmp_path, designs, expected):
    urs.write(tmp_path / "d", designs)
    assert listed(tmp_path / "d") == expected


def test_a_source_may_use_its_array_again(tmp_path):
    def designs():
        design = np.array(PAIR, dtype=np.uint8)
        yield design
        design[:] = 1 - design
        yield design

    urs.write(tmp_path / "d", designs())
    assert listed(tmp_path / "d") == [PAIR, PAIR[::-1]]


def test_read_is_lazy(tmp_path):
    (tmp_path / "d").write_text("1 2\n2 1\n\n" * 3 + "1 2\n2\n")
    designs = urs.read(tmp_path / "d")
    assert [next(designs).tolist() for _ in range(3)] == [PAIR] * 3
    with pytest.raises(urs.InputError, match="line 11"):
        next(designs)


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("1 2\n2 1\n", ("1", "2")),
        ("01 10\n", ("0", "1")),
        ("milk,tea\ntea,milk\n", ("milk", "tea")),
        ("007 Bond\nBond 007\n", ("007", "Bond")),
        ('[["007", "010"], ["010", "007"]]', ("007", "010")),
        ('"\\begin{matrix}",b\nb,"\\begin{matrix}"\n', ("\\begin{matrix}", "b")),
    ],
)
def test_read_can_keep_the_names(tmp_path, text, names):
    (tmp_path / "d").write_text(text)
    assert [(d.tolist(), own) for d, own in urs.read(tmp_path / "d", names=True)] == [(PAIR, names)]
    with pytest.raises(TypeError, match="True or False"):
        next(urs.read(tmp_path / "d", names=["a", "b"]))


def test_one_name_that_looks_like_a_number_comes_back_from_latex(tmp_path):
    urs.write(tmp_path / "d.tex", [[0], [0]], names=["10"])
    design, names = next(urs.read(tmp_path / "d.tex", names=True))
    assert (design.tolist(), names) == ([[0], [0]], ("10",))


def test_read_warns_of_what_it_skips(tmp_path):
    (tmp_path / "d").write_text("first,second\n1,2\n2,1\n")
    with pytest.warns(UserWarning, match="line 1 is skipped"):
        assert listed(tmp_path / "d") == [PAIR]


def test_a_file_can_be_rewritten_from_itself(tmp_path):
    urs.write(tmp_path / "d", [FIGURE_1] * 5)
    urs.write(tmp_path / "d", urs.read(tmp_path / "d"), "json")
    assert listed(tmp_path / "d") == [FIGURE_1.tolist()] * 5


def failing(error):
    for k in count():
        yield FIGURE_1 if k % 2 else FIGURE_2  # a change of shape gets each written at once
        if k == 5:
            raise error


@pytest.mark.parametrize("name", ["d.txt", "d.txt.gz"])
@pytest.mark.parametrize(
    ("designs", "error"),
    [
        (lambda: failing(KeyboardInterrupt()), KeyboardInterrupt),
        (lambda: failing(OSError(28, "No space left on device")), urs.InputError),
        (lambda: [FIGURE_1, FIGURE_2, [[0, -1]]], urs.InputError),
        (lambda: [[0, 10**9]], urs.InputError),
        (lambda: "1 2", urs.InputError),
        (lambda: None, urs.InputError),
    ],
)
def test_a_failed_write_leaves_the_old_file(tmp_path, name, designs, error):
    (tmp_path / name).write_text("old")
    with pytest.raises(error):
        urs.write(tmp_path / name, designs())
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(name, "old")]


def test_a_place_that_cannot_be_written_is_named(tmp_path):
    for path in tmp_path, tmp_path / "missing" / "d":
        with pytest.raises(urs.InputError, match="Cannot write"):
            urs.write(path, PAIR)
    with pytest.raises(urs.InputError, match="name of a file"):
        urs.write(PAIR, "d")


@pytest.mark.skipif(os.name != "posix", reason="needs links and named pipes")
def test_links_permissions_and_pipes_are_kept(tmp_path):
    real, link, pipe = (tmp_path / name for name in ("real", "link", "pipe"))
    real.touch(mode=0o600)
    link.symlink_to(real)
    urs.write(link, PAIR)
    assert link.is_symlink()
    assert (real.read_text(), stat.S_IMODE(real.stat().st_mode)) == ("1 2\n2 1\n", 0o600)

    os.mkfifo(pipe)
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)) as reader:
        urs.write(pipe, PAIR)
        assert reader.read() == "1 2\n2 1\n"


@pytest.mark.parametrize(
    "call",
    [
        lambda: urs.list_designs(4, 1, None),
        lambda: urs.list_designs(4, 1, "-"),
        lambda: urs.list_designs(4, 1, 3),
        lambda: urs.classify(4, 1, output=b"classes"),
        lambda: urs.merge("part", output=3),
        lambda: urs.merge("part", output="classes", format="xml"),
        lambda: urs.convert("designs", None),
    ],
)
def test_an_output_that_is_no_file_is_refused(folder, capfd, call):
    urs.classify(4, 1, part=(1, 1), checkpoint="part")
    with pytest.raises(urs.InputError, match=r"file|format"):
        call()
    assert capfd.readouterr().out == ""


def test_from_format_turns_guessing_off(folder):
    (folder / "d").write_text("1 1 2\n2 2 1\n3 1 2\n")
    urs.convert("d", "d", format="json", from_format="text")
    assert next(urs.read("d", from_format="json")).tolist() == [[0, 0, 1], [1, 1, 0], [2, 0, 1]]
    with pytest.raises(urs.InputError, match="no format 'xml'"):
        next(urs.read("d", from_format="xml"))


def test_export_refuses_the_name_of_another_format(folder):
    with pytest.raises(urs.InputError, match="cnf"):
        urs.export(2, 1, "x.cnf")
    assert not list(folder.iterdir())


def test_classes_render_as_the_command_prints_them():
    assert urs.classify(6, 2).render("csv") == cli("classify 6 2 --format csv").stdout
