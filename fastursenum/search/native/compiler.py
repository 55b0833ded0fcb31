"""The decorators that compile kernels, and the cache that keeps their machine code between runs.

A *kernel* is a function that Numba compiles to machine code, and that Python calls. The functions
that it calls in turn are marked `inline` or `noinline`.

`tight` has the same decorators for short loops and vectors. Its pipeline unrolls no loop, and
tests no index for its sign, as both cost time at compiling and at running. So a negative index is
out of bounds there, and NUMBA_BOUNDSCHECK=1 reports it.

Numba's own cache misses a change in a function from another file, ignores a folder that it cannot
write, and runs a damaged file. So this one takes its place. Each module with kernels has a folder
in the user's cache, named after a hash of every source that those kernels can reach. There, each
kernel has one file for each signature, processor and set of versions, which starts with a checksum.
Files appear by an atomic rename, so processes may compile at once.
If the cache fails, that only costs time.
"""

import os
import pickle
import re
import shutil
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite
import numba
import numpy as np
import platformdirs
from numba import types
from numba.core import caching, compiler, lowering, serialize
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import register_pass
from numba.core.typed_passes import BaseNativeLowering
from numba.extending import register_jitable

from fastursenum.search.native import about_to_compile, not_saved

Function = TypeVar("Function", bound=Callable[..., Any])

# Without Numba's runtime nothing can allocate, and no array is reference-counted. That counting
# would otherwise cost more than the work of a small function that takes a tuple of arrays.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}

_ROOT = Path(__file__).parents[__name__.count(".")]
_IMPORT = re.compile(r"^(?:from|import) (fastursenum[\w.]*)(?: import (\([^)]*\)|.*))?", re.M)
_VERSIONS = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__
_CHECKSUM_BYTES = 32
_SECONDS_KEPT = 30 * 24 * 3600


class _Decorators:
    def __init__(self, **options: Any) -> None:
        self._options = {**_OPTIONS, **options}

    def kernel(self, function: Function) -> Function:
        """Compile a function that Python calls. It is cached, frees the GIL and cannot allocate."""
        compiled: Any = self._compile(function, nogil=True)
        compiled._cache = KernelCache(function)
        return cast(Function, compiled)

    def inline(self, function: Function) -> Function:
        """Compile a function that only kernels call. LLVM inlines it there."""
        return self._compile(function, forceinline=True, no_cpython_wrapper=True)

    def noinline(self, function: Function) -> Function:
        """Like `inline`, but called. That suits a large function outside the innermost loop."""
        return self._compile(function, no_cpython_wrapper=True)

    def also_in_kernels(self, function: Callable[..., Any]) -> None:
        """Let kernels call a plain function, which stays as it is for Python."""
        register_jitable(**self._options, forceinline=True)(function)

    def _compile(self, function: Function, **options: Any) -> Function:
        compiled = numba.njit(**self._options, **options)(function)
        if template := getattr(compiled, "get_call_template", None):
            # Keep Numba from compiling a copy for each constant argument; LLVM folds constants.
            compiled.get_call_template = lambda kinds, named: template(
                tuple(map(types.unliteral, kinds)), named
            )
        return cast(Function, compiled)


def _unsigned(index: Any) -> Any:
    if isinstance(index, types.BaseTuple):
        return types.BaseTuple.from_types([_unsigned(part) for part in index])
    return types.uintp if isinstance(index, types.Integer) else index


def _with_unsigned_index(signature: Any) -> Any:
    target, index, *rest = signature.args
    if not isinstance(target, types.Array):
        return signature
    return signature.replace(args=(target, _unsigned(index), *rest))


class _TightLower(lowering.Lower):  # type: ignore[misc]
    def pre_lower(self) -> None:
        super().pre_lower()
        self.function.attributes.add("optsize")

    def lower_getitem(self, result: Any, item: Any, array: Any, index: Any, signature: Any) -> Any:
        return super().lower_getitem(result, item, array, index, _with_unsigned_index(signature))

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
        return super().lower_setitem(array, index, value, _with_unsigned_index(signature))


@register_pass(mutates_CFG=True, analysis_only=False)
class _TightLowering(BaseNativeLowering):  # type: ignore[misc]
    _name = "fastursenum_tight_lowering"
    lowering_class = _TightLower


class TightPipeline(CompilerBase):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        pipeline = DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [
            (_TightLowering if issubclass(stage, BaseNativeLowering) else stage, description)
            for stage, description in pipeline.passes
        ]
        pipeline.finalize()
        return [pipeline]


_usual = _Decorators()
kernel, inline = _usual.kernel, _usual.inline
tight = _Decorators(pipeline_class=TightPipeline)


