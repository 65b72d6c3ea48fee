import itertools
import json
import math
import tracemalloc

import networkx as nx
import numpy as np
import pytest

import whosways as ws
from whosways.learning.joint import chain, sampling
from whosways.learning.joint.model import OPEN, examples_of, possible_edges, sources_into
from whosways.learning.joint.prior import PriorOdds
from whosways.learning.known_edges import KnownEdges


@pytest.fixture(autouse=True)
def short_chains(monkeypatch):
    monkeypatch.setattr(sampling, "_MOST_SWEEPS", 480)


@pytest.fixture(scope="module")
def network():
    return nx.barabasi_albert_graph(50, 2, seed=1)


def adjacency(graph):
    return nx.to_numpy_array(graph, weight=None) > 0


def network_weight(has, before, after, rule, odds, undirected):
    """The posterior of the network with `has[i, j]` for j → i, up to a factor. An error costs 1."""
    weight = 1.0
    for i in range(len(has)):
        votes = before[:, has[i]] * before[:, [i]]
        changes = rule.changes((votes > 0).sum(axis=1), (votes < 0).sum(axis=1))
        known = before[:, i] * after[:, i] != 0
        weight *= math.exp(-np.sum(known & (changes != (before[:, i] != after[:, i]))))
    single = np.outer(*odds.factors) / (1 + np.outer(*odds.factors))
    for i, j in itertools.combinations(range(len(has)), 2):
        p, q = single[i, j], single[j, i]
        tie = 0 if (i, j) in ((0, 1), (2, 3)) else odds.reciprocity  # a given edge tells nothing
        both = p if undirected else p * q + tie * (min(p, q) - p * q)
        weight *= [[1 - p - q + both, q - both], [p - both, both]][int(has[i, j])][int(has[j, i])]
    return weight


@pytest.mark.parametrize(
    ("undirected", "reciprocity", "tau", "max_size", "listed"),
    [
        (False, 0, 0, 4, False),
        (False, 0.7, 1, 2, True),
        (True, 0, 0, 2, False),
        (True, 0, 1, 4, True),
    ],
)
def test_the_chain_samples_the_exact_posterior(undirected, reciprocity, tau, max_size, listed):
    rng, agents, rule = np.random.default_rng(0), tuple(range(4)), ws.Margin(tau)
    before, after = rng.choice([-1, 0, 1], (2, 7, 4), p=[0.45, 0.1, 0.45]).astype(np.int8)
    pairs = [pair for pair in itertools.permutations(agents, 2) if set(pair) != {1, 3}]
    known = KnownEdges.checked(agents, [(0, 1)], [(2, 3)], pairs if listed else None, undirected)
    edges, factors = possible_edges(known, undirected), rng.uniform(0.5, 1.2, (2, 4))
    odds = PriorOdds(
        factors[[0, 0]] if undirected else factors, np.ones((2, 4)), float(reciprocity)
    )
    places = tuple(np.transpose([(i, j) for i in agents for j in sources_into(edges, i)]))
    total, expected = 0, 0
    for members in itertools.product(*([0, 1] if s == OPEN else [s] for s in edges.states)):
        has = np.zeros((4, 4), bool)
        has[places] = members
        if has.sum(axis=1).max() <= max_size and not (undirected and (has != has.T).any()):
            weight = network_weight(has, before, after, rule, odds, undirected)
            total, expected = total + weight, expected + weight * np.array(members)

    state = chain.new_chain(edges, examples_of(before, after, rule), 1)
    chain.clear(edges, state, np.arange(4))
    sums, order = np.zeros(len(edges.states), np.float32), np.tile(agents, 10)
    for number in range(4000):
        in_pairs = undirected or bool(reciprocity and number % 2)
        law = chain.TargetDistribution(
            odds, np.exp(-np.arange(40.0)) * (np.arange(40) < 39), max_size, in_pairs
        )
        chain.sweep(edges, state, law, order, sums)
    assert sums / 40_000 == pytest.approx(expected / total, abs=0.02)


