"""The methods `auto` and `branch-and-bound`: several searches take turns until one answers.

A run starts with a quick heuristic search, at which most feasible instances end, and then
presolves. After that it works in rounds that grow by half each time. In a round, each engine
(`engines.py`) gets its share of the time and continues where it stopped.

Invariants:

- Rounds are counted in steps, pivots and CP-SAT's deterministic time, never by the clock. So a seed
  gives the same answer under any load.
- With several workers, the engines of a round run side by side. If several find a set, the first in
  the list counts, whichever finishes first.
- Only presolve, the tree and CP-SAT refute, and only the first two write proofs.
"""

import math
from collections.abc import Collection
from dataclasses import replace
from functools import partial

from whosways.heuristics.local_search import LocalSearch
from whosways.heuristics.message_passing import MESSAGE_PASSING, MessagePassing
from whosways.instances.checker import Objective
from whosways.instances.limits import MAX_TABLEAU_ENTRIES
from whosways.instances.method import Method
from whosways.instances.result import Status
from whosways.instances.task import UNKNOWN, Answer, Task
from whosways.runtime.clock import thread_pool
from whosways.solvers.portfolio.engines import (
    TREE,
    WIDE,
    Engine,
    Search,
    adaptive_shares,
    engines_for,
    started_tree,
)
from whosways.solvers.portfolio.optimize import optimise_from_both_sides
from whosways.solvers.portfolio.presolve import Presolved, presolve
from whosways.solvers.tree.system import tableau_entries

PARTS = ("presolve", "local-search", "message-passing", TREE, "cpsat")
PROVERS = ("presolve", TREE)

#: The lengths of rounds, in the estimated seconds of `engines.py`.
_FIRST_ROUND = 5e-4
_LONGEST_ROUND = 0.1
#: Shorter rounds show nothing about the tree, and are not worth a thread.
_SHORT_ROUND = 0.005
#: From this many candidates on, even the first rounds show how far the tree is from its end.
_ADAPT_AT_ONCE_FROM = 150
#: Each job on a cluster gets the work of this many rounds, so that waiting hardly counts.
_CLUSTER_ROUNDS = 8


