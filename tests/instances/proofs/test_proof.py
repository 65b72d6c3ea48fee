import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, strategies as st
from oracles import all_answers, random_instance, random_question

import whosways as ws
from whosways.instances.checker import Constraints
from whosways.instances.proofs.proof_checker import find_proof_error


@pytest.fixture(scope="module")
def certificate():
    results = [ws.solve(i.instance, certificate=True) for i in ws.generate("threshold:n=50", 6)]
    return max((r.certificate for r in results), key=lambda c: len(c.refutations[0]))


def with_proof(certificate, proof):
    return replace(certificate, refutations=(proof,))


@pytest.mark.parametrize("method", ["auto", "branch-and-bound", "brute-force"])
def test_every_answer_gets_a_certificate_that_survives_a_file(method, tmp_path):
    rng, claims = np.random.default_rng(2), set()
    for _ in range(500):
        instance = random_instance(rng)
        question = random_question(rng, instance)
        result = ws.solve(instance, method, certificate=True, **question)
        ws.save(result.certificate, tmp_path / "c.json")
        stored = ws.load(tmp_path / "c.json")
        assert stored == result.certificate
        assert ws.verify(stored)
        assert stored.witness == result.influencers
        assert stored.claim == (
            question["objective"] if result.status == "optimal" else result.status
        )
        claims.add(stored.claim)
    assert len(claims) == 4


def test_a_proof_written_by_hand():
    # Each example needs one agent to outvote the other.
    instance = ws.Instance([[1, -1], [-1, 1]], [True, True])
    assert find_proof_error(instance, Constraints(), [["combine", [0, 1], [1, 1]]]) is None
    by_cases = [["split", 0, 0], ["combine", [0], [1]], ["combine", [1], [1]]]
    assert find_proof_error(instance, Constraints(), by_cases) is None
    assert find_proof_error(instance, Constraints(max_errors=1), by_cases) is not None


def test_a_dropped_branch_or_a_cut_off_proof_is_rejected(certificate):
    (proof,) = certificate.refutations
    assert ws.verify(certificate)
    assert sum(step[0] == "split" for step in proof) > 3
    cut_off = [with_proof(certificate, proof[:k]).objection() for k in range(len(proof))]
    still_open = [*(int(re.search(r"ends with (\d+)", text)[1]) for text in cut_off), 0]
    for k in (k for k, step in enumerate(proof) if step[0] != "combine"):
        middle = still_open.index(still_open[k], k + 1)
        end = still_open.index(still_open[k] - 1, middle)
        assert not ws.verify(with_proof(certificate, proof[: k + 1] + proof[middle:]))
        assert not ws.verify(with_proof(certificate, proof[:middle] + proof[end:]))
    assert not ws.verify(with_proof(certificate, [*proof, proof[-1]]))
    assert not ws.verify(replace(certificate, refutations=()))


@pytest.mark.parametrize(
    "damage",
    [
        lambda weights: [-w for w in weights],
        lambda weights: [-1, *weights[1:]],
        lambda weights: [weights[0] + 10**9, *weights[1:]],
        lambda weights: [0] * len(weights),
        lambda weights: [w * 2**50 for w in weights],
        lambda weights: [float(w) for w in weights],
        lambda weights: weights[1:],
    ],
)
def test_damaged_multipliers_are_rejected(certificate, damage):
    *rest, (kind, rows, weights) = certificate.refutations[0]
    assert not ws.verify(with_proof(certificate, [*rest, [kind, rows, damage(weights)]]))


def test_a_negative_multiplier_cannot_refute_a_feasible_instance():
    feasible = ws.Instance([[1, 1]], [False], ws.Margin(3))
    assert (
        find_proof_error(feasible, Constraints(), [["combine", [0], [-1]]])
        == "step 0 is not a valid step"
    )


def test_a_proof_attached_to_a_feasible_instance_is_rejected():
    rng, tried = np.random.default_rng(4), 0
    for _ in range(400):
        instance = random_instance(rng, most_columns=6)
        if all_answers(instance):
            continue
        certificate = ws.solve(instance, "branch-and-bound", certificate=True).certificate
        for k in range(instance.num_examples):
            changed = instance.changed.copy()
            changed[k] ^= True
            neighbour = ws.Instance(instance.matching, changed, instance.rule)
            if all_answers(neighbour):
                assert not ws.verify(replace(certificate, instance=neighbour))
                tried += 1
    assert tried > 30


def test_a_set_that_is_not_the_smallest_is_rejected():
    instance = ws.Instance([[1, 1, 1, -1], [1, 1, -1, 1]], [True, True])
    honest = ws.solve(instance, objective="smallest", certificate=True).certificate
    assert ws.verify(honest)
    assert not ws.verify(replace(honest, witness=(0, 1)))
    assert not ws.verify(replace(honest, witness=(3,)))
    assert not ws.verify(replace(honest, witness=None))


