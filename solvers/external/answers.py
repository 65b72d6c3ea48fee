"""What the adapters for users' functions and programs share."""

from collections.abc import Sequence

from whosways.instances.checker import Constraints, wrong_examples
from whosways.instances.result import Status
from whosways.instances.task import Answer, Task
from whosways.runtime.errors import WrongAnswerError, excerpt


def task_constraints(task: Task) -> Constraints:
    """The task's limits in the instance's terms. During a bisection they are tighter than asked."""
    asked = task.constraints
    size = task.max_size + len(asked.required) if task.max_size < task.width else asked.max_size
    return Constraints(size, task.max_errors, asked.required, asked.forbidden)


def objection_to(task: Task, columns: Sequence[int]) -> str | None:
    """Why a set of the instance's columns is no answer to the task, or None if it is one."""
    return task_constraints(task).objection(columns, wrong_examples(task.instance, columns))


def checked_answer(name: str, task: Task, columns: Sequence[int], optimal: bool) -> Answer:
    """The answer for a set of the instance's columns. That it is `optimal` is only a claim."""
    if objection := objection_to(task, columns):
        raise WrongAnswerError(f"method {name} returned {excerpt(columns)}, but {objection}")
    members = set(columns)
    chosen = [j for j, column in enumerate(task.free) if column in members]
    if not optimal or task.objective == "any":
        return Answer(Status.FEASIBLE, chosen)
    bound = len(chosen) if task.objective == "smallest" else task.errors(chosen)
    return Answer(Status.OPTIMAL, chosen, bound)
