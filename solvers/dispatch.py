"""Running a method on a task: here, or in a helper process if it calls an outside solver."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from whosways.instances.method import Method
from whosways.instances.task import UNKNOWN, Answer, Task
from whosways.runtime.errors import CrashError
from whosways.runtime.processes.isolation import Alarm, alarm, call_foreign, call_isolated, never
from whosways.solvers.resolved_method import Choice


def dispatch(
    method: Method, task: Task, options: Mapping[str, Any], cancelled: Callable[[], bool] = never
) -> Answer:
    if method.library is None:
        return method.run(task, **options)
    run = partial(method.run, **options)
    return call_isolated(method.library, run, (task,), task.deadline, UNKNOWN, cancelled)


def run_choice(choice: Choice, task: Task) -> Answer:
    """`dispatch`, with a user's code under its restraint."""
    if choice.restraint == "none":
        return dispatch(choice.method, task, choice.options)
    if choice.restraint == "alarm":
        try:
            with alarm(task.deadline):
                return dispatch(choice.method, task, choice.options)
        except Alarm:
            return UNKNOWN

    from whosways.runtime.processes.worker import HelperCrashedError

    try:
        return call_foreign(choice.parcel, (task,), task.deadline, UNKNOWN)
    except HelperCrashedError as error:
        raise CrashError(f"method {choice.spec} failed: {error}") from None