@pytest.mark.parametrize("collection", [np.array, list, set, iter])
def test_no_kind_of_collection_waives_an_obligation(tmp_path, collection):
    instance, free = ws.Instance([[1, -1]], [False]), Constraints()
    assert not ws.verify(ws.Certificate(instance, free, "smallest", collection([0])))
    needs_first = Constraints(required=collection([0]))
    assert not ws.verify(ws.Certificate(instance, needs_first, "feasible", collection([])))
    ws.save(ws.Certificate(instance, free, "feasible", collection([0])), tmp_path / "c.json")
    assert ws.verify(ws.load(tmp_path / "c.json"))


@pytest.mark.parametrize("limits", [{"max_errors": -1}, {"max_size": 0.5}, {"forbidden": (-1,)}])
def test_senseless_constraints_prove_nothing(limits):
    proof = [["combine", [2], [1]]]
    with pytest.raises(ws.InputError):
        ws.verify(
            ws.Certificate(
                ws.Instance([[1]], [1]), Constraints(**limits), "infeasible", None, [proof]
            )
        )


NUMBERS = st.integers(-2, 9) | st.sampled_from([2**31, 2**58, 2**63, 1.0, True, None, "1", []])
PAIRS = st.lists(st.tuples(st.integers(0, 5), st.integers(0, 4)), min_size=1, max_size=4)
STEPS = st.one_of(
    st.just(["parity"]),
    st.tuples(st.just("split"), st.integers(0, 4), st.integers(0, 1)),
    PAIRS.map(lambda pairs: ["combine", *map(list, zip(*pairs, strict=True))]),
    st.tuples(st.just("split"), NUMBERS, NUMBERS),
    st.tuples(st.just("combine"), st.lists(NUMBERS, max_size=2), st.lists(NUMBERS, max_size=2)),
    NUMBERS,
)


@given(st.integers(0, 10**6), st.lists(STEPS, max_size=7))
def test_no_list_of_steps_refutes_a_feasible_question(seed, proof):
    rng = np.random.default_rng(seed)
    for _ in range(20):
        instance = random_instance(rng, most_rows=5, most_columns=4)
        limits = random_question(rng, instance)
        del limits["objective"]
        assert find_proof_error(instance, Constraints(**limits), proof) or not all_answers(
            instance, **limits
        )


def test_a_truncated_file_is_refused(certificate, tmp_path):
    ws.save(certificate, tmp_path / "c.json")
    (tmp_path / "c.json").write_bytes((tmp_path / "c.json").read_bytes()[:-50])
    with pytest.raises(ws.InputError, match="not JSON"):
        ws.load(tmp_path / "c.json")


def test_checking_imports_no_solver_and_no_numba(certificate, tmp_path):
    ws.save(certificate, tmp_path / "c.json")
    program = (
        "import sys, whosways as ws; from whosways.cli.main import run;"
        "assert ws.verify(ws.load('c.json')) and run(['verify', 'c.json']) == run(['--help']) == 0;"
        "heavy = ('numba', 'ortools', 'pysat', 'whosways.solvers', 'whosways.heuristics');"
        "sys.exit([name for name in sys.modules if name.startswith(heavy)] or 0)"
    )
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True)


def test_a_derived_row_is_rounded_and_stays_in_its_node():
    triangle = ws.Instance([[1, 1, 0], [0, 1, 1], [1, 0, 1]], [True] * 3)
    cut, final = ["derive", [0, 1, 2], [1, 1, 1], 2], ["combine", [5, 3], [1, 1]]
    assert find_proof_error(triangle, Constraints(max_size=1), [cut, final]) is None
    assert "still open" in find_proof_error(triangle, Constraints(max_size=2), [cut, final])
    escaped = [["split", 0, 0], cut, final, final]
    assert (
        find_proof_error(triangle, Constraints(max_size=1), escaped) == "step 3 is not a valid step"
    )
    for divisor in (0, -2, 2.0, True, 2**70):
        assert "not a valid" in find_proof_error(triangle, Constraints(), [[*cut[:3], divisor]])


def test_no_derived_row_cuts_off_a_set():
    rng = np.random.default_rng(5)
    for _ in range(600):
        instance = random_instance(rng)
        if answers := all_answers(instance):
            members, m = answers[rng.integers(len(answers))], instance.num_examples
            steps = []
            for count in range(m + 2, m + 8):
                used, weights = (
                    rng.integers(count, size=3).tolist(),
                    rng.integers(5, size=3).tolist(),
                )
                steps += [
                    ["derive", used, weights, int(rng.integers(1, 5))],
                    ["combine", [count], [1]],
                ]
            limits = Constraints(required=members[:1])
            assert "still open" in find_proof_error(instance, limits, steps)
