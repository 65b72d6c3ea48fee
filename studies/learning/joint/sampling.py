"""Averaging over several Markov chains, and judging whether they agree.

The chains start from message passing. Where a consensus misleads that into large sets, every second
one starts from `own_sets` instead, which were found agent by agent and err the other way.
"""

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from whosways.instances.arrays import Array
from whosways.instances.instance import Name
from whosways.studies.learning.joint import chain
from whosways.studies.learning.joint.model import Model, reverses_into, sources_into, span
from whosways.studies.learning.joint.passing import Passing

_TURNS = 4  # steps in a sweep, for each influencer that an agent is expected to have, and two more
_MOST_SWEEPS = 1280  # of all chains together
_BUDGET = 2.5e10  # of operations, some 10 to 30 seconds
# Exact fits hardly let a chain move, so there are many short ones, which cool from this cost of an
# error, in nats, to that one.
_WARM = 4.5
_COLD = 7.0
_COOLING_SWEEPS = 40
_PAIRED = 0.5  # the reciprocity from which most steps move pairs of edges
_LEAST_SAMPLES = 5  # independent ones, that the average must be worth
_WIDEST_GAP = 0.25  # between the two halves' numbers of edges, as a share


class Plan(NamedTuple):
    chains: int
    sweeps: int  # of each, of which the last `kept` count
    kept: int

    def longer(self) -> "Plan":
        return Plan(self.chains, 2 * self.sweeps, 2 * self.kept)


@dataclass(frozen=True)
class Sample:
    chances: Array
    errors: Array  # each agent's mean number
    converged: bool


class Sampler:
    def __init__(self, model: Model, passing: Passing, own_sets: Sequence[Sequence[Name]]) -> None:
        self.model = model
        self.passing = passing
        self.own_sets = own_sets
        edges = model.edges
        chances = passing.beliefs.chances
        degrees = np.array([chances[span(edges, i)].sum() for i in range(model.agents)])
        self.turns = _TURNS * (degrees.astype(np.int64) + 2)
        words = (model.examples.votes.shape[1] + 63) // 64
        work = np.diff(edges.starts) * ((1 + edges.undirected) * words + 6) + 20 * words + 200
        self.step_work = int(work.max())
        self.sweep_work = int(work @ self.turns)
        self.rng = np.random.default_rng(model.seed)

    def plan(self, at_any_cost: bool = False) -> Plan | None:
        """None if a run that is long enough to beat message passing costs too much."""
        sweeps = min(_MOST_SWEEPS, int(_BUDGET / self.sweep_work))
        least = 240 if self.model.noisy else 480
        if sweeps < least and not at_any_cost:
            return None
        sweeps = max(sweeps, least)
        if self.model.noisy:
            chains = 2 * min(6, sweeps // 120)
            return Plan(chains, sweeps // chains, sweeps // chains // 2)
        return Plan(2 * (sweeps // _COOLING_SWEEPS // 2), _COOLING_SWEEPS, _COOLING_SWEEPS // 4)

    def sample(self, plan: Plan) -> Sample | None:
        """None if time runs out."""
        model = self.model
        edges = self.model.edges
        state = chain.new_chain(edges, model.examples, int(self.rng.integers(2**62)))
        halves = np.zeros((2, len(edges.states)), np.float32)
        errors = np.zeros(model.agents)
        for number in range(plan.chains):
            own = self.own_sets and number % 2
            start = self._own_edges() if own else self.passing.beliefs.chances
            chain.clear(edges, state, np.arange(model.agents))
            chain.scatter(edges, state, model.max_size, np.arange(model.agents), start)
            errors += self._walk(state, plan, halves[number % 2]) / plan.chains
            if model.expired():
                return None
            model.advance()
        for target in range(model.agents):
            halves[:, span(edges, target)] /= self.turns[target] * plan.kept * plan.chains / 2
        chances = halves.mean(axis=0)
        if edges.undirected:
            reverses = np.concatenate([reverses_into(edges, i) for i in range(model.agents)])
            chances = (chances + chances[reverses]) / 2
        return Sample(chances, errors, _agree(halves))

    def _own_edges(self) -> Array:
        edges = self.model.edges
        start = np.zeros(len(edges.states), np.float32)
        for target, members in enumerate(self.own_sets):
            start[span(edges, target)] = np.isin(sources_into(edges, target), members)
        return start

    def _walk(self, state: chain.Chain, plan: Plan, sums: Array) -> Array:
        """Add one chain's samples to `sums`, and return each agent's mean errors."""
        model = self.model
        prior = copy.copy(self.passing.prior)
        noise = self.passing.noise
        order = np.repeat(np.arange(model.agents), self.turns)
        outcomes = np.count_nonzero(model.examples.outcomes)
        burn = plan.sweeps - plan.kept
        errors = np.zeros(model.agents)
        paired = prior.odds.reciprocity > _PAIRED
        for number in range(plan.sweeps):
            cooled = _WARM * (_COLD / _WARM) ** min(1, number / burn)
            cost = math.log((1 - noise) / noise) if model.noisy else cooled
            penalties = np.append(np.exp(-np.arange(0, 70, cost)), 0)
            in_pairs = model.edges.undirected or (paired and number % 3 > 0)
            law = chain.Law(prior.odds, penalties, model.max_size, in_pairs)
            self.rng.shuffle(order)
            for batch in model.batches(order, self.step_work):
                chain.sweep(model.edges, state, law, batch, sums if number >= burn else sums[:0])
            if model.expired():
                break
            prior.learn(state.members, self.rng)
            if model.noisy and 2 * number >= burn:
                wrong = state.errors.sum()
                noise = min(0.45, self.rng.beta(wrong + 1, outcomes - wrong + 1))
            errors += state.errors * (number >= burn) / plan.kept
        return errors


def _agree(halves: Array) -> bool:
    """The halves' difference shows the error of their mean; a few edges may differ in any case."""
    mean = halves.mean(axis=0)
    (first, second) = halves.sum(axis=1)
    error = np.square(halves[0] - halves[1]).sum() / 4
    precise = error * _LEAST_SAMPLES <= (mean * (1 - mean)).sum() + 0.01 * mean.sum() + 1
    return bool(precise and abs(first - second) <= _WIDEST_GAP * mean.sum() + 5)
