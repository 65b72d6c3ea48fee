"""Running a method on a task: here, or in a helper process if it calls an outside solver."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from whosways.instances.method import Method
from whosways.instances.task import UNKNOWN, Answer, Task

#: Seconds past the deadline in which a solver that watches the clock can hand in its answer.
GRACE_SECONDS = 0.2


def dispatch(
    method: Method,
    task: Task,
    options: Mapping[str, Any],
    cancelled: Callable[[], bool] = lambda: False,
) -> Answer:
    if method.library is None:
        return method.run(task, **options)

    from whosways.solvers.helper import HelperStoppedError, borrow_helper

    reports = [UNKNOWN]
    deadline = task.deadline + GRACE_SECONDS
    with borrow_helper() as helper:
        if not helper.load(method.library, deadline) or task.expired():
            return UNKNOWN
        try:
            answer: Answer = helper.call(
                partial(method.run, task, **options),
                deadline=deadline,
                on_report=reports.append,
                cancelled=cancelled,
            )
        except HelperStoppedError:
            return reports[-1]
    return answer
