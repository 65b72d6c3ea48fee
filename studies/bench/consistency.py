"""Noticing when two answers for one instance cannot both be true.

Every answer gives an upper or a lower bound on the instance's optimum. A checked set is an upper
bound, and `infeasible` is a lower bound of infinity. Answers contradict each other exactly when a
lower bound exceeds an upper bound.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from whosways.instances.checker import Objective
from whosways.instances.result import Status
from whosways.runtime.enums import Cause
from whosways.studies.bench.reference import Facts
from whosways.studies.bench.runs import Run

#: The upper bound for a set whose value is not known. It contradicts only `infeasible`.
_ANY_SET = 2**62


class _Bound(NamedTuple):
    value: float
    reason: str = ""


_NO_UPPER_BOUND = _Bound(math.inf)
_NO_LOWER_BOUND = _Bound(0)


@dataclass
class ConsistencyChecker:
    """Keeps the best upper and lower bound for each instance, by its id."""

    objective: str
    upper: dict[int, _Bound] = field(default_factory=dict)
    lower: dict[int, _Bound] = field(default_factory=dict)

    def add_facts(self, facts: Facts) -> None:
        """Take in what the generator or the reference solver knew."""
        source = "auto" if facts.has_reference else "its generator"
        if facts.best is not None:
            self._add_upper(facts.instance, _Bound(facts.best, f"auto reaches {facts.best}"))
        elif facts.known == Status.FEASIBLE:
            found = f"the set {facts.witness}" if facts.witness else "a feasible set"
            self._add_upper(facts.instance, _Bound(_ANY_SET, f"{source} has {found}"))
        elif facts.known == Status.INFEASIBLE and self.objective != Objective.FEWEST_ERRORS:
            self.lower[facts.instance] = _Bound(math.inf, f"{source} says infeasible")

    def objection(self, run: Run) -> str | None:
        """Take in a run, and say what is wrong with it, if anything."""
        if run.status == Cause.WRONG:
            return run.detail
        if run.size is not None:
            reason = f"{run.method} found the set {run.influencers}"
            self._add_upper(run.instance, _Bound(self._value(run), reason))
        lower = self.lower.get(run.instance, _NO_LOWER_BOUND)
        if run.status == Status.INFEASIBLE:
            lower = _Bound(math.inf, f"{run.method} says infeasible")
        elif run.bound and run.bound > lower.value:
            lower = _Bound(run.bound, f"{run.method} claims the lower bound {run.bound}")
        self.lower[run.instance] = lower
        upper = self.upper.get(run.instance, _NO_UPPER_BOUND)
        return f"{lower.reason}, but {upper.reason}" if lower.value > upper.value else None

    def _value(self, run: Run) -> int:
        if self.objective == Objective.ANY:
            return 0
        return (run.size if self.objective == Objective.SMALLEST else run.errors) or 0

    def _add_upper(self, instance: int, bound: _Bound) -> None:
        if bound.value < self.upper.get(instance, _NO_UPPER_BOUND).value:
            self.upper[instance] = bound
