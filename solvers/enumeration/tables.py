"""Building the tables that the enumeration's kernel reads. `kernel.py` says what they mean."""

import numpy as np

from whosways.instances.arrays import Array, Ints, Signs
from whosways.runtime.jit.bit_vectors import WORDS
from whosways.runtime.jit.simd import LANES, aligned
from whosways.solvers.enumeration.kernel import (
    GROUP_DIGITS,
    GROUP_ROWS,
    HIGHEST_SUM,
    LANE_COLUMNS,
    LOWEST_SUM,
    MIDDLE_COLUMNS,
    BlockTables,
    ErrorLimits,
)
from whosways.solvers.enumeration.rows import WeightedRows
from whosways.solvers.enumeration.truth_table import ONE_THREAD_PRODUCT, subset_flags

LANE_COUNT = 2**LANE_COLUMNS
#: The slacks that a row can have before the lanes' candidates are added.
_SLACKS = range(LOWEST_SUM - MIDDLE_COLUMNS, HIGHEST_SUM + MIDDLE_COLUMNS + 1)


def block_tables(merged: WeightedRows) -> tuple[BlockTables, Ints]:
    """The tables, and the right-hand side of each of their rows."""
    n = merged.rows.shape[1]
    first_lane = max(0, n - LANE_COLUMNS)
    first_middle = max(0, first_lane - MIDDLE_COLUMNS)
    grouped = _grouped(merged)
    rows = grouped.rows
    reach = np.cumsum(rows[:, ::-1] > 0, axis=1, dtype=np.int16)[:, ::-1]
    reach = np.column_stack([reach, np.zeros(len(rows), np.int16)])
    failing, origins = _failing_lanes(rows[:, first_lane:])
    tables = BlockTables(
        columns=np.ascontiguousarray(rows[:, :first_middle].T),
        rows=np.pad(
            np.ascontiguousarray(rows[:, :first_middle]), ((0, 0), (0, -first_middle % LANES))
        ),
        reach=np.ascontiguousarray(reach[:, : first_middle + 1].T),
        weights=grouped.weights.astype(np.int32),
        shifts=np.log2(grouped.weights[::GROUP_ROWS]).astype(np.int64),
        middle=np.ascontiguousarray(_subset_sums(rows[:, first_middle:first_lane]).T),
        middle_sizes=subset_flags(first_lane - first_middle).sum(axis=1),
        failing=failing,
        origins=origins,
    )
    return tables, grouped.needs


def _grouped(merged: WeightedRows) -> WeightedRows:
    """The rows in whole groups, each of one weight: the heaviest first, and then the tightest.

    A row stands once for each binary digit of its weight. Rows of zeros, which always hold, fill
    the groups up.
    """
    # This is how many standard deviations a random set falls short of the row.
    spread = np.sqrt(np.count_nonzero(merged.rows, axis=1))
    tightness = (2 * merged.needs - 1 - merged.rows.sum(axis=1)) / spread
    order = np.argsort(-tightness, kind="stable")
    filler = len(order)
    places = [np.empty(0, np.int64)]
    weights = [np.empty(0, np.int64)]
    for shift in reversed(range(int(merged.weights.max(initial=0)).bit_length())):
        having = order[merged.weights[order] >> shift & 1 == 1]
        padded = np.append(having, np.full(-len(having) % GROUP_ROWS, filler))
        places.append(padded)
        weights.append(np.full(len(padded), 2**shift))
    chosen = np.concatenate(places)
    rows = np.vstack([merged.rows, np.zeros(merged.rows.shape[1], np.int8)])
    needs = np.append(merged.needs, 0)
    return WeightedRows(rows[chosen], needs[chosen], np.concatenate(weights), 0, chosen)


def _subset_sums(rows: Signs) -> Signs:
    """Each row's sum over each subset of its columns."""
    m, n = rows.shape
    subsets = np.ascontiguousarray(subset_flags(n).T, np.float32)
    sums = np.empty((m, 2**n), np.int8)
    at_once = ONE_THREAD_PRODUCT // (subsets.size + 1)
    for start in range(0, m, at_once):
        sums[start : start + at_once] = rows[start : start + at_once] @ subsets
    return sums


def _failing_lanes(entries: Signs) -> tuple[Array, Array]:
    """The `failing` table and the rows' `origins`. Rows with the same entries share a part."""
    m, width = entries.shape
    patterns = np.zeros((m, LANE_COLUMNS), np.int8)
    patterns[:, :width] = entries
    codes = np.einsum("kj,j->k", patterns, 3 ** np.arange(LANE_COLUMNS))
    _, first, inverse = np.unique(codes, return_index=True, return_inverse=True)
    sums = _subset_sums(patterns[first])
    failing = aligned((len(first), len(_SLACKS), WORDS), np.uint64)
    for place, slack in enumerate(_SLACKS):
        if -LANE_COLUMNS <= slack < LANE_COLUMNS:
            failing[:, place] = pack_lanes(sums < -slack)
        else:
            failing[:, place] = 2**64 - 1 if slack < 0 else 0
    origins = inverse * len(_SLACKS) - _SLACKS.start
    return failing, origins.astype(np.int32)


def pack_lanes(flags: Array) -> Array:
    """Vectors, from flags whose last axis is the lanes."""
    return np.packbits(flags, axis=-1, bitorder="little").view(np.uint64)


def unpack_lanes(vectors: Array) -> Array:
    return np.unpackbits(vectors.view(np.uint8), axis=-1, bitorder="little")


def error_limits(allowed: Ints, tables: BlockTables, width: int) -> ErrorLimits:
    """The kernel's form of the most errors for each size from 0 to `width`."""
    max_size = int(np.count_nonzero(allowed >= 0)) - 1
    allowed = np.append(np.maximum(allowed, -1), -1)
    # With under 9 candidates, the lanes that would choose a missing one get a size beyond all.
    lane_sizes = np.full(LANE_COUNT, width + 1)
    present = subset_flags(min(width, LANE_COLUMNS)).sum(axis=1)
    lane_sizes[: len(present)] = present
    sizes = np.arange(max_size + 1)[:, None] + lane_sizes
    by_lane = allowed.astype(np.int32).take(sizes, mode="clip")
    highest_shift = int(tables.shifts.max(initial=0))
    digits = max(int(allowed[0]).bit_length(), highest_shift + GROUP_DIGITS)
    # A lane whose limit is −1 starts at 2^digits, and so has overflowed.
    starts = 2**digits - 1 - by_lane
    counters = aligned((len(starts), digits + 1, WORDS), np.uint64)
    for digit in range(digits + 1):
        counters[:, digit] = pack_lanes(starts & 2**digit != 0)
    return ErrorLimits(max_size, allowed, counters)
