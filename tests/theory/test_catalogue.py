"""Every entry of the catalogue is what it claims to be."""

import shlex
from types import SimpleNamespace

import numpy as np
import pytest

from fastursenum.theory import groups, recipes
from tests import naive
from tests.matchings import is_fixed

ENTRIES = [SimpleNamespace(**entry, lam=entry["lambda"]) for entry in recipes.catalogue()]
each_entry = pytest.mark.parametrize("entry", ENTRIES, ids=lambda entry: f"{entry.n}-{entry.lam}")


def test_it_holds_the_designs_that_the_docs_cite():
    cited = {(6, 3), (10, 5), (10, 9), (14, 21), (18, 9), (18, 27), (22, 15), (22, 33), (26, 33)}
    sizes = [(entry.n, entry.lam) for entry in ENTRIES]
    assert cited <= set(sizes)
    assert sizes == sorted(sizes)


@each_entry
def test_the_design_is_reduced_and_its_group_fixes_it(entry):
    design = np.array(entry.design) - 1
    rows = design.tolist()
    assert design.shape == (entry.lam * entry.n, entry.n)
    assert (np.sort(design) == rows[0]).all()
    assert rows[0] == list(range(entry.n))
    assert rows == sorted(rows)
    assert naive.is_urs(rows)
    assert entry.distinct == (len(set(map(tuple, rows))) == len(rows))
    assert is_fixed(rows, groups.parse_maps("\n".join(entry.group), entry.n))


@each_entry
def test_the_command_names_the_entry(entry):
    *words, group = shlex.split(entry.command)
    assert words[:4] == ["fastursenum", "find", str(entry.n), str(entry.lam)]
    assert words[4:] in (["--symmetry"], ["--distinct"] * entry.distinct + ["--symmetry"])
    assert len(groups.parse_maps(group, entry.n)) == len(entry.group)


@each_entry
def test_no_formula_is_as_good(entry):
    formulas = recipes.formulas(entry.n)
    rivals = [r.lam for r in formulas if r.lam % 2 and r.distinct >= entry.distinct]
    assert all(lam > entry.lam for lam in rivals)
