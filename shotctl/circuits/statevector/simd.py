"""A vector of 16 floats for Numba kernels, with +, − and *.

It is LLVM's portable vector type: one register with AVX-512, two with AVX2, four with SSE or NEON.
Loads and stores take a contiguous float32 or float64 array and check no bounds; the other
intrinsics are for float32. Each is called without its first parameter, Numba's typing context.
"""

import operator
from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANE_BITS = 4
LANES = 1 << LANE_BITS

Vector: TypeAlias = Any

_INT = ir.IntType(32)
_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_INTS = ir.VectorType(_INT, LANES)
_ZEROS = ir.Constant(_FLOATS, [0.0] * LANES)
_intrinsic: Callable[..., Callable[..., Any]] = intrinsic(prefer_literal=True)


class _VectorType(types.Type):
    def __init__(self, element: Any) -> None:
        super().__init__(name=f"shotctl.Vector[{element}]")
        self.element = element


@register_model(_VectorType)
def _model(manager: Any, kind: _VectorType) -> Any:
    element = manager.lookup(kind.element).get_value_type()
    return models.PrimitiveModel(manager, kind, ir.VectorType(element, LANES))


_VECTOR = _VectorType(types.float32)


def _define_operator(function: Callable[..., Any], instruction: str) -> None:
    @type_callable(function)
    def infer(context: Any) -> Any:
        return lambda left, right: left if isinstance(left, _VectorType) and left == right else None

    @lower_builtin(function, _VectorType, _VectorType)
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        # "contract" lets a product and a sum become one fused multiply-add.
        return getattr(builder, instruction)(*args, flags=["contract"])


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    vector = context.get_value_type(_VectorType(signature.args[0].dtype))
    return builder.bitcast(builder.gep(data, [args[1]]), vector.as_pointer())


def _shuffle(builder: Any, vector: Any, sources: Iterable[int]) -> Any:
    """Pick a source lane for each lane; the source LANES gives zero."""
    return builder.shuffle_vector(vector, _ZEROS, ir.Constant(_INTS, list(sources)))


def _broadcast(builder: Any, scalar: Any) -> Any:
    blank = ir.Constant(ir.VectorType(scalar.type, LANES), ir.Undefined)
    first = builder.insert_element(blank, scalar, _INT(0))
    return builder.shuffle_vector(first, blank, ir.Constant(_INTS, [0] * LANES))


@_intrinsic
def load(typing: Any, array: Any, start: Any) -> Any:
    """Read array[start : start + 16]."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=4)

    return _VectorType(array.dtype)(array, types.intp), emit


@_intrinsic
def store(typing: Any, array: Any, start: Any, vector: Any) -> Any:
    """Write array[start : start + 16]."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, signature, args), align=4)
        return context.get_dummy_value()

    return types.none(array, types.intp, _VectorType(array.dtype)), emit


@_intrinsic
def splat(typing: Any, value: Any) -> Any:
    """Put one number in every lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _broadcast(builder, args[0])

    return _VECTOR(types.float32), emit


@_intrinsic
def last_lane(typing: Any, vector: Any) -> Any:
    """Return the number in lane 15."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.extract_element(args[0], _INT(LANES - 1))

    return types.float32(_VECTOR), emit


@_intrinsic
def flip_lanes(typing: Any, vector: Any, mask: Any) -> Any:
    """Move lane i to lane i XOR `mask`, which must be a constant."""
    if not isinstance(mask, types.IntegerLiteral):
        return None

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _shuffle(builder, args[0], (lane ^ mask.literal_value for lane in range(LANES)))

    return _VECTOR(_VECTOR, mask), emit


@_intrinsic
def where_bit(typing: Any, bit: Any, if_set: Any, if_clear: Any) -> Any:
    """Choose between two vectors by one bit of each lane's number."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        shifted = builder.lshr(ir.Constant(_INTS, list(range(LANES))), _broadcast(builder, args[0]))
        return builder.select(
            builder.trunc(shifted, ir.VectorType(ir.IntType(1), LANES)), *args[1:]
        )

    return _VECTOR(types.int32, _VECTOR, _VECTOR), emit


@_intrinsic
def running_sums(typing: Any, vector: Any) -> Any:
    """Return the cumulative sums of the lanes.

    Each step adds a left half's total to its right half. In that order, rounding never makes the
    sums of non-negative numbers fall, nor rise at a zero.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        sums = args[0]
        for half in (1 << bit for bit in range(LANE_BITS)):
            totals = (lane - lane % half - 1 if lane & half else LANES for lane in range(LANES))
            sums = builder.fadd(sums, _shuffle(builder, sums, totals))
        return sums

    return _VECTOR(_VECTOR), emit


@_intrinsic
def count_below(typing: Any, vector: Any, limits: Any) -> Any:
    """Count the lanes in which `vector` is less than `limits`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        below = builder.bitcast(builder.fcmp_ordered("<", *args), ir.IntType(LANES))
        return builder.ctpop(builder.zext(below, ir.IntType(64)))

    return types.int64(_VECTOR, _VECTOR), emit


@_intrinsic
def count_ones(typing: Any, number: Any) -> Any:
    """Count the set bits of an integer."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.ctpop(args[0])

    return types.int64(types.int64), emit
