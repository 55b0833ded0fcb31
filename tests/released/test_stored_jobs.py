"""Every job that a release stored opens, and goes on from where it stood.

A job is a folder in `tests/data/checkpoints/`, and its name says how it stands. Its
record is in the TOML file of its release:

    command    what made it
    count      the true result, and `classes` the true number of classes
    barren     the steps of a subproblem that holds no design, although the whole problem does
    long       true if it takes too long to finish

A run that threw the stored progress away would reach the true result too. So each job also runs
from a copy whose progress is changed in a known way, and that change must show in the result.
Only commands and public functions open the jobs.
"""

import gzip
import json
import shutil
import tomllib
import zlib
from fractions import Fraction
from math import ceil
from pathlib import Path

import pytest

import fastursenum as urs
from tests.released.checkpoint_format import editing, state_of
from tests.running import ROOT, cli

STORED = ROOT / "tests/data/checkpoints"
RECORDS = {
    f"{file.stem}/{name}": record
    for file in sorted(STORED.glob("*.toml"))
    for name, record in tomllib.loads(file.read_text(encoding="utf-8")).items()
}
SHIFT = 10**15
"""More designs and more nodes than any of these jobs has."""

pytestmark = pytest.mark.usefixtures("folder")


def kind(name):
    """The job's command, unless it is a sample, comes in parts, or is too long to finish."""
    words = RECORDS[name]["command"].split()
    if "--part" in words:
        return "long part" if "long" in RECORDS[name] else "parts"
    if "long" in RECORDS[name]:
        return f"long {words[1]}"
    return "sample" if "--sample" in words else words[1]


def jobs(*kinds, named="", unless_named=None):
    names = [name for name in RECORDS if kind(name) in kinds and named in name]
    names = [name for name in names if not (unless_named and unless_named in name)]
    assert names
    return pytest.mark.parametrize("name", names)


def unpack(name):
    """Copy the job into the current folder, and give its checkpoints."""
    shutil.copytree(STORED / name, ".", dirs_exist_ok=True)
    checkpoints = sorted(Path().glob("*.ckpt"))
    for path in checkpoints:
        # Only a file that is there moves along. Any other would go to where the job was made.
        if state_of(path)["output"] and not output_of(path).exists():
            as_if_made_here(path)
    return checkpoints


def as_if_made_here(path):
    here = Path.cwd()
    with editing(path) as state:
        if state["output"]:
            state["output"] = {"path": str(here / output_of(path)), "seen_from": str(here)}


def output_of(path):
    return Path(Path(state_of(path)["output"]["path"]).name)


def contents(path):
    return gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()


def tally_of(path):
    return state_of(path)["routes"][0]["tally"]


def shift(path, key):
    """Add SHIFT to the `count` or the `nodes` of every route."""
    with editing(path) as state:
        for route in state["routes"]:
            tally = route["tally"]
            if key == "count":
                tally["count"] = (Fraction(*tally["count"]) + SHIFT).as_integer_ratio()
            else:
                tally[key] += SHIFT


def command(name):
    return RECORDS[name]["command"].removeprefix("fastursenum ")


def run(line, exit_code=0):
    """The command's JSON."""
    result = cli(f"{line} --json")
    assert result.exit_code == exit_code, result.stderr
    return json.loads(result.stdout)


def resume(path, exit_code=0):
    return run(f"resume {path} --workers 1", exit_code)


def assert_true_result(result, name):
    assert result["count"] == RECORDS[name]["count"]
    assert result["complete"] == ("--limit" not in command(name))
    assert len(result.get("classes", [])) == RECORDS[name].get("classes", 0)


def test_every_stored_job_has_its_record():
    assert {f"{job.parent.name}/{job.name}" for job in STORED.glob("*/*")} == set(RECORDS)


