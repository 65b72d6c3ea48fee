"""Signed and Boolean influence, against brute force over all assignments of −1, 0 and +1."""

import itertools
import math
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from marks import short_and_long

import whosways as ws

KINDS = ["signed", "boolean"]


def signed_graph(agents, density, seed, loops=False):
    rng = np.random.default_rng(seed)
    graph = nx.empty_graph(agents, nx.DiGraph)
    for u, v in np.argwhere(rng.random((agents, agents)) < density).tolist():
        if u != v or loops:
            graph.add_edge(u, v, sign=int(rng.choice([-1, 1])))
    return graph


def predicted(before, weights, target, influence, tau):
    """The outcomes for each row of weights, from the definition."""
    sums = weights @ (np.maximum(before, 0) if influence == "boolean" else before).T
    return np.where(sums * before[:, target] < -tau, -before[:, target], before[:, target])


def fitting(opinions, target, influence, tau):
    values = [0, 1] if influence == "positive" else [-1, 0, 1]
    weights = np.array(list(itertools.product(values, repeat=len(opinions.agents))))
    weights = weights[(weights[:, target] == 0) | (influence == "boolean")]
    outcomes = predicted(opinions.before.astype(int), weights, target, influence, tau)
    return weights[(outcomes == opinions.after[:, target]).all(axis=1)]


@pytest.mark.parametrize("influence", KINDS)
def test_simulation_follows_the_definition(influence):
    graph = signed_graph(9, 0.4, 0, loops=influence == "boolean")
    weights = nx.to_numpy_array(graph, weight="sign", dtype=int)
    for tau in range(3):
        opinions = ws.simulate(graph, 50, f"margin:{tau}", influence=influence)
        for target in graph:
            expected = predicted(opinions.before, weights[:, target], target, influence, tau)
            assert (opinions.after[:, target] == expected).all()
            instance = opinions.instance(target, f"margin:{tau}", influence=influence)
            names = [f"{'+-'[s < 0]}{u}" for u, _, s in graph.in_edges(target, data="sign")]
            assert ws.is_feasible(instance, names)


def known_edges(rng, graph, influence):
    """Some true edges to require, and some others to forbid, with and without their signs."""
    true = [edge[: rng.integers(2, 4)] for edge in graph.edges(data="sign") if rng.random() < 0.2]
    others = [(u, v, 1)[: rng.integers(2, 4)] for u, v in nx.non_edges(graph) if rng.random() < 0.2]
    if influence == "positive":
        return [edge[:2] for edge in true], [edge[:2] for edge in others]
    return true, others


@pytest.mark.parametrize("rounds", short_and_long(12, 240))
def test_sets_counts_and_certain_edges_agree_with_brute_force(rounds):
    rng = np.random.default_rng(0)
    for seed in range(rounds):
        influence = [*KINDS, "positive"][seed % 3]
        tau = seed // 3 % 4
        graph = signed_graph(int(rng.integers(2, 8)), 0.55, seed, loops=influence == "boolean")
        options = {"rule": f"margin:{tau}", "influence": influence}
        opinions = ws.simulate(graph, int(rng.integers(1, 14)), steps=2, noise=0.01, **options)
        required, forbidden = known_edges(rng, graph, influence)
        size = [None, 3][rng.integers(2)]
        limits = {"required": required, "forbidden": forbidden, "max_size": size}
        learned = ws.learn(opinions, certain=True, count=True, workers=1, **options, **limits)
        counts = []
        for target, fit in learned.fits.items():
            sets = fitting(opinions, target, influence, tau)
            sets = sets[(sets != 0).sum(axis=1) <= (size or 99)]
            for edges, is_wanted in ((required, True), (forbidden, False)):
                for u, _, *sign in (edge for edge in edges if edge[1] == target):
                    sets = sets[np.isin(sets[:, u], sign or [-1, 1]) == is_wanted]
            counts.append(len(sets))
            assert fit.count == len(sets), seed
            assert (fit.status == "infeasible") == (not len(sets)), seed
            if len(sets):
                shown = np.zeros(len(graph), int)
                shown[list(fit.influencers)] = fit.signs or 1
                assert len(set(fit.influencers)) == len(fit.influencers)
                assert shown.tolist() in sets.tolist(), seed
                is_fixed = (sets == sets[0]).all(axis=0)
                assert set(fit.certain) == set(np.flatnonzero(is_fixed & (shown != 0))), seed
                assert set(fit.open) == set(np.flatnonzero(~is_fixed)), seed
                assert fit.identified == (len(sets) == 1), seed
        assert learned.count == math.prod(counts)
        assert learned.backbone_counts["unknown"] == 0


def test_the_yeast_cell_cycle(data):
    truth = ws.network(data / "boolean/yeast-edges.txt", influence="boolean")
    assert (truth.number_of_edges(), nx.number_of_selfloops(truth)) == (34, 5)
    path = data / "boolean/yeast-cycle.csv"
    learned = ws.learn(path, influence="boolean", count=True, certain=True, truth=truth, workers=1)
    counts = [16025, 683, 683, 3031, 453, 1701, 2161, 2106, 1584, 806, 504]
    assert [fit.count for fit in learned.fits.values()] == counts
    assert learned.count == math.prod(counts)
    certain = {e: f["sign"] for e, f in learned.graph.edges.items() if f["backbone"] == "certain"}
    assert len(certain) == 10
    assert certain == {edge: truth.edges[edge]["sign"] for edge in certain}
    assert learned.rewirings["truth"].error == 0
    assert ws.learn(path, workers=1).diagnoses["perhaps-signs"].endswith("boolean")


