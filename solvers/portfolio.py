"""`auto`: a quick search, presolve, and then every engine in turn, in growing slices.

Slices are counted in steps, pivots and CP-SAT's deterministic time, never by the clock, so the
same seed gives the same answer on any machine and under any load.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from whosways.heuristics.local_search import LocalSearch
from whosways.heuristics.message_passing import MESSAGE_PASSING, MessagePassing
from whosways.instances.descent import optimise
from whosways.instances.limits import MAX_TABLEAU_ENTRIES
from whosways.instances.method import Method
from whosways.instances.result import Status
from whosways.instances.task import UNKNOWN, Answer, Task
from whosways.solvers.backends.cpsat import CPSAT
from whosways.solvers.dispatch import dispatch
from whosways.solvers.presolve import presolve
from whosways.solvers.tree.branch_and_bound import BranchAndBound, tableau_entries

PARTS = ("presolve", "local-search", "message-passing", "branch-and-bound", "cpsat")

_WIDE = 300  # candidates from which message passing goes first, as it favours the true set
# All "seconds" here are estimates from the task's size. `_engines` models a step as a fixed part
# and a part for each entry, at about the best speed of the machine in docs/performance.md: real
# steps take 1 to 5 times as long, and local search's up to 12 on large infeasible instances. They
# are set together with the shares, by scripts/ablate_auto.py and scripts/speed_targets.py. Only
# their ratios matter, and a change alters which set a seed gives.
_FIRST_SLICE = 5e-4
_PROBE_SECONDS = 0.01  # the longest round in the bisection before an exact optimisation
_THREAD_SECONDS = 0.01  # shorter rounds are not worth a thread


class Search(Protocol):
    def advance(self, steps: int) -> Answer: ...


class CpSatRestarts:
    """CP-SAT cannot be continued, so it saves up until it can run four times as long as before."""

    def __init__(self, task: Task, options: dict[str, str]) -> None:
        self.task, self.options = task, options
        self.saved, self.due = 0, 30 + task.rows.size // 2000  # in deterministic milliseconds

    def advance(self, steps: int) -> Answer:
        self.saved += steps
        if self.saved < self.due:
            return UNKNOWN
        effort, self.due, self.saved = self.saved / 1000, 3 * self.saved, 0
        task = replace(self.task, workers=max(1, self.task.workers - 2))
        return dispatch(CPSAT, task, {**self.options, "effort": effort}, self.task.expired)


@dataclass
class Engine:
    """A search, the share of each round that it gets, and what one of its steps costs."""

    name: str
    share: float
    step_seconds: float
    make: Callable[[], Search]
    credit: float = 0.0  # negative while it saves up for being built

    @cached_property
    def search(self) -> Search:
        return self.make()

    def run(self, round_seconds: float) -> Answer:
        self.credit += self.share * round_seconds
        steps = int(self.credit / self.step_seconds)
        if steps <= 0:
            return UNKNOWN
        self.credit -= steps * self.step_seconds
        return replace(self.search.advance(steps), method=self.name)


def _engines(task: Task, without: str) -> list[Engine]:
    entries, (m, n) = task.rows.size, task.rows.shape
    dense = 2 * np.count_nonzero(task.rows.all(axis=1)) > m
    # On full rows our own searches beat CP-SAT by orders of magnitude. On short rows or with
    # errors, its clause learning and cuts can win.
    ours_lead = dense and not task.max_errors
    options = {"formulation": "parity"} if dense else {"linearization": "2"}
    tableau = tableau_entries(task)
    engines = [
        Engine(
            "branch-and-bound",
            share=1,
            step_seconds=6e-7 + 1e-10 * tableau,
            make=lambda: BranchAndBound(task),
            credit=-3e-9 * tableau,  # building the first tableau
        ),
        Engine(
            "local-search",
            share=0.8 if ours_lead else 0.2,
            step_seconds=2e-7 + 1.5e-11 * entries,
            make=lambda: LocalSearch(task),
        ),
        Engine(
            "message-passing",
            share=0.1,
            step_seconds=1e-7 + 4e-8 * (m + n) + 2e-10 * entries,
            make=lambda: MessagePassing(task),
            credit=-2e-3,  # so that it stays out of the first, shortest rounds
        ),
        Engine(
            "cpsat",
            share=0.1 if ours_lead else 1.5,
            step_seconds=2e-3,  # a deterministic millisecond of its own
            make=lambda: CpSatRestarts(task, options),
        ),
    ]
    unfit = {without}
    if tableau > MAX_TABLEAU_ENTRIES:
        unfit.add("branch-and-bound")
    if not (dense and MESSAGE_PASSING.covers(task.instance.rule)):
        unfit.add("message-passing")
    return [engine for engine in engines if engine.name not in unfit]


def _quick_search(task: Task, without: str) -> Answer:
    """Most instances end here, so nothing else is set up before."""
    wide = task.width >= _WIDE and MESSAGE_PASSING.covers(task.instance.rule)
    if wide and without != "message-passing":
        answer = MessagePassing(task).advance(100)
        if answer.chosen is not None:
            return replace(answer, method="message-passing")
    if without != "local-search":
        answer = LocalSearch(task).advance(200 + 2 * task.width)
        if answer.chosen is not None:
            answer.method = "local-search"
            return answer
    return UNKNOWN


def decide(task: Task, without: str = "nothing", budget: float = math.inf) -> Answer:
    """Find any set that the task accepts, or refute it, in rounds of up to `budget` seconds."""
    answer = _quick_search(task, without)
    if answer.chosen is not None:
        return answer
    if task.max_errors or without == "presolve":
        return _rounds(task, without, budget)
    reduced = presolve(task)
    if reduced is None:
        return Answer(Status.INFEASIBLE, method="presolve")
    answer = _rounds(reduced.task, without, budget)
    if answer.chosen is None:
        return answer
    return replace(answer, chosen=reduced.lift(list(answer.chosen)))


def _rounds(task: Task, without: str, budget: float) -> Answer:
    # The searches keep the seed. Unless presolve changed the rows, they then walk as they would
    # alone, and `auto` is slower than each only by its share of the time.
    task = replace(task)  # a copy, to cancel
    engines = _engines(task, without)
    seconds = _FIRST_SLICE
    while seconds <= budget and not task.expired():
        if task.workers > 1 and seconds > _THREAD_SECONDS:
            answer = _parallel_round(task, engines, seconds)
        else:
            answers = (engine.run(seconds) for engine in engines if not task.expired())
            answer = next((a for a in answers if a.status is not Status.UNKNOWN), UNKNOWN)
        if answer.status is not Status.UNKNOWN:
            return answer
        seconds *= 1.5
    return UNKNOWN


def _parallel_round(task: Task, engines: list[Engine], seconds: float) -> Answer:
    """Of the engines that find a set, the first in the list counts, whichever finishes first."""
    from concurrent.futures import ThreadPoolExecutor

    def run(engine: Engine) -> Answer:
        answer = engine.run(seconds)
        if answer.status is Status.INFEASIBLE:
            task.cancel()
        return answer

    with ThreadPoolExecutor(task.workers) as pool:
        try:
            for answer in pool.map(run, engines):
                if answer.status is not Status.UNKNOWN:
                    task.cancel()
                    return answer
        except BaseException:
            task.cancel()
            raise
    return UNKNOWN


def run_portfolio(task: Task, without: str) -> Answer:
    if task.objective == "any":
        return decide(task, without)
    return optimise(
        task, lambda t: decide(t, without, _PROBE_SECONDS), finish=lambda t: decide(t, without)
    )


AUTO = Method(
    run_portfolio,
    "presolve, local search, message passing, branch and bound, and CP-SAT",
    complete=True,
    parts=PARTS[1:],
    options={"without": ("nothing", *PARTS)},
)
