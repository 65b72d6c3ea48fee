"""Outside programs as methods: real solvers, and scripts that follow or break the conventions."""

import re
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from marks import short_and_long
from oracles import (
    check_result,
    hopeless_instance,
    random_instance,
    random_question,
    uniform_instance,
)

import whosways as ws
from whosways.solvers import solve as solving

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
@pytest.mark.parametrize("count", short_and_long(12, 100))
def test_real_solvers_answer_every_question(program, command, count):
    program(command.split()[0])
    rng = np.random.default_rng(5)
    for _ in range(count):
        instance = random_instance(rng)
        question = random_question(rng, instance)
        result = ws.solve(instance, command, time_limit=3600, **question)
        check_result(instance, question, result)
        assert 0 <= result.program_seconds < result.seconds


@pytest.mark.parametrize("command", REAL)
@pytest.mark.parametrize("objective", ["any", "smallest", "fewest-errors"])
def test_more_agents_are_required_than_allowed(program, command, objective):
    program(command.split()[0])
    result = ws.solve(EASY, command, objective=objective, required=[0, 1], max_size=1)
    assert (result.status, result.confirmed) == ("infeasible", True)
    assert result.program_seconds > 0


@pytest.mark.parametrize("command", ["clasp {input.opb}", "minisat+ {input.opb}"])
def test_a_real_solver_hands_in_its_best_at_the_limit(program, command, with_enough_time):
    program(command.split()[0])
    solve = partial(ws.solve, uniform_instance(0, 60, 120), command, objective="fewest-errors")
    result = with_enough_time(
        lambda limit: solve(time_limit=limit), lambda r: r.influencers is not None
    )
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


def test_a_claim_that_cannot_be_confirmed_says_so(script, caplog, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(solving, "CROSS_CHECK_SECONDS", 0.01)
        result = ws.solve(hopeless_instance(), script("sys.exit(20)"))
    assert (result.status, result.confirmed) == ("infeasible", False)
    assert "could not confirm" in caplog.text
    assert ws.solve(NONE, script("sys.exit(20)")).confirmed is True


@pytest.mark.parametrize(
    "body",
    [
        "print('v 1 2 3 0\\nv -1 2', end='', flush=True); time.sleep(600)",
        "signal.signal(signal.SIGTERM, lambda *_: sys.exit(print('v 111'))); time.sleep(600)",
        "signal.signal(15, signal.SIG_IGN); print('v 111', flush=True); time.sleep(600)",
    ],
)
def test_the_best_set_so_far_at_a_time_out(script, body, with_enough_time):
    solve = partial(ws.solve, EASY, script(body), objective="smallest")
    result = with_enough_time(lambda limit: solve(time_limit=limit), lambda r: r.influencers)
    assert (result.status, result.influencers) == ("feasible", (0, 1, 2))


def test_what_a_program_is_given(script, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    body = "open('seen', 'w').write(open(sys.argv[1]).read() + '|'.join(sys.argv[2:]))"
    command = script(body, "{input.txt} --seed={seed} {time_limit} 'a b' $(true); {other}")
    ws.solve(EASY, command, seed=7, time_limit=9000, forbidden=[1])
    rows = "3 3\n1 -1 1 1\n1 1 -1 1\n0 -1 0 0\n"
    start, seconds, *rest = Path("seen").read_text().split("|")
    assert [start, *rest] == [f"{rows}--seed=7", "a b", "$(true);", "{other}"]
    assert 8000 < int(seconds) <= 9000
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
        ("OMP_NUM_THREADS=1 cat {input.lp}", "no shell runs it, .* write env OMP_NUM_THREADS=1"),
        ("A=1 B=2 cat {input.lp}", "write env A=1"),
        ("named=A=1 cat {input.lp}", "write env A=1"),
        ("cat file.opb", "a program needs its input"),
    ],
)
@pytest.mark.parametrize(
    "command", ["bench smoke --method", "generate planted --defeat", "audit karate --heuristic"]
)
def test_a_bad_command_is_reported_before_any_work(cli, tmp_path, command, method, message):
    outcome = cli(command, method, "-o", "out")
    assert (outcome.status, list(tmp_path.iterdir())) == (2, [])
    assert re.search(message, outcome.err)


def test_verify_never_runs_what_a_file_names(script, tmp_path):
    trap = script(f"open({str(tmp_path / 'sprung')!r}, 'w')")
    for names in ({"method": trap}, {"method": "x", "source": trap}, {"method": f"x={trap}"}):
        miss = ws.FalseNegative(EASY, seed=0, witness=(0,), **names)
        assert not ws.verify(miss, strict=True)
    assert not (tmp_path / "sprung").exists()
