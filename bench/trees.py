"""Runs a case of the wide benchmark once, on the working tree or on a revision."""

import compileall
import json
import re
import shlex
import shutil
import subprocess
import tempfile
from collections import deque
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from itertools import chain
from pathlib import Path

from answers import digest, pieces_of_file, pieces_of_new_files
from cases import CHECKPOINTS, RECIPES, inputs_named_in, warm_up_for
from harness import NO_IDLE_THREADS, ROOT, environment, run_python

ANSWERING_CODES = 0, 1, 3
"""Yes, no and unknown. Every other exit code is a refusal or a fault."""
UNTIMED_LIMIT = 600
"""Seconds for what is not measured: making an input, or what surrounds a call."""


@dataclass
class Run:
    """If it is `capped`, the times are lower bounds, and there is no answer."""

    cpu: float = 0
    wall: float = 0
    megabytes: float = 0
    capped: bool = False
    code: int = 0
    answer: str | None = None
    error: str | None = None


class CaseError(Exception):
    """A tree cannot run a case, or cannot make its input."""


def failure(process):
    if process.killed:
        return CaseError(f"no end after {process.seconds:.0f} s")
    last_line = process.errors.strip().rpartition("\n")[2]
    return CaseError(f"exit {process.code}: {last_line}")


def export(revision, folder):
    """Put the package of a git revision into a folder."""
    command = ["git", "-C", ROOT, "archive", "--end-of-options", revision, "fastursenum"]
    archive = subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout
    folder.mkdir()
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)


class Tree:
    """The package in `source`, with a kernel cache of its own that outlasts the run.

    It takes its input files from the `older` tree where that can make them. So both read the same
    bytes, and later revisions read all that earlier ones wrote.
    """

    def __init__(self, name, source, scratch, older=None):
        self.source, self.older = source, older
        self.cache = ROOT / ".benchmarks" / "kernels" / name
        self.inputs = scratch / f"inputs-of-{name}"
        self.output = scratch / "standard-output"
        self.inputs.mkdir()
        compileall.compile_dir(source / "fastursenum", quiet=2)

    def run(self, case, kind, cap):
        """Measure a case's "command" or its "call". A run that compiled kernels is repeated."""
        run_once = self.run_command if kind == "command" else self.run_call
        try:
            while True:
                kernels = set(self.cache.rglob("*"))
                run = run_once(case, cap)
                if kernels == set(self.cache.rglob("*")):
                    return run
        except CaseError as error:
            return Run(error=str(error))

    def run_command(self, case, cap):
        inputs = inputs_named_in(case.command)
        with self.folder_with(inputs) as folder, tempfile.TemporaryDirectory() as empty:
            process = self.fastursenum(case.command, folder, cap, empty if case.cold else None)
            run = Run(process.cpu_seconds, process.seconds, process.megabytes, process.killed)
            if run.capped:
                return run
            if process.code not in (*ANSWERING_CODES, case.exit):
                raise failure(process)
            run.code = process.code
            run.answer = self.answer_of_command(case, folder, inputs)
            return run

    def answer_of_command(self, case, folder, inputs):
        if case.then:
            process = self.fastursenum(case.then, folder, UNTIMED_LIMIT)
            if process.code:
                raise CaseError(f"`{case.then}`: {failure(process)}")
        if case.pattern:
            with self.output.open(encoding="utf-8") as file:
                # A child reports its parent's peak memory as its own, so read no huge line whole.
                lines = iter(lambda: file.readline(2**22), "")
                found = (match for line in lines for match in re.findall(case.pattern, line))
                answer = digest(f"{match} ".encode() for match in found)
            if not answer:
                raise CaseError(f"the output lacks {case.pattern}")
            return answer
        files = [] if case.then else pieces_of_new_files(folder, inputs)
        return digest(chain(pieces_of_file(self.output), files))

    def run_call(self, case, cap):
        warm_up = warm_up_for(case)
        order = json.dumps({"case": asdict(case), "warm_up": asdict(warm_up), "cap": cap})
        inputs = inputs_named_in(case.setup, case.call, warm_up.setup, warm_up.call)
        with self.folder_with(inputs) as folder:
            words = [Path(__file__).resolve().with_name("timed_call.py"), order]
            process = self.python(words, folder, 2 * cap + UNTIMED_LIMIT)
        if process.code:
            raise failure(process)
        with self.output.open(encoding="utf-8") as lines:
            [last_line] = deque(lines, maxlen=1)
        return Run(**json.loads(last_line))

    @contextmanager
    def folder_with(self, inputs):
        """Checkpoints are copied, as a run changes them. Other files may be large."""
        with tempfile.TemporaryDirectory() as temporary:
            folder = Path(temporary)
            for name in inputs:
                original = self.input(name)
                if name in CHECKPOINTS:
                    shutil.copy(original, folder)
                else:
                    (folder / name).symlink_to(original)
            yield folder

    def input(self, name):
        """The path of an input, which is made at its first use."""
        if (self.inputs / name).exists():
            return self.inputs / name
        if self.older and name not in CHECKPOINTS:
            with suppress(CaseError):
                return self.older.input(name)
        with self.folder_with(inputs_named_in(RECIPES[name])) as folder:
            code = f"import numpy as np, fastursenum as urs; file = {name!r}\n{RECIPES[name]}"
            process = self.python(["-c", code], folder, UNTIMED_LIMIT)
            if process.code:
                raise CaseError(f"making {name}: {failure(process)}")
            return Path(shutil.move(folder / name, self.inputs))

    def fastursenum(self, command, folder, limit, cache=None):
        return self.python(["-m", "fastursenum", *shlex.split(command)], folder, limit, cache)

    def python(self, words, folder, limit, cache=None):
        env = environment(self.source) | NO_IDLE_THREADS
        env["NUMBA_CACHE_DIR"] = str(cache or self.cache)
        with self.output.open("wb") as output:
            return run_python(words, folder, output, env, limit)
