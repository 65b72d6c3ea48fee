"""Implicit enumeration, against a table of the rule applied to every set."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from marks import short_and_long
from oracles import RULES, changes, uniform_instance

import whosways as ws
from whosways.instances.checker import Constraints
from whosways.instances.proofs import proof_checker
from whosways.instances.task import Task
from whosways.solvers.enumeration import search
from whosways.solvers.enumeration.rows import merged_rows


def noisy_instance(rng, most_columns=17):
    """Often with abstentions, and with examples that repeat up to hundreds of times."""
    n, m = rng.integers(most_columns + 1), rng.integers(60)
    rule = RULES[rng.integers(len(RULES))]
    agreeing = rng.choice([-1, 1], (m, n)) * (rng.random((m, n)) >= rng.choice([0, 0, 0.3, 0.8]))
    votes = agreeing[:, rng.random(n) < 0.4]
    changed = changes(rule, (votes == 1).sum(axis=1), (votes == -1).sum(axis=1))
    changed ^= rng.random(m) < rng.choice([0, 0.05, 0.3])
    copies = rng.choice([1, 2, 7, 300], m, p=[0.7, 0.2, 0.08, 0.02]) if rng.random() < 0.3 else 1
    matching = np.where(changed[:, None], -agreeing, agreeing)
    return ws.Instance(matching.repeat(copies, axis=0), changed.repeat(copies), rule)


def table_of(instance):
    """Every set's flags, and its errors."""
    n = instance.num_candidates
    flags = (np.arange(2**n)[:, None] >> np.arange(n) & 1).astype(np.float32)
    distinct, counts = np.unique(
        np.c_[instance.matching, instance.changed], axis=0, return_counts=True
    )
    changed = distinct[:, -1] == 1
    agreeing = np.where(changed[:, None], -distinct[:, :-1], distinct[:, :-1]).T
    wrong = changes(instance.rule, flags @ (agreeing > 0), flags @ (agreeing < 0)) != changed
    return flags.astype(bool), wrong @ counts


@pytest.mark.parametrize("count", short_and_long(60, 1000))
def test_optima_counts_and_proofs(count, monkeypatch):
    # Small slices and batches exercise pausing, donating, and the checker's stack.
    monkeypatch.setattr(search, "_SLICE_STEPS", 100)
    monkeypatch.setattr(proof_checker, "_ENTRIES_AT_ONCE", 2**14)
    rng = np.random.default_rng(count)
    for _ in range(count):
        instance = noisy_instance(rng)
        flags, errors = table_of(instance)
        sizes = flags.sum(axis=1)
        max_size = int(rng.integers(6)) if rng.random() < 0.3 else 99
        best = min(
            zip(errors[sizes <= max_size].tolist(), sizes[sizes <= max_size].tolist(), strict=True)
        )
        asked = {"max_size": max_size, "workers": int(rng.integers(1, 4)), "certificate": True}
        result = ws.solve(instance, "enumeration", objective="fewest-errors", **asked)
        assert (result.status, result.errors, len(result.influencers)) == ("optimal", *best)
        assert (result.certificate.claim, bool(ws.verify(result))) == ("fewest-errors", True)
        # The same step must fail as soon as the limits admit the optimum.
        admitting = Constraints(
            max_size=best[1] if rng.random() < 0.5 else None, max_errors=best[0]
        )
        step = ["enumerate", rng.permutation(instance.num_candidates).tolist()]
        assert "leaves a set" in proof_checker.find_proof_error(instance, admitting, [step])

        max_errors = max(0, best[0] + int(rng.integers(-1, 4)))
        accepted = (errors <= max_errors) & (sizes <= max_size)
        smallest = ws.solve(
            instance, "enumeration", objective="smallest", max_errors=max_errors, **asked
        )
        assert smallest.bound == min(sizes[accepted], default=None)
        assert ws.verify(smallest)
        for method in ("enumeration", "auto"):
            limits = {"max_size": max_size, "max_errors": max_errors, "method": method}
            counted = ws.count(instance, **limits)
            assert (counted.count, counted.holding) == (
                accepted.sum(),
                tuple(flags[accepted].sum(axis=0)),
            )
            if counted.count < 3000:
                wanted = {tuple(np.flatnonzero(row).tolist()) for row in flags[accepted]}
                assert set(ws.solutions(instance, **limits).sets) == wanted


