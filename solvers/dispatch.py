"""Running a method on a task: in this process, or in a worker if it may have to be killed."""

from collections.abc import Callable, Mapping
from functools import partial

from whosways.instances.method import Method
from whosways.instances.task import UNKNOWN, Answer, Task
from whosways.runtime.errors import CrashError
from whosways.runtime.processes.alarm import Alarm, alarm
from whosways.runtime.processes.isolation import call_isolated
from whosways.solvers.resolved_method import Isolation, ResolvedMethod


def dispatch(
    method: Method,
    task: Task,
    options: Mapping[str, object],
    cancelled: Callable[[], bool] = lambda: False,
) -> Answer:
    """Run a method, in a worker if it calls a solver library. `cancelled` stops that worker."""
    if method.library is None:
        return method.run(task, **options)
    run = partial(method.run, **options)
    return call_isolated(run, (task,), task.deadline, UNKNOWN, method.library, cancelled)


def run_method(resolved: ResolvedMethod, task: Task) -> Answer:
    """`dispatch`, with a user's code held to its deadline."""
    if resolved.isolation is Isolation.NONE:
        return dispatch(resolved.method, task, resolved.options)
    if resolved.isolation is Isolation.ALARM:
        try:
            with alarm(task.deadline):
                return dispatch(resolved.method, task, resolved.options)
        except Alarm:
            return UNKNOWN

    from whosways.runtime.processes.worker import WorkerCrashedError

    try:
        return call_isolated(resolved.cached_callable, (task,), task.deadline, UNKNOWN)
    except WorkerCrashedError as error:
        raise CrashError(f"method {resolved.spec} failed: {error}") from None
