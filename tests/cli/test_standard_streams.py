"""Exit code 1 means only "no", whatever happens to standard output and standard error."""

import errno
import io
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from fastursenum.cli.main import main
from tests.running import ROOT

pytestmark = pytest.mark.usefixtures("designs")

PRINTING = [
    *("--help", "--version", "count --help", "verify yes.txt", "verify no.txt --json"),
    *("construct 4", "construct 4 --json", "convert yes.txt", "inspect yes.txt", "bounds 6"),
    *("stack yes.txt yes.txt", "product yes.txt yes.txt", "export 2 1", "find 4 1", "closest 4 1"),
    *("count 3 2", "list 3 2", "list 3 1 --format gap", "classify 3 2", "table --case 4 2"),
]


class Failing(io.RawIOBase):
    """A device on which every write fails, until its descriptor is pointed elsewhere."""

    def __init__(self, code, file):
        self._code, self.fileno = code, file.fileno

    def writable(self):
        return True

    def write(self, data):
        if os.path.samestat(os.fstat(self.fileno()), os.stat(os.devnull)):
            return len(data)
        raise OSError(self._code, os.strerror(self._code))


@pytest.fixture
def designs(folder):
    Path("yes.txt").write_text("1 2\n2 1\n")
    Path("no.txt").write_text("1 2 3\n2 3 1\n3 1 2\n")


def exit_code(line, stream, code):
    with open("device", "wb") as file, pytest.MonkeyPatch.context() as patch:
        failing = io.TextIOWrapper(io.BufferedWriter(Failing(code, file)))
        patch.setattr(sys, stream, failing)
        with pytest.raises(SystemExit) as end:
            main(line.split())
        failing.close()  # As Python does at its exit
    return end.value.code


@pytest.mark.parametrize("line", PRINTING)
def test_a_result_that_cannot_be_written_is_an_error(line, capsys):
    assert exit_code(line, "stdout", errno.ENOSPC) == 2
    assert "Cannot write to standard output" in capsys.readouterr().err


@pytest.mark.parametrize("code", [errno.EPIPE, errno.EINVAL], ids=["posix", "windows"])
@pytest.mark.parametrize("line", ["--help", "verify no.txt", "construct 4", "list 3 2"])
def test_a_closed_pipe_ends_a_command_quietly(line, code, capsys):
    assert exit_code(line, "stdout", code) == 141
    assert "Error" not in capsys.readouterr().err


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EPIPE])
@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("construct 4 2 -o z.txt", 0),
        ("find 4 1", 0),
        ("find 6 1", 1),
        ("verify no.txt", 1),
        ("verify missing.txt", 2),
        ("count five 2", 2),
        ("", 2),
        ("construct 46 3", 3),
    ],
)
def test_a_message_that_cannot_be_shown_changes_no_exit_code(line, expected, code):
    assert exit_code(line, "stderr", code) == expected


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
@pytest.mark.parametrize(
    ("line", "expected", "message"),
    [
        ("--help >/dev/full", 2, "standard output: No space"),
        ("--version >&-", 2, "standard output: it is closed"),
        ("count five 2 2>/dev/full", 2, ""),
        ("construct 4 2 -o z.txt >&- 2>&-", 0, ""),
        pytest.param("verify yes.txt >&-", 2, "it is closed", marks=pytest.mark.slow),
        pytest.param("construct 4 2 -o z.txt 2>/dev/full", 0, "", marks=pytest.mark.slow),
    ],
)
def test_the_streams_of_a_real_process(line, expected, message):
    command = ["sh", "-c", f'"$0" -m fastursenum {line}', sys.executable]
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == expected
    assert message in done.stderr
    assert "Traceback" not in done.stderr


def test_ctrl_c_during_the_help_is_no_no(monkeypatch):
    def interrupt(name):
        raise KeyboardInterrupt

    monkeypatch.setattr("fastursenum.cli.main._load", interrupt)
    with pytest.raises(SystemExit) as end:
        main(["--help"])
    assert end.value.code == 128 + signal.SIGINT
