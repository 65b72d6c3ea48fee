"""Heuristics whose misses depend on the seed."""

import json
from pathlib import Path

import numpy as np
import pytest

import whosways as ws

WIDE = ws.Instance(np.ones((3, 12), int), [True] * 3)


def guesser(instance, seed):
    """It misses with probability 0.83 at 12 candidates, and half as often with each one fewer."""
    misses = np.random.default_rng(seed).random() < 0.83 / 2 ** (12 - instance.num_candidates)
    return None if misses else ws.solve(instance).influencers


def unlucky_seed(method, instance):
    narrow = instance.select(columns=range(7))
    return next(seed for seed in range(999) if method(narrow, seed) is None)


def test_shrinking_keeps_the_miss_rate():
    miss = ws.FalseNegative(WIDE, "guesser", unlucky_seed(guesser, WIDE), (0,))
    shrunk = ws.shrink(miss, guesser)
    assert shrunk.instance.num_candidates == 12
    assert shrunk.instance.num_examples == 0
    assert shrunk.miss_rates == pytest.approx((0.83, 0.83), abs=0.12)


def test_a_method_that_is_randomised_only_on_smaller_instances_is_noticed():
    def method(instance, seed):
        return None if instance.num_candidates >= 10 else guesser(instance, seed)

    shrunk = ws.shrink(ws.FalseNegative(WIDE, "m", unlucky_seed(method, WIDE), (0,)), method)
    assert (shrunk.instance.num_candidates, shrunk.miss_rates) == (10, (1, 1))


def test_stored_misses_keep_their_seeds(cli):
    def rare(instance, seed):
        return None if seed == 4711 else ws.solve(instance).influencers

    miss = ws.FalseNegative(WIDE, "rare", 4711, (0,))
    ws.save(miss, "miss.json")
    for cases in ([miss], ["miss.json"], "miss.json"):
        assert [finding.seed for finding in ws.audit(cases, rare, workers=1).findings] == [4711]
    assert not ws.audit([miss], rare, seed=1, workers=1).findings


def test_an_audit_reports_the_rates_and_verify_counts_instances(cli):
    ws.register("guesser", guesser)
    Path("set").mkdir()
    for k in range(4):
        ws.save(WIDE.select(rows=[0] * (k + 1)), f"set/{k}.json")
    printed = cli("audit set --heuristic guesser --shrink --workers 1 -o out").out
    assert "before shrinking, and" in printed
    document = json.loads(Path("out/audit.json").read_text())
    count = len(document["findings"])
    assert all(min(finding["miss_rates"]) > 0.6 for finding in document["findings"])
    assert f"{count} of {count} instances are valid\n" in cli("verify out").out
    document["rows"][0]["name"] = "another"
    document["rows"].pop()
    Path("out/audit.json").write_text(json.dumps(document))
    assert f"{count} of {count} instances are valid; out/audit.json is inv" in cli("verify out").out


def test_the_miss_probability_of_any_method(cli):
    estimate = ws.miss_probability(WIDE, method=guesser)
    assert estimate.interval[0] < 0.83 < estimate.interval[1]
    assert (estimate.exact, estimate.trials) == (False, 2000)
    assert ws.miss_probability(WIDE, "waterfall-filters").exact
    ws.save(WIDE, "wide.json")
    ws.register("guesser", guesser)
    found = cli("solve wide.json --method guesser --miss-probability --trials 300 --json").json
    assert found["miss_probability"]["trials"] == 300
    assert found["miss_probability"]["probability"] == pytest.approx(0.83, abs=0.08)
    with pytest.raises(ws.InputError, match="name waterfall-filters"):
        ws.miss_probability(WIDE, guesser, filters=True)
