"""The order of `learn`'s work.

1. Every agent gets a short search, which is enough for most.
2. Joint inference guesses the sets that are not identified (`guidance.py`). Where it does not apply
   and edges are undirected, each identified set fixes its edges for the other agents instead.
3. The undecided agents get more effort, and with `certain` the backbones are proved. This repeats
   with four times the effort, as long as there is a time limit to spend or `certain` asks for
   everything.
4. The data is tested for any influence at all (`influence_check.py`). If there is none, noisy sets
   that only fit chance or a common cause are dropped.
5. Each fit is assessed (`assessment.py`), and the model is checked (`model_check.py`).

Invariant: `fits` is valid at any moment, so an interrupted run keeps what it has.
"""

import math
from collections.abc import Generator
from contextlib import closing
from dataclasses import replace

import numpy as np

from whosways.instances.instance import Name
from whosways.learning.agent_fit import AgentFit, FitStatus
from whosways.learning.checks import model_check
from whosways.learning.checks.assessment import Assessor
from whosways.learning.checks.association import PLAIN_INFLUENCE, Association
from whosways.learning.checks.influence_check import InfluenceCheck
from whosways.learning.options import LearnOptions
from whosways.learning.output.probabilities import NO_INFLUENCE, STRONG
from whosways.learning.search.guidance import JointGuidance
from whosways.learning.search.learner import AgentJob, Learner
from whosways.runtime.clock import now
from whosways.runtime.processes.parallel import Progress, map_unordered

#: An effort is the longest round of the portfolio, in its estimated seconds.
_LEAST_EFFORT = 0.002
#: At their second try the undecided agents share this effort, up to the most for one.
_SHARED_EFFORT = 1.0
_MOST_EFFORT = 0.2
#: On a matrix with more entries a short search decides little, so it gets less effort.
_SMALL_MATRIX = 100_000
#: Jobs run in this process for so long, before workers are worth starting.
_SOLO_SECONDS = 1.0


