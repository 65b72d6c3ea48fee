"""Checking the values in a suite."""

from collections.abc import Collection
from typing import Any

from whosways.runtime.errors import InputError, excerpt, one_of


def table_of(value: object, keys: Collection[str]) -> dict[str, Any]:
    """The value, which must be a table with no other keys than these."""
    if not isinstance(value, dict):
        raise InputError(f"expected a table, not {excerpt(value)}")
    for key in value:
        one_of(key, "key", keys)
    return value


def values_of(value: object, name: str) -> list[object]:
    """One value or a list of them, without repeats."""
    values = value if isinstance(value, list | tuple) else [value]
    if not values or any(isinstance(item, list | dict) for item in values):
        raise InputError(f"{name} must be a value, or a list of one or more")
    return list(dict.fromkeys(values))


def text_of(value: object, name: str) -> str:
    if not isinstance(value, str) or "\0" in value:
        raise InputError(f"{name} must be text, not {excerpt(value)}")
    return value
