"""What real solvers print, on small instances of every rule, against brute force."""

import subprocess
import sys

import numpy as np
import pyscipopt
import pytest
from marks import short_and_long
from oracles import all_answers, hopeless_instance, random_instance, random_question

import whosways as ws
from whosways.formats.answers.reading import read_solver_output
from whosways.instances.checker import make_constraints
from whosways.studies.auditing.outside_answers import check_output

#: The export, and the command. Without {answer}, it answers on standard output.
PROGRAMS = {
    "clasp-opb": (".opb", "clasp {model}"),
    "clasp-cnf": (".cnf", "clasp {model}"),
    "cadical": (".cnf", "cadical {model}"),
    "picosat": (".cnf", "picosat {model}"),
    "minisat": (".cnf", "minisat {model} {answer}"),
    "minisat+": (".opb", "minisat+ {model}"),
    "cbc-lp": (".lp", "cbc {model} solve solu {answer}"),
    "cbc-mps": (".mps", "cbc {model} solve solu {answer}"),
    "glpk": (".lp", "glpsol --lp {model} -o {answer}"),
}
HIGHS = """
import highspy, sys
for model in sys.argv[2:]:
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.readModel(model)
    solver.run()
    solver.writeSolution(model + ".answer", int(sys.argv[1]))
"""


@pytest.fixture(params=short_and_long(30, 200))
def count(request):
    return request.param


def exported(folder, extension, count):
    """The last is wide enough for CBC to leave out zeros, and its answer is the empty set."""
    rng, cases = np.random.default_rng(11), []
    for k in range(count):
        instance = random_instance(rng)
        asked = {"objective": "any"} | random_question(rng, instance)
        asked |= {"objective": "any"} if extension == ".cnf" else {}
        cases.append((instance, asked, folder / f"{k}{extension}"))
    if extension != ".cnf":
        asked = {"objective": "smallest", "max_size": 1}
        cases.append((ws.Instance(np.ones((1, 60)), [False]), asked, folder / f"wide{extension}"))
    for instance, asked, model in cases:
        ws.export(instance, model, **asked)
    return cases


def check_all(cases, optimises=True):
    claims = set()
    for instance, asked, model in cases:
        printed = read_solver_output(f"{model}.answer", instance.num_candidates)
        defaults = {"max_size": None, "max_errors": 0, "required": (), "forbidden": ()}
        limits = make_constraints(instance, **defaults | asked)
        check = check_output(instance, printed, limits, asked["objective"], None)
        assert check.valid, (model, check)
        claims.add(str(check.claim))
        if instance.num_candidates == 60:
            assert check.influencers == ()
            continue
        fixed = limits.max_size, limits.max_errors, limits.required, limits.forbidden
        answers = all_answers(instance, *fixed)
        assert check.influencers in answers if answers else check.claim == "infeasible"
    assert claims >= {"optimal" if optimises else "feasible", "infeasible"}


@pytest.mark.parametrize("name", PROGRAMS)
def test_programs(tmp_path, program, name, count):
    extension, command = PROGRAMS[name]
    program(command.split()[0])
    cases = exported(tmp_path, extension, count)
    for _, _, model in cases:
        answer = model.with_name(f"{model.name}.answer")
        words = [word.format(model=model, answer=answer) for word in command.split()]
        output = subprocess.run(words, capture_output=True).stdout
        if "{answer}" not in command:
            answer.write_bytes(output)
    check_all(cases, optimises=extension != ".cnf")


@pytest.mark.parametrize("style", {"raw": 0, "pretty": 1, "glpk": 3, "sparse": 4}.items())
def test_highs(tmp_path, style, count):
    cases = exported(tmp_path, ".lp", count)
    models = [model for _, _, model in cases]
    subprocess.run([sys.executable, "-c", HIGHS, str(style[1]), *models], check=True)
    check_all(cases)


@pytest.mark.parametrize("extension", [".opb", ".lp"])
def test_scip(tmp_path, extension, count):
    cases = exported(tmp_path, extension, count)
    for _, _, model in cases:
        solver, answer = pyscipopt.Model(), model.with_name(f"{model.name}.answer")
        solver.hideOutput()
        solver.readProblem(str(model))
        solver.optimize()
        if solver.getStatus() == "infeasible":
            answer.write_text("solution status: infeasible\nno solution available\n")
        else:  # the status line is that of SCIP's own shell
            solver.writeBestSol(str(answer))
            answer.write_text(f"solution status: optimal solution found\n{answer.read_text()}")
    check_all(cases)


@pytest.mark.parametrize(
    ("rows", "changed", "answer", "flags", "status"),
    [
        ([[-1]], [0], "v 1\nv 0\n", "", 1),
        ([[1, 1, 1]], [1], "s OPTIMUM FOUND\nv 111\n", "--objective smallest", 1),
        ([[1, 1, 1]], [1], "s OPTIMUM FOUND\nv 010\n", "--objective smallest", 0),
        ([[1, 1, 1]], [1], "s SATISFIABLE\nv 111\n", "--objective smallest", 0),
        ([[1, 1, 1]], [1], "s OPTIMUM FOUND\nv 000\n", "--objective fewest-errors", 1),
        ([[1, 1, 1]], [1], "s OPTIMUM FOUND\nv 110\n", "--objective fewest-errors", 1),
        ([[1, 1, 1]], [1], "s OPTIMUM FOUND\nv 100\n", "--objective fewest-errors", 0),
        ([[1, 1, 1]], [0], "s SATISFIABLE\n", "", 2),
    ],
)
def test_exit_statuses(cli, tmp_path, rows, changed, answer, flags, status):
    ws.save(ws.Instance(rows, changed), "i.json")
    (tmp_path / "answer").write_text(answer)
    assert cli(f"export i.json --answer answer {flags}").status == status


def test_optimality_that_cannot_be_decided(cli, tmp_path):
    hard = hopeless_instance()
    m, n = hard.matching.shape
    # A last candidate explains all but one example. A set without errors is one of `hard`.
    rows = np.hstack([hard.matching, np.ones((m, 1))])
    gate = np.zeros((1, n + 1))
    gate[0, -1] = -1
    instance = ws.Instance(np.vstack([rows, gate]), [*hard.changed, False])
    ws.save(instance, "i.json")
    (tmp_path / "answer").write_text(f"s OPTIMUM FOUND\nv {'0' * n}1\n")
    outcome = cli("export i.json --answer answer --objective fewest-errors --time-limit 0.05")
    assert (outcome.status, "could not decide" in outcome.out) == (3, True)
