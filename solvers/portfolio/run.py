"""Deciding a task with the portfolio: several searches take turns until one answers.

A run starts with a quick heuristic search, at which most feasible instances end, and then
presolves. After that it works in rounds that grow by half each time. In a round, each engine
(`engines.py`) gets its share of the time and continues where it stopped.

Invariants:

- Rounds are counted in steps, pivots and CP-SAT's deterministic time, never by the clock. So a seed
  gives the same answer under any load.
- With several workers, the engines of a round run side by side. If several find a set, the first in
  the list counts, whichever finishes first.
- Only presolve, the tree, enumeration and CP-SAT refute, and all but CP-SAT write proofs.
"""

import math
from collections.abc import Collection
from dataclasses import replace
from typing import Any

from whosways.heuristics.local_search import LocalSearch
from whosways.heuristics.message_passing import MESSAGE_PASSING, MessagePassing
from whosways.instances.result import Status
from whosways.instances.task import UNKNOWN, Answer, Task
from whosways.runtime.clock import thread_pool
from whosways.solvers.enumeration.costs import unpruned_seconds
from whosways.solvers.enumeration.search import refutation, run_enumeration
from whosways.solvers.enumeration.truth_table import ENUMERATION, is_tiny, solve_tiny
from whosways.solvers.portfolio.engines import Engine, Engines
from whosways.solvers.portfolio.parameters import PARAMETERS
from whosways.solvers.portfolio.parts import TREE, WITHOUT, timed
from whosways.solvers.portfolio.presolve import Presolved, presolve, presolve_seconds

PROVERS = ("presolve", TREE, ENUMERATION)
#: An engine, and the seconds that it gets in a round.
Turn = tuple[Engine[Any], float]


