"""The package as a whole: its public names, its layers and its start."""

import ast
import os
import subprocess
import sys

import pytest

import fastursenum as urs
from tests.running import ROOT

LAYERS = ["cli", "api", "jobs", "search", "formats", "theory"]


def run(*words, **environment):
    command = [sys.executable, *words]
    return subprocess.run(command, cwd=ROOT, env={**os.environ, **environment}, capture_output=True)


def test_every_public_name_is_there_and_documented():
    lazy = {name for names in urs._NAMES.values() for name in names}
    assert lazy < set(urs.__all__) == set(dir(urs))
    assert all(getattr(urs, name).__doc__ for name in urs.__all__)
    with pytest.raises(AttributeError, match="no attribute 'cuont'"):
        _ = urs.cuont


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_down(layer):
    above = tuple(f"fastursenum.{name}" for name in LAYERS[: LAYERS.index(layer)])
    for source in (ROOT / "fastursenum" / layer).rglob("*.py"):
        nodes = ast.walk(ast.parse(source.read_text(encoding="utf-8")))
        modules = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
        assert not [module for module in modules if module.startswith(above)], source


def test_output_survives_an_encoding_without_greek():
    result = run("-m", "fastursenum", "--help", PYTHONIOENCODING="latin-1")
    assert result.returncode == 0
    assert "URS(n,λ)" in result.stdout.decode()


def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    (tmp_path / "file").touch()
    program = (
        "from fastursenum.search.compiler import kernel\n"
        "from fastursenum.search.permutations import gain\n"
        "def double(x): return 2 * x\n"
        "double.__code__ = double.__code__.replace(co_filename=gain.__code__.co_filename)\n"
        "print(kernel(double)(21), kernel(double).stats.cache_path is not None)"
    )
    for folder, cached in ((tmp_path / "file", False), (tmp_path / "cache", True)):
        result = run("-c", program, NUMBA_CACHE_DIR=str(folder))
        assert result.stdout.decode().split() == ["42", str(cached)], result.stderr
