"""The compiled depth-first search of branch and bound.

At each node, the dual simplex (`tableau.py`) pivots until its bound is positive or it is optimal.
Its duals are then rounded to whole multipliers, and `combine` adds up the rows with them. That
either closes the node, or may fix variables. If the node stays open, the search splits on a
fractional variable.

Invariants:

- A node is closed, and a variable fixed, only by `combine`, in integers, exactly as the proof
  checker would. So rounding errors can make the search slower, but never wrong.
- The log holds the proof's steps, in order.
- All state is in the `Workspace`, so the search can pause after any pivot, and go on as if it had
  not.
"""

from typing import NamedTuple

import numpy as np

from whosways.instances.arrays import Array, Ints
from whosways.instances.proofs.proof_checker import FREE
from whosways.runtime.jit.kernels import jit_inline, jit_inner_no_alloc, jit_no_alloc
from whosways.solvers.tree import tableau
from whosways.solvers.tree.tableau import COLUMNS, COSTS, MOST_DELAYED, ROWS, TOLERANCE

#: What `search` returns. OPEN means that it leaves an open node for its caller to split.
PAUSED, FOUND, REFUTED, OPEN = range(4)

#: In the log, this is followed by a variable and its value.
SPLIT = -1
#: In the log, this is followed by a count, and that many pairs of a row and its multiplier.
COMBINE = -2

# These are the fields of `Workspace.state`. All are 0 at the start.
#: The number of pending nodes, those that were donated included.
LEVEL = 0
#: The width of the current tableau, or 0 if it must be built.
WIDTH = 1
#: The number of fixed variables on the trail.
FIXED = 2
#: The pivots at the current node.
PIVOTS = 3
#: Whether the tableau was built at the current node, and so has gathered no rounding errors.
FRESH = 4
#: While a large tableau is built in parts: the variables that are done, and the width so far.
BUILT = 5
BUILT_WIDTH = 6
#: The numbers in the log.
LOGGED = 7
#: The splits that led to the current node, which is therefore 2^−DEPTH of the tree.
DEPTH = 8
#: The pending nodes below this level were donated to other searches.
FLOOR = 9
#: If this is set, `search` returns OPEN instead of splitting.
COUNTING = 10
#: The updates of the current tableau that are delayed.
DELAYED = 11
#: The nodes entered and the pivots made, since these were last taken away.
NODE_COUNT = 12
PIVOT_COUNT = 13
STATE_FIELDS = 14

#: The fields of a pending node, which is the second child of a split: the variable and its value,
#: and then the row, the width, the trail's length and the depth to restore.
NODE_VARIABLE, NODE_VALUE, _NODE_ROW, _NODE_WIDTH, NODE_FIXED, NODE_DEPTH = range(6)
PENDING_FIELDS = 6

#: The most entries of a tableau that are built in one step.
_BUILD_ENTRIES = 2**21


class Workspace(NamedTuple):
    """All that a search holds.

    Attributes
    ----------
    values
        For each variable 0, 1 or FREE.
    trail
        The fixed variables, in the order of their fixing.
    point
        The solution, once it is found. Until then it is scratch space.
    pending
        The stack of nodes that are still to be searched, one for each level.
    tables, names
        A ring of tableaux. Level L works in number L modulo their count.
    owners
        For each tableau, the level that last wrote it. Any other level must build it again.
    """

    rows: Array
    rhs: Ints
    values: Array
    trail: Ints
    point: Ints
    pending: Ints
    tables: Array
    names: Array
    owners: Ints
    scratch: Array
    state: Ints
    log: Array


@jit_inner_no_alloc
def combine(work: Workspace) -> bool:
    """Apply the step drafted at the end of the log, and say whether it closes the node.

    The draft is kept only if it closes the node or fixes a variable.
    """
    values = work.values
    totals = work.point
    state = work.state
    log = work.log
    n = len(values)
    start = state[LOGGED]
    fixed = state[FIXED]
    end = start + 2 + 2 * log[start + 1]
    max_slack = 0
    for j in range(n):
        totals[j] = 0
    for place in range(start + 2, end, 2):
        row = work.rows[log[place]]
        multiplier = np.int64(log[place + 1])
        max_slack -= multiplier * work.rhs[log[place]]
        for j in range(n):
            totals[j] += multiplier * row[j]
    for j in range(n):
        max_slack += totals[j] * ((values[j] == 1) | ((values[j] == FREE) & (totals[j] > 0)))
    if max_slack >= 0:
        for j in range(n):
            if (values[j] == FREE) & (abs(totals[j]) > max_slack):
                values[j] = totals[j] > 0
                work.trail[state[FIXED]] = j
                state[FIXED] += 1
    if max_slack < 0 or state[FIXED] > fixed:
        log[start] = COMBINE
        state[LOGGED] = end
    return bool(max_slack < 0)


