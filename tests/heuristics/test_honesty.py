import numpy as np
import pytest
from oracles import check_result, random_instance, random_question

import whosways as ws

INCOMPLETE = [name for name, method in ws.methods().items() if not method.complete]


@pytest.mark.parametrize("name", INCOMPLETE)
def test_no_false_positive_and_never_infeasible(name):
    rng, method, solved = np.random.default_rng(1), ws.methods()[name], 0
    spec = f"{name}:steps=300" if "steps" in method.options else name
    for seed in range(500):
        instance = random_instance(rng)
        if method.covers(instance.rule):
            question = random_question(rng, instance, method.allows_errors)
            result = ws.solve(instance, spec, seed=seed, **question)
            assert result.status != "infeasible"
            check_result(instance, question, result, exact=False)
            solved += result.influencers is not None
    assert solved > 80


def test_local_search_solves_what_the_waterfall_misses():
    cases = ws.NetworkCases(ws.network("erdos-renyi:n=30,p=0.5"), 50, repeats=10)
    missed = [c.instance for c in cases if ws.solve(c.instance, "waterfall").status == "unknown"]
    assert missed
    assert {ws.solve(instance, "local-search").status for instance in missed} == {"feasible"}
