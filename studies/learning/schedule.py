"""The order of work: the easy agents, then the whole network, then more effort for the rest."""

import math
from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass, field, replace

import numpy as np

from whosways.instances.instance import Name
from whosways.instances.limits import MAX_POSSIBLE_EDGES
from whosways.instances.rules import Margin
from whosways.runtime.clock import now
from whosways.runtime.processes.parallel import Progress, map_unordered
from whosways.studies.learning.agent_fit import AgentFit
from whosways.studies.learning.joint.inference import Inference, has_consensus
from whosways.studies.learning.joint.model import Model, examples_of, possible_edges
from whosways.studies.learning.learner import Job, Learner
from whosways.studies.learning.probabilities import UNCONVERGED

# Efforts are the portfolio's estimate of its longest round, in seconds.
_LEAST_EFFORT = 0.002
_MOST_EFFORT = 0.2  # for one hard agent, at its second try
_SPARE_EFFORT = 1.0  # shared by them all
_SMALL = 100_000  # entries; on larger matrices a short search settles little, so it gets less
_FEWEST_AGENTS = 10  # to learn a prior from
_CHEAP = 3e7  # possible edges × examples
_JOINT_SHARE = 0.8  # of the time that is left
_SOLO_SECONDS = 1.0  # worked through here, before other processes are worth starting


