"""Repeating the search on surrogate data, and counting the edges of both."""

import math
from dataclasses import replace

import numpy as np

from whosways.learning.checks.control import Control, Discoveries, surrogate
from whosways.learning.checks.influence_check import saved_bits
from whosways.learning.evidence import Updates
from whosways.learning.output.probabilities import STRONG
from whosways.learning.search.learner import Learner
from whosways.learning.search.schedule import Schedule
from whosways.runtime.clock import now
from whosways.runtime.processes.parallel import no_progress

#: The default control learns this share of the agents whose sets are not identified, within these
#: numbers. The others were quick to learn, which no agent of a surrogate is.
_SAMPLED_SHARE = 0.2
_FEWEST_SAMPLED = 4
_MOST_SAMPLED = 40
#: With more candidates, proving what chance gives may take far longer than the data did.
_MOST_CANDIDATES_TO_PROVE = 40


def control_of(real: Schedule, surrogates: int | None, time_limit: float | None) -> Control | None:
    """Each surrogate gets the time limit anew. By default, a sample of one is learned if cheap."""
    learner = real.learner
    targets = [target for target, fit in enumerate(real.fits) if fit.examples]
    may_be_hard = (
        real.options.certain and learner.known.most_candidates() > _MOST_CANDIDATES_TO_PROVE
    )
    is_sample = surrogates is None
    if not targets or surrogates == 0 or (is_sample and (may_be_hard or time_limit is not None)):
        return None
    rng = np.random.default_rng([learner.seed, 1])
    in_doubt = sum(not real.fits[target].identified for target in targets)
    wanted = min(_MOST_SAMPLED, max(_FEWEST_SAMPLED, round(_SAMPLED_SHARE * in_doubt)))
    learned = rng.permutation(targets)[:wanted].tolist() if is_sample else targets
    options = real.options
    if len(learned) < len(targets):
        learner = _only(learner, set(learned))
        options = replace(options, undirected=False)
    by_chance = []
    for _ in range(surrogates or 1):
        updates = surrogate(Updates(learner.before, learner.after), rng)
        deadline = math.inf if time_limit is None else now() + time_limit
        unlinked = replace(
            learner, before=updates.before, after=updates.after, recorded=updates, deadline=deadline
        )
        schedule = Schedule(unlinked, options, real.workers, no_progress, real)
        schedule.run(tries_again=options.certain or not is_sample)
        by_chance.append(_discoveries(schedule))
    return Control.of(_discoveries(real), by_chance)


def _only(learner: Learner, targets: set[int]) -> Learner:
    """The learner for these agents alone. The others are still their candidates."""
    known = learner.known
    agents = range(learner.agents)
    narrowed = replace(
        known,
        candidates=[set(known.allowed(t)) if t in targets else set() for t in agents],
        required=[known.required[t] if t in targets else set() for t in agents],
        either_sign=[known.either_sign[t] if t in targets else set() for t in agents],
    )
    return replace(learner, after=learner.after * np.isin(agents, list(targets)), known=narrowed)


def _discoveries(schedule: Schedule) -> Discoveries:
    inference = schedule.guidance.inference if schedule.options.probabilities else None
    known = schedule.learner.known
    agents = schedule.learner.agents
    edges = 0
    strong = 0
    for target, fit in enumerate(schedule.fits):
        given = {j % agents for j in known.required[target]} | known.either_sign[target]
        claimed = {*fit.certain, *(inference.sources_over(STRONG, target) if inference else ())}
        edges += len({int(j) % agents for j in fit.influencers or ()} - given)
        strong += len({int(j) % agents for j in claimed} - given)
    fits = enumerate(schedule.fits)
    bits = [saved_bits(schedule.learner, target, fit) for target, fit in fits if fit.examples]
    return Discoveries(edges, strong, np.array(bits))
