"""All sets of a task, counted or listed a batch at a time."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from whosways.instances.arrays import Array, Flags
from whosways.instances.proofs.proof_checker import FREE
from whosways.instances.task import Task
from whosways.runtime.jit.simd import LANES
from whosways.solvers.tree import counting, tree_search
from whosways.solvers.tree.branch import Branch
from whosways.solvers.tree.counting import CASES, LISTED, SMALL, TOTAL, Tally
from whosways.solvers.tree.system import system_of

_BATCH_ENTRIES = 2**20  # of the sets' indicators


class Batch(NamedTuple):
    """Sets that no other batch has. There may be none."""

    total: int
    holding: list[int]  # for each of the task's columns
    sets: Iterator[Flags]  # if they are listed: a row for each, in blocks


def batches(task: Task, listing: bool) -> Iterator[Batch]:
    """Each takes a few milliseconds."""
    system = system_of(task)
    for parity, needs in enumerate(system.cases):
        branch = Branch(system.rows, needs, None, 0)
        work = branch.work
        tally = _tally(task, parity if len(system.cases) > 1 else -1, listing)
        work.state[tree_search.COUNTING] = True
        outcome = tree_search.PAUSED
        while outcome != tree_search.REFUTED:
            tally.sums[:] = 0
            tally.holding[:] = 0
            outcome = counting.count_more(work, tally, branch.slice_pivots)
            cases = tally.cases[: tally.sums[CASES]]
            masks = tally.masks[: tally.sums[LISTED]]
            listed = _spelled_out(cases.copy(), masks.copy())
            yield Batch(int(tally.sums[TOTAL]), tally.holding.tolist(), listed)
            if outcome == counting.SETTLED:
                yield _settled(work.values[: task.width].copy(), tally)
                outcome = outcome if tree_search.backtrack(work) else tree_search.REFUTED


def _tally(task: Task, parity: int, listing: bool) -> Tally:
    m, n = task.rows.shape
    columns = np.zeros((n, LANES * math.ceil(m / LANES)), np.int8)
    columns[:, :m] = task.rows.T
    cases = listing * max(1, min(2**12, _BATCH_ENTRIES // (n + 1)))
    return Tally(
        columns=columns,
        examples=m,
        max_size=task.max_size,
        max_errors=task.max_errors,
        parity=parity,
        sums=np.zeros(3, np.int64),
        holding=np.zeros(n, np.int64),
        cases=np.empty((cases, n), np.int8),
        masks=np.empty((listing * 2 ** (SMALL + 1), 2), np.int32),
        free=np.empty(n, np.int64),
        rooms=np.empty((SMALL + 2, columns.shape[1]), np.int32),
        before=np.empty(SMALL, np.int64),
    )


def _spelled_out(cases: Array, masks: Array) -> Iterator[Flags]:
    at_once = _BATCH_ENTRIES // (cases.shape[1] + 1) + 1
    for start in range(0, len(masks), at_once):
        numbers, bits = masks[start : start + at_once].T
        values = cases[numbers]
        places = np.maximum(np.cumsum(values == FREE, axis=1, dtype=np.int32) - 1, 0)
        yield np.where(values == FREE, bits[:, None] >> places & 1, values).astype(bool)


def _settled(values: Array, tally: Tally) -> Batch:
    """Any of the free candidates may join, as far as the size and its parity allow."""
    free = np.flatnonzero(values == FREE)
    size = int((values == 1).sum())
    most = min(len(free), tally.max_size - size)
    joining = range(most + 1) if tally.parity < 0 else range((tally.parity - size) % 2, most + 1, 2)
    if most == len(free):
        total = 2 ** (len(free) - (tally.parity >= 0))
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

    return Batch(total, [(0, total, each)[value] for value in values.tolist()], sets())
