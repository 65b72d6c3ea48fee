"""Array types, and turning what users pass into checked arrays."""

from typing import Any, Protocol, TypeAlias, TypeGuard, cast, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from whosways.runtime.deferred import pd
from whosways.runtime.errors import InputError, excerpt, notices

#: Entries of −1, 0 and +1.
Signs: TypeAlias = NDArray[np.int8]
Flags: TypeAlias = NDArray[np.bool_]
Ints: TypeAlias = NDArray[np.int64]
Array: TypeAlias = NDArray[Any]


@runtime_checkable
class Labelled(Protocol):
    """A pandas Series or DataFrame, recognised without importing pandas."""

    index: Any
    loc: Any


def is_frame(value: object) -> TypeGuard["pd.DataFrame"]:
    """Whether this is a DataFrame, or a table like one. It does not import pandas."""
    return hasattr(value, "columns")


def is_array_like(value: object) -> TypeGuard[ArrayLike]:
    return isinstance(value, list | tuple) or hasattr(value, "__array__")


def numeric_array(values: ArrayLike, name: str) -> Array:
    """The values as an array of numbers, in which what is masked, None or `pd.NA` is NaN."""
    try:
        array = np.asarray(values)
        if array.dtype.kind == "O":
            is_na = np.frompyfunc(lambda value: type(value).__name__ == "NAType", 1, 1)(array)
            array = np.where(np.asarray(is_na, bool), np.nan, array).astype(float)
        # `np.ma` is slow to import, so a masked array is recognised by its attribute.
        mask = getattr(values, "mask", None)
        if isinstance(mask, np.ndarray | np.bool_) and mask.any():
            array = np.where(mask, np.nan, restore_minus_one(array))
    except (ValueError, TypeError, OverflowError):
        raise InputError(f"{name} must be an array of numbers with rows of one length") from None
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} must hold numbers, not {array.dtype.name} values")
    return array


def restore_minus_one(array: Array) -> Array:
    """Undo the overflow of `2 * x - 1` in an unsigned type, which gives its maximum for −1."""
    if array.dtype.kind != "u" or not ((array == 1) | (array == np.iinfo(array.dtype).max)).all():
        return array
    return np.where(array == 1, 1, -1)


def check_entries(array: Array, allowed: Flags, name: str, expected: str) -> None:
    """Refuse the first entry that is not `allowed`, and say what is `expected` there."""
    if not allowed.all():
        place = tuple(np.argwhere(~allowed)[0].tolist())
        index = ", ".join(map(str, place))
        raise InputError(f"{name}[{index}] is {excerpt(array[place])}, but must be {expected}")


def sign_matrix(values: ArrayLike, name: str) -> Signs:
    """Copy a matrix of −1, 0 and +1. What is missing becomes 0."""
    array = restore_minus_one(numeric_array(values, name))
    if array.dtype.kind == "f":
        array = np.where(np.isnan(array), 0, array)
    if array.ndim != 2:
        raise InputError(f"{name} must have a row an example (2 dimensions), not {array.ndim}")
    if array.dtype.kind == "b":
        raise InputError(f"{name} holds booleans, but 0 means no opinion: pass 2 * {name} - 1")
    # For integers, two reductions are quicker than comparing each entry three times.
    if array.size and not (array.dtype.kind == "i" and array.min() >= -1 and array.max() <= 1):
        allowed = (array == 1) | (array == -1) | (array == 0)
        check_entries(array, allowed, name, "-1, +1, or 0 for no opinion")
    return np.array(array, dtype=np.int8, order="C")


def flag_vector(values: ArrayLike, name: str) -> Flags:
    """Copy a vector of booleans, or of 0 and 1."""
    array = numeric_array(values, name)
    if array.ndim != 1:
        raise InputError(f"{name} must have 1 dimension, not {array.ndim}")
    if array.dtype.kind != "b":
        check_entries(array, (array == 0) | (array == 1), name, "True or False (1 or 0)")
    return array.astype(np.bool_)


def lacks_minus(*arrays: Signs) -> bool:
    """Whether they hold 0 and 1 but no −1, as happens when 0 was meant as an opinion."""
    lowest = min(array.min(initial=1) for array in arrays)
    return bool(lowest == 0 and any(array.any() for array in arrays))


def opinion_pair(before: ArrayLike, after: ArrayLike) -> tuple[Signs, Signs]:
    """Check the opinions of all agents before and after each update."""
    first = sign_matrix(before, "before")
    second = sign_matrix(after, "after")
    if first.shape != second.shape:
        raise InputError(f"before has shape {first.shape}, but after has {second.shape}")
    if lacks_minus(first, second):
        raise InputError(
            "the opinions are all 0 or 1, but 0 means missing: "
            "pass 2 * before - 1 and 2 * after - 1"
        )
    return first, second


def aligned(before: "pd.DataFrame", after: ArrayLike) -> ArrayLike:
    """`after`, with its rows and columns in the order of `before` if it is a DataFrame too."""
    if not is_frame(after):
        return after
    if unshared := set(before.columns) ^ set(after.columns):
        raise InputError(
            f"only one of before and after has the column {excerpt(min(unshared, key=str))}"
        )
    reordered = after if before.columns.equals(after.columns) else after[before.columns]
    return in_row_order(before, reordered, "after")


def in_row_order(frame: "pd.DataFrame", other: Labelled, name: str) -> ArrayLike:
    """`other`, with its rows in the order of `frame`.

    Rows are matched by their labels if both have the same ones. Other labels, such as later times,
    are matched by position.
    """
    ours = frame.index
    theirs = other.index
    if ours.equals(theirs) or len(ours) != len(theirs):
        return cast(ArrayLike, other)
    if set(ours) == set(theirs):
        if not (ours.is_unique and theirs.is_unique):
            raise InputError(f"{name} has its rows in another order, and their labels repeat")
        return cast(ArrayLike, other.loc[ours])
    if len(ours) > 1 and ours.is_monotonic_increasing != theirs.is_monotonic_increasing:
        if ours.is_monotonic_decreasing or theirs.is_monotonic_decreasing:
            raise InputError(f"{name} has other row labels, in the opposite order: sort both")
        notices.warning("%s has other row labels, so rows are matched by position", name)
    return cast(ArrayLike, other)
