"""One part of the tree, which can be searched, split, and sent to another machine."""

import math
from typing import Any

import numpy as np

from whosways.instances.arrays import Array, Ints
from whosways.instances.proofs.proof_checker import FREE
from whosways.runtime.jit.kernels import SLICE_WORK
from whosways.runtime.jit.simd import LANES
from whosways.solvers.tree import tree_search
from whosways.solvers.tree.tree_search import DEPTH, FIXED, FLOOR, LEVEL, LOGGED, PAUSED, Workspace

_STACK_BYTES = 2**27  # for the tableaux of pending cases; those beyond it are built again
_LOG_NUMBERS = 2**16
_POSITION = ("rows", "needs", "values", "trail", "point", "pending", "state")  # of a workspace


class Branch:
    """The case with these values, `depth` splits below the root."""

    def __init__(self, rows: Array, needs: Ints, values: Array | None, depth: int) -> None:
        n = rows.shape[1]
        self.position: dict[str, Array] = {
            "rows": rows,
            "needs": needs,
            "values": np.full(n, FREE, np.int8) if values is None else values,
            "trail": np.empty(n, np.int64),
            "point": np.empty(n, np.int64),
            "pending": np.zeros((n + 1, tree_search.PENDING_FIELDS), np.int64),
            "state": np.zeros(tree_search.STATE_FIELDS, np.int64),
        }
        self.position["state"][DEPTH] = depth
        self.outcome = PAUSED
        self.logs: list[Array] = []  # written since they were last taken away
        self._work: Workspace | None = None

    def __getstate__(self) -> dict[str, Any]:
        """The tableaux are large and only advice, so they stay behind."""
        return vars(self) | {"_work": None}

    @property
    def work(self) -> Workspace:
        if self._work is None:
            self._work = _workspace(self.position)
        return self._work

    @property
    def slice_pivots(self) -> int:
        """So many take a few milliseconds."""
        m, n = self.position["rows"].shape
        return int(4 * SLICE_WORK // ((m + 4 * LANES) * (n + 4 * LANES)) + 1)

    def search(self, pivots: int, logging: bool) -> None:
        work = self.work
        self.outcome = tree_search.search(work, pivots)
        if logging:
            self.logs.append(work.log[: work.state[LOGGED]].copy())
        work.state[LOGGED] = 0

    def open_share(self) -> float:
        """Of the whole tree, if each split halves a case."""
        state = self.position["state"]
        pending = self.position["pending"]
        depths = pending[state[FLOOR] : state[LEVEL], tree_search.CASE_DEPTH].tolist()
        return math.fsum(0.5**depth for depth in (int(state[DEPTH]), *depths))

    def spare_depth(self) -> float:
        """That of the case that `give` would give."""
        state = self.position["state"]
        if state[FLOOR] == state[LEVEL]:
            return math.inf
        return int(self.position["pending"][state[FLOOR], tree_search.CASE_DEPTH])

    def give(self) -> "Branch":
        """Hand over the largest pending case. In a proof it comes right after this branch."""
        rows, needs, values, trail, _, pending, state = (self.position[key] for key in _POSITION)
        case = pending[state[FLOOR]]
        values = values.copy()
        state[FLOOR] += 1
        values[trail[case[tree_search.CASE_FIXED] : state[FIXED]]] = FREE
        values[case[tree_search.CASE_VARIABLE]] = case[tree_search.CASE_VALUE]
        return Branch(rows, needs, values, case[tree_search.CASE_DEPTH])


def stack_shape(rows: Array) -> tuple[int, int, int]:
    """The number of a branch's tableaux, and their width and height."""
    m, n = rows.shape
    height = _whole_vectors(m)
    width = n + 3
    return max(2, min(n + 1, 24, _STACK_BYTES // (4 * height * width))), width, height


def _workspace(position: dict[str, Array]) -> Workspace:
    slots, width, height = stack_shape(position["rows"])
    for key, array in position.items():  # what comes over a network may be read-only
        position[key] = np.require(array, requirements=["C", "A", "W"])
    position["state"][[tree_search.WIDTH, tree_search.BUILT]] = 0
    return Workspace(
        **position,
        tables=_aligned((slots, width, height)),
        names=np.zeros((slots, 2, max(width, height)), np.int32),
        owners=np.full(slots, -1, np.int64),
        scratch=_aligned((3, _whole_vectors(width) + height)),
        log=np.empty(_LOG_NUMBERS + 2 * len(position["rows"]), np.int32),
    )


def _whole_vectors(count: int) -> int:
    return math.ceil(count / LANES) * LANES


def _aligned(shape: tuple[int, ...]) -> Array:
    """Floats that start on a cache line, so that no vector straddles two."""
    size = math.prod(shape)
    floats = np.empty(size + LANES, np.float32)
    start = -floats.__array_interface__["data"][0] % 64 // 4
    return floats[start : start + size].reshape(shape)
