"""Whether a run of `learn` has found any influence. Clear sets make the tests of pairs needless."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from whosways.instances.checker import wrong_examples
from whosways.learning.agent_fit import AgentFit
from whosways.learning.checks.association import PLAIN_INFLUENCE, Association, association
from whosways.learning.checks.scores import mistakes_by_update
from whosways.learning.evidence import Updates
from whosways.learning.search.compression import set_bits, subset_bits
from whosways.learning.search.learner import Learner
from whosways.learning.search.sets import entropy

#: One set shows influence if it saves so many bits, beyond those that name its agent.
_CLEAR_BITS = 10
_SAMPLED_AGENTS = 16
#: Errors come together if their number in an update varies so many times as much as that of
#: independent ones would, and by so many standard deviations more.
_DISPERSION = 2.0
_DISPERSION_DEVIATIONS = 5.0


class InfluenceCheck:
    """`fits` is the list that the search keeps up to date."""

    def __init__(self, learner: Learner, fits: Sequence[AgentFit]) -> None:
        self._learner = learner
        self._fits = fits

    def verdict(self) -> Association:
        """It is plain if most agents have an identified set that pays, and err on their own."""
        is_clear = [fit.identified and bool(fit.influencers) for fit in self._fits if fit.examples]
        is_plain = 2 * sum(is_clear) > len(is_clear) and self._sets_beat_preferences()
        return PLAIN_INFLUENCE if is_plain and not self.errors_come_together() else self._tested

    def _sets_beat_preferences(self) -> bool:
        """Whether they do more than imitate a preference for the opinion that most agents hold."""
        clear = [i for i, fit in enumerate(self._fits) if fit.identified and fit.influencers]
        sample = clear[:: len(clear) // _SAMPLED_AGENTS + 1]
        return sum(saved_bits(self._learner, i, self._fits[i]) for i in sample) > 0

    @cached_property
    def _tested(self) -> Association:
        learner = self._learner
        clear_bits = _CLEAR_BITS + math.log2(learner.agents)
        is_beyond_chance = any(
            fit.influencers and saved_bits(learner, target, fit) > clear_bits
            for target, fit in enumerate(self._fits)
        )
        updates = Updates(learner.before, learner.after)
        return association(updates, learner.known, learner.seed, is_beyond_chance)

    def errors_come_together(self) -> bool:
        """Whether the sets miss shocks that move many agents at once, as an outside cause does."""
        if not any(fit.errors for fit in self._fits):
            return False
        learner = self._learner
        errors = mistakes_by_update(self._fits, learner.before, learner.after, learner.influence)
        outcomes = np.count_nonzero(learner.before * learner.after, axis=1)
        rate = (errors.sum() + 0.5) / (outcomes.sum() + 1)
        dispersion = np.square(errors - rate * outcomes).sum() / (
            rate * (1 - rate) * outcomes.sum()
        )
        by_chance = 1 + _DISPERSION_DEVIATIONS * math.sqrt(2 / len(errors))
        return bool(dispersion > max(_DISPERSION, by_chance))


def saved_bits(learner: Learner, target: int, fit: AgentFit) -> float:
    """By how much an agent's set describes it more briefly than a rate for each opinion does."""
    if fit.influencers is None or fit.rule is None:
        return -math.inf
    updates = Updates(learner.before, learner.after)
    members = [int(j) for j in fit.influencers]
    own = learner.instance_in(updates, target, members).with_rule(fit.rule)
    errors = len(wrong_examples(own, range(len(members))))
    bits = set_bits(learner.most_candidates)[len(members)]
    bits += subset_bits(own.num_examples)[errors] + math.log2(own.num_examples + 1)
    before = learner.before[:, target]
    after = learner.after[:, target]
    outcomes = [after[(before == opinion) & (after != 0)] for opinion in (-1, 1)]
    return float(sum(entropy(int((each > 0).sum()), len(each)) for each in outcomes) - bits)
