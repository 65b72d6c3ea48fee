"""The Python API refuses bad arguments as clearly as the commands do."""

import inspect

import numpy as np
import pytest

import whosways as ws
from whosways.instances.checker import Constraints

INSTANCE = ws.Instance([[1, -1]], [True])
SIGNS, BITS = np.array([[1, -1], [-1, -1]]), np.array([[1, 0], [0, 0]])


@pytest.mark.parametrize(
    "call",
    [
        *(ws.solve, ws.backbone, ws.solutions, ws.conflict, ws.fit_rules, ws.waterfall_ties),
        *(lambda x, f=f: f(x, [0]) for f in (ws.is_feasible, ws.row_states, ws.streams)),
        lambda x: ws.export(x, "x.lp"),
        lambda x: ws.plot_instance(x, "x.png"),
        lambda x: list(ws.waterfall_trace(x)),
    ],
)
def test_a_matrix_is_no_instance(call):
    with pytest.raises(ws.InputError, match="expected Instance, not ndarray"):
        call(SIGNS)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ws.learn(BITS, BITS), r"0 means missing: pass 2 \* before - 1"),
        (lambda: ws.Instance.from_opinions(BITS, BITS, 0), "0 means missing"),
        (lambda: ws.Opinions(BITS, [0, 0], ["a", "b"]), r"pass 2 \* snapshots - 1"),
        (lambda: ws.Opinions(SIGNS, [0], ["a", "b"]), "runs needs a whole number for each row"),
        (lambda: ws.learn(SIGNS * np.inf, SIGNS), r"before\[0, 0\] is -?inf"),
        (lambda: ws.learn(SIGNS, SIGNS[:1]), r"before has shape \(2, 2\), but after has \(1, 2\)"),
        (lambda: ws.solve(INSTANCE, certificate="proof.json"), "must be True or False"),
        (lambda: ws.register("mine", print, complete="no"), "complete must be True or False"),
        (lambda: INSTANCE.select(rows=[1]), "a row in rows must be at most 0"),
        (lambda: INSTANCE.select(columns=[True, False]), "must be a whole number, not True"),
        (lambda: ws.solve_hitting_set([[1, 2]]), "expected HittingSet, not list"),
        (lambda: ws.HittingSet([[1]]).influencers(1, 1), "expected a collection of elements"),
        (lambda: INSTANCE.with_rule(type("Mine", (ws.Margin,), {})(1)), "unknown rule"),
        (lambda: ws.shrink(INSTANCE, "waterfall"), "expected FalseNegative, not Instance"),
        (lambda: ws.generate("planted", time_limit=-1), "time_limit must be at least 0"),
    ],
)
def test_the_message_names_the_argument_and_the_cause(call, message):
    with pytest.raises(ws.InputError, match=message):
        call()


def test_a_matching_matrix_of_bits_gets_a_warning(caplog):
    bits = np.random.default_rng(0).integers(2, size=(10, 10))
    ws.Instance(2 * bits - 1, bits[0])
    assert not caplog.text
    ws.Instance(bits, bits[0])
    assert "0 means no opinion" in caplog.text


KARATE = ws.network("karate")
#: Valid arguments for each public function that has a switch.
ARGUMENTS = {
    "audit": [[INSTANCE]],
    "bench": ["smoke", "runs.db"],
    "export": [INSTANCE, "x.opb"],
    "generate": ["planted"],
    "learn": [SIGNS, SIGNS],
    "miss_probability": [INSTANCE],
    "network": ["karate"],
    "read_opinions": [SIGNS],
    "register": ["mine", print],
    "simulate": [KARATE, 1],
    "solve": [INSTANCE],
    "verify": [ws.Certificate(INSTANCE, Constraints(), "feasible", (0,))],
    "waterfall_ties": [INSTANCE],
    "waterfall_trace": [INSTANCE],
}
SWITCHES = [
    (name, parameter.name)
    for name in filter(str.islower, ws.__all__)
    for parameter in inspect.signature(getattr(ws, name)).parameters.values()
    if parameter.annotation in (bool, bool | None)
]


@pytest.mark.parametrize(("function", "switch"), SWITCHES)
def test_text_never_passes_for_true(function, switch):
    with pytest.raises(ws.InputError, match=f"{switch} must be True or False, not 'no'"):
        list(getattr(ws, function)(*ARGUMENTS[function], **{switch: "no"}))
