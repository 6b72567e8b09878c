"""Eight doubles as one value in compiled code.

numba's loop vectoriser gives up on the short, indirect loops of sparse algebra. This type maps to LLVM's vectors,
which become whatever SIMD instructions the processor has. Arithmetic works lane by lane, and a plain number stands
for eight copies. A comparison gives a `LaneMask`. Arrays are addressed flat, and their bounds are
checked only under NUMBA_BOUNDSCHECK=1.
"""

from __future__ import annotations

import ctypes
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from streamsketch.arrays import BoolArray, FloatArray
from streamsketch.jit.compiling import INLINE_OPTIONS, inline

LANES = 8
ALL_LANES = (1 << LANES) - 1

Lanes: TypeAlias = Any
LaneMask: TypeAlias = int
"""A set of lanes: lane k is in it if bit k is set. So `a & b` is in both sets, `a | b` in either, and `~a` the rest."""

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_MASK = ir.VectorType(ir.IntType(1), LANES)


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_lanes = _LanesType()
register_model(_LanesType)(lambda manager, numba_type: models.PrimitiveModel(manager, numba_type, _VECTOR))


def _shuffle(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(ir.IntType(32), LANES), order))


def _vector(context: Any, builder: Any, value: Any, numba_type: Any) -> Any:
    if numba_type == _lanes:
        return value
    number = context.cast(builder, value, numba_type, types.float64)
    single = builder.insert_element(ir.Constant(_VECTOR, None), number, ir.IntType(32)(0))
    return _shuffle(builder, single, single, [0] * LANES)


