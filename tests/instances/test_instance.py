import copy
import pickle

import numpy as np
import pytest
from oracles import RULES, count_errors, random_instance, subsets

import whosways as ws


def test_example_1_of_the_paper():
    # The target, last, holds +1 in both labellings, and changes after the first only.
    before = [[1, 1, -1, -1, -1, 1], [-1, -1, 1, 1, -1, 1]]
    after = [[1, 1, -1, -1, -1, -1], [-1, -1, 1, 1, -1, 1]]
    for sign in (1, -1):
        instance = ws.Instance.from_opinions(sign * np.array(before), sign * np.array(after), 5)
        assert instance.matching.tolist() == [[-1, -1, 1, 1, 1], [-1, -1, 1, 1, -1]]
        assert instance.changed.tolist() == [True, False]


def test_missing_opinions_abstain_or_drop_the_example():
    before = [[1, 0, -1], [0, 1, 1], [1, 1, 1], [-1, 1, -1]]
    after = [[-1, 1, 1], [1, 1, 1], [0, 1, 1], [-1, 0, 0]]
    instance = ws.Instance.from_opinions(before, after, 0, agents=["a", "b", "c"])
    assert instance == ws.Instance([[0, 1], [-1, 1]], [True, False], agents=["b", "c"])


@pytest.mark.parametrize("rule", RULES, ids=str)
def test_checker_and_compiled_rows_follow_the_definition(rule):
    rng = np.random.default_rng(0)
    for _ in range(60):
        instance = random_instance(rng, rule, most_columns=5)
        rows, needs = rule.compile(instance.matching, instance.changed)
        for members in subsets(range(instance.num_candidates)):
            wrong = ws.unexplained(instance, members)
            assert len(wrong) == count_errors(instance, members)
            assert wrong == tuple(np.flatnonzero(rows[:, list(members)].sum(axis=1) < needs))


def test_checker_counts_past_the_range_of_a_byte():
    assert ws.is_feasible(ws.Instance(np.ones((1, 300)), [True], ws.Margin(299)), range(300))
    assert not ws.is_feasible(ws.Instance(np.ones((1, 300)), [True], ws.Margin(300)), range(300))


def test_all_but_follows_the_formula_so_small_sets_always_change():
    instance = ws.Instance([[-1, -1]], [True], ws.AllBut(1))
    assert [ws.is_feasible(instance, s) for s in ([], [0], [0, 1])] == [True, True, False]


def test_special_rules_equal_their_general_forms():
    assert {ws.Majority(), ws.Unanimity()} == {ws.Margin(0), ws.AllBut(0)}
    assert ws.Margin(1) != ws.AllBut(1)
    assert [ws.Instance([], [], str(rule)).rule for rule in RULES] == RULES


def test_an_instance_is_immutable_and_so_are_its_copies():
    source = np.array([[1, -1]], dtype=np.int8)
    original = ws.Instance(source, [True])
    source[0, 0] = -1
    for instance in (original, pickle.loads(pickle.dumps(original)), copy.deepcopy(original)):
        assert instance.matching.tolist() == [[1, -1]]
        with pytest.raises(ValueError, match="read-only"):
            instance.matching[0, 0] = 0
        with pytest.raises(AttributeError):
            instance.rule = ws.Unanimity()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ws.Instance([[1, 2]], [1]), r"matching\[0, 1\] is 2"),
        (lambda: ws.Instance([[257]], [1]), "is 257"),
        (lambda: ws.Instance([[0.5]], [1]), "is 0.5"),
        (lambda: ws.Instance([[np.inf]], [1]), "is inf"),
        (lambda: ws.Instance([[True]], [1]), "booleans"),
        (lambda: ws.Instance([["1"]], [1]), "must hold numbers"),
        (lambda: ws.Instance([[1], [1, 1]], [1, 1]), "rows of one length"),
        (lambda: ws.Instance([1, 1], [1]), "2 dimensions"),
        (lambda: ws.Instance([[1]], [1, 0]), "1 rows, but changed has 2"),
        (lambda: ws.Instance([[1]], [-1]), r"changed\[0\] is -1"),
        (lambda: ws.Instance([[1]], [1], "plurality"), "unknown rule"),
        (lambda: ws.Instance([[1, 1]], [1], agents=["a", "a"]), "both called 'a'"),
        (lambda: ws.Instance([[1, 1]], [1], agents=["a"]), "agents has 1"),
        (lambda: ws.Instance.from_opinions([[0, 1]], [[1, 1]], 0), "0 means missing"),
        (lambda: ws.Instance.from_opinions([[1, -1]], [[1]], 0), "shape"),
        (lambda: ws.Margin(-1), "tau must be at least 0"),
        (lambda: ws.AllBut(1.5), "kappa must be a whole number"),
        (lambda: ws.is_feasible(ws.Instance([[1]], [1]), [-1]), "at least 0"),
        (lambda: ws.is_feasible(ws.Instance([[1]], [1]), [True]), "whole number"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ws.InputError, match=message):
        call()
