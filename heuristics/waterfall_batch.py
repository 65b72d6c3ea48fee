"""The Waterfall on every agent of a network at once, for experiments of millions of instances."""

import numpy as np

from whosways.heuristics.kernel_task import KernelTask
from whosways.heuristics.waterfall_kernel import FOUND, PATH, SIZE, run_waterfall_kernel
from whosways.instances.arrays import Ints, Signs
from whosways.runtime.jit.kernels import jit, jit_inner

#: In place of a size: the Waterfall gave up, or its set failed the check.
GAVE_UP = -1
WRONG = -2


@jit_inner
def _predicts(before: Signs, after: Signs, target: int, columns: Ints) -> bool:
    """Check a set with the majority rule on the raw opinions, and not on the matching matrix."""
    for k in range(len(before)):
        disagree = 0
        for j in columns:
            disagree += before[k, j + (j >= target)] != before[k, target]
        if (2 * disagree > len(columns)) != (after[k, target] != before[k, target]):
            return False
    return True


def run_waterfall_batch(before: Signs, after: Signs, seeds: Ints, ties: int, filters: bool) -> Ints:
    """For each sample and agent under majority: the size of the set found, GAVE_UP or WRONG."""
    sizes = np.empty(seeds.shape, np.int64)
    _fill_sizes(before, after, seeds, ties, filters, sizes)
    return sizes


@jit
def _fill_sizes(
    before: Signs, after: Signs, seeds: Ints, ties: int, filters: bool, sizes: Ints
) -> None:
    samples, m, n = before.shape
    rows = np.empty((m, n - 1), np.int8)
    needs = np.empty(m, np.int64)
    changed = np.empty(m, np.bool_)
    state = np.empty(PATH + n, np.int64)
    for sample in range(samples):
        start = before[sample]
        end = after[sample]
        for target in range(n):
            for k in range(m):
                changed[k] = start[k, target] != end[k, target]
                needs[k] = changed[k]
                for j in range(n - 1):
                    rows[k, j] = start[k, j + (j >= target)] * end[k, target]
            state[:] = 0
            task = KernelTask(rows, needs, changed, n - 1, 0, seeds[sample, target])
            outcome = run_waterfall_kernel(task, ties, filters, state, n * n)
            if outcome != FOUND:
                sizes[sample, target] = GAVE_UP
            elif _predicts(start, end, target, state[PATH : PATH + state[SIZE]]):
                sizes[sample, target] = state[SIZE]
            else:
                sizes[sample, target] = WRONG
