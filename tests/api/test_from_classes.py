"""`convert --expand` and `list --sample`, and a list from classes that is stopped often."""

import json
import os
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import fastursenum as urs
from fastursenum.jobs import checkpoint, outputs
from fastursenum.search import expansion, registry
from fastursenum.search.expansion import draw
from tests import naive
from tests.driving import as_tuples
from tests.released.checkpoint_format import editing
from tests.running import ROOT, cli, ticking_clock

pytestmark = pytest.mark.usefixtures("folder")
SHIPPED = ROOT / "docs" / "classes"


@pytest.mark.parametrize(
    ("n", "lam", "format"), [(4, 5, "text"), (6, 2, "gap"), (8, 1, "csv"), (5, 2, "latex")]
)
def test_a_class_file_expands_to_the_bytes_of_list(n, lam, format):
    listed = cli(f"list {n} {lam} --engine lex --format {format} --workers 1").stdout_bytes
    assert cli(f"convert {SHIPPED}/{n}-{lam}.txt --expand --format {format}").stdout_bytes == listed


def test_a_class_that_is_given_twice_and_unreduced_is_expanded_once():
    found = urs.classify(6, 2).classes[0]
    urs.write("two", [found.design[::-1, ::-1], found.design.argsort()], names="abcdef")
    urs.convert("two", "all", expand=True, keep_names=True)
    assert len(set(as_tuples([np.array(list(urs.read("all")))]))) == found.reduced == 60
    assert Path("all").read_text().startswith("a b c d e f\n")


@pytest.mark.parametrize(
    ("designs", "words"),
    [
        ([[[0, 1, 2], [1, 2, 0], [2, 0, 1]]], "Design 1 is no URS"),
        ([[[0, 0, 1, 1], [1, 1, 0, 0]]], "no permutations. Only μ = 1"),
        ([urs.construct(4, 1), urs.construct(4, 2)], "Design 2 is 8 × 4, not 4 × 4"),
        ([urs.construct(17, 2)], "up to 16"),
    ],
)
def test_what_cannot_be_expanded_is_refused(designs, words):
    urs.write("in", designs)
    result = cli("convert in --expand -o out --from text")
    assert (result.exit_code, os.listdir()) == (2, ["in"])
    assert words in result.stderr


@pytest.mark.parametrize("file", ["out.csv", "out.gz"])
@ticking_clock()
@pytest.mark.slow
def test_the_shortest_runs_each_get_on_with_a_list_from_classes(monkeypatch, file):
    monkeypatch.setattr(outputs, "_BATCH_BYTES", 20_000)
    line = f"list 6 2 --engine orbit -o {file} --checkpoint job --workers 1"
    assert cli(f"{line} --limit 1").exit_code == 0
    written = [1]
    while cli(f"{line} --time-limit 0.001").exit_code == 3:
        written.append(checkpoint.read(Path("job")).written.designs)
        assert written[-1] > written[-2]
    assert len(written) > 2
    assert np.array_equal(list(urs.read(file)), list(urs.designs(6, 2, engine="lex")))


def test_a_list_that_knows_only_how_many_it_wrote_goes_on():
    line = "list 6 2 --engine orbit -o out --checkpoint job --workers 1"
    cli(f"{line} --limit 77")
    with editing(Path("job")) as state:
        del state["written"]["last"]
    assert cli(line).exit_code == 0
    assert Path("out").read_bytes() == cli("list 6 2 --engine lex --workers 1").stdout_bytes


def looks_uniform(drawn, population):
    """Pearson's χ² is within four standard deviations of its mean."""
    seen, freedom = Counter(as_tuples([drawn])), len(population) - 1
    assert seen.keys() <= set(population)
    each = len(drawn) / len(population)
    chi_squared = sum((seen[design] - each) ** 2 / each for design in population)
    return abs(chi_squared - freedom) < 4 * (2 * freedom) ** 0.5


@pytest.mark.parametrize(
    ("n", "lam", "distinct"),
    [(4, 3, False), (4, 3, True), pytest.param(5, 2, False, marks=pytest.mark.slow)],
)
def test_samples_are_uniform(n, lam, distinct):
    drawn = urs.sample(n, lam, 1500, seed=7, distinct=distinct)
    assert looks_uniform(drawn, naive.designs(n, lam, distinct))


def test_biased_samplers_fail_that_test():
    population, chance = naive.designs(4, 3), np.random.default_rng(7)
    classes = urs.classify(4, 3).classes
    classes_alike = [replace(found, reduced=1) for found in classes]
    assert not looks_uniform(np.concatenate(list(draw(classes_alike, 1500, 7))), population)

    def by_any_row(design):
        """It favours a repeated row as the identity."""
        return sorted(design[chance.integers(12)].argsort()[design].tolist())

    drawn = np.array([by_any_row(design) for design in urs.sample(4, 3, 1500)])
    assert not looks_uniform(drawn, population)


def test_classes_too_large_for_a_machine_word_are_drawn_in_proportion():
    vast = [replace(found, reduced=found.reduced << 70) for found in urs.classify(4, 3).classes]
    assert looks_uniform(np.concatenate(list(draw(vast, 1500, 7))), naive.designs(4, 3))


def test_a_larger_sample_begins_with_a_smaller_across_batches(monkeypatch):
    monkeypatch.setattr(expansion, "_CELLS_DRAWN_AT_ONCE", 500)
    assert np.array_equal(urs.sample(4, 3, 47)[:25], urs.sample(4, 3, 25))