def test_small_sets_among_many_candidates():
    for seed, (n, max_size) in enumerate([(70, 3), (150, 2), (400, 1)]):
        instance = uniform_instance(seed, n, 90)
        asked = {"objective": "fewest-errors", "max_size": max_size}
        truth = ws.solve(instance, "brute-force", **asked)
        for method in ("auto", "enumeration"):
            result = ws.solve(instance, method, certificate=True, **asked)
            assert (result.errors, len(result.influencers)) == (
                truth.errors,
                len(truth.influencers),
            )
            assert (result.certificate.claim, bool(ws.verify(result))) == ("fewest-errors", True)


def test_workers_give_the_same_set_each_time():
    instance = uniform_instance(1, 25, 80)
    results = [ws.solve(instance, objective="fewest-errors", workers=w) for w in (1, 3, 3, 3)]
    assert len({(result.errors, len(result.influencers)) for result in results}) == 1
    assert len({result.influencers for result in results[1:]}) == 1


def test_equal_examples_are_one_row_and_a_tall_proof_needs_no_square_matrix():
    instance = uniform_instance(0, 7, 40_000)
    task = Task.compile(instance)
    merged = merged_rows(task.rows, task.needs, 7)
    assert len(merged.rows) <= 2 * 2**7
    result = ws.solve(instance, objective="fewest-errors", certificate=True)
    assert result.errors == table_of(instance)[1].min()
    assert (result.certificate.claim, bool(ws.verify(result))) == ("fewest-errors", True)


def test_the_checker_accepts_an_enumeration_only_if_there_is_no_set():
    rng, verdicts = np.random.default_rng(5), set()
    for _ in range(300):
        instance = noisy_instance(rng, 8)
        flags, errors = table_of(instance)
        limits = Constraints(int(rng.integers(9)), max(0, int(errors.min() + rng.integers(-1, 2))))
        has_set = ((errors <= limits.max_errors) & (flags.sum(axis=1) <= limits.max_size)).any()
        order = rng.permutation(instance.num_candidates).tolist()
        whole = ws.Certificate(instance, limits, "infeasible", None, ([["enumerate", order]],))
        assert bool(ws.verify(whole)) == (not has_set)
        partial = replace(whole, refutations=([["enumerate", order[: rng.integers(9)]]],))
        assert not (has_set and ws.verify(partial))
        verdicts.add(bool(has_set))
    assert verdicts == {False, True}


@pytest.mark.parametrize(
    "listed", [[0, 0, 1], [0, 1, 2], [-1, 0], [0, 1.0], [True, 0], "01", None, [[0], 1]]
)
def test_a_malformed_enumeration_is_invalid(listed):
    instance = ws.Instance([[1, -1], [-1, 1]] * 2, [True] * 4)
    valid = ws.Certificate(
        instance, Constraints(None, 1), "infeasible", None, ([["enumerate", [0, 1]]],)
    )
    assert ws.verify(valid)
    assert not ws.verify(replace(valid, refutations=([["enumerate", listed]],)))


def test_tiny_questions_need_no_numba(tmp_path):
    program = """
import sys, numpy as np, whosways as ws
from whosways.cli.main import run
rng = np.random.default_rng(0)
instance = ws.Instance(rng.choice([-1, 1], (300, 12)), rng.random(300) < 0.5)
for objective in ("any", "smallest", "fewest-errors"):
    result = ws.solve(instance, objective=objective, certificate=True)
    assert ws.verify(result)
for query in (ws.solutions, ws.count, ws.backbone, ws.conflict, ws.fit_rules):
    query(instance), query(instance, max_errors=result.errors)
ws.save(instance.select(range(9)), "i.json")
assert run("solve i.json --count --backbone --conflict --certificate p.json".split()) == 0
assert run("export p.json -o p.vipr".split()) == 0
sys.exit("numba" in sys.modules)
"""
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True, capture_output=True)
