"""Averaging over several Markov chains, and judging whether they agree.

The chains start from the marginals of message passing. A consensus misleads that into large sets.
Every second chain then starts from the sets that were found agent by agent, which err the other
way.

With noise there are a few long chains, which also sample the rate of flips. Exact fits hardly let a
chain move, so without noise there are many short ones, each annealed from a moderate cost of an
error to a high one.
"""

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from whosways.instances.arrays import Array
from whosways.instances.instance import Name
from whosways.learning.joint import chain
from whosways.learning.joint.amp import JointAmp
from whosways.learning.joint.model import (
    MOST_NOISE,
    JointModel,
    reverses_into,
    sources_into,
    span,
)

#: In a sweep, an agent gets this many steps for each expected influencer, and for two more.
_STEPS_PER_INFLUENCER = 4
#: The most sweeps of all chains together, and the most operations, which take 10 to 30 seconds.
_MOST_SWEEPS = 1280
_BUDGET = 2.5e10
#: The annealing without noise: the cost of an error in nats, and the sweeps of one chain.
_FIRST_ERROR_COST = 4.5
_LAST_ERROR_COST = 7.0
_COOLING_SWEEPS = 40
#: From this reciprocity on, most steps move pairs of edges.
_PAIRED_FROM = 0.5
#: The average must be worth at least so many independent samples.
_LEAST_SAMPLES = 5
#: The two halves of the chains may differ by this share in their numbers of edges.
_WIDEST_GAP = 0.25


class SamplingPlan(NamedTuple):
    """The number of chains, the sweeps of each, and how many of its last sweeps count."""

    chains: int
    sweeps: int
    kept: int

    def longer(self) -> "SamplingPlan":
        return SamplingPlan(self.chains, 2 * self.sweeps, 2 * self.kept)


@dataclass(frozen=True)
class PosteriorSample:
    """Each edge's marginal, each agent's mean number of errors, and whether the chains agree."""

    marginals: Array
    errors: Array
    converged: bool


class Sampler:
    def __init__(
        self, model: JointModel, amp: JointAmp, individual_sets: Sequence[Sequence[Name]]
    ) -> None:
        self.model = model
        self.amp = amp
        self.individual_sets = individual_sets
        edges = model.edges
        marginals = amp.state.marginals
        degrees = np.array([marginals[span(edges, i)].sum() for i in range(model.agents)])
        self.steps = (
            _STEPS_PER_INFLUENCER * (degrees.astype(np.int64) + 2) * (np.diff(edges.starts) > 0)
        )
        work = chain.step_work(edges, model.examples)
        self.step_work = int(work.max())
        self.sweep_work = max(1, int(work @ self.steps))
        self.rng = np.random.default_rng(model.seed)

    def plan(self, at_any_cost: bool = False) -> SamplingPlan | None:
        """The plan, or None if a run that is long enough to beat message passing costs too much."""
        sweeps = min(_MOST_SWEEPS, int(_BUDGET / self.sweep_work))
        least = 240 if self.model.noisy else 480
        if sweeps < least and not at_any_cost:
            return None
        sweeps = max(sweeps, least)
        if self.model.noisy:
            chains = 2 * min(6, sweeps // 120)
            return SamplingPlan(chains, sweeps // chains, sweeps // chains // 2)
        return SamplingPlan(
            2 * (sweeps // _COOLING_SWEEPS // 2), _COOLING_SWEEPS, _COOLING_SWEEPS // 4
        )

    def sample(self, plan: SamplingPlan) -> PosteriorSample | None:
        """Run the chains, and average them. Return None if time runs out."""
        model = self.model
        edges = self.model.edges
        state = chain.new_chain(edges, model.examples, int(self.rng.integers(2**62)))
        # The even and the odd chains are summed apart, so that they can be compared.
        halves = np.zeros((2, len(edges.states)), np.float32)
        errors = np.zeros(model.agents)
        for number in range(plan.chains):
            own = self.individual_sets and number % 2
            start = self._individual_edges() if own else self.amp.state.marginals
            chain.clear(edges, state, np.arange(model.agents))
            chain.randomise(edges, state, model.max_size, np.arange(model.agents), start)
            errors += self._run_chain(state, plan, halves[number % 2]) / plan.chains
            if model.expired():
                return None
            model.advance()
        for target in range(model.agents):
            halves[:, span(edges, target)] /= self.steps[target] * plan.kept * plan.chains / 2
        marginals = halves.mean(axis=0)
        if edges.undirected:
            reverses = np.concatenate([reverses_into(edges, i) for i in range(model.agents)])
            marginals = (marginals + marginals[reverses]) / 2
        return PosteriorSample(marginals, errors, _agree(halves))

    def _individual_edges(self) -> Array:
        edges = self.model.edges
        start = np.zeros(len(edges.states), np.float32)
        for target, members in enumerate(self.individual_sets):
            start[span(edges, target)] = np.isin(sources_into(edges, target), members)
        return start

    def _run_chain(self, state: chain.Chain, plan: SamplingPlan, sums: Array) -> Array:
        """Add one chain's samples to `sums`, and return each agent's mean errors."""
        model = self.model
        prior = copy.copy(self.amp.prior)
        noise = self.amp.noise
        order = np.repeat(np.arange(model.agents), self.steps)
        outcomes = np.count_nonzero(model.examples.outcomes)
        burn_in = plan.sweeps - plan.kept
        errors = np.zeros(model.agents)
        paired = prior.odds.reciprocity > _PAIRED_FROM
        for number in range(plan.sweeps):
            cooled = _FIRST_ERROR_COST * (_LAST_ERROR_COST / _FIRST_ERROR_COST) ** min(
                1, number / burn_in
            )
            cost = math.log((1 - noise) / noise) if model.noisy else cooled
            in_pairs = model.edges.undirected or (paired and number % 3 > 0)
            distribution = chain.TargetDistribution.at(cost, prior.odds, model.max_size, in_pairs)
            self.rng.shuffle(order)
            for batch in model.batches(order, self.step_work):
                chain.sweep(
                    model.edges, state, distribution, batch, sums if number >= burn_in else sums[:0]
                )
            if model.expired():
                break
            prior.learn(state.members, self.rng)
            if model.noisy and 2 * number >= burn_in:
                wrong = state.errors.sum()
                noise = min(MOST_NOISE, self.rng.beta(wrong + 1, outcomes - wrong + 1))
            errors += state.errors * (number >= burn_in) / plan.kept
        return errors


def _agree(halves: Array) -> bool:
    """Whether two halves of the chains agree. Their difference shows the error of their mean."""
    mean = halves.mean(axis=0)
    first, second = halves.sum(axis=1)
    error = np.square(halves[0] - halves[1]).sum() / 4
    # The small constants let a few edges differ in any case.
    precise = error * _LEAST_SAMPLES <= (mean * (1 - mean)).sum() + 0.01 * mean.sum() + 1
    return bool(precise and abs(first - second) <= _WIDEST_GAP * mean.sum() + 5)
