"""The format: damage is never misread."""

import gzip
import json
import ntpath
import os
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastursenum as urs
from fastursenum.errors import InputError
from fastursenum.jobs import checkpoint
from fastursenum.jobs.state import front_code, front_decode
from tests.running import answer, case, cli, ticking_clock

subproblems = st.lists(st.lists(st.sampled_from(["+12", "-12", "+21"]), max_size=6).map(tuple))


@pytest.fixture
@ticking_clock()
def stopped(folder):
    """A job that was stopped twice, so that it has a previous checkpoint."""
    for _ in range(2):
        assert cli(f"{case('lex')} --checkpoint job --time-limit 0.001").exit_code == 3
    return folder / "job"


def rewrite(path, version=1, change=lambda data: None):
    data = json.loads(gzip.decompress(path.read_bytes().split(b"\n", 1)[1]))
    change(data)
    body = gzip.compress(json.dumps(data).encode())
    path.write_bytes(checkpoint._header(version, body) + body)


@given(subproblems)
def test_front_coding_is_undone(work):
    assert list(front_decode(front_code(work))) == work


def test_shared_steps_are_stored_once():
    steps = tuple(f"-{number}" for number in range(1000))
    work = [(*steps[:length], "+") for length in range(1000)]
    assert sum(len(entry) - 1 for entry in front_code(work)) == 999 + 1000


def test_every_flipped_bit_and_every_cut_is_refused(stopped):
    whole = stopped.read_bytes()
    checkpoint.previous(stopped).unlink()
    damaged = [whole[:length] for length in range(len(whole))] + [whole + b"\0"]
    for index, byte in enumerate(whole):
        bits = range(8) if index < 100 else [index % 8]
        damaged += [whole[:index] + bytes([byte ^ 1 << bit]) + whole[index + 1 :] for bit in bits]
    for contents in damaged:
        stopped.write_bytes(contents)
        with pytest.raises(InputError, match="damaged"):
            checkpoint.read(stopped)


def test_a_damaged_file_is_left_alone_and_the_one_before_it_is_offered(stopped, folder):
    stopped.write_bytes(stopped.read_bytes()[:-9])
    before = {path: path.read_bytes() for path in folder.iterdir()}
    for line in ("resume job", "status job", "merge job", f"{case('lex')} --checkpoint job"):
        result = cli(line)
        assert (result.exit_code, result.stdout) == (2, "")
        assert "fastursenum resume job.previous" in result.stderr
    assert {path: path.read_bytes() for path in folder.iterdir()} == before
    assert cli("resume job.previous --workers 1").stdout == answer("lex")


def test_a_newer_format_is_refused(stopped):
    rewrite(stopped, version=checkpoint.FORMAT + 1)
    with pytest.raises(InputError, match=r"newer checkpoint format 3.*Upgrade"):
        urs.resume(stopped)


@pytest.mark.parametrize(
    "change",
    [
        lambda data: data.pop("routes"),
        lambda data: data["routes"].clear(),
        lambda data: data["routes"][0].update(engine="os.system"),
        lambda data: data["routes"][0].update(open=[[3, "+1234"]]),
        lambda data: data["routes"][0].update(open=[[0, "+1234", "!1234"]]),
    ],
)
def test_contents_that_make_no_sense_are_refused(stopped, change):
    rewrite(stopped, change=change)
    result = cli("resume job --workers 1")
    assert (result.exit_code, result.stdout) == (2, "")


@ticking_clock()
def test_a_list_moves_along_with_its_checkpoint(folder):
    Path("here").mkdir()
    line = f"{case('lex', 'list')} --workers 1"
    assert cli(f"{line} -o here/out --checkpoint here/job --time-limit 0.001").exit_code == 3
    Path("here").rename("there")
    assert cli("resume there/job --workers 1").exit_code == 0
    assert Path("there/out").read_bytes() == cli(line).stdout_bytes


@ticking_clock()
def test_a_list_on_another_drive_goes_on(folder):
    line = f"{case('lex', 'list')} --workers 1"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os.path, "relpath", lambda *_: ntpath.relpath(r"D:\out", r"C:\jobs"))
        assert cli(f"{line} -o out --time-limit 0.001").exit_code == 3
        (saved,) = folder.glob("*.ckpt")
        assert cli(f"resume {saved} --workers 1").exit_code == 0
    assert os.listdir() == ["out"]
    assert Path("out").read_bytes() == cli(line).stdout_bytes
