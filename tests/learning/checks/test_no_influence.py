"""`learn` finds nothing where there is nothing, and loses nothing where there is."""

import itertools
import math

import networkx as nx
import numpy as np
import pytest
from marks import short_and_long

import whosways as ws
from whosways.instances.rules import MAJORITY
from whosways.learning.checks.association import association
from whosways.learning.checks.control import surrogate
from whosways.learning.evidence import Updates
from whosways.learning.joint import own_rate
from whosways.learning.joint.model import JointModel, examples_of, possible_edges
from whosways.learning.joint.prior import PriorOdds
from whosways.learning.known_edges import KnownEdges


def trajectory(world, agents, steps, seed):
    """In every world an agent thinks again at some rate, and is then yes with some probability."""
    rng = np.random.default_rng(seed)
    news = np.cumsum(rng.random(steps) < 0.15) % 2
    own = rng.uniform(0.05, 0.95, (2, agents))
    rates, chances = {
        "equal": (0.3, np.full(steps, 0.5)),
        "slow": (0.08, np.full(steps, 0.5)),
        "unequal": (own[0], np.full(steps, 0.5)),
        "biased": (own[0], np.tile(own[1], (steps, 1))),
        "trend": (0.3, np.linspace(0.1, 0.9, steps)),
        "cause": (own[0], 0.1 + 0.8 * news),
        "camps": (0.5, 0.1 + 0.8 * (news[:, None] == (own[1] > 0.5))),
    }[world]
    states = [rng.choice([-1, 1], agents)]
    for chance in chances:
        fresh = np.where(rng.random(agents) < chance, 1, -1)
        states.append(np.where(rng.random(agents) < rates, fresh, states[-1]))
    return np.array(states, np.int8)


WORLDS = ["equal", "slow", "unequal", "biased", "trend", "cause", "camps"]


def nothing_known(agents):
    return KnownEdges.checked(tuple(range(agents)), (), (), None, False)


@pytest.mark.parametrize("world", WORLDS)
@pytest.mark.parametrize("rounds", short_and_long(4, 40))
def test_the_test_of_pairs_is_seldom_wrong(world, rounds):
    passed = 0
    for seed, (agents, steps) in itertools.product(range(rounds), [(15, 24), (30, 200), (92, 50)]):
        states = trajectory(world, agents, steps, seed)
        updates = Updates(states[:-1], states[1:])
        passed += association(updates, nothing_known(agents), seed).finds_influence
    assert passed <= max(1, 3 * rounds / 20)


@pytest.mark.parametrize("world", WORLDS)
@pytest.mark.parametrize("noisy", [True, False])
def test_no_strong_edge_and_a_plain_warning(world, noisy):
    learned = ws.learn(trajectory(world, 25, 40, 1), noisy=noisy, probabilities=True, workers=1)
    assert not (learned.probabilities.to_numpy() > 0.9).any()
    assert learned.diagnoses["no-influence"].startswith("no influence was found")
    # Agents who follow a trend do predict each other, so a few of the 600 possible edges stay.
    assert not noisy or learned.graph.number_of_edges() <= (30 if world == "trend" else 10)


@pytest.mark.parametrize(
    "options", [{}, {"influence": "signed"}, {"rule": "unknown"}, {"undirected": True}]
)
def test_coins_get_next_to_no_edges(options):
    learned = ws.learn(trajectory("equal", 92, 50, 0), noisy=True, workers=1, **options)
    assert learned.graph.number_of_edges() <= 3
    assert "no-influence" in learned.diagnoses


@pytest.mark.parametrize(
    ("graph", "samples", "steps"),
    [
        (nx.star_graph(20), 1, 200),
        (nx.star_graph(20), 40, 1),
        (nx.complete_graph(20), 80, 1),
        (ws.network("karate"), 25, 1),
        (ws.network("karate"), 1, 300),
        (nx.DiGraph([(0, 1)]), 1, 100),
        (nx.compose(nx.empty_graph(300, nx.DiGraph), nx.DiGraph([(0, 1)])), 100, 1),
    ],
)
def test_true_influence_is_not_denied(graph, samples, steps):
    opinions = ws.simulate(graph, samples, steps=steps, noise=0.05)
    assert "no-influence" not in ws.learn(opinions, noisy=True, workers=1, surrogates=0).diagnoses


def test_coins_among_influenced_agents_get_few_edges():
    graph = ws.network("erdos-renyi:n=60,p=0.07", seed=1)
    opinions = ws.simulate(graph, 10, steps=5, noise=0.05)
    coins = trajectory("unequal", 30, 50, 0)
    before = np.hstack([opinions.before, coins[:-1]])
    after = np.hstack([opinions.after, coins[1:]])
    learned = ws.learn(before, after, noisy=True, truth=graph, workers=1)
    assert sum(len(learned.fits[coin].influencers) for coin in range(60, 90)) <= 8
    assert learned.recovery.recall > 0.6
    assert learned.recovery.empty_sets >= learned.recovery.exact_empty >= 24


