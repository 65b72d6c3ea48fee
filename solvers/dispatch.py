"""Running a method on a task: here, or in a helper process if it calls an outside solver."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, TypeVar

from whosways.instances.clock import now
from whosways.instances.method import Method
from whosways.instances.task import UNKNOWN, Answer, Task

Value = TypeVar("Value")

#: Seconds past the deadline in which a solver that watches the clock can hand in its answer.
GRACE_SECONDS = 0.2


def _never() -> bool:
    return False


def dispatch(
    method: Method, task: Task, options: Mapping[str, Any], cancelled: Callable[[], bool] = _never
) -> Answer:
    if method.library is None:
        return method.run(task, **options)
    run = partial(method.run, **options)
    return call_isolated(method.library, run, (task,), task.deadline, UNKNOWN, cancelled)


def call_isolated(
    library: str,
    function: Callable[..., Value],
    arguments: tuple[Any, ...],
    deadline: float,
    fallback: Value,
    cancelled: Callable[[], bool] = _never,
) -> Value:
    """Call a function that uses `library`. If it is stopped, give its last report or `fallback`."""
    from whosways.solvers.helper import HelperStoppedError, borrow_helper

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
