"""Simplifying a task without changing whether it has an answer.

Until nothing changes: drop rows that always hold or that another implies, fix agents that one row
or the sum of two forces, fix agents that only help or only hurt, and where two rows pin a sum,
subtract that equality from the others if it makes them shorter.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from whosways.instances.arrays import Array, Flags, Ints, Signs
from whosways.instances.proof import FREE
from whosways.instances.task import Task
from whosways.runtime.compiled import frozen, kernel, popcount

_MAX_PAIR_WORK = 10**8  # words to compare in one pass; beyond it, rows are only taken singly
_MAX_EQUALITIES = 8  # to subtract in one pass


@dataclass(frozen=True)
class Presolved:
    """A smaller task, with its columns' old positions and the old columns fixed to 1."""

    task: Task
    columns: Ints
    fixed: list[int]

    def lift(self, chosen: list[int]) -> list[int]:
        return [*self.fixed, *self.columns[chosen].tolist()]


class Findings(NamedTuple):
    values: Signs  # of each agent: 0, 1 or FREE
    kept: Flags  # of each row: whether it is still needed
    opposite: Ints  # of each row: the row that makes an equality with it, or −1


@kernel
def _force(first: Signs, second: Signs, room: int, values: Signs) -> bool:
    """Fix what the sum of two rows forces. False if that contradicts an earlier fixing."""
    for j in range(len(values)):
        total = first[j] + second[j]
        if abs(total) > room:
            if values[j] == (total < 0):
                return False
            values[j] = total > 0
    return True


@kernel
def _scan_pairs(rows: Signs, needs: Ints, bits: Array, room: Ints, findings: Findings) -> bool:
    values, kept, opposite = findings
    for p in range(len(rows)):
        if not kept[p]:
            continue
        for q in range(p):
            opposed = 0
            p_over_q = q_over_p = 0  # the most that one row can exceed the other
            for w in range(bits.shape[2]):
                p_plus, p_minus = bits[p, 0, w], bits[p, 1, w]
                q_plus, q_minus = bits[q, 0, w], bits[q, 1, w]
                opposed += popcount(p_plus & q_minus | p_minus & q_plus)
                p_over_q += popcount(p_plus & ~q_plus) + popcount(q_minus & ~p_minus)
                q_over_p += popcount(q_plus & ~p_plus) + popcount(p_minus & ~q_minus)
            joint = room[p] + room[q] - opposed
            if joint < 0 or (joint < 2 and not _force(rows[p], rows[q], joint, values)):
                return False
            if kept[p] and kept[q]:
                if needs[q] - q_over_p >= needs[p]:
                    kept[p] = False
                elif needs[p] - p_over_q >= needs[q]:
                    kept[q] = False
                elif joint == 0 and needs[p] == -needs[q] and 2 * opposed == p_over_q + q_over_p:
                    opposite[p] = q
    return True


@kernel
def scan(rows: Signs, needs: Ints, pairs: bool, findings: Findings) -> bool:
    """One pass over the rows, and perhaps their pairs. False if they contradict each other."""
    values, kept, _ = findings
    m, n = rows.shape
    bits = np.zeros((m, 2, (n + 63) // 64), np.uint64)
    room = -needs  # by how much each row's highest value exceeds its need
    helps, hurts = np.zeros(n, np.bool_), np.zeros(n, np.bool_)
    for k in range(m):
        lowest = 0
        for j in range(n):
            bits[k, 0, j >> 6] |= np.uint64(rows[k, j] > 0) << np.uint64(j & 63)
            bits[k, 1, j >> 6] |= np.uint64(rows[k, j] < 0) << np.uint64(j & 63)
        for w in range(bits.shape[2]):
            room[k] += popcount(bits[k, 0, w])
            lowest -= popcount(bits[k, 1, w])
        kept[k] = lowest < needs[k]
        if room[k] < 0 or (room[k] == 0 and not _force(rows[k], rows[k], 0, values)):
            return False
        if kept[k]:
            for j in range(n):
                helps[j] |= rows[k, j] > 0
                hurts[j] |= rows[k, j] < 0

    if pairs and not _scan_pairs(rows, needs, bits, room, findings):
        return False
    for j in range(n):
        if values[j] == FREE and not (helps[j] and hurts[j]):
            values[j] = helps[j]
    return True


def presolve(task: Task) -> Presolved | None:
    """Simplify a task that allows no errors. None means that it has no answer."""
    rows, needs = task.rows, task.needs
    if task.max_size < task.width:
        rows = np.vstack([rows, np.full(task.width, -1, np.int8)])
        needs = np.append(needs, -task.max_size)
    columns, fixed, simplified = np.arange(task.width), [], False
    while not task.expired():
        m, n = rows.shape
        values, kept, opposite = np.full(n, FREE, np.int8), np.ones(m, bool), np.full(m, -1)
        pairs = m * m * (n // 64 + 1) <= _MAX_PAIR_WORK
        if not scan(frozen(rows), needs, pairs, Findings(values, kept, opposite)):
            return None
        free = values == FREE
        if not (free.all() and kept.all()):
            fixed += columns[values == 1].tolist()
            needs = (needs - rows[:, values == 1].sum(axis=1))[kept]
            rows, columns = np.ascontiguousarray(rows[kept][:, free]), columns[free]
        elif shorter := _subtract_equalities(rows, needs, opposite):
            rows, needs = shorter
        else:
            break
        simplified = True
    if simplified:
        task = replace(task, rows=rows, needs=needs, max_size=len(columns), certify=False)
    return Presolved(task, columns, fixed)


def _subtract_equalities(rows: Signs, needs: Ints, opposite: Ints) -> tuple[Signs, Ints] | None:
    """Shorten rows by the first equality that can; None if none can."""
    for p in np.flatnonzero(opposite >= 0)[:_MAX_EQUALITIES]:
        new_rows, new_needs = rows.copy(), needs.copy()
        lengths = np.count_nonzero(rows, axis=1)
        lengths[[p, opposite[p]]] = 0  # the equality itself must stay
        for side in (p, opposite[p]):
            sums: Array = rows + rows[side]
            halved = ~(sums & 1).any(axis=1)
            fits = halved | (np.abs(sums) < 2).all(axis=1)
            better = fits & (np.count_nonzero(sums, axis=1) < lengths)
            totals = needs + needs[side]
            new_rows[better] = np.sign(sums[better])
            new_needs[better] = np.where(halved, (totals + 1) // 2, totals)[better]
            lengths[better] = np.count_nonzero(sums[better], axis=1)
        if not np.array_equal(rows, new_rows):
            return new_rows, new_needs
    return None