def test_the_sampled_bayes_factor_is_that_of_enumeration(monkeypatch):
    monkeypatch.setattr(own_rate, "_CHAINS", 200)
    opinions = ws.simulate(ws.network("erdos-renyi:n=8,p=0.3", seed=2), 2, steps=8, noise=0.1)
    model = JointModel(
        edges=possible_edges(nothing_known(8), False),
        examples=examples_of(opinions.before, opinions.after, MAJORITY),
        noisy=True,
        max_size=8,
        deadline=math.inf,
        seed=0,
        advance=None,
    )
    odds = PriorOdds(np.full((2, 8), 0.5), np.ones((2, 8)), 0.0)
    comparison = own_rate._ModelComparison(model, odds, 0.1, is_sceptical=False)
    chains = comparison.sampled(np.arange(8), np.random.default_rng(0))
    sampled = np.log(np.exp(chains).mean(axis=0))
    for target in range(8):
        instance = opinions.instance(target)
        sets = [s for size in range(1, 8) for s in itertools.combinations(range(7), size)]
        errors = np.array([len(ws.unexplained(instance, members)) for members in sets])
        prior = 0.25 ** np.array(list(map(len, sets)))
        influenced = prior @ (0.1**errors * 0.9 ** (16 - errors)) / prior.sum()
        ignoring = 1 / 17 / math.comb(16, int(instance.changed.sum()))
        assert sampled[target] == pytest.approx(math.log(influenced / ignoring), abs=0.3)


def test_a_surrogate_keeps_each_series_and_no_link():
    opinions = ws.simulate(ws.network("florentine"), 60)
    before, after, _ = surrogate(Updates(opinions.before, opinions.after), np.random.default_rng(0))
    for agent in range(15):
        own = np.column_stack([opinions.before[:, agent], opinions.after[:, agent]])
        moved = np.column_stack([before[:, agent], after[:, agent]])
        assert any((np.roll(own, shift, axis=0) == moved).all() for shift in range(60))
    assert ws.learn(before, after, workers=1).counts["infeasible"] == 15


def test_the_rate_is_high_on_chance_and_low_on_influence():
    coins = ws.learn(trajectory("equal", 30, 12, 0), surrogates=5, workers=1).control
    assert (coins.surrogates, coins.agents) == (5, 30)
    assert coins.chance_edges == pytest.approx(coins.edges, rel=0.3)
    assert coins.false_discovery_rate > 0.6
    opinions = ws.simulate(ws.network("karate"), 40)
    real = ws.learn(opinions, certain=True, workers=1).control
    assert real.agents < 34 < real.strong
    assert max(real.false_discovery_rate, real.strong_false_discovery_rate) < 0.1


def test_a_control_changes_nothing_and_says_when_it_is_missing(cli):
    cli("simulate florentine --samples 20 --noise 0.05 -o o.csv")
    runs = [cli(f"learn o.csv --noisy --probabilities --json --surrogates {k}").json for k in "02"]
    assert (runs[0]["control"], runs[1]["control"]["surrogates"]) == (None, 2)
    assert runs[0]["agents"] == runs[1]["agents"]
    assert "control on 4 agents: chance gives" in cli("learn o.csv --noisy").out
    assert "no control was run" in cli("learn o.csv --noisy --time-limit 1000").out


def test_empty_sets_are_counted_apart(cli):
    graph = nx.compose(nx.empty_graph(6, nx.DiGraph), nx.DiGraph([(0, 1), (1, 2)]))
    ws.write_opinions(ws.simulate(graph, 60), "o.csv")
    nx.write_gml(graph, "g.gml")
    shown = cli("learn o.csv --truth g.gml").out
    assert "2 of 2 sets are exact, and apart from those 4 of 4 empty ones" in shown


def test_a_preference_for_one_opinion_is_no_reason_to_try_signs():
    states = np.where(np.random.default_rng(0).random((400, 9)) < 0.8, 1, -1)
    diagnoses = ws.learn(states, noisy=True, workers=1).diagnoses
    assert "no-influence" in diagnoses
    assert "signs" not in diagnoses


@pytest.mark.slow
def test_many_agents_with_few_examples_keep_their_edges():
    graph = nx.barabasi_albert_graph(300, 4, 1)
    opinions = ws.simulate(graph, 55, noise=0.05)
    learned = ws.learn(opinions, undirected=True, noisy=True, truth=graph, workers=1)
    assert learned.recovery.f1 > 0.92
