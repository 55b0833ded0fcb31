"""`construct`, `product`, `stack`, `bounds` and `inspect`, as a user types them."""

import json
import shlex
import subprocess
import sys
from decimal import Decimal
from functools import partial

import numpy as np
import pytest
from click.testing import CliRunner

import fastursenum as urs
from fastursenum import api, properties
from fastursenum.cli.main import main
from fastursenum.errors import InputError
from fastursenum.theory import recipes
from fastursenum.theory.verifier import verify
from tests import samples

FIGURE_1 = shlex.quote(str(samples.DATA / "figure1_5_2.txt"))
FIGURE_2 = shlex.quote(str(samples.DATA / "figure2_6_3.txt"))


def run(words, stdin=None):
    return CliRunner().invoke(main, shlex.split(words), input=stdin)


def design_of(words, stdin=None):
    result = run(words, stdin)
    assert result.exit_code == 0, result.stderr
    return np.loadtxt(result.stdout.splitlines(), dtype=int, ndmin=2) - 1


@pytest.mark.parametrize(
    ("words", "n", "lam", "mu"),
    [
        ("1", 1, 1, 1),
        ("8", 8, 1, 1),
        ("6", 6, 2, 1),
        ("12 3", 12, 3, 1),
        ("5 4 --distinct", 5, 4, 1),
        ("3 2 --mu 3", 3, 2, 3),
        ("3 3 --mu 2 --distinct", 3, 3, 2),
        ("3 7 --mu 6 --seed 1", 3, 7, 6),
        ("5 6 --method cyclic", 5, 6, 1),
        ("5 6 --method dihedral --distinct", 5, 6, 1),
        ("4 2 --method elementary", 4, 2, 1),
        ("8 --method derangements", 8, 15, 1),
        ("10 9 --method hyperoval", 10, 9, 1),
        ("14 --method doubling", 14, 7, 1),
        ("12 --method linear", 12, 19, 1),
        ("14 17 --method coprime", 14, 17, 1),
        ("10 --method prime-power", 10, 65, 1),
        ("10 --method quadratic --distinct", 10, 167, 1),
        ("--abelian 3,3", 9, 2, 1),
        ("--group (1,2,3,4,5),(2,5)(3,4)", 5, 2, 1),
        ("4 6 --group (1,2,3),(2,3,4) --mu 2 --seed 0", 4, 6, 2),
    ],
)
def test_construct(words, n, lam, mu):
    design = design_of(f"construct {words}")
    verdict = verify(design)
    assert (verdict.ok, verdict.n, verdict.lam, verdict.mu) == (True, n, lam, mu)
    assert verdict.reduced == ("--seed" not in words)
    assert "--distinct" not in words or not properties.repeated_rows(design)


def test_the_design_with_an_odd_number_of_rows_is_that_of_the_manual():
    rows = " ".join("".join(map(str, row)) for row in design_of("construct 3 3 --mu 2") + 1)
    assert f"`{rows}`" in (samples.DATA.parents[1] / "docs/paper.md").read_text(encoding="utf-8")


def test_the_command_offers_every_method():
    assert api.METHODS == recipes.METHOD_NAMES


def test_the_recipe_goes_to_standard_error():
    assert "product of URS(2,1)" in run("construct 12 3").stderr
    assert run("construct 12 3 --quiet").stderr == ""


@pytest.mark.parametrize(
    ("words", "code", "phrases"),
    [
        ("construct 6 1", 1, ["Proposition 2", "is 2"]),
        ("construct 5 3", 1, ["Observation 3", "2 and 4"]),
        ("construct 6 1 --method hyperoval", 1, ["Proposition 2"]),
        ("construct 4 9 --distinct", 1, ["4! different rows", "is 6"]),
        ("construct --group (1,2,3)", 1, ["points 1 and 2"]),
        ("construct 4 --group (1,2,3),(1,2)", 1, ["points 1 and 4"]),
        ("construct 3 3 --group (1,2,3),(1,2)", 1, ["Observation 3"]),
        ("construct 46 3", 3, ["2 and 4"]),
        ("construct 18 3", 3, ["2 and 4"]),
        ("construct 5 3 --mu 2", 1, ["URS(5,3,2)", "count 5 3 --mu 2", "2 and 4"]),
        ("construct 6 1 --mu 5", 1, ["URS(6,1,5)", "power of two"]),
        ("construct 2 4 --mu 2 --distinct", 1, ["different rows"]),
        ("construct 5 3 --mu 4", 3, ["URS(5,3,4)", "2 and 4"]),
        ("construct 3 5 --mu 2 --distinct", 3, ["URS(3,5,2) with distinct rows"]),
        ("construct 10 5 --method hyperoval", 3, ["is 7"]),
        ("construct 10 8 --method hyperoval", 3, ["7 and 9"]),
        ("construct 40 --method derangements", 2, ["328,031,781,305,515,662,375,000 rows"]),
        ("construct 6 1000000000000", 2, ["6,000,000,000,000 rows"]),
        ("construct 6 2 --mu 1000000000", 2, ["too large"]),
        ("construct 1000000000000", 2, ["limit"]),
        ("construct 12 --method hyperoval", 2, ["2ᵏ + 2"]),
        ("construct 10 --method coprime --distinct", 2, ["repeated rows"]),
        ("construct 6 --method doubling --distinct", 2, ["repeated rows"]),
        ("construct --abelian 2,2 --distinct", 2, ["repeated rows"]),
        ("construct 5 --abelian 2,3", 2, ["order 6"]),
        ("construct --abelian 2,x", 2, ["such as 3,3"]),
        ("construct --group (1,2) --method cyclic", 2, ["only one"]),
        ("construct", 2, ["number of symbols"]),
        ("construct 0", 2, ["n must"]),
        ("construct 4 0", 2, ["λ must"]),
        ("construct 4 --seed -1", 2, ["seed"]),
        ("construct 3 --names A,B", 2, ["3 symbols, not 2"]),
        ("construct 3 --names A,B,A", 2, ["same name"]),
        ("construct 3 --names A,,B", 2, ["cannot name"]),
        (f"stack {FIGURE_1} {FIGURE_2}", 2, ["5 and 6"]),
        ("product - -", 2, ["only one"]),
        ("bounds 0", 2, ["n must"]),
        ("bounds 4 0", 2, ["λ must"]),
        (f"inspect {FIGURE_1} --columns 1 6", 2, ["from 1 to 5"]),
    ],
)
def test_no_unknown_and_bad_input(words, code, phrases):
    result = run(words)
    assert (result.exit_code, result.stdout) == (code, "")
    assert [phrase for phrase in phrases if phrase not in result.stderr] == []


