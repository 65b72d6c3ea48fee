from pathlib import Path

import pytest

import whosways as ws


@pytest.fixture(autouse=True)
def figure(cli):
    Path("f.hgr").write_text("p hs 5 4\n2 3 4 5\n1 4\n1 5\n2\n")


def test_reduce_checks_both_directions_at_the_optimum_and_below(cli):
    outcome = cli("reduce f.hgr --check -o i.json")
    assert outcome.status == 0
    for claim in (
        "optimum: 2",
        "maps to a feasible set of 5",
        "hitting set of 2: 1 2",
        "sides agree",
    ):
        assert claim in outcome.out
    assert cli("solve i.json --json").json["agents"] == ["a1", "a2", "a3", "b1", "b2"]
    assert cli("solve i-below.json --json").json["status"] == "infeasible"


def test_the_check_can_fail(cli):
    ws.register("denier", lambda instance: None, complete=True)
    outcome = cli("reduce f.hgr --budget 2 --check --method denier")
    assert (outcome.status, "FAILED" in outcome.out) == (1, True)
    assert cli("reduce f.hgr --budget 1 --check --method waterfall").status == 3


@pytest.mark.parametrize("budget", [0, 6, 10**30])
def test_a_bad_budget(cli, budget):
    outcome = cli(f"reduce f.hgr --budget {budget} -o i.json")
    assert (outcome.status, Path("i.json").exists()) == (2, False)
    assert "f.hgr: the budget" in outcome.err


def test_export_and_check_an_answer(cli):
    cli("reduce f.hgr -o i.json")
    assert cli("export i.json -o i.cnf --json").json["variables"]["4"] == "b1"
    for instance, answer, status in [
        ("i.json", "v 1 2 3 4 5 -6 0", 0),
        ("i.json", "v 1 2 3 4 -5 6 0", 1),
        ("i.json", "s UNSATISFIABLE", 1),
        ("i-below.json", "s UNSATISFIABLE", 0),
    ]:
        Path("answer").write_text(answer)
        assert cli(f"export {instance} --answer answer").status == status


def test_generate_then_audit_and_shrink(cli):
    assert cli("generate planted:n=20 --count 2 --defeat waterfall:ties=first -o set").status == 0
    outcome = cli("audit set --heuristic waterfall:ties=first --shrink --workers 1 -o out")
    assert "smallest after shrinking" in outcome.out
    assert "2 of 2 instances are valid" in cli("verify out").out
