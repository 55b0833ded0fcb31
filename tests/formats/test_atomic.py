"""A file appears whole or not at all, and no draft stays, on any system."""

import errno
import os
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import pytest

from fastursenum.errors import InputError
from fastursenum.formats import atomic
from tests.running import Process

pytestmark = pytest.mark.usefixtures("folder")


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP, signal.SIGUSR1])
def test_a_signal_during_a_write_leaves_only_the_old_file(number):
    def pieces():
        yield b"new"
        assert len(os.listdir()) == 3  # The file, its draft and its lock
        signal.raise_signal(number)

    def write():
        signal.signal(number, signal.SIG_DFL)
        atomic.write_file("x.lp", pieces())

    Path("x.lp").write_text("old")
    process = Process(write)
    assert process.wait() == -number
    process.close()
    assert (os.listdir(), Path("x.lp").read_text()) == (["x.lp"], "old")


@pytest.mark.parametrize("handler", [signal.SIG_IGN, signal.SIG_DFL])
def test_a_write_leaves_the_handling_of_signals_as_it_was(handler):
    before = signal.signal(signal.SIGHUP, handler)
    atomic.write_file("file", [b""])
    assert signal.signal(signal.SIGHUP, before) == handler


def test_a_file_is_locked_against_other_threads_but_not_against_its_own():
    with atomic.locked("file"), ThreadPoolExecutor() as pool:
        atomic.write_file("file", [b"ours"])
        with pytest.raises(InputError, match="Another run is using file"):
            pool.submit(atomic.write_file, "file", [b"theirs"]).result()
    assert (os.listdir(), Path("file").read_text()) == (["file"], "ours")


def test_the_longest_name_leaves_no_room_for_a_lock_but_is_written():
    atomic.write_file(name := "x" * 255, [b"new"])
    assert (os.listdir(), Path(name).read_text()) == ([name], "new")


def test_standard_output_by_its_name_keeps_what_it_holds():
    Path("log").write_bytes(b"old ")
    with open("log", "ab") as log:
        atomic.write_file(f"/dev/fd/{log.fileno()}", [b"new"])
    assert Path("log").read_bytes() == b"old new"


def open_elsewhere(monkeypatch, pauses):
    """As on Windows, replacing a file fails until the writer has paused so often."""
    slept, replace = [], os.replace

    def refusing(*paths):
        if len(slept) < pauses:
            error = PermissionError(errno.EACCES, "Access is denied")
            error.winerror = 5
            raise error
        replace(*paths)

    monkeypatch.setattr(atomic, "time", SimpleNamespace(sleep=slept.append))
    monkeypatch.setattr(os, "replace", refusing)


def test_on_windows_a_write_waits_for_a_reader(monkeypatch):
    open_elsewhere(monkeypatch, pauses=3)
    atomic.write_file("file", [b"new"])
    assert Path("file").read_text() == "new"


def test_on_windows_a_write_does_not_wait_for_ever(monkeypatch):
    open_elsewhere(monkeypatch, pauses=100)
    with pytest.raises(InputError, match="Access is denied"):
        atomic.write_file("file", [b"new"])
    assert not os.listdir()


@pytest.mark.parametrize(("supported", "expected"), [(True, [51]), (False, [51, "fsync"])])
def test_on_macos_the_drive_is_told_to_empty_its_cache(monkeypatch, supported, expected):
    calls = []

    def fcntl(descriptor, command):
        calls.append(command)
        if not supported:
            raise OSError(errno.ENOTSUP, "Operation not supported")

    monkeypatch.setattr(atomic, "sys", SimpleNamespace(platform="darwin"))
    monkeypatch.setitem(sys.modules, "fcntl", SimpleNamespace(fcntl=fcntl, F_FULLFSYNC=51))
    monkeypatch.setattr(os, "fsync", lambda descriptor: calls.append("fsync"))
    atomic.write_file("file", [b"new"])
    assert calls == 2 * expected  # The file, and then its folder
