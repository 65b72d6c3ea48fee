"""The CP-SAT solver of OR-Tools."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import wait
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from whosways.instances.descent import Quantity
from whosways.instances.method import Method
from whosways.instances.result import Status
from whosways.instances.task import INFEASIBLE, Answer, Task
from whosways.runtime.clock import now, seconds_until, thread_pool
from whosways.runtime.errors import MethodError
from whosways.runtime.processes.worker_main import report
from whosways.solvers.backends.cpsat_parameters import LIBRARY, checked_parameters, set_parameters
from whosways.solvers.backends.native_parameters import NativeParameters
from whosways.solvers.in_worker import send_statistics
from whosways.solvers.models.cpsat_model import add_hint, branch_on_the_surest_first, cp_model_of
from whosways.solvers.models.guidance import suggestions
from whosways.solvers.models.integer_program import (
    FORMULATIONS,
    conditional_model,
    linear_answer,
    other_values,
    with_big_m,
)
from whosways.solvers.models.objective_model import RowPart, objective_model
from whosways.solvers.models.sums import RowSum, check_sums_option, implied_clauses, tightest_sums

if TYPE_CHECKING:
    from ortools.sat.python.cp_model import CpModel, CpSolver


class CpSatSettings(NamedTuple):
    """How CP-SAT searches. The defaults are its own.

    Attributes
    ----------
    effort
        A limit in CP-SAT's deterministic seconds, which no other load can change.
    tuned
        Whether the linear relaxation has all rows from the start, and no cuts; and whether the
        search for symmetries is left out.
    follows_strategy
        Whether it branches in the order that the model gives.
    native
        A user's parameters, which go on top of all that.
    """

    linearization: int = 1
    presolve: bool = True
    effort: float = math.inf
    probing: bool = True
    tuned: bool = False
    follows_strategy: bool = False
    native: NativeParameters = ()


class CpSatOutcome(NamedTuple):
    """The variables' values, if there are any. The bound is infinite if there can be none."""

    values: list[int] | None
    cost_bound: float


def run_cpsat(task: Task, **options: Any) -> Answer:
    model, settings = build(task, **options)
    send_statistics(task)
    return _solve(task, model, settings, partial(_answer_of, task))


def solve_here(task: Task, model: "CpModel", settings: CpSatSettings) -> Answer:
    """Solve a model from `build` in a user's own process, in which Ctrl-C must still work."""
    task.statistics.record_size(len(model.proto.variables), len(model.proto.constraints))
    solver = new_solver(settings, task.deadline, task.seed, task.workers)
    with thread_pool(1) as pool:
        running = pool.submit(_search, task, model, solver, None)
        try:
            return _answer_of(task, running.result())
        finally:
            while not running.done():
                solver.stop_search()
                wait([running], timeout=0.01)


def _answer_of(task: Task, outcome: CpSatOutcome) -> Answer:
    if outcome.cost_bound == math.inf:
        return INFEASIBLE
    return linear_answer(task, outcome.values, outcome.cost_bound)


def build(
    task: Task,
    formulation: str = "textbook",
    linearization: str = "1",
    presolve: str = "on",
    probing: str = "on",
    parameters: str = "default",
    errors: str = "big-m",
    sums: int | None = 0,
    guide: str = "off",
    effort: float = math.inf,
    native: NativeParameters = (),
) -> tuple["CpModel", CpSatSettings]:
    """docs/models.md explains the options. Their defaults here are those of `cpsat-textbook`."""
    started = now()
    row_sums = implied_clauses(task) if sums is None else tightest_sums(task, sums)
    if formulation == "auto":
        formulation = "parity" if task.rows.all(axis=1).any() else "textbook"
    linear = conditional_model(task, formulation, row_sums)
    if errors == "big-m":
        linear = with_big_m(linear)
    model = cp_model_of(linear)
    if guide == "on" and task.width:
        suggestion = next(suggestions(task))
        add_hint(model, suggestion, other_values(task, formulation, suggestion.members))
        # With errors, CP-SAT does far better if it may branch on the relaxation variables first.
        if not task.max_errors:
            branch_on_the_surest_first(model, suggestion)
    settings = CpSatSettings(
        int(linearization),
        presolve=_is_graph_problem(task, row_sums) if presolve == "auto" else presolve == "on",
        effort=effort,
        probing=task.max_errors > 0 if probing == "auto" else probing == "on",
        tuned=parameters == "tuned",
        follows_strategy=len(model.proto.search_strategy) > 0,
        native=native,
    )
    task.statistics.record_size(len(linear.upper_bounds), len(linear.rows))
    task.statistics["build_seconds"] += now() - started
    return model, settings


def _is_graph_problem(task: Task, sums: list[RowSum]) -> bool:
    """Whether there are many binary clauses, which the presolve merges into cliques."""
    return sum(np.count_nonzero(row_sum.coefficients) == 2 for row_sum in sums) > task.width