def test_a_seed_shuffles_rows_and_symbols_but_keeps_the_balance():
    first, again, other = (design_of(f"construct 7 4 --seed {seed}") for seed in (1, 1, 2))
    assert first.tolist() == again.tolist()
    assert sorted(first.tolist()) not in (first.tolist(), sorted(other.tolist()))
    assert verify(first)
    assert properties.is_carry_over_balanced(first)


def test_names():
    result = run("""construct --names 'Ann, "Lee, Bo",=1+1' --json""")
    found = json.loads(result.stdout)
    assert (found["n"], found["lambda"], found["mu"]) == (3, 2, 1)
    assert found["design"][0] == ["Ann", "Lee, Bo", "=1+1"]
    assert run("construct 2 --names A,B --format csv").stdout == "A,B\nB,A\n"


def test_json_beside_a_file(tmp_path):
    path = tmp_path / "design.json"
    found = json.loads(run(f"construct 4 --json -o {shlex.quote(str(path))}").stdout)
    assert found["design"] == json.loads(path.read_text()) == (urs.construct(4) + 1).tolist()


def test_product_and_stack():
    product = design_of(f"product - {FIGURE_2}", "1 2\n2 1\n")
    assert np.array_equal(product, urs.product([[0, 1], [1, 0]], samples.FIGURE_2))
    stack = design_of(f"stack {FIGURE_2} -", run("construct 6 2").stdout)
    assert np.array_equal(stack, np.concatenate([samples.FIGURE_2, urs.construct(6, 2)]))


def test_a_transposed_design(tmp_path):
    np.savetxt(tmp_path / "wide.txt", samples.FIGURE_2.T + 1, fmt="%d")
    path = shlex.quote(str(tmp_path / "wide.txt"))
    assert "--transpose" in run(f"inspect {path}").stderr
    assert run(f"inspect {path} --transpose").stdout == run(f"inspect {FIGURE_2}").stdout
    assert design_of(f"stack {path} {path} --transpose").shape == (36, 6)
    assert design_of(f"product {path} {path} --transpose").shape == (324, 36)


def test_stack_keeps_names_and_does_not_mix_them(tmp_path):
    path = shlex.quote(str(tmp_path / "named.txt"))
    run(f"construct --names A,B -o {path}")
    assert run(f"stack {path} {path}").stdout == 2 * "A B\nB A\n"
    assert "differently" in run(f"stack {path} -", "X Y\nY X\n").stderr


def test_doses_are_names_too(tmp_path):
    path = shlex.quote(str(tmp_path / "doses.txt"))
    run(f"construct --names 10,20 -o {path}")
    assert run(f"stack {path} {path}").stdout == 2 * "10 20\n20 10\n"
    for other in ("20 30\n30 20\n", "1 2\n2 1\n", "0 1\n1 0\n"):
        refused = run(f"stack {path} -", other)
        assert refused.exit_code == 2
        assert "differently" in refused.stderr
    assert "1 = 10, 2 = 20" in run(f"convert {path}").stderr


def test_counting_from_zero_is_no_naming(tmp_path):
    path = shlex.quote(str(tmp_path / "plain.txt"))
    run(f"construct 2 -o {path}")
    assert run(f"stack {path} -", "0 1\n1 0\n").stdout == 2 * "1 2\n2 1\n"
    assert run("convert -", "0 1\n1 0\n").stderr == ""


