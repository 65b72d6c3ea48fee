import numpy as np
import pytest
from oracles import all_answers, check_result, random_instance, random_question

import whosways as ws


def test_unanimity_returns_the_intersection_of_the_matching_sets():
    rng = np.random.default_rng(0)
    for _ in range(300):
        instance = random_instance(rng, ws.Unanimity())
        result = ws.solve(instance, "chf-unanimity")
        check_result(instance, {}, result)
        everywhere = (instance.matching[instance.changed] != -1).all(axis=0)
        assert result.influencers in (None, tuple(np.flatnonzero(everywhere)))
        question = random_question(rng, instance, errors=False)
        check_result(instance, question, ws.solve(instance, "chf-unanimity", **question), False)


@pytest.mark.parametrize("kappa", [0, 1, 2])
def test_always_changing_takes_the_first_set_from_kappa_plus_one_down(kappa):
    rng = np.random.default_rng(kappa)
    for _ in range(100):
        matching = random_instance(rng).matching
        instance = ws.Instance(matching, [True] * len(matching), ws.AllBut(kappa))
        expected = max(all_answers(instance, max_size=kappa + 1), key=len)
        assert ws.solve(instance, "chf-always-changing").influencers == expected
        question = random_question(rng, instance, errors=False)
        result = ws.solve(instance, "chf-always-changing", **question)
        check_result(instance, question, result, exact=question["objective"] == "any")


@pytest.mark.parametrize("kappa", [0, 1, 2])
def test_all_but_is_exact_and_never_passes_the_smallest_feasible_size(kappa):
    rng = np.random.default_rng(kappa)
    for _ in range(200):
        instance = random_instance(rng, ws.AllBut(kappa))
        if answers := all_answers(instance):
            assert len(ws.solve(instance, "chf-all-but").influencers) <= max(kappa, len(answers[0]))
        question = random_question(rng, instance, errors=False)
        check_result(instance, question, ws.solve(instance, "chf-all-but", **question))


def test_always_changing_refuses_other_samples():
    with pytest.raises(ws.InputError, match="in example 1 it does not: use chf-all-but"):
        ws.solve(ws.Instance([[1], [1]], [1, 0], ws.AllBut(1)), "chf-always-changing")


def test_a_hopeless_enumeration_is_refused():
    instance = ws.Instance(np.ones((1, 500)), [False], ws.AllBut(20))
    with pytest.raises(ws.InputError, match="give it a time limit"):
        ws.solve(instance, "chf-all-but")
