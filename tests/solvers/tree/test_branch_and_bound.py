import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from oracles import all_answers, random_instance, uniform_instance

import whosways as ws
from whosways.instances.method import Method
from whosways.instances.proofs import disk_backed
from whosways.instances.task import INFEASIBLE, Task
from whosways.solvers.resolved_method import ResolvedMethod
from whosways.solvers.tree import branch
from whosways.solvers.tree.branch_and_bound import BranchAndBound


def proved(instance, answer):
    limits = Task.compile(instance).constraints
    return ws.verify(ws.Certificate(instance, limits, "infeasible", None, answer.proofs.values()))


def certifying_search(instance):
    task = Task.compile(instance)
    task.certify = True
    return BranchAndBound(task)


def test_pausing_changes_nothing():
    instance = ws.generate("flipped:n=40")[0].instance
    search = certifying_search(instance)
    while (answer := search.advance(3)).status == "unknown":
        pass
    assert answer.proofs == certifying_search(instance).advance().proofs


def test_a_short_stack_and_a_short_log_only_cost_time(monkeypatch):
    monkeypatch.setattr(branch, "_STACK_BYTES", 1)
    monkeypatch.setattr(branch, "_LOG_NUMBERS", 32)
    for item in ws.generate("flipped:n=45", 3):
        assert proved(item.instance, certifying_search(item.instance).advance())


@pytest.mark.parametrize("garbage", [0.0, 1e30, np.nan, "noise"])
def test_a_corrupted_tableau_never_makes_the_answer_wrong(garbage):
    rng = np.random.default_rng(0)
    for seed in range(150):
        instance = uniform_instance(seed, 9, 7) if seed % 2 else random_instance(rng)
        search = certifying_search(instance)
        for _ in range(200):
            if (answer := search.advance(4)).status != "unknown":
                break
            tables = search.subtrees[0].branch.work.tables
            hit = rng.random(tables.shape) < 0.2
            tables[hit] = rng.normal(size=hit.sum()) if garbage == "noise" else garbage
        else:
            answer = search.advance()
        if answer.chosen is None:
            assert not all_answers(instance)
            assert proved(instance, answer)
        else:
            assert ws.is_feasible(instance, answer.chosen)


def test_asking_for_a_proof_exposes_a_wrong_infeasible():
    denier = ResolvedMethod("denier", Method(lambda task: INFEASIBLE, "", complete=True), {})
    with pytest.raises(ws.MethodError, match="ruled out the set"):
        ws.solve(ws.Instance([[1]], [True]), denier, certificate=True)


def test_a_proof_that_fills_the_disk_is_given_up_openly(monkeypatch, caplog):
    monkeypatch.setattr(disk_backed, "HELD_BYTES", 10)
    monkeypatch.setattr(disk_backed, "_SPARE_DISK", 2**80)
    result = ws.solve(ws.generate("flipped:n=30")[0].instance, certificate=True)
    assert (result.status, result.certificate) == ("infeasible", None)
    assert "no proof is kept" in caplog.text


@pytest.mark.parametrize("rule", [ws.Margin(700), ws.AllBut(700)])
def test_long_steps(rule):
    """Thousands of variables pass their bound in one pivot."""
    rng, statuses = np.random.default_rng(0), set()
    for m in (2, 5, 9, 30):
        instance = ws.Instance(rng.choice([-1, 1], (m, 3000)), rng.random(m) < 0.9, rule)
        for max_size in (700, 2900):
            result = ws.solve(instance, "branch-and-bound", max_size=max_size, certificate=True)
            assert ws.verify(result.certificate)
            statuses.add(result.status)
    assert statuses == {"feasible", "infeasible"}


def test_a_very_wide_instance_is_decided_in_few_pivots():
    instance = uniform_instance(0, n=300_000, m=2)
    instance = ws.Instance([instance.matching[0], -instance.matching[0]], [True, True])
    assert proved(instance, certifying_search(instance).advance(50))


@pytest.mark.parametrize("workers", [2, 5])
def test_the_proofs_of_many_branches_join(workers):
    """Tiny rounds divide even small trees, and now and then a branch travels."""
    most, statuses, rng = 0, set(), np.random.default_rng(0)
    for item in ws.generate("flipped:n=45,keep=all", 6) + ws.generate("planted:n=45", 6):
        search, closed = certifying_search(item.instance), 0
        search.task.workers = workers
        with ThreadPoolExecutor(workers) as pool:
            while (answer := search.advance(60, pool)).status == "unknown":
                assert closed <= (closed := search.closed_fraction()) < 1
                most = max(most, len(search.subtrees))
                if rng.random() < 0.1:
                    part = search.subtrees[rng.integers(len(search.subtrees))]
                    part.branch = pickle.loads(pickle.dumps(part.branch))
        statuses.add(answer.status)
        if answer.chosen is None:
            assert proved(item.instance, answer)
        else:
            assert ws.is_feasible(item.instance, answer.chosen)
    assert most > 3
    assert statuses == {"feasible", "infeasible"}
