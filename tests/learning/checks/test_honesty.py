"""`learn` makes no strong claim that its data does not bear, or else it says why to doubt it."""

import itertools
import subprocess
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from marks import short_and_long

import whosways as ws
from whosways.learning.checks.rewiring import _Edges, _rewired, rewiring_test
from whosways.learning.evidence import distinct_updates

GRAPH = ws.network("erdos-renyi:n=20,p=0.2", seed=1)


def updates(count, graph=GRAPH, **options):
    opinions = ws.simulate(graph, count, **options)
    return opinions.before.copy(), opinions.after.copy()


def shown(learned):
    return [(fit.influencers, fit.identified, fit.support) for fit in learned.fits.values()]


@pytest.mark.parametrize("mode", ["probabilities", "certain"])
def test_a_repeat_changes_nothing(mode):
    before, after = updates(10)
    signs = np.resize([1, 1, -1], 200)[:, None]
    signs[:10] = 1
    once = ws.learn(before, after, workers=1, **{mode: True})
    often = ws.learn(
        signs * np.tile(before, (20, 1)), signs * np.tile(after, (20, 1)), workers=1, **{mode: True}
    )
    assert shown(once) == shown(often)
    assert (once.pac, once.warnings) == (often.pac, often.warnings)
    assert mode == "certain" or once.probabilities.equals(often.probabilities)
    assert {(fit.examples, fit.distinct_examples) for fit in often.fits.values()} == {(200, 10)}


def test_under_noise_repeats_settle_their_own_outcome_and_no_more():
    before, after = (np.tile(part, (21, 1)) for part in updates(10))
    told = np.where(np.random.default_rng(0).random(after.shape) < 0.1, -after, after)
    assert (distinct_updates(before, told, noisy=True).after == after[:10]).all()
    learned = ws.learn(before, told, noisy=True, workers=1)
    assert not any(fit.identified and fit.influencers for fit in learned.fits.values())
    assert [fit.errors for fit in learned.fits.values()] >= (told != after).sum(axis=0).tolist()


def test_contradictory_repeats_are_infeasible_and_gaps_fill_each_other():
    before = [[1, -1, 1]] * 3
    learned = ws.learn(before, [[1, 0, 1], [-1, 1, 0], [0, 0, 1]], workers=1)
    assert [fit.status for fit in learned.fits.values()] == ["infeasible", "feasible", "feasible"]


@pytest.mark.parametrize("noise", [0, 0.1])
def test_a_tiny_network_is_identified_by_all_its_states(noise):
    graph = nx.DiGraph([(0, 1), (1, 2), (2, 0)])
    learned = ws.learn(ws.simulate(graph, 400, noise=noise), noisy=noise > 0, workers=1)
    assert shown(learned) == [((2,), True, ()), ((0,), True, ()), ((1,), True, ())]


def feasible_sets(before, after, target, rule):
    instance = ws.Instance.from_opinions(before, after, target, rule)
    return [set(instance.names(members)) for members in ws.solutions(instance).sets]


@pytest.mark.parametrize("rounds", short_and_long(12, 150))
def test_claims_hold_for_every_way_to_fill_the_gaps(rounds):
    rng = np.random.default_rng(0)
    claims = 0
    caught = 0
    for seed in range(rounds):
        rule = ["majority", "margin:1", "all-but:1"][seed % 3]
        graph = ws.network("erdos-renyi:n=6,p=0.5", seed=seed)
        before, after = updates(14, graph, rule=rule, seed=seed)
        gaps = (rng.integers(0, 14, 3), rng.integers(0, 6, 3))
        before[gaps] = 0
        sound = ws.learn(before, after, rule, certain=True, unrecorded="either", workers=1)
        default = ws.learn(before, after, rule, certain=True, workers=1)
        assert "unrecorded" not in sound.diagnoses
        for target in graph:
            sets = []
            for values in itertools.product([-1, 1], repeat=3):
                filled = before.copy()
                filled[gaps] = values
                sets += feasible_sets(filled, after, target, rule)
            for learned in (sound, default):
                fit = learned.fits[target]
                holds = fit.status == "feasible" and all(
                    set(fit.certain) <= one and not one & set(fit.excluded) for one in sets
                )
                assert holds or (learned is default and fit.rests_on_abstention)
                caught += not holds
            claims += len(sound.fits[target].certain)
    assert claims > rounds
    assert caught


