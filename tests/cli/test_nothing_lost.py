"""No command loses a file or a search. Only the command line is used, whatever runs the jobs."""

import errno
import json
import os
import shutil
import signal
import subprocess
from pathlib import Path

import pytest

from tests.running import case, cli, lasting, ticking_clock, until

pytestmark = pytest.mark.usefixtures("folder")

MINE = "My own notes.\n"
CLASSIFY = "classify 5 4"
SAMPLE = "list 5 4 --sample 5"
LIST = case("lex", "list")
CLOSEST = "closest 9 3"
BRIEFLY = "--time-limit 0.002"

needs_full_device = pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")


@ticking_clock()
def run(line):
    return cli(f"{line} --workers 1")


def finish(line):
    result = cli(f"{line} --workers 1")
    assert result.exit_code == 0, result.stderr
    return result


def stop(line, limit=BRIEFLY):
    """Leave the job unfinished, and return the name of the checkpoint that it offers."""
    result = run(f"{line} {limit}")
    assert "`fastursenum resume " in result.stderr, result.stderr
    return result.stderr.split("`fastursenum resume ")[1].split("`")[0]


def files(folder="."):
    return {str(path): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def assert_refused(line, cause):
    before = files()
    result = cli(line)
    assert (result.exit_code, result.stdout) == (2, ""), line
    assert cause in result.stderr
    assert files() == before


# Two runs never write one file.


@pytest.mark.parametrize("line", ["list 6 3", "classify 6 3", "table --case 6 3"])
def test_an_output_has_one_writer_from_the_first_moment(start, folder, line):
    Path("two").write_text("1 2\n2 1\n")
    Path("link").symlink_to("out")
    Path("here").symlink_to(".")
    finish("classify 4 2 --part 1/1 --checkpoint part")
    finish("classify 4 2 -o out --checkpoint done")
    Path("out").unlink()
    first = start(f"{line} -o out --workers 2", lasting("column", 120))
    first.workers(2, searching=True)
    first.handle.suspend()
    for second in (
        f"{line} -o out",
        "list 4 2 -o link --no-checkpoint",
        f"list 4 2 --sample 1 -o {folder}/out",
        "classify 4 2 -o ./out",
        "resume done",
        "closest 3 1 -o here/out",
        "merge part -o out",
        "table --case 4 2 -o out",
        "construct 4 -o link",
        "schedule 3 --trials 6 -o out",
        "convert two -o out",
        "stack two two -o out",
        "product two two -o out",
        "export 2 1 -o out",
    ):
        assert_refused(second, "Another run is using")
    first.kill()
    finish("list 4 2 -o link")
    assert list(Path().glob("*out*")) == [Path("out")]


def test_a_list_does_not_write_through_a_hard_link():
    Path("copy").write_text(MINE)
    os.link("copy", "out")
    listed = finish("list 4 2").stdout
    finish("list 4 2 -o out")
    assert (Path("copy").read_text(), Path("out").read_text()) == (MINE, listed)


def test_equal_jobs_that_start_together_each_get_a_checkpoint(start):
    first = start(f"{case('lex')} --workers 2", lasting("lex", 120))
    first.workers(2, searching=True)
    first.handle.suspend()
    assert stop(case("lex")) != "fastursenum-count-4-9.ckpt"
    first.kill()
    assert "Going on" in finish(case("lex")).stderr


def test_a_checkpoint_has_one_run_under_any_name(start):
    saved = stop(case("lex"))
    Path("link").symlink_to(saved)
    first = start(f"{case('lex')} --workers 1", lasting("lex", 120))
    until(lambda: "Going on" in first.stderr)
    for second in (case("lex"), "resume link", f"{case('lex')} --checkpoint ./{saved}"):
        assert_refused(second, "Another run is using")


def test_a_file_system_without_locks_gets_a_warning(monkeypatch):
    def no_locks(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr("fcntl.flock", no_locks)
    assert finish("list 4 2 -o out --checkpoint job").stderr.count("has no locks") == 1
    assert sorted(os.listdir()) == ["job", "out"]


def test_a_signal_leaves_no_lock_behind(start):
    os.mkfifo("input")
    process = start("convert input -o out")
    with open("input", "wb"):
        process.popen.terminate()
        assert process.wait() == -signal.SIGTERM
    assert os.listdir() == ["input"]


# A file is replaced only if a command named it, or the job wrote it.


@pytest.mark.parametrize(
    ("line", "limit"),
    [
        (CLASSIFY, BRIEFLY),
        (SAMPLE, BRIEFLY),
        (CLOSEST, BRIEFLY),
        (LIST, BRIEFLY),
        (case("column", "list"), "--time-limit 0.0001"),  # Before its first design
    ],
)
def test_a_checkpoint_that_is_copied_spares_the_file_beside_it(line, limit):
    for name in "ab":
        Path(name).mkdir()
    stop(f"{line} -o a/out --checkpoint a/job", limit)
    shutil.copy("a/job", "b/job")
    Path("b/out").write_text(MINE)
    assert_refused(f"resume b/job {BRIEFLY}", "did not write")
    assert "Going on" in run(f"{line} -o a/out --checkpoint b/job {BRIEFLY}").stderr
    assert Path("b/out").read_text() == MINE


def test_a_command_may_name_the_file_beside_a_checkpoint_that_has_moved():
    Path("a").mkdir()
    stop(f"{CLASSIFY} -o a/out --checkpoint a/job")
    Path("a").rename("b")
    Path("b/out").write_text(MINE)
    assert_refused("resume b/job", "did not write")
    assert "Going on" in finish(f"{CLASSIFY} -o b/out --checkpoint b/job").stderr
    assert cli("verify b/out").exit_code == 0


@pytest.mark.parametrize(
    ("line", "name"),
    [(CLASSIFY, "out.gz"), (SAMPLE, "out.xlsx"), (f"{CLOSEST} --names a,b,c,d,e,f,g,h,i", "o.csv")],
)
def test_a_job_moves_with_its_folder(line, name):
    Path("a").mkdir()
    stop(f"{line} -o a/{name} --checkpoint a/job")
    for old, new in ("ab", "bc"):
        Path(old).rename(new)
        result = run(f"resume {new}/job {BRIEFLY if CLOSEST in line else ''}")
        assert (result.exit_code, Path(new, name).exists()) == (0, True), result.stderr


@pytest.mark.parametrize("suffix", ["txt", "g.gz", "xlsx"])
def test_a_stop_replaces_the_classes_of_an_earlier_stop(suffix):
    for _ in range(2):
        data = json.loads(run(f"{CLASSIFY} -o out.{suffix} --json --time-limit 0.001").stdout)
        written = cli(f"convert out.incomplete.{suffix} --format json").stdout.splitlines()
        assert list(map(json.loads, written)) == [found["design"] for found in data["classes"]]


@pytest.mark.parametrize("line", [f"{CLASSIFY} --workers 1 {BRIEFLY}", "merge part"])
@ticking_clock()
def test_no_other_incomplete_file_is_replaced(line):
    finish(f"{CLASSIFY} --part 1/2 --checkpoint part")
    assert cli(f"{line} -o out").exit_code == 3
    incomplete = Path("out.incomplete")
    for text in (f"# {MINE}{incomplete.read_text()}", MINE, cli("construct 4").stdout):
        incomplete.write_text(text)
        result = cli(f"{line} -o out".replace(BRIEFLY, "--time-limit 0.0001"))
        assert (result.exit_code, incomplete.read_text()) == (3, text)
        assert "holds something else" in result.stderr


def test_files_that_only_look_like_a_jobs_own_stay():
    others = ["job.lock", "job.previous", "out.lock"]
    for name in others:
        Path(name).write_text(MINE)
    stop(f"{LIST} -o out --checkpoint job")
    finish("resume job")
    assert [Path(name).read_text() for name in others] == [MINE] * 3
    assert_refused("list 4 2 -o new.previous --checkpoint new", "same file")


def test_a_previous_checkpoint_that_has_gone_on_stays():
    stop(f"{case('lex')} --checkpoint job")
    finish("resume job.previous")
    finished = Path("job.previous").read_bytes()
    finish("resume job")
    assert Path("job.previous").read_bytes() == finished


def test_a_list_to_standard_output_by_its_name_keeps_what_is_there(start):
    listed = finish("list 4 2").stdout
    Path("log").write_text(MINE)
    with open("log", "ab") as log:
        assert start("list 4 2 -o /dev/stdout --workers 1", stdout=log).wait() == 0
    assert files() == {"log": (MINE + listed).encode()}


# A checkpoint goes only once the result is out.


@needs_full_device
@pytest.mark.parametrize(
    ("line", "was_stopped"),
    [
        (case("lex"), True),
        (case("lex"), False),
        (CLASSIFY, True),
        (SAMPLE, True),
        ("find 6 3 --engine lex", False),
    ],
)
def test_a_result_that_cannot_be_printed_is_kept(start, line, was_stopped):
    expected = finish(line).stdout
    command = f"resume {stop(line)}" if was_stopped else line
    with open("/dev/full", "wb") as full:
        process = start(f"{command} --workers 1", stdout=full)
    assert process.wait() == 2
    (saved,) = Path().glob("*.ckpt")
    assert f"fastursenum resume {saved}" in process.stderr
    assert json.loads(cli(f"status {saved} --json").stdout)["complete"]
    assert (finish(line).stdout, os.listdir()) == (expected, [])


def test_a_sample_that_fills_the_disk_is_kept(start):
    line = "list 5 4 --sample 200 -o out"
    saved = stop(line)
    process = start(f"{line} --workers 1", {"LARGEST_FILE": "20000"})
    assert (process.wait(), Path("out").exists()) == (2, False)
    assert json.loads(cli(f"status {saved} --json").stdout)["complete"]
    finish(f"resume {saved}")
    assert os.listdir() == ["out"]


@pytest.mark.parametrize(
    ("number", "was_stopped", "code"),
    [(signal.SIGTERM, False, -15), (signal.SIGINT, True, 130), (signal.SIGKILL, True, -9)],
)
def test_a_signal_while_the_result_is_written_loses_nothing(start, number, was_stopped, code):
    line = "list 5 4 --sample 2000"  # More than a pipe holds
    if was_stopped:
        stop(line)
    process = start(f"{line} --workers 1", stdout=subprocess.PIPE)
    with process.popen.stdout as pipe:
        assert pipe.read(1)
        process.popen.send_signal(number)
        assert process.wait() == code
    (saved,) = Path().glob("*.ckpt")
    assert json.loads(cli(f"status {saved} --json").stdout)["complete"]


@pytest.mark.parametrize("line", ["find 6 1 --engine lex", "list 6 1 --sample 1"])
def test_the_answer_that_none_exists_is_a_result(line):
    assert (run(line).exit_code, os.listdir()) == (1, [])


# Jobs with different results never share an automatic checkpoint.


@pytest.mark.parametrize(
    "lines",
    [
        [f"{SAMPLE} --seed 1 -o a", "list 5 4 --sample 9 --seed 2 -o b", f"{SAMPLE} --seed 1 -o c"],
        [SAMPLE, f"{SAMPLE} --seed 2", "list 5 4 --sample 9", f"{SAMPLE} --format csv"],
        [f"{CLASSIFY} --format csv", CLASSIFY],
    ],
)
def test_each_job_gives_its_own_result(lines):
    def result(line):
        printed = finish(line).stdout
        return printed, [Path(name).read_text() for name in "abc" if os.path.exists(name)]

    expected = [result(line) for line in lines]
    for name in os.listdir():
        os.unlink(name)
    saved = [stop(line) for line in lines]
    assert [stop(line, "--time-limit 0.0001") for line in lines] == saved
    assert [result(f"resume {name}") for name in saved] == expected
    assert set(os.listdir()) <= set("abc")


def test_a_search_for_one_design_is_its_seed_and_its_format():
    line = "find 10 3 --engine lex"
    saved = [stop(f"{line} {more}") for more in ("", "--seed 1", "--format csv", "--seed 1")]
    assert len(set(saved)) == 3
    assert saved[1] == saved[3]


def test_a_construction_is_not_held_up_by_a_stopped_search():
    saved = stop("find 11 2 --engine lex", "--time-limit 0.000001")
    assert json.loads(run(f"find 11 2 --json {BRIEFLY}").stdout)["method"] == "construction"
    assert os.listdir() == [saved]


def test_a_named_checkpoint_refuses_another_sample():
    stop(f"{SAMPLE} -o a --checkpoint job")
    for other in (f"{SAMPLE} -o b", f"{SAMPLE} --seed 2 -o a", CLASSIFY):
        assert_refused(f"{other} --checkpoint job", "another job")


@pytest.mark.parametrize(
    ("line", "name"),
    [
        (f"{SAMPLE} --seed 1 -o a", "fastursenum-classify-5-4-sample.ckpt"),
        (f"{CLASSIFY} --format csv -o a", "fastursenum-classify-5-4-4d7fb784.ckpt"),
        (case("lex"), "fastursenum-count-4-9-lex.ckpt"),
    ],
)
def test_the_same_command_finds_the_names_that_release_0_3_gave(line, name):
    stop(f"{line} --checkpoint {name}")
    assert f"from {name}" in finish(line).stderr
    assert not list(Path().glob("*.ckpt*"))
