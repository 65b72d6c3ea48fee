"""The compiled depth-first search of branch and bound.

The tableau proposes multipliers and branches. A case is closed, and a variable fixed, only by
`combine`, in integers, exactly as the proof checker would. So rounding errors can make the search
slower, but never wrong.
"""

from typing import NamedTuple

import numpy as np

from whosways.instances.arrays import Array, Ints
from whosways.instances.proofs.proof_checker import FREE
from whosways.runtime.jit.kernels import lean_kernel
from whosways.solvers.tree import tableau
from whosways.solvers.tree.tableau import COLUMNS, ROWS, TOLERANCE

PAUSED, FOUND, REFUTED, OPEN = range(4)
SPLIT = -1
COMBINE = -2  # in the log: SPLIT, j, v and COMBINE, count, then row, multiplier pairs

# `state`: all zeros at first. A width of 0 means that the tableau must be built.
LEVEL, WIDTH, FIXED, PIVOTS, FRESH, BUILT, BUILT_WIDTH, LOGGED = range(8)
DEPTH = 8  # the splits that led to this case, which is so 2^−DEPTH of the tree
FLOOR = 9  # the pending cases below this level were given to other searches
COUNTING = 10  # if set, `search` leaves it to its caller to split a case
STATE_FIELDS = 11
_BUILD_ENTRIES = 2**21  # of a tableau, in one go
# `pending[level]`: the second case of a split, and what to restore for it.
CASE_VARIABLE, CASE_VALUE, _ROW, _WIDTH, CASE_FIXED, CASE_DEPTH = range(6)
PENDING_FIELDS = 6


class Workspace(NamedTuple):
    """All that a search holds. Level L works in tableau L mod the number of tableaux."""

    rows: Array
    needs: Ints
    values: Array  # of each variable: 0, 1 or FREE
    trail: Ints  # the fixed variables, in order
    point: Ints  # the solution, once it is found; until then, scratch
    pending: Ints
    tables: Array
    names: Array  # for each of `tables`
    owners: Ints  # the level that last wrote each tableau; any other must build it again
    scratch: Array
    state: Ints
    log: Array


@lean_kernel
def combine(work: Workspace) -> bool:
    """Apply the step drafted at the end of the log, and say whether it closes the case.

    The draft is kept only if it closes the case or fixes a variable.
    """
    values = work.values
    totals = work.point
    state = work.state
    log = work.log
    n = len(values)
    start = state[LOGGED]
    fixed = state[FIXED]
    end = start + 2 + 2 * log[start + 1]
    room = 0
    for j in range(n):
        totals[j] = 0
    for place in range(start + 2, end, 2):
        row = work.rows[log[place]]
        multiplier = np.int64(log[place + 1])
        room -= multiplier * work.needs[log[place]]
        for j in range(n):
            totals[j] += multiplier * row[j]
    for j in range(n):
        room += totals[j] * ((values[j] == 1) | ((values[j] == FREE) & (totals[j] > 0)))
    if room >= 0:
        for j in range(n):
            if (values[j] == FREE) & (abs(totals[j]) > room):
                values[j] = totals[j] > 0
                work.trail[state[FIXED]] = j
                state[FIXED] += 1
    if room < 0 or state[FIXED] > fixed:
        log[start] = COMBINE
        state[LOGGED] = end
    return bool(room < 0)


@lean_kernel
def draft_duals(work: Workspace, table: Array, names: Array, width: int) -> None:
    """Round the tableau's dual values to whole multipliers."""
    m, n = work.rows.shape
    log = work.log
    start = work.state[LOGGED]
    scale = 1024.0 * (min(n, 2**19) + 16)
    end = start + 2
    for c in range(1, width):
        row = (names[COLUMNS, c] >> 1) - n
        if 0 <= row < m and 0.5 < table[c, 0] * scale < 2 * scale:
            log[end] = row
            log[end + 1] = int(table[c, 0] * scale + 0.5)
            end += 2
    log[start + 1] = (end - start - 2) // 2


@lean_kernel
def drop_fixed(table: Array, names: Array, width: int, values: Array, count: int) -> int:
    """Drop the columns of `count` newly fixed variables. Returns 0 if they are not all there."""
    for c in range(width - 1, 0, -1):
        name = names[COLUMNS, c]
        if name < 2 * len(values) and values[name >> 1] == name & 1:
            width = tableau.drop(table, names, width, c)
            count = count - 1
    return 0 if count else width


@lean_kernel
def violated_row(work: Workspace, table: Array, names: Array, width: int) -> int:
    """Round the tableau's solution into `point`, and return a row that it violates, or −1."""
    rows = work.rows
    needs = work.needs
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
        if total < needs[k]:
            return k
    return -1


