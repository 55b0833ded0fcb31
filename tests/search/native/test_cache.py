"""The kernel cache: its key covers every source that a kernel can reach, and no other."""

import importlib
import inspect
import pkgutil
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from numba.core.dispatcher import Dispatcher

from fastursenum import search
from fastursenum.search.native.compiler import reachable_sources
from tests.running import ROOT


def python(program, folder):
    command = [sys.executable, "-c", program]
    result = subprocess.run(command, cwd=folder, capture_output=True)
    assert result.returncode == 0, result.stderr
    return result.stdout.decode().split()


def kernels():
    for found in pkgutil.walk_packages(search.__path__, f"{search.__name__}."):
        for value in vars(importlib.import_module(found.name)).values():
            is_kernel = isinstance(value, Dispatcher) and value.targetoptions.get("nogil")
            if is_kernel and value.__module__ == found.name:
                yield value


def files_of_callees(kernel):
    """Follows the names in the byte code, so it does not depend on how imports are written."""
    functions = [kernel.py_func]
    for function in functions:
        names = function.__code__.co_names
        values = [function.__globals__.get(name) for name in names]
        modules = filter(inspect.ismodule, values)
        for value in values + [vars(module).get(name) for module in modules for name in names]:
            value = getattr(value, "py_func", value)
            ours = inspect.isfunction(value) and value.__module__.startswith("fastursenum")
            if ours and value not in functions:
                functions.append(value)
    return {Path(inspect.getfile(function)) for function in functions}


@pytest.mark.parametrize("kernel", list(kernels()), ids=lambda kernel: kernel.__module__)
def test_the_key_covers_every_function_that_a_kernel_calls(kernel):
    assert files_of_callees(kernel) <= set(reachable_sources(kernel.__module__))


def test_only_a_change_that_a_kernel_can_reach_gives_a_new_folder(tmp_path):
    package = shutil.copytree(ROOT / "fastursenum", tmp_path / "fastursenum")
    reached = ["lex/kernels", "by_rows", "native/simd", "native/compiler"]
    others = ["lex/engine", "registry", "protocol", "orbit/groups", "../errors"]
    program = f"""
from pathlib import Path
from fastursenum.search.native.compiler import sources_hash
def folder():
    modules = "fastursenum.search.lex.kernels", "fastursenum.search.native.compiler"
    return sources_hash.__wrapped__(*modules)
for name in {reached + others}:
    before, source = folder(), Path("{package}/search", name + ".py")
    source.write_bytes(source.read_bytes() + b"# changed")
    print(folder() != before)
"""
    changed = python(program, tmp_path)
    assert changed == ["True"] * len(reached) + ["False"] * len(others)


def test_a_folder_that_an_old_package_left_behind_does_not_hide_a_module(tmp_path, monkeypatch):
    (tmp_path / "kernels" / "__pycache__").mkdir(parents=True)
    (tmp_path / "kernels.py").touch()
    monkeypatch.setattr("fastursenum.search.native.compiler._ROOT", tmp_path)
    assert reachable_sources("kernels") == [tmp_path / "kernels.py"]
