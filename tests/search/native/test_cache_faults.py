"""The kernel cache can only save time, whatever its state, and what is said about it is true."""

import errno
import os
import re
import resource
import stat
import subprocess
import sys
import warnings
from contextlib import contextmanager
from pathlib import Path

import numba
import pytest

from fastursenum.jobs.run import load_kernels
from fastursenum.jobs.session import Display, Silent
from fastursenum.search.native.compiler import kernel
from fastursenum.search.problem import Problem
from fastursenum.search.reference_engine import ReferenceEngine
from tests.running import ROOT

COMPILING = "Compiling the tiny engine."
COMPILED_AND_SAVED = [COMPILING, "Later runs use the cache."]


def double(number):
    return 2 * number


def triple(number):
    return 3 * number


class TinyEngine(ReferenceEngine):
    """Each instance makes its kernels anew, as a new process would."""

    name = "tiny"

    def __init__(self, *functions, number=21):
        super().__init__(Problem("count", 2, 1))
        self.functions, self.number = functions or [double], number

    def load_kernels(self):
        for function in self.functions:
            assert kernel(function)(self.number) == function(self.number)


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    return tmp_path / "fastursenum"


@pytest.fixture
def run(capsys):
    """Loads kernels as a command does, checks their results, and gives the lines that it shows."""

    def run(*functions, **options):
        load_kernels(TinyEngine(*functions, **options), Display(quiet=False))
        return capsys.readouterr().err.splitlines()

    return run


def files(folder):
    return sorted(path for path in folder.rglob("*") if path.is_file())


@contextmanager
def full_disk():
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def flipped(content, place):
    return content[:place] + bytes([content[place] ^ 1]) + content[place + 1 :]


DAMAGES = {
    "empty": lambda content: b"",
    "cut short": lambda content: content[:-1],
    "zeros": lambda content: bytes(len(content)),
    "a bit of the checksum": lambda content: flipped(content, 0),
    "a bit of the machine code": lambda content: flipped(content, 200),
    "the last bit": lambda content: flipped(content, len(content) - 1),
}


@pytest.mark.parametrize("damage", DAMAGES)
def test_a_damaged_file_is_compiled_again_and_repaired(run, cache, damage):
    assert run() == COMPILED_AND_SAVED
    [file] = files(cache)
    file.write_bytes(DAMAGES[damage](file.read_bytes()))
    assert run() == COMPILED_AND_SAVED
    assert run() == []


def test_no_kernel_runs_the_code_of_another(run, cache):
    assert run(double, triple) == COMPILED_AND_SAVED
    first, second = files(cache)
    second.write_bytes(first.read_bytes())
    assert run(double, triple) == COMPILED_AND_SAVED


def test_each_signature_and_each_setting_has_its_own_file(run, monkeypatch):
    assert run(number=1) == run(number=0.25) == COMPILED_AND_SAVED
    assert run(number=1) == run(number=0.25) == []
    monkeypatch.setattr("fastursenum.search.native.compiler._VERSIONS", "others")
    assert run() == COMPILED_AND_SAVED
    monkeypatch.setattr(numba.config, "BOUNDSCHECK", not numba.config.BOUNDSCHECK)
    assert run() == COMPILED_AND_SAVED
    monkeypatch.setattr(numba.config, "OPT", type(numba.config.OPT)(1))
    assert run() == COMPILED_AND_SAVED


def test_a_full_disk_gives_one_warning_that_names_the_folder(cache, capsys):
    display = Display(quiet=False)
    with full_disk():
        load_kernels(TinyEngine(double, triple), display)
        load_kernels(TinyEngine(), display)
    notice, warning = capsys.readouterr().err.splitlines()
    assert notice == COMPILING
    assert warning.startswith(f"Warning: The kernel cache in {cache} cannot be written (File too")
    assert files(cache) == []


def test_the_library_only_warns_and_a_worker_is_silent(cache, capsys):
    cache.touch()
    with pytest.warns(RuntimeWarning, match="cannot be written") as caught:
        load_kernels(TinyEngine(double, triple), Silent())
    assert len(caught) == 1
    with warnings.catch_warnings(action="error"):
        TinyEngine().prepare()
    assert capsys.readouterr() == ("", "")


def test_a_warm_read_only_cache_is_used(run, cache, monkeypatch):
    run()

    def refuse(path, *arguments, **options):
        raise OSError(errno.EROFS, os.strerror(errno.EROFS), path)

    def open_to_read(path, mode="r", *arguments, real=Path.open, **options):
        return real(path, mode, *arguments, **options) if mode in ("r", "rb") else refuse(path)

    # Permissions would not stop root, so this acts as a file system that is mounted read-only.
    monkeypatch.setattr(os, "open", refuse)
    monkeypatch.setattr(Path, "open", open_to_read)
    assert run() == []
    notice, warning = run(triple)
    assert notice == COMPILING
    assert f"{cache} cannot be written (Read-only file system)" in warning


def test_other_users_can_read_the_cache(run, cache):
    usual = os.umask(0o022)
    try:
        run()
    finally:
        os.umask(usual)
    assert [stat.S_IMODE(file.stat().st_mode) for file in files(cache)] == [0o644]


def test_kernels_run_without_a_home_folder(run, monkeypatch):
    for variable in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "LOCALAPPDATA", "HOME"):
        monkeypatch.delenv(variable, raising=False)
    monkeypatch.setattr("pwd.getpwuid", {}.__getitem__)
    notice, warning = run()
    assert notice == COMPILING
    assert re.search(r"has no folder \(.*home directory", warning)
    assert "Set NUMBA_CACHE_DIR" in warning


@pytest.mark.slow
def test_kernels_that_are_not_optimised_still_count():
    command = [sys.executable, "-m", "fastursenum", "count", "6", "2", "--workers", "1"]
    environment = {**os.environ, "NUMBA_OPT": "0"}
    result = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)
    assert (result.returncode, result.stdout) == (0, "600\n")
    assert "Unset NUMBA_OPT" in result.stderr


@pytest.mark.parametrize("variable", ["XDG_CACHE_HOME", "HOME"])
def test_the_folder_is_the_documented_one(run, tmp_path, monkeypatch, variable):
    for other in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME"):
        monkeypatch.delenv(other, raising=False)
    monkeypatch.setenv(variable, str(tmp_path))
    run()
    within_home = "Library/Caches" if sys.platform == "darwin" else ".cache"
    assert files(tmp_path / (within_home if variable == "HOME" else "") / "fastursenum")


@pytest.mark.parametrize("replaces_open_files", [True, False], ids=["POSIX", "Windows"])
def test_two_processes_may_save_a_kernel_at_once(run, cache, monkeypatch, replaces_open_files):
    replace = Path.replace

    def let_the_other_go_first(draft, file):
        monkeypatch.setattr(Path, "replace", replace)
        TinyEngine().prepare()
        if not replaces_open_files:
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(draft, file)

    monkeypatch.setattr(Path, "replace", let_the_other_go_first)
    assert run() == COMPILED_AND_SAVED
    assert len(files(cache)) == 1
    assert run() == []


def test_saving_removes_only_the_old_folders_of_the_same_module(run, cache):
    outdated, recent = (cache / f"{__name__}-{digit * 16}" for digit in "ab")
    others = [cache / f"lex.kernels-{'a' * 16}", cache / f"{__name__}-notes"]
    for folder in (outdated, recent, *others):
        folder.mkdir(parents=True)
        (folder / "file").touch()
        if folder != recent:
            os.utime(folder, (0, 0))
    run()
    assert not outdated.exists()
    assert all((folder / "file").exists() for folder in (recent, *others))
