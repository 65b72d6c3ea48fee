"""Presolve: simplifying a task without changing whether it has an answer.

A row's maximum slack is by how much its highest possible value exceeds its right-hand side. Passes
apply these reductions until none changes anything:

- A row is dropped if it always holds, or if another row implies it.
- A variable is fixed if a row, or the sum of two, has too little slack for its other value.
- A variable is fixed if it only helps, or only hurts, the remaining rows (dual fixing).
- Two opposite rows make an equality. It is added to each other row that this makes shorter. That
  turns the paper's reduction from Hitting Set back into clauses.

Rows are compared as bit sets, one for their +1 entries and one for their −1 entries.

Invariants: every entry stays −1, 0 or +1, and each answer of the smaller task lifts to one of the
original. For a proof, every fixing and every new row is also logged as a step. Dual fixing is then
left out, since no row forces it.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from whosways.instances.arrays import Array, Flags, Ints, Signs
from whosways.instances.proofs.proof_checker import FREE, Step
from whosways.instances.task import Task
from whosways.runtime.jit.kernels import jit, jit_inner, read_only
from whosways.runtime.jit.primitives import popcount
from whosways.solvers.tree.proof_log import PresolveProof

#: The most 64-bit words to compare in one pass. Beyond it, rows are only looked at one by one.
_MAX_PAIR_WORK = 10**8
#: The most equalities to try in one pass.
_MAX_EQUALITIES = 8
#: From this many words on, pairs are compared only once the single rows give nothing more.
_COSTLY_PAIR_WORK = 10**5


@dataclass(frozen=True)
class Presolved:
    """The outcome of presolve.

    Attributes
    ----------
    task
        The smaller task, or None if there is no answer.
    columns
        For each of its columns, the position in the original task.
    fixed
        The original columns that are fixed to 1.
    proof
        The steps that led here, if the task is to be certified.
    """

    task: Task | None
    columns: Ints
    fixed: list[int]
    proof: PresolveProof | None

    def lift(self, chosen: list[int]) -> list[int]:
        """The original task's set for a set of the smaller task."""
        return [*self.fixed, *self.columns[chosen].tolist()]


class Reductions(NamedTuple):
    """What one pass has found.

    Attributes
    ----------
    values
        For each variable 0, 1 or FREE.
    kept
        For each row, whether it is still needed.
    opposite
        For each row, the row that makes an equality with it, or −1.
    reasons
        For each variable, the two rows whose sum fixed it, or −1. One further entry has the two
        rows of a contradiction.
    """

    values: Signs
    kept: Flags
    opposite: Ints
    reasons: Ints


@jit_inner
def _force(rows: Signs, p: int, q: int, max_slack: int, reductions: Reductions) -> bool:
    """Fix what the sum of rows p and q forces. Return False if that sum cannot hold."""
    values = reductions.values
    reasons = reductions.reasons
    holds = max_slack >= 0
    for j in range(len(values)):
        total = rows[p, j] + rows[q, j]
        if holds and abs(total) > max_slack:
            if values[j] == FREE:
                values[j] = total > 0
                reasons[j, 0] = p
                reasons[j, 1] = q
            holds = values[j] == (total > 0)
    if not holds:
        reasons[-1, 0] = p
        reasons[-1, 1] = q
    return bool(holds)


@jit_inner
def _scan_pairs(
    rows: Signs, needs: Ints, bits: Array, max_slack: Ints, reductions: Reductions
) -> bool:
    """Compare every two rows. Return False if two contradict each other."""
    kept = reductions.kept
    opposite = reductions.opposite
    for p in range(len(rows)):
        if not kept[p]:
            continue
        for q in range(p):
            # The columns in which the two rows have opposite signs.
            opposed = 0
            # The most by which each row's value can exceed the other's.
            p_over_q = 0
            q_over_p = 0
            for w in range(bits.shape[2]):
                p_plus = bits[p, 0, w]
                p_minus = bits[p, 1, w]
                q_plus = bits[q, 0, w]
                q_minus = bits[q, 1, w]
                opposed += popcount(p_plus & q_minus | p_minus & q_plus)
                p_over_q += popcount(p_plus & ~q_plus) + popcount(q_minus & ~p_minus)
                q_over_p += popcount(q_plus & ~p_plus) + popcount(p_minus & ~q_minus)
            joint_slack = max_slack[p] + max_slack[q] - opposed
            # An entry of the sum is at most 2, so more slack than that forces nothing.
            if joint_slack < 2 and not _force(rows, p, q, joint_slack, reductions):
                return False
            if kept[p] and kept[q]:
                if needs[q] - q_over_p >= needs[p]:
                    kept[p] = False
                elif needs[p] - p_over_q >= needs[q]:
                    kept[q] = False
                elif (
                    joint_slack == 0
                    and needs[p] == -needs[q]
                    and 2 * opposed == p_over_q + q_over_p
                ):
                    opposite[p] = q
    return True


