"""Choosing between message passing and sampling, and saying where neither can be believed."""

import math
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property

import numpy as np

from whosways.heuristics.compression import subset_bits
from whosways.instances.arrays import Array
from whosways.instances.instance import Name
from whosways.studies.learning.agent_fit import AgentFit
from whosways.studies.learning.joint.model import (
    OPEN,
    PRESENT,
    Examples,
    Model,
    sources_into,
    span,
)
from whosways.studies.learning.joint.passing import Passing
from whosways.studies.learning.joint.sampling import Sample, Sampler
from whosways.studies.learning.probabilities import (
    LOOKS_NOISY,
    MISFIT,
    OUT_OF_TIME,
    UNCONVERGED,
    Probabilities,
)

_CONSENSUS = 0.3  # the typical mean of a snapshot, from which message passing is not trusted
_RESTLESS = 0.1  # a last change of a chance
_SURE = 0.02  # the number of an agent's edges that are expected to be wrong
_REACH = 1.25  # bits an example, generously
_UNEXPECTED_NOISE = 0.015
_UNEXPECTED_FLIPS = 30  # thin data suggests a few by chance
_SIGMAS = 5  # by which an agent's errors may exceed what the noise gives
_LEAST = 1e-6
_MOST = 0.999  # 0 and 1 are kept for what was given or proved
_MOST_INFEASIBLE = 0.1  # of the agents; with more, the exact fits of the others mean little too
_LEAST_CHANCE = 0.25  # for an edge to be guessed


def has_consensus(examples: Examples) -> bool:
    """Whether the agents agree with each other far more than by chance, as in a long trajectory."""
    present = np.maximum(1, np.count_nonzero(examples.votes, axis=0))
    means = examples.votes.sum(axis=0, dtype=np.int64) / present
    return bool(len(means) and np.mean(means**2 - 1 / present) > _CONSENSUS**2)


class Inference:
    """The chance of each edge of a model. `doubts` says, by agent, why some cannot be believed."""

    def __init__(self, model: Model, settled: Mapping[int, Collection[Name]]) -> None:
        self.model = model
        self.passing = Passing(model, settled)
        self.passing.run()
        self.chances = self.passing.beliefs.chances
        self.noise = self.passing.noise
        self.doubts: dict[int, str] = {}
        self.misled = has_consensus(model.examples)
        for target, moved in enumerate(self.passing.beliefs.moved):
            too_large = self._own(target).sum() > model.max_size + 0.5
            if moved > _RESTLESS or too_large or (self.misled and not self.is_sure(target)):
                self.doubts[target] = UNCONVERGED
        self._judge_fit(self.passing.beliefs.flips, self.passing.counts)
        if model.expired():
            self._doubt_all(OUT_OF_TIME)

    def refine(self, own_sets: Sequence[Sequence[Name]]) -> None:
        """Sample, if that is affordable. A time limit is spent until the chains agree."""
        model = self.model
        limited = self.model.deadline < math.inf
        if set(self.doubts.values()) & {OUT_OF_TIME, LOOKS_NOISY}:
            return
        sampler = Sampler(model, self.passing, own_sets)
        plan = sampler.plan(at_any_cost=limited and UNCONVERGED in self.doubts.values())
        while plan and (sample := sampler.sample(plan)):
            self._adopt(sample)
            plan = plan.longer() if limited and UNCONVERGED in self.doubts.values() else None

    def is_sure(self, target: int) -> bool:
        own = self._own(target)
        return target not in self.doubts and np.minimum(own, 1 - own).sum() < _SURE

    def is_within_reach(self, target: int) -> bool:
        """Whether the examples hold enough to name the set, so that a small one means something."""
        own = self._own(target)
        naming = subset_bits(len(own))[min(len(own), round(float(own.sum())))]
        return bool(naming <= _REACH * self.passing.counts[target])

    def guess(self, target: int) -> tuple[int, ...]:
        """The likely set; under noise, the one of the best F1 that the chances let one expect."""
        own = self._own(target)
        likely = np.flatnonzero(own > (self._best_cut if self.model.noisy else 0.5))
        likeliest = likely[np.argsort(-own[likely], kind="stable")]
        return tuple(sources_into(self.model.edges, target)[likeliest].tolist())

    def merit(self, target: int, members: Collection[Name]) -> float:
        """Of two sets that fit equally well, the likelier has the higher one."""
        inside = np.isin(sources_into(self.model.edges, target), list(members))
        return float(self.passing.merits(target)[inside].sum())

    def finished(self, fits: Sequence[AgentFit], agents: tuple[Name, ...]) -> Probabilities:
        """Bring in what has been proved meanwhile. The chances are handed over, not copied."""
        edges = self.model.edges
        infeasible = [target for target, fit in enumerate(fits) if fit.status == "infeasible"]
        self.doubts |= dict.fromkeys(infeasible, MISFIT)
        if len(infeasible) > _MOST_INFEASIBLE * len(fits) and not self.model.noisy:
            self._doubt_all(LOOKS_NOISY)
        for target, fit in enumerate(fits):
            own = self._own(target)
            states = edges.states[span(edges, target)]
            own[:] = np.where(states == OPEN, own.clip(_LEAST, _MOST), states == PRESENT)
            if fit.certain or fit.excluded:
                sources = sources_into(edges, target)
                own[np.isin(sources, fit.certain)] = 1
                own[np.isin(sources, fit.excluded)] = 0
            if target in self.doubts:
                own[:] = np.nan
        listed = edges.sources if len(edges.sources) or not len(edges.states) else None
        return Probabilities(agents, edges.starts, listed, self.chances, self.doubts)

    def _own(self, target: int) -> Array:
        return self.chances[span(self.model.edges, target)]

    @cached_property
    def _best_cut(self) -> float:
        """An edge raises the expected F1 if its chance is over half of that F1."""
        ranked = np.sort(self.chances[self.chances > _LEAST_CHANCE])[::-1].astype(float)
        scores = 2 * ranked.cumsum() / (np.arange(1, len(ranked) + 1) + self.chances.sum())
        return max(_LEAST_CHANCE, float(scores.max(initial=0)) / 2)

    def _adopt(self, sample: Sample) -> None:
        counts = np.count_nonzero(self.model.examples.outcomes, axis=1)
        self.chances = sample.chances
        self.doubts = {}
        if not sample.converged:
            self._doubt_all(UNCONVERGED)
        if self.model.noisy:
            self.noise = float(sample.errors.sum() / max(1, counts.sum()))
            self._judge_fit(sample.errors, counts)

    def _judge_fit(self, errors: Array, counts: Array) -> None:
        if not self.model.noisy:
            if self.noise > _UNEXPECTED_NOISE and errors.sum() > _UNEXPECTED_FLIPS:
                self._doubt_all(LOOKS_NOISY)
            return
        expected = self.noise * counts
        for target in np.flatnonzero(errors > expected + _SIGMAS * np.sqrt(expected + 1)):
            self.doubts[int(target)] = MISFIT
        if self.noise >= min(0.4, _trivial_error(self.model.examples)):
            self._doubt_all(MISFIT)

    def _doubt_all(self, reason: str) -> None:
        self.doubts = dict.fromkeys(range(self.model.agents), reason)


def _trivial_error(examples: Examples) -> float:
    """That of predicting each agent's last opinion, or its most common one."""
    votes, outcomes, _ = examples
    changes = np.count_nonzero(outcomes * votes < 0)
    rarer = np.minimum((outcomes > 0).sum(axis=1), (outcomes < 0).sum(axis=1)).sum()
    return min(int(changes), int(rarer)) / max(1, int(np.count_nonzero(outcomes)))
