"""A task as compiled code takes it."""

from typing import NamedTuple

from whosways.instances.arrays import Flags, Ints, Signs
from whosways.instances.task import Task
from whosways.runtime.jit.kernels import frozen


class Problem(NamedTuple):
    rows: Signs
    needs: Ints
    changed: Flags
    max_size: int
    max_errors: int
    seed: int


def problem_of(task: Task) -> Problem:
    return Problem(
        frozen(task.rows),
        task.needs,
        task.instance.changed,
        task.max_size,
        task.max_errors,
        task.seed,
    )
