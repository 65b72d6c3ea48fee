"""The searches that `auto` runs in turn, and the share of the time that each deserves.

All "seconds" here are estimates from the task's size, never the clock's, so the same seed gives the
same answer under any load. A step is modelled as a fixed part and a part for each entry, at about
the best speed of the machine in docs/performance.md: real steps take 1 to 5 times as long. Costs
and shares are set together, by scripts/ablate_auto.py and scripts/engine.py. Only their ratios
matter, and a change alters which set a seed gives.
"""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from whosways.heuristics.local_search import LocalSearch
from whosways.heuristics.message_passing import MESSAGE_PASSING, MessagePassing
from whosways.instances.limits import MAX_TABLEAU_ENTRIES
from whosways.instances.task import UNKNOWN, Answer, Task, found
from whosways.solvers.backends.cpsat import CPSAT
from whosways.solvers.dispatch import dispatch
from whosways.solvers.tree.branch_and_bound import BranchAndBound
from whosways.solvers.tree.proof_log import Preface
from whosways.solvers.tree.system import tableau_entries

TREE = "branch-and-bound"
WIDE = 300  # candidates from which message passing goes first, as it favours the true set

_FAR = 1e-5
_NEAR = 1e-3  # of the tree closed: up to one it is given little, from the other most
_SHALLOW = 12
_ROOT_SHARE = 0.6  # above this depth, a long relaxation may yet close it all at once
_LEAST = 0.02  # of its usual share, that a search keeps however near the tree is to its end


class CpSatRestarts:
    """CP-SAT cannot be continued, so it saves up until it can run several times as long as before.

    On a covering problem it is far stronger when it minimises the size than when that is bounded.
    """

    def __init__(self, task: Task, options: dict[str, str]) -> None:
        self.task = task
        self.options = options
        self.sizes = _covering_sizes(task)
        self.saved = 0
        self.due = 30 + task.rows.size // 2000  # in deterministic milliseconds

    def advance(self, steps: int) -> Answer:
        self.saved += steps
        if self.saved < self.due:
            return UNKNOWN
        effort = self.saved / 1000
        self.due = 3 * self.saved
        self.saved = 0
        task = replace(self.task, workers=max(1, self.task.workers - 2))
        if self.sizes:
            covers = (task.rows >= 0).all(axis=1) & ~task.rows.all(axis=1)
            task.rows = task.rows[covers]
            task.needs = task.needs[covers]
            task.objective = "smallest"
            task.max_size = self.sizes[-1]
        answer = dispatch(CPSAT, task, {**self.options, "effort": effort}, self.task.expired)
        if self.sizes and answer.chosen is not None:
            others = sorted(set(range(task.width)).difference(answer.chosen))
            return found([*answer.chosen, *others[: max(0, self.sizes[0] - len(answer.chosen))]])
        return answer


def _covering_sizes(task: Task) -> range | None:
    """The sizes that are allowed, if some are not, and no other row minds a further member."""
    lower = (task.rows > 0).all(axis=1)
    upper = (task.rows < 0).all(axis=1)
    if task.max_errors or not task.width or (task.rows[~upper] < 0).any():
        return None
    most = int((-task.needs[upper]).min(initial=task.max_size))
    return range(task.needs[lower].max(initial=0), most + 1) if most < task.width else None


@dataclass
class Engine:
    """A search, what one of its steps costs, and its shares of a round."""

    name: str
    usual: float
    far: float  # while the tree is far from its end
    step_seconds: float
    make: Callable[[], Any]
    yields: bool = True  # whether it gives way to a tree that nears its end
    credit: float = 0.0  # negative while it saves up for being built
    fewest: float = math.inf  # errors that it had reached a round ago

    @cached_property
    def search(self) -> Any:
        return self.make()

    def run(self, seconds: float, *arguments: Any) -> Answer:
        self.credit += seconds
        steps = int(self.credit / self.step_seconds)
        if steps <= 0:
            return UNKNOWN
        self.credit -= steps * self.step_seconds
        answer: Answer = self.search.advance(steps, *arguments)
        return replace(answer, method=self.name)

    def asked(self, question: str, otherwise: float) -> float:
        """What the search says of itself, if it has begun and can tell."""
        return float(getattr(vars(self).get("search"), question, lambda: otherwise)())

    def came_closer(self) -> bool:
        before = self.fewest
        self.fewest = self.asked("fewest_errors", math.inf)
        return self.fewest < before < math.inf


def engines_for(task: Task, parts: Collection[str], preface: Preface | None) -> list[Engine]:
    """The tree is the first, if it is among them."""
    entries = task.rows.size
    (m, n) = task.rows.shape
    dense = 2 * np.count_nonzero(task.rows.all(axis=1)) > m
    # On full rows our own searches beat CP-SAT by orders of magnitude. On short rows or with
    # errors, its clause learning and cuts can win.
    ours_lead = dense and not task.max_errors
    options = {"formulation": "parity"} if dense else {"linearization": "2"}
    tableau = tableau_entries(task)
    wasteful = tableau > 50_000 and np.count_nonzero(task.rows) < 0.03 * entries  # a dense tableau
    engines = [
        Engine(
            TREE,
            usual=1,
            far=0.1,
            step_seconds=6e-7 + 1e-10 * tableau,
            make=lambda: BranchAndBound(task, preface),
            credit=-3e-9 * tableau,  # building the first tableau
        ),
        Engine(
            "local-search",
            usual=0.8 if ours_lead else 0.2,
            far=0.25 if dense and n < WIDE else 0.15,
            step_seconds=2e-7 + 1.5e-11 * entries,
            make=lambda: LocalSearch(task),
        ),
        Engine(
            "message-passing",
            usual=0.1,
            far=1.0 if n >= WIDE else 0.6,
            step_seconds=1e-7 + 4e-8 * (m + n) + 2e-10 * entries,
            make=lambda: MessagePassing(task),
            credit=-2e-3,  # so that it stays out of the first, shortest rounds
        ),
        Engine(
            "cpsat",
            usual=0.1 if ours_lead else 12 if wasteful else 1.5,
            far=0.05 if ours_lead else 0.5 if dense else 3,
            yields=dense,  # on short rows the tree is lopsided, and looks nearer than it is
            step_seconds=2e-3,  # a deterministic millisecond of its own
            make=lambda: CpSatRestarts(task, options),
        ),
    ]
    fit = set(parts)
    if tableau > MAX_TABLEAU_ENTRIES and len(fit) > 1:  # alone, it says why it cannot
        fit.discard(TREE)
    if not (dense and MESSAGE_PASSING.covers(task.instance.rule)):
        fit.discard("message-passing")
    return [engine for engine in engines if engine.name in fit]


def learned_shares(engines: list[Engine]) -> list[float]:
    """The nearer the tree is to its end, the less the others get, unless they are coming closer."""
    if len(engines) == 1:
        return [1]
    tree = engines[0]
    if (closed := tree.asked("outlook", 0)) < _FAR:
        shallow = tree.name == TREE and tree.asked("depth", 0) < _SHALLOW
        return [_ROOT_SHARE if shallow else tree.far, *(engine.far for engine in engines[1:])]
    factor = max(_LEAST, min(1, _NEAR / closed))
    shares = [1.0]
    for engine in engines[1:]:
        own = min(1, 3 * factor) if engine.came_closer() else factor
        shares.append(engine.usual * (own if engine.yields else 1))
    return shares
