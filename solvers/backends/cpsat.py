"""The CP-SAT solver of OR-Tools."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from whosways.instances.descent import Quantity
from whosways.instances.method import Method
from whosways.instances.result import Status
from whosways.instances.task import INFEASIBLE, Answer, Task
from whosways.runtime.errors import MethodError
from whosways.runtime.processes.worker_main import report
from whosways.solvers.backends.linear import FORMULATIONS, LinearModel, linear_answer, linear_model
from whosways.solvers.backends.objective_model import objective_model

if TYPE_CHECKING:
    from ortools.sat.python.cp_model_helper import CpModelProto


class CpSatSettings(NamedTuple):
    linearization: int
    presolve: bool
    effort: float


class CpSatOutcome(NamedTuple):
    """The variables' values, if there are any. The bound is infinite if there can be none."""

    values: list[int] | None
    cost_bound: float


def run_cpsat(
    task: Task,
    formulation: str = "textbook",
    linearization: str = "1",
    presolve: str = "on",
    effort: float = math.inf,
) -> Answer:
    """Solve within `effort`, in CP-SAT's deterministic seconds, which no other load can change."""

    def answer_of(outcome: CpSatOutcome) -> Answer:
        if outcome.cost_bound == math.inf:
            return INFEASIBLE
        return linear_answer(task, outcome.values, outcome.cost_bound)

    settings = CpSatSettings(int(linearization), presolve == "on", effort)
    return _solve(task, linear_model(task, formulation), settings, answer_of)


def minimise_quantity(task: Task, quantity: Quantity, settings: CpSatSettings) -> Answer:
    """The best set within the task's limits, with a bound on the quantity."""
    model, offset, _ = objective_model(task, quantity)

    def answer_of(outcome: CpSatOutcome) -> Answer:
        if outcome.cost_bound == math.inf:
            return INFEASIBLE
        # The costs are integers, and CP-SAT's bound on them is exact.
        bound = offset + round(max(0, outcome.cost_bound))
        if outcome.values is None:
            return Answer(Status.UNKNOWN, bound=bound)
        return Answer(Status.FEASIBLE, [j for j in range(task.width) if outcome.values[j]], bound)

    return _solve(task, model, settings, answer_of)


def _solve(
    task: Task,
    linear: LinearModel,
    settings: CpSatSettings,
    answer_of: Callable[[CpSatOutcome], Answer],
) -> Answer:
    """Each improvement is also reported, in case the worker is killed before the end."""
    from ortools.sat.python import cp_model

    class Reporter(cp_model.CpSolverSolutionCallback):  # type: ignore[misc]
        def on_solution_callback(self) -> None:
            values = list(self.response_proto.solution)
            report(answer_of(CpSatOutcome(values, self.best_objective_bound)))

    model = cp_model.CpModel()
    _fill(model.proto, linear)
    solver = cp_model.CpSolver()
    parameters = solver.parameters
    parameters.num_workers = task.workers
    # This is the only parallel mode whose result is reproducible.
    parameters.interleave_search = task.workers > 1
    parameters.random_seed = task.seed % 2**31
    parameters.linearization_level = settings.linearization
    parameters.cp_model_presolve = settings.presolve
    # CP-SAT's own handler would leave Ctrl-C fatal to Python afterwards.
    parameters.catch_sigint_signal = False
    parameters.max_deterministic_time = settings.effort
    parameters.max_time_in_seconds = task.seconds_left()
    status = solver.solve(model, Reporter() if linear.costs else None)
    if status == cp_model.INFEASIBLE:
        return answer_of(CpSatOutcome(None, math.inf))
    if status == cp_model.MODEL_INVALID:
        raise MethodError(f"CP-SAT refused its model: {solver.solution_info()}")
    values = None if status == cp_model.UNKNOWN else list(solver.response_proto.solution)
    return answer_of(CpSatOutcome(values, solver.best_objective_bound))


def _fill(proto: "CpModelProto", model: LinearModel) -> None:
    """Write straight into the model's message, which is far quicker than building expressions."""
    for upper in model.upper_bounds:
        proto.variables.add().domain.extend([0, upper])
    for row in model.rows:
        linear = proto.constraints.add().linear
        linear.vars.extend(row.variables)
        linear.coeffs.extend(row.coefficients)
        linear.domain.extend([row.bound, row.bound if row.exact else 2**63 - 1])
    if model.costs:
        proto.objective.vars.extend(list(model.costs))
        proto.objective.coeffs.extend(list(model.costs.values()))


CPSAT = Method(
    run_cpsat,
    "OR-Tools CP-SAT",
    complete=True,
    library="ortools.sat.python.cp_model",
    options={
        "formulation": FORMULATIONS,
        "linearization": ("1", "0", "2"),
        "presolve": ("on", "off"),
    },
)
