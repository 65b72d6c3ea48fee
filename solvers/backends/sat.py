"""SAT solvers, through python-sat."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from whosways.formats.output import atomic_write, check_writable, writing
from whosways.instances.descent import optimise
from whosways.instances.method import Method
from whosways.instances.task import INFEASIBLE, Answer, Task, found
from whosways.runtime.errors import InputError
from whosways.runtime.processes.worker_main import report
from whosways.solvers.backends.cnf import ENCODINGS, FORMULATIONS, dimacs_lines, encode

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


def run_sat(task: Task, encoding: str, solver: str, formulation: str, drat: str | None) -> Answer:
    if solver == "auto":
        solver = "minicard" if encoding == "native" else "glucose"
    if encoding == "auto":
        encoding = "native" if SOLVERS[solver] in _NATIVE else ENCODINGS[0]
    if encoding == "native" and SOLVERS[solver] not in _NATIVE:
        raise InputError(f"sat encoding native needs solver minicard or gluecard, not {solver}")
    if drat is not None:
        if encoding == "native" or solver == "minicard" or task.objective != "any":
            raise InputError(
                "sat writes DRAT only for the objective any, and without minicard or native"
            )
        check_writable(drat, (".drat",))
        # An earlier proof must never lie beside a new formula.
        with writing(drat):
            Path(drat).unlink(missing_ok=True)
    return optimise(
        task, lambda t: _decide(t, encoding, SOLVERS[solver], formulation, drat), report
    )


def _decide(task: Task, encoding: str, name: str, formulation: str, drat: str | None) -> Answer:
    from pysat.solvers import Solver

    formula = encode(task, encoding, formulation)
    # Most of these solvers take no seed, but all depend on the order of their input.
    if task.seed:
        rng = np.random.default_rng(task.seed)
        formula.clauses = [formula.clauses[i] for i in rng.permutation(len(formula.clauses))]
        formula.at_mosts = [formula.at_mosts[i] for i in rng.permutation(len(formula.at_mosts))]
    if drat:
        _write_lines(Path(drat).with_suffix(".cnf"), dimacs_lines(formula))
    with Solver(name=name, with_proof=bool(drat)) as solver:
        for clause in formula.clauses:
            solver.add_clause(clause)
        for literals, bound in formula.at_mosts:
            solver.add_atmost(literals, bound)
        if not solver.solve():
            # Solvers leave out the final empty clause when propagation alone finds it.
            if drat:
                _write_lines(Path(drat), [*solver.get_proof(), "0"])
            return INFEASIBLE
        return found([v - 1 for v in solver.get_model() if 0 < v <= task.width])


def _write_lines(path: Path, lines: Iterable[str]) -> None:
    with atomic_write(path) as file:
        file.writelines(f"{line}\n" for line in lines)


SAT = Method(
    run_sat,
    "a SAT solver on cardinality constraints",
    complete=True,
    library="pysat.solvers",
    options={
        "encoding": ("auto", *ENCODINGS),
        "solver": ("auto", *SOLVERS),
        "formulation": FORMULATIONS,
        "drat": str,
    },
    writes=("drat",),
)