@dataclass
class Schedule:
    """`fits` is valid at any moment, so an interrupted run keeps what it has."""

    learner: Learner
    undirected: bool
    certain: bool
    probabilities: bool
    workers: int
    progress: Progress
    fits: list[AgentFit] = field(default_factory=list)
    started: float = field(default_factory=now)
    done: int = 0
    inference: Inference | None = None
    hints: dict[int, int] = field(default_factory=dict)  # how many each agent was last given

    def __post_init__(self) -> None:
        counts = np.count_nonzero(self.learner.before * self.learner.after, axis=0).tolist()
        rules = tuple(self.learner.rules)
        self.fits = [
            AgentFit("unknown", count, undecided_rules=rules) if count else AgentFit("no-data", 0)
            for count in counts
        ]

    def run(self) -> None:
        limited = self.learner.deadline < math.inf
        size = self.learner.before.size
        first_effort = _LEAST_EFFORT if size <= _SMALL else 0.0
        rules = self.learner.rules
        agents = range(len(self.fits))
        margin = rules[0] if len(rules) == 1 and isinstance(rules[0], Margin) else None
        if not (self.probabilities or _FEWEST_AGENTS <= len(agents) <= self._most_agents()):
            margin = None
        self._work([Job(target, first_effort, shrink=margin is None) for target in agents])
        if margin is not None:
            self._infer_jointly(margin)
            if not self.learner.noisy:
                self._work([Job(target, first_effort) for target in self._worth_shrinking()])
        self._share_edges()
        share = _SPARE_EFFORT * (_SMALL / max(size, _SMALL)) ** 2 / max(1, len(self._undecided()))
        effort = min(_MOST_EFFORT, max(_LEAST_EFFORT, share))
        seconds = (self.learner.deadline - now()) / (8 * len(self.fits) + 8)
        while not self._expired():
            self._work([Job(target, effort) for target in self._undecided()])
            self._share_edges()
            if self.certain:
                self._work([Job(t, seconds, self.fits[t]) for t in self._without_backbone()])
            unfinished = self._undecided() or (self.certain and self._without_backbone())
            if not (unfinished and (limited or self.certain)):
                break
            effort = 4 * effort
            seconds = 4 * seconds

    def _most_agents(self) -> float:
        return math.isqrt(MAX_POSSIBLE_EDGES) if self.learner.known.candidates is None else math.inf

    def _infer_jointly(self, rule: Margin) -> None:
        """To save time, a large network's clear sets are taken as they are."""
        learner = self.learner
        agents = len(self.fits)
        examples = examples_of(learner.before, learner.after, rule)
        misled = learner.noisy and has_consensus(examples)  # `identified` assumes independence
        clear = self._clear_sets()
        if not (self.probabilities or ((self._unclear() or misled) and not self._expired())):
            return
        model = Model(
            edges=possible_edges(learner.known, self.undirected),
            examples=examples,
            noisy=learner.noisy,
            max_size=agents if learner.max_size is None else min(agents, learner.max_size),
            deadline=now() + _JOINT_SHARE * (learner.deadline - now()),
            seed=learner.seed,
            advance=self._advance,
        )
        redo = misled or len(model.edges.states) * len(learner.before) <= _CHEAP
        inference = self.inference = Inference(model, {} if redo or self.probabilities else clear)
        if misled or self.probabilities:
            inference.refine([fit.influencers or () for fit in self.fits] if misled else [])
        targets = [*self._unclear(), *(clear if redo else ())]
        if learner.noisy:  # nothing checks a noisy guess, so its model must at least fit
            targets = [t for t in targets if inference.doubts.get(t, UNCONVERGED) == UNCONVERGED]
        jobs = [
            Job(t, 0, guess=inference.guess(t), sure=self.undirected and inference.is_sure(t))
            for t in targets
        ]
        self._work(jobs, hinted=True)

    def _worth_shrinking(self) -> list[int]:
        inference = self.inference
        return [
            target
            for target in self._unclear()
            if self.fits[target].influencers is not None
            and (
                inference is None or target in inference.doubts or inference.is_within_reach(target)
            )
        ]

    def _advance(self) -> None:
        self.done += 1
        self.progress(self.done, self.done + len(self.fits))

    def _unclear(self) -> list[int]:
        return [
            target
            for target, fit in enumerate(self.fits)
            if not fit.identified and fit.status not in ("infeasible", "no-data")
        ]

    def _undecided(self) -> list[int]:
        return [target for target, fit in enumerate(self.fits) if fit.undecided_rules]

    def _without_backbone(self) -> list[int]:
        others = len(self.fits) - 1
        return [
            target
            for target, fit in enumerate(self.fits)
            if fit.influencers is not None
            and len(fit.certain) + len(fit.excluded) + len(fit.open) < others
        ]

    def _expired(self) -> bool:
        return now() >= self.learner.deadline

    def _share_edges(self) -> None:
        """Without joint inference: if edges work both ways, a clear set settles all its agent's."""
        while self.undirected and self.inference is None and not self._expired():
            clear = self._clear_sets()
            jobs = []
            for target in self._unclear():
                if len(clear) > self.hints.get(target, 0):
                    self.hints[target] = len(clear)
                    known = [
                        agent for agent in self.learner.known.allowed(target) if agent in clear
                    ]
                    inside = tuple(agent for agent in known if target in clear[agent])
                    outside = tuple(agent for agent in known if target not in clear[agent])
                    jobs.append(Job(target, _LEAST_EFFORT, None, inside, outside))
            if not jobs:
                return
            self._work(jobs, hinted=True)

    def _clear_sets(self) -> dict[int, set[Name]]:
        """The identified sets. Of two that disagree on an undirected edge, the larger is not."""
        sets = {t: set(fit.influencers or ()) for t, fit in enumerate(self.fits) if fit.identified}
        doubted = {
            max(target, int(source), key=lambda agent: len(sets[agent]))
            for target in sets
            for source in sets[target]
            if self.undirected and source in sets and target not in sets[int(source)]
        }
        for target in doubted:
            self.fits[target] = replace(self.fits[target], identified=False)
        return {target: members for target, members in sets.items() if target not in doubted}

    def _work(self, jobs: list[Job], hinted: bool = False) -> None:
        total = self.done + len(jobs)
        with closing(self._outcomes(jobs)) as outcomes:
            for target, fit in outcomes:
                old = self.fits[target]
                if hinted:  # hints are guesses, so what they rule out is not refuted
                    fitting = tuple(dict.fromkeys((*old.fitting_rules, *fit.fitting_rules)))
                    rest = tuple(rule for rule in old.undecided_rules if rule not in fitting)
                    fit = replace(fit, fitting_rules=fitting, undecided_rules=rest)
                if self._is_better(target, fit) or (old.influencers is None and not hinted):
                    self.fits[target] = fit
                self.done += 1
                self.progress(self.done, total)

    def _is_better(self, target: int, fit: AgentFit) -> bool:
        old = self.fits[target].influencers
        inference = self.inference
        if fit.influencers is None:
            return False
        if old is None or inference is None or self.learner.noisy or fit.identified:
            return True
        if not (inference.is_within_reach(target) or target in inference.doubts):
            return True  # the guess; a set that merely fits would be chance
        return inference.merit(target, fit.influencers) >= inference.merit(target, old)

    def _outcomes(self, jobs: list[Job]) -> Generator[tuple[int, AgentFit], None, None]:
        in_time = (job for job in jobs if not self._expired())
        while now() < self.started + _SOLO_SECONDS and (job := next(in_time, None)):
            yield self.learner(job)
        if jobs:
            yield from map_unordered(self.learner, in_time, self.workers)
