"""The prior on edges, which is learned from the degrees that the inference arrives at.

The odds of j → i are density × openness[i] × reach[j]: the β-model, which is the configuration
model while edges are rare. Both factors follow a gamma law of mean 1, whose shape is learned too,
so that degrees may be as alike as in a random network or as unequal as in a social one.

In a directed network the two edges of a pair depend on each other: a learned `reciprocity` of 0
makes them independent, and 1 as often mutual as their probabilities allow.
"""

from typing import NamedTuple

import numpy as np

from whosways.instances.arrays import Array, Ints
from whosways.runtime.jit.kernels import SLICE_WORK, inner_kernel, lean_kernel
from whosways.studies.learning.joint.model import OPEN, Edges, reverse_of, source_of

_SHAPES = 0.7, 8.0  # the least and the most: thin data hides hubs, and would rule them out
_FIRST_DEGREE = 10
_DENSEST_START = 0.3  # too sparse a start does not recover
_MOST_RECIPROCITY = 0.995
_SCEPTICISM = 1  # imagined edges that are not returned
IN, OUT = range(2)
_MUTUAL, _BY_CHANCE, _AT_MOST = range(3)  # numbers of mutual edges


class Odds(NamedTuple):
    """Those of j → i are `factors[IN, i] * factors[OUT, j]`."""

    factors: Array
    weights: Array  # the edges, real and imagined, that each factor was learned from
    reciprocity: float


class Tally(NamedTuple):
    seen: Array  # each agent's degrees
    expected: Array  # those that the prior gives
    mutual: Array


@inner_kernel
def pair_chances(own: float, back: float, reciprocity: float) -> tuple[float, float, float, float]:
    """For an edge and its reverse with these odds: neither, only the one, only the other, both."""
    own = own / (1 + own)
    back = back / (1 + back)
    both = own * back + reciprocity * (min(own, back) - own * back)
    return 1 - own - back + both, own - both, back - both, both


@lean_kernel
def add_up(edges: Edges, chances: Array, odds: Odds, tally: Tally, targets: Ints) -> None:
    (seen, expected, mutual) = tally
    openness = odds.factors[IN]
    reach = odds.factors[OUT]
    for target in targets:
        own = 0.0
        own_expected = 0.0
        pairs = 0.0
        by_chance = 0.0
        at_most = 0.0
        for edge in range(edges.starts[target], edges.starts[target + 1]):
            if edges.states[edge] != OPEN:
                continue
            source = source_of(edges, target, edge)
            chance = chances[edge]
            prior = 1 - 1 / (1 + openness[target] * reach[source])
            own = own + chance
            own_expected = own_expected + prior
            seen[OUT, source] += chance
            expected[OUT, source] += prior
            reverse = -1 if edges.undirected else reverse_of(edges, target, edge)
            if reverse >= 0 and edges.states[reverse] == OPEN:
                back = 1 - 1 / (1 + openness[source] * reach[target])
                by_chance = by_chance + prior * back
                at_most = at_most + min(prior, back)
                pairs += chance * chances[reverse] if chance else 0.0
        seen[IN, target] = own
        expected[IN, target] = own_expected
        mutual[_MUTUAL] += pairs
        mutual[_BY_CHANCE] += by_chance
        mutual[_AT_MOST] += at_most


class DegreePrior:
    """`edges` says which are unknown: the prior describes those alone."""

    def __init__(self, edges: Edges) -> None:
        agents = len(edges.starts) - 1
        density = min(_DENSEST_START, _FIRST_DEGREE * agents / max(1, len(edges.states)))
        self.edges = edges
        self.density = density
        self.batches = np.array_split(np.arange(agents), len(edges.states) // SLICE_WORK + 1)
        self.relative = np.ones((2, agents))
        self.shapes = np.full((2, 1), 3.0)
        self.odds = Odds(np.full((2, agents), density**0.5), np.full((2, agents), np.inf), 0.0)

    def learn(
        self, chances: Array, rng: np.random.Generator | None = None, covariance: float = 0
    ) -> None:
        """One step of EM; or with `rng`, a draw from the factors' posterior.

        `covariance` is that of each edge with its reverse, in all.
        """
        seen, expected, mutual = tally = Tally(0 * self.relative, 0 * self.relative, np.zeros(3))
        for targets in self.batches:
            add_up(self.edges, chances, self.odds, tally, targets)
        growth = (seen[IN].sum() + 1) / (expected[IN].sum() + 1)
        weights = self.shapes + seen
        rates = self.shapes + growth * expected / self.relative
        if rng is None:
            relative = weights / rates
            doubt = weights / rates**2
        else:
            relative = np.maximum(rng.gamma(weights) / rates, 1e-6)
            doubt = 0 * rates
        if self.edges.undirected:
            relative[OUT] = relative[IN]
        else:  # returned edges make an agent's two degrees alike
            tie = self.odds.reciprocity**2 / 2
            relative = (1 - tie) * relative + tie * relative[::-1]
        means = relative.mean(axis=1, keepdims=True)
        variances = (relative.var(axis=1) + doubt.mean(axis=1))[:, None] / means**2
        self.shapes = np.clip(1 / np.maximum(variances, 1e-9), *_SHAPES)
        self.relative = relative / means
        self.density = min(self.density * growth, 1e3)
        by_chance = mutual[_BY_CHANCE] * growth**2
        room = max(0, mutual[_AT_MOST] * growth - by_chance) + _SCEPTICISM
        reciprocity = np.clip(
            (mutual[_MUTUAL] + covariance - by_chance) / room, 0, _MOST_RECIPROCITY
        )
        self.odds = Odds(self.relative * self.density**0.5, weights, float(reciprocity))
