"""Vector (SIMD) instructions and bit operations that Numba does not offer by itself.

A vector holds 16 numbers, its *lanes*, unless its function says otherwise. A row of a design is 16
bytes, padded with fixed points. A *set* is a mask of bits, so 16 lanes of 16 bits hold a set of
symbols for each column, or else one set of 256 rows. Vectors also take `&`, `|` and `~`.

Each public function is plain NumPy, and says what is meant. After it stands the *generator* of the
few LLVM instructions that it becomes in a kernel. A generator has Numba's usual arguments: the
target's `context`, LLVM's `builder`, the call's `signature`, and the `values` of its arguments.
The code suits any processor: each instruction of x86 or ARM has a portable fallback.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

from fastursenum.search.native.records import Array

Vector = Array
_Generator = Callable[[Any, Any, Any, Any], Any]

_FEATURES = cpu_target.target_context.codegen().magic_tuple()[2].split(",")
BLOCK = 8 if "+avx512f" in _FEATURES else 4
"""The words of 64 bits that fill a register. The kernel cache is keyed on the processor."""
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


def _compiles(
    function: Callable[..., Any], returns: Callable[..., Any], operands: Sequence[object] = ()
) -> Callable[[_Generator], _Generator]:
    """A decorator for the generator whose code kernels run in place of a plain function.

    `returns` maps the types of the arguments to that of the result, or to None if they do not fit.
    """

    class Typing(AbstractTemplate):  # type: ignore[misc]
        key = function

        def generic(self, arguments: Any, keywords: Any) -> Any:
            arguments = [types.unliteral(argument) for argument in arguments]
            returned = returns(*arguments)
            return None if returned is None else returned(*arguments)

    def register(generate: _Generator) -> _Generator:
        infer_global(function, types.Function(Typing))
        lower_builtin(function, *(operands or [types.VarArg(types.Any)]))(generate)
        return generate

    return register


# Memory


def load(array: Array, *index: int) -> Vector:
    """The first 16 entries of `array[index]`; if that is one entry, the 16 that start there."""
    return np.array(_entries(array, index, 16))


def load_double(array: Array, *index: int) -> Vector:
    """As `load`, but 32 entries."""
    return np.array(_entries(array, index, 32))


def load_block(array: Array, *index: int) -> Vector:
    """As `load`, but `BLOCK` entries."""
    return np.array(_entries(array, index, BLOCK))


@_compiles(load, returns=lambda array, *index: _Vector(array.dtype))
@_compiles(load_double, returns=lambda array, *index: _Vector(array.dtype, 32))
@_compiles(load_block, returns=lambda array, *index: _Vector(array.dtype, BLOCK))
def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    size = signature.return_type.size
    return builder.load(_address(context, builder, signature.args, values, size), align=1)


def store(vector: Vector, array: Array, *index: int) -> None:
    """Write the vector to the entries that `load(array, *index)` reads."""
    _entries(array, index, len(vector))[:] = vector


@_compiles(
    store, returns=lambda vector, array, *index: types.void if vector.lane == array.dtype else None
)
def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address = _address(context, builder, signature.args[1:], values[1:], signature.args[0].size)
    builder.store(values[0], address, align=1)
    return context.get_dummy_value()


def _entries(array: Array, index: tuple[int, ...], size: int) -> Array:
    line: Array = array[index] if array.ndim > len(index) else array[index[:-1]][index[-1] :]
    return line[:size]


def _address(context: Any, builder: Any, kinds: Any, values: Any, size: int) -> Any:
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


def prefetch(matrix: Array, row: int, column: int) -> None:
    """Start to load an entry into the cache. An index outside the matrix does no harm."""


@_compiles(prefetch, returns=lambda matrix, row, column: types.void)
def _prefetch(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    matrix = context.make_array(signature.args[0])(context, builder, values[0])
    entry = cgutils.get_item_pointer(context, builder, signature.args[0], matrix, values[1:])
    options = map(_I32, (0, 3, 1))  # The entry will be read, belongs in all caches, and is data.
    address = builder.bitcast(entry, cgutils.voidptr_t)
    _call(builder, "llvm.prefetch.p0", ir.VoidType(), address, *options)
    return context.get_dummy_value()


# Making vectors


def identity() -> Vector:
    """The row that fixes every point."""
    return np.arange(16, dtype=np.uint8)


@_compiles(identity, returns=lambda: _Vector(types.uint8))
def _identity(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return ir.Constant(ir.VectorType(_I8, _LANES), list(range(_LANES)))


def block_of(number: int) -> Vector:
    """`BLOCK` lanes of 64 bits, each with the number."""
    return np.full(BLOCK, int64(number), dtype=np.int64)


@_compiles(block_of, returns=lambda number: _Vector(types.int64, BLOCK))
def _block_of(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return _broadcast(builder, context.cast(builder, *values, *signature.args, types.int64), BLOCK)


def compose(outer: Vector, inner: Vector) -> Vector:
    """The row a → outer(inner(a))."""
    return np.array(outer[inner])


@_compiles(compose, returns=lambda outer, inner: outer)
def _compose(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """In a real kernel LLVM misses the shuffle in the fallback, which takes a third more time."""
    outer, inner = values
    target, _, features = context.codegen().magic_tuple()
    if "+ssse3" in features.split(","):
        return _call(builder, "llvm.x86.ssse3.pshuf.b.128", outer.type, outer, inner)
    # Every 64-bit ARM processor has NEON, but LLVM may list no features for one, as on macOS.
    if target.startswith(("aarch64", "arm64")):
        return _call(builder, "llvm.aarch64.neon.tbl1.v16i8", outer.type, outer, inner)
    row = outer
    for lane in map(_I32, range(_LANES)):
        symbol = builder.extract_element(outer, builder.extract_element(inner, lane))
        row = builder.insert_element(row, symbol, lane)
    return row


def one_hot(row: Vector) -> Vector:
    """For each column, the set that holds just the row's symbol."""
    return np.array(np.uint16(1) << row)


