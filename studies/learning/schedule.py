"""The order of work on a network: the easy agents first, then more effort for the rest."""

import math
from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass, field, replace

import numpy as np

from whosways.instances.clock import now
from whosways.instances.instance import Name
from whosways.runtime.parallel import Progress, map_unordered
from whosways.studies.learning.agent_fit import AgentFit
from whosways.studies.learning.learner import Job, Learner

# Efforts are the portfolio's estimate of its longest round, in seconds.
_LEAST_EFFORT, _MOST_EFFORT = 0.002, 0.2  # for one hard agent, at its second try
_SPARE_EFFORT = 1.0  # shared by them all
_SMALL = 100_000  # entries; on larger matrices a short search settles little, so it gets less
_SOLO_SECONDS = 1.0  # worked through here, before other processes are worth starting


@dataclass
class Schedule:
    """`fits` is valid at any moment, so an interrupted run keeps what it has."""

    learner: Learner
    undirected: bool
    certain: bool
    workers: int
    progress: Progress
    fits: list[AgentFit] = field(default_factory=list)
    started: float = field(default_factory=now)
    done: int = 0
    hints: dict[int, int] = field(default_factory=dict)  # how many each agent was last given

    def __post_init__(self) -> None:
        counts = np.count_nonzero(self.learner.before * self.learner.after, axis=0).tolist()
        rules = tuple(self.learner.rules)
        self.fits = [
            AgentFit("unknown", count, undecided_rules=rules) if count else AgentFit("no-data", 0)
            for count in counts
        ]

    def run(self) -> None:
        limited, size = self.learner.deadline < math.inf, self.learner.before.size
        first_effort = _LEAST_EFFORT if size <= _SMALL else 0.0
        self._work([Job(target, first_effort) for target in range(len(self.fits))])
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
            effort, seconds = 4 * effort, 4 * seconds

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
        """If edges work both ways, an agent with a clear set settles its edge to every other."""
        while self.undirected and not self._expired():
            clear, jobs = self._clear_sets(), []
            for target, fit in enumerate(self.fits):
                unclear = target not in clear and fit.status not in ("infeasible", "no-data")
                if unclear and len(clear) > self.hints.get(target, 0):
                    self.hints[target] = len(clear)
                    inside = tuple(agent for agent in clear if target in clear[agent])
                    outside = tuple(agent for agent in clear if target not in clear[agent])
                    jobs.append(Job(target, _LEAST_EFFORT, None, inside, outside))
            if not jobs:
                return
            self._work(jobs, hinted=True)

    def _clear_sets(self) -> dict[int, set[Name]]:
        """The identified sets. Where two disagree on their edge, the larger loses that label."""
        sets = {t: set(fit.influencers or ()) for t, fit in enumerate(self.fits) if fit.identified}
        doubted = {
            max(target, int(source), key=lambda agent: len(sets[agent]))
            for target in sets
            for source in sets[target]
            if source in sets and target not in sets[int(source)]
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
                if fit.influencers is not None or (old.influencers is None and not hinted):
                    self.fits[target] = fit
                self.done += 1
                self.progress(self.done, total)

    def _outcomes(self, jobs: list[Job]) -> Generator[tuple[int, AgentFit], None, None]:
        in_time = (job for job in jobs if not self._expired())
        while now() < self.started + _SOLO_SECONDS and (job := next(in_time, None)):
            yield self.learner(job)
        if jobs:
            yield from map_unordered(self.learner, in_time, self.workers)
