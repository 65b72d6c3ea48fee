"""The work on one agent, which runs in any process."""

import itertools
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from whosways.instances.arrays import Signs
from whosways.instances.checker import Constraints, Objective, wrong_examples
from whosways.instances.influence import (
    ConstrainedInstance,
    Influence,
    exclusive,
    signed_instance,
    without_cancelling,
)
from whosways.instances.instance import Instance, Name, target_instance, unchecked_instance
from whosways.instances.result import Status
from whosways.instances.rules import Rule
from whosways.instances.task import Answer, Task
from whosways.learning.agent_fit import AgentFit, FitStatus
from whosways.learning.evidence import Updates, distinct_updates, updates_to_search
from whosways.learning.known_edges import KnownEdges
from whosways.learning.search import sets
from whosways.learning.search.compression import subset_bits
from whosways.learning.search.signed_sets import signed_set
from whosways.runtime.clock import now
from whosways.runtime.errors import WrongAnswerError, excerpt
from whosways.solvers.enumeration.truth_table import is_tiny
from whosways.solvers.methods import resolve
from whosways.solvers.queries.backbone import compute_backbone
from whosways.solvers.queries.oracle import Oracle

#: One rule's set is singled out only if the other rules' sets take this many more bits.
_CLEAR_LEAD_BITS = 5


@dataclass(frozen=True)
class AgentJob:
    """The work on one agent: find its set, or, if it has a `fit` already, prove its backbone.

    Attributes
    ----------
    effort
        For a set, the portfolio's longest round. For a backbone, seconds.
    inside, outside
        Agents to require and to forbid, as their own sets suggest.
    guess, sure
        A set to try, the likeliest members first, and whether joint inference is sure of it.
    shrink
        Whether to look for a smaller set once there is one.
    """

    target: int
    effort: float
    fit: AgentFit | None = None
    inside: tuple[int, ...] = ()
    outside: tuple[int, ...] = ()
    guess: tuple[int, ...] | None = None
    sure: bool = False
    shrink: bool = True


