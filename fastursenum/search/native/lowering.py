"""The machine code of the functions in `simd.py`, as LLVM instructions.

That file says what each function means. Here, each name is a decorator that tells Numba the type
of the function's result, and how to generate its code. A generator has Numba's usual arguments: the
target's `context`, LLVM's `builder`, the call's `signature`, and the `values` of its arguments.
The code suits any processor: each instruction of x86 or ARM has a portable fallback.
"""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

Function = TypeVar("Function", bound=Callable[..., Any])

_LANES = 16
_I8, _I16, _I32, _I64 = map(ir.IntType, (8, 16, 32, 64))


class _Vector(types.Type):  # type: ignore[misc]
    """The Numba type of a vector: `size` numbers of the type `lane`."""

    def __init__(self, lane: Any, size: int = _LANES) -> None:
        self.lane, self.size, self.bits = lane, size, size * lane.bitwidth
        super().__init__(f"Lanes({size} x {lane})")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, vector: _Vector) -> None:
        lane = manager.lookup(vector.lane).get_value_type()
        super().__init__(manager, vector, ir.VectorType(lane, vector.size))


@dataclass
class _Intrinsic:
    """A decorator that makes kernels run generated code in place of a plain function."""

    result: Callable[..., Any]
    """Maps the types of the arguments to that of the result, or to None if they do not fit."""
    generate: Callable[..., Any]

    def __call__(self, function: Function, operand_types: Sequence[object] = ()) -> Function:
        class Typing(AbstractTemplate):  # type: ignore[misc]
            key = function

            def generic(_, arguments: Any, keywords: Any) -> Any:
                arguments = [types.unliteral(argument) for argument in arguments]
                returned = self.result(*arguments)
                return None if returned is None else returned(*arguments)

        infer_global(function, types.Function(Typing))
        lower_builtin(function, *(operand_types or [types.VarArg(types.Any)]))(self.generate)
        return function


def _returning(result: Callable[..., Any]) -> Callable[[Callable[..., Any]], _Intrinsic]:
    """Turn a code generator into an `_Intrinsic`."""
    return partial(_Intrinsic, result)


def _address(context: Any, builder: Any, kinds: Any, values: Any, size: int = _LANES) -> Any:
    """A pointer to the vector that starts at `array[index]`, given the array and the index."""
    kind, array = kinds[0], context.make_array(kinds[0])(context, builder, values[0])
    pairs = zip(values[1:], kinds[1:], strict=True)
    index = [context.cast(builder, value, its_kind, types.intp) for value, its_kind in pairs]
    shape = cgutils.unpack_tuple(builder, array.shape)
    if len(index) < kind.ndim:  # Knowing the length of the last axis saves a multiplication.
        shape, index = [*shape[:-1], _I64(size)], [*index, _I64(0)]
    strides, checked = cgutils.unpack_tuple(builder, array.strides), context.enable_boundscheck
    first = cgutils.get_item_pointer2(
        context, builder, array.data, shape, strides, kind.layout, index, boundscheck=checked
    )
    return builder.bitcast(first, context.get_value_type(_Vector(kind.dtype, size)).as_pointer())