@pytest.mark.parametrize(
    "call",
    [
        lambda path: urs.construct(abelian=3),
        lambda path: urs.table(cases=5),
        lambda path: urs.write(path, [[0]], names=5),
        lambda path: urs.plot([[0]], names=5),
    ],
)
def test_a_number_in_place_of_a_list(call, tmp_path):
    with pytest.raises(InputError, match="as a list"):
        call(tmp_path / "design.txt")


@pytest.mark.parametrize(
    ("words", "expected", "phrase"),
    [
        ("6 3", {"exists": True, "k_lower": 3, "k_upper": 3, "dihedral_count": 60}, "exists: yes"),
        ("6 1", {"exists": False, "lambda": 1}, "exists: no"),
        ("46 3", {"exists": None, "k_lower": 3}, "exists: unknown"),
        ("14", {"exists": None, "k_upper_paper": 10395}, "10,395 in the paper"),
        ("7 4", {"k_lower": None, "k_upper": None, "max_repeats": 2}, "not defined"),
        ("7 4 --distinct", {"exists": True, "max_repeats": 1}, "distinct rows"),
        ("4 7 --distinct", {"exists": False, "k_upper": 1}, "distinct"),
    ],
)
def test_bounds(words, expected, phrase):
    result = run(f"bounds {words}")
    assert result.exit_code == 0
    assert phrase in result.stdout
    assert json.loads(run(f"bounds {words} --json").stdout).items() >= expected.items()


def test_bounds_with_more_digits_than_python_prints():
    limit = sys.get_int_max_str_digits()
    assert f"~{Decimal(urs.bounds(4006).dihedral_count):.3e}" in run("bounds 4006").stdout
    assert "n=4006" in repr(urs.bounds(4006))
    found = json.loads(run("bounds 4006 --json").stdout, parse_int=str)
    assert len(found["dihedral_count"]) > 10_000
    assert sys.get_int_max_str_digits() == limit


def test_inspect():
    lines = [line.split() for line in run(f"inspect {FIGURE_1} --columns 2 5").stdout.splitlines()]
    assert ["automorphisms", "400"] in lines
    assert lines[-5] == ["1", "0", "1", "1", "0", "0"]

    result = run("inspect - --json --frequencies --columns 1 2", "1 2 3\n2 3 1\n3 1 2\n")
    (found,) = json.loads(result.stdout)["designs"]
    assert result.exit_code == 0
    assert (found["ok"], found["lambda"], found["deviation"]) == (False, 1, 9)
    assert found["frequency_matrix"] == [[0, 1, 0], [0, 0, 1], [1, 0, 0]]
    assert found["row_frequencies"] == found["column_frequencies"] == 3 * [[1, 1, 1]]


def test_building_imports_nothing_heavy():
    script = (
        "import sys, fastursenum as urs; urs.construct(12, 5); urs.bounds(10, 3);"
        "print({'numba', 'sympy', 'igraph'} & set(sys.modules))"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=samples.DATA.parents[1])
    assert printed.strip() == b"set()"


@pytest.mark.parametrize(
    ("words", "call"),
    [
        ("bounds 6", lambda: urs.bounds(6)),
        ("bounds 10 5 --distinct", lambda: urs.bounds(10, 5, distinct=True)),
        ("schedule 3 --trials 6 --seed 2", lambda: urs.schedule(3, 6, seed=2)),
        (f"isomorphic {FIGURE_1} {FIGURE_1}", lambda: urs.isomorphic(*2 * [samples.FIGURE_1])),
        (
            f"isomorphic {FIGURE_1} {FIGURE_2}",
            lambda: urs.isomorphic(samples.FIGURE_1, samples.FIGURE_2),
        ),
    ],
)
def test_to_json_is_what_the_command_prints(words, call):
    assert call().to_json() == json.loads(run(f"{words} --json").stdout)


@pytest.mark.parametrize(
    "matrix", [samples.FIGURE_2, np.array([[0, 1, 2], [1, 2, 0]]), np.array([[0, 0], [1, 1]])]
)
@pytest.mark.parametrize(
    ("words", "call"),
    [
        ("inspect -", urs.inspect),
        ("inspect - --aut", partial(urs.inspect, aut=True)),
        ("inspect - --parts", partial(urs.inspect, parts=True)),
        ("verify -", urs.verify),
        ("verify - --psca 3", partial(urs.verify, psca=3)),
        ("verify - --psca 4", partial(urs.verify, psca=4)),
    ],
)
def test_to_json_is_the_commands_entry_for_that_matrix(words, call, matrix):
    printed = run(f"{words} --json", json.dumps((matrix + 1).tolist())).stdout
    (entry,) = json.loads(printed)["designs"]
    del entry["cells"]  # the matrix's place in the file
    assert call(matrix).to_json() == entry


def test_the_library_gives_the_recipe_that_the_command_prints():
    said = []
    urs.construct(6, 5, mu=2, on_recipe=said.append)
    assert said == [json.loads(run("construct 6 5 --mu 2 --json").stdout)["recipe"]]
    assert said[0].endswith("with each column 2 times")