@jit_inner_no_alloc
def draft_duals(work: Workspace, names: Array, width: int) -> None:
    """Draft a `combine` step at the end of the log, with the duals rounded to whole multipliers."""
    m, n = work.rows.shape
    log = work.log
    start = work.state[LOGGED]
    scale = 1024.0 * (min(n, 2**19) + 16)
    end = start + 2
    for c in range(1, width):
        row = (names[COLUMNS, c] >> 1) - n
        multiplier = work.scratch[COSTS, c] * scale
        is_used = (row >= 0) & (row < m) & (multiplier > 0.5) & (multiplier < 2 * scale)
        # Every pair is written, since the processor could not predict which are kept.
        log[end] = row
        log[end + 1] = int(multiplier + 0.5 if is_used else 0.0)
        end += 2 * is_used
    log[start + 1] = (end - start - 2) // 2


@jit_inner_no_alloc
def drop_fixed(work: Workspace, table: Array, names: Array, width: int, count: int) -> int:
    """Drop the columns of `count` newly fixed variables. Returns 0 if they are not all there."""
    values = work.values
    for c in range(width - 1, 0, -1):
        name = names[COLUMNS, c]
        if name < 2 * len(values) and values[name >> 1] == name & 1:
            width = tableau.drop(table, names, work.scratch, width, c)
            count -= 1
    return 0 if count else width


@jit_inner_no_alloc
def violated_row(work: Workspace, table: Array, names: Array, width: int) -> int:
    """Round the tableau's solution into `point`, and return a row that it violates, or −1."""
    rows = work.rows
    rhs = work.rhs
    values = work.values
    point = work.point
    m, n = rows.shape
    for j in range(n):
        point[j] = values[j] == 1
    for c in range(1, width):
        if names[COLUMNS, c] < 2 * n:
            point[names[COLUMNS, c] >> 1] = names[COLUMNS, c] & 1
    for i in range(1, m):
        if names[ROWS, i] < 2 * n:
            point[names[ROWS, i] >> 1] = (names[ROWS, i] & 1) ^ (table[0, i] > 0.5)
    for k in range(m):
        total = 0
        for j in range(n):
            total += rows[k, j] * point[j]
        if total < rhs[k]:
            return k
    return -1


@jit_inner_no_alloc
def apply_delayed(work: Workspace, table: Array, width: int) -> None:
    tableau.apply_delayed(table, work.scratch, width)
    work.state[DELAYED] = 0


@jit_inline
def pivot(work: Workspace, table: Array, names: Array, width: int, row: int, bound: int) -> int:
    """As `tableau.pivot_out`."""
    state = work.state
    n = len(work.values)
    column = tableau.pivot_out(table, names, work.scratch, width, row, bound, n, state[DELAYED])
    state[DELAYED] += column > 0
    state[PIVOT_COUNT] += 1
    return column