@pytest.mark.parametrize("noise", [0, 0.04])
@pytest.mark.parametrize("influence", KINDS)
def test_a_network_is_recovered_and_a_wrong_sign_is_wrong(influence, noise):
    graph = signed_graph(25, 0.15, 1, loops=influence == "boolean")
    opinions = ws.simulate(graph, 600, noise=noise, influence=influence)
    options = {"influence": influence, "noisy": noise > 0, "workers": 1}
    assert ws.learn(opinions, truth=graph, **options).recovery.exact_agents == 25
    edges = list(graph.edges(data="sign"))
    twisted = [(*edges[0][:2], -edges[0][2]), *edges[1:]]
    learned = ws.learn(opinions, truth=twisted, candidates=list(graph.edges), **options)
    assert learned.recovery.precision == learned.recovery.recall == 1 - 1 / len(edges)
    assert learned.warnings == []
    assert "false edges (1)" in [text.get_text() for text in learned.figure().legends[0].texts]


@pytest.mark.parametrize("ending", ["graphml", "gml", "csv", "json"])
def test_every_output_keeps_the_signs(ending, cli):
    graph = signed_graph(6, 0.4, 2, loops=True)
    nx.write_edgelist(graph, "true.txt", data=["sign"])
    assert cli("simulate true.txt --influence boolean --samples 300 -o o.csv").status == 0
    learned = cli(f"learn o.csv --influence boolean --truth true.txt --count -o out.{ending}")
    assert "networks fit the data" in learned.out
    back = ws.network(f"out.{ending}", influence="boolean")
    assert nx.number_of_selfloops(back)
    simulated = (ws.simulate(each, 300, influence="boolean").snapshots for each in (back, graph))
    assert np.array_equal(*simulated)
    audited = cli("audit true.txt --influence boolean --heuristic auto --workers 1 --json")
    assert audited.json["counts"]["found"] == 6


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.txt", "a b 0.5\nb c -2\nc c -1\n"),
        ("a.txt", "a b +\nb c -\nc c -\n"),
        ("a.csv", "source,target,weight,sign\na,b,3,1\nb,c,2,-1\nc,c,1,-1\n"),
        ("a.csv", "source,target,effect\na,b,Activation\nb,c,Repression\nc,c,inhibition\n"),
        ("a.sif", "a activates b\nb inhibits c\nc -| c\n"),
        ("a.csv", ",a,b,c\na,0,1,0\nb,0,0,-1\nc,0,0,-1\n"),
    ],
)
def test_a_files_signs_are_kept_on_request(name, text, cli):
    Path(name).write_text(text)
    signed = [("a", "b", 1), ("b", "c", -1)]
    assert list(ws.network(name, influence="signed").edges(data="sign")) == signed
    assert list(ws.network(name, influence="boolean").edges(data="sign")) == [
        *signed,
        ("c", "c", -1),
    ]
    assert list(ws.network(name).edges(data=True)) == [("a", "b", {}), ("b", "c", {})]


def test_refusals(cli):
    cli("simulate florentine -o o.csv")
    for flags, said in {
        "--probabilities": "probabilities or influence signed, not both",
        "--undirected": "joint inference is for positive influence",
        "--rule unanimity": "takes majority or margin",
        "--count --noisy": "count or noisy",
    }.items():
        assert said in cli(f"learn o.csv --influence signed {flags}").err


@pytest.mark.parametrize("noisy", [False, True])
@pytest.mark.parametrize("world", [*KINDS, "positive", "coins"])
def test_the_warning_names_signs_only_if_they_help(world, noisy):
    graph = signed_graph(15, 0.25, 3)
    influence = "positive" if world == "coins" else world
    opinions = ws.simulate(graph, 150, noise=0.5 if world == "coins" else 0.03, influence=influence)
    advice = ws.learn(opinions, noisy=noisy, workers=1).diagnoses.get("signs", "")
    assert advice.endswith(f"--influence {world}") if world in KINDS else not advice


def test_a_count_that_is_cut_short_is_a_lower_bound(manual_clock):
    manual_clock.tick = 0.02
    opinions = ws.simulate(signed_graph(45, 0.1, 0), 12, influence="signed")
    options = {"candidates": [(j, 0) for j in range(1, 45)], "time_limit": 20, "workers": 1}
    learned = ws.learn(opinions, influence="signed", count=True, **options)
    assert learned.fits[0].count is None
    assert learned.fits[0].count_at_least > 0


@pytest.mark.slow
def test_a_few_flips_in_few_updates_are_seldom_put_down_to_signs():
    advised = 0
    for seed in range(40):
        opinions = ws.simulate(signed_graph(11, 0.3, seed), 3, steps=6, noise=0.1, seed=seed)
        advised += "signs" in ws.learn(opinions, workers=1).diagnoses
    assert advised <= 2
