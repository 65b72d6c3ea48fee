import json
import subprocess
import sys
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pytest

import whosways as ws
from whosways.solvers.methods import resolve

EASY = ws.Instance([[1, -1, 1]], [True], agents=["Ann", "Bo", 7])
MINE = """
import ctypes, json, os
print("imported"); library = ctypes.CDLL(None)  # which cannot be pickled
def greedy(instance, plain, restarts=1, tabu=False, rate=0.5, label="x", extra=None):
    print("Python"); os.system("echo shell"); library.puts(b"C")
    json.dump([plain, restarts, tabu, rate, label, extra], open("seen", "w"))
    return ["Ann"]
"""


def pick(instance, column=1, seed=0):
    return [column + seed]


@dataclass
class Picker:
    column: int

    def __call__(self, instance):
        return [self.column]


@pytest.fixture
def mine(cli):
    Path("mine.py").write_text(MINE)
    ws.save(EASY, "i.json")


@pytest.mark.usefixtures("mine")
def test_options_are_typed_keyword_arguments():
    ws.solve(EASY, "mine.py:greedy:plain=off,restarts=10,tabu=on,rate=1,label=on,extra=a:b")
    assert Path("seen").read_text() == '[false, 10, true, 1.0, "on", "a:b"]'


@pytest.mark.usefixtures("mine")
@pytest.mark.parametrize(
    ("method", "message"),
    [
        ("mine.py:greedy", "needs the option plain"),
        ("mine.py:greedy:plain=1,restart=2", "unknown .* option 'restart': choose from plain"),
        ("mine.py:greedy:plain=1,restarts=many", "restarts must be a number"),
        ("mine.py:greedy:plain=1,tabu=2", "unknown .* tabu '2'"),
        ("mine.py:json", "must be a function"),
        ("waterfall=mine.py:greedy:plain=1", "built-in method: choose another name"),
    ],
)
def test_bad_options(method, message):
    with pytest.raises(ws.InputError, match=message):
        resolve(method)


@pytest.mark.usefixtures("mine")
@pytest.mark.parametrize(
    "command", ["solve i.json --method", "audit i.json --workers 1 --heuristic"]
)
def test_what_it_prints_stays_out_of_our_output(command):
    """In a process of its own, since C and shells write past `sys.stdout`."""
    words = [sys.executable, "-m", "whosways.cli", *command.split(), "mine.py:greedy:plain=1"]
    done = subprocess.run([*words, "--json"], capture_output=True, check=True)
    assert json.loads(done.stdout)
    assert b"shell" in done.stderr


@pytest.mark.parametrize(
    ("method", "name"),
    [
        (partial(pick, column=0), ":pick:column=0"),
        (partial(pick, seed=1), ":pick:seed=1"),  # what it binds is not overridden
        (Picker(2), ":Picker:column=2"),
        (Picker(0).__call__, ":__call__:column=0"),
    ],
)
def test_objects_have_sensible_names(method, name):
    result = ws.solve(EASY, method)
    assert (result.status, result.method.endswith(name)) == ("feasible", True)


def test_any_method_can_be_named():
    assert ws.solve(EASY, "one=waterfall:ties=first").method == "one"


def test_claims():
    claims = lambda instance: ws.Status.INFEASIBLE  # noqa: E731
    result = ws.solve(ws.Instance([[-1]], [True]), claims)
    assert (result.status, result.confirmed) == ("infeasible", True)
    with pytest.raises(ws.MethodError, match="says infeasible, but"):
        ws.solve(EASY, claims)


def test_agents_by_name_wherever_a_position_is_taken():
    assert ws.solve(EASY, required=["7"], forbidden=["Ann", 1]).influencers == (2,)
    assert ws.is_feasible(EASY, ["Ann"])
    assert ws.unexplained(EASY, ["Bo"]) == (0,)
    assert ws.backbone(EASY, forbidden=["Ann"]).certain == (2,)
    assert ws.streams(EASY, ["Ann"]) == ((0,),)
    assert EASY.select(columns=["7", "Ann"]).agents == (7, "Ann")
    opinions = ws.simulate(ws.network("florentine"), 5)
    assert opinions.instance("Medici") == opinions.instance(opinions.agents.index("Medici"))
    with pytest.raises(ws.InputError, match="required: no agent is called 'Cy'"):
        ws.solve(EASY, required=["Cy"])


def result(status, influencers=None):
    return ws.Result(status, influencers, (), None, "mine", 0.0)


@pytest.mark.parametrize("spell", [str, ws.Status])
def test_a_status_means_the_same_as_text(spell):
    no_set = ws.Instance([[-1]], [True])
    for returned in (spell("infeasible"), result(spell("infeasible"))):
        assert ws.solve(no_set, lambda instance, r=returned: r).status == "infeasible"
    assert ws.solve(no_set, lambda instance: spell("unknown")).status == "unknown"
    with pytest.raises(ws.MethodError, match="says optimal, but"):
        ws.solve(EASY, lambda instance: result(spell("optimal"), (0, 2)), objective="smallest")


@pytest.mark.parametrize(
    ("returned", "message"),
    [
        (result("unsat"), "'unsat', which is none of feasible"),
        (result("feasible"), "but no set"),
        (result("infeasible", (0,)), "but also a set"),
    ],
)
def test_a_result_that_makes_no_sense(returned, message):
    with pytest.raises(ws.MethodError, match=message):
        ws.solve(EASY, lambda instance: returned)
