import csv
from pathlib import Path

import pytest

import whosways as ws


@pytest.fixture
def instances(cli):
    rows = [[1, 1, -1], [1, -1, 1], [-1, 1, 1]]
    ws.save(ws.Instance(rows, [1, 1, 1], agents=["Ann", "Bo", "[red]Cy\n"]), "yes.json")
    ws.save(ws.Instance([[-1, -1]], [True]), "no.json")


@pytest.mark.usefixtures("instances")
class TestSolve:
    def test_answers_and_exit_statuses(self, cli):
        answer = cli("solve yes.json --json")
        assert (answer.status, answer.json["status"]) == (0, "feasible")
        assert answer.json["influencers"] == [0, 1, 2]
        assert "influencers (3): Ann, Bo, [red]Cy\\n" in cli("solve yes.json").out
        refuted, unknown = cli("solve no.json --json"), cli("solve no.json --method waterfall")
        assert (refuted.status, refuted.json["status"], unknown.status) == (0, "infeasible", 3)

    @pytest.mark.parametrize("flags", ["--forbidden Bo", "--forbidden 0,1", "--max-size 2"])
    def test_constraints(self, cli, flags):
        assert cli(f"solve yes.json --json {flags}").json["status"] == "infeasible"

    def test_trace(self, cli):
        lines = cli("solve yes.json --method waterfall:ties=first --trace").out.splitlines()
        assert lines[:2] == ["{Ann}: BC BC I", "{Ann, Bo}: C IT IT"]

    def test_an_answer_without_a_proof_says_so(self, cli):
        assert "no proof" in cli("solve no.json").out
        assert "no proof" not in cli("solve no.json --certificate proof.json").out
        assert "valid: infeasible: no set explains the 1 examples" in cli("verify proof.json").out

    def test_audit_certifies_true_negatives(self, cli):
        assert "with a proof (--certify): 1 of 1" in cli("audit no.json --certify -o out").out
        assert "true-negative-00000-no.json: valid" in cli("verify out").out

    def test_certificate(self, cli):
        assert cli("solve yes.json --certificate proof.json").status == 0
        assert cli("verify proof.json").status == 0
        Path("proof.json").write_text(Path("proof.json").read_text().replace("[0,1,2]", "[0,1]"))
        assert cli("verify proof.json").status == 1

    @pytest.mark.parametrize(
        ("command", "message"),
        [
            ("solve missing.json", "missing.json: no such file"),
            ("solve yes.json --required Di", "--required: 'Di'"),
            ("solve yes.json --certificate nowhere/p.json", "nowhere/p.json: cannot be written"),
            ("verify yes.json", "yes.json: verify needs a certificate"),
            ("simulate karate -o out.doc", "out.doc: the extension sets the format"),
            ("simulate karate --samples 0 -o out.csv", "samples must be at least 1"),
            ("audit karat", "karat: no such file, and not a built-in network"),
            ("audit karate --heuristic mine.py", "mine.py: name the function too"),
            ("generate planted -o one.json", "one.json: looks like a file"),
            ("generate vertex-cover:network=a,b.csv -o out", "give it to --network"),
            ("audit karate -o .", "is not empty"),
            ("audit karate --rule unanimity", "waterfall does not cover the rule unanimity"),
            ("audit yes.json --repeats 2", "apply to one network"),
        ],
    )
    def test_bad_input_gets_one_line(self, cli, command, message):
        outcome = cli(command)
        assert (outcome.status, outcome.out, outcome.err.count("\n")) == (2, "", 1)
        assert message in outcome.err


def test_simulate_writes_two_row_runs(cli):
    assert cli("simulate karate --samples 3 --seed 1 -o o.csv").status == 0
    header, *rows = csv.reader(Path("o.csv").read_text().splitlines())
    assert header == ["run", "step", *map(str, range(34))]
    assert [row[:2] for row in rows] == [[run, step] for run in "012" for step in "01"]
    expected = ws.simulate(ws.network("karate"), 3, seed=1).snapshots
    assert [list(map(int, row[2:])) for row in rows] == expected.tolist()


def test_methods(cli):
    assert cli("methods --json").json["waterfall"]["complete"] is False
    assert "totalizer" in cli("methods").out


def test_audit_of_a_users_heuristic(cli):
    Path("mine.py").write_text("def lazy(instance):\n    return None\n")
    outcome = cli("audit florentine --samples 20 --heuristic mine.py:lazy -o out --json")
    assert (outcome.status, outcome.json["counts"]["false-negative"]) == (0, 15)
    assert "not replayed" in cli("verify out").out
    assert cli("verify out --heuristic mine.py:lazy").out.count("gives up again") == 15
    assert cli("audit out --heuristic local-search --json").json["counts"]["found"] == 15


def test_audit_on_dolphins(cli, data):
    outcome = cli("audit --samples 100 --repeats 5 -o out --json", data / "networks/dolphins.gml")
    assert (outcome.status, outcome.json["instances"]) == (0, 310)
    assert cli("verify out").status == 0


class TestNumberedAgents:
    """The agents 0, 2 and 3 are in the columns 0, 1 and 2. Any of them explains the example."""

    @pytest.fixture(autouse=True)
    def numbered(self, cli):
        ws.save(ws.Instance([[1, 1, 1]], [True], agents=[0, 2, 3]), "i.json")

    @pytest.mark.parametrize(
        ("word", "agents"),
        [("0", [0]), ("1", [2]), ("name:2", [2]), ("3", [3]), ("name:3,name:0", [0, 3])],
    )
    def test_an_unambiguous_word_needs_no_notice(self, cli, word, agents):
        outcome = cli(f"solve i.json --method cpsat --objective smallest --json --required {word}")
        assert (outcome.json["agents"], outcome.err) == (agents, "")

    @pytest.mark.parametrize("command", ["solve i.json", "export i.json -o i.lp"])
    @pytest.mark.parametrize("flag", ["--required", "--forbidden"])
    def test_a_position_that_is_another_agents_name(self, cli, command, flag):
        notice = f"{flag} 2: took column 2, which is the agent 3; for the agent 2, write name:2"
        assert notice in cli(f"{command} {flag} 2").err

    @pytest.mark.parametrize("word", ["name:1", "4"])
    def test_no_such_agent(self, cli, word):
        assert cli(f"solve i.json --required {word}").status == 2

    @pytest.mark.parametrize("agents", [None, ["1", "0", "name:1"], ["a,b", "7", "x"], [5, 1, 0]])
    def test_every_printed_name_can_be_given_back(self, cli, agents):
        instance = ws.Instance([[1, 1, 1]], [True], agents=agents)
        ws.save(instance, "i.json")
        for column, name in enumerate(instance.names(range(3))):
            answer = cli("solve i.json --max-size 1 --json --required", f"name:{name}").json
            assert answer["influencers"] == [column]
