"""Matching DataFrames by their labels, without importing pandas."""

from typing import Any

from whosways.instances.errors import InputError, excerpt, notices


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
    ours, theirs = frame.index, other.index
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
