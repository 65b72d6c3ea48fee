"""Exact lower bounds from a linear relaxation that a library solves in floating point.

For any multipliers y ≥ 0 of the rows A x ≥ b, a 0/1 vector costs at least y b + Σ min(0, c − y A).
So the library only proposes y. It is rounded to integers, and the bound is worked out in integers:
an inaccurate solution makes the bound weaker, but never wrong.

The library is OR-Tools' PDLP. On large sparse matrices this first-order method is several times as
quick as the simplex method, and the dense tableau of our own tree is far slower still.
"""

import datetime
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from whosways.instances.descent import Quantity
from whosways.instances.proofs.proof_checker import Proof, find_proof_error
from whosways.instances.task import Task
from whosways.runtime.processes.isolation import call_isolated
from whosways.solvers.backends.mip import MATHOPT, model_message
from whosways.solvers.models.integer_program import LinearModel
from whosways.solvers.models.objective_model import RowPart, objective_model, violated_parts

#: The integer multipliers are the duals times this.
_SCALE = 2**24
#: The largest dual along a ray. Larger multipliers could overflow in the proof checker.
_RAY_LENGTH = 2**14
_PROOF_TOLERANCE = 1e-6
#: A limit in iterations gives the same bound under any load.
_MOST_ITERATIONS = 20_000


class DualBound(NamedTuple):
    """A bound on the quantity.

    Attributes
    ----------
    multipliers
        For each of the task's rows that is used, the multiplier that shows the bound.
    highest_bound
        An estimate of the most that a more accurate solution could show.
    cuts
        The parts of rows that the relaxation's solution violates.
    cost
        That solution's, in floating point.
    """

    bound: int
    multipliers: dict[int, int]
    highest_bound: float = math.inf
    cuts: Sequence[RowPart] = ()
    cost: float = 0.0


class _Solution(NamedTuple):
    """Without an optimum, the cost is infinite, and there are no values."""

    duals: list[float]
    cost: float = math.inf
    values: list[float] | None = None


def relaxation_bound(
    task: Task, quantity: Quantity, tolerance: float, cuts: Sequence[RowPart] = ()
) -> DualBound:
    """No set within the task's limits has a lower value. The bound is 0 if time runs out."""
    arguments = (task, quantity, tolerance, cuts)
    return call_isolated(_bound, arguments, task.deadline, DualBound(0, {}), MATHOPT)


def relaxation_proof(task: Task) -> Proof | None:
    """A refutation in one step of a task that allows no errors, if its relaxation gives one."""
    # Without its size limit, the model has the examples' rows alone.
    dual = relaxation_bound(replace(task, max_size=task.width), Quantity.SIZE, _PROOF_TOLERANCE)
    size_row = task.instance.num_examples
    proof = [["combine", [*dual.multipliers, size_row], [*dual.multipliers.values(), _SCALE]]]
    return None if find_proof_error(task.instance, task.constraints, proof) else proof


def exact_bound(model: LinearModel, multipliers: list[int], scale: int) -> int:
    """The bound that these multipliers, over `scale`, show. Python's integers cannot overflow."""
    reduced_costs = [scale * model.costs.get(v, 0) for v in range(len(model.upper_bounds))]
    total = 0
    for row, multiplier in zip(model.rows, multipliers, strict=True):
        assert multiplier >= 0
        if multiplier:
            total += multiplier * row.bound
            for variable, coefficient in zip(row.variables, row.coefficients, strict=True):
                reduced_costs[variable] -= multiplier * coefficient
    total += sum(min(0, c) * u for c, u in zip(reduced_costs, model.upper_bounds, strict=True))
    return -(-total // scale)


def _bound(task: Task, quantity: Quantity, tolerance: float, cuts: Sequence[RowPart]) -> DualBound:
    model, offset, examples, relaxations = objective_model(task, quantity, cuts)
    duals, cost, values = _solve(model, task, tolerance)
    multipliers = [max(0, round(dual * _SCALE)) if math.isfinite(dual) else 0 for dual in duals]
    bound = offset + max(0, exact_bound(model, multipliers, _SCALE))
    used = {k: y for k, y in zip(examples, multipliers, strict=False) if y}
    highest = offset + np.ceil(cost + 10 * tolerance * (1 + cost))
    violated = violated_parts(task, relaxations, values) if values and relaxations else []
    return DualBound(bound, used, highest, violated, cost)


def _solve(model: LinearModel, task: Task, tolerance: float) -> _Solution:
    from ortools.math_opt.python import mathopt

    problem = mathopt.Model.from_model_proto(model_message(model, integer=False))
    settings = mathopt.SolveParameters(iteration_limit=_MOST_ITERATIONS)
    if task.deadline < math.inf:
        settings.time_limit = datetime.timedelta(seconds=min(task.seconds_left(), 1e9))
    criteria = settings.pdlp.termination_criteria.simple_optimality_criteria
    criteria.eps_optimal_absolute = tolerance
    criteria.eps_optimal_relative = tolerance
    settings.pdlp.termination_criteria.eps_primal_infeasible = tolerance
    result = mathopt.solve(problem, mathopt.SolverType.PDLP, params=settings)
    rows = [problem.get_linear_constraint(k) for k in range(len(model.rows))]
    if result.dual_rays:
        # The relaxation has no solution. Far along this ray, the bound is above every cost.
        ray = [result.dual_rays[0].dual_values[row] for row in rows]
        length = _RAY_LENGTH / max(1e-300, *map(abs, ray))
        return _Solution([length * value for value in ray])
    dual = result.solutions[0].dual_solution if result.solutions else None
    if dual is None:
        return _Solution([0.0] * len(rows))
    duals = [dual.dual_values[row] for row in rows]
    if result.termination.reason != mathopt.TerminationReason.OPTIMAL:
        return _Solution(duals)
    variables = [problem.get_variable(v) for v in range(len(model.upper_bounds))]
    return _Solution(duals, result.objective_value(), result.variable_values(variables))
