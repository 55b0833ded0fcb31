"""The rules of docs/contributing.md on who may import whom."""

import ast
from graphlib import TopologicalSorter

import pytest

from tests.running import ROOT

PACKAGE = ROOT / "fastursenum"
LAYERS = ["cli", "api", "jobs", "search", "formats", "theory", "reading"]
BASE = {"errors", "humanize", "validation", "__version__"}
"""Every layer may import these."""
PUBLIC_MODULES = {"constructions", "properties"}
ENGINES = {path.parent.name for path in PACKAGE.glob("search/*/engine.py")}

TREES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts): ast.parse(path.read_bytes())
    for path in sorted(PACKAGE.rglob("*.py"))
}


def imports(module):
    """The modules of the package that this one imports, also within functions and for types."""
    names = []
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{module}: the kernel cache cannot follow a relative import"
            names += [f"{node.module}.{alias.name}" for alias in node.names]
    ours = [name.removeprefix("fastursenum.") for name in names if name.startswith("fastursenum.")]
    return {name if name in TREES else name.rpartition(".")[0] or name for name in ours}


IMPORTS = {module: imports(module) for module in TREES}


def imports_from(prefix):
    pairs = [(module, other) for module, others in IMPORTS.items() for other in others]
    return [pair for pair in pairs if pair[0].startswith(prefix)]


def top(module):
    return module.partition(".")[0]


@pytest.mark.parametrize("layer", LAYERS[1:])
def test_imports_point_down(layer):
    allowed = BASE.union(LAYERS[LAYERS.index(layer) :])
    assert [pair for pair in imports_from(f"{layer}.") if top(pair[1]) not in allowed] == []


def test_the_command_line_imports_only_the_api_and_the_session():
    allowed = BASE | PUBLIC_MODULES | {"cli", "api"}
    others = {module for _, module in imports_from("cli.") if top(module) not in allowed}
    assert others == {"jobs.session", "jobs.state"}


def test_no_import_is_part_of_a_cycle():
    assert set(TopologicalSorter(IMPORTS).static_order()) >= set(TREES)


@pytest.mark.parametrize("engine", sorted(ENGINES))
def test_nothing_outside_an_engine_knows_its_insides(engine):
    folder = f"search.{engine}."
    users = [pair for pair in imports_from("") if pair[1].startswith(folder)]
    outside = {(top(user), module) for user, module in users if not user.startswith(folder)}
    assert outside <= {("search", f"{folder}engine")}


def test_only_the_native_folder_imports_numba_or_llvm():
    for module, tree in TREES.items():
        nodes = [node for node in ast.walk(tree) if isinstance(node, ast.Import | ast.ImportFrom)]
        names = {top(getattr(node, "module", None) or node.names[0].name) for node in nodes}
        assert module.startswith("search.native.") or not names & {"numba", "llvmlite"}, module
