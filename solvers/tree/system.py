"""A task as the tree takes it: rows for its limits, and the cases of the set's parity."""

from typing import NamedTuple

import numpy as np

from whosways.instances.arrays import Array, Ints
from whosways.instances.limits import MAX_TABLEAU_ENTRIES, check_size
from whosways.instances.task import Task
from whosways.runtime.jit.simd import LANES


class System(NamedTuple):
    rows: Array  # over the candidates, and then an excuse for each example if errors are allowed
    cases: list[Ints]  # the needs; or those for an even, and for an odd, number of candidates
    limit_rows: list[int]  # what a proof calls the rows after the task's own


def tableau_entries(task: Task) -> int:
    m = len(task.rows)
    n = task.width
    return (m + LANES) * (n + 3 + (m if task.max_errors else 0))


def system_of(task: Task) -> System:
    check_size(tableau_entries(task), MAX_TABLEAU_ENTRIES, "entries in the simplex tableau")
    (m, n) = task.rows.shape
    size_row = task.instance.num_examples
    limits = {}
    if task.max_size < n or not m:  # the tableau needs at least one row
        limits[size_row] = slice(0, n), task.max_size
    if task.max_errors:
        limits[size_row + 1] = slice(n, None), task.max_errors
    rows = np.zeros((m + len(limits), n + (m if task.max_errors else 0)), np.int32)
    rows[:m, :n] = task.rows
    for row, (variables, _) in zip(rows[m:], limits.values(), strict=True):
        row[variables] = -1
    needs = np.append(task.needs, [-most for _, most in limits.values()]).astype(np.int64)
    if task.max_errors:  # the same excuses as the checker's, which knows of no fixed agents
        whole = Task.compile(task.instance)
        shortfall = np.maximum(0, whole.needs + (whole.rows < 0).sum(axis=1))
        rows[np.arange(m), n + np.arange(m)] = shortfall + shortfall % 2
    full = np.append(task.rows.all(axis=1), [row == size_row for row in limits]).astype(bool)
    if n and 2 * np.count_nonzero(full) > len(rows):
        return System(rows, [needs + full * (needs & 1), needs + full * (~needs & 1)], [*limits])
    return System(rows, [needs], [*limits])
