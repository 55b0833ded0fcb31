"""`--psca` through the commands and functions that search."""

import pytest
from click.testing import CliRunner

import fastursenum as urs
from fastursenum.cli.main import main
from fastursenum.search import expansion
from fastursenum.theory.verifier import verify
from tests.running import cli, ticking_clock


def run(words):
    return CliRunner().invoke(main, [*words.split(), "--workers", "1", "--no-checkpoint"])


@pytest.mark.parametrize(("n", "lam", "strength"), [(6, 2, 3), (4, 6, 3), (4, 12, 4)])
def test_the_list_is_the_plain_list_filtered(n, lam, strength):
    expected = [each.tolist() for each in urs.designs(n, lam) if verify(each, psca=strength)]
    assert expected
    assert [each.tolist() for each in urs.designs(n, lam, psca=strength)] == expected
    by_classes = urs.designs(n, lam, psca=strength, engine="column")
    assert [each.tolist() for each in by_classes] == expected
    result = urs.count(n, lam, psca=strength, double_check=True)
    assert (result.count, result.routes) == (len(expected), ["cover", "column"])


def test_a_low_strength_is_left_to_the_faster_engines():
    result = urs.count(7, 2, psca=2)
    assert result.count == 120
    assert result.engine == "column"
    assert urs.count(10, 1, psca=1, engine="lex").count == 0


@ticking_clock()
def test_a_stopped_count_goes_on_from_its_checkpoint(tmp_path):
    whole, stops = urs.count(4, 27, psca=3).count, 0
    options = {"psca": 3, "checkpoint": tmp_path / "job.ckpt", "time_limit": 0.001}
    while not (result := urs.count(4, 27, **options)).complete:
        stops += 1
        options["time_limit"] *= 2
    assert stops
    assert result.count == whole


@ticking_clock()
@pytest.mark.parametrize("engine", ["column", "cover"])
def test_both_routes_go_on_from_a_checkpoint(tmp_path, engine):
    options = {"psca": 3, "engine": engine, "double_check": True, "time_limit": 0.001}
    counts = []
    while not (result := urs.count(4, 9, checkpoint=tmp_path / "job", **options)).complete:
        counts.append(result.count)
    assert counts
    assert [*counts, result.count] == sorted([*counts, 48])
    assert urs.resume(tmp_path / "job").count == result.count == 48


@pytest.mark.parametrize("engine", ["column", "cover"])
def test_parts_count_a_class_once_however_many_meet_it(tmp_path, engine):
    paths = [tmp_path / str(part) for part in (1, 2, 3)]
    for part, path in enumerate(paths, 1):
        urs.count(4, 9, psca=3, engine=engine, double_check=True, part=(part, 3), checkpoint=path)
    merged = urs.merge(paths)
    assert (merged.count, sorted(merged.routes)) == (48, ["column", "cover"])


@pytest.mark.parametrize("distinct", ["", "--distinct"])
def test_a_list_by_classes_goes_on_after_its_limit(tmp_path, monkeypatch, distinct):
    monkeypatch.setattr(expansion, "WINDOW_BYTES", 200)
    line = f"list 4 {3 if distinct else 9} --psca 3 {distinct} --workers 1"
    job = f"{line} --engine column -o {tmp_path / 'out'} --checkpoint {tmp_path / 'job'}"
    assert (cli(f"{job} --limit 1").exit_code, cli(job).exit_code) == (0, 0)
    assert (tmp_path / "out").read_bytes() == cli(f"{line} --engine cover").stdout_bytes != b""


def test_workers_count_by_classes():
    assert urs.count(6, 2, psca=3, engine="column", workers=2).count == 32


def test_an_estimate_by_classes_counts_only_the_arrays():
    assert urs.estimate(6, 2, psca=3, engine="column").count_expected == 32


@pytest.mark.parametrize(
    ("words", "code"),
    [
        ("find 6 20 --psca 5", 0),
        ("find 5 2 --psca 3", 1),
        ("count 4 3 --psca 3 --engine lex", 2),
        ("count 4 3 --psca 5", 2),
        ("count 1 3 --psca 2", 2),
        ("classify 4 3 --psca 2", 2),
    ],
)
def test_exit_codes(words, code):
    assert run(words).exit_code == code
