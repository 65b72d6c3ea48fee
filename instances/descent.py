"""Optimising with a method that can only answer "is there a set within these limits?"."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from whosways.instances.result import Status
from whosways.instances.task import Answer, Task

Decide = Callable[[Task], Answer]
Report = Callable[[Answer], None]


def optimise(task: Task, decide: Decide, report: Report = lambda _: None) -> Answer:
    """Reach the task's objective by bisection. `report` sees each improvement."""
    if task.objective == "any":
        return decide(task)
    task, objective = replace(task, objective="any"), task.objective
    best = decide(task)
    if best.chosen is None:
        return best
    task = replace(task, certify=False)  # most probes are not what the final proof will need
    if objective == "smallest":
        return _Descent("max_size", decide, report).run(task, best)

    fewest = _Descent("max_errors", decide, report).run(task, best)
    assert fewest.chosen is not None

    def with_error_bound(answer: Answer) -> Answer:
        status = answer.status if fewest.status is Status.OPTIMAL else Status.FEASIBLE
        return replace(answer, status=status, bound=fewest.bound)

    ties = _Descent("max_size", decide, lambda answer: report(with_error_bound(answer)))
    return with_error_bound(ties.run(replace(task, max_errors=task.errors(fewest.chosen)), fewest))


@dataclass(frozen=True)
class _Descent:
    """Lowers one limit of a task as far as it will go."""

    limit: str
    decide: Decide
    report: Report

    def run(self, task: Task, best: Answer) -> Answer:
        proven = tried = 0  # values below `proven` are impossible; those below `tried`, given up
        while True:
            assert best.chosen is not None
            value = len(best.chosen) if self.limit == "max_size" else task.errors(best.chosen)
            if proven >= value:
                return replace(best, status=Status.OPTIMAL, bound=value)
            best = replace(best, status=Status.FEASIBLE, bound=proven)
            self.report(best)
            if tried >= value or task.expired():
                return best
            probe = (tried + value) // 2
            narrower = replace(task)
            setattr(narrower, self.limit, probe)
            answer = self.decide(narrower)
            if answer.chosen is not None:
                best = answer
            elif answer.status is Status.INFEASIBLE:
                proven = tried = probe + 1
            else:
                tried = probe + 1
