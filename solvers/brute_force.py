"""The method `brute-force`: try every set, by growing size."""

import math
from dataclasses import replace

from whosways.heuristics.subsets import first_of_size
from whosways.instances.descent import optimise
from whosways.instances.limits import MAX_SUBSETS
from whosways.instances.method import Method
from whosways.instances.result import Status
from whosways.instances.task import INFEASIBLE, Answer, Task
from whosways.runtime.errors import InputError


def run_brute_force(task: Task) -> Answer:
    subsets = 0
    for size in range(task.max_size + 1):
        subsets += math.comb(task.width, size)
        if subsets > MAX_SUBSETS:
            raise InputError(
                f"brute-force on {task.width} candidates would try over {MAX_SUBSETS:,} sets: "
                f"lower max_size, or use auto"
            )
    return optimise(task, _smallest) if task.objective == "fewest-errors" else _smallest(task)


def _smallest(task: Task) -> Answer:
    for size in range(task.max_size + 1):
        answer = first_of_size(task, size)
        if answer.status is not Status.INFEASIBLE:
            status = answer.status if answer.chosen is None else Status.OPTIMAL
            return replace(answer, status=status, bound=size if task.objective == "smallest" else 0)
    return INFEASIBLE


BRUTE_FORCE = Method(run_brute_force, "every set, for up to 32 candidates", complete=True)
