"""A signal stops a real process, which saves its job first."""

import ctypes
import os
import signal

import pytest
from llvmlite import binding

from fastursenum.jobs import run
from fastursenum.search import native
from tests.running import (
    OFTEN,
    answer,
    case,
    cli,
    gone,
    lasting,
    resumed,
    saved_nodes,
    until_progress,
)


@pytest.mark.parametrize(
    ("number", "engine"),
    [(signal.SIGINT, "lex"), (signal.SIGTERM, "orbit"), (signal.SIGUSR1, "lex")],
)
def test_a_signal_to_every_process_saves_the_state(start, folder, number, engine):
    process = start(f"{case(engine)} --workers 2", lasting(engine, 120), fresh=True)
    children = process.workers(2)
    for target in (process.popen, *children):
        target.send_signal(number)
    assert process.wait() == 128 + number
    assert all(map(gone, children))
    assert process.stdout.startswith(">= ")
    (saved,) = folder.iterdir()
    assert saved.name in process.stderr
    assert "Traceback" not in process.stderr
    assert saved_nodes(saved) > 0
    assert cli(f"{case(engine)} --workers 1").stdout == answer(engine)
    assert not list(folder.iterdir())


@pytest.mark.parametrize("name", ["SIGHUP", "SIGBREAK"])
def test_a_hangup_or_ctrl_break_saves_the_state_and_kills_no_worker(start, monkeypatch, name):
    monkeypatch.setattr(signal, "SIGBREAK", signal.SIGUSR2, raising=False)  # Windows alone has it.
    monkeypatch.delattr(signal, "pthread_sigmask")  # There, workers inherit no blocked signals.
    number = getattr(signal, name)
    process = start(f"{case('lex')} {OFTEN} --workers 2", lasting("lex", 120))
    workers = process.workers(2, searching=True)
    for worker in workers:
        worker.send_signal(number)
    until_progress("job")
    assert process.workers(2) == workers
    process.popen.send_signal(number)
    assert process.wait() == 128 + number
    assert "fastursenum resume job" in process.stderr
    assert resumed() == answer("lex")


def test_a_signal_in_a_callback_of_the_compiler_still_ends_the_command(start, monkeypatch):
    callback = ctypes.CFUNCTYPE(None)(lambda: signal.raise_signal(signal.SIGUSR1))
    monkeypatch.setattr(run, "load_kernels", lambda *_: callback() or os._exit(0))
    process = start(case("lex"))
    assert (process.wait(), process.stderr) == (128 + signal.SIGUSR1, "")


def test_a_signal_waits_until_llvm_has_returned():
    class Interrupting(str):
        __slots__ = ()

        def encode(self, *_):
            signal.raise_signal(signal.SIGINT)
            return b""

    parsed, before = [], signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            native.load(lambda: parsed.append(binding.parse_assembly(Interrupting())), print, print)
    finally:
        signal.signal(signal.SIGINT, before)
    assert parsed
