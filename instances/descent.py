"""Optimising by repeated decisions: "is there a set within this limit?".

An objective is a limit to be lowered: `max_size` for `smallest`, and `max_errors` and then
`max_size` for `fewest-errors`. `BoundSearch` keeps the best set so far (the incumbent) and a proven
lower bound, and a strategy says which level of the limit to probe next. `optimise` bisects, which
suits any method that can only decide. The portfolio has a strategy of its own.

Invariant: every level below `lower_bound` is refuted, and the incumbent reaches `upper_bound()`.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import NamedTuple, Protocol

from whosways.instances.checker import Objective
from whosways.instances.result import Status
from whosways.instances.task import UNKNOWN, Answer, Task

Decide = Callable[[Task], Answer]
OnUpdate = Callable[[Answer], None]


class Quantity(Enum):
    SIZE = auto()
    ERRORS = auto()


class Probe(NamedTuple):
    """What a search found out about one level of the limit."""

    level: int
    answer: Answer


class ProbeStrategy(Protocol):
    def probe(self, search: "BoundSearch") -> Probe | None:
        """Do some work on one level, or return None to give up."""


@dataclass
class BoundSearch:
    """Minimises one quantity of a task whose objective is `any`.

    Attributes
    ----------
    refutation
        The answer that refuted the level just below `lower_bound`, with any proof.
    """

    task: Task
    quantity: Quantity
    incumbent: Answer = UNKNOWN
    lower_bound: int = 0
    refutation: Answer = UNKNOWN

    def upper_bound(self) -> int:
        """The incumbent's value; without one, one more than the task allows."""
        chosen = self.incumbent.chosen
        if self.quantity is Quantity.SIZE:
            return self.task.max_size + 1 if chosen is None else len(chosen)
        return self.task.max_errors + 1 if chosen is None else self.task.errors(chosen)

    def task_at(self, level: int) -> Task:
        if self.quantity is Quantity.SIZE:
            return replace(self.task, max_size=level)
        return replace(self.task, max_errors=level)

    def run(self, strategy: ProbeStrategy, on_update: OnUpdate) -> Answer:
        """Probe until the bounds meet, the strategy gives up, or time runs out."""
        # A search without an incumbent gets one probe, even if no time is left or no level is open.
        must_probe = self.incumbent.chosen is None
        while must_probe or self.lower_bound < self.upper_bound():
            on_update(self._open_answer())
            out_of_time = not must_probe and self.task.expired()
            if out_of_time or (probe := strategy.probe(self)) is None:
                return self._open_answer()
            must_probe = False
            if probe.answer.chosen is not None:
                self.incumbent = probe.answer
            elif probe.answer.status is Status.INFEASIBLE:
                self.lower_bound = probe.level + 1
                self.refutation = probe.answer
        if self.incumbent.chosen is None:
            return self.refutation
        return replace(
            self.incumbent,
            status=Status.OPTIMAL,
            bound=self.upper_bound(),
            proofs=self.refutation.proofs,
        )

    def _open_answer(self) -> Answer:
        status = Status.UNKNOWN if self.incumbent.chosen is None else Status.FEASIBLE
        return replace(self.incumbent, status=status, bound=self.lower_bound)


def minimise(task: Task, new_strategy: Callable[[], ProbeStrategy], on_update: OnUpdate) -> Answer:
    """Reach the task's objective, which is not `any`. `on_update` sees the state at each probe."""
    decision = replace(task, objective=Objective.ANY)
    if task.objective == Objective.SMALLEST:
        return BoundSearch(decision, Quantity.SIZE).run(new_strategy(), on_update)
    fewest = BoundSearch(decision, Quantity.ERRORS).run(new_strategy(), on_update)
    if fewest.chosen is None:
        return fewest

    def with_error_bound(answer: Answer) -> Answer:
        status = answer.status if fewest.status is Status.OPTIMAL else Status.FEASIBLE
        proofs = {**(fewest.proofs or {}), **(answer.proofs or {})}
        return replace(answer, status=status, bound=fewest.bound, proofs=proofs)

    # Among the sets with that few errors, the smallest is wanted.
    tied = replace(decision, max_errors=task.errors(fewest.chosen))
    smallest = BoundSearch(tied, Quantity.SIZE, incumbent=fewest).run(
        new_strategy(), lambda answer: on_update(with_error_bound(answer))
    )
    return with_error_bound(smallest)


@dataclass
class _Bisection:
    """Halves the open range. A level that `decide` leaves undecided is not tried again."""

    decide: Decide
    first_untried: int = 0

    def probe(self, search: BoundSearch) -> Probe | None:
        upper = search.upper_bound()
        if search.incumbent.chosen is None:
            # The loosest level comes first. If that gives no set, no other will.
            if self.first_untried:
                return None
            level = upper - 1
            answer = self.decide(search.task)
        else:
            if self.first_untried >= upper:
                return None
            level = (self.first_untried + upper) // 2
            # Most probes are not the one that the final proof will need.
            answer = self.decide(replace(search.task_at(level), certify=False))
        if answer.chosen is None:
            self.first_untried = max(1, level + 1)
        return Probe(level, answer)


def optimise(task: Task, decide: Decide, report: OnUpdate = lambda _: None) -> Answer:
    """Reach the task's objective by bisection. `report` sees each improvement."""
    if task.objective == Objective.ANY:
        return decide(task)

    def report_sets(answer: Answer) -> None:
        if answer.chosen is not None:
            report(answer)

    return minimise(task, lambda: _Bisection(decide), report_sets)
