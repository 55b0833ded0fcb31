"""The decorators that compile kernels.

A *kernel* is a function that Numba compiles to machine code, and that Python calls. The functions
that it calls in turn are marked `inline` or `noinline`.

`tight` has the same decorators for short loops and vectors. Its pipeline unrolls no loop, and
tests no index for its sign, as both cost time at compiling and at running. So a negative index is
out of bounds there, and NUMBA_BOUNDSCHECK=1 reports it.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba import types
from numba.core import lowering
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import register_pass
from numba.core.typed_passes import BaseNativeLowering
from numba.extending import register_jitable

from fastursenum.search.native.cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Without Numba's runtime nothing can allocate, and no array is reference-counted. That counting
# would otherwise cost more than the work of a small function that takes a tuple of arrays.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


class _Decorators:
    def __init__(self, **options: Any) -> None:
        self._options = {**_OPTIONS, **options}

    def kernel(self, function: Function) -> Function:
        """Compile a function that Python calls. It is cached, frees the GIL and cannot allocate."""
        compiled: Any = self._compile(function, nogil=True)
        compiled._cache = KernelCache(function, compiler_module=__name__)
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