@pytest.mark.parametrize(
    "name",
    [
        "0.2.0/classify-output-stopped",
        "0.3.0/classify-output-stopped",
        "0.3.0/column-count-stopped",
    ],
)
def test_status_gives_the_count_so_far(name):
    (path,) = unpack(name)
    status = run(f"status {path}")
    assert status["count"] == ceil(Fraction(*tally_of(path)["count"]))
    assert (status["complete"], status["nodes"]) == (False, tally_of(path)["nodes"])


def test_status_opens_a_part_that_is_too_long_to_finish():
    (path,) = unpack("0.3.0/orbit-8-3-part-stopped")
    status = urs.status(path)
    assert (status.n, status.lam, status.complete) == (8, 3, False)


@jobs("count", "classify", "list", "sample", "find", "closest", named="finished")
def test_a_finished_job_is_not_searched_again(name):
    (path,) = unpack(name)
    shift(path, "nodes")
    nodes = sum(route["tally"]["nodes"] for route in state_of(path)["routes"])
    status = urs.status(path)
    assert (status.complete, status.nodes) == (True, nodes)
    assert resume(path, 1 if "none" in name else 0)["nodes"] == nodes


@jobs("count")
def test_a_count_ends_exactly(name):
    (path,) = unpack(name)
    routes = state_of(path)["routes"]
    result = resume(path)
    assert_true_result(result, name)
    assert len(result["routes"]) == len(routes)


@jobs("count")
def test_a_count_adds_to_the_stored_tally(name):
    (path,) = unpack(name)
    shift(path, "count")
    assert urs.resume(path).count == RECORDS[name]["count"] + SHIFT


@jobs("classify")
def test_a_classification_ends_exactly(name):
    (path,) = unpack(name)
    output = state_of(path)["output"] and output_of(path)
    result = resume(path)
    assert_true_result(result, name)
    assert sum(found["reduced"] for found in result["classes"]) == result["count"]
    if output:
        written = [(design + 1).tolist() for design in urs.read(output, from_format="csv")]
        assert written == [found["design"] for found in result["classes"]]


@jobs("classify", "sample", "list", named="stopped", unless_named="limit")
def test_the_stored_tally_reaches_the_self_check(name):
    """These results are checked against the tally, so a wrong tally must fail."""
    (path,) = unpack(name)
    shift(path, "count")
    with pytest.raises(urs.SelfCheckError):
        urs.resume(path)


@jobs("list")
def test_a_list_ends_with_the_bytes_of_one_run(name):
    (path,) = unpack(name)
    output = output_of(path)
    assert_true_result(resume(path), name)
    whole = output.with_name(f"whole-{output.name}")
    run(f"{command(name).partition(' -o ')[0]} -o {whole} --workers 1 --no-checkpoint")
    assert contents(output) == contents(whole)


@jobs("list", named="stopped", unless_named="searching")
def test_a_list_keeps_what_it_wrote_and_drops_what_a_kill_left(name):
    (path,) = unpack(name)
    output = output_of(path)
    resume(path)
    whole = contents(output)

    unpack(name)
    mark = b"# A new run would not write this.\n"
    marked = (gzip.compress(mark) if output.suffix == ".gz" else mark) + output.read_bytes()
    with editing(path) as state:
        assert state["written"]["size"] == output.stat().st_size
        state["written"] |= {"size": len(marked), "crc": zlib.crc32(marked)}
    output.write_bytes(marked + b"half a design")
    assert urs.resume(path).count == RECORDS[name]["count"]
    assert contents(output) == mark + whole


@jobs("sample")
def test_a_sample_is_the_one_of_its_seed(name):
    (path,) = unpack(name)
    output = output_of(path)
    assert_true_result(resume(path), name)
    drawn = [design.tolist() for design in urs.read(output)]
    assert drawn == urs.sample(5, 4, 5, seed=1).tolist()


@jobs("find", named="none")
def test_a_proof_that_there_is_no_design_stands(name):
    (path,) = unpack(name)
    result = resume(path, exit_code=1)
    assert (result["design"], result["complete"]) == (None, True)


