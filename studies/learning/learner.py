"""The work on one agent, which runs in any process."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from whosways.heuristics.compression import subset_bits
from whosways.instances.arrays import Signs
from whosways.instances.checker import Constraints, wrong_examples
from whosways.instances.clock import now
from whosways.instances.errors import WrongAnswerError, excerpt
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
        """Of the sets under each rule, the one that takes the fewest bits with its errors."""
        limits, (m, n) = self._limits(job.target, job.inside, job.outside), instance.matching.shape
        fits = [self._fit_rule(instance.with_rule(r), limits, job.effort) for r in self.rules]

        def bits(fit: AgentFit) -> tuple[int, float]:
            if fit.influencers is None:
                return 1 + (fit.status == "infeasible"), 0
            return 0, subset_bits(n)[len(fit.influencers)] + subset_bits(m)[fit.errors]

        def rules(status: str) -> tuple[Rule, ...]:
            return tuple(r for r, fit in zip(self.rules, fits, strict=True) if fit.status == status)

        best = min(fits, key=bits)
        return replace(best, fitting_rules=rules("feasible"), undecided_rules=rules("unknown"))

    def _fit_rule(self, instance: Instance, limits: Constraints, effort: float) -> AgentFit:
        task = Task.compile(instance, limits, "any", self.deadline, self.seed)
        m = instance.num_examples
        if task.max_size < 0:
            return AgentFit("infeasible", m)
        answer, identified = (
            search.likely_set(task) if self.noisy else search.small_set(task, effort)
        )
        if answer.chosen is None:
            return AgentFit(answer.status.value, m)
        members = task.lift(answer.chosen)
        wrong = wrong_examples(instance, members)
        if objection := limits.objection(members, () if self.noisy else wrong):
            raise WrongAnswerError(f"learn found the set {excerpt(members)}, but {objection}")
        status = "approximate" if wrong else "feasible"
        return AgentFit(status, m, members, instance.rule, len(wrong), identified)

    def _with_backbone(self, instance: Instance, job: Job, fit: AgentFit) -> AgentFit:
        """Go on from what `fit` has proved. A proof must hold under every rule that may fit."""
        target, others = job.target, self._others(job.target)
        limits, rules = self._limits(target, fit.certain, fit.excluded), fit.fitting_rules
        rules += fit.undecided_rules
        everyone = set(range(len(others)))
        certain, excluded = set(everyone), set(everyone)
        seen_in, seen_out = (set(_columns(fit.open, target)) for _ in range(2))
        for rule in rules:
            deadline = min(self.deadline, now() + job.effort / len(rules))
            witness = _columns(fit.influencers or (), target) if rule == fit.rule else None
            asker = Asker(limits, choose("auto"), deadline, self.seed)
            part = settle(instance.with_rule(rule), asker, witness)
            if part.status is not Status.INFEASIBLE:
                certain &= {*part.certain, *limits.required}
                excluded &= {*part.excluded, *limits.forbidden}
                seen_in.update(part.certain, part.open)
                seen_out.update(part.excluded, part.open)
        both = seen_in & seen_out
        unknown = everyone - certain - excluded - both

        def named(columns: set[int]) -> tuple[int, ...]:
            return tuple(others[j] for j in sorted(columns))

        return replace(
            fit,
            identified=not both and (fit.identified or not unknown),
            certain=named(certain),
            excluded=named(excluded),
            open=named(both),
            unknown=named(unknown),
        )


def _columns(agents: Iterable[Name], target: int) -> tuple[int, ...]:
    """Agents' positions in the target's instance, which lacks the target's own column."""
    return tuple(sorted(j - (j > target) for j in map(int, agents)))
