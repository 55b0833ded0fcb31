"""The examples of the docstrings and of the manual run, and the manual's links lead somewhere.

Indented commands run, page by page in one folder. After `$ ` the next lines are their output, and
`# exits N` gives another exit code than 0. A fenced `sh` or `bash` block takes too long to run.

The examples of each release run too, from its `manual.toml`. Those that still stand run only once.
"""

import ast
import dataclasses
import doctest
import inspect
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import click
import pytest

import fastursenum as urs
from fastursenum.cli.main import main
from tests.running import ROOT, cli

PAGES = {
    page.relative_to(ROOT).as_posix(): page
    for page in [ROOT / "README.md", ROOT / "proofs/README.md", *sorted(ROOT.glob("docs/**/*.md"))]
}
PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (urs, urs.constructions, urs.properties)
    for name in module.__all__
}
DOCSTRINGS = {name: value.__doc__ for name, value in PUBLIC.items() if inspect.isfunction(value)}
RELEASED = {
    path.parent.name: tomllib.loads(path.read_text(encoding="utf-8"))
    for path in sorted(ROOT.glob("tests/data/released/*/manual.toml"))
}
COMMAND = re.compile(r"^    (\$ |(?=fastursenum ))(.*)\n((?:    (?!\$ |fastursenum ).*\n)*)", re.M)


def text_of(page):
    return page.read_text(encoding="utf-8")


def commands_in(text):
    """Each command with its exit code, and the words of its output if they are given."""
    commands = []
    for prompt, line, output in COMMAND.findall(re.sub(r"```.*?```", "", text, flags=re.S)):
        stated = re.search(r"#.*exits (\d)", line)
        words = tuple(output.split()) if prompt else ()
        commands.append((line.partition("  #")[0].strip(), int(stated[1]) if stated else 0, words))
    return tuple(commands)


def python_in(text):
    """Each statement with its output."""
    examples = doctest.DocTestParser().get_examples(text)
    return tuple((example.source, example.want) for example in examples)


def fenced_python(page):
    return "\n".join(re.findall(r"```python\n(.*?)```", text_of(page), re.S))


def anchor_of(heading):
    return re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-")


def scripts(kind, examples_in, today):
    """The texts of this kind, today's and the released ones, but no two with the same examples."""
    texts = dict(today)
    for release, manual in RELEASED.items():
        texts |= {f"{release}/{name}": text for name, text in manual[kind].items()}
    distinct = {}
    for name, text in texts.items():
        if examples := examples_in(text):
            distinct.setdefault(examples, pytest.param(text, id=name))
    return pytest.mark.parametrize("text", list(distinct.values()))


def released(kind):
    lines = [line for manual in RELEASED.values() for line in manual[kind]]
    return pytest.mark.parametrize("line", lines)


def run_doctest(text, **names):
    test = doctest.DocTestParser().get_doctest(text, names, "example", "example", 0)
    failed, attempted = doctest.DocTestRunner().run(test)
    assert failed == 0 < attempted


def run_command(line):
    """In this process, unless the line needs a shell."""
    words = shlex.split(line, comments=True)
    if not {"|", ">", "<"} & set(words):
        result = cli(shlex.join(words[1:]))
        return result.exit_code, result.stdout
    python = f"PYTHONPATH={shlex.quote(str(ROOT))} {shlex.quote(sys.executable)}"
    functions = f'python() {{ {python} "$@"; }}; fastursenum() {{ python -m fastursenum "$@"; }}'
    script = f"set -o pipefail; {functions}; {line}"
    result = subprocess.run(["bash", "-c", script], stdout=subprocess.PIPE, encoding="utf-8")
    return result.returncode, result.stdout


def test_every_public_function_has_an_example():
    assert [name for name, docstring in DOCSTRINGS.items() if not python_in(docstring)] == []


@scripts("docstrings", python_in, DOCSTRINGS)
def test_the_examples_of_the_docstrings_run(folder, text):
    run_doctest(text, urs=urs, Path=Path)


@scripts("python", python_in, {name: fenced_python(page) for name, page in PAGES.items()})
def test_the_python_of_the_manual_runs(folder, text):
    run_doctest(text)


@scripts("commands", commands_in, {name: text_of(page) for name, page in PAGES.items()})
def test_the_commands_of_the_manual_run(folder, text):
    for subfolder in ("docs", "tests/data"):
        Path(subfolder).mkdir(parents=True)
    shutil.copy(ROOT / "tests/data/figure1_5_2.txt", "tests/data")
    for line, exit_code, output in commands_in(text):
        code, printed = run_command(line)
        assert code == exit_code, line
        if output:
            assert tuple(printed.split()) == output, line


@released("long_commands")
def test_a_long_command_of_a_release_is_still_understood(line):
    _, name, *words = shlex.split(line)
    with click.Context(main) as context:
        parsed = main.get_command(context, name).make_context(name, words, context)
    assert parsed.args == []


@released("long_calls")
def test_a_long_call_of_a_release_is_still_understood(line):
    call = ast.parse(line, mode="eval").body
    keywords = {keyword.arg: keyword.value for keyword in call.keywords}
    bound = inspect.signature(getattr(urs, call.func.attr)).bind(*call.args, **keywords)
    assert keywords.keys() <= bound.arguments.keys()


@released("proof_scripts")
def test_a_proof_script_of_a_release_is_there_with_its_flags(line):
    source = text_of(ROOT / line.split()[0])
    assert [flag for flag in re.findall(r"--\w+", line) if f'"{flag}"' not in source] == []


@pytest.mark.parametrize("page", PAGES.values(), ids=PAGES)
def test_links_and_paths_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text_of(page)):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(file), re.M)
            assert anchor in map(anchor_of, headings), f"{target}#{anchor}"
    for path in re.findall(r"[` ]((?:[a-z_]+/)+(?:\w+\.py)?)[` ]", text_of(page)):
        assert any(ROOT.glob(path)) or any(ROOT.glob(f"fastursenum/**/{path}")), path


def test_the_pages_that_the_code_names_exist():
    for folder in ("fastursenum", "proofs", "bench"):
        for source in (ROOT / folder).rglob("*.py"):
            for page in re.findall(r"docs/[\w/-]+\.md", text_of(source)):
                assert page in PAGES, source


def test_the_reference_names_the_whole_interface():
    lines = text_of(ROOT / "docs/api.md").splitlines()
    shared = {field.name for field in dataclasses.fields(urs.SearchResult)}
    for name, value in PUBLIC.items():
        short = name.rpartition(".")[2]
        assert any(re.search(rf"`(urs\.)?{short}\b", line) for line in lines), name
        if dataclasses.is_dataclass(value):
            (row,) = [line for line in lines if line.startswith(f"| `{short}`")]
            own = {field.name for field in dataclasses.fields(value)} - shared
            assert own <= set(re.findall(r"`(\w+)`", row)), name
