"""One quantity of a task as a tight integer program, for the bounds that `auto` asks for.

Unlike the textbook model, it merges equal examples, leaves out those whose outcome no set can
change, and gives each relaxation variable the smallest coefficient that the size limit allows.

A relaxation variable at 1/M switches off a whole unit of its row, so the linear relaxation is weak.
But each part of a row is a row too, once the other candidates are taken to be as helpful as they
can, and it needs a smaller M. These parts are the facets of the row's convex hull. They are too
many to list, so `violated_parts` picks those that cut off a fractional point.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from whosways.instances.arrays import Signs
from whosways.instances.descent import Quantity
from whosways.instances.task import Task
from whosways.solvers.enumeration.rows import merged_rows
from whosways.solvers.models.integer_program import LinearModel, Row, shortfalls, sparse_row

#: A cut is kept if a typical set has at most this many members among its candidates.
_CUT_MEMBERS = 3
_LEAST_VIOLATION = 0.01


class RowPart(NamedTuple):
    """The row of an example, with only these of its candidates."""

    example: int
    kept: list[int]


class ObjectiveModel(NamedTuple):
    """The quantity is the model's cost plus `offset`.

    The model's first rows stand for the task's rows with the numbers in `examples`.
    `relaxations` has the relaxation variable of each of those that has one.
    """

    model: LinearModel
    offset: int
    examples: list[int]
    relaxations: dict[int, int]


def objective_model(
    task: Task, quantity: Quantity, parts: Iterable[RowPart] = ()
) -> ObjectiveModel:
    """Minimise the quantity, within both of the task's limits."""
    n = task.width
    rows = task.rows
    is_barred = np.zeros(n, bool)
    if not task.max_errors:
        # A row without slack bars each candidate that would hurt it. Under unanimity, that is most.
        is_tight = np.count_nonzero(rows > 0, axis=1) == task.needs
        is_barred = (rows[is_tight] < 0).any(axis=0)
        rows = rows * ~is_barred
    merged = merged_rows(rows, task.needs, task.max_size)
    spare_errors = task.max_errors - merged.certain_errors
    big_ms = shortfalls(merged.rows, merged.needs, task.max_size).tolist()
    model = LinearModel(np.where(is_barred, 0, 1).tolist())
    weights = {}
    examples = merged.examples.tolist()
    relaxations = {}
    cuts = list(parts)
    for k, entries in enumerate(merged.rows):
        row = sparse_row(entries, int(merged.needs[k]))
        if merged.weights[k] <= spare_errors:
            relaxation = relaxations[examples[k]] = model.new_variable(1)
            weights[relaxation] = int(merged.weights[k])
            row.add(relaxation, big_ms[k])
            # The part without negative entries binds where few of the row's candidates are chosen.
            positive = np.flatnonzero(entries > 0).tolist()
            is_short = (len(positive) + 1) * min(task.max_size, n / 4) <= _CUT_MEMBERS * n
            if 0 < row.bound < big_ms[k] and is_short:
                cuts.append(RowPart(examples[k], positive))
        model.rows.append(row)
    model.rows += [
        _row_of(task, part, relaxations[part.example])
        for part in cuts
        if part.example in relaxations
    ]
    if task.max_size < n:
        model.rows.append(Row(list(range(n)), [-1] * n, -task.max_size))
    if spare_errors < sum(weights.values()):
        model.rows.append(Row(list(weights), [-w for w in weights.values()], -spare_errors))
    if quantity is Quantity.SIZE:
        model.costs = dict.fromkeys(range(n), 1)
        return ObjectiveModel(model, 0, examples, relaxations)
    model.costs = weights
    return ObjectiveModel(model, merged.certain_errors, examples, relaxations)


def _row_of(task: Task, part: RowPart, relaxation: int) -> Row:
    entries = task.rows[part.example]
    kept = entries[part.kept]
    dropped_help = np.count_nonzero(entries > 0) - np.count_nonzero(kept > 0)
    need = int(task.needs[part.example] - dropped_help)
    big_m = need + min(int(np.count_nonzero(kept < 0)), task.max_size)
    return Row([*part.kept, relaxation], [*kept.tolist(), max(0, big_m)], need)


def violated_parts(
    task: Task, relaxations: dict[int, int], values: Sequence[float]
) -> list[RowPart]:
    """For each row, the part that a point of the model violates most, if there is one."""
    point = np.asarray(values)
    examples = np.array(list(relaxations), np.int64)
    rows: Signs = task.rows[examples]
    holds = 1 - point[list(relaxations.values())][:, None]
    # This says how far each candidate has the value that helps the row.
    helps = np.where(rows > 0, point[: task.width], 1 - point[: task.width])
    is_kept = (rows != 0) & (helps < holds)
    is_dropped = (rows != 0) & ~is_kept
    wanted = task.needs[examples] + (rows < 0).sum(axis=1) - is_dropped.sum(axis=1)
    violations = wanted * holds[:, 0] - (helps * is_kept).sum(axis=1)
    return [
        RowPart(int(examples[k]), np.flatnonzero(is_kept[k]).tolist())
        for k in np.flatnonzero(violations > _LEAST_VIOLATION * np.maximum(1, wanted))
    ]
