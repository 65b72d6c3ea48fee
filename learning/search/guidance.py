"""How joint inference guides `learn`: which sets to try, and which of two to keep.

The examples of one agent often fit many sets. Joint inference then guesses the likely one, and the
agent's own search only has to check or repair that guess.
"""

from collections.abc import Callable, Mapping, Sequence

from whosways.instances.instance import Name
from whosways.instances.limits import MAX_POSSIBLE_EDGES
from whosways.instances.rules import Margin
from whosways.learning.agent_fit import AgentFit
from whosways.learning.checks.association import Association, are_in_time
from whosways.learning.joint.inference import JointInference
from whosways.learning.joint.model import (
    JointModel,
    examples_of,
    has_consensus,
    possible_edges,
)
from whosways.learning.options import LearnOptions
from whosways.learning.output.probabilities import UNCONVERGED
from whosways.learning.search.learner import AgentJob, Learner
from whosways.runtime.clock import now

#: Fewer agents are too few to learn a prior from.
_FEWEST_AGENTS = 10
#: Up to this many possible edges times examples, inferring every agent afresh is cheap.
_CHEAP_WORK = 3e7
#: The share of the remaining time that joint inference may take.
_TIME_SHARE = 0.8


class JointGuidance:
    """The policy for one run of `learn`. `inference` is None until it has been run.

    A control is told whether to sample, so that it does as the real run did.
    """

    def __init__(self, learner: Learner, options: LearnOptions, samples: bool | None) -> None:
        self.samples = samples
        self.learner = learner
        self.undirected = options.undirected
        self.wants_probabilities = options.probabilities
        self.inference: JointInference | None = None

    def rule(self) -> Margin | None:
        """The rule to infer under, or None if joint inference does not apply."""
        rule, *others = self.learner.rules
        is_plain = not (self.learner.either_opinion or self.learner.influence.has_signs)
        if others or not isinstance(rule, Margin) or not is_plain:
            return None
        agents = self.learner.before.shape[1]
        fits_memory = self.learner.known.candidates is not None or agents**2 <= MAX_POSSIBLE_EDGES
        return (
            rule if self.wants_probabilities or (agents >= _FEWEST_AGENTS and fits_memory) else None
        )

    def infer(
        self,
        rule: Margin,
        fits: Sequence[AgentFit],
        identified: Mapping[int, set[Name]],
        unidentified: list[int],
        advance: Callable[[], None],
        verdict: Callable[[], Association],
    ) -> list[AgentJob]:
        """Run joint inference if it can help, and return the jobs that try its guesses."""
        learner = self.learner
        examples = examples_of(learner.before, learner.after, rule)
        consensus = has_consensus(examples.votes)
        # `identified` assumes independent opinions. Under noise, no exact fit backs it up.
        distrust_fits = learner.noisy and consensus
        can_help = (unidentified or distrust_fits) and now() < learner.deadline
        if not (self.wants_probabilities or can_help):
            return []
        model = JointModel(
            edges=possible_edges(learner.known, self.undirected),
            examples=examples,
            noisy=learner.noisy,
            max_size=len(fits) if learner.max_size is None else min(len(fits), learner.max_size),
            deadline=now() + _TIME_SHARE * (learner.deadline - now()),
            seed=learner.seed,
            advance=advance,
            has_consensus=consensus,
        )
        # To save time in a large network, its identified sets are taken as they are.
        redo_all = distrust_fits or len(model.edges.states) * len(learner.before) <= _CHEAP_WORK
        clamped = {} if redo_all or self.wants_probabilities else identified
        self.inference = JointInference(model, clamped)
        individual_sets = [fit.influencers or () for fit in fits]
        if (distrust_fits or self.wants_probabilities) if self.samples is None else self.samples:
            self.inference.refine(individual_sets if distrust_fits else [])
        if learner.noisy:
            is_sceptical = verdict().has_no_sign_of_influence
            is_chained = are_in_time(learner.before, learner.after)
            self.inference.weigh_against_own_rates(individual_sets, is_sceptical, is_chained)
        return self._jobs(self.inference, [*unidentified, *(identified if redo_all else ())])

    def _jobs(self, inference: JointInference, targets: list[int]) -> list[AgentJob]:
        # Nothing checks a noisy guess, so the model must at least fit the agent.
        if self.learner.noisy:
            fitting = {t for t in targets if inference.unreliable.get(t) in (None, UNCONVERGED)}
            targets = [t for t in targets if t in fitting or t in inference.uninfluenced]
        return [
            AgentJob(t, 0, guess=inference.guess(t), sure=self.undirected and inference.is_sure(t))
            for t in targets
        ]

    def trusts_small_sets(self, target: int) -> bool:
        """Whether a small set that fits the agent counts for more than the guess.

        With too few examples, a small set fits only by chance.
        """
        inference = self.inference
        if inference is None or target in inference.unreliable:
            return True
        return inference.has_enough_examples(target)

    def is_better(self, target: int, new: AgentFit, old: AgentFit) -> bool:
        """Whether the new fit's set should replace the old one's."""
        if new.influencers is None:
            return False
        if old.influencers is None or self.inference is None:
            return True
        # The guess is the only fit that comes after the first, unless small sets are trusted.
        if self.learner.noisy or new.identified or not self.trusts_small_sets(target):
            return True
        new_odds = self.inference.log_prior_odds(target, new.influencers)
        return new_odds >= self.inference.log_prior_odds(target, old.influencers)
