"""`auto`: local search, then CP-SAT."""

from dataclasses import replace

from whosways.heuristics.local_search import LocalSearch
from whosways.instances.method import Method
from whosways.instances.task import Answer, Task
from whosways.solvers.cpsat import CPSAT
from whosways.solvers.dispatch import dispatch


def run_portfolio(task: Task) -> Answer:
    if task.objective == "any":
        answer = LocalSearch(task).advance(20_000)
        if answer.chosen is not None:
            return replace(answer, method="local-search")
    return replace(dispatch(CPSAT, task, {"formulation": "parity"}), method="cpsat")


AUTO = Method(run_portfolio, "local search, then CP-SAT", complete=True)
