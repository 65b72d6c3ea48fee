import networkx as nx
import numpy as np
import pytest
from oracles import RULES, changes

import whosways as ws


@pytest.mark.parametrize("rule", RULES, ids=str)
def test_updates_are_synchronous_and_follow_incoming_edges(rule):
    graph = nx.gnp_random_graph(9, 0.4, seed=1, directed=True)
    opinions = ws.simulate(graph, 6, rule, steps=3, seed=2)
    assert opinions.before.shape == (18, 9)
    assert (opinions.before[1:3] == opinions.after[0:2]).all()
    for before, after in zip(opinions.before, opinions.after, strict=True):
        for agent in graph:
            agree = sum(before[j] == before[agent] for j in graph.pred[agent])
            flips = changes(rule, agree, graph.in_degree(agent) - agree)
            assert after[agent] == (-before[agent] if flips else before[agent])
    for agent in graph:
        instance = opinions.instance(agent, rule)
        assert ws.is_feasible(instance, map(instance.agents.index, graph.pred[agent]))


def test_self_loops_and_repeated_edges_carry_no_weight(caplog):
    messy = nx.MultiDiGraph([(0, 2), (0, 2), (1, 2), (2, 2)])
    clean = nx.DiGraph([(0, 2), (1, 2)])
    assert (ws.simulate(messy, 30).snapshots == ws.simulate(clean, 30).snapshots).all()
    assert "1 self-loops" in caplog.text


def test_distinct_labellings():
    assert len(np.unique(ws.simulate(nx.path_graph(4), 16, distinct=True).before, axis=0)) == 16
    with pytest.raises(ws.InputError, match="only 16 distinct labellings"):
        ws.simulate(nx.path_graph(4), 17, distinct=True)


def test_noise_flips_that_share_of_outcomes():
    graph = ws.network("karate")
    clean, noisy = ws.simulate(graph, 1000), ws.simulate(graph, 1000, noise=0.1)
    assert (clean.before == noisy.before).all()
    assert (clean.after != noisy.after).mean() == pytest.approx(0.1, abs=0.01)


def test_the_models_have_the_papers_parameters():
    # 2 + 0.5 (30/2 − 1) = 9, which lies between 8 and 10; 2 + 0.9 × 14 = 14.6
    assert {d for _, d in ws.network("regular:n=30,p=0.5").in_degree} == {8}
    assert {d for _, d in ws.network("regular:n=30,p=0.9").in_degree} == {14}
    for name, expected in {
        "erdos-renyi": nx.gnp_random_graph(30, 0.25, seed=4),
        "watts-strogatz": nx.watts_strogatz_graph(30, 6, 0.25, seed=4),
        "barabasi-albert": nx.barabasi_albert_graph(30, 6, seed=4),
    }.items():
        graph = ws.network(f"{name}:n=30,p=0.25", seed=4)
        assert set(graph.edges) == set(expected.to_directed().edges)
