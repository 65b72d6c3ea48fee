"""The model to beat: an agent who ignores everyone, and changes its opinion at a rate of its own.

Joint inference alone cannot prefer that model. It has one rate of noise for all, so an agent who
changes more often is given influencers. And on a trajectory, the opinions of strangers agree for
long stretches, so that some large set fits by chance. Message passing takes those examples for
independent. A Markov chain stays near that set, since every smaller one but the empty set fits
worse.

So the two models are compared for each agent by their marginal likelihoods, which charge for the
choice of the set. That of influence is estimated by annealed importance sampling (Neal, 2001),
which starts from the prior. The share of agents who ignore everyone is inferred too, so that thin
data which follows the model loses nothing.
"""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np

from whosways.instances.arrays import Array, Flags, Ints, Signs
from whosways.learning.joint import chain
from whosways.learning.joint.model import OPEN, PRESENT, JointModel, sources_into, span
from whosways.learning.joint.prior import IN, OUT, PriorOdds

#: With this logarithm of a Bayes factor for one set alone, an agent needs no sampling.
_DECISIVE = 8.0
#: How alike the agents' own rates may be, in examples.
_CONCENTRATIONS = (2, 6, 20, 60, 200)
_CHAINS = 2
_TEMPERATURES = 24
#: So few chains mostly fall short of the logarithm, by about this. It is made up where that could
#: cost true edges.
_SHORTFALL = 1.0
#: This stands for no cost, at which the first steps fill the sets that were drawn empty.
_LEAST_COST = 1e-3
#: At each temperature, an agent gets this many steps for each expected influencer, and for two
#: more.
_STEPS_PER_INFLUENCER = 2
#: So many agents are tried first. If they hardly suggest that anyone ignores the others, that is
#: all.
_FIRST_AGENTS = 24
_NEGLIGIBLE_SHARE = 0.1
#: The most operations for the first agents, and for all.
_FIRST_BUDGET = 1e9
_BUDGET = 2.5e10
#: The shares of agents who ignore everyone that are weighed. Half of the prior is on the first.
_SHARES = np.linspace(0, 0.999, 101)


def influenced_probabilities(
    model: JointModel,
    odds: PriorOdds,
    noise: float,
    guesses: Sequence[Iterable[Sequence[int]]],
    is_sceptical: bool,
    is_chained: bool,
) -> Array:
    """For each agent, the probability that it has influencers. `guesses` has its likely sets.

    `is_sceptical` says that the data as a whole shows no sign of influence, and `is_chained` that
    it consists of trajectories.
    """
    comparison = _ModelComparison(model, odds._replace(reciprocity=0.0), noise, is_sceptical)
    agents = np.arange(model.agents)
    log_factors = np.array(
        [max(comparison.log_factor_of(i, own) for own in guesses[i]) for i in range(model.agents)]
    )
    rng = np.random.default_rng(model.seed)
    doubtful = rng.permutation(agents[(log_factors < _DECISIVE) & comparison.has_a_choice])
    work = comparison.work[doubtful].cumsum()
    first = doubtful[work <= _FIRST_BUDGET][:_FIRST_AGENTS]
    rest = doubtful[work <= _BUDGET][len(first) :]
    # An agent that is not sampled has no evidence either way.
    lower_bounds = log_factors.copy()
    log_factors[doubtful] = 0
    for batch in (first, rest):
        if not len(batch) or model.expired():
            break
        samples = comparison.sampled(batch, rng)
        estimates = np.logaddexp.reduce(samples) - math.log(_CHAINS)
        log_factors[batch] = np.maximum(lower_bounds[batch], estimates)
        if not is_sceptical:
            log_factors[batch] += _SHORTFALL
        if not (is_sceptical or is_chained):
            # Chains that differ fall further short. Many agents would add that up to false
            # evidence, and without trajectories no large set fits by chance.
            log_factors[batch] += np.ptp(samples, axis=0).mean()
        if _posterior(log_factors[batch]).mean() > 1 - _NEGLIGIBLE_SHARE:
            break
    return np.ones(model.agents) if model.expired() else _posterior(log_factors)


def _posterior(log_factors: Array) -> Array:
    """Each agent's probability of being influenced, over all shares of those who are not."""
    influenced = (1 - _SHARES[:, None]) * np.exp(log_factors.clip(-50, 50))
    either = influenced + _SHARES[:, None]
    log_weights = np.log(either).sum(axis=1)
    log_weights[0] += math.log(len(_SHARES))
    weights = np.exp(log_weights - log_weights.max())
    probabilities: Array = weights @ (influenced / either) / weights.sum()
    return probabilities