@jit
def scan(rows: Signs, needs: Ints, pairs: bool, reductions: Reductions) -> bool:
    """One pass over the rows, and perhaps their pairs. False if they contradict each other."""
    values = reductions.values
    kept = reductions.kept
    m, n = rows.shape
    bits = np.zeros((m, 2, (n + 63) // 64), np.uint64)
    # The loop below adds each row's highest value.
    max_slack = -needs
    helps = np.zeros(n, np.bool_)
    hurts = np.zeros(n, np.bool_)
    for k in range(m):
        lowest = 0
        for j in range(n):
            bits[k, 0, j >> 6] |= np.uint64(rows[k, j] > 0) << np.uint64(j & 63)
            bits[k, 1, j >> 6] |= np.uint64(rows[k, j] < 0) << np.uint64(j & 63)
        for w in range(bits.shape[2]):
            max_slack[k] += popcount(bits[k, 0, w])
            lowest -= popcount(bits[k, 1, w])
        kept[k] = lowest < needs[k]
        if max_slack[k] <= 0 and not _force(rows, k, k, max_slack[k], reductions):
            return False
        if kept[k]:
            for j in range(n):
                helps[j] |= rows[k, j] > 0
                hurts[j] |= rows[k, j] < 0

    if pairs and not _scan_pairs(rows, needs, bits, max_slack, reductions):
        return False
    for j in range(n):
        if values[j] == FREE and not (helps[j] and hurts[j]):
            values[j] = helps[j]
    return True


def _pair_work(rows: Signs) -> int:
    m, n = rows.shape
    return int(m * m * (n // 64 + 1))


def presolve_seconds(task: Task) -> float:
    """An estimate of one pass."""
    return 1.5e-9 * (task.rows.size + min(_pair_work(task.rows), _MAX_PAIR_WORK))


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
    logger = _ProofLogger(task, len(rows)) if task.certify else None
    singles_done = False
    while not task.expired():
        m, n = rows.shape
        work = _pair_work(rows)
        postponed = _COSTLY_PAIR_WORK < work <= _MAX_PAIR_WORK and not singles_done
        values = np.full(n, FREE, np.int8)
        kept = np.ones(m, bool)
        opposite = np.full(m, -1)
        reductions = Reductions(values, kept, opposite, np.full((n + 1, 2), -1))
        holds = scan(read_only(rows), needs, work <= _MAX_PAIR_WORK and not postponed, reductions)
        if logger:
            holds = logger.combine(rows, needs, reductions)
        if not holds:
            return Presolved(None, columns, fixed, logger.proof(columns) if logger else None)
        free = values == FREE
        if not (free.all() and kept.all()):
            fixed += columns[values == 1].tolist()
            needs = (needs - rows[:, values == 1].sum(axis=1))[kept]
            rows = np.ascontiguousarray(rows[kept][:, free])
            columns = columns[free]
        elif postponed:
            singles_done = True
            continue
        elif shorter := _subtract_equalities(rows, needs, opposite):
            rows = shorter.rows
            needs = shorter.needs
            if logger:
                logger.derive(shorter)
        else:
            break
        simplified = True
    if not simplified:
        return Presolved(task, columns, fixed, None)
    task = replace(task, rows=rows, needs=needs, max_size=len(columns))
    return Presolved(task, columns, fixed, logger.proof(columns) if logger else None)


class _ShortenedRows(NamedTuple):
    """The new rows. For each, `added` is the row added to it or −1, and the sum had a divisor."""

    rows: Signs
    needs: Ints
    added: Ints
    divisors: Ints


def _subtract_equalities(rows: Signs, needs: Ints, opposite: Ints) -> _ShortenedRows | None:
    """Shorten rows by the first equality that can; None if none can."""
    for p in np.flatnonzero(opposite >= 0)[:_MAX_EQUALITIES]:
        new = _ShortenedRows(
            rows.copy(), needs.copy(), np.full(len(rows), -1), np.ones(len(rows), int)
        )
        lengths = np.count_nonzero(rows, axis=1)
        # The equality itself must stay, so nothing may count as shorter than its rows.
        lengths[[p, opposite[p]]] = 0
        for side in (p, opposite[p]):
            sums: Array = rows + rows[side]
            # A sum can be used if it is even everywhere, and so can be halved, or has no entry ±2.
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


class _ProofLogger:
    """Writes presolve's steps, and tracks the number that the proof checker has for each row."""

    def __init__(self, task: Task, rows: int) -> None:
        self.task = task
        self.row_numbers = np.arange(rows)
        # The checker has two rows after the examples, for the size and for the errors.
        self.next_row_number = len(task.rows) + 2
        self.steps: list[Step] = []

    def combine(self, rows: Signs, needs: Ints, reductions: Reductions) -> bool:
        """Log a pass's fixings, and return False if they end in a contradiction.

        The values are worked out again exactly as the checker will, each step on top of the last.
        """
        values = reductions.values
        values[:] = FREE
        reasons = reductions.reasons[reductions.reasons[:, 0] >= 0]
        for p, q in dict.fromkeys(map(tuple, reasons.tolist())):
            if self.task.expired():
                break
            total = rows[p].astype(np.int64) + rows[q]
            free = values == FREE
            best = (values == 1) | (free & (total > 0))
            max_slack = total @ best - needs[p] - needs[q]
            self.steps.append(["combine", self.row_numbers[[p, q]].tolist(), [1, 1]])
            if max_slack < 0:
                return False
            values[:] = np.where(free & (np.abs(total) > max_slack), best, values)
        self.row_numbers = self.row_numbers[reductions.kept]
        return True

    def derive(self, shorter: _ShortenedRows) -> None:
        for k in np.flatnonzero(shorter.added >= 0).tolist():
            used = self.row_numbers[[k, shorter.added[k]]].tolist()
            self.steps.append(["derive", used, [1, 1], int(shorter.divisors[k])])
            self.row_numbers[k] = self.next_row_number
            self.next_row_number += 1

    def proof(self, columns: Ints) -> PresolveProof:
        variables = [self.task.free[j] for j in columns.tolist()]
        return PresolveProof(self.task.limits, self.steps, self.row_numbers.tolist(), variables)