def test_a_gap_that_nothing_rests_on_gets_no_warning():
    before, after = updates(300)
    before[0, 0] = 0
    quiet = ws.learn(before, after, candidates=nx.subgraph(GRAPH, range(1, 20)), workers=1)
    assert not any(fit.rests_on_abstention for fit in quiet.fits.values())
    with pytest.raises(ws.InputError, match="unrecorded either or noisy, not both"):
        ws.learn(before, after, noisy=True, unrecorded="either")


@pytest.mark.parametrize(("kind", "noise"), [("lazy", 0), ("lazy", 0.03), ("coin", 0.05)])
def test_an_agent_outside_the_model_is_named(kind, noise):
    before, after = updates(400, noise=noise)
    rng = np.random.default_rng(0)
    odd = max(GRAPH, key=GRAPH.in_degree)
    after[:, odd] = {
        "lazy": np.where(rng.random(400) < 0.8, before[:, odd], after[:, odd]),
        "coin": rng.choice([-1, 1], 400),
    }[kind]
    learned = ws.learn(before, after, noisy=True, workers=1)
    assert [agent for agent, fit in learned.fits.items() if fit.misfit] == [odd]
    assert not learned.fits[odd].identified
    assert learned.warnings[0].endswith(f": {odd}")


def test_nothing_is_identified_under_certain_until_it_is_proved(manual_clock):
    def stop_early(done, total):
        manual_clock.advance(1000 if done == 20 else 0)

    learned = ws.learn(*updates(300), certain=True, time_limit=100, progress=stop_early, workers=1)
    assert learned.counts["feasible"] == 20
    assert not any(fit.identified for fit in learned.fits.values())
    assert list(learned.diagnoses) == ["unproved"]


def test_adoption_data(cli):
    states = np.where(np.arange(13)[:, None] > np.arange(12), 1, -1)
    learned = ws.learn(states, certain=True, workers=1, output="edges.csv")
    certain = [
        edge for edge, facts in learned.graph.edges.items() if facts["backbone"] == "certain"
    ]
    assert certain == learned.weak_edges != []
    assert {"one-way", "weak-edges"} <= set(learned.diagnoses)
    assert Path("edges.csv").read_text().splitlines()[0].endswith("backbone,support")


def test_support_is_the_evidence_against_the_closest_rival():
    before, after = updates(30, seed=4)
    learned = ws.learn(before, after, certain=True, workers=1)
    for target, fit in learned.fits.items():
        instance = ws.Instance.from_opinions(before, after, target)
        outsiders = [[], *([str(j)] for j in GRAPH if j not in (target, *fit.influencers))]
        named = ws.Instance(instance.matching, instance.changed, agents=map(str, instance.agents))
        for member, support in zip(fit.influencers, fit.support, strict=True):
            rest = [str(j) for j in fit.influencers if j != member]
            assert support == min(len(ws.unexplained(named, rest + more)) for more in outsiders)


def test_an_unknown_rule_is_printed_with_the_rules_of_its_own_set(cli):
    opinions = ws.simulate(ws.network("florentine"), 12)
    learned = ws.learn(opinions, rule="unknown", workers=1)
    for agent, fit in learned.fits.items():
        fitting = [
            rule
            for rule in fit.fitting_rules
            if ws.is_feasible(opinions.instance(agent, rule), fit.influencers)
        ]
        assert list(fit.set_rules) == fitting
    assert any(fit.set_rules != fit.fitting_rules for fit in learned.fits.values())
    contradictory = ws.learn([[1, -1]] * 2, [[1, 1], [-1, 1]], rule="unknown", workers=1)
    assert contradictory.warnings[0].endswith("Try --noisy")


