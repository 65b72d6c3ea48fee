"""The compiled search of implicit enumeration.

It goes depth first over the leading candidates, taking each in before leaving it out. A row is
*lost* at a node if it cannot hold however the remaining candidates are chosen. The node is pruned
once the lost rows weigh more than the errors that are allowed.

That bound is weak near the leaves, so the last candidates are not branched on. They form a *block*,
all of whose sets are evaluated:

- The last `LANE_COLUMNS` candidates have 512 subsets, one for each bit, or *lane*, of a vector. A
  table gives the lanes in which a row fails, for each sum of the other candidates.
- The lanes' errors are added up in a bit-sliced counter, which has one vector for each binary
  digit. Each lane starts at a value from which it overflows once it has too many errors.
- The rows that fail most often come first, so all lanes have usually overflowed after a few groups.

All state is in the `Cursor`, so the search can pause after any node, and go on as if it had not.
"""

from typing import NamedTuple

import numpy as np

from whosways.instances.arrays import Array, Ints
from whosways.runtime.jit.bit_vectors import all_set, either, full_add, load, store, zeros
from whosways.runtime.jit.kernels import jit_inline, jit_inner_no_alloc, jit_no_alloc
from whosways.runtime.jit.simd import LANES, add_where_equal

LANE_COLUMNS = 9
#: So many candidates before the lanes' also belong to the block.
MIDDLE_COLUMNS = 4
#: The rows that are added up at once. Their count fills four binary digits exactly.
GROUP_ROWS = 15
GROUP_DIGITS = 4
#: A sum beyond these has the same outcome in every set of a block.
LOWEST_SUM = -(LANE_COLUMNS + MIDDLE_COLUMNS + 1)
HIGHEST_SUM = LANE_COLUMNS + MIDDLE_COLUMNS
#: A step is the time for one group. Testing a node takes a step for so many rows.
ROWS_PER_STEP = 64
#: Choosing a set's last member takes a step for so many entries.
ENTRIES_PER_STEP = 500

#: What `search` returns.
PAUSED, HIT, EXHAUSTED = range(3)
#: The fields of `Cursor.state`: the number of chosen candidates, the next one to decide on, the
#: size below which the pending nodes were donated, the hits, and the steps of the last call.
SIZE, NEXT, FLOOR, HITS, STEPS = range(5)
STATE_FIELDS = 5


class BlockTables(NamedTuple):
    """A task's distinct rows, in groups of equal weight, with the candidates in search order.

    Attributes
    ----------
    columns, rows
        The entries of the leading candidates: a row for each candidate, and the same transposed and
        padded to whole vectors.
    reach
        `reach[j, k]` is the number of +1 entries that row k has from candidate j on.
    weights, shifts
        Each row's weight, which is a power of two, and each group's exponent.
    middle
        For each subset of the middle candidates, its sum in each row.
    middle_sizes
        The size of each of those subsets.
    failing, origins
        Vector `origins[k] + s` of `failing` has the lanes in which row k fails, if all other
        candidates leave it a slack of s.
    """

    columns: Array
    rows: Array
    reach: Array
    weights: Array
    shifts: Array
    middle: Array
    middle_sizes: Array
    failing: Array
    origins: Array


class ErrorLimits(NamedTuple):
    """Which sets are wanted.

    Attributes
    ----------
    allowed
        The most errors for each size. It never rises, and is −1 beyond `max_size`.
    counters
        For each size without the lanes: the counter's first digits, and then the lanes that are
        ruled out from the start.
    """

    max_size: int
    allowed: Ints
    counters: Array


class Cursor(NamedTuple):
    """Where a search stands, and its hits: the vectors that hold a wanted set.

    Attributes
    ----------
    chosen, slacks
        The candidates that are taken in, and each row's slack with the first i of them.
    indices, counter, errors_with
        Scratch space.
    hit_members, hit_middles, hit_lanes
        For each hit: flags for the leading candidates, the subset of the middle ones, and the lanes
        that are *not* wanted.
    """

    state: Ints
    chosen: Ints
    slacks: Array
    indices: Array
    counter: Array
    errors_with: Array
    hit_members: Array
    hit_middles: Ints
    hit_lanes: Array


@jit_inline
def _index(indices: Array, middle: Array, k: int) -> int:
    """Where `failing` has row k's vector. An unsigned index needs no check for being negative."""
    index: int = indices[np.uint64(k)] + middle[np.uint64(k)]
    return index


