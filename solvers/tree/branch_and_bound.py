"""Branch and bound whose tree is a proof, on one core, on several, or on a cluster.

The tree splits first on the parity of the set's size (`system.py`), and then on variables
(`tree_search.py`). This module divides it among workers. A branch donates its shallowest pending
node to become a branch of its own, until there are enough for all. On a cluster they search in
rounds, and on threads through a queue of jobs.

Invariants:

- Each job has a fixed number of pivots, and the jobs are collected in the order of submission.
  So no answer depends on timing.
- The subtrees are kept in depth-first order, which is the order of their segments in the proof.
"""

import copy
import math
from collections import deque
from collections.abc import Callable
from concurrent.futures import Executor, Future, wait
from dataclasses import dataclass
from functools import partial

import numpy as np

from whosways.instances.result import Status
from whosways.instances.task import UNKNOWN, Answer, Task, found
from whosways.solvers.tree.branch import Branch, stack_shape
from whosways.solvers.tree.proof_log import PresolveProof, ProofLog
from whosways.solvers.tree.system import system_of
from whosways.solvers.tree.tree_search import DEPTH, FOUND, PAUSED, REFUTED

#: With a few jobs queued for each worker, none stands idle while another job is collected.
_BRANCHES_PER_WORKER = 2
#: A job in a pool gets this many slices of work, or a part of one while a worker has no branch.
_POOL_SLICES = 4
_DIVIDING_SLICES = 1 / 8
#: The memory for the tableaux of all branches on this machine.
_POOL_BYTES = 2**31
#: A job on a cluster gets this many slices of work, so that it is worth sending.
_REMOTE_SLICES = 64


@dataclass(eq=False)
class _Subtree:
    """A branch, the number of its segment in the proof, and the root that it lies under."""

    branch: Branch
    segment: int
    root: int


