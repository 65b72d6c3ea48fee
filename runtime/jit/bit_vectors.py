"""Vectors of 512 bits for numba, for bit-sliced arithmetic.

LLVM maps them to whatever registers the processor has. In memory, a vector is `WORDS` consecutive
entries of a `uint64` array.
"""

from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba.extending import intrinsic, models, register_model

WORDS = 8
_VECTOR = ir.VectorType(ir.IntType(64), WORDS)


class _BitsType(numba.types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="Bits")


class _BitsModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, front_type: Any) -> None:
        super().__init__(manager, front_type, _VECTOR)


register_model(_BitsType)(_BitsModel)
_BITS = _BitsType()


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    vectors = builder.bitcast(data, _VECTOR.as_pointer())
    return builder.gep(vectors, [arguments[1]])


def _load(typing_context: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8, typ=_VECTOR)

    return _BITS(array, numba.int64), generate


def _store(typing_context: Any, array: Any, index: Any, bits: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)

    return numba.void(array, numba.int64, _BITS), generate


def _zeros(typing_context: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _VECTOR(None)

    return _BITS(), generate


def _either(typing_context: Any, a: Any, b: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.or_(*arguments)

    return _BITS(_BITS, _BITS), generate


def _full_add(typing_context: Any, a: Any, b: Any, c: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first, second, third = arguments
        differ = builder.xor(first, second)
        carry = builder.or_(builder.and_(first, second), builder.and_(differ, third))
        total = builder.xor(differ, third)
        return context.make_tuple(builder, signature.return_type, [total, carry])

    return numba.types.UniTuple(_BITS, 2)(_BITS, _BITS, _BITS), generate


def _all_set(typing_context: Any, bits: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        full_words = builder.icmp_signed("==", arguments[0], _VECTOR([-1] * WORDS))
        flags = ir.IntType(WORDS)
        return builder.icmp_signed("==", builder.bitcast(full_words, flags), flags(-1))

    return numba.boolean(_BITS), generate


#: `load(array, index)` and `store(array, index, bits)` count vectors from the array's start.
load: Callable[..., Any] = intrinsic(_load)
store: Callable[..., None] = intrinsic(_store)
zeros: Callable[[], Any] = intrinsic(_zeros)
either: Callable[..., Any] = intrinsic(_either)
#: `full_add(a, b, c)` adds three bits in each position, and returns the sums and the carries.
full_add: Callable[..., Any] = intrinsic(_full_add)
all_set: Callable[..., bool] = intrinsic(_all_set)
