from dataclasses import replace

import pytest
from oracles import all_answers, plain_waterfall

import whosways as ws

A, B, C, D, E = [1, 1, -1, 1], [1, -1, 1, 1], [1, -1, 1, -1], [-1, 1, 1, 1], [-1, 1, 1, -1]
UNLUCKY = ws.Instance([A, A, B, C, D, E], [True] * 6)
HOPELESS = ws.Instance([A, A, A, B, B, C, D, D, E], [True] * 9)


def outcomes_of_every_tie_break(instance, filters):
    """Run the plain Waterfall once for each sequence of choices."""
    outcomes, scripts = set(), [[]]
    while scripts:
        script, taken = scripts.pop(), []

        def choose(tied, members, script=script, taken=taken):
            if len(taken) >= len(script):
                scripts.extend([*taken, other] for other in tied[1:])
            taken.append(script[len(taken)] if len(taken) < len(script) else tied[0])
            return taken[-1]

        outcomes.add(plain_waterfall(instance, choose, filters) is not None)
    return outcomes


def test_the_smallest_counterexamples():
    assert all_answers(UNLUCKY) == all_answers(HOPELESS) == [(0, 1, 2)]
    assert outcomes_of_every_tie_break(UNLUCKY, False) == {True, False}
    assert outcomes_of_every_tie_break(HOPELESS, False) == {False}
    assert outcomes_of_every_tie_break(HOPELESS, True) == {False}
    assert ws.waterfall_ties(HOPELESS, tie_budget=3) == "undetermined"


@pytest.mark.parametrize("filters", [False, True])
def test_tie_verdicts_agree_with_trying_every_tie_break(filters):
    names = {(True,): "never-fails", (False, True): "unlucky-ties", (False,): "every-tie-break"}
    for whole in (UNLUCKY, HOPELESS):
        rows = range(whole.num_examples)
        for instance in [whole, *(whole.select([k for k in rows if k != r]) for r in rows)]:
            expected = names[tuple(sorted(outcomes_of_every_tie_break(instance, filters)))]
            assert ws.waterfall_ties(instance, filters=filters) == expected


def test_nothing_more_can_go_from_a_shrunk_false_negative(tmp_path):
    mined = [
        item.instance for item in ws.generate("planted:n=16", 4, defeat="waterfall:ties=first")
    ]
    result = ws.audit(mined, "waterfall:ties=first", shrink=True, workers=1, output=tmp_path)
    assert len(result.findings) == 4
    for finding, original in zip(result.findings, mined, strict=True):
        miss = ws.load(tmp_path / finding.file)
        assert ws.load(tmp_path / "unshrunk" / finding.file).instance == original
        assert miss.instance.matching.size < original.matching.size
        assert ws.verify(miss)
        other = {"unlucky-ties": "every-tie-break", "every-tie-break": "unlucky-ties"}[miss.ties]
        assert not ws.verify(replace(miss, ties=other))
        for axis, size in zip(("rows", "columns"), miss.instance.matching.shape, strict=True):
            for gone in range(size):
                smaller = miss.instance.select(**{axis: [i for i in range(size) if i != gone]})
                feasible = ws.solve(smaller, "brute-force").status == "feasible"
                assert ws.solve(smaller, miss.method).status == "feasible" or not feasible
