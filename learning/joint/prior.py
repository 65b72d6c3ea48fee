"""The prior on edges, which is learned from the degrees that the inference arrives at.

The odds of j → i are a density, times a factor for i's in-degree, times one for j's out-degree.
This is the β-model, which is the configuration model while edges are rare. Both factors follow a
gamma distribution of mean 1, whose shape is learned too. So degrees may be as alike as in a random
network, or as unequal as in a social one.

In a directed network the two edges of a pair depend on each other. A learned `reciprocity` of 0
makes them independent, and 1 makes them mutual as often as their probabilities allow.
"""

from typing import NamedTuple

import numpy as np

from whosways.instances.arrays import Array, Ints
from whosways.learning.joint.model import OPEN, PossibleEdges, reverse_of, source_of
from whosways.runtime.jit.kernels import jit_inline, jit_no_alloc
from whosways.runtime.jit.slices import SLICE_WORK

#: The range of the gamma shape. Thin data hides hubs, and a higher shape would rule them out.
_SHAPES = 0.7, 8.0
#: The start is this mean degree, up to this density. From too sparse a start it does not recover.
_FIRST_DEGREE = 10
_DENSEST_START = 0.3
_MOST_RECIPROCITY = 0.995
#: A pseudo-count of edges that are not returned, which keeps a few edges from proving reciprocity.
_PSEUDO_ONE_WAY_EDGES = 1
#: The first index of the factors.
IN, OUT = range(2)
#: The fields of `DegreeSums.mutual`: the mutual edges that are seen, that independence would give,
#: and that are possible at most.
_MUTUAL, _BY_CHANCE, _AT_MOST = range(3)


class PriorOdds(NamedTuple):
    """The prior odds of j → i are `factors[IN, i] * factors[OUT, j]`.

    `weights` has the number of edges that each factor was learned from, pseudo-counts included.
    """

    factors: Array
    weights: Array
    reciprocity: float


class DegreeSums(NamedTuple):
    """Each agent's two degrees under the marginals and under the prior, and the mutual edges."""

    seen: Array
    expected: Array
    mutual: Array


@jit_inline
def pair_probabilities(
    own: float, back: float, reciprocity: float
) -> tuple[float, float, float, float]:
    """The joint distribution of an edge and its reverse, which have these odds.

    It returns the probabilities of neither, of the edge alone, of the reverse alone, and of both.
    """
    own = own / (1 + own)
    back = back / (1 + back)
    both = own * back + reciprocity * (min(own, back) - own * back)
    return 1 - own - back + both, own - both, back - both, both


@jit_no_alloc
def sum_degrees(
    edges: PossibleEdges, marginals: Array, odds: PriorOdds, totals: DegreeSums, targets: Ints
) -> None:
    seen, expected, mutual = totals
    in_factors = odds.factors[IN]
    out_factors = odds.factors[OUT]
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
            marginal = marginals[edge]
            prior = 1 - 1 / (1 + in_factors[target] * out_factors[source])
            own += marginal
            own_expected += prior
            seen[OUT, source] += marginal
            expected[OUT, source] += prior
            reverse = -1 if edges.undirected else reverse_of(edges, target, edge)
            if reverse >= 0 and edges.states[reverse] == OPEN:
                back = 1 - 1 / (1 + in_factors[source] * out_factors[target])
                by_chance = by_chance + prior * back
                at_most = at_most + min(prior, back)
                pairs += marginal * marginals[reverse] if marginal else 0.0
        seen[IN, target] = own
        expected[IN, target] = own_expected
        mutual[_MUTUAL] += pairs
        mutual[_BY_CHANCE] += by_chance
        mutual[_AT_MOST] += at_most


class DegreePrior:
    """The prior's parameters. It describes only the edges that are OPEN."""

    def __init__(self, edges: PossibleEdges) -> None:
        agents = len(edges.starts) - 1
        targets = np.count_nonzero(np.diff(edges.starts))
        density = min(_DENSEST_START, _FIRST_DEGREE * targets / max(1, len(edges.states)))
        self.edges = edges
        self.density = density
        self.batches = np.array_split(np.arange(agents), len(edges.states) // SLICE_WORK + 1)
        self.relative = np.ones((2, agents))
        self.shapes = np.full((2, 1), 3.0)
        self.odds = PriorOdds(np.full((2, agents), density**0.5), np.full((2, agents), np.inf), 0.0)

    def learn(
        self, marginals: Array, rng: np.random.Generator | None = None, covariance: float = 0
    ) -> None:
        """Make one step of expectation maximisation; or with `rng`, draw from the posterior.

        `covariance` is the sum of all edges' covariances with their reverses.
        """
        totals = DegreeSums(np.zeros_like(self.relative), np.zeros_like(self.relative), np.zeros(3))
        seen, expected, mutual = totals
        for targets in self.batches:
            sum_degrees(self.edges, marginals, self.odds, totals, targets)
        growth = (seen[IN].sum() + 1) / (expected[IN].sum() + 1)
        # Each factor's posterior is a gamma distribution with these shapes and rates.
        weights = self.shapes + seen
        rates = self.shapes + growth * expected / self.relative
        if rng is None:
            relative = weights / rates
            uncertainty = weights / rates**2
        else:
            relative = np.maximum(rng.gamma(weights) / rates, 1e-6)
            uncertainty = 0 * rates
        if self.edges.undirected:
            relative[OUT] = relative[IN]
        else:
            # Returned edges make an agent's two degrees alike.
            blend = self.odds.reciprocity**2 / 2
            relative = (1 - blend) * relative + blend * relative[::-1]
        means = relative.mean(axis=1, keepdims=True)
        variances = (relative.var(axis=1) + uncertainty.mean(axis=1))[:, None] / means**2
        self.shapes = np.clip(1 / np.maximum(variances, 1e-9), *_SHAPES)
        self.relative = relative / means
        self.density = min(self.density * growth, 1e3)
        by_chance = mutual[_BY_CHANCE] * growth**2
        most_excess = max(0, mutual[_AT_MOST] * growth - by_chance) + _PSEUDO_ONE_WAY_EDGES
        reciprocity = np.clip(
            (mutual[_MUTUAL] + covariance - by_chance) / most_excess, 0, _MOST_RECIPROCITY
        )
        self.odds = PriorOdds(self.relative * self.density**0.5, weights, float(reciprocity))
