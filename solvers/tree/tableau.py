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
- The table's last two columns hold each row's squared norm, and its variable's upper bound.

A pivot changes the whole table by the product of a column and a row, which `scratch` calls its
steps and its factors. Passing over the table is most of the work, so up to `MOST_DELAYED` of these
updates wait, and are then applied in one pass. Those that wait when a node is closed are never
applied. Meanwhile the values, and the costs in `scratch`, are kept current. A row or column is
worked out when it is needed, and the norms are only estimates.

Invariant: the tableau is dual feasible, up to rounding, so its t is a lower bound at all times.
"""

import numpy as np

from whosways.instances.arrays import Array, Ints
from whosways.instances.proofs.proof_checker import FREE
from whosways.runtime.jit.kernels import jit_inline, jit_inner_no_alloc
from whosways.runtime.jit.primitives import random_below
from whosways.runtime.jit.simd import (
    LANES,
    divide,
    first_equal,
    highest,
    load,
    maximum,
    multiply,
    multiply_add,
    splat,
    store,
    total,
    where_above,
)

#: The rows of `names`.
COLUMNS, ROWS = range(2)
#: The last columns of a table, counted from its end.
NORMS, UPPER_BOUNDS = 1, 2
#: A table has so many columns beside its variables': those two, the values, and row 0's slack.
OTHER_COLUMNS = 4
#: `apply_delayed` spells out this many terms. `add_delayed` needs one fewer, as it serves a pivot.
MOST_DELAYED = 4
#: The rows of `scratch`: the scores of a choice, row 0 of the table, the pivot row, and from
#: `FACTORS` and `STEPS` on those of each delayed update, or else zeros.
SCORES, COSTS, PIVOT_ROW, FACTORS = range(4)
STEPS = FACTORS + MOST_DELAYED
SCRATCH_ROWS = STEPS + MOST_DELAYED
TOLERANCE = np.float32(1e-3)

_ZERO = np.float32(0)
_ONE = np.float32(1)
#: A delayed update adds this share of its own square to a row's norm. The true change also has a
#: cross term, which is mostly negative.
_NORM_SHARE = np.float32(0.5)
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
        table[-UPPER_BOUNDS, i] = np.inf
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


@jit_inline
def flip(table: Array, names: Array, column: int) -> None:
    """Move a nonbasic variable to its other bound. No update of its column may be delayed."""
    height = table.shape[1]
    for i in range(0, height, LANES):
        entries = load(table, column * height + i)
        store(table, i, multiply_add(entries, splat(1), load(table, i)))
        store(table, column * height + i, multiply(entries, splat(-1)))
    names[COLUMNS, column] ^= 1


@jit_inner_no_alloc
def drop(table: Array, names: Array, scratch: Array, width: int, column: int) -> int:
    """Remove a column by moving the last into its place, and return the new width."""
    height = table.shape[1]
    last = width - 1
    for i in range(0, height, LANES):
        store(table, column * height + i, load(table, last * height + i))
    names[COLUMNS, column] = names[COLUMNS, last]
    for k in range(COSTS, STEPS):
        scratch[k, column] = scratch[k, last]
        scratch[k, last] = 0
    return last


@jit_inner_no_alloc
def copy(table: Array, names: Array, width: int, new_table: Array, new_names: Array) -> None:
    """Copy the columns that are in use, and the bits of the names. No update may be delayed."""
    height = table.shape[1]
    for offset in range(0, width * height, LANES):
        store(new_table, offset, load(table, offset))
    for offset in range(table.size - UPPER_BOUNDS * height, table.size, LANES):
        store(new_table, offset, load(table, offset))
    for offset in range(0, names.size, LANES):
        store(new_names, offset, load(names, offset))


@jit_inner_no_alloc
def take_up(table: Array, scratch: Array, width: int) -> None:
    """Let `scratch` belong to this table, and forget the delayed updates of any other."""
    forget_delayed(scratch)
    for c in range(width):
        scratch[COSTS, c] = table[c, 0]
    store(scratch, COSTS * scratch.shape[1] + width, splat(0))


@jit_inline
def forget_delayed(scratch: Array) -> None:
    for offset in range(FACTORS * scratch.shape[1], scratch.size, LANES):
        store(scratch, offset, splat(0))


@jit_inner_no_alloc
def apply_delayed(table: Array, scratch: Array, width: int) -> None:
    """Bring the whole table up to date, with each row's squared norm (plus 1)."""
    height = table.shape[1]
    length = scratch.shape[1]
    for i in range(0, height, LANES):
        first = load(scratch, STEPS * length + i)
        second = load(scratch, (STEPS + 1) * length + i)
        third = load(scratch, (STEPS + 2) * length + i)
        fourth = load(scratch, (STEPS + 3) * length + i)
        norms = splat(1)
        for c in range(1, width):
            entries = load(table, c * height + i)
            entries = multiply_add(first, splat(scratch[FACTORS, c]), entries)
            entries = multiply_add(second, splat(scratch[FACTORS + 1, c]), entries)
            entries = multiply_add(third, splat(scratch[FACTORS + 2, c]), entries)
            entries = multiply_add(fourth, splat(scratch[FACTORS + 3, c]), entries)
            store(table, c * height + i, entries)
            norms = multiply_add(entries, entries, norms)
        store(table, table.size - NORMS * height + i, norms)
    forget_delayed(scratch)


