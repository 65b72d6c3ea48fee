"""Whether a method fails on an instance: with three fixed seeds, or with some probability."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from whosways.instances.checker import Objective
from whosways.instances.result import Status, timed_out
from whosways.runtime.errors import WrongAnswerError
from whosways.solvers.checked_run import run_for_study
from whosways.solvers.resolved_method import ResolvedMethod
from whosways.solvers.warm_up import warm_up
from whosways.studies.generation.generated import Generated
from whosways.studies.statistics import SequentialTest

_FIXED_SEEDS = (0, 1, 2)
#: An instance whose rate is just the wanted one is kept with at most this probability, and any with
#: a lower rate less often. One whose rate is clearly higher is lost with at most the second.
_WRONGLY_KEPT = 0.05
_WRONGLY_LOST = 0.1
#: "Clearly higher" is halfway to 1, but at most by this much.
_WIDEST_MARGIN = 0.15
#: No finite test shows a rate of 1, so that stands for this.
_HIGHEST_RATE = 0.99
_MOST_TRIALS = 5000


class _RunOutcome(Enum):
    ANSWERED = auto()
    GAVE_UP = auto()
    TIMED_OUT = auto()


class Defeat(NamedTuple):
    """The runs that showed a defeat. Giving up in time is one only if a set exists."""

    misses: int
    trials: int
    only_if_feasible: bool


@dataclass(frozen=True)
class Opponent:
    """A method to defeat. Without a `rate`, it must fail with each of the seeds 0, 1 and 2."""

    method: ResolvedMethod
    limit: float | None
    rate: float | None

    @property
    def may_be_exact(self) -> bool:
        """Whether a time-out is a defeat too. For a heuristic of ours, only giving up is."""
        return self.method.method.complete or self.method.method.foreign

    def defeat(self, item: Generated, fresh_seeds: Iterator[int]) -> Defeat | None:
        if item.status is not Status.FEASIBLE and not self.may_be_exact:
            return None
        misses = 0
        only_if_feasible = False
        seeds = _FIXED_SEEDS if self.rate is None else fresh_seeds
        for trials, seed in enumerate(seeds, 1):
            outcome = self._run(item, seed)
            misses += outcome is not _RunOutcome.ANSWERED
            only_if_feasible |= outcome is _RunOutcome.GAVE_UP
            if only_if_feasible and item.status is Status.INFEASIBLE:
                return None
            if (is_defeat := self._verdict(misses, trials)) is not None:
                return Defeat(misses, trials, only_if_feasible) if is_defeat else None
        return None

    def _verdict(self, misses: int, trials: int) -> bool | None:
        """Whether these runs show a defeat, or None if more are needed."""
        if self.rate is None:
            return None if misses == trials < len(_FIXED_SEEDS) else misses == trials
        if self.rate == 1 and misses < trials:
            return False
        wanted = min(self.rate, _HIGHEST_RATE)
        higher = wanted + min((1 - wanted) / 2, _WIDEST_MARGIN)
        test = SequentialTest(wanted, higher, _WRONGLY_KEPT, _WRONGLY_LOST)
        verdict = test.verdict(misses, trials)
        return False if verdict is None and trials >= _MOST_TRIALS else verdict

    def _run(self, item: Generated, seed: int) -> _RunOutcome:
        # This is done each time, since a time-out may have killed its process.
        if self.method.method.complete:
            warm_up(self.method)
        try:
            result = run_for_study(item.instance, self.method, Objective.ANY, self.limit, seed)
        except WrongAnswerError:
            # A wrong answer is a fault, but no defeat.
            return _RunOutcome.ANSWERED
        late = timed_out(result, self.limit)
        if result.influencers is not None or (late and not self.may_be_exact):
            return _RunOutcome.ANSWERED
        return _RunOutcome.TIMED_OUT if late else _RunOutcome.GAVE_UP
