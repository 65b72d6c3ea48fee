"""The work on one agent, which runs in any process."""

from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from whosways.heuristics.compression import subset_bits
from whosways.instances.arrays import Signs
from whosways.instances.checker import Constraints, Objective, wrong_examples
from whosways.instances.instance import Instance, Name, target_instance, unchecked_instance
from whosways.instances.result import Status
from whosways.instances.rules import Rule
from whosways.instances.task import Task
from whosways.runtime.clock import now
from whosways.runtime.errors import WrongAnswerError, excerpt
from whosways.solvers.methods import resolve
from whosways.solvers.queries.backbone import compute_backbone
from whosways.solvers.queries.oracle import Oracle
from whosways.studies.learning import search
from whosways.studies.learning.agent_fit import AgentFit, FitStatus
from whosways.studies.learning.evidence import Updates, distinct_updates, updates_to_search
from whosways.studies.learning.known_edges import KnownEdges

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

    def __call__(self, job: AgentJob) -> tuple[int, AgentFit]:
        allowed = self.known.allowed(job.target)
        instance = self.instance(job.target, allowed)
        if not instance.num_examples:
            return job.target, AgentFit(FitStatus.NO_DATA, 0)
        if job.fit is not None:
            return job.target, self._with_backbone(instance, allowed, job, job.fit)
        return job.target, self._fit(instance, allowed, job).renamed(allowed)

    def instance(self, target: int, allowed: list[int]) -> Instance:
        """The agent's instance, with only the allowed agents as columns, so that it stays small."""
        if len(allowed) == self.known.source_count():
            instance = target_instance(self.before, self.after, target, self.rules[0], None)
            return self._relaxed(instance)
        # More updates are alike for an agent that sees only some of the others.
        before, after, _ = _narrowed(self.recorded, target, allowed)
        return self.narrow_instance(updates_to_search(before, after, self.noisy), allowed)

    def instance_in(self, updates: Updates, target: int, allowed: list[int]) -> Instance:
        """The same for other updates, whose repeats stay."""
        return self.narrow_instance(_narrowed(updates, target, allowed), allowed)

    def distinct(self, target: int, allowed: list[int]) -> Updates:
        before, after, _ = _narrowed(self.recorded, target, allowed)
        return distinct_updates(before, after, self.noisy)

    def narrow_instance(self, updates: Updates, allowed: list[int]) -> Instance:
        """The instance for updates that have the target in their first column."""
        return self._relaxed(target_instance(updates.before, updates.after, 0, self.rules[0], None))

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
        limits = self.limits(job.target, allowed, job.inside, job.outside)
        m, n = instance.matching.shape
        if job.guess is not None:
            job = replace(job, guess=columns_of(job.guess, allowed))
        fits = [self._fit_rule(instance.with_rule(rule), limits, job) for rule in self.rules]

        def rank(fit: AgentFit) -> tuple[int, float]:
            if fit.influencers is None:
                # Any set is better than none, and an undecided rule is better than a refuted one.
                return (2 if fit.status == FitStatus.INFEASIBLE else 1), 0
            return 0, subset_bits(n)[len(fit.influencers)] + subset_bits(m)[fit.errors]

        def rules(status: FitStatus) -> tuple[Rule, ...]:
            return tuple(r for r, fit in zip(self.rules, fits, strict=True) if fit.status == status)

        best = min(fits, key=rank)
        rivals = (fit for fit in fits if fit.influencers not in (None, best.influencers))
        if any(rank(fit)[1] < rank(best)[1] + _CLEAR_LEAD_BITS for fit in rivals):
            best = replace(best, identified=False)
        return replace(
            best, fitting_rules=rules(FitStatus.FEASIBLE), undecided_rules=rules(FitStatus.UNKNOWN)
        )

    def _fit_rule(self, instance: Instance, limits: Constraints, job: AgentJob) -> AgentFit:
        task = Task.compile(instance, limits, Objective.ANY, self.deadline, self.seed)
        m = instance.num_examples
        if task.max_size < 0:
            return AgentFit(FitStatus.INFEASIBLE, m)
        if job.guess is not None:
            answer, identified = search.guessed_set(task, job.guess, job.sure, self.noisy)
        elif self.noisy:
            answer, identified = search.likely_set(task)
        else:
            answer, identified = search.small_set(task, job.effort, job.shrink)
        if answer.chosen is None:
            return AgentFit(FitStatus(answer.status), m)
        members = task.lift(answer.chosen)
        wrong = wrong_examples(instance, members)
        if objection := limits.objection(members, () if self.noisy else wrong):
            raise WrongAnswerError(f"learn found the set {excerpt(members)}, but {objection}")
        status = FitStatus.APPROXIMATE if wrong else FitStatus.FEASIBLE
        return AgentFit(status, m, members, instance.rule, len(wrong), identified)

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
            oracle = Oracle(limits, resolve("auto"), deadline, self.seed)
            part = compute_backbone(instance.with_rule(rule), oracle, witness)
            if part.status is not Status.INFEASIBLE:
                certain &= {*part.certain, *limits.required}
                excluded &= {*part.excluded, *limits.forbidden}
                seen_in.update(part.certain, part.open)
                seen_out.update(part.excluded, part.open)
        both = seen_in & seen_out
        unknown = everyone - certain - excluded - both
        barred = set(range(self.before.shape[1])).difference(allowed, [job.target])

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


def _narrowed(updates: Updates, target: int, allowed: list[int]) -> Updates:
    return Updates(updates.before[:, [target, *allowed]], updates.after[:, [target]])


def columns_of(agents: Iterable[Name], allowed: list[int]) -> tuple[int, ...]:
    """The columns of these agents, leaving out any that are not allowed."""
    places = ((bisect_left(allowed, int(agent)), agent) for agent in agents)
    return tuple(place for place, agent in places if allowed[place : place + 1] == [agent])
