"""All sets of a task, counted or listed a batch at a time. `counting.py` does the search."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from whosways.instances.arrays import Array, Flags
from whosways.instances.proofs.proof_checker import FREE
from whosways.instances.task import Task
from whosways.runtime.jit.simd import LANES
from whosways.solvers.batches import Batch
from whosways.solvers.tree import counting, tree_search
from whosways.solvers.tree.branch import Branch
from whosways.solvers.tree.counting import LISTED, NODES, SMALL, TOTAL, CountState
from whosways.solvers.tree.system import system_of

# The most entries in one block of listed sets.
_BATCH_ENTRIES = 2**20


def all_sets(task: Task, listing: bool) -> Iterator[Batch]:
    """Yield all the task's sets, in batches that take a few milliseconds each."""
    system = system_of(task)
    for parity, rhs in enumerate(system.root_rhs):
        branch = Branch(system.rows, rhs, None, 0)
        work = branch.work
        counts = _count_state(task, parity if len(system.root_rhs) > 1 else -1, listing)
        work.state[tree_search.COUNTING] = True
        outcome = tree_search.PAUSED
        while outcome != tree_search.REFUTED:
            counts.sums[:] = 0
            counts.holding[:] = 0
            outcome = counting.count_more(work, counts, branch.slice_pivots)
            nodes = counts.nodes[: counts.sums[NODES]]
            masks = counts.masks[: counts.sums[LISTED]]
            listed = _decode_sets(nodes.copy(), masks.copy())
            yield Batch(int(counts.sums[TOTAL]), counts.holding.tolist(), listed)
            if outcome == counting.FREE_SUBTREE:
                yield _count_free_subtree(work.values[: task.width].copy(), counts)
                if not tree_search.backtrack(work):
                    break


def _count_state(task: Task, parity: int, listing: bool) -> CountState:
    m, n = task.rows.shape
    columns = np.zeros((n, LANES * math.ceil(m / LANES)), np.int8)
    columns[:, :m] = task.rows.T
    nodes = listing * max(1, min(2**12, _BATCH_ENTRIES // (n + 1)))
    return CountState(
        columns=columns,
        examples=m,
        max_size=task.max_size,
        max_errors=task.max_errors,
        parity=parity,
        sums=np.zeros(3, np.int64),
        holding=np.zeros(n, np.int64),
        nodes=np.empty((nodes, n), np.int8),
        masks=np.empty((listing * 2 ** (SMALL + 1), 2), np.int32),
        free=np.empty(n, np.int64),
        slacks=np.empty((SMALL + 2, columns.shape[1]), np.int32),
        total_before=np.empty(SMALL, np.int64),
    )


def _decode_sets(nodes: Array, masks: Array) -> Iterator[Flags]:
    """Turn each set's node and bit mask into a row of flags."""
    at_once = _BATCH_ENTRIES // (nodes.shape[1] + 1) + 1
    for start in range(0, len(masks), at_once):
        numbers, bits = masks[start : start + at_once].T
        values = nodes[numbers]
        places = np.maximum(np.cumsum(values == FREE, axis=1, dtype=np.int32) - 1, 0)
        yield np.where(values == FREE, bits[:, None] >> places & 1, values).astype(bool)


def _count_free_subtree(values: Array, counts: CountState) -> Batch:
    """The sets of a node in which any free candidates may join, within the size and its parity."""
    free = np.flatnonzero(values == FREE)
    size = int((values == 1).sum())
    most = min(len(free), counts.max_size - size)
    joining = (
        range(most + 1) if counts.parity < 0 else range((counts.parity - size) % 2, most + 1, 2)
    )
    if most == len(free):
        total = 2 ** (len(free) - (counts.parity >= 0))
        each = total // 2
    else:
        total = sum(math.comb(len(free), k) for k in joining)
        each = sum(math.comb(len(free) - 1, k - 1) for k in joining if k)

    def sets() -> Iterator[Flags]:
        for k in joining:
            choices = itertools.combinations(free.tolist(), k)
            while block := list(itertools.islice(choices, 2**16 // len(values) + 1)):
                rows = np.tile(values == 1, (len(block), 1))
                rows[np.arange(len(block))[:, None], np.array(block, np.int64)] = True
                yield rows

    holding_by_value = {0: 0, 1: total, FREE: each}
    return Batch(total, [holding_by_value[value] for value in values.tolist()], sets())
