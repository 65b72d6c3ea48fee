"""Each format is read back by a reader that is not ours, and must give brute force's answer."""

import numpy as np
import pyscipopt
import pytest
from oracles import check_result, random_instance, random_question
from pysat.examples.rc2 import RC2
from pysat.formula import WCNF, CNFPlus
from pysat.solvers import Solver

import whosways as ws
from whosways.instances.formats.answers import read_answer
from whosways.solvers.cnf import ENCODINGS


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
def test_an_outside_solver_gives_the_same_answer(tmp_path, extension, options, outside):
    rng, path, answer = np.random.default_rng(3), tmp_path / f"i{extension}", tmp_path / "answer"
    for _ in range(80):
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


@pytest.mark.parametrize(
    "text",
    [
        "c 2 remarks\ns SATISFIABLE\nv 1 -2\nv 3 4 0\n",
        "SAT\n1 -2 3 4 0\n",
        "o 2\ns OPTIMUM FOUND\nv 1011\n",
        "s SATISFIABLE\nv x1 -x2 x3\n",
        "# Objective value = 2\nx1 1\nx2 -0\nx3 0.9999999\nx4 7\n",
        "Optimal - objective value 2\n  0 x1  1  1\n  2 x3  1  1\n",
        "Model status\nOptimal\n# Columns 3\nx1 1\nx2 0\nx3 1\n# Dual solution values\nx1 0\n",
    ],
)
def test_answers_as_solvers_print_them(tmp_path, text):
    (tmp_path / "answer").write_text(text)
    assert read_answer(tmp_path / "answer", 3) == (0, 2)


@pytest.mark.parametrize(
    ("text", "message"),
    [("s UNKNOWN\n", "holds no answer"), ("x1 0.5\n", "not 0 or 1"), ("v 1 y\n", "not a literal")],
)
def test_unusable_answers(tmp_path, text, message):
    (tmp_path / "answer").write_text(text)
    with pytest.raises(ws.InputError, match=message):
        read_answer(tmp_path / "answer", 3)
