"""Trying every set of one size, in lexicographic order."""

import numpy as np

from whosways.instances.arrays import Ints, Signs
from whosways.instances.task import INFEASIBLE, UNKNOWN, Answer, Task, found
from whosways.runtime.jit.kernels import jit, read_only
from whosways.runtime.jit.slices import SLICE_WORK

_PAUSED, _FOUND, _EXHAUSTED = range(3)


@jit
def _scan(columns: Signs, needs: Ints, max_errors: int, subset: Ints, budget: int) -> int:
    """Advance `subset` to the first one, itself included, with at most `max_errors` errors.

    The slacks are updated only for the members that change. It pauses after `budget` sets.
    """
    n, m = columns.shape
    size = len(subset)
    slacks = np.empty(m, np.int32)
    for k in range(m):
        slacks[k] = -needs[k]
    moved = 0
    for _ in range(budget):
        for place in range(moved, size):
            for k in range(m):
                slacks[k] += columns[subset[place], k]
        errors = 0
        for k in range(m):
            errors += slacks[k] < 0
        if errors <= max_errors:
            return _FOUND
        moved = size - 1
        while moved >= 0 and subset[moved] == n - size + moved:
            moved -= 1
        if moved < 0:
            return _EXHAUSTED
        first = subset[moved] + 1
        for place in range(moved, size):
            for k in range(m):
                slacks[k] -= columns[subset[place], k]
            subset[place] = first + place - moved
    return _PAUSED


def first_of_size(task: Task, size: int) -> Answer:
    """The first set of exactly this size that the task accepts; infeasible if there is none."""
    columns = read_only(task.rows.T.copy())
    subset = np.arange(size)
    budget = SLICE_WORK // (4 * len(task.rows) + 16) + 1
    while (outcome := _scan(columns, task.needs, task.max_errors, subset, budget)) == _PAUSED:
        if task.expired():
            return UNKNOWN
    return found(subset.tolist()) if outcome == _FOUND else INFEASIBLE
