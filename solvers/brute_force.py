"""The method `brute-force`: try every set, by growing size."""

import math
from dataclasses import replace

from whosways.heuristics.subsets import first_of_size, improving_sets
from whosways.instances.checker import Objective
from whosways.instances.limits import MAX_SUBSETS
from whosways.instances.method import Method
from whosways.instances.result import Status
from whosways.instances.task import INFEASIBLE, UNKNOWN, Answer, Task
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
    return _fewest_errors(task) if task.objective == Objective.FEWEST_ERRORS else _smallest(task)


def _smallest(task: Task) -> Answer:
    for size in range(task.max_size + 1):
        answer = first_of_size(task, size)
        if answer.status is not Status.INFEASIBLE:
            status = answer.status if answer.chosen is None else Status.OPTIMAL
            bound = size if task.objective == Objective.SMALLEST else 0
            return replace(answer, status=status, bound=bound)
    return INFEASIBLE


def _fewest_errors(task: Task) -> Answer:
    """One pass over all sets. A later set counts only if it has fewer errors, so ties go small."""
    best = UNKNOWN
    max_errors = task.max_errors
    for size in range(task.max_size + 1):
        for answer in improving_sets(replace(task, max_errors=max_errors), size):
            if answer.status is Status.UNKNOWN:
                return best
            if answer.chosen is not None:
                best = answer
                max_errors = task.errors(answer.chosen) - 1
                if max_errors < 0:
                    return replace(best, status=Status.OPTIMAL)
    if best.chosen is None:
        return INFEASIBLE
    return replace(best, status=Status.OPTIMAL, bound=max_errors + 1)


BRUTE_FORCE = Method(run_brute_force, "every set, for up to 32 candidates", complete=True)
