"""Branch and bound whose tree is a proof: split on the parity of |F|, then on agents.

Several workers search in rounds. Between two, the largest pending cases become branches of their
own. Each branch gets a fixed number of pivots in a round, so no answer depends on timing.
"""

import copy
import math
from collections.abc import Callable
from concurrent.futures import Executor, wait
from dataclasses import dataclass
from functools import partial

from whosways.instances.result import Status
from whosways.instances.task import UNKNOWN, Answer, Task, found
from whosways.solvers.tree.branch import Branch, stack_shape
from whosways.solvers.tree.proof_log import Preface, ProofLog
from whosways.solvers.tree.system import system_of
from whosways.solvers.tree.tree_search import DEPTH, FOUND, PAUSED, REFUTED

_BRANCHES_A_WORKER = 16  # so that few stand idle at the end of a round
_CREW_BYTES = 2**31  # for the tableaux of all branches on this machine
_REMOTE_SLICES = 64  # in one job on a cluster, which must be worth sending


@dataclass
class _Part:
    branch: Branch
    number: int  # of its stretch in the proof
    half: int  # which case of the parity it belongs to


class BranchAndBound:
    """A search for any set that the task accepts, which can be continued."""

    def __init__(self, task: Task, preface: Preface | None = None) -> None:
        self.task = task
        system = system_of(task)
        self.log = ProofLog(task, system, preface) if task.certify else None
        self.halves = len(system.cases)
        depth = len(system.cases) - 1
        self.parts = [
            _Part(Branch(system.rows, needs, None, depth), number, number)
            for number, needs in enumerate(system.cases)
        ]
        self.slice_pivots = self.parts[0].branch.slice_pivots
        self.most_branches = max(2, _CREW_BYTES // (4 * math.prod(stack_shape(system.rows))))

    def closed_share(self) -> float:
        return 1 - math.fsum(part.branch.open_share() for part in self.parts)

    def outlook(self) -> float:
        """`closed_share` without a parity that is done, since one is often far the easier."""
        closed = self.closed_share()
        return closed if self.halves == len({part.half for part in self.parts}) else 2 * closed - 1

    def depth(self) -> int:
        return int(self.parts[0].branch.position["state"][DEPTH])

    def advance(self, pivots: float = math.inf, pool: Executor | None = None) -> Answer:
        """Go on for about so many pivots in all: in the pool, or if that pays, on a cluster."""
        remote = bool(self.task.caller.cluster) and pivots >= _REMOTE_SLICES * self.slice_pivots
        count = 1
        most = self.slice_pivots
        if remote:
            count = 2 * self.task.caller.slots()
            most = _REMOTE_SLICES * most
        elif pool:
            count = min(_BRANCHES_A_WORKER * self.task.workers, self.most_branches)
        while self.parts:
            self._divide(count)
            parts = self.parts[:count]
            ready = len(parts) == count  # until then, search just enough to have cases to give
            each = math.ceil(min(pivots / len(parts), most if ready else self.slice_pivots / 8))
            job = partial(_searched, pivots=each, logging=self.task.certify)
            branches = [part.branch for part in parts]
            if remote and ready:
                branches = self._on_cluster(job, branches)
            else:
                branches = list((pool.map if pool else map)(job, branches))
            for part, branch in zip(parts, branches, strict=True):
                part.branch = branch
                if branch.outcome == FOUND:
                    return found(branch.position["point"][: self.task.width].nonzero()[0].tolist())
                if self.log:
                    self.log.take(part.number, branch.logs)
                if branch.outcome != REFUTED:
                    pivots -= each
            self.parts = [part for part in self.parts if part.branch.outcome != REFUTED]
            self.task.caller.tell(self.closed_share)
            if self.parts and (pivots < 1 or self.task.expired()):
                return UNKNOWN
        return Answer(Status.INFEASIBLE, proofs=self.log.proofs() if self.log else None)

    def _divide(self, count: int) -> None:
        while len(self.parts) < count:
            depths = [part.branch.spare_depth() for part in self.parts]
            if min(depths) == math.inf:
                return
            place = depths.index(min(depths))
            giver = self.parts[place]
            number = self.log.stretch_after(giver.number) if self.log else 0
            self.parts.insert(place + 1, _Part(giver.branch.give(), number, giver.half))

    def _on_cluster(self, job: Callable[[Branch], Branch], branches: list[Branch]) -> list[Branch]:
        """Each job works on a copy, so it can be done again if its worker dies, or be given up."""
        cluster = self.task.caller.cluster
        assert cluster is not None
        futures = [cluster.submit(job, copy.deepcopy(branch)) for branch in branches]
        try:
            while wait(futures, timeout=0.05).not_done and not self.task.expired():
                self.task.caller.tell(None)
            pairs = zip(futures, branches, strict=True)
            return [future.result() if future.done() else branch for future, branch in pairs]
        finally:
            for future in futures:
                future.cancel()


def _searched(branch: Branch, pivots: int, logging: bool) -> Branch:
    while pivots > 0 and branch.outcome == PAUSED:
        branch.search(min(pivots, branch.slice_pivots), logging)
        pivots -= branch.slice_pivots
    return branch
