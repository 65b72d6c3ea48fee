"""The searches that `auto` runs in turn, and the share of the time that each deserves.

No one search is best. Local search, annealing and message passing find sets quickly but never
refute. The tree search refutes dense instances, enumeration those with errors and few candidates,
and CP-SAT is strong on sparse ones. An engine is such a search with a cost model. The shares start
from the values in `parameters.py`, and then follow how near the tree and the enumeration are to
their ends.
"""

from collections.abc import Callable, Collection
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any, Generic, Protocol, TypeVar

import numpy as np

from whosways.heuristics.annealing import Annealing
from whosways.heuristics.local_search import LocalSearch
from whosways.heuristics.message_passing import MESSAGE_PASSING, MessagePassing
from whosways.instances.descent import Quantity
from whosways.instances.limits import MAX_TABLEAU_ENTRIES
from whosways.instances.task import INFEASIBLE, UNKNOWN, Answer, Task
from whosways.solvers.backends.relaxation import relaxation_bound
from whosways.solvers.enumeration.costs import (
    STEP_SECONDS,
    set_up_seconds,
    tables_fit,
    unpruned_seconds,
)
from whosways.solvers.enumeration.search import Enumeration
from whosways.solvers.enumeration.truth_table import ENUMERATION
from whosways.solvers.portfolio.cpsat_restarts import CpSatRestarts
from whosways.solvers.portfolio.parameters import PARAMETERS, Shares
from whosways.solvers.portfolio.parts import TREE
from whosways.solvers.tree.branch_and_bound import BranchAndBound
from whosways.solvers.tree.proof_log import PresolveProof
from whosways.solvers.tree.system import tableau_entries


class Search(Protocol):
    def advance(self, steps: int, /) -> Answer:
        """Go on for so many steps. `unknown` means that it can be continued."""


SearchType = TypeVar("SearchType", bound=Search)


@dataclass
class Engine(Generic[SearchType]):
    """A search, what one of its steps costs, and what it needs from the portfolio.

    Attributes
    ----------
    preemptible
        Whether its share shrinks as the tree search nears its end.
    budget
        The seconds that it has been given and not used. A negative start pays for its set-up.
    advance_on_pool
        How it spreads its steps over several workers, if it can.
    own_share
        Its share once it has started, if it knows best what that should be.
    search
        None until it takes its first step.
    """

    name: str
    shares: Shares
    step_seconds: float
    make_search: Callable[[], SearchType]
    preemptible: bool = True
    budget: float = 0.0
    advance_on_pool: Callable[[SearchType, int, Executor], Answer] | None = None
    own_share: Callable[[SearchType], float] | None = None
    search: SearchType | None = None

    def run(self, seconds: float, pool: Executor | None = None) -> Answer:
        """Take as many steps as the budget allows, with these seconds added."""
        self.budget += seconds
        steps = int(self.budget / self.step_seconds)
        if steps <= 0:
            return UNKNOWN
        self.budget -= steps * self.step_seconds
        if self.search is None:
            self.search = self.make_search()
        if pool and self.advance_on_pool:
            return replace(self.advance_on_pool(self.search, steps, pool), method=self.name)
        return replace(self.search.advance(steps), method=self.name)


class Engines:
    """The engines among `parts` that suit a task, in the order of their turns."""

    def __init__(self, task: Task, parts: Collection[str], proof: PresolveProof | None) -> None:
        self._tree = _tree(task, proof)
        others = (_local_search, _message_passing, _annealing, _enumeration, _relaxation, _cpsat)
        suitable = [make(task) for make in others]
        # If the tree is the only part, it stays, and reports that the task is too large.
        if tableau_entries(task) <= MAX_TABLEAU_ENTRIES or len(parts) == 1:
            suitable.insert(0, self._tree)
        self.in_order = [engine for engine in suitable if engine and engine.name in parts]

    def closed_fraction(self) -> float:
        return self._tree.search.closed_fraction() if self._tree.search else 0.0

    def progress(self) -> float:
        """How near the tree seems to be to its end, from 0 to 1."""
        return self._tree.search.estimated_progress() if self._tree.search else 0.0

    def shares(self, adaptive: bool) -> list[float]:
        """Each engine's share of the next round."""
        engines = self.in_order
        shares = self._adaptive_shares() if adaptive else [each.shares.default for each in engines]
        return [
            engine.own_share(engine.search) if engine.own_share and engine.search else share
            for engine, share in zip(engines, shares, strict=True)
        ]

    def _adaptive_shares(self) -> list[float]:
        """The nearer the tree is to its end, the less the others get."""
        if len(self.in_order) == 1:
            return [1]
        tree = self._tree.search
        closed = self.progress()
        if closed < PARAMETERS.tree_hopeless_below:
            is_near_root = tree is None or tree.depth() < PARAMETERS.near_root_depth
            return [
                PARAMETERS.near_root_share
                if each is self._tree and is_near_root
                else each.shares.early
                for each in self.in_order
            ]
        factor = max(
            PARAMETERS.least_share_factor, min(1, PARAMETERS.tree_promising_above / closed)
        )
        return [each.shares.default * (factor if each.preemptible else 1) for each in self.in_order]


def is_dense(task: Task) -> bool:
    """Whether most rows have no zeros, so that they follow the parity of the set's size."""
    return bool(2 * np.count_nonzero(task.rows.all(axis=1)) > len(task.rows))


