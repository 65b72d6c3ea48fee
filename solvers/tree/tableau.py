"""A dense dual simplex in single precision, which only ever advises the exact search.

The relaxation minimises t subject to `rows @ x + t >= rhs` and 0 ≤ x ≤ 1. So t > 0 suggests that no
x exists, and the duals are then the multipliers that show it. Pivots use the steepest edge and the
long-step (bound-flipping) ratio test.

A tableau is `table[column, row]`, so that a column is contiguous and a pivot vectorises:

- Row 0 is t, and each other row is a basic variable.
- Column 0 holds their values, and each other column is a nonbasic variable, which stands at 0.
- `names[COLUMNS]` and `names[ROWS]` say which: 2 v is variable v, and 2 v + 1 is its complement 1 −
  v. Variable n + k is the slack of row k.
- A fixed variable has no column, so the tableau narrows as the search deepens. `width` is the
  number of columns in use.

Invariant: the tableau is dual feasible, up to rounding, so its t is a lower bound at all times.
"""

import numpy as np

from whosways.instances.arrays import Array, Ints
from whosways.instances.proofs.proof_checker import FREE
from whosways.runtime.jit.kernels import jit_inner_no_alloc
from whosways.runtime.jit.primitives import random_below
from whosways.runtime.jit.simd import LANES, load, multiply_add, splat, store

#: The rows of `names`.
COLUMNS, ROWS = range(2)
#: The rows of `scratch`: each row's squared norm, the scores of a choice, and the pivot row.
NORMS, SCORES, FACTORS = range(3)
TOLERANCE = np.float32(1e-3)

_ZERO = np.float32(0)
_ONE = np.float32(1)
_SMALLEST_PIVOT = np.float32(2e-4)
#: Added to each cost in the ratio test, so that among equal ratios the large pivot wins.
_COST_FLOOR = np.float32(1e-6)
#: Each single flip of a long step scans the whole width, so any more are done in bulk.
_SINGLE_FLIPS = 64
_INFINITY_BITS = 0x7F800000
#: Up to 100 times this is added to each cost, which breaks the ties of structured instances.
_PERTURBATION = 1e-7


@jit_inner_no_alloc
def begin(rhs: Ints, n: int, table: Array, names: Array) -> int:
    """Start a dual feasible tableau in which row 0 is tight, and return its width."""
    m = len(rhs)
    for i in range(table.shape[1]):
        table[0, i] = rhs[0] - (rhs[i] if i else 0) if i < m else 0
        table[1, i] = i < m
        names[ROWS, i] = 2 * (n + i)
    names[COLUMNS, 1] = 2 * n
    return 2


@jit_inner_no_alloc
def add_variable(rows: Array, j: int, value: int, table: Array, names: Array, width: int) -> int:
    """Take a variable into a tableau that is being built, and return the new width."""
    for i in range(table.shape[1]):
        table[width, i] = (rows[i, j] if i else 0) - rows[0, j] if i < len(rows) else 0
    names[COLUMNS, width] = 2 * j
    if value == 1 or (value == FREE and table[width, 0] < 0):
        flip(table, names, width)
    if value != FREE:
        return width
    table[width, 0] += _PERTURBATION * (1 + random_below(100, 0, j))
    return width + 1


@jit_inner_no_alloc
def flip(table: Array, names: Array, column: int) -> None:
    """Move a nonbasic variable to its other bound."""
    height = table.shape[1]
    for i in range(0, height, LANES):
        entries = load(table, column * height + i)
        store(table, i, multiply_add(entries, splat(1), load(table, i)))
        store(table, column * height + i, multiply_add(entries, splat(-1), splat(0)))
    names[COLUMNS, column] ^= 1


@jit_inner_no_alloc
def complement(table: Array, names: Array, width: int, row: int) -> None:
    """Let a row stand for 1 − v instead of v."""
    for c in range(width):
        table[c, row] = -table[c, row]
    table[0, row] += _ONE
    names[ROWS, row] ^= 1


@jit_inner_no_alloc
def drop(table: Array, names: Array, width: int, column: int) -> int:
    """Remove a column by moving the last into its place, and return the new width."""
    height = table.shape[1]
    last = width - 1
    for i in range(0, height, LANES):
        store(table, column * height + i, load(table, last * height + i))
    names[COLUMNS, column] = names[COLUMNS, last]
    return last


@jit_inner_no_alloc
def copy(table: Array, names: Array, width: int, new_table: Array, new_names: Array) -> None:
    """Copy a tableau's first `width` columns, and its names."""
    for offset in range(0, width * table.shape[1], LANES):
        store(new_table, offset, load(table, offset))
    for place in range(names.shape[1]):
        new_names[COLUMNS, place] = names[COLUMNS, place]
        new_names[ROWS, place] = names[ROWS, place]


@jit_inner_no_alloc
def reset_norms(table: Array, scratch: Array, width: int) -> None:
    """Until the next pivot, all rows count as equally long."""
    for i in range(table.shape[1]):
        scratch[NORMS, i] = width


@jit_inner_no_alloc
def best_scored(scratch: Array, count: int) -> int:
    """The place of the highest positive score after place 0, or 0 if there is none."""
    scratch[SCORES, 0] = 0
    best = np.int32(0)
    # Positive floats are ordered as their bits are, and a maximum of integers vectorises.
    for i in range(count):
        best = max(best, np.float32(scratch[SCORES, i]).view(np.int32))
    place = 0
    while np.float32(scratch[SCORES, place]).view(np.int32) != best:
        place += 1
    return place


