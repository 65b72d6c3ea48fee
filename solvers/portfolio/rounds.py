"""`auto`: a quick search, presolve, and then every engine in turn, in growing rounds.

Rounds are counted in steps, pivots and CP-SAT's deterministic time, never by the clock.
"""

import math
from collections.abc import Collection
from dataclasses import replace
from functools import partial

from whosways.heuristics.local_search import LocalSearch
from whosways.heuristics.message_passing import MESSAGE_PASSING, MessagePassing
from whosways.instances.limits import MAX_TABLEAU_ENTRIES
from whosways.instances.method import Method
from whosways.instances.result import Status
from whosways.instances.task import UNKNOWN, Answer, Task
from whosways.runtime.clock import thread_pool
from whosways.solvers.portfolio.engines import TREE, WIDE, Engine, engines_for, learned_shares
from whosways.solvers.portfolio.optimize import close_gap
from whosways.solvers.portfolio.presolve import Presolved, presolve
from whosways.solvers.tree.system import tableau_entries

PARTS = ("presolve", "local-search", "message-passing", TREE, "cpsat")
PROVERS = ("presolve", TREE)

_FIRST_ROUND = 5e-4
_LONGEST_ROUND = 0.1  # in the estimated seconds of `engines`
_OPENING = 0.005  # shorter rounds have nothing to learn from, and are not worth a thread
_DEEP = 150  # candidates from which even the first rounds show how far the tree is from its end
_CLUSTER_ROUNDS = 8  # what a cluster's slot gets in a round, so that waiting hardly counts


class Attempt:
    """A search for any set that the task accepts, or a refutation, a round at a time."""

    def __init__(self, task: Task, parts: Collection[str]) -> None:
        self.task = task
        self.parts = parts
        self.seconds = 0.0  # of the next round, were there no longest
        self.spent = 0.0
        self.engines: list[Engine] = []
        self.reduced: Presolved | None = None

    def until(self, budget: float) -> Answer:
        """Go on while the rounds are no longer than this."""
        answer = self.round()
        while answer.status is Status.UNKNOWN and self.seconds <= budget:
            if self.task.expired():
                break
            answer = self.round()
        return answer

    def round(self) -> Answer:
        if not self.seconds:
            self.seconds = self.spent = _FIRST_ROUND
            return self._begin()
        learning = self.seconds > _OPENING or self.task.width >= _DEEP
        shares = learned_shares(self.engines) if learning else [e.usual for e in self.engines]
        times = [share * min(self.seconds, _LONGEST_ROUND) for share in shares]
        self.spent += sum(times)
        alone = self.task.workers == 1 and not self.task.caller.cluster
        answer = self._in_turn(times) if alone or self.seconds <= _OPENING else self._at_once(times)
        self.seconds += min(self.seconds, _LONGEST_ROUND) / 2
        self.task.caller.tell(partial(self.engines[0].asked, "closed_share", 0))
        if self.reduced and answer.chosen is not None:
            return replace(answer, chosen=self.reduced.lift(list(answer.chosen)))
        return answer

    def _begin(self) -> Answer:
        answer = _quick_search(self.task, self.parts)
        if answer.chosen is not None:
            return answer  # most instances end here, so nothing else is set up before
        self.task = replace(self.task)
        preface = None  # a copy, to cancel
        if "presolve" in self.parts and not self.task.max_errors:
            self.reduced = presolve(self.task)
            preface = self.reduced.preface
            if self.reduced.task is None:
                proofs = {preface.limits: preface.steps} if preface else None
                return Answer(Status.INFEASIBLE, method="presolve", proofs=proofs)
            self.task = self.reduced.task
        # The searches keep the seed. Unless presolve changed the rows, they then walk as they would
        # alone, and `auto` is slower than each only by its share of the time.
        self.engines = engines_for(self.task, self.parts, preface)
        return UNKNOWN

    def _in_turn(self, times: list[float]) -> Answer:
        for engine, seconds in zip(self.engines, times, strict=True):
            answer = UNKNOWN if self.task.expired() else engine.run(seconds)
            if answer.status is not Status.UNKNOWN:
                return answer
        return UNKNOWN

    def _at_once(self, times: list[float]) -> Answer:
        """Of the engines that find a set, the first in the list counts, whichever finishes first.

        The tree fills the workers that the others leave idle.
        """
        task = self.task
        has_tree = self.engines[0].name == TREE
        others = list(zip(self.engines, times, strict=True))[has_tree:]

        def run(engine: Engine, seconds: float) -> Answer:
            answer = engine.run(seconds)
            if answer.status is Status.INFEASIBLE and not task.certify:
                task.cancel()
            return answer

        with thread_pool(task.workers) as pool:
            try:
                futures = [pool.submit(run, *other) for other in others]
                answer = UNKNOWN
                if has_tree:
                    seconds = max(times[0], task.workers * max(times) - sum(times[1:]))
                    if task.caller.cluster:
                        seconds = _CLUSTER_ROUNDS * task.caller.slots() * max(times)
                    answer = self.engines[0].run(seconds, pool)
                for future in futures:
                    answer = future.result() if answer.status is Status.UNKNOWN else answer
            except BaseException:
                task.cancel()
                raise
            if answer.status is not Status.UNKNOWN:
                task.cancel()
            return answer


def _quick_search(task: Task, parts: Collection[str]) -> Answer:
    wide = task.width >= WIDE and MESSAGE_PASSING.covers(task.instance.rule)
    if wide and "message-passing" in parts:
        answer = MessagePassing(task).advance(100)
        if answer.chosen is not None:
            return replace(answer, method="message-passing")
    if "local-search" in parts:
        answer = LocalSearch(task).advance(200 + 2 * task.width)
        if answer.chosen is not None:
            answer.method = "local-search"
            return answer
    return UNKNOWN


_WITHOUT = {name: frozenset(PARTS) - {name} for name in ("nothing", *PARTS)}


def decide(task: Task, without: str = "nothing", budget: float = math.inf) -> Answer:
    """Find any set that the task accepts, or refute it, in rounds of up to `budget` seconds."""
    return Attempt(task, _WITHOUT[without]).until(budget)


def _run(task: Task, parts: Collection[str]) -> Answer:
    if task.objective == "any":
        return Attempt(task, parts).until(math.inf)
    has_tree = TREE in parts and tableau_entries(task) <= MAX_TABLEAU_ENTRIES
    provers = [part for part in PROVERS if part in parts]
    from_below = partial(Attempt, parts=provers) if has_tree else None
    return close_gap(task, partial(Attempt, parts=parts), from_below)


def run_portfolio(task: Task, without: str) -> Answer:
    return _run(task, _WITHOUT[without])


def run_branch_and_bound(task: Task) -> Answer:
    return replace(_run(task, [TREE]), method=None)


AUTO = Method(
    run_portfolio,
    "presolve, local search, message passing, branch and bound, and CP-SAT",
    complete=True,
    parts=PARTS[1:],
    options={"without": ("nothing", *PARTS)},
)
BRANCH_AND_BOUND = Method(
    run_branch_and_bound, "compiled tree search whose tree is a checkable proof", complete=True
)
