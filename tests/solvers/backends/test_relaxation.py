"""The exact bound from a floating-point relaxation, against SciPy's solver and brute force."""

import math
from dataclasses import replace

import numpy as np
import pytest
from marks import short_and_long
from oracles import all_answers, count_errors, random_instance
from scipy.optimize import linprog

import whosways as ws
from whosways.instances.checker import Constraints
from whosways.instances.descent import Quantity
from whosways.instances.task import Task
from whosways.solvers.backends.relaxation import exact_bound, relaxation_bound, relaxation_proof
from whosways.solvers.models.objective_model import _row_of, objective_model, violated_parts


def sparse_instance(seed, n=200, m=400):
    rng = np.random.default_rng(seed)
    agreeing = rng.choice([-1, 0, 1], (m, n), p=[0.03, 0.94, 0.03])
    changed = agreeing[:, : n // 4].sum(axis=1) < 0
    return ws.Instance(np.where(changed[:, None], -agreeing, agreeing), changed)


def relaxed_size(instance):
    ones = np.ones(instance.num_candidates)
    return linprog(ones, -instance.matching, -instance.changed.astype(int), bounds=(0, 1)).fun


@pytest.mark.parametrize("seed", range(3))
def test_the_bound_is_the_relaxation_rounded_up_and_is_a_proof(seed):
    instance = sparse_instance(seed)
    bound = relaxation_bound(Task.compile(instance), Quantity.SIZE, 1e-8).bound
    assert bound == math.ceil(relaxed_size(instance) - 1e-6)
    limits = Constraints(max_size=bound - 1)
    proof = relaxation_proof(Task.compile(instance, limits))
    assert len(proof) == 1
    assert ws.verify(ws.Certificate(instance, limits, "infeasible", None, (proof,)))
    assert relaxation_proof(Task.compile(instance, replace(limits, max_size=bound))) is None


def test_auto_reports_no_less_than_the_relaxation(with_enough_time):
    instance = sparse_instance(0, 600, 1200)
    wanted = math.ceil(relaxed_size(instance) - 1e-6)
    result = with_enough_time(
        lambda limit: ws.solve(instance, objective="smallest", time_limit=limit),
        lambda result: result.bound >= wanted,
    )
    assert wanted <= result.bound <= 150


@pytest.mark.parametrize("count", short_and_long(100, 1500))
def test_no_multipliers_give_a_bound_above_the_optimum(count):
    rng, positive = np.random.default_rng(0), 0
    for _ in range(count):
        instance = random_instance(rng, most_rows=14)
        limits = {"max_size": int(rng.integers(8)), "max_errors": int(rng.choice([0, 2, 14]))}
        task = Task.compile(instance, Constraints(**limits))
        answers = all_answers(instance, **limits)
        values = {
            Quantity.SIZE: map(len, answers),
            Quantity.ERRORS: [count_errors(instance, members) for members in answers],
        }
        for quantity, own in values.items():
            best = min(own, default=math.inf)
            bound = relaxation_bound(task, quantity, 1e-4).bound
            model, offset, _, _ = objective_model(task, quantity)
            wild = rng.integers(20, size=len(model.rows)).tolist()
            assert max(bound, offset + exact_bound(model, wild, 8)) <= best
            positive += 0 < bound == best
    assert positive > count / 6


@pytest.mark.parametrize("count", short_and_long(100, 1500))
def test_parts_of_rows_cut_off_the_point_and_no_set(count):
    rng, found = np.random.default_rng(1), 0
    for _ in range(count):
        instance = random_instance(rng, most_rows=14)
        limits = {"max_size": int(rng.integers(8)), "max_errors": 14}
        task = Task.compile(instance, Constraints(**limits))
        plain = objective_model(task, Quantity.ERRORS)
        if not plain.relaxations:
            continue
        point = rng.random(len(plain.model.upper_bounds))
        parts = violated_parts(task, plain.relaxations, point)
        found += len(parts)
        for part in parts:
            variable = plain.relaxations[part.example]
            cut = _row_of(task, part, variable)
            assert point[cut.variables] @ cut.coefficients < cut.bound
            for members in all_answers(instance, **limits):
                values = np.isin(np.arange(len(point)), list(members)).astype(int)
                total = task.rows[part.example, list(members)].sum()
                values[variable] = total < task.needs[part.example]
                assert values[cut.variables] @ cut.coefficients >= cut.bound
    assert found > count / 4


def test_cuts_raise_the_bound_on_short_noisy_rows():
    instance = sparse_instance(0, 100, 600)
    flipped = np.random.default_rng(0).random(600) < 0.3
    matching = np.where(flipped[:, None], -instance.matching, instance.matching)
    task = Task.compile(
        ws.Instance(matching, instance.changed ^ flipped), Constraints(max_errors=600)
    )
    first = relaxation_bound(task, Quantity.ERRORS, 1e-4)
    assert relaxation_bound(task, Quantity.ERRORS, 1e-4, first.cuts).cost > first.cost + 0.5