@jit_inner_no_alloc
def leaving_row(table: Array, names: Array, scratch: Array, n: int) -> int:
    """The row furthest outside its bounds, by steepest edge, or 0 at the optimum."""
    for i in range(table.shape[1]):
        above = table[0, i] - _ONE if names[ROWS, i] < 2 * n else _ZERO
        excess = max(-table[0, i], above)
        scratch[SCORES, i] = excess * excess / scratch[NORMS, i] if excess > TOLERANCE else _ZERO
    return best_scored(scratch, table.shape[1])


@jit_inner_no_alloc
def branching_row(table: Array, names: Array, scratch: Array, n: int) -> int:
    """The basic variable that is furthest from both 0 and 1, by steepest edge; or 0."""
    for i in range(table.shape[1]):
        spread = table[0, i] * (_ONE - table[0, i]) if names[ROWS, i] < 2 * n else _ZERO
        scratch[SCORES, i] = spread / scratch[NORMS, i] if spread > TOLERANCE else _ZERO
    return best_scored(scratch, table.shape[1])


@jit_inner_no_alloc
def flip_in_bulk(table: Array, names: Array, scratch: Array, width: int, row: int, n: int) -> None:
    """Finish a long step at once: bisect for the score above which every column can be flipped."""
    gap = abs(np.float64(table[0, row]))
    low = 0
    high = _INFINITY_BITS
    while low < high:
        middle = (low + high) // 2
        reach = 0.0
        for c in range(1, width):
            if np.float32(scratch[SCORES, c]).view(np.int32) > middle:
                reach += abs(table[c, row]) if names[COLUMNS, c] < 2 * n else np.inf
        if reach < gap:
            high = middle
        else:
            low = middle + 1
    # The columns above that score go first, and then as many of the tied ones as fit.
    for least in (high + 1, max(high, 1)):
        for c in range(1, width):
            bounded = names[COLUMNS, c] < 2 * n
            step = abs(table[c, row])
            if bounded and step < gap and np.float32(scratch[SCORES, c]).view(np.int32) >= least:
                flip(table, names, c)
                scratch[FACTORS, c] = table[c, row]
                scratch[SCORES, c] = _ZERO
                gap -= step


@jit_inner_no_alloc
def pivot_out(table: Array, names: Array, scratch: Array, width: int, row: int, n: int) -> int:
    """Bring a row's variable to 0 and out of the basis. Returns its column, or 0 if none can."""
    direction = _ONE if table[0, row] < 0 else -_ONE
    for c in range(width):
        entry = scratch[FACTORS, c] = table[c, row]
        ratio = direction * entry / (max(table[c, 0], _ZERO) + _COST_FLOOR)
        scratch[SCORES, c] = ratio if direction * entry > _SMALLEST_PIVOT else _ZERO
    flips = 0
    while True:
        if flips == _SINGLE_FLIPS:
            flip_in_bulk(table, names, scratch, width, row, n)
        flips += 1
        column = best_scored(scratch, width)
        if not column:
            return 0
        if names[COLUMNS, column] >= 2 * n or direction * (table[0, row] + table[column, row]) >= 0:
            break
        # Only rounding errors lead here, and a short step is just as valid.
        if flips > 2 * _SINGLE_FLIPS:
            break
        # This variable reaches its other bound before the row is repaired, so it is flipped, and
        # the step goes on.
        flip(table, names, column)
        scratch[FACTORS, column] = table[column, row]
        scratch[SCORES, column] = _ZERO
    scratch[FACTORS, 0] = table[0, row]
    exchange(table, scratch, width, row, column)
    names[COLUMNS, column], names[ROWS, row] = names[ROWS, row], names[COLUMNS, column]
    return column


@jit_inner_no_alloc
def exchange(table: Array, scratch: Array, width: int, row: int, column: int) -> None:
    """The pivot itself, which also leaves each row's squared norm (plus 1) in `scratch`."""
    height = table.shape[1]
    inverse = _ONE / table[column, row]
    # With this, the one update below is right for the pivot row too.
    table[column, row] += _ONE
    scratch[FACTORS, column] = -_ONE
    for i in range(0, height, LANES):
        step = multiply_add(load(table, column * height + i), splat(-inverse), splat(0))
        store(table, column * height + i, splat(0))
        if i <= row < i + LANES:
            table[column, row] = -_ONE
        store(table, i, multiply_add(step, splat(scratch[FACTORS, 0]), load(table, i)))
        first = splat(1)
        # There are two sums of squares, so that neither waits for the other.
        second = splat(0)
        for c in range(1, width - 1, 2):
            at = c * height + i
            a = multiply_add(step, splat(scratch[FACTORS, c]), load(table, at))
            b = multiply_add(step, splat(scratch[FACTORS, c + 1]), load(table, at + height))
            store(table, at, a)
            store(table, at + height, b)
            first = multiply_add(a, a, first)
            second = multiply_add(b, b, second)
        if width % 2 == 0:
            at = (width - 1) * height + i
            a = multiply_add(step, splat(scratch[FACTORS, width - 1]), load(table, at))
            store(table, at, a)
            first = multiply_add(a, a, first)
        store(scratch, NORMS * scratch.shape[1] + i, multiply_add(first, splat(1), second))
