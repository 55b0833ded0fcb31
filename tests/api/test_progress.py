"""What a running search shows in a log and on a terminal."""

import itertools
import os
import pty

import pytest

from fastursenum.jobs import session
from tests.running import (
    case,
    cli,
    lasting,
    saved_nodes,
    ticking_clock,
)

pytestmark = pytest.mark.usefixtures("folder")


@ticking_clock(tick=0.01)
def test_a_log_gets_plain_lines_and_hears_early_of_a_hopeless_job(monkeypatch):
    monkeypatch.setattr(session, "_LINE_AFTER", 1)
    monkeypatch.setattr("fastursenum.jobs.estimate._PROBING_SHARE_AT_FIRST", 10)
    monkeypatch.setattr("fastursenum.jobs.estimate._LONGEST_PAUSE", 3)
    monkeypatch.setattr("fastursenum.jobs.estimate._PROBE_AFTER", 0)
    monkeypatch.setattr("fastursenum.jobs.estimate._FIRST_PATHS", 2)
    monkeypatch.setattr("fastursenum.jobs.estimate._MOST_CALL", 20_000)
    monkeypatch.setattr("fastursenum.jobs.estimate.YEAR", 100)
    cli("count 8 10 --engine lex --workers 1 --checkpoint job --time-limit 0.01")
    log = cli("resume job --workers 1 --time-limit 6").stderr
    assert "would take years" in log
    assert "It stops at its time limit." in log
    assert "s: count ≥ " in log
    assert "done" not in log, "No probe has ended."
    assert "\x1b" not in log


@ticking_clock(tick=0.01)
def test_the_progress_of_find_has_no_count(monkeypatch):
    monkeypatch.setattr(session, "_LINE_AFTER", 0.1)
    log = cli("find 10 3 --engine lex --workers 1 --no-checkpoint --time-limit 0.5").stderr
    assert "s: none so far, " in log


def test_a_terminal_gets_a_bar(start):
    ours, theirs = pty.openpty()
    environment = lasting("lex", 100) | {"TERM": "xterm", "COLUMNS": "100"}
    line = f"{case('lex')} --workers 1 --checkpoint job"
    process = start(line, environment, fresh=True, stderr=theirs)
    os.close(theirs)
    shown = b""
    while b"nodes/s" not in shown:
        shown += os.read(ours, 4096)
    process.popen.terminate()
    while b"Stopped" not in shown:
        shown += os.read(ours, 4096)
    assert process.wait() == 143
    os.close(ours)
    assert b"\x1b[?25h" in shown, "The cursor must come back."
    assert saved_nodes("job") > 0


def test_a_compile_is_announced_once_and_progress_names_its_case(capsys, monkeypatch):
    clock = itertools.count(20, step=20)
    monkeypatch.setattr(session, "perf_counter", lambda: next(clock))
    display = session.Display(quiet=False)
    for title in ("first", "second"):
        display.title = f"{title}: "
        display.compiling("orbit")
        display.compiled(None)
        assert (display.is_due(), display.is_due()) == (False, True)
        display.progress(20, None, "count ≥ 7, 5 nodes/s")
        display.close()
    assert capsys.readouterr().err.splitlines() == [
        "Compiling the orbit engine.",
        "Later runs use the cache.",
        "After 20 s: first: count ≥ 7, 5 nodes/s",
        "After 20 s: second: count ≥ 7, 5 nodes/s",
    ]
