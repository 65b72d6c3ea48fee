"""Several heuristics in one audit, their crashes and their claims."""

import json
import math
import shutil
from pathlib import Path

import pytest
from oracles import all_answers

import whosways as ws
from whosways.studies.statistics import sign_test

MINE = """
import os, sys
import whosways as ws
def erratic(instance):
    n = instance.num_candidates
    if n == 1: raise KeyError("oops")
    if n == 2: os.abort()
    if n == 3: sys.exit(0)
    return [0]
def denier(instance): return ws.Status.INFEASIBLE
def lazy(instance): return None
"""
WIDTHS = [ws.Instance([[1] * n], [True]) for n in (1, 2, 3, 4)]


@pytest.fixture(autouse=True)
def mine(cli):
    Path("mine.py").write_text(MINE)
    Path("set").mkdir()
    for instance in WIDTHS:
        ws.save(instance, f"set/{instance.num_candidates}.json")


@pytest.mark.parametrize("workers", [1, 2])
def test_a_crash_is_a_verdict_and_the_audit_goes_on(cli, workers):
    outcome = cli(f"audit set --heuristic mine.py:erratic --workers {workers} -o out --json")
    assert (outcome.status, outcome.json["counts"]["crash"]) == (1, 3)
    assert (outcome.json["false_negative_rate"], outcome.json["misses"]) == (0.75, {"crash": 3})
    first, second, _ = outcome.json["findings"]
    assert ws.load(f"out/{first['file']}") == WIDTHS[0]
    saved = Path("out/crash/00000-1.txt").read_text()
    assert f"seed: {first['seed']}" in saved
    assert 'File "mine.py", line 6, in erratic' in saved
    assert "SIGABRT" in second["detail"]
    assert cli("verify out").status == 0


def test_true_and_false_claims(cli):
    ws.save(ws.Instance([[-1]], [True]), "set/none.json")
    outcome = cli("audit set --heuristic mine.py:denier --shrink --workers 1 -o out --json")
    counts = outcome.json["counts"]
    assert (outcome.status, counts["false-claim"], counts["true-negative"]) == (1, 4, 1)
    assert "4 of 4 instances are valid" in cli("verify out --heuristic mine.py:denier").out
    assert cli("verify out --heuristic mine.py:lazy").status == 1


def test_a_comparison_is_the_audits_side_by_side():
    cases = ws.NetworkCases(ws.network("les-miserables"), 100, repeats=2)
    names = ["waterfall", "waterfall:ties=first"]
    (pair,) = ws.audit(cases, names, workers=1).pairs
    first, second = ({f.index for f in ws.audit(cases, n, workers=1).findings} for n in names)
    assert (set(pair.only_first), set(pair.only_second)) == (second - first, first - second)
    assert pair.only_first
    assert (pair.neither, pair.both) == (len(first & second), 154 - len(first | second))


@pytest.mark.parametrize(("wins", "losses"), [(0, 0), (3, 0), (2, 9), (5, 5), (700, 800)])
def test_the_sign_test_is_the_exact_binomial(wins, losses):
    n = wins + losses
    extreme = sum(math.comb(n, k) for k in range(n + 1) if abs(2 * k - n) >= abs(wins - losses))
    assert sign_test(wins, losses) == pytest.approx(extreme / 2**n)


def test_each_heuristic_has_its_folder_and_its_own_replay(cli):
    command = "audit set --workers 1 -o out --heuristic one=local-search:steps=0"
    said = cli(f"{command} --heuristic two=mine.py:lazy --heuristic auto").out
    assert "two against auto: both find 0, only two 0, only auto 4, neither 0" in said
    assert ws.load("out/one/false-negative-00000-1.json").method == "one"
    assert "4 of 8 files are valid, 4 unconfirmed" in cli("verify out").out
    replayed = cli("verify out --heuristic mine.py:lazy").out
    assert (replayed.count("lazy gives up"), "8 of 8" in replayed) == (4, True)
    shutil.rmtree("out/two")
    assert cli("verify out").status == 1


def test_the_gap_is_to_the_true_optimum():
    made = ws.generate("planted:n=10,m=8", 12)
    comparison = ws.audit(made, ["waterfall", "auto"], objective="smallest", workers=1)
    greedy, exact = comparison.audits.values()
    gaps = [s.size - len(all_answers(made[s.index].instance)[0]) for s in greedy.sizes]
    assert max(gaps) > 0
    assert (greedy.gap.mean, greedy.gap.optimal) == (sum(gaps) / len(gaps), gaps.count(0))
    assert (exact.gap.largest, exact.gap.proved) == (0, 12)
    assert comparison.pairs[0].second_smaller == len(gaps) - gaps.count(0)
    assert json.loads(json.dumps(comparison.to_dict()))["audits"][0]["gap"]["largest"] == max(gaps)


def test_two_heuristics_of_one_name():
    with pytest.raises(ws.InputError, match="same name"):
        ws.audit(WIDTHS, [lambda instance: None, lambda instance: [0]])
