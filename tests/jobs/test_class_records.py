"""Checkpoints with classes: each is packed once, damage is noticed, and igraph may change."""

import errno
import os
import re
import shutil
from contextlib import closing
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

import fastursenum as urs
from fastursenum.errors import InputError
from fastursenum.jobs import checkpoint
from fastursenum.jobs.session import Session, Silent
from fastursenum.jobs.state import Job, Route, State
from fastursenum.search import classes
from fastursenum.theory import canonical
from tests.driving import engine_for
from tests.running import ROOT, cli, ticking_clock

pytestmark = pytest.mark.usefixtures("folder")
STORED = ROOT / "tests/data/checkpoints/earlier/classify-format-2-stopped/job.ckpt"
JOB = Path("job")
DESIGNS = np.array(list(urs.read(ROOT / "docs/classes/8-2.txt")), dtype=np.uint8)


@pytest.fixture
def save():
    """`save(k)` adds k more classes to a job, saves it, and gives the bytes of its file."""
    engine = engine_for("orbit", "list", 8, 2)
    state = State(Job(engine.problem), [Route.of(engine)])

    def save(more):
        state.route.tally.keep(DESIGNS[len(state.found) :][:more])
        file.save(state)
        return JOB.read_bytes()

    with closing(checkpoint.Checkpoint(JOB, Silent(), permanent=True)) as file:
        file.load()
        yield save