class PortfolioRun:
    """A search for any set that the task accepts, or a refutation, a round at a time."""

    def __init__(self, task: Task, parts: Collection[str], searched: bool = False) -> None:
        """`searched` says that `quick_search` has been tried already."""
        self._searched = searched
        self.task = task
        self.parts = parts
        self._original = task
        self.spent_seconds = 0.0
        # The length of the next round, before it is capped at the longest. It is 0 at the start.
        self.round_seconds = 0.0
        self._engines: Engines | None = None
        self._presolved: Presolved | None = None

    def run_until(self, longest_round: float) -> Answer:
        """Go on until there is an answer, time runs out, or the rounds outgrow this length."""
        answer = self.run_round()
        while answer.status is Status.UNKNOWN and self.round_seconds <= longest_round:
            if self.task.expired():
                break
            answer = self.run_round()
        return answer

    def progress(self) -> float:
        return self._engines.progress() if self._engines else 0.0

    def run_round(self) -> Answer:
        if self._engines is None:
            self.round_seconds = PARAMETERS.first_round
            self.spent_seconds = PARAMETERS.first_round
            return self._begin()
        is_short = self.round_seconds <= PARAMETERS.short_round
        shares = self._engines.shares(
            not is_short or self.task.width >= PARAMETERS.adapt_at_once_from
        )
        has_pool = self.task.workers > 1 and not self.task.caller.cluster
        longest = PARAMETERS.longest_parallel_round if has_pool else PARAMETERS.longest_round
        length = min(self.round_seconds, longest)
        times = [share * length for share in shares]
        self.spent_seconds += sum(times)
        turns = list(zip(self._engines.in_order, times, strict=True))
        if is_short or (self.task.workers == 1 and not self.task.caller.cluster):
            answer = self._run_in_turn(turns)
        else:
            answer = self._run_side_by_side(turns)
        self.round_seconds += length * PARAMETERS.round_growth
        self.task.caller.emit(self._engines.closed_fraction)
        if answer.status is Status.INFEASIBLE and answer.method == ENUMERATION:
            return replace(refutation(self._original), method=ENUMERATION)
        if self._presolved and answer.chosen is not None:
            return replace(answer, chosen=self._presolved.lift(list(answer.chosen)))
        return answer

    def _begin(self) -> Answer:
        # Most instances end here, so nothing else is set up before.
        answer = UNKNOWN if self._searched else quick_search(self.task, self.parts)
        if answer.chosen is not None:
            return answer
        if "local-search" in self.parts:
            self.spent_seconds += _quick_steps(self.task) * PARAMETERS.local_search_step.seconds(
                self.task.rows.size
            )
        if ENUMERATION in self.parts and is_quickly_enumerated(self.task):
            return replace(
                timed(self.task, ENUMERATION, run_enumeration, self.task), method=ENUMERATION
            )
        # Cancelling this copy leaves the caller's task alone.
        self.task = replace(self.task)
        proof = None
        if "presolve" in self.parts and not self.task.max_errors:
            self.spent_seconds += presolve_seconds(self.task)
            self._presolved = timed(self.task, "presolve", presolve, self.task)
            proof = self._presolved.proof
            if self._presolved.task is None:
                proofs = {proof.limits: proof.steps} if proof else None
                return Answer(Status.INFEASIBLE, method="presolve", proofs=proofs)
            self.task = self._presolved.task
        # The searches keep the seed. Unless presolve changed the rows, they then take the same
        # steps as they would alone, and `auto` is slower than each only by its share of the time.
        self._engines = Engines(self.task, self.parts, proof)
        return UNKNOWN

    def _run_in_turn(self, turns: list[Turn]) -> Answer:
        for engine, seconds in turns:
            if self.task.expired():
                break
            answer = timed(self.task, engine.name, engine.run, seconds)
            if answer.status is not Status.UNKNOWN:
                return answer
        return UNKNOWN

    def _run_side_by_side(self, turns: list[Turn]) -> Answer:
        """Each other engine gets a thread. The tree and enumeration fill the idle workers."""
        task = self.task
        times = [seconds for _, seconds in turns]
        divisible = [(engine, seconds) for engine, seconds in turns if engine.advance_on_pool]
        others = [(engine, seconds) for engine, seconds in turns if not engine.advance_on_pool]
        divisible_seconds = sum(seconds for _, seconds in divisible)

        def run(engine: Engine[Any], seconds: float) -> Answer:
            answer = timed(task, engine.name, engine.run, seconds)
            # No engine can find a set now. The tree goes on only if its proof is wanted.
            if answer.status is Status.INFEASIBLE and not task.certify:
                task.cancel()
            return answer

        with thread_pool(task.workers) as pool:
            try:
                futures = [pool.submit(run, engine, seconds) for engine, seconds in others]
                answer = UNKNOWN
                for engine, seconds in divisible:
                    if answer.status is Status.UNKNOWN:
                        scale = self._parallel_seconds(engine, times, divisible_seconds)
                        answer = timed(
                            task, engine.name, engine.run, scale * seconds / divisible_seconds, pool
                        )
                for future in futures:
                    if answer.status is Status.UNKNOWN:
                        answer = future.result()
            except BaseException:
                task.cancel()
                raise
            if answer.status is not Status.UNKNOWN:
                task.cancel()
            return answer

    def _parallel_seconds(self, engine: Engine[Any], times: list[float], own: float) -> float:
        """The divisible engines' work, summed over all workers. Their shares add up to `own`."""
        if engine.name == TREE and (capacity := self.task.caller.capacity()):
            return PARAMETERS.cluster_rounds * capacity * max(times)
        idle_seconds = self.task.workers * max(times) - (sum(times) - own)
        return max(own, idle_seconds)


def is_quickly_enumerated(task: Task) -> bool:
    """Whether enumeration is sure to end before the other searches would have got far."""
    limit = presolve_seconds(task) + (PARAMETERS.quick_enumeration if task.max_errors else 0)
    return unpruned_seconds(task) <= limit


def _quick_steps(task: Task) -> int:
    return PARAMETERS.quick_local_steps + PARAMETERS.quick_local_steps_per_candidate * task.width


def quick_search(task: Task, parts: Collection[str]) -> Answer:
    """A short heuristic search, which is enough for most feasible instances."""
    wide = task.width >= PARAMETERS.wide and MESSAGE_PASSING.covers(task.instance.rule)
    if wide and "message-passing" in parts:
        answer = timed(
            task,
            "message-passing",
            MessagePassing(task).advance,
            PARAMETERS.quick_message_passing_steps,
        )
        if answer.chosen is not None:
            return Answer(answer.status, answer.chosen, method="message-passing")
    if "local-search" in parts:
        chosen = timed(task, "local-search", LocalSearch(task).search, _quick_steps(task))
        if chosen is not None:
            return Answer(Status.FEASIBLE, chosen, 0, "local-search")
    return UNKNOWN


def decide(task: Task, without: str = "nothing", longest_round: float = math.inf) -> Answer:
    """Find any set that the task accepts, or refute it. Give up once the rounds are this long."""
    if without != ENUMERATION and is_tiny(task):
        return solve_tiny(task)
    return PortfolioRun(task, WITHOUT[without]).run_until(longest_round)
