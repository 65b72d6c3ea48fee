"""Branch and bound whose tree is a proof: split on the parity of |F|, then on agents."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from whosways.instances.arrays import Array, Ints
from whosways.instances.descent import optimise
from whosways.instances.errors import notices
from whosways.instances.limits import MAX_PROOF_NUMBERS, MAX_TABLEAU_ENTRIES, check_size
from whosways.instances.method import Method
from whosways.instances.proof import FREE, Proof
from whosways.instances.result import Status
from whosways.instances.task import UNKNOWN, Answer, Task, found
from whosways.runtime.compiled import SLICE_WORK
from whosways.runtime.lanes import LANES
from whosways.solvers.tree import tree_search
from whosways.solvers.tree.tree_search import Workspace

_STACK_BYTES = 2**27  # for the tableaux of pending cases; those beyond it are built again
_LOG_NUMBERS = 2**16
_PARITY = np.array([0], np.int32)  # stands for the parity step among the logs


def tableau_entries(task: Task) -> int:
    m, n = len(task.rows), task.width
    return (m + LANES) * (n + 3 + (m if task.max_errors else 0))


class BranchAndBound:
    """A search for any set that the task accepts, which can be continued."""

    def __init__(self, task: Task) -> None:
        check_size(tableau_entries(task), MAX_TABLEAU_ENTRIES, "entries in the simplex tableau")
        self.task = task
        rows, needs, limit_rows = _system(task)
        self.row_names = np.append(np.arange(len(task.rows)), limit_rows).astype(np.int64)
        m = len(rows)
        self.logs: list[Array] | None = [] if task.certify else None
        self.logged = 0
        self.cases = [needs]
        full = np.append(task.rows.all(axis=1), [row == len(task.rows) for row in limit_rows])
        full = full.astype(bool)
        if task.width and 2 * np.count_nonzero(full) > m:
            self.cases = [needs + full * (needs & 1), needs + full * (~needs & 1)]
            self._keep(_PARITY)

        self.work = _workspace(rows, self.cases[0])

    def advance(self, pivots: float = math.inf) -> Answer:
        m, n = self.work.rows.shape
        at_once = 4 * SLICE_WORK // ((m + 4 * LANES) * (n + 4 * LANES)) + 1
        state = self.work.state
        while self.cases:
            budget = int(min(pivots, at_once))
            outcome = tree_search.search(self.work, budget)
            self._keep(self.work.log[: state[tree_search.LOGGED]])
            state[tree_search.LOGGED] = 0
            if outcome == tree_search.FOUND:
                return found(self.work.point[: self.task.width].nonzero()[0].tolist())
            if outcome == tree_search.REFUTED:
                self._next_case()
            elif (pivots := pivots - budget) <= 0 or self.task.expired():
                return UNKNOWN
        return Answer(Status.INFEASIBLE, proof=self._proof())

    def _next_case(self) -> None:
        del self.cases[0]
        if self.cases:
            self.work.needs[:] = self.cases[0]
            self.work.values[:] = FREE
            self.work.state[: tree_search.LOGGED] = 0

    def _keep(self, log: Array) -> None:
        if self.logs is not None:
            self.logs.append(log.copy())
            self.logged += len(log)
            if self.logged > MAX_PROOF_NUMBERS:
                notices.warning(
                    "no proof is kept: it has over %s numbers", f"{MAX_PROOF_NUMBERS:,}"
                )
                self.logs = None

    def _proof(self) -> Proof | None:
        return None if self.logs is None else list(self._steps(self.logs))

    def _steps(self, logs: list[Array]) -> Iterator[list[Any]]:
        """The logs in the checker's terms, which number variables as the instance does."""
        n, m = self.task.instance.num_candidates, len(self.task.rows)
        variables = [*self.task.free, *range(n, n + m)]
        row_names = self.row_names.tolist()
        for log in (log.tolist() for log in logs):
            place = 0
            while place < len(log):
                if log[place] == tree_search.SPLIT:
                    yield ["split", variables[log[place + 1]], log[place + 2]]
                    place += 3
                elif log[place] == tree_search.COMBINE:
                    start, place = place + 2, place + 2 + 2 * log[place + 1]
                    used = [row_names[k] for k in log[start:place:2]]
                    yield ["combine", used, log[start + 1 : place : 2]]
                else:
                    yield ["parity"]
                    place += 1


def _system(task: Task) -> tuple[Array, Ints, list[int]]:
    """The task with its limits as further rows, and the numbers that those have in a proof."""
    m, n = task.rows.shape
    limits = {}
    if task.max_size < n or not m:  # the tableau needs at least one row
        limits[m] = slice(0, n), task.max_size
    if task.max_errors:
        limits[m + 1] = slice(n, None), task.max_errors
    rows = np.zeros((m + len(limits), n + (m if task.max_errors else 0)), np.int32)
    rows[:m, :n] = task.rows
    for row, (variables, _) in zip(rows[m:], limits.values(), strict=True):
        row[variables] = -1
    needs = np.append(task.needs, [-most for _, most in limits.values()]).astype(np.int64)
    if task.max_errors:  # the same excuses as the checker's, which knows of no fixed agents
        whole = Task.compile(task.instance)
        shortfall = np.maximum(0, whole.needs + (whole.rows < 0).sum(axis=1))
        rows[np.arange(m), n + np.arange(m)] = shortfall + shortfall % 2
    return rows, needs, list(limits)


def _workspace(rows: Array, needs: Ints) -> Workspace:
    m, n = rows.shape
    height, width = _whole_vectors(m), n + 3
    slots = max(2, min(n + 1, 24, _STACK_BYTES // (4 * height * width)))
    return Workspace(
        rows=rows,
        needs=needs,
        values=np.full(n, FREE, np.int8),
        trail=np.empty(n, np.int64),
        point=np.empty(n, np.int64),
        pending=np.empty((n + 1, tree_search.PENDING_FIELDS), np.int64),
        tables=_aligned((slots, width, height)),
        names=np.zeros((slots, 2, max(width, height)), np.int32),
        owners=np.zeros(slots, np.int64),
        scratch=_aligned((3, _whole_vectors(width) + height)),
        state=np.zeros(tree_search.STATE_FIELDS, np.int64),
        log=np.empty(_LOG_NUMBERS + 2 * m, np.int32),
    )


def _whole_vectors(count: int) -> int:
    return math.ceil(count / LANES) * LANES


def _aligned(shape: tuple[int, ...]) -> Array:
    """Floats that start on a cache line, so that no vector straddles two."""
    size = math.prod(shape)
    floats = np.empty(size + LANES, np.float32)
    start = -floats.__array_interface__["data"][0] % 64 // 4
    return floats[start : start + size].reshape(shape)


def run_branch_and_bound(task: Task) -> Answer:
    return optimise(task, lambda narrowed: BranchAndBound(narrowed).advance())


BRANCH_AND_BOUND = Method(
    run_branch_and_bound, "compiled tree search whose tree is a checkable proof", complete=True
)
