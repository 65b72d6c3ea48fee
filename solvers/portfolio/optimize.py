"""Reaching an objective from both sides, so that a time-out leaves a good set and a good bound.

Short probes bisect first, which settles most instances. Then half of the time goes into beating
the best set, and half into refuting the levels one by one from below.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Protocol

from whosways.instances.result import Status
from whosways.instances.task import UNKNOWN, Answer, Task

_PROBE_SECONDS = 0.01  # the longest round of a probe


class Attempt(Protocol):
    spent: float

    def round(self) -> Answer: ...

    def until(self, budget: float) -> Answer: ...


Attempts = Callable[[Task], Attempt]


def close_gap(task: Task, from_above: Attempts, from_below: Attempts | None) -> Answer:
    limit = "max_size" if task.objective == "smallest" else "max_errors"
    task = replace(task, objective="any")
    first = _Gap(task, limit, from_above, from_below).closed()
    if limit == "max_size" or first.chosen is None or first.status is not Status.OPTIMAL:
        return first
    task = replace(task, max_errors=first.bound)
    ties = _Gap(task, "max_size", from_above, from_below, first, quiet=True).closed()
    return replace(ties, bound=first.bound, proofs={**(first.proofs or {}), **(ties.proofs or {})})


@dataclass
class _Gap:
    """Between the best set's value and the levels of one limit that are refuted."""

    task: Task
    limit: str
    from_above: Attempts
    from_below: Attempts | None
    best: Answer = field(default_factory=lambda: UNKNOWN)
    quiet: bool = False  # whether the caller's news are about another limit
    proven: int = 0  # the levels below this are impossible
    tried: int = 0  # and those below this were probed in vain
    refutation: Answer = field(default_factory=lambda: UNKNOWN)  # of the highest such level
    above: dict[int, Attempt] = field(default_factory=dict)  # the one under way, by its level
    below: dict[int, Attempt] = field(default_factory=dict)
    owed: float = 0.0  # to the attempts from below

    def closed(self) -> Answer:
        while self.proven < (value := self._value()):
            self._note(value)
            level, answer = self._step(value)
            if answer.chosen is not None:
                self.best = answer
            elif answer.status is Status.INFEASIBLE:
                self.proven = level + 1
                self.refutation = answer
                self.tried = max(self.tried, self.proven)
            if self.task.expired() and self.proven < self._value():
                return replace(self.best, bound=self.proven, status=self._open_status())
        if self.best.chosen is None:
            return self.refutation
        return replace(self.best, status=Status.OPTIMAL, bound=value, proofs=self.refutation.proofs)

    def _open_status(self) -> Status:
        return Status.UNKNOWN if self.best.chosen is None else Status.FEASIBLE

    def _value(self) -> int:
        """Without a set, one more than the limit allows."""
        if (chosen := self.best.chosen) is None:
            return int(getattr(self.task, self.limit)) + 1
        return len(chosen) if self.limit == "max_size" else self.task.errors(chosen)

    def _note(self, value: int) -> None:
        task = self.task
        chosen = self.best.chosen
        if task.caller.listener and chosen is not None:
            task.caller.note(influencers=task.lift(chosen))
        if not self.quiet:
            given = len(task.constraints.required) if self.limit == "max_size" else 0
            shown = None if chosen is None else value + given
            task.caller.note(value=shown, bound=self.proven + given)

    def _at(self, level: int) -> Task:
        narrower = replace(self.task)
        setattr(narrower, self.limit, level)
        return narrower

    def _step(self, value: int) -> tuple[int, Answer]:
        """Do some work on one level."""
        if self.best.chosen is not None and self.tried < value - 1:
            level = min((self.tried + value) // 2, value - 2)
            answer = self.from_above(self._at(level)).until(_PROBE_SECONDS)
            if answer.status is Status.UNKNOWN:
                self.tried = level + 1
            return level, answer
        if self.from_below and self.owed > 0 and self.proven < value - 1:
            if self.proven not in self.below:
                task = replace(self._at(self.proven), caller=self.task.caller.unheard())
                self.below = {self.proven: self.from_below(task)}
            attempt = self.below[self.proven]
            sign = -1
            level = self.proven
        elif value - 1 not in self.above:
            attempt = self.from_above(self._at(value - 1))
            self.above = {value - 1: attempt}
            answer = attempt.until(_PROBE_SECONDS)
            self.owed += attempt.spent
            return value - 1, answer
        else:
            attempt = self.above[value - 1]
            sign = 1
            level = value - 1
        before = attempt.spent
        answer = attempt.round()
        self.owed += sign * (attempt.spent - before)
        return level, answer
