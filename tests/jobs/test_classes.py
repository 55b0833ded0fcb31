"""What a classification reports and writes, finished or stopped, with few classes or many."""

import json
import os
import shutil
import signal
from pathlib import Path

import pytest

import fastursenum as urs
from fastursenum.api import showing
from fastursenum.jobs import outputs
from fastursenum.jobs.run import Run
from fastursenum.search import classes
from tests.running import cli, ticking_clock

pytestmark = pytest.mark.usefixtures("folder")


def test_each_class_says_whether_it_is_indecomposable():
    data = json.loads(cli("classify 4 2 --json --checkpoint job").stdout)["classes"]
    assert [found["indecomposable"] for found in data] == [False, False, False]
    assert [found.indecomposable for found in urs.classify(6, 2).classes] == [True, True]
    assert urs.DesignClass(1, 1, 4, True, urs.construct(4, 1)).indecomposable


def test_list_and_resume_do_not_search_for_parts(monkeypatch):
    urs.classify(6, 2, checkpoint="job")
    monkeypatch.setattr(classes, "is_indecomposable", None)
    monkeypatch.setattr(classes, "are_indecomposable", None)
    monkeypatch.setattr(classes.ClassTally, "_memo", {})
    assert len(list(urs.designs(4, 3, engine="orbit"))) == 21
    assert urs.resume("job").classes[0].indecomposable


def test_a_process_describes_each_class_once(monkeypatch):
    described = []
    monkeypatch.setattr(classes, "are_indecomposable", lambda new: list(map(described.append, new)))
    monkeypatch.setattr(classes.ClassifyTally, "_memo", {})
    assert len(urs.classify(5, 4).classes) == len(described) == 33


def test_sizes_with_the_same_cells_share_no_class():
    for lam, mu, aut in [(2, 3, 6), (3, 2, 2), (6, 1, 2), (1, 6, 720)]:
        [found] = urs.classify(1, lam, mu=mu).classes
        assert (found.design.shape, found.aut, found.reduced) == ((lam, mu), aut, 1)


def test_sorting_and_json_in_pieces_change_nothing(monkeypatch):
    result = urs.classify(5, 4, checkpoint="job")
    order = [(-found.aut, found.design.tobytes()) for found in result.classes]
    assert order == sorted(order)
    monkeypatch.setattr(classes, "_SORTED_AT_ONCE", 2)
    monkeypatch.setattr(showing, "_ITEMS_AT_ONCE", 5)
    assert cli("resume job --json").stdout == json.dumps(result.to_json()) + "\n"


@ticking_clock()
def test_a_stopped_run_writes_its_classes_beside_a_finished_file():
    Path("out.csv.gz").write_text("finished")
    stopped = cli("classify 5 4 -o out.csv.gz --time-limit 0.002 --json --workers 1")
    data = json.loads(stopped.stdout)
    assert (stopped.exit_code, data["complete"]) == (3, False)
    assert "out.incomplete.csv.gz" in stopped.stderr
    assert Path("out.csv.gz").read_text() == "finished"
    written = [(design + 1).tolist() for design in urs.read("out.incomplete.csv.gz")]
    assert written == [found["design"] for found in data["classes"]]


def test_so_does_a_merge_with_a_part_missing():
    urs.classify(5, 4, part=(1, 2), checkpoint="1")
    result = cli("merge 1 -o out")
    assert (result.exit_code, sorted(os.listdir())) == (3, ["1", "out.incomplete"])
    assert "out.incomplete" in result.stderr
    assert len(list(urs.read("out.incomplete"))) == len(urs.merge("1").classes)


def test_the_incomplete_file_never_replaces_a_checkpoint():
    urs.classify(5, 4, part=(1, 2), checkpoint="1")
    shutil.copy("1", "out.incomplete")
    assert cli("merge out.incomplete -o out").exit_code == 2
    assert cli("classify 5 4 -o new --checkpoint new.incomplete").exit_code == 2
    assert Path("out.incomplete").read_bytes() == Path("1").read_bytes()


@pytest.mark.parametrize("phase", ["search", "file"])
@ticking_clock()
def test_with_many_classes_a_signal_saves_and_ends_at_once(monkeypatch, phase):
    def while_searching(run, *_):
        if len(run._state.found) > 2:
            signal.raise_signal(signal.SIGINT)

    for module in ("jobs.run", "api.search"):
        monkeypatch.setattr(f"fastursenum.{module}.MANY_CLASSES", 2)
    with monkeypatch.context() as patch:
        if phase == "search":
            patch.setattr(Run, "_save_if_due", while_searching)
        else:
            patch.setattr(outputs, "write_file", lambda *_: signal.raise_signal(signal.SIGINT))
        stopped = cli("classify 5 4 -o out --workers 1 --checkpoint-every 0.001")
    saved = "".join(map(str, Path().glob("*.ckpt")))
    assert not list(Path().glob("out*"))
    assert (stopped.exit_code, stopped.stdout) == (128 + signal.SIGINT, "")
    assert f"fastursenum resume {saved}" in stopped.stderr
    finished = cli(f"resume {saved} --workers 1")
    assert (finished.exit_code, len(list(urs.read("out")))) == (0, 33)
    assert f"kept in {saved}" in finished.stderr
    assert os.path.exists(saved)
