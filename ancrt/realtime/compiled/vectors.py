"""Explicit float32 vectors. LLVM maps them onto whatever registers the processor has."""

import operator
import os
from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import models, overload, register_model

from ancrt.realtime.compiled.jit import intrinsic

Vector = Any


def _lanes() -> int:
    if os.environ.get("NUMBA_CPU_NAME"):  # Compiling for some other processor than this one.
        return 8
    try:
        return 16 if binding.get_host_cpu_features().get("avx512f") else 8
    except RuntimeError:  # Some systems cannot list their features.
        return 8


LANES = _lanes()
_LLVM = ir.VectorType(ir.FloatType(), LANES)
_INDEX = ir.IntType(32)
_FLOATS = types.CPointer(types.float32)


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__(name=f"float32x{LANES}")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _LLVM)


_VECTOR = _VectorType()


def _instruction(signature: Any, emit: Any) -> Any:
    return signature, lambda _context, builder, _signature, args: emit(builder, *args)


def _element(builder: Any, pointer: Any, index: Any) -> Any:
    return builder.bitcast(builder.gep(pointer, [index]), _LLVM.as_pointer())


def _shuffle(builder: Any, vector: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(_INDEX, len(lanes))(lanes))


@intrinsic
def load(_typing: Any, pointer: Any, index: Any) -> Any:
    """Return `pointer[index : index + LANES]` as a vector."""
    return _instruction(
        _VECTOR(_FLOATS, types.int64), lambda b, p, i: b.load(_element(b, p, i), align=4)
    )


@intrinsic
def store(_typing: Any, pointer: Any, index: Any, vector: Any) -> Any:
    """Write a vector to `pointer[index : index + LANES]`."""

    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        builder.store(args[2], _element(builder, args[0], args[1]), align=4)
        return context.get_dummy_value()

    return types.void(_FLOATS, types.int64, _VECTOR), generate


@intrinsic
def splat(_typing: Any, value: Any) -> Any:
    """Return a vector with this value in every lane."""
    return _instruction(
        _VECTOR(types.float32),
        lambda b, x: _shuffle(b, b.insert_element(_LLVM(ir.Undefined), x, _INDEX(0)), [0] * LANES),
    )


@intrinsic
def fma(_typing: Any, a: Any, b: Any, c: Any) -> Any:
    """Return a·b + c."""

    def emit(builder: Any, *args: Any) -> Any:
        prototype = ir.FunctionType(_LLVM, [_LLVM] * 3)
        name = f"llvm.fmuladd.v{LANES}f32"
        return builder.call(cgutils.get_or_insert_function(builder.module, prototype, name), args)

    return _instruction(_VECTOR(_VECTOR, _VECTOR, _VECTOR), emit)


@intrinsic
def partners(_typing: Any, vector: Any, distance: Any) -> Any:
    """Exchange the lanes that lie `distance` apart, a power of two below LANES."""

    def emit(builder: Any, vector: Any, distance: Any) -> Any:
        result = vector
        for apart in (1, 2, 4, 8)[: LANES.bit_length() - 1]:
            exchanged = _shuffle(builder, vector, [lane ^ apart for lane in range(LANES)])
            wanted = builder.icmp_signed("==", distance, distance.type(apart))
            result = builder.select(wanted, exchanged, result)
        return result

    return _instruction(_VECTOR(_VECTOR, types.int64), emit)


def _larger(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


@intrinsic
def larger(_typing: Any, a: Any, b: Any) -> Any:
    """Return the larger of two vectors' values in each lane."""
    return _instruction(_VECTOR(_VECTOR, _VECTOR), _larger)


def _reduction(combine: Any) -> Any:
    def emit(builder: Any, vector: Any) -> Any:
        while (half := vector.type.count // 2) > 0:
            low = _shuffle(builder, vector, list(range(half)))
            high = _shuffle(builder, vector, list(range(half, 2 * half)))
            vector = combine(builder, low, high)
        return builder.extract_element(vector, _INDEX(0))

    @intrinsic
    def reduce(_typing: Any, vector: Any) -> Any:
        return _instruction(types.float32(_VECTOR), emit)

    return reduce


total = _reduction(ir.IRBuilder.fadd)
"""`total(vector)` is the sum of its lanes."""
largest = _reduction(_larger)
"""`largest(vector)` is the greatest of its lanes."""


def _define(python_operator: Any, emit: Any) -> None:
    @intrinsic
    def apply(_typing: Any, a: Any, b: Any) -> Any:
        return _instruction(_VECTOR(_VECTOR, _VECTOR), emit)

    @overload(python_operator, jit_options={"forceinline": True})
    def select(a, b):  # type: ignore[no-untyped-def]  # numba compares the two signatures
        return (lambda a, b: apply(a, b)) if a == b == _VECTOR else None


_define(operator.add, ir.IRBuilder.fadd)
_define(operator.sub, ir.IRBuilder.fsub)
_define(operator.mul, ir.IRBuilder.fmul)
_define(operator.truediv, ir.IRBuilder.fdiv)


@intrinsic
def _negative(_typing: Any, a: Any) -> Any:
    return _instruction(_VECTOR(_VECTOR), ir.IRBuilder.fneg)


@overload(operator.neg, jit_options={"forceinline": True})
def _select_negative(a):  # type: ignore[no-untyped-def]
    return (lambda a: _negative(a)) if a == _VECTOR else None