def minimise_quantity(
    task: Task, quantity: Quantity, settings: CpSatSettings, cuts: Sequence[RowPart] = ()
) -> Answer:
    """The best set within the task's limits, with a bound on the quantity."""
    linear, offset, _, _ = objective_model(task, quantity, cuts)

    def answer_of(outcome: CpSatOutcome) -> Answer:
        if outcome.cost_bound == math.inf:
            return INFEASIBLE
        # The costs are integers, and CP-SAT's bound on them is exact.
        bound = offset + round(max(0, outcome.cost_bound))
        if outcome.values is None:
            return Answer(Status.UNKNOWN, bound=bound)
        return Answer(Status.FEASIBLE, [j for j in range(task.width) if outcome.values[j]], bound)

    return _solve(task, cp_model_of(linear), settings, answer_of)


def _solve(
    task: Task,
    model: "CpModel",
    settings: CpSatSettings,
    answer_of: Callable[[CpSatOutcome], Answer],
) -> Answer:
    """Each improvement is also reported, in case the worker is killed before the end."""
    solver = new_solver(settings, task.deadline, task.seed, task.workers)
    return answer_of(_search(task, model, solver, lambda outcome: report(answer_of(outcome))))


def _search(
    task: Task,
    model: "CpModel",
    solver: "CpSolver",
    on_improvement: Callable[[CpSatOutcome], None] | None,
) -> CpSatOutcome:
    from ortools.sat.python import cp_model

    class Reporter(cp_model.CpSolverSolutionCallback):  # type: ignore[misc]
        def on_solution_callback(self) -> None:
            assert on_improvement is not None
            on_improvement(
                CpSatOutcome(list(self.response_proto.solution), self.best_objective_bound)
            )

    status = solver.solve(model, Reporter() if on_improvement and model.has_objective() else None)
    if status == cp_model.MODEL_INVALID:
        raise MethodError(f"CP-SAT refused its model: {solver.solution_info()}")
    response = solver.response_proto
    task.statistics.add(
        {
            "conflicts": response.num_conflicts,
            "decisions": response.num_branches,
            "propagations": response.num_binary_propagations + response.num_integer_propagations,
            "restarts": response.num_restarts,
            "pivots": response.num_lp_iterations,
        }
    )
    if status == cp_model.INFEASIBLE:
        return CpSatOutcome(None, math.inf)
    values = None if status == cp_model.UNKNOWN else list(response.solution)
    return CpSatOutcome(values, solver.best_objective_bound)


def new_solver(settings: CpSatSettings, deadline: float, seed: int, workers: int = 1) -> "CpSolver":
    from ortools.sat.python.cp_model import FIXED_SEARCH, CpSolver

    solver = CpSolver()
    parameters = solver.parameters
    parameters.num_workers = workers
    # This is the only parallel mode whose result is reproducible.
    parameters.interleave_search = workers > 1
    parameters.random_seed = seed % 2**31
    # CP-SAT's own handler would leave Ctrl-C fatal to Python afterwards.
    parameters.catch_sigint_signal = False
    parameters.max_deterministic_time = settings.effort
    parameters.max_time_in_seconds = seconds_until(deadline)
    parameters.linearization_level = settings.linearization
    parameters.cp_model_presolve = settings.presolve
    if not settings.probing:
        parameters.cp_model_probing_level = 0
    if settings.tuned:
        parameters.add_lp_constraints_lazily = False
        parameters.cut_level = 0
        parameters.symmetry_level = 0
    if settings.follows_strategy:
        parameters.search_branching = FIXED_SEARCH
    if settings.native:
        set_parameters(parameters, settings.native)
    return solver


CPSAT = Method(
    run_cpsat,
    "OR-Tools CP-SAT, guided, on the parity model",
    complete=True,
    library=LIBRARY,
    options={
        "formulation": ("auto", *FORMULATIONS),
        "linearization": ("1", "0", "2"),
        "presolve": ("auto", "on", "off"),
        "probing": ("auto", "on", "off"),
        "parameters": ("tuned", "default"),
        "errors": ("big-m", "enforcement"),
        "sums": int,
        "guide": ("on", "off"),
    },
    check=check_sums_option,
    revision=1,
    earlier_revisions=("cpsat-textbook",),
    native_parameters=checked_parameters,
)
TEXTBOOK_CPSAT = replace(
    CPSAT,
    summary="OR-Tools CP-SAT on the rows alone, with its own defaults, as a baseline",
    options={
        "formulation": FORMULATIONS,
        "linearization": ("1", "0", "2"),
        "presolve": ("on", "off"),
        "probing": ("on", "off"),
        "parameters": ("default", "tuned"),
        "errors": ("big-m", "enforcement"),
        "sums": 0,
        "guide": ("off", "on"),
    },
    revision=0,
    earlier_revisions=(),
)