def test_a_sample_depends_only_on_the_seed_and_the_classes():
    line = "list 6 3 --sample 4 --seed 5 --format json --workers 1"
    result = cli(line)
    assert (result.exit_code, "no effect" in result.stderr) == (0, False)
    assert cli(f"{line} --engine column").stdout == result.stdout
    assert cli(f"{line} --classes {SHIPPED}/6-3.txt").stdout == result.stdout
    assert cli(f"{line} --seed 6").stdout != result.stdout
    more = urs.sample(6, 3, 300, seed=5, classes=urs.classify(6, 3).classes)
    assert (more[:4] + 1).tolist() == [json.loads(line) for line in result.stdout.splitlines()]


def test_a_sample_goes_beyond_the_limit_of_list():
    for design in urs.sample(17, 2, 3, classes=[urs.construct(17, 2)]):
        verdict = urs.verify(design)
        assert (verdict.ok, verdict.reduced) == (True, True)


@ticking_clock()
def test_a_stopped_sample_writes_nothing_and_resumes():
    line = "list 5 4 --sample 3 --seed 2 --workers 1"
    stopped = cli(f"{line} -o out --checkpoint job --time-limit 0.001")
    assert (stopped.exit_code, stopped.stdout, list(Path().glob("out*"))) == (3, "", [])
    assert urs.status("job").job.startswith("list 5 4 --sample 3 --seed 2")
    data = json.loads(cli("resume job --workers 1 --json").stdout)
    assert (data["count"], data["sample"], data["seed"]) == (16737, 3, 2)
    assert Path("out").read_text() == cli(line).stdout

    with pytest.raises(urs.UndecidedError, match="resume other"):
        urs.sample(5, 4, 3, seed=2, checkpoint="other", time_limit=0.001)
    assert np.array_equal(urs.resume("other"), list(urs.read("out")))


@ticking_clock()
def test_the_library_keeps_an_automatic_checkpoint_until_the_sample_is_written(monkeypatch):
    def disk_full(*_):
        raise urs.InputError("The disk is full.")

    cli("list 5 4 --sample 3 -o out --time-limit 0.001 --workers 1")
    (saved,) = os.listdir()
    with monkeypatch.context() as patch:
        patch.setattr("fastursenum.formats.atomic.write_file", disk_full)
        with pytest.raises(urs.InputError, match="full"):
            urs.resume(saved)
    assert urs.status(saved).complete
    assert (urs.resume(saved).sample, os.listdir()) == (3, ["out"])


def test_a_finished_classification_serves_any_sample_and_stays_as_it_is():
    urs.classify(6, 2, output="classes", checkpoint="job")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert np.array_equal(
        urs.sample(6, 2, 9, seed=1, checkpoint="job"), urs.sample(6, 2, 9, seed=1)
    )
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize(
    ("options", "code", "words"),
    [
        ("6 1 --sample 1", 1, "no URS(6,1)"),
        ("3 1 --sample 1", 1, "no URS(3,1)"),
        ("4 7 --sample 1 --distinct", 1, "with distinct rows"),
        (f"4 7 --sample 1 --distinct --classes {SHIPPED}/4-7.txt", 2, "no design with distinct"),
        (f"4 2 --sample 1 --classes {SHIPPED}/4-3.txt", 2, "not 8 × 4"),
        (f"4 3 --classes {SHIPPED}/4-3.txt", 2, "needs --sample"),
        ("4 2 --sample 0", 2, "--sample"),
        ("4 2 --sample 1 --limit 1", 2, "Leave out --limit"),
        ("4 6 --sample 1 --psca 3", 2, "--psca"),
        ("4 2 --sample 1 --engine lex", 2, "lex"),
    ],
)
def test_a_sample_that_cannot_be_drawn(options, code, words):
    result = cli(f"list {options} -o out --workers 1")
    assert (result.exit_code, result.stdout, os.listdir()) == (code, "", [])
    assert words in result.stderr


def test_a_sample_does_not_replace_its_classes():
    urs.write("classes", urs.construct(4, 2))
    before = Path("classes").read_bytes()
    done = cli("list 4 2 --sample 1 --classes classes -o ./classes")
    assert (done.exit_code, "holds the classes" in done.stderr) == (2, True)
    assert Path("classes").read_bytes() == before


def test_a_sample_that_fits_no_workbook_is_refused_before_the_search():
    done = cli("list 6 1 --sample 200000 -o many.xlsx")  # A search would say that none exists.
    assert (done.exit_code, "holds only" in done.stderr) == (2, True)


@ticking_clock()
def test_a_stopped_sample_does_not_call_its_seed_unused():
    done = cli("list 6 3 --sample 1 --seed 4 --time-limit 0.0001 --workers 1")
    assert (done.exit_code, "no effect" in done.stderr) == (3, False)


def test_a_sample_too_large_for_the_memory_is_refused():
    with pytest.raises(urs.InputError, match="cells in memory"):
        urs.sample(6, 3, 10**7)


@pytest.mark.parametrize(("first", "limit"), [(100, 400), (600, None), (700, None), (700, 400)])
def test_an_iterator_starts_by_rows_and_goes_on_by_classes(monkeypatch, first, limit):
    def choose(name, problem, limit):
        return registry.build("lex" if limit and limit <= first else "column", problem)

    expected = list(urs.designs(6, 2, limit=limit))
    monkeypatch.setattr(registry, "choose", choose)
    monkeypatch.setattr("fastursenum.api.search._FIRST_DESIGNS", first)
    assert np.array_equal(list(urs.designs(6, 2, limit=limit)), expected)
