"""Running joint inference, and judging where its result can be believed.

Message passing always runs first. `refine` then samples, if that is affordable. An agent's
marginals are marked unreliable if they have not converged, if time ran out, or if the model does
not fit its examples.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property

import numpy as np

from whosways.instances.arrays import Array
from whosways.instances.instance import Name
from whosways.learning.agent_fit import AgentFit
from whosways.learning.checks.scores import most_common_opinions, trivial_mistakes
from whosways.learning.joint.amp import JointAmp
from whosways.learning.joint.model import (
    LEAST_NOISE,
    MOST_NOISE,
    OPEN,
    PRESENT,
    Examples,
    JointModel,
    sources_into,
    span,
)
from whosways.learning.joint.own_rate import influenced_probabilities
from whosways.learning.joint.sampling import PosteriorSample, Sampler
from whosways.learning.output.probabilities import (
    LOOKS_NOISY,
    MISFIT,
    OUT_OF_TIME,
    UNCONVERGED,
    Probabilities,
)
from whosways.learning.search.compression import subset_bits

#: An agent has not converged if a marginal of its changed by more than this in the last step.
_UNCONVERGED_CHANGE = 0.1
#: An agent's set is sure if fewer of its edges than this are expected to be wrong.
_SURE_BELOW = 0.02
#: A generous estimate of what one example can tell.
_BITS_PER_EXAMPLE = 1.25
#: Data that is said to be exact looks noisy above this rate and this number of flips. Thin data
#: suggests a few flips by chance.
_UNEXPECTED_NOISE = 0.015
_UNEXPECTED_FLIPS = 30
#: The standard deviations by which an agent's errors may exceed what the noise explains.
_SIGMAS = 5
#: The range of a reported probability. Only what was given or proved gets 0 or 1.
_LEAST_PROBABILITY = 1e-6
_MOST_PROBABILITY = 0.999
#: If a larger share of the agents is infeasible, the exact fits of the others mean little too.
_MOST_INFEASIBLE = 0.1
#: No edge with a lower marginal is guessed.
_LEAST_GUESSED = 0.25


class JointInference:
    """The marginal of each possible edge. The agents in `clamped` keep the sets given there.

    Attributes
    ----------
    unreliable
        For each agent whose marginals cannot be believed, the reason.
    uninfluenced
        The agents who more likely ignore everyone.
    """

    def __init__(self, model: JointModel, clamped: Mapping[int, Collection[Name]]) -> None:
        self.model = model
        self.amp = JointAmp(model, clamped)
        self.amp.run()
        self.marginals = self.amp.state.marginals
        self.noise = self.amp.noise
        self.unreliable: dict[int, str] = {}
        self.uninfluenced: set[int] = set()
        self.is_sampled = False

        for target, moved in enumerate(self.amp.state.moved):
            too_large = self._marginals_into(target).sum() > model.max_size + 0.5
            may_be_misled = model.has_consensus and not self.is_sure(target)
            if moved > _UNCONVERGED_CHANGE or too_large or may_be_misled:
                self.unreliable[target] = UNCONVERGED
        self._check_fit(self.amp.state.flips, self.amp.counts)
        if model.expired():
            self._mark_all_unreliable(OUT_OF_TIME)

    def refine(self, individual_sets: Sequence[Sequence[Name]]) -> None:
        """Improve the marginals by sampling, if that is affordable.

        With a time limit, the chains are made longer until they agree. Every second chain starts
        from `individual_sets`, if there are any.
        """
        model = self.model
        limited = self.model.deadline < math.inf
        if set(self.unreliable.values()) & {OUT_OF_TIME, LOOKS_NOISY}:
            return
        sampler = Sampler(model, self.amp, individual_sets)
        plan = sampler.plan(at_any_cost=limited and UNCONVERGED in self.unreliable.values())
        while plan and (sample := sampler.sample(plan)):
            self._adopt(sample)
            plan = plan.longer() if limited and UNCONVERGED in self.unreliable.values() else None

    def weigh_against_own_rates(
        self, individual_sets: Sequence[Sequence[Name]], is_sceptical: bool, is_chained: bool
    ) -> None:
        """Under noise, lower the marginals of the agents who may ignore everyone."""
        model = self.model
        candidates = [
            ([int(j) for j in own], self.guess(i)) for i, own in enumerate(individual_sets)
        ]
        noise = min(MOST_NOISE, max(self.noise, LEAST_NOISE))
        chances = influenced_probabilities(
            model, self.amp.prior.odds, noise, candidates, is_sceptical, is_chained
        )
        for target, chance in enumerate(chances):
            factors = chance
            if model.edges.undirected:
                factors = np.minimum(chance, chances[sources_into(model.edges, target)])
            own = self._marginals_into(target)
            is_open = model.edges.states[span(model.edges, target)] == OPEN
            own *= np.where(is_open, factors, 1)
        self.uninfluenced = set(np.flatnonzero(chances < 0.5).tolist())
        vars(self).pop("_best_threshold", None)

    def is_sure(self, target: int) -> bool:
        own = self._marginals_into(target)
        return target not in self.unreliable and np.minimum(own, 1 - own).sum() < _SURE_BELOW

    def has_enough_examples(self, target: int) -> bool:
        """Whether the examples hold enough bits to name the set, so that a fit is no fluke."""
        own = self._marginals_into(target)
        naming = subset_bits(len(own))[min(len(own), round(float(own.sum())))]
        return bool(naming <= _BITS_PER_EXAMPLE * self.amp.counts[target])

    def guess(self, target: int) -> tuple[int, ...]:
        """The likely set, the likeliest first. Under noise it maximises the expected F1."""
        own = self._marginals_into(target)
        likely = np.flatnonzero(own > (self._best_threshold if self.model.noisy else 0.5))
        likeliest = likely[np.argsort(-own[likely], kind="stable")]
        return tuple(sources_into(self.model.edges, target)[likeliest].tolist())

    def log_prior_odds(self, target: int, members: Collection[Name]) -> float:
        """How likely a set is, given the other agents' examples. This ranks equal fits."""
        inside = np.isin(sources_into(self.model.edges, target), list(members))
        return float(self.amp.edge_log_odds(target)[inside].sum())

    def sources_over(self, probability: float, target: int) -> list[int]:
        if target in self.unreliable:
            return []
        is_over = self._marginals_into(target) > probability
        sources: list[int] = sources_into(self.model.edges, target)[is_over].tolist()
        return sources

    def withhold(self, least: float, reason: str) -> None:
        """Mark the agents that have an open edge with a marginal of at least this."""
        edges = self.model.edges
        for target in range(self.model.agents):
            is_open = edges.states[span(edges, target)] == OPEN
            if (self._marginals_into(target)[is_open] >= least).any():
                self.unreliable.setdefault(target, reason)

    def to_probabilities(self, fits: Sequence[AgentFit], agents: tuple[Name, ...]) -> Probabilities:
        """The result for the user, with the edges that `fits` has proved set to 0 or 1.

        The marginals are changed in place and handed over, since a copy may not fit into memory.
        """
        edges = self.model.edges
        infeasible = [target for target, fit in enumerate(fits) if fit.status == "infeasible"]
        self.unreliable |= dict.fromkeys(infeasible, MISFIT)
        self.unreliable |= {target: MISFIT for target, fit in enumerate(fits) if fit.misfit}
        if len(infeasible) > _MOST_INFEASIBLE * len(fits) and not self.model.noisy:
            self._mark_all_unreliable(LOOKS_NOISY)
        for target, fit in enumerate(fits):
            own = self._marginals_into(target)
            states = edges.states[span(edges, target)]
            own[:] = np.where(
                states == OPEN, own.clip(_LEAST_PROBABILITY, _MOST_PROBABILITY), states == PRESENT
            )
            if fit.certain or fit.excluded:
                sources = sources_into(edges, target)
                own[np.isin(sources, fit.certain)] = 1
                own[np.isin(sources, fit.excluded)] = 0
            if target in self.unreliable:
                own[:] = np.nan
        listed = edges.sources if len(edges.sources) or not len(edges.states) else None
        return Probabilities(agents, edges.starts, listed, self.marginals, self.unreliable)

    def _marginals_into(self, target: int) -> Array:
        return self.marginals[span(self.model.edges, target)]

    @cached_property
    def _best_threshold(self) -> float:
        """The marginal above which an edge raises the expected F1, which is half of that F1."""
        ranked = np.sort(self.marginals[self.marginals > _LEAST_GUESSED])[::-1].astype(float)
        scores = 2 * ranked.cumsum() / (np.arange(1, len(ranked) + 1) + self.marginals.sum())
        return max(_LEAST_GUESSED, float(scores.max(initial=0)) / 2)

    def _adopt(self, sample: PosteriorSample) -> None:
        counts = np.count_nonzero(self.model.examples.outcomes, axis=1)
        self.marginals = sample.marginals
        self.is_sampled = True
        self.unreliable = {}
        if not sample.converged:
            self._mark_all_unreliable(UNCONVERGED)
        if self.model.noisy:
            self.noise = float(sample.errors.sum() / max(1, counts.sum()))
            self._check_fit(sample.errors, counts)

    def _check_fit(self, errors: Array, counts: Array) -> None:
        """Mark the agents that make more errors than the model can explain."""
        if not self.model.noisy:
            if self.noise > _UNEXPECTED_NOISE and errors.sum() > _UNEXPECTED_FLIPS:
                self._mark_all_unreliable(LOOKS_NOISY)
            return
        expected = self.noise * counts
        for target in np.flatnonzero(errors > expected + _SIGMAS * np.sqrt(expected + 1)):
            self.unreliable[int(target)] = MISFIT
        if self.noise >= min(0.4, _trivial_error(self.model.examples)):
            self._mark_all_unreliable(MISFIT)

    def _mark_all_unreliable(self, reason: str) -> None:
        self.unreliable = dict.fromkeys(range(self.model.agents), reason)


def _trivial_error(examples: Examples) -> float:
    """The error rate of the better of the two trivial predictors."""
    usual = most_common_opinions(examples.outcomes.T)[:, None]
    mistakes = trivial_mistakes(examples.votes, examples.outcomes, usual)
    fewest = min(int(np.count_nonzero(flags)) for flags in mistakes)
    return fewest / max(1, int(np.count_nonzero(examples.outcomes)))
