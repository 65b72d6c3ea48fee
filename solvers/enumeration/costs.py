"""How long implicit enumeration takes, estimated from the task's size and never by the clock."""

import math

from whosways.instances.limits import MAX_ENUMERATION_ENTRIES
from whosways.instances.task import Task
from whosways.solvers.enumeration.kernel import (
    ENTRIES_PER_STEP,
    GROUP_ROWS,
    LANE_COLUMNS,
    MIDDLE_COLUMNS,
    ROWS_PER_STEP,
)
from whosways.solvers.enumeration.rows import MANY_MEMBERS, subsets_up_to

STEP_SECONDS = 1.4e-8
#: Slacks have 16 bits.
MOST_COLUMNS = 2**13


def table_entries(task: Task) -> int:
    return (len(task.rows) + GROUP_ROWS) * task.width


def tables_fit(task: Task) -> bool:
    return task.width <= MOST_COLUMNS and table_entries(task) <= MAX_ENUMERATION_ENTRIES


def set_up_seconds(task: Task) -> float:
    return (
        4e-4 + 1.5e-6 * min(len(task.rows), 10_000) + 3e-8 * task.rows.size + 5e-6 * task.max_size
    )


def unpruned_seconds(task: Task) -> float:
    """The time for a search that prunes no node. It is infinite if the tables do not fit."""
    m, n = task.rows.shape
    if not tables_fit(task) or (n > 2 * MANY_MEMBERS and task.max_size > MANY_MEMBERS):
        return math.inf
    leading = max(0, n - LANE_COLUMNS - MIDDLE_COLUMNS)
    nodes = 2 * subsets_up_to(leading, task.max_size - 1)
    full_sets = math.comb(leading, max(0, task.max_size))
    vectors = subsets_up_to(max(0, n - LANE_COLUMNS), task.max_size - 1)
    # A set is typically ruled out after two or three times as many rows as it may violate.
    groups = 2 + min(m, 2.5 * task.max_errors) / GROUP_ROWS
    steps = nodes * (1 + m // ROWS_PER_STEP) + vectors * groups + full_sets * m / ENTRIES_PER_STEP
    return set_up_seconds(task) + STEP_SECONDS * float(steps)
