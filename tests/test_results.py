"""The recorded results against their class representatives, and against the page."""

import json
from math import factorial

import pytest

import fastursenum as urs
from fastursenum.properties import is_indecomposable
from fastursenum.theory.canonical import canonical_form
from tests import naive
from tests.running import ROOT

DOCS = ROOT / "docs"
RESULTS = {
    (entry["n"], entry["lambda"]): entry
    for entry in json.loads((DOCS / "results.json").read_text())
}


@pytest.mark.parametrize("path", sorted((DOCS / "classes").iterdir()), ids=lambda path: path.stem)
def test_the_representatives_add_up_to_the_count(path):
    n, lam = map(int, path.stem.split("-"))
    designs = list(urs.read(path))
    assert all(design.shape == (lam * n, n) and naive.is_urs(design.tolist()) for design in designs)
    forms = [canonical_form(design) for design in designs]
    assert (
        len({form.design.tobytes() for form in forms}) == RESULTS[n, lam]["classes"] == len(forms)
    )
    rows = [len({row.tobytes() for row in design}) for design in designs]
    sizes = [2 * factorial(n) * d // form.aut for d, form in zip(rows, forms, strict=True)]
    assert sum(sizes) == RESULTS[n, lam]["count"]
    distinct = [size for size, d in zip(sizes, rows, strict=True) if d == lam * n]
    assert sum(distinct) == RESULTS[n, lam]["distinct"]
    assert sum(map(is_indecomposable, designs)) == RESULTS[n, lam]["indecomposable"]


def test_the_page_shows_every_result():
    page = (DOCS / "results.md").read_text(encoding="utf-8")
    assert len(RESULTS) > 20
    for (n, lam), result in RESULTS.items():
        assert f"| ({n},{lam}) | {'' if result['complete'] else '≥ '}{result['count']:,} |" in page
