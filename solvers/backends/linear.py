"""A task as an integer linear program, which CP-SAT, the MIP solvers and exports all read."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from whosways.instances.costs import cost_of, integer_bound
from whosways.instances.result import Status
from whosways.instances.task import Answer, Task

FORMULATIONS = ("textbook", "parity")


@dataclass
class Row:
    """The constraint `sum(coefficients * variables) >= bound`, or `==` if `exact`."""

    variables: list[int]
    coefficients: list[int]
    bound: int
    exact: bool = False

    def add(self, variable: int, coefficient: int) -> None:
        self.variables.append(variable)
        self.coefficients.append(coefficient)


@dataclass
class LinearModel:
    """Minimise `costs` over integers from 0 to `upper_bounds`. The task's columns come first."""

    upper_bounds: list[int]
    rows: list[Row] = field(default_factory=list)
    costs: dict[int, int] = field(default_factory=dict)

    def new_variable(self, upper: int) -> int:
        self.upper_bounds.append(upper)
        return len(self.upper_bounds) - 1


def linear_model(task: Task, formulation: str) -> LinearModel:
    """Build the model. If errors are allowed, each row gets a relaxation variable with a big M.

    The formulation `textbook` has the task's rows as they are. `parity` writes the set's size as 2h
    + p with p in {0, 1}. Each row without zeros then becomes a bound on its matching members alone,
    rounded up for the parity p.
    """
    n = task.width
    model = LinearModel([1] * n)
    parity = formulation == "parity"
    if parity:
        half = model.new_variable(n // 2)
        odd = model.new_variable(1)
        model.rows.append(Row([*range(n), half, odd], [*[1] * n, -2, -1], 0, exact=True))
    relaxations = []
    for entries, rhs in zip(task.rows, task.needs.tolist(), strict=True):
        if parity and entries.all():
            matching = np.flatnonzero(entries > 0).tolist()
            row = Row([*matching, half], [*[1] * len(matching), -1], (rhs + 1) // 2)
            if rhs % 2 == 0:
                row.add(odd, -1)
        else:
            present = np.flatnonzero(entries)
            row = Row(present.tolist(), entries[present].tolist(), rhs)
        if task.max_errors:
            terms = zip(row.variables, row.coefficients, strict=True)
            lowest = sum(c * model.upper_bounds[v] for v, c in terms if c < 0)
            relaxations.append(model.new_variable(1))
            row.add(relaxations[-1], max(1, row.bound - lowest))
        model.rows.append(row)
    if task.max_size < n:
        model.rows.append(Row(list(range(n)), [-1] * n, -task.max_size))
    if task.max_errors < len(relaxations):
        model.rows.append(Row(relaxations, [-1] * len(relaxations), -task.max_errors))
    if task.objective != "any":
        model.costs = dict.fromkeys(range(n), 1)
    if task.objective == "fewest-errors":
        # One error outweighs any size.
        model.costs |= dict.fromkeys(relaxations, n + 1)
    return model


def linear_answer(task: Task, values: Sequence[float] | None, cost_bound: float) -> Answer:
    """Read a solver's values (None if it has none) and its bound on the model's cost.

    The bound alone says whether the set is optimal. A solver's own "optimal" means only that it is
    within a gap, which a user's settings may have widened.
    """
    bound = integer_bound(cost_bound)
    status = Status.UNKNOWN
    chosen = None
    if values is not None:
        chosen = [j for j in range(task.width) if values[j] > 0.5]
        cost = cost_of(task.objective, task.width, len(chosen), task.errors(chosen))
        status = Status.OPTIMAL if bound >= cost else Status.FEASIBLE
        bound = min(bound, cost)
    if task.objective == "fewest-errors":
        bound //= task.width + 1
    return Answer(status, chosen, bound)