@_compiles(one_hot, returns=lambda row: _Vector(types.uint16))
def _one_hot(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    sets = ir.VectorType(_I16, _LANES)
    return builder.shl(ir.Constant(sets, [1] * _LANES), builder.zext(values[0], sets))


def occupied(vector: Vector) -> Vector:
    """Lane by lane, all bits set if the lane is not zero, and else zero."""
    return np.array(-(vector != 0).astype(vector.dtype))


@_compiles(occupied, returns=lambda vector: vector)
def _occupied(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.sext(_nonzero(builder, values[0]), values[0].type)


def _overload(instruction: str, arity: int, *operators: Callable[..., Any]) -> None:
    """Let these operators of Python work lane by lane on vectors of one type."""

    def returns(*kinds: Any) -> Any:
        return kinds[0] if isinstance(kinds[0], _Vector) and len(set(kinds)) == 1 else None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return getattr(builder, instruction)(*values)

    for function in operators:
        _compiles(function, returns, [_Vector] * arity)(generate)


_overload("and_", 2, operator.and_, operator.iand)
_overload("or_", 2, operator.or_, operator.ior)
_overload("not_", 1, operator.invert)


# Questions about vectors


def equal_lanes(left: Vector, right: Vector) -> int:
    """The set of lanes in which the vectors agree."""
    return sum(1 << lane for lane in range(16) if left[lane] == right[lane])


@_compiles(equal_lanes, returns=lambda left, right: types.int64)
def _equal_lanes(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return _lane_set(builder, builder.icmp_unsigned("==", *values))


def lanes_equal_to(vector: Vector, number: int) -> int:
    """The set of lanes that hold the number."""
    return sum(1 << lane for lane in range(len(vector)) if vector[lane] == number)


@_compiles(lanes_equal_to, returns=lambda vector, number: types.int64)
def _lanes_equal_to(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    vector, kind = signature.args
    number = _broadcast(builder, context.cast(builder, values[1], kind, vector.lane), vector.size)
    return _lane_set(builder, builder.icmp_unsigned("==", values[0], number))


def lesser_lanes(left: Vector, right: Vector) -> int:
    """The set of lanes in which the left row is the smaller."""
    return sum(1 << lane for lane in range(16) if left[lane] < right[lane])


@_compiles(lesser_lanes, returns=lambda left, right: types.int64)
def _lesser_lanes(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return _lane_set(builder, builder.icmp_unsigned("<", *values))


def is_empty(vector: Vector) -> bool:
    """Whether no bit is set."""
    return not vector.any()


@_compiles(is_empty, returns=lambda vector: types.boolean)
def _is_empty(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    bits = ir.IntType(signature.args[0].bits)
    return builder.icmp_unsigned("==", builder.bitcast(values[0], bits), bits(0))


def lanes_with(sets: Vector, member: int) -> int:
    """The set of lanes whose sets hold this member."""
    return sum(1 << lane for lane in range(16) if sets[lane] >> member & 1)


@_compiles(lanes_with, returns=lambda sets, member: types.int64)
def _lanes_with(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    sets, member = values[0], context.cast(builder, values[1], signature.args[1], types.uint16)
    chosen = builder.and_(sets, _broadcast(builder, builder.shl(_I16(1), member)))
    return _lane_set(builder, _nonzero(builder, chosen))


def last_member(rows: Vector) -> int:
    """The index of the highest set bit in a vector of 16-bit lanes, which must not be empty."""
    return int.from_bytes(rows.tobytes(), "little").bit_length() - 1


@_compiles(last_member, returns=lambda rows: types.int64)
def _last_member(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    def highest_bit(bits: Any) -> Any:
        return builder.sub(_I64(63), builder.ctlz(bits, cgutils.true_bit))

    lane = highest_bit(_lane_set(builder, _nonzero(builder, values[0])))
    bit = highest_bit(builder.zext(builder.extract_element(values[0], lane), _I64))
    return builder.add(builder.shl(lane, _I64(4)), bit)


# Single words


def int64(number: Any) -> int:
    """A signed 64-bit integer. Numba would mix a signed and an unsigned one into a float."""
    return (int(number) + 2**63) % 2**64 - 2**63


@_compiles(int64, returns=lambda number: types.int64)
def _int64(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return context.cast(builder, *values, *signature.args, types.int64)


def bit_count(bits: Any) -> int:
    """The size of a set of up to 64 members."""
    return (int(bits) % 2**64).bit_count()


@_compiles(bit_count, returns=lambda bits: types.int64)
def _bit_count(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.ctpop(_int64(context, builder, signature, values))


def lowest_bit(bits: Any) -> int:
    """The least member of a set that is not empty."""
    return (int(bits) & -int(bits)).bit_length() - 1


@_compiles(lowest_bit, returns=lambda bits: types.int64)
def _lowest_bit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.cttz(_int64(context, builder, signature, values), cgutils.true_bit)


# What the generators share


def _call(builder: Any, name: str, returned: Any, *arguments: Any) -> Any:
    signature = ir.FunctionType(returned, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


def _broadcast(builder: Any, number: Any, size: int = _LANES) -> Any:
    """A vector with the number in every lane."""
    first = builder.insert_element(ir.VectorType(number.type, _LANES)(None), number, _I32(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_I32, size)(None))


def _lane_set(builder: Any, flags: Any) -> Any:
    """A 64-bit integer with bit i set if lane i of the flags is true."""
    return builder.zext(builder.bitcast(flags, ir.IntType(flags.type.count)), _I64)


def _nonzero(builder: Any, vector: Any) -> Any:
    return builder.icmp_unsigned("!=", vector, vector.type(None))