@jit_inner_no_alloc
def search_block(tables: BlockTables, limits: ErrorLimits, cursor: Cursor, size: int) -> int:
    """Record the hits of the current node's block, and return the steps that this took."""
    failing = tables.failing
    indices = cursor.indices
    counter = cursor.counter
    digits = limits.counters.shape[1] - 1
    for k in range(len(indices)):
        slack = min(max(cursor.slacks[size, k], LOWEST_SUM), HIGHEST_SUM)
        indices[k] = tables.origins[k] + slack
    steps = 1 + len(indices) // ROWS_PER_STEP
    for subset in range(len(tables.middle)):
        block_size = size + tables.middle_sizes[subset]
        if block_size > limits.max_size:
            continue
        start = block_size * (digits + 1)
        for digit in range(digits):
            store(counter, digit, load(limits.counters, start + digit))
        overflowed = load(limits.counters, start + digits)
        middle = tables.middle[subset]
        for group in range(len(tables.shifts)):
            steps += 1
            # The rows are added by a carry-save tree: three at first, and then four at a time.
            first = group * GROUP_ROWS
            ones, twos = full_add(
                load(failing, _index(indices, middle, first)),
                load(failing, _index(indices, middle, first + 1)),
                load(failing, _index(indices, middle, first + 2)),
            )
            fours = zeros()
            eights = zeros()
            for offset in range(3, GROUP_ROWS, 4):
                a = load(failing, _index(indices, middle, first + offset))
                b = load(failing, _index(indices, middle, first + offset + 1))
                c = load(failing, _index(indices, middle, first + offset + 2))
                d = load(failing, _index(indices, middle, first + offset + 3))
                ones, left = full_add(ones, a, b)
                ones, right = full_add(ones, c, d)
                twos, carry = full_add(twos, left, right)
                fours, carry = full_add(fours, carry, zeros())
                eights = either(eights, carry)
            digit = tables.shifts[group]
            carry = zeros()
            for addend in (ones, twos, fours, eights):
                total, carry = full_add(load(counter, digit), addend, carry)
                store(counter, digit, total)
                digit += 1
            while digit < digits:
                total, carry = full_add(load(counter, digit), zeros(), carry)
                store(counter, digit, total)
                digit += 1
            overflowed = either(overflowed, carry)
            if all_set(overflowed):
                break
        if not all_set(overflowed):
            hit = cursor.state[HITS]
            cursor.state[HITS] += 1
            for j in range(len(tables.columns)):
                cursor.hit_members[hit, j] = False
            for place in range(size):
                cursor.hit_members[hit, cursor.chosen[place]] = True
            cursor.hit_middles[hit] = subset
            store(cursor.hit_lanes, hit, overflowed)
    return steps


@jit_inner_no_alloc
def last_member(tables: BlockTables, cursor: Cursor, size: int, first: int, allowed: int) -> int:
    """The next leading candidate that completes the set within the errors, or else their number.

    One more member changes only the rows that are tight, or short by 1. So all candidates are
    priced at once, which is many times as quick as visiting a node for each.
    """
    errors_with = cursor.errors_with
    leading = len(tables.columns)
    for j in range(len(errors_with)):
        errors_with[j] = 0
    errors = 0
    critical = cursor.indices
    count = 0
    # This loop has no branch, since the processor could not predict it.
    for k in range(len(tables.rows)):
        slack = cursor.slacks[size, k]
        errors += tables.weights[k] * (slack < 0)
        critical[count] = k
        count += (slack == 0) | (slack == -1)
    width = len(errors_with)
    for place in range(count):
        k = critical[place]
        decisive = -1 - 2 * cursor.slacks[size, k]
        change = -decisive * tables.weights[k]
        for j in range(first - first % LANES, width, LANES):
            add_where_equal(errors_with, j, tables.rows, k * width + j, decisive, change)
    while first < leading and errors + errors_with[first] > allowed:
        first += 1
    return first


@jit_no_alloc
def search(
    tables: BlockTables, limits: ErrorLimits, cursor: Cursor, budget: int, stay_at_hit: bool
) -> int:
    """Go on for about `budget` steps, or until there is no room for more hits.

    With `stay_at_hit` it stops at the first block with a hit, and the next call searches that block
    again, under whatever limits it is given.
    """
    state = cursor.state
    slacks = cursor.slacks
    leading, m = tables.columns.shape
    size = state[SIZE]
    j = state[NEXT]
    state[HITS] = 0
    steps = 0
    outcome = PAUSED
    while steps < budget and state[HITS] + len(tables.middle) <= len(cursor.hit_middles):
        steps += 1 + m // ROWS_PER_STEP
        room = np.int16(limits.max_size - size)
        lost = np.int32(0)
        for k in range(m):
            highest = np.int16(slacks[size, k] + min(tables.reach[j, k], room))
            lost = np.int32(lost + tables.weights[k] * np.int32(highest < 0))
        if lost <= limits.allowed[size]:
            if room == 1 and j < leading:
                steps += m * (leading - j) // ENTRIES_PER_STEP
                j = last_member(tables, cursor, size, j, limits.allowed[size + 1])
            if room > 0 and j < leading:
                for k in range(m):
                    slacks[size + 1, k] = slacks[size, k] + tables.columns[j, k]
                cursor.chosen[size] = j
                size += 1
                j += 1
                continue
            steps += search_block(tables, limits, cursor, size)
            if stay_at_hit and state[HITS]:
                outcome = HIT
                break
        if size == state[FLOOR]:
            outcome = EXHAUSTED
            break
        # Leave out the candidate that was taken in last.
        size -= 1
        j = cursor.chosen[size] + 1
    state[SIZE] = size
    state[NEXT] = j
    state[STEPS] = steps
    return outcome