@pytest.mark.parametrize(
    ("samples", "data", "undirected"),
    [
        (30, {}, True),
        (35, {}, False),
        (70, {"noise": 0.1}, True),
        (90, {"rule": "margin:1"}, True),
    ],
)
def test_thin_data_is_enough(network, samples, data, undirected):
    opinions, rule = ws.simulate(network, samples, **data), data.get("rule", "majority")
    asked = {"noisy": "noise" in data, "undirected": undirected, "truth": network}
    learned = ws.learn(opinions, rule=rule, **asked)
    assert learned.recovery.exact_agents >= 46
    for agent, fit in learned.fits.items():
        wrong = ws.unexplained(
            opinions.instance(agent, rule), [j - (j > agent) for j in fit.influencers]
        )
        assert (fit.errors, fit.status) == (len(wrong), "approximate" if wrong else "feasible")


def test_missing_opinions_are_abstentions(network):
    rng = np.random.default_rng(0)
    before = rng.choice([-1, 0, 1], (55, 50), p=[0.4, 0.2, 0.4])
    sums = before @ adjacency(network)
    after = np.where(sums * before < 0, -before, before)
    assert ws.learn(before, after, undirected=True, truth=network).recovery.exact_agents >= 48


@pytest.mark.parametrize(
    ("samples", "data"),
    [
        (14, {}),
        pytest.param(30, {"noise": 0.1}, marks=pytest.mark.slow),
        pytest.param(5, {"steps": 5}, marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_probabilities_are_calibrated(samples, data):
    marginals, truths = [], []
    # The edges of one set of trajectories err together, so those need more draws.
    for seed in range(10 if "steps" in data else 3):
        graph = nx.gnp_random_graph(50, 0.1, seed=seed)
        opinions = ws.simulate(graph, samples, seed=seed, **data)
        learned = ws.learn(opinions, probabilities=True, undirected=True, noisy="noise" in data)
        marginals.append(learned.probabilities.to_numpy())
        truths.append(adjacency(graph))
        # Data this thin may show no influence, and only then are some estimates withheld.
        assert "no-influence" in learned.diagnoses or not np.isnan(marginals[-1]).any()
    marginals, truths = np.ravel(marginals), np.ravel(truths)
    is_given = ~np.isnan(marginals)
    assert is_given.mean() > 0.9
    marginals, truths = marginals[is_given], truths[is_given]
    for fifth in range(5):
        inside = (5 * marginals).astype(int) == fifth
        sampling_error = math.sqrt(0.25 / (inside.sum() / 2))
        assert abs(marginals[inside].mean() - truths[inside].mean()) < 0.1 + sampling_error


@pytest.mark.parametrize("budget", [0, sampling._BUDGET], ids=["passing", "sampling"])
def test_only_what_was_given_or_proved_is_0_or_1(budget, monkeypatch):
    monkeypatch.setattr(sampling, "_BUDGET", budget)
    graph = nx.relabel_nodes(nx.gnp_random_graph(12, 0.2, seed=1, directed=True), str)
    opinions, edge = ws.simulate(graph, 150), next(iter(graph.edges))
    frame = ws.learn(opinions, probabilities=True, required=[edge]).probabilities
    assert list(frame.index) == list(frame.columns) == list(graph)
    assert ((frame > 0.9).to_numpy() == adjacency(graph)).all()
    assert (frame.loc[edge], (frame == 1).sum().sum(), (frame == 0).sum().sum()) == (1, 1, 12)
    proved = ws.learn(opinions, probabilities=True, certain=True).probabilities
    assert (proved.to_numpy() == adjacency(graph)).all()
    assert ws.learn(opinions).probabilities is None


def test_known_edges_and_sizes_bind_the_probabilities(network):
    candidates = nx.compose(network, nx.gnp_random_graph(50, 0.1, seed=2))
    opinions, edge = ws.simulate(network, 12, noise=0.05), next(iter(network.edges))
    asked = {"candidates": candidates, "forbidden": [edge], "max_size": 4, "noisy": True}
    learned = ws.learn(opinions, probabilities=True, **asked)
    frame = learned.probabilities
    assert frame.loc[edge] == frame.to_numpy()[~adjacency(candidates)].max() == 0
    assert 2 < frame.sum().max() < 4.01
    assert max(len(fit.influencers) for fit in learned.fits.values()) <= 4


@pytest.mark.parametrize(
    ("data", "asked", "reason"),
    [
        ({"noise": 0.05}, {}, "does not fit without noise: try --noisy"),
        ({"noise": 0.5}, {"noisy": True}, "does not fit their examples"),
        ({}, {"time_limit": 0}, "time ran out"),
    ],
)
def test_no_probabilities_that_cannot_be_believed(data, asked, reason):
    learned = ws.learn(ws.simulate(ws.network("karate"), 100, **data), probabilities=True, **asked)
    assert learned.probabilities.isna().all(axis=None)
    assert any("for 34 of 34 agents" in line and reason in line for line in learned.warnings)
    assert {agent["probabilities"] for agent in learned.to_dict()["agents"]} == {None}


def test_an_agent_that_follows_no_rule_gets_no_probabilities(network):
    opinions = ws.simulate(network, 300, noise=0.03)
    after = opinions.after
    after[:, 40] = np.random.default_rng(0).choice([-1, 1], 300)
    frame = ws.learn(opinions.before, after, noisy=True, probabilities=True).probabilities
    assert list(frame.columns[frame.isna().any()]) == [40]


def test_chains_that_disagree_are_not_believed(network, monkeypatch):
    monkeypatch.setattr(sampling.Sampler, "plan", lambda *_, **__: sampling.SamplingPlan(2, 2, 1))
    learned = ws.learn(ws.simulate(network, 12), probabilities=True)
    assert learned.probabilities.isna().all(axis=None)
    assert "has not converged" in learned.warnings[-1]


@pytest.mark.slow
def test_a_long_trajectory(network):
    opinions = ws.simulate(network, 1, steps=1000, noise=0.1)
    assert ws.learn(opinions, noisy=True, undirected=True, truth=network).recovery.f1 > 0.9


@pytest.mark.slow
def test_candidates_keep_the_cost_to_their_edges():
    ring = nx.circulant_graph(5000, [1, 2])
    opinions, candidates = ws.simulate(ring, 14), nx.circulant_graph(5000, range(1, 5))
    ws.learn(ws.simulate(nx.cycle_graph(12), 5), candidates=nx.complete_graph(12))  # compiles
    tracemalloc.start()
    learned = ws.learn(opinions, candidates=candidates, undirected=True, truth=ring, workers=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert learned.recovery.f1 > 0.95
    # It takes 10 kB an agent, so a single byte for each pair would exceed this.
    assert peak < 12_500 * 5000


def test_probabilities_reach_the_outputs(tmp_path):
    graph = ws.network("florentine")
    learned = ws.learn(ws.simulate(graph, 12), probabilities=True, truth=graph)
    frame = learned.probabilities
    for name in ("n.json", "n.csv", "n.graphml", "n.svg"):
        learned.save(tmp_path / name)
    for name in ("n.json", "n.csv"):
        assert set(ws.network(tmp_path / name).edges) == set(learned.graph.edges)
    stored = nx.read_graphml(tmp_path / "n.graphml").edges(data="probability")
    rows = [line.split(",") for line in (tmp_path / "n.csv").read_text().splitlines()[1:]]
    agents = json.loads((tmp_path / "n.json").read_text())["agents"]
    listed = [(j, agent["name"], p) for agent in agents for j, p in agent["probabilities"]]
    assert len(listed) == (frame >= 0.01).sum().sum()
    for source, target, chance in (*stored, *listed, *((r[0], r[1], r[3]) for r in rows)):
        assert float(chance) == pytest.approx(frame.loc[source, target], abs=1e-3)
    keys = [text.get_text() for text in learned.figure().legends[0].get_texts()]
    assert any("p ≥ 0.9" in key for key in keys)


def test_probabilities_take_a_margin_rule():
    with pytest.raises(ws.InputError, match="take the rule majority or margin:TAU, not unknown"):
        ws.learn([[1, -1]], [[1, 1]], "unknown", probabilities=True)


@pytest.mark.parametrize(
    "asked", [{}, {"noisy": True}, {"candidates": []}, {"max_size": 0}], ids=str
)
def test_probabilities_of_next_to_nothing(asked):
    for before, after in ([[-1]], [[-1]]), ([[1, -1, 0]], [[1, -1, 0]]):
        frame = ws.learn(before, after, probabilities=True, **asked).probabilities
        assert frame.shape == (len(before[0]),) * 2
        assert not (frame >= 1).any(axis=None)
