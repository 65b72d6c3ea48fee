"""Approximate message passing (AMP) on all agents, which share a prior and perhaps their edges.

A visit to an agent is a sweep as in `heuristics/message_passing.py`, in four parts:

1. `update_marginals`: each edge's marginal, from its prior odds and the evidence for it.
2. `sum_votes`: the mean and the variance of each example's sum of votes.
3. `update_residuals`: how far each example's outcome moves that sum.
4. `update_evidence`: what the agent's examples say about each edge, as log-odds.

An edge's prior odds include the evidence for its reverse, so the two ends of an edge inform each
other. Between rounds of visits, the prior and the rate of noise are learned by expectation
maximisation.

The sum of the votes is taken as normal, which suits agents with many influencers and independent
opinions. An edge's prior never includes its own target's examples, or they would count twice.
"""

import math
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from whosways.instances.arrays import Array, Ints
from whosways.instances.instance import Name
from whosways.learning.joint.model import (
    LEAST_NOISE,
    MOST_NOISE,
    OPEN,
    PRESENT,
    Examples,
    JointModel,
    PossibleEdges,
    clamp,
    reverse_of,
    rhs_of,
    source_of,
    sources_into,
    span,
)
from whosways.learning.joint.prior import (
    IN,
    OUT,
    DegreePrior,
    PriorOdds,
    pair_probabilities,
)
from whosways.runtime.jit.kernels import jit_inline, jit_inner_no_alloc, jit_no_alloc

_LEAST_VARIANCE = 0.05
#: A smaller marginal is set to 0, so that sums of votes can skip its edge.
_NEGLIGIBLE = 1e-6
#: The first estimate of the noise, by whether any is expected. It is always learned, so that
#: unexpected noise is noticed.
_FIRST_NOISE = {True: 0.1, False: 0.02}
_ROUNDS = 100
#: An agent has converged once none of its marginals changes by this much.
_CONVERGED_CHANGE = 0.003
#: The part of the way to its new value that a marginal moves. Shorter steps in the later rounds end
#: most oscillations.
_EARLY_ROUNDS = 40
_EARLY_DAMPING = 0.5
_LATE_DAMPING = 0.2
#: Agents that have converged are visited only every so many rounds.
_FULL_ROUND_PERIOD = 4
#: The most agents times examples that are used. More would add memory, and little else.
_MOST_ENTRIES = 25_000_000
#: The evidence for an edge that is clamped.
_CLAMPED_LOG_ODDS = 10
#: Beyond this, the odds would overflow a float32.
_MOST_LOG_ODDS = 80
#: The rows of `JointAmpState.scratch`.
_LEAD, _VARIANCE, _CURVATURE = range(3)


class JointAmpState(NamedTuple):
    """The messages.

    Attributes
    ----------
    marginals, evidence
        For each edge: its probability, and the log-odds that its target's examples give it.
    residuals
        For each agent and example.
    flips
        For each agent, how many of its outcomes are expected to be flipped.
    covariances
        For each agent, the sum of its edges' covariances with their reverses.
    moved
        For each agent, the largest change of a marginal at its last visit.
    scratch
        For each example of the agent being visited: its sum's mean, variance and curvature.
    """

    marginals: Array
    evidence: Array
    residuals: Array
    flips: Array
    covariances: Array
    moved: Array
    scratch: Array


@jit_inline
def _prior_odds(
    edges: PossibleEdges, odds: PriorOdds, state: JointAmpState, target: int, edge: int
) -> tuple[float, float]:
    """An edge's odds from all but its target's examples, and its covariance with its reverse."""
    source = source_of(edges, target, edge)
    reverse = reverse_of(edges, target, edge)
    marginal = state.marginals[edge]
    factors = odds.factors
    weights = odds.weights
    # An edge must not raise its own prior through the degrees that it is part of.
    prior = factors[IN, target] * max(0.1, 1 - marginal / weights[IN, target])
    prior *= factors[OUT, source] * max(0.1, 1 - marginal / weights[OUT, source])
    if reverse < 0 or not (edges.undirected or odds.reciprocity):
        return prior, 0.0
    ratio = math.exp(np.float32(max(-_MOST_LOG_ODDS, min(state.evidence[reverse], _MOST_LOG_ODDS))))
    if edges.undirected:
        return prior * ratio, 0.0
    back = factors[IN, source] * factors[OUT, target]
    neither, only, only_back, both = pair_probabilities(prior, back, odds.reciprocity)
    returned = both * ratio / (only + both * ratio)
    prior = (only + both * ratio) / (neither + only_back * ratio)
    covariance = (
        marginal * (returned - state.marginals[reverse]) if state.evidence[reverse] else 0.0
    )
    return prior, covariance


