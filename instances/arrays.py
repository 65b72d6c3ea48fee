"""Array types, and turning what users pass into checked arrays."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from whosways.runtime.errors import InputError, excerpt, notices

Signs: TypeAlias = NDArray[np.int8]  # entries −1, 0 and +1
Flags: TypeAlias = NDArray[np.bool_]
Ints: TypeAlias = NDArray[np.int64]
Array: TypeAlias = NDArray[Any]


def numeric_array(values: ArrayLike, name: str) -> Array:
    """What is masked, None or `pd.NA` becomes NaN."""
    try:
        array = np.asarray(values)
        if array.dtype.kind == "O":
            absent = np.frompyfunc(lambda value: type(value).__name__ == "NAType", 1, 1)(array)
            array = np.where(np.asarray(absent, bool), np.nan, array).astype(float)
        if isinstance(mask := getattr(values, "mask", None), np.ndarray | np.bool_) and mask.any():
            array = np.where(mask, np.nan, unwrapped(array))
    except (ValueError, TypeError, OverflowError):
        raise InputError(f"{name} must be an array of numbers with rows of one length") from None
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} must hold numbers, not {array.dtype.name} values")
    return array


def unwrapped(array: Array) -> Array:
    """In an unsigned type, `2 * x - 1` leaves the largest value for −1."""
    if array.dtype.kind != "u" or not ((array == 1) | (array == np.iinfo(array.dtype).max)).all():
        return array
    return np.where(array == 1, 1, -1)


def check_entries(array: Array, allowed: Flags, name: str, expected: str) -> None:
    if not allowed.all():
        place = tuple(np.argwhere(~allowed)[0].tolist())
        index = ", ".join(map(str, place))
        raise InputError(f"{name}[{index}] is {excerpt(array[place])}, but must be {expected}")


def sign_matrix(values: ArrayLike, name: str) -> Signs:
    """Copy a matrix of −1, 0 and +1. What is missing becomes 0."""
    array = unwrapped(numeric_array(values, name))
    if array.dtype.kind == "f":
        array = np.where(np.isnan(array), 0, array)
    if array.ndim != 2:
        raise InputError(f"{name} must have a row an example (2 dimensions), not {array.ndim}")
    if array.dtype.kind == "b":
        raise InputError(f"{name} holds booleans, but 0 means no opinion: pass 2 * {name} - 1")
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


def aligned(before: Any, after: Any) -> Any:
    """`after` with its rows and columns in the order of the frame `before`."""
    if not hasattr(after, "columns"):
        return after
    if odd := set(before.columns) ^ set(after.columns):
        raise InputError(
            f"only one of before and after has the column {excerpt(min(odd, key=str))}"
        )
    if not before.columns.equals(after.columns):
        after = after[before.columns]
    return in_row_order(before, after, "after")


def in_row_order(frame: Any, other: Any, name: str) -> Any:
    """Rows with the same labels are matched by them; others, such as later times, by position."""
    ours = frame.index
    theirs = other.index
    if ours.equals(theirs) or len(ours) != len(theirs):
        return other
    if set(ours) == set(theirs):
        if not (ours.is_unique and theirs.is_unique):
            raise InputError(f"{name} has its rows in another order, and their labels repeat")
        return other.loc[ours]
    if len(ours) > 1 and ours.is_monotonic_increasing != theirs.is_monotonic_increasing:
        if ours.is_monotonic_decreasing or theirs.is_monotonic_decreasing:
            raise InputError(f"{name} has other row labels, in the opposite order: sort both")
        notices.warning("%s has other row labels, so rows are matched by position", name)
    return other
