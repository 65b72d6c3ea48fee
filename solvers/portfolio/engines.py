"""The searches that `auto` runs in turn, and the share of the time that each deserves.

No one search is best. Local search, annealing and message passing find sets quickly but never
refute. The tree search refutes dense instances, enumeration those with errors and few candidates,
and CP-SAT is strong on sparse ones. An engine is such a search with a cost model. The shares start
from fixed values, and then follow how near the tree and the enumeration are to their ends.

All "seconds" here are estimates from the task's size, never the clock's, so the same seed gives the
same answer under any load. A step is modelled as a fixed part and a part for each entry, at about
the best speed of the machine in docs/performance.md: real steps take 1 to 5 times as long. Costs
and shares are set together, by scripts/ablate_auto.py and scripts/dev/engine.py. Only their ratios
matter, and a change alters which set a seed gives.
"""

import math
from collections.abc import Callable, Collection, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Generic, Protocol, TypeVar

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
from whosways.solvers.portfolio.parts import TREE
from whosways.solvers.tree.branch_and_bound import BranchAndBound
from whosways.solvers.tree.proof_log import PresolveProof
from whosways.solvers.tree.system import tableau_entries

#: From this many candidates on, message passing goes first, since it favours the true set.
WIDE = 300

#: Below this closed fraction the tree search is unlikely to finish, so the others get most time.
_TREE_HOPELESS_BELOW = 1e-5
#: Above this closed fraction the others' shares shrink as the tree search advances.
_TREE_PROMISING_ABOVE = 1e-3
#: Near the root, one long relaxation may still close the whole tree, so it keeps a fair share.
_NEAR_ROOT_DEPTH = 12
_NEAR_ROOT_SHARE = 0.6
#: The part of its default share that a search keeps, however near the tree is to its end.
_LEAST_SHARE_FACTOR = 0.02
#: A larger tableau does not fit into the processor's cache, and its pivots are several times
#: slower.
_CACHED_ENTRIES = 250_000
#: Up to this size, the tree's own tableau solves the relaxation at once.
SMALL_TABLEAU = 100_000
#: Without errors, enumeration is not started if it could take longer than this.
_EXACT_ENUMERATION_LIMIT_SECONDS = 2.0
#: An enumeration with no more than this left to do is as good as finished.
NEARLY_ENUMERATED_SECONDS = 0.25


class Search(Protocol):
    def advance(self, steps: int, /) -> Answer:
        """Go on for so many steps. `unknown` means that it can be continued."""


SearchType = TypeVar("SearchType", bound=Search, covariant=True)


@dataclass
class Engine(Generic[SearchType]):
    """A search, what one of its steps costs, and its shares of a round.

    Attributes
    ----------
    default_share
        Its share in the first rounds, and once the tree search shows promise.
    early_share
        Its share while the tree search has closed next to nothing.
    preemptible
        Whether its share shrinks as the tree search nears its end.
    budget
        The seconds that it has been given and not used. A negative start pays for its set-up.
    search
        None until it takes its first step.
    """

    name: str
    default_share: float
    early_share: float
    step_seconds: float
    make_search: Callable[[], SearchType]
    preemptible: bool = True
    budget: float = 0.0
    search: SearchType | None = None
    _fewest_errors: float = math.inf

    def run(self, seconds: float, pool: Executor | None = None) -> Answer:
        """Take as many steps as the budget allows, with these seconds added.

        The tree search and enumeration spread their steps over the `pool`, if there is one.
        """
        self.budget += seconds
        steps = int(self.budget / self.step_seconds)
        if steps <= 0:
            return UNKNOWN
        self.budget -= steps * self.step_seconds
        if self.search is None:
            self.search = self.make_search()
        if isinstance(self.search, BranchAndBound | Enumeration):
            return replace(self.search.advance(steps, pool), method=self.name)
        return replace(self.search.advance(steps), method=self.name)

    def has_improved(self) -> bool:
        """Whether this is local search, and it has come closer to a set since the last call."""
        before = self._fewest_errors
        if isinstance(self.search, LocalSearch):
            self._fewest_errors = self.search.fewest_errors()
        return self._fewest_errors < before < math.inf


@dataclass
class _RelaxationCheck:
    """Refutes a task whose linear relaxation has no solution. It takes a single step."""

    task: Task
    is_done: bool = False

    def advance(self, steps: int) -> Answer:
        if self.is_done:
            return UNKNOWN
        self.is_done = True
        task = self.task
        quantity = Quantity.ERRORS if task.max_errors else Quantity.SIZE
        limit = task.max_errors or task.max_size
        return INFEASIBLE if relaxation_bound(task, quantity, 1e-4).bound > limit else UNKNOWN


def is_dense(task: Task) -> bool:
    """Whether most rows have no zeros, so that they follow the parity of the set's size."""
    return bool(2 * np.count_nonzero(task.rows.all(axis=1)) > len(task.rows))


def is_worth_enumerating(task: Task) -> bool:
    """With errors it is always tried, since under some rules it prunes nearly everything."""
    if task.max_errors:
        return tables_fit(task)
    return unpruned_seconds(task) <= _EXACT_ENUMERATION_LIMIT_SECONDS


def enumeration_share(enumeration: Enumeration) -> float:
    """Its time is predictable, so it gets much if its end is in sight, and little otherwise."""
    remaining = enumeration.remaining_seconds() / enumeration.task.workers
    if remaining <= NEARLY_ENUMERATED_SECONDS:
        return 20.0
    horizon = max(NEARLY_ENUMERATED_SECONDS, enumeration.spent_seconds())
    if remaining <= 20 * horizon:
        return 4.0
    return 1.0 if remaining <= 200 * horizon else 0.1


