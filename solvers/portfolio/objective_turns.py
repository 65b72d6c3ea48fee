"""Reaching an objective from both sides, so that a time-out leaves a good set and a good bound.

Several optimisers share the incumbent and the lower bound. The one that has had the least time for
its share takes the next turn. `levels.py` asks the portfolio about one level at a time, which is
best on dense rows without errors. `direct_optimisers.py` has the others.
"""

import math
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from whosways.instances.checker import Objective
from whosways.instances.descent import BoundSearch, Probe, Quantity, minimise
from whosways.instances.limits import MAX_TABLEAU_ENTRIES
from whosways.instances.method import Method
from whosways.instances.task import UNKNOWN, Answer, Task
from whosways.solvers.enumeration.search import run_enumeration
from whosways.solvers.enumeration.truth_table import ENUMERATION
from whosways.solvers.models.objective_model import RowPart
from whosways.solvers.portfolio.direct_optimisers import (
    AnnealingOptimiser,
    CpSatOptimiser,
    EnumerationOptimiser,
    Optimiser,
    RelaxationOptimiser,
)
from whosways.solvers.portfolio.engines import (
    is_dense,
    is_worth_enumerating,
)
from whosways.solvers.portfolio.levels import LevelSearch
from whosways.solvers.portfolio.parameters import PARAMETERS
from whosways.solvers.portfolio.parts import TREE, timed
from whosways.solvers.portfolio.run import (
    PROVERS,
    PortfolioRun,
    is_quickly_enumerated,
    quick_search,
)
from whosways.solvers.tree.system import tableau_entries


def run_portfolio(task: Task, parts: Collection[str]) -> Answer:
    """Answer a task under any objective, with these parts."""
    if task.objective == Objective.ANY:
        # Most instances end here, so nothing else is set up before.
        answer = quick_search(task, parts)
        if answer.chosen is not None:
            return answer
        return PortfolioRun(task, parts, searched=True).run_until(math.inf)
    if ENUMERATION in parts and is_quickly_enumerated(task):
        return replace(timed(task, ENUMERATION, run_enumeration, task), method=ENUMERATION)
    # One enumeration serves both the errors and the size.
    enumeration = EnumerationOptimiser(task) if ENUMERATION in parts else None
    return minimise(
        task, lambda: _Turns(task, parts, enumeration), lambda answer: _show(task, answer)
    )


def _show(task: Task, answer: Answer) -> None:
    """Record the incumbent and the bound for the progress callback."""
    if not task.caller.callback:
        return
    is_size = task.objective == Objective.SMALLEST
    bound = answer.bound + (len(task.constraints.required) if is_size else 0)
    if answer.chosen is None:
        task.caller.update(None, None, bound)
        return
    influencers = task.lift(answer.chosen)
    value = len(influencers) if is_size else task.errors(answer.chosen)
    task.caller.update(influencers, value, bound)


class _Turns:
    """Gives the optimisers their turns, while one quantity is minimised."""

    def __init__(
        self, task: Task, parts: Collection[str], enumeration: EnumerationOptimiser | None
    ) -> None:
        self.task = task
        self.parts = parts
        self.is_dense = is_dense(task)
        self.enumeration = enumeration
        self.optimisers: list[Optimiser] = []
        self.pending: list[Probe] = []
        # An enumeration that is continued must not make up for the time that it had earlier.
        if enumeration and enumeration.enumeration:
            enumeration.spent_seconds = 0.0

    def probe(self, search: BoundSearch) -> Probe:
        if not self.pending:
            self.optimisers = self.optimisers or self._suitable(search)
            optimiser = self._next(search)
            seconds = min(
                max(PARAMETERS.shortest_turn, optimiser.spent_seconds / 2), PARAMETERS.longest_turn
            )
            self.pending = optimiser.work(search, seconds)
            self.task.caller.emit()
        return self.pending.pop(0) if self.pending else Probe(search.lower_bound, UNKNOWN)

    def _next(self, search: BoundSearch) -> Optimiser:
        enumeration = self.enumeration
        optimisers = self.optimisers
        if enumeration:
            soon = (
                PARAMETERS.nearly_enumerated
                if self.is_dense
                else PARAMETERS.nearly_enumerated_sparse
            )
            if enumeration.remaining_seconds() <= soon:
                return enumeration
            # A better incumbent may have brought enumeration within reach.
            improving = search.upper_bound() - 1
            if enumeration not in optimisers and is_worth_enumerating(search.task_at(improving)):
                optimisers.append(enumeration)
        total = sum(optimiser.spent_seconds for optimiser in optimisers)

        def usage(optimiser: Optimiser) -> float:
            share = optimiser.share(search) if total >= optimiser.earliest else 0
            return optimiser.spent_seconds / share if share else math.inf

        return min(optimisers, key=usage)

    def _suitable(self, search: BoundSearch) -> list[Optimiser]:
        task = search.task
        parts = set(self.parts)
        # On dense rows without errors, nothing competes with the tree and the local searches.
        levels_lead = self.is_dense and not task.max_errors
        tableau = tableau_entries(task)
        entries = int(np.count_nonzero(task.rows))
        start = PARAMETERS.sparse_start + PARAMETERS.dense_start.per_entry * entries
        if self.is_dense:
            start = PARAMETERS.dense_start.seconds(entries)
        elif not task.max_errors and tableau <= PARAMETERS.cached_entries:
            start = max(start, PARAMETERS.cached_sparse_start)
        outside: list[Optimiser] = []
        # The relaxation finds these, and CP-SAT starts from them too.
        cuts: list[RowPart] = []
        if "cpsat" in parts and not levels_lead:
            share = (
                PARAMETERS.cpsat_dense_turn_share
                if self.is_dense
                else PARAMETERS.cpsat_sparse_turn_share
            )
            effort = PARAMETERS.cpsat_first_effort.seconds(entries)
            outside.append(CpSatOptimiser(start, share, effort, cuts))
            parts.remove("cpsat")
        if "relaxation" in parts and (not levels_lead or tableau > PARAMETERS.small_tableau):
            # With errors it is weak without cuts, and those pay only on short rows.
            has_short_rows = entries <= PARAMETERS.longest_row_for_cuts * len(task.rows)
            place = 0 if has_short_rows or not task.max_errors else len(outside)
            outside.insert(place, RelaxationOptimiser(start, cuts if has_short_rows else None))
        dual_parts = parts.intersection(PROVERS)
        if TREE not in parts or tableau > MAX_TABLEAU_ENTRIES:
            dual_parts = set()
        primal_parts = parts - {ENUMERATION, "relaxation"}
        if not self.is_dense:
            # It favours the true set, which an objective does not ask for, and is slow here.
            primal_parts.discard("message-passing")
        annealing: list[Optimiser] = []
        if "annealing" in parts and search.quantity is Quantity.ERRORS:
            annealing = [AnnealingOptimiser(self.task)]
            primal_parts.remove("annealing")
        return [*annealing, LevelSearch(primal_parts, dual_parts), *outside]


def run_branch_and_bound(task: Task) -> Answer:
    answer = run_portfolio(task, [TREE])
    # It has only the one part.
    task.statistics.pop("branch_and_bound_seconds", None)
    task.statistics.add({"nodes": 0, "pivots": 0})
    return replace(answer, method=None)


BRANCH_AND_BOUND = Method(
    run_branch_and_bound,
    "compiled tree search whose tree is a checkable proof",
    complete=True,
    uses_cluster=True,
    listers=(TREE,),
)
