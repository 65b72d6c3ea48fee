"""The compiled search for all sets: the tree prunes, and its small cases are gone through.

Nothing in the tree assumes that one set is enough, so it closes only cases that hold none.
"""

from typing import NamedTuple

import numpy as np

from whosways.instances.arrays import Array, Ints
from whosways.instances.proofs.proof_checker import FREE
from whosways.runtime.jit.kernels import lean_kernel
from whosways.solvers.tree import tableau, tree_search
from whosways.solvers.tree.tableau import COLUMNS, ROWS
from whosways.solvers.tree.tree_search import LEVEL, LOGGED, OPEN, PAUSED, REFUTED, WIDTH, Workspace

SMALL = 14  # free candidates, up to which a case is gone through
SETTLED = 4  # an outcome beside the tree's: in this case, only a set's size matters any more
TOTAL, LISTED, CASES = range(3)  # of `Tally.sums`
_CALL_PIVOTS = 64


class Tally(NamedTuple):
    """The question, and the sets found since the sums were last reset."""

    columns: Array  # the examples' rows, transposed and padded
    examples: int
    max_size: int
    max_errors: int
    parity: int  # of the size of the sets that count here, or −1
    sums: Ints
    holding: Ints  # for each candidate
    cases: Array  # to list sets: the candidates' values in each small case that has some
    masks: Array  # and for each set, its case and the bits of its free members
    free: Ints  # scratch, like the rest
    rooms: Array  # for each depth and example: by how much its highest value exceeds its need
    before: Ints


@lean_kernel
def measure(work: Workspace, tally: Tally) -> tuple[int, bool]:
    """Set the rooms. Returns the number of free candidates, and whether the case is settled."""
    n, height = tally.columns.shape
    count = 0
    room = tally.rooms[0]
    lowest = tally.rooms[1]
    for k in range(height):
        room[k] = lowest[k] = -work.needs[k] if k < tally.examples else 0
    for j in range(n):
        column = tally.columns[j]
        if work.values[j] == FREE:
            tally.free[count] = j
            count += 1
            for k in range(height):
                room[k] += max(column[k], 0)
                lowest[k] += min(column[k], 0)
        elif work.values[j]:
            for k in range(height):
                room[k] += column[k]
                lowest[k] += column[k]
    unsafe = 0
    for k in range(height):
        unsafe += lowest[k] < 0
    return count, unsafe <= tally.max_errors


@lean_kernel
def go_through(work: Workspace, tally: Tally, count: int) -> None:
    """Depth first over the free candidates, leaving a path once too many examples cannot hold."""
    (n, height) = tally.columns.shape
    rooms = tally.rooms
    sums = tally.sums
    before = tally.before
    size = 0
    start = sums[TOTAL]
    listing = len(tally.cases) > 0
    for j in range(n):
        size += work.values[j] == 1
    failing = np.int32(0)
    for k in range(height):
        failing = np.int32(failing + (rooms[0, k] < 0))
    depth = 0
    mask = 0
    while True:
        alive = failing <= tally.max_errors and size <= tally.max_size
        if alive and depth == count and (tally.parity < 0 or size & 1 == tally.parity):
            sums[TOTAL] += 1
            if listing:
                tally.masks[sums[LISTED], 0] = sums[CASES]
                tally.masks[sums[LISTED], 1] = mask
                sums[LISTED] += 1
        if alive and depth < count:
            sign = np.int32(1)  # leave the next one out
        else:  # take in the last one that was left out
            depth -= 1
            while depth >= 0 and mask >> depth & 1:
                tally.holding[tally.free[depth]] += sums[TOTAL] - before[depth]
                mask = mask ^ 1 << depth
                size = size - 1
                depth = depth - 1
            if depth < 0:
                break
            mask = mask | 1 << depth
            size = size + 1
            before[depth] = sums[TOTAL]
            sign = np.int32(-1)
        column = tally.columns[tally.free[depth]]
        old = rooms[depth]
        new = rooms[depth + 1]
        failing = np.int32(0)
        for k in range(height):
            room = np.int32(old[k] - max(np.int32(sign * column[k]), np.int32(0)))
            new[k] = room
            failing = np.int32(failing + (room < 0))
        depth += 1
    if sums[TOTAL] > start:
        for j in range(n):
            tally.holding[j] += (sums[TOTAL] - start) * (work.values[j] == 1)
            if listing:
                tally.cases[sums[CASES], j] = work.values[j]
        sums[CASES] += listing


@lean_kernel
def split_on_a_candidate(work: Workspace, tally: Tally) -> None:
    """Never on an excuse, or a set would be counted once for each way of excusing it."""
    slot = work.state[LEVEL] % len(work.tables)
    n = len(tally.columns)
    table = work.tables[slot]
    names = work.names[slot]
    place = tableau.branching_row(table, names, work.scratch, n)
    variable = names[ROWS, place] >> 1 if place else tally.free[0]
    if not place:
        for c in range(1, work.state[WIDTH]):
            if names[COLUMNS, c] >> 1 == variable:
                place = -c
        for i in range(1, len(work.needs)):
            if names[ROWS, i] >> 1 == variable:
                place = i
    tree_search.split(work, variable, 0, place)


@lean_kernel
def count_more(work: Workspace, tally: Tally, budget: int) -> int:
    """Go on for about `budget` pivots, or until the list is full, or a large case is settled."""
    while budget > 0:
        full = tally.sums[CASES] == len(tally.cases)
        if len(tally.cases) and (full or tally.sums[LISTED] + 2**SMALL > len(tally.masks)):
            break
        work.state[LOGGED] = 0
        outcome = tree_search.search(work, min(budget, _CALL_PIVOTS))
        budget -= 8 if outcome == OPEN else _CALL_PIVOTS
        if outcome == REFUTED:
            return REFUTED
        if outcome == OPEN:
            count, settled = measure(work, tally)
            if count <= SMALL:
                found = tally.sums[TOTAL]
                go_through(work, tally, count)
                budget -= (tally.sums[TOTAL] - found) // 32
                if not tree_search.backtrack(work):
                    return REFUTED
            elif settled:
                return SETTLED
            else:
                split_on_a_candidate(work, tally)
    return PAUSED