@pytest.fixture
def other_forms(monkeypatch):
    """Calling it makes canonical forms come out differently from then on."""

    def change(version):
        monkeypatch.setattr(canonical, "_HEURISTIC", "fs")
        monkeypatch.setattr(canonical, "_MOST_ROWS", 0)
        for tally in (classes.ClassTally, classes.ClassifyTally):
            monkeypatch.setattr(tally, "_forms", {})
        labelling = canonical.CanonicalForm.labelling.func

        def turned(form):
            """The same map, and then the first two columns and symbols swapped."""
            ranks = labelling(form)
            n = len(ranks) // 2
            return np.where(ranks % n < 2, ranks // n * n + 1 - ranks % n, ranks)

        monkeypatch.setattr(canonical.CanonicalForm, "labelling", property(turned))
        if version:
            monkeypatch.setattr(classes, "forms_version", lambda: version)

    return change


def test_a_save_packs_only_the_new_classes(save):
    first, second = save(60), save(1)
    assert second.startswith(first[: first.index(b"fastursenum state")])
    assert second.count(b"fastursenum state") == 1
    assert [len(checkpoint.read(Path(name)).found) for name in ("job.previous", "job")] == [60, 61]


def test_loading_computes_no_forms_but_a_few(save, monkeypatch):
    save(67)
    calls, real = [], canonical.canonical_form
    monkeypatch.setattr(canonical, "canonical_form", lambda design: calls.append(1) or real(design))
    assert checkpoint.read(JOB, classes=False).found == {}
    assert not calls
    assert checkpoint.read(JOB).route.tally.class_formula() == 4596255
    assert len(calls) == 2


def test_a_file_with_appended_saves_opens_at_the_last_that_is_whole():
    whole = STORED.read_bytes()
    ends = [
        state.end() + int(state[1]) for state in re.finditer(rb"state \S+ bytes:(\d+)\n", whole)
    ]
    assert len(ends) > 1

    def nodes_in(contents):
        JOB.write_bytes(contents)
        return checkpoint.read(JOB, classes=False).nodes

    for start, end in pairwise(ends):
        nodes = nodes_in(whole[:start])
        assert nodes < nodes_in(whole[:end])
        for at in range(start, end, 53):
            assert nodes_in(whole[:at]) == nodes_in(flipped(whole, at)) == nodes


def flipped(contents, at):
    return contents[:at] + bytes([contents[at] ^ 1]) + contents[at + 1 :]


def test_damage_is_refused_and_the_save_before_is_offered(save):
    save(50)
    whole = save(5)
    for at in range(0, len(whole), 53):
        for contents in (whole[:at], flipped(whole, at)):
            JOB.write_bytes(contents)
            with pytest.raises(InputError, match=r"damaged.*resume job\.previous"):
                checkpoint.read(JOB)


def test_a_record_that_is_missing_is_noticed(save):
    save(50)
    whole = save(5)
    record, state = whole.rindex(b"fastursenum classes"), whole.index(b"fastursenum state")
    JOB.write_bytes(whole[:record] + whole[state:])
    with pytest.raises(InputError, match="damaged"):
        checkpoint.read(JOB)


def test_after_a_full_disk_the_next_save_has_all_classes(save, monkeypatch):
    def full(_descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    first = save(50)
    with monkeypatch.context() as patch, pytest.warns(RuntimeWarning, match="intact"):  # noqa: PT031
        patch.setattr(os, "fsync", full)
        assert save(5) == first
    save(1)
    assert len(checkpoint.read(JOB).found) == 56


def test_a_job_with_a_torn_save_says_so_and_ends_exactly():
    shutil.copy(STORED, JOB)
    JOB.write_bytes(JOB.read_bytes()[:-20])
    result = cli("resume job --workers 1")
    assert "not whole" in result.stderr
    assert result.stdout.endswith("33 classes, 16737 reduced designs\n")
    assert (os.listdir(), cli("resume job").stdout) == (["job"], result.stdout)


@pytest.mark.parametrize("version", ["99.0", pytest.param(None, marks=pytest.mark.slow)])
@ticking_clock()
def test_forms_are_recomputed_if_igraph_or_our_use_of_it_has_changed(other_forms, version):
    urs.classify(5, 4, part=(1, 2), checkpoint="1")
    shutil.copy(STORED, JOB)
    before = checkpoint.read(Path("1")).found.keys()
    other_forms(version)
    assert before != checkpoint.read(Path("1")).found.keys()
    urs.classify(5, 4, part=(2, 2), checkpoint="2")
    assert len(urs.merge(["1", "2"]).classes) == 33
    first, second = (cli("resume job --workers 1") for _ in range(2))
    assert "Recomputing the canonical forms" in first.stderr
    assert "Recomputing" not in second.stderr
    assert first.stdout.endswith("33 classes, 16737 reduced designs\n")


def test_the_classes_of_a_worker_with_another_igraph_are_not_counted_twice(other_forms):
    theirs, ours = classes.ClassTally(version="0.1"), classes.ClassTally()
    theirs.keep(DESIGNS[:9])
    other_forms(None)
    ours.keep(DESIGNS[:9])
    assert ours.classes.keys() != theirs.classes.keys()
    ours.add(theirs)
    assert len(ours.classes) == 9


@pytest.mark.parametrize("line", ["classify 5 4", "list 5 4 --sample 9"])
def test_a_moved_job_knows_the_output_that_it_wrote_with_other_forms(other_forms, line):
    Path("a").mkdir()
    cli(f"{line} -o a/out --checkpoint a/job --workers 1")
    Path("a").rename("b")
    other_forms("99.0")
    written, designs = Path("b/out").read_bytes(), list(urs.read("b/out"))
    urs.write("b/out", designs[1:])
    for foreign in (Path("b/out").read_bytes(), b"# mine\n" + written):
        Path("b/out").write_bytes(foreign)
        assert "did not write" in cli("resume b/job").stderr
        assert Path("b/out").read_bytes() == foreign
    Path("b/out").write_bytes(written)
    assert cli("resume b/job").exit_code == 0
    assert len(list(urs.read("b/out"))) == len(designs)


def test_the_repr_of_a_session_leaves_out_the_classes():
    """`signal` takes it whenever a handler changes."""
    state = checkpoint.read(STORED)
    assert repr(Session(Silent(), state=state)).count("Invariants") == 0 < len(state.found)