def is_worth_enumerating(task: Task) -> bool:
    """With errors it is always tried, since under some rules it prunes nearly everything."""
    if task.max_errors:
        return tables_fit(task)
    return unpruned_seconds(task) <= PARAMETERS.exact_enumeration_limit


def enumeration_delay(task: Task) -> float:
    return set_up_seconds(task) + (0 if task.max_errors else PARAMETERS.exact_enumeration_delay)


def enumeration_share(enumeration: Enumeration) -> float:
    """Its time is predictable, so it gets much if its end is in sight, and little otherwise."""
    remaining = enumeration.remaining_seconds() / enumeration.task.workers
    if remaining <= PARAMETERS.nearly_enumerated:
        return PARAMETERS.nearly_enumerated_share
    horizon = max(PARAMETERS.nearly_enumerated, enumeration.spent_seconds())
    for multiple, share in PARAMETERS.enumeration_shares:
        if remaining <= multiple * horizon:
            return share
    return PARAMETERS.least_enumeration_share


def _tree(task: Task, proof: PresolveProof | None) -> Engine[BranchAndBound]:
    tableau = tableau_entries(task)
    uncached = max(0, tableau - PARAMETERS.cached_entries)
    return Engine(
        TREE,
        PARAMETERS.tree_shares,
        PARAMETERS.pivot.seconds(tableau) + PARAMETERS.uncached_entry * uncached,
        lambda: BranchAndBound(task, proof),
        preemptible=False,
        budget=-PARAMETERS.first_tableau_entry * tableau,
        advance_on_pool=BranchAndBound.advance,
    )


def _local_search(task: Task) -> Engine[Any] | None:
    shares = PARAMETERS.local_search_shares
    if is_dense(task) and not task.max_errors:
        shares = shares._replace(default=PARAMETERS.local_search_leading_share)
    if is_dense(task) and task.width < PARAMETERS.wide:
        shares = shares._replace(early=PARAMETERS.local_search_narrow_share)
    step_seconds = PARAMETERS.local_search_step.seconds(task.rows.size)
    return Engine("local-search", shares, step_seconds, lambda: LocalSearch(task))


def _message_passing(task: Task) -> Engine[Any] | None:
    if not (is_dense(task) and MESSAGE_PASSING.covers(task.instance.rule)):
        return None
    is_wide = task.width >= PARAMETERS.wide
    lines_seconds = PARAMETERS.message_passing_row_or_column * sum(task.rows.shape)
    return Engine(
        "message-passing",
        PARAMETERS.wide_message_passing_shares if is_wide else PARAMETERS.message_passing_shares,
        PARAMETERS.message_passing_step.seconds(task.rows.size) + lines_seconds,
        lambda: MessagePassing(task),
        budget=-PARAMETERS.message_passing_delay,
    )


def _annealing(task: Task) -> Engine[Any] | None:
    if not task.max_errors:
        return None
    step_seconds = PARAMETERS.annealing_step.seconds(len(task.rows))
    return Engine("annealing", PARAMETERS.annealing_shares, step_seconds, lambda: Annealing(task))


def _enumeration(task: Task) -> Engine[Any] | None:
    if not is_worth_enumerating(task):
        return None
    return Engine(
        ENUMERATION,
        Shares(1, 1),
        STEP_SECONDS,
        lambda: Enumeration(task),
        preemptible=False,
        budget=-enumeration_delay(task),
        advance_on_pool=Enumeration.advance,
        own_share=enumeration_share,
    )


@dataclass
class _RelaxationCheck:
    """Refutes a task whose linear relaxation has no solution. It takes a single step."""

    task: Task

    def advance(self, steps: int) -> Answer:
        task = self.task
        quantity = Quantity.ERRORS if task.max_errors else Quantity.SIZE
        dual = relaxation_bound(task, quantity, PARAMETERS.relaxation_tolerances[0])
        return INFEASIBLE if dual.bound > (task.max_errors or task.max_size) else UNKNOWN


def _relaxation(task: Task) -> Engine[Any] | None:
    small = PARAMETERS.small_tableau if is_dense(task) else PARAMETERS.small_sparse_tableau
    if tableau_entries(task) <= small:
        return None
    return Engine(
        "relaxation",
        Shares(1, 1),
        PARAMETERS.relaxation_check.seconds(int(np.count_nonzero(task.rows))),
        lambda: _RelaxationCheck(task),
        preemptible=False,
        own_share=lambda _: 0,
    )


def _cpsat(task: Task) -> Engine[Any] | None:
    dense = is_dense(task)
    shares = PARAMETERS.cpsat_dense_shares if dense else PARAMETERS.cpsat_sparse_shares
    is_large = tableau_entries(task) > PARAMETERS.very_sparse_tableau
    has_long_rows = np.count_nonzero(task.rows) > PARAMETERS.long_rows_density * task.rows.size
    if (dense or has_long_rows) and not task.max_errors:
        shares = PARAMETERS.cpsat_trailing_shares
    elif is_large and np.count_nonzero(task.rows) < PARAMETERS.very_sparse_density * task.rows.size:
        shares = shares._replace(default=PARAMETERS.cpsat_very_sparse_share)
    options = {"formulation": "parity"} if dense else {"linearization": "2"}
    # On short rows the tree is lopsided, and looks nearer to its end than it is.
    return Engine(
        "cpsat", shares, PARAMETERS.cpsat_step, lambda: CpSatRestarts(task, options), dense
    )