@dataclass(frozen=True)
class Learner:
    """Does the jobs, on distinct updates. Its fits name agents by their positions in the network.

    `recorded` has the updates with all their repeats. With `either_opinion`, an unrecorded opinion
    counts as whichever suits the set.
    """

    before: Signs
    after: Signs
    rules: list[Rule]
    known: KnownEdges
    max_size: int | None
    noisy: bool
    deadline: float
    seed: int
    recorded: Updates
    either_opinion: bool = False

    @cached_property
    def has_gaps(self) -> bool:
        return not self.before.all()

    @cached_property
    def most_candidates(self) -> int:
        return self.known.most_candidates()

    def __call__(self, job: AgentJob) -> tuple[int, AgentFit]:
        allowed = self.known.allowed(job.target)
        instance = self.instance(job.target, allowed)
        if not instance.num_examples:
            return job.target, AgentFit(FitStatus.NO_DATA, 0)
        if job.fit is not None:
            return job.target, self._with_backbone(instance, allowed, job, job.fit)
        return job.target, self._fit(instance, allowed, job).renamed(allowed)

    @property
    def influence(self) -> Influence:
        return self.known.influence

    @property
    def agents(self) -> int:
        return int(self.before.shape[1])

    def instance(self, target: int, allowed: list[int]) -> Instance:
        """The agent's instance. Only the allowed sources are columns, so that it stays small."""
        if len(allowed) < self.known.source_count():
            # More updates are alike for an agent that sees only some of the others.
            before, after, _ = self._narrowed(self.recorded, target, allowed)
            updates = updates_to_search(before, after, self.noisy, self.influence.is_symmetric)
            return self.narrow_instance(updates, allowed)
        rule = self.rules[0]
        if self.influence.has_signs:
            return signed_instance(self.before, self.after, target, rule, self.influence, allowed)
        return self._relaxed(target_instance(self.before, self.after, target, rule, None))

    def instance_in(self, updates: Updates, target: int, allowed: list[int]) -> Instance:
        """The same for other updates, whose repeats stay."""
        return self.narrow_instance(self._narrowed(updates, target, allowed), allowed)

    def distinct(self, target: int, allowed: list[int]) -> Updates:
        before, after, _ = self._narrowed(self.recorded, target, allowed)
        return distinct_updates(before, after, self.noisy, self.influence.is_symmetric)

    def narrow_instance(self, updates: Updates, allowed: list[int]) -> Instance:
        """The instance for updates that have only the target, and then the allowed agents."""
        before, after, _ = updates
        if not self.influence.has_signs:
            return self._relaxed(target_instance(before, after, 0, self.rules[0], None))
        is_negative, positions = np.divmod(np.array(allowed, np.int64), self.agents)
        columns = 1 + np.unique(positions, return_inverse=True)[1] + is_negative * before.shape[1]
        return signed_instance(before, after, 0, self.rules[0], self.influence, columns.tolist())

    def _narrowed(self, updates: Updates, target: int, allowed: list[int]) -> Updates:
        seen = sorted({j % self.agents for j in allowed}) if self.influence.has_signs else allowed
        return Updates(updates.before[:, [target, *seen]], updates.after[:, [target]])

    def exclusive(
        self, target: int, allowed: list[int], question: ConstrainedInstance
    ) -> ConstrainedInstance:
        """The question for the sets that have no edge with both signs."""
        if not self.influence.has_signs:
            return question
        column = {source: place for place, source in enumerate(allowed)}
        pairs = {
            j: (column[j], column[j + self.agents]) for j in allowed if j + self.agents in column
        }
        needed = [pairs[j] for j in sorted(self.known.either_sign[target])]
        return exclusive(question, list(pairs.values()), needed)

    def _relaxed(self, instance: Instance) -> Instance:
        """Under every rule, an opinion that matches the outcome is the most favourable one."""
        if not self.either_opinion:
            return instance
        matching = np.where(instance.matching == 0, np.int8(1), instance.matching)
        return unchecked_instance(matching, instance.changed, instance.rule, None)

    def limits(
        self,
        target: int,
        allowed: list[int],
        inside: Iterable[Name] = (),
        outside: Iterable[Name] = (),
    ) -> Constraints:
        required = self.known.required[target].union(inside)
        forbidden = set(outside) - required
        return Constraints(
            self.max_size,
            0,
            columns_of(sorted(required), allowed),
            columns_of(sorted(forbidden), allowed),
        )

    def _fit(self, instance: Instance, allowed: list[int], job: AgentJob) -> AgentFit:
        """Fit each rule, and keep the set that takes the fewest bits to name with its errors."""
        m, n = instance.matching.shape
        if job.guess is not None:
            job = replace(job, guess=columns_of(job.guess, allowed))
        fits_by_rule = {
            rule: [
                self._fit_rule(instance.with_rule(rule), allowed, limits, job)
                for limits in self._sign_choices(allowed, job)
            ]
            for rule in self.rules
        }
        fits = [fit for own in fits_by_rule.values() for fit in own]

        def rank(fit: AgentFit) -> tuple[int, float]:
            if fit.influencers is None:
                # Any set is better than none, and an undecided rule is better than a refuted one.
                return (2 if fit.status == FitStatus.INFEASIBLE else 1), 0
            return 0, subset_bits(n)[len(fit.influencers)] + subset_bits(m)[fit.errors]

        def rules(status: FitStatus) -> tuple[Rule, ...]:
            return tuple(
                r for r, own in fits_by_rule.items() if min(own, key=rank).status == status
            )

        best = min(fits, key=rank)
        rivals = (fit for fit in fits if fit.influencers not in (None, best.influencers))
        if any(rank(fit)[1] < rank(best)[1] + _CLEAR_LEAD_BITS for fit in rivals):
            best = replace(best, identified=False)
        return replace(
            best, fitting_rules=rules(FitStatus.FEASIBLE), undecided_rules=rules(FitStatus.UNKNOWN)
        )

    def _sign_choices(self, allowed: list[int], job: AgentJob) -> Iterator[Constraints]:
        """The limits, for each way to give signs to the required edges that have none."""
        pairs = [(j, j + self.agents) for j in sorted(self.known.either_sign[job.target])]
        both_signs = [j for pair in pairs for j in pair]
        for chosen in itertools.product(*pairs):
            yield self.limits(job.target, allowed, job.inside + chosen, [*job.outside, *both_signs])

    def _fit_rule(
        self, instance: Instance, allowed: list[int], limits: Constraints, job: AgentJob
    ) -> AgentFit:
        task = Task.compile(instance, limits, Objective.ANY, self.deadline, self.seed)
        m = instance.num_examples
        if task.max_size < 0:
            return AgentFit(FitStatus.INFEASIBLE, m)
        if job.guess is not None:
            answer, identified = sets.guessed_set(task, job.guess, job.sure, self.noisy)
        else:
            answer, identified = self._searched(task, allowed, job)
        if answer.chosen is None:
            return AgentFit(FitStatus(answer.status), m)
        members = task.lift(answer.chosen)
        if self.influence.has_signs:
            kept = without_cancelling([allowed[j] for j in members], self.agents)
            if len(kept) < len(members):
                members = columns_of(kept, allowed)
                identified &= sets.singles_out(task, members, task.errors(answer.chosen))
        wrong = wrong_examples(instance, members)
        if objection := limits.objection(members, () if self.noisy else wrong):
            raise WrongAnswerError(f"learn found the set {excerpt(members)}, but {objection}")
        status = FitStatus.APPROXIMATE if wrong else FitStatus.FEASIBLE
        return AgentFit(status, m, members, instance.rule, len(wrong), identified)

    def _searched(self, task: Task, allowed: list[int], job: AgentJob) -> tuple[Answer, bool]:
        if self.influence.has_signs and not is_tiny(task):
            effort = None if self.noisy else job.effort
            return signed_set(
                task, self.before, self.after, job.target, allowed, self.influence, effort
            )
        if self.noisy:
            return sets.likely_set(task)
        return sets.small_set(task, job.effort, job.shrink)

    def _with_backbone(
        self, instance: Instance, allowed: list[int], job: AgentJob, fit: AgentFit
    ) -> AgentFit:
        """Extend the backbone that `fit` has. A proof must hold under every rule that may fit."""
        limits = self.limits(job.target, allowed, fit.certain, fit.excluded)
        rules = fit.fitting_rules + fit.undecided_rules
        everyone = set(range(len(allowed)))
        certain = set(everyone)
        excluded = set(everyone)
        # These agents were seen inside some feasible set, and outside one.
        seen_in = set(columns_of(fit.open, allowed))
        seen_out = set(seen_in)
        for rule in rules:
            deadline = min(self.deadline, now() + job.effort / len(rules))
            witness = columns_of(fit.influencers or (), allowed) if rule == fit.rule else None
            asked = self.exclusive(
                job.target, allowed, ConstrainedInstance(instance.with_rule(rule), limits)
            )
            if witness is not None:
                witness = tuple(sorted({*witness, *asked.limits.required}))
            oracle = Oracle(asked.limits, resolve("auto"), deadline, self.seed)
            part = compute_backbone(asked.instance, oracle, witness)
            if part.status is not Status.INFEASIBLE:
                certain &= {*part.certain, *limits.required}
                excluded &= {*part.excluded, *limits.forbidden}
                seen_in.update(part.certain, part.open)
                seen_out.update(part.excluded, part.open)
        both = seen_in & seen_out
        unknown = everyone - certain - excluded - both
        barred = set(self.influence.sources_of(job.target, self.agents)).difference(allowed)

        def named(columns: set[int]) -> tuple[int, ...]:
            return tuple(allowed[j] for j in sorted(columns))

        return replace(
            fit,
            identified=not both and (fit.identified or not unknown),
            certain=named(certain),
            excluded=tuple(sorted(barred.union(named(excluded)))),
            open=named(both),
            unknown=named(unknown),
        )


def columns_of(agents: Iterable[Name], allowed: list[int]) -> tuple[int, ...]:
    """The columns of these agents, leaving out any that are not allowed."""
    places = ((bisect_left(allowed, int(agent)), agent) for agent in agents)
    return tuple(place for place, agent in places if allowed[place : place + 1] == [agent])
