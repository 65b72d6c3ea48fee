"""Simplifying a task without changing whether it has an answer.

Until nothing changes: drop rows that always hold or that another implies, fix agents that one row
or the sum of two forces, fix agents that only help or only hurt, and where two rows pin a sum,
subtract that equality from the others if it makes them shorter.

For a proof, each of these is also written as a step. Only helping or only hurting does not force an
agent, so it is then not used.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from whosways.instances.arrays import Array, Flags, Ints, Signs
from whosways.instances.proofs.proof_checker import FREE
from whosways.instances.task import Task
from whosways.runtime.jit.kernels import frozen, kernel, popcount
from whosways.solvers.tree.proof_log import Preface

_MAX_PAIR_WORK = 10**8  # words to compare in one pass; beyond it, rows are only taken singly
_MAX_EQUALITIES = 8  # to subtract in one pass


@dataclass(frozen=True)
class Presolved:
    """A smaller task, with its columns' old positions and the old columns fixed to 1."""

    task: Task | None  # None if there is no answer
    columns: Ints
    fixed: list[int]
    preface: Preface | None  # if the task is to be certified

    def lift(self, chosen: list[int]) -> list[int]:
        return [*self.fixed, *self.columns[chosen].tolist()]


class Findings(NamedTuple):
    values: Signs  # of each agent: 0, 1 or FREE
    kept: Flags  # of each row: whether it is still needed
    opposite: Ints  # of each row: the row that makes an equality with it, or −1
    reasons: Ints  # of each agent, and last of a contradiction: two rows whose sum forces it, or −1


@kernel
def _force(rows: Signs, p: int, q: int, room: int, findings: Findings) -> bool:
    """Fix what the sum of two rows forces. False if it cannot hold, given the earlier fixings."""
    values = findings.values
    reasons = findings.reasons
    holds = room >= 0
    for j in range(len(values)):
        total = rows[p, j] + rows[q, j]
        if holds and abs(total) > room:
            if values[j] == FREE:
                values[j] = total > 0
                reasons[j, 0] = p
                reasons[j, 1] = q
            holds = values[j] == (total > 0)
    if not holds:
        reasons[-1, 0] = p
        reasons[-1, 1] = q
    return bool(holds)


