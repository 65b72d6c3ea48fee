"""The compiled search that counts or lists all sets.

The tree search closes only nodes that hold no set, so it prunes here too. At each node that it
leaves open, one of three things happens:

- With few free candidates, the node's sets are enumerated one by one.
- If the examples hold however the free candidates are chosen, the subtree is free: Python counts
  its sets with binomial coefficients.
- Otherwise the node is split on a candidate.

Invariant: no split is on a relaxation variable, so each set lies in exactly one leaf.
"""

from typing import NamedTuple

import numpy as np

from whosways.instances.arrays import Array, Ints
from whosways.instances.proofs.proof_checker import FREE
from whosways.runtime.jit.kernels import jit_inner_no_alloc, jit_no_alloc
from whosways.solvers.tree import tableau, tree_search
from whosways.solvers.tree.tableau import COLUMNS, ROWS
from whosways.solvers.tree.tree_search import LEVEL, LOGGED, OPEN, PAUSED, REFUTED, WIDTH, Workspace

#: A node with at most this many free candidates is enumerated.
SMALL = 14
#: An outcome beside those of `tree_search`: below this node, only a set's size still matters.
FREE_SUBTREE = 4
#: The fields of `CountState.sums`: the sets that are counted, those listed, and their nodes.
TOTAL, LISTED, NODES = range(3)
_CALL_PIVOTS = 64


class CountState(NamedTuple):
    """The question, and the sets found since the sums were last reset.

    Attributes
    ----------
    columns
        The task's matrix, transposed, and padded to whole vectors.
    parity
        Only sets whose size has this parity count. It is −1 if all do.
    holding
        For each candidate, the number of counted sets that hold it.
    nodes, masks
        To list sets: the candidates' values in each enumerated node, and for each set its node and
        the bits of its free members. Both are empty if sets are only counted.
    free, slacks, total_before
        Scratch space for one node: its free candidates; each example's maximum slack at each depth;
        and the total at the moment that each candidate was taken in.
    """

    columns: Array
    examples: int
    max_size: int
    max_errors: int
    parity: int
    sums: Ints
    holding: Ints
    nodes: Array
    masks: Array
    free: Ints
    slacks: Array
    total_before: Ints


@jit_inner_no_alloc
def compute_slacks(work: Workspace, counts: CountState) -> tuple[int, bool]:
    """Fill in the node's slacks. Return its number of free candidates, and whether it is free."""
    n, height = counts.columns.shape
    count = 0
    slack = counts.slacks[0]
    lowest = counts.slacks[1]
    for k in range(height):
        slack[k] = lowest[k] = -work.rhs[k] if k < counts.examples else 0
    for j in range(n):
        column = counts.columns[j]
        if work.values[j] == FREE:
            counts.free[count] = j
            count += 1
            for k in range(height):
                slack[k] += max(column[k], 0)
                lowest[k] += min(column[k], 0)
        elif work.values[j]:
            for k in range(height):
                slack[k] += column[k]
                lowest[k] += column[k]
    may_fail = 0
    for k in range(height):
        may_fail += lowest[k] < 0
    return count, may_fail <= counts.max_errors


@jit_inner_no_alloc
def enumerate_node(work: Workspace, counts: CountState, count: int) -> None:
    """Go depth first over the free candidates, and leave a path once too many examples fail."""
    n, height = counts.columns.shape
    slacks = counts.slacks
    sums = counts.sums
    total_before = counts.total_before
    size = 0
    start = sums[TOTAL]
    listing = len(counts.nodes) > 0
    for j in range(n):
        size += work.values[j] == 1
    failing = np.int32(0)
    for k in range(height):
        failing = np.int32(failing + (slacks[0, k] < 0))
    depth = 0
    mask = 0
    while True:
        alive = failing <= counts.max_errors and size <= counts.max_size
        if alive and depth == count and (counts.parity < 0 or size & 1 == counts.parity):
            sums[TOTAL] += 1
            if listing:
                counts.masks[sums[LISTED], 0] = sums[NODES]
                counts.masks[sums[LISTED], 1] = mask
                sums[LISTED] += 1
        if alive and depth < count:
            # Go down, and leave the next candidate out.
            sign = np.int32(1)
        else:
            # Go back to the last candidate that was left out, and take it in.
            depth -= 1
            while depth >= 0 and mask >> depth & 1:
                counts.holding[counts.free[depth]] += sums[TOTAL] - total_before[depth]
                mask ^= 1 << depth
                size -= 1
                depth -= 1
            if depth < 0:
                break
            mask |= 1 << depth
            size += 1
            total_before[depth] = sums[TOTAL]
            sign = np.int32(-1)
        column = counts.columns[counts.free[depth]]
        old = slacks[depth]
        new = slacks[depth + 1]
        failing = np.int32(0)
        for k in range(height):
            slack = np.int32(old[k] - max(np.int32(sign * column[k]), np.int32(0)))
            new[k] = slack
            failing = np.int32(failing + (slack < 0))
        depth += 1
    if sums[TOTAL] > start:
        for j in range(n):
            counts.holding[j] += (sums[TOTAL] - start) * (work.values[j] == 1)
            if listing:
                counts.nodes[sums[NODES], j] = work.values[j]
        sums[NODES] += listing


@jit_inner_no_alloc
def split_on_a_candidate(work: Workspace, counts: CountState) -> None:
    """Split on a fractional candidate, or else on the first free one."""
    slot = work.state[LEVEL] % len(work.tables)
    n = len(counts.columns)
    table = work.tables[slot]
    names = work.names[slot]
    place = tableau.branching_row(table, names, work.scratch, n)
    variable = names[ROWS, place] >> 1 if place else counts.free[0]
    if not place:
        for c in range(1, work.state[WIDTH]):
            if names[COLUMNS, c] >> 1 == variable:
                place = -c
        for i in range(1, len(work.rhs)):
            if names[ROWS, i] >> 1 == variable:
                place = i
    tree_search.split(work, variable, 0, place)


@jit_no_alloc
def count_more(work: Workspace, counts: CountState, budget: int) -> int:
    """Go on for about `budget` pivots, or until the list is full, or a free subtree is reached."""
    while budget > 0:
        full = counts.sums[NODES] == len(counts.nodes)
        if len(counts.nodes) and (full or counts.sums[LISTED] + 2**SMALL > len(counts.masks)):
            break
        work.state[LOGGED] = 0
        outcome = tree_search.search(work, min(budget, _CALL_PIVOTS))
        budget -= 8 if outcome == OPEN else _CALL_PIVOTS
        if outcome == REFUTED:
            return REFUTED
        if outcome == OPEN:
            count, is_free = compute_slacks(work, counts)
            if count <= SMALL:
                found = counts.sums[TOTAL]
                enumerate_node(work, counts, count)
                budget -= (counts.sums[TOTAL] - found) // 32
                if not tree_search.backtrack(work):
                    return REFUTED
            elif is_free:
                return FREE_SUBTREE
            else:
                split_on_a_candidate(work, counts)
    return PAUSED
