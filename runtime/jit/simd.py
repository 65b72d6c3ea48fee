"""SIMD vectors of 16 numbers for numba.

The simplex update is a short loop that runs millions of times, and the automatic vectoriser spends
most of it on overlap checks and tails. So kernels use these explicit vectors, which LLVM maps to
whatever registers the processor has.
"""

import math
from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic, models, register_model
from numpy.typing import NDArray

Scalar = TypeVar("Scalar", bound=np.generic)

LANES = 16
_CACHE_LINE_BYTES = 64
_VECTOR = ir.VectorType(ir.FloatType(), LANES)


def aligned(shape: tuple[int, ...], kind: type[Scalar]) -> NDArray[Scalar]:
    """An empty array that starts on a cache line, so that no vector straddles two."""
    size = math.prod(shape)
    spare = np.empty(size + _CACHE_LINE_BYTES, kind)
    address = spare.__array_interface__["data"][0]
    start = (-address % _CACHE_LINE_BYTES) // spare.itemsize
    return spare[start : start + size].reshape(shape)


class _VectorType(numba.types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="Lanes")


class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, front_type: Any) -> None:
        super().__init__(manager, front_type, _VECTOR)


register_model(_VectorType)(_VectorModel)
_VECTOR_TYPE = _VectorType()


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), _VECTOR.as_pointer())


def _load(typing_context: Any, array: Any, offset: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=4, typ=_VECTOR)

    return _VECTOR_TYPE(array, numba.int64), generate


def _store(typing_context: Any, array: Any, offset: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=4)

    return numba.void(array, numba.int64, _VECTOR_TYPE), generate


def _splat(typing_context: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        index = ir.IntType(32)
        first = builder.insert_element(_VECTOR(None), arguments[0], index(0))
        return builder.shuffle_vector(first, first, ir.VectorType(index, LANES)(None))

    return _VECTOR_TYPE(numba.float32), generate


def _multiply_add(typing_context: Any, a: Any, b: Any, c: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        product = builder.fmul(arguments[0], arguments[1], flags=["contract"])
        return builder.fadd(product, arguments[2], flags=["contract"])

    return _VECTOR_TYPE(_VECTOR_TYPE, _VECTOR_TYPE, _VECTOR_TYPE), generate


def _add_where_equal(
    typing_context: Any, sums: Any, at: Any, signs: Any, offset: Any, wanted: Any, addend: Any
) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        def address(place: int, vector: Any) -> Any:
            data = context.make_array(signature.args[place])(
                context, builder, arguments[place]
            ).data
            return builder.bitcast(builder.gep(data, [arguments[place + 1]]), vector.as_pointer())

        def repeated(value: Any, vector: Any) -> Any:
            index = ir.IntType(32)
            first = builder.insert_element(vector(None), value, index(0))
            return builder.shuffle_vector(first, first, ir.VectorType(index, LANES)(None))

        words = ir.VectorType(ir.IntType(32), LANES)
        octets = ir.VectorType(ir.IntType(8), LANES)
        entries = builder.load(address(2, octets), align=1, typ=octets)
        equal = builder.icmp_signed("==", entries, repeated(arguments[4], octets))
        old = builder.load(address(0, words), align=4, typ=words)
        new = builder.select(equal, builder.add(old, repeated(arguments[5], words)), old)
        builder.store(new, address(0, words), align=4)

    return numba.void(sums, numba.int64, signs, numba.int64, numba.int8, numba.int32), generate


#: `add_where_equal(sums, at, signs, offset, wanted, addend)` adds to each 32-bit sum from `at` on
#: whose byte of `signs`, from `offset` on, is the wanted one.
add_where_equal: Callable[..., None] = intrinsic(_add_where_equal)
#: `load(array, offset)` and `store(array, offset, vector)` count floats from the array's start.
#: `splat(x)` has x in every lane, and `multiply_add(a, b, c)` is a × b + c.
load: Callable[..., Any] = intrinsic(_load)
store: Callable[..., None] = intrinsic(_store)
splat: Callable[..., Any] = intrinsic(_splat)
multiply_add: Callable[..., Any] = intrinsic(_multiply_add)
