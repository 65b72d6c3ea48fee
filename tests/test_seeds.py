"""Seeds are stored data: released families and heuristics keep giving the same results.

`samples/seeds-0.2.0.json` holds digests of what that release gave. Message passing is left out,
since its floating-point sums may differ between processors.
"""

import hashlib
import json
from pathlib import Path

import pytest

import whosways as ws

RELEASED = json.loads((Path(__file__).parent / "samples" / "seeds-0.2.0.json").read_text())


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


@pytest.mark.parametrize("spec", RELEASED["families"])
def test_a_family_gives_the_released_instances(spec):
    assert family_digest(spec) == RELEASED["families"][spec]


@pytest.mark.parametrize("method", RELEASED["heuristics"])
def test_a_heuristic_gives_the_released_sets(method):
    assert heuristic_digest(method) == RELEASED["heuristics"][method]


@pytest.mark.parametrize("network", RELEASED["simulations"])
def test_a_simulation_gives_the_released_opinions(network):
    assert simulation_digest(network) == RELEASED["simulations"][network]
