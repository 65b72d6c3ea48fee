"""The CP-SAT solver of OR-Tools."""

import math
from typing import TYPE_CHECKING

from whosways.instances.method import Method
from whosways.instances.task import INFEASIBLE, Answer, Task
from whosways.runtime.errors import MethodError
from whosways.runtime.processes.worker_main import report
from whosways.solvers.backends.linear import FORMULATIONS, LinearModel, linear_answer, linear_model

if TYPE_CHECKING:
    from ortools.sat.python.cp_model_helper import CpModelProto


def run_cpsat(
    task: Task,
    formulation: str = "textbook",
    linearization: str = "1",
    presolve: str = "on",
    effort: float = math.inf,
) -> Answer:
    """Solve within `effort`, in CP-SAT's deterministic seconds, which no other load can change."""
    from ortools.sat.python import cp_model

    class Reporter(cp_model.CpSolverSolutionCallback):  # type: ignore[misc]
        def on_solution_callback(self) -> None:
            values = list(self.response_proto.solution)
            report(linear_answer(task, values, False, self.best_objective_bound))

    model = cp_model.CpModel()
    _fill(model.proto, linear_model(task, formulation))
    solver = cp_model.CpSolver()
    settings = solver.parameters
    settings.num_workers = task.workers
    # This is the only parallel mode whose result is reproducible.
    settings.interleave_search = task.workers > 1
    settings.random_seed = task.seed % 2**31
    settings.linearization_level = int(linearization)
    settings.cp_model_presolve = presolve == "on"
    # CP-SAT's own handler would leave Ctrl-C fatal to Python afterwards.
    settings.catch_sigint_signal = False
    settings.max_deterministic_time = effort
    settings.max_time_in_seconds = task.seconds_left()
    status = solver.solve(model, None if task.objective == "any" else Reporter())
    if status == cp_model.INFEASIBLE:
        return INFEASIBLE
    if status == cp_model.MODEL_INVALID:
        raise MethodError(f"CP-SAT refused its model: {solver.solution_info()}")
    values = None if status == cp_model.UNKNOWN else list(solver.response_proto.solution)
    return linear_answer(task, values, status == cp_model.OPTIMAL, solver.best_objective_bound)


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