@lean_kernel
def enter_case(
    table: Array, names: Array, scratch: Array, width: int, row: int, value: int, n: int
) -> int:
    """Fix a row's variable, and return the new width, or 0 if the tableau must be rebuilt."""
    if not row:
        return 0
    if names[ROWS, row] & 1 != value:
        tableau.complement(table, names, width, row)
    column = tableau.pivot_out(table, names, scratch, width, row, n)
    return tableau.drop(table, names, width, column) if column else 0


@lean_kernel
def build_more(work: Workspace, table: Array, names: Array) -> None:
    """Go on building the tableau, and set its width once it is whole."""
    state = work.state
    n = len(work.values)
    height = table.shape[1]
    first = state[BUILT]
    last = min(n, first + _BUILD_ENTRIES // height + 1)
    width = state[BUILT_WIDTH] if first else tableau.begin(work.needs, n, table, names)
    for j in range(first, last):
        width = tableau.add_variable(work.rows, j, work.values[j], table, names, width)
    state[BUILT] = last
    state[BUILT_WIDTH] = width
    if last == n:
        state[BUILT] = 0
        state[WIDTH] = width
        tableau.reset_norms(table, work.scratch, width)


@lean_kernel
def enter(work: Workspace, variable: int, value: int, row: int, width: int) -> None:
    """Fix a variable at the current level. `row` is its row, minus its column, or else 0."""
    state = work.state
    slot = state[LEVEL] % len(work.tables)
    table = work.tables[slot]
    names = work.names[slot]
    work.owners[slot] = state[LEVEL]
    work.values[variable] = value
    work.trail[state[FIXED]] = variable
    if row < 0:
        if names[COLUMNS, -row] & 1 != value:
            tableau.flip(table, names, -row)
        state[WIDTH] = tableau.drop(table, names, width, -row)
        tableau.reset_norms(table, work.scratch, width)
    else:
        state[WIDTH] = enter_case(table, names, work.scratch, width, row, value, len(work.values))
    state[PIVOTS] = 0
    state[FRESH] = False
    state[FIXED] += 1


@lean_kernel
def split(work: Workspace, variable: int, value: int, row: int) -> None:
    """Enter the case with this value, and leave the other pending. `row` is as for `enter`."""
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
    case = work.pending[level]
    case[CASE_VARIABLE] = variable
    case[CASE_VALUE] = 1 - value
    case[_ROW] = row
    case[_WIDTH] = width
    case[CASE_FIXED] = state[FIXED]
    case[CASE_DEPTH] = state[DEPTH]
    old = level % len(tables)
    new = (level + 1) % len(tables)
    tableau.copy(tables[old], names[old], width, tables[new], names[new])
    state[LEVEL] = level + 1
    enter(work, variable, value, row, width)


@lean_kernel
def backtrack(work: Workspace) -> bool:
    """Leave a closed case for the last pending one, if there is one."""
    state = work.state
    if state[LEVEL] == state[FLOOR]:
        return False
    level = state[LEVEL] - 1
    case = work.pending[level]
    for place in range(case[CASE_FIXED], state[FIXED]):
        work.values[work.trail[place]] = FREE
    state[LEVEL] = level
    state[FIXED] = case[CASE_FIXED]
    state[DEPTH] = case[CASE_DEPTH]
    row = case[_ROW] if work.owners[level % len(work.tables)] == level else 0
    enter(work, case[CASE_VARIABLE], case[CASE_VALUE], row, case[_WIDTH])
    return True


@lean_kernel
def search(work: Workspace, budget: int) -> int:
    """Go on for `budget` pivots, or until the log is full."""
    rows = work.rows
    values = work.values
    scratch = work.scratch
    state = work.state
    log = work.log
    m, n = rows.shape
    patience = 100 + 20 * min(m, n) + n  # pivots at one node; beyond it the simplex is cycling
    for _ in range(budget):
        if state[LOGGED] + 2 * m + 16 > len(log):
            break
        slot = state[LEVEL] % len(work.tables)
        width = state[WIDTH]
        table = work.tables[slot]
        names = work.names[slot]
        if not width:
            build_more(work, table, names)
            state[FRESH], state[PIVOTS], work.owners[slot] = True, 0, state[LEVEL]
            continue

        bound = table[0, 0]
        fixed = state[FIXED]
        closed = False
        row = tableau.leaving_row(table, names, scratch, n) if state[PIVOTS] < patience else 0
        if bound > TOLERANCE or not row:
            draft_duals(work, table, names, width)
            closed = combine(work)
        if not closed:
            if state[FIXED] > fixed:
                width = state[WIDTH] = drop_fixed(table, names, width, values, state[FIXED] - fixed)
            if not width or (not bound < 0.1 and not state[FRESH]):  # it has drifted from the truth
                state[WIDTH] = 0
                continue
            if row:
                if table[0, row] > 0:
                    tableau.complement(table, names, width, row)
                moved = tableau.pivot_out(table, names, scratch, width, row, n)
                state[PIVOTS] += 1 if moved else patience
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
                # The tableau misled us. Work on the violated row, which needs no advice.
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