def _call(builder: Any, name: str, returned: Any, *arguments: Any) -> Any:
    signature = ir.FunctionType(returned, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


def _has_feature(context: Any, name: str) -> bool:
    return f"+{name}" in context.codegen().magic_tuple()[2].split(",")


def _has_neon(context: Any) -> bool:
    """Every 64-bit ARM processor has NEON, but LLVM may list no features for one, as on macOS."""
    return bool(context.codegen().magic_tuple()[0].startswith(("aarch64", "arm64")))


def _broadcast(builder: Any, number: Any, size: int = _LANES) -> Any:
    """A vector with the number in every lane."""
    first = builder.insert_element(ir.VectorType(number.type, _LANES)(None), number, _I32(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_I32, size)(None))


def _lane_set(builder: Any, flags: Any) -> Any:
    """A 64-bit integer with bit i set if lane i of the flags is true."""
    return builder.zext(builder.bitcast(flags, ir.IntType(flags.type.count)), _I64)


def _nonzero(builder: Any, vector: Any) -> Any:
    return builder.icmp_unsigned("!=", vector, vector.type(None))


def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    size = signature.return_type.size
    return builder.load(_address(context, builder, signature.args, values, size), align=1)


load = _Intrinsic(lambda array, *index: _Vector(array.dtype), _load)
load_double = _Intrinsic(lambda array, *index: _Vector(array.dtype, 32), _load)
load_four = _Intrinsic(lambda array, *index: _Vector(array.dtype, 4), _load)


@_returning(lambda vector, array, *index: types.void if vector.lane == array.dtype else None)
def store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address = _address(context, builder, signature.args[1:], values[1:], signature.args[0].size)
    builder.store(values[0], address, align=1)
    return context.get_dummy_value()


@_returning(lambda: _Vector(types.uint8))
def identity(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return ir.Constant(ir.VectorType(_I8, _LANES), list(range(_LANES)))


@_returning(lambda outer, inner: outer)
def compose(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    outer, inner = values
    if _has_feature(context, "ssse3"):
        return _call(builder, "llvm.x86.ssse3.pshuf.b.128", outer.type, outer, inner)
    if _has_neon(context):
        return _call(builder, "llvm.aarch64.neon.tbl1.v16i8", outer.type, outer, inner)
    row = outer
    for lane in map(_I32, range(_LANES)):
        symbol = builder.extract_element(outer, builder.extract_element(inner, lane))
        row = builder.insert_element(row, symbol, lane)
    return row


@_returning(lambda row: _Vector(types.uint16))
def one_hot(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    sets = ir.VectorType(_I16, _LANES)
    return builder.shl(ir.Constant(sets, [1] * _LANES), builder.zext(values[0], sets))


def _compare(relation: str, context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """The set of lanes in which a vector stands in this relation to a vector or to a number."""
    (left, right), (vector, other) = values, signature.args
    if not isinstance(other, _Vector):
        right = _broadcast(builder, context.cast(builder, right, other, vector.lane), vector.size)
    compare = builder.icmp_signed if vector.lane.signed else builder.icmp_unsigned
    return _lane_set(builder, compare(relation, left, right))


equal_lanes = lanes_equal_to = _Intrinsic(lambda *_: types.int64, partial(_compare, "=="))
lesser_lanes = _Intrinsic(lambda *_: types.int64, partial(_compare, "<"))


@_returning(lambda vector: types.boolean)
def is_empty(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    bits = ir.IntType(signature.args[0].bits)
    return builder.icmp_unsigned("==", builder.bitcast(values[0], bits), bits(0))


@_returning(lambda sets, member: types.int64)
def lanes_with(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    sets, member = values[0], context.cast(builder, values[1], signature.args[1], types.uint16)
    chosen = builder.and_(sets, _broadcast(builder, builder.shl(_I16(1), member)))
    return _lane_set(builder, _nonzero(builder, chosen))


@_returning(lambda rows: types.int64)
def last_member(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    def highest_bit(bits: Any) -> Any:
        return builder.sub(_I64(63), builder.ctlz(bits, cgutils.true_bit))

    lane = highest_bit(_lane_set(builder, _nonzero(builder, values[0])))
    bit = highest_bit(builder.zext(builder.extract_element(values[0], lane), _I64))
    return builder.add(builder.shl(lane, _I64(4)), bit)


@_returning(lambda number: _Vector(types.int64, 4))
def four_times(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return _broadcast(builder, context.cast(builder, values[0], signature.args[0], types.int64), 4)


@_returning(lambda vector: vector)
def occupied(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.sext(_nonzero(builder, values[0]), values[0].type)


def _on_int64(instruction: Callable[[Any, Any], Any]) -> _Intrinsic:
    """An instruction whose operand may be any integer, and is first made a signed 64-bit one."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return instruction(builder, context.cast(builder, *values, *signature.args, types.int64))

    return _Intrinsic(lambda number: types.int64, generate)


int64 = _on_int64(lambda builder, number: number)
bit_count = _on_int64(lambda builder, bits: builder.ctpop(bits))
lowest_bit = _on_int64(lambda builder, bits: builder.cttz(bits, cgutils.true_bit))


@_returning(lambda matrix, row, column: types.void)
def prefetch(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    matrix = context.make_array(signature.args[0])(context, builder, values[0])
    entry = cgutils.get_item_pointer(context, builder, signature.args[0], matrix, values[1:])
    options = map(_I32, (0, 3, 1))  # The entry will be read, belongs in all caches, and is data.
    address = builder.bitcast(entry, cgutils.voidptr_t)
    _call(builder, "llvm.prefetch.p0", ir.VoidType(), address, *options)
    return context.get_dummy_value()


def _overload(instruction: str, arity: int, *operators: Callable[..., Any]) -> None:
    """Let these operators of Python work lane by lane on vectors of one type."""

    def result(*kinds: Any) -> Any:
        return kinds[0] if isinstance(kinds[0], _Vector) and len(set(kinds)) == 1 else None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return getattr(builder, instruction)(*values)

    for function in operators:
        _Intrinsic(result, generate)(function, [_Vector] * arity)


_overload("and_", 2, operator.and_, operator.iand)
_overload("or_", 2, operator.or_, operator.ior)
_overload("not_", 1, operator.invert)
