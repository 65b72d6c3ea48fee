"""Running a method on a task: here, or in a helper process if it calls an outside solver."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from whosways.instances.method import Method
from whosways.instances.task import UNKNOWN, Answer, Task
from whosways.runtime.isolation import call_isolated, never


def dispatch(
    method: Method, task: Task, options: Mapping[str, Any], cancelled: Callable[[], bool] = never
) -> Answer:
    if method.library is None:
        return method.run(task, **options)
    run = partial(method.run, **options)
    return call_isolated(method.library, run, (task,), task.deadline, UNKNOWN, cancelled)
