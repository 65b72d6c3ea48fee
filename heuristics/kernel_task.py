"""A task as compiled code takes it."""

from typing import NamedTuple

from whosways.instances.arrays import Flags, Ints, Signs
from whosways.instances.task import Task
from whosways.runtime.jit.kernels import read_only


class KernelTask(NamedTuple):
    """The fields of a `Task` that a kernel needs, and for each example whether it changed."""

    rows: Signs
    needs: Ints
    changed: Flags
    max_size: int
    max_errors: int
    seed: int


def kernel_task(task: Task) -> KernelTask:
    return KernelTask(
        read_only(task.rows),
        task.needs,
        task.instance.changed,
        task.max_size,
        task.max_errors,
        task.seed,
    )