# The cache


class KernelCache(caching.NullCache):  # type: ignore[misc]
    """The files of one kernel. Numba calls `load_overload`, and `save_overload` after a miss."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = function.__name__
        self._folder: Path | None = None
        self._obstacle = ""
        module = function.__module__
        try:
            name = module.removeprefix("fastursenum.search.")
            self._folder = _cache_home() / f"{name}-{sources_hash(module, __name__)}"
        except (OSError, RuntimeError) as error:  # RuntimeError: the user has no home folder
            self._obstacle = str(error).rstrip(".")

    @property
    def cache_path(self) -> Path | None:
        return self._folder

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        if self._folder and (code := _read(self._folder / self._file_name(signature, context))):
            return compiler.CompileResult._rebuild(context, *pickle.loads(code))
        about_to_compile()
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.library.has_dynamic_globals:  # Such code holds addresses of this process.
            not_saved(
                "Kernels that are not optimised cannot be cached, so each run and each worker "
                "has to compile. Unset NUMBA_OPT."
            )
            return
        if self._folder is None:
            _warn(f"has no folder ({self._obstacle})")
            return
        file = self._folder / self._file_name(signature, result.target_context)
        try:
            _write(file, serialize.dumps(result._reduce()))
        except OSError as error:
            if not _read(file):  # On Windows, another process's file cannot be replaced in use.
                _warn(f"in {self._folder.parent} cannot be written ({error.strerror})")
        else:
            _remove_outdated(self._folder)

    def _file_name(self, signature: Any, context: Any) -> str:
        processor = context.codegen().magic_tuple()
        settings = bool(numba.config.BOUNDSCHECK), int(numba.config.OPT)
        key = list(map(str, signature)), processor, _VERSIONS, settings
        return f"{self._name}-{sha256(repr(key).encode()).hexdigest()[:16]}"


def _warn(trouble: str) -> None:
    not_saved(
        f"The kernel cache {trouble}, so each run and each worker has to compile. "
        "Set NUMBA_CACHE_DIR to a writable folder with free space."
    )


def _checksum(file: Path, code: bytes) -> bytes:
    """It covers the file's name too, so that no kernel can get the code of another."""
    return sha256(f"{file.parent.name}/{file.name}".encode() + code).digest()


def _read(file: Path) -> bytes | None:
    """The code in a file, or None if that is missing or damaged."""
    try:
        content = file.read_bytes()
    except OSError:
        return None
    code = content[_CHECKSUM_BYTES:]
    return code if content[:_CHECKSUM_BYTES] == _checksum(file, code) else None


def _write(file: Path, code: bytes) -> None:
    file.parent.mkdir(parents=True, exist_ok=True)
    # A file from `tempfile` would be private, but one user may fill the cache for others.
    draft = file.with_name(f"{os.urandom(8).hex()}.tmp")
    try:
        draft.write_bytes(_checksum(file, code) + code)
        draft.replace(file)
    finally:
        draft.unlink(missing_ok=True)


def _remove_outdated(folder: Path) -> None:
    """Remove the module's folders for other sources, unless they were written to lately."""
    module = folder.name.rpartition("-")[0]
    with suppress(OSError):
        for other in folder.parent.glob(f"{module}-{'[0-9a-f]' * 16}"):
            if other != folder and other.stat().st_mtime < time.time() - _SECONDS_KEPT:
                shutil.rmtree(other, ignore_errors=True)


@cache
def sources_hash(*modules: str) -> str:
    """A name that changes with any of the `reachable_sources`."""
    return sha256(b"".join(map(Path.read_bytes, reachable_sources(*modules)))).hexdigest()[:16]


def reachable_sources(*modules: str) -> list[Path]:
    """The files of these modules, and of all that they import from the package, however remotely.

    A kernel sees only the globals of its module, so imports within functions do not count.
    """
    sources = [_source(module) for module in modules]
    for source in sources:
        for module, names in _IMPORT.findall(source.read_text(encoding="utf-8")):
            for name in re.findall(r"\w+", names) or ["__init__"]:
                submodule = _source(f"{module}.{name}")
                imported = submodule if submodule.exists() else _source(module)
                if imported not in sources:
                    sources.append(imported)
    return sources


def _source(module: str) -> Path:
    path = _ROOT.joinpath(*module.split("."))
    package = path / "__init__.py"
    return package if package.exists() else path.with_suffix(".py")


def _cache_home() -> Path:
    if base := os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME"):
        return Path(base).absolute() / "fastursenum"
    folder = platformdirs.user_cache_path("fastursenum", appauthor=False, opinion=False)
    return folder.expanduser()  # A `~` that is left raises, and never becomes a folder's name.
