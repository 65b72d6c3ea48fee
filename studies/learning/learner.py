"""The work on one agent, which runs in any process."""

import time
from collections.abc import Iterable
from dataclasses import dataclass, replace

from whosways.heuristics.compression import subset_bits
from whosways.instances.arrays import Signs
from whosways.instances.checker import Constraints, wrong_examples
from whosways.instances.errors import WrongAnswerError
from whosways.instances.instance import Instance, Name, target_instance
from whosways.instances.result import Status
from whosways.instances.rules import Rule
from whosways.instances.task import Task
from whosways.solvers.methods import choose
from whosways.solvers.queries.asker import Asker
from whosways.solvers.queries.backbone import settle
from whosways.studies.learning import search
from whosways.studies.learning.agent_fit import AgentFit
from whosways.studies.learning.known_edges import KnownEdges


@dataclass(frozen=True)
class Job:
    """Find an agent's set with some effort; or, given its `fit`, spend seconds on its backbone.

    `inside` and `outside` fix more agents, as their own sets suggest.
    """

    target: int
    effort: float
    fit: AgentFit | None = None
    inside: tuple[int, ...] = ()
    outside: tuple[int, ...] = ()


@dataclass(frozen=True)
class Learner:
    """Its fits name agents by position."""

    before: Signs
    after: Signs
    rules: list[Rule]
    known: KnownEdges
    max_size: int | None
    noisy: bool
    deadline: float
    seed: int

    def __call__(self, job: Job) -> tuple[int, AgentFit]:
        instance = target_instance(self.before, self.after, job.target, self.rules[0], None)
        if not instance.num_examples:
            return job.target, AgentFit("no-data", 0)
        if job.fit is not None:
            return job.target, self._with_backbone(instance, job, job.fit)
        return job.target, self._fit(instance, job).renamed(self._others(job.target))

    def _others(self, target: int) -> list[int]:
        return [*range(target), *range(target + 1, self.before.shape[1])]

    def _limits(self, target: int, inside: Iterable[Name], outside: Iterable[Name]) -> Constraints:
        required = self.known.required[target].union(inside)
        forbidden = self.known.ruled_out(target).union(outside) - required
        return Constraints(
            self.max_size, 0, _columns(required, target), _columns(forbidden, target)
        )

    def _fit(self, instance: Instance, job: Job) -> AgentFit:
        limits, m = self._limits(job.target, job.inside, job.outside), instance.num_examples
        found, undecided = [], []
        for rule in self.rules:
            task = Task.compile(instance.with_rule(rule), limits, "any", self.deadline, self.seed)
            answer = search.likely_set(task) if self.noisy else search.small_set(task, job.effort)
            if answer.status is Status.UNKNOWN or (self.noisy and task.expired()):
                undecided.append(rule)
            elif answer.chosen is not None:
                members = task.lift(answer.chosen)
                wrong = wrong_examples(task.instance, members)
                if objection := limits.objection(members, () if self.noisy else wrong):
                    raise WrongAnswerError(f"the set of agent {job.target} is wrong: {objection}")
                bits = (
                    subset_bits(instance.num_candidates)[len(members)] + subset_bits(m)[len(wrong)]
                )
                found.append((bits, task, members, len(wrong)))
        if not found:
            status = "unknown" if undecided else "infeasible"
            return AgentFit(status, m, undecided_rules=tuple(undecided))
        _, task, members, errors = min(found, key=lambda entry: entry[0])
        return AgentFit(
            "approximate" if errors else "feasible",
            m,
            members,
            task.instance.rule,
            errors,
            search.singles_out(task, members, errors),
            tuple(task.instance.rule for _, task, _, errors in found if not errors),
            tuple(undecided),
        )

    def _with_backbone(self, instance: Instance, job: Job, fit: AgentFit) -> AgentFit:
        """Go on from what `fit` has proved. A proof must hold under every rule that may fit."""
        target, others = job.target, self._others(job.target)
        limits, rules = self._limits(target, fit.certain, fit.excluded), fit.fitting_rules
        rules += fit.undecided_rules
        everyone = set(range(len(others)))
        certain, excluded = set(everyone), set(everyone)
        seen_in, seen_out = (set(_columns(fit.open, target)) for _ in range(2))
        for rule in rules:
            deadline = min(self.deadline, time.monotonic() + job.effort / len(rules))
            witness = _columns(fit.influencers or (), target) if rule == fit.rule else None
            asker = Asker(limits, choose("auto"), deadline, self.seed)
            part = settle(instance.with_rule(rule), asker, witness)
            if part.status is not Status.INFEASIBLE:
                certain &= {*part.certain, *limits.required}
                excluded &= {*part.excluded, *limits.forbidden}
                seen_in.update(part.certain, part.open)
                seen_out.update(part.excluded, part.open)
        both = seen_in & seen_out
        kinds = certain, excluded, both, everyone - certain - excluded - both
        named = [tuple(others[j] for j in sorted(columns)) for columns in kinds]
        identified = not both and (fit.identified or not named[3])
        return replace(
            fit, identified=identified,
            certain=named[0], excluded=named[1], open=named[2], unknown=named[3],
        )  # fmt: skip


def _columns(agents: Iterable[Name], target: int) -> tuple[int, ...]:
    """Agents' positions in the target's instance, which lacks the target's own column."""
    return tuple(sorted(j - (j > target) for j in map(int, agents)))
