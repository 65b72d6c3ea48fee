"""One subtree, which can be searched, can donate nodes, and can be sent to another machine."""

import math
from typing import NamedTuple

import numpy as np

from whosways.instances.arrays import Array, Ints
from whosways.instances.proofs.proof_checker import FREE
from whosways.runtime.jit.simd import LANES, aligned
from whosways.runtime.jit.slices import SLICE_WORK
from whosways.solvers.tree import tableau, tree_search
from whosways.solvers.tree.tree_search import DEPTH, FIXED, FLOOR, LEVEL, LOGGED, PAUSED, Workspace

#: The memory for the tableaux of pending nodes. Those that do not fit are built again.
_STACK_BYTES = 2**27
_LOG_NUMBERS = 2**16


class SearchPosition(NamedTuple):
    """The part of a `Workspace` that says where the search stands. The rest can be rebuilt."""

    rows: Array
    rhs: Ints
    values: Array
    trail: Ints
    point: Ints
    pending: Ints
    state: Ints


class Branch:
    """The subtree below the node with these values, which lies `depth` splits below the root.

    Attributes
    ----------
    outcome
        What its last search returned.
    logs
        The proof's steps that it has written since they were last taken away.
    counts
        Its nodes and pivots, likewise.
    """

    def __init__(self, rows: Array, rhs: Ints, values: Array | None, depth: int) -> None:
        n = rows.shape[1]
        self.position = SearchPosition(
            rows=rows,
            rhs=rhs,
            values=np.full(n, FREE, np.int8) if values is None else values,
            trail=np.empty(n, np.int64),
            point=np.empty(n, np.int64),
            pending=np.zeros((n + 1, tree_search.PENDING_FIELDS), np.int64),
            state=np.zeros(tree_search.STATE_FIELDS, np.int64),
        )
        self.position.state[DEPTH] = depth
        self.outcome = PAUSED
        self.logs: list[Array] = []
        self.counts = {"nodes": 1, "pivots": 0}
        self._work: Workspace | None = None

    def __getstate__(self) -> dict[str, object]:
        """The tableaux are large and can be rebuilt, so they are not pickled."""
        return vars(self) | {"_work": None}

    @property
    def work(self) -> Workspace:
        if self._work is None:
            # Arrays that came over a network may be read-only or unaligned.
            usable = (np.require(array, requirements=["C", "A", "W"]) for array in self.position)
            self.position = SearchPosition(*usable)
            self._work = _workspace(self.position)
        return self._work

    def reuse_memory_of(self, finished: "Branch") -> None:
        """Take over its tableaux, since the first use of fresh memory costs as much as a job."""
        if finished._work is not None:
            finished._work.owners[:] = -1
            self._work = finished._work._replace(**self.position._asdict())
            finished._work = None

    @property
    def slice_pivots(self) -> int:
        """The number of pivots that take a few milliseconds."""
        m, n = self.position.rows.shape
        return int(4 * SLICE_WORK // ((m + 4 * LANES) * (n + 4 * LANES)) + 1)

    def search(self, pivots: int, logging: bool) -> None:
        work = self.work
        self.outcome = tree_search.search(work, pivots)
        if logging:
            self.logs.append(work.log[: work.state[LOGGED]].copy())
        work.state[LOGGED] = 0
        self.counts["nodes"] += int(work.state[tree_search.NODE_COUNT])
        self.counts["pivots"] += int(work.state[tree_search.PIVOT_COUNT])
        work.state[tree_search.NODE_COUNT :] = 0

    def open_fraction(self) -> float:
        """The fraction of the whole tree that is still open here, if each split halves a node."""
        state = self.position.state
        pending = self.position.pending[state[FLOOR] : state[LEVEL]]
        depths = [int(state[DEPTH]), *pending[:, tree_search.NODE_DEPTH].tolist()]
        return math.fsum(0.5**depth for depth in depths)

    def donation_depth(self) -> float:
        """The depth of the node that `donate` would hand over, or infinity if there is none."""
        state = self.position.state
        if state[FLOOR] == state[LEVEL]:
            return math.inf
        return int(self.position.pending[state[FLOOR], tree_search.NODE_DEPTH])

    def donate(self) -> "Branch":
        """Hand over the shallowest pending node. In a proof it comes right after this branch."""
        position = self.position
        node = position.pending[position.state[FLOOR]]
        position.state[FLOOR] += 1
        values = position.values.copy()
        fixed_since = position.trail[node[tree_search.NODE_FIXED] : position.state[FIXED]]
        values[fixed_since] = FREE
        values[node[tree_search.NODE_VARIABLE]] = node[tree_search.NODE_VALUE]
        return Branch(position.rows, position.rhs, values, node[tree_search.NODE_DEPTH])


def stack_shape(rows: Array) -> tuple[int, int, int]:
    """The number of a branch's tableaux, and their width and height."""
    m, n = rows.shape
    height = _whole_vectors(m)
    width = n + tableau.OTHER_COLUMNS
    count = max(2, min(n + 1, 24, _STACK_BYTES // (4 * height * width)))
    return count, width, height


def _workspace(position: SearchPosition) -> Workspace:
    count, width, height = stack_shape(position.rows)
    position.state[[tree_search.WIDTH, tree_search.BUILT]] = 0
    return Workspace(
        **position._asdict(),
        tables=aligned((count, width, height), np.float32),
        names=np.zeros((count, 2, _whole_vectors(max(width, height))), np.int32),
        owners=np.full(count, -1, np.int64),
        scratch=aligned(
            (tableau.SCRATCH_ROWS, _whole_vectors(max(width + LANES, height))), np.float32
        ),
        log=np.empty(_LOG_NUMBERS + 2 * len(position.rows), np.int32),
    )


def _whole_vectors(count: int) -> int:
    return math.ceil(count / LANES) * LANES
