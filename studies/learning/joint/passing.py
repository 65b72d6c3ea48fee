"""Approximate message passing on all agents, which share a prior and perhaps their edges.

An agent's step is that of `heuristics.message_passing`. Besides, it tells each edge what its own
examples say of it, and the agent at the other end of an undirected edge hears that too. The sum of
the votes is taken as normal, which suits agents with many influencers and independent opinions.
"""

import math
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from whosways.instances.arrays import Array, Ints
from whosways.instances.instance import Name
from whosways.runtime.jit.kernels import inner_kernel, lean_kernel
from whosways.studies.learning.joint.model import (
    OPEN,
    PRESENT,
    Edges,
    Examples,
    Model,
    need_of,
    reverse_of,
    settle,
    source_of,
    sources_into,
    span,
)
from whosways.studies.learning.joint.prior import IN, OUT, DegreePrior, Odds, pair_chances

_LEAST_VARIANCE = 0.05
_NEGLIGIBLE = 1e-6  # a chance that adds nothing to a sum of votes
_LEAST_NOISE = 1e-4
_MOST_NOISE = 0.45
_FIRST_NOISE = {True: 0.1, False: 0.02}  # learned even where none is expected, to notice it
_ROUNDS = 100
_STILL = 0.003
_BOLD_ROUNDS = 40  # later steps are shorter, which ends most oscillations
_BOLD_STEP = 0.5
_LATE_STEP = 0.2  # of the way to its new value that a chance moves
_ROLL_CALL = 4  # agents at rest are visited only every so many rounds
_MOST_ENTRIES = 25_000_000  # examples beyond these would add memory, and little else
_DECISIVE = 10
_CLEAR = 80  # log-odds: those of a settled edge, and the most that a float32 holds
_LEAD, _VARIANCE, _CURVATURE = range(3)  # in `scratch`


class Beliefs(NamedTuple):
    chances: Array  # of each edge
    evidence: Array  # the log-odds that the target's examples give each edge
    pulls: Array  # each example's correction, for each agent
    flips: Array  # how many of each agent's outcomes are likely flipped
    covariances: Array  # of each agent's edges with their reverses, in all
    moved: Array  # the largest change of a chance at each agent's last step
    scratch: Array


@inner_kernel
def _expect(
    edges: Edges, odds: Odds, beliefs: Beliefs, target: int, edge: int
) -> tuple[float, float]:
    """An edge's odds from all but its target's examples, and its covariance with its reverse."""
    source = source_of(edges, target, edge)
    reverse = reverse_of(edges, target, edge)
    chance = beliefs.chances[edge]
    factors = odds.factors
    weights = odds.weights
    # An edge must not raise its own prior through the degrees that it is part of.
    prior = factors[IN, target] * max(0.1, 1 - chance / weights[IN, target])
    prior *= factors[OUT, source] * max(0.1, 1 - chance / weights[OUT, source])
    if reverse < 0 or not (edges.undirected or odds.reciprocity):
        return prior, 0.0
    ratio = math.exp(np.float32(max(-_CLEAR, min(beliefs.evidence[reverse], _CLEAR))))
    if edges.undirected:
        return prior * ratio, 0.0
    back = factors[IN, source] * factors[OUT, target]
    neither, only, only_back, both = pair_chances(prior, back, odds.reciprocity)
    returned = both * ratio / (only + both * ratio)
    prior = (only + both * ratio) / (neither + only_back * ratio)
    covariance = (
        chance * (returned - beliefs.chances[reverse]) if beliefs.evidence[reverse] else 0.0
    )
    return prior, covariance


@lean_kernel
def weigh_edges(edges: Edges, odds: Odds, beliefs: Beliefs, target: int, step: float) -> None:
    chances = beliefs.chances
    moved = 0.0
    covariances = 0.0
    for edge in range(edges.starts[target], edges.starts[target + 1]):
        if edges.states[edge] == OPEN:
            prior, covariance = _expect(edges, odds, beliefs, target, edge)
            evidence = np.float32(max(-_CLEAR, min(beliefs.evidence[edge], _CLEAR)))
            change = 1 - 1 / (1 + prior * math.exp(evidence)) - chances[edge]
            chance = chances[edge] + step * change
            chances[edge] = chance if chance > _NEGLIGIBLE else 0
            moved = max(moved, abs(change))
            covariances = covariances + covariance
    beliefs.moved[target] = moved
    beliefs.covariances[target] = covariances


@lean_kernel
def fill_merits(edges: Edges, odds: Odds, beliefs: Beliefs, target: int, merits: Array) -> None:
    for place in range(len(merits)):
        prior, _ = _expect(edges, odds, beliefs, target, edges.starts[target] + place)
        merits[place] = max(-_DECISIVE, min(math.log(prior), _DECISIVE))


@lean_kernel
def sum_votes(edges: Edges, examples: Examples, beliefs: Beliefs, target: int, gaps: bool) -> None:
    """The mean and the variance of each example's sum."""
    leads = beliefs.scratch[_LEAD]
    variances = beliefs.scratch[_VARIANCE]
    total = 0.0
    for k in range(len(leads)):
        leads[k] = 0
        variances[k] = 0
    for edge in range(edges.starts[target], edges.starts[target + 1]):
        chance = beliefs.chances[edge]
        if chance > 0:
            votes = examples.votes[source_of(edges, target, edge)]
            doubt = chance - chance * chance
            total += doubt
            for k in range(len(leads)):
                leads[k] += chance * np.float32(votes[k])
            if gaps:
                for k in range(len(leads)):
                    variances[k] -= doubt * np.float32(votes[k] == 0)
    for k in range(len(leads)):
        variances[k] = max(variances[k] + total, _LEAST_VARIANCE)