@jobs("find", unless_named="none")
def test_a_search_for_one_design_ends_with_a_true_one(name):
    (path,) = unpack(name)
    problem, stored = state_of(path)["problem"], tally_of(path)["designs"]
    shift(path, "nodes")
    result = resume(path)
    assert result["nodes"] >= SHIFT
    design = result["design"]
    verdict = urs.verify([[symbol - 1 for symbol in row] for row in design], problem["psca"])
    assert (verdict.ok, verdict.n, verdict.lam) == (True, problem["n"], problem["lam"])
    assert not stored or design == stored[0]


@pytest.mark.parametrize("name", [name for name in RECORDS if "barren" in RECORDS[name]])
def test_a_search_for_one_design_keeps_to_its_open_work(name):
    (path,) = unpack(name)
    with editing(path) as state:
        state["routes"][0]["open"] = [[0, *RECORDS[name]["barren"]]]
    assert urs.resume(path).design is None


@jobs("closest")
def test_the_closest_rectangle_is_no_worse_than_the_stored_one(name):
    (path,) = unpack(name)
    as_if_made_here(path)  # Release 0.2.0 stored no names, so its moved plan looks foreign.
    shift(path, "nodes")
    before = tally_of(path)
    result = urs.resume(path, time_limit=0.001)
    assert urs.properties.deviation(result.design) == result.deviation <= before["deviation"]
    assert result.nodes >= before["nodes"]


def test_the_closest_rectangle_keeps_its_names():
    (path,) = unpack("earlier/local-names-stopped")
    result = cli(f"resume {path} --time-limit 0.001 --workers 1")
    assert result.stdout.startswith('Ann "Lee, Bo" Zoë d e f g h i\n')

    (path,) = unpack("0.3.0/local-closest-stopped")
    assert cli(f"resume {path} --time-limit 0.001 --workers 1").exit_code == 0
    assert Path("plan.csv").read_text().startswith("A,B,C,D,E,F,G,H,I\n")


@jobs("parts")
def test_parts_add_up_once_each_is_done(name):
    paths = unpack(name)
    merge = f"merge {' '.join(map(str, paths))}"
    before = run(merge, 0 if name.endswith("finished") else 3)
    assert before["count"] <= RECORDS[name]["count"]
    for path in paths:
        assert resume(path)["complete"]
    assert_true_result(run(merge), name)


@jobs("parts", unless_named="splitting")
def test_parts_add_to_their_stored_tallies(name):
    paths = unpack(name)
    shift(paths[-1], "count")
    urs.resume(paths[-1])
    if "classes" in RECORDS[name]:
        with pytest.raises(urs.SelfCheckError):
            urs.merge(paths)
    else:
        assert urs.merge(paths).count == RECORDS[name]["count"] + SHIFT


@jobs("count", "list", "sample", named="automatic")
def test_the_same_command_finds_its_automatic_checkpoint(name):
    (path,) = unpack(name)
    shift(path, "nodes")
    result = run(f"{command(name)} --workers 1")
    assert_true_result(result, name)
    assert result["nodes"] > SHIFT
    assert not path.exists()


@jobs("long count", "long classify")
def test_a_long_job_keeps_its_count_as_a_lower_bound(name):
    (path,) = unpack(name)
    total, classes = RECORDS[name]["count"], state_of(path).get("classes", 0)
    with editing(path) as state:
        state["routes"][0]["tally"]["count"] = [total - 1, 1]
    result = urs.resume(path, time_limit=0.001).to_json()
    assert result["count"] >= total - 1
    assert len(result.get("classes", [])) >= classes


@pytest.mark.slow  # One of them takes two seconds to open its group.
@jobs("long find")
def test_a_long_search_for_one_design_goes_on(name):
    (path,) = unpack(name)
    shift(path, "nodes")
    assert urs.resume(path, time_limit=0.001).nodes >= SHIFT


def test_a_part_that_splits_anew_says_that_it_merges_only_with_its_like():
    first, _ = unpack("0.3.0/lex-parts-splitting")
    assert "will not merge with parts that an earlier" in cli(f"resume {first} --workers 1").stderr
