"""A competitor pays for what it does, and its words mean what its own manual says."""

import re
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from oracles import RULES, random_instance

import whosways as ws
from whosways.formats.answers.logs import read_log
from whosways.formats.answers.reading import parse_answer
from whosways.solvers.external import programs
from whosways.solvers.methods import resolve

EASY = ws.Instance([[1, -1, 1], [1, 1, -1]], [True, True])
NONE = ws.Instance([[1, -1], [-1, 1]], [True, True])

pytestmark = pytest.mark.usefixtures("cli")


def test_reading_the_log_is_off_the_clock(script, manual_clock, monkeypatch):
    def slowly(path):
        manual_clock.advance(1000)
        return read_log(path)

    monkeypatch.setattr(programs, "read_log", slowly)
    resolved = resolve(script("print('v 1 0')"))
    here = type(resolved)(resolved.spec, resolved.method, {})
    result = ws.solve(EASY, here, time_limit=300)
    assert (result.status, result.seconds) == ("feasible", 0)


@pytest.mark.parametrize(
    "answer",
    ["s SATISFIABLE\nv 1 -2\nc between\nv -3 0\n", "o 2\nv 110\no 1\nv 10\nv 00", "UNSAT\n"],
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_a_long_log_gives_the_same_answer_in_bounded_memory(answer, line_end):
    comments = "c restart 12345 with a conflict count of 678901234\n" * 600_000
    Path("log").write_bytes((comments + answer).replace("\n", line_end).encode())
    tracemalloc.start()
    text = read_log(Path("log"))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert parse_answer(text, 3) == parse_answer(answer, 3)
    assert peak < len(comments) / 3


@pytest.mark.parametrize(
    ("text", "sets"),
    [
        ("o 2\ns OPTIMUM FOUND\nv 10\nv 01\nv 1\n", [(0, 3)]),
        ("s OPTIMUM FOUND\nv 100111\nv 011000\n", [(0, 3)]),
        ("s OPTIMUM FOUND\nv 100111\nv 0\n", [(0, 3)]),
        ("o 3\nv 110\nv 111\no 1\nv 000\nv 111\n", [(0, 1, 3), (3,)]),
        ("v 1101\nv 0001\n", [(0, 1, 3), (3,)]),
    ],
)
def test_lines_of_bits_are_joined(text, sets):
    assert list(parse_answer(text, 4).sets) == sets


@pytest.mark.parametrize(
    ("printed", "status", "expected"),
    [
        ("s TIMELIMIT", 4, "unknown"),
        (
            "Solution count 0\n\nModel is infeasible\nBest objective -, best bound -",
            0,
            "infeasible",
        ),
        ("Model is infeasible or unbounded\nUnable to retrieve attribute 'X'", 1, "infeasible"),
        ("Solution count 0\n\nNode limit reached\nBest objective -, best bound 0", 0, "unknown"),
        ("MIP - Integer infeasible.", 0, "infeasible"),
    ],
)
def test_no_solution_file_is_no_crash(script, printed, status, expected):
    method = script(f"print({printed!r}); sys.exit({status})", "{input.lp} {output}")
    assert ws.solve(NONE, method).status == expected


def highs_file(members):
    values = "".join(f"x{j + 1} 1\n" for j in members)
    head = "Model status\nOptimal\n\n# Primal solution values\nFeasible\nObjective 0\n"
    return f"{head}# Columns -{len(members)}\n{values}"


def test_optimal_within_the_default_gap_of_highs_proves_nothing():
    def check(contradictions):
        rows = np.zeros((2 * contradictions, 200), int)
        rows[:, 0] = [1, -1] * contradictions
        instance = ws.Instance(rows, [True] * len(rows))
        Path("answer").write_text(highs_file([0, 1]))
        return ws.check_answer(instance, "answer", objective="fewest-errors")

    # The set has one member too many. That is within the gap only if the cost is 10,000.
    assert (check(50).valid, check(50).claim) == (True, "feasible")
    assert check(49).valid is False


@pytest.mark.parametrize(("bound", "status"), [(1, "feasible"), (2.5, "optimal")])
def test_a_logged_bound_decides_optimality(script, bound, status):
    instance = ws.Instance([[1, 1, -1], [1, -1, 1], [-1, 1, 1]], [True] * 3)
    body = (
        f"open(sys.argv[2], 'w').write({highs_file([0, 1, 2])!r}); print('  Dual bound  {bound}')"
    )
    method = script(body, "{input.lp} {output}")
    assert ws.solve(instance, method, objective="smallest").status == status


@pytest.mark.slow
@pytest.mark.parametrize("setting", ["MIPGapAbs 5", "SolutionLimit 1", "NodeLimit 0", "Cutoff 0.5"])
def test_the_users_gurobi_settings_make_no_wrong_claim(setting):
    pytest.importorskip("gurobipy")
    Path("gurobi.env").write_text(setting + "\n")
    # Gurobi reads that file once in a process.
    code = """if True:
        import whosways as ws
        for item in ws.generate("planted:n=30", 4):
            best = len(ws.solve(item.instance, objective="smallest").influencers)
            result = ws.solve(item.instance, "mip:solver=gurobi", objective="smallest")
            size = len(result.influencers) if result.influencers else None
            assert result.status != "infeasible" and result.bound <= best
            assert result.status != "optimal" or size == best
            print(result.status)"""
    statuses = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert ("optimal" if "Cutoff" in setting else "feasible") in statuses


def test_exports_follow_the_competitions_rules():
    rng = np.random.default_rng(5)
    for k in range(60):
        rows = random_instance(rng, RULES[k % len(RULES)])
        ws.export(rows, "a.opb")
        head, *lines = Path("a.opb").read_text().splitlines()
        body = [line for line in lines if not line.startswith("*")]
        variables, constraints = map(int, re.findall(r"\d+", head))
        assert set(re.findall(r"x(\d+)", " ".join(body))) == set(map(str, range(1, variables + 1)))
        assert len(body) == constraints
        ws.export(rows, "a.cnf")
        lines = Path("a.cnf").read_text().splitlines()
        clauses = [set(map(int, line.split()[:-1])) for line in lines if line[0] not in "cp"]
        assert not any(-literal in clause for clause in clauses for literal in clause)


BURN = "start = time.process_time()\nwhile time.process_time() < start + 0.2: pass\n"


def test_cpu_time_is_that_of_the_whole_tree_and_not_of_waiting(script):
    methods = {
        "children": script(f"child = os.fork()\n{BURN}child and (os.wait(), print('v 1 0'))"),
        "sleeper": script("time.sleep(1); print('v 1 0')", name="sleeper.py"),
    }
    ws.bench([EASY], "runs.db", methods=methods, time_limit=300)
    runs = ws.report("runs.db").rows.set_index("method")
    assert runs.cpu_seconds["children"] >= 0.4
    assert runs.cpu_seconds["sleeper"] < runs.seconds["sleeper"] - 0.9
    by_cpu = ws.report("runs.db", clock="cpu").summary.set_index("method")
    assert by_cpu.par2["sleeper"] == runs.cpu_seconds["sleeper"]


@pytest.mark.slow
def test_shared_pages_count_once(script):
    body = """
        held = b"x" * 200_000_000
        for _ in range(8):
            if not os.fork():
                time.sleep(600)
        time.sleep(1.5)
        print("v 1 0")"""
    ws.bench([EASY], "runs.db", methods=[script(body)], time_limit=300, memory_limit=700)
    assert ws.report("runs.db").rows.status.tolist() == ["feasible"]


def test_the_first_use_of_a_public_name_is_off_the_clock(manual_clock, monkeypatch):
    def slowly(name, load=ws._load):
        manual_clock.advance(1000)
        return load(name)

    monkeypatch.setattr(ws, "_load", slowly)
    monkeypatch.delitem(vars(ws), "is_feasible", raising=False)
    assert (
        ws.solve(EASY, lambda instance: [0] if ws.is_feasible(instance, [0]) else None).seconds == 0
    )
