"""Outside programs as methods: real solvers, and scripts that follow or break the conventions."""

from pathlib import Path

import numpy as np
import pytest
from oracles import check_result, random_instance, random_question, uniform_instance

import whosways as ws

EASY = ws.Instance([[1, -1, 1], [1, 1, -1]], [True, True])  # {0} and {0, 1, 2} explain it
NONE = ws.Instance([[-1, -1]], [True])
REAL = [
    "clasp {input.opb}",
    "clasp --seed={seed} --time-limit={time_limit} {input.cnf}",
    "cadical -q {input.cnf}",
    "minisat+ {input.opb}",
    "cbc {input.lp} solve solu {output}",
    "minisat {input.cnf} {output}",
]


@pytest.mark.parametrize("command", REAL)
def test_real_solvers_answer_every_question(program, command):
    program(command.split()[0])
    rng = np.random.default_rng(5)
    for _ in range(50):
        instance = random_instance(rng)
        question = random_question(rng, instance)
        result = ws.solve(instance, command, time_limit=60, **question)
        check_result(instance, question, result)
        assert 0 <= result.program_seconds < result.seconds


@pytest.mark.parametrize("command", ["clasp {input.opb}", "minisat+ {input.opb}"])
def test_a_real_solver_hands_in_its_best_at_the_limit(program, command):
    program(command.split()[0])
    result = ws.solve(uniform_instance(0, 30, 90), command, objective="fewest-errors", time_limit=2)
    assert result.status == "feasible"


@pytest.mark.parametrize(
    ("body", "instance", "status"),
    [
        ("sys.exit(20)", NONE, "infeasible"),
        ("print('s UNSATISFIABLE')", NONE, "infeasible"),
        ("print('v 1 -2 -3 0'); sys.exit(10)", EASY, "feasible"),
        ("print('v 0')", ws.Instance([[1, 1]], [False]), "feasible"),
        ("print('v x1 -x2 -x3'); print('v x1 -x', end='')", EASY, "feasible"),
        ("pass", EASY, "unknown"),
        ("print('c thinking'); print('s UNKNOWN'); sys.exit(1)", EASY, "unknown"),
    ],
)
def test_conventions(script, body, instance, status):
    assert ws.solve(instance, script(body)).status == status


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("sys.exit(10)", "exit status 10, and printed no answer"),
        ("print('s SATISFIABLE')", "gives no values"),
        ("print('v 1 -2 -3 0'); sys.exit(20)", "contradicts"),
        ("sys.exit('no licence')", "exit status 1, .*: 'no licence'"),
        ("print('s UNSATISFIABLE', flush=True); os.abort()", "SIGABRT"),
        ("print('the answer is yes')", "no answer that we can read"),
        ("print('v -1 2 -3 0')", "fails to explain"),
        ("sys.exit(20)", r"says infeasible, but columns \[0"),
    ],
)
def test_faults(script, body, message):
    with pytest.raises(ws.MethodError, match=message):
        ws.solve(EASY, script(body))


def test_a_false_claim_of_optimality(script):
    boaster = script("print('s OPTIMUM FOUND'); print('v x1 x2 x3')", "{input.opb}")
    with pytest.raises(ws.MethodError, match=r"says optimal, but columns \[0\] are a better"):
        ws.solve(EASY, boaster, objective="smallest")


def test_a_claim_that_cannot_be_confirmed_says_so(script, caplog):
    result = ws.solve(uniform_instance(0, 400, 270), script("sys.exit(20)"), time_limit=1.5)
    assert (result.status, result.confirmed) == ("infeasible", False)
    assert "could not confirm" in caplog.text
    assert ws.solve(NONE, script("sys.exit(20)")).confirmed is True


@pytest.mark.parametrize(
    "body",
    [
        "print('v 1 2 3 0\\nv -1 2', end='', flush=True); time.sleep(60)",
        "signal.signal(signal.SIGTERM, lambda *_: sys.exit(print('v 111'))); time.sleep(60)",
        "signal.signal(signal.SIGTERM, signal.SIG_IGN); print('v 111', flush=True); time.sleep(60)",
    ],
)
def test_the_best_set_so_far_at_a_time_out(script, body):
    result = ws.solve(EASY, script(body), objective="smallest", time_limit=1)
    assert (result.status, result.influencers) == ("feasible", (0, 1, 2))


def test_what_a_program_is_given(script, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    body = "open('seen', 'w').write(open(sys.argv[1]).read() + '|'.join(sys.argv[2:]))"
    command = script(body, "{input.txt} --seed={seed} {time_limit} 'a b' $(true); {other}")
    ws.solve(EASY, command, seed=7, time_limit=30, forbidden=[1])
    rows = "3 3\n1 -1 1 1\n1 1 -1 1\n0 -1 0 0\n"
    assert Path("seen").read_text() == f"{rows}--seed=7|30|a b|$(true);|{{other}}"
    ws.solve(EASY, script("import shutil; shutil.copy(sys.argv[1], 'copy.json')", "{input.json}"))
    assert ws.load("copy.json") == EASY
    with pytest.raises(ws.InputError, match="holds no constraints"):
        ws.solve(EASY, script("", "{input.json}"), max_size=1)


@pytest.mark.parametrize(
    ("method", "message"),
    [
        ("no-such-solver {input.opb}", "no-such-solver: no such program"),
        ("cat {input}", "name one input format"),
        ("cat {input.doc}", "unknown input format"),
        ("cat {input.lp} > out", "no shell runs it"),
        ("cat '{input.lp}", "no closing quotation"),
        ("cat file.opb", "a program needs its input"),
    ],
)
@pytest.mark.parametrize(
    "command", ["bench smoke --method", "generate planted --defeat", "audit karate --heuristic"]
)
def test_a_bad_command_is_reported_before_any_work(cli, tmp_path, command, method, message):
    outcome = cli(command, method, "-o", "out")
    assert (outcome.status, message in outcome.err, list(tmp_path.iterdir())) == (2, True, [])


def test_verify_never_runs_what_a_file_names(script, tmp_path):
    trap = script(f"open({str(tmp_path / 'sprung')!r}, 'w')")
    for names in ({"method": trap}, {"method": "x", "source": trap}, {"method": f"x={trap}"}):
        miss = ws.FalseNegative(EASY, seed=0, witness=(0,), **names)
        assert not ws.verify(miss, strict=True)
    assert not (tmp_path / "sprung").exists()
