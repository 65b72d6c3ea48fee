import numba
import numpy as np
import pytest
from oracles import all_answers, count_errors, plain_waterfall, random_instance, uniform_instance

import whosways as ws
from whosways.heuristics import waterfall
from whosways.runtime.jit import primitives


@numba.njit
def random_below(bound, seed, counter):
    return primitives.random_below(bound, seed, counter)


def assorted_instances(count):
    rng = np.random.default_rng(5)
    for index in range(count):
        rows = 150 if index % 10 == 0 else 16  # beyond one machine word, and within it
        yield random_instance(rng, ws.Margin(index % 5 // 2), most_rows=rows, most_columns=10)


def tie_break(ties, seed, n):
    if ties == "first":
        return lambda tied, members: tied[0]
    return lambda tied, members: tied[random_below(len(tied), seed, members[0] * n + len(members))]


@pytest.mark.parametrize("ties", ["first", "random"])
@pytest.mark.parametrize("filters", [False, True])
def test_every_step_equals_the_line_by_line_version(ties, filters):
    method = f"waterfall{'-filters' * filters}:ties={ties}"
    for seed, instance in enumerate(assorted_instances(400)):
        visited = []
        choose = tie_break(ties, seed, instance.num_candidates)
        expected = plain_waterfall(instance, choose, filters, visited.append)
        result = ws.solve(instance, method, seed=seed)
        assert result.influencers == (None if expected is None else tuple(sorted(expected)))
        assert result.status == ("unknown" if expected is None else "feasible")
        trace = list(ws.waterfall_trace(instance, ties=ties, filters=filters, seed=seed))
        assert [list(step.agents) for step in trace] == visited


def test_pausing_does_not_change_the_answer(monkeypatch):
    instances = [uniform_instance(seed, 40, 18) for seed in range(40)]
    whole = [ws.solve(instance, "waterfall").influencers for instance in instances]
    monkeypatch.setattr(waterfall, "SLICE_WORK", 1)
    assert [ws.solve(instance, "waterfall").influencers for instance in instances] == whole


def test_random_ties_are_uniform():
    counts = np.bincount([random_below(5, seed, 3) for seed in range(10_000)])
    assert counts == pytest.approx([2000] * 5, rel=0.08)


@pytest.mark.parametrize("method", ["waterfall", "waterfall-filters"])
def test_proposition_a_feasible_pair_is_never_missed(method):
    instances = [uniform_instance(seed, 7, 5) for seed in range(400)]
    with_pairs = [instance for instance in instances if all_answers(instance, max_size=2)]
    assert len(with_pairs) > 50
    assert all(ws.solve(instance, method).status == "feasible" for instance in with_pairs)


def test_proposition_one_agent_short_is_completed_at_once():
    completed = 0
    for seed in range(300):
        instance = uniform_instance(seed, 9, 6)
        sets = [step.agents for step in ws.waterfall_trace(instance, seed=seed)]
        for index, members in enumerate(sets):
            extended = [(*members, j) for j in range(9) if j not in members]
            if count_errors(instance, members) and any(
                not count_errors(instance, s) for s in extended
            ):
                assert not count_errors(instance, sets[index + 1])
                completed += 1
    assert completed > 50


def test_the_filters_can_return_more_agents_than_the_true_set():
    instance = ws.Instance([[1, 1, -1, 1], [1, -1, 1, 1], [-1, 1, 1, -1]], [False, False, True])
    assert ws.is_feasible(instance, [1, 2])
    for seed in range(20):
        assert ws.solve(instance, "waterfall-filters", seed=seed).influencers == (0, 1, 2)


def test_proposition_at_most_n_squared_steps():
    hopeless = ws.Instance([[1] * 12, [-1] * 12], [True, True])
    assert len(list(ws.waterfall_trace(hopeless))) == 12 * 12
