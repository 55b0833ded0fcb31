"""The checks under proofs/, on sizes that take moments. A broken search must fail them."""

import csv
import importlib
from fractions import Fraction
from pathlib import Path

import pytest

import fastursenum as urs
from fastursenum.search.column import engine as module
from fastursenum.search.column.engine import ColumnSearch
from proofs import five_symbols, subtrees
from proofs import urs_10_3 as proof
from tests.running import cli, ticking_clock


def break_search(monkeypatch, **fields):
    class Broken(ColumnSearch):
        def __init__(self, *arguments, **options):
            super().__init__(*arguments, **options)
            for name, value in fields.items():
                setattr(self._state, name, value)

    monkeypatch.setattr(module, "ColumnSearch", Broken)


@pytest.mark.parametrize(
    "script", sorted(path.stem for path in Path(proof.__file__).parent.glob("*.py"))
)
def test_each_script_has_help(script, monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", [script, "--help"])
    with pytest.raises(SystemExit, match="0"):
        importlib.import_module(f"proofs.{script}").main()
    assert capsys.readouterr().out.lower().startswith(f"usage: {script}")


def test_the_checks_hold(capsys):
    graphs = proof.check_roots(6, 3)
    proof.check_weights(6, 3, graphs, proof.check_triples(graphs))
    proof.check_control(6, 3, 3)
    proof.print_roots(6, 3)
    printed = capsys.readouterr().out
    assert "9 roots, for 760 labelled" in printed
    assert "26,640 arrays" in printed
    roots = list(csv.DictReader(printed.splitlines()[-10:]))
    for engine in ("column", "reference"):
        assert sum(Fraction(root[f"{engine}_designs"]) for root in roots) == 1051


@pytest.mark.parametrize("fault", [{"max_equal": 2}, {"max_parallel": 1}, {"pins": 1}])
def test_a_broken_search_fails_the_check_of_triples(monkeypatch, fault):
    graphs = proof.check_roots(6, 3)
    break_search(monkeypatch, **fault)
    with pytest.raises(SystemExit, match="FAILED"):
        proof.check_triples(graphs)


@pytest.mark.parametrize("fault", [{"bans": 0}, {"merges": 0}, {"in_pinned_orbit": 1}])
def test_broken_bans_or_merging_fail_the_check_of_weights(monkeypatch, fault):
    pinned = proof.check_triples(graphs := proof.check_roots(6, 3))
    break_search(monkeypatch, **fault)
    with pytest.raises(SystemExit, match="weights"):
        proof.check_weights(6, 3, graphs, pinned)


@pytest.mark.parametrize("fault", [{"max_equal": 0}, {"max_parallel": -1}])
def test_a_broken_search_fails_a_control(monkeypatch, fault):
    break_search(monkeypatch, **fault)
    with pytest.raises(SystemExit, match="not found again"):
        proof.check_control(*proof.CONTROLS[0])


def test_random_subtrees_agree_unless_the_search_is_broken(monkeypatch, capsys):
    subtrees.check(6, 3, samples=6)
    assert "designs in 6 subtrees" in capsys.readouterr().out
    break_search(monkeypatch, max_parallel=0)
    with pytest.raises(SystemExit, match="differ"):
        subtrees.check(6, 3, samples=6)


@pytest.mark.slow
def test_linear_algebra_gives_the_counts_on_five_symbols():
    assert [five_symbols.count(lam) for lam in (2, 4, 6)] == [6, 16_737, 8_951_528]


def test_a_lost_root_fails_the_checks(monkeypatch):
    roots = proof.reference.roots(6, 3)
    monkeypatch.setattr(proof.reference, "roots_with_pauses", lambda n, lam, mu: roots[1:])
    with pytest.raises(SystemExit, match="different roots"):
        proof.check_roots(6, 3)


def test_the_theorem_is_cited_with_its_command():
    known = urs.bounds(10, 3)
    assert (known.exists, known.k_lower, known.k_upper) == (False, 5, 5)
    assert "fastursenum count 10 3" in known.reasons["k_lower"]
    for line in ("construct 10 3", "find 10 3", "find 10 3 --distinct"):
        result = cli(line)
        assert (result.exit_code, result.stdout) == (1, "")
        assert "fastursenum count 10 3" in result.stderr


@pytest.mark.parametrize("search", [urs.count, urs.find])
@ticking_clock()
def test_a_search_does_not_cite_the_theorem(search):
    result = search(10, 3, engine="column", time_limit=0.01)
    assert not result.complete
    assert result.nodes > 0
