"""Optimising with a method that can only answer "is there a set within these limits?"."""

from collections.abc import Callable
from dataclasses import replace

from whosways.instances.result import Status
from whosways.instances.task import Answer, Task

Decide = Callable[[Task], Answer]


def optimise(
    task: Task, decide: Decide, report: Callable[[Answer], None] = lambda _: None
) -> Answer:
    """Reach the task's objective by bisection. `report` sees each improvement."""
    if task.objective == "any":
        return decide(task)
    task, objective = replace(task, objective="any"), task.objective
    best = decide(task)
    if best.chosen is None:
        return best
    if objective == "smallest":
        return _tighten(task, "max_size", best, decide, report)

    fewest = _tighten(task, "max_errors", best, decide, report)
    assert fewest.chosen is not None

    def with_error_bound(answer: Answer) -> Answer:
        proven = fewest.status is Status.OPTIMAL
        return replace(
            answer, status=answer.status if proven else Status.FEASIBLE, bound=fewest.bound
        )

    ties = replace(task, max_errors=task.errors(fewest.chosen))
    smallest = _tighten(ties, "max_size", fewest, decide, lambda a: report(with_error_bound(a)))
    return with_error_bound(smallest)


def _tighten(
    task: Task, limit: str, best: Answer, decide: Decide, report: Callable[[Answer], None]
) -> Answer:
    """Lower one limit of the task as far as `decide` can follow."""
    proven = tried = 0  # values below `proven` are impossible; those below `tried` were given up
    while True:
        assert best.chosen is not None
        value = len(best.chosen) if limit == "max_size" else task.errors(best.chosen)
        if proven >= value:
            return replace(best, status=Status.OPTIMAL, bound=value)
        best = replace(best, status=Status.FEASIBLE, bound=proven)
        report(best)
        if tried >= value or task.expired():
            return best
        probe = (tried + value) // 2
        narrower = replace(task)
        setattr(narrower, limit, probe)
        answer = decide(narrower)
        if answer.chosen is not None:
            best = answer
        else:
            tried = probe + 1
            if answer.status is Status.INFEASIBLE:
                proven = tried