@jit_inline
def add_delayed(
    target: Array, start: int, count: int, scratch: Array, along: int, across: int, place: int
) -> None:
    """Update one row or column, which lies in `target`. `along` is `FACTORS` for a row."""
    length = scratch.shape[1]
    first = splat(scratch[across, place])
    second = splat(scratch[across + 1, place])
    third = splat(scratch[across + 2, place])
    for k in range(0, count, LANES):
        entries = load(target, start + k)
        entries = multiply_add(first, load(scratch, along * length + k), entries)
        entries = multiply_add(second, load(scratch, (along + 1) * length + k), entries)
        entries = multiply_add(third, load(scratch, (along + 2) * length + k), entries)
        store(target, start + k, entries)


@jit_inline
def update_column(table: Array, scratch: Array, column: int) -> None:
    """Apply the delayed updates to one column alone."""
    height = table.shape[1]
    add_delayed(table, column * height, height, scratch, STEPS, FACTORS, column)
    for k in range(FACTORS, STEPS):
        scratch[k, column] = 0


@jit_inline
def best_scored(scratch: Array, count: int) -> int:
    """The place of the highest positive score after place 0, or 0 if there is none."""
    best = splat(0)
    for k in range(0, count, LANES):
        best = maximum(load(scratch, k), best)
    top = highest(best)
    if top > 0:
        for k in range(0, count, LANES):
            lane: int = first_equal(load(scratch, k), splat(top))
            if lane < LANES:
                return k + lane
    return 0


@jit_inner_no_alloc
def leaving_row(table: Array, scratch: Array) -> int:
    """The row furthest outside its bounds, by steepest edge, or 0 at the optimum."""
    height = table.shape[1]
    for i in range(0, height, LANES):
        values = load(table, i)
        upper = load(table, table.size - UPPER_BOUNDS * height + i)
        excess = maximum(multiply(values, splat(-1)), multiply_add(upper, splat(-1), values))
        scores = divide(multiply(excess, excess), load(table, table.size - NORMS * height + i))
        store(scratch, i, where_above(excess, splat(TOLERANCE), scores))
    scratch[SCORES, 0] = 0
    return best_scored(scratch, height)


@jit_inner_no_alloc
def branching_row(table: Array, names: Array, scratch: Array, n: int) -> int:
    """The basic variable that is furthest from both 0 and 1, by steepest edge; or 0."""
    for i in range(table.shape[1]):
        spread = table[0, i] * (_ONE - table[0, i]) if names[ROWS, i] < 2 * n else _ZERO
        scratch[SCORES, i] = spread / table[-NORMS, i] if spread > TOLERANCE else _ZERO
    scratch[SCORES, 0] = 0
    return best_scored(scratch, table.shape[1])


@jit_inner_no_alloc
def pass_column(table: Array, names: Array, scratch: Array, column: int) -> None:
    """In a long step, flip a variable that reaches its other bound before the row is repaired."""
    update_column(table, scratch, column)
    flip(table, names, column)
    scratch[COSTS, column] *= -1
    scratch[PIVOT_ROW, column] *= -1
    scratch[SCORES, column] = 0


@jit_inner_no_alloc
def flip_in_bulk(
    table: Array, names: Array, scratch: Array, width: int, gap: float, n: int
) -> None:
    """Finish a long step at once: bisect for the score above which every column can be flipped."""
    low = 0
    high = _INFINITY_BITS
    while low < high:
        middle = (low + high) // 2
        reach = 0.0
        for c in range(1, width):
            if np.float32(scratch[SCORES, c]).view(np.int32) > middle:
                reach += abs(scratch[PIVOT_ROW, c]) if names[COLUMNS, c] < 2 * n else np.inf
        if reach < gap:
            high = middle
        else:
            low = middle + 1
    # The columns above that score go first, and then as many of the tied ones as fit.
    for least in (high + 1, max(high, 1)):
        for c in range(1, width):
            bounded = names[COLUMNS, c] < 2 * n
            step = abs(scratch[PIVOT_ROW, c])
            if bounded and step < gap and np.float32(scratch[SCORES, c]).view(np.int32) >= least:
                pass_column(table, names, scratch, c)
                gap -= step


