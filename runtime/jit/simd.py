"""SIMD vectors of 16 numbers for numba.

The simplex update is a short loop that runs millions of times, and the automatic vectoriser spends
most of it on overlap checks and tails. So kernels use these explicit vectors.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import numba
import numpy as np
from llvmlite import ir
from numpy.typing import NDArray

from whosways.runtime.jit.vectors import ARRAY, operation, vector_type

Scalar = TypeVar("Scalar", bound=np.generic)

LANES = 16
_CACHE_LINE_BYTES = 64
_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_FLOATS = vector_type("Lanes", _VECTOR)


def aligned(shape: tuple[int, ...], kind: type[Scalar]) -> NDArray[Scalar]:
    """An empty array that starts on a cache line, so that no vector straddles two."""
    size = math.prod(shape)
    spare = np.empty(size + _CACHE_LINE_BYTES, kind)
    address = spare.__array_interface__["data"][0]
    start = (-address % _CACHE_LINE_BYTES) // spare.itemsize
    return spare[start : start + size].reshape(shape)


def _address(builder: Any, data: Any, offset: Any, vector: Any) -> Any:
    return builder.bitcast(builder.gep(data, [offset]), vector.as_pointer())


def _repeated(builder: Any, value: Any, vector: Any) -> Any:
    index = ir.IntType(32)
    first = builder.insert_element(vector(None), value, index(0))
    return builder.shuffle_vector(first, first, ir.VectorType(index, LANES)(None))


@operation(_FLOATS, ARRAY, numba.int64)
def load(builder: Any, array: Any, offset: Any) -> Any:
    """The offset counts floats from the array's start."""
    return builder.load(_address(builder, array, offset, _VECTOR), align=4, typ=_VECTOR)


@operation(numba.void, ARRAY, numba.int64, _FLOATS)
def store(builder: Any, array: Any, offset: Any, vector: Any) -> None:
    builder.store(vector, _address(builder, array, offset, _VECTOR), align=4)


@operation(_FLOATS, numba.float32)
def splat(builder: Any, value: Any) -> Any:
    return _repeated(builder, value, _VECTOR)


@operation(_FLOATS, _FLOATS, _FLOATS, _FLOATS)
def multiply_add(builder: Any, a: Any, b: Any, c: Any) -> Any:
    return builder.fadd(builder.fmul(a, b, flags=["contract"]), c, flags=["contract"])


@operation(numba.void, ARRAY, numba.int64, ARRAY, numba.int64, numba.int8, numba.int32)
def add_where_equal(
    builder: Any, sums: Any, at: Any, signs: Any, offset: Any, wanted: Any, addend: Any
) -> None:
    """Add to each 32-bit sum from `at` on whose byte of `signs`, from `offset` on, is wanted."""
    words = ir.VectorType(ir.IntType(32), LANES)
    octets = ir.VectorType(ir.IntType(8), LANES)
    entries = builder.load(_address(builder, signs, offset, octets), align=1, typ=octets)
    equal = builder.icmp_signed("==", entries, _repeated(builder, wanted, octets))
    old = builder.load(_address(builder, sums, at, words), align=4, typ=words)
    new = builder.select(equal, builder.add(old, _repeated(builder, addend, words)), old)
    builder.store(new, _address(builder, sums, at, words), align=4)


@operation(_FLOATS, _FLOATS, _FLOATS)
def multiply(builder: Any, a: Any, b: Any) -> Any:
    return builder.fmul(a, b)


@operation(_FLOATS, _FLOATS, _FLOATS)
def divide(builder: Any, a: Any, b: Any) -> Any:
    return builder.fdiv(a, b)


@operation(_FLOATS, _FLOATS, _FLOATS)
def maximum(builder: Any, a: Any, b: Any) -> Any:
    """Where `a` is NaN, this gives `b`."""
    return _greater(builder, a, b)


@operation(_FLOATS, _FLOATS, _FLOATS, _FLOATS)
def where_above(builder: Any, a: Any, limit: Any, values: Any) -> Any:
    """The values where `a` is above the limit, and 0 elsewhere."""
    return builder.select(builder.fcmp_ordered(">", a, limit), values, _VECTOR(None))


def _reduced(builder: Any, vector: Any, combined: Callable[[Any, Any], Any]) -> Any:
    places = ir.VectorType(ir.IntType(32), LANES)
    distance = LANES // 2
    while distance:
        partners = places([lane ^ distance for lane in range(LANES)])
        vector = combined(vector, builder.shuffle_vector(vector, vector, partners))
        distance //= 2
    return builder.extract_element(vector, ir.IntType(32)(0))


def _greater(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


@operation(numba.float32, _FLOATS)
def highest(builder: Any, vector: Any) -> Any:
    """The greatest lane, if none is NaN."""
    return _reduced(builder, vector, partial(_greater, builder))


@operation(numba.float32, _FLOATS)
def total(builder: Any, vector: Any) -> Any:
    return _reduced(builder, vector, builder.fadd)


@operation(numba.int64, _FLOATS, _FLOATS)
def first_equal(builder: Any, a: Any, b: Any) -> Any:
    """The first lane in which they are equal, or else `LANES`."""
    bits = builder.bitcast(builder.fcmp_ordered("==", a, b), ir.IntType(LANES))
    return builder.zext(builder.cttz(bits, ir.IntType(1)(0)), ir.IntType(64))
