"""The general solvers that `auto` is measured against, each with the settings at which it is best.

A rival's time on an instance is that of its quickest setting there, on one thread, and without the
time that we take to build its model. CBC, Gurobi and CPLEX take part if they are installed.
"""

import importlib.util
import math
import shutil
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import whosways as ws

FORMULATIONS = ("parity", "textbook")
CPLEX = "cplex:"


class Rival(NamedTuple):
    name: str
    is_open: bool
    methods: tuple[str, ...]


class Run(NamedTuple):
    """`bound` and `value` are of the objective. Without a set, the value is infinite."""

    method: str
    status: str
    seconds: float
    bound: float
    value: float

    @property
    def finished(self):
        return self.status in ("optimal", "infeasible", "satisfied")


def installed_rivals():
    """The ones that are usually quicker come first."""

    def each_formulation(template):
        return tuple(template % formulation for formulation in FORMULATIONS)

    rivals = [Rival("CP-SAT", True, ("cpsat", "cpsat:guide=off", "cpsat:presolve=on"))]
    if importlib.util.find_spec("cplex"):
        rivals.append(Rival("CPLEX", False, each_formulation(CPLEX + "%s")))
    if importlib.util.find_spec("gurobipy"):
        rivals.append(Rival("Gurobi", False, each_formulation("mip:solver=gurobi,formulation=%s")))
    rivals += [
        Rival("SAT", True, ("sat",)),
        Rival("HiGHS", True, each_formulation("mip:solver=highs,formulation=%s")),
        Rival("SCIP", True, each_formulation("mip:solver=scip,formulation=%s")),
    ]
    if shutil.which("cbc"):
        command = "cbc {input.lp:formulation=%s} solve solu {output}"
        rivals.append(Rival("CBC", True, each_formulation(command)))
    return rivals


def best_run(rival, instance, question, limit):
    """The best time, or else the best bound and value, of its settings. None if it refuses."""
    runs = []
    for method in rival.methods:
        left = min([limit, *(each.seconds for each in runs if each.finished)])
        runs += filter(None, [run(method, instance, question, left)])
    if finished := [each for each in runs if each.finished]:
        return min(finished, key=lambda each: each.seconds)._replace(method=rival.name)
    if not runs:
        return None
    bound = max(each.bound for each in runs)
    return Run(rival.name, "unknown", limit, bound, min(each.value for each in runs))


def run(method, instance, question, limit):
    """None if the method refuses the instance: it is too large, or beyond the licence."""
    if method.startswith(CPLEX):
        return run_cplex(method.removeprefix(CPLEX), instance, question, limit)
    try:
        ws.warm_up(method)
        result = ws.solve(instance, method, time_limit=limit, **question)
    except ws.InputError:
        return None
    seconds = result.seconds - result.statistics.get("build_seconds", 0) * (method != "auto")
    found = _as_run(instance, question, result.influencers, str(result.status))
    return found._replace(method=method, seconds=seconds, bound=result.bound or 0)


def _as_run(instance, question, chosen, status):
    if chosen is None:
        return Run("", status, 0, 0, math.inf)
    errors = len(ws.unexplained(instance, chosen))
    objective = question.get("objective", "any")
    assert objective == "fewest-errors" or errors <= question.get("max_errors", 0)
    value = {"any": 0, "smallest": len(chosen), "fewest-errors": errors}[objective]
    return Run("", "satisfied" if objective == "any" else status, 0, 0, value)


def run_cplex(formulation, instance, question, limit):
    """CPLEX reads our LP file, and only its search is timed."""
    import cplex

    with tempfile.TemporaryDirectory() as folder, cplex.Cplex() as solver:
        for stream in ("log", "results", "warning", "error"):
            getattr(solver, f"set_{stream}_stream")(None)
        path = Path(folder, "model.lp")
        ws.export(instance, path, formulation=formulation, **question)
        solver.read(str(path))
        solver.parameters.threads.set(1)
        solver.parameters.timelimit.set(limit)
        solver.parameters.mip.tolerances.mipgap.set(0)
        started = time.perf_counter()
        try:
            solver.solve()
        except cplex.exceptions.CplexSolverError as error:
            if error.args[2] == cplex.exceptions.error_codes.CPXERR_RESTRICTED_VERSION:
                return None
            raise
        seconds = time.perf_counter() - started
        solution = solver.solution
        codes = solution.status
        status = {
            codes.MIP_optimal: "optimal",
            codes.optimal_tolerance: "optimal",
            codes.MIP_infeasible: "infeasible",
        }.get(solution.get_status(), "unknown")
        chosen = None
        if solution.is_primal_feasible():
            values = dict(zip(solver.variables.get_names(), solution.get_values(), strict=True))
            chosen = [j for j in range(instance.num_candidates) if values.get(f"x{j + 1}", 0) > 0.5]
        cost = 0 if status == "infeasible" else max(0, solution.MIP.get_best_objective())
    # Under `fewest-errors`, one error costs more than any size.
    unit = instance.num_candidates + 1 if question.get("objective") == "fewest-errors" else 1
    bound = math.ceil(cost - 1e-6) // unit
    found = _as_run(instance, question, chosen, status)
    return found._replace(method="CPLEX", seconds=seconds, bound=bound)


def contradict(runs):
    is_refuted = any(each.status == "infeasible" for each in runs)
    best = min(each.value for each in runs)
    return max(each.bound for each in runs) > best or (is_refuted and best < math.inf)