def test_thin_data_does_not_blame_the_model(cli):
    cli("simulate florentine --samples 2 -o two.csv")
    printed = cli("learn two.csv --workers 1").out
    assert "too thin to identify" in printed
    assert "too thin to tell whether the network beats a trivial predictor" in printed
    assert "than a trivial" not in printed
    assert "PAC" not in printed
    cli("simulate florentine --samples 100 --steps 5 --noise 0.1 -o runs.csv")
    assert "PAC" not in cli("learn runs.csv --noisy --workers 1").out
    cli("simulate florentine --samples 200 -o many.csv")
    printed = cli("learn many.csv --truth florentine --workers 1").out
    assert "guarantees an error" in printed
    assert "--truth errs on 0.0%" in printed
    assert "it is better (p = 0.001)" in printed


@pytest.mark.parametrize("undirected", [False, True])
def test_rewiring_keeps_the_degrees(undirected):
    graph = nx.gnm_random_graph(15, 40, seed=0, directed=not undirected)
    rewired = _rewired(_Edges(*np.array(graph.edges).T), 15, undirected, np.random.default_rng(0))
    other = type(graph)(zip(*rewired, strict=True))
    assert dict(other.degree) == dict(graph.degree)
    assert undirected or dict(other.in_degree) == dict(graph.in_degree)
    assert nx.number_of_selfloops(other) == 0
    assert len(graph.edges & other.edges) < 25


@pytest.mark.slow
def test_an_unrelated_network_gets_a_uniform_p_value(monkeypatch):
    monkeypatch.setattr("whosways.learning.checks.rewiring._MOST_REWIRINGS", 39)
    before, after = updates(40)
    values = []
    for seed in range(200):
        other = nx.gnm_random_graph(20, 50, seed=seed + 100, directed=seed % 2)
        sets = [set(other.to_directed().pred[agent]) for agent in range(20)]
        values.append(rewiring_test(sets, before, after, ws.Majority(), seed).p_value)
    assert 0.01 <= np.mean(np.array(values) <= 0.05) <= 0.09
    assert np.mean(values) == pytest.approx(0.52, abs=0.06)


@pytest.mark.parametrize("rounds", short_and_long(6, 60))
def test_order_and_the_names_of_the_opinions_change_nothing_that_is_proved(rounds):
    def proved(before, after, names, unrecorded):
        learned = ws.learn(before, after, certain=True, unrecorded=unrecorded, workers=1)
        return {
            names[i]: (
                fit.status,
                fit.identified,
                {*names[[*fit.certain]]},
                {*names[[*fit.excluded]]},
            )
            for i, fit in learned.fits.items()
        }

    rng = np.random.default_rng(0)
    names = np.arange(9)
    for seed in range(rounds):
        graph = ws.network("erdos-renyi:n=9,p=0.4", seed=seed)
        before, after = updates(7, graph, steps=3, noise=0.01, seed=seed)
        before *= rng.random(before.shape) > 0.02
        meaning = ["abstains", "either"][seed % 2]
        expected = proved(before, after, names, meaning)
        rows = rng.permutation(len(before))
        columns = rng.permutation(names)
        assert proved(before[rows], after[rows], names, meaning) == expected
        assert proved(before[:, columns], after[:, columns], columns, meaning) == expected
        assert proved(-before, -after, names, meaning) == expected


@pytest.mark.slow
def test_the_map_of_misspecified_worlds_meets_its_target():
    script = Path(__file__).parents[3] / "scripts/misspecified.py"
    finished = subprocess.run([sys.executable, script, "--quick"], capture_output=True, text=True)
    assert finished.returncode == 0, finished.stdout
    assert finished.stdout.count("| 5% |") == 16
    assert finished.stdout.count("15 × 24") == 10