class _PhasedProgress:
    """Counts the jobs done, against an estimated total, since later batches are not yet known.

    The share that is done never falls, and is full only at the end. Each batch of jobs fills half
    of what is left, and a step outside any batch a hundredth.
    """

    def __init__(self, show: Progress) -> None:
        self.show = show
        self.done = 0
        self.total = 0
        self.fraction = 0.0
        self.jobs_left = 0
        self.job_fraction = 0.0

    def begin(self, jobs: int) -> None:
        self.jobs_left = jobs
        self.job_fraction = (1 - self.fraction) / 2 / max(1, jobs)

    def tick(self) -> None:
        self.fraction += self.job_fraction if self.jobs_left > 0 else (1 - self.fraction) / 100
        self.jobs_left -= 1
        total = math.ceil((self.done + 1) / min(self.fraction, 0.98))
        if self.done:
            # Rounding must not make the share fall.
            total = min(total, self.total * (self.done + 1) // self.done)
        self.done += 1
        self.total = total
        self.show(self.done, self.total)

    def finish(self) -> None:
        self.show(self.done, self.done)


class Schedule:
    """Runs the learner's jobs, and keeps each agent's best fit in `fits`.

    A control is searched in the same way as the `real` run that it is for.
    """

    def __init__(
        self,
        learner: Learner,
        options: LearnOptions,
        workers: int,
        progress: Progress,
        real: "Schedule | None" = None,
    ) -> None:
        self.learner = learner
        self.options = options
        self.workers = workers
        self.progress = _PhasedProgress(progress)
        inference = real.guidance.inference if real else None
        samples = None if real is None else bool(inference and inference.is_sampled)
        self.guidance: JointGuidance = JointGuidance(learner, options, samples)

        self._started = now()
        # For each agent, how many sets were identified when it last got their edges as hints.
        self._hints_given: dict[int, int] = {}
        example_counts = np.count_nonzero(learner.before * learner.after, axis=0).tolist()
        self.fits = [
            AgentFit(FitStatus.UNKNOWN, count, undecided_rules=tuple(learner.rules))
            if count
            else AgentFit(FitStatus.NO_DATA, 0)
            for count in example_counts
        ]
        self._check = InfluenceCheck(learner, self.fits)
        self._is_control = real is not None
        self.association: Association = real.association if real else PLAIN_INFLUENCE

    def run(self, tries_again: bool = True) -> None:
        effort = _LEAST_EFFORT if self.learner.before.size <= _SMALL_MATRIX else 0.0
        joint_rule = self.guidance.rule()
        agents = [t for t, fit in enumerate(self.fits) if fit.status != FitStatus.NO_DATA]
        self._run_jobs([AgentJob(target, effort, shrink=joint_rule is None) for target in agents])
        if joint_rule is not None:
            identified = self._identified_sets()
            guesses = self.guidance.infer(
                joint_rule,
                self.fits,
                identified,
                self._unidentified(),
                self.progress.tick,
                self._verdict,
            )
            self._run_jobs(guesses, hinted=True)
            if not self.learner.noisy:
                self._run_jobs([AgentJob(target, effort) for target in self._worth_shrinking()])
        self._share_undirected_edges()
        if tries_again:
            self._finish_undecided()
        self.association = self._verdict()
        if not (self._is_control or self.association.finds_influence):
            self._drop_unfounded_edges()

    def _verdict(self) -> Association:
        return self.association if self._is_control else self._check.verdict()

    def _drop_unfounded_edges(self) -> None:
        """A test that finds nothing in thin data is no reason to drop a set, unless more agrees."""
        inference = self.guidance.inference
        has_shocks = self.learner.noisy and self._check.errors_come_together()
        if inference:
            inference.withhold(0 if has_shocks else STRONG, NO_INFLUENCE)
        # Joint inference has weighed each set against chance already.
        is_chance = self.association.has_no_sign_of_influence and inference is None
        if has_shocks or (self.learner.noisy and is_chance):
            swayed = [target for target, fit in enumerate(self.fits) if fit.influencers]
            self._run_jobs([AgentJob(target, 0, guess=()) for target in swayed])

    def assess(self, assessor: Assessor) -> None:
        """Complete the fits, and check the model. This is done even if time has run out."""
        jobs = list(enumerate(self.fits))
        is_cheap = assessor.is_quick() or now() < self._started + _SOLO_SECONDS
        patterns = {}
        with closing(map_unordered(assessor, jobs, 1 if is_cheap else self.workers)) as outcomes:
            for target, fit, pattern in outcomes:
                self.fits[target] = fit
                if pattern is not None and pattern.examples:
                    patterns[target] = pattern
        self.fits = model_check.checked(
            self.fits, dict(sorted(patterns.items())), assessor.is_dependent
        )
        self.progress.finish()

    def _finish_undecided(self) -> None:
        size = max(self.learner.before.size, _SMALL_MATRIX)
        share = _SHARED_EFFORT * (_SMALL_MATRIX / size) ** 2 / max(1, len(self._undecided()))
        effort = min(_MOST_EFFORT, max(_LEAST_EFFORT, share))
        backbone_seconds = (self.learner.deadline - now()) / (8 * len(self.fits) + 8)
        goes_on = self.options.certain or self.learner.deadline < math.inf
        while not self._expired():
            self._run_jobs([AgentJob(target, effort) for target in self._undecided()])
            self._share_undirected_edges()
            if self.options.certain:
                targets = self._without_backbone()
                self._run_jobs([AgentJob(t, backbone_seconds, self.fits[t]) for t in targets])
            unfinished = self._undecided() or (self.options.certain and self._without_backbone())
            if not (unfinished and goes_on):
                break
            effort *= 4
            backbone_seconds *= 4

    def _worth_shrinking(self) -> list[int]:
        return [
            target
            for target in self._unidentified()
            if self.fits[target].influencers is not None and self.guidance.trusts_small_sets(target)
        ]

    def _unidentified(self) -> list[int]:
        """The agents that have or may have a set, which the examples do not single out."""
        return [
            target
            for target, fit in enumerate(self.fits)
            if not fit.identified and fit.status not in (FitStatus.INFEASIBLE, FitStatus.NO_DATA)
        ]

    def _undecided(self) -> list[int]:
        return [target for target, fit in enumerate(self.fits) if fit.undecided_rules]

    def _without_backbone(self) -> list[int]:
        others = self.learner.known.source_count()
        return [
            target
            for target, fit in enumerate(self.fits)
            if fit.influencers is not None
            and len(fit.certain) + len(fit.excluded) + len(fit.open) < others
        ]

    def _expired(self) -> bool:
        return now() >= self.learner.deadline

    def _share_undirected_edges(self) -> None:
        """Search again for the unidentified agents, with the edges that others' sets imply.

        An identified set says of every other agent whether it shares an edge with that agent. This
        repeats while it identifies more sets. Joint inference, where it has run, does this better.
        """
        while self.options.undirected and self.guidance.inference is None and not self._expired():
            identified = self._identified_sets()
            jobs = []
            for target in self._unidentified():
                if len(identified) > self._hints_given.get(target, 0):
                    self._hints_given[target] = len(identified)
                    known = [j for j in self.learner.known.allowed(target) if j in identified]
                    inside = tuple(j for j in known if target in identified[j])
                    outside = tuple(j for j in known if target not in identified[j])
                    jobs.append(AgentJob(target, _LEAST_EFFORT, inside=inside, outside=outside))
            if not jobs:
                return
            self._run_jobs(jobs, hinted=True)

    def _identified_sets(self) -> dict[int, set[Name]]:
        """The identified sets, by agent.

        If two of them disagree about an undirected edge, the larger one stops being identified.
        """
        sets = {t: set(fit.influencers or ()) for t, fit in enumerate(self.fits) if fit.identified}
        contradicted = {
            max(target, int(source), key=lambda agent: len(sets[agent]))
            for target in sets
            for source in sets[target]
            if self.options.undirected and source in sets and target not in sets[int(source)]
        }
        for target in contradicted:
            self.fits[target] = replace(self.fits[target], identified=False)
        return {target: members for target, members in sets.items() if target not in contradicted}

    def _run_jobs(self, jobs: list[AgentJob], hinted: bool = False) -> None:
        """Run jobs and keep the better fits. A `hinted` job rests on guesses: it is no proof."""
        self.progress.begin(len(jobs))
        with closing(self._outcomes(jobs)) as outcomes:
            for target, fit in outcomes:
                old = self.fits[target]
                if hinted:
                    fitting = tuple(dict.fromkeys((*old.fitting_rules, *fit.fitting_rules)))
                    rest = tuple(rule for rule in old.undecided_rules if rule not in fitting)
                    fit = replace(fit, fitting_rules=fitting, undecided_rules=rest)
                has_nothing_to_lose = old.influencers is None and not hinted
                if has_nothing_to_lose or self.guidance.is_better(target, fit, old):
                    self.fits[target] = fit
                self.progress.tick()

    def _outcomes(self, jobs: list[AgentJob]) -> Generator[tuple[int, AgentFit], None, None]:
        in_time = (job for job in jobs if not self._expired())
        while now() < self._started + _SOLO_SECONDS and (job := next(in_time, None)):
            yield self.learner(job)
        if jobs:
            yield from map_unordered(self.learner, in_time, self.workers)