class BranchAndBound:
    """A search for any set that the task accepts, which can be continued."""

    def __init__(self, task: Task, presolve_proof: PresolveProof | None = None) -> None:
        self.task = task
        system = system_of(task)
        self.log = ProofLog(task, system, presolve_proof) if task.certify else None
        self.root_count = len(system.root_rhs)
        depth = self.root_count - 1
        self.subtrees = [
            _Subtree(Branch(system.rows, rhs, None, depth), segment=root, root=root)
            for root, rhs in enumerate(system.root_rhs)
        ]
        self._finished: Branch | None = None
        self.slice_pivots = self.subtrees[0].branch.slice_pivots
        self.most_branches = max(2, _POOL_BYTES // (4 * math.prod(stack_shape(system.rows))))

    def closed_fraction(self) -> float:
        return 1 - math.fsum(subtree.branch.open_fraction() for subtree in self.subtrees)

    def estimated_progress(self) -> float:
        """The closed fraction of the roots that are still open. One parity is often far easier."""
        closed = self.closed_fraction()
        open_roots = {subtree.root for subtree in self.subtrees}
        return closed if len(open_roots) == self.root_count else 2 * closed - 1

    def depth(self) -> int:
        """The depth of the first subtree's current node."""
        return int(self.subtrees[0].branch.position.state[DEPTH])

    def advance(self, pivots: float = math.inf, pool: Executor | None = None) -> Answer:
        """Go on for about so many pivots in all: in the pool, or if that pays, on a cluster."""
        capacity = self.task.caller.capacity()
        if capacity > 0 and pivots >= _REMOTE_SLICES * self.slice_pivots:
            solution = self._search_on_cluster(pivots, 2 * capacity)
        elif pool:
            solution = self._search_in_pool(pivots, pool)
        else:
            solution = self._search_here(pivots)
        if solution:
            return found(np.flatnonzero(solution.position.point[: self.task.width]).tolist())
        if self.subtrees:
            return UNKNOWN
        return Answer(Status.INFEASIBLE, proofs=self.log.proofs() if self.log else None)

    def _job(self, pivots: float) -> Callable[[Branch], Branch]:
        return partial(_searched, pivots=math.ceil(pivots), logging=self.task.certify)

    def _collect(self, subtree: _Subtree) -> None:
        """Take what a branch has counted and logged in its last job, and drop it if it is done."""
        branch = subtree.branch
        self.task.statistics.add(branch.counts)
        branch.counts = dict.fromkeys(branch.counts, 0)
        if self.log:
            self.log.take(subtree.segment, branch.logs)
        if branch.outcome == REFUTED:
            self.subtrees.remove(subtree)
            self._finished = branch

    def _search_here(self, pivots: float) -> Branch | None:
        """Like the two others, this returns a branch that has found a set."""
        while self.subtrees:
            subtree = self.subtrees[0]
            job_pivots = min(pivots, self.slice_pivots)
            self._job(job_pivots)(subtree.branch)
            self._collect(subtree)
            if subtree.branch.outcome == FOUND:
                return subtree.branch
            if subtree.branch.outcome == PAUSED:
                pivots -= job_pivots
            self.task.caller.emit(self.closed_fraction)
            if pivots < 1 or self.task.expired():
                break
        return None

    def _search_in_pool(self, pivots: float, pool: Executor) -> Branch | None:
        wanted = min(_BRANCHES_PER_WORKER * self.task.workers, self.most_branches)
        self._divide(wanted)
        idle = deque(self.subtrees)
        running: deque[tuple[_Subtree, Future[Branch]]] = deque()
        solution = None
        while True:
            while idle and pivots >= 1 and not (solution or self.task.expired()):
                job_pivots = self._pool_job_pivots(pivots)
                pivots -= job_pivots
                subtree = idle.popleft()
                running.append((subtree, pool.submit(self._job(job_pivots), subtree.branch)))
            if not running:
                self.task.caller.emit(self.closed_fraction)
                return solution
            subtree, future = running.popleft()
            branch = future.result()
            self._collect(subtree)
            if branch.outcome == FOUND:
                solution = solution or branch
            elif branch.outcome == PAUSED:
                idle.append(subtree)
                if len(self.subtrees) < wanted and branch.donation_depth() < math.inf:
                    idle.append(self._donated_by(subtree))

    def _pool_job_pivots(self, left: float) -> float:
        """Jobs are short until all workers have a branch, and near the end, so that none waits."""
        workers = self.task.workers
        shortest = _DIVIDING_SLICES * self.slice_pivots
        longest = _POOL_SLICES * self.slice_pivots if len(self.subtrees) >= workers else shortest
        return min(left, longest, max(shortest, left / (workers + 1)))

    def _search_on_cluster(self, pivots: float, wanted: int) -> Branch | None:
        while self.subtrees:
            self._divide(wanted)
            active = self.subtrees[:wanted]
            branches = [subtree.branch for subtree in active]
            if len(active) == wanted:
                job_pivots = min(pivots / wanted, _REMOTE_SLICES * self.slice_pivots)
                branches = self._on_cluster(self._job(job_pivots), branches)
            else:
                # Until there are enough branches, short jobs make nodes to donate.
                job_pivots = min(pivots / len(active), _DIVIDING_SLICES * self.slice_pivots)
                branches = list(map(self._job(job_pivots), branches))
            for subtree, branch in zip(active, branches, strict=True):
                subtree.branch = branch
                self._collect(subtree)
                if branch.outcome == FOUND:
                    return branch
                if branch.outcome == PAUSED:
                    pivots -= job_pivots
            self.task.caller.emit(self.closed_fraction)
            if pivots < 1 or not self.task.caller.capacity() or self.task.expired():
                break
        return None

    def _divide(self, count: int) -> None:
        """Let branches donate their shallowest nodes, until there are so many or none is left."""
        while 0 < len(self.subtrees) < count:
            donor = min(self.subtrees, key=lambda subtree: subtree.branch.donation_depth())
            if donor.branch.donation_depth() == math.inf:
                return
            self._donated_by(donor)

    def _donated_by(self, donor: _Subtree) -> _Subtree:
        segment = self.log.new_segment_after(donor.segment) if self.log else 0
        subtree = _Subtree(donor.branch.donate(), segment, donor.root)
        if self._finished:
            subtree.branch.reuse_memory_of(self._finished)
            self._finished = None
        self.subtrees.insert(self.subtrees.index(donor) + 1, subtree)
        return subtree

    def _on_cluster(self, job: Callable[[Branch], Branch], branches: list[Branch]) -> list[Branch]:
        """Each job works on a copy, so it can be done again if its worker dies, or be given up."""
        cluster = self.task.caller.cluster
        assert cluster is not None
        futures = [cluster.submit(job, copy.deepcopy(branch)) for branch in branches]
        try:
            while wait(futures, timeout=0.05).not_done and not self.task.expired():
                if not self.task.caller.capacity():
                    break
                self.task.caller.emit()
            pairs = zip(futures, branches, strict=True)
            return [future.result() if _succeeded(future) else branch for future, branch in pairs]
        finally:
            for future in futures:
                future.cancel()


def _succeeded(future: Future[Branch]) -> bool:
    return future.done() and not future.cancelled() and future.exception() is None


def _searched(branch: Branch, pivots: int, logging: bool) -> Branch:
    while pivots > 0 and branch.outcome == PAUSED:
        branch.search(min(pivots, branch.slice_pivots), logging)
        pivots -= branch.slice_pivots
    return branch
