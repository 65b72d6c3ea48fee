"""Reaching an objective from both sides, so that a time-out leaves a good set and a good bound.

Short probes bisect first, which is enough for most instances. Then the time is split evenly. The
primal side runs the whole portfolio to beat the incumbent by one. The dual side runs the complete
searches alone, to refute the levels one by one from below. Each side's run is kept and continued
until its level changes.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

from whosways.instances.checker import Objective
from whosways.instances.descent import BoundSearch, Probe, minimise
from whosways.instances.result import Status
from whosways.instances.task import Answer, Task

#: The longest round of a short probe, in the portfolio's estimated seconds.
_PROBE_SECONDS = 0.01


class DecisionRun(Protocol):
    """A search for any set that a task accepts, which works in rounds."""

    spent_seconds: float

    def run_round(self) -> Answer: ...

    def run_until(self, longest_round: float) -> Answer: ...


NewRun = Callable[[Task], DecisionRun]


def optimise_from_both_sides(task: Task, primal: NewRun, dual: NewRun | None) -> Answer:
    """Reach the task's objective. Without a `dual`, the bound rises only by the primal's probes."""

    def update_progress(answer: Answer) -> None:
        if not task.caller.callback:
            return
        is_size = task.objective == Objective.SMALLEST
        bound = answer.bound + (len(task.constraints.required) if is_size else 0)
        if answer.chosen is None:
            task.caller.update(None, None, bound)
            return
        influencers = task.lift(answer.chosen)
        value = len(influencers) if is_size else task.errors(answer.chosen)
        task.caller.update(influencers, value, bound)

    return minimise(task, lambda: _PrimalDualStrategy(primal, dual), update_progress)


class _RunAtLevel(NamedTuple):
    level: int
    run: DecisionRun


@dataclass
class _PrimalDualStrategy:
    """Chooses the level to work on next.

    Attributes
    ----------
    first_untried
        The levels below this were refuted, or left undecided by a short probe.
    time_balance
        The seconds that the primal side has had more than the dual.
    """

    new_primal: NewRun
    new_dual: NewRun | None
    first_untried: int = 0
    time_balance: float = 0.0
    primal: _RunAtLevel | None = None
    dual: _RunAtLevel | None = None

    def probe(self, search: BoundSearch) -> Probe:
        self.first_untried = max(self.first_untried, search.lower_bound)
        # A set at this level would beat the incumbent.
        improving = search.upper_bound() - 1
        if search.incumbent.chosen is not None and self.first_untried < improving:
            return self._short_probe(search, improving)
        if self.new_dual and self.time_balance > 0 and search.lower_bound < improving:
            return self._dual_round(search, self.new_dual)
        return self._primal_round(search, improving)

    def _short_probe(self, search: BoundSearch, improving: int) -> Probe:
        level = min((self.first_untried + improving + 1) // 2, improving - 1)
        answer = self.new_primal(search.task_at(level)).run_until(_PROBE_SECONDS)
        if answer.status is Status.UNKNOWN:
            self.first_untried = level + 1
        return Probe(level, answer)

    def _dual_round(self, search: BoundSearch, new_dual: NewRun) -> Probe:
        level = search.lower_bound
        if self.dual is None or self.dual.level != level:
            # The progress shows the primal side's tree.
            silent = search.task.caller.without_callback()
            self.dual = _RunAtLevel(level, new_dual(replace(search.task_at(level), caller=silent)))
        spent_before = self.dual.run.spent_seconds
        answer = self.dual.run.run_round()
        self.time_balance -= self.dual.run.spent_seconds - spent_before
        return Probe(level, answer)

    def _primal_round(self, search: BoundSearch, level: int) -> Probe:
        if self.primal is None or self.primal.level != level:
            self.primal = _RunAtLevel(level, self.new_primal(search.task_at(level)))
            spent_before = 0.0
            answer = self.primal.run.run_until(_PROBE_SECONDS)
        else:
            spent_before = self.primal.run.spent_seconds
            answer = self.primal.run.run_round()
        self.time_balance += self.primal.run.spent_seconds - spent_before
        return Probe(level, answer)
