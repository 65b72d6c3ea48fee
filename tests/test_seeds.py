"""Seeds are stored data: released families and heuristics keep giving the same results.

`samples/seeds-VERSION.json` holds digests of what was new in that release. Message passing is left
out, since its floating-point sums may differ between processors.
"""

import hashlib
import json
from pathlib import Path

import networkx as nx
import pytest

import whosways as ws
from whosways.studies.generation.families import FAMILIES

SAMPLES = sorted(Path(__file__).with_name("samples").glob("seeds-*.json"))


def released(kind):
    return [pair for path in SAMPLES for pair in json.loads(path.read_text()).get(kind, {}).items()]


def digest(value):
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]


def family_digest(spec):
    items = [
        *ws.generate(spec, 3, seed=11),
        *ws.generate(spec, 2, seed=12, shuffle=True),
    ]
    return digest([(i.instance.matching.tolist(), i.instance.changed.tolist()) for i in items])


def heuristic_digest(method):
    items = [*ws.generate("planted:n=16,m=40", 40, seed=3), *ws.generate("paper", 40, seed=4)]
    errors = {"max_errors": 2} if "tolerant" in method else {}
    results = [ws.solve(i.instance, method, seed=k, **errors) for k, i in enumerate(items)]
    return digest([result.influencers for result in results])


def simulation_digest(network):
    graph = ws.network(network, seed=5)
    opinions = ws.simulate(graph, 4, steps=3, noise=0.1, misreport=0.1, seed=6)
    return digest((opinions.before.tolist(), opinions.after.tolist()))


def influence_digest(influence):
    graph = ws.network("erdos-renyi:n=20,p=0.3", seed=5)
    nx.set_edge_attributes(graph, dict.fromkeys(sorted(graph.edges)[::3], -1), "sign")
    opinions = ws.simulate(graph, 4, steps=3, noise=0.1, seed=6, influence=influence)
    return digest((opinions.before.tolist(), opinions.after.tolist()))


@pytest.mark.parametrize(("spec", "expected"), released("families"))
def test_a_family_gives_the_released_instances(spec, expected):
    assert family_digest(spec) == expected


@pytest.mark.parametrize(("method", "expected"), released("heuristics"))
def test_a_heuristic_gives_the_released_sets(method, expected):
    assert heuristic_digest(method) == expected


@pytest.mark.parametrize(("network", "expected"), released("simulations"))
def test_a_simulation_gives_the_released_opinions(network, expected):
    assert simulation_digest(network) == expected


@pytest.mark.parametrize(("influence", "expected"), released("influences"))
def test_signs_give_the_released_opinions(influence, expected):
    assert influence_digest(influence) == expected


def test_every_family_is_pinned():
    assert {spec.partition(":")[0] for spec, _ in released("families")} == set(FAMILIES)
