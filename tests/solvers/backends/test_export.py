"""Each format is read back by a reader that is not ours, and must give brute force's answer."""

import subprocess

import numpy as np
import pyscipopt
import pytest
from marks import short_and_long
from oracles import check_result, random_instance, random_question
from pysat.examples.rc2 import RC2
from pysat.formula import WCNF, CNFPlus
from pysat.solvers import Solver

import whosways as ws
from whosways.formats.answers.reading import read_solver_output
from whosways.solvers.backends.cnf import ENCODINGS


def read_answer(path, candidates):
    sets = read_solver_output(path, candidates).sets
    return sets[-1] if sets else None


def solve_cnf(path, answer):
    formula = CNFPlus(from_file=str(path))
    head = next(line for line in path.read_text().splitlines() if line.startswith("p "))
    assert formula.nv <= int(head.split()[2])
    assert len(formula.clauses) + len(formula.atmosts) == int(head.split()[3])
    with Solver(name="minicard", bootstrap_with=formula) as solver:
        write_model(answer, solver.get_model() if solver.solve() else None)


def solve_wcnf(path, answer):
    with RC2(WCNF(from_file=str(path))) as solver:
        write_model(answer, solver.compute())


def write_model(answer, model):
    values = f"s SATISFIABLE\nv {' '.join(map(str, model or ()))} 0\n"
    answer.write_text("s UNSATISFIABLE\n" if model is None else values)


def solve_with_scip(path, answer):
    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(str(path))
    model.optimize()
    if model.getStatus() == "infeasible":
        answer.write_text("solution status: infeasible\nno solution available\n")
    else:
        model.writeBestSol(str(answer))


@pytest.mark.parametrize(
    ("extension", "options", "outside"),
    [
        *(
            (".cnf", {"encoding": e, "formulation": f}, solve_cnf)
            for e in ENCODINGS
            for f in ("rows", "shared")
        ),
        (".wcnf", {}, solve_wcnf),
        (".opb", {}, solve_with_scip),
        *(
            (e, {"formulation": f}, solve_with_scip)
            for e in (".lp", ".mps")
            for f in ("textbook", "parity")
        ),
    ],
)
@pytest.mark.parametrize("count", short_and_long(15, 120))
def test_an_outside_solver_gives_the_same_answer(tmp_path, extension, options, outside, count):
    rng, path, answer = np.random.default_rng(3), tmp_path / f"i{extension}", tmp_path / "answer"
    for _ in range(count):
        instance = random_instance(rng)
        question = random_question(rng, instance) | (
            {"objective": "any"} if extension == ".cnf" else {}
        )
        ws.export(instance, path, **options, **question)
        outside(path, answer)
        columns = read_answer(answer, instance.num_candidates)
        check_result(instance, question, as_result(instance, columns, question["objective"]))


def as_result(instance, columns, objective):
    if columns is None:
        return ws.Result("infeasible", None, (), None, "outside", 0)
    wrong = ws.unexplained(instance, columns)
    bound = {"any": None, "smallest": len(columns), "fewest-errors": len(wrong)}[objective]
    return ws.Result(
        "feasible" if bound is None else "optimal", columns, wrong, bound, "outside", 0
    )


@pytest.mark.parametrize("extension", [".lp", ".mps", ".opb"])
def test_wide_rows_and_awkward_names(tmp_path, extension):
    names = ["a\nEnd", "é", *range(298)]
    instance = ws.Instance(np.ones((1, 300)), [True], ws.Margin(289), names)
    ws.export(instance, tmp_path / f"i{extension}", objective="smallest")
    assert 'x1 = column 0, agent "a\\nEnd"' in (tmp_path / f"i{extension}").read_text()
    solve_with_scip(tmp_path / f"i{extension}", tmp_path / "answer")
    assert len(read_answer(tmp_path / "answer", 300)) == 290


def test_the_competition_header(tmp_path, program):
    instance = ws.Instance([[1, 1, -1, 1, 1]], [True], ws.Margin(2))
    path = tmp_path / "i.opb"
    ws.export(instance, path, competition_header=True)
    # The coefficients and the bound add up to 8, which takes 4 bits.
    assert path.read_text().startswith("* #variable= 5 #constraint= 1 #equal= 0 intsize= 4\n")
    solve_with_scip(path, tmp_path / "answer")
    assert ws.is_feasible(instance, read_answer(tmp_path / "answer", 5))
    assert (
        b"s SATISFIABLE" in subprocess.run([program("minisat+"), path], capture_output=True).stdout
    )