@lean_kernel
def weigh_examples(examples: Examples, beliefs: Beliefs, target: int, noise: float) -> None:
    scratch = beliefs.scratch
    pulls = beliefs.pulls[target]
    flips = 0.0
    for k in range(len(pulls)):
        outcome = examples.outcomes[target, k]
        variance = scratch[_VARIANCE, k]
        lead = outcome * (scratch[_LEAD, k] - variance * pulls[k])
        u = (lead - need_of(examples, target, k) + 0.5) / math.sqrt(variance)
        pulls[k] = scratch[_CURVATURE, k] = 0
        if outcome and u < 6:
            explained = math.erfc(-u / math.sqrt(2)) / 2
            likelihood = noise + (1 - 2 * noise) * explained
            slope = (1 - 2 * noise) * math.exp(-u * u / 2) / math.sqrt(2 * math.pi) / likelihood
            flips += noise * (1 - explained) / likelihood
            pulls[k] = outcome * slope / math.sqrt(variance)
            scratch[_CURVATURE, k] = slope * (slope + u) / variance
    beliefs.flips[target] = flips


@lean_kernel
def tell_edges(edges: Edges, examples: Examples, beliefs: Beliefs, target: int, gaps: bool) -> None:
    pulls = beliefs.pulls[target]
    curvatures = beliefs.scratch[_CURVATURE]
    total = 0.0
    for k in range(len(pulls)):
        total += curvatures[k]
    for edge in range(edges.starts[target], edges.starts[target + 1]):
        if edges.states[edge] != OPEN:
            continue
        votes = examples.votes[source_of(edges, target, edge)]
        field = np.float32(0)
        unseen = np.float32(0)
        for k in range(len(pulls)):
            field += pulls[k] * np.float32(votes[k])
        if gaps:
            for k in range(len(pulls)):
                unseen += curvatures[k] * np.float32(votes[k] == 0)
        beliefs.evidence[edge] = field + max(0, total - unseen) * (beliefs.chances[edge] - 0.5)


class Settings(NamedTuple):
    noise: float
    step: float
    gaps: bool  # whether any opinion is missing


@lean_kernel
def visit(
    edges: Edges, examples: Examples, odds: Odds, beliefs: Beliefs, settings: Settings, agents: Ints
) -> None:
    for target in agents:
        weigh_edges(edges, odds, beliefs, target, settings.step)
        sum_votes(edges, examples, beliefs, target, settings.gaps)
        weigh_examples(examples, beliefs, target, settings.noise)
        tell_edges(edges, examples, beliefs, target, settings.gaps)


class Passing:
    """`settled` has sets that are taken as they are."""

    def __init__(self, model: Model, settled: Mapping[int, Collection[Name]]) -> None:
        edges = model.edges._replace(states=model.edges.states.copy()) if settled else model.edges
        evidence = np.zeros(len(edges.states), np.float32)
        for target, members in settled.items():
            own = span(edges, target)
            settle(edges, target, np.array(list(members)))
            said = np.where(edges.states[own] == PRESENT, _DECISIVE, -_DECISIVE)
            evidence[own] = said * (model.edges.states[own] == OPEN)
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
        self.gaps = not self.examples.votes.all()
        self.beliefs = Beliefs(
            chances=(edges.states == PRESENT).astype(np.float32),
            evidence=evidence,
            pulls=np.zeros((agents, used), np.float32),
            flips=np.zeros(agents),
            covariances=np.zeros(agents),
            moved=np.zeros(agents),
            scratch=np.empty((3, used), np.float32),
        )

    def run(self) -> None:
        beliefs = self.beliefs
        everyone = np.arange(self.model.agents)
        unsettled = np.flatnonzero(
            [OPEN in self.edges.states[span(self.edges, i)] for i in range(len(everyone))]
        )
        self._visit(everyone, step=1.0)
        for number in range(_ROUNDS):
            roll_call = (number + 1) % _ROLL_CALL == 0 or number < _ROLL_CALL
            agents = unsettled if roll_call else np.flatnonzero(beliefs.moved >= _STILL)
            self._visit(agents, _BOLD_STEP if number < _BOLD_ROUNDS else _LATE_STEP)
            if self.model.expired() or (roll_call and beliefs.moved.max() < _STILL):
                break
            self.prior.learn(beliefs.chances, covariance=beliefs.covariances.sum())
            rate = beliefs.flips.sum() / max(1, self.counts.sum())
            self.noise = min(_MOST_NOISE, max(_LEAST_NOISE, rate))
            self.model.advance()

    def merits(self, target: int) -> Array:
        """The log-odds of each edge into an agent, from everything but that agent's examples."""
        merits = np.empty(len(sources_into(self.edges, target)))
        fill_merits(self.edges, self.prior.odds, self.beliefs, target, merits)
        return merits

    def _visit(self, agents: Ints, step: float) -> None:
        settings = Settings(float(self.noise), step, self.gaps)
        votes = self.examples.votes
        work = (len(self.edges.states) // len(votes) + 100) * (votes.shape[1] + 100)
        for batch in self.model.batches(agents, work // 4):
            visit(self.edges, self.examples, self.prior.odds, self.beliefs, settings, batch)
