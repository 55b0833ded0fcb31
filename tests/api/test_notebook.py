"""The library as someone meets it at a prompt: help, reprs, mistakes and the bar."""

import inspect
import sys
from types import SimpleNamespace

import pytest

import fastursenum as urs
from fastursenum.jobs import session
from tests.running import ticking_clock

pytestmark = pytest.mark.usefixtures("folder")


def test_no_signature_hides_its_options():
    for name in urs.__all__:
        if inspect.isfunction(function := getattr(urs, name)):
            assert "**" not in str(inspect.signature(function)), name
    assert inspect.signature(urs.find).parameters["checkpoint_every"].default == 60


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: urs.count(5, 2, worker=2),
            r"count\(\) got an unexpected keyword argument 'worker'",
        ),
        (lambda: urs.find(5, 2, colour=2), r"find\(\) got an unexpected keyword"),
        (lambda: urs.closest(5, 1, timelimit=2), r"closest\(\).*'timelimit'"),
        (lambda: urs.list_designs(5, 2, "out", part=(1, 2)), r"list_designs\(\) got an unexpected"),
        (lambda: urs.classify(5), r"classify\(\) missing .* 'lam'"),
        (lambda: urs.count(5, 2, checkpoint=3), "The checkpoint must be the name"),
        (lambda: urs.count(5, "2"), "λ must be a whole number"),
        (lambda: urs.estimate(5, 2, time_limit="1h"), "The time limit must"),
        (lambda: urs.status(None), "The path must"),
        (lambda: urs.resume(3), "The checkpoint must"),
        (lambda: urs.merge(3), "A part must"),
    ],
)
def test_a_type_error_names_the_call_or_the_argument(call, message):
    with pytest.raises(TypeError, match=f"^{message}"):
        call()


def test_reprs_are_short():
    classes, found = urs.classify(6, 2, checkpoint="job"), urs.find(6, 3)
    assert "count=600, classes=<list of 2>" in repr(classes)
    assert "design=<18 × 6>" in repr(found)
    urs.count(5, 2, part=(1, 1000), checkpoint="part")
    others = urs.status("job"), urs.merge("part"), urs.estimate(5, 2), urs.closest(8, 1)
    for result in (classes, classes.classes[0], found, urs.table([(4, 1)]), *others):
        assert len(repr(result)) < 200
        assert "\n" not in repr(result)


def test_found_says_whether_there_is_a_design():
    assert (urs.find(6, 3).found, urs.find(6, 1).found) == (True, False)


@pytest.fixture
def notebook(monkeypatch):
    """All that is put into the one output of a stand-in for a notebook."""
    shown = []

    def show(data, raw):
        shown.append(data)

    handle = SimpleNamespace(display=show, update=show)
    ipython = SimpleNamespace(
        get_ipython=lambda: SimpleNamespace(kernel=None),
        display=SimpleNamespace(DisplayHandle=lambda: handle),
    )
    monkeypatch.setitem(sys.modules, "IPython", ipython)
    monkeypatch.setattr(session, "_BAR_AFTER", 0)
    monkeypatch.setattr(session, "_BAR_EVERY", 1e-9)
    return shown


@ticking_clock(tick=0.01)
def test_a_notebook_gets_a_bar_only_on_request_and_only_while_the_search_runs(notebook):
    urs.count(8, 2, engine="lex", time_limit=1)
    assert notebook == []
    urs.count(8, 2, engine="lex", time_limit=1, progress=True)
    assert notebook[1]["text/html"].startswith("<progress></progress> count ≥ ")
    assert notebook[-1] == {"text/plain": ""}


@ticking_clock()
def test_the_bar_in_a_notebook_shows_the_share(notebook):
    session.Display(quiet=False).progress(1, 0.25, "25.0% done")
    assert notebook[-1]["text/html"].startswith('<progress value="0.250"></progress> 25.0% done')


def test_a_signature_does_not_spell_out_what_an_array_may_be():
    for function in urs.sample, urs.verify, urs.inspect, urs.isomorphic, urs.fairness, urs.stack:
        assert "_SupportsArray" not in str(inspect.signature(function)), function
    assert "ArrayLike" in str(inspect.signature(urs.properties.parts))


def test_a_result_or_a_file_in_place_of_a_design_gets_a_way_out():
    with pytest.raises(urs.InputError, match=r"not a Schedule\. Pass its `design`"):
        urs.fairness(urs.schedule(3, 6))
    with pytest.raises(urs.InputError, match=r"not a str\. `read` opens"):
        urs.isomorphic("a.txt", "b.txt")