@jit_inner_no_alloc
def build_more(work: Workspace, table: Array, names: Array) -> None:
    """Go on building the tableau, and set its width once it is whole."""
    state = work.state
    n = len(work.values)
    height = table.shape[1]
    first = state[BUILT]
    last = min(n, first + _BUILD_ENTRIES // height + 1)
    width = state[BUILT_WIDTH] if first else tableau.begin(work.rhs, n, table, names)
    for j in range(first, last):
        width = tableau.add_variable(work.rows, j, work.values[j], table, names, width)
    state[BUILT] = last
    state[BUILT_WIDTH] = width
    if last == n:
        state[BUILT] = 0
        state[WIDTH] = width
        tableau.take_up(table, work.scratch, width)
        # With nothing delayed, this only measures the rows.
        apply_delayed(work, table, width)


@jit_inner_no_alloc
def enter(work: Workspace, variable: int, value: int, row: int, width: int) -> None:
    """Fix a variable at the current level.

    `row` says where the variable is in the tableau: its row if it is basic, its column negated if
    it is nonbasic, and 0 if the tableau must be rebuilt.
    """
    state = work.state
    slot = state[LEVEL] % len(work.tables)
    table = work.tables[slot]
    names = work.names[slot]
    work.owners[slot] = state[LEVEL]
    work.values[variable] = value
    work.trail[state[FIXED]] = variable
    state[DELAYED] = 0
    column = -row
    if row:
        tableau.take_up(table, work.scratch, width)
    if row > 0:
        column = pivot(work, table, names, width, row, (names[ROWS, row] & 1) ^ value)
    elif row < 0 and names[COLUMNS, column] & 1 != value:
        tableau.flip(table, names, column)
    state[WIDTH] = tableau.drop(table, names, work.scratch, width, column) if column else 0
    state[PIVOTS] = 0
    state[FRESH] = False
    state[FIXED] += 1
    state[NODE_COUNT] += 1


@jit_inner_no_alloc
def split(work: Workspace, variable: int, value: int, row: int) -> None:
    """Enter the child with this value, and leave the other pending. `row` is as for `enter`."""
    state = work.state
    tables = work.tables
    names = work.names
    level = state[LEVEL]
    width = state[WIDTH]
    start = state[LOGGED]
    work.log[start] = SPLIT
    work.log[start + 1] = variable
    work.log[start + 2] = value
    state[LOGGED] += 3
    state[DEPTH] += 1
    node = work.pending[level]
    node[NODE_VARIABLE] = variable
    node[NODE_VALUE] = 1 - value
    node[_NODE_ROW] = row
    node[_NODE_WIDTH] = width
    node[NODE_FIXED] = state[FIXED]
    node[NODE_DEPTH] = state[DEPTH]
    old = level % len(tables)
    new = (level + 1) % len(tables)
    tableau.copy(tables[old], names[old], width, tables[new], names[new])
    state[LEVEL] = level + 1
    enter(work, variable, value, row, width)


@jit_no_alloc
def backtrack(work: Workspace) -> bool:
    """Leave a closed node for the last pending one. Return False if there is none."""
    state = work.state
    if state[LEVEL] == state[FLOOR]:
        return False
    level = state[LEVEL] - 1
    node = work.pending[level]
    for place in range(node[NODE_FIXED], state[FIXED]):
        work.values[work.trail[place]] = FREE
    state[LEVEL] = level
    state[FIXED] = node[NODE_FIXED]
    state[DEPTH] = node[NODE_DEPTH]
    row = node[_NODE_ROW] if work.owners[level % len(work.tables)] == level else 0
    enter(work, node[NODE_VARIABLE], node[NODE_VALUE], row, node[_NODE_WIDTH])
    return True


@jit_no_alloc
def search(work: Workspace, budget: int) -> int:
    """Go on for `budget` pivots, or until the log is full. Return one of the four outcomes."""
    rows = work.rows
    values = work.values
    scratch = work.scratch
    state = work.state
    log = work.log
    m, n = rows.shape
    # With more pivots than this at one node, the simplex is cycling.
    most_pivots = 100 + 20 * min(m, n) + n
    for _ in range(budget):
        if state[LOGGED] + 2 * m + 16 > len(log):
            break
        slot = state[LEVEL] % len(work.tables)
        width = state[WIDTH]
        table = work.tables[slot]
        names = work.names[slot]
        if not width:
            build_more(work, table, names)
            state[FRESH] = True
            state[PIVOTS] = 0
            work.owners[slot] = state[LEVEL]
            continue

        bound = table[0, 0]
        fixed = state[FIXED]
        closed = False
        if state[DELAYED] == MOST_DELAYED and not bound > TOLERANCE:
            apply_delayed(work, table, width)
        row = tableau.leaving_row(table, scratch) if state[PIVOTS] < most_pivots else 0
        if bound > TOLERANCE or not row:
            draft_duals(work, names, width)
            closed = combine(work)
        if not closed:
            if state[FIXED] > fixed:
                width = state[WIDTH] = drop_fixed(work, table, names, width, state[FIXED] - fixed)
            # A clearly positive bound that did not close the node shows that rounding errors have
            # built up. The comparison is written so that NaN counts too.
            if not width or (not bound < 0.1 and not state[FRESH]):
                state[WIDTH] = 0
                continue
            if state[DELAYED] == MOST_DELAYED or (state[DELAYED] and not row):
                apply_delayed(work, table, width)
            if row:
                moved = pivot(work, table, names, width, row, int(table[0, row] > 0))
                state[PIVOTS] += 1 if moved else most_pivots
                continue
            if state[COUNTING]:
                return OPEN

            row = tableau.branching_row(table, names, scratch, n)
            variable = names[ROWS, row] >> 1
            value = (names[ROWS, row] & 1) ^ (table[0, row] > 0.5)
            if not row:
                k = violated_row(work, table, names, width)
                if k < 0:
                    return FOUND
                # The tableau has no fractional variable, yet its point violates row k. So we split
                # on a variable of that row, or close the node with it if all are fixed.
                variable = 0
                value = 0
                while variable < n and (values[variable] != FREE or not rows[k, variable]):
                    variable += 1
                if variable == n:
                    start = state[LOGGED]
                    log[start + 1] = 1
                    log[start + 2] = k
                    log[start + 3] = 1
                    closed = combine(work)
            if not closed:
                split(work, variable, value, row)
        if closed and not backtrack(work):
            return REFUTED
    return PAUSED