class PortfolioRun:
    """A search for any set that the task accepts, or a refutation, a round at a time."""

    def __init__(self, task: Task, parts: Collection[str]) -> None:
        self.task = task
        self.parts = parts
        self.spent_seconds = 0.0
        # The length of the next round, before it is capped at the longest. It is 0 at the start.
        self._round_seconds = 0.0
        self._engines: list[Engine[Search]] = []
        self._presolved: Presolved | None = None

    def run_until(self, longest_round: float) -> Answer:
        """Go on until there is an answer, time runs out, or the rounds outgrow this length."""
        answer = self.run_round()
        while answer.status is Status.UNKNOWN and self._round_seconds <= longest_round:
            if self.task.expired():
                break
            answer = self.run_round()
        return answer

    def run_round(self) -> Answer:
        if not self._round_seconds:
            self._round_seconds = _FIRST_ROUND
            self.spent_seconds = _FIRST_ROUND
            return self._begin()
        is_short = self._round_seconds <= _SHORT_ROUND
        if is_short and self.task.width < _ADAPT_AT_ONCE_FROM:
            shares = [engine.default_share for engine in self._engines]
        else:
            shares = adaptive_shares(self._engines)
        length = min(self._round_seconds, _LONGEST_ROUND)
        times = [share * length for share in shares]
        self.spent_seconds += sum(times)
        if is_short or (self.task.workers == 1 and not self.task.caller.cluster):
            answer = self._run_in_turn(times)
        else:
            answer = self._run_side_by_side(times)
        self._round_seconds += length / 2
        tree = started_tree(self._engines)
        self.task.caller.emit(tree.closed_fraction if tree else lambda: 0.0)
        if self._presolved and answer.chosen is not None:
            return replace(answer, chosen=self._presolved.lift(list(answer.chosen)))
        return answer

    def _begin(self) -> Answer:
        # Most instances end here, so nothing else is set up before.
        answer = _quick_search(self.task, self.parts)
        if answer.chosen is not None:
            return answer
        # Cancelling this copy leaves the caller's task alone.
        self.task = replace(self.task)
        proof = None
        if "presolve" in self.parts and not self.task.max_errors:
            self._presolved = presolve(self.task)
            proof = self._presolved.proof
            if self._presolved.task is None:
                proofs = {proof.limits: proof.steps} if proof else None
                return Answer(Status.INFEASIBLE, method="presolve", proofs=proofs)
            self.task = self._presolved.task
        # The searches keep the seed. Unless presolve changed the rows, they then take the same
        # steps as they would alone, and `auto` is slower than each only by its share of the time.
        self._engines = engines_for(self.task, self.parts, proof)
        return UNKNOWN

    def _run_in_turn(self, times: list[float]) -> Answer:
        for engine, seconds in zip(self._engines, times, strict=True):
            answer = UNKNOWN if self.task.expired() else engine.run(seconds)
            if answer.status is not Status.UNKNOWN:
                return answer
        return UNKNOWN

    def _run_side_by_side(self, times: list[float]) -> Answer:
        """Each other engine gets a thread, and the tree fills the workers that they leave idle."""
        task = self.task
        has_tree = self._engines[0].name == TREE
        shares = list(zip(self._engines, times, strict=True))
        others = shares[1:] if has_tree else shares

        def run(engine: Engine[Search], seconds: float) -> Answer:
            answer = engine.run(seconds)
            # No engine can find a set now. The tree goes on only if its proof is wanted.
            if answer.status is Status.INFEASIBLE and not task.certify:
                task.cancel()
            return answer

        with thread_pool(task.workers) as pool:
            try:
                futures = [pool.submit(run, engine, seconds) for engine, seconds in others]
                answer = UNKNOWN
                if has_tree:
                    answer = self._engines[0].run(self._tree_seconds(times), pool)
                for future in futures:
                    if answer.status is Status.UNKNOWN:
                        answer = future.result()
            except BaseException:
                task.cancel()
                raise
            if answer.status is not Status.UNKNOWN:
                task.cancel()
            return answer

    def _tree_seconds(self, times: list[float]) -> float:
        """The tree's work in a parallel round, summed over all workers."""
        if self.task.caller.cluster:
            return _CLUSTER_ROUNDS * self.task.caller.capacity() * max(times)
        idle_seconds = self.task.workers * max(times) - sum(times[1:])
        return max(times[0], idle_seconds)


def _quick_search(task: Task, parts: Collection[str]) -> Answer:
    wide = task.width >= WIDE and MESSAGE_PASSING.covers(task.instance.rule)
    if wide and "message-passing" in parts:
        answer = MessagePassing(task).advance(100)
        if answer.chosen is not None:
            return Answer(answer.status, answer.chosen, method="message-passing")
    if "local-search" in parts:
        answer = LocalSearch(task).advance(200 + 2 * task.width)
        if answer.chosen is not None:
            return Answer(answer.status, answer.chosen, method="local-search")
    return UNKNOWN


# The parts that are left, for each value of the option `without`.
_WITHOUT = {name: frozenset(PARTS) - {name} for name in ("nothing", *PARTS)}


def decide(task: Task, without: str = "nothing", longest_round: float = math.inf) -> Answer:
    """Find any set that the task accepts, or refute it. Give up once the rounds are this long."""
    return PortfolioRun(task, _WITHOUT[without]).run_until(longest_round)


def _run(task: Task, parts: Collection[str]) -> Answer:
    if task.objective == Objective.ANY:
        return PortfolioRun(task, parts).run_until(math.inf)
    has_tree = TREE in parts and tableau_entries(task) <= MAX_TABLEAU_ENTRIES
    provers = [part for part in PROVERS if part in parts]
    dual = partial(PortfolioRun, parts=provers) if has_tree else None
    return optimise_from_both_sides(task, partial(PortfolioRun, parts=parts), dual)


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
