"""The Waterfall's compiled loop.

A set of rows is a few 64-bit words. The rows' slacks are kept bit-sliced: plane p holds bit p of
every row's (slack − 1) in two's complement, so the last plane is exactly the rows that need
rescuing, and adding an agent to 64 rows is one ripple of carries.
"""

import numpy as np

from whosways.heuristics.problem import Problem
from whosways.instances.arrays import Array, Flags, Ints, Signs
from whosways.runtime.jit.kernels import kernel, popcount, random_below

RANDOM_TIES = 0
FIRST_TIES = 1
PAUSED = 0
FOUND = 1
GAVE_UP = 2
SOURCE = 0
SIZE = 1
PATH = 2  # the layout of `state`; the agents added so far start at PATH

_ONE = np.uint64(1)
_ZERO = np.uint64(0)


@kernel
def pack_columns(rows: Signs, bits: Array) -> None:
    """Bits [0, w, j] mark the rows of word w that agent j matches, and [1, w, j] the opposite."""
    m, n = rows.shape
    for k in range(m):
        plus = bits[0, k >> 6]
        minus = bits[1, k >> 6]
        row = rows[k]
        shift = np.uint64(k & 63)
        for j in range(n):
            plus[j] |= np.uint64(row[j] > 0) << shift
            minus[j] |= np.uint64(row[j] < 0) << shift


