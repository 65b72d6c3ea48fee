"""Calling a library that cannot be trusted to stop, in a helper process that can be killed."""

from collections.abc import Callable
from typing import Any, TypeVar

from whosways.instances.clock import now

Value = TypeVar("Value")

#: Seconds past the deadline in which a solver that watches the clock can hand in its answer.
GRACE_SECONDS = 0.2


def never() -> bool:
    return False


def call_isolated(
    library: str,
    function: Callable[..., Value],
    arguments: tuple[Any, ...],
    deadline: float,
    fallback: Value,
    cancelled: Callable[[], bool] = never,
) -> Value:
    """Call a function that uses `library`. If it is stopped, give its last report or `fallback`."""
    from whosways.runtime.helper import HelperStoppedError, borrow_helper

    reports = [fallback]
    with borrow_helper() as helper:
        if not helper.load(library, deadline, cancelled) or now() >= deadline:
            return fallback
        try:
            value: Value = helper.call(
                function,
                *arguments,
                deadline=deadline + GRACE_SECONDS,
                on_report=reports.append,
                cancelled=cancelled,
            )
        except HelperStoppedError:
            return reports[-1]
    return value