@kernel
def _scan_pairs(rows: Signs, needs: Ints, bits: Array, room: Ints, findings: Findings) -> bool:
    kept = findings.kept
    opposite = findings.opposite
    for p in range(len(rows)):
        if not kept[p]:
            continue
        for q in range(p):
            opposed = 0
            p_over_q = q_over_p = 0  # the most that one row can exceed the other
            for w in range(bits.shape[2]):
                p_plus = bits[p, 0, w]
                p_minus = bits[p, 1, w]
                q_plus = bits[q, 0, w]
                q_minus = bits[q, 1, w]
                opposed += popcount(p_plus & q_minus | p_minus & q_plus)
                p_over_q += popcount(p_plus & ~q_plus) + popcount(q_minus & ~p_minus)
                q_over_p += popcount(q_plus & ~p_plus) + popcount(p_minus & ~q_minus)
            joint = room[p] + room[q] - opposed
            if joint < 2 and not _force(rows, p, q, joint, findings):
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
    values = findings.values
    kept = findings.kept
    m, n = rows.shape
    bits = np.zeros((m, 2, (n + 63) // 64), np.uint64)
    room = -needs  # by how much each row's highest value exceeds its need
    helps = np.zeros(n, np.bool_)
    hurts = np.zeros(n, np.bool_)
    for k in range(m):
        lowest = 0
        for j in range(n):
            bits[k, 0, j >> 6] |= np.uint64(rows[k, j] > 0) << np.uint64(j & 63)
            bits[k, 1, j >> 6] |= np.uint64(rows[k, j] < 0) << np.uint64(j & 63)
        for w in range(bits.shape[2]):
            room[k] += popcount(bits[k, 0, w])
            lowest -= popcount(bits[k, 1, w])
        kept[k] = lowest < needs[k]
        if room[k] <= 0 and not _force(rows, k, k, room[k], findings):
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


def presolve(task: Task) -> Presolved:
    """Simplify a task that allows no errors."""
    rows = task.rows
    needs = task.needs
    if task.max_size < task.width:
        rows = np.vstack([rows, np.full(task.width, -1, np.int8)])
        needs = np.append(needs, -task.max_size)
    columns = np.arange(task.width)
    fixed = list[int]()
    simplified = False
    scribe = _Scribe(task, len(rows)) if task.certify else None
    while not task.expired():
        m, n = rows.shape
        values = np.full(n, FREE, np.int8)
        kept = np.ones(m, bool)
        opposite = np.full(m, -1)
        findings = Findings(values, kept, opposite, np.full((n + 1, 2), -1))
        holds = scan(frozen(rows), needs, m * m * (n // 64 + 1) <= _MAX_PAIR_WORK, findings)
        if scribe:
            holds = scribe.combine(rows, needs, findings)
        if not holds:
            return Presolved(None, columns, fixed, scribe.preface(columns) if scribe else None)
        free = values == FREE
        if not (free.all() and kept.all()):
            fixed += columns[values == 1].tolist()
            needs = (needs - rows[:, values == 1].sum(axis=1))[kept]
            rows = np.ascontiguousarray(rows[kept][:, free])
            columns = columns[free]
        elif shorter := _subtract_equalities(rows, needs, opposite):
            rows = shorter.rows
            needs = shorter.needs
            if scribe:
                scribe.derive(shorter)
        else:
            break
        simplified = True
    if not simplified:
        return Presolved(task, columns, fixed, None)
    task = replace(task, rows=rows, needs=needs, max_size=len(columns))
    return Presolved(task, columns, fixed, scribe.preface(columns) if scribe else None)


class _Shorter(NamedTuple):
    rows: Signs
    needs: Ints
    added: Ints  # of each row: the row that was added to it, or −1
    divisors: Ints


def _subtract_equalities(rows: Signs, needs: Ints, opposite: Ints) -> _Shorter | None:
    """Shorten rows by the first equality that can; None if none can."""
    for p in np.flatnonzero(opposite >= 0)[:_MAX_EQUALITIES]:
        new = _Shorter(rows.copy(), needs.copy(), np.full(len(rows), -1), np.ones(len(rows), int))
        lengths = np.count_nonzero(rows, axis=1)
        lengths[[p, opposite[p]]] = 0  # the equality itself must stay
        for side in (p, opposite[p]):
            sums: Array = rows + rows[side]
            halved: Array = ~np.any(sums & 1, axis=1)
            fits = halved | (np.abs(sums) < 2).all(axis=1)
            better = fits & (np.count_nonzero(sums, axis=1) < lengths)
            totals = needs + needs[side]
            new.rows[better] = np.sign(sums[better])
            new.needs[better] = np.where(halved, (totals + 1) // 2, totals)[better]
            new.added[better] = side
            new.divisors[better] = 1 + halved[better]
            lengths[better] = np.count_nonzero(sums[better], axis=1)
        if (new.added >= 0).any():
            return new
    return None


class _Scribe:
    """Writes the steps of a proof, and knows what the checker calls each row."""

    def __init__(self, task: Task, rows: int) -> None:
        self.task = task
        self.names = np.arange(rows)
        self.next_name = len(task.rows) + 2
        self.steps: list[list[Any]] = []

    def combine(self, rows: Signs, needs: Ints, findings: Findings) -> bool:
        """Fix agents anew, exactly as the checker will: each step builds on those before it."""
        values = findings.values
        values[:] = FREE
        for p, q in dict.fromkeys(
            map(tuple, findings.reasons[findings.reasons[:, 0] >= 0].tolist())
        ):
            if self.task.expired():
                break
            total = rows[p].astype(np.int64) + rows[q]
            free = values == FREE
            best = (values == 1) | (free & (total > 0))
            room = total @ best - needs[p] - needs[q]
            self.steps.append(["combine", self.names[[p, q]].tolist(), [1, 1]])
            if room < 0:
                return False
            values[:] = np.where(free & (np.abs(total) > room), best, values)
        self.names = self.names[findings.kept]
        return True

    def derive(self, shorter: _Shorter) -> None:
        for k in np.flatnonzero(shorter.added >= 0).tolist():
            used = self.names[[k, shorter.added[k]]].tolist()
            self.steps.append(["derive", used, [1, 1], int(shorter.divisors[k])])
            self.names[k] = self.next_name
            self.next_name = self.next_name + 1

    def preface(self, columns: Ints) -> Preface:
        variables = [self.task.free[j] for j in columns.tolist()]
        return Preface(self.task.limits, self.steps, self.names.tolist(), variables)
