import math
from collections import Counter

import numpy as np
import pytest
from oracles import all_answers, random_instance, random_question

import whosways as ws


def holding(sets, n):
    held = Counter(j for members in sets for j in members)
    return tuple(held[j] for j in range(n))


def test_against_every_subset():
    rng = np.random.default_rng(0)
    for _ in range(500):
        instance = random_instance(rng)
        limits = random_question(rng, instance)
        del limits["objective"]
        sets = all_answers(instance, **limits)
        truth = ws.Count(len(sets), True, holding(sets, instance.num_candidates))
        assert ws.count(instance, **limits) == truth


def test_the_tree_against_asking_brute_force():
    """With so many candidates that the tree splits, and meets free subtrees."""
    rng, tried = np.random.default_rng(1), 0
    while tried < 40:
        instance = random_instance(rng, most_rows=14, most_columns=18)
        if instance.num_candidates < 16:
            continue
        limits, tried = random_question(rng, instance), tried + 1
        del limits["objective"]
        truth = ws.count(instance, method="brute-force", **limits)
        assert ws.count(instance, **limits) == truth
        if truth.count < 20_000:
            listed = ws.solutions(instance, **limits)
            assert listed == ws.solutions(instance, method="brute-force", **limits)


@pytest.mark.parametrize("most", [None, 7])
def test_counts_beyond_64_bits(most):
    """Agent 0 must outvote agent 1, and 198 have no say."""
    instance = ws.Instance([[1, -1, *[0] * 198]], [True])
    total = sum(math.comb(198, k) for k in range(most or 199))
    each = sum(math.comb(197, k) for k in range((most or 199) - 1))
    assert ws.count(instance, max_size=most) == ws.Count(total, True, (total, 0, *[each] * 198))
    assert len(set(ws.solutions(instance, 500, max_size=most).sets)) == 500


def test_each_parity_counts_its_own_sets():
    assert ws.count(ws.Instance([[1] * 70], [True])) == ws.Count(2**70 - 1, True, (2**69,) * 70)


def test_a_time_out_leaves_a_lower_bound(cli, manual_clock):
    ws.save(ws.generate("planted:n=45,m=6")[0].instance, "i.json")
    manual_clock.tick = 0.01
    outcome = cli("solve i.json --count --time-limit 0.5")
    assert outcome.status == 3
    assert "feasible sets: at least " in outcome.out


def test_sets_that_only_the_searches_find_are_not_lost(with_enough_time):
    item = ws.generate("planted:n=400,m=500,k=21")[0]
    assert ws.solutions(item.instance, 0) == ws.Solutions((), False)
    found = with_enough_time(
        lambda limit: ws.count(item.instance, time_limit=limit), lambda found: found.count
    )
    assert found.holding[item.witness[0]] >= 1
