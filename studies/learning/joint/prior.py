"""The prior on edges, which is learned from the degrees that the inference arrives at.

The odds of j → i are density × openness[i] × reach[j]: the β-model, which is the configuration
model while edges are rare. Both factors follow a gamma law of mean 1, whose shape is learned too,
so that degrees may be as alike as in a random network or as unequal as in a social one.
"""

from typing import NamedTuple

import numpy as np

from whosways.instances.arrays import Array, Ints
from whosways.runtime.compiled import SLICE_WORK, lean_kernel
from whosways.studies.learning.joint.model import OPEN, Edges, source_of

_SHAPES = 0.7, 8.0  # the least and the most: thin data hides hubs, and would rule them out
_FIRST_DEGREE, _DENSEST_START = 10, 0.3  # too sparse a start does not recover
IN, OUT = range(2)


class Odds(NamedTuple):
    """Those of j → i are `factors[IN, i] * factors[OUT, j]`."""

    factors: Array
    weights: Array  # the edges, real and imagined, that each factor was learned from


@lean_kernel
def add_degrees(edges: Edges, chances: Array, odds: Odds, degrees: Array, targets: Ints) -> None:
    """Each agent's degrees under these chances, and under the prior alone."""
    reach, seen, expected = odds.factors[OUT], degrees[0], degrees[1]
    for target in targets:
        openness = odds.factors[IN, target]
        own, own_expected = 0.0, 0.0
        for edge in range(edges.starts[target], edges.starts[target + 1]):
            source = source_of(edges, target, edge)
            if edges.states[edge] == OPEN:
                prior = 1 - 1 / (1 + openness * reach[source])
                own, own_expected = own + chances[edge], own_expected + prior
                seen[OUT, source] += chances[edge]
                expected[OUT, source] += prior
        seen[IN, target], expected[IN, target] = own, own_expected


class DegreePrior:
    """`edges` says which are unknown: the prior describes those alone."""

    def __init__(self, edges: Edges) -> None:
        agents = len(edges.starts) - 1
        density = min(_DENSEST_START, _FIRST_DEGREE * agents / max(1, len(edges.states)))
        self.edges, self.density = edges, density
        self.batches = np.array_split(np.arange(agents), len(edges.states) // SLICE_WORK + 1)
        self.relative, self.shapes = np.ones((2, agents)), np.full((2, 1), 3.0)
        self.odds = Odds(np.full((2, agents), density**0.5), np.full((2, agents), np.inf))

    def learn(self, chances: Array, rng: np.random.Generator | None = None) -> None:
        """One step of EM; or with `rng`, a draw from the factors' posterior."""
        seen, expected = degrees = np.zeros((2, *self.relative.shape))
        for targets in self.batches:
            add_degrees(self.edges, chances, self.odds, degrees, targets)
        growth = (seen[IN].sum() + 1) / (expected[IN].sum() + 1)
        weights, rates = self.shapes + seen, self.shapes + growth * expected / self.relative
        if rng is None:
            relative, doubt = weights / rates, weights / rates**2
        else:
            relative, doubt = np.maximum(rng.gamma(weights) / rates, 1e-6), 0 * rates
        if self.edges.undirected:
            relative[OUT] = relative[IN]
        means = relative.mean(axis=1, keepdims=True)
        variances = (relative.var(axis=1) + doubt.mean(axis=1))[:, None] / means**2
        self.shapes = np.clip(1 / np.maximum(variances, 1e-9), *_SHAPES)
        self.relative, self.density = relative / means, min(self.density * growth, 1e3)
        self.odds = Odds(self.relative * self.density**0.5, weights)