@jit_inner_no_alloc
def update_marginals(
    edges: PossibleEdges, odds: PriorOdds, state: JointAmpState, target: int, step: float
) -> None:
    marginals = state.marginals
    moved = 0.0
    covariances = 0.0
    for edge in range(edges.starts[target], edges.starts[target + 1]):
        if edges.states[edge] == OPEN:
            prior, covariance = _prior_odds(edges, odds, state, target, edge)
            evidence = np.float32(max(-_MOST_LOG_ODDS, min(state.evidence[edge], _MOST_LOG_ODDS)))
            change = 1 - 1 / (1 + prior * math.exp(evidence)) - marginals[edge]
            marginal = marginals[edge] + step * change
            marginals[edge] = marginal if marginal > _NEGLIGIBLE else 0
            moved = max(moved, abs(change))
            covariances += covariance
    state.moved[target] = moved
    state.covariances[target] = covariances


@jit_no_alloc
def fill_log_odds(
    edges: PossibleEdges, odds: PriorOdds, state: JointAmpState, target: int, edge_log_odds: Array
) -> None:
    for place in range(len(edge_log_odds)):
        prior, _ = _prior_odds(edges, odds, state, target, edges.starts[target] + place)
        edge_log_odds[place] = max(-_CLAMPED_LOG_ODDS, min(math.log(prior), _CLAMPED_LOG_ODDS))


@jit_inner_no_alloc
def sum_votes(
    edges: PossibleEdges, examples: Examples, state: JointAmpState, target: int, has_missing: bool
) -> None:
    """The mean and the variance of each example's sum."""
    leads = state.scratch[_LEAD]
    variances = state.scratch[_VARIANCE]
    total = 0.0
    for k in range(len(leads)):
        leads[k] = 0
        variances[k] = 0
    for edge in range(edges.starts[target], edges.starts[target + 1]):
        marginal = state.marginals[edge]
        if marginal > 0:
            votes = examples.votes[source_of(edges, target, edge)]
            uncertainty = marginal - marginal * marginal
            total += uncertainty
            for k in range(len(leads)):
                leads[k] += marginal * np.float32(votes[k])
            if has_missing:
                for k in range(len(leads)):
                    variances[k] -= uncertainty * np.float32(votes[k] == 0)
    for k in range(len(leads)):
        variances[k] = max(variances[k] + total, _LEAST_VARIANCE)


@jit_inner_no_alloc
def update_residuals(examples: Examples, state: JointAmpState, target: int, noise: float) -> None:
    scratch = state.scratch
    residuals = state.residuals[target]
    flips = 0.0
    for k in range(len(residuals)):
        outcome = examples.outcomes[target, k]
        variance = scratch[_VARIANCE, k]
        # The Onsager term takes out the example's own effect on the marginals.
        lead = outcome * (scratch[_LEAD, k] - variance * residuals[k])
        u = (lead - rhs_of(examples, target, k) + 0.5) / math.sqrt(variance)
        residuals[k] = 0
        scratch[_CURVATURE, k] = 0
        if outcome and u < 6:
            explained = math.erfc(-u / math.sqrt(2)) / 2
            likelihood = noise + (1 - 2 * noise) * explained
            slope = (1 - 2 * noise) * math.exp(-u * u / 2) / math.sqrt(2 * math.pi) / likelihood
            flips += noise * (1 - explained) / likelihood
            residuals[k] = outcome * slope / math.sqrt(variance)
            scratch[_CURVATURE, k] = slope * (slope + u) / variance
    state.flips[target] = flips


@jit_inner_no_alloc
def update_evidence(
    edges: PossibleEdges, examples: Examples, state: JointAmpState, target: int, has_missing: bool
) -> None:
    residuals = state.residuals[target]
    curvatures = state.scratch[_CURVATURE]
    total = 0.0
    for k in range(len(residuals)):
        total += curvatures[k]
    for edge in range(edges.starts[target], edges.starts[target + 1]):
        if edges.states[edge] != OPEN:
            continue
        votes = examples.votes[source_of(edges, target, edge)]
        field = np.float32(0)
        unseen = np.float32(0)
        for k in range(len(residuals)):
            field += residuals[k] * np.float32(votes[k])
        if has_missing:
            for k in range(len(residuals)):
                unseen += curvatures[k] * np.float32(votes[k] == 0)
        state.evidence[edge] = field + max(0, total - unseen) * (state.marginals[edge] - 0.5)