@jit_inline
def score_columns(
    table: Array, scratch: Array, width: int, row: int, direction: np.float32
) -> None:
    """Work out the pivot row, and the inverse ratio of each column that moves it this way."""
    start = PIVOT_ROW * scratch.shape[1]
    for c in range(width):
        scratch[PIVOT_ROW, np.uint64(c)] = table[np.uint64(c), np.uint64(row)]
    scratch[PIVOT_ROW, 0] = 0
    store(scratch, start + width, splat(0))
    add_delayed(scratch, start, width, scratch, FACTORS, STEPS, row)
    for c in range(0, width, LANES):
        moves = multiply(load(scratch, start + c), splat(direction))
        costs = maximum(load(scratch, COSTS * scratch.shape[1] + c), splat(0))
        ratios = divide(moves, multiply_add(costs, splat(1), splat(_COST_FLOOR)))
        store(scratch, c, where_above(moves, splat(_SMALLEST_PIVOT), ratios))


@jit_inner_no_alloc
def pivot_out(
    table: Array, names: Array, scratch: Array, width: int, row: int, bound: int, n: int, slot: int
) -> int:
    """Bring a row's variable to the bound 0 or 1, and out of the basis.

    Returns its column, or 0 if none can take its place. The update is delayed, as number `slot`.
    """
    direction = _ONE if table[0, row] < bound else -_ONE
    score_columns(table, scratch, width, row, direction)
    flips = 0
    while True:
        if flips == _SINGLE_FLIPS:
            flip_in_bulk(table, names, scratch, width, abs(table[0, row] - bound), n)
        flips += 1
        column = best_scored(scratch, width)
        if not column:
            return 0
        overshoot = direction * (table[0, row] - bound + scratch[PIVOT_ROW, column])
        # Only rounding errors lead to so many flips, and a short step is just as valid.
        if names[COLUMNS, column] >= 2 * n or overshoot >= 0 or flips > 2 * _SINGLE_FLIPS:
            break
        pass_column(table, names, scratch, column)
    exchange(table, scratch, width, row, column, bound, slot)
    entering = names[COLUMNS, column]
    names[COLUMNS, column] = names[ROWS, row] ^ bound
    names[ROWS, row] = entering
    table[-UPPER_BOUNDS, row] = 1 if entering < 2 * n else np.inf
    return column


@jit_inline
def exchange(
    table: Array, scratch: Array, width: int, row: int, column: int, bound: int, slot: int
) -> None:
    """The pivot itself, as far as it is not delayed. At the bound 1, the complement leaves."""
    height = table.shape[1]
    length = scratch.shape[1]
    update_column(table, scratch, column)
    inverse = _ONE / scratch[PIVOT_ROW, column]
    sign = np.float32(1 - 2 * bound)
    gap = table[0, row] - np.float32(bound)
    cost_step = -scratch[COSTS, column] * inverse
    squares = splat(0)
    for c in range(0, width, LANES):
        factors = load(scratch, PIVOT_ROW * length + c)
        store(scratch, (FACTORS + slot) * length + c, factors)
        costs = load(scratch, COSTS * length + c)
        store(scratch, COSTS * length + c, multiply_add(factors, splat(cost_step), costs))
        squares = multiply_add(factors, factors, squares)
    norm = total(squares) + _ONE
    for i in range(0, height, LANES):
        steps = multiply(load(table, column * height + i), splat(-inverse))
        store(scratch, (STEPS + slot) * length + i, steps)
        store(table, i, multiply_add(steps, splat(gap), load(table, i)))
        store(table, column * height + i, multiply(steps, splat(-sign)))
        at = table.size - NORMS * height + i
        growth = multiply(multiply(steps, steps), splat(norm * _NORM_SHARE))
        store(table, at, multiply_add(growth, splat(1), load(table, at)))
    scratch[FACTORS + slot, column] = 0
    scratch[COSTS, column] = -sign * cost_step
    scratch[STEPS + slot, row] = -inverse - _ONE
    table[0, row] = -gap * inverse
    table[column, row] = sign * inverse
    table[-NORMS, row] = norm * inverse * inverse
