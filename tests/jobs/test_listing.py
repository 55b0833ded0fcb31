"""`list` as a real process that is killed, fills the disk, or loses its reader."""

import gzip
import signal
import subprocess
from pathlib import Path

import psutil
import pytest

from fastursenum.jobs import checkpoint
from tests.running import (
    OFTEN,
    case,
    cli,
    lasting,
    resumed,
    until,
)

LONG_LIST = "list 5 4 --engine lex"
"""Its designs fill more than one batch, and more than any pipe holds."""


@pytest.mark.parametrize(("line", "file"), [(LONG_LIST, "out.gz"), (case("orbit", "list"), "out")])
def test_on_a_full_disk_list_stops_and_can_resume(start, line, file):
    assert cli(f"{line} -o whole-{file} --workers 1").exit_code == 0
    whole = Path(f"whole-{file}").read_bytes()
    full_disk = {"LARGEST_FILE": str(len(whole) * 9 // 10)}
    process = start(f"{line} -o {file} --checkpoint job --workers 1", full_disk)
    assert process.wait() == 2
    assert f"{file}: File too large" in process.stderr
    assert checkpoint.read(Path("job")).written.designs > 0
    resumed()
    assert Path(file).read_bytes() == whole


@pytest.mark.parametrize(("file", "unpack"), [("out", bytes), ("out.gz", gzip.decompress)])
def test_a_killed_list_ends_with_the_same_file(start, file, unpack):
    process = start(f"{case('lex', 'list')} -o {file} {OFTEN} --workers 2", lasting("lex", 60))
    process.workers(2, searching=True)
    until(lambda: checkpoint.read(Path("job")).routes[0].held)
    process.kill()
    with open(file, "ab") as output:
        output.write(b"half a batch")
    resumed()
    assert unpack(Path(file).read_bytes()) == cli(f"{case('lex', 'list')} --workers 1").stdout_bytes


def test_a_signal_ends_a_list_whose_reader_does_not_read(start):
    process = start(f"{LONG_LIST} --workers 1", lasting("lex", 0), stdout=subprocess.PIPE)
    with process.popen.stdout as pipe:
        assert pipe.readline()
        until(lambda: process.handle.status() == psutil.STATUS_SLEEPING)
        process.popen.send_signal(signal.SIGINT)
        assert process.wait() == 128 + signal.SIGINT


def test_a_closed_pipe_ends_a_list_quietly(start, folder):
    process = start(
        f"{LONG_LIST} --workers 1", lasting("lex", 0), fresh=True, stdout=subprocess.PIPE
    )
    assert process.popen.stdout.readline() == b"1 2 3 4 5\n"
    process.popen.stdout.close()
    assert process.wait() == 128 + signal.SIGPIPE
    assert process.stderr == ""
    assert not list(folder.iterdir())