@kernel
def empty_planes(needs: Ints, n: int) -> Array:
    """The planes of the empty set. Spare bits of the last word stand for rows with slack 1."""
    depth = 2
    while 1 << (depth - 1) <= 2 * n + 2:
        depth += 1
    planes = np.zeros(((len(needs) + 63) // 64, depth), np.uint64)
    for k in range(len(needs)):
        value = -max(-n - 1, min(n + 1, needs[k])) - 1  # further out, no set changes the state
        for p in range(depth):
            planes[k >> 6, p] |= np.uint64(value >> p & 1) << np.uint64(k & 63)
    return planes


@kernel
def add_agent(before: Array, after: Array, bits: Array, agent: int) -> bool:
    """Write the planes with one more agent to `after`, and say whether no row is violated."""
    violated = _ZERO
    for w in range(before.shape[0]):
        up = bits[0, w, agent]
        down = bits[1, w, agent]
        slack_zero = ~_ZERO
        plane = _ZERO
        for p in range(before.shape[1]):
            old = before[w, p]
            plane = old ^ (up | down)
            after[w, p] = plane
            up = up & old
            down = down & ~old
            slack_zero &= plane
        violated |= plane & ~slack_zero
    return bool(violated == _ZERO)


@kernel
def is_tolerable(planes: Array, max_errors: int) -> bool:
    """Whether so many errors cover the violated rows."""
    for w in range(planes.shape[0]):
        slack_zero = ~_ZERO
        for p in range(planes.shape[1]):
            slack_zero &= planes[w, p]
        max_errors -= popcount(planes[w, planes.shape[1] - 1] & ~slack_zero)
    return max_errors >= 0


@kernel
def best_rescuers(planes: Array, bits: Array, penalty: Ints, scores: Ints, tied: Ints) -> int:
    """Fill `tied` with the outsiders who rescue the most rows, and return their number."""
    n = len(scores)
    for j in range(n):
        scores[j] = penalty[j]
    for w in range(planes.shape[0]):
        needy = planes[w, planes.shape[1] - 1]
        for j in range(n):
            scores[j] += popcount(bits[0, w, j] & needy)
    best = 0
    for j in range(n):
        best = max(best, scores[j])
    count = 0
    for j in range(n):
        tied[count] = j
        count += scores[j] == best
    return count


@kernel
def apply_filters(rows: Signs, slacks: Ints, changed: Flags, tied: Ints, count: int) -> int:
    """Narrow a tie by scoring again without the rows of the highest margin, and so on down."""
    lowest = -(2**62)
    ceiling = 2  # rows count while their margin is below this
    scores = np.empty(count, np.int64)
    while count > 1:
        highest = lowest
        scores[:count] = 0
        for k in range(len(slacks)):
            margin = slacks[k] + changed[k]
            if slacks[k] <= 0 and margin < ceiling:
                highest = max(highest, margin)
                for t in range(count):
                    scores[t] += rows[k, tied[t]] > 0
        if highest == lowest:
            break
        best = scores[:count].max()
        kept = 0
        for t in range(count):
            tied[kept] = tied[t]
            kept += scores[t] == best
        count = kept
        ceiling = highest
    return count


@kernel
def next_choices(
    problem: Problem, bits: Array, members: Ints, filters: bool, tied: Ints
) -> tuple[bool, int]:
    """Whether a non-empty set is feasible, and how many of `tied` the Waterfall might add to it."""
    rows = problem.rows
    needs = problem.needs
    changed = problem.changed
    m, n = rows.shape
    planes = empty_planes(needs, n)
    slacks = -needs
    feasible = False
    penalty = np.zeros(n, np.int64)
    scores = np.empty(n, np.int64)
    for agent in members:
        feasible = add_agent(planes, planes, bits, agent)
        penalty[agent] = -m - 1
        if filters:
            for k in range(m):
                slacks[k] += rows[k, agent]
    count = best_rescuers(planes, bits, penalty, scores, tied)
    if filters:
        count = apply_filters(rows, slacks, changed, tied, count)
    return feasible, count


@kernel
def flow(problem: Problem, ties: int, filters: bool, state: Ints, budget: int) -> int:
    """Run Algorithm 1 from `state` for at most `budget` additions; all zeros is the start."""
    rows, needs, changed, max_size, max_errors, seed = problem
    m, n = rows.shape
    path = state[PATH:]
    source = state[SOURCE]
    size = state[SIZE]
    bits = np.zeros((2, (m + 63) // 64, n), np.uint64)
    empty = empty_planes(needs, n)
    pack_columns(rows, bits)
    planes = empty.copy()
    if source == 0 and size == 0:
        if is_tolerable(empty, max_errors):
            return FOUND
        if max_size <= 0:
            return GAVE_UP
        for j in range(n):
            if add_agent(empty, planes, bits, j) or (
                max_errors and is_tolerable(planes, max_errors)
            ):
                state[SIZE] = 1
                path[0] = j
                return FOUND

    work = np.empty((3, n), np.int64)
    penalty = work[0]
    scores = work[1]
    tied = work[2]  # the penalty keeps members from winning
    slacks = np.empty(m, np.int64)
    while source < n:
        if size == 0:
            size = 1
            path[0] = source
        penalty[:] = 0
        if filters:
            for k in range(m):
                slacks[k] = -needs[k]
        added = 0
        while True:
            agent = path[added]
            feasible = add_agent(planes if added else empty, planes, bits, agent)
            if max_errors:
                feasible = is_tolerable(planes, max_errors)
            penalty[agent] = -m - 1
            if filters:
                for k in range(m):
                    slacks[k] += rows[k, agent]
            added += 1
            if added < size:
                continue  # catching up with a paused path
            state[SOURCE] = source
            state[SIZE] = size
            if feasible and size < n:  # the paper tests the set of all agents only at the end
                return FOUND
            if size == max_size:
                break
            if budget == 0:
                return PAUSED
            budget -= 1
            count = best_rescuers(planes, bits, penalty, scores, tied)
            if filters and count > 1:
                count = apply_filters(rows, slacks, changed, tied, count)
            pick = 0 if ties == FIRST_TIES else random_below(count, seed, source * n + size)
            path[size] = tied[pick]
            size += 1
        if source == n - 1 and feasible:
            return FOUND
        source = source + 1
        size = 0
        if budget == 0 and source < n:
            state[SOURCE] = source
            state[SIZE] = 0
            return PAUSED
    return GAVE_UP