def _lanewise(emit: Callable[..., Any], result: Any, *operand_types: Any) -> Any:
    """The signature and code of an operation whose operands are all vectors or numbers."""

    def generate(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        pairs = zip(operands, signature.args, strict=True)
        return emit(builder, *(_vector(context, builder, *pair) for pair in pairs))

    return result(*operand_types), generate


def _unary(emit: Callable[..., Any], result: Any = _lanes) -> Any:
    return intrinsic(lambda _, a: _lanewise(emit, result, a))


def _binary(emit: Callable[..., Any], result: Any = _lanes) -> Any:
    return intrinsic(lambda _, a, b: _lanewise(emit, result, a, b))


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *operands: Any) -> Any:
        signature = ir.FunctionType(_VECTOR, [_VECTOR] * len(operands))
        return builder.call(cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.v8f64"), operands)

    return emit


def _bits(builder: Any, mask: Any) -> Any:
    return builder.zext(builder.bitcast(mask, ir.IntType(LANES)), ir.IntType(64))


def _comparison(symbol: str) -> Any:
    return _binary(lambda builder, a, b: _bits(builder, builder.fcmp_ordered(symbol, a, b)), types.int64)


def _reduction(combine: Callable[..., Any]) -> Any:
    def emit(builder: Any, vector: Any) -> Any:
        for half in 4, 2, 1:
            vector = combine(builder, vector, _shuffle(builder, vector, vector, [i ^ half for i in range(LANES)]))
        return builder.extract_element(vector, ir.IntType(32)(0))

    return _unary(emit, types.float64)


def _emit_larger(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def _emit_smaller(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


splat = _unary(lambda _, a: a)
magnitude = _unary(_llvm("fabs"))
larger = _binary(_emit_larger)
smaller = _binary(_emit_smaller)
total = _reduction(ir.IRBuilder.fadd)
largest = _reduction(_emit_larger)
smallest = _reduction(_emit_smaller)
fma: Any = intrinsic(lambda _, a, b, c: _lanewise(_llvm("fmuladd"), _lanes, a, b, c))
"""a * b + c"""


def _define_operator(python_operator: Any, operation: Any) -> None:
    def choose(a, b):  # type: ignore[no-untyped-def]  # numba wants the same signature as the lambda's
        return (lambda a, b: operation(a, b)) if _lanes in (a, b) else None

    overload(python_operator, jit_options=INLINE_OPTIONS)(choose)


_define_operator(operator.add, _binary(ir.IRBuilder.fadd))
_define_operator(operator.sub, _binary(ir.IRBuilder.fsub))
_define_operator(operator.mul, _binary(ir.IRBuilder.fmul))
_define_operator(operator.truediv, _binary(ir.IRBuilder.fdiv))
_define_operator(operator.lt, _comparison("<"))
_define_operator(operator.le, _comparison("<="))
_define_operator(operator.gt, _comparison(">"))
_define_operator(operator.ge, _comparison(">="))
_define_operator(operator.eq, _comparison("=="))
_define_operator(operator.ne, _comparison("!="))  # like the others, false for NaN


def _type_select(_: Any, bits: Any, chosen: Any, other: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        mask = builder.bitcast(builder.trunc(operands[0], ir.IntType(LANES)), _MASK)
        return builder.select(mask, *(_vector(context, builder, operands[i], signature.args[i]) for i in (1, 2)))

    return _lanes(types.int64, chosen, other), generate


def _address(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, operands[0])
    index = operands[1]
    if context.enable_boundscheck:
        for end in index, builder.add(index, index.type(LANES - 1)):
            cgutils.do_boundscheck(context, builder, end, array.nitems)
    return builder.bitcast(builder.gep(array.data, [index]), _VECTOR.as_pointer())


def _type_load(_: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        return builder.load(_address(context, builder, signature, operands), align=8)

    return _lanes(array, types.int64), generate


def _type_load_strided(_: Any, array: Any, index: Any, stride: Any, count: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, operands[0]).data
        start = builder.gep(data, [operands[1]])
        stride = operands[2]
        count = operands[3]
        vector = ir.Constant(_VECTOR, None)
        for lane in range(LANES):
            row = builder.select(builder.icmp_signed("<", count.type(lane), count), count.type(lane), count.type(0))
            number = builder.load(builder.gep(start, [builder.mul(row, stride)]))
            vector = builder.insert_element(vector, number, ir.IntType(32)(lane))
        return vector

    return _lanes(array, types.int64, types.int64, types.int64), generate


def _type_gather(_: Any, array: Any, indices: Any, at: Any) -> Any:
    """Eight plain loads, which most processors do sooner than their own instruction for it."""

    def generate(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        source, places = (context.make_array(signature.args[k])(context, builder, operands[k]) for k in (0, 1))
        vector = ir.Constant(_VECTOR, None)
        for lane in range(LANES):
            place = builder.load(builder.gep(places.data, [builder.add(operands[2], operands[2].type(lane))]))
            index = builder.zext(place, ir.IntType(64))
            if context.enable_boundscheck:
                cgutils.do_boundscheck(context, builder, index, source.nitems)
            number = builder.load(builder.gep(source.data, [index]))
            vector = builder.insert_element(vector, number, ir.IntType(32)(lane))
        return vector

    return _lanes(array, indices, types.int64), generate


def _type_load_flags(_: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        flags = ir.VectorType(ir.IntType(8), LANES)
        address = builder.bitcast(_address(context, builder, signature, operands), flags.as_pointer())
        return _bits(builder, builder.icmp_unsigned("!=", builder.load(address, align=1), ir.Constant(flags, None)))

    return types.int64(array, types.int64), generate


def _type_prefetch(_: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, operands: Any) -> None:
        data = context.make_array(signature.args[0])(context, builder, operands[0]).data
        address = builder.bitcast(builder.gep(data, [operands[1]]), cgutils.voidptr_t)
        hint = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[ir.IntType(32)] * 3])
        read, second_level, of_data = map(ir.IntType(32), (0, 2, 1))
        function = cgutils.get_or_insert_function(builder.module, hint, "llvm.prefetch.p0")
        builder.call(function, [address, read, second_level, of_data])

    return types.none(array, types.int64), generate


def _type_lane_of(_: Any, vector: Any, lane: Any) -> Any:
    return types.float64(_lanes, types.int64), lambda _c, builder, _s, operands: builder.extract_element(*operands)


def _type_store(_: Any, array: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, operands: Any) -> None:
        vector = _vector(context, builder, operands[2], signature.args[2])
        builder.store(vector, _address(context, builder, signature, operands), align=8)

    return types.none(array, types.int64, value), generate


def _type_transpose(_: Any, tile: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        rows = cgutils.unpack_tuple(builder, operands[0])
        for half in 1, 2, 4:
            low = [LANES + (i ^ half) if i & half else i for i in range(LANES)]
            high = [LANES + i if i & half else i ^ half for i in range(LANES)]
            rows = [_shuffle(builder, rows[i & ~half], rows[i | half], high if i & half else low) for i in range(LANES)]
        return context.make_tuple(builder, tile, rows)

    return tile(tile), generate


def _bit_count(emit: Callable[..., Any]) -> Any:
    return intrinsic(lambda _, bits: (types.int64(types.int64), lambda _c, builder, _s, a: emit(builder, a[0])))


select: Any = intrinsic(_type_select)
"""select(bits, a, b): a in the lanes whose bit is set, else b."""
load: Any = intrinsic(_type_load)
"""load(array, index): the eight numbers from `index` on."""
load_strided: Any = intrinsic(_type_load_strided)
"""load_strided(array, index, stride, count): `count` numbers `stride` apart; spare lanes repeat the first."""
gather: Any = intrinsic(_type_gather)
"""gather(array, indices, at): the numbers at the eight unsigned `indices` from `at` on."""
load_flags: Any = intrinsic(_type_load_flags)
"""load_flags(array, index): the eight booleans from `index` on, as a `LaneMask`."""
prefetch: Any = intrinsic(_type_prefetch)
"""A hint to the cache, which is harmless past the end of the array."""
lane_of: Any = intrinsic(_type_lane_of)
"""lane_of(vector, lane): the number in one lane."""
store: Any = intrinsic(_type_store)
"""store(array, index, vector): writes eight numbers from `index` on."""
transpose: Any = intrinsic(_type_transpose)
"""Transposes a tuple of eight vectors."""
first_lane = _bit_count(lambda builder, bits: builder.cttz(bits, ir.IntType(1)(0)))
"""The lowest lane in a `LaneMask`."""
count_lanes = _bit_count(ir.IRBuilder.ctpop)


@inline
def vector_of(index: int) -> int:
    """Where the vector that holds this index begins."""
    return index & -LANES


@inline
def only_lane(lane: int) -> LaneMask:
    return 1 << lane


@inline
def first_lanes(count: int) -> LaneMask:
    return (1 << count) - 1


@inline
def has_lane(lanes: LaneMask, lane: int) -> bool:
    return (lanes >> lane) & 1 == 1


@inline
def lanes_before(end: int, at: int) -> LaneMask:
    """The lanes of the vector at `at` that lie before `end`."""
    return ALL_LANES >> max(at + LANES - end, 0)


@inline
def load_part(vector: FloatArray, at: int) -> Lanes:
    """`load` for a vector without padding; lanes past its end are zero."""
    if at + LANES <= len(vector):
        return load(vector, at)
    entries = splat(0.0)
    for lane in range(len(vector) - at):
        entries = select(1 << lane, vector[np.uint64(at + lane)], entries)
    return entries


@inline
def load_flags_part(flags: BoolArray, at: int) -> LaneMask:
    if at + LANES <= len(flags):
        return load_flags(flags, at)  # type: ignore[no-any-return]
    bits = 0
    for lane in range(len(flags) - at):
        bits |= int(flags[np.uint64(at + lane)]) << lane
    return bits


@inline
def store_part(vector: FloatArray, at: int, entries: Lanes) -> None:
    if at + LANES <= len(vector):
        store(vector, at, entries)
    else:
        for lane in range(len(vector) - at):
            vector[np.uint64(at + lane)] = lane_of(entries, lane)


@inline
def load_tile(array: FloatArray, start: int, stride: int, rows: int) -> tuple[Lanes, ...]:
    """Eight vectors `stride` apart, transposed. Past `rows` vectors the last one repeats."""
    last = rows - 1
    return transpose(  # type: ignore[no-any-return]
        (
            load(array, start),
            load(array, start + stride * min(1, last)),
            load(array, start + stride * min(2, last)),
            load(array, start + stride * min(3, last)),
            load(array, start + stride * min(4, last)),
            load(array, start + stride * min(5, last)),
            load(array, start + stride * min(6, last)),
            load(array, start + stride * min(7, last)),
        )
    )


@inline
def store_tile(array: FloatArray, start: int, stride: int, rows: int, tile: tuple[Lanes, ...]) -> None:
    """The first `rows` vectors of `tile`, `stride` apart. Spare vectors land on the last row before its own does."""
    last = rows - 1
    store(array, start + stride * min(7, last), tile[7])
    store(array, start + stride * min(6, last), tile[6])
    store(array, start + stride * min(5, last), tile[5])
    store(array, start + stride * min(4, last), tile[4])
    store(array, start + stride * min(3, last), tile[3])
    store(array, start + stride * min(2, last), tile[2])
    store(array, start + stride * min(1, last), tile[1])
    store(array, start, tile[0])


@inline
def prefetch_tile(array: FloatArray, start: int, stride: int) -> None:
    for row in range(LANES):
        prefetch(array, start + stride * row)


@inline
def fill(array: FloatArray, start: int, stop: int, value: float) -> None:
    """Like all loops over lanes, this runs on to the end of the last vector."""
    for i in range(start, stop, LANES):
        store(array, i, value)


@inline
def copy(target: FloatArray, source: FloatArray, start: int, stop: int) -> None:
    for i in range(start, stop, LANES):
        store(target, i, load(source, i))


def padded(length: int) -> int:
    """Room for `length` numbers in whole vectors."""
    return -(-length // LANES) * LANES


def aligned_rows(count: int, length: int) -> FloatArray:
    """`count` arrays like those of `aligned_zeros`, in the time of one."""
    stride = padded(length) | LANES  # an odd number of vectors, so that the rows do not share cache sets
    return aligned_zeros(count * stride).reshape(count, stride)


def aligned_zeros(length: int) -> FloatArray:
    """A padded array whose vectors each lie in one cache line."""
    return _aligned_part(np.zeros(padded(length) + LANES))


def aligned_room(length: int) -> FloatArray:
    """`aligned_zeros` without the zeros. The system provides its pages only as they are written."""
    return _aligned_part(np.empty(padded(length) + LANES))


def _aligned_part(spare: FloatArray) -> FloatArray:
    skip = -(ctypes.addressof(ctypes.c_char.from_buffer(spare.data)) // spare.itemsize) % LANES
    return spare[skip : skip + len(spare) - LANES]