class _AmpSettings(NamedTuple):
    """The rate of flips, the damping, and whether any opinion is missing."""

    noise: float
    step: float
    has_missing: bool


@jit_no_alloc
def visit(
    edges: PossibleEdges,
    examples: Examples,
    odds: PriorOdds,
    state: JointAmpState,
    settings: _AmpSettings,
    agents: Ints,
) -> None:
    for target in agents:
        update_marginals(edges, odds, state, target, settings.step)
        sum_votes(edges, examples, state, target, settings.has_missing)
        update_residuals(examples, state, target, settings.noise)
        update_evidence(edges, examples, state, target, settings.has_missing)


class JointAmp:
    """Message passing on one model. The agents in `clamped` keep the sets given there."""

    def __init__(self, model: JointModel, clamped: Mapping[int, Collection[Name]]) -> None:
        edges = model.edges._replace(states=model.edges.states.copy()) if clamped else model.edges
        evidence = np.zeros(len(edges.states), np.float32)
        for target, members in clamped.items():
            own = span(edges, target)
            clamp(edges, target, np.array(list(members)))
            log_odds = np.where(edges.states[own] == PRESENT, _CLAMPED_LOG_ODDS, -_CLAMPED_LOG_ODDS)
            evidence[own] = log_odds * (model.edges.states[own] == OPEN)
        self.model = model
        self.edges = edges
        agents = model.agents
        self.prior = DegreePrior(model.edges)
        self.noise = _FIRST_NOISE[model.noisy]
        votes, outcomes, tau = model.examples
        used = min(votes.shape[1], max(100, _MOST_ENTRIES // agents))
        self.examples = Examples(
            np.ascontiguousarray(votes[:, :used]), np.ascontiguousarray(outcomes[:, :used]), tau
        )
        self.counts = np.count_nonzero(self.examples.outcomes, axis=1)
        self.has_missing = not self.examples.votes.all()
        self.state = JointAmpState(
            marginals=(edges.states == PRESENT).astype(np.float32),
            evidence=evidence,
            residuals=np.zeros((agents, used), np.float32),
            flips=np.zeros(agents),
            covariances=np.zeros(agents),
            moved=np.zeros(agents),
            scratch=np.empty((3, used), np.float32),
        )

    def run(self) -> None:
        """Visit the agents in rounds, until they have converged or time runs out."""
        state = self.state
        everyone = np.arange(self.model.agents)
        open_agents = np.flatnonzero(
            [OPEN in self.edges.states[span(self.edges, i)] for i in range(len(everyone))]
        )
        self._visit(everyone, step=1.0)
        for number in range(_ROUNDS):
            is_full_round = (number + 1) % _FULL_ROUND_PERIOD == 0 or number < _FULL_ROUND_PERIOD
            agents = (
                open_agents if is_full_round else np.flatnonzero(state.moved >= _CONVERGED_CHANGE)
            )
            self._visit(agents, _EARLY_DAMPING if number < _EARLY_ROUNDS else _LATE_DAMPING)
            if self.model.expired() or (is_full_round and state.moved.max() < _CONVERGED_CHANGE):
                break
            self.prior.learn(state.marginals, covariance=state.covariances.sum())
            rate = state.flips.sum() / max(1, self.counts.sum())
            self.noise = min(MOST_NOISE, max(LEAST_NOISE, rate))
            self.model.advance()

    def edge_log_odds(self, target: int) -> Array:
        """The log-odds of each edge into an agent, from everything but that agent's examples."""
        edge_log_odds = np.empty(len(sources_into(self.edges, target)))
        fill_log_odds(self.edges, self.prior.odds, self.state, target, edge_log_odds)
        return edge_log_odds

    def _visit(self, agents: Ints, step: float) -> None:
        settings = _AmpSettings(float(self.noise), step, self.has_missing)
        votes = self.examples.votes
        work = (len(self.edges.states) // len(votes) + 100) * (votes.shape[1] + 100)
        for batch in self.model.batches(agents, work // 4):
            visit(self.edges, self.examples, self.prior.odds, self.state, settings, batch)
