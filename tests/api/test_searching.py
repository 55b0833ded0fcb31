"""The searches as a library: silent, tidy, and at home in any script."""

import os
import signal
from contextlib import closing

import numpy as np
import psutil
import pytest

import fastursenum as urs
from tests import naive
from tests.running import Process, cli, gone, lasting, saved_nodes, ticking_clock, until_progress

pytestmark = pytest.mark.usefixtures("folder")


@ticking_clock()
def test_unless_asked_it_prints_nothing_and_writes_nothing(capfd):
    result = urs.count(np.int64(7), 2)
    assert (result.count, result.lam, result.complete) == (120, 2, True)
    assert result.to_json()["lambda"] == 2
    assert not urs.count(5, 4, engine="lex", time_limit=0.001).complete
    assert len(urs.classify(6, 2).classes) == 2
    assert capfd.readouterr() == ("", "")
    assert not os.listdir()


@pytest.mark.parametrize("engine", ["lex", "orbit", "column"])
def test_designs_are_the_naive_ones(engine):
    assert np.array_equal(list(urs.designs(4, 3, engine=engine)), naive.designs(4, 3))
    assert np.array_equal(list(urs.designs(4, 3, engine=engine, limit=4)), naive.designs(4, 3)[:4])


def test_designs_is_lazy_and_ends_its_workers_when_dropped(slow):
    slow("lex", 60)
    others = set(psutil.Process().children())
    designs = urs.designs(5, 4, engine="lex", workers=2)
    while len(workers := set(psutil.Process().children()) - others) < 2:
        assert urs.verify(next(designs))
    del designs
    assert all(map(gone, workers))


@pytest.mark.parametrize(
    "call",
    [
        lambda: urs.count(2.5, 2),
        lambda: urs.count(True, 2),
        lambda: urs.count("7", 2),
        lambda: urs.count(5, 2, engine="cover"),
        lambda: urs.count(5, 2, time_limit=-1),
        lambda: urs.count(5, 2, time_limit=float("nan")),
        lambda: urs.count(5, 2, part=(1, 2)),
        lambda: urs.count(5, 2, scheduler=8786),
        lambda: urs.designs(99, 2),
        lambda: urs.designs(5, 2, limit=-1),
        lambda: urs.estimate(5, 2, time_limit=0),
        lambda: urs.merge([]),
        lambda: urs.classify(5, 2, output="-"),
        lambda: urs.list_designs(5, 2, "out", format="xml"),
    ],
)
def test_bad_input_is_refused_at_the_call(call):
    with pytest.raises(urs.InputError):
        call()


@ticking_clock()
def test_resume_status_and_merge():
    assert not urs.classify(5, 4, checkpoint="job", time_limit=0.001).complete
    assert urs.status("job").job == "classify 5 4"
    assert len(urs.resume("job").classes) == 33
    assert urs.count(6, 2, part=(1, 2), checkpoint="1").count is None
    assert (urs.merge("1").complete, urs.merge("1").missing) == (False, [2])
    urs.count(6, 2, part="2/2", checkpoint="2")
    assert urs.merge(["1", "2"]).count == 600


SCRIPT = """
import fastursenum as urs
from tests import slowed

slowed.install()
print("The script runs.")
try:
    print(urs.count(4, 9, engine="lex", workers=2, checkpoint="job", checkpoint_every=0.1).count)
except KeyboardInterrupt:
    print("Interrupted.")
"""


def test_workers_serve_a_script_that_has_no_main_guard(folder):
    (folder / "script.py").write_text(SCRIPT)
    with closing(Process(["script.py"], lasting("lex", 0))) as process:
        assert process.wait() == 0
        assert process.searchers()
        assert (process.stdout, process.stderr) == ("The script runs.\n1287\n", "")


def test_ctrl_c_saves_and_then_reaches_the_caller():
    script = f"import signal; signal.signal(signal.SIGINT, signal.default_int_handler){SCRIPT}"
    with closing(Process(["-c", script], lasting("lex", 120))) as process:
        until_progress("job")
        process.popen.send_signal(signal.SIGINT)
        assert process.wait() == 0
        assert process.stdout.endswith("Interrupted.\n")
    assert saved_nodes("job") > 0
    assert urs.resume("job").count == 1287


def test_functions_write_the_files_that_the_commands_write(folder):
    for r in (1, 2):
        urs.classify(6, 2, part=(r, 2), checkpoint=f"{r}.ckpt")
    calls = {
        "list 6 2 --limit 9": lambda: urs.list_designs(6, 2, "ours.g", limit=9),
        "classify 6 2 --format csv": lambda: urs.classify(6, 2, output="ours.g", format="csv"),
        "merge 1.ckpt 2.ckpt": lambda: urs.merge(["1.ckpt", "2.ckpt"], output=folder / "ours.g"),
        "convert ours.g --inverse": lambda: urs.convert("ours.g", "ours.g", inverse=True),
    }
    calls |= {
        "find 6 3": lambda: urs.find(6, 3, output="ours.g"),
        "closest 3 1 --names a,b,c": lambda: urs.closest(
            3, 1, output="ours.g", names=["a", "b", "c"]
        ),
        "list 6 2 --sample 3": lambda: urs.sample(6, 2, 3, output="ours.g"),
    }
    for line, call in calls.items():
        assert cli(f"{line} -o theirs.g").exit_code == 0
        call()
        assert (folder / "ours.g").read_bytes() == (folder / "theirs.g").read_bytes() != b""