class _ModelComparison:
    """Logarithms of the Bayes factor for influence. `work` has the operations to sample each."""

    def __init__(
        self, model: JointModel, odds: PriorOdds, noise: float, is_sceptical: bool
    ) -> None:
        self.model = model
        self.odds = odds
        self.error_cost = math.log((1 - noise) / noise)
        votes, outcomes, _ = model.examples
        counts = np.count_nonzero(outcomes, axis=1)
        own_rate = _own_rate_likelihoods(votes, outcomes, is_sceptical)
        #: The factor for a set without errors that the prior is sure of.
        self.best = counts * math.log(1 - noise) - own_rate
        degrees = np.array([self._prior(i).sum() for i in range(model.agents)])
        self.has_a_choice = (degrees > 0) & (model.max_size > 0)
        self.steps = _STEPS_PER_INFLUENCER * (degrees.astype(np.int64) + 2)
        self.step_work = chain.step_work(model.edges._replace(undirected=False), model.examples)
        self.work = _CHAINS * _TEMPERATURES * self.steps * self.step_work

    def _prior(self, target: int) -> Array:
        edges = self.model.edges
        factors = self.odds.factors
        odds = factors[IN, target] * factors[OUT, sources_into(edges, target)]
        states = edges.states[span(edges, target)]
        prior: Array = np.where(states == OPEN, odds / (1 + odds), states == PRESENT)
        return prior

    def log_factor_of(self, target: int, members: Sequence[int]) -> float:
        """One set's term, which is a lower bound. An agent with a required edge is influenced."""
        edges = self.model.edges
        if PRESENT in edges.states[span(edges, target)]:
            return math.inf
        if not members:
            return -math.inf
        votes, outcomes, tau = self.model.examples
        leads = outcomes[target] * votes[list(members)].sum(axis=0, dtype=np.int32)
        needs = np.where(votes[target] != outcomes[target], tau + 1, -tau)
        errors = np.count_nonzero((leads < needs) & (outcomes[target] != 0))
        prior = self._prior(target)
        is_member = np.isin(sources_into(edges, target), members)
        log_prior = np.log(np.where(is_member, prior, 1 - prior).clip(1e-300)).sum()
        log_prior -= math.log(max(1 - np.prod(1 - prior), 1e-300))
        return float(self.best[target] - self.error_cost * errors + log_prior)

    def sampled(self, targets: Ints, rng: np.random.Generator) -> Array:
        """A row for each chain, which follows a set from the prior as errors grow in cost."""
        model = self.model
        edges = model.edges._replace(undirected=False)
        state = chain.new_chain(edges, model.examples, int(rng.integers(2**62)))
        start = np.zeros(len(edges.states), np.float32)
        for target in targets:
            start[span(edges, target)] = self._prior(target)
        order = np.repeat(targets, self.steps[targets])
        costs = self.error_cost * np.linspace(0, 1, _TEMPERATURES + 1) ** 2
        log_weights = np.zeros((_CHAINS, len(targets)))
        for own in log_weights:
            chain.clear(edges, state, targets)
            chain.randomise(edges, state, model.max_size, targets, start)
            for cost, next_cost in pairwise(costs):
                wanted = chain.TargetDistribution.at(
                    max(cost, _LEAST_COST), self.odds, model.max_size, False
                )
                wanted = wanted._replace(allows_empty=False)
                for batch in model.batches(order, int(self.step_work.max())):
                    chain.sweep(edges, state, wanted, batch, start[:0])
                own -= (next_cost - cost) * state.errors[targets]
        log_factors: Array = log_weights + self.best[targets]
        return log_factors


def _own_rate_likelihoods(votes: Signs, outcomes: Signs, is_sceptical: bool) -> Array:
    """Logarithms, for rates that are uniform beforehand.

    If `is_sceptical`, the rates' distribution is fitted, and may depend on the agent's opinion.
    That also imitates a consensus, so it would lose true edges where there is influence.
    """
    has_example = outcomes != 0
    changed = votes * outcomes < 0

    def likelihoods(counted: Flags) -> Array:
        events = np.count_nonzero(changed & counted, axis=1)
        others = np.count_nonzero(counted, axis=1) - events
        mean = (events.sum() + 1) / (counted.sum() + 2)
        fitted = [(weight * mean, weight * (1 - mean)) for weight in _CONCENTRATIONS]
        shapes = fitted if is_sceptical else [(1, 1)]
        logs = (_log_beta(events + a, others + b) - _log_beta(a, b) for a, b in shapes)
        best: Array = max(logs, key=np.sum)
        return best

    if not is_sceptical:
        return likelihoods(has_example)
    by_opinion = likelihoods(has_example & (votes > 0)) + likelihoods(has_example & (votes < 0))
    return max(likelihoods(has_example), by_opinion, key=np.sum)


@np.vectorize
def _log_beta(a: float, b: float) -> float:
    return math.lgamma(a) + math.lgamma(b) - math.lgamma(a + b)