def local_search_step_seconds(task: Task) -> float:
    return 2e-7 + 1.5e-11 * task.rows.size


def annealing_step_seconds(task: Task) -> float:
    return 4e-8 + 8e-11 * len(task.rows)


def engines_for(
    task: Task, parts: Collection[str], presolve_proof: PresolveProof | None
) -> list[Engine[Search]]:
    """The engines among `parts` that suit the task. The tree is the first, if it is among them."""
    m, n = task.rows.shape
    entries = task.rows.size
    dense = is_dense(task)
    # On rows without zeros, our own searches beat CP-SAT by orders of magnitude. On short rows or
    # with errors, its clause learning and cuts can win.
    ours_lead = dense and not task.max_errors
    cpsat_options = {"formulation": "parity"} if dense else {"linearization": "2"}
    tableau = tableau_entries(task)
    if ours_lead:
        cpsat_shares = (0.1, 0.05)
    else:
        # The tree's dense tableau wastes nearly all its work on a large sparse matrix.
        very_sparse = tableau > 50_000 and np.count_nonzero(task.rows) < 0.03 * entries
        cpsat_shares = (12 if very_sparse else 1.5, 0.5 if dense else 3)
    engines: list[Engine[Search]] = [
        Engine(
            TREE,
            default_share=1,
            early_share=0.1,
            step_seconds=6e-7 + 1e-10 * tableau + 3e-10 * max(0, tableau - _CACHED_ENTRIES),
            make_search=lambda: BranchAndBound(task, presolve_proof),
            # This pays for building the first tableau.
            budget=-3e-9 * tableau,
        ),
        Engine(
            "local-search",
            default_share=0.8 if ours_lead else 0.2,
            early_share=0.25 if dense and n < WIDE else 0.15,
            step_seconds=local_search_step_seconds(task),
            make_search=lambda: LocalSearch(task),
        ),
        Engine(
            "message-passing",
            default_share=0.1,
            early_share=1.0 if n >= WIDE else 0.6,
            step_seconds=1e-7 + 4e-8 * (m + n) + 2e-10 * entries,
            make_search=lambda: MessagePassing(task),
            # This keeps it out of the first, shortest rounds.
            budget=-2e-3,
        ),
        Engine(
            "annealing",
            default_share=0.4,
            early_share=0.4,
            step_seconds=annealing_step_seconds(task),
            make_search=lambda: Annealing(task),
        ),
        Engine(
            ENUMERATION,
            default_share=1,
            early_share=1,
            step_seconds=STEP_SECONDS,
            make_search=lambda: Enumeration(task),
            preemptible=False,
            # Without errors the tree nearly always wins, so it is given a start.
            budget=-set_up_seconds(task) - (0 if task.max_errors else 0.01),
        ),
        Engine(
            "relaxation",
            default_share=1,
            early_share=1,
            step_seconds=0.004 + 2e-7 * entries if dense else 0.004,
            make_search=lambda: _RelaxationCheck(task),
            preemptible=False,
        ),
        Engine(
            "cpsat",
            *cpsat_shares,
            step_seconds=2e-3,
            make_search=lambda: CpSatRestarts(task, cpsat_options),
            # On short rows the tree is lopsided, and looks nearer to its end than it is.
            preemptible=dense,
        ),
    ]
    suitable = set(parts)
    # If the tree is the only part, it stays, and reports that the task is too large.
    if tableau > MAX_TABLEAU_ENTRIES and len(suitable) > 1:
        suitable.discard(TREE)
    if not (dense and MESSAGE_PASSING.covers(task.instance.rule)):
        suitable.discard("message-passing")
    if not task.max_errors:
        suitable.discard("annealing")
    if tableau <= (SMALL_TABLEAU if dense else SMALL_TABLEAU // 5):
        suitable.discard("relaxation")
    if not is_worth_enumerating(task):
        suitable.discard(ENUMERATION)
    return [engine for engine in engines if engine.name in suitable]


def started_tree(engines: Sequence[Engine[Search]]) -> BranchAndBound | None:
    """The tree search, if it is among the engines and has taken a step."""
    search = engines[0].search if engines else None
    return search if isinstance(search, BranchAndBound) else None


def shares_of(engines: Sequence[Engine[Search]], adaptive: bool) -> list[float]:
    """Each engine's share of the next round."""
    shares = _adaptive_shares(engines) if adaptive else [each.default_share for each in engines]
    for place, engine in enumerate(engines):
        if isinstance(engine.search, Enumeration):
            shares[place] = enumeration_share(engine.search)
        elif isinstance(engine.search, _RelaxationCheck):
            shares[place] = 0
    return shares


def _adaptive_shares(engines: Sequence[Engine[Search]]) -> list[float]:
    """The nearer the tree is to its end, the less the others get, unless they are improving."""
    if len(engines) == 1:
        return [1]
    tree = started_tree(engines)
    closed = tree.estimated_progress() if tree else 0.0
    if closed < _TREE_HOPELESS_BELOW:
        shares = [engine.early_share for engine in engines]
        if engines[0].name == TREE and (tree is None or tree.depth() < _NEAR_ROOT_DEPTH):
            shares[0] = _NEAR_ROOT_SHARE
        return shares
    factor = max(_LEAST_SHARE_FACTOR, min(1, _TREE_PROMISING_ABOVE / closed))
    shares = [1.0]
    for engine in engines[1:]:
        own_factor = min(1, 3 * factor) if engine.has_improved() else factor
        shares.append(engine.default_share * (own_factor if engine.preemptible else 1))
    return shares
