"""SAT solvers, through python-sat."""

import numpy as np

from whosways.instances.descent import optimise
from whosways.instances.errors import InputError
from whosways.instances.method import Method
from whosways.instances.task import INFEASIBLE, Answer, Task, found
from whosways.solvers.cnf import ENCODINGS, FORMULATIONS, encode
from whosways.solvers.helper import report

#: Our names, and python-sat's. Kissat is left out: it aborts the process when misused.
SOLVERS = {
    "cadical": "cadical195",
    "cadical153": "cadical153",
    "cadical195": "cadical195",
    "cadical300": "cadical300",
    "glucose": "glucose4",
    "glucose4": "glucose4",
    "gluecard": "gluecard4",
    "gluecard4": "gluecard4",
    "minicard": "minicard",
}
_NATIVE = ("minicard", "gluecard4")


def run_sat(task: Task, encoding: str, solver: str, formulation: str) -> Answer:
    if solver == "auto":
        solver = "minicard" if encoding == "native" else "cadical"
    if encoding == "auto":
        encoding = "native" if SOLVERS[solver] in _NATIVE else ENCODINGS[0]
    if encoding == "native" and SOLVERS[solver] not in _NATIVE:
        raise InputError(f"sat encoding native needs solver minicard or gluecard, not {solver}")
    return optimise(task, lambda t: _decide(t, encoding, SOLVERS[solver], formulation), report)


def _decide(task: Task, encoding: str, name: str, formulation: str) -> Answer:
    from pysat.solvers import Solver

    formula = encode(task, encoding, formulation)
    if [] in formula.clauses:
        return INFEASIBLE
    if task.seed:  # most of these solvers take no seed, but all depend on the order of the input
        rng = np.random.default_rng(task.seed)
        formula.clauses = [formula.clauses[i] for i in rng.permutation(len(formula.clauses))]
        formula.at_mosts = [formula.at_mosts[i] for i in rng.permutation(len(formula.at_mosts))]
    with Solver(name=name) as solver:
        for clause in formula.clauses:
            solver.add_clause(clause)
        for literals, bound in formula.at_mosts:
            solver.add_atmost(literals, bound)
        if not solver.solve():
            return INFEASIBLE
        return found([v - 1 for v in solver.get_model() if 0 < v <= task.width])


SAT = Method(
    run_sat,
    "a SAT solver on cardinality constraints",
    complete=True,
    library="pysat.solvers",
    options={
        "encoding": ("auto", *ENCODINGS),
        "solver": ("auto", *SOLVERS),
        "formulation": FORMULATIONS,
    },
)
